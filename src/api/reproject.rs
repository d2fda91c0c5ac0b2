//! Copying a layer into another reference system.

use super::Store;
use crate::error::Result;
use crate::io::derived::Reprojection;
use crate::io::export::ExportOptions;
use crate::io::import::{ImportOptions, ImportReport, Made, Maker};
use crate::topology::Layer;

impl Store {
    /// Copies a layer, which may be of another store, into the layer that `into` names, in a reference system such as
    /// `EPSG:28992`. Points are rounded to about a tenth of a millimetre. The report warns of a coarse datum shift.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// store.reproject(&parcels, "EPSG:4326", &ImportOptions::default().layer("degrees"))?;
    /// let [longitude, latitude, _] = store.read()?.layer("degrees")?.info().bbox.unwrap().min.to_f64();
    /// assert_eq!(format!("{longitude:.2} {latitude:.2}"), "5.39 52.16");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn reproject(&self, layer: &Layer, crs: &str, into: &ImportOptions) -> Result<ImportReport> {
        let options = ExportOptions::default().to_crs(crs);
        let copy = Reprojection::new(layer, &options)?;
        let made = Made { header: copy.header()?, templates: &|_, sink| copy.write_templates(sink) };
        let features: Maker = &mut |work, sink| copy.write_features(work.losses(), sink);
        self.import_made_like(layer.name(), &made, into, features, |_, _| Ok(()))
    }
}
