//! Where the cells of a raster lie, whatever its format.

use std::ops::Range;

/// Shows a reader's caller the column, the row and the value of a cell. Cells without data are NaN.
pub(super) type CellVisitor<'a> = &'a mut dyn FnMut([u32; 2], f64);

#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// How many columns and rows it has.
    pub size: [u32; 2],
    /// The middle of the first cell.
    pub origin: [f64; 2],
    /// The way to the next column, and to the next row.
    pub steps: [[f64; 2]; 2],
}

/// A rectangle of cells.
pub(super) struct Cells {
    pub columns: Range<u32>,
    pub rows: Range<u32>,
}
