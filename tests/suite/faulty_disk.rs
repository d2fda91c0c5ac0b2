//! A disk for tests that fails on purpose, and remembers what a power cut could leave of it.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Bound;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;
use redb::backends::FileBackend;
use redb::{BackendError, StorageBackend};

/// A write that is torn is torn between these.
const SECTOR: usize = 512;

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// This call fails, whichever it is. A write gets half done.
    Io(usize),
    /// From this call on, nothing can be written.
    Full(usize),
}

#[derive(Debug)]
enum Step {
    Write(usize, Vec<u8>),
    Resize(usize),
    Sync,
}

/// What has been asked of a disk.
#[derive(Debug, Default)]
pub struct History {
    pub calls: usize,
    pub has_failed: bool,
    steps: Vec<Step>,
}

impl History {
    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// The file after a power cut that follows some steps. Each sector and each change of length since the latest sync
    /// is there if `survives` says so.
    pub fn after_cut(&self, mut file: Vec<u8>, steps: usize, mut survives: impl FnMut() -> bool) -> Vec<u8> {
        let synced = self.steps[..steps].iter().rposition(|step| matches!(step, Step::Sync)).unwrap_or(0);
        for (place, step) in self.steps[..steps].iter().enumerate() {
            match step {
                Step::Resize(length) if place < synced || survives() => file.resize(*length, 0),
                Step::Write(offset, data) => {
                    for (start, sector) in (*offset..).step_by(SECTOR).zip(data.chunks(SECTOR)) {
                        if start + sector.len() <= file.len() && (place < synced || survives()) {
                            file[start..][..sector.len()].copy_from_slice(sector);
                        }
                    }
                }
                _ => {}
            }
        }
        file
    }
}

#[derive(Debug)]
pub struct FaultyDisk {
    file: FileBackend,
    fault: Option<Fault>,
    pub history: Arc<Mutex<History>>,
}

impl FaultyDisk {
    pub fn new(path: &Path, fault: Option<Fault>) -> Self {
        let file = FileBackend::new(File::options().read(true).write(true).open(path).unwrap());
        Self { file, fault, history: Arc::default() }
    }

    fn call(&self, step: Option<Step>) -> Result<(), BackendError> {
        let history = &mut *self.history.lock();
        history.calls += 1;
        let kind = match self.fault {
            Some(Fault::Io(call)) if call + 1 == history.calls => ErrorKind::Other,
            Some(Fault::Full(call)) if call < history.calls && step.is_some() => ErrorKind::StorageFull,
            _ => {
                history.steps.extend(step);
                return Ok(());
            }
        };
        history.has_failed = true;
        if let (ErrorKind::Other, Some(Step::Write(offset, data))) = (kind, step) {
            self.file.write(offset as u64, &data[..data.len() / 2 / SECTOR * SECTOR])?;
        }
        Err(BackendError::Io(io::Error::from(kind)))
    }
}

macro_rules! locks_of_the_file {
    ($($name:ident -> $answer:ty),*) => {$(
        fn $name(&self, start: Bound<u64>, end: Bound<u64>) -> Result<$answer, BackendError> {
            self.file.$name(start, end)
        }
    )*};
}

impl StorageBackend for FaultyDisk {
    fn len(&self) -> Result<u64, BackendError> {
        self.call(None).and_then(|()| self.file.len())
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        self.call(None).and_then(|()| self.file.read(offset, out))
    }

    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        self.call(Some(Step::Resize(len as usize))).and_then(|()| self.file.set_len(len))
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        self.call(Some(Step::Sync))
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        self.call(Some(Step::Write(offset as usize, data.into()))).and_then(|()| self.file.write(offset, data))
    }

    fn close(&self) -> Result<(), BackendError> {
        self.file.close()
    }

    locks_of_the_file!(
        try_lock_range -> bool, try_lock_shared_range -> bool, query_lock_range -> bool,
        lock_range -> (), lock_shared_range -> (), unlock_range -> ()
    );
}
