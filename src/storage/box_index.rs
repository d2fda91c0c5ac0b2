//! From a rectangle to features and pages: a packed R-tree that grows at its right edge.
//!
//! Entries are kept in the order in which they come, so the tree is as good as that order keeps neighbours together.
//! Every node but the last of its level is full. Child `c` of node `n` is therefore node `n * FAN_OUT + c` of the level
//! below, and no node holds a pointer.

use std::sync::Arc;

use rkyv::vec::ArchivedVec;
use rkyv::{Archive, Deserialize, Serialize};

use super::archive::{Flaw, access, owned};
use super::keys::{PageKind, page_key};
use super::snapshot::{Page, PageBytes};
use super::{FeatureNumber, LayerId, LayerPages, Writer};
use crate::error::Result;

/// Fills a 4 KiB node.
const FAN_OUT: u64 = 96;
/// The `page` of a feature that has several. Each of them has an entry of its own.
pub(crate) const NO_PAGE: u32 = u32::MAX;

/// Least x and y, then greatest x and y, each rounded to the nearest double.
pub(crate) type Footprint = [f64; 4];

/// The box of nothing. It meets no other, and adds nothing to a union.
pub(crate) const NOWHERE: Footprint = [f64::NAN; 4];

pub(crate) const EVERYWHERE: Footprint = [f64::NEG_INFINITY, f64::NEG_INFINITY, f64::INFINITY, f64::INFINITY];

pub(crate) fn holds(outer: Footprint, inner: Footprint) -> bool {
    inner[0].is_nan() || union(outer, inner) == outer
}

pub(crate) fn union(a: Footprint, b: Footprint) -> Footprint {
    [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])]
}

/// In a leaf, the box of a feature or of what it has on one page. Above, that of a node.
#[derive(Clone, Copy, Archive, Serialize, Deserialize)]
pub(crate) struct BoxEntry {
    pub footprint: Footprint,
    pub feature: u32,
    pub page: u32,
    pub is_whole_feature: bool,
}

type Entries<'a> = &'a [ArchivedBoxEntry];

self_cell::self_cell!(
    struct Node {
        owner: PageBytes,
        #[covariant]
        dependent: Entries,
    }
);

impl Page for Node {
    const KIND: PageKind = PageKind::BoxIndex;

    fn load(bytes: PageBytes, _: u32) -> Result<Self, Flaw> {
        Self::try_new(bytes, |bytes| Ok(access::<ArchivedVec<ArchivedBoxEntry>>(bytes)?.as_slice()))
    }
}

fn node_number(level: u32, index: u64) -> u32 {
    level << 28 | index as u32
}

/// The leaf entries that meet a rectangle, in the order in which they were added.
pub(crate) struct Search<'a> {
    pages: &'a LayerPages,
    target: Footprint,
    /// The nodes still to read, the next one last.
    pending: Vec<NodeAt>,
    leaf: Option<OpenLeaf>,
}

#[derive(Clone, Copy)]
pub(crate) struct NodeAt {
    /// Leaves have level 0.
    level: u32,
    index: u64,
}

/// What an entry of a node stands for.
#[derive(Clone, Copy)]
pub(crate) enum Below {
    Node(NodeAt),
    Object(FeatureNumber),
    /// What an object has on one of its several pages.
    Page(FeatureNumber, u32),
}

impl Below {
    pub fn of_leaf(entry: BoxEntry) -> Self {
        let feature = FeatureNumber(entry.feature);
        if entry.is_whole_feature { Self::Object(feature) } else { Self::Page(feature, entry.page) }
    }
}

/// The leaf that a search is reading.
struct OpenLeaf {
    node: Arc<Node>,
    index: u64,
    /// The first entry that has not been looked at.
    next: usize,
}

impl LayerPages {
    pub fn search(&self, target: Footprint) -> Search<'_> {
        Search { pages: self, target, pending: self.box_root().into_iter().collect(), leaf: None }
    }

    pub fn box_root(&self) -> Option<NodeAt> {
        self.record.box_entries.checked_ilog(FAN_OUT).map(|level| NodeAt { level, index: 0 })
    }

    /// The entries of a node that are in use, for those who go down the tree in an order of their own.
    pub fn box_node(&self, NodeAt { level, index }: NodeAt) -> Result<Vec<(Footprint, Below)>> {
        let node = self.get::<Node>(node_number(level, index))?;
        let below = |(child, entry): (u64, BoxEntry)| match level {
            0 => (entry.footprint, Below::of_leaf(entry)),
            _ => (entry.footprint, Below::Node(NodeAt { level: level - 1, index: index * FAN_OUT + child })),
        };
        let entries = (0..).zip(node.borrow_dependent().iter().map(owned)).map(below);
        Ok(entries.filter(|(footprint, _)| !footprint[0].is_nan()).collect())
    }

    pub fn box_entry(&self, place: u64) -> Result<BoxEntry> {
        let node = self.get::<Node>(node_number(0, place / FAN_OUT))?;
        let entry = node.borrow_dependent().get((place % FAN_OUT) as usize);
        entry.map(owned).ok_or_else(|| self.damaged("the box index lacks an entry"))
    }
}

impl Search<'_> {
    /// Where the entry lies that was found last.
    pub fn place(&self) -> u64 {
        self.leaf.as_ref().map_or(0, |leaf| leaf.index * FAN_OUT + leaf.next as u64 - 1)
    }
}

