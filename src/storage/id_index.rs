//! From an id to its feature: hashes of ids, in pages chosen by their first bits.
//!
//! It grows by linear hashing (Litwin): one bucket at a time is split in two by one more bit. The last bucket goes first,
//! because the two pages that take the place of bucket `n` are `2n` and `2n + 1`, and those are free by then.

use bytemuck::{Pod, Zeroable};
use rkyv::vec::ArchivedVec;
use rkyv::{Archive, Deserialize, Serialize};

use super::archive::{Flaw, access, owned};
use super::keys::{PageKind, page_key};
use super::snapshot::{Page, PageBytes};
use super::{FeatureNumber, LayerPages, Writer};
use crate::error::Result;
use crate::spill::{Column, MemoryBudget};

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
        Self::try_new(bytes, |bytes| Ok(access::<ArchivedVec<ArchivedIdEntry>>(bytes)?.as_slice()))
    }
}

/// Which buckets there are.
#[derive(Clone, Copy)]
pub(crate) struct Buckets {
    pub bits: u32,
    /// How many of the last ones have been split.
    pub split: u32,
}

impl Buckets {
    fn of(pages: &LayerPages) -> Self {
        Self { bits: pages.record.id_bucket_bits.min(30), split: pages.record.id_buckets_split }
    }

    fn unsplit(self) -> u32 {
        (1u32 << self.bits).saturating_sub(self.split)
    }

    fn page_of(self, hash: IdHash) -> u32 {
        hash.bucket(self.bits + u32::from(hash.bucket(self.bits) >= self.unsplit()))
    }

    fn pages(self) -> impl Iterator<Item = u32> {
        (0..self.unsplit()).chain(2 * self.unsplit()..2 << self.bits)
    }
}

impl LayerPages {
    pub fn find_id(&self, hash: IdHash) -> Result<Option<FeatureNumber>> {
        if self.record.counts.objects == 0 {
            return Ok(None);
        }
        let bucket = self.get::<Bucket>(Buckets::of(self).page_of(hash))?;
        let entries = bucket.borrow_dependent();
        let found = entries.binary_search_by_key(&hash, |entry| owned(&entry.hash));
        Ok(found.ok().map(|index| FeatureNumber(entries[index].feature.into())))
    }

    /// Shows `visit` every entry of the index.
    pub fn each_id(&self, mut visit: impl FnMut(IdEntry)) -> Result<()> {
        if self.record.counts.objects > 0 {
            for number in Buckets::of(self).pages() {
                self.get::<Bucket>(number)?.borrow_dependent().iter().for_each(|entry| visit(owned(entry)));
            }
        }
        Ok(())
    }
}

/// Adds entries to the index of `before`. The work is in proportion to their number.
pub(crate) fn add(writer: &mut Writer, before: &LayerPages, added: Column<IdEntry>) -> Result<Buckets> {
    let is_anew = added.len() as u64 > before.record.counts.objects / 4;
    write(writer, before, added, is_anew)
}

/// Writes the index anew if half of its buckets would do.
pub(crate) fn shrink(writer: &mut Writer, pages: &LayerPages, memory: MemoryBudget) -> Result<Buckets> {
    let buckets = Buckets::of(pages);
    let is_too_large = 1 << buckets.bits >= 2 * pages.record.counts.objects.div_ceil(ENTRIES_PER_BUCKET).max(1);
    if is_too_large { write(writer, pages, Column::new(memory), true) } else { Ok(buckets) }
}

fn write(writer: &mut Writer, before: &LayerPages, mut added: Column<IdEntry>, is_anew: bool) -> Result<Buckets> {
    let layer = before.record.id;
    let old = before.record.counts.objects;
    let mut buckets = Buckets::of(before);
    let wanted = (old + added.len() as u64).div_ceil(ENTRIES_PER_BUCKET);
    if is_anew {
        before.each_id(|entry| added.push(entry))?;
        writer.remove_pages(page_key(layer, PageKind::IdIndex, 0)..page_key(layer, PageKind::IdIndex, u32::MAX))?;
        buckets = Buckets { bits: wanted.next_power_of_two().ilog2(), split: 0 };
    }
    while (1 << buckets.bits) + u64::from(buckets.split) < wanted && !added.is_empty() {
        buckets = split_one(writer, before, buckets)?;
    }
    added.sort_by_key(|entry| entry.hash.as_number());
    let (mut entries, mut all) = (added.iter().peekable(), buckets.pages());
    while let Some(page) = if is_anew { all.next() } else { entries.peek().map(|entry| buckets.page_of(entry.hash)) } {
        let mut bucket = if is_anew { Vec::new() } else { entries_of(before, page)? };
        while let Some(entry) = entries.next_if(|entry| buckets.page_of(entry.hash) == page) {
            bucket.insert(bucket.partition_point(|other| other.hash < entry.hash), entry);
        }
        writer.put::<Bucket>(layer, page, &bucket)?;
    }
    debug_assert!(entries.peek().is_none(), "buckets ascend as hashes do, so each entry has met its bucket");
    Ok(buckets)
}

fn split_one(writer: &mut Writer, pages: &LayerPages, buckets: Buckets) -> Result<Buckets> {
    let last = buckets.unsplit().saturating_sub(1);
    let mut low = entries_of(pages, last)?;
    let high = low.split_off(low.partition_point(|entry| entry.hash.bucket(buckets.bits + 1) == 2 * last));
    writer.put::<Bucket>(pages.record.id, 2 * last, &low)?;
    writer.put::<Bucket>(pages.record.id, 2 * last + 1, &high)?;
    Ok(match last {
        0 => Buckets { bits: buckets.bits + 1, split: 0 },
        _ => Buckets { split: buckets.split + 1, ..buckets },
    })
}

pub(crate) fn remove(writer: &mut Writer, pages: &LayerPages, hash: IdHash) -> Result<()> {
    let number = Buckets::of(pages).page_of(hash);
    let mut bucket = entries_of(pages, number)?;
    bucket.retain(|entry| entry.hash != hash);
    writer.put::<Bucket>(pages.record.id, number, &bucket)
}

fn entries_of(pages: &LayerPages, bucket: u32) -> Result<Vec<IdEntry>> {
    Ok(pages.get::<Bucket>(bucket)?.borrow_dependent().iter().map(owned).collect())
}
