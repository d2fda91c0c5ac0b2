//! Giving each gap and each overlap to one feature.
//!
//! Faces are decided in waves. In each, an open face goes to the best of its candidates, by the strategy and then by
//! the border that it shares with what they own so far. The next wave is the open faces beside those. All of a wave are
//! chosen before any is given, so the order within it does not matter.

use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};

use super::Strategy;
use super::cover::{Cover, Standing};
use crate::error::{Error, Result};
use crate::spill::{Column, mix, without_repeats};
use crate::topology::Layer;

pub(super) const NOBODY: u32 = u32::MAX;
const UNDECIDED: u32 = u32::MAX - 1;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Choice {
    face: u32,
    owner: u32,
}

struct Judge<'a> {
    cover: &'a Cover,
    strategy: &'a Strategy,
    /// By feature. The highest wins.
    ranks: Column<f64>,
    owners: Column<u32>,
}

/// For each face, the feature that gets it or [`NOBODY`].
pub(super) fn owners(cover: &Cover, layer: &Layer, strategy: &Strategy, max_gap_area: f64) -> Result<Column<u32>> {
    let memory = layer.budget.per_large_column();
    let mut judge = Judge { cover, strategy, ranks: ranks(cover, layer, strategy)?, owners: Column::new(memory) };
    let mut wave = Column::new(memory);
    let mut chosen = Column::new(memory);
    judge.owners.reset(cover.areas.len(), NOBODY);
    for face in cover.faces.iter() {
        match cover.standing(face) {
            Standing::Of(feature) => judge.owners.set(face as usize, feature),
            Standing::Outside => {}
            Standing::Gap if cover.areas.get(face as usize) > max_gap_area => {}
            Standing::Gap | Standing::Overlap => {
                judge.owners.set(face as usize, UNDECIDED);
                wave.push(face);
            }
        }
    }
    let mut overlaps = cover.faces.iter().filter(|face| cover.standing(*face) == Standing::Overlap);
    loop {
        chosen.clear();
        chosen.extend(wave.iter().filter_map(|face| judge.choose(face, false)));
        // Of two equal features, say, neither has a face beside what they share.
        if chosen.is_empty() {
            let Some(face) = overlaps.find(|face| judge.is_open(*face)) else { break };
            chosen.extend(judge.choose(face, true));
        }
        chosen.iter().for_each(|Choice { face, owner }| judge.owners.set(face as usize, owner));
        wave.clear();
        let beside = chosen.iter().flat_map(|choice| cover.borders(choice.face)).map(|border| border.other);
        wave.extend(beside.filter(|face| judge.is_open(*face)));
        wave.sort_by_key(|face| *face);
        let mut distinct = Column::new(memory);
        distinct.extend(without_repeats(wave.iter()));
        wave = distinct;
    }
    for face in cover.faces.iter() {
        if judge.is_open(face) {
            judge.owners.set(face as usize, NOBODY);
        }
    }
    Ok(judge.owners)
}

impl Judge<'_> {
    fn is_open(&self, face: u32) -> bool {
        self.owners.get(face as usize) == UNDECIDED
    }

    fn choose(&self, face: u32, is_forced: bool) -> Option<Choice> {
        let mut lengths = BTreeMap::from_iter(self.cover.features(face).map(|feature| (feature, 0.0)));
        let is_gap = lengths.is_empty();
        for border in self.cover.borders(face) {
            let owner = self.owners.get(border.other as usize);
            if owner < UNDECIDED && (is_gap || lengths.contains_key(&owner)) {
                *lengths.entry(owner).or_default() += border.length;
            }
        }
        let needs_border = !is_forced && matches!(self.strategy, Strategy::LongestBoundary | Strategy::Pieces);
        let rank = |feature: u32| match self.strategy {
            Strategy::Random(seed) => mix(mix(*seed) ^ (u64::from(face) << 32 | u64::from(feature))) as f64,
            _ => self.ranks.get(feature as usize),
        };
        let candidates = lengths.into_iter().rev().filter(|(_, length)| *length > 0.0 || !needs_border);
        let (owner, _) = candidates.max_by(|(a, a_length), (b, b_length)| {
            rank(*a).total_cmp(&rank(*b)).then(f64::total_cmp(a_length, b_length))
        })?;
        Some(Choice { face, owner })
    }
}

fn ranks(cover: &Cover, layer: &Layer, strategy: &Strategy) -> Result<Column<f64>> {
    let mut ranks = Column::new(layer.budget.per_large_column());
    ranks.reset(layer.head_count() as usize, 0.0);
    match strategy {
        Strategy::Largest => cover.faces.iter().for_each(|face| {
            for feature in cover.features(face).map(|feature| feature as usize) {
                ranks.set(feature, ranks.get(feature) + cover.areas.get(face as usize));
            }
        }),
        Strategy::Priority(key) => {
            for feature in layer.features() {
                let feature = feature?;
                let mut attributes: serde_json::Value =
                    serde_json::from_str(feature.attributes()?.as_json()).unwrap_or_default();
                let value = attributes.get_mut(key).map(serde_json::Value::take).unwrap_or_default();
                let rank = value.as_f64().or(value.is_null().then_some(f64::NEG_INFINITY)).ok_or_else(|| {
                    Error::argument(format!(
                        "feature {:?} has {value} for {key:?}, and a priority is a number",
                        feature.id()
                    ))
                })?;
                ranks.set(feature.number().0 as usize, rank);
            }
            if !ranks.is_empty() && ranks.iter().all(f64::is_infinite) {
                return Err(Error::argument(format!(
                    "no feature of layer {:?} has the attribute {key:?}",
                    layer.name()
                )));
            }
        }
        _ => {}
    }
    Ok(ranks)
}
