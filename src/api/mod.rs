//! The public face: opening a store, reading it, changing it, and getting data in and out.

mod decompose;
mod export;
#[cfg(feature = "geo-types")]
mod geo_types;
mod graph;
mod import;
mod listener;
mod measure;
mod options;
mod outputs;
mod overlay;
mod query;
mod relate;
mod render;
mod repair;
mod reproject;
mod results;
mod rooms;
mod simple_geometry;
mod snapshot;
mod terrain;
mod tiles;
mod transaction;
mod validate;
mod walls;

use std::fmt;
use std::path::Path;

pub use options::Options;
pub use outputs::check_output;
pub use results::Results;
pub use simple_geometry::SimpleGeometry;
pub use snapshot::Snapshot;
pub use terrain::PointCloud;
pub use transaction::{NewFeature, NewGeometry, Transaction};

use crate::error::Result;
use crate::io::import::{ImportOptions, ImportReport};
use crate::storage::{CacheStats, StoreFile, looks_like_a_store};
use crate::topology::Settings;
use crate::topology::verify;

/// One file of named layers, with its page cache.
///
/// Any number of threads and processes may read a store while one writes. A `Store` becomes the
/// writer with its first change, and stays so until it is dropped with the snapshots and layers that it has
/// given since.
///
/// ```
/// # use topostore::{ImportOptions, Store};
/// # let temporary = tempfile::tempdir().unwrap();
/// # let folder = temporary.path();
/// let store = Store::options().create(folder.join("city.topo"))?;
/// store.import(&["samples/town.city.json"], &ImportOptions::default())?;
/// assert_eq!(store.read()?.layer("town")?.feature("house-1")?.kind(), "Building");
/// # Ok::<(), topostore::Error>(())
/// ```
pub struct Store {
    file: StoreFile,
    settings: Settings,
}

impl Store {
    /// The options to open a store with.
    ///
    /// ```
    /// # use topostore::Store;
    /// let store = Store::options().memory(64 << 20).threads(2).temporary()?;
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn options() -> Options {
        Options::default()
    }

    /// Opens an existing store with the default [`Options`].
    ///
    /// ```
    /// # use topostore::Store;
    /// # let temporary = tempfile::tempdir().unwrap();
    /// # let folder = temporary.path();
    /// # Store::options().import(folder.join("city.topo"), &["samples/town.city.json"], &Default::default())?;
    /// let store = Store::open(folder.join("city.topo"))?;
    /// assert_eq!(store.read()?.layer("town")?.info().counts.features, 66);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::options().open(path)
    }

    /// Whether a path is meant as a store rather than as a file to import: its name ends in `.topo`,
    /// or it starts like one.
    ///
    /// ```
    /// # use topostore::Store;
    /// assert!(Store::is_store("city.topo"));
    /// assert!(!Store::is_store("samples/town.city.json"));
    /// ```
    pub fn is_store(path: impl AsRef<Path>) -> bool {
        looks_like_a_store(path.as_ref())
    }

    /// The store as of its latest commit.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// let town = store.read()?.layer("town")?;
    /// assert_eq!(town.info().counts.features, 66);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn read(&self) -> Result<Snapshot> {
        Ok(Snapshot { view: self.file.view()?, settings: self.settings.clone() })
    }

    /// Starts a change. It is an error, not a wait, if another is under way.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// let mut change = store.write()?;
    /// assert!(store.write().is_err());
    /// change.delete("town", "house-3")?;
    /// change.commit()?;
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn write(&self) -> Result<Transaction> {
        Ok(Transaction::new(self.file.write()?, self.settings.clone(), true))
    }

    /// Commits what `work` does.
    fn change<T>(&self, work: impl FnOnce(&mut Transaction) -> Result<T>) -> Result<Committed<T>> {
        let mut change = Transaction::new(self.file.write()?, self.settings.clone(), false);
        let outcome = change.apply(work)?;
        Ok(Committed { outcome, warnings: change.commit_with_warnings()? })
    }

    /// The same, and then gives back what the file has grown by beyond its needs.
    fn change_and_trim<T>(&self, work: impl FnOnce(&mut Transaction) -> Result<T>) -> Result<Committed<T>> {
        self.change(work).inspect(|_| self.file.trim())
    }

    /// What the page cache holds and has done.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// town.preload_all()?;
    /// let stats = store.cache_stats();
    /// assert!(stats.pages > 0 && stats.bytes <= stats.capacity);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn cache_stats(&self) -> CacheStats {
        self.file.cache_stats()
    }

    /// Verifies every checksum, link and index. The first flaw is returned as
    /// [`ErrorKind::Damaged`](crate::ErrorKind::Damaged).
    ///
    /// ```
    /// # use topostore::Store;
    /// # let temporary = tempfile::tempdir().unwrap();
    /// # let folder = temporary.path();
    /// # Store::options().import(folder.join("city.topo"), &["samples/town.city.json"], &Default::default())?;
    /// Store::open(folder.join("city.topo"))?.check()?;
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn check(&self) -> Result<()> {
        self.settings.budget.run(|| {
            self.file.check_tree()?;
            self.read()?.layers().try_for_each(|layer| {
                verify(&layer)?;
                layer.decomposition().map_or(Ok(()), |plane| verify(plane.elements()))
            })
        })
    }

    /// Gives back the file's free space, and that of all that has been deleted, replaced or updated. Ids stay valid. No
    /// snapshot or layer of the store may be open, in any process.
    ///
    /// ```
    /// # use topostore::Store;
    /// # let temporary = tempfile::tempdir().unwrap();
    /// # let folder = temporary.path();
    /// # Store::options().import(folder.join("city.topo"), &["samples/town.city.json"], &Default::default())?;
    /// let mut store = Store::open(folder.join("city.topo"))?;
    /// let mut change = store.write()?;
    /// change.delete_layer("town")?;
    /// change.commit()?;
    /// store.compact()?;
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn compact(&mut self) -> Result<()> {
        self.change(Transaction::reclaim)?;
        self.file.compact()
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Store").field(&self.file.path()).finish()
    }
}

/// What a change has returned, and the warnings of its commit.
struct Committed<T> {
    outcome: T,
    warnings: Vec<String>,
}
