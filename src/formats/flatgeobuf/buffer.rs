//! FlatBuffers that are written front to back into a column.
//!
//! The `flatbuffers` crate builds back to front in memory, which a mesh of millions of triangles does not fit. Here a
//! table comes first, with gaps for its references, and each gap is filled when what it refers to begins.

use crate::formats::Out;
use crate::spill::Column;

/// Where a reference is yet to be filled in.
#[derive(Clone, Copy)]
pub(super) struct Gap(usize);

/// A field of one byte.
#[derive(Clone, Copy)]
pub(super) struct ByteField {
    /// Its place in the directory of its table.
    pub field: u16,
    pub value: u8,
}

pub(super) struct Buffers {
    pub bytes: Column<u8>,
    /// Of the open buffer, whose alignment counts from its length prefix.
    start: usize,
}

impl Buffers {
    pub fn new(bytes: Column<u8>) -> Self {
        Self { bytes, start: 0 }
    }

    /// Starts a buffer, and returns the gap for its root.
    pub fn begin(&mut self) -> Gap {
        self.start = self.bytes.len();
        self.bytes.put(&[0; 8]);
        Gap(self.start + 4)
    }

    /// Returns false if it is longer than a buffer can be.
    pub fn end(&mut self) -> bool {
        self.align(8, 0);
        let len = self.bytes.len() - self.start - 4;
        self.set(self.start, len);
        i32::try_from(len).is_ok()
    }

    /// Pads until `ahead` bytes more end on a multiple of `size`.
    fn align(&mut self, size: usize, ahead: usize) {
        let used = self.bytes.len() - self.start + ahead;
        self.bytes.put(&[0; 8][..used.next_multiple_of(size) - used]);
    }

    fn set(&mut self, place: usize, value: usize) {
        (place..).zip((value as u32).to_le_bytes()).for_each(|(place, byte)| self.bytes.set(place, byte));
    }

    fn fill(&mut self, Gap(place): Gap) {
        debug_assert!((self.bytes.len() - self.start).is_multiple_of(4), "tables and vectors are aligned");
        self.set(place, self.bytes.len() - place);
    }

    /// Writes a table whose fields are references, and at most one byte. Fields go by their place in its directory, as
    /// the constants of the generated code give it. Returns a gap for each reference that is there.
    pub fn table<const N: usize>(
        &mut self,
        at: Gap,
        references: [Option<u16>; N],
        byte: Option<ByteField>,
    ) -> [Gap; N] {
        let fields = references.into_iter().flatten().chain(byte.map(|byte| byte.field));
        let mut directory = [0u16; 16];
        let entries = fields.clone().map(|field| usize::from(field / 2) + 1).max().unwrap_or(2);
        directory[0] = 2 * entries as u16;
        directory[1] = 4 + 4 * fields.clone().count() as u16;
        fields.zip((4..).step_by(4)).for_each(|(field, offset)| directory[usize::from(field / 2)] = offset);
        self.align(4, 2 * entries);
        directory[..entries].iter().for_each(|entry| self.bytes.put(&entry.to_le_bytes()));
        self.fill(at);
        self.bytes.put(&u32::from(directory[0]).to_le_bytes());
        let gaps = references.map(|reference| {
            let gap = Gap(self.bytes.len());
            self.bytes.put(if reference.is_some() { &[0; 4] } else { &[] });
            gap
        });
        byte.into_iter().for_each(|byte| self.bytes.put(&[byte.value, 0, 0, 0]));
        gaps
    }

    /// Writes a vector of items of `N` bytes each.
    pub fn vector<const N: usize>(&mut self, at: Gap, items: impl Iterator<Item = [u8; N]>) {
        self.align(N.max(4), 4);
        self.fill(at);
        let head = self.bytes.len();
        self.bytes.put(&[0; 4]);
        items.for_each(|item| self.bytes.put(&item));
        self.set(head, (self.bytes.len() - head - 4) / N);
    }

    /// Writes a vector of references, and returns their gaps.
    pub fn references(&mut self, at: Gap, count: usize) -> impl Iterator<Item = Gap> + use<> {
        self.vector(at, std::iter::repeat_n([0; 4], count));
        (self.bytes.len() - 4 * count..self.bytes.len()).step_by(4).map(Gap)
    }
}
