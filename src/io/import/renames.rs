//! New ids for objects whose ids are taken. The first in the input keeps its id.
//!
//! Each object makes a claim to its id. Sorted by the hash of the id and then by the place in the input, rival claims
//! lie side by side, and one pass gives all but the first a suffix. While the objects are loaded, each looks up its own
//! claim and those of the relatives that it names.

use std::collections::HashSet;
use std::path::PathBuf;

use super::spool::StagedObject;
use super::stage::{Claim, Origin, Staged};
use crate::error::Result;
use crate::spill::Column;
use crate::storage::LayerPages;
use crate::storage::id_index::IdHash;

#[derive(Default)]
pub(crate) struct Renames {
    pub count: u64,
    /// The first of them in the input.
    example: Option<Rename>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rename {
    family: Origin,
    old_id: String,
    suffix: u64,
}

/// What claims are sorted by.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ClaimKey {
    hash: u128,
    family: Origin,
    record: u64,
}

fn new_id(id: &str, suffix: u64) -> String {
    if suffix == 0 { id.into() } else { format!("{id}~{suffix}") }
}

impl Claim {
    fn family(&self) -> Origin {
        Origin { file: self.file.into(), offset: self.family_offset }
    }

    pub(super) fn key(&self) -> ClaimKey {
        ClaimKey { hash: self.hash.as_number(), family: self.family(), record: self.record }
    }
}

fn is_taken(hash: IdHash, claims: &Column<Claim>, before: &LayerPages) -> Result<bool> {
    Ok(claims.has_key(hash, |claim| claim.hash) || before.find_id(hash)?.is_some())
}

impl Renames {
    /// Gives a suffix to each claim that needs one. The claims must be sorted. `before` is the layer that they go into.
    pub fn plan(staged: &mut Staged, before: &LayerPages) -> Result<Self> {
        let Staged { claims, spools, .. } = staged;
        let mut renames = Self::default();
        let mut previous = None;
        let mut suffix = 1;
        for index in 0..claims.len() {
            let claim = claims.get(index);
            debug_assert!(previous.is_none_or(|hash: IdHash| hash.as_number() <= claim.hash.as_number()));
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
            renames.example =
                renames.example.into_iter().chain([Rename { family: claim.family(), old_id: id, suffix }]).min();
        }
        Ok(renames)
    }

    pub fn warning(&self, files: &[PathBuf]) -> Option<String> {
        let Rename { family, old_id, suffix } = self.example.as_ref()?;
        let file = files[family.file as usize].display();
        let new = new_id(old_id, *suffix);
        Some(format!(
            "duplicate ids: {}; each is stored under a new one, such as {old_id:?} of {file} as {new:?}",
            self.count
        ))
    }
}

/// Renames the object of a family's record, and the relatives that it names.
pub(super) fn apply(claims: &Column<Claim>, family: Origin, record: u64, object: &mut StagedObject) {
    let key = ClaimKey { hash: IdHash::of(&object.head.id).as_number(), family, record };
    let claim = claims.get(claims.partition_point(|claim| claim.key() < key));
    debug_assert!(claim.key() == key, "each object has made a claim");
    if claim.suffix > 0 {
        let id = new_id(&object.head.id, claim.suffix);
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
    let first = claims.partition_point(|claim| claim.key() < ClaimKey { hash: hash.as_number(), family, record: 0 });
    let in_family =
        claims.range(first..claims.len()).take_while(|claim| (claim.hash, claim.family()) == (hash, family));
    let suffixes: Vec<_> = in_family.map(|claim| claim.suffix).collect();
    if !suffixes.is_empty() {
        return suffixes;
    }
    let around = claims.range(first.saturating_sub(1)..claims.len().min(first + 1));
    let in_file = around.filter(|claim| claim.hash == hash && claim.family().file == family.file);
    vec![in_file.min_by_key(|claim| claim.family_offset.abs_diff(family.offset)).map_or(0, |claim| claim.suffix)]
}
