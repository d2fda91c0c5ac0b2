//! The triangles of one valid geometry, in memory.

use std::ops::Range;
use std::sync::Arc;

use crate::exact::{Coordinate, cross, dot, length, plus};
use crate::model::{Frame, Offsets, ShellRole};

#[derive(Clone, Default)]
pub(crate) struct Mesh {
    /// It has one step for all axes.
    pub frame: Frame,
    pub points: Vec<Offsets>,
    /// Counter-clockwise from outside. Those of a face follow each other.
    pub triangles: Vec<[u32; 3]>,
    /// Where the triangles of each face end, in the order of the geometry's walk.
    pub face_ends: Vec<u32>,
    /// Where the triangles of each shell end.
    pub shells: Vec<(u32, ShellRole)>,
    /// The sorted texts of the [`fraction`](crate::model::fraction)s that points are rounded from.
    pub fractions: Arc<[Vec<u8>]>,
}

impl Mesh {
    pub fn all(&self) -> Range<usize> {
        0..self.triangles.len()
    }

    pub fn face(&self, face: usize) -> Range<usize> {
        face.checked_sub(1).map_or(0, |before| self.face_ends[before] as usize)..self.face_ends[face] as usize
    }

    /// The triangles of some shells.
    pub fn span(&self, shells: Range<usize>) -> Range<usize> {
        let start = |shell: usize| shell.checked_sub(1).map_or(0, |before| self.shells[before].0 as usize);
        start(shells.start)..start(shells.end)
    }

    /// The triangles of each solid, with its cavities.
    pub fn solids(&self) -> impl Iterator<Item = Range<usize>> + Clone {
        let solids = self.shells.chunk_by(|_, (_, role)| *role == ShellRole::Inner);
        solids.scan(0, |start, shells| Some(std::mem::replace(start, shells[shells.len() - 1].0 as usize)..*start))
    }

    /// The area of a face, and a vector across it.
    pub fn measure(&self, face: usize) -> (f64, [f64; 3]) {
        let (mut area, mut sum) = (0.0, [0.0; 3]);
        for &[a, b, c] in &self.triangles[self.face(face)] {
            let normal = cross(self.way(a, b), self.way(a, c));
            area += length(normal);
            sum = plus(sum, normal);
        }
        (area / 2.0 * self.unit().powi(2), sum)
    }

    /// What it encloses, if it [is closed](Self::is_closed).
    pub fn volume(&self) -> f64 {
        let cone = |corners: &[u32; 3]| {
            let [a, b, c] = corners.map(|corner| self.way(0, corner));
            dot(a, cross(b, c))
        };
        self.triangles.iter().map(cone).sum::<f64>() / 6.0 * self.unit().powi(3)
    }

    /// Whether each edge is run along as often one way as the other.
    pub fn is_closed(&self) -> bool {
        let sides = self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        let mut edges = Vec::from_iter(sides.map(|ends| ends.map(|end| self.points[end as usize])));
        let mut reversed = Vec::from_iter(edges.iter().map(|&[from, to]| [to, from]));
        edges.sort_unstable();
        reversed.sort_unstable();
        edges == reversed
    }

    fn way(&self, from: u32, to: u32) -> [f64; 3] {
        i128::difference(self.points[to as usize], self.points[from as usize]).map(i128::to_f64)
    }

    pub(super) fn unit(&self) -> f64 {
        self.frame.unit().to_f64()
    }

    pub fn bytes(&self) -> usize {
        let fractions = self.fractions.iter().map(|own| own.len() + 48).sum::<usize>();
        size_of::<Self>()
            + fractions
            + size_of_val(&*self.points)
            + size_of_val(&*self.triangles)
            + size_of_val(&*self.face_ends)
    }
}
