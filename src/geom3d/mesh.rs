//! The triangles of one valid geometry, or of some of its faces, in memory.

use std::ops::Range;
use std::sync::Arc;

use crate::exact::{Coordinate, cross, dot, length, plus};
use crate::model::{Frame, Offsets};

#[derive(Clone, Default)]
pub(crate) struct Mesh {
    /// It has one step for all axes.
    pub frame: Frame,
    pub points: Vec<Offsets>,
    /// Counter-clockwise from outside. Those of a face follow each other.
    pub triangles: Vec<[u32; 3]>,
    pub faces: Vec<MeshFace>,
    pub shells: Vec<MeshShell>,
    /// The sorted texts of the [`fraction`](crate::model::fraction)s that points are rounded from.
    pub fractions: Arc<[Vec<u8>]>,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct MeshFace {
    /// Tells it from the other faces of its geometry. For a stored face, it is the key of its place.
    pub key: u64,
    pub triangles_end: u32,
    /// The index of its semantic surface.
    pub label: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct MeshShell {
    pub triangles_end: u32,
    /// Tells its solid from the others of its geometry, and ascends.
    pub solid: u64,
}

pub(crate) struct FaceMeasures {
    pub area: f64,
    /// The sum of the normals of its triangles. It has no unit length.
    pub normal: [f64; 3],
}

impl Mesh {
    pub fn all(&self) -> Range<usize> {
        0..self.triangles.len()
    }

    pub fn face(&self, face: usize) -> Range<usize> {
        face.checked_sub(1).map_or(0, |before| self.faces[before].triangles_end as usize)
            ..self.faces[face].triangles_end as usize
    }

    /// The triangles of some shells.
    pub fn span(&self, shells: Range<usize>) -> Range<usize> {
        let start = |shell: usize| shell.checked_sub(1).map_or(0, |before| self.shells[before].triangles_end as usize);
        start(shells.start)..start(shells.end)
    }

    pub fn solid_of(&self, triangle: usize) -> u64 {
        self.shells[self.shells.partition_point(|shell| shell.triangles_end as usize <= triangle)].solid
    }

    /// Adds a triangle with points of its own. It starts a face or a shell unless the last one has that key or that solid.
    pub fn add(&mut self, corners: [Offsets; 3], face: MeshFace, solid: u64) {
        let first = self.points.len() as u32;
        self.points.extend(corners);
        self.triangles.push([first, first + 1, first + 2]);
        let triangles_end = self.triangles.len() as u32;
        self.faces.pop_if(|last| last.key == face.key);
        self.faces.push(MeshFace { triangles_end, ..face });
        self.shells.pop_if(|last| last.solid == solid);
        self.shells.push(MeshShell { triangles_end, solid });
    }

    pub fn corners(&self, triangle: usize) -> [Offsets; 3] {
        self.triangles[triangle].map(|vertex| self.points[vertex as usize])
    }

    pub fn measure(&self, face: usize) -> FaceMeasures {
        let (mut area, mut sum) = (0.0, [0.0; 3]);
        for &[a, b, c] in &self.triangles[self.face(face)] {
            let normal = cross(self.vector(a, b), self.vector(a, c));
            area += length(normal);
            sum = plus(sum, normal);
        }
        FaceMeasures { area: area / 2.0 * self.unit().powi(2), normal: sum }
    }

    /// The volume of the cones from a point to its triangles. For a closed surface, that is what it encloses.
    pub fn volume_from(&self, apex: Offsets) -> f64 {
        let cone = |triangle: usize| {
            let [a, b, c] = self.corners(triangle).map(|corner| i128::difference(corner, apex).map(i128::to_f64));
            dot(a, cross(b, c))
        };
        self.all().map(cone).sum::<f64>() / 6.0 * self.unit().powi(3)
    }

    /// A sum of hashes of 128 bits, in which an edge that is run along both ways cancels. Over a closed surface it is 0.
    pub fn boundary_hash(&self) -> u128 {
        let hash = |ends: [Offsets; 2]| xxhash_rust::xxh3::xxh3_128(bytemuck::bytes_of(&ends));
        let sides = self.all().map(|triangle| self.corners(triangle)).flat_map(|[a, b, c]| [[a, b], [b, c], [c, a]]);
        sides.fold(0, |sum, [from, to]| sum.wrapping_add(hash([from, to])).wrapping_sub(hash([to, from])))
    }

    fn vector(&self, from: u32, to: u32) -> [f64; 3] {
        i128::difference(self.points[to as usize], self.points[from as usize]).map(i128::to_f64)
    }

    pub(super) fn unit(&self) -> f64 {
        self.frame.unit().to_f64()
    }

    pub fn bytes(&self) -> usize {
        let fractions = self.fractions.iter().map(|text| text.len() + 48).sum::<usize>();
        size_of::<Self>()
            + fractions
            + size_of_val(&*self.points)
            + size_of_val(&*self.triangles)
            + size_of_val(&*self.faces)
    }
}
