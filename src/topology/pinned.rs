//! What every handle holds: a page that stays in memory for as long as the handle is on it.

use std::ops::Range;
use std::sync::Arc;

use super::ids::Locator;
use super::{Face, HalfEdge, Layer, Vertex};
use crate::error::{Error, ErrorKind, Result};
use crate::storage::amendments::{Kind, Place};
use crate::storage::topology_page::{Address, Columns, Cut};
use crate::storage::{PageNumber, TopologyPage};

#[derive(Clone)]
pub(crate) struct Pinned<'a> {
    pub layer: &'a Layer,
    pub page: Arc<TopologyPage>,
}

impl<'a> Pinned<'a> {
    pub fn load(layer: &'a Layer, number: PageNumber) -> Result<Self> {
        Ok(Self { layer, page: layer.pages.topology(number)? })
    }

    /// The page of an id that came from outside, and so may be of anything.
    pub(super) fn find(layer: &'a Layer, at: Locator, kind: Kind) -> Result<Self> {
        let (record, slot) = (&layer.pages.record, at.slot.into());
        let is_here = at.layer == record.id && at.page < record.topology_pages;
        let pinned = is_here.then(|| Self::load(layer, PageNumber(at.page))).transpose()?;
        let has_it = |pinned: &Self| pinned.page.has(kind, slot) && pinned.page.stamp(kind, slot) == at.stamp;
        pinned.filter(has_it).ok_or_else(|| stale_id(layer))
    }

    /// The page of a stored place, which is checked to have such an element.
    pub fn at(layer: &'a Layer, place: Place, kind: Kind) -> Result<Self> {
        Self::load(layer, PageNumber(place.page))?.follow(Address { distance: 0, slot: place.slot }, kind)
    }

    #[inline]
    pub fn columns(&self) -> &Columns<'_> {
        self.page.columns()
    }

    /// The same for a stored address.
    pub fn follow(self, address: Address, kind: Kind) -> Result<Self> {
        let from = self.page.number;
        let target = if address.distance == 0 { self } else { Self::load(self.layer, from.plus(address.distance))? };
        if !target.page.has(kind, address.slot.into()) {
            return Err(target.layer.pages.damaged(format!("a link on page {} leads nowhere", from.0)));
        }
        Ok(target)
    }

    /// The next page of a geometry that goes on there.
    pub fn continuation(&self) -> Result<Self> {
        let next = Self::load(self.layer, self.page.number.plus(1))?;
        if next.columns().seam.before != self.columns().seam.after || next.columns().seam.before == Cut::Nothing {
            return Err(self.layer.pages.damaged(format!("page {} is not continued", self.page.number.0)));
        }
        Ok(next)
    }

    pub fn place(&self, slot: usize) -> Place {
        Place { page: self.page.number.0, slot: slot as u16 }
    }

    pub(super) fn locate(&self, kind: Kind, slot: usize, mirrored: bool) -> Locator {
        let (layer, stamp) = (self.layer.pages.record.id, self.page.stamp(kind, slot));
        Locator { layer, page: self.page.number.0, slot: slot as u16, mirrored, stamp }
    }

    pub fn patch_of(&self, kind: Kind, slot: usize) -> PinnedPatch<'a> {
        PinnedPatch { pin: self.clone(), index: self.page.patch_of(kind, slot) }
    }

    /// Those of `slots` that start on this page, where `level` is the cut through such a record.
    pub fn starting_here(&self, slots: Range<usize>, level: Cut) -> Range<usize> {
        slots.start.max(usize::from(self.columns().seam.before >= level))..slots.end
    }
}

pub(super) fn stale_id(layer: &Layer) -> Error {
    ErrorKind::NoSuchElement { cause: format!("the id is not of layer {:?} as it is now", layer.name()) }.into()
}

/// What one geometry has on one page.
#[derive(Clone)]
pub(crate) struct PinnedPatch<'a> {
    pub pin: Pinned<'a>,
    pub index: usize,
}

impl<'a> PinnedPatch<'a> {
    /// The slots of the packed records that start here, removed ones too.
    pub fn packed(&self, kind: Kind) -> Range<usize> {
        let (pin, columns) = (&self.pin, self.pin.columns());
        match kind {
            Kind::Shell => pin.starting_here(columns.shells_of(self.index), Cut::Shell),
            Kind::Face => pin.starting_here(columns.faces_of_patch(self.index), Cut::Face),
            Kind::HalfEdge => columns.half_edges_of_patch(self.index),
            Kind::Vertex => {
                let slots = columns.vertices_of(self.index);
                slots.start..slots.end.min(columns.own_vertices())
            }
        }
    }

    /// The slots of the elements that edits have added here.
    pub fn added(&self, kind: Kind) -> impl Iterator<Item = usize> + use<'a> {
        let (page, index) = (self.pin.page.clone(), self.index);
        page.added_slots(kind).filter(move |&slot| page.has(kind, slot) && page.patch_of(kind, slot) == index)
    }

    pub fn face(&self, slot: usize) -> Face<'a> {
        Face { pin: self.pin.clone(), slot, mirrored: false }
    }

    pub fn vertex(&self, slot: usize) -> Vertex<'a> {
        Vertex { pin: self.pin.clone(), slot }
    }

    pub fn half_edge(&self, slot: usize) -> HalfEdge<'a> {
        HalfEdge::new(self.pin.clone(), slot, false)
    }

    /// The slots of its elements.
    pub fn slots(&self, kind: Kind) -> impl Iterator<Item = usize> + use<'a> {
        let amended = self.pin.page.amendments().map(|_| self.pin.page.clone());
        let is_there = move |slot: &usize| amended.as_ref().is_none_or(|page| page.has(kind, *slot));
        self.packed(kind).filter(is_there).chain(self.added(kind))
    }
}
