//! Joining cells along a face, parting them, and moving their vertices.

use std::collections::BTreeSet;

use super::editor::{refusal, require};
use super::{Editor, Reach};
use crate::error::Result;
use crate::model::{Point, Space};
use crate::storage::amendments::{Entry, FaceAt, HalfEdgeAt, HalfEdgeRecord, Kind, VertexAt, VertexRecord};
use crate::topology::ids::exterior_note_keys;
use crate::topology::{Face, HalfEdge, Vertex};

/// A half-edge, and the point that it leaves.
struct Corner {
    edge: HalfEdgeAt,
    point: Point,
}

type Ring = Vec<Corner>;

impl Editor<'_> {
    pub fn join(&mut self, a: FaceAt, b: FaceAt) -> Result<()> {
        let faces = [Face::at(&self.layer, a)?, Face::at(&self.layer, b)?];
        require(faces[0].cell()? != faces[1].cell()?, "the faces are of the same cell")?;
        let mut rings: [Vec<Ring>; 2] = Default::default();
        for (face, rings) in faces.iter().zip(&mut rings) {
            let geometry = face.geometry()?;
            require(!geometry.feature().head.is_template, "a template cannot be edited")?;
            require(geometry.space() == Space::Solid, "a 2D polygon has no cell behind it")?;
            require(face.half_edge()?.adjacent()?.is_exterior(), "a face is joined to another cell already")?;
            let corner = |edge: Result<HalfEdge>| {
                edge.and_then(|edge| Ok(Corner { edge: edge.place(), point: edge.vertex()?.point() }))
            };
            *rings = face.rings().map(|first| first?.ring().map(corner).collect()).collect::<Result<_>>()?;
        }
        drop(faces);
        let pairs =
            mirrored(rings).ok_or_else(|| refusal("the faces do not have the same rings in opposite directions"))?;
        self.record().has_joins = true;
        let edges = pairs.as_flattened().iter().map(|edge| (Kind::HalfEdge, edge.0));
        let records = edges.chain([(Kind::Face, a.0), (Kind::Face, b.0)]);
        for key in records.flat_map(|(kind, place)| exterior_note_keys(kind, place)) {
            self.writer.put_note(&mut self.layer.pages.record, key, None)?;
        }
        pairs.into_iter().try_for_each(|[here, there]| {
            self.set_adjacent(here, Some(there))?;
            self.set_adjacent(there, Some(here))
        })
    }

    pub fn part(&mut self, face: FaceAt) -> Result<()> {
        require(!Face::at(&self.layer, face)?.geometry()?.feature().head.is_template, "a template cannot be edited")?;
        let edges: Vec<_> =
            Face::at(&self.layer, face)?.half_edges().map(|edge| Ok(edge?.place())).collect::<Result<_>>()?;
        for edge in edges {
            let beyond = self.half_edge(edge)?.adjacent.ok_or_else(|| refusal("the face is joined to no other"))?;
            self.set_adjacent(edge, None)?;
            self.set_adjacent(beyond, None)?;
        }
        Ok(())
    }

    /// The same corner of each cell that is joined to its own goes with it.
    pub fn move_with_neighbours(&mut self, vertex: VertexAt, point: Point) -> Result<()> {
        let (mut all, mut pending) = (BTreeSet::from([vertex]), vec![vertex]);
        while let Some(vertex) = pending.pop() {
            self.focus(Reach::Points, |layer| Vertex::at(layer, vertex)?.geometry())?;
            self.admit(point)?;
            for edge in self.uses(vertex)? {
                if let Some(beyond) = self.half_edge(edge)?.adjacent {
                    let twin = self.origin(self.next(beyond)?)?;
                    pending.extend(all.insert(twin).then_some(twin));
                }
            }
        }
        all.into_iter().try_for_each(|vertex| {
            self.focus(Reach::Points, |layer| Vertex::at(layer, vertex)?.geometry())?;
            self.move_vertex(vertex, point)
        })
    }

    pub fn move_vertex(&mut self, vertex: VertexAt, point: Point) -> Result<()> {
        let uses = self.uses(vertex)?;
        let leaving = *uses.first().ok_or_else(|| self.layer.pages.damaged("a vertex is in no face"))?;
        self.lose_point(self.point(vertex)?, Some(point))?;
        self.gain_point(point)?;
        self.set(vertex, VertexRecord::new(point, leaving))?;
        uses.into_iter().try_for_each(|edge| self.cover(self.half_edge(edge)?.face))
    }

    fn set_adjacent(&mut self, edge: HalfEdgeAt, adjacent: Option<HalfEdgeAt>) -> Result<()> {
        self.amend(edge, Entry::Changed(HalfEdgeRecord { adjacent, ..self.half_edge(edge)? }))
    }
}

/// The half-edges of two faces in pairs, if each ring of one is a ring of the other, reversed.
fn mirrored([rings, mut unmatched]: [Vec<Ring>; 2]) -> Option<Vec<[HalfEdgeAt; 2]>> {
    let mut pairs = Vec::new();
    for ring in rings {
        let count = ring.len();
        let fits = |other: &Ring, shift: usize| {
            (0..count).all(|step| other[(shift + count - step) % count].point == ring[step].point)
        };
        let shift_of = |other: &Ring| (0..count).find(|shift| other.len() == count && fits(other, *shift));
        let (index, shift) = unmatched.iter().enumerate().find_map(|(index, other)| Some((index, shift_of(other)?)))?;
        let other = unmatched.swap_remove(index);
        pairs.extend((0..count).map(|step| [ring[step].edge, other[(shift + 2 * count - step - 1) % count].edge]));
    }
    unmatched.is_empty().then_some(pairs)
}
