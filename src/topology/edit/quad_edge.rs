//! The two operators of Guibas and Stolfi.

use super::Editor;
use super::editor::{require, require_digits};
use crate::error::Result;
use crate::model::{NO_LABEL, Point};
use crate::storage::amendments::{FaceAt, FaceRecord, HalfEdgeAt, HalfEdgeRecord, Kind, Place, VertexAt, VertexRecord};
use crate::storage::topology_page::EdgeJoin;

impl Editor<'_> {
    /// Adds to a shell an edge that touches nothing, with a face around it.
    pub fn make_edge(&mut self, shell: Place, ends: [Point; 2]) -> Result<HalfEdgeAt> {
        require_digits(Some(&self.layer.pages.record), &ends)?;
        // The records name each other, so they get their slots first and their content after.
        let (near, edge) = ((Kind::Shell, shell), HalfEdgeAt(shell));
        let blank = HalfEdgeRecord {
            origin: VertexAt(shell),
            next: edge,
            previous: edge,
            face: FaceAt(shell),
            join: EdgeJoin::Taped,
            sym: None,
            adjacent: None,
        };
        let halves: [HalfEdgeAt; 2] = [self.add(near, blank)?, self.add(near, blank)?];
        let face = self.add(near, FaceRecord { rings: vec![halves[0]], shell, label: NO_LABEL })?;
        for (end, point) in ends.into_iter().enumerate() {
            let (origin, other) = (self.add_vertex(point, halves[end])?, halves[1 - end]);
            self.set(
                halves[end],
                HalfEdgeRecord { origin, next: other, previous: other, face, sym: Some(other), ..blank },
            )?;
        }
        self.cover(face).map(|()| halves[0])
    }

    /// Refuses an edge that touches another.
    pub fn require_lone(&self, edge: HalfEdgeAt) -> Result<()> {
        let (sym, (record, face)) = (self.sym(edge)?, self.editable_records(edge)?);
        require(record.next == sym && record.previous == sym && face.rings.len() == 1, "the edge touches others")?;
        [edge, sym].into_iter().try_for_each(|half| self.require_one_fan(self.origin(half)?, 1))
    }

    pub fn kill_edge(&mut self, edge: HalfEdgeAt) -> Result<()> {
        self.require_lone(edge)?;
        let (sym, face) = (self.sym(edge)?, self.half_edge(edge)?.face);
        for vertex in [self.origin(edge)?, self.origin(sym)?] {
            self.remove_vertex(vertex)?;
        }
        self.remove(face)?;
        self.remove(edge)?;
        self.remove(sym)
    }

    /// Exchanges what follows two half-edges around their vertices. What is made or killed is that of `b`.
    pub fn splice(&mut self, a: HalfEdgeAt, b: HalfEdgeAt) -> Result<()> {
        require(a != b, "the two half-edges are one")?;
        let ((first, face), (second, other_face)) = (self.editable_records(a)?, self.editable_records(b)?);
        require(face.shell == other_face.shell, "the half-edges are of different shells")?;
        require(face.rings.len() == 1 && other_face.rings.len() == 1, "a face has holes")?;
        let star = self.star(a)?;
        let other_star = self.star(b)?;
        let point = self.point(first.origin)?;
        require(point == self.point(second.origin)?, "the half-edges leave different points")?;
        self.require_one_fan(first.origin, star.len())?;
        self.require_one_fan(second.origin, other_star.len())?;
        for &edge in star.iter().chain(&other_star) {
            self.editable_records(edge)?;
        }

        self.link(first.previous, b)?;
        self.link(second.previous, a)?;
        self.set(first.face, FaceRecord { rings: vec![a], ..face })?;
        self.set(first.origin, VertexRecord::new(point, a))?;
        let (origin, moved) = match first.origin == second.origin {
            true => (self.add_vertex(point, b)?, self.star(b)?),
            false => (first.origin, other_star),
        };
        moved.into_iter().try_for_each(|edge| self.update(edge, |record| record.origin = origin))?;
        if first.origin != second.origin {
            self.remove(second.origin)?;
        }
        if first.face == second.face {
            return self.add_face(b, &other_face).map(drop);
        }
        self.hand_over(a, first.face)?;
        self.remove(second.face)?;
        self.cover(first.face)
    }
}
