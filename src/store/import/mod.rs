//! Import. Threads read the files and build topology into spools; the families are sorted along a
//! Hilbert curve; one transaction then packs them into pages.

mod load;
mod order;
mod queue;
mod renames;
mod spool;
mod stage;

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::Store;
use crate::error::{Error, Result};
use crate::formats::{Primitive, ReadOptions};
use crate::model::{Bounds, Lattice, crs_url};
use crate::scratch::catch_spill_failure;
use crate::storage::Counts;

/// The most files that get warnings of their own in one import.
const MOST_FILES_WARNED_OF: usize = 20;

/// How files are imported.
#[derive(Clone, Debug)]
#[must_use]
pub struct ImportOptions {
    layer: Option<String>,
    replace: bool,
    page_bytes: usize,
    read: ReadOptions,
}

impl Default for ImportOptions {
    fn default() -> Self {
        Self { layer: None, replace: false, page_bytes: 64 << 10, read: ReadOptions::default() }
    }
}

impl ImportOptions {
    /// The layer to add to, which is made if need be. By default it is the first file's name up to
    /// its first dot.
    pub fn layer(self, name: impl Into<String>) -> Self {
        Self { layer: Some(name.into()), ..self }
    }

    /// Whether the files take the place of what the layer holds.
    pub fn replace(self, replace: bool) -> Self {
        Self { replace, ..self }
    }

    /// What the faces of OBJ, OFF and POLY files are meant to be; a solid by default.
    pub fn primitive(mut self, primitive: Primitive) -> Self {
        self.read.primitive = primitive;
        self
    }

    /// Adds a POLY file as a cavity to the solid of each imported POLY file.
    pub fn inner_shell(mut self, path: impl Into<PathBuf>) -> Self {
        self.read.inner_shells.push(path.into());
        self
    }

    /// The size of topology pages: a power of two from 1 KiB to 64 KiB, which is the default. Smaller
    /// pages load faster, and are crossed more often.
    pub fn page_size(self, bytes: usize) -> Self {
        Self { page_bytes: bytes, ..self }
    }
}

/// What an import added.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ImportReport {
    /// The layer's name.
    pub layer: String,
    /// The new elements, and the edges among them that could not be taped.
    #[serde(flatten)]
    pub counts: Counts,
    /// How many objects have a new id, because theirs was taken.
    pub duplicate_ids: u64,
    /// What did not go in as it was, a line for each kind.
    pub warnings: Vec<String>,
}

impl Store {
    /// Adds files to a layer: all of them or, on any error, none. `-` is standard input.
    ///
    /// Invalid geometry is no error; it is stored as it is. An object whose id is taken is stored
    /// as `id~2`, `id~3` and so on, and counted in the report.
    pub fn import(&self, files: &[impl AsRef<Path>], options: &ImportOptions) -> Result<ImportReport> {
        let files: Vec<&Path> = files.iter().map(AsRef::as_ref).collect();
        let first = files.first().ok_or_else(|| Error::argument("there is no file to import"))?;
        let name = options.layer.clone().unwrap_or_else(|| default_layer_name(first));
        if name.is_empty() {
            return Err(Error::argument("a layer needs a name"));
        }
        if !options.page_bytes.is_power_of_two() || !(1 << 10..=64 << 10).contains(&options.page_bytes) {
            return Err(Error::argument("the page size must be a power of two from 1 KiB to 64 KiB"));
        }
        catch_spill_failure(|| self.import_layer(&files, name, options))
    }

    fn import_layer(&self, files: &[&Path], name: String, options: &ImportOptions) -> Result<ImportReport> {
        let mut staged = queue::stage_files(files, options, self.budget, &self.reporter)?;
        // Asked before the file is opened for writing too, so that a refusal leaves every byte as it was.
        let kept = |catalog: &crate::storage::Catalog| catalog.layer(&name).filter(|_| !options.replace).cloned();
        let crs_with = |own: Option<String>| {
            common_crs(own, files.iter().copied().zip(staged.sources.values().map(|source| source.crs.as_deref())))
        };
        crs_with(kept(&self.file.view()?.catalog).and_then(|layer| layer.crs))?;

        let size_before = self.file.size();
        let mut writer = self.file.write()?;
        let mut record = match kept(&writer.catalog) {
            Some(record) => record,
            None => {
                writer.catalog.layer(&name).map(|old| old.id).map_or(Ok(()), |old| writer.clear_layer(old))?;
                writer.catalog.new_layer(&name)?
            }
        };
        record.crs = crs_with(record.crs)?;
        let before = writer.before.pages_of(record);
        let renames = renames::plan(&mut staged, &before)?;
        order::sort_families(&mut staged);
        let mut record = load::load(&mut writer, before, &staged, &renames, options.page_bytes, &self.reporter)?;
        record.counts += staged.totals.counts;
        record.bounds = Bounds::union(record.bounds, staged.totals.bounds);
        record.lattice = Lattice::merge(record.lattice, staged.totals.lattice);
        writer.catalog.put(record);
        writer.commit()?;
        self.file.trim(size_before);

        let mut warnings = Vec::new();
        for (file, losses) in staged.losses.iter().take(MOST_FILES_WARNED_OF) {
            warnings.extend(losses.messages().map(|message| format!("{}: {message}", files[*file].display())));
        }
        let more = staged.losses.len().saturating_sub(MOST_FILES_WARNED_OF);
        warnings.extend((more > 0).then(|| format!("more files with warnings: {more}")));
        warnings.extend(renames.warning(files));
        Ok(ImportReport { layer: name, counts: staged.totals.counts, duplicate_ids: renames.count, warnings })
    }
}

fn default_layer_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    match name.split('.').find(|part| !part.is_empty()) {
        Some("-") | None => "stdin".into(),
        Some(stem) => stem.into(),
    }
}

/// A file that names no reference system is taken to be in that of the others.
fn common_crs<'a>(
    mut common: Option<String>,
    files: impl Iterator<Item = (&'a Path, Option<&'a str>)>,
) -> Result<Option<String>> {
    let spelling = |name: &str| crs_url(name).unwrap_or_else(|| name.into());
    for (path, own) in files.filter_map(|(path, crs)| Some((path, crs?))) {
        let common = common.get_or_insert_with(|| own.into());
        if spelling(common) != spelling(own) {
            return Err(Error::input(
                path,
                format!("its reference system is {own}, and the layer's is {common}; import it into another layer"),
            ));
        }
    }
    Ok(common)
}
