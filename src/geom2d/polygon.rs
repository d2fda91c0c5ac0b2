//! The rules of a valid polygon (OGC Simple Features, 6.1.11.1), and the triangles of one.
//!
//! 1. A small convex ring is valid, and its triangles are a fan.
//! 2. Otherwise each ring is swept alone, which shows whether it meets itself.
//! 3. The simple rings are swept together, which shows where they cross or touch and how they nest. Touches that close
//!    a cycle cut the interior in two.
//!
//! The last sweep leaves the triangles, so they cost no further pass.

use std::ops::Range;

use super::delaunay::Flipper;
use super::sweep::{Corner, Rings, Spot, Sweep, Touch};
use crate::exact::{FlatCoordinate, Point2};
use crate::spill::DisjointSets;

/// A broken rule, with the rings that break it. Ring 0 is the outer one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Defect {
    SelfIntersection(u32),
    SameDirection(u32),
    RingsIntersect([u32; 2]),
    EqualRings([u32; 2]),
    HoleOutside(u32),
    NestedHoles([u32; 2]),
    DisconnectedInterior,
}

/// Which way holes must run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Directions {
    /// Against the outer ring, as on the faces of a solid.
    Opposed,
    Free,
}

/// A polygon, and the memory to examine one after another in.
#[derive(Default)]
pub(crate) struct Polygon<F> {
    /// The corners of all rings. The caller fills them.
    pub points: Vec<Point2<F>>,
    rings: Vec<Range<u32>>,
    corners: Vec<Corner>,
    is_counter_clockwise: Vec<bool>,
    sweep: Sweep<F>,
    flipper: Flipper,
}

impl<F: FlatCoordinate> Polygon<F> {
    /// Reports the broken rules, as far as they make sense beside each other, and returns whether
    /// there were none. Each ring must have three corners.
    ///
    /// The points are mirrored if the outer ring runs clockwise.
    pub fn check(&mut self, ring_ends: &[u32], directions: Directions, mut report: impl FnMut(Defect, Spot)) -> bool {
        self.sweep.touches.clear();
        self.link(ring_ends);
        if ring_ends.len() == 1 && self.fan_if_convex() {
            return true;
        }
        self.find_directions();
        let rings =
            Rings { points: &self.points, corners: &self.corners, is_counter_clockwise: &self.is_counter_clockwise };
        let mut simple = Vec::new();
        for (ring, corners) in (0..).zip(&self.rings) {
            match self.sweep.run(rings, corners.clone(), true) {
                Ok(()) if ring_ends.len() == 1 => return true,
                Ok(()) => simple.push(ring),
                Err(clash) => report(Defect::SelfIntersection(ring), clash.spot),
            }
            if simple.is_empty() {
                return false;
            }
        }
        let between_rings = self.check_between_rings(&simple, directions);
        between_rings.inspect(|&(defect, spot)| report(defect, spot)).is_none() && simple.len() == self.rings.len()
    }

