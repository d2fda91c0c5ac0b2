//! A long array of features, divided into parts for threads.

use std::ops::Range;

use super::Scanner;
use crate::error::Result;
use crate::formats::document::PART_BYTES;
use crate::spill::ByteSource;

/// Features that one thread reads.
#[derive(Clone)]
struct Part {
    bytes: Range<u64>,
    /// Theirs among all features of the file.
    positions: Range<usize>,
}

#[derive(Default)]
pub(in crate::formats) struct Collection {
    parts: Vec<Part>,
    can_grow: bool,
}

impl Collection {
    /// Notes the next feature, which `pass` passes over.
    pub fn add(&mut self, scanner: &mut Scanner, pass: impl FnOnce(&mut Scanner) -> Result<()>) -> Result<()> {
        let start = scanner.token_offset()?;
        pass(scanner).map(|()| self.add_range(start..scanner.offset()))
    }

    pub fn add_range(&mut self, feature: Range<u64>) {
        let position = self.parts.last().map_or(0, |part| part.positions.end);
        match self.parts.last_mut().filter(|_| self.can_grow) {
            Some(part) if feature.start - part.bytes.start < PART_BYTES => {
                part.bytes.end = feature.end;
                part.positions.end = position + 1;
            }
            _ => self.parts.push(Part { bytes: feature, positions: position..position + 1 }),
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
        let Part { bytes, mut positions } = self.parts[part].clone();
        let mut scanner = Scanner::new(source, bytes);
        positions.try_for_each(|position| {
            scanner.eat(b',')?;
            scanner.skimming(|scanner| read(scanner, position))
        })
    }
}
