//! Choosing the writer of a 2D format.

use std::path::Path;

use super::table::{RowWriter, Table};
use super::{Output, csv, geojson, shapefile, svg, wkt};
use crate::error::{Error, Result};
use crate::model::Format;

pub(crate) const FORMATS_WRITTEN: &str =
    ".city.json, .city.jsonl, .obj, .glb, .geojson, .geojsonl, .gpkg, .fgb, .shp, .csv, .wkt, .wkb and .svg";

/// `old` is the file that `out` will replace, whose other tables a GeoPackage keeps.
#[cfg_attr(not(feature = "geopackage"), expect(unused_variables))]
pub(crate) fn row_writer<'a, 'out: 'a>(
    format: Format,
    out: Output<'out>,
    old: Option<&Path>,
    table: &'a Table,
) -> Result<Box<dyn RowWriter + 'a>> {
    Ok(match format {
        Format::GeoJson | Format::GeoJsonSeq => {
            Box::new(geojson::Writer::new(out, table, format == Format::GeoJsonSeq))
        }
        Format::Wkt | Format::Wkb => Box::new(wkt::Writer { out, is_binary: format == Format::Wkb }),
        Format::Csv => Box::new(csv::Writer::new(out, table)),
        Format::Shapefile => Box::new(shapefile::Writer::new(out, table)?),
        Format::Svg => Box::new(svg::Writer::new(out, table)),
        #[cfg(feature = "flatgeobuf")]
        Format::FlatGeobuf => Box::new(super::flatgeobuf::Writer::new(out, table)),
        #[cfg(feature = "geopackage")]
        Format::GeoPackage => Box::new(super::geopackage::Writer::to_stream(out, old, table)?),
        _ => {
            return Err(Error::argument(
                super::detect::missing_feature(format)
                    .unwrap_or_else(|| format!("{format} is not written; {FORMATS_WRITTEN} are")),
            ));
        }
    })
}
