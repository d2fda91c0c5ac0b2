//! The part of a column that lies in a temporary file, behind a small cache of blocks.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::panic;

use bytemuck::Pod;
use parking_lot::Mutex;
use spin::mutex::SpinMutex;

use super::{MemoryBudget, TemporaryFolder, checkpoint, read_exact_at};
use crate::error::{Error, Result};

const BLOCK_BYTES: usize = 4096;

/// A file without a name: it is gone however the process ends.
pub(crate) fn temporary_file() -> Result<File> {
    tempfile::tempfile_in(TemporaryFolder::current()).map_err(temporary_file_error)
}

/// The same within [`guarded`](super::guarded).
pub(crate) fn spill_file() -> File {
    or_unwind(tempfile::tempfile_in(TemporaryFolder::current()))
}

pub(crate) fn temporary_file_error(cause: io::Error) -> Error {
    let message = format!("cannot use a temporary file here (name another folder with --temp-dir or TMPDIR): {cause}");
    Error::io(&TemporaryFolder::current(), io::Error::new(cause.kind(), message))
}

pub(crate) fn or_unwind<T>(result: io::Result<T>) -> T {
    result.unwrap_or_else(|cause| panic::resume_unwind(Box::new(temporary_file_error(cause))))
}

struct Block<T> {
    number: Option<usize>,
    dirty: bool,
    items: Vec<T>,
}

struct BlockFile {
    file: File,
    /// The file's length in blocks. Held while writing, which moves the file's cursor.
    blocks: Mutex<usize>,
}

pub(super) struct Spill<T> {
    pub len: usize,
    file: BlockFile,
    /// Direct-mapped, with a lock each, so that threads share a column without waiting. The
    /// lock is most of what a read costs, and one that spins costs half.
    cache: Box<[SpinMutex<Block<T>, spin::Yield>]>,
}

impl<T: Pod> Spill<T> {
    const PER_BLOCK: usize = BLOCK_BYTES.div_ceil(size_of::<T>());

    pub fn new(memory: MemoryBudget) -> Self {
        let empty = |_| SpinMutex::new(Block { number: None, dirty: false, items: Vec::new() });
        Self {
            len: 0,
            file: BlockFile { file: spill_file(), blocks: Mutex::new(0) },
            cache: (0..1 << (memory.0 / BLOCK_BYTES).max(2).ilog2()).map(empty).collect(),
        }
    }

    /// Shows `read` the items from `index` to the end of their block.
    #[inline]
    pub fn read<R>(&self, index: usize, read: impl FnOnce(&[T]) -> R) -> R {
        let number = index / Self::PER_BLOCK;
        let mut block = self.cache[number & (self.cache.len() - 1)].lock();
        if block.number != Some(number) {
            Self::swap_in(&self.file, &mut block, number);
        }
        read(&block.items[index % Self::PER_BLOCK..])
    }

    /// The items from `index` to the end of their block.
    #[inline]
    pub fn write(&mut self, index: usize) -> &mut [T] {
        let number = index / Self::PER_BLOCK;
        let block = self.cache[number & (self.cache.len() - 1)].get_mut();
        if block.number != Some(number) {
            Self::swap_in(&self.file, block, number);
        }
        block.dirty = true;
        &mut block.items[index % Self::PER_BLOCK..]
    }

    fn swap_in(file: &BlockFile, block: &mut Block<T>, number: usize) {
        let offset = |number: usize| number as u64 * (Self::PER_BLOCK * size_of::<T>()) as u64;
        checkpoint();
        block.items.resize(Self::PER_BLOCK, T::zeroed());
        let mut blocks = file.blocks.lock();
        if let Some(old) = block.number.filter(|_| block.dirty) {
            or_unwind((&file.file).seek(SeekFrom::Start(offset(old))));
            or_unwind((&file.file).write_all(bytemuck::cast_slice(&block.items)));
            *blocks = (*blocks).max(old + 1);
        }
        if number < *blocks {
            or_unwind(read_exact_at(&file.file, offset(number), bytemuck::cast_slice_mut(&mut block.items)));
        }
        block.number = Some(number);
        block.dirty = false;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failing_file_becomes_an_error() {
        let full = || Ok(or_unwind::<u8>(Err(io::ErrorKind::StorageFull.into())));
        assert!(crate::spill::guarded(full).unwrap_err().to_string().contains("TMPDIR"));
    }
}
