//! Well-known text and well-known binary, which files and cells of either may hold.

mod binary;
mod file;
mod read;
mod write;

pub(crate) use binary::{read_wkb, write_wkb};
pub(super) use file::{Reader, Writer};
pub(crate) use read::read_text;
pub(super) use read::starts_geometry;
pub(crate) use write::write_wkt;
