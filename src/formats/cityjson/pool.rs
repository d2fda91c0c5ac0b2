//! A list of an output file (vertices, materials…) that is gathered while the objects are written.

use foldhash::HashMap;

use crate::formats::Out;
use crate::spill::{Column, MemoryBudget, wide_hash};

/// Equal items share an index within this many distinct ones. It is fixed, so that the output does
/// not depend on the budget.
const MOST_REMEMBERED: usize = 57_000;

pub(super) struct Pool {
    text: Column<u8>,
    count: u64,
    indices: HashMap<[u64; 2], u64>,
}

impl Pool {
    pub fn new(memory: MemoryBudget) -> Self {
        Self { text: Column::new(memory), count: 0, indices: HashMap::default() }
    }

    pub fn len(&self) -> u64 {
        self.count
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// The index of an item, which is added unless it is known.
    pub fn index(&mut self, json: &[u8]) -> u64 {
        let key = wide_hash::<[u64; 2]>(json);
        self.indices.get(&key).copied().unwrap_or_else(|| self.add(json, key))
    }

    /// Adds an item even if it is known, to keep a list as its file had it.
    pub fn push(&mut self, json: &[u8]) {
        self.add(json, wide_hash::<[u64; 2]>(json));
    }

    /// Writes the list as a JSON array, and empties it.
    pub fn drain_into(&mut self, out: &mut impl Out) {
        out.put(b"[");
        out.put_column(&self.text);
        out.put(b"]");
        self.text.clear();
        self.indices.clear();
        self.count = 0;
    }

    fn add(&mut self, json: &[u8], key: [u64; 2]) -> u64 {
        if self.indices.len() == MOST_REMEMBERED {
            self.indices.clear();
        }
        self.indices.entry(key).or_insert(self.count);
        self.text.put(if self.count == 0 { b"" } else { b"," });
        self.text.put(json);
        self.count += 1;
        self.count - 1
    }
}
