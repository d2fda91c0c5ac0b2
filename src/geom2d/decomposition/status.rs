//! The order of the edges under the sweep line: a list in blocks, so that an insertion moves few.

const LONGEST_BLOCK: usize = 256;

/// No block is empty, unless it is the only one.
pub(super) struct Status {
    blocks: Vec<Vec<u32>>,
    /// The first item of each block after the first.
    firsts: Vec<u32>,
}

/// A gap between two items.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    block: usize,
    index: usize,
}

impl Status {
    pub fn new() -> Self {
        Self { blocks: vec![Vec::new()], firsts: Vec::new() }
    }

    /// The gap after the items that are `below`, which come first.
    #[inline]
    pub fn find(&self, below: impl Fn(u32) -> bool) -> Gap {
        let block = self.firsts.partition_point(|first| below(*first));
        Gap { block, index: self.blocks[block].partition_point(|item| below(*item)) }
    }

    /// The item before a gap that [`find`](Self::find) gave.
    #[inline]
    pub fn before(&self, gap: Gap) -> Option<u32> {
        gap.index.checked_sub(1).map(|index| self.blocks[gap.block][index])
    }

    #[inline]
    pub fn after(&self, gap: Gap) -> impl Iterator<Item = u32> {
        self.blocks[gap.block][gap.index..].iter().chain(self.blocks[gap.block + 1..].iter().flatten()).copied()
    }

    /// Replaces the `removed` items after a gap.
    pub fn splice(&mut self, Gap { block, index }: Gap, removed: usize, added: &[u32]) {
        while self.blocks[block].len() < index + removed {
            let next = self.blocks.remove(block + 1);
            self.firsts.remove(block);
            self.blocks[block].extend(next);
        }
        self.blocks[block].splice(index..index + removed, added.iter().copied());
        if self.blocks[block].len() > LONGEST_BLOCK {
            let halves: Vec<_> = self.blocks[block].chunks(LONGEST_BLOCK / 2 + 1).map(Vec::from).collect();
            self.firsts.splice(block..block, halves[1..].iter().map(|half| half[0]));
            self.blocks.splice(block..=block, halves);
        } else if self.blocks[block].is_empty() && self.blocks.len() > 1 {
            self.blocks.remove(block);
            self.firsts.remove(block.saturating_sub(1));
        }
        if let Some((first, items)) =
            block.checked_sub(1).and_then(|at| self.firsts.get_mut(at)).zip(self.blocks.get(block))
        {
            *first = items[0];
        }
        debug_assert_eq!(self.firsts.len() + 1, self.blocks.len());
    }
}
