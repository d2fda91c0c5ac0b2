//! A layer's text (attributes, semantics, appearance, metadata): one run of bytes, cut into
//! compressed pages.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::archive::Flaw;
use super::file::Shared;
use super::keys::PageKind;
use super::open::{Changeable, Changes};
use super::snapshot::{Page, PageBytes};
use super::{LayerId, LayerPages, Writer};
use crate::error::{Error, Result};
use crate::spill::{ByteSource, Column, TextList};

/// Before compression.
const PAGE_BYTES: u64 = 32 << 10;

/// A stretch of a layer's text.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Extent {
    pub at: u64,
    pub len: u64,
}

impl Extent {
    pub fn range(self) -> std::ops::Range<u64> {
        self.at..self.at.saturating_add(self.len)
    }
}

/// Texts one after the other, followed by where each of them ends.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct StoredList {
    pub texts: Extent,
    pub count: u32,
}

impl StoredList {
    /// Its texts and their ends.
    pub fn whole(self) -> Extent {
        Extent { len: self.texts.len.saturating_add(8 * u64::from(self.count)), ..self.texts }
    }
}

struct TextPage(Vec<u8>);

impl Page for TextPage {
    const KIND: PageKind = PageKind::Text;

    fn load(bytes: PageBytes, _: u32) -> Result<Self, Flaw> {
        lz4_flex::block::decompress(&bytes, PAGE_BYTES as usize).map(Self).map_err(|_| "it does not decompress")
    }

    fn extra_bytes(&self) -> usize {
        self.0.capacity()
    }
}

impl TextPage {
    fn write(&self, bytes: &mut Vec<u8>) {
        bytes.extend(lz4_flex::block::compress(&self.0));
    }
}

impl Changeable for TextPage {
    fn copy(&self) -> Result<Self, Flaw> {
        Ok(Self(self.0.clone()))
    }

    fn store(&self, changes: &mut Changes, shared: &Shared, key: u64) -> Result<()> {
        changes.write(shared, key, |bytes| self.write(bytes))
    }

    fn bytes(&self) -> usize {
        self.extra_bytes()
    }
}

impl LayerPages {
    /// Shows `visit` the bytes of `extent`, in pieces.
    pub fn text_chunks(&self, extent: Extent, mut visit: impl FnMut(&[u8])) -> Result<()> {
        let mut unread = extent.range();
        while !unread.is_empty() {
            let page = self.get::<TextPage>(u32::try_from(unread.start / PAGE_BYTES).unwrap_or(u32::MAX))?;
            let rest = page.0.get((unread.start % PAGE_BYTES) as usize..).filter(|rest| !rest.is_empty());
            let rest = rest.ok_or_else(|| self.damaged("a text lies past the end of its page"))?;
            let count = (rest.len() as u64).min(unread.end - unread.start);
            visit(&rest[..count as usize]);
            unread.start += count;
        }
        Ok(())
    }

    pub fn bytes(&self, extent: Extent) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.text_chunks(extent, |chunk| bytes.extend_from_slice(chunk))?;
        Ok(bytes)
    }

    pub fn string(&self, extent: Extent) -> Result<String> {
        String::from_utf8(self.bytes(extent)?).map_err(|_| self.damaged("a text is not UTF-8"))
    }

    pub fn json<T: DeserializeOwned>(&self, extent: Extent) -> Result<T> {
        serde_json::from_slice(&self.bytes(extent)?)
            .map_err(|cause| self.damaged(format!("a text is unreadable: {cause}")))
    }

    pub fn sources(&self) -> Result<Vec<super::SourceRecord>> {
        if self.record.sources.len == 0 { Ok(Vec::new()) } else { self.json(self.record.sources) }
    }

    /// Where the `index`th text of a list lies.
    pub fn list_item(&self, list: StoredList, index: u32) -> Result<Extent> {
        let end_of = |index: u32| {
            let mut bytes = [0; 8];
            self.read_at(list.texts.range().end.saturating_add(8 * u64::from(index)), &mut bytes)?;
            Ok::<_, Error>(u64::from_le_bytes(bytes))
        };
        let (start, end) = (index.checked_sub(1).map_or(Ok(0), end_of)?, end_of(index)?);
        if index >= list.count || start > end || end > list.texts.len {
            return Err(self.damaged(format!("a list of {} texts lacks number {index}", list.count)));
        }
        Ok(Extent { at: list.texts.at + start, len: end - start })
    }

    /// Replaces the content of `out` with a stored list.
    pub fn read_list(&self, list: StoredList, out: &mut TextList) -> Result<()> {
        out.clear();
        for index in 0..list.count {
            self.text_chunks(self.list_item(list, index)?, |chunk| out.bytes.extend_from_slice(chunk))?;
            out.end_text();
        }
        Ok(())
    }
}

