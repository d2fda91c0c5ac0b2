//! The Euler operators. Each keeps V − E + F − R = 2 (S − G).
//!
//! That counts vertices, edges, faces, inner rings, shells and handles. In an operator's name, M is for make, K for
//! kill, S for split, J for join and H for handle: MEF makes an edge and a face, and KEF takes that back.

use super::Editor;
use super::editor::{refusal, require};
use super::projection::Projection;
use crate::error::Result;
use crate::model::Point;
use crate::storage::amendments::{FaceRecord, HalfEdgeAt, HalfEdgeRecord, VertexAt};
use crate::storage::topology_page::EdgeJoin;

/// What a new edge between two vertices brings with it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Growth {
    /// MEF and KEF.
    Face,
    /// MEHKF and KEHMF.
    Handle,
}

impl Editor<'_> {
    /// MEF or MEHKF: an edge between the vertices that two half-edges leave. Returns its half that comes
    /// before `a`. A new face is that of `a`; the face that is killed is that of `b`.
    pub fn connect(&mut self, a: HalfEdgeAt, b: HalfEdgeAt, growth: Growth) -> Result<HalfEdgeAt> {
        let (first, mut face) = self.editable_records(a)?;
        let (second, other_face) = self.editable_records(b)?;
        require(first.origin != second.origin, "the half-edges leave the same vertex")?;
        let ring = self.ring(a)?;
        if growth == Growth::Face {
            require(ring.contains(&b), "the half-edges are of different rings")?;
        } else {
            require(first.face != second.face, "the half-edges are of the same face")?;
            require(face.shell == other_face.shell, "the half-edges are of different shells")?;
            require(face.rings.len() == 1 && other_face.rings.len() == 1, "a face has holes")?;
        }
        let index = self.ring_index(&face, &ring);
        let there = self.insert_after(first.previous, first.origin)?;
        let back = self.insert_after(second.previous, second.origin)?;
        self.tape(there, back)?;
        self.link(there, b)?;
        self.link(back, a)?;
        if growth == Growth::Handle {
            self.hand_over(a, first.face)?;
            self.remove(second.face)?;
            return self.cover(first.face).map(|()| back);
        }
        if ring.iter().take_while(|edge| **edge != b).any(|edge| *edge == face.rings[index]) {
            face.rings[index] = there;
        }
        let new = self.add_face(back, &face)?;
        let mut rings = vec![back];
        let split_ring = face.rings[index];
        for hole in face.rings.split_off(1) {
            let moves = hole != split_ring && self.encloses(back, hole)?;
            if moves { &mut rings } else { &mut face.rings }.push(hole);
        }
        rings[1..].iter().try_for_each(|hole| self.hand_over(*hole, new))?;
        self.set(new, FaceRecord { rings, ..face })?;
        self.set(first.face, face).map(|()| back)
    }

    /// KEF or KEHMF. The face that is killed is that of `edge`. Returns the half-edge that followed it.
    pub fn disconnect(&mut self, edge: HalfEdgeAt, growth: Growth) -> Result<HalfEdgeAt> {
        let sym = self.sym(edge)?;
        let (back, face) = self.editable_records(edge)?;
        let (there, mut other_face) = self.editable_records(sym)?;
        require(back.next != sym && there.next != edge, "the edge is the only one at an end of it")?;
        require(back.next != edge && there.next != sym, "the edge is all of a ring")?;
        let (ring, other_ring) = (self.ring(edge)?, self.ring(sym)?);
        if growth == Growth::Face {
            require(back.face != there.face, "the edge has the same face on both sides")?;
        } else {
            require(back.face == there.face, "the edge has different faces on its sides")?;
            require(face.rings.len() == 1, "the face has holes")?;
        }
        let (index, other_index) = (self.ring_index(&face, &ring), self.ring_index(&other_face, &other_ring));
        self.set_leaving(back.origin, there.next)?;
        self.set_leaving(there.origin, back.next)?;
        self.link(there.previous, back.next)?;
        self.link(back.previous, there.next)?;
        if growth == Growth::Handle {
            self.set(back.face, FaceRecord { rings: vec![back.next], ..face })?;
            self.add_face(there.next, &face)?;
        } else {
            if other_face.rings[other_index] == sym {
                other_face.rings[other_index] = back.next;
            }
            let mut taken = face.rings;
            taken.remove(index);
            taken.iter().chain([&back.next]).try_for_each(|first| self.hand_over(*first, there.face))?;
            // A face that filled a hole of the killed one gets its outer ring, which stays first.
            let place = if index == 0 { other_face.rings.len() } else { 0 };
            other_face.rings.splice(place..place, taken);
            self.set(there.face, other_face)?;
            self.remove(back.face)?;
            self.cover(there.face)?;
        }
        self.remove(edge)?;
        self.remove(sym).map(|()| back.next)
    }

    /// SEMV. Returns the half-edge that leaves the new vertex and follows `edge`.
    pub fn split_edge(&mut self, edge: HalfEdgeAt, point: Point) -> Result<HalfEdgeAt> {
        let (record, _) = self.editable_records(edge)?;
        let sym = (record.join != EdgeJoin::Open).then(|| self.sym(edge)).transpose()?;
        let faces = [Some(record), sym.map(|sym| self.editable_records(sym)).transpose()?.map(|(record, _)| record)];
        self.admit(point)?;
        let onwards = self.insert_after(edge, record.origin)?;
        let vertex = self.add_vertex(point, onwards)?;
        self.update(onwards, |record| record.origin = vertex)?;
        if let Some(sym) = sym {
            let backwards = self.insert_after(sym, vertex)?;
            self.tape(edge, backwards)?;
            self.tape(onwards, sym)?;
        } else {
            self.record().counts.open_edges += 1;
        }
        faces.into_iter().flatten().try_for_each(|record| self.cover(record.face)).map(|()| onwards)
    }

    /// JEKV: kills a half-edge and the vertex that it leaves. Returns the one before, which takes its place.
    pub fn join_edges(&mut self, onwards: HalfEdgeAt) -> Result<HalfEdgeAt> {
        let (HalfEdgeRecord { origin: vertex, previous: edge, next, join, .. }, _) = self.editable_records(onwards)?;
        let is_open = join == EdgeJoin::Open && self.half_edge(edge)?.join == EdgeJoin::Open;
        let back = (!is_open).then(|| self.sym(onwards)).transpose()?;
        let back = back.map(|sym| self.editable_records(sym).map(|(record, _)| [sym, record.next])).transpose()?;
        let has_two =
            back.map_or(Ok(true), |[sym, last]| self.sym(edge).map(|edge_sym| edge_sym == last && edge != sym))?;
        require(has_two, "the vertex does not have exactly two edges")?;
        require(self.origin(edge)? != self.origin(next)?, "the two edges have the same other end")?;
        self.require_one_fan(vertex, 1 + usize::from(!is_open))?;
        self.remove_vertex(vertex)?;
        self.unlink(onwards)?;
        match back {
            Some([sym, backwards]) => self.unlink(backwards).and_then(|()| self.tape(edge, sym))?,
            None => self.record().counts.open_edges -= 1,
        }
        Ok(edge)
    }

    /// MEV: the half-edges from `first` on, counter-clockwise and short of `stop`, move to a new vertex, which
    /// a new edge joins to the old.
    pub fn split_vertex(&mut self, first: HalfEdgeAt, stop: HalfEdgeAt, point: Point) -> Result<VertexAt> {
        let (old, star) = (self.origin(first)?, self.star(first)?);
        let count = star.iter().position(|edge| *edge == stop).filter(|count| *count > 0);
        let moved = &star[..count.ok_or_else(|| refusal("the half-edges do not part a star"))?];
        self.admit(point)?;
        let vertex = self.add_vertex(point, first)?;
        moved.iter().try_for_each(|edge| self.update(*edge, |record| record.origin = vertex))?;
        self.set_leaving(old, stop)?;
        let (down, up) = (self.insert_after(self.sym(first)?, vertex)?, self.insert_after(self.sym(stop)?, old)?);
        self.tape(down, up)?;
        moved.iter().chain([&down]).try_for_each(|edge| self.cover(self.half_edge(*edge)?.face)).map(|()| vertex)
    }

    /// Whether a hole lies inside a ring, as seen across their face.
    fn encloses(&self, ring: HalfEdgeAt, hole: HalfEdgeAt) -> Result<bool> {
        let points = |first| self.ring(first)?.into_iter().map(|edge| self.point(self.origin(edge)?)).collect();
        let [ring, hole]: [Result<Vec<Point>>; 2] = [ring, hole].map(points);
        let (ring, hole) = (ring?, hole?);
        let projection = Projection::across(&ring, &hole);
        // A hole may touch the ring, and a point on it says nothing.
        Ok(hole.iter().find_map(|point| projection.is_inside(&ring, *point)).unwrap_or(false))
    }
}
