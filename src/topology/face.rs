//! Faces.

use super::ids::Locator;
use super::iterate::{expand, fallible};
use super::pinned::{Pinned, PinnedPatch};
use super::{Cell, FaceId, Geometry, HalfEdge, Layer};
use crate::error::{ErrorKind, Result};
use crate::model::{Attributes, NO_LABEL};
use crate::storage::topology_page::{Columns, Cut};

/// A polygon, with its holes, as one cell sees it.
#[derive(Clone)]
pub struct Face<'a> {
    /// The page where the face starts.
    pub(super) pin: Pinned<'a>,
    pub(super) slot: usize,
    pub(super) mirrored: bool,
}

fn count(columns: &Columns) -> usize {
    columns.face_ends.len()
}

impl<'a> Face<'a> {
    pub(super) fn find(layer: &'a Layer, at: Locator) -> Result<Self> {
        Self::containing(Pinned::find(layer, at, count)?, at.slot.into(), at.mirrored)
    }

    /// The face that has a piece at `slot`.
    pub(super) fn containing(pin: Pinned<'a>, slot: usize, mirrored: bool) -> Result<Self> {
        let seam = pin.columns().seam;
        if slot > 0 || seam.before < Cut::Face {
            return Ok(Self { pin, slot, mirrored });
        }
        let start = seam.face_start.get();
        Ok(Self { pin: pin.follow(start, count)?, slot: start.slot.into(), mirrored })
    }

    /// The id to keep.
    pub fn id(&self) -> FaceId {
        FaceId(self.pin.locate(self.slot, self.mirrored))
    }

    /// The first half-edge of its outer ring. It is an error if the face was imported without any
    /// point.
    pub fn half_edge(&self) -> Result<HalfEdge<'a>> {
        self.rings().next().unwrap_or_else(|| Err(ErrorKind::NoSuchElement("the face has no half-edge".into()).into()))
    }

    /// The first half-edge of each ring that has any: the outer ring, then the holes.
    pub fn rings(&self) -> impl Iterator<Item = Result<HalfEdge<'a>>> + use<'a> {
        let Self { mut pin, mut slot, mirrored } = self.clone();
        let mut rings = pin.columns().rings_of(slot);
        fallible(move || {
            loop {
                let columns = pin.columns();
                if let Some(first) = rings.find_map(|ring| columns.half_edges_of(ring).next()) {
                    return Ok(Some(HalfEdge::new(pin.clone(), first, mirrored)));
                }
                if slot + 1 < count(columns) || columns.seam.after < Cut::Face {
                    return Ok(None);
                }
                (pin, slot) = (pin.continuation()?, 0);
                rings = pin.starting_here(pin.columns().rings_of(0), Cut::Ring);
            }
        })
    }

    /// Its half-edges, ring by ring.
    pub fn half_edges(&self) -> impl Iterator<Item = Result<HalfEdge<'a>>> + use<'a> {
        expand(self.rings(), HalfEdge::ring)
    }

    /// The cell that it bounds.
    pub fn cell(&self) -> Result<Cell<'a>> {
        Cell::of_face(&self.pin, self.slot, self.mirrored)
    }

    /// The semantic surface that its file gave it: `type` (such as `"RoofSurface"`) and any other
    /// attributes of that surface.
    pub fn semantics(&self) -> Result<Attributes> {
        let (columns, pages) = (self.pin.columns(), &self.pin.layer.pages);
        let patch = PinnedPatch { pin: self.pin.clone(), index: columns.patch_of(columns.shell_of(self.slot)) };
        let Some((label, _)) =
            columns.tags(patch.index, self.slot..self.slot + 1).find(|(label, _)| *label != NO_LABEL)
        else {
            return Ok(Attributes::default());
        };
        let surfaces = Geometry::of_patch(&patch)?.surfaces();
        pages.string(pages.list_item(surfaces, label)?).map(Attributes::from_json)
    }

    /// What [`Transaction::set_attributes`](crate::Transaction::set_attributes) has put on it.
    pub fn attributes(&self) -> Result<Attributes> {
        self.pin.layer.attributes_of(self.id())
    }
}
