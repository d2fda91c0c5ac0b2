//! Sorting a column that is larger than its room: sorted runs, merged on disk.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use bytemuck::Pod;

use super::Column;

const RUNS_PER_MERGE: usize = 32;

/// Of equal items in a row, the first.
pub(crate) fn without_repeats<T: Copy + PartialEq>(items: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
    let mut previous = None;
    items.filter(move |item| previous.replace(*item) != Some(*item))
}

struct Run<T> {
    unread: Range<usize>,
    /// Reversed, so that the next item is popped.
    buffer: Vec<T>,
}

impl<T: Pod> Run<T> {
    fn peek(&mut self, column: &Column<T>) -> Option<&T> {
        if self.buffer.is_empty() {
            let end = self.unread.end.min(self.unread.start + column.capacity.div_ceil(RUNS_PER_MERGE));
            column.copy_to(self.unread.start..end, &mut self.buffer);
            self.buffer.reverse();
            self.unread.start = end;
        }
        self.buffer.last()
    }
}

impl<T: Pod> Column<T> {
    /// The column must be sorted by that key.
    pub fn has_key<K: Ord + Copy>(&self, wanted: K, key: impl Fn(T) -> K) -> bool {
        let place = self.partition_point(|item| key(item) < wanted);
        place < self.len() && key(self.get(place)) == wanted
    }

    /// Items with equal keys end in an order that depends on the room: give each its own key.
    pub fn sort_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        let len = self.len();
        if len == self.head.len() {
            return self.head.sort_unstable_by_key(key);
        }
        let mut run_len = self.capacity;
        let (mut sorted, mut run) = (Column::new(self.memory()), Vec::new());
        for start in (0..len).step_by(run_len) {
            self.copy_to(start..len.min(start + run_len), &mut run);
            run.sort_unstable_by_key(&key);
            sorted.extend_from_slice(&run);
        }
        drop(run);
        while run_len < len {
            self.clear();
            for start in (0..len).step_by(run_len * RUNS_PER_MERGE) {
                sorted.merge_runs(start..len.min(start + run_len * RUNS_PER_MERGE), run_len, &key, self);
            }
            std::mem::swap(self, &mut sorted);
            run_len *= RUNS_PER_MERGE;
        }
        *self = sorted;
    }

    fn merge_runs<K: Ord>(&self, range: Range<usize>, run_len: usize, key: impl Fn(&T) -> K, out: &mut Self) {
        let run = |start| Run { unread: start..range.end.min(start + run_len), buffer: Vec::new() };
        let mut runs: Vec<_> = range.clone().step_by(run_len).map(run).collect();
        let entry = |run: &mut Run<T>, index| run.peek(self).map(|item| Reverse((key(item), index)));
        let mut heap: BinaryHeap<_> = runs.iter_mut().zip(0..).filter_map(|(run, index)| entry(run, index)).collect();
        while let Some(mut least) = heap.peek_mut() {
            let index: usize = least.0.1;
            runs[index].buffer.pop().into_iter().for_each(|item| out.push(item));
            match entry(&mut runs[index], index) {
                Some(next) => *least = next,
                None => drop(PeekMut::pop(least)),
            }
        }
    }
}
