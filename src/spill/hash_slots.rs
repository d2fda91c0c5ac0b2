//! A hash table of item numbers, in a column.
//!
//! It uses open addressing, and is at most two thirds full. The first probes are linear, and mostly stay in one block
//! of a spilled column. The rest go by double hashing, with an odd stride that reaches every slot.

use super::{Column, MemoryBudget};

const EMPTY: u32 = u32::MAX;
const NEARBY_PROBES: u32 = 6;

/// 128 bits, so that equal hashes can be taken for equal texts.
pub(crate) fn wide_hash<T: bytemuck::Pod>(text: &[u8]) -> T {
    bytemuck::cast(xxhash_rust::xxh3::xxh3_128(text))
}

/// Spreads the bits of a number over the whole word.
#[inline]
pub(crate) fn mix(value: u64) -> u64 {
    let product = u128::from(value ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

/// Finds the first of equal items. The items themselves stay with the caller.
pub(crate) struct HashSlots {
    slots: Column<u32>,
    mask: usize,
}

impl HashSlots {
    pub fn new(memory: MemoryBudget) -> Self {
        Self { slots: Column::new(memory), mask: 0 }
    }

    /// Empties the table, and sizes it for at most `items`.
    pub fn reset(&mut self, items: usize) {
        let len = (items + items / 2 + 1).next_power_of_two();
        self.slots.reset(len, EMPTY);
        self.mask = len - 1;
    }

    /// The item that `is_equal`, or else `item`, which is added.
    ///
    /// The search starts at slot `near`. A caller that keeps related keys near each other keeps a
    /// table on disk fast; `hash` leads away from a crowd.
    #[inline]
    pub fn find_or_insert(&mut self, near: usize, hash: u64, item: u32, is_equal: impl Fn(u32) -> bool) -> u32 {
        debug_assert_ne!(item, EMPTY, "that number marks a free slot");
        self.search(near, hash, is_equal).unwrap_or_else(|slot| {
            self.slots.set(slot, item);
            item
        })
    }

    #[inline]
    pub fn find(&self, near: usize, hash: u64, is_equal: impl Fn(u32) -> bool) -> Option<u32> {
        self.search(near, hash, is_equal).ok()
    }

    #[inline]
    fn search(&self, near: usize, hash: u64, is_equal: impl Fn(u32) -> bool) -> Result<u32, usize> {
        let (mut slot, mut probes) = (near & self.mask, 0);
        loop {
            match self.slots.get(slot) {
                EMPTY => return Err(slot),
                item if is_equal(item) => return Ok(item),
                _ => probes += 1,
            }
            let stride = if probes < NEARBY_PROBES { 1 } else { (hash >> 32) as usize | 1 };
            slot = slot.wrapping_add(stride) & self.mask;
        }
    }
}
