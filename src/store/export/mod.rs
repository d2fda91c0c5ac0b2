//! Export.

mod cells;
mod cityjson;
pub(super) mod indoorgml;
mod obj;
mod route;
mod rows;
pub(super) mod scene;
mod select;
mod tiles;

use std::fs::File;
use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde::Serialize;

use crate::error::{Error, Result};
use crate::formats::{FORMATS_WRITTEN, Output, Sidecar, format_by_name};
use crate::model::{Crs, Format, Losses, Rect};
use crate::scratch::{catch_spill_failure, write_whole};
use crate::storage::looks_like_a_store;
use crate::topology::Layer;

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
    /// Writes a file, whole or not at all. A name that ends in `.gz` gets it compressed. CSV, WKT
    /// and WKB get a `.prj` file beside them with the reference system.
    pub fn export(&self, path: impl AsRef<Path>, options: &ExportOptions) -> Result<ExportReport> {
        let path = path.as_ref();
        let failed = |cause| Error::io(path, cause);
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
        let format = options.format.or(format_by_name(path));
        let write = |mut file: &File| {
            if path.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("gz")) {
                return self.write(path, &mut file, format, options);
            }
            let mut packed = GzEncoder::new(file, Compression::default());
            let report = self.write(path, &mut packed, format, options)?;
            packed.finish().map(|_| report).map_err(failed)
        };
        let crs = options.crs.as_deref().map(Crs::named).transpose()?.or(self.info().crs);
        let sidecar = match format {
            Some(Format::Csv | Format::Wkt | Format::Wkb) => Sidecar::plan(path, crs.as_deref().map(Crs))?,
            _ => Sidecar::Keep,
        };
        let report = write_whole(path, write)?;
        sidecar.apply().map(|()| report)
    }

    /// Writes to anything, as CityJSON or for a 2D layer as GeoJSON, unless the options name a format.
    pub fn export_to(&self, mut writer: impl Write, options: &ExportOptions) -> Result<ExportReport> {
        let counts = self.pages.record.counts;
        let usual = if !self.is_in_space() && counts.vertices > 0 { Format::GeoJson } else { Format::CityJson };
        self.write(Path::new("output"), &mut writer, options.format.or(Some(usual)), options)
    }

    fn write(
        &self,
        name: &Path,
        writer: &mut dyn Write,
        format: Option<Format>,
        options: &ExportOptions,
    ) -> Result<ExportReport> {
        catch_spill_failure(|| {
            let (selection, out) = (select::Selection::new(self, options)?, Output::new(name, writer));
            let unknown =
                || Error::argument(format!("{}: the formats that are written are {FORMATS_WRITTEN}", name.display()));
            Ok(selection.write(format.ok_or_else(unknown)?, out)?.with_warning_if_empty(options))
        })
    }
}

impl ExportReport {
    fn with_warning_if_empty(mut self, options: &ExportOptions) -> Self {
        if self.features == 0 {
            self.warnings.push("no feature is selected".into());
        } else if let Some(lod) = options.lod.as_ref().filter(|_| self.geometries == 0) {
            self.warnings.push(format!("no selected geometry has the level of detail {lod}"));
        }
        self
    }
}

fn count_not_finite(count: usize, losses: &mut Losses) {
    losses.count_many("coordinates that are not finite, in whose place the one before is written", count as u64);
}

impl select::Selection<'_> {
    fn write(&self, format: Format, out: Output) -> Result<ExportReport> {
        match format {
            Format::CityJson => cityjson::export(self, out, false),
            Format::CityJsonSeq => cityjson::export(self, out, true),
            Format::Obj => obj::export(self, out),
            Format::Glb => Ok(scene::export(self, &scene::Stage::flat(self)?, out)?.0),
            Format::Tiles3d => Err(Error::argument("3D Tiles are a folder of tiles; give their size with --tile-size")),
            _ => rows::export(self, out, format),
        }
    }
}
