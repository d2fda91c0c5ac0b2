//! A long array of features, divided into parts for threads.

use std::ops::Range;

use super::Scanner;
use crate::error::Result;
use crate::formats::document::PART_BYTES;
use crate::spill::ByteSource;

#[derive(Default)]
pub(in crate::formats) struct Collection {
    /// The bytes and the positions of each part's features.
    parts: Vec<(Range<u64>, Range<usize>)>,
    can_grow: bool,
}

impl Collection {
    /// Notes the next feature, which `pass` passes over.
    pub fn add(&mut self, scanner: &mut Scanner, pass: impl FnOnce(&mut Scanner) -> Result<()>) -> Result<()> {
        let start = scanner.token_offset()?;
        pass(scanner).map(|()| self.add_range(start..scanner.offset()))
    }

    pub fn add_range(&mut self, feature: Range<u64>) {
        let position = self.parts.last().map_or(0, |(_, positions)| positions.end);
        match self.parts.last_mut().filter(|_| self.can_grow) {
            Some((bytes, positions)) if feature.start - bytes.start < PART_BYTES => {
                (bytes.end, positions.end) = (feature.end, position + 1)
            }
            _ => self.parts.push((feature, position..position + 1)),
        }
        self.can_grow = true;
    }

    /// Says that more than a comma lies between the last feature and the next.
    pub fn end_part(&mut self) {
        self.can_grow = false;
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
