//! FlatGeobuf.

mod read;
mod write;

pub(super) use read::Reader;
pub(super) use write::Writer;

const MAGIC: &[u8] = b"fgb\x03fgb\0";
