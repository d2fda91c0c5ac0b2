//! Elements of XML in columns, so that one of any size can be read in any order.

use std::cell::RefCell;

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::input::Input;
use super::window::LONGEST_TEXT;
use super::xml::{Step, each_attribute, scan, unprefixed};
use crate::error::Result;
use crate::spill::{ByteSource, Column, MemoryBudget};

const MOST_NAMES: usize = 100_000;

/// An element, or an attribute, whose name starts with `@`. Those of an element come before its children.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Node(u32);

/// What the reader notes at a node. Both start as 0.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Marks {
    /// The number of its semantic surface, plus one.
    pub label: u32,
    /// The number, from 1, of the latest object of its family that has used it.
    pub stamp: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct IdEntry {
    hash: u64,
    element: u64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Record {
    name: u32,
    /// The first node that is not below it.
    end: u32,
    /// The start and the end of its text among the tree's.
    text: [u64; 2],
    offset: u64,
    marks: Marks,
}

/// Names are without their prefix.
pub(super) struct Tree {
    records: Column<Record>,
    texts: Column<u8>,
    names: Vec<Box<str>>,
    numbers: HashMap<Box<str>, u32>,
    /// Sorted whenever an outermost element has ended.
    ids: Column<IdEntry>,
    open: Vec<u32>,
    /// How deep the reader is within an element whose content is not kept.
    skipped: usize,
    is_skipped: fn(&str) -> bool,
    buffer: RefCell<Vec<u8>>,
}

impl Tree {
    /// Elements that are `is_skipped` are kept without their content.
    pub fn new(memory: MemoryBudget, is_skipped: fn(&str) -> bool) -> Self {
        let (names, numbers, open, buffer) = Default::default();
        let (records, texts, ids) = (Column::new(memory), Column::new(memory), Column::new(memory));
        Self { records, texts, names, numbers, ids, open, skipped: 0, is_skipped, buffer }
    }

    pub fn clear(&mut self) {
        self.records.clear();
        self.texts.clear();
        self.ids.clear();
    }

    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// Takes a step of a [`scan`]. Returns an outermost element when it ends.
    #[inline]
    pub fn add(&mut self, input: &Input, step: Step, offset: u64) -> Result<Option<Node>> {
        match step {
            Step::Start(_) if self.skipped > 0 => self.skipped += 1,
            Step::Start(tag) => {
                let name = unprefixed(tag.name().0);
                let element = self.records.len() as u32;
                self.push(name, offset);
                if self.names.len() > MOST_NAMES || element > u32::MAX / 2 {
                    let cause =
                        format!("the XML is past the limit of {MOST_NAMES} names, or of 2^31 elements in a feature");
                    return Err(input.error_at(offset, cause));
                }
                each_attribute(input, tag, offset, |key, value| self.add_attribute(key, value, element, offset))?;
                self.open.push(element);
                self.skipped = (self.is_skipped)(name).into();
            }
            Step::Text(text) => {
                // Only what has no children has a text.
                let Some(&element) = self.open.last().filter(|_| self.skipped == 0) else { return Ok(None) };
                let end = self.texts.len() as u64;
                let [from, to] = self.records.get(element as usize).text;
                if from == to && text.bytes().all(|byte| byte.is_ascii_whitespace()) || from < to && to != end {
                    return Ok(None);
                } else if (to - from) as usize + text.len() > LONGEST_TEXT {
                    return Err(input
                        .error_at(offset, format!("a text is longer than the limit of {} MiB", LONGEST_TEXT >> 20)));
                }
                self.texts.extend_from_slice(text.as_bytes());
                self.records.get_mut(element as usize).text =
                    [if from == to { end } else { from }, end + text.len() as u64];
            }
            Step::End if self.skipped > 1 => self.skipped -= 1,
            Step::End => {
                let Some(element) = self.open.pop() else { return Ok(None) };
                self.skipped = 0;
                self.records.get_mut(element as usize).end = self.records.len() as u32;
                if self.open.is_empty() {
                    self.ids.sort_by_key(|entry| *entry);
                    return Ok(Some(Node(element)));
                }
            }
        }
        Ok(None)
    }

    /// Adds the element that starts at an offset. Its nodes get their offsets with `base` added.
    pub fn read(&mut self, input: &Input, offset: u64, base: u64) -> Result<Node> {
        let mut root = None;
        let first = self.records.len();
        scan(input, offset..input.size(), |step, bytes| {
            root = self.add(input, step, bytes.start)?;
            Ok(root.is_none())
        })?;
        (first..self.records.len()).for_each(|node| self.records.get_mut(node).offset += base);
        root.ok_or_else(|| input.error_at(offset, "the XML is broken: an element is missing".into()))
    }

    #[inline]
    fn push(&mut self, name: &str, offset: u64) {
        let name = self.numbers.get(name).copied().unwrap_or_else(|| {
            self.numbers.insert(name.into(), self.names.len() as u32);
            self.names.push(name.into());
            self.names.len() as u32 - 1
        });
        self.records.push(Record { name, end: self.records.len() as u32 + 1, offset, ..Record::zeroed() });
    }

    fn add_attribute(&mut self, key: &str, value: &str, element: u32, offset: u64) {
        let mut name = std::mem::take(self.buffer.get_mut());
        name.clear();
        name.push(b'@');
        name.extend_from_slice(key.as_bytes());
        self.push(str::from_utf8(&name).unwrap_or_default(), offset);
        *self.buffer.get_mut() = name;
        let (start, node) = (self.texts.len() as u64, self.records.len() - 1);
        self.texts.extend_from_slice(value.as_bytes());
        self.records.get_mut(node).text = [start, self.texts.len() as u64];
        if key == "id" {
            self.ids.push(IdEntry { hash: xxh3_64(value.as_bytes()), element: element.into() });
        }
    }

    #[inline]
    pub fn name(&self, node: Node) -> &str {
        &self.names[self.records.read(node.0 as usize, |record| record.name) as usize]
    }

    /// Where it starts in its file.
    pub fn offset(&self, node: Node) -> u64 {
        self.records.get(node.0 as usize).offset
    }

    pub fn marks(&mut self, node: Node) -> &mut Marks {
        &mut self.records.get_mut(node.0 as usize).marks
    }

    /// Shows `read` its text, trimmed. It must not ask for another.
    #[inline]
    pub fn with_text<T>(&self, node: Node, read: impl FnOnce(&[u8]) -> T) -> T {
        let [from, to] = self.records.get(node.0 as usize).text;
        let mut buffer = self.buffer.borrow_mut();
        self.texts.copy_to(from as usize..to as usize, &mut buffer);
        read(buffer.trim_ascii())
    }

    pub fn text(&self, node: Node) -> String {
        self.with_text(node, |bytes| String::from_utf8_lossy(bytes).into())
    }

    /// The attribute or the child after another, or the first.
    #[inline]
    pub fn next(&self, parent: Node, after: Option<Node>) -> Option<Node> {
        let end = |node: Node| self.records.read(node.0 as usize, |record| record.end);
        Some(Node(after.map_or(parent.0 + 1, end))).filter(|node| node.0 < end(parent))
    }

    /// Its attributes and its children.
    #[inline]
    pub fn within(&self, parent: Node) -> impl Iterator<Item = Node> + Clone {
        std::iter::successors(self.next(parent, None), move |node| self.next(parent, Some(*node)))
    }

    #[inline]
    pub fn children(&self, parent: Node) -> impl Iterator<Item = Node> + Clone {
        self.within(parent).skip_while(|node| self.name(*node).starts_with('@'))
    }

    /// All nodes at any depth.
    pub fn below(&self, parent: Node) -> impl Iterator<Item = Node> + use<> {
        (parent.0 + 1..self.records.get(parent.0 as usize).end).map(Node)
    }

    pub fn child(&self, parent: Node, name: &str) -> Option<Node> {
        self.within(parent).find(|node| self.name(*node) == name)
    }

    /// `name` starts with `@`.
    #[inline]
    pub fn attribute(&self, parent: Node, name: &str) -> Option<Node> {
        self.within(parent).take_while(|node| self.name(*node).starts_with('@')).find(|node| self.name(*node) == name)
    }

    /// The first element with an id.
    pub fn find(&self, id: &[u8]) -> Option<Node> {
        let hash = xxh3_64(id);
        let place = self.ids.partition_point(|entry| entry.hash < hash);
        (place < self.ids.len())
            .then(|| self.ids.get(place))
            .filter(|entry| entry.hash == hash)
            .map(|entry| Node(entry.element as u32))
    }
}
