//! Writing a layer, or a route through it, to a file.

use std::io::Write;
use std::path::Path;

use crate::analysis::route::Route;
use crate::error::Result;
use crate::io::export::{self, ExportOptions, ExportReport};
use crate::topology::Layer;

impl Layer {
    /// Writes a file, whole or not at all. A name that ends in `.gz` gets it compressed. CSV, WKT, WKB and Shapefile
    /// get a `.prj` file beside them with the reference system. An existing GeoPackage keeps its other tables.
    ///
    /// ```
    /// # use topostore::{ExportOptions, Store};
    /// # let temporary = tempfile::tempdir().unwrap();
    /// # let folder = temporary.path();
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let report = town.export(folder.join("house.obj"), &ExportOptions::default().id("house-1"))?;
    /// assert_eq!(report.features, 1);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn export(&self, path: impl AsRef<Path>, options: &ExportOptions) -> Result<ExportReport> {
        export::to_file(self, path.as_ref(), options)
    }

    /// Writes to anything, as CityJSON or for a 2D layer as GeoJSON, unless the options name a format.
    ///
    /// ```
    /// # use topostore::{ExportOptions, Format, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// let mut bytes = Vec::new();
    /// parcels.export_to(&mut bytes, &ExportOptions::default().format(Format::Wkt).id("p1"))?;
    /// assert!(bytes.starts_with(b"POLYGON ((155002.77 462996.37,"));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn export_to(&self, mut writer: impl Write, options: &ExportOptions) -> Result<ExportReport> {
        export::to_writer(self, &mut writer, options)
    }

    /// Writes one of its routes as `.geojson`, or draws it on its floor plans as `.svg`.
    ///
    /// ```
    /// # use topostore::{Place, RouteOptions, Store};
    /// # let temporary = tempfile::tempdir().unwrap();
    /// # let folder = temporary.path();
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let office = store.read()?.layer("office")?;
    /// let route = office.router(&RouteOptions::default())?.route("Office 1.3", Place::Outside)?.unwrap();
    /// office.export_route(&route, folder.join("way-out.svg"))?;
    /// # assert!(folder.join("way-out.svg").is_file());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn export_route(&self, route: &Route, path: impl AsRef<Path>) -> Result<()> {
        export::route::to_file(self, route, path.as_ref())
    }
}
