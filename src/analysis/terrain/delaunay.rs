//! The Delaunay triangulation of many points, by the insertion of Bowyer and Watson. The points come in
//! rounds of growing density, each along a Hilbert curve (Amenta, Choi and Rote).
//!
//! 1. Walk from the latest triangle to the one that holds the new point.
//! 2. Grow the cavity: the triangles whose circles hold the point.
//! 3. Fill it with a fan around the point, in the same slots and two more.
//!
//! `geom2d` triangulates too, but polygons, in memory. This takes bare points, tens of millions of them, in columns
//! that spill to disk, and leaves the twins that the pages need.

use std::cmp::Ordering;

use super::sites::{Offset, Site, Sites};
use crate::spill::checkpoint;
use crate::spill::{Column, MemoryBudget};
use crate::topology::build::Triangle;

/// The corner that the triangles outside the hull have in common.
pub(super) const INFINITY: u32 = u32::MAX;
/// Each round has this many times the points of the one before.
const GROWTH: usize = 16;

pub(super) struct Triangulation {
    /// Counter-clockwise, and with those outside the hull.
    pub triangles: Column<Triangle>,
    /// The slots among them that are not in use.
    pub spare: [u32; 2],
}

/// `None` if all points are in a line.
///
/// Of four points on a circle, the last in the order of x and then y counts as outside it. So there is
/// one right answer, whatever the order of insertion.
pub(super) fn triangulate<C: Offset>(
    sites: &Sites<C>,
    memory: MemoryBudget,
    report: &dyn Fn(usize),
) -> Option<Triangulation> {
    let turn = |third: usize| C::orient(sites.get(0), sites.get(1), sites.get(third));
    let third = (2..sites.len()).find(|third| turn(*third).is_ne())?;
    let [a, b, c] = if turn(third).is_gt() { [0, 1, third as u32] } else { [1, 0, third as u32] };
    // A point's two new triangles take the slots at twice its number, so neighbours stay near each other.
    let mut triangles = Column::new(memory);
    triangles.reset(2 * sites.len(), Triangle { vertices: [0; 3], twins: [0; 3] });
    triangles.set(0, Triangle { vertices: [a, b, c], twins: [4, 8, 12] });
    triangles.set(1, Triangle { vertices: [b, a, INFINITY], twins: [0, 14, 9] });
    triangles.set(2, Triangle { vertices: [c, b, INFINITY], twins: [1, 6, 13] });
    triangles.set(3, Triangle { vertices: [a, c, INFINITY], twins: [2, 10, 5] });

    let mut mesh = Mesh { sites, triangles, latest: 0, pending: Vec::new(), slots: Vec::new(), rim: Vec::new() };
    let mut stride = GROWTH.pow(sites.len().ilog(GROWTH));
    while stride > 0 {
        let is_new = |vertex: &usize| *vertex > 1 && *vertex != third && !vertex.is_multiple_of(stride * GROWTH);
        for vertex in (0..sites.len()).step_by(stride).filter(is_new) {
            mesh.insert(vertex as u32);
            if vertex % (1 << 16) == 1 {
                report(vertex);
            }
        }
        stride /= GROWTH;
    }
    Some(Triangulation { triangles: mesh.triangles, spare: [2 * c, 2 * c + 1] })
}

struct Mesh<'a, C> {
    sites: &'a Sites<C>,
    triangles: Column<Triangle>,
    latest: u32,
    /// Of the cavity: the sides beyond it that are still to test, its triangles, and its edges.
    pending: Vec<u32>,
    slots: Vec<u32>,
    rim: Vec<RimEdge>,
}

#[derive(Clone, Copy)]
struct RimEdge {
    from: u32,
    to: u32,
    /// The side beyond it.
    side: u32,
}

