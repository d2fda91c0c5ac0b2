//! New ids for objects whose own are taken. The first in the input keeps its id.

use std::collections::HashSet;
use std::path::Path;

use super::spool::StagedObject;
use super::stage::{Claim, Origin, Staged};
use crate::error::Result;
use crate::spill::Column;
use crate::storage::LayerPages;
use crate::storage::id_index::IdHash;

#[derive(Default)]
pub(crate) struct Renames {
    pub count: u64,
    /// The first of them in the input, with its old id and its suffix.
    example: Option<(Origin, String, u64)>,
}

fn new_id(id: &str, suffix: u64) -> String {
    if suffix == 0 { id.into() } else { format!("{id}~{suffix}") }
}

impl Claim {
    fn family(&self) -> Origin {
        Origin { file: self.file.into(), offset: self.family_offset }
    }

    pub fn key(&self) -> (u128, Origin, u64) {
        (self.hash.as_number(), self.family(), self.record)
    }
}

/// Gives a suffix to each claim that needs one. They must be sorted.
pub(crate) fn plan(staged: &mut Staged, before: &LayerPages) -> Result<Renames> {
    let Staged { claims, spools, .. } = staged;
    let (mut renames, mut previous, mut suffix) = (Renames::default(), None, 1);
    for index in 0..claims.len() {
        let claim = claims.get(index);
        if previous.replace(claim.hash) != Some(claim.hash) {
            suffix = 1;
            if before.find_id(claim.hash)?.is_none() {
                continue;
            }
        }
        let id = spools[claim.spool as usize].object_at(claim.record)?.head.id;
        suffix += 1;
        while is_taken(IdHash::of(&new_id(&id, suffix)), claims, before)? {
            suffix += 1;
        }
        claims.set(index, Claim { suffix, ..claim });
        renames.count += 1;
        renames.example = renames.example.into_iter().chain([(claim.family(), id, suffix)]).min();
    }
    Ok(renames)
}

fn is_taken(hash: IdHash, claims: &Column<Claim>, before: &LayerPages) -> Result<bool> {
    Ok(claims.has_key(hash, |claim| claim.hash) || before.find_id(hash)?.is_some())
}

impl Renames {
    pub fn warning(&self, files: &[&Path]) -> Option<String> {
        let (origin, id, suffix) = self.example.as_ref()?;
        let (file, new) = (files[origin.file as usize].display(), new_id(id, *suffix));
        Some(format!(
            "duplicate ids: {}; each is stored under a new one, such as {id:?} of {file} as {new:?}",
            self.count
        ))
    }
}

/// Renames the object of a family's record, and the relatives that it names.
pub(crate) fn apply(claims: &Column<Claim>, family: Origin, record: u64, object: &mut StagedObject) {
    let own = claims
        .get(claims.partition_point(|claim| claim.key() < (IdHash::of(&object.head.id).as_number(), family, record)));
    if own.suffix > 0 {
        let id = new_id(&object.head.id, own.suffix);
        object.head.original_id = Some(std::mem::replace(&mut object.head.id, id));
    }
    for ids in object.parents.iter_mut().chain(&mut object.children) {
        let mut expanded = HashSet::new();
        for id in std::mem::take(ids) {
            let suffixes = meant_by(&id, claims, family);
            if suffixes.len() == 1 || expanded.insert(id.clone()) {
                ids.extend(suffixes.into_iter().map(|suffix| new_id(&id, suffix)));
            }
        }
    }
}

/// The suffixes of all objects with an id in a family, or else that of the nearest in its file.
fn meant_by(id: &str, claims: &Column<Claim>, family: Origin) -> Vec<u64> {
    let hash = IdHash::of(id);
    let first = claims.partition_point(|claim| claim.key() < (hash.as_number(), family, 0));
    let own = claims.range(first..claims.len()).take_while(|claim| (claim.hash, claim.family()) == (hash, family));
    let suffixes: Vec<_> = own.map(|claim| claim.suffix).collect();
    if !suffixes.is_empty() {
        return suffixes;
    }
    let around = claims.range(first.saturating_sub(1)..claims.len().min(first + 1));
    let in_file = around.filter(|claim| claim.hash == hash && claim.family().file == family.file);
    vec![in_file.min_by_key(|claim| claim.family_offset.abs_diff(family.offset)).map_or(0, |claim| claim.suffix)]
}
