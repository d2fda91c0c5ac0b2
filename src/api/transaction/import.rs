//! Adding what has been staged to a layer, within a transaction.

use std::path::Path;

use crate::api::Transaction;
use crate::crs::{Crs, WGS84};
use crate::error::{Error, Result};
use crate::io::import::spool::Spool;
use crate::io::import::stage::Staged;
use crate::io::import::{ImportOptions, ImportReport, load, order, renames};
use crate::model::{Bounds, IdSource, Lattice, Metric};
use crate::storage::id_index::IdHash;
use crate::storage::{Catalog, Counts, FeatureNumber, LayerRecord};
use crate::topology::Layer;
use crate::topology::build::Appender;

/// The most files that get warnings of their own in one import.
const MOST_FILES_WARNED_OF: usize = 20;

/// What the staged objects become.
#[derive(Clone, Copy)]
pub(crate) enum Target {
    New,
    /// The one staged object.
    InPlaceOf(FeatureNumber),
}

/// Returns the reference system that the layer will have, unless the import must be refused.
pub(in crate::api) fn admit(
    staged: &Staged,
    files: &[&Path],
    options: &ImportOptions,
    catalog: &Catalog,
    is_exact: bool,
) -> Result<Option<String>> {
    let kept = catalog.layer(options.layer_name()).filter(|_| !options.replace);
    let crs = common_crs(kept.and_then(|layer| layer.crs.clone()), staged, files)?;
    let mut losses = staged.losses.iter();
    losses
        .try_for_each(|(file, losses)| losses.refuse_rounding(is_exact, &files[*file].to_string_lossy()))
        .map(|()| crs)
}

impl Transaction {
    /// `files` name what was staged.
    pub(crate) fn add_staged(
        &mut self,
        mut staged: Staged,
        files: &[&Path],
        options: &ImportOptions,
        target: Target,
    ) -> Result<ImportReport> {
        let name = options.layer_name();
        let crs = admit(&staged, files, options, &self.writer.catalog, self.settings.is_exact)?;
        let is_new = self.writer.catalog.layer(name).is_none() && !self.writer.catalog.layers.is_empty();
        let layer = self.layer_to_fill(name, options.replace)?.id;
        let (mut updated, mut added) = (0, staged.totals.counts);
        order::sort(&mut staged, self.settings.budget)?;
        let renames = self.edit(layer, |editor| {
            if let Target::InPlaceOf(number) = target {
                added = Counts { objects: 0, features: 0, ..added };
                editor.record().counts.spaces -= u64::from(editor.layer.feature_at(number)?.head.is_space);
                editor.drop_extents(number)?;
                return editor.drop_geometries(number).map(|()| renames::Renames::default());
            }
            if options.update {
                check_update(&mut staged, &editor.layer, files)?;
            }
            for claim in staged.claims.iter().filter(|_| options.update) {
                updated += editor.layer.pages.find_id(claim.hash)?.map_or(Ok(0), |number| editor.delete(number))?;
            }
            renames::plan(&mut staged, &editor.layer.pages)
        })?;
        let before = self.writer.pages_of(self.writer.catalog.require(name)?.clone());
        let mut appender =
            Appender::new(&mut self.writer, before.record.clone(), options.page_bytes, staged.claims.memory())?;
        appender.replaced = if let Target::InPlaceOf(number) = target { Some(number) } else { None };
        if self.is_public {
            appender.stamp();
        }
        let mut record = load::load(appender, &before, &staged, &renames, &self.settings)?;
        let Staged { totals, losses, sources, mut warnings, spools, .. } = { staged };
        if self.settings.budget.threads() > 1 && spools.iter().any(Spool::has_file) {
            // Closing a large file takes a while.
            _ = std::thread::Builder::new().spawn(move || drop(spools));
        }
        record.counts += added;
        record.bounds = Bounds::union(record.bounds, totals.bounds);
        record.lattice = Lattice::merge(record.lattice, totals.lattice);
        let doubt = crs.as_deref().filter(|_| totals.counts.geometries_3d > 0).and_then(|own| Crs(own).doubt());
        warnings.extend(doubt);
        let mut named = sources.values().filter_map(|source| source.crs.as_deref()).map(Crs);
        if let Some([theirs, ours]) = named.find_map(|named| named.different_heights(Crs(crs.as_deref()?))) {
            warnings
                .push(format!("some heights count from {theirs}, and those of the layer from {ours}; none is changed"));
        }
        let is_stretched =
            record.counts.geometries_3d > 0 && Metric::is_stretched(crs.as_deref().map(Crs), record.bounds);
        self.keep(LayerRecord { crs, is_edited: record.is_edited || sources.is_empty(), ..record }, true)?;

        warnings.extend(is_stretched.then(|| "the layer spans so many degrees of latitude that lengths in metres are off by over 1% at its ends; export --to-crs gives it a projected system".into()));
        for (file, losses) in losses.iter().take(MOST_FILES_WARNED_OF) {
            warnings.extend(losses.messages().map(|message| format!("{}: {message}", files[*file].display())));
        }
        let more = losses.len().saturating_sub(MOST_FILES_WARNED_OF);
        warnings.extend((more > 0).then(|| format!("more files with warnings: {more}")));
        warnings.extend(renames.warning(files));
        warnings.extend(
            (options.update && is_new).then(|| format!("there was no layer {name:?} to update, so it is made")),
        );
        Ok(ImportReport { layer: name.into(), counts: totals.counts, duplicate_ids: renames.count, updated, warnings })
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

/// Refuses an update that would take the place of a stranger, or tear a part from its parent.
fn check_update(staged: &mut Staged, layer: &Layer, files: &[&Path]) -> Result<()> {
    let Staged { claims, spools, .. } = staged;
    let is_claimed = |hash: IdHash| claims.has_key(hash, |claim| claim.hash);
    for claim in claims.iter() {
        let Some(old) = layer.pages.find_id(claim.hash)?.map(|number| layer.feature_at(number)).transpose()? else {
            continue;
        };
        let cause = match old.parent()?.filter(|parent| !is_claimed(IdHash::of(parent.id()))) {
            Some(parent) => format!("{:?} is a part of {:?}, and can only be updated with it", old.id(), parent.id()),
            None if spools[claim.spool as usize].object_at(claim.record)?.head.id_source == IdSource::Position => {
                format!("feature {} has no id of its own, so nothing says which one it updates", old.id())
            }
            None => continue,
        };
        return Err(Error::input(files[claim.file as usize], cause));
    }
    Ok(())
}

/// A file that names no reference system is taken to be in that of the others. If none does, GeoJSON and columns of
/// longitude and latitude are in WGS 84, unless their coordinates cannot be degrees.
fn common_crs(mut common: Option<String>, staged: &Staged, files: &[&Path]) -> Result<Option<String>> {
    for (path, source) in files.iter().zip(staged.sources.values()) {
        let Some(named) = source.crs.as_deref().map(Crs) else { continue };
        match common.as_deref().map(Crs) {
            Some(common) if !common.goes_with(named) => {
                let both = format!("its reference system is {}, and the layer's is {}", named.label(), common.label());
                let advice = "import it into another layer, or if it is misnamed, use --override-crs";
                return Err(Error::input(path, format!("{both}; {advice}")));
            }
            Some(common) if common.names_heights() || !named.names_heights() => {}
            _ => common = Some(named.0.into()),
        }
    }
    let is_in_degrees = staged.totals.bounds.is_some_and(Bounds::could_be_degrees)
        && staged.sources.values().any(|source| source.suggests_degrees);
    Ok(common.or_else(|| is_in_degrees.then(|| WGS84.into())))
}
