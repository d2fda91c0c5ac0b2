//! Numbered values of any shape: the latest in memory, and the rest in a column.

use std::rc::Rc;

use lru::LruCache;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Column, MemoryBudget};

pub(crate) struct SpillCache<T> {
    /// Where each is in `bytes`; an empty range if it is not.
    places: Column<[u64; 2]>,
    bytes: Column<u8>,
    latest: LruCache<u32, Rc<T>, foldhash::fast::FixedState>,
    /// The memory that a value takes, that of the latest, and the most that those may take.
    weigh: fn(&T) -> usize,
    weight: usize,
    memory: MemoryBudget,
}

impl<T: Serialize + DeserializeOwned> SpillCache<T> {
    pub fn new(count: usize, memory: MemoryBudget, weigh: fn(&T) -> usize) -> Self {
        let small = MemoryBudget(memory.0 / 16);
        let mut places = Column::new(small);
        let latest = LruCache::unbounded_with_hasher(Default::default());
        places.reset(count, [0; 2]);
        Self { places, bytes: Column::new(small), latest, weigh, weight: 0, memory }
    }

    pub fn put(&mut self, number: u32, value: T) -> Rc<T> {
        self.remove(number);
        self.keep(number, value)
    }

    pub fn remove(&mut self, number: u32) {
        self.weight -= self.latest.pop(&number).map_or(0, |old| (self.weigh)(&old));
        self.places.set(number as usize, [0; 2]);
    }

    pub fn get(&mut self, number: u32) -> Option<Rc<T>> {
        if let Some(value) = self.latest.get(&number) {
            return Some(value.clone());
        }
        let [start, end] = self.places.get(number as usize);
        let mut bytes = Vec::new();
        self.bytes.copy_to(start as usize..end as usize, &mut bytes);
        (start < end).then(|| self.keep(number, postcard::from_bytes(&bytes).expect("it reads what it has written")))
    }

    fn keep(&mut self, number: u32, value: T) -> Rc<T> {
        self.weight += (self.weigh)(&value);
        while let Some((number, old)) = (self.weight > self.memory.0).then(|| self.latest.pop_lru()).flatten() {
            self.weight -= (self.weigh)(&old);
            if self.places.get(number as usize) == [0; 2] {
                let start = self.bytes.len() as u64;
                self.bytes.extend_from_slice(&postcard::to_stdvec(&*old).expect("plain data can be written"));
                self.places.set(number as usize, [start, self.bytes.len() as u64]);
            }
        }
        self.latest.get_or_insert(number, || Rc::new(value)).clone()
    }
}
