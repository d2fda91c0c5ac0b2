//! "Cardboard and tape" (Boguslawski and Gold): joining loose faces along their matching edges.
//!
//! Each half-edge of a shell looks up its two vertices in a hash table, and enters the cycle of those on that edge:
//!
//! | half-edges on the edge | join |
//! |---|---|
//! | one, or the edge has no length | open |
//! | two, in opposite directions | taped |
//! | two, in one direction | misoriented |
//! | three or more | non-manifold |

use bytemuck::{Pod, Zeroable};

use crate::model::Shape;
use crate::spill::{Column, HashSlots, mix};
use crate::storage::topology_page::EdgeJoin;

/// A join, and the number of the next half-edge on the same edge. Those numbers form a cycle.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Link(u32);

impl Link {
    const NUMBER_BITS: u32 = crate::model::MOST_CORNERS.ilog2();
    pub const OPEN: Self = Self::new(EdgeJoin::Open, 0);

    pub const fn new(join: EdgeJoin, half_edge: u32) -> Self {
        Self((join as u32) << Self::NUMBER_BITS | half_edge)
    }

    pub fn join(self) -> EdgeJoin {
        [EdgeJoin::Taped, EdgeJoin::Open, EdgeJoin::Misoriented, EdgeJoin::NonManifold]
            [(self.0 >> Self::NUMBER_BITS) as usize]
    }

    pub fn half_edge(self) -> u32 {
        self.0 & ((1 << Self::NUMBER_BITS) - 1)
    }

    /// The same link where half-edges are numbered from `first` instead of from 0.
    pub fn counted_from(self, first: u32) -> Self {
        if self.join() == EdgeJoin::Open {
            self
        } else {
            Self::new(self.join(), self.half_edge().saturating_sub(first))
        }
    }
}

/// Replaces `links` with a link for each corner of a shape. `half_edges` is scratch.
pub(crate) fn tape_shells(
    shape: &Shape,
    half_edges: &mut Column<[u32; 2]>,
    slots: &mut HashSlots,
    links: &mut Column<Link>,
) {
    links.clear();
    for shell in 0..shape.shell_ends.len() {
        half_edges.clear();
        for ring in shape.rings_of(shape.shell_ends.span(shell)) {
            let mut corners = shape.ring(ring);
            let Some(first) = corners.next() else { continue };
            let last = corners.fold(first, |from, to| {
                half_edges.push([from, to]);
                to
            });
            half_edges.push([last, first]);
        }
        tape(half_edges, slots, links);
    }
}

/// Appends to `links` a link for each half-edge of one shell, given as its two vertices. The
/// half-edges are numbered on from those that `links` has. The joins do not depend on their order.
pub(crate) fn tape(half_edges: &Column<[u32; 2]>, slots: &mut HashSlots, links: &mut Column<Link>) {
    let base = links.len() as u32;
    slots.reset(half_edges.len());
    for (index, [from, to]) in (0..).zip(half_edges.iter()) {
        let (low, high) = (from.min(to), from.max(to));
        let hash = mix(u64::from(low) << 32 | u64::from(high));
        let is_same_edge = |other: u32| [[from, to], [to, from]].contains(&half_edges.get(other as usize));
        let first = if from == to {
            index
        } else {
            slots.find_or_insert(low as usize * 4 + hash as usize % 4, hash, index, is_same_edge)
        };
        if first == index {
            links.push(Link::OPEN);
            continue;
        }
        let old = links.get((base + first) as usize);
        let (join, after) = match old.join() {
            EdgeJoin::Open if half_edges.get(first as usize) == [to, from] => (EdgeJoin::Taped, base + first),
            EdgeJoin::Open => (EdgeJoin::Misoriented, base + first),
            EdgeJoin::NonManifold => (EdgeJoin::NonManifold, old.half_edge()),
            EdgeJoin::Taped | EdgeJoin::Misoriented => {
                links.set(old.half_edge() as usize, Link::new(EdgeJoin::NonManifold, base + first));
                (EdgeJoin::NonManifold, old.half_edge())
            }
        };
        links.set((base + first) as usize, Link::new(join, base + index));
        links.push(Link::new(join, after));
    }
    debug_assert_eq!(links.len(), base as usize + half_edges.len(), "each half-edge has one link");
}
