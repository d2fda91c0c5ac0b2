//! What a thread has read, as a run of records that waits to be sorted and loaded.

use std::fs::File;
use std::io::Write;
use std::ops::Range;

use rkyv::{Archive, Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::spill::{MemoryBudget, or_unwind, read_exact_at};
use crate::spill::{TemporaryFolder, spill_file};
use crate::storage::archive::{access, owned};
use crate::storage::feature_page::Head;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tag {
    /// Bytes for the layer's text. Extents in the next object or source count from its first such record.
    Text,
    /// A [`PageNote`] and the records of a page.
    Page,
    /// A [`StagedObject`], after its text and its pages.
    Object,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct PageNote {
    /// NaN if the page has no vertex of a shape.
    pub footprint: [f64; 4],
    pub geometry: u64,
}

/// A head that does not know its pages and its place in the text yet.
#[derive(Archive, Serialize, Deserialize)]
pub(crate) struct StagedObject {
    pub head: Head,
    pub parents: Option<Vec<String>>,
    pub children: Option<Vec<String>>,
}

impl StagedObject {
    pub fn read(bytes: &[u8]) -> Result<Self> {
        access::<ArchivedStagedObject>(bytes).map(owned).map_err(changed)
    }
}

/// The error for a record that does not read back as it was written.
pub(crate) fn changed(flaw: &str) -> Error {
    Error::io(&TemporaryFolder::current(), std::io::Error::other(format!("a temporary file changed: {flaw}")))
}

/// A record starts with its tag in one byte, and the length of its content in four.
const HEADER_BYTES: usize = 5;
/// Once there is a file, this much goes to it and comes from it at a time.
const CHUNK_BYTES: usize = 128 << 10;

/// It is written once, from start to end, so it needs no cache as a column does.
pub(crate) struct Spool {
    file: Option<File>,
    /// The length of the file.
    written: u64,
    /// The bytes after those in the file.
    buffer: Vec<u8>,
    memory: MemoryBudget,
}

impl Spool {
    pub fn new(memory: MemoryBudget) -> Self {
        Self { file: None, written: 0, buffer: Vec::new(), memory }
    }

    /// Where the next record goes.
    pub fn end(&self) -> u64 {
        self.written + self.buffer.len() as u64
    }

    pub fn has_file(&self) -> bool {
        self.file.is_some()
    }

    pub fn push(&mut self, tag: Tag, pieces: &[&[u8]]) {
        let [a, b, c, d] = (pieces.iter().map(|piece| piece.len()).sum::<usize>() as u32).to_le_bytes();
        self.buffer.extend_from_slice(&[tag as u8, a, b, c, d]);
        pieces.iter().for_each(|piece| self.buffer.extend_from_slice(piece));
        if self.buffer.len() >= if self.has_file() { CHUNK_BYTES } else { self.memory.0 } {
            or_unwind(self.file.get_or_insert_with(spill_file).write_all(&self.buffer));
            self.written += self.buffer.len() as u64;
            self.buffer.clear();
        }
    }

    /// Adds some of its bytes to `out`.
    pub fn read(&self, range: Range<u64>, out: &mut Vec<u8>) {
        if let Some(file) = self.file.as_ref().filter(|_| range.start < self.written) {
            let kept = out.len();
            out.resize(kept + (range.end.min(self.written) - range.start) as usize, 0);
            or_unwind(read_exact_at(file, range.start, &mut out[kept..]));
        }
        let [from, to] = [range.start, range.end].map(|offset| offset.saturating_sub(self.written) as usize);
        out.extend_from_slice(&self.buffer[from..to]);
    }

    /// Shows `visit` each record in a range, as [`each_record`] does.
    pub fn each_record(
        &self,
        mut unread: Range<u64>,
        mut visit: impl FnMut(u64, Tag, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut bytes = Vec::new();
        while !unread.is_empty() {
            // `bytes` starts with the record that the last chunk has cut.
            let offset = unread.start - bytes.len() as u64;
            let chunk = unread.start..unread.end.min(unread.start + CHUNK_BYTES as u64);
            unread.start = chunk.end;
            self.read(chunk, &mut bytes);
            let taken = each_record(&bytes, offset, &mut visit)?;
            bytes.drain(..taken);
        }
        Ok(())
    }

    /// The object whose record starts at `offset`.
    pub fn object_at(&self, offset: u64) -> Result<StagedObject> {
        let start = offset + HEADER_BYTES as u64;
        let mut bytes = Vec::new();
        self.read(offset + 1..start, &mut bytes);
        let length = u32::from_le(bytemuck::pod_read_unaligned(&std::mem::take(&mut bytes)));
        self.read(start..start + u64::from(length), &mut bytes);
        StagedObject::read(&bytes)
    }
}

/// Shows `visit` the offset, the tag and the content of each whole record in some bytes that start at an offset.
/// Returns how many bytes those take.
pub(crate) fn each_record(
    bytes: &[u8],
    offset: u64,
    mut visit: impl FnMut(u64, Tag, &[u8]) -> Result<()>,
) -> Result<usize> {
    let mut taken = 0;
    while let Some(([tag, length @ ..], rest)) = bytes[taken..].split_first_chunk::<HEADER_BYTES>()
        && let Some(content) = rest.get(..u32::from_le_bytes(*length) as usize)
    {
        let tag =
            [Tag::Text, Tag::Page, Tag::Object].get(usize::from(*tag)).copied().ok_or_else(|| changed("a tag"))?;
        visit(offset + taken as u64, tag, content)?;
        taken += HEADER_BYTES + content.len();
    }
    Ok(taken)
}
