//! Mending the links between rooms around the edits of a transaction.
//!
//! 1. Find the *suspects*: the objects that have changed, what they were linked to, what lies within
//!    [reach](Nearby::reach) of where they were or are, the parents of all those, and the remote portals.
//! 2. Find the objects that are *due*, whose contacts may differ now: the suspect rooms, and the suspect portals with
//!    the rooms that they led or may lead to.
//! 3. Find the *sources*: all rooms and portals that can give a contact to an object that is due.
//! 4. Drop the contacts on the faces of the due objects, link the sources, and store only what falls on those faces.
//!
//! The sources are linked by the same code and in the same order as in a whole layer. So each due face gets the very
//! list that it would get then, and a source too many does no harm.

use super::hull::{Extent, are_near};
use super::link::{Linker, RoomOptions, link_rooms};
use super::nearby::Nearby;
use crate::error::Result;
use crate::spill::{Column, without_repeats};
use crate::topology::edit::{Editor, RoomEdits};
use crate::topology::{Feature, FeatureNumber, Layer, MendingRecord, RoomLinks};

/// Mending costs many times as much for each object, so past both of these it is quicker to link the whole layer.
const FEW_CHANGES: usize = 256;
const OBJECTS_PER_CHANGE: usize = 16;
/// A box and a hull round their corners differently.
const MARGIN: f64 = 0.01;

/// Links the rooms if they are not, or mends the links if anything has changed. Returns the warnings of what it links.
pub(crate) fn renew_rooms(editor: &mut Editor) -> Result<Vec<String>> {
    let Some(RoomLinks { thickest_wall, heads, mending, .. }) = editor.layer.room_links() else {
        return Ok(link_rooms(editor, &RoomOptions::default())?.warnings);
    };
    if editor.pending.room_edits.is_none() && heads == editor.layer.head_count() {
        return Ok(Vec::new());
    }
    let options = &RoomOptions { thickest_wall };
    match mending.map(|old| mend(editor, options, heads, old)).transpose()?.flatten() {
        Some(warnings) => Ok(warnings),
        None => Ok(link_rooms(editor, options)?.warnings),
    }
}

/// Objects from `first_new` on are new. Returns `None`, with nothing written, if the edits concern the whole layer.
fn mend(editor: &mut Editor, options: &RoomOptions, first_new: u32, old: MendingRecord) -> Result<Option<Vec<String>>> {
    let layer = &editor.layer.clone();
    let added = first_new..layer.head_count();
    let most_changes = FEW_CHANGES.max(layer.head_count() as usize / OBJECTS_PER_CHANGE);
    if added.len() > most_changes || old.by_type != (layer.counts().spaces > 0) || old.metric != layer.metric() {
        return Ok(None);
    }
    for object in layer.features_at(added.clone()) {
        editor.note_namesakes(object?.id())?;
    }
    let mut edits = editor.pending.room_edits.take().unwrap_or_else(|| RoomEdits::new(layer));
    edits.changed.extend(added);
    edits.changed = distinct(edits.changed);
    if edits.changed.len() > most_changes {
        return Ok(None);
    }

    let mut nearby = Nearby::new(layer, options);
    let suspects = suspects(&mut nearby, edits, &old.remote)?;
    let due = due_objects(&mut nearby, &suspects)?;
    // One declared wall anywhere turns off the search for neighbours in all spaces of gbXML.
    let mut is_wall = |object: &Feature| Ok(nearby.portal(object)?.is_some_and(|portal| portal.is_wall()));
    let declared_wall = match old.declared_wall {
        Some(known) => find(layer, &mut all_from(known, layer), &mut is_wall)?,
        None => find(layer, &mut suspects.iter(), &mut is_wall)?,
    };
    if declared_wall.is_some() != old.declared_wall.is_some() {
        return Ok(None);
    }
    let sources = sources(&mut nearby, suspects, &due)?;

    due.iter().try_for_each(|number| editor.drop_contacts_one_way(FeatureNumber(number)))?;
    let mut linker = Linker::new(editor, nearby, Some(&due));
    linker.found.declared_wall = declared_wall;
    linker.link(sources.len(), &|index| sources.get(index))?;
    if let (Some(known), None) = (old.passage, linker.found.passage) {
        linker.found.passage = find(layer, &mut all_from(known, layer), &mut has_passage)?;
    }
    Ok(Some(linker.finish(options).warnings))
}

