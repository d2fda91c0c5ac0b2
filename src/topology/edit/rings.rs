//! What the operators are made of: reading rings and stars, and relinking half-edges.

use super::Editor;
use super::editor::{refusal, require};
use crate::error::Result;
use crate::model::Point;
use crate::storage::amendments::{FaceAt, FaceRecord, HalfEdgeAt, HalfEdgeRecord, Kind, VertexAt, VertexRecord};
use crate::storage::topology_page::EdgeJoin;
use crate::topology::{HalfEdge, Vertex};

impl Editor<'_> {
    pub fn next(&self, edge: HalfEdgeAt) -> Result<HalfEdgeAt> {
        Ok(HalfEdge::at(&self.layer, edge)?.next_f()?.place())
    }

    pub fn origin(&self, edge: HalfEdgeAt) -> Result<VertexAt> {
        Ok(self.half_edge(edge)?.origin)
    }

    /// The other half of a taped edge.
    pub fn sym(&self, edge: HalfEdgeAt) -> Result<HalfEdgeAt> {
        let record = self.half_edge(edge)?;
        let sym = record.sym.filter(|_| record.join == EdgeJoin::Taped);
        sym.ok_or_else(|| refusal("an edge is open, misoriented or not manifold"))
    }

    /// The half-edges of a ring, from this one on.
    pub fn ring(&self, first: HalfEdgeAt) -> Result<Vec<HalfEdgeAt>> {
        HalfEdge::at(&self.layer, first)?.ring().map(|edge| Ok(edge?.place())).collect()
    }

    /// The half-edges that leave a vertex, counter-clockwise from this one on. All must be taped.
    pub fn star(&self, first: HalfEdgeAt) -> Result<Vec<HalfEdgeAt>> {
        let (mut star, mut here) = (Vec::new(), first);
        while star.is_empty() || here != first {
            star.push(here);
            here = self.sym(self.half_edge(here)?.previous)?;
            if star.len() > 1 && here == star[star.len() / 2] {
                return Err(self.layer.pages.damaged("a cycle of half-edges never closes"));
            }
        }
        Ok(star)
    }

    /// All the half-edges that leave a vertex. Unless its geometry is known to be a manifold, this
    /// searches all of that.
    pub(super) fn uses(&self, vertex: VertexAt) -> Result<Vec<HalfEdgeAt>> {
        if self.focus.is_manifold {
            return self.star(self.leaving(vertex)?);
        }
        let mut uses = Vec::new();
        for patch in self.geometry()?.patches() {
            let patch = patch?;
            let (pin, columns) = (&patch.pin, patch.pin.columns());
            let packed = |slot: usize| Vertex { pin: pin.clone(), slot }.place();
            let is_ghost = || columns.ghosts.iter().any(|ghost| pin.page.place(ghost.get()) == vertex.0);
            if pin.page.number.0 == vertex.0.page || pin.page.amendments().is_some() || is_ghost() {
                let origin = |slot: usize| match pin.page.amended::<HalfEdgeAt>(slot) {
                    Some(record) => record.origin,
                    None => packed(columns.origins[slot].to_native().into()),
                };
                let leaving = patch.slots(Kind::HalfEdge).filter(|slot| origin(*slot) == vertex);
                uses.extend(leaving.map(|slot| HalfEdgeAt(pin.place(slot))));
            }
        }
        Ok(uses)
    }

    /// Refuses a vertex that other half-edges leave than the `count` that turn around it.
    pub(super) fn require_one_fan(&self, vertex: VertexAt, count: usize) -> Result<()> {
        let is_alone = self.focus.is_manifold || self.uses(vertex)?.len() == count;
        require(is_alone, "the vertex also belongs to another cell, or to faces that touch only there")
    }

    /// The records of a half-edge and of its face. It refuses a face whose rings may not be changed.
    pub(super) fn editable_records(&self, edge: HalfEdgeAt) -> Result<(HalfEdgeRecord, FaceRecord)> {
        let record = self.half_edge(edge)?;
        require(record.adjacent.is_none(), "a face is joined to another cell; part them first")?;
        Ok((record, self.face(record.face)?))
    }

    /// Which of a face's rings this is.
    pub(super) fn ring_index(&self, face: &FaceRecord, ring: &[HalfEdgeAt]) -> usize {
        face.rings.iter().position(|first| ring.contains(first)).unwrap_or_default()
    }

    pub(super) fn link(&mut self, from: HalfEdgeAt, to: HalfEdgeAt) -> Result<()> {
        // Both are read first: a packed record is spelled out from its neighbours.
        let (mut before, mut after) = (self.half_edge(from)?, self.half_edge(to)?);
        before.next = to;
        after.previous = from;
        if from == to {
            return self.set(from, HalfEdgeRecord { previous: from, ..before });
        }
        self.set(from, before)?;
        self.set(to, after)
    }

    pub(super) fn tape(&mut self, a: HalfEdgeAt, b: HalfEdgeAt) -> Result<()> {
        self.update(a, |record| *record = HalfEdgeRecord { join: EdgeJoin::Taped, sym: Some(b), ..*record })?;
        self.update(b, |record| *record = HalfEdgeRecord { join: EdgeJoin::Taped, sym: Some(a), ..*record })
    }

    /// Adds an open half-edge to the ring of another, after it.
    pub(super) fn insert_after(&mut self, before: HalfEdgeAt, origin: VertexAt) -> Result<HalfEdgeAt> {
        let old = self.half_edge(before)?;
        let record =
            HalfEdgeRecord { origin, previous: before, join: EdgeJoin::Open, sym: None, adjacent: None, ..old };
        let new = self.add((Kind::HalfEdge, before.0), record)?;
        self.link(before, new)?;
        self.link(new, old.next).map(|()| new)
    }

    /// Takes a half-edge out of its ring, which must have others.
    pub(super) fn unlink(&mut self, edge: HalfEdgeAt) -> Result<()> {
        let HalfEdgeRecord { previous, next, face, .. } = self.half_edge(edge)?;
        let mut record = self.face(face)?;
        record.rings.iter_mut().filter(|first| **first == edge).for_each(|first| *first = next);
        self.set(face, record)?;
        self.link(previous, next)?;
        self.remove(edge)
    }

    pub(super) fn add_vertex(&mut self, point: Point, leaving: HalfEdgeAt) -> Result<VertexAt> {
        self.gain_point(point)?;
        self.add((Kind::HalfEdge, leaving.0), VertexRecord::new(point, leaving))
    }

    pub(super) fn remove_vertex(&mut self, vertex: VertexAt) -> Result<()> {
        self.lose_point(self.point(vertex)?, None)?;
        self.remove(vertex)
    }

    /// Gives a ring to a face.
    pub(super) fn hand_over(&mut self, first: HalfEdgeAt, face: FaceAt) -> Result<()> {
        self.ring(first)?.into_iter().try_for_each(|edge| self.update(edge, |record| record.face = face))
    }

    /// Makes a ring a new face with the shell and the label of another.
    pub(super) fn add_face(&mut self, first: HalfEdgeAt, like: &FaceRecord) -> Result<FaceAt> {
        let face = self.add((Kind::HalfEdge, first.0), FaceRecord { rings: vec![first], ..*like })?;
        self.hand_over(first, face)?;
        self.cover(face).map(|()| face)
    }
}
