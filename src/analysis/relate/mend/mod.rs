//! Mending a stored decomposition around the features that have changed.
//!
//! 1. Each changed feature gives a *window* around what it was, and one around what it is. Outside those, no label changes.
//! 2. The stored edges that meet a window are to be replaced. Its *reach* is the box around them. Windows within reach of each
//!    other are merged.
//! 3. The features that meet the reach are swept, with what they have outside it cut short (`sweep`). That gives the new edges,
//!    and the matrices of the changed features.
//! 4. The new edges are linked to those that stay, at the vertices outside the window (`edges`).
//! 5. The rings through them are sorted into faces, which keep the places of old ones where they can (`faces`).
//!
//! Where that would cost about as much as making the decomposition anew, it gives up, and the caller does so.

mod edges;
mod faces;
mod sweep;

use std::collections::BTreeMap;

use super::plane_walk::{Edge, PlaneWalk, Window};
use super::relations::Profile;
use super::stored::StoredRelations;
use crate::error::Result;
use crate::model::Bounds;
use crate::topology::edit::{Editor, Graft, MOST_NOTED};
use crate::topology::{DecompositionRecord, FeatureNumber, Layer, WalkRecord};
use sweep::Swept;

/// The most half-edges, or segments, of one window. They are held in memory.
const MOST_EDGES: usize = 20_000;
/// Mending for one feature costs about as much as decomposing this many.
const FEATURES_PER_MEND: usize = 256;
const FEW_FEATURES: usize = 32;
/// Labels are added and never taken out, so a decomposition that has been mended much is made anew.
const FEW_LABELS: u64 = 20_000;

fn union([low, high]: Window, [other_low, other_high]: Window) -> Window {
    [[0, 1].map(|axis| low[axis].min(other_low[axis])), [0, 1].map(|axis| high[axis].max(other_high[axis]))]
}

fn overlap([low, high]: Window, [other_low, other_high]: Window) -> bool {
    (0..2).all(|axis| low[axis] <= other_high[axis] && other_low[axis] <= high[axis])
}

fn grown([low, high]: Window) -> Window {
    [low.map(|steps| steps - 1), high.map(|steps| steps + 1)]
}

/// A box that holds a window and some edges well within it.
fn reach_of(window: Window, edges: &[Edge]) -> Window {
    let cells = edges.iter().flat_map(|edge| &edge.ends).map(|end| [end.floor, end.floor.map(|steps| steps + 1)]);
    grown(cells.fold(window, union))
}

/// Returns the mended record, or `None` if it must be made anew. `bounds_before` has the features that were changed or deleted.
pub(crate) fn mend_decomposition(
    editor: &mut Editor,
    record: DecompositionRecord,
    mut bounds_before: BTreeMap<FeatureNumber, Option<Bounds>>,
) -> Result<Option<DecompositionRecord>> {
    let layer = &editor.layer.clone();
    let Some(walk) = record.walk.filter(|_| !layer.is_in_space()) else { return Ok(None) };
    let added = walk.heads..layer.head_count();
    let most = (FEW_FEATURES + layer.head_count() as usize / FEATURES_PER_MEND).min(MOST_NOTED);
    if bounds_before.len() + added.len() > most || u64::from(record.added_labels) > FEW_LABELS + record.half_edges() / 2
    {
        return Ok(None);
    }
    bounds_before.extend(added.map(|number| (FeatureNumber(number), None)));

    let mut graft = Graft::new(editor.writer, layer, record)?;
    let plane = graft.plane();
    let Some(grid) = PlaneWalk::new(&plane, layer, None).map(|walk| walk.grid) else { return Ok(None) };
    graft.record.walk = Some(WalkRecord {
        heads: layer.head_count(),
        rounding_exponent: walk.rounding_exponent.max(grid.exponent),
        ..walk
    });
    let mut windows = Vec::new();
    for (number, before) in &bounds_before {
        forget(&mut graft, number.0)?;
        let boxes = [*before, layer.feature_at(*number)?.own_bounds()?];
        windows.extend(boxes.into_iter().flatten().map(|bounds| grown(grid.corners_around(bounds))));
    }
    while let Some(window) = windows.pop() {
        if !mend_window(&mut graft, layer, window, &mut windows, &bounds_before)? {
            return Ok(None);
        }
    }
    settle_first_invalid(&mut graft, layer)?;
    let record = graft.finish(layer);
    Ok((record.half_edges() > 0).then_some(record))
}

/// Takes a feature out of the relations.
fn forget(graft: &mut Graft, feature: u32) -> Result<()> {
    let plane = graft.plane();
    let stored = StoredRelations(&plane);
    if let Some((count, _)) = graft.record.relations.invalid.as_mut() {
        *count = count.saturating_sub((!stored.profile(feature)?.is_valid()).into());
    }
    for row in stored.changed_rows(feature..feature + 1) {
        let [a, b] = row?.features();
        graft.set_pair([a, b], None)?;
        graft.set_pair([b, a], None)?;
    }
    graft.set_profile(feature, 0)
}

/// The feature that is named as the first invalid one may have been mended or deleted.
fn settle_first_invalid(graft: &mut Graft, layer: &Layer) -> Result<()> {
    let plane = graft.plane();
    let invalid = graft.record.relations.invalid.take();
    let Some((count, from)) = invalid.filter(|(count, _)| *count > 0) else { return Ok(()) };
    for feature in from..layer.head_count() {
        if !StoredRelations(&plane).profile(feature)?.is_valid() {
            graft.record.relations.invalid = Some((count, feature));
            break;
        }
    }
    Ok(())
}

/// It takes from `others` the windows that it must mend together with this one. Returns false if it gives up.
fn mend_window(
    graft: &mut Graft,
    layer: &Layer,
    mut window: Window,
    others: &mut Vec<Window>,
    changed: &BTreeMap<FeatureNumber, Option<Bounds>>,
) -> Result<bool> {
    let plane = graft.plane();
    let Some(walk) = PlaneWalk::new(&plane, layer, None) else { return Ok(false) };
    let (old, reach) = loop {
        let Some(old) = walk.edges_in(window, MOST_EDGES, &|_| Ok(true))? else { return Ok(false) };
        let reach = reach_of(window, &old);
        match others.extract_if(.., |other| overlap(*other, reach)).reduce(union) {
            Some(near) => window = union(window, near),
            None => break (old, reach),
        }
    };
    let Some(swept) = Swept::new(&walk, layer, window, reach, &|number| changed.contains_key(&number))? else {
        return Ok(false);
    };
    for (feature, profile) in &swept.profiles {
        graft.set_profile(*feature, profile.0)?;
        if !Profile::is_valid(*profile) {
            let (count, first) = graft.record.relations.invalid.get_or_insert((0, *feature));
            *count += 1;
            *first = *feature.min(first);
        }
    }
    for row in swept.rows.iter().flat_map(|row| [*row, row.reversed()]) {
        graft.set_pair(row.features(), Some(bytemuck::bytes_of(&row)))?;
    }
    edges::replace(graft, &walk, window, &old, &swept)
}
