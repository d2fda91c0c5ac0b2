//! Lawson's flips. A polygon's own edges have a triangle on one side only, so they never flip.

use crate::exact::{FlatCoordinate, Point2, in_circle};

const NONE: u32 = u32::MAX;

/// Side `3t + i` of the triangles runs from corner `i` of triangle `t` to its next corner.
#[derive(Default)]
pub(super) struct Flipper {
    sorted: Vec<(u64, u32)>,
    twins: Vec<u32>,
    suspects: Vec<u32>,
}

fn after(side: usize) -> usize {
    side - side % 3 + (side + 1) % 3
}

impl Flipper {
    pub fn flip_all<F: FlatCoordinate>(&mut self, triangles: &mut [[u32; 3]], points: &[Point2<F>]) {
        let corners = triangles.as_flattened_mut();
        self.pair(corners);
        while let Some(side) = self.suspects.pop() {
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
        let key = |a: u32, b: u32| u64::from(a.min(b)) << 32 | u64::from(a.max(b));
        self.sorted.clear();
        self.sorted.extend((0..corners.len()).map(|side| (key(corners[side], corners[after(side)]), side as u32)));
        self.sorted.sort_unstable();
        self.twins.clear();
        self.twins.resize(corners.len(), NONE);
        for [(_, a), (_, b)] in self.sorted.array_windows().filter(|[a, b]| a.0 == b.0) {
            (self.twins[*a as usize], self.twins[*b as usize]) = (*b, *a);
            self.suspects.push(*a);
        }
    }

    fn join(&mut self, side: usize, twin: u32) {
        self.twins[side] = twin;
        if twin != NONE {
            self.twins[twin as usize] = side as u32;
        }
    }
}
