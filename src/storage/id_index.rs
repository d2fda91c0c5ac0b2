//! From an id to its feature: hashes of ids, in pages chosen by their first bits.

use bytemuck::{Pod, Zeroable};
use rkyv::vec::ArchivedVec;
use rkyv::{Archive, Deserialize, Serialize};

use super::archive::{Flaw, access, owned};
use super::keys::PageKind;
use super::snapshot::{Page, PageBytes};
use super::{FeatureNumber, LayerPages, Writer};
use crate::error::Result;
use crate::spill::Column;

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

    /// It has the same order, and compares faster.
    pub fn as_number(self) -> u128 {
        self.0.into_iter().fold(0, |all, word| all << 32 | u128::from(word))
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

/// Adds entries to the index of `before`, which is written anew if it has grown too small. Returns its
/// bucket bits.
pub(crate) fn add(writer: &mut Writer, before: &LayerPages, mut added: Column<IdEntry>) -> Result<u32> {
    let (layer, old, old_bits) = (before.record.id, before.record.counts.objects, before.record.id_bucket_bits);
    let bits = (old + added.len() as u64).div_ceil(ENTRIES_PER_BUCKET).next_power_of_two().ilog2().max(old_bits);
    let is_anew = !added.is_empty() && (old == 0 || bits > old_bits);
    if is_anew {
        before.each_id(|entry| added.push(entry))?;
    }
    added.sort_by_key(|entry| entry.hash.as_number());
    let (mut entries, mut all) = (added.iter().peekable(), 0..1 << bits);
    while let Some(number) = if is_anew { all.next() } else { entries.peek().map(|entry| entry.hash.bucket(bits)) } {
        let mut bucket = if is_anew { Vec::new() } else { entries_of(before, number)? };
        bucket.extend(std::iter::from_fn(|| entries.next_if(|entry| entry.hash.bucket(bits) == number)));
        bucket.sort_unstable_by_key(|entry| entry.hash);
        writer.put::<Bucket>(layer, number, &bucket)?;
    }
    Ok(if is_anew { bits } else { old_bits })
}

pub(crate) fn remove(writer: &mut Writer, pages: &LayerPages, hash: IdHash) -> Result<()> {
    let number = hash.bucket(pages.record.id_bucket_bits);
    let mut bucket = entries_of(pages, number)?;
    bucket.retain(|entry| entry.hash != hash);
    writer.put::<Bucket>(pages.record.id, number, &bucket)
}

fn entries_of(pages: &LayerPages, bucket: u32) -> Result<Vec<IdEntry>> {
    Ok(pages.get::<Bucket>(bucket)?.borrow_dependent().iter().map(owned).collect())
}
