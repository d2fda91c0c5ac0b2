//! The operators of a triangulation, made of Euler's.
//!
//! | operator | steps |
//! |---|---|
//! | insert a point | MEF doubles a side, SEMV puts the point on the new edge, and MEF joins it to the third corner |
//! | delete a point | the reverse: KEF, JEKV, KEF |
//! | swap a diagonal | KEF merges the two triangles, and MEF parts them the other way |

use super::editor::{refusal, require};
use super::projection::Projection;
use super::{Editor, Growth};
use crate::error::{Error, Result};
use crate::model::Point;
use crate::storage::PageNumber;
use crate::storage::amendments::{FaceAt, HalfEdgeAt, Kind, Place, VertexAt};

impl Editor<'_> {
    /// Returns a half-edge that leaves the new vertex.
    pub fn insert_point(&mut self, face: FaceAt, point: Point) -> Result<HalfEdgeAt> {
        let first = self.face(face)?.rings.first().copied().ok_or_else(|| refusal("the face is no triangle"))?;
        let corners @ [a, b, c] = self.corners(first)?;
        self.admit(point)?;
        let view = Projection::onto(corners, point);
        let is_inside =
            [[a, b, point], [b, c, point], [c, a, point]].map(|part| view.turn(part)) == [view.turn(corners); 3];
        require(is_inside && view.turn(corners).is_ne(), "the point is not strictly inside the triangle")?;
        self.split_triangle(first, point)
    }

    /// The same, wherever the point is.
    pub fn split_triangle(&mut self, first: HalfEdgeAt, point: Point) -> Result<HalfEdgeAt> {
        let record = self.half_edge(first)?;
        let beside = self.connect(first, record.next, Growth::Face)?;
        let leaving = self.split_edge(self.sym(beside)?, point)?;
        self.connect(leaving, record.previous, Growth::Face).map(|_| leaving)
    }

    /// Returns the face that is left.
    pub fn delete_point(&mut self, vertex: VertexAt) -> Result<FaceAt> {
        let mut star = self.star(self.leaving(vertex)?)?;
        require(star.len() == 3, "the vertex does not have exactly three edges; swap the others away first")?;
        self.require_one_fan(vertex, 3)?;
        let stamp = |kind, at: Place| {
            Ok::<_, Error>(self.layer.pages.topology(PageNumber(at.page))?.stamp(kind, at.slot.into()).0)
        };
        let mut distances = Vec::new();
        for &edge in &star {
            let corners = self.corners(edge).and(self.ring(edge))?;
            require(self.origin(corners[1])? != self.origin(corners[2])?, "a triangle has a vertex twice")?;
            distances.push(stamp(Kind::Face, self.half_edge(edge)?.face.0)?.abs_diff(stamp(Kind::Vertex, vertex.0)?));
        }
        require(self.have_one_label(&star)?, "the triangles are of different semantic surfaces")?;
        // The face that was not made together with the vertex stays, so that this takes back an insertion with its ids.
        star.rotate_left((0..3).max_by_key(|&index| distances[index]).unwrap_or_default());
        self.dissolve_vertex(&star)
    }

    /// Merges the faces around a vertex with three or more edges into that of the first.
    pub fn dissolve_vertex(&mut self, star: &[HalfEdgeAt]) -> Result<FaceAt> {
        let (face, sliver) = (self.half_edge(star[0])?.face, self.sym(star[0])?);
        star[1..star.len() - 1].iter().try_for_each(|edge| self.disconnect(*edge, Growth::Face).map(drop))?;
        self.join_edges(star[0])?;
        self.disconnect(sliver, Growth::Face).map(|_| face)
    }

    /// Returns a half of the new edge.
    pub fn swap(&mut self, edge: HalfEdgeAt) -> Result<HalfEdgeAt> {
        let sym = self.sym(edge)?;
        let (corners @ [a, b, c], [.., d]) = (self.corners(edge)?, self.corners(sym)?);
        require(self.have_one_label(&[edge, sym])?, "the triangles are of different semantic surfaces")?;
        let view = Projection::onto(corners, d);
        let is_convex =
            [[b, a, d], [c, d, b], [d, c, a]].map(|triangle| view.turn(triangle)) == [view.turn(corners); 3];
        require(is_convex && view.turn(corners).is_ne(), "the two triangles are not a strictly convex quadrilateral")?;
        let [apex, other_apex] = [self.half_edge(edge)?.previous, self.half_edge(sym)?.previous];
        let far = self.origin(other_apex)?;
        for other in self.uses(self.origin(apex)?)? {
            let record = self.half_edge(other)?;
            let is_joined = self.origin(record.next)? == far || self.origin(record.previous)? == far;
            require(!is_joined, "the other diagonal is an edge already")?;
        }
        self.flip(edge)
    }

    /// The same, whatever the shape of the triangles.
    pub fn flip(&mut self, edge: HalfEdgeAt) -> Result<HalfEdgeAt> {
        let apexes = [self.half_edge(edge)?.previous, self.half_edge(self.sym(edge)?)?.previous];
        self.disconnect(edge, Growth::Face)?;
        self.connect(apexes[0], apexes[1], Growth::Face)
    }

    /// The points of a triangle that may be changed, from that of this half-edge on.
    fn corners(&self, first: HalfEdgeAt) -> Result<[Point; 3]> {
        let (record, face) = self.editable_records(first)?;
        let is_triangle = face.rings.len() == 1 && record.next != first && self.next(record.next)? == record.previous;
        require(is_triangle, "a face is no triangle")?;
        let [a, b, c] = [first, record.next, record.previous].map(|edge| self.point(self.origin(edge)?));
        Ok([a?, b?, c?])
    }

    fn have_one_label(&self, edges: &[HalfEdgeAt]) -> Result<bool> {
        let labels: Vec<_> = edges.iter().map(|edge| self.label(self.half_edge(*edge)?.face)).collect::<Result<_>>()?;
        Ok(labels.iter().all(|label| *label == labels[0]))
    }
}
