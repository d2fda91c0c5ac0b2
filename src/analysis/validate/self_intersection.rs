//! Rule 306: the triangles of a surface meet only in the vertices and the edges that they share.
//!
//! 1. A box tree gives the pairs of pieces, of different faces, whose boxes meet.
//! 2. A face that stays on one side of the other's plane, but for what the two share, is clear. So is such a triangle.
//! 3. The remaining triangles are tested in pairs, exactly, by [`contact`].

use std::ops::ControlFlow;

use super::Code;
use super::findings::{Findings, between};
use super::manifold::Manifold;
use super::pieces::{DIAGONAL, FaceTriangle, Piece, Pieces};
use crate::exact::{Coordinate, Point3};
use crate::geom3d::{Box3, Contact, Triangle, contact};
use crate::spill::Column;

pub(super) fn find_self_intersections<C: Coordinate>(
    mesh: &mut Pieces,
    manifold: &Manifold,
    points: &Column<Point3<C>>,
    findings: &mut Findings,
) {
    let search = Search { triangles: &mesh.triangles, bounds: &mesh.bounds, points, manifold };
    let _ = mesh.boxes.pairs(|a, b| {
        let [first, second] = [a, b].map(|bounds| (mesh.pieces.get(bounds.item as usize), bounds));
        // The larger flat piece makes the better filter for the other's triangles.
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

struct Search<'a, C> {
    triangles: &'a Column<FaceTriangle>,
    points: &'a Column<Point3<C>>,
    bounds: &'a Column<Box3>,
    manifold: &'a Manifold,
}

impl<C: Coordinate> Search<'_, C> {
    #[inline(always)]
    fn placed(&self, triangle: &FaceTriangle) -> Triangle<C> {
        let [a, b, c] = triangle.vertices;
        let point = |vertex: u32| self.points.get(vertex as usize);
        Triangle { vertices: triangle.vertices, points: [point(a), point(b), point(c)] }
    }

    fn contact(&self, base: Piece, base_box: &Box3, probe: Piece) -> Option<Contact<C>> {
        let plane = self.plane_of(base);
        if plane.is_some_and(|plane| self.ring_stays_clear(probe, &plane, base))
            || self.plane_of(probe).is_some_and(|plane| self.ring_stays_clear(base, &plane, probe))
        {
            return None;
        }
        for index in self.meeting(probe, base_box) {
            let triangle = self.triangles.get(index);
            let placed = self.placed(&triangle);
            if plane.is_some_and(|plane| self.stays_clear(&triangle, &placed, &plane, base)) {
                continue;
            }
            for other in self.meeting(base, &self.bounds.get(index)).map(|near| self.triangles.get(near)) {
                let found = self.edge_on_diagonal(&triangle, &other).or_else(|| contact(&placed, &self.placed(&other)));
                if found.is_some() {
                    return found;
                }
            }
        }
        None
    }

    /// The triangles of a piece whose boxes meet another. A mask first: which do is too hard to predict.
    #[inline(always)]
    fn meeting(&self, piece: Piece, target: &Box3) -> impl Iterator<Item = usize> + use<C> {
        let all = piece.triangles();
        debug_assert!(all.len() <= u32::BITS as usize, "the mask has a bit for each triangle");
        let mut mask = 0u32;
        for index in all.clone().rev() {
            mask = mask << 1 | u32::from(self.bounds.read(index, |bounds| bounds.meets(target)));
        }
        std::iter::from_fn(move || {
            let index = (mask != 0).then(|| all.start + mask.trailing_zeros() as usize);
            mask &= mask.wrapping_sub(1);
            index
        })
    }

    #[inline(always)]
    fn plane_of(&self, piece: Piece) -> Option<C::Plane> {
        if piece.is_flat() {
            Some(C::plane(self.placed(&self.triangles.get(piece.triangles().start)).points))
        } else {
            None
        }
    }

    /// Whether a whole face stays on one side of a flat piece's plane, but for a vertex or an edge
    /// that it shares with that face. This settles most pairs of a building's faces.
    #[inline]
    fn ring_stays_clear(&self, probe: Piece, plane: &C::Plane, base: Piece) -> bool {
        let Some(ring) = probe.ring() else { return false };
        let vertex = |half_edge: usize| self.manifold.half_edges.get(half_edge).vertex;
        let mut sum = 0i32;
        // A bit for each corner.
        let mut on_plane = 0u32;
        for half_edge in ring.clone().rev() {
            let side = C::side(plane, self.points.get(vertex(half_edge) as usize)) as i32;
            sum += side;
            on_plane = on_plane << 1 | u32::from(side == 0);
        }
        let (count, first) = (on_plane.count_ones(), on_plane.trailing_zeros() as usize);
        let edge_on_plane = on_plane & (on_plane >> 1 | on_plane << (ring.len() - 1));
        sum.unsigned_abs() + count == ring.len() as u32
            && match count {
                0 => true,
                1 => self.has_vertex(base, vertex(ring.start + first)),
                2 if edge_on_plane != 0 => {
                    self.manifold.face_across(ring.start + edge_on_plane.trailing_zeros() as usize) == Some(base.face)
                }
                _ => false,
            }
    }

    fn has_vertex(&self, piece: Piece, vertex: u32) -> bool {
        let has = |[a, b, c]: [u32; 3]| (a == vertex) | (b == vertex) | (c == vertex);
        self.triangles.range(piece.triangles()).any(|triangle| has(triangle.vertices))
    }

    /// The same for one triangle.
    #[inline]
    fn stays_clear(&self, triangle: &FaceTriangle, placed: &Triangle<C>, plane: &C::Plane, base: Piece) -> bool {
        let [a, b, c] = [0, 1, 2].map(|corner| C::side(plane, placed.points[corner]) as i8);
        match (a + b + c).abs() {
            3 => true,
            2 => self.has_vertex(base, triangle.vertices[usize::from(b == 0) + 2 * usize::from(c == 0)]),
            1 if a * b * c == 0 => {
                let side = triangle.sides[usize::from(a != 0) + 2 * usize::from(b != 0)];
                side != DIAGONAL && self.manifold.face_across(side as usize) == Some(base.face)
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