/// Gives an entry another box. Those above it grow if they must, and never shrink.
pub(crate) fn set(writer: &mut Writer, pages: &LayerPages, mut place: u64, footprint: Footprint) -> Result<()> {
    for level in 0..=pages.record.box_entries.checked_ilog(FAN_OUT).unwrap_or_default() {
        let number = node_number(level, place / FAN_OUT);
        let mut entries: Vec<BoxEntry> = pages.get::<Node>(number)?.borrow_dependent().iter().map(owned).collect();
        let entry = entries.get_mut((place % FAN_OUT) as usize);
        let stored = &mut entry.ok_or_else(|| pages.damaged("the box index lacks an entry"))?.footprint;
        if level > 0 && holds(*stored, footprint) {
            break;
        }
        *stored = if level == 0 { footprint } else { union(*stored, footprint) };
        writer.put::<Node>(pages.record.id, number, &entries)?;
        place /= FAN_OUT;
    }
    Ok(())
}

impl Iterator for Search<'_> {
    type Item = Result<BoxEntry>;

    fn next(&mut self) -> Option<Self::Item> {
        let target = self.target;
        let meets = |entry: &ArchivedBoxEntry| {
            let [x0, y0, x1, y1] = entry.footprint.map(f64::from);
            x0 <= target[2] && y0 <= target[3] && x1 >= target[0] && y1 >= target[1]
        };
        loop {
            if let Some(OpenLeaf { node, next, .. }) = &mut self.leaf {
                let rest = &node.borrow_dependent()[*next..];
                if let Some(found) = rest.iter().position(meets) {
                    *next += found + 1;
                    return Some(Ok(owned(&rest[found])));
                }
                self.leaf = None;
            }
            let NodeAt { level, index } = self.pending.pop()?;
            match self.pages.get::<Node>(node_number(level, index)) {
                Err(error) => return Some(Err(error)),
                Ok(node) if level == 0 => self.leaf = Some(OpenLeaf { node, index, next: 0 }),
                Ok(node) => {
                    let children = node.borrow_dependent().iter().enumerate().rev().filter(|(_, entry)| meets(entry));
                    let below = |child: usize| NodeAt { level: level - 1, index: index * FAN_OUT + child as u64 };
                    self.pending.extend(children.map(|(child, _)| below(child)));
                }
            }
        }
    }
}

/// Adds entries to the end of a layer's tree.
pub(crate) struct BoxAppender {
    layer: LayerId,
    count: u64,
    /// For each level, the entries of its last node that will not change any more.
    open: Vec<Vec<BoxEntry>>,
}

impl BoxAppender {
    pub fn new(before: &LayerPages) -> Result<Self> {
        let count = before.record.box_entries;
        let mut open = Vec::new();
        for level in 0..count.checked_ilog(FAN_OUT).map_or(0, |root| root + 1) {
            let settled = count / FAN_OUT.pow(level);
            open.push(match (settled % FAN_OUT) as usize {
                0 => Vec::new(),
                kept => {
                    let node = before.get::<Node>(node_number(level, settled / FAN_OUT))?;
                    node.borrow_dependent().iter().take(kept).map(owned).collect()
                }
            });
        }
        Ok(Self { layer: before.record.id, count, open })
    }

    /// Starts a tree in place of the one that a layer has.
    pub fn anew(writer: &mut Writer, layer: LayerId) -> Result<Self> {
        writer.remove_pages(page_key(layer, Node::KIND, 0)..page_key(layer, Node::KIND, u32::MAX))?;
        Ok(Self { layer, count: 0, open: Vec::new() })
    }

    /// Returns the place of the entry.
    pub fn append(&mut self, writer: &mut Writer, entry: BoxEntry) -> Result<u64> {
        let (mut rising, mut level) = (Some(entry), 0);
        while let Some(entry) = rising {
            if self.open.len() == level {
                self.open.push(Vec::new());
            }
            debug_assert!((self.open[level].len() as u64) < FAN_OUT, "a full node is written at once");
            self.open[level].push(entry);
            rising = if self.open[level].len() as u64 == FAN_OUT { self.write_node(writer, level)? } else { None };
            level += 1;
        }
        self.count += 1;
        Ok(self.count - 1)
    }

    /// Returns the count of entries.
    pub fn finish(mut self, writer: &mut Writer) -> Result<u64> {
        let mut rising = None;
        for level in 0..self.open.len() {
            self.open[level].extend(rising);
            rising = self.write_node(writer, level)?;
        }
        Ok(self.count)
    }

    /// Writes the open node of a level, unless it is empty. Returns the entry for the level above.
    fn write_node(&mut self, writer: &mut Writer, level: usize) -> Result<Option<BoxEntry>> {
        let entries = std::mem::take(&mut self.open[level]);
        let Some(footprint) = entries.iter().map(|entry| entry.footprint).reduce(union) else { return Ok(None) };
        writer.put::<Node>(
            self.layer,
            node_number(level as u32, self.count / FAN_OUT.pow(level as u32 + 1)),
            &entries,
        )?;
        Ok(Some(BoxEntry { footprint, feature: 0, page: NO_PAGE, is_whole_feature: false }))
    }
}