impl ByteSource for LayerPages {
    fn size(&self) -> u64 {
        self.record.text_bytes
    }

    fn read_at(&self, offset: u64, out: &mut [u8]) -> Result<()> {
        let mut filled = 0;
        self.text_chunks(Extent { at: offset, len: out.len() as u64 }, |chunk| {
            out[filled..][..chunk.len()].copy_from_slice(chunk);
            filled += chunk.len();
        })
    }
}

/// Adds to the end of a layer's text.
pub(crate) struct TextAppender {
    layer: LayerId,
    len: u64,
    last_page: TextPage,
}

impl TextAppender {
    pub fn new(before: &LayerPages) -> Result<Self> {
        let len = before.record.text_bytes;
        let last_page = before.bytes(Extent { at: len - len % PAGE_BYTES, len: len % PAGE_BYTES })?;
        Ok(Self { layer: before.record.id, len, last_page: TextPage(last_page) })
    }

    /// The length of the text so far, which is where the next bytes go.
    pub fn end(&self) -> u64 {
        self.len
    }

    pub fn append(&mut self, writer: &mut Writer, mut bytes: &[u8]) -> Result<Extent> {
        let extent = Extent { at: self.len, len: bytes.len() as u64 };
        while !bytes.is_empty() {
            let (now, later) = bytes.split_at(bytes.len().min(PAGE_BYTES as usize - self.last_page.0.len()));
            self.last_page.0.extend_from_slice(now);
            self.len += now.len() as u64;
            if self.len.is_multiple_of(PAGE_BYTES) {
                let full = std::mem::replace(&mut self.last_page, TextPage(Vec::with_capacity(PAGE_BYTES as usize)));
                writer.put_with::<TextPage>(self.layer, self.last_number(), move |bytes| full.write(bytes))?;
            }
            bytes = later;
        }
        Ok(extent)
    }

    pub fn append_column(&mut self, writer: &mut Writer, column: &Column<u8>) -> Result<Extent> {
        let extent = Extent { at: self.len, len: column.len() as u64 };
        column.try_chunks(0..column.len(), |bytes| self.append(writer, bytes).map(drop)).map(|()| extent)
    }

    pub fn append_list(&mut self, writer: &mut Writer, list: &TextList) -> Result<StoredList> {
        let texts = self.append_column(writer, &list.bytes)?;
        list.ends.iter().try_for_each(|end| self.append(writer, &end.to_le_bytes()).map(drop))?;
        Ok(StoredList { texts, count: list.len() as u32 })
    }

    /// Returns the length of the text.
    pub fn finish(self, writer: &mut Writer) -> Result<u64> {
        if !self.last_page.0.is_empty() {
            writer.hold(self.layer, self.last_number(), self.last_page.into())?;
        }
        Ok(self.len)
    }

    fn last_number(&self) -> u32 {
        ((self.len - 1) / PAGE_BYTES) as u32
    }
}

/// Overwrites with zeros, which compress to almost nothing, all text that is in none of some extents. Those are
/// `[at, end]`, ascending.
pub(crate) fn blank_unused(
    writer: &mut Writer,
    pages: &LayerPages,
    used: impl Iterator<Item = [u64; 2]>,
) -> Result<()> {
    let (mut used, mut used_until) = (used.peekable(), 0);
    for number in 0..pages.record.text_bytes.div_ceil(PAGE_BYTES) {
        let (old, start) = (pages.get::<TextPage>(number as u32)?, number * PAGE_BYTES);
        let mut new = TextPage(old.0.clone());
        let within = |at: u64| (at.saturating_sub(start) as usize).min(old.0.len());
        while let Some([at, end]) = used.next_if(|[at, _]| *at < start + PAGE_BYTES) {
            new.0[within(used_until.min(at))..within(at)].fill(0);
            used_until = used_until.max(end);
        }
        new.0[within(used_until)..].fill(0);
        if new.0 != old.0 {
            writer.put_with::<TextPage>(pages.record.id, number as u32, move |bytes| new.write(bytes))?;
        }
    }
    Ok(())
}
