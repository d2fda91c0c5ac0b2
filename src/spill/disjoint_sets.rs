//! Union-find, in a column.
//!
//! `find` halves the path that it walks (Tarjan and van Leeuwen). The smaller root wins a union, so no ranks are kept,
//! and the name of a set does not depend on the order of the unions.

use super::{Column, MemoryBudget};

/// Sets of numbers. Each set is named by its smallest member.
pub(crate) struct DisjointSets {
    parents: Column<u32>,
}

impl DisjointSets {
    pub fn new(memory: MemoryBudget) -> Self {
        Self { parents: Column::new(memory) }
    }

    /// In memory, each number below `len` in a set of its own.
    pub fn of(len: usize) -> Self {
        let mut sets = Self::new(MemoryBudget::UNLIMITED);
        sets.reset(len);
        sets
    }

    /// Puts each number below `len` in a set of its own.
    pub fn reset(&mut self, len: usize) {
        self.parents.clear();
        self.parents.extend(0..len as u32);
    }

    /// Adds a number in a set of its own.
    pub fn add(&mut self) -> u32 {
        self.parents.push(self.parents.len() as u32);
        self.parents.len() as u32 - 1
    }

    #[inline(always)]
    pub fn find(&mut self, mut member: u32) -> u32 {
        loop {
            let parent = self.parents.get(member as usize);
            debug_assert!(parent <= member, "a path descends to the smallest member");
            let grandparent = self.parents.get(parent as usize);
            if parent == grandparent {
                return parent;
            }
            self.parents.set(member as usize, grandparent);
            member = grandparent;
        }
    }

    /// Whether `member` is the smallest of its set.
    #[inline]
    pub fn is_name(&self, member: u32) -> bool {
        self.parents.get(member as usize) == member
    }

    /// The members of each set, ascending.
    pub fn groups(&mut self) -> Vec<Vec<usize>> {
        let (mut places, mut groups) = (vec![0; self.parents.len()], Vec::<Vec<usize>>::new());
        for member in 0..places.len() {
            let name = self.find(member as u32) as usize;
            if name == member {
                places[name] = groups.len();
                groups.push(Vec::new());
            }
            groups[places[name]].push(member);
        }
        groups
    }

    /// Returns whether the two were in different sets.
    #[inline(always)]
    pub fn unite(&mut self, a: u32, b: u32) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        self.parents.set(a.max(b) as usize, a.min(b));
        a != b
    }
}
