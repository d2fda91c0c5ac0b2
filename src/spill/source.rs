//! Bytes that can be read at any offset, from any thread.

use std::fs::File;
use std::io;

use super::Column;
use crate::error::{Error, Result};

pub(crate) trait ByteSource: Sync {
    fn size(&self) -> u64;

    /// Fills `out` with the bytes at `offset`.
    fn read_at(&self, offset: u64, out: &mut [u8]) -> Result<()>;

    /// The error for bytes at `offset` that make no sense.
    fn error_at(&self, offset: u64, cause: String) -> Error {
        Error::argument(format!("{cause}, at byte {offset} of a stored text"))
    }
}

impl ByteSource for Column<u8> {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read_at(&self, offset: u64, out: &mut [u8]) -> Result<()> {
        let mut filled = 0;
        self.chunks(offset as usize..offset as usize + out.len(), |bytes| {
            out[filled..][..bytes.len()].copy_from_slice(bytes);
            filled += bytes.len();
        });
        Ok(())
    }
}

impl ByteSource for &[u8] {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read_at(&self, offset: u64, out: &mut [u8]) -> Result<()> {
        out.copy_from_slice(&self[offset as usize..][..out.len()]);
        Ok(())
    }
}

#[cfg(unix)]
pub(crate) fn read_exact_at(file: &File, offset: u64, out: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, out, offset)
}

#[cfg(windows)]
pub(crate) fn read_exact_at(file: &File, offset: u64, out: &mut [u8]) -> io::Result<()> {
    let mut filled = 0;
    while filled < out.len() {
        match std::os::windows::fs::FileExt::seek_read(file, &mut out[filled..], offset + filled as u64)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            count => filled += count,
        }
    }
    Ok(())
}
