//! Overlaying two layers, and dissolving one.

use super::Store;
use crate::analysis::overlay::Operation;
use crate::error::Result;
use crate::io::derived::{Dissolve, LayerOverlay};
use crate::io::import::{ImportOptions, ImportReport};
use crate::topology::Layer;

impl Store {
    /// Overlays two layers, which may be of other stores, into the layer that `into` names.
    ///
    /// There is a feature `a+b` for each pair that intersects, with the attributes of both; and as the
    /// operation has it, a feature `a+` or `+b` for what the other layer leaves of each. In a difference
    /// the ids stay as they are. Two layers of one feature each give one feature, as
    /// [`SimpleGeometry::overlay`](crate::SimpleGeometry::overlay) would.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Operation, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// # let wkt = "POLYGON ((155010 463010, 155020 463010, 155020 463020, 155010 463010))";
    /// # store.import_from(wkt.as_bytes(), "pond.wkt", &Default::default())?;
    /// # let pond = store.read()?.layer("pond")?;
    /// let into = ImportOptions::default().layer("flooded");
    /// let report = store.overlay(Operation::Intersection, &parcels, &pond, &into)?;
    /// assert_eq!(report.counts.features, 1); // The pond lies within one parcel.
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn overlay(
        &self,
        operation: Operation,
        first: &Layer,
        second: &Layer,
        into: &ImportOptions,
    ) -> Result<ImportReport> {
        let crs = first.info().crs.or(second.info().crs);
        let overlay = LayerOverlay::new(operation, first, second)?;
        self.import_made("overlay", crs, overlay.schema.clone(), into, &mut |work, sink| {
            overlay.write(work.losses(), sink)
        })
    }

    /// Merges the features of a layer into the layer that `into` names: all into one, or those with
    /// the same value of the attribute `by`, which becomes the id. A result keeps the attributes in
    /// which all its features agree. `by` may also be the column that gave the features their ids.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// let report = store.dissolve(&parcels, Some("use"), &ImportOptions::default().layer("uses"))?;
    /// assert_eq!(report.counts.features, 3);
    /// assert!(store.read()?.layer("uses")?.feature("meadow").is_ok());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn dissolve(&self, layer: &Layer, by: Option<&str>, into: &ImportOptions) -> Result<ImportReport> {
        let dissolve = Dissolve::new(layer, by)?;
        self.import_made("dissolve", layer.info().crs, dissolve.schema.clone(), into, &mut |work, sink| {
            dissolve.write(work.losses(), sink)
        })
    }
}
