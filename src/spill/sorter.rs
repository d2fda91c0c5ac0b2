//! Sorting a stream that is read once: tiles sorted in memory, and merged as they are read back.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::Write;
use std::ops::Range;

use bytemuck::Pod;

use super::overflow::or_unwind;
use super::{MemoryBudget, read_exact_at};

/// A record with an order of its own.
pub(crate) trait Keyed: Pod {
    type Key: Ord + Copy;

    fn key(&self) -> Self::Key;
}

/// Use it inside [`catch_spill_failure`](super::catch_spill_failure).
pub(crate) struct Sorter<T> {
    buffer: Vec<T>,
    capacity: usize,
    file: Option<File>,
    /// The items of each sorted run in the file.
    runs: Vec<Range<u64>>,
}

impl<T: Keyed> Sorter<T> {
    pub fn new(memory: MemoryBudget) -> Self {
        Self { buffer: Vec::new(), capacity: (memory.0 / size_of::<T>()).max(2), file: None, runs: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        if self.buffer.len() == self.capacity {
            self.write_run();
        }
        self.buffer.push(item);
    }

    pub fn into_sorted(mut self) -> Sorted<T> {
        if self.file.is_none() {
            self.buffer.sort_unstable_by_key(T::key);
            return Sorted::Memory(self.buffer.into_iter());
        }
        self.write_run();
        let tile = (self.capacity / 2 / self.runs.len()).clamp(1, (256 << 10) / size_of::<T>()) as u64;
        let runs: Vec<Run<T>> = self.runs.into_iter().map(|unread| Run { unread, tile: Vec::new() }).collect();
        let mut merge = Merge { file: self.file, tile, runs, heap: BinaryHeap::new() };
        for (index, run) in merge.runs.iter_mut().enumerate() {
            merge.heap.extend(run.peek(&merge.file, tile).map(|item| Reverse((item.key(), index))));
        }
        Sorted::Disk(merge)
    }

    #[cold]
    fn write_run(&mut self) {
        self.buffer.sort_unstable_by_key(T::key);
        or_unwind(
            self.file
                .get_or_insert_with(|| or_unwind(tempfile::tempfile()))
                .write_all(bytemuck::cast_slice(&self.buffer)),
        );
        let start = self.runs.last().map_or(0, |run| run.end);
        self.runs.push(start..start + self.buffer.len() as u64);
        self.buffer.clear();
    }
}

struct Run<T> {
    unread: Range<u64>,
    /// Reversed, so that the next item is popped.
    tile: Vec<T>,
}

impl<T: Pod> Run<T> {
    fn peek(&mut self, file: &Option<File>, tile: u64) -> Option<&T> {
        if let Some(file) = file.as_ref().filter(|_| self.tile.is_empty()) {
            let count = tile.min(self.unread.end - self.unread.start);
            self.tile.resize(count as usize, T::zeroed());
            or_unwind(read_exact_at(
                file,
                self.unread.start * size_of::<T>() as u64,
                bytemuck::cast_slice_mut(&mut self.tile),
            ));
            self.tile.reverse();
            self.unread.start += count;
        }
        self.tile.last()
    }
}

pub(crate) struct Merge<T: Keyed> {
    file: Option<File>,
    tile: u64,
    runs: Vec<Run<T>>,
    heap: BinaryHeap<Reverse<(T::Key, usize)>>,
}

pub(crate) enum Sorted<T: Keyed> {
    Memory(std::vec::IntoIter<T>),
    Disk(Merge<T>),
}

impl<T: Keyed> Iterator for Sorted<T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        match self {
            Self::Memory(items) => items.next(),
            Self::Disk(Merge { file, tile, runs, heap }) => {
                let mut least = heap.peek_mut()?;
                let run = &mut runs[least.0.1];
                let item = run.tile.pop();
                match run.peek(file, *tile) {
                    Some(next) => least.0.0 = next.key(),
                    None => drop(PeekMut::pop(least)),
                }
                item
            }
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
