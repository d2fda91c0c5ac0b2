//! Working memory that keeps to a budget: arrays that overflow into temporary files, the tables
//! built on them, and worker threads.

mod budget;
mod column;
mod disjoint_sets;
mod draft;
mod hash_slots;
pub(crate) mod parallel;
mod shelf;
mod sort;
mod sorter;
mod source;
mod spill;
mod text_list;

pub(crate) use budget::{Budget, Room};
pub(crate) use column::Column;
pub(crate) use disjoint_sets::DisjointSets;
pub(crate) use draft::{draft_folder, draft_of, write_whole};
pub(crate) use hash_slots::{HashSlots, mix};
pub(crate) use shelf::Shelf;
pub(crate) use sorter::{Keyed, Sorted, Sorter};
pub(crate) use source::{ByteSource, read_exact_at};
pub(crate) use spill::{catch_spill_failure, temporary_file};
pub(crate) use text_list::TextList;
