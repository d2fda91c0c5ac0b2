//! How one memory budget is shared out.

use super::{Context, TemporaryFolder, go_on, guarded};
use crate::error::Result;

/// The bytes that one [`Column`](super::Column), sort or cache keeps in memory before it spills. The cache of a
/// column's file takes as much again.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MemoryBudget(pub usize);

impl MemoryBudget {
    /// For values that the caller holds in memory anyway.
    pub const UNLIMITED: Self = Self(usize::MAX >> 8);

    pub fn times(self, factor: usize) -> Self {
        Self(self.0 * factor)
    }
}

/// The memory, the threads and the temporary folder that a store may use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StoreBudget {
    bytes: usize,
    threads: usize,
    pub folder: TemporaryFolder,
}

const BYTES_PER_THREAD: usize = 8 << 20;
const SMALLEST_SHARE: usize = 64 << 10;

impl StoreBudget {
    /// Two threads fit in what the process may use beyond its budget; more must be paid for.
    pub fn new(bytes: usize, threads: usize, folder: TemporaryFolder) -> Self {
        Self { bytes, folder, threads: threads.clamp(1, (bytes / BYTES_PER_THREAD).max(2)) }
    }

    /// Runs a public call. It is [`guarded`], and its temporary files go to the store's folder.
    pub fn run<T>(self, call: impl FnOnce() -> Result<T>) -> Result<T> {
        let _entered = Context::with_folder(self.folder).enter();
        go_on().and_then(|()| guarded(call))
    }

    pub fn threads(self) -> usize {
        self.threads
    }

    pub fn page_cache(self) -> usize {
        self.bytes / 2
    }

    /// For the pages that a transaction has changed and not yet written.
    pub fn dirty_pages(self) -> usize {
        self.bytes / 8
    }

    /// For the B-tree's own nodes and its write buffer.
    pub fn file_cache(self) -> usize {
        (self.bytes / 16).clamp(1 << 20, 4 << 20)
    }

    /// A part of the whole, for a job that knows all its columns and has no use for the page cache.
    pub fn share(self, parts: usize, of: usize) -> MemoryBudget {
        MemoryBudget((self.bytes / of * parts).max(SMALLEST_SHARE))
    }

    /// The most facets of one decomposition in space, of which two may be under way.
    pub fn most_facets(self) -> usize {
        (self.bytes / 2048).max(20_000)
    }

    /// For the few large columns of a job that runs on one thread.
    pub fn per_large_column(self) -> MemoryBudget {
        MemoryBudget((self.bytes / 64).max(SMALLEST_SHARE))
    }

    /// A worker has some thirty columns, and all of them may overflow at once.
    pub fn per_column(self) -> MemoryBudget {
        MemoryBudget((self.bytes / 64 / self.threads).max(SMALLEST_SHARE))
    }
}
