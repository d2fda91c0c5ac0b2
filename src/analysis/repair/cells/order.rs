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
    let plain = |own: &str| own.trim_end_matches("StandardCase").trim_end_matches("ElementedCase").to_lowercase();
    plain(class) == plain(name)
}

fn by_type(class: &str) -> (Role, usize) {
    let place = |list: &[&str]| list.iter().position(|name| is_type(class, name));
    match (place(&STRUCTURE), place(&FIXTURES)) {
        (Some(place), _) => (Role::Structure, place),
        (_, Some(place)) => (Role::Fixture, place),
        _ if place(&OPENINGS).is_some() => (Role::Opening, 0),
        _ if is_space(class) => (Role::Space, 0),
        _ if class.contains("Furni") => (Role::Fixture, FIXTURES.len() + 1),
        _ if class.starts_with("Ifc") || class.ends_with("Installation") => (Role::Fixture, FIXTURES.len()),
        _ => (Role::Structure, STRUCTURE.len()),
    }
}

/// The role of an object, and a key that sorts it. The types in `first` go before all others.
pub(super) fn place_of(object: &Feature, first: &[String]) -> Result<(Role, u64)> {
    let (class, parent) = (object.class()?, object.parent()?.map(|own| own.class()).transpose()?);
    let (mut role, mut place) = by_type(&class);
    // The frame of a window is no structure.
    if let Some(of_parent @ (Role::Fixture, _)) = parent.as_deref().map(by_type) {
        (role, place) = of_parent;
    }
    for below in object.layer.features_at(object.subtree()).skip(1).filter(|_| !class.starts_with("Ifc")) {
        let below = below?;
        if below.geometries().any(|own| own.kind().has_shells()) && !below.kind().ends_with("Installation") {
            (role, place) = (Role::Hull, usize::from(parent.is_none()));
        }
    }
    let chosen = [Some(&class), parent.as_ref()]
        .into_iter()
        .flatten()
        .find_map(|own| first.iter().position(|name| is_type(own, name)));
    Ok((role, chosen.unwrap_or(first.len() + role as usize * 100 + place) as u64))
}
