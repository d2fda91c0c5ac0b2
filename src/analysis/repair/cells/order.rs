//! Which elements get a place first.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::model::is_space;
use crate::topology::Feature;

const STRUCTURE: [&str; 14] = [
    "IfcFooting",
    "IfcPile",
    "IfcColumn",
    "IfcBeam",
    "IfcMember",
    "IfcSlab",
    "IfcRoof",
    "IfcWall",
    "IfcChimney",
    "IfcStair",
    "IfcStairFlight",
    "IfcRamp",
    "IfcRampFlight",
    "IfcBuildingElementPart",
];
const OPENINGS: [&str; 3] = ["IfcOpeningElement", "IfcOpening", "IfcVoidingFeature"];
const FIXTURES: [&str; 6] = ["IfcDoor", "IfcWindow", "IfcCurtainWall", "IfcPlate", "IfcRailing", "IfcCovering"];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Role {
    Structure,
    /// It is carved out of all structure, and owns nothing.
    Opening,
    Fixture,
    Space,
    /// It has solids within it, such as a building with its rooms, and gets what those leave.
    Hull,
}

/// IFC has variants of a type that say only how it is modelled.
pub(super) fn is_type(class: &str, name: &str) -> bool {
    let plain = |name: &str| name.trim_end_matches("StandardCase").trim_end_matches("ElementedCase").to_lowercase();
    plain(class) == plain(name)
}

/// A role, and a place among the types that have it.
#[derive(Clone, Copy)]
struct Class {
    role: Role,
    place: usize,
}

fn by_type(class: &str) -> Class {
    let place = |list: &[&str]| list.iter().position(|name| is_type(class, name));
    let (role, place) = match (place(&STRUCTURE), place(&FIXTURES)) {
        (Some(place), _) => (Role::Structure, place),
        (_, Some(place)) => (Role::Fixture, place),
        _ if place(&OPENINGS).is_some() => (Role::Opening, 0),
        _ if is_space(class) => (Role::Space, 0),
        _ if class.contains("Furni") => (Role::Fixture, FIXTURES.len() + 1),
        _ if class.starts_with("Ifc") || class.ends_with("Installation") => (Role::Fixture, FIXTURES.len()),
        _ => (Role::Structure, STRUCTURE.len()),
    };
    Class { role, place }
}

pub(super) struct Precedence {
    pub role: Role,
    /// The lowest goes first.
    pub key: u64,
}

/// The types in `first` go before all others.
pub(super) fn precedence_of(object: &Feature, first: &[String]) -> Result<Precedence> {
    let name = object.class()?;
    let parent_name = object.parent()?.map(|parent| parent.class()).transpose()?;
    // The frame of a window is no structure.
    let of_fixture = parent_name.as_deref().map(by_type).filter(|parent| parent.role == Role::Fixture);
    let mut class = of_fixture.unwrap_or_else(|| by_type(&name));
    for below in object.layer.features_at(object.subtree()).skip(1).filter(|_| !name.starts_with("Ifc")) {
        let below = below?;
        if below.geometries().any(|geometry| geometry.kind().has_shells()) && !below.kind().ends_with("Installation") {
            class = Class { role: Role::Hull, place: usize::from(parent_name.is_none()) };
        }
    }
    let place_in_first = |name: &String| first.iter().position(|wanted| is_type(name, wanted));
    let chosen = place_in_first(&name).or_else(|| place_in_first(parent_name.as_ref()?));
    let key = chosen.unwrap_or(first.len() + class.role as usize * 100 + class.place) as u64;
    Ok(Precedence { role: class.role, key })
}
