//! Rule 306: the triangles of a surface meet only in the vertices and the edges that they share.

use std::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};

use super::Code;
use super::findings::{Findings, between};
use crate::exact::{Coordinate, NARROW_BITS, Point3};
use crate::scratch::{Column, Room};
use crate::space::{Box3, BoxTree, Contact, Triangle, contact};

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
struct Piece {
    face: u32,
    first_triangle: u32,
    triangles: u16,
    is_flat: u16,
}

/// The triangles of one surface.
pub(super) struct Mesh {
    triangles: Column<FaceTriangle>,
    pieces: Column<Piece>,
    boxes: BoxTree,
    /// Boxes drop this many bits of each coordinate. Those that met still do.
    shift: u32,
}

impl Mesh {
    pub fn new(room: Room) -> Self {
        Self { triangles: Column::new(room), pieces: Column::new(room), boxes: BoxTree::new(room), shift: 0 }
    }

    /// Starts a surface whose coordinates have at most `bits` bits.
    pub fn reset(&mut self, bits: u32) {
        self.triangles.clear();
        self.pieces.clear();
        self.boxes.clear();
        self.shift = bits.saturating_sub(NARROW_BITS);
    }

    /// Adds a face's triangles, given as corners of `points`.
    pub fn add_face<C: Coordinate>(
        &mut self,
        face: u32,
        is_flat: bool,
        points: &[Point3<C>],
        triangles: &[[u32; 3]],
        describe: impl Fn([u32; 3]) -> FaceTriangle,
    ) {
        for piece in triangles.chunks(PIECE) {
            let mut bounds = match piece.len() == triangles.len() {
                true => box_around(points.iter().copied(), self.shift),
                false => box_around(piece.as_flattened().iter().map(|&corner| points[corner as usize]), self.shift),
            };
            bounds.item = self.pieces.len() as u32;
            self.boxes.push(bounds);
            self.pieces.push(Piece {
                face,
                first_triangle: self.triangles.len() as u32,
                triangles: piece.len() as u16,
                is_flat: is_flat.into(),
            });
            self.triangles.extend(piece.iter().copied().map(&describe));
        }
    }

    pub fn triangles<'a, C: Coordinate>(
        &'a self,
        points: &'a Column<Point3<C>>,
    ) -> impl Iterator<Item = [Point3<C>; 3]> {
        self.triangles.iter().map(|triangle| triangle.vertices.map(|vertex| points.get(vertex as usize)))
    }

    /// `face_across` gives the face that a half-edge is taped to.
    pub fn check<C: Coordinate>(
        &mut self,
        points: &Column<Point3<C>>,
        face_across: impl Fn(u32) -> Option<u32>,
        findings: &mut Findings,
    ) {
        let search = Search { triangles: &self.triangles, points, shift: self.shift, face_across };
        let _ = self.boxes.pairs(|a, b| {
            let [first, second] = [a, b].map(|bounds| (self.pieces.get(bounds.item as usize), bounds));
            // The larger flat piece makes the better sieve for the other's triangles.
            let rank = |piece: Piece| (piece.is_flat, piece.triangles);
            let ((base, bounds), (probe, _)) =
                if rank(first.0) >= rank(second.0) { (first, second) } else { (second, first) };
            // The triangles of one face lie side by side in its projection.
            if base.face != probe.face
                && let Some(contact) = search.contact(base, bounds, probe)
            {
                let (face, other) = (base.face.min(probe.face), base.face.max(probe.face));
                let point = between(contact.between, contact.along);
                findings.add(Code::ShellSelfIntersection, Some(face), Some(point), || {
                    format!("the face passes through or touches face {other}")
                });
                // A tangle can have quadratically many.
                if findings.has_too_many(Code::ShellSelfIntersection) {
                    return ControlFlow::Break(());
                }
            }
            ControlFlow::Continue(())
        });
    }
}

#[inline]
fn box_around<C: Coordinate>(points: impl Iterator<Item = Point3<C>>, shift: u32) -> Box3 {
    let boxes = points.map(|point| Box3::of_point(point.map(|value| value.coarse(shift))));
    boxes.reduce(Box3::union).unwrap_or(Box3::zeroed())
}

struct Search<'a, C, F> {
    triangles: &'a Column<FaceTriangle>,
    points: &'a Column<Point3<C>>,
    shift: u32,
    face_across: F,
}

impl<C: Coordinate, F: Fn(u32) -> Option<u32>> Search<'_, C, F> {
    fn triangles_of(&self, piece: Piece) -> impl Iterator<Item = FaceTriangle> {
        let first = piece.first_triangle as usize;
        self.triangles.range(first..first + usize::from(piece.triangles))
    }

    #[inline]
    fn placed(&self, triangle: &FaceTriangle) -> Triangle<C> {
        let ([a, b, c], point) = (triangle.vertices, |vertex: u32| self.points.get(vertex as usize));
        Triangle { vertices: triangle.vertices, points: [point(a), point(b), point(c)] }
    }

    fn contact(&self, base: Piece, base_box: &Box3, probe: Piece) -> Option<Contact<C>> {
        let plane = (base.is_flat == 1)
            .then(|| C::plane(self.placed(&self.triangles.get(base.first_triangle as usize)).points));
        self.triangles_of(probe).find_map(|triangle| {
            let placed = self.placed(&triangle);
            if plane.as_ref().is_some_and(|plane| self.stays_clear(&triangle, &placed, plane, base)) {
                return None;
            }
            let bounds = box_around(placed.points.into_iter(), self.shift);
            bounds.meets(base_box).then_some(())?;
            self.triangles_of(base).find_map(|other| {
                let other_placed = self.placed(&other);
                box_around(other_placed.points.into_iter(), self.shift).meets(&bounds).then_some(())?;
                self.edge_on_diagonal(&triangle, &other).or_else(|| contact(&placed, &other_placed))
            })
        })
    }

    /// Whether a triangle stays on one side of a flat piece's plane, but for a vertex or an edge
    /// that it shares with that face.
    #[inline]
    fn stays_clear(&self, triangle: &FaceTriangle, placed: &Triangle<C>, plane: &C::Plane, base: Piece) -> bool {
        let [a, b, c] = [0, 1, 2].map(|corner| C::side(plane, placed.points[corner]) as i8);
        match (a + b + c).abs() {
            3 => true,
            2 => {
                let vertex = triangle.vertices[usize::from(b == 0) + 2 * usize::from(c == 0)];
                self.triangles_of(base).any(|other| other.vertices.contains(&vertex))
            }
            1 if a * b * c == 0 => {
                let side = triangle.sides[usize::from(a != 0) + 2 * usize::from(b != 0)];
                side != DIAGONAL && (self.face_across)(side) == Some(base.face)
            }
            _ => false,
        }
    }

    /// Two faces share an edge only if it is an edge of both. Otherwise one lies on the other there.
    #[inline]
    fn edge_on_diagonal(&self, a: &FaceTriangle, b: &FaceTriangle) -> Option<Contact<C>> {
        let shared_side = |a: &FaceTriangle, b: &FaceTriangle| {
            let is_shared = a.vertices.map(|vertex| b.vertices.contains(&vertex));
            (0..3).find(|&side| is_shared[side] && is_shared[(side + 1) % 3])
        };
        let (ours, theirs) = (shared_side(a, b)?, shared_side(b, a)?);
        let between = [ours, (ours + 1) % 3].map(|corner| self.points.get(a.vertices[corner] as usize));
        (a.sides[ours] == DIAGONAL || b.sides[theirs] == DIAGONAL).then_some(Contact { between, along: 0.5 })
    }
}
