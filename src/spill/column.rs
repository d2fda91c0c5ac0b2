//! An array of any length in a fixed amount of memory.

use std::ops::Range;

use bytemuck::Pod;

use super::MemoryBudget;
use super::overflow::Spill;

/// A `Vec` whose items beyond the first few lie in a temporary file.
///
/// While it is short, an access costs what a `Vec`'s does, so one algorithm serves a shed and a
/// terrain of millions of triangles. Use it inside [`guarded`](super::guarded).
pub(crate) struct Column<T> {
    pub(super) head: Vec<T>,
    pub(super) capacity: usize,
    tail: Option<Box<Spill<T>>>,
}

impl<T: Pod> Column<T> {
    pub fn new(memory: MemoryBudget) -> Self {
        Self { head: Vec::new(), capacity: (memory.0 / size_of::<T>()).max(2), tail: None }
    }

    pub fn memory(&self) -> MemoryBudget {
        MemoryBudget(self.capacity * size_of::<T>())
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.head.len() + self.tail.as_ref().map_or(0, |tail| tail.len)
    }

    pub fn is_empty(&self) -> bool {
        self.head.is_empty()
    }

    pub fn has_overflowed(&self) -> bool {
        self.tail.is_some()
    }

    pub fn clear(&mut self) {
        self.head.clear();
        self.tail = None;
    }

    pub fn truncate(&mut self, len: usize) {
        self.head.truncate(len);
        match &mut self.tail {
            Some(tail) if len > self.capacity => tail.len = tail.len.min(len - self.capacity),
            tail => *tail = None,
        }
    }

    /// Makes the column `len` copies of `value`.
    pub fn reset(&mut self, len: usize, value: T) {
        self.clear();
        self.head.resize(len.min(self.capacity), value);
        (self.capacity..len).for_each(|_| self.push(value));
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> T {
        match self.head.get(index) {
            Some(item) => *item,
            None => self.get_spilled(index - self.head.len()),
        }
    }

    /// What `read` makes of an item, which is not copied for that.
    #[inline(always)]
    pub fn read<R>(&self, index: usize, read: impl FnOnce(&T) -> R) -> R {
        match self.head.get(index) {
            Some(item) => read(item),
            None => read(&self.get_spilled(index - self.head.len())),
        }
    }

    #[inline(always)]
    pub fn set(&mut self, index: usize, value: T) {
        *self.get_mut(index) = value;
    }

    #[inline(always)]
    pub fn get_mut(&mut self, index: usize) -> &mut T {
        match index.checked_sub(self.head.len()) {
            None => &mut self.head[index],
            Some(index) => self.get_mut_spilled(index),
        }
    }

    #[inline]
    pub fn push(&mut self, value: T) {
        if self.head.len() < self.capacity {
            self.head.push(value);
        } else {
            self.extend_spilled(&[value]);
        }
    }

    #[inline]
    pub fn extend_from_slice(&mut self, values: &[T]) {
        let (kept, spilled) = values.split_at(values.len().min(self.capacity - self.head.len()));
        self.head.extend_from_slice(kept);
        if !spilled.is_empty() {
            self.extend_spilled(spilled);
        }
    }

    pub fn append(&mut self, other: Self) {
        if self.is_empty() && self.capacity == other.capacity {
            *self = other;
        } else {
            other.chunks(0..other.len(), |items| self.extend_from_slice(items));
        }
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = T> + Clone {
        self.range(0..self.len())
    }

    pub fn range(&self, range: Range<usize>) -> impl DoubleEndedIterator<Item = T> + Clone {
        range.map(|index| self.get(index))
    }

    /// Shows `visit` the items of `range`, some at a time. It must not read this column.
    pub fn try_chunks<E>(&self, range: Range<usize>, mut visit: impl FnMut(&[T]) -> Result<(), E>) -> Result<(), E> {
        assert!(range.end <= self.len(), "range past the end of a column");
        let kept = self.head.len();
        visit(&self.head[range.start.min(kept)..range.end.min(kept)])?;
        let mut index = range.start.max(kept);
        while let Some(tail) = self.tail.as_ref().filter(|_| index < range.end) {
            index += tail.read(index - kept, |items| {
                let count = items.len().min(range.end - index);
                visit(&items[..count]).map(|()| count)
            })?;
        }
        Ok(())
    }

    pub fn chunks(&self, range: Range<usize>, mut visit: impl FnMut(&[T])) {
        let Ok(()) = self.try_chunks::<std::convert::Infallible>(range, |items| {
            visit(items);
            Ok(())
        });
    }

    /// Replaces the content of `out` with the items of `range`.
    pub fn copy_to(&self, range: Range<usize>, out: &mut Vec<T>) {
        out.clear();
        self.chunks(range, |items| out.extend_from_slice(items));
    }

    /// The index of the first item that is not `before`, in a column where those come first.
    pub fn partition_point(&self, before: impl Fn(T) -> bool) -> usize {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low + (high - low) / 2;
            if before(self.get(middle)) { low = middle + 1 } else { high = middle }
        }
        low
    }

    #[cold]
    fn get_spilled(&self, index: usize) -> T {
        let tail = self.tail.as_ref().filter(|tail| index < tail.len);
        tail.expect("index past the end of a column").read(index, |items| items[0])
    }

    #[cold]
    fn get_mut_spilled(&mut self, index: usize) -> &mut T {
        let tail = self.tail.as_mut().filter(|tail| index < tail.len);
        &mut tail.expect("index past the end of a column").write(index)[0]
    }

    #[cold]
    fn extend_spilled(&mut self, mut values: &[T]) {
        debug_assert_eq!(self.head.len(), self.capacity, "only a full column spills");
        let memory = self.memory();
        let tail = self.tail.get_or_insert_with(|| Box::new(Spill::new(memory)));
        while !values.is_empty() {
            let free = tail.write(tail.len);
            let (now, later) = values.split_at(free.len().min(values.len()));
            free[..now.len()].copy_from_slice(now);
            tail.len += now.len();
            values = later;
        }
    }
}

impl Column<u32> {
    /// The `index`th of the consecutive ranges whose ends this column holds.
    #[inline]
    pub fn span(&self, index: usize) -> Range<usize> {
        self.start(index)..self.get(index) as usize
    }

    /// Where the `index`th range starts; one past the last range is allowed.
    #[inline]
    pub fn start(&self, index: usize) -> usize {
        index.checked_sub(1).map_or(0, |before| self.get(before) as usize)
    }
}

impl<T: Pod> Extend<T> for Column<T> {
    #[inline]
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        let values = values.into_iter();
        match values.size_hint() {
            (_, Some(most)) if most <= self.capacity - self.head.len() => self.head.extend(values),
            _ => values.for_each(|value| self.push(value)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn behaves_like_a_vec_far_past_its_budget() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut column, mut plain) = (Column::<[u32; 3]>::new(MemoryBudget(100)), Vec::new());
        for step in 0..20_000 {
            let values = vec![[step, random.u32(..), 7]; if step % 500 == 0 { 900 } else { 1 }];
            column.extend_from_slice(&values);
            plain.extend_from_slice(&values);
            let (read, written) = (random.usize(..plain.len()), random.usize(..plain.len()));
            column.set(written, [step; 3]);
            plain[written] = [step; 3];
            assert_eq!(column.get(read), plain[read]);
        }
        let mut copy = Vec::new();
        column.copy_to(3..plain.len() - 5, &mut copy);
        assert_eq!(copy, plain[3..plain.len() - 5]);
        column.sort_by_key(|item| *item);
        plain.sort();
        assert!(column.iter().eq(plain));
    }
}
