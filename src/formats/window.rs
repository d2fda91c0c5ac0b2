//! A buffer that slides over a text of any size.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::spill::ByteSource;

const READ_BYTES: u64 = 128 << 10;
/// Reading a little ahead of a short range saves a call when the next range follows it.
const LEAST_READ_BYTES: u64 = 8 << 10;
/// The most that is held in one piece: a line, a string, a number, the attributes of one object.
pub(crate) const LONGEST_TEXT: usize = 64 << 20;

pub(super) struct Window<'a> {
    pub source: &'a dyn ByteSource,
    buffer: Vec<u8>,
    /// The offset of the buffer in the source.
    start: u64,
    /// The next byte, and the end of the bytes that lie within the range.
    at: usize,
    visible: usize,
    end: u64,
}

impl<'a> Window<'a> {
    pub fn new(source: &'a dyn ByteSource, range: Range<u64>) -> Self {
        Self { source, buffer: Vec::new(), start: range.start, at: 0, visible: 0, end: range.end }
    }

    #[inline]
    pub fn offset(&self) -> u64 {
        self.start + self.at as u64
    }

    /// What is left of the range.
    pub fn unread(&self) -> Range<u64> {
        self.offset()..self.end
    }

    /// Moves to another range.
    pub fn select(&mut self, range: Range<u64>) {
        if !(self.start..=self.start + self.buffer.len() as u64).contains(&range.start) {
            self.buffer.clear();
            self.start = range.start;
        }
        self.at = (range.start - self.start) as usize;
        self.end = range.end;
        self.visible = (self.end - self.start).min(self.buffer.len() as u64) as usize;
    }

    pub fn seek(&mut self, offset: u64) {
        self.select(offset..self.end);
    }

    /// The unread bytes that are in the buffer.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[self.at..self.visible]
    }

    #[inline]
    pub fn advance(&mut self, count: usize) {
        self.at += count;
    }

    /// Passes over `count` bytes, and returns them.
    #[inline]
    pub fn take(&mut self, count: usize) -> &[u8] {
        self.at += count;
        &self.buffer[self.at - count..self.at]
    }

    /// Passes over `count` bytes however many they are, and returns them, unless the range has fewer.
    pub fn take_exactly(&mut self, count: usize) -> Result<Option<&[u8]>> {
        if count as u64 > self.end - self.offset() {
            return Ok(None);
        }
        while self.bytes().len() < count && self.extend_up_to(usize::MAX >> 1)? {}
        Ok(Some(self.take(count)))
    }

    /// Makes [`bytes`](Self::bytes) longer. Returns false at the end of the range.
    pub fn extend(&mut self) -> Result<bool> {
        self.extend_up_to(LONGEST_TEXT)
    }

    #[cold]
    fn extend_up_to(&mut self, limit: usize) -> Result<bool> {
        let next = self.start + self.buffer.len() as u64;
        if next >= self.end {
            return Ok(false);
        }
        let kept = self.buffer.len() - self.at;
        if kept > limit {
            return Err(self.error(format!("a line or a value is longer than the limit of {} MiB", limit >> 20)));
        }
        let wanted = (self.end - next).clamp(LEAST_READ_BYTES, READ_BYTES.max(kept as u64));
        let wanted = wanted.min((limit + 1 - kept) as u64);
        self.buffer.copy_within(self.at.., 0);
        self.buffer.resize(kept + wanted.min(self.source.size().max(self.end) - next) as usize, 0);
        self.source.read_at(next, &mut self.buffer[kept..])?;
        self.start = next - kept as u64;
        self.select(self.start..self.end);
        Ok(true)
    }

    /// How many bytes lie before the place that `find` finds, or before the end. They are buffered.
    #[inline]
    pub fn measure(&mut self, find: impl Fn(&[u8]) -> Option<usize>) -> Result<usize> {
        loop {
            match find(self.bytes()) {
                Some(count) => return Ok(count),
                None if self.extend()? => {}
                None => return Ok(self.bytes().len()),
            }
        }
    }

    /// Moves to the byte that `find` finds, however far, and returns it.
    #[inline]
    pub fn skip_to(&mut self, find: impl Fn(&[u8]) -> Option<usize>) -> Result<Option<u8>> {
        loop {
            if let Some(count) = find(self.bytes()) {
                self.at += count;
                return Ok(Some(self.buffer[self.at]));
            }
            self.at = self.visible;
            if !self.extend()? {
                return Ok(None);
            }
        }
    }

    #[cold]
    pub fn error(&self, cause: impl Into<String>) -> Error {
        self.source.error_at(self.offset(), cause.into())
    }
}

pub(super) fn find_line_end(bytes: &[u8]) -> Option<usize> {
    memchr::memchr2(b'\n', b'\r', bytes)
}
