//! Rule 306: the triangles of a surface meet only in the vertices and the edges that they share.

use std::ops::ControlFlow;

use super::Code;
use super::findings::{Findings, between};
use super::mesh::{DIAGONAL, FaceTriangle, Mesh, Piece, box_around};
use crate::exact::{Coordinate, Point3};
use crate::scratch::Column;
use crate::space::{Box3, Contact, Triangle, contact};

/// `face_across` gives the face that a half-edge is taped to.
pub(super) fn find_self_intersections<C: Coordinate>(
    mesh: &mut Mesh,
    points: &Column<Point3<C>>,
    face_across: impl Fn(u32) -> Option<u32>,
    findings: &mut Findings,
) {
    let search = Search { triangles: &mesh.triangles, points, shift: mesh.shift, face_across };
    let _ = mesh.boxes.pairs(|a, b| {
        let [first, second] = [a, b].map(|bounds| (mesh.pieces.get(bounds.item as usize), bounds));
        // The larger flat piece makes the better sieve for the other's triangles.
        let rank = |piece: Piece| (piece.is_flat(), piece.triangles().len());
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

struct Search<'a, C, F> {
    triangles: &'a Column<FaceTriangle>,
    points: &'a Column<Point3<C>>,
    shift: u32,
    face_across: F,
}

impl<C: Coordinate, F: Fn(u32) -> Option<u32>> Search<'_, C, F> {
    fn triangles_of(&self, piece: Piece) -> impl Iterator<Item = FaceTriangle> {
        self.triangles.range(piece.triangles())
    }

    #[inline]
    fn placed(&self, triangle: &FaceTriangle) -> Triangle<C> {
        let ([a, b, c], point) = (triangle.vertices, |vertex: u32| self.points.get(vertex as usize));
        Triangle { vertices: triangle.vertices, points: [point(a), point(b), point(c)] }
    }

    fn contact(&self, base: Piece, base_box: &Box3, probe: Piece) -> Option<Contact<C>> {
        let plane = base.is_flat().then(|| C::plane(self.placed(&self.triangles.get(base.triangles().start)).points));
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
