//! Files beside a file, and the reference system of formats that have no place for one.

use std::path::{Path, PathBuf};

use crate::model::{Crs, SourceHeader};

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

/// Writes a `.prj` beside a file. Returns a warning if the file is left without its own.
pub(crate) fn write_sidecar(path: &Path, crs: Option<Crs>) -> Option<String> {
    let prj = path.with_extension("prj");
    match (sidecar_crs(path), crs) {
        (None, None) => None,
        (Some(old), Some(crs)) if crs.is(Crs(&old)) => None,
        // It may be a Shapefile's.
        (Some(_), _) => Some(format!("{} names another reference system, and is left as it is", prj.display())),
        (None, Some(crs)) => {
            std::fs::write(&prj, crs.wkt().unwrap_or(crs.0)).err().map(|cause| format!("{}: {cause}", prj.display()))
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
