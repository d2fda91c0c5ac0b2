//! Import. Threads read the files and build topology into spools; the families are sorted along a
//! Hilbert curve; one transaction then packs them into pages.

mod add;
mod load;
mod order;
mod queue;
mod renames;
mod spool;
mod stage;

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::{Settings, Store, Transaction};
use crate::error::{Error, Result};
use crate::formats::{Document, Primitive, ReadOptions, Workspace, expand};
use crate::model::{Crs, Format, Sink, SourceHeader};
use crate::scratch::catch_spill_failure;
use crate::storage::Counts;
pub(super) use add::Target;
use stage::{Staged, Stager};

/// How files are imported.
#[derive(Clone, Debug)]
#[must_use]
pub struct ImportOptions {
    layer: Option<String>,
    replace: bool,
    update: bool,
    page_bytes: usize,
    encoding: Option<String>,
    read: ReadOptions,
}

impl Default for ImportOptions {
    fn default() -> Self {
        Self {
            layer: None,
            replace: false,
            update: false,
            page_bytes: 64 << 10,
            encoding: None,
            read: ReadOptions::default(),
        }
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

    /// Whether an object whose id the layer has takes the place of that one and its parts. By default it
    /// gets a new id. An object without an id of its own is refused, and so is a part without its parent.
    pub fn update(self, update: bool) -> Self {
        Self { update, ..self }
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

    /// The reference system of files that name none, such as `EPSG:28992`.
    pub fn crs(mut self, name: impl Into<String>) -> Self {
        self.read.crs = Some(name.into());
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
    /// How many objects of the layer have made way, if it was [updated](ImportOptions::update).
    pub updated: u64,
    /// What did not go in as it was, a line for each kind.
    pub warnings: Vec<String>,
}

impl Store {
    /// Adds files to a layer: all of them or, on any error, none. `-` is standard input. A folder or a zip
    /// archive stands for the city models in it, or if it has none, for all its files that can be read.
    ///
    /// Invalid geometry is no error; it is stored as it is. An object whose id is taken is stored
    /// as `id~2`, `id~3` and so on, and counted in the report.
    pub fn import(&self, files: &[impl AsRef<Path>], options: &ImportOptions) -> Result<ImportReport> {
        catch_spill_failure(|| {
            let (staged, files, options) =
                stage_files(&Vec::from_iter(files.iter().map(AsRef::as_ref)), options, &self.settings)?;
            self.commit_staged(staged, &Vec::from_iter(files.iter().map(PathBuf::as_path)), &options, |_, _| Ok(()))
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
        let made = Made { header: SourceHeader { crs, ..SourceHeader::new(Format::Wkt) }, templates: &|_, _| Ok(()) };
        self.import_made_like(name, &made, options, make, |_, _| Ok(()))
    }

    /// The same for features with a header and templates. `finish` gets their layer before the commit.
    pub(super) fn import_made_like(
        &self,
        name: &str,
        made: &Made,
        options: &ImportOptions,
        make: Maker,
        finish: impl FnOnce(&mut Transaction, &str) -> Result<()>,
    ) -> Result<ImportReport> {
        let options = options.completed(name.as_ref())?;
        catch_spill_failure(|| {
            self.commit_staged(
                stage_made(Some(made), &options, &self.settings, make)?,
                &[name.as_ref()],
                &options,
                finish,
            )
        })
    }

    fn commit_staged(
        &self,
        staged: Staged,
        files: &[&Path],
        options: &ImportOptions,
        finish: impl FnOnce(&mut Transaction, &str) -> Result<()>,
    ) -> Result<ImportReport> {
        // Asked before the file is opened for writing too, so that a refusal leaves every byte as it was.
        add::admit(&staged, files, options, &self.file.view()?.catalog, self.settings.is_exact)?;
        let (mut report, warnings) = self.change_and_trim(|change| {
            let report = change.add_staged(staged, files, options, Target::New)?;
            finish(change, &report.layer).map(|()| report)
        })?;
        report.warnings.extend(warnings);
        Ok(report)
    }
}

/// Also returns the files that the paths stand for, and the options, completed.
pub(super) fn stage_files(
    files: &[&Path],
    options: &ImportOptions,
    settings: &Settings,
) -> Result<(Staged, Vec<PathBuf>, ImportOptions)> {
    let options = options.completed(files.first().ok_or_else(|| Error::argument("there is no file to import"))?)?;
    let (files, warnings) = expand(files)?;
    let paths = Vec::from_iter(files.iter().map(PathBuf::as_path));
    let mut staged = queue::stage_files(&paths, &options, settings.budget, &settings.reporter)?;
    for (source, path) in staged.sources.values_mut().zip(&files) {
        source.crs = options.read.crs_of(source.crs.take(), path)?;
    }
    Ok((Staged { warnings, ..staged }, files, options))
}

/// Stages features that are of no file.
pub(super) fn stage_alone(options: &ImportOptions, settings: &Settings, make: Maker) -> Result<Staged> {
    stage_made(None, options, settings, make)
}

fn stage_made(source: Option<&Made>, options: &ImportOptions, settings: &Settings, make: Maker) -> Result<Staged> {
    let room = settings.budget.large_room();
    let (mut stager, mut work, mut staged) =
        (Stager::new(0, room, options.page_bytes), Workspace::new(room), Staged::new(room));
    source.map_or(Ok(()), |source| stager.stage_source(0, source, &mut work))?;
    stager.stage_features(0, &mut work, make)?;
    staged.add(stager);
    Ok(staged)
}

impl ImportOptions {
    pub(super) fn for_readers(&self) -> &ReadOptions {
        &self.read
    }

    pub(super) fn layer_name(&self) -> &str {
        self.layer.as_deref().unwrap_or_default()
    }

    /// The options, checked and with a layer.
    pub(super) fn completed(&self, first_file: &Path) -> Result<Self> {
        let name = first_file.file_name().unwrap_or_default().to_string_lossy();
        let stem = name.split('.').find(|part| !part.is_empty()).filter(|stem| *stem != "-").unwrap_or("stdin");
        let layer = self.layer.clone().unwrap_or_else(|| stem.into());
        check_layout(&layer, self.page_bytes)?;
        let find = |name: &String| {
            encoding_rs::Encoding::for_label(name.as_bytes())
                .ok_or_else(|| Error::argument(format!("{name:?} is no encoding")))
        };
        let read = ReadOptions {
            crs: self.read.crs.as_deref().map(Crs::named).transpose()?,
            encoding: self.encoding.as_ref().map(find).transpose()?,
            layer: self.layer.clone(),
            ..self.read.clone()
        };
        Ok(Self { layer: Some(layer), read, ..self.clone() })
    }
}

pub(super) fn check_layout(layer: &str, page_bytes: usize) -> Result<()> {
    if layer.is_empty() {
        return Err(Error::argument("a layer needs a name"));
    }
    if !page_bytes.is_power_of_two() || !(1 << 10..=64 << 10).contains(&page_bytes) {
        return Err(Error::argument("the page size must be a power of two from 1 KiB to 64 KiB"));
    }
    Ok(())
}

pub(super) type Maker<'a> = &'a mut dyn FnMut(&mut Workspace, &mut dyn Sink) -> Result<()>;

/// Stands in for the file of features that are made here.
pub(super) struct Made<'a> {
    pub header: SourceHeader,
    pub templates: &'a (dyn Fn(&mut Workspace, &mut dyn Sink) -> Result<()> + Sync),
}

impl Document for Made<'_> {
    fn header(&self) -> &SourceHeader {
        &self.header
    }

    fn read_templates(&self, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        (self.templates)(work, sink)
    }

    fn parts(&self) -> usize {
        0
    }

    fn read_part(&self, _: usize, _: &mut Workspace, _: &mut dyn Sink) -> Result<()> {
        Ok(())
    }
}
