//! Export.

mod cells;
mod cityjson;
pub(crate) mod indoorgml;
mod obj;
mod reproject;
mod route;
mod rows;
pub(crate) mod scene;
mod select;
mod tiles;

use std::io::Write;
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;
use serde::Serialize;

use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::formats::{Companion, FORMATS_WRITTEN, Output, format_by_name, write_with_companions};
use crate::model::{Format, Losses, Rect};
use crate::spill::{OutputFile, catch_spill_failure, is_stream};
use crate::storage::looks_like_a_store;
use crate::topology::Layer;
use select::Selection;

/// What is exported, and as what.
///
/// Each filter picks whole features, with all their parts; a group comes with its members, but a
/// member without its group. A feature is exported if it passes every filter.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ExportOptions {
    format: Option<Format>,
    ids: Vec<String>,
    area: Option<Rect>,
    conditions: Vec<(String, String)>,
    lod: Option<String>,
    crs: Option<String>,
    table: Option<String>,
    #[cfg_attr(not(feature = "geopackage"), expect(dead_code))]
    keeps_table: bool,
    height_offset: Option<f64>,
    geoid: Option<PathBuf>,
}

impl ExportOptions {
    /// The format. By default the file's extension tells.
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Only the feature with this id, and those of further calls. An unknown id is an error.
    pub fn id(mut self, id: impl Into<String>) -> Self {
        self.ids.push(id.into());
        self
    }

    /// Only features with a part whose box meets `area`.
    pub fn area(self, area: Rect) -> Self {
        Self { area: Some(area), ..self }
    }

    /// Only features with a part that [has this attribute](crate::Feature::has_attribute).
    pub fn attribute(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.conditions.push((key.into(), value.into()));
        self
    }

    /// Only the geometries of this level of detail. Objects without one are kept, without geometry.
    pub fn lod(self, lod: impl Into<String>) -> Self {
        Self { lod: Some(lod.into()), ..self }
    }

    /// Reprojects to a system such as `EPSG:4326`. The [`area`](Self::area) stays in that of the layer.
    pub fn to_crs(self, name: impl Into<String>) -> Self {
        Self { crs: Some(name.into()), ..self }
    }

    /// The name of the table in a GeoPackage, or of the layer in a FlatGeobuf; the layer's own by default.
    pub fn table(self, name: impl Into<String>) -> Self {
        Self { table: Some(name.into()), ..self }
    }

    /// Whether a table of that name in an existing GeoPackage gives way, as it does by default. Its others always stay.
    pub fn replace_table(self, replace: bool) -> Self {
        Self { keeps_table: !replace, ..self }
    }

    /// For 3D Tiles, the metres to add to every height so that it counts from the ellipsoid.
    pub fn height_offset(self, metres: f64) -> Self {
        Self { height_offset: Some(metres), ..self }
    }

    /// For 3D Tiles, a grid of the geoid's height above the ellipsoid, as GeoTIFF or GTX. It is added to every height.
    pub fn geoid(self, grid: impl Into<PathBuf>) -> Self {
        Self { geoid: Some(grid.into()), ..self }
    }
}

/// What an export wrote.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ExportReport {
    /// Features, not counting parts.
    pub features: u64,
    /// Features and their parts.
    pub objects: u64,
    /// Geometries.
    pub geometries: u64,
    /// Tiles, if it was [cut into those](Layer::export_tiles).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tiles: Option<u64>,
    /// What the format could not hold as it was, a line for each kind.
    pub warnings: Vec<String>,
}

