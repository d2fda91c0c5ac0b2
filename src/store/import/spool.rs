//! What a thread has read, as a run of records that waits to be sorted and loaded.

use std::ops::Range;

use rkyv::{Archive, Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::scratch::{ByteSource, Column, Room};
use crate::storage::archive::{access, owned};
use crate::storage::feature_page::Head;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tag {
    /// Bytes for the layer's text. Extents in the next object or source count from its first such record.
    Text,
    /// A [`PageNote`] and the records of a page.
    Page,
    /// A [`StagedObject`], after its text and its pages.
    Object,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct PageNote {
    /// NaN if the page has no vertex of a shape.
    pub footprint: [f64; 4],
    pub geometry: u64,
}

/// A head that does not know its pages and its place in the text yet.
#[derive(Archive, Serialize, Deserialize)]
pub(super) struct StagedObject {
    pub head: Head,
    pub parents: Option<Vec<String>>,
    pub children: Option<Vec<String>>,
}

impl StagedObject {
    pub fn read(bytes: &[u8]) -> Result<Self> {
        access::<ArchivedStagedObject>(bytes).map(owned).map_err(changed)
    }
}

pub(super) fn changed(flaw: &str) -> Error {
    Error::io(&std::env::temp_dir(), std::io::Error::other(format!("a temporary file changed: {flaw}")))
}

const HEADER_BYTES: usize = 5;

pub(super) struct Spool(Column<u8>);

impl Spool {
    pub fn new(room: Room) -> Self {
        Self(Column::new(room))
    }

    /// Where the next record goes.
    pub fn end(&self) -> u64 {
        self.0.len() as u64
    }

    pub fn push(&mut self, tag: Tag, pieces: &[&[u8]]) {
        let [a, b, c, d] = (pieces.iter().map(|piece| piece.len()).sum::<usize>() as u32).to_le_bytes();
        self.0.extend_from_slice(&[tag as u8, a, b, c, d]);
        pieces.iter().for_each(|piece| self.0.extend_from_slice(piece));
    }

    /// Reads the first record of `unread` into `bytes`, and moves past it.
    pub fn next(&self, unread: &mut Range<u64>, bytes: &mut Vec<u8>) -> Result<Option<Tag>> {
        if unread.is_empty() {
            return Ok(None);
        }
        let mut header = [0; HEADER_BYTES];
        self.0.read_at(unread.start, &mut header)?;
        let ([tag, len @ ..], start) = (header, unread.start as usize + HEADER_BYTES);
        self.0.copy_to(start..start + u32::from_le_bytes(len) as usize, bytes);
        unread.start = (start + bytes.len()) as u64;
        Ok([Tag::Text, Tag::Page, Tag::Object].get(usize::from(tag)).copied())
    }

    /// The object whose record starts at `offset`.
    pub fn object_at(&self, offset: u64) -> Result<StagedObject> {
        let mut bytes = Vec::new();
        self.next(&mut (offset..self.end()), &mut bytes)?;
        StagedObject::read(&bytes)
    }
}
