//! Opening the file, and turning whatever redb makes of a damaged one into an error.

use std::fs::File;
use std::io::{self, Read};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use redb::backends::FileBackend;
use redb::{
    BackendError, CompactionMode, ConcurrencyMode, Database, ReadOnlyDatabase, ReadableDatabase, StorageBackend,
};

use super::cache::PageCache;
use super::{CacheStats, View, Writer};
use crate::error::{Error, ErrorKind, Result};
use crate::scratch::{Budget, draft_of, temporary_file};

const MAGIC: &[u8] = b"redb\x1a\x0a\xa9\x0d\x0a";

/// Whether a file is meant as a store, by its name or its first bytes.
pub(crate) fn looks_like_a_store(path: &Path) -> bool {
    // Only a regular file is sniffed: reading from a pipe would eat its first bytes.
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("topo"))
        || path.is_file() && first_bytes(path).is_ok_and(|bytes| bytes == MAGIC)
}

fn first_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// What all views and writers of one open store share.
pub(crate) struct Shared {
    pub path: PathBuf,
    pub(super) cache: PageCache,
}

impl Shared {
    pub fn damaged(&self, cause: impl Into<String>) -> Error {
        ErrorKind::Damaged { path: self.path.clone(), cause: cause.into() }.into()
    }

    pub fn not_a_store(&self, cause: &str) -> Error {
        ErrorKind::NotAStore { path: self.path.clone(), cause: cause.into() }.into()
    }

    /// Calls redb, which trusts its own pages and may panic on damaged ones.
    pub fn shielded<T>(&self, call: impl FnOnce() -> Result<T, redb::Error>) -> Result<T> {
        let busy = |cause: &str| ErrorKind::Busy { path: self.path.clone(), cause: cause.into() }.into();
        match panic::catch_unwind(AssertUnwindSafe(call)) {
            Ok(Ok(value)) => Ok(value),
            Err(_) => Err(self.damaged("a node of its B-tree is malformed")),
            Ok(Err(error)) => Err(match error {
                redb::Error::Io(cause) => match cause.kind() {
                    io::ErrorKind::UnexpectedEof => self.damaged("the file is cut short"),
                    io::ErrorKind::InvalidData => self.damaged(cause.to_string()),
                    _ => Error::io(&self.path, cause),
                },
                redb::Error::DatabaseAlreadyOpen | redb::Error::WouldBlock => busy("another writer has it open"),
                redb::Error::LockProtocolMismatch => busy("another release of topostore has it open"),
                redb::Error::TransactionInProgress => busy("a snapshot or a transaction is still open"),
                redb::Error::PreviousIo => {
                    Error::io(&self.path, io::Error::other("an earlier write failed; reopen it"))
                }
                other => self.damaged(other.to_string()),
            }),
        }
    }
}

/// Views share it, so that a layer may outlive its store.
pub(super) enum Connection {
    Reading(ReadOnlyDatabase),
    Writing(Database),
}

struct State {
    connection: Arc<Connection>,
    /// Handed out again while nothing is committed, so that its cached pages stay in use.
    latest: Option<Arc<View>>,
}

/// An open store. It takes the writer's lock at its first write, and keeps it.
pub(crate) struct StoreFile {
    shared: Arc<Shared>,
    budget: Budget,
    state: Mutex<State>,
}

impl StoreFile {
    pub fn open(path: &Path, budget: Budget) -> Result<Self> {
        let shared = Self::shared(path, budget);
        match first_bytes(path).map_err(|cause| Error::io(path, cause))?.as_slice() {
            MAGIC => {}
            [] => return Err(shared.not_a_store("the file is empty")),
            _ => return Err(shared.not_a_store("its first bytes are not those of one")),
        }
        let database = shared.shielded(|| match Self::builder(budget).open_read_only(path) {
            // A writer was killed. Opening for writing rolls its transaction back.
            Err(redb::DatabaseError::RepairAborted) => {
                Self::builder(budget).open(path)?.close()?;
                Ok(Self::builder(budget).open_read_only(path)?)
            }
            opened => Ok(opened?),
        })?;
        let file = Self::new(shared, budget, Connection::Reading(database));
        file.view()?;
        Ok(file)
    }

    /// Makes a store without layers where there is no file, or an empty one.
    pub fn create(path: &Path, budget: Budget) -> Result<Self> {
        let size = path.metadata().map(|file| file.len()).ok();
        if size.is_none_or(|size| size == 0) {
            // Nobody may find half a store under its name, nor lose one that they made meanwhile.
            let (shared, draft) = (Self::shared(path, budget), draft_of(path).map_err(|cause| Error::io(path, cause))?);
            let database = shared.shielded(|| Ok(Self::builder(budget).create(draft.path())?))?;
            drop(Self::new(shared, budget, Connection::Writing(database)).initialized()?);
            match if size.is_some() { draft.persist(path) } else { draft.persist_noclobber(path) } {
                Err(cause) if cause.error.kind() != io::ErrorKind::AlreadyExists => {
                    return Err(Error::io(path, cause.error));
                }
                _ => {}
            }
        }
        Self::open(path, budget)
    }

