//! The triangles of one surface, in pieces with their boxes.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::exact::{Coordinate, NARROW_BITS, Point3};
use crate::geom3d::{Box3, BoxTree};
use crate::spill::{Column, MemoryBudget};

/// A side of a triangle that is no edge of its face.
pub(super) const DIAGONAL: u32 = u32::MAX;
/// Large faces are searched in pieces of this many triangles.
const PIECE: usize = 16;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct FaceTriangle {
    pub vertices: [u32; 3],
    /// The half-edge that leaves each vertex along the triangle, or [`DIAGONAL`].
    pub sides: [u32; 3],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Piece {
    pub face: u32,
    first_triangle: u32,
    first_half_edge: u32,
    triangles: u8,
    half_edges: u8,
    is_flat: u16,
}

impl Piece {
    pub fn triangles(self) -> Range<usize> {
        self.first_triangle as usize..self.first_triangle as usize + usize::from(self.triangles)
    }

    /// The half-edges of its face, if it is all of a face without holes.
    pub fn ring(self) -> Option<Range<usize>> {
        (self.half_edges > 0)
            .then(|| self.first_half_edge as usize..self.first_half_edge as usize + usize::from(self.half_edges))
    }

    /// Whether its face lies exactly in one plane.
    pub fn is_flat(self) -> bool {
        self.is_flat == 1
    }
}

#[derive(Clone, Copy)]
pub(super) struct Face {
    pub number: u32,
    pub first_half_edge: u32,
    pub has_holes: bool,
    pub is_flat: bool,
}

/// Unlike those of [`crate::mesh`], its triangles know their half-edges, which rule 306 needs to tell an edge from a diagonal.
pub(super) struct Pieces {
    pub triangles: Column<FaceTriangle>,
    /// For each triangle, its box, or that of its face if that has few.
    pub bounds: Column<Box3>,
    pub pieces: Column<Piece>,
    pub boxes: BoxTree,
    /// Boxes drop this many bits of each coordinate. Those that met still do.
    shift: u32,
}

impl Pieces {
    pub fn new(memory: MemoryBudget) -> Self {
        Self {
            triangles: Column::new(memory),
            bounds: Column::new(memory),
            pieces: Column::new(memory),
            boxes: BoxTree::new(memory),
            shift: 0,
        }
    }

    /// Starts a surface whose coordinates have at most `bits` bits.
    pub fn reset(&mut self, bits: u32) {
        self.triangles.clear();
        self.bounds.clear();
        self.pieces.clear();
        self.boxes.clear();
        self.shift = bits.saturating_sub(NARROW_BITS);
    }

    /// Adds a face's triangles, given as corners of `points`.
    pub fn add_face<C: Coordinate>(
        &mut self,
        Face { number: face, first_half_edge, has_holes, is_flat }: Face,
        points: &[Point3<C>],
        triangles: &[[u32; 3]],
        describe: impl Fn([u32; 3]) -> FaceTriangle,
    ) {
        for piece in triangles.chunks(PIECE) {
            let mut bounds = Box3::NOTHING;
            if triangles.len() <= 2 {
                bounds = box_around(points, self.shift);
                piece.iter().for_each(|_| self.bounds.push(bounds));
            } else {
                for &[a, b, c] in piece {
                    let of_triangle =
                        box_around(&[points[a as usize], points[b as usize], points[c as usize]], self.shift);
                    self.bounds.push(of_triangle);
                    bounds = bounds.union(of_triangle);
                }
            }
            bounds.item = self.pieces.len() as u32;
            self.boxes.push(bounds);
            self.pieces.push(Piece {
                face,
                first_triangle: self.triangles.len() as u32,
                first_half_edge,
                triangles: piece.len() as u8,
                half_edges: if has_holes || piece.len() < triangles.len() { 0 } else { points.len() as u8 },
                is_flat: is_flat.into(),
            });
            self.triangles.extend(piece.iter().copied().map(&describe));
        }
    }

    pub fn placed_triangles<'a, C: Coordinate>(
        &'a self,
        points: &'a Column<Point3<C>>,
    ) -> impl Iterator<Item = [Point3<C>; 3]> {
        self.triangles.iter().map(|triangle| triangle.vertices.map(|vertex| points.get(vertex as usize)))
    }
}

/// A plain loop keeps the bounds in registers, which `reduce` does not.
#[inline(always)]
fn box_around<C: Coordinate>(points: &[Point3<C>], shift: u32) -> Box3 {
    let (mut low, mut high) = ([1 << NARROW_BITS; 3], [0; 3]);
    for point in points {
        for axis in 0..3 {
            let value = point[axis].coarse(shift);
            low[axis] = value.min(low[axis]);
            high[axis] = value.max(high[axis]);
        }
    }
    Box3::between(low, high)
}
