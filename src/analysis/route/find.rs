//! Rooms: what they are, and finding one by its id, its name or a point in it.

use super::hull::Hull;
use super::plan::{Plan, position};
use super::{Position, halfway};
use crate::error::{Error, ErrorKind, Result};
use crate::model::{Attributes, is_indoorgml_cell};
use crate::spill::SortDyn;
use crate::topology::{Feature, FeatureNumber, Layer, several_rooms_named};

/// These may stand anywhere in a word, as in "Lastenaufzug".
const LIFT_WORDS: [&str; 5] = ["lift", "elevator", "aufzug", "ascenseur", "ascensor"];
/// Words that hold "lift" or "ramp", and mean neither.
const FALSE_FRIENDS: [&str; 5] = ["forklift", "fork lift", "weightlift", "facelift", "trampol"];
const MOST_SUGGESTED: usize = 5;
/// A point may lie this far under the floor of its room.
const FLOOR_SLACK: f64 = 0.1;

pub(crate) struct Room {
    pub(super) number: FeatureNumber,
    pub(super) hull: Hull,
    pub floor: f64,
    pub is_lift: bool,
    pub(super) is_ramp: bool,
    pub is_closed: bool,
    /// Whether it is open to a room that it touches, where no wall stands.
    pub(super) may_be_open: bool,
    /// Whether it is in the graph of an IndoorGML file, which then says where it leads.
    pub(super) has_state: bool,
    pub name: Option<String>,
    pub storey: Option<String>,
}

pub(crate) fn is_closed(attributes: &Attributes) -> bool {
    attributes
        .text("closed")
        .is_some_and(|value| ["true", "yes", "1"].iter().any(|word| value.eq_ignore_ascii_case(word)))
}

impl Room {
    /// `None` if it has no faces. An attribute that links depend on must be listed in `topology::edit::room_links` too.
    pub fn of(feature: &Feature) -> Result<Option<Self>> {
        let Some(hull) = Hull::of(feature, true)? else { return Ok(None) };
        let attributes = feature.attributes()?;
        let words =
            Attributes::NAMES.iter().chain(&["indoor", "function", "usage"]).filter_map(|key| attributes.text(key));
        let words = Vec::from_iter(words).join(" ").to_lowercase();
        let words = FALSE_FRIENDS.iter().fold(words, |words, word| words.replace(word, " "));
        let is_hall = ["lobby", "hall", "vorraum", "stair", "treppe"].iter().any(|word| words.contains(word));
        Ok(Some(Self {
            number: feature.number(),
            floor: hull.floor(),
            hull,
            is_lift: LIFT_WORDS.iter().any(|word| words.contains(word)) && !is_hall,
            is_ramp: words.contains("ramp"),
            is_closed: is_closed(&attributes),
            may_be_open: feature.class()? == "IfcSpace"
                && attributes.text("virtual_boundaries").is_none_or(|count| count != "0"),
            has_state: is_indoorgml_cell(&feature.class()?) && attributes.text("state").is_some(),
            name: attributes.room_names().pop(),
            storey: attributes.text("storey"),
        }))
    }

    /// That of its box.
    pub(super) fn middle(&self) -> Position {
        halfway(self.hull.extent[0], self.hull.extent[1])
    }

    pub(super) fn centre_in(&self, plan: &Plan) -> Position {
        let floor = (self.floor * 1e4).round() / 1e4;
        position(plan.centre().unwrap_or(super::plan::spot(self.middle())), floor)
    }

    /// Where its routes start and end, on its floor.
    pub fn centre(&self) -> Result<Position> {
        Ok(self.centre_in(&Plan::of(&self.hull)?))
    }

    /// A point in its air, over its centre.
    pub fn inner_point(&self) -> Result<Position> {
        let centre = self.centre()?;
        let mut heights = Vec::from_iter(self.hull.sides.iter().filter_map(|side| side.height_at(centre)));
        heights.sort_dyn_by(f64::total_cmp);
        Ok(heights.first_chunk().map_or(centre, |[low, high]| [centre[0], centre[1], low.midpoint(*high)]))
    }

    pub fn outline(&self) -> Result<Vec<Vec<[f64; 2]>>> {
        let flat = |corner: &super::plan::Spot| [0, 1].map(|axis| position(*corner, 0.0)[axis]);
        Ok(Plan::of(&self.hull)?.rings.iter().map(|ring| ring.iter().map(flat).collect()).collect())
    }
}

/// The object with an id, or else those with a name, in any case.
pub(super) fn all_named<'a>(
    layer: &'a Layer,
    name: &str,
    is_wanted: fn(&Feature<'a>) -> bool,
) -> Result<Vec<Feature<'a>>> {
    if let Some(found) = layer.find_feature(name)?.filter(is_wanted) {
        return Ok(vec![found]);
    }
    let (wanted, mut found, mut nearest) = (name.trim().to_lowercase(), Vec::new(), Vec::<(f64, String)>::new());
    for feature in layer.features().filter(|feature| feature.as_ref().map_or(true, is_wanted)) {
        let feature = feature?;
        let names = feature.attributes()?.room_names();
        found.extend(names.iter().any(|candidate| candidate.to_lowercase() == wanted).then(|| feature.clone()));
        for candidate in names.into_iter().chain([feature.id().into()]).take_while(|_| found.is_empty()) {
            let likeness = strsim::jaro_winkler(&candidate.to_lowercase(), &wanted)
                + f64::from(candidate.to_lowercase().contains(&wanted));
            if nearest.iter().all(|(_, known)| *known != candidate) {
                nearest.insert(nearest.partition_point(|(known, _)| *known >= likeness), (likeness, candidate));
                nearest.truncate(MOST_SUGGESTED);
            }
        }
    }
    let nearest = nearest.into_iter().map(|(_, name)| name).collect();
    if found.is_empty() { Err(ErrorKind::NoSuchRoom { name: name.into(), nearest }.into()) } else { Ok(found) }
}

pub(super) fn room_named(layer: &Layer, name: &str) -> Result<FeatureNumber> {
    match &all_named(layer, name, Feature::is_room)?[..] {
        [only] => Ok(only.number()),
        all => Err(several_rooms_named(name, all.len(), all)),
    }
}

/// Of several, the one with the highest floor.
pub(super) fn room_at(layer: &Layer, point @ [x, y, z]: Position) -> Result<FeatureNumber> {
    let mut rooms = Vec::new();
    for entry in layer.search_in_metres(layer.metric(), point, point) {
        let entry = entry?;
        let feature = Some(layer.feature_at(FeatureNumber(entry.feature))?)
            .filter(|feature| entry.is_whole_feature && feature.is_room());
        rooms.extend(feature.map(|feature| Room::of(&feature)).transpose()?.flatten());
    }
    rooms.retain(|room| room.hull.surrounds(point) || room.hull.surrounds([x, y, z + FLOOR_SLACK]));
    let room = rooms.into_iter().max_by(|a, b| a.floor.total_cmp(&b.floor));
    room.map(|room| room.number).ok_or_else(|| Error::argument(format!("the point ({x}, {y}, {z}) is in no room")))
}
