//! The external sort.
//!
//! 1. Items are sorted in memory, as many at a time as the budget holds, and written to a file as a run.
//! 2. While there are more runs than can be read side by side, groups of them are merged into longer ones.
//! 3. The last merge is read as an iterator, so its result is never written.
//!
//! A [`Sorter`] takes a stream that is read once, and [`Column::sort_by_key`] an array.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::Write;
use std::ops::Range;

use bytemuck::Pod;

use super::{Column, MemoryBudget, checkpoint, or_unwind, read_exact_at, spill_file};

/// A run is read in blocks of these sizes. Smaller ones would cost more calls to the system than another merge does.
const SMALLEST_BLOCK: usize = 1 << 10;
const LARGEST_BLOCK: usize = 256 << 10;

/// Of equal items in a row, the first.
pub(crate) fn without_repeats<T: Copy + PartialEq>(items: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
    let mut previous = None;
    items.filter(move |item| previous.replace(*item) != Some(*item))
}

/// Sorting this many takes a few dozen milliseconds.
const MOST_SORTED_AT_ONCE: usize = 1 << 19;

/// A sort in memory that can be cancelled. It parts long slices at the median of three, as quicksort does.
fn sort_in_steps<T, K: Ord>(items: &mut [T], key: &impl Fn(&T) -> K) {
    checkpoint();
    let count = items.len();
    if count <= MOST_SORTED_AT_ONCE {
        return items.sort_unstable_by_key(key);
    }
    let mut samples = [count / 4, count / 2, count / 4 * 3].map(|place| key(&items[place]));
    super::SortDyn::sort_dyn(&mut samples[..]);
    let mut low_end = 0;
    for place in 0..count {
        let is_low = key(&items[place]) < samples[1];
        items.swap(low_end, place);
        low_end += usize::from(is_low);
    }
    // Parts that are this uneven could make it quadratic.
    if low_end.min(count - low_end) < count / 64 {
        return items.sort_unstable_by_key(key);
    }
    let (low, high) = items.split_at_mut(low_end);
    [low, high].into_iter().for_each(|part| sort_in_steps(part, key));
}

/// Sorted runs, one after the other in a temporary file.
struct Runs {
    file: File,
    /// The bytes of each. The last one ends the file.
    runs: Vec<Range<u64>>,
    /// What a merge may read ahead, for all runs together.
    memory: MemoryBudget,
}

impl Runs {
    fn new(memory: MemoryBudget) -> Self {
        Self { file: spill_file(), runs: Vec::new(), memory: MemoryBudget(memory.0 / 2) }
    }

    fn start_run(&mut self) {
        let end = self.runs.last().map_or(0, |run| run.end);
        self.runs.push(end..end);
    }

    fn extend_run(&mut self, bytes: &[u8]) {
        checkpoint();
        or_unwind(self.file.write_all(bytes));
        self.runs.last_mut().expect("a run has been started").end += bytes.len() as u64;
    }

    fn add_run(&mut self, bytes: &[u8]) {
        self.start_run();
        self.extend_run(bytes);
    }

    /// Returns the file, and the merge that reads it in order.
    fn merged<T: Pod, K: Ord>(mut self, key: &impl Fn(&T) -> K) -> (File, Merge<T, K>) {
        let most_runs = (self.memory.0 / SMALLEST_BLOCK.max(size_of::<T>())).max(2);
        while self.runs.len() > most_runs {
            let mut longer = Self { memory: self.memory, ..Self::new(self.memory) };
            let mut block = Vec::<T>::new();
            for group in self.runs.chunks(most_runs) {
                let mut merge = Merge::new(&self.file, group, self.memory, key);
                longer.start_run();
                while let Some(item) = merge.next(&self.file, key) {
                    block.push(item);
                    if size_of_val(&*block) >= self.memory.0.min(LARGEST_BLOCK) || merge.heap.is_empty() {
                        longer.extend_run(bytemuck::cast_slice(&block));
                        block.clear();
                    }
                }
            }
            self = longer;
        }
        let merge = Merge::new(&self.file, &self.runs, self.memory, key);
        (self.file, merge)
    }
}

struct RunReader<T> {
    unread: Range<u64>,
    /// Reversed, so that the next item is popped.
    block: Vec<T>,
    items_per_block: u64,
}

impl<T: Pod> RunReader<T> {
    #[inline]
    fn peek(&mut self, file: &File) -> Option<&T> {
        if self.block.is_empty() {
            self.read_block(file);
        }
        self.block.last()
    }

    #[cold]
    fn read_block(&mut self, file: &File) {
        checkpoint();
        let count = self.items_per_block.min((self.unread.end - self.unread.start) / size_of::<T>() as u64);
        self.block.resize(count as usize, T::zeroed());
        or_unwind(read_exact_at(file, self.unread.start, bytemuck::cast_slice_mut(&mut self.block)));
        self.block.reverse();
        self.unread.start += size_of_val(&*self.block) as u64;
    }
}