impl<C: Offset> Mesh<'_, C> {
    #[inline(always)]
    fn site(&self, vertex: u32) -> Site<C> {
        self.sites.get(vertex as usize)
    }

    /// The corners of a triangle, from the start of one of its sides on, and the twins of the other two sides.
    #[inline(always)]
    fn beyond(&self, side: u32) -> ([u32; 3], [u32; 2]) {
        let index = (side as usize % 4).min(2);
        let (next, previous) = (if index == 2 { 0 } else { index + 1 }, if index == 0 { 2 } else { index - 1 });
        self.triangles.read(side as usize / 4, |Triangle { vertices, twins }| {
            ([vertices[index], vertices[next], vertices[previous]], [twins[next], twins[previous]])
        })
    }

    /// The triangle that holds a point, or one outside the hull whose edge sees it.
    #[inline(always)]
    fn locate(&self, point: Site<C>) -> u32 {
        let mut side = 4 * self.latest;
        // The latest point is the third corner.
        let ([a, b, _], [after, before]) = self.beyond(side);
        if a == INFINITY || b == INFINITY {
            side = if a == INFINITY { after } else { before };
        }
        let ([from, to, _], _) = self.beyond(side);
        let (mut from, mut to) = (self.site(from), self.site(to));
        if C::orient(from, to, point).is_lt() {
            (side, from, to) = (self.triangles.read(side as usize / 4, |triangle| triangle.twin(side)), to, from);
        }
        loop {
            let ([.., apex], [after, before]) = self.beyond(side);
            if apex == INFINITY {
                return side / 4;
            }
            let apex = self.site(apex);
            if C::orient(to, apex, point).is_lt() {
                (side, from) = (after, apex);
            } else if C::orient(apex, from, point).is_lt() {
                (side, to) = (before, apex);
            } else {
                return side / 4;
            }
        }
    }

    /// Whether a point, which looks at a triangle over its first side, is in its circle.
    #[inline(always)]
    fn conflicts(&self, corners: [u32; 3], point: Site<C>) -> bool {
        if corners[0].max(corners[1]).max(corners[2]) == INFINITY {
            return self.sees(corners, point);
        }
        let [a, b, c] = [self.site(corners[0]), self.site(corners[1]), self.site(corners[2])];
        match C::in_circle([a, b, c], point) {
            Ordering::Equal => a.max(b) > c.max(point),
            order => order.is_gt(),
        }
    }

    /// The circle of a triangle outside the hull is all that lies beyond its edge, and the edge.
    #[cold]
    fn sees(&self, corners: [u32; 3], point: Site<C>) -> bool {
        let far = corners.iter().position(|vertex| *vertex == INFINITY).unwrap_or_default();
        let [from, to] = [1, 2].map(|step| self.site(corners[(far + step) % 3]));
        C::orient(from, to, point).then(((from < point) == (point < to)).cmp(&false)).is_gt()
    }

    #[inline(always)]
    fn insert(&mut self, vertex: u32) {
        checkpoint();
        let point = self.site(vertex);
        let first = self.locate(point);
        let [mut side, b, c] = self.triangles.read(first as usize, |triangle| triangle.twins);
        self.pending.extend([c, b]);
        self.slots.clear();
        self.slots.extend([2 * vertex, 2 * vertex + 1, first]);
        self.rim.clear();
        // The cavity has no vertex inside, so its triangles form a tree, and its rim comes out in order.
        loop {
            let (corners, [after, before]) = self.beyond(side);
            if self.conflicts(corners, point) {
                self.slots.push(std::mem::replace(&mut side, after) / 4);
                self.pending.push(before);
                continue;
            }
            self.rim.push(RimEdge { from: corners[1], to: corners[0], side });
            let Some(next) = self.pending.pop() else { break };
            side = next;
        }
        debug_assert_eq!(self.rim.len(), self.slots.len(), "the fan has two triangles more than the cavity");
        let mut before = self.slots[self.slots.len() - 1];
        self.slots.push(self.slots[0]);
        for (&RimEdge { from, to, side }, &[slot, after]) in self.rim.iter().zip(self.slots.array_windows()) {
            self.triangles.set(
                slot as usize,
                Triangle { vertices: [from, to, vertex], twins: [side, 4 * after + 2, 4 * before + 1] },
            );
            self.triangles.get_mut(side as usize / 4).twins[side as usize % 4] = 4 * slot;
            before = slot;
        }
        self.latest = before;
    }
}
