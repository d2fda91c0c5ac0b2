//! Passing over a value quickly and without checking it. Whoever skims a value reads it later.

use super::Scanner;
use crate::error::Result;

impl Scanner<'_> {
    pub fn skim(&mut self) -> Result<()> {
        match self.peek()? {
            Some(b'{') => self.skim_between(b'{', b'}'),
            Some(b'[') => self.skim_between(b'[', b']'),
            _ => self.skip(),
        }
    }

    /// Skims an array of objects, or any other value. Only braces are searched for, which are rare.
    pub fn skim_objects(&mut self) -> Result<()> {
        if self.peek()? == Some(b'[') { self.elements(Self::skim) } else { self.skim() }
    }

    /// Skims a member that should be nested arrays of numbers. Those end at the last bracket
    /// before the next key, or before the end of the object.
    pub fn skim_numbers(&mut self) -> Result<()> {
        let start = self.token_offset()?;
        if self.peek()? == Some(b'[') {
            self.window.skip_to(|bytes| memchr::memchr2(b'"', b'}', bytes))?;
            let stop = self.offset();
            self.window.seek(stop.saturating_sub(2).max(start));
            self.window.measure(|bytes| (bytes.len() > 2).then_some(2))?;
            self.window.seek(match self.window.bytes() {
                [b']', b',', b'"', ..] => stop - 1,
                [_, b']', b'}', ..] => stop,
                _ => start,
            });
        }
        if self.offset() == start { self.skim() } else { Ok(()) }
    }

    /// Runs `read`, which skims. Skimming goes astray in malformed text, so if `read` fails, the
    /// error is that of the first flaw in the syntax, where there is one.
    pub fn skimming<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let unread = self.window.unread();
        read(self).map_err(|error| {
            self.window.select(unread);
            self.skip().err().unwrap_or(error)
        })
    }

    fn skim_between(&mut self, open: u8, close: u8) -> Result<()> {
        let mut depth = 0usize;
        let mut in_string = false;
        loop {
            let found = match in_string {
                true => self.window.skip_to(|bytes| find_near(bytes, [b'"', b'\\', b'\\']))?,
                false => self.window.skip_to(|bytes| find_near(bytes, [b'"', open, close]))?,
            };
            let Some(byte) = found else { return Err(self.expected("the rest of a value")) };
            self.window.advance(1);
            match byte {
                b'"' => in_string = !in_string,
                b'\\' => {
                    let escaped = self.window.skip_to(|bytes| bytes.first().map(|_| 0))?;
                    self.window.advance(escaped.is_some().into());
                }
                _ if byte == open => depth += 1,
                _ if depth == 1 => return Ok(()),
                _ => depth -= 1,
            }
        }
    }
}

/// Like `memchr3`, which takes longer to start than most searches here take in all.
///
/// The first 16 bytes are tested at once, as one integer: an exclusive or with a needle makes a zero of each match.
#[inline]
fn find_near(bytes: &[u8], needles: [u8; 3]) -> Option<usize> {
    const ONES: u128 = u128::MAX / 0xff;
    if let Some(word) = bytes.first_chunk().map(|chunk| u128::from_le_bytes(*chunk)) {
        // The lowest set bit marks the first zero byte; those above it may be false.
        let zero_bytes = |word: u128| word.wrapping_sub(ONES) & !word & ONES << 7;
        let found = needles.iter().fold(0, |found, &needle| found | zero_bytes(word ^ (ONES * u128::from(needle))));
        if found != 0 {
            return Some(found.trailing_zeros() as usize / 8);
        }
    }
    memchr::memchr3(needles[0], needles[1], needles[2], bytes)
}