pub(crate) struct Merge<T, K> {
    readers: Vec<RunReader<T>>,
    /// The key of the next item of each run that has one, and the index of that run.
    heap: BinaryHeap<Reverse<(K, usize)>>,
}

impl<T: Pod, K: Ord> Merge<T, K> {
    fn new(file: &File, runs: &[Range<u64>], memory: MemoryBudget, key: &impl Fn(&T) -> K) -> Self {
        let items_per_block = ((memory.0 / runs.len().max(1)).min(LARGEST_BLOCK) / size_of::<T>()).max(1) as u64;
        let mut merge = Self { readers: Vec::new(), heap: BinaryHeap::new() };
        for (index, run) in runs.iter().enumerate() {
            let mut reader = RunReader { unread: run.clone(), block: Vec::new(), items_per_block };
            if let Some(first) = reader.peek(file) {
                merge.heap.push(Reverse((key(first), index)));
            }
            merge.readers.push(reader);
        }
        merge
    }

    #[inline]
    fn next(&mut self, file: &File, key: &impl Fn(&T) -> K) -> Option<T> {
        let mut least = self.heap.peek_mut()?;
        let Reverse((least_key, index)) = &mut *least;
        let reader = &mut self.readers[*index];
        let item = reader.block.pop();
        match reader.peek(file) {
            Some(next) => {
                debug_assert!(*least_key <= key(next), "a run is sorted");
                *least_key = key(next);
            }
            None => drop(PeekMut::pop(least)),
        }
        item
    }
}

impl<T: Pod> Column<T> {
    /// The column must be sorted by that key.
    pub fn has_key<K: Ord + Copy>(&self, wanted: K, key: impl Fn(T) -> K) -> bool {
        let place = self.partition_point(|item| key(item) < wanted);
        place < self.len() && key(self.get(place)) == wanted
    }

    /// Items with equal keys end in an order that depends on the budget: give each its own key.
    pub fn sort_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        if !self.has_overflowed() {
            return sort_in_steps(&mut self.head, &key);
        }
        let (mut runs, mut run) = (Runs::new(self.memory()), Vec::new());
        for start in (0..self.len()).step_by(self.capacity) {
            self.copy_to(start..self.len().min(start + self.capacity), &mut run);
            sort_in_steps(&mut run, &key);
            runs.add_run(bytemuck::cast_slice(&run));
        }
        drop(run);
        self.clear();
        let (file, mut merge) = runs.merged(&key);
        while let Some(item) = merge.next(&file, &key) {
            self.push(item);
        }
    }
}

/// A record with an order of its own.
pub(crate) trait Keyed: Pod {
    type Key: Ord + Copy;

    fn key(&self) -> Self::Key;
}

/// Use it inside [`guarded`](super::guarded).
pub(crate) struct Sorter<T> {
    buffer: Vec<T>,
    capacity: usize,
    runs: Option<Runs>,
}

impl<T: Keyed> Sorter<T> {
    pub fn new(memory: MemoryBudget) -> Self {
        Self { buffer: Vec::new(), capacity: (memory.0 / size_of::<T>()).max(2), runs: None }
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        if self.buffer.len() == self.capacity {
            self.write_run();
        }
        self.buffer.push(item);
    }

    pub fn into_sorted(mut self) -> Sorted<T> {
        if self.runs.is_some() {
            self.write_run();
        }
        let Some(runs) = self.runs else {
            sort_in_steps(&mut self.buffer, &T::key);
            return Sorted::Memory(self.buffer.into_iter());
        };
        drop(self.buffer);
        let (file, merge) = runs.merged(&T::key);
        Sorted::Disk(file, merge)
    }

    #[cold]
    fn write_run(&mut self) {
        sort_in_steps(&mut self.buffer, &T::key);
        let memory = MemoryBudget(self.capacity * size_of::<T>());
        self.runs.get_or_insert_with(|| Runs::new(memory)).add_run(bytemuck::cast_slice(&self.buffer));
        self.buffer.clear();
    }
}

pub(crate) enum Sorted<T: Keyed> {
    Memory(std::vec::IntoIter<T>),
    Disk(File, Merge<T, T::Key>),
}

impl<T: Keyed> Iterator for Sorted<T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        match self {
            Self::Memory(items) => items.next(),
            Self::Disk(file, merge) => merge.next(file, &T::key),
        }
    }
}

macro_rules! keyed_by_themselves {
    ($($item:ty),*) => {$(
        impl Keyed for $item {
            type Key = Self;

            fn key(&self) -> Self {
                *self
            }
        }
    )*};
}
keyed_by_themselves!([u32; 2], [u64; 2], [u64; 3], [u64; 4], [i128; 4]);