    pub fn temporary(budget: Budget) -> Result<Self> {
        let shared = Self::shared(&std::env::temp_dir().join("(temporary store)"), budget);
        let file = temporary_file()?;
        let database = shared.shielded(|| {
            let backend = NeverSynced(FileBackend::new(file));
            Ok(Self::builder(budget)
                .set_concurrency_mode(ConcurrencyMode::ExclusiveWriter)
                .create_with_backend(backend)?)
        })?;
        Self::new(shared, budget, Connection::Writing(database)).initialized()
    }

    /// As the writer of a store that exists.
    #[cfg(test)]
    pub fn on_disk(path: &Path, budget: Budget, disk: impl StorageBackend) -> Result<Self> {
        let shared = Self::shared(path, budget);
        let database = shared.shielded(|| Ok(Self::builder(budget).create_with_backend(disk)?))?;
        Ok(Self::new(shared, budget, Connection::Writing(database)))
    }

    fn shared(path: &Path, budget: Budget) -> Arc<Shared> {
        Arc::new(Shared { path: path.into(), cache: PageCache::new(budget.page_cache()) })
    }

    fn builder(budget: Budget) -> redb::Builder {
        let mut builder = redb::Builder::new();
        builder.set_cache_size(budget.file_cache()).set_concurrency_mode(ConcurrencyMode::SingleWriter);
        builder
    }

    fn new(shared: Arc<Shared>, budget: Budget, connection: Connection) -> Self {
        Self { shared, budget, state: Mutex::new(State { connection: Arc::new(connection), latest: None }) }
    }

    fn initialized(self) -> Result<Self> {
        Writer::initialize(self.shared.clone(), self.begin_write()?)?;
        Ok(self)
    }

    pub fn path(&self) -> &Path {
        &self.shared.path
    }

    pub fn cache_stats(&self) -> CacheStats {
        self.shared.cache.stats()
    }

    /// The store as of its latest commit.
    pub fn view(&self) -> Result<Arc<View>> {
        let state = &mut *self.state.lock();
        let transaction = self.shared.shielded(|| match &*state.connection {
            Connection::Reading(database) => Ok(database.begin_read()?),
            Connection::Writing(database) => Ok(database.begin_read()?),
        })?;
        let view = View::new(self.shared.clone(), state.connection.clone(), &transaction, state.latest.as_ref())?;
        Ok(state.latest.insert(view).clone())
    }

    pub fn write(&self) -> Result<Writer> {
        let transaction = self.begin_write()?;
        let catalog = self.view()?.catalog.clone();
        // A view that nobody holds would keep the pages that this transaction frees from reuse.
        self.state.lock().latest = None;
        let connection = self.state.lock().connection.clone();
        Ok(Writer::new(self.shared.clone(), connection, transaction, catalog, self.budget.dirty_pages()))
    }

    fn begin_write(&self) -> Result<redb::WriteTransaction> {
        let state = &mut *self.state.lock();
        self.shared.shielded(|| match &*state.connection {
            Connection::Writing(database) => Ok(database.try_begin_write()?),
            Connection::Reading(_) => {
                let database = Self::builder(self.budget).open(self.path())?;
                let transaction = database.try_begin_write();
                state.connection = Arc::new(Connection::Writing(database));
                Ok(transaction?)
            }
        })
    }

    pub fn compact(&self) -> Result<()> {
        self.move_pages(CompactionMode::Maximum)
    }

    fn move_pages(&self, mode: CompactionMode) -> Result<()> {
        drop(self.begin_write()?);
        let state = &mut *self.state.lock();
        state.latest = None;
        self.shared.shielded(|| match Arc::get_mut(&mut state.connection) {
            Some(Connection::Writing(database)) => Ok(database.compact(mode).map(drop)?),
            _ => Err(redb::Error::TransactionInProgress),
        })
    }

    /// The length of the file; 0 for a temporary store.
    pub fn size(&self) -> u64 {
        self.path().metadata().map_or(0, |file| file.len())
    }

    /// redb doubles its file, and one node near the end keeps it from shrinking again. This moves
    /// such nodes if the file has just grown much. It is only tidying, so it gives way to readers.
    pub fn trim(&self, size_before: u64) {
        if self.size() > size_before + size_before / 4 {
            _ = self.move_pages(CompactionMode::Balanced);
        }
    }

    /// Verifies the checksums of the B-tree's own nodes.
    pub fn check_tree(&self) -> Result<()> {
        if !self.path().is_file() {
            return Ok(());
        }
        let mut builder = Self::builder(self.budget);
        self.shared.shielded(|| Ok(builder.set_check_integrity_on_open(true).open_read_only(self.path()).map(drop)?))
    }
}

/// The file of a temporary store, which need not survive a crash.
#[derive(Debug)]
struct NeverSynced(FileBackend);

impl StorageBackend for NeverSynced {
    fn len(&self) -> Result<u64, BackendError> {
        self.0.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        self.0.read(offset, out)
    }

    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        self.0.set_len(len)
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        self.0.write(offset, data)
    }
}
