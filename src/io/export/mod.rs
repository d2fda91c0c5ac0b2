//! Export. A [`Selection`] picks the features and reads them in the reference system that is written; a module for each
//! family of formats hands them to its writer in `formats`.

mod cells;
mod cityjson;
pub(crate) mod elements;
pub(crate) mod graph;
mod indoorgml;
pub(crate) mod meshes;
mod obj;
mod options;
pub(crate) mod route;
mod rows;
pub(crate) mod scene;
mod select;
pub(crate) mod tiles;

use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde::Serialize;

use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::formats::{Companion, FORMATS_WRITTEN, Output, format_by_name, write_with_companions};
use crate::model::{Format, Losses};
use crate::spill::{OutputFile, is_stream};
use crate::storage::looks_like_a_store;
use crate::topology::Layer;
pub use options::ExportOptions;
use scene::SceneFrame;
pub(super) use select::Selection;

/// What an export wrote.
///
/// ```
/// # use topostore::ExportOptions;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let report = town.export_to(std::io::sink(), &ExportOptions::default().id("hall-1"))?;
/// assert_eq!((report.features, report.objects, report.geometries), (1, 3, 2)); // It has two parts.
/// # Ok::<(), topostore::Error>(())
/// ```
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

pub(crate) fn to_file(layer: &Layer, path: &Path, options: &ExportOptions) -> Result<ExportReport> {
    let refusal = |cause: &str| Error::argument(format!("{}: {cause}", path.display()));
    if looks_like_a_store(path) {
        return Err(refusal(&format!("that is a store; export writes {FORMATS_WRITTEN}")));
    }
    if path.is_dir() {
        return Err(refusal("that is a folder; only tiles (--tile-size) go into one"));
    }
    let format = options.format.or(format_by_name(path)).or(is_stream(path).then(|| usual_format(layer)));
    let format = format.ok_or_else(|| refusal(&format!("the formats that are written are {FORMATS_WRITTEN}")))?;
    let is_gzipped = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    layer.budget.run(|| {
        let selection = Selection::new(layer, options, format)?;
        #[cfg(feature = "geopackage")]
        if format == Format::GeoPackage && !is_gzipped && !is_stream(path) {
            return Ok(selection.completed(rows::export_to_geopackage(&selection, path, !options.keeps_table)?));
        }
        let write = |file: &mut OutputFile| {
            if !is_gzipped {
                return selection.write(Output::new(path, file), None);
            }
            let mut gzip = GzEncoder::new(file, Compression::default());
            let written = selection.write(Output::new(path, &mut gzip), path.is_file().then_some(path))?;
            gzip.finish().map(|_| written).map_err(|cause| Error::io(path, cause))
        };
        let crs = selection.crs();
        Ok(selection.completed(write_with_companions(path, Some(format), crs.as_deref().map(Crs), write)?))
    })
}

pub(crate) fn to_writer(layer: &Layer, writer: &mut dyn Write, options: &ExportOptions) -> Result<ExportReport> {
    let format = options.format.unwrap_or(usual_format(layer));
    if format == Format::Shapefile {
        return Err(Error::argument("a Shapefile is several files; name a .shp"));
    }
    layer.budget.run(|| {
        let selection = Selection::new(layer, options, format)?;
        let (report, _companions) = selection.write(unnamed_output(writer), None)?;
        Ok(selection.completed(report))
    })
}

/// A caller's writer, with a name for messages.
fn unnamed_output(writer: &mut dyn Write) -> Output<'_> {
    Output::new(Path::new("output"), writer)
}

fn usual_format(layer: &Layer) -> Format {
    if !layer.is_in_space() && layer.counts().vertices > 0 { Format::GeoJson } else { Format::CityJson }
}

fn count_not_finite(count: usize, losses: &mut Losses) {
    losses.count_many("coordinates that are not finite, in whose place the one before is written", count as u64);
}

impl Selection<'_> {
    /// Also returns the files that belong beside `out`. `old` is the gzipped file that it will replace.
    fn write(&self, out: Output, old: Option<&Path>) -> Result<(ExportReport, Vec<Companion>)> {
        let report = match self.format {
            Format::CityJson => cityjson::export(self, out, false),
            Format::CityJsonSeq => cityjson::export(self, out, true),
            Format::Obj => obj::export(self, out),
            Format::Glb => Ok(scene::export(self, &SceneFrame::flat(self)?, out)?.report),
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
        let has_place = self.format.is_cityjson() || [Format::Glb, Format::Tiles3d].contains(&self.format);
        if !has_place && self.layer.is_in_space() && self.layer.has_notes_on_faces() {
            warnings.push(format!("the attributes of faces are left out: {} has no place for them", self.format));
        }
        if report.features == 0 {
            warnings.push("no feature is selected".into());
        } else if let Some(lod) = self.options.lod.as_ref().filter(|_| report.geometries == 0) {
            warnings.push(format!("no selected geometry has the level of detail {lod}"));
        }
        report
    }
}
