//! A list of texts, in columns.

use super::{Column, MemoryBudget};

pub(crate) struct TextList {
    pub bytes: Column<u8>,
    pub ends: Column<u64>,
}

impl TextList {
    pub fn new(memory: MemoryBudget) -> Self {
        Self { bytes: Column::new(memory), ends: Column::new(memory) }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }

    /// Closes the text that has been appended to `bytes` since the last one.
    pub fn end_text(&mut self) {
        self.ends.push(self.bytes.len() as u64);
    }

    pub fn push(&mut self, text: &[u8]) {
        self.bytes.extend_from_slice(text);
        self.end_text();
    }

    pub fn get(&self, index: usize) -> Vec<u8> {
        let mut text = Vec::new();
        self.chunks(index, |bytes| text.extend_from_slice(bytes));
        text
    }

    /// Shows `visit` the text at `index`, in pieces.
    pub fn chunks(&self, index: usize, visit: impl FnMut(&[u8])) {
        let start = index.checked_sub(1).map_or(0, |before| self.ends.get(before));
        self.bytes.chunks(start as usize..self.ends.get(index) as usize, visit);
    }
}
