//! Where water lands that runs over the edge of a roof, a deck or a portal.

use bytemuck::{Pod, Zeroable};

use super::wet::{FALL, Surface, Vector, cross};
use crate::exact::{FlatCoordinate, NARROW_BITS};
use crate::geom3d::{Box3, BoxTree};
use crate::spill::{Keyed, Sorter};

/// A triangle below a stretch of a side, from 0 at its start to 1 at its end.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Landing {
    side: u32,
    triangle: u32,
    stretch: [f64; 2],
}

impl Keyed for Landing {
    type Key = [u32; 2];

    fn key(&self) -> [u32; 2] {
        [self.side, self.triangle]
    }
}

impl Surface {
    pub fn find_landings(&mut self) {
        let bits = self.offsets.iter().fold(1, |all, [x, y, _]| all | x | y).ilog2() + 1;
        let box_of = |item: u32, vertices: &[u32]| {
            let coarse =
                |vertex: &u32| self.flat(*vertex).map(|offset| (offset >> bits.saturating_sub(NARROW_BITS)) as i32);
            let mut bounds = vertices
                .iter()
                .map(coarse)
                .map(|[x, y]| Box3::of_point([x, y, 0]))
                .reduce(Box3::union)
                .unwrap_or(Box3::zeroed());
            bounds.item = item;
            bounds
        };
        let (mut edges, mut found) = (BoxTree::new(self.memory), Sorter::new(self.memory));
        self.sides().filter(|(_, twin)| *twin == FALL).for_each(|(side, _)| edges.push(box_of(side, &self.ends(side))));
        edges.build();
        for (index, triangle) in (0..).zip(self.triangles.iter()) {
            edges.search(&box_of(index, &triangle.vertices), |edge| {
                self.landing(edge.item, index).into_iter().for_each(|landing| found.push(landing))
            });
        }
        self.landings.extend(found.into_sorted());
    }

    /// The highest triangle below a place on a side. There is none beyond the edge of the terrain.
    pub fn land(&self, side: u32, along: f64) -> Option<u32> {
        let from_side =
            self.landings.range(self.landings.partition_point(|landing| landing.side < side)..self.landings.len());
        let below = from_side
            .take_while(|landing| landing.side == side)
            .filter(|landing| (landing.stretch[0]..=landing.stretch[1]).contains(&along));
        let [x, y, _] = self.along(side, along);
        below.map(|landing| landing.triangle).max_by(|a, b| self.height(*a, [x, y]).total_cmp(&self.height(*b, [x, y])))
    }

    fn landing(&self, side: u32, triangle: u32) -> Option<Landing> {
        let (ends, corners) = (self.ends(side), self.triangle(4 * triangle).vertices);
        let turn = |a: u32, b: u32, c: u32| i128::orient(self.flat(a), self.flat(b), self.flat(c));
        corners.iter().find(|corner| turn(ends[0], ends[1], **corner).is_lt())?;
        let mut stretch = [0.0f64, 1.0];
        for [from, to] in [[0, 1], [1, 2], [2, 0]].map(|edge| edge.map(|corner| corners[corner])) {
            let turns = ends.map(|end| turn(from, to, end));
            // Worked out the same way from both sides of an edge, so that no gap opens between stretches.
            let flat = |to: u32, from: u32| -> Vector { [0, 1].map(|axis| self.between(from, to)[axis]) };
            let reach = |end: usize| match turns[end].is_eq() {
                true => 0.0,
                false => {
                    cross(flat(from.max(to), from.min(to)), flat(ends[end], from.min(to))).abs().max(f64::MIN_POSITIVE)
                }
            };
            match turns.map(|turn| turn.is_lt()) {
                [true, true] => return None,
                [true, false] => stretch[0] = stretch[0].max(reach(0) / (reach(0) + reach(1))),
                [false, true] => stretch[1] = stretch[1].min(reach(0) / (reach(0) + reach(1))),
                [false, false] => {}
            }
        }
        let [x, y, z] = self.along(side, stretch[0].midpoint(stretch[1]));
        (stretch[0] < stretch[1] && self.height(triangle, [x, y]) < z).then_some(Landing { side, triangle, stretch })
    }
}
