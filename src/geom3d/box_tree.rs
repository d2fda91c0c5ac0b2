//! Finding the pairs of boxes that meet, among any number of them.
//!
//! It is a packed R-tree: the boxes are sorted along Morton's curve, and each run of [`FAN_OUT`] gets a parent, level
//! by level. Pairs come from joining the tree with itself, going down only into nodes that meet.

use std::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};

use crate::spill::checkpoint;
use crate::spill::{Column, MemoryBudget};

const FAN_OUT: usize = 16;
/// Up to this many boxes, trying every pair is faster than sorting.
const MOST_UNSORTED: usize = 96;

/// A closed box, and the number of what it holds.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Box3 {
    // The fourth lanes stay 0, and let a comparison be one vector instruction.
    low: [i32; 4],
    high: [i32; 4],
    pub item: u32,
}

impl Box3 {
    /// Its union with another is that one.
    pub const NOTHING: Self = Self { low: [1 << 30, 1 << 30, 1 << 30, 0], high: [0; 4], item: 0 };

    /// Coordinates are from 0 to below 2^30.
    #[inline]
    pub fn of_point([x, y, z]: [i32; 3]) -> Self {
        Self { low: [x, y, z, 0], high: [x, y, z, 0], item: 0 }
    }

    #[inline(always)]
    pub fn between([x0, y0, z0]: [i32; 3], [x1, y1, z1]: [i32; 3]) -> Self {
        Self { low: [x0, y0, z0, 0], high: [x1, y1, z1, 0], item: 0 }
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        let low = std::array::from_fn(|axis| self.low[axis].min(other.low[axis]));
        Self { low, high: std::array::from_fn(|axis| self.high[axis].max(other.high[axis])), ..self }
    }

    #[inline]
    pub fn meets(&self, other: &Self) -> bool {
        (0..4).fold(0, |signs, axis| signs | (other.high[axis] - self.low[axis]) | (self.high[axis] - other.low[axis]))
            >= 0
    }

    /// The place of its centre on Morton's curve through a cube of `bits` bits.
    fn place(&self, bits: u32) -> u64 {
        let spread = |axis: usize| {
            let cell = u64::from(self.low[axis].midpoint(self.high[axis]) as u32 >> bits.saturating_sub(21));
            let steps = [
                (32, 0x1f_0000_0000_ffff),
                (16, 0x1f_0000_ff00_00ff),
                (8, 0x100f_00f0_0f00_f00f),
                (4, 0x10c3_0c30_c30c_30c3),
                (2, 0x1249_2492_4924_9249),
            ];
            steps.into_iter().fold(cell, |cell, (shift, mask)| (cell | cell << shift) & mask)
        };
        spread(0) << 2 | spread(1) << 1 | spread(2)
    }
}

/// A packed tree of boxes. Above the lowest level, a box's item is its index.
pub(crate) struct BoxTree {
    levels: Vec<Column<Box3>>,
    memory: MemoryBudget,
}

impl BoxTree {
    pub fn new(memory: MemoryBudget) -> Self {
        Self { levels: vec![Column::new(memory)], memory }
    }

    pub fn clear(&mut self) {
        self.levels.truncate(1);
        self.levels[0].clear();
    }

    pub fn push(&mut self, item: Box3) {
        self.levels[0].push(item);
    }

    /// Shows `visit` each pair of boxes that meet, once. Clear the tree before using it again.
    pub fn pairs(&mut self, mut visit: impl FnMut(&Box3, &Box3) -> ControlFlow<()>) -> ControlFlow<()> {
        self.build();
        let (top, mut boxes) = (self.levels.len() - 1, Vec::new());
        self.levels[top].copy_to(0..self.levels[top].len(), &mut boxes);
        self.within(top, &boxes, &mut visit)
    }

    /// Shows `visit` the boxes that meet another, for as long as it returns true. The tree must have been
    /// [built](Self::build).
    pub fn search_while(&self, target: &Box3, mut visit: impl FnMut(&Box3) -> bool) {
        let top = self.levels.len() - 1;
        self.levels[top]
            .iter()
            .filter(|node| node.meets(target))
            .all(|node| self.descend(top, &node, target, &mut visit));
    }

    pub fn search(&self, target: &Box3, mut visit: impl FnMut(&Box3)) {
        self.search_while(target, |found| {
            visit(found);
            true
        });
    }

    fn descend(&self, level: usize, node: &Box3, target: &Box3, visit: &mut impl FnMut(&Box3) -> bool) -> bool {
        if level == 0 {
            return visit(node);
        }
        let (children, count) = self.children(level, node, target);
        children[..count].iter().all(|child| self.descend(level - 1, child, target, visit))
    }