impl Layer {
    /// Writes a file, whole or not at all. A name that ends in `.gz` gets it compressed. CSV, WKT, WKB and Shapefile
    /// get a `.prj` file beside them with the reference system. An existing GeoPackage keeps its other tables.
    pub fn export(&self, path: impl AsRef<Path>, options: &ExportOptions) -> Result<ExportReport> {
        let path = path.as_ref();
        if looks_like_a_store(path) {
            return Err(Error::argument(format!(
                "{}: that is a store; export writes {FORMATS_WRITTEN}",
                path.display()
            )));
        }
        if path.is_dir() {
            return Err(Error::argument(format!(
                "{}: that is a folder; only tiles (--tile-size) go into one",
                path.display()
            )));
        }
        let unknown =
            || Error::argument(format!("{}: the formats that are written are {FORMATS_WRITTEN}", path.display()));
        let format = options.format.or(format_by_name(path)).or(is_stream(path).then(|| self.usual_format()));
        let format = format.ok_or_else(unknown)?;
        let is_packed = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
        catch_spill_failure(|| {
            let selection = Selection::new(self, options, format)?;
            #[cfg(feature = "geopackage")]
            if format == Format::GeoPackage && !is_packed && !is_stream(path) {
                return Ok(selection.completed(rows::export_to_geopackage(&selection, path, !options.keeps_table)?));
            }
            let write = |file: &mut OutputFile| {
                if !is_packed {
                    return selection.write(Output::new(path, file), None);
                }
                let mut packed = GzEncoder::new(file, Compression::default());
                let written = selection.write(Output::new(path, &mut packed), path.is_file().then_some(path))?;
                packed.finish().map(|_| written).map_err(|cause| Error::io(path, cause))
            };
            let crs = selection.crs();
            Ok(selection.completed(write_with_companions(path, Some(format), crs.as_deref().map(Crs), write)?))
        })
    }

    /// Writes to anything, as CityJSON or for a 2D layer as GeoJSON, unless the options name a format.
    pub fn export_to(&self, mut writer: impl Write, options: &ExportOptions) -> Result<ExportReport> {
        let format = options.format.unwrap_or(self.usual_format());
        if format == Format::Shapefile {
            return Err(Error::argument("a Shapefile is several files; name a .shp"));
        }
        catch_spill_failure(|| {
            let selection = Selection::new(self, options, format)?;
            Ok(selection.completed(selection.write(Output::new(Path::new("output"), &mut writer), None)?.0))
        })
    }

    fn usual_format(&self) -> Format {
        if !self.is_in_space() && self.pages.record.counts.vertices > 0 { Format::GeoJson } else { Format::CityJson }
    }
}

fn count_not_finite(count: usize, losses: &mut Losses) {
    losses.count_many("coordinates that are not finite, in whose place the one before is written", count as u64);
}

impl Selection<'_> {
    /// Also returns the files that belong beside `out`. `old` is the packed file that it will replace.
    fn write(&self, out: Output, old: Option<&Path>) -> Result<(ExportReport, Vec<Companion>)> {
        let report = match self.format {
            Format::CityJson => cityjson::export(self, out, false),
            Format::CityJsonSeq => cityjson::export(self, out, true),
            Format::Obj => obj::export(self, out),
            Format::Glb => Ok(scene::export(self, &scene::Stage::flat(self)?, out)?.0),
            Format::Tiles3d => Err(Error::argument("3D Tiles are a folder of tiles; give their size with --tile-size")),
            _ => return rows::export(self, out, old),
        };
        Ok((report?, Vec::new()))
    }

    /// Adds the warnings that are about the export as a whole.
    fn completed(&self, mut report: ExportReport) -> ExportReport {
        let warnings = &mut report.warnings;
        warnings.extend(self.projection.iter().flat_map(|projection| projection.warnings()).cloned());
        if self.swaps_axes && !self.format.is_cityjson() {
            warnings.push("the northing is written first, as it was read; with --to-crs the easting is".into());
        }
        if self.options.table.is_some() && ![Format::GeoPackage, Format::FlatGeobuf].contains(&self.format) {
            warnings.push(format!("--out-layer has no effect: {} has no name for a layer", self.format));
        }
        if report.features == 0 {
            warnings.push("no feature is selected".into());
        } else if let Some(lod) = self.options.lod.as_ref().filter(|_| report.geometries == 0) {
            warnings.push(format!("no selected geometry has the level of detail {lod}"));
        }
        report
    }
}
