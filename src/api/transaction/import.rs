//! Adding what has been staged to a layer, within a transaction.

use std::path::PathBuf;

use super::Transaction;
use crate::error::Result;
use crate::io::import::{ImportOptions, ImportReport, Renames, Staged, admit, check_update, load, refuse_taken_ids};
use crate::model::{Bounds, Lattice};
use crate::storage::{Counts, FeatureNumber, LayerRecord};
use crate::topology::build::Appender;

/// What the staged objects become.
#[derive(Clone, Copy)]
pub(crate) enum Target {
    /// One whose id is taken gets another.
    New,
    /// An id that is taken is an error.
    Unique,
    /// The one staged object replaces this one.
    InPlaceOf(FeatureNumber),
}

impl Transaction {
    /// Stores what has been staged. `files` name it in messages.
    pub(crate) fn add_staged(
        &mut self,
        mut staged: Staged,
        files: &[PathBuf],
        options: &ImportOptions,
        target: Target,
    ) -> Result<ImportReport> {
        let name = options.layer_name();
        let crs = admit(&staged, files, options, &self.writer.catalog, self.settings.is_exact)?;
        staged.sort(self.settings.budget)?;
        if let Target::Unique = target {
            let kept = self.writer.catalog.layer(name).filter(|_| !options.replace && !options.update);
            refuse_taken_ids(&mut staged, kept.map(|record| self.writer.pages_of(record.clone())).as_ref())?;
        }
        let is_new = self.writer.catalog.layer(name).is_none() && !self.writer.catalog.layers.is_empty();
        let layer = self.layer_to_fill(name, options.replace)?.id;
        let mut added = staged.totals.counts;
        let mut updated = 0;
        let renames = self.edit(layer, |editor| {
            if let Target::InPlaceOf(number) = target {
                added = Counts { objects: 0, features: 0, ..added };
                editor.record().counts.spaces -= u64::from(editor.layer.feature_at(number)?.head.is_space);
                editor.drop_extents(number)?;
                return editor.drop_geometries(number).map(|()| Renames::default());
            }
            if options.update {
                check_update(&mut staged, &editor.layer, files)?;
                for claim in staged.claims.iter() {
                    if let Some(old) = editor.layer.pages.find_id(claim.hash)? {
                        updated += editor.delete(old)?;
                    }
                }
            }
            Renames::plan(&mut staged, &editor.layer.pages)
        })?;
        let before = self.writer.pages_of(self.writer.catalog.require(name)?.clone());
        let mut appender =
            Appender::new(&mut self.writer, before.record.clone(), options.page_bytes, staged.claims.memory())?;
        appender.replaced = if let Target::InPlaceOf(number) = target { Some(number) } else { None };
        if self.is_public {
            appender.stamp();
        }
        let mut record = load(appender, &before, &staged, &renames, &self.settings)?;
        record.counts += added;
        record.bounds = Bounds::union(record.bounds, staged.totals.bounds);
        record.lattice = Lattice::merge(record.lattice, staged.totals.lattice.take());
        record.instance_reach = record.instance_reach.map(|reach| reach.union(staged.totals.instance_reach));
        record.crs = crs;
        record.is_edited |= staged.sources.is_empty();

        let mut warnings = staged.take_warnings(&record, files);
        warnings.extend(renames.warning(files));
        if options.update && is_new {
            warnings.push(format!("there was no layer {name:?} to update, so it is made"));
        }
        let counts = staged.totals.counts;
        staged.close(self.settings.budget);
        self.keep(record, true)?;
        Ok(ImportReport { layer: name.into(), counts, duplicate_ids: renames.count, updated, warnings })
    }

    /// The layer of a name, which is made if there is none, or made anew.
    pub(crate) fn layer_to_fill(&mut self, name: &str, is_replaced: bool) -> Result<LayerRecord> {
        let was_decomposed = match self.writer.catalog.layer(name).cloned() {
            Some(record) if !is_replaced => return Ok(record),
            old => old.map_or(Ok(false), |old| self.clear(old))?,
        };
        let mut record = self.writer.catalog.new_layer(name)?;
        if self.is_public {
            record.stamp = self.writer.new_stamp();
        }
        self.keep(record.clone(), false)?.decompose = was_decomposed;
        Ok(record)
    }
}
