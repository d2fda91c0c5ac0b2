//! What a user can say about how files are read.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::citygml::Siblings;
use super::encoding::TextEncoding;
use crate::crs::{AxisOrder, Crs};
use crate::error::{Error, Result};
use crate::model::{Format, Primitive};

#[derive(Clone, Debug, Default)]
pub(crate) struct ReadOptions {
    pub primitive: Option<Primitive>,
    /// POLY files with the cavities of the solid.
    pub inner_shells: Vec<PathBuf>,
    /// Of text that is not UTF-8.
    pub encoding: Option<TextEncoding>,
    /// The name of the new layer, which chooses among the tables of a file that has one of that name.
    pub layer: Option<String>,
    /// The table that the file must have.
    pub table: Option<String>,
    /// The reference system of files that name none.
    pub crs: Option<String>,
    pub overrides: Vec<CrsOverride>,
    pub axis_order: Option<AxisOrder>,
    pub columns: ColumnNames,
    /// In metres.
    pub arc_tolerance: Option<f64>,
    /// All files of the import.
    pub siblings: Arc<Siblings>,
}

/// A reference system in place of what files name.
#[derive(Clone, Debug)]
pub(crate) struct CrsOverride {
    /// A file, a folder or an archive; `None` for all.
    pub path: Option<PathBuf>,
    pub crs: String,
}

impl CrsOverride {
    pub fn covers(&self, file: &Path) -> bool {
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
        self.path.as_ref().is_none_or(|path| file.starts_with(path) || real(file).starts_with(real(path)))
    }
}

/// The columns of a CSV file that the user names.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ColumnNames {
    pub x: Option<String>,
    pub y: Option<String>,
    pub z: Option<String>,
    pub geometry: Option<String>,
    pub id: Option<String>,
}

impl ReadOptions {
    /// The reference system of a file that names `stated`. The user's also stands in for one that is not known.
    pub fn crs_of(&self, stated: Option<String>, path: &Path) -> Result<Option<String>> {
        let covering = self.overrides.iter().filter(|crs| crs.covers(path));
        match covering.max_by_key(|crs| crs.path.as_ref().map(|path| path.components().count())) {
            Some(closest) => Ok(Some(closest.crs.clone())),
            None => Crs::settle(stated, self.crs.as_deref(), path),
        }
    }

    /// Which of the tables in a file to read.
    pub(super) fn choose(&self, path: &Path, what: &str, names: &[&str]) -> Result<usize> {
        let wanted = self.table.as_deref().or(self.layer.as_deref());
        let is_alike = |name: &&str| wanted.is_some_and(|wanted| name.eq_ignore_ascii_case(wanted));
        let chosen = names.iter().position(|name| Some(*name) == wanted).or_else(|| names.iter().position(is_alike));
        let cause = match (chosen, &self.table, names.len()) {
            (Some(chosen), ..) => return Ok(chosen),
            (None, _, 0) => format!("it holds no {what} of features"),
            (None, Some(table), _) => format!("it has no layer {table:?}; choose one of {names:?} with --layer"),
            (None, None, 1) => return Ok(0),
            (None, None, _) => format!("it holds more than one {what}; choose one of {names:?} with --layer"),
        };
        Err(Error::input(path, cause))
    }

    /// A warning for each option that has no effect on any of some formats. `is_in_space` says whether they gave
    /// geometry in 3D.
    pub fn unused(&self, formats: &[Format], is_in_space: bool) -> impl Iterator<Item = String> + use<> {
        use Format::*;
        let has_none = |takers: &[Format]| !formats.iter().any(|format| takers.contains(format));
        let has_only = |others: &[Format]| formats.iter().all(|format| others.contains(format));
        let knows_its_solids = has_only(&[CityJson, CityJsonSeq, CityGml, Tu3dJson, GbXml, IndoorGml, Ifc]);
        let unused = [
            (
                self.primitive.is_some() && knows_its_solids,
                "--primitive",
                "the file says what its geometries are; `validate --primitive` judges them otherwise",
            ),
            (self.primitive.is_some() && !knows_its_solids && !is_in_space, "--primitive", "no polygon has heights"),
            (
                self.encoding.is_some() && has_only(&[GeoPackage, FlatGeobuf, Wkb]),
                "--encoding",
                "the format has its own",
            ),
            (self.columns != ColumnNames::default() && has_none(&[Csv]), "naming columns", "it is for CSV"),
            (
                self.arc_tolerance.is_some() && has_none(&[GeoPackage, FlatGeobuf, Wkb, Wkt, Csv]),
                "--arc-tolerance",
                "it is for the curves of WKT, WKB, GeoPackage and FlatGeobuf",
            ),
        ];
        unused
            .into_iter()
            .filter(|(is_unused, ..)| *is_unused)
            .map(|(_, option, cause)| format!("{option} has no effect: {cause}"))
    }
}
