//! GeoJSON, GeoJSON lines, and JSON-FG, which adds solids and reference systems to them.

mod geometry;
mod read;
mod write;

pub(super) use read::{Reader, read_plain_member};
pub(super) use write::Writer;
