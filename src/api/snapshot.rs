//! Reading a store.

use std::fmt;
use std::sync::Arc;

use crate::error::Result;
use crate::storage::View;
use crate::topology::{Layer, Settings};

/// A store as of one commit. Later commits do not change it or the layers taken from it.
///
/// ```
/// # use topostore::{ImportOptions, Store};
/// # let store = Store::options().temporary()?;
/// let before = store.read()?;
/// store.import(&["samples/parcels.geojson"], &ImportOptions::default())?;
/// assert_eq!((before.layers().count(), store.read()?.layers().count()), (0, 1));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone)]
pub struct Snapshot {
    pub(super) view: Arc<View>,
    pub(super) settings: Settings,
}

impl Snapshot {
    /// The layer of this name.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// let snapshot = store.read()?;
    /// assert_eq!(snapshot.layer("town")?.info().counts.features, 66);
    /// assert!(snapshot.layer("village").is_err());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn layer(&self, name: &str) -> Result<Layer> {
        Ok(self.settings.layer(self.view.pages_of(self.view.catalog.require(name)?.clone())))
    }

    /// All layers, oldest first.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// let names = Vec::from_iter(store.read()?.layers().map(|layer| layer.info().name));
    /// assert_eq!(names, ["town", "parcels"]);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn layers(&self) -> impl Iterator<Item = Layer> {
        self.view.catalog.layers.iter().map(|record| self.settings.layer(self.view.pages_of(record.clone())))
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.layers()).finish()
    }
}