    /// The triangles of a valid polygon, as corners, in the direction of its outer ring. Where rings
    /// touch, one of their corners stands for all.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.sweep.chains.triangles
    }

    /// Turns the triangles into the constrained Delaunay ones.
    pub fn make_delaunay(&mut self) {
        self.flipper.flip_all(&mut self.sweep.chains.triangles, &self.points);
    }

    pub fn next_corner(&self, corner: u32) -> u32 {
        self.corners[corner as usize].next
    }

    pub fn has_touching_rings(&self) -> bool {
        !self.sweep.touches.is_empty()
    }

    /// Where rings touch, the interior does not follow a ring around its corner: these are the edges
    /// that arrive there, each with the edge that leaves on the other side of the same wedge.
    pub fn wedges(&self) -> impl Iterator<Item = [u32; 2]> {
        self.sweep.touches.iter().flat_map(|Touch { spokes, .. }| {
            let pairs = spokes.iter().zip(spokes.iter().cycle().skip(1));
            pairs.filter(|(spoke, _)| spoke.leaves).map(|(leaving, arriving)| [arriving.edge, leaving.edge])
        })
    }

    fn link(&mut self, ring_ends: &[u32]) {
        self.rings.clear();
        self.corners.clear();
        self.is_counter_clockwise.clear();
        for (ring, &end) in (0..).zip(ring_ends) {
            let start = self.corners.len() as u32;
            self.rings.push(start..end);
            self.corners.extend((start..end).map(|corner| Corner {
                ring,
                next: corner + 1,
                previous: corner.wrapping_sub(1),
            }));
            self.corners[start as usize].previous = end - 1;
            self.corners[end as usize - 1].next = start;
        }
    }

    fn find_directions(&mut self) {
        for ring in &self.rings {
            // A simple ring is convex at its least corner.
            let least = ring.clone().min_by_key(|&corner| self.points[corner as usize]).unwrap_or(ring.start);
            self.is_counter_clockwise.push(self.turns_left(least));
        }
        if self.is_counter_clockwise.first() == Some(&false) {
            self.mirror();
            self.is_counter_clockwise.iter_mut().for_each(|direction| *direction = !*direction);
        }
    }

    fn mirror(&mut self) {
        self.points.iter_mut().for_each(|point| point.swap(0, 1));
    }

    #[inline]
    fn turns_left(&self, corner: u32) -> bool {
        let Corner { next, previous, .. } = self.corners[corner as usize];
        F::orient(self.points[previous as usize], self.points[corner as usize], self.points[next as usize]).is_gt()
    }

    /// Most faces are convex. Below five corners, a ring that always turns one way cannot go round twice.
    fn fan_if_convex(&mut self) -> bool {
        let count = self.points.len() as u32;
        let (&[.., mut before, mut here], ..=16) = (&self.points[..], count) else { return false };
        let mut turns = 0;
        for &next in &self.points {
            turns += F::orient(before, here, next) as i32;
            (before, here) = (here, next);
        }
        let rises = |corner: u32| self.points[corner as usize] < self.points[self.next_corner(corner) as usize];
        let rounds = || (0..count).filter(|&corner| !rises(corner) & rises(self.next_corner(corner))).count();
        let is_convex = turns.unsigned_abs() == count && (count < 5 || rounds() == 1);
        if is_convex {
            if turns < 0 {
                self.mirror();
            }
            self.sweep.chains.clear();
            self.sweep.chains.triangles.extend((2..count).map(|corner| [0, corner - 1, corner]));
        }
        is_convex
    }

    fn check_between_rings(&mut self, simple: &[u32], directions: Directions) -> Option<(Defect, Spot)> {
        debug_assert_eq!(simple.first(), Some(&0), "holes are compared only with a simple outer ring");
        let holes = &simple[1..];
        let spans = &self.rings;
        let first_corner = |ring: u32| Spot::at(spans[ring as usize].start);
        if let Some(&ring) =
            holes.iter().find(|&&ring| directions == Directions::Opposed && self.is_counter_clockwise[ring as usize])
        {
            return Some((Defect::SameDirection(ring), first_corner(ring)));
        }
        let rings =
            Rings { points: &self.points, corners: &self.corners, is_counter_clockwise: &self.is_counter_clockwise };
        if let Err(mut clash) =
            self.sweep.run(rings, simple.iter().flat_map(|&ring| spans[ring as usize].clone()), false)
        {
            clash.rings.sort_unstable();
            let [a, b] = clash.rings.map(|ring| self.edge_set(ring));
            return Some((
                if a == b { Defect::EqualRings(clash.rings) } else { Defect::RingsIntersect(clash.rings) },
                clash.spot,
            ));
        }
        let nestings = holes.iter().filter_map(|&ring| Some((ring, self.sweep.nesting[ring as usize]?)));
        let outside = nestings.clone().find(|(_, nesting)| !nesting.is_in_first_ring);
        let nested =
            nestings.filter_map(|(ring, nesting)| Some((ring, nesting.parent.filter(|&parent| parent > 0)?))).next();
        (outside.map(|(ring, _)| (Defect::HoleOutside(ring), first_corner(ring))))
            .or(nested.map(|(ring, parent)| (Defect::NestedHoles([parent, ring]), first_corner(ring))))
            .or_else(|| self.closing_touch().map(|corner| (Defect::DisconnectedInterior, Spot::at(corner))))
    }

    fn edge_set(&self, ring: u32) -> Vec<[Point2<F>; 2]> {
        let ends = |corner| [corner, self.next_corner(corner)].map(|corner| self.points[corner as usize]);
        let mut edges: Vec<_> =
            self.rings[ring as usize].clone().map(ends).map(|[a, b]| [a.min(b), a.max(b)]).collect();
        edges.sort_unstable();
        edges
    }

    /// A touch that closes a cycle of touching rings, which cuts off a part of the interior.
    fn closing_touch(&self) -> Option<u32> {
        let mut joined = DisjointSets::of(self.rings.len());
        let closing = self.sweep.touches.iter().find(|Touch { spokes, .. }| {
            let rings: Vec<_> = spokes.iter().filter(|spoke| spoke.leaves).map(|spoke| spoke.ring).collect();
            !rings.array_windows().all(|&[a, b]| joined.unite(a, b))
        });
        closing.map(|touch| touch.corner)
    }
}
