//! What every handle holds: a page that stays in memory for as long as the handle is on it.

use std::ops::Range;
use std::sync::Arc;

use super::Layer;
use super::ids::Locator;
use crate::error::{Error, ErrorKind, Result};
use crate::storage::PageNumber;
use crate::storage::topology_page::{Address, Columns, Cut, TopologyPage};

#[derive(Clone)]
pub(super) struct Pinned<'a> {
    pub layer: &'a Layer,
    pub page: Arc<TopologyPage>,
}

/// How many records of some kind a page has.
pub(super) type Count = fn(&Columns) -> usize;

impl<'a> Pinned<'a> {
    pub fn load(layer: &'a Layer, number: PageNumber) -> Result<Self> {
        Ok(Self { layer, page: layer.pages.topology(number)? })
    }

    /// The page of an id that came from outside, and so may be of anything.
    pub fn find(layer: &'a Layer, at: Locator, count: Count) -> Result<Self> {
        let record = &layer.pages.record;
        let is_here = at.layer == record.id && at.page < record.topology_pages;
        let pinned = is_here.then(|| Self::load(layer, PageNumber(at.page))).transpose()?;
        pinned.filter(|pinned| usize::from(at.slot) < count(pinned.columns())).ok_or_else(|| stale_id(layer))
    }

    #[inline]
    pub fn columns(&self) -> &Columns<'_> {
        self.page.columns()
    }

    /// The page of a stored address, which is checked to have that slot.
    pub fn follow(self, address: Address, count: Count) -> Result<Self> {
        let from = self.page.number;
        let target = if address.distance == 0 { self } else { Self::load(self.layer, from.plus(address.distance))? };
        if usize::from(address.slot) >= count(target.columns()) {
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

    pub fn locate(&self, slot: usize, mirrored: bool) -> Locator {
        self.locate_address(Address { distance: 0, slot: slot as u16 }, mirrored)
    }

    pub fn locate_address(&self, address: Address, mirrored: bool) -> Locator {
        let page = self.page.number.plus(address.distance).0;
        Locator { layer: self.layer.pages.record.id, page, slot: address.slot, mirrored }
    }

    /// Those of `slots` that start on this page, where `level` is the cut through such a record.
    pub fn starting_here(&self, slots: Range<usize>, level: Cut) -> Range<usize> {
        slots.start.max(usize::from(self.columns().seam.before >= level))..slots.end
    }
}

pub(super) fn stale_id(layer: &Layer) -> Error {
    ErrorKind::NoSuchElement(format!("the id is not of layer {:?} as it is now", layer.name())).into()
}

/// What one geometry has on one page.
#[derive(Clone)]
pub(super) struct PinnedPatch<'a> {
    pub pin: Pinned<'a>,
    pub index: usize,
}
