//! Opening a store.

use std::path::Path;
use std::sync::Arc;

use super::Store;
use crate::error::Result;
use crate::io::import::{ImportOptions, ImportReport};
use crate::spill::TemporaryFolder;
use crate::spill::{Progress, Reporter, StoreBudget};
use crate::storage::{Disk, StoreFile};
use crate::topology::Settings;

/// How a store is opened. None of this is kept in the file.
///
/// ```
/// # use topostore::Options;
/// # let temporary = tempfile::tempdir().unwrap();
/// # let folder = temporary.path();
/// let options = Options::default().memory(64 << 20).exact(true);
/// let store = options.create(folder.join("city.topo"))?;
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    memory: usize,
    threads: usize,
    is_exact: bool,
    reporter: Reporter,
    folder: TemporaryFolder,
}

impl Default for Options {
    fn default() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            memory: 256 << 20,
            threads,
            is_exact: false,
            reporter: Reporter::default(),
            folder: TemporaryFolder::default(),
        }
    }
}

impl Options {
    /// The memory budget in bytes; 256 MiB by default. Half of it caches pages, and the rest is for
    /// the work of one import, validation or export at a time.
    ///
    /// ```
    /// # use topostore::Store;
    /// let store = Store::options().memory(64 << 20).temporary()?;
    /// assert_eq!(store.cache_stats().capacity, 32 << 20);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    /// The most threads for one job; all cores by default. Beyond two, a thread is
    /// used only for each 8 MiB of the budget.
    ///
    /// ```
    /// # use topostore::Store;
    /// let store = Store::options().threads(1).temporary()?; // Leaves the other cores to the program.
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn threads(self, count: usize) -> Self {
        Self { threads: count, ..self }
    }

    /// Whether coordinates that need more than 37 digits on one grid are an error. By default they are
    /// rounded, with a warning.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store};
    /// let store = Store::options().exact(true).temporary()?;
    /// let line = "LINESTRING (1e-30 0, 1e30 1)";
    /// assert!(store.import_from(line.as_bytes(), "line.wkt", &ImportOptions::default()).is_err());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn exact(self, is_exact: bool) -> Self {
        Self { is_exact, ..self }
    }

    /// Calls `listener`, from any thread, as any long call on the store advances. A [`Job`](crate::Job) hears of its
    /// own calls only.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store};
    /// let options = Store::options().on_progress(|now| eprintln!("{:?}: {:.0}%", now.stage, 100.0 * now.fraction));
    /// options.temporary()?.import(&["samples/town.city.json"], &ImportOptions::default())?;
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn on_progress(self, listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { reporter: Reporter(Some(Arc::new(listener))), ..self }
    }

    /// The folder for what does not fit the memory budget, and for [temporary](Self::temporary) stores. It must exist.
    /// By default it is the system's, which may be small, or in memory.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// let store = topostore::Store::options().temporary_folder(&folder).temporary()?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn temporary_folder(self, folder: impl AsRef<Path>) -> Self {
        Self { folder: TemporaryFolder::at(folder.as_ref()), ..self }
    }

    /// For a small store that helps with the work of another.
    pub(crate) fn beside(budget: StoreBudget) -> Self {
        Self { memory: budget.share(1, 8).0, folder: budget.folder, ..Self::default() }
    }

    /// Opens an existing store.
    ///
    /// ```
    /// # use topostore::Store;
    /// # let temporary = tempfile::tempdir().unwrap();
    /// # let folder = temporary.path();
    /// # Store::options().import(folder.join("city.topo"), &["samples/town.city.json"], &Default::default())?;
    /// let store = Store::options().memory(16 << 20).open(folder.join("city.topo"))?;
    /// assert_eq!(store.read()?.layers().count(), 1);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Store> {
        self.store(|budget| StoreFile::open(path.as_ref(), budget))
    }

    /// Opens a store, or makes one without layers if there is no such file.
    ///
    /// ```
    /// # use topostore::Store;
    /// # let temporary = tempfile::tempdir().unwrap();
    /// # let folder = temporary.path();
    /// let store = Store::options().create(folder.join("new.topo"))?;
    /// assert!(folder.join("new.topo").exists() && store.read()?.layers().count() == 0);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Store> {
        self.store(|budget| StoreFile::create(path.as_ref(), budget))
    }

    /// The same, but a new store appears only with its first commit. So work that fails leaves no file behind.
    ///
    /// If another process makes the store before a change begins, the change goes into that one. If it does so during
    /// the change, the commit fails as [busy](crate::ErrorKind::Busy).
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store};
    /// # let temporary = tempfile::tempdir().unwrap();
    /// # let folder = temporary.path();
    /// let store = Store::options().create_on_commit(folder.join("new.topo"))?;
    /// assert!(!folder.join("new.topo").exists());
    /// store.import(&["samples/parcels.geojson"], &ImportOptions::default())?;
    /// assert!(folder.join("new.topo").exists());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn create_on_commit(&self, path: impl AsRef<Path>) -> Result<Store> {
        self.store(|budget| StoreFile::create_on_commit(path.as_ref(), budget))
    }

    /// Opens or makes a store, [imports](Store::import) files into it, and closes it. If the import
    /// fails, a store that was not there before is not there after.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store};
    /// # let temporary = tempfile::tempdir().unwrap();
    /// # let folder = temporary.path();
    /// let path = folder.join("city.topo");
    /// let report = Store::options().import(&path, &["samples/town.city.json"], &ImportOptions::default())?;
    /// assert_eq!(report.counts.features, 66);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn import(
        &self,
        path: impl AsRef<Path>,
        files: &[impl AsRef<Path>],
        options: &ImportOptions,
    ) -> Result<ImportReport> {
        self.create_on_commit(path)?.import(files, options)
    }

    /// Makes a store in the [temporary folder](Self::temporary_folder). It is gone when it is dropped, or however the
    /// process ends.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store};
    /// let store = Store::options().temporary()?;
    /// assert_eq!(store.import(&["samples/parcels.geojson"], &ImportOptions::default())?.counts.features, 16);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn temporary(&self) -> Result<Store> {
        self.store(StoreFile::temporary)
    }

    /// Not part of the API, and it may go at any time. The tests open a store on a disk that fails on purpose. As unit
    /// tests, they would have the whole library compiled a second time.
    #[doc(hidden)]
    pub fn __open_on_disk(&self, path: &Path, disk: impl Disk) -> Result<Store> {
        self.store(|budget| StoreFile::on_disk(path, budget, disk))
    }

    pub(super) fn budget(&self) -> StoreBudget {
        StoreBudget::new(self.memory, self.threads, self.folder)
    }

    fn store(&self, open: impl FnOnce(StoreBudget) -> Result<StoreFile>) -> Result<Store> {
        let budget = self.budget();
        let settings = Settings { is_exact: self.is_exact, budget, reporter: self.reporter.clone() };
        Ok(Store { file: budget.run(|| open(budget))?, settings })
    }
}
