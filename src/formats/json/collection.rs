//! A long array of features, divided into parts for threads.

use std::ops::Range;

use super::Scanner;
use crate::error::Result;
use crate::formats::document::PART_BYTES;
use crate::scratch::ByteSource;

#[derive(Default)]
pub(in crate::formats) struct Collection {
    /// The bytes and the positions of each part's features.
    parts: Vec<(Range<u64>, Range<usize>)>,
}

impl Collection {
    /// Notes the next feature, which `pass` passes over.
    pub fn add(&mut self, scanner: &mut Scanner, pass: impl FnOnce(&mut Scanner) -> Result<()>) -> Result<()> {
        let start = scanner.token_offset()?;
        pass(scanner)?;
        let position = self.parts.last().map_or(0, |(_, positions)| positions.end);
        match self.parts.last_mut() {
            Some((bytes, positions)) if start - bytes.start < PART_BYTES => {
                (bytes.end, positions.end) = (scanner.offset(), position + 1)
            }
            _ => self.parts.push((start..scanner.offset(), position..position + 1)),
        }
        Ok(())
    }

    pub fn parts(&self) -> usize {
        self.parts.len()
    }

    /// Calls `read` at each feature of a part, with its position in the file.
    pub fn read(
        &self,
        source: &dyn ByteSource,
        part: usize,
        mut read: impl FnMut(&mut Scanner, usize) -> Result<()>,
    ) -> Result<()> {
        let (bytes, mut positions) = self.parts[part].clone();
        let mut scanner = Scanner::new(source, bytes);
        positions.try_for_each(|position| {
            scanner.eat(b',')?;
            scanner.skimming(|scanner| read(scanner, position))
        })
    }
}
