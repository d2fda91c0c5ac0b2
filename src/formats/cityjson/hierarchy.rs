//! Sorting city objects into families, whatever order the file has them in.
//!
//! Objects name each other by id, and there may be more of them than fit in memory. So ids are hashed, and all is held
//! in columns. [`Hierarchy::arrange`] then takes three steps:
//!
//! 1. It sorts the hashes, looks up each named parent and child, and keeps one parent for each object.
//! 2. It follows the parents from each object, and cuts the link that closes a cycle. What is left is a forest.
//! 3. It lists each tree in preorder. The walk goes by the links to children and siblings, and needs no stack.

use bytemuck::{Pod, Zeroable};

use crate::spill::{Column, MemoryBudget, wide_hash};

const NONE: u32 = u32::MAX;

type Hash = [u32; 4];

fn hash(id: &str) -> Hash {
    wide_hash(id.as_bytes())
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct Name {
    hash: Hash,
    object: u32,
}

/// An object names another as its parent or as its child.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Claim {
    other: Name,
    names_child: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Node {
    parent: u32,
    /// Of several parents, the one of the lowest rank is kept.
    rank: u8,
    is_group: u8,
    is_member: u8,
    has_members: u8,
    first_child: u32,
    next_sibling: u32,
    /// The search for cycles marks a node here; later, this is its place in the order.
    mark: u32,
}

/// An object in its family.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Placed {
    /// Its position in the file.
    pub object: u32,
    pub parent_distance: u32,
    pub descendants: u32,
}

pub(super) struct Membership {
    /// Whether the object is in a group.
    pub is_member: bool,
    /// Whether it has children outside its family or its file.
    pub has_members: bool,
}

pub(super) struct Hierarchy {
    names: Column<Name>,
    claims: Column<Claim>,
    nodes: Column<Node>,
    /// Family after family, parents first.
    pub order: Column<Placed>,
}

impl Hierarchy {
    pub fn new(memory: MemoryBudget) -> Self {
        Self {
            names: Column::new(memory),
            claims: Column::new(memory),
            nodes: Column::new(memory),
            order: Column::new(memory),
        }
    }

    pub fn clear(&mut self) {
        self.names.clear();
        self.claims.clear();
        self.nodes.clear();
        self.order.clear();
    }

    /// Notes a parent or a child of the object that will be added next.
    pub fn claim(&mut self, id: &str, is_child: bool) {
        self.claims.push(Claim {
            other: Name { hash: hash(id), object: self.nodes.len() as u32 },
            names_child: is_child.into(),
        });
    }

    pub fn add(&mut self, id: &str, is_group: bool) {
        self.names.push(Name { hash: hash(id), object: self.nodes.len() as u32 });
        self.nodes.push(Node {
            parent: NONE,
            rank: u8::MAX,
            is_member: 0,
            has_members: 0,
            is_group: is_group.into(),
            first_child: NONE,
            next_sibling: NONE,
            mark: NONE,
        });
    }

    /// Fills `order`. Returns how many claims name an object that is not there.
    pub fn arrange(&mut self) -> u64 {
        let dangling = self.choose_parents();
        self.break_cycles();
        for index in 0..self.claims.len() {
            let Claim { other, names_child } = self.claims.get(index);
            if names_child == 1 && self.nearest(other).is_none_or(|child| self.node(child).parent != other.object) {
                self.update(other.object, |node| node.has_members = 1);
            }
        }
        let count = self.nodes.len() as u32;
        for object in (0..count).rev() {
            let parent = self.node(object).parent;
            if parent != NONE {
                let sibling = self.node(parent).first_child;
                self.update(object, |node| node.next_sibling = sibling);
                self.update(parent, |node| node.first_child = object);
            }
        }
        for object in 0..count {
            if self.node(object).parent == NONE {
                self.place_family(object);
            }
        }
        debug_assert_eq!(self.order.len(), self.nodes.len(), "each object is in one family");
        dangling
    }

    pub fn membership(&self, object: u32) -> Membership {
        let node = self.node(object);
        Membership { is_member: node.is_member == 1, has_members: node.has_members == 1 }
    }

    fn node(&self, object: u32) -> Node {
        self.nodes.get(object as usize)
    }

    fn update(&mut self, object: u32, change: impl FnOnce(&mut Node)) {
        let mut node = self.node(object);
        change(&mut node);
        self.nodes.set(object as usize, node);
    }

    /// The child's own word comes before its parent's. A group is no parent here: its members may be
    /// a whole city, and each is placed on its own.
    fn choose_parents(&mut self) -> u64 {
        self.names.sort_by_key(|name| *name);
        let mut dangling = 0;
        for index in 0..self.claims.len() {
            let Claim { other, names_child } = self.claims.get(index);
            let Some(found) = self.nearest(other) else {
                dangling += 1;
                continue;
            };
            let (parent, child) = if names_child == 1 { (other.object, found) } else { (found, other.object) };
            let rank = names_child as u8;
            if self.node(parent).is_group == 1 {
                self.update(child, |node| node.is_member = 1);
            } else if rank < self.node(child).rank {
                self.update(child, |node| *node = Node { parent, rank, ..*node });
            }
        }
        dangling
    }

    /// Of the objects with an id, the one that stands nearest to the object that names it.
    fn nearest(&self, wanted: Name) -> Option<u32> {
        let after = self.names.partition_point(|name| name < wanted);
        let around = self.names.range(after.saturating_sub(1)..self.names.len().min(after + 1));
        around
            .filter(|name| name.hash == wanted.hash)
            .map(|name| name.object)
            .min_by_key(|object| object.abs_diff(wanted.object))
    }

    fn break_cycles(&mut self) {
        for start in 0..self.nodes.len() as u32 {
            let mut object = start;
            while object != NONE && self.node(object).mark == NONE {
                self.update(object, |node| node.mark = start);
                object = self.node(object).parent;
            }
            if object != NONE && self.node(object).mark == start {
                self.update(object, |node| node.parent = NONE);
            }
        }
    }

    fn place_family(&mut self, root: u32) {
        let mut object = root;
        loop {
            let node = self.node(object);
            let place = self.order.len() as u32;
            let parent_distance = if object == root { 0 } else { place - self.node(node.parent).mark };
            self.order.push(Placed { object, parent_distance, descendants: 0 });
            self.update(object, |node| node.mark = place);
            let mut next = node.first_child;
            while next == NONE {
                let done = self.node(object);
                let placed = self.order.get(done.mark as usize);
                self.order.set(done.mark as usize, Placed { descendants: place - done.mark, ..placed });
                if object == root {
                    return;
                }
                next = done.next_sibling;
                object = done.parent;
            }
            object = next;
        }
    }
}
