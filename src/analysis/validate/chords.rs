//! Rule 303, where the links cannot show it: an edge runs across a face, between two of its corners.
//!
//! The surface branches there as it does at an edge of three faces. Such a surface always breaks a
//! later rule too, so this is looked for only when one has been broken.

use super::Code;
use super::findings::{Findings, between};
use super::manifold::Manifold;
use super::pieces::{DIAGONAL, FaceTriangle, Pieces};
use crate::exact::{Coordinate, FlatCoordinate, Point3, dominant_axis, drop_axis};
use crate::spill::Column;
use crate::topology::EdgeJoin;
use crate::topology::build::Link;

pub(super) fn find_chords<C: Coordinate>(
    mesh: &Pieces,
    manifold: &Manifold,
    points: &Column<Point3<C>>,
    findings: &mut Findings,
) {
    let Manifold { half_edges, links, .. } = manifold;
    // A vertex, a face and a triangle of that, for each corner. Sorted, they give the triangles around a vertex.
    let mut corners = Column::<[u32; 3]>::new(half_edges.memory());
    for piece in mesh.pieces.iter() {
        for triangle in piece.triangles() {
            corners.extend(mesh.triangles.get(triangle).vertices.map(|vertex| [vertex, piece.face, triangle as u32]));
        }
    }
    corners.sort_by_key(|corner| *corner);
    let first = |vertex: u32, face: u32| corners.partition_point(|corner| corner < [vertex, face, 0]);
    let around = |vertex: u32| first(vertex, 0)..first(vertex + 1, 0);
    let is_first_on_edge = |(number, link): (u32, Link)| link.join() == EdgeJoin::Open || number < link.half_edge();
    for (edge, _) in half_edges.iter().zip((0..).zip(links.iter())).filter(|(_, link)| is_first_on_edge(*link)) {
        let ends = [edge.vertex, half_edges.get(edge.next as usize).vertex];
        // Looking from the end with fewer triangles keeps a large fan from taking quadratic time.
        let [from, to] = ends.map(|vertex| (around(vertex).len(), points.get(vertex as usize), vertex));
        let (from, to) = (from.min(to).2, from.max(to).2);
        let has_both = |face: u32| first(to, face) < first(to, face + 1);
        let crossed = corners.range(around(from)).find(|&[_, face, triangle]| {
            face != edge.face && runs_into(mesh.triangles.get(triangle as usize), [from, to], points) && has_both(face)
        });
        if let Some([_, face, _]) = crossed {
            let middle = between(ends.map(|vertex| points.get(vertex as usize)), 0.5);
            findings.add(Code::NonManifoldCase, Some(face), Some(middle), || {
                format!("an edge of face {} runs across the face", edge.face)
            });
        }
    }
}

/// Whether the way from a corner of a triangle to another vertex starts in the interior of its face.
fn runs_into<C: Coordinate>(triangle: FaceTriangle, [from, to]: [u32; 2], points: &Column<Point3<C>>) -> bool {
    let corner = triangle.vertices.iter().position(|vertex| *vertex == from).unwrap_or_default();
    let corners = [0, 1, 2].map(|step| points.get(triangle.vertices[(corner + step) % 3] as usize));
    let plane = C::plane(corners);
    let target = points.get(to as usize);
    let axis = dominant_axis::<C>(&plane).unwrap_or_default();
    let [a, b, c] = corners.map(|point| drop_axis(point, axis));
    let flat_target = drop_axis(target, axis);
    let is_within = |start, end, side: usize| match C::Flat::orient(start, end, flat_target) {
        std::cmp::Ordering::Equal => triangle.sides[side % 3] == DIAGONAL,
        turn => turn == C::Flat::orient(a, b, c),
    };
    C::side(&plane, target).is_eq() && is_within(a, b, corner) && is_within(c, a, corner + 2)
}
