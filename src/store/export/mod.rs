//! Export.

mod cells;
mod cityjson;
pub(super) mod indoorgml;
mod obj;
mod rows;
mod select;

use std::fs::File;
use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde::Serialize;

use crate::error::{Error, Result};
use crate::formats::{FORMATS_WRITTEN, Output, format_by_name, write_sidecar};
use crate::model::{Crs, Format, Rect};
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
        let format = options.format.or(format_by_name(path));
        let write = |mut file: &File| {
            if path.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("gz")) {
                return self.write(path, &mut file, format, options);
            }
            let mut packed = GzEncoder::new(file, Compression::default());
            let report = self.write(path, &mut packed, format, options)?;
            packed.finish().map(|_| report).map_err(failed)
        };
        let mut report = write_whole(path, write)?;
        if matches!(format, Some(Format::Csv | Format::Wkt | Format::Wkb)) && path.is_file() {
            report.warnings.extend(write_sidecar(path, self.pages.record.crs.as_deref().map(Crs)));
        }
        Ok(report)
    }

    /// Writes to anything, as CityJSON or for a 2D layer as GeoJSON, unless the options name a format.
    pub fn export_to(&self, mut writer: impl Write, options: &ExportOptions) -> Result<ExportReport> {
        let counts = self.pages.record.counts;
        let usual = if counts.geometries_3d == 0 && counts.vertices > 0 { Format::GeoJson } else { Format::CityJson };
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
            let mut report = match format {
                Some(Format::CityJson) => cityjson::export(&selection, out, false)?,
                Some(Format::CityJsonSeq) => cityjson::export(&selection, out, true)?,
                Some(Format::Obj) => obj::export(&selection, out)?,
                Some(format) => rows::export(&selection, out, format)?,
                None => {
                    return Err(Error::argument(format!(
                        "{}: the formats that are written are {FORMATS_WRITTEN}",
                        name.display()
                    )));
                }
            };
            if report.features == 0 {
                report.warnings.push("no feature is selected".into());
            } else if let Some(lod) = options.lod.as_ref().filter(|_| report.geometries == 0) {
                report.warnings.push(format!("no selected geometry has the level of detail {lod}"));
            }
            Ok(report)
        })
    }
}
