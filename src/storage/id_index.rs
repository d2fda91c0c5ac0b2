//! From an id to its feature: hashes of ids, in pages chosen by their first bits.

use bytemuck::{Pod, Zeroable};
use rkyv::vec::ArchivedVec;
use rkyv::{Archive, Deserialize, Serialize};

use super::archive::{Flaw, access, owned};
use super::keys::PageKind;
use super::snapshot::{Page, PageBytes};
use super::{FeatureNumber, LayerPages, Writer};
use crate::error::Result;
use crate::scratch::Column;

/// At most this many entries on average, so that nearly every bucket fits a 4 KiB node.
const ENTRIES_PER_BUCKET: u64 = 160;

/// 128 bits, so that equal hashes can be taken for equal ids. The high word is first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable, Archive, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct IdHash([u32; 4]);

impl IdHash {
    pub fn of(id: &str) -> Self {
        let hash = xxhash_rust::xxh3::xxh3_128(id.as_bytes());
        Self([96, 64, 32, 0].map(|shift| (hash >> shift) as u32))
    }

    fn bucket(self, bits: u32) -> u32 {
        (u64::from(self.0[0]) << bits.min(32) >> 32) as u32
    }
}

#[derive(Clone, Copy, Pod, Zeroable, Archive, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct IdEntry {
    pub hash: IdHash,
    pub feature: u32,
}

type Entries<'a> = &'a [ArchivedIdEntry];

self_cell::self_cell!(
    struct Bucket {
        owner: PageBytes,
        #[covariant]
        dependent: Entries,
    }
);

impl Page for Bucket {
    const KIND: PageKind = PageKind::IdIndex;

    fn load(bytes: PageBytes, _: u32) -> Result<Self, Flaw> {
        Self::try_new(bytes, |bytes| Ok(access::<ArchivedVec<ArchivedIdEntry>>(bytes.payload())?.as_slice()))
    }
}

impl LayerPages {
    pub fn find_id(&self, hash: IdHash) -> Result<Option<FeatureNumber>> {
        if self.record.counts.objects == 0 {
            return Ok(None);
        }
        let bucket = self.get::<Bucket>(hash.bucket(self.record.id_bucket_bits))?;
        let entries = bucket.borrow_dependent();
        let found = entries.binary_search_by_key(&hash, |entry| owned(&entry.hash));
        Ok(found.ok().map(|index| FeatureNumber(entries[index].feature.into())))
    }

    /// Shows `visit` every entry of the index.
    pub fn each_id(&self, mut visit: impl FnMut(IdEntry)) -> Result<()> {
        if self.record.counts.objects > 0 {
            for number in 0..=IdHash([u32::MAX; 4]).bucket(self.record.id_bucket_bits) {
                self.get::<Bucket>(number)?.borrow_dependent().iter().for_each(|entry| visit(owned(entry)));
            }
        }
        Ok(())
    }
}

/// Writes the index anew, with `added` beside the entries of `before`. Returns its bucket bits.
pub(crate) fn rewrite(writer: &mut Writer, before: &LayerPages, mut added: Column<IdEntry>) -> Result<u32> {
    before.each_id(|entry| added.push(entry))?;
    added.sort_by_key(|entry| entry.hash);
    let bits = (added.len() as u64).div_ceil(ENTRIES_PER_BUCKET).next_power_of_two().ilog2();
    let mut entries = added.iter().peekable();
    for number in 0..1 << bits {
        let bucket: Vec<_> =
            std::iter::from_fn(|| entries.next_if(|entry| entry.hash.bucket(bits) == number)).collect();
        writer.put::<Bucket>(before.record.id, number, &bucket)?;
    }
    Ok(bits)
}
