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
    pub fn export(&self, path: impl AsRef<Path>, options: &ExportOptions) -> Result<ExportReport> {
        export::to_file(self, path.as_ref(), options)
    }

    /// Writes to anything, as CityJSON or for a 2D layer as GeoJSON, unless the options name a format.
    pub fn export_to(&self, mut writer: impl Write, options: &ExportOptions) -> Result<ExportReport> {
        export::to_writer(self, &mut writer, options)
    }

    /// Writes one of its routes as `.geojson`, or draws it on its floor plans as `.svg`.
    pub fn export_route(&self, route: &Route, path: impl AsRef<Path>) -> Result<()> {
        export::route::to_file(self, route, path.as_ref())
    }
}
