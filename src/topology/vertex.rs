//! Vertices.

use std::collections::HashSet;

use super::ids::Locator;
use super::iterate::fallible;
use super::pinned::{Pinned, stale_id};
use super::{HalfEdge, Layer, VertexId};
use crate::error::Result;
use crate::model::{Attributes, Point};

/// A point of one geometry, shared by all of its faces and solids that meet there.
#[derive(Clone)]
pub struct Vertex<'a> {
    pub(super) pin: Pinned<'a>,
    pub(super) slot: usize,
}

impl<'a> Vertex<'a> {
    pub(super) fn find(layer: &'a Layer, at: Locator) -> Result<Self> {
        let pin = Pinned::find(layer, at, |columns| columns.own_vertices())?;
        if at.mirrored { Err(stale_id(layer)) } else { Ok(Self { pin, slot: at.slot.into() }) }
    }

    /// The id to keep.
    pub fn id(&self) -> VertexId {
        let columns = self.pin.columns();
        VertexId(match self.slot.checked_sub(columns.own_vertices()) {
            Some(guest) => self.pin.locate_address(columns.guests[guest].get(), false),
            None => self.pin.locate(self.slot, false),
        })
    }

    /// Where it is, exactly as imported. A template's vertices are in the template's coordinates.
    pub fn point(&self) -> Point {
        let columns = self.pin.columns();
        let patch = columns.patch_of_vertex(self.slot);
        columns.frame(patch).point(columns.points(patch, self.slot..self.slot + 1).next().unwrap_or_default())
    }

    /// The stored half-edges that leave it, in all the cells around it.
    ///
    /// They are found by walking over edges and through faces, so faces that meet the others in
    /// nothing but this point are left out. [`HalfEdge::star`] turns around it within one cell.
    pub fn star(&self) -> impl Iterator<Item = Result<HalfEdge<'a>>> + use<'a> {
        let (columns, layer, vertex) = (self.pin.columns(), self.pin.layer, self.id());
        let patch = columns.patch_of_vertex(self.slot);
        let leaving = |slot: &usize| usize::from(columns.origins[*slot].to_native()) == self.slot;
        let first =
            columns.half_edges_of_patch(patch).find(leaving).filter(|_| columns.patches[patch].kind.has_faces());
        let mut pending = Vec::from_iter(first.map(|slot| HalfEdge::new(self.pin.clone(), slot, false).id()));
        let mut seen: HashSet<_> = pending.iter().copied().collect();
        fallible(move || {
            let Some(edge) = pending.pop().map(|id| layer.half_edge(id)).transpose()? else { return Ok(None) };
            for other in edge.clone().on_edge().chain(edge.clone().prev_f()?.on_edge()).chain([edge.clone().adjacent()])
            {
                let other = other?;
                let leaving = if other.vertex()?.id() == vertex { other } else { other.next_f()? };
                if !leaving.is_exterior() && seen.insert(leaving.id()) {
                    pending.push(leaving.id());
                }
            }
            Ok(Some(edge))
        })
    }

    /// What [`Transaction::set_attributes`](crate::Transaction::set_attributes) has put on it.
    pub fn attributes(&self) -> Result<Attributes> {
        self.pin.layer.attributes_of(self.id())
    }
}
