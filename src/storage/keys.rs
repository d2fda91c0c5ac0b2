//! The tables, their keys, and the checksum that ties a value to its key.

use redb::TableDefinition;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::{Error, Result};

/// The latest that this release reads. A store says the oldest that can hold it.
pub(super) const FORMAT_VERSION: u32 = 2;

pub(super) const META: TableDefinition<u64, &[u8]> = TableDefinition::new("topostore");
pub(super) const PAGES: TableDefinition<u64, &[u8]> = TableDefinition::new("pages");
pub(super) const AMENDMENTS: TableDefinition<u64, &[u8]> = TableDefinition::new("amendments");
pub(super) const NOTES: TableDefinition<u128, &[u8]> = TableDefinition::new("notes");

pub(super) const DERIVED: TableDefinition<u128, &[u8]> = TableDefinition::new("derived");
pub(super) const VERSION_KEY: u64 = 0;
pub(super) const CATALOG_KEY: u64 = 1;

/// What a B-tree node that holds one page adds to it, with the checksum and some to spare.
pub(super) const PAGE_OVERHEAD: usize = 64;

/// Never given twice in a store, so that an id of a replaced layer finds nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct LayerId(pub u32);

impl LayerId {
    pub(super) const LIMIT: u32 = (1 << 24) - 1;
}

/// The number of a topology page in its layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PageNumber(pub u32);

impl PageNumber {
    /// The number of a new page of a layer that has `count` pages.
    pub fn take_next(count: &mut u32) -> Result<Self> {
        *count = count.checked_add(1).ok_or_else(|| Error::argument("the layer has run out of page numbers"))?;
        Ok(Self(*count - 1))
    }

    /// A bad distance gives the number of no page, which reading then reports.
    pub fn plus(self, distance: i32) -> Self {
        Self(self.0.wrapping_add_signed(distance))
    }
}

/// The place of a feature or a template in its layer. A family's numbers are consecutive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FeatureNumber(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PageKind {
    Topology = 1,
    Feature = 2,
    Text = 3,
    IdIndex = 4,
    BoxIndex = 5,
    /// The second part of a [thinned](super::thinned) topology page.
    Remainder = 6,
}

pub(super) fn page_key(layer: LayerId, kind: PageKind, number: u32) -> u64 {
    first_page_key(layer) | (kind as u64) << 32 | u64::from(number)
}

pub(super) fn first_page_key(layer: LayerId) -> u64 {
    u64::from(layer.0) << 40
}

pub(super) fn checksum(payload: &[u8], seed: u64) -> [u8; 8] {
    xxh3_64_with_seed(payload, seed).to_le_bytes()
}

pub(super) fn seal(payload: &[u8], seed: u64) -> Vec<u8> {
    [payload, &checksum(payload, seed)].concat()
}

/// The payload of a value, if its checksum holds.
pub(super) fn unseal(value: &[u8], seed: u64) -> Option<&[u8]> {
    value.split_last_chunk().filter(|(payload, sum)| checksum(payload, seed) == **sum).map(|(payload, _)| payload)
}
