//! Keeping a layer's decomposition in the store.

use super::Store;
use crate::analysis::relate::{Decomposition, decompose};
use crate::error::Result;
use crate::topology::Layer;
use crate::topology::edit::Editor;

impl Store {
    /// Works out a 2D layer's [`Decomposition`] and stores it, unless it has one. Joins within the layer, neighbours
    /// and matrices are then only read, and points are located by its edges. A commit that changes the layer's geometry
    /// mends it.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// store.decompose("parcels")?;
    /// let parcels = store.read()?.layer("parcels")?;
    /// assert!(parcels.relate("p1", "p5")?.touches()); // Read, and not worked out.
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn decompose(&self, layer: &str) -> Result<()> {
        if self.read()?.layer(layer)?.decomposition().is_some() {
            return Ok(());
        }
        self.change_and_trim(|change| change.edit(change.writer.catalog.require(layer)?.id, decompose_anew)).map(drop)
    }
}

impl Layer {
    /// Its stored decomposition, if [`Store::decompose`] has made one.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// assert!(store.read()?.layer("parcels")?.decomposition().is_none());
    /// store.decompose("parcels")?;
    /// assert!(store.read()?.layer("parcels")?.decomposition().is_some());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn decomposition(&self) -> Option<Decomposition<'_>> {
        Decomposition::of(self)
    }
}

pub(super) fn decompose_anew(editor: &mut Editor) -> Result<()> {
    let decomposed = decompose(&editor.layer)?;
    editor.store_decomposition(decomposed)
}
