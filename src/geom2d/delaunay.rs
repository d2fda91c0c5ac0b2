//! From any triangles of a polygon to its constrained Delaunay ones, by Lawson's flips.
//!
//! Every diagonal starts as a suspect. One whose opposite corner lies within the circle of its triangle is flipped, and
//! the four sides around it become suspects. The polygon's edges have a triangle on one side only, so they never flip.

use crate::exact::{FlatCoordinate, Point2, in_circle};
use crate::spill::checkpoint;

const NONE: u32 = u32::MAX;

/// Side `3t + i` of the triangles runs from corner `i` of triangle `t` to its next corner.
///
/// A side's number says its face and its ends, so only its twin is kept. The half-edges of a repair cannot serve:
/// they are found once and have no links, and here each flip must relink twins.
#[derive(Default)]
pub(super) struct Flipper {
    sorted: Vec<Side>,
    twins: Vec<u32>,
    suspects: Vec<u32>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Side {
    /// Its two corners, the lower one in the high bits. It is the same for twins.
    edge: u64,
    number: u32,
}

fn after(side: usize) -> usize {
    side - side % 3 + (side + 1) % 3
}

impl Flipper {
    pub fn flip_all<F: FlatCoordinate>(&mut self, triangles: &mut [[u32; 3]], points: &[Point2<F>]) {
        let corners = triangles.as_flattened_mut();
        self.pair(corners);
        while let Some(side) = self.suspects.pop() {
            checkpoint();
            let (ab, ba) = match self.twins[side as usize] {
                NONE => continue,
                twin => (side as usize, twin as usize),
            };
            let (bc, ad) = (after(ab), after(ba));
            let (ca, db) = (after(bc), after(ad));
            let [a, b, c, d] = [ab, ba, ca, db].map(|side| corners[side]);
            if in_circle([a, b, c].map(|corner| points[corner as usize]), points[d as usize]).is_gt() {
                // abc and bad become dbc and cad.
                (corners[ab], corners[ba]) = (d, c);
                self.join(ab, self.twins[db]);
                self.join(ba, self.twins[ca]);
                self.join(ca, db as u32);
                self.suspects.extend([ab, bc, ba, ad].map(|side| side as u32));
            }
        }
    }

    fn pair(&mut self, corners: &[u32]) {
        let side = |number: usize| {
            let [from, to] = [number, after(number)].map(|side| corners[side]);
            Side { edge: u64::from(from.min(to)) << 32 | u64::from(from.max(to)), number: number as u32 }
        };
        self.sorted.clear();
        self.sorted.extend((0..corners.len()).map(side));
        self.sorted.sort_unstable();
        self.twins.clear();
        self.twins.resize(corners.len(), NONE);
        for [a, b] in self.sorted.array_windows().filter(|[a, b]| a.edge == b.edge) {
            self.twins[a.number as usize] = b.number;
            self.twins[b.number as usize] = a.number;
            self.suspects.push(a.number);
        }
    }

    fn join(&mut self, side: usize, twin: u32) {
        self.twins[side] = twin;
        if twin != NONE {
            self.twins[twin as usize] = side as u32;
        }
    }
}
