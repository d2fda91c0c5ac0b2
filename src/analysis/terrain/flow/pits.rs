//! Letting pits overflow: the passes that they spill over are a minimum spanning tree of the basins
//! (Cordonnier, Bovy and Braun).
//!
//! 1. A pass is an edge between two basins. Sort the passes by height, and keep those of Kruskal's tree.
//! 2. Go through that tree from the sea, and turn round the way from each pass down into the pit behind it.

use super::network::{NONE, Network, OUTSIDE, starting_with};
use super::wet::Surface;
use crate::spill::{Column, DisjointSets, Sorter};

/// The basin of all vertices whose water leaves the terrain. Any other is its pit plus one.
const SEA: u32 = 0;

/// Returns how many pits overflow. Where walls close all ways out, as in a courtyard, the lowest keeps the water.
pub(super) fn overflow(surface: &Surface, network: &mut Network) -> u64 {
    let (memory, mut basins) = (surface.memory, network.roots());
    for vertex in 0..basins.len() {
        let root = basins.get(vertex);
        basins.set(vertex, if network.receivers.get(root as usize) == OUTSIDE { SEA } else { root + 1 });
    }
    let basin = |vertex: u32| basins.get(vertex as usize);
    // Heights count from the lowest, so their bits are in their order.
    let height = |vertex: u32| surface.point(vertex)[2].to_bits();
    let mut passes = Sorter::<[u64; 3]>::new(memory.times(4));
    for [a, b] in surface.sides().filter(|(side, twin)| side < twin).map(|(side, _)| surface.ends(side)) {
        if basin(a) != basin(b) && !network.falls_from(a) && !network.falls_from(b) {
            passes.push([height(a).max(height(b)), height(a).min(height(b)), u64::from(a) << 32 | u64::from(b)]);
        }
    }
    let (mut joined, mut tree, mut pits) =
        (DisjointSets::new(memory), Column::<[u32; 3]>::new(memory), Sorter::<[u64; 3]>::new(memory));
    joined.reset(basins.len() + 1);
    for [a, b] in passes.into_sorted().map(|[.., both]| [(both >> 32) as u32, both as u32]) {
        if joined.unite(basin(a), basin(b)) {
            tree.extend([[basin(a), a, b], [basin(b), b, a]]);
        }
    }
    tree.sort_by_key(|pass| *pass);
    for pit_basin in tree.iter().map(|[pit_basin, ..]| pit_basin).filter(|pit_basin| joined.find(*pit_basin) != SEA) {
        pits.push([height(pit_basin - 1), pit_basin.into(), 0]);
    }
    drop(joined);

    let (mut is_drained, mut queue, mut next, mut count) =
        (Column::<u8>::new(memory), Column::<u32>::new(memory), 0, 0);
    is_drained.reset(basins.len() + 1, 0);
    for lowest in [SEA].into_iter().chain(pits.into_sorted().map(|[_, pit_basin, _]| pit_basin as u32)) {
        if std::mem::replace(is_drained.get_mut(lowest as usize), 1) == 0 {
            queue.push(lowest);
        }
        while next < queue.len() {
            for [_, mut to, mut from] in starting_with(&tree, queue.get(next)) {
                if std::mem::replace(is_drained.get_mut(basin(from) as usize), 1) == 0 {
                    queue.push(basin(from));
                    count += 1;
                    // The way from the pass down into the pit is turned round.
                    while from != NONE {
                        (from, to) = (std::mem::replace(network.receivers.get_mut(from as usize), to), from);
                    }
                }
            }
            next += 1;
        }
    }
    count
}
