//! Lines of words, for OBJ, OFF and POLY.

use std::ops::Range;

use super::vertices::{parse_coordinate, quote};
use super::window::{Window, find_line_end};
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::model::Losses;
use crate::spill::ByteSource;

/// The lines that are neither blank nor a `#` comment. A backslash at the end continues a line.
pub(super) struct Lines<'a>(Window<'a>);

impl<'a> Lines<'a> {
    pub fn new(source: &'a dyn ByteSource, range: Range<u64>) -> Self {
        Self(Window::new(source, range))
    }

    pub fn next(&mut self) -> Result<Option<Line<'_>>> {
        loop {
            match self.0.skip_to(|bytes| bytes.iter().position(|byte| !byte.is_ascii_whitespace()))? {
                // Ctrl-Z ends a text file from DOS.
                None | Some(0x1a) => return Ok(None),
                Some(b'#') => drop(self.0.skip_to(find_line_end)?),
                Some(_) => break,
            }
        }
        let ends_line = |bytes: &[u8], at: usize| !bytes[..at].ends_with(b"\\") && !bytes[..at].ends_with(b"\\\r");
        let len = self.0.measure(|bytes| memchr::memchr2_iter(b'\n', b'\r', bytes).find(|&at| ends_line(bytes, at)))?;
        let (source, offset) = (self.0.source, self.0.offset());
        Ok(Some(Line { source, offset, word_offset: offset, rest: self.0.take(len) }))
    }

    /// The next line, where the file would be cut short without `what`.
    pub fn require(&mut self, what: &str) -> Result<Line<'_>> {
        let (source, end) = (self.0.source, self.0.unread().end);
        self.next()?.ok_or_else(|| source.error_at(end, format!("the file ends where {what} should be")))
    }
}

pub(super) struct Line<'a> {
    source: &'a dyn ByteSource,
    /// Of `rest`, and of the latest word.
    offset: u64,
    word_offset: u64,
    rest: &'a [u8],
}

impl<'a> Line<'a> {
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// What is left of the line.
    pub fn rest(&self) -> &'a [u8] {
        self.rest.trim_ascii()
    }

    pub fn skip(&mut self, count: usize) {
        self.rest = &self.rest[count..];
        self.offset += count as u64;
    }

    pub fn has_word(&mut self) -> bool {
        self.skip(self.rest.iter().take_while(|byte| is_separator(byte)).count());
        self.word_offset = self.offset;
        self.rest.first().is_some_and(|first| *first != b'#')
    }

    pub fn word(&mut self) -> Option<&'a [u8]> {
        self.has_word().then(|| {
            let word = &self.rest[..self.rest.iter().take_while(|byte| !is_separator(byte) && **byte != b'#').count()];
            self.skip(word.len());
            word
        })
    }

    pub fn integer<T: std::str::FromStr>(&mut self, what: &str) -> Result<T> {
        let word = self.word();
        self.parse(word, what)
    }

    /// Reads the latest word, or a part of it.
    pub fn parse<T: std::str::FromStr>(&self, word: Option<&[u8]>, what: &str) -> Result<T> {
        let found = || word.map_or("the end of the line".into(), quote);
        word.and_then(|word| str::from_utf8(word).ok()?.parse().ok())
            .ok_or_else(|| self.error(format!("expected {what}, found {}", found())))
    }

    pub fn vertex(&mut self, losses: &mut Losses) -> Result<[Decimal; 3]> {
        let mut coordinate = || {
            let word = self.word().ok_or_else(|| self.error("a vertex needs three coordinates"))?;
            parse_coordinate(word, losses).map_err(|cause| {
                self.error(if word.contains(&b',') {
                    cause + "; write decimals with a point, and separate numbers with spaces"
                } else {
                    cause
                })
            })
        };
        Ok([coordinate()?, coordinate()?, coordinate()?])
    }

    /// The place, from 0, of the vertex that the latest word names.
    pub fn check_vertex(&self, written: i64, place: i64, vertices: usize) -> Result<u32> {
        let place = u32::try_from(place).ok().filter(|&place| (place as usize) < vertices);
        place.ok_or_else(|| self.error(format!("vertex {written} is out of range: there are {vertices}")))
    }

    /// An error at the latest word.
    pub fn error(&self, cause: impl Into<String>) -> Error {
        self.source.error_at(self.word_offset, cause.into())
    }
}

fn is_separator(byte: &u8) -> bool {
    byte.is_ascii_whitespace() || *byte == b'\\'
}
