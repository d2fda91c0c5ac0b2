//! Wavefront OBJ.

mod read;
mod write;

pub(super) use read::Reader;
pub(crate) use write::Writer;
