//! The file: its tables, its pages and their cache. `storage-format.md` specifies every byte.

pub(crate) mod amendments;
pub(crate) mod archive;
mod backends;
pub(crate) mod box_index;
mod cache;
mod catalog;
mod enums;
pub(crate) mod feature_page;
mod file;
pub(crate) mod id_index;
mod keys;
mod loaded_page;
mod notes;
mod open;
pub(crate) mod packed;
mod page_writer;
mod rows;
mod snapshot;
pub(crate) mod text;
mod thinned;
mod topology_check;
pub(crate) mod topology_page;
mod writer;

pub use cache::CacheStats;
pub use catalog::Counts;
pub(crate) use catalog::{
    Catalog, DecompositionRecord, LayerRecord, MendingRecord, PartitionRecord, RelationsRecord, SourceRecord,
    VerdictSet, WalkRecord, WallsRecord,
};
pub(crate) use file::{StoreFile, looks_like_a_store};
pub(crate) use keys::{FeatureNumber, LayerId, PageNumber};
pub(crate) use loaded_page::TopologyPage;
pub(crate) use notes::NoteKey;
pub(crate) use redb::StorageBackend as Disk;
pub(crate) use rows::Derived;
pub(crate) use snapshot::{LayerPages, View};
pub(crate) use writer::Writer;
