//! Writing a layer as a folder of tiles.

use std::path::Path;

use crate::error::Result;
use crate::io::export::{ExportOptions, ExportReport, tiles};
use crate::topology::Layer;

impl Layer {
    /// Writes a folder with a file for each cell of a grid that has features, and an `index.json`. A feature with its
    /// parts is in the cell that has the middle of its box. The folder appears only when it is complete.
    ///
    /// `size` is in metres. The format is CityJSON, or GeoJSON for a 2D layer, unless the options name another.
    ///
    /// ```
    /// # use topostore::{ExportOptions, Store};
    /// # let temporary = tempfile::tempdir().unwrap();
    /// # let folder = temporary.path();
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let report = town.export_tiles(folder.join("tiles"), 100.0, &ExportOptions::default())?;
    /// assert!(report.tiles > Some(1) && folder.join("tiles/index.json").exists());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn export_tiles(&self, folder: impl AsRef<Path>, size: f64, options: &ExportOptions) -> Result<ExportReport> {
        tiles::to_folder(self, folder.as_ref(), size, options)
    }
}
