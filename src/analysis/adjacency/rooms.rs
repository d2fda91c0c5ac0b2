//! The links between rooms, from their stored contacts. Doors and stairs are cells on the way.

use std::collections::BTreeMap;

use super::Link;
use super::envelope::rounded;
use crate::error::Result;
use crate::topology::{Feature, FeatureNumber};

/// One for each room or the outside, each kind, and each door.
pub(crate) fn links_of<'a>(room: &Feature<'a>) -> Result<Vec<Link<'a>>> {
    let layer = room.layer;
    let mut areas = BTreeMap::<_, f64>::new();
    for contact in room.contacts() {
        let contact = contact?;
        let owner = contact.passage.and_then(|passage| passage.owner).map(FeatureNumber);
        let mut add = |other: Option<Feature>| {
            *areas.entry((other.map(|other| other.number()), contact.kind, owner)).or_default() += contact.area;
        };
        match contact.feature()? {
            Some(between) if !between.is_room() => {
                let sides = between.contacts().map(|onward| onward?.feature()).collect::<Result<Vec<_>>>()?;
                sides.into_iter().filter(|side| side.as_ref() != Some(room)).for_each(add);
            }
            other => add(other),
        }
    }
    let feature = |number: Option<FeatureNumber>| number.map(|number| layer.feature_at(number)).transpose();
    let link = |((b, kind, through), area)| {
        Ok(Link { a: room.clone(), b: feature(b)?, kind, through: feature(through)?, shared: rounded(area, area) })
    };
    areas.into_iter().map(link).collect()
}

/// The doors in a wall are a part of its area, so only the larger of the two counts.
pub(super) fn neighbours<'a>(room: &Feature<'a>) -> Result<Vec<(Feature<'a>, f64)>> {
    let mut rooms = BTreeMap::new();
    for Link { b, through, shared, .. } in links_of(room)? {
        let Some(other) = b else { continue };
        rooms.entry(other.number()).or_insert((other, [0.0; 2])).1[usize::from(through.is_some())] += shared;
    }
    Ok(rooms.into_values().map(|(other, [walls, doors])| (other, f64::max(walls, doors))).collect())
}
