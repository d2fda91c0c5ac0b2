//! Whether what has been staged may go into a layer, and what the user should hear about it.

use std::path::PathBuf;

use super::{ImportOptions, Staged};
use crate::crs::{Crs, WGS84};
use crate::error::{Error, Result};
use crate::model::{Bounds, IdSource, Metric};
use crate::storage::id_index::IdHash;
use crate::storage::{Catalog, LayerPages, LayerRecord};
use crate::topology::Layer;

/// The most files that get warnings of their own in one import.
const MOST_FILES_WARNED_OF: usize = 20;

/// Returns the reference system that the layer will have, unless the import must be refused.
pub(crate) fn admit(
    staged: &Staged,
    files: &[PathBuf],
    options: &ImportOptions,
    catalog: &Catalog,
    is_exact: bool,
) -> Result<Option<String>> {
    let kept = catalog.layer(options.layer_name()).filter(|_| !options.replace);
    let crs = common_crs(kept.and_then(|layer| layer.crs.clone()), staged, files)?;
    // The readers of files have heard of the option themselves.
    let crs = if staged.sources.is_empty() {
        Crs::settle(crs, options.read.crs.as_deref(), options.layer_name().as_ref())?
    } else {
        crs
    };
    for (file, losses) in &staged.losses {
        losses.refuse_rounding(is_exact, &files[*file].to_string_lossy())?;
    }
    Ok(crs)
}

/// A file that names no reference system is taken to be in that of the others. If none does, GeoJSON and columns of
/// longitude and latitude are in WGS 84, unless their coordinates cannot be degrees.
fn common_crs(mut common: Option<String>, staged: &Staged, files: &[PathBuf]) -> Result<Option<String>> {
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

/// Refuses an id that two staged objects have, or that the layer has. The claims are sorted.
pub(crate) fn refuse_taken_ids(staged: &mut Staged, layer: Option<&LayerPages>) -> Result<()> {
    let mut before = None;
    for claim in staged.claims.iter() {
        let is_twice = before.replace(claim.hash) == Some(claim.hash);
        let holder = layer
            .map(|layer| Ok::<_, Error>(layer.find_id(claim.hash)?.map(|_| &layer.record.name)))
            .transpose()?
            .flatten();
        if is_twice || holder.is_some() {
            let object = staged.spools[claim.spool as usize].object_at(claim.record)?;
            return Err(Error::argument(match holder {
                Some(name) => format!("layer {name:?} has a feature with the id {:?} already", object.head.id),
                None => format!("two of the new features or parts have the id {:?}", object.head.id),
            }));
        }
    }
    Ok(())
}

/// Refuses an update that would replace an object that merely has the same position, or tear a part from its parent.
pub(crate) fn check_update(staged: &mut Staged, layer: &Layer, files: &[PathBuf]) -> Result<()> {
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
        return Err(Error::input(&files[claim.file as usize], cause));
    }
    Ok(())
}

impl Staged {
    /// All warnings about the input. `layer` is the layer's record after the import.
    pub fn take_warnings(&mut self, layer: &LayerRecord, files: &[PathBuf]) -> Vec<String> {
        let mut warnings = std::mem::take(&mut self.warnings);
        let crs = layer.crs.as_deref().map(Crs);
        warnings.extend(crs.filter(|_| self.totals.counts.geometries_3d > 0).and_then(|crs| crs.doubt()));
        let mut named = self.sources.values().filter_map(|source| source.crs.as_deref()).map(Crs);
        if let Some([of_file, of_layer]) = named.find_map(|named| named.different_heights(crs?)) {
            warnings.push(format!(
                "some heights count from {of_file}, and those of the layer from {of_layer}; none is changed"
            ));
        }
        if layer.counts.geometries_3d > 0 && Metric::is_stretched(crs, layer.bounds) {
            let cause =
                "the layer spans so many degrees of latitude that lengths in metres are off by over 1% at its ends";
            warnings.push(format!("{cause}; export --to-crs gives it a projected system"));
        }
        for (file, losses) in self.losses.iter().take(MOST_FILES_WARNED_OF) {
            warnings.extend(losses.messages().map(|message| format!("{}: {message}", files[*file].display())));
        }
        let more = self.losses.len().saturating_sub(MOST_FILES_WARNED_OF);
        warnings.extend((more > 0).then(|| format!("more files with warnings: {more}")));
        warnings
    }
}
