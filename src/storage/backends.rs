//! The files that redb is given, where they are to behave otherwise than its own.

use std::ops::{Bound, RangeInclusive};
use std::sync::Once;

use redb::backends::FileBackend;
use redb::{BackendError, StorageBackend};

type Outcome<T> = Result<T, BackendError>;

/// The methods that a wrapper leaves to the file in its first field.
macro_rules! as_the_file_does {
    () => {
        fn set_len(&self, len: u64) -> Outcome<()> {
            self.0.set_len(len)
        }

        fn sync_data(&self) -> Outcome<()> {
            self.0.sync_data()
        }

        fn write(&self, offset: u64, data: &[u8]) -> Outcome<()> {
            self.0.write(offset, data)
        }

        fn close(&self) -> Outcome<()> {
            self.0.close()
        }

        fn try_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
            self.0.try_lock_range(start, end)
        }

        fn try_lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
            self.0.try_lock_shared_range(start, end)
        }

        fn lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
            self.0.lock_range(start, end)
        }

        fn lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
            self.0.lock_shared_range(start, end)
        }

        fn unlock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
            self.0.unlock_range(start, end)
        }
    };
}

/// The file of a temporary store, which need not survive a crash.
#[derive(Debug)]
pub(super) struct NeverSynced(pub FileBackend);

impl StorageBackend for NeverSynced {
    fn len(&self) -> Outcome<u64> {
        self.0.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Outcome<()> {
        self.0.read(offset, out)
    }

    fn set_len(&self, len: u64) -> Outcome<()> {
        self.0.set_len(len)
    }

    fn sync_data(&self) -> Outcome<()> {
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Outcome<()> {
        self.0.write(offset, data)
    }
}

/// In redb's protocol between processes, a writer locks this byte while it lives.
const LIVE_WRITER_BYTE: u64 = (1 << 62) + 4;

/// The byte of redb's header with its flags, and the one that hides the latest commit until that is synced.
const FLAGS_BYTE: u64 = 9;
const NOT_YET_SYNCED: u8 = 8;

/// The file of a store whose writer was killed, or ran out of disk, for reading it as it is.
///
/// redb would have it recovered first, which takes the writer's lock, the right to write and free space. A reader needs
/// none of that: between processes every commit has two phases, so the latest one is whole, and only the list of free
/// pages is out of date. So we say that the writer still lives, and are in the position of any reader that was open when
/// it died. The next writer recovers the file, and respects our locks as it does theirs.
#[derive(Debug)]
pub(super) struct Unrecovered(pub FileBackend);

impl StorageBackend for Unrecovered {
    fn query_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        Ok(start == Bound::Included(LIVE_WRITER_BYTE) || self.0.query_lock_range(start, end)?)
    }

    fn len(&self) -> Outcome<u64> {
        self.0.len()
    }

    /// A power cut can leave the flag on a commit that has returned. We do as a recovery does: sync, and show it.
    fn read(&self, offset: u64, out: &mut [u8]) -> Outcome<()> {
        self.0.read(offset, out)?;
        let flags = FLAGS_BYTE.checked_sub(offset).and_then(|place| out.get_mut(place as usize));
        if let Some(flags) = flags.filter(|flags| **flags & NOT_YET_SYNCED != 0) {
            // A disk that cannot be synced any more must still be read.
            _ = self.0.sync_data();
            *flags &= !NOT_YET_SYNCED;
        }
        Ok(())
    }

    as_the_file_does!();
}

const REDB_PAGE: u64 = 4096;
/// What a commit of a few features needs, and at most needs. A large store gets a share of its length.
const SMALL_COMMIT: RangeInclusive<u64> = 64 << 10..=1 << 20;

/// The file of a store that is opened for writing, with free space added at its end.
///
/// redb doubles a full file, and a few new nodes at the far end then keep it from shrinking again. It does accept a file
/// that has been extended, and closing it gives back what has stayed free. The new length is a multiple of a large power of
/// two, so that redb's buddy allocator has no small blocks at the end, which it would hand out first.
#[derive(Debug)]
pub(super) struct WithHeadroom(FileBackend, Once);

impl WithHeadroom {
    pub fn new(file: FileBackend) -> Self {
        Self(file, Once::new())
    }
}

impl StorageBackend for WithHeadroom {
    /// redb first asks when it has the writer's lock.
    fn len(&self) -> Outcome<u64> {
        self.1.call_once(|| {
            if let Ok(length @ REDB_PAGE..) = self.0.len() {
                let headroom =
                    (length / 8).clamp(*SMALL_COMMIT.start(), *SMALL_COMMIT.end()).max(length / 32).next_power_of_two();
                // The header is no part of what the allocator divides. Without the headroom, the store works all the same.
                _ = self.0.set_len(REDB_PAGE + (length + headroom).next_multiple_of(headroom));
            }
        });
        self.0.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Outcome<()> {
        self.0.read(offset, out)
    }

    fn query_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        self.0.query_lock_range(start, end)
    }

    as_the_file_does!();
}
