//! Working memory that keeps to a budget: arrays that overflow into temporary files, the tables
//! built on them, worker threads, and the jobs that they work for.

mod budget;
mod cache;
mod column;
mod disjoint_sets;
mod draft;
mod hash_slots;
mod job;
mod output_file;
mod overflow;
pub(crate) mod parallel;
mod progress;
mod sort;
mod sort_dyn;
mod source;
mod text_list;

pub(crate) use budget::{MemoryBudget, StoreBudget};
pub(crate) use cache::SpillCache;
pub(crate) use column::Column;
pub(crate) use disjoint_sets::DisjointSets;
pub use draft::abandon_unfinished_files;
pub(crate) use draft::{Draft, is_free, temporary_folder, write_whole_folder};
pub(crate) use hash_slots::{HashSlots, mix, wide_hash};
pub use job::Job;
pub(crate) use job::{Cancellable, Context, TemporaryFolder, checkpoint, go_on, guarded, in_callers_code};
pub use output_file::OutputFile;
pub(crate) use output_file::{is_stream, write_whole};
pub(crate) use overflow::{or_unwind, spill_file, temporary_file, temporary_file_error};
pub(crate) use progress::Reporter;
pub use progress::{Progress, Stage};
pub(crate) use sort::{Keyed, Sorted, Sorter, without_repeats};
pub(crate) use sort_dyn::SortDyn;
pub(crate) use source::{ByteSource, read_exact_at};
pub(crate) use text_list::TextList;
