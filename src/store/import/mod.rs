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
use crate::formats::{Document, Primitive, ReadOptions, Workspace};
use crate::model::{Bounds, Crs, Format, Lattice, Rect, Sink, SourceHeader, WGS84};
use crate::scratch::catch_spill_failure;
use crate::storage::{Catalog, Counts};
use stage::{Staged, Stager};

/// The most files that get warnings of their own in one import.
const MOST_FILES_WARNED_OF: usize = 20;

/// How files are imported.
#[derive(Clone, Debug)]
#[must_use]
pub struct ImportOptions {
    layer: Option<String>,
    replace: bool,
    page_bytes: usize,
    encoding: Option<String>,
    read: ReadOptions,
}

impl Default for ImportOptions {
    fn default() -> Self {
        Self { layer: None, replace: false, page_bytes: 64 << 10, encoding: None, read: ReadOptions::default() }
    }
}

impl ImportOptions {
    /// The layer to add to, which is made if need be. By default it is the first file's name up to
    /// its first dot. It also chooses among the tables of a GeoPackage and the Shapefiles of an archive.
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

    /// The encoding of text that is not UTF-8, by its name on the web, such as `windows-1252`.
    pub fn encoding(self, name: impl Into<String>) -> Self {
        Self { encoding: Some(name.into()), ..self }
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
        let options = options.completed(first)?;
        catch_spill_failure(|| {
            self.commit_staged(queue::stage_files(&files, &options, self.budget, &self.reporter)?, &files, &options)
        })
    }

    /// Adds the features that `make` hands to its sink. `name` stands in for that of a file.
    pub(super) fn import_made(
        &self,
        name: &str,
        crs: Option<String>,
        options: &ImportOptions,
        make: Maker,
    ) -> Result<ImportReport> {
        let (options, room) = (options.completed(name.as_ref())?, self.budget.large_room());
        let made = Made(SourceHeader { crs, ..SourceHeader::new(Format::Wkt) });
        catch_spill_failure(|| {
            let (mut stager, mut work, mut staged) =
                (Stager::new(0, room, options.page_bytes), Workspace::new(room), Staged::new(room));
            stager.stage_source(0, &made, &mut work)?;
            stager.stage_features(0, &mut work, make)?;
            staged.add(stager);
            self.commit_staged(staged, &[name.as_ref()], &options)
        })
    }

    fn commit_staged(&self, mut staged: Staged, files: &[&Path], options: &ImportOptions) -> Result<ImportReport> {
        let name = options.layer.clone().unwrap_or_default();
        // Asked before the file is opened for writing too, so that a refusal leaves every byte as it was.
        let kept = |catalog: &Catalog| catalog.layer(&name).filter(|_| !options.replace).cloned();
        common_crs(kept(&self.file.view()?.catalog).and_then(|layer| layer.crs), &staged, files)?;
        staged
            .losses
            .iter()
            .try_for_each(|(file, losses)| losses.refuse_rounding(self.is_exact, &files[*file].to_string_lossy()))?;

        let size_before = self.file.size();
        let mut writer = self.file.write()?;
        let old = writer.catalog.layer(&name).cloned();
        old.iter().try_for_each(|old| writer.clear_decomposition(old))?;
        let mut record = match kept(&writer.catalog) {
            Some(record) => record,
            None => {
                old.iter().try_for_each(|old| writer.clear_layer(old.id))?;
                writer.catalog.new_layer(&name)?
            }
        };
        (record.crs, record.decomposition) = (common_crs(record.crs.take(), &staged, files)?, None);
        let before = writer.before.pages_of(record);
        let renames = renames::plan(&mut staged, &before)?;
        order::sort_families(&mut staged);
        let mut record = load::load(&mut writer, before, &staged, &renames, options.page_bytes, &self.reporter)?;
        let Staged { totals, losses, .. } = { staged };
        record.counts += totals.counts;
        record.bounds = Bounds::union(record.bounds, totals.bounds);
        record.lattice = Lattice::merge(record.lattice, totals.lattice);
        writer.catalog.put(record);
        writer.commit()?;
        self.file.trim(size_before);

        let mut warnings = Vec::new();
        for (file, losses) in losses.iter().take(MOST_FILES_WARNED_OF) {
            warnings.extend(losses.messages().map(|message| format!("{}: {message}", files[*file].display())));
        }
        let more = losses.len().saturating_sub(MOST_FILES_WARNED_OF);
        warnings.extend((more > 0).then(|| format!("more files with warnings: {more}")));
        warnings.extend(renames.warning(files));
        // Until this commits too, questions are answered without a stored decomposition.
        if old.is_some_and(|old| old.decomposition.is_some()) {
            warnings.extend(
                self.decompose(&name).err().map(|cause| format!("the layer's decomposition is not renewed: {cause}")),
            );
        }
        Ok(ImportReport { layer: name, counts: totals.counts, duplicate_ids: renames.count, warnings })
    }
}

