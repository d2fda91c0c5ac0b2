//! New ids for objects whose own are taken. The first in the input keeps its id.

use std::collections::HashMap;
use std::path::Path;

use bytemuck::{Pod, Zeroable};

use super::spool::{Spool, StagedObject};
use super::stage::{Origin, Staged};
use crate::error::Result;
use crate::scratch::Column;
use crate::storage::LayerPages;
use crate::storage::id_index::IdHash;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Rename {
    family: Origin,
    /// Where the object is in its family's spool.
    record: u64,
    suffix: u64,
}

pub(super) struct Renames {
    /// By family.
    all: Column<Rename>,
    /// The first of them in the input, with its old id.
    example: Option<(Origin, String, u64)>,
}

fn new_id(id: &str, suffix: u64) -> String {
    format!("{id}~{suffix}")
}

pub(super) fn plan(staged: &mut Staged, before: &LayerPages) -> Result<Renames> {
    let Staged { claims, spools, .. } = staged;
    claims.sort_by_key(|claim| (claim.hash, claim.file, claim.family_offset, claim.record));
    let is_taken = |hash: IdHash| {
        let place = claims.partition_point(|claim| claim.hash < hash);
        Ok::<_, crate::Error>(place < claims.len() && claims.get(place).hash == hash || before.find_id(hash)?.is_some())
    };
    let mut renames = Renames { all: Column::new(claims.room()), example: None };
    let (mut previous, mut suffix) = (None, 1);
    for claim in claims.iter() {
        if previous.replace(claim.hash) != Some(claim.hash) {
            suffix = 1;
            if before.find_id(claim.hash)?.is_none() {
                continue;
            }
        }
        let id = spools[claim.spool as usize].object_at(claim.record)?.head.id;
        suffix += 1;
        while is_taken(IdHash::of(&new_id(&id, suffix)))? {
            suffix += 1;
        }
        let family = Origin { file: claim.file.into(), offset: claim.family_offset };
        renames.all.push(Rename { family, record: claim.record, suffix });
        renames.example = renames.example.into_iter().chain([(family, id, suffix)]).min();
    }
    renames.all.sort_by_key(|rename| (rename.family, rename.record));
    Ok(renames)
}

impl Renames {
    pub fn count(&self) -> u64 {
        self.all.len() as u64
    }

    pub fn warning(&self, files: &[&Path]) -> Option<String> {
        let (origin, id, suffix) = self.example.as_ref()?;
        let (file, new) = (files[origin.file as usize].display(), new_id(id, *suffix));
        Some(format!(
            "duplicate ids: {}; each is stored under a new one, such as {id:?} of {file} as {new:?}",
            self.count()
        ))
    }

    pub fn of_family(&self, family: Origin, spool: &Spool) -> Result<FamilyRenames> {
        let first = self.all.partition_point(|rename| rename.family < family);
        let mut renames = FamilyRenames::default();
        for rename in self.all.range(first..self.all.len()).take_while(|rename| rename.family == family) {
            let id = spool.object_at(rename.record)?.head.id;
            renames.by_record.insert(rename.record, rename.suffix);
            renames.by_id.entry(id).or_insert(rename.suffix);
        }
        Ok(renames)
    }
}

/// The suffixes within one family.
#[derive(Default)]
pub(super) struct FamilyRenames {
    by_record: HashMap<u64, u64>,
    by_id: HashMap<String, u64>,
}

impl FamilyRenames {
    /// Renames an object, and the members of its family that it names.
    pub fn apply(&self, record: u64, object: &mut StagedObject) {
        if let Some(&suffix) = self.by_record.get(&record) {
            let id = new_id(&object.head.id, suffix);
            object.head.original_id = Some(std::mem::replace(&mut object.head.id, id));
        }
        for id in object.parents.iter_mut().chain(&mut object.children).flatten() {
            if let Some(&suffix) = self.by_id.get(id) {
                *id = new_id(id, suffix);
            }
        }
    }
}
