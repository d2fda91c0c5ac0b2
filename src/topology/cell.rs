//! Cells, the exterior one included.

use super::ids::Locator;
use super::iterate::{expand, fallible, sift};
use super::pinned::{Pinned, PinnedPatch};
use super::{CellId, DualHalfEdge, Face, Geometry, HalfEdge, Layer};
use crate::error::Result;
use crate::model::{Attributes, ShellRole};
use crate::storage::topology_page::{Columns, Cut};

/// A solid with its cavities, a surface, or the exterior: the one cell of a layer that lies behind
/// every face without a neighbour. In the dual, a cell is a vertex.
#[derive(Clone)]
pub struct Cell<'a>(Kind<'a>);

#[derive(Clone)]
enum Kind<'a> {
    /// The page and the slot of its first shell.
    Stored(Pinned<'a>, usize),
    Exterior(&'a Layer),
}

fn count(columns: &Columns) -> usize {
    columns.shells.len()
}

impl<'a> Cell<'a> {
    pub(super) fn exterior(layer: &'a Layer) -> Self {
        Self(Kind::Exterior(layer))
    }

    pub(super) fn find(layer: &'a Layer, at: Locator) -> Result<Self> {
        match Self::exterior(layer) {
            exterior if exterior.id().0 == at => Ok(exterior),
            _ => Self::of_shell(Pinned::find(layer, at, count)?, at.slot.into()),
        }
    }

    pub(super) fn of_face(pin: &Pinned<'a>, face: usize, mirrored: bool) -> Result<Self> {
        if mirrored { Ok(Self::exterior(pin.layer)) } else { Self::of_shell(pin.clone(), pin.columns().shell_of(face)) }
    }

    fn of_shell(pin: Pinned<'a>, shell: usize) -> Result<Self> {
        let first = pin.columns().shells[shell].cell.get();
        Ok(Self(Kind::Stored(pin.follow(first, count)?, first.slot.into())))
    }

    /// The cells that start in a patch.
    pub(super) fn all_in(PinnedPatch { pin, index }: PinnedPatch<'a>) -> impl Iterator<Item = Result<Self>> {
        let has_faces = pin.columns().patches[index].kind.has_faces();
        pin.starting_here(pin.columns().shells_of(index), Cut::Shell).filter_map(move |shell| {
            let is_first = has_faces && pin.columns().shells[shell].role != ShellRole::Inner;
            is_first.then(|| Ok(Self(Kind::Stored(pin.clone(), shell))))
        })
    }

    /// The id to keep.
    pub fn id(&self) -> CellId {
        CellId(match &self.0 {
            Kind::Stored(pin, shell) => pin.locate(*shell, false),
            Kind::Exterior(layer) => Locator { layer: layer.pages.record.id, page: 0, slot: 0, mirrored: true },
        })
    }

    /// Whether it is the exterior cell.
    pub fn is_exterior(&self) -> bool {
        matches!(self.0, Kind::Exterior(_))
    }

    /// The geometry that it is, or is a solid of. The exterior cell has none.
    pub fn geometry(&self) -> Result<Option<Geometry<'a>>> {
        let Kind::Stored(pin, shell) = &self.0 else { return Ok(None) };
        Geometry::of_patch(&PinnedPatch { pin: pin.clone(), index: pin.columns().patch_of(*shell) }).map(Some)
    }

    /// Its faces, those of cavities last. The exterior's lie all over the layer.
    pub fn faces(&self) -> impl Iterator<Item = Result<Face<'a>>> + use<'a> {
        let (stored, exterior) = match self.0.clone() {
            Kind::Stored(pin, shell) => (Some(stored_faces(pin, shell)), None),
            Kind::Exterior(layer) => (None, Some(Box::new(exterior_faces(layer)))),
        };
        stored.into_iter().flatten().chain(exterior.into_iter().flatten())
    }

    /// The half-edges of all its faces.
    pub fn half_edges(&self) -> impl Iterator<Item = Result<HalfEdge<'a>>> + use<'a> {
        expand(self.faces(), |face| face.half_edges())
    }

    /// One half-edge for each of its edges.
    pub fn edges(&self) -> impl Iterator<Item = Result<HalfEdge<'a>>> + use<'a> {
        sift(self.half_edges(), |edge| Ok(edge.represents_edge()?.then_some(edge)))
    }

    /// Its star in the dual: one half-edge through each face, to the cell beyond.
    pub fn links(&self) -> impl Iterator<Item = Result<DualHalfEdge<'a>>> + use<'a> {
        sift(self.faces(), |face| Ok(face.rings().next().transpose()?.map(HalfEdge::dual)))
    }

    /// What [`Transaction::set_attributes`](crate::Transaction::set_attributes) has put on it.
    pub fn attributes(&self) -> Result<Attributes> {
        let (Kind::Stored(Pinned { layer, .. }, _) | Kind::Exterior(layer)) = self.0;
        layer.attributes_of(self.id())
    }
}

fn stored_faces(mut pin: Pinned<'_>, mut shell: usize) -> impl Iterator<Item = Result<Face<'_>>> {
    let (cell, mut faces) = (pin.locate(shell, false), pin.columns().faces_of(shell));
    fallible(move || {
        loop {
            if let Some(slot) = faces.next() {
                return Ok(Some(Face { pin: pin.clone(), slot, mirrored: false }));
            }
            shell += 1;
            if shell == count(pin.columns()) && pin.columns().seam.after != Cut::Nothing {
                (pin, shell) = (pin.continuation()?, 0);
            }
            if pin.columns().shells.get(shell).is_none_or(|next| pin.locate_address(next.cell.get(), false) != cell) {
                return Ok(None);
            }
            faces = pin.starting_here(pin.columns().faces_of(shell), Cut::Face);
        }
    })
}

fn exterior_faces(layer: &Layer) -> impl Iterator<Item = Result<Face<'_>>> {
    sift(layer.faces(), |face| {
        let Some(edge) = face.rings().next().transpose()? else { return Ok(None) };
        Ok(edge.adjacent()?.is_exterior().then_some(Face { mirrored: true, ..face }))
    })
}