impl ImportOptions {
    /// The options, checked and with a layer.
    fn completed(&self, first_file: &Path) -> Result<Self> {
        let name = first_file.file_name().unwrap_or_default().to_string_lossy();
        let stem = name.split('.').find(|part| !part.is_empty()).filter(|stem| *stem != "-").unwrap_or("stdin");
        let layer = self.layer.clone().unwrap_or_else(|| stem.into());
        if layer.is_empty() {
            return Err(Error::argument("a layer needs a name"));
        }
        if !self.page_bytes.is_power_of_two() || !(1 << 10..=64 << 10).contains(&self.page_bytes) {
            return Err(Error::argument("the page size must be a power of two from 1 KiB to 64 KiB"));
        }
        let find = |name: &String| {
            encoding_rs::Encoding::for_label(name.as_bytes())
                .ok_or_else(|| Error::argument(format!("{name:?} is no encoding")))
        };
        let read = ReadOptions {
            encoding: self.encoding.as_ref().map(find).transpose()?,
            layer: self.layer.clone(),
            ..self.read.clone()
        };
        Ok(Self { layer: Some(layer), read, ..self.clone() })
    }
}

pub(super) type Maker<'a> = &'a mut dyn FnMut(&mut Workspace, &mut dyn Sink) -> Result<()>;

/// Stands in for the file of features that are made here.
struct Made(SourceHeader);

impl Document for Made {
    fn header(&self) -> &SourceHeader {
        &self.0
    }

    fn parts(&self) -> usize {
        0
    }

    fn read_part(&self, _: usize, _: &mut Workspace, _: &mut dyn Sink) -> Result<()> {
        Ok(())
    }
}

/// A file that names no reference system is taken to be in that of the others. If none does, GeoJSON
/// is in WGS 84, unless its coordinates cannot be degrees.
fn common_crs(mut common: Option<String>, staged: &Staged, files: &[&Path]) -> Result<Option<String>> {
    for (path, own) in
        files.iter().zip(staged.sources.values()).filter_map(|(path, source)| Some((path, source.crs.as_deref()?)))
    {
        let (common, own) = (Crs(common.get_or_insert_with(|| own.into())), Crs(own));
        if !common.is(own) {
            let cause = format!(
                "its reference system is {}, and the layer's is {}; import it into another layer",
                own.label(),
                common.label()
            );
            return Err(Error::input(path, cause));
        }
    }
    let is_on_the_globe = |corner: crate::model::Point| {
        Rect::new([-361, -91], [361, 91]).intersects(&Bounds { min: corner, max: corner }.footprint())
    };
    let is_in_degrees =
        staged.totals.bounds.is_some_and(|bounds| is_on_the_globe(bounds.min) && is_on_the_globe(bounds.max));
    Ok(common.or_else(|| {
        (is_in_degrees && staged.sources.values().any(|source| source.format == Format::GeoJson)).then(|| WGS84.into())
    }))
}
