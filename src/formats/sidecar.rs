//! Files beside a file: the reference system of formats that have no place for one, the types of a CSV, and the other
//! parts of a Shapefile.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::input::Input;
use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::model::{Format, SourceHeader};
use crate::spill::{Column, OutputFile, is_stream};

/// The files that name their own reference system, or belong to another. Any other may rely on a `.prj`.
const WITHOUT_PRJ: [&str; 10] = ["prj", "topo", "json", "jsonl", "geojson", "geojsonl", "gpkg", "fgb", "gml", "csvt"];
/// What belongs to a `.shp`: its parts, and the indexes that other programs add.
const OF_A_SHAPEFILE: [&str; 8] = ["shx", "dbf", "cpg", "qix", "sbn", "sbx", "fix", "qpj"];
/// Of a file that is read whole.
const LONGEST_SIDECAR: u64 = 1 << 20;

/// The file with the same name and another extension, in lower or upper case.
fn sibling(path: &Path, extension: &str) -> Option<PathBuf> {
    spellings(path, extension).into_iter().find(|path| path.is_file())
}

fn spellings(path: &Path, extension: &str) -> [PathBuf; 2] {
    [path.with_extension(extension), path.with_extension(extension.to_uppercase())]
}

/// Opens it, also in an archive.
pub(super) fn open_sibling(path: &Path, extension: &str) -> Result<Option<Input>> {
    match sibling(path, extension) {
        Some(found) => Input::open(&found).map(Some),
        None if path.exists() => Ok(None),
        None => Ok(spellings(path, extension).iter().find_map(|member| Input::open(member).ok())),
    }
}

pub(super) fn text_of(sidecar: Option<Input>) -> Result<Option<String>> {
    let bytes = sidecar.map(|input| input.head(LONGEST_SIDECAR)).transpose()?.unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);
    Ok(Some(text.trim_start_matches('\u{feff}').trim().to_string()).filter(|text| !text.is_empty()))
}

/// What the `.prj` beside a file says.
pub(super) fn sidecar_crs(path: &Path) -> Result<Option<String>> {
    text_of(open_sibling(path, "prj")?)
}

/// The files beside one that may be read with it.
pub(super) fn companions(path: &Path) -> Vec<PathBuf> {
    ["prj", "csvt", "shx", "dbf", "cpg", "tfw"].iter().filter_map(|extension| sibling(path, extension)).collect()
}

/// A file that a writer has made beside its own.
pub(crate) struct Companion {
    pub(super) extension: &'static str,
    pub(super) content: Column<u8>,
}

/// Writes a file with those that belong beside it, all or none, and removes those of an older file that it replaces.
pub(crate) fn write_with_companions<T>(
    path: &Path,
    format: Option<Format>,
    crs: Option<Crs>,
    write: impl FnOnce(&mut OutputFile) -> Result<(T, Vec<Companion>)>,
) -> Result<T> {
    let is_packed = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    if format == Some(Format::Shapefile) && (is_stream(path) || is_packed) {
        return Err(Error::argument(format!("{}: a Shapefile is several files; name a .shp", path.display())));
    }
    let (has_prj, extensions): (_, &[&str]) = match format.filter(|_| !is_stream(path)) {
        Some(Format::Shapefile) => (true, &OF_A_SHAPEFILE),
        Some(Format::Csv) => (true, &["csvt"]),
        other => (matches!(other, Some(Format::Wkt | Format::Wkb)), &[]),
    };
    let mut outdated = Vec::from_iter(extensions.iter().filter_map(|extension| sibling(path, extension)));
    outdated.retain(|old| old != path);
    if let Some(other) = outdated.first().filter(|_| !path.exists()) {
        let cause = format!("{} would be read with it, and belongs to something else", other.display());
        return Err(Error::argument(format!("{}: {cause}; choose another name", path.display())));
    }
    let mut files = Vec::new();
    if has_prj && !is_prj_right(path, crs, extensions)? {
        let prj = sibling(path, "prj").unwrap_or_else(|| path.with_extension("prj"));
        match crs {
            Some(crs) => files.push_mut(OutputFile::create(prj)?).put(crs.wkt().unwrap_or(crs.0.into()).as_bytes())?,
            None => outdated.push(prj),
        }
    }
    let mut main = OutputFile::create(path)?;
    let (result, companions) = write(&mut main)?;
    for Companion { extension, content } in
        companions.into_iter().filter(|companion| extensions.contains(&companion.extension))
    {
        let beside = sibling(path, extension).unwrap_or_else(|| path.with_extension(extension));
        outdated.retain(|old| *old != beside);
        let file = files.push_mut(OutputFile::create(beside)?);
        content.try_chunks(0..content.len(), |bytes| file.put(bytes))?;
    }
    files.push(main);
    OutputFile::finish_together(files, &outdated).map(|()| result)
}

/// Whether the `.prj` beside a file can stay as it is. One with another system gives way only if it is that of the old
/// file, and of no other. `parts` are the extensions that belong to the file.
fn is_prj_right(path: &Path, crs: Option<Crs>, parts: &[&str]) -> Result<bool> {
    let Some(old) = sibling(path, "prj").map(|_| sidecar_crs(path)).transpose()?.flatten() else {
        return Ok(crs.is_none());
    };
    if crs.is_some_and(|crs| crs.goes_with(Crs(&old))) {
        return Ok(true);
    }
    let is_user = |other: &Path| {
        let needs_one =
            |extension: &OsStr| !WITHOUT_PRJ.iter().chain(parts).any(|known| extension.eq_ignore_ascii_case(known));
        other.file_stem() == path.file_stem()
            && other.extension() != path.extension()
            && other.extension().is_some_and(needs_one)
    };
    let entries = path.with_file_name(".").read_dir();
    let is_shared = entries.map_or(true, |mut all| all.any(|entry| entry.map_or(true, |entry| is_user(&entry.path()))));
    if path.exists() && !is_shared {
        return Ok(false);
    }
    Err(Error::argument(format!(
        "{}: it would be read as {}, which {} names for another file; choose another name",
        path.display(),
        Crs(&old).label(),
        path.with_extension("prj").display()
    )))
}

/// A geometry that names its reference system must name that of its file.
pub(super) fn check_code(code: Option<u32>, header: &SourceHeader) -> Result<(), String> {
    let Some(stated) = code.map(|code| format!("EPSG:{code}")) else { return Ok(()) };
    match header.crs.as_deref().map(Crs) {
        Some(crs) if crs.0 == stated || crs.goes_with(Crs(&stated)) => Ok(()),
        other => Err(format!(
            "the geometry is in {stated}, and the file's first one in {}",
            other.map_or("none".into(), Crs::label)
        )),
    }
}
