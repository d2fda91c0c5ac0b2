//! Values to rkyv bytes and back.

use rkyv::Deserialize;
use rkyv::api::high::{HighSerializer, HighValidator};
use rkyv::bytecheck::CheckBytes;
use rkyv::rancor::Panic;
use rkyv::ser::allocator::ArenaHandle;

/// What is wrong with a page whose checksum holds.
pub(crate) type Flaw = &'static str;

pub(crate) fn access<T>(bytes: &[u8]) -> Result<&T, Flaw>
where
    T: rkyv::Portable + for<'a> CheckBytes<HighValidator<'a, rkyv::rancor::Failure>>,
{
    rkyv::access(bytes).map_err(|_| "its layout is broken")
}

/// What LZ4 cannot beat.
const BEST_COMPRESSION: usize = 256;

/// The length of some bytes, and one LZ4 block of them.
pub(super) fn compressed(bytes: &[u8]) -> Vec<u8> {
    lz4_flex::block::compress_prepend_size(bytes)
}

pub(super) fn decompressed(bytes: &[u8]) -> Result<Vec<u8>, Flaw> {
    let is_possible = |(size, packed): &(usize, &[u8])| size / BEST_COMPRESSION <= packed.len();
    let sized = lz4_flex::block::uncompressed_size(bytes).ok().filter(is_possible);
    sized.and_then(|(size, packed)| lz4_flex::block::decompress(packed, size).ok()).ok_or("it does not decompress")
}

/// The owned value of an archived one.
pub(crate) fn owned<T>(archived: &impl Deserialize<T, rkyv::api::high::HighDeserializer<rkyv::rancor::Panic>>) -> T {
    let Ok(value) = rkyv::deserialize::<T, rkyv::rancor::Panic>(archived);
    value
}

/// A value that rkyv can write.
pub(crate) trait Archivable: for<'a> rkyv::Serialize<HighSerializer<Vec<u8>, ArenaHandle<'a>, Panic>> {
    /// Replaces the content of `bytes`. Limits on the input keep every value far below rkyv's 2 GB.
    fn archive_into(&self, bytes: &mut Vec<u8>)
    where
        Self: Sized,
    {
        bytes.clear();
        let Ok(written) = rkyv::api::high::to_bytes_in::<_, Panic>(self, std::mem::take(bytes));
        *bytes = written;
    }
}

impl<T: for<'a> rkyv::Serialize<HighSerializer<Vec<u8>, ArenaHandle<'a>, Panic>>> Archivable for T {}
