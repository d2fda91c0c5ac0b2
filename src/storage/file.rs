//! Opening the file, and turning whatever redb makes of a damaged one into an error.

use std::fs::File;
use std::io::{self, Read};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use redb::backends::FileBackend;
use redb::{CompactionMode, ConcurrencyMode, Database, ReadOnlyDatabase, ReadableDatabase};

use super::Disk;
use super::backends::{NeverSynced, Unrecovered, WithHeadroom};
use super::cache::PageCache;
use super::snapshot::Source;
use super::{CacheStats, LayerPages, View, Writer};
use crate::error::{Error, ErrorKind, Result};
use crate::spill::{Draft, StoreBudget, is_free, temporary_file};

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
    naming: Mutex<Naming>,
}

/// A new store has a temporary name until its first commit. So work that fails leaves nothing behind, and no store
/// that another process may be using is ever removed.
enum Naming {
    Done,
    Pending(Draft),
    /// The draft could not get the name, and is gone.
    Failed,
}

impl Shared {
    /// Gives a new store its name.
    pub(super) fn publish(&self) -> Result<()> {
        let naming = &mut *self.naming.lock();
        let is_named = match std::mem::replace(naming, Naming::Failed) {
            Naming::Done => true,
            Naming::Pending(draft) => draft.publish_if_free().map_err(|cause| Error::io(&self.path, cause))?,
            Naming::Failed => false,
        };
        if !is_named {
            let cause = "another writer has made it meanwhile; try again".into();
            return Err(ErrorKind::Busy { path: self.path.clone(), cause }.into());
        }
        *naming = Naming::Done;
        Ok(())
    }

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
    /// The length of the file when it was opened for writing, or last trimmed.
    settled_size: u64,
}

/// An open store. It takes the writer's lock at its first write, and keeps it until it is closed or trimmed.
pub(crate) struct StoreFile {
    shared: Arc<Shared>,
    budget: StoreBudget,
    state: Mutex<State>,
    /// Whether its path leads to it.
    can_reopen: bool,
}

impl StoreFile {
    pub fn open(path: &Path, budget: StoreBudget) -> Result<Self> {
        let shared = Self::shared(path, budget);
        if path.exists() && !path.is_file() {
            return Err(shared.not_a_store("it is a folder, a pipe or a device"));
        }
        match first_bytes(path).map_err(|cause| Error::io(path, cause))?.as_slice() {
            MAGIC => {}
            [] => return Err(shared.not_a_store("the file is empty")),
            _ => return Err(shared.not_a_store("its first bytes are not those of one")),
        }
        let database = shared.shielded(|| open_for_reading(&Self::builder(budget), path))?;
        let file = Self::new(shared, budget, Connection::Reading(database));
        file.view()?;
        Ok(file)
    }

    /// Makes a store without layers where there is no file, or an empty one.
    pub fn create(path: &Path, budget: StoreBudget) -> Result<Self> {
        if is_free(path) {
            // It closes before it gets its name, so that nobody finds it busy.
            let shared = Self::draft(path, budget)?.shared.clone();
            shared.publish().or_else(|error| if is_free(path) { Err(error) } else { Ok(()) })?;
        }
        Self::open(path, budget)
    }

    /// The same, but a new store gets its name only with its first commit.
    pub fn create_on_commit(path: &Path, budget: StoreBudget) -> Result<Self> {
        if is_free(path) { Self::draft(path, budget) } else { Self::open(path, budget) }
    }

    fn draft(path: &Path, budget: StoreBudget) -> Result<Self> {
        let shared = Self::shared(path, budget);
        let draft = Draft::new(path).map_err(|cause| Error::io(path, cause))?;
        let database = shared.shielded(|| Ok(Self::builder(budget).create(draft.path())?))?;
        let file = Self::new(shared, budget, Connection::Writing(database)).initialized()?;
        *file.shared.naming.lock() = Naming::Pending(draft);
        Ok(file)
    }

    pub fn temporary(budget: StoreBudget) -> Result<Self> {
        let shared = Self::shared(&crate::spill::TemporaryFolder::current().join("(temporary store)"), budget);
        let file = temporary_file()?;
        let database = shared.shielded(|| {
            let backend = NeverSynced(FileBackend::new(file));
            Ok(Self::builder(budget)
                .set_concurrency_mode(ConcurrencyMode::ExclusiveWriter)
                .create_with_backend(backend)?)
        })?;
        let mut file = Self::new(shared, budget, Connection::Writing(database));
        file.can_reopen = false;
        file.initialized()
    }

    /// As the writer of a store that exists.
    pub fn on_disk(path: &Path, budget: StoreBudget, disk: impl Disk) -> Result<Self> {
        let shared = Self::shared(path, budget);
        let database = shared.shielded(|| Ok(Self::builder(budget).create_with_backend(disk)?))?;
        let mut file = Self::new(shared, budget, Connection::Writing(database));
        file.can_reopen = false;
        file.state.lock().settled_size = file.size();
        Ok(file)
    }

