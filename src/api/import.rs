//! Adding files, and features that are made in memory, to a store.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::transaction::Target;
use super::{SimpleGeometry, Store, Transaction};
use crate::error::{Error, Result};
use crate::formats::wkt::read_text;
use crate::formats::{NamedText, Sketch};
use crate::io::import::{
    ImportOptions, ImportReport, Made, Maker, Staged, StagedFiles, admit, stage_files, stage_made,
};
use crate::model::{Format, Object, Schema, SourceHeader};
use crate::spill::{Cancellable, in_callers_code, temporary_file_error, temporary_folder};

impl Store {
    /// Adds files to a layer: all of them or, on any error, none. `-` is standard input. A folder or a zip
    /// archive stands for the city models in it, or if it has none, for all its files that can be read.
    ///
    /// Invalid geometry is no error; it is stored as it is. An object whose id is taken is stored
    /// as `id~2`, `id~3` and so on, and counted in the report.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// let report = store.import(&["samples/town.city.json"], &ImportOptions::default().layer("city"))?;
    /// assert_eq!((report.layer.as_str(), report.counts.features), ("city", 66));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn import(&self, files: &[impl AsRef<Path>], options: &ImportOptions) -> Result<ImportReport> {
        self.import_paths(&Vec::from_iter(files.iter().map(AsRef::as_ref)), options)
    }

    fn import_paths(&self, paths: &[&Path], options: &ImportOptions) -> Result<ImportReport> {
        self.settings.budget.run(|| {
            let StagedFiles { staged, files, options } = stage_files(paths, options, &self.settings)?;
            self.commit_staged(staged, &files, &options, |_, _| Ok(()))
        })
    }

    /// The same for bytes, or anything else that can be read. `name` stands in for that of a file: in messages, for the
    /// layer's name, and by its extension for a format that the content does not tell. The bytes pass through the
    /// [temporary folder](crate::Options::temporary_folder).
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// let report = store.import_from("POINT (1 2)\nPOINT (3 4)".as_bytes(), "wells.wkt", &ImportOptions::default())?;
    /// assert_eq!((report.layer.as_str(), report.counts.features), ("wells", 2));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn import_from(&self, mut reader: impl Read, name: &str, options: &ImportOptions) -> Result<ImportReport> {
        self.settings.budget.run(|| self.import_copy(&mut reader, name.as_ref(), options))
    }

    fn import_copy(&self, reader: &mut dyn Read, name: &Path, options: &ImportOptions) -> Result<ImportReport> {
        let file_name = name.file_name().ok_or_else(|| Error::argument(format!("{name:?} is no name for a file")))?;
        let folder = temporary_folder().map_err(temporary_file_error)?;
        let copy = folder.path().join(file_name);
        let file = File::create_new(&copy).map_err(temporary_file_error)?;
        in_callers_code(|| io::copy(reader, &mut Cancellable(file))).map_err(|cause| Error::io(name, cause))?;
        let rename = |text: &str| text.replace(&*copy.to_string_lossy(), &name.to_string_lossy());
        let mut report = self.import_paths(&[&copy], options).map_err(|error| error.reworded(&rename))?;
        report.warnings.iter_mut().for_each(|warning| *warning = rename(warning));
        Ok(report)
    }

    /// Adds geometries to the layer that `into` names, each as a feature without attributes.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// let wells = ["POINT (1 2)".parse()?, "POINT (3 4)".parse()?];
    /// let report = store.import_geometries(&wells, &ImportOptions::default().layer("wells"))?;
    /// assert_eq!(report.counts.points, 2);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn import_geometries(&self, geometries: &[SimpleGeometry], into: &ImportOptions) -> Result<ImportReport> {
        self.import_made("geometries", None, Schema::default(), into, &mut |work, sink| {
            (0..).zip(geometries).try_for_each(|(position, geometry)| {
                read_text(&NamedText("the WKT", geometry.to_string().as_bytes()), &mut Sketch::new(work, sink))?;
                sink.object(Object::at_position(position))?;
                sink.end_family(position as u64)
            })
        })
    }

    /// Adds the features that `make` hands to its sink. `name` stands in for that of a file.
    pub(super) fn import_made(
        &self,
        name: &str,
        crs: Option<String>,
        schema: Schema,
        options: &ImportOptions,
        make: Maker,
    ) -> Result<ImportReport> {
        let header = SourceHeader { crs, schema, ..SourceHeader::new(Format::Wkt) };
        let made = Made { header, templates: &|_, _| Ok(()) };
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
        self.settings.budget.run(|| {
            let staged = stage_made(Some(made), &options, &self.settings, make)?;
            self.commit_staged(staged, &[name.into()], &options, finish)
        })
    }

    fn commit_staged(
        &self,
        staged: Staged,
        files: &[PathBuf],
        options: &ImportOptions,
        finish: impl FnOnce(&mut Transaction, &str) -> Result<()>,
    ) -> Result<ImportReport> {
        // The transaction checks this again. Here the file is not open for writing yet, so a refusal changes no byte.
        admit(&staged, files, options, &self.file.view()?.catalog, self.settings.is_exact)?;
        let super::Committed { outcome: mut report, warnings } = self.change_and_trim(|change| {
            let report = change.add_staged(staged, files, options, Target::New)?;
            finish(change, &report.layer).map(|()| report)
        })?;
        report.warnings.extend(warnings);
        Ok(report)
    }
}
