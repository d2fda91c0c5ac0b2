//! Adding files to a store.

use std::path::{Path, PathBuf};

use super::transaction::{Target, admit};
use super::{Store, Transaction};
use crate::error::Result;
use crate::io::import::stage::Staged;
use crate::io::import::{ImportOptions, ImportReport, Made, Maker, stage_files, stage_made};
use crate::model::{Format, Schema, SourceHeader};
use crate::spill::catch_spill_failure;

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
        schema: Schema,
        options: &ImportOptions,
        make: Maker,
    ) -> Result<ImportReport> {
        let header = SourceHeader { crs, schema, ..SourceHeader::new(Format::Wkt) };
        let made = Made { header, templates: &|_, _| Ok(()) };
        self.import_made_like(name, &made, options, make, |_, _| Ok(()))
    }

    /// The same for features with a header and templates. `finish` gets their layer before the commit.
    pub(crate) fn import_made_like(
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
        admit(&staged, files, options, &self.file.view()?.catalog, self.settings.is_exact)?;
        let (mut report, warnings) = self.change_and_trim(|change| {
            let report = change.add_staged(staged, files, options, Target::New)?;
            finish(change, &report.layer).map(|()| report)
        })?;
        report.warnings.extend(warnings);
        Ok(report)
    }
}
