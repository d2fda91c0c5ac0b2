//! Files beside a file, and the reference system of formats that have no place for one.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::model::{Crs, SourceHeader};

/// The files that name their own reference system. Any other may rely on a `.prj`.
const WITHOUT_SIDECAR: [&str; 9] = ["prj", "topo", "json", "jsonl", "geojson", "geojsonl", "gpkg", "fgb", "gml"];

/// The file with the same name and another extension, in lower or upper case.
pub(super) fn sibling(path: &Path, extension: &str) -> Option<PathBuf> {
    [extension.into(), extension.to_uppercase()]
        .map(|extension: String| path.with_extension(extension))
        .into_iter()
        .find(|path| path.is_file())
}

/// What the `.prj` beside a file says.
pub(super) fn sidecar_crs(path: &Path) -> Option<String> {
    crs_of_prj(&std::fs::read(sibling(path, "prj")?).ok()?)
}

pub(super) fn crs_of_prj(bytes: &[u8]) -> Option<String> {
    Some(String::from_utf8_lossy(bytes).trim_start_matches('\u{feff}').trim().to_string())
        .filter(|text| !text.is_empty())
}

fn may_share_sidecar(path: &Path) -> bool {
    let is_user = |other: &Path| {
        let needs_one = |own: &OsStr| !WITHOUT_SIDECAR.iter().any(|known| own.eq_ignore_ascii_case(known));
        other.file_stem() == path.file_stem()
            && other.extension() != path.extension()
            && other.extension().is_some_and(needs_one)
    };
    let entries = path.with_file_name(".").read_dir();
    entries.map_or(true, |mut entries| entries.any(|entry| entry.map_or(true, |own| is_user(&own.path()))))
}

/// The change to the `.prj` beside a file that is about to be written.
pub(crate) enum Sidecar {
    Keep,
    Write(PathBuf, String),
    Remove(PathBuf),
}

impl Sidecar {
    /// An old one with another system gives way only if it is that of the old file, and of no other.
    pub fn plan(path: &Path, crs: Option<Crs>) -> Result<Self> {
        let old = sidecar_crs(path);
        if path.exists() && !path.is_file()
            || old.as_deref().map_or(crs.is_none(), |old| crs.is_some_and(|own| own.is(Crs(old))))
        {
            return Ok(Self::Keep);
        }
        let prj = sibling(path, "prj").unwrap_or_else(|| path.with_extension("prj"));
        if let Some(old) = old.filter(|_| !path.exists() || may_share_sidecar(path)) {
            return Err(Error::argument(format!(
                "{}: it would be read as {}, which {} names for another file; choose another name",
                path.display(),
                Crs(&old).label(),
                prj.display()
            )));
        }
        Ok(match crs {
            Some(crs) => Self::Write(prj, crs.wkt().unwrap_or(crs.0).into()),
            None => Self::Remove(prj),
        })
    }

    pub fn apply(self) -> Result<()> {
        match self {
            Self::Keep => Ok(()),
            Self::Write(prj, text) => std::fs::write(&prj, text).map_err(|cause| Error::io(&prj, cause)),
            Self::Remove(prj) => std::fs::remove_file(&prj).map_err(|cause| Error::io(&prj, cause)),
        }
    }
}

/// A geometry that names its reference system must name that of its file.
pub(super) fn check_code(code: Option<u32>, header: &SourceHeader) -> Result<(), String> {
    let Some(own) = code.map(|code| format!("EPSG:{code}")) else { return Ok(()) };
    match header.crs.as_deref().map(Crs) {
        Some(crs) if crs.is(Crs(&own)) => Ok(()),
        other => Err(format!(
            "the geometry is in {own}, and the file's first one in {}",
            other.map_or("none".into(), Crs::label)
        )),
    }
}
