//! Where the elements of an XML file are: in their order, and by a key.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use xxhash_rust::xxh3::xxh3_128;

use super::document::PART_BYTES;
use super::input::Input;
use super::xml_element::{Element, tree};
use crate::error::Result;
use crate::spill::{Column, MemoryBudget};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    key: [u64; 2],
    bytes: [u64; 2],
}

fn hash(relation: u8, id: &str) -> [u64; 2] {
    bytemuck::cast(xxh3_128(id.as_bytes()).wrapping_add(relation.into()))
}

pub(super) struct Index {
    pub input: Input,
    entries: Column<Entry>,
    members: Column<[u64; 2]>,
    /// The first member of each part, and the bytes of those in the last.
    parts: Vec<usize>,
    last_part: u64,
}

impl Index {
    pub fn new(input: Input, memory: MemoryBudget) -> Self {
        Self {
            input,
            entries: Column::new(memory),
            members: Column::new(memory),
            parts: Vec::new(),
            last_part: PART_BYTES,
        }
    }

    /// `survey` gets the file, and calls that add a member and that file an element under a relation and an id.
    pub fn fill(
        &mut self,
        survey: impl FnOnce(&Input, &mut dyn FnMut(Range<u64>), &mut dyn FnMut(u8, &str, Range<u64>)) -> Result<()>,
    ) -> Result<()> {
        let Self { input, entries, members, parts, last_part } = self;
        let mut add_member = |bytes: Range<u64>| {
            if *last_part >= PART_BYTES {
                parts.push(members.len());
                *last_part = 0;
            }
            *last_part += bytes.end - bytes.start;
            members.push([bytes.start, bytes.end]);
        };
        survey(input, &mut add_member, &mut |relation, id, bytes| {
            entries.push(Entry { key: hash(relation, id), bytes: [bytes.start, bytes.end] });
        })?;
        entries.sort_by_key(|entry| (entry.key, entry.bytes));
        Ok(())
    }

    pub fn parts(&self) -> usize {
        self.parts.len()
    }

    /// With its position among all members.
    pub fn members_of(&self, part: usize) -> impl Iterator<Item = Result<(usize, Element)>> {
        let positions = self.parts[part]..self.parts.get(part + 1).copied().unwrap_or(self.members.len());
        positions
            .clone()
            .zip(self.members.range(positions))
            .map(|(position, [start, end])| Ok((position, tree(&self.input, start..end)?)))
    }

    /// The bytes of the elements that are filed so.
    pub fn places(&self, relation: u8, id: &str) -> impl Iterator<Item = Range<u64>> + use<'_> {
        let key = hash(relation, id);
        let rest = self.entries.range(self.entries.partition_point(|entry| entry.key < key)..self.entries.len());
        rest.take_while(move |entry| entry.key == key).map(|entry| entry.bytes[0]..entry.bytes[1])
    }

    pub fn all(&self, relation: u8, id: &str) -> impl Iterator<Item = Result<Element>> + use<'_> {
        self.places(relation, id).map(|bytes| tree(&self.input, bytes))
    }

    pub fn first(&self, relation: u8, id: &str) -> Result<Option<Element>> {
        self.all(relation, id).next().transpose()
    }
}
