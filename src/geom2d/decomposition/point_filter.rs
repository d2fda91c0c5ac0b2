//! Telling which points must have the same label, without knowing the label.
//!
//! The segments are drawn into a raster, with a margin. A run of untouched cells in one row lies within one face, so
//! the sweep has to locate only one of the points that fall in it.

use super::{Point, Segment};
use crate::spill::MemoryBudget;

/// Places are kept to this many bits within a cell.
const FINE_BITS: u32 = 8;
/// More than halving a segment again and again can move it, in those fine steps.
const MARGIN: i64 = 32;
const TOUCHED: u32 = u32::MAX;

/// Where a point falls.
pub(crate) enum Filtered {
    /// Beyond all segments.
    Outside,
    NearSegment,
    /// In the stretch with this number: cells in a row that no segment touches, and so a part of one face.
    InStretch(usize),
}

/// A coarse grid over some segments.
pub(crate) struct PointFilter {
    corners: [Point; 2],
    /// A cell is 2 to this power wide.
    cell_bits: u32,
    size: [i64; 2],
    /// `TOUCHED`, or in the end the first cell of the stretch.
    cells: Vec<u32>,
    /// Many long segments would take longer to draw than the filter saves. Then it stops, and is no help.
    effort_left: i64,
}

impl PointFilter {
    /// For segments between two corners, and about as many cells as there are points to filter.
    pub fn new(corners @ [low, high]: [Point; 2], points: u64, memory: MemoryBudget) -> Self {
        let most_cells = i128::from(points.clamp(1, memory.0 as u64 / 4));
        let size = |bits: u32| [0, 1].map(|axis| ((high[axis] - low[axis]) >> bits) + 1);
        let fits = |bits: &u32| size(*bits)[0].saturating_mul(size(*bits)[1]) <= most_cells;
        let cell_bits = (0..127).find(fits).unwrap_or(127);
        let size = size(cell_bits).map(|count| count as i64);
        Self { corners, cell_bits, size, cells: vec![0; (size[0] * size[1]) as usize], effort_left: 4 * points as i64 }
    }

    pub fn cell_count(&self) -> usize {
        self.cells.len()
    }

    #[inline]
    pub fn add(&mut self, segment: &Segment) {
        self.effort_left += 4;
        self.draw(self.place(segment.left), self.place(segment.right));
    }

    /// Call it after the last segment.
    pub fn join_stretches(&mut self) {
        for (row, cells) in (0..).step_by(self.size[0] as usize).zip(self.cells.chunks_mut(self.size[0] as usize)) {
            let mut first = row;
            for (number, cell) in (row..).zip(cells) {
                if *cell == TOUCHED { first = number + 1 } else { *cell = first }
            }
        }
    }

    #[inline]
    pub fn classify(&self, point: Point) -> Filtered {
        if (0..2).any(|axis| point[axis] < self.corners[0][axis] || point[axis] > self.corners[1][axis]) {
            return Filtered::Outside;
        }
        let [column, row] = self.place(point).map(|fine| fine >> FINE_BITS);
        match self.cells[(row * self.size[0] + column) as usize] {
            first if first != TOUCHED && self.effort_left > 0 => Filtered::InStretch(first as usize),
            _ => Filtered::NearSegment,
        }
    }

    #[inline]
    fn place(&self, point: Point) -> [i64; 2] {
        [0, 1].map(|axis| {
            let offset = point[axis] - self.corners[0][axis];
            let coarser = self.cell_bits.checked_sub(FINE_BITS);
            coarser.map_or_else(|| offset << (FINE_BITS - self.cell_bits), |bits| offset >> bits) as i64
        })
    }

    fn draw(&mut self, from: [i64; 2], to: [i64; 2]) {
        if self.effort_left <= 0 {
            return self.effort_left = i64::MIN;
        }
        self.effort_left -= 1;
        if (0..2).any(|axis| (to[axis] - from[axis]).abs() > 2 << FINE_BITS) {
            let middle = [0, 1].map(|axis| from[axis].midpoint(to[axis]));
            self.draw(from, middle);
            return self.draw(middle, to);
        }
        let [columns, rows] = [0, 1].map(|axis| {
            let cell = |fine: i64| (fine >> FINE_BITS).clamp(0, self.size[axis] - 1);
            cell(from[axis].min(to[axis]) - MARGIN)..=cell(from[axis].max(to[axis]) + MARGIN)
        });
        for row in rows {
            columns.clone().for_each(|column| self.cells[(row * self.size[0] + column) as usize] = TOUCHED);
        }
    }
}