fn suspects(nearby: &mut Nearby, edits: RoomEdits, remote: &[u32]) -> Result<Column<u32>> {
    let (layer, metric) = (nearby.layer, nearby.metric);
    let RoomEdits { changed, boxes, partners: mut suspects } = edits;
    for corners in boxes.iter() {
        add_within_reach(nearby, corners.map(|corner| metric.apply(corner)), &mut suspects)?;
    }
    for number in changed.iter() {
        suspects.push(number);
        if let Some(extent) = layer.living_object(number)?.map_or(Ok(None), |object| extent_of(nearby, &object))? {
            add_within_reach(nearby, extent, &mut suspects)?;
        }
    }
    // Stairs are made of their parts.
    let mut suspects = distinct(suspects);
    for index in 0..suspects.len() {
        let mut object = layer.feature_at(FeatureNumber(suspects.get(index)))?;
        while let Some(parent) = object.parent()? {
            suspects.push(parent.number().0);
            object = parent;
        }
    }
    suspects.extend_from_slice(remote);
    Ok(distinct(suspects))
}

fn due_objects(nearby: &mut Nearby, suspects: &Column<u32>) -> Result<Column<u32>> {
    let (layer, mut due) = (nearby.layer, Column::new(suspects.memory()));
    for number in suspects.iter() {
        let Some(object) = layer.living_object(number)? else { continue };
        // What is neither a room nor a portal may have been one.
        due.push(number);
        let Some(portal) = nearby.portal(&object)? else { continue };
        due.extend(portal.rooms.iter().map(|room| room.number.0));
        for part in layer.features_at(object.subtree()) {
            let part = part?;
            due.push(part.number().0);
            part.each_partner(&mut |partner| due.push(partner.0))?;
        }
    }
    Ok(distinct(due))
}

fn sources(nearby: &mut Nearby, suspects: Column<u32>, due: &Column<u32>) -> Result<Column<u32>> {
    let (layer, mut sources) = (nearby.layer, suspects);
    for number in due.iter() {
        let Some(object) = layer.living_object(number)? else { continue };
        sources.push(number);
        object.each_partner(&mut |partner| sources.push(partner.0))?;
        // The contact of a declared wall does not name it.
        if let Some(room) = nearby.room(object.number())? {
            add_within_reach(nearby, room.hull.extent, &mut sources)?;
        }
    }
    Ok(distinct(sources))
}

fn add_within_reach(nearby: &mut Nearby, extent: Extent, numbers: &mut Column<u32>) -> Result<()> {
    let (layer, distance) = (nearby.layer, nearby.reach + MARGIN);
    for number in nearby.objects_on_the_map(extent, distance)? {
        let other = extent_of(nearby, &layer.feature_at(number)?)?;
        numbers.extend(other.filter(|other| are_near([other, &extent], distance)).map(|_| number.0));
    }
    Ok(())
}

fn extent_of(nearby: &mut Nearby, object: &Feature) -> Result<Option<Extent>> {
    if let Some(room) = nearby.room(object.number())? {
        return Ok(Some(room.hull.extent));
    }
    Ok(object.own_bounds()?.map(|bounds| [bounds.min, bounds.max].map(|corner| nearby.metric.apply(corner.to_f64()))))
}

fn has_passage(object: &Feature) -> Result<bool> {
    object.contacts().try_fold(false, |has_one, contact| Ok(has_one | contact?.kind.is_passable()))
}

/// All numbers, starting with one that has passed a test before. Mostly it still does, or one soon after it.
fn all_from(first: u32, layer: &Layer) -> impl Iterator<Item = u32> {
    (first..layer.head_count()).chain(0..first.min(layer.head_count()))
}

fn find(
    layer: &Layer,
    numbers: &mut dyn Iterator<Item = u32>,
    is_wanted: &mut dyn FnMut(&Feature) -> Result<bool>,
) -> Result<Option<u32>> {
    for number in numbers {
        if layer.living_object(number)?.map_or(Ok(false), |object| is_wanted(&object))? {
            return Ok(Some(number));
        }
    }
    Ok(None)
}

/// Ascending.
fn distinct(mut numbers: Column<u32>) -> Column<u32> {
    let mut distinct = Column::new(numbers.memory());
    numbers.sort_by_key(|number| *number);
    distinct.extend(without_repeats(numbers.iter()));
    distinct
}
