//! Boxes in doubles that surely hold their points, and an index of them.

use bytemuck::{Pod, Zeroable};

use crate::exact::{RationalPoint, minus};
use crate::geom3d::{Box3, BoxTree};
use crate::spill::MemoryBudget;

/// Up to this many boxes are searched one by one.
const MOST_UNINDEXED: usize = 48;
const GRID: f64 = (1 << 29) as f64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Span {
    pub low: [f64; 3],
    pub high: [f64; 3],
}

impl Span {
    pub const EMPTY: Self = Self { low: [f64::INFINITY; 3], high: [f64::NEG_INFINITY; 3] };

    pub fn at(position: [f64; 3]) -> Self {
        Self { low: position, high: position }
    }

    #[inline]
    pub fn around<'a>(points: impl IntoIterator<Item = &'a RationalPoint>) -> Self {
        points.into_iter().map(|point| Self::at(point.near()).grown(2.0 * point.error())).fold(Self::EMPTY, Self::union)
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self {
            low: std::array::from_fn(|axis| self.low[axis].min(other.low[axis])),
            high: std::array::from_fn(|axis| self.high[axis].max(other.high[axis])),
        }
    }

    #[inline]
    pub fn grown(self, by: f64) -> Self {
        Self { low: self.low.map(|bound| bound - by), high: self.high.map(|bound| bound + by) }
    }

    #[inline]
    pub fn meets(&self, other: &Self) -> bool {
        (0..3).fold(true, |all, axis| all & (self.low[axis] <= other.high[axis]) & (other.low[axis] <= self.high[axis]))
    }

    /// Its size along each axis.
    pub fn sides(self) -> [f64; 3] {
        minus(self.high, self.low)
    }

    pub fn encloses(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.low[axis] <= other.low[axis] && other.high[axis] <= self.high[axis])
    }
}

/// A [`BoxTree`] for spans. The tree has them on a coarse integer grid, and what it finds is tested again in doubles.
pub(crate) struct BoxIndex {
    pub all: Span,
    pub each: Vec<Span>,
    tree: Option<BoxTree>,
}

impl BoxIndex {
    pub fn new(each: Vec<Span>) -> Self {
        let mut index = Self { all: each.iter().copied().fold(Span::EMPTY, Span::union), each, tree: None };
        if index.each.len() > MOST_UNINDEXED {
            let mut tree = BoxTree::new(MemoryBudget::UNLIMITED);
            for (item, span) in (0..).zip(&index.each) {
                let mut coarse = index.coarse(span);
                coarse.item = item;
                tree.push(coarse);
            }
            tree.build();
            index.tree = Some(tree);
        }
        index
    }

    /// It keeps the order of coordinates, so boxes that met still do.
    fn coarse(&self, span: &Span) -> Box3 {
        let scale = GRID / self.all.sides().into_iter().fold(1.0, f64::max);
        let [low, high] = [span.low, span.high].map(|corner| {
            Box3::of_point(std::array::from_fn(|axis| {
                ((corner[axis] - self.all.low[axis]) * scale).clamp(0.0, GRID) as i32
            }))
        });
        low.union(high)
    }

    /// Shows `visit` the place of each box that meets another.
    #[inline]
    pub fn search(&self, target: &Span, mut visit: impl FnMut(usize)) {
        let mut test = |item: usize| _ = self.each[item].meets(target).then(|| visit(item));
        match &self.tree {
            _ if !self.all.meets(target) => {}
            Some(tree) => tree.search(&self.coarse(target), |found| test(found.item as usize)),
            None => (0..self.each.len()).for_each(test),
        }
    }
}
