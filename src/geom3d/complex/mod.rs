//! Validity in any dimension, after Arroyo Ohori: the rules for a primitive with holes and for a subdivision,
//! stated once, over cells that know what covers them.

use std::collections::BTreeMap;

use crate::spill::{Column, DisjointSets, MemoryBudget, Sorter, without_repeats};

/// Space cut into cells, so that no boundary of any member runs through a cell. A member is a ring, a shell
/// or a whole primitive, by its number.
pub(crate) trait Complex {
    /// One more than the highest number of a cell.
    fn end(&self) -> u32;

    fn cells(&self) -> impl Iterator<Item = u32> {
        0..self.end()
    }

    /// The cell that reaches to infinity.
    fn unbounded(&self) -> u32 {
        0
    }

    /// The members that hold a cell, ascending.
    fn members(&self, cell: u32) -> impl Iterator<Item = u32>;

    /// The pairs of cells that share a piece of boundary of one dimension less than their own.
    fn facets(&self) -> impl Iterator<Item = [u32; 2]>;

    /// The area, the volume, and so on.
    fn measure(&self, cell: u32) -> f64;
}

/// A broken rule of a primitive, whose outer boundary is member 0. Each has a cell to look at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Flaw {
    /// Two boundaries cross, or have a facet in common.
    Crossing([u32; 2]),
    /// A hole has no cell within the outer boundary.
    HoleOutside(u32),
    /// Two boundaries hold the same cells.
    Equal([u32; 2]),
    InteriorDisconnected,
}

/// A connected set of cells with the same members.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Region {
    pub measure: f64,
    /// Its first cell, and how many members hold it.
    pub cell: u32,
    pub members: u32,
}

/// The connected sets of the cells that are `alike`.
fn components(complex: &impl Complex, memory: MemoryBudget, alike: impl Fn([u32; 2]) -> bool) -> DisjointSets {
    let mut sets = DisjointSets::new(memory);
    sets.reset(complex.end() as usize);
    complex.facets().filter(|cells| alike(*cells)).for_each(|[a, b]| _ = sets.unite(a, b));
    sets
}

/// A cell of each connected piece of the cells that `belong`.
pub(crate) fn pieces(complex: &impl Complex, belong: impl Fn(u32) -> bool) -> Vec<u32> {
    let sets = components(complex, MemoryBudget::UNLIMITED, |[a, b]| belong(a) && belong(b));
    complex.cells().filter(|cell| belong(*cell) && sets.is_name(*cell)).collect()
}

/// Boundaries do not cross, each hole is apart from the exterior and from the others, and the interior is
/// connected. The last is tested only if the others hold.
pub(crate) fn flaws_of_primitive(complex: &impl Complex) -> Vec<(Flaw, u32)> {
    // For each pair of members that breaks a rule, a cell to look at.
    let mut crossings = BTreeMap::new();
    // For each pair, and each member with itself, how many cells both hold.
    let mut sizes = BTreeMap::<[u32; 2], u64>::new();
    let members = |cell| Vec::from_iter(complex.members(cell));
    for (cell, holders) in complex.cells().map(|cell| (cell, members(cell))) {
        for (index, &b) in holders.iter().enumerate() {
            holders[..=index].iter().for_each(|&a| *sizes.entry([a, b]).or_default() += 1);
            crossings.extend(holders[..index].iter().filter(|a| **a > 0).map(|&a| ([a, b], cell)));
        }
        crossings.extend(holders.iter().filter(|_| holders[0] > 0).map(|&hole| ([0, hole], cell)));
    }
    // Two boundaries have a facet in common where crossing it changes both members.
    for [here, there] in complex.facets() {
        let (ours, theirs) = (members(here), members(there));
        let changed = Vec::from_iter(
            ours.iter().chain(&theirs).filter(|member| ours.contains(member) != theirs.contains(member)),
        );
        for (index, &&a) in changed.iter().enumerate() {
            changed[..index]
                .iter()
                .for_each(|&&b| _ = crossings.entry([a.min(b), a.max(b)]).or_insert(here.max(there)));
        }
    }
    let size = |pair: [u32; 2]| sizes.get(&pair).copied().unwrap_or_default();
    let name = |pair @ [a, b]: [u32; 2]| match size(pair) {
        0 if a == 0 => Flaw::HoleOutside(b),
        both if both == size([a, a]) && both == size([b, b]) => Flaw::Equal(pair),
        _ => Flaw::Crossing(pair),
    };
    if !crossings.is_empty() {
        return crossings.into_iter().map(|(pair, cell)| (name(pair), cell)).collect();
    }
    pieces(complex, |cell| complex.members(cell).eq([0]))
        .get(1)
        .map(|cell| (Flaw::InteriorDisconnected, *cell))
        .into_iter()
        .collect()
}

/// A subdivision has no gap and no overlap: the bounded regions that no member holds, or several do.
pub(crate) fn flaws_of_subdivision(complex: &impl Complex, memory: MemoryBudget) -> impl Iterator<Item = Region> {
    let mut sets = components(complex, memory, |[a, b]| complex.members(a).eq(complex.members(b)));
    let unbounded = sets.find(complex.unbounded());
    let mut measures = Column::<f64>::new(memory);
    measures.reset(complex.end() as usize, 0.0);
    for cell in complex.cells() {
        let region = sets.find(cell);
        if region != unbounded && complex.members(cell).count() != 1 {
            *measures.get_mut(region as usize) += complex.measure(cell);
        }
    }
    let firsts = complex.cells().filter(move |cell| *cell != unbounded && sets.is_name(*cell));
    let region = move |cell: u32| Region {
        measure: measures.get(cell as usize),
        cell,
        members: complex.members(cell).count() as u32,
    };
    firsts.map(region).filter(|region| region.members != 1)
}

/// How many pairs of members hold a cell in common.
pub(crate) fn overlapping_pairs(complex: &impl Complex, memory: MemoryBudget) -> u64 {
    let mut pairs = Sorter::new(memory);
    for cell in complex.cells() {
        for (earlier, b) in complex.members(cell).enumerate() {
            complex.members(cell).take(earlier).for_each(|a| pairs.push([a, b]));
        }
    }
    without_repeats(pairs.into_sorted()).count() as u64
}

#[cfg(test)]
mod tests;