    pub fn build(&mut self) {
        if self.levels[0].len() <= MOST_UNSORTED {
            return;
        }
        let all_bits = self.levels[0].iter().fold(1, |all, item| all | item.high[0] | item.high[1] | item.high[2]);
        let mut places = Column::<[u32; 3]>::new(self.memory);
        places.extend((0..).zip(self.levels[0].iter()).map(|(index, item)| {
            let place = item.place(all_bits.ilog2() + 1);
            [(place >> 32) as u32, place as u32, index]
        }));
        places.sort_by_key(|&[high, low, index]| u128::from(high) << 64 | u128::from(low) << 32 | u128::from(index));
        let mut level = Column::new(self.memory);
        level.extend(places.iter().map(|[.., index]| self.levels[0].get(index as usize)));
        self.levels.clear();
        while level.len() > FAN_OUT {
            let mut above = Column::new(self.memory);
            for (item, start) in (0..).zip((0..level.len()).step_by(FAN_OUT)) {
                above.extend(
                    level
                        .range(start..level.len().min(start + FAN_OUT))
                        .reduce(Box3::union)
                        .map(|all| Box3 { item, ..all }),
                );
            }
            self.levels.push(std::mem::replace(&mut level, above));
        }
        self.levels.push(level);
    }

    /// The children of a node that meet `other`.
    fn children(&self, level: usize, node: &Box3, other: &Box3) -> ([Box3; FAN_OUT], usize) {
        checkpoint();
        let (below, start) = (&self.levels[level - 1], node.item as usize * FAN_OUT);
        let (mut children, mut count) = ([Box3::zeroed(); FAN_OUT], 0);
        for child in below.range(start..below.len().min(start + FAN_OUT)) {
            children[count] = child;
            count += usize::from(child.meets(other));
        }
        (children, count)
    }

    fn within(
        &self,
        level: usize,
        boxes: &[Box3],
        visit: &mut impl FnMut(&Box3, &Box3) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        for (index, node) in boxes.iter().enumerate() {
            if level > 0 {
                let (children, count) = self.children(level, node, node);
                self.within(level - 1, &children[..count], visit)?;
            }
            self.against(level, node, &boxes[index + 1..], visit)?;
        }
        ControlFlow::Continue(())
    }

    fn against(
        &self,
        level: usize,
        node: &Box3,
        others: &[Box3],
        visit: &mut impl FnMut(&Box3, &Box3) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        for others in others.chunks(64) {
            // A mask first: which boxes meet is too hard to predict for a branch on each.
            let mut meeting = others.iter().rev().fold(0u64, |mask, other| mask << 1 | u64::from(node.meets(other)));
            while meeting != 0 {
                let other = &others[meeting.trailing_zeros() as usize];
                meeting &= meeting - 1;
                if level == 0 {
                    visit(node, other)?;
                    continue;
                }
                let ((ours, our_count), (theirs, their_count)) =
                    (self.children(level, node, other), self.children(level, other, node));
                ours[..our_count]
                    .iter()
                    .try_for_each(|child| self.against(level - 1, child, &theirs[..their_count], visit))?;
            }
        }
        ControlFlow::Continue(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_pairs_that_trying_all_finds() {
        let mut random = fastrand::Rng::with_seed(4);
        for count in [0, 1, 50, 97, 256, 257, 3000] {
            let mut random_box = |item| {
                let low = [(); 3].map(|()| random.i32(0..100));
                Box3 { item, ..Box3::of_point(low).union(Box3::of_point(low.map(|value| value + random.i32(0..12)))) }
            };
            let boxes: Vec<_> = (0..count).map(&mut random_box).collect();
            let (mut tree, mut found) = (BoxTree::new(MemoryBudget(4096)), Vec::new());
            boxes.iter().for_each(|item| tree.push(*item));
            let _ = tree.pairs(|a, b| {
                found.push((a.item.min(b.item), a.item.max(b.item)));
                ControlFlow::Continue(())
            });
            found.sort_unstable();
            let meet =
                |a: &Box3, b: &Box3| (0..3).all(|axis| a.low[axis] <= b.high[axis] && b.low[axis] <= a.high[axis]);
            let all = boxes
                .iter()
                .flat_map(|a| boxes.iter().filter(move |b| a.item < b.item && meet(a, b)).map(|b| (a.item, b.item)));
            assert!(all.eq(found), "{count} boxes");
        }
    }
}