    fn shared(path: &Path, budget: StoreBudget) -> Arc<Shared> {
        Arc::new(Shared {
            path: path.into(),
            cache: PageCache::new(budget.page_cache()),
            naming: Mutex::new(Naming::Done),
        })
    }

    fn builder(budget: StoreBudget) -> redb::Builder {
        let mut builder = redb::Builder::new();
        builder.set_cache_size(budget.file_cache()).set_concurrency_mode(ConcurrencyMode::SingleWriter);
        builder
    }

    fn new(shared: Arc<Shared>, budget: StoreBudget, connection: Connection) -> Self {
        Self {
            shared,
            budget,
            can_reopen: true,
            state: Mutex::new(State { connection: Arc::new(connection), latest: None, settled_size: 0 }),
        }
    }

    fn initialized(self) -> Result<Self> {
        Writer::initialize(self.shared.clone(), self.begin_write()?)?;
        Ok(self)
    }

    /// Whether a layer is of one of its snapshots.
    pub fn has_committed(&self, pages: &LayerPages) -> bool {
        Arc::ptr_eq(&pages.view.shared, &self.shared) && matches!(pages.view.source, Source::Committed { .. })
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
        self.give_way()?;
        let transaction = self.begin_write()?;
        let catalog = self.view()?.catalog.clone();
        // A view that nobody holds would keep the pages that this transaction frees from reuse.
        self.state.lock().latest = None;
        let connection = self.state.lock().connection.clone();
        Ok(Writer::new(self.shared.clone(), connection, transaction, catalog, self.budget.dirty_pages()))
    }

    /// Drops a draft for the store that another process has made under its name.
    fn give_way(&self) -> Result<()> {
        let naming = &mut *self.shared.naming.lock();
        if !matches!(naming, Naming::Done) && !is_free(self.path()) {
            let connection = Self::open(self.path(), self.budget)?.state.lock().connection.clone();
            *self.state.lock() = State { connection, latest: None, settled_size: 0 };
            self.shared.cache.remove_all(|_, _| true);
            *naming = Naming::Done;
        }
        Ok(())
    }

    fn begin_write(&self) -> Result<redb::WriteTransaction> {
        let state = &mut *self.state.lock();
        self.shared.shielded(|| match &*state.connection {
            Connection::Writing(database) => Ok(database.try_begin_write()?),
            Connection::Reading(_) => {
                let file = File::options().read(true).write(true).open(self.path())?;
                let database =
                    Self::builder(self.budget).create_with_backend(WithHeadroom::new(FileBackend::new(file)))?;
                state.settled_size = self.path().metadata()?.len();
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
        })?;
        state.settled_size = self.path().metadata().map_or(0, |file| file.len());
        // The file is full now, and only opening it for writing adds headroom.
        if self.can_reopen
            && matches!(*self.shared.naming.lock(), Naming::Done)
            && let Ok(database) = self.shared.shielded(|| open_for_reading(&Self::builder(self.budget), self.path()))
        {
            state.connection = Arc::new(Connection::Reading(database));
        }
        Ok(())
    }

    /// The length of the file; 0 for a temporary store.
    fn size(&self) -> u64 {
        let naming = self.shared.naming.lock();
        let path = if let Naming::Pending(draft) = &*naming { draft.path() } else { self.path() };
        path.metadata().map_or(0, |file| file.len())
    }

    /// Gives back what redb has added by doubling the file. This reads all of it, which a change that has outgrown the
    /// [headroom](WithHeadroom) can afford. It is only tidying, so it gives way to readers.
    pub fn trim(&self) {
        let settled_size = {
            let state = self.state.lock();
            matches!(*state.connection, Connection::Writing(_)).then_some(state.settled_size)
        };
        if settled_size.is_some_and(|settled| self.size() > settled + settled / 4) {
            _ = self.move_pages(CompactionMode::Balanced);
        }
    }

    /// Verifies the checksums of the B-tree's own nodes.
    pub fn check_tree(&self) -> Result<()> {
        if is_free(self.path()) {
            return Ok(());
        }
        let mut builder = Self::builder(self.budget);
        self.shared.shielded(|| open_for_reading(builder.set_check_integrity_on_open(true), self.path()).map(drop))
    }
}

impl Drop for StoreFile {
    fn drop(&mut self) {
        // A draft is about to be removed.
        if self.can_reopen && matches!(*self.shared.naming.lock(), Naming::Done) && !std::thread::panicking() {
            self.can_reopen = false;
            self.trim();
        }
    }
}

/// A reader never writes, not even after a crash.
fn open_for_reading(builder: &redb::Builder, path: &Path) -> Result<ReadOnlyDatabase, redb::Error> {
    match builder.open_read_only(path) {
        Err(redb::DatabaseError::RepairAborted) => {
            Ok(builder.open_read_only_with_backend(Unrecovered(FileBackend::new(File::open(path)?)))?)
        }
        opened => Ok(opened?),
    }
}
