//! CSV: a feature a row, with a column of WKT, or with columns of x and y.

mod columns;
mod layout;
mod read;
mod types;
mod write;

pub(super) use layout::{AXIS_NAMES, Layout, check_quotes};
pub(super) use read::Reader;
pub(super) use write::Writer;
