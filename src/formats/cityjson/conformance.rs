//! What the schema of CityJSON 2.0 asks beyond the syntax that the writer keeps to by itself.
//!
//! What a source has is written as it is, since mending it would lose or invent something. Each way in which it breaks
//! the schema is counted here, for a warning.

use serde_json::Value;

use crate::error::Result;
use crate::formats::json::{Scanner, members_of};
use crate::model::{Geometry, GeometryKind, Losses, Member, Object, Role};

const FLAWS: &str = "flaws by which the file does not pass CityJSON's schema";

const SURFACE_TYPES: [&str; 18] = [
    "WallSurface",
    "RoofSurface",
    "GroundSurface",
    "ClosureSurface",
    "OuterCeilingSurface",
    "OuterFloorSurface",
    "Window",
    "Door",
    "InteriorWallSurface",
    "CeilingSurface",
    "FloorSurface",
    "WaterSurface",
    "WaterGroundSurface",
    "WaterClosureSurface",
    "TrafficArea",
    "AuxiliaryTrafficArea",
    "TransportationHole",
    "TransportationMarking",
];
const CONTACT_ROLES: &str = "resourceProvider custodian owner user distributor originator pointOfContact \
    principalInvestigator processor publisher author sponsor co-author collaborator editor mediator rightsHolder \
    contributor funder stakeholder";

/// Whether it is one of the standard's, or is marked as an extension's.
pub(in crate::formats) fn is_surface_type(name: &str) -> bool {
    SURFACE_TYPES.contains(&name) || name.len() > 1 && name.starts_with('+')
}

/// What the schema says of a type of city object.
struct Rule {
    geometries: &'static [GeometryKind],
    needs_parents: bool,
}

impl Rule {
    fn of(kind: &str) -> Option<Self> {
        use GeometryKind::*;
        let (family, rest) = ["Building", "Bridge", "Tunnel"]
            .iter()
            .find_map(|family| Some((*family, kind.strip_prefix(family)?)))
            .unwrap_or(("", kind));
        let geometries: &[_] = match (family, rest) {
            ("", "CityFurniture" | "GenericCityObject" | "OtherConstruction" | "SolitaryVegetationObject") => {
                &GeometryKind::OF_CITYJSON
            }
            ("", "CityObjectGroup") => &GeometryKind::OF_CITYJSON[..7],
            ("", "Road" | "Railway" | "TransportSquare" | "Waterway") => {
                &[MultiLineString, MultiSurface, CompositeSurface]
            }
            ("", "TINRelief") => &[CompositeSurface],
            ("", "LandUse") => &[MultiSurface, CompositeSurface],
            ("", "PlantCover") => &[MultiSurface, CompositeSurface, Solid, CompositeSolid, MultiSolid],
            ("", "WaterBody") => &[MultiLineString, MultiSurface, CompositeSurface, Solid, CompositeSolid],
            ("", _) => return None,
            (_, "Installation" | "ConstructiveElement" | "Furniture") => &GeometryKind::OF_CITYJSON,
            (_, "" | "Part")
            | ("Building" | "Bridge", "Room")
            | ("Building", "Storey" | "Unit")
            | ("Tunnel", "HollowSpace") => &[MultiSurface, CompositeSurface, Solid, CompositeSolid],
            _ => return None,
        };
        Some(Self { geometries, needs_parents: !family.is_empty() && !rest.is_empty() })
    }
}

fn is_extension(kind: &str) -> bool {
    matches!(kind.as_bytes(), [b'+', b'A'..=b'Z', next, ..] if next.is_ascii_alphanumeric() || *next == b'_')
}

fn parsed(json: &[u8]) -> Value {
    serde_json::from_slice(json).unwrap_or_default()
}

fn are_numbers(value: &Value, counts: std::ops::RangeInclusive<usize>) -> bool {
    value.as_array().is_some_and(|items| counts.contains(&items.len()) && items.iter().all(Value::is_number))
}

fn is_one_of(value: &Value, words: &str) -> bool {
    value.as_str().is_some_and(|text| words.split(' ').any(|word| word == text))
}

/// Whether a value is an object that has some members, and whose members are all as they should be.
fn is_object(value: &Value, required: &[&str], is_right: impl Fn(&str, &Value) -> bool) -> bool {
    value.as_object().is_some_and(|members| {
        required.iter().all(|key| members.contains_key(*key)) && members.iter().all(|(key, value)| is_right(key, value))
    })
}

#[derive(Default)]
pub(super) struct Conformance {
    pub losses: Losses,
    /// The type of the current object.
    kind: String,
}

impl Conformance {
    fn require(&mut self, holds: bool, flaw: impl FnOnce(&str) -> String) {
        if !holds {
            self.losses.count_named(FLAWS, flaw(&self.kind));
        }
    }

    pub fn check_root(&mut self, members: &[Member]) {
        let is_contact = |contact: &Value| {
            is_object(contact, &["contactName", "emailAddress"], |key, value| match key {
                "address" => value.is_object(),
                "contactType" => is_one_of(value, "individual organization"),
                "role" => is_one_of(value, CONTACT_ROLES),
                "website" => {
                    value.as_str().is_some_and(|url| url.starts_with("http://") || url.starts_with("https://"))
                }
                "contactName" | "emailAddress" | "phone" | "organization" => value.is_string(),
                _ => true,
            })
        };
        let is_metadata = |key: &str, value: &Value| match key {
            "identifier" | "title" | "referenceDate" => value.is_string(),
            "referenceSystem" => value.as_str().is_some_and(|url| url.contains("://www.opengis.net/def/crs/")),
            "geographicalExtent" => are_numbers(value, 6..=6),
            "pointOfContact" => is_contact(value),
            _ => true,
        };
        let is_version = |text: &str| {
            (2..=3).contains(&text.split('.').count())
                && text.split('.').all(|part| part.parse::<u32>().is_ok_and(|number| number.to_string() == part))
        };
        let is_listed = |_: &str, extension: &Value| {
            extension["url"].is_string() && extension["version"].as_str().is_some_and(is_version)
        };
        for (key, json) in members {
            let is_right = match key.as_str() {
                "metadata" => is_object(&parsed(json.as_bytes()), &[], is_metadata),
                "extensions" => is_object(&parsed(json.as_bytes()), &[], is_listed),
                _ => true,
            };
            self.require(is_right, |_| format!("the source's {key:?} is not of the form that version 2.0 has"));
        }
    }

    pub fn check_material(&mut self, json: &[u8]) {
        let is_right = is_object(&parsed(json), &["name"], |key, value| match key {
            "name" => value.is_string(),
            "ambientIntensity" | "shininess" | "transparency" => value.is_number(),
            "diffuseColor" | "emissiveColor" | "specularColor" => are_numbers(value, 3..=3),
            _ => key == "isSmooth" && value.is_boolean(),
        });
        self.require(is_right, |_| "a material has no name, or a member that it cannot have".into());
    }

    pub fn check_texture(&mut self, json: &[u8]) {
        let is_right = is_object(&parsed(json), &[], |key, value| match key {
            "type" => is_one_of(value, "PNG JPG"),
            "wrapMode" => is_one_of(value, "none wrap mirror clamp border"),
            "textureType" => is_one_of(value, "unknown specific typical"),
            "borderColor" => are_numbers(value, 3..=4),
            _ => key == "image" && value.is_string(),
        });
        self.require(is_right, |_| "a texture has a member or a value that it cannot have".into());
    }

    pub fn check_object(&mut self, kind: &str, object: &Object) -> Result<()> {
        kind.clone_into(&mut self.kind);
        let rule = Rule::of(kind);
        self.require(rule.is_some() || is_extension(kind), |kind| format!("it has no type of object {kind:?}"));
        let Some(rule) = rule else { return Ok(()) };
        self.require(!rule.needs_parents || object.parents.is_some(), |kind| format!("a {kind} has no parent"));
        let has_plain_attributes = matches!(object.attributes.first(), None | Some(b'{' | b'n'));
        self.require(has_plain_attributes, |_| "attributes are no JSON object".into());
        for (key, json) in members_of(&object.members)? {
            let is_address = |address: &Value| is_object(address, &[], |key, _| key != "location");
            let is_right = match key.as_str() {
                "geographicalExtent" => are_numbers(&parsed(json.as_bytes()), 6..=6),
                "address" => parsed(json.as_bytes()).as_array().is_some_and(|all| all.iter().all(is_address)),
                "children_roles" => parsed(json.as_bytes())
                    .as_array()
                    .is_some_and(|all| all.iter().all(|role| role.is_string() || role.is_null())),
                _ => true,
            };
            self.require(is_right, |_| format!("an object's {key:?} is not of the form that version 2.0 has"));
        }
        Ok(())
    }

    /// One of the latest object, or before the first, a template.
    pub fn check_geometry(&mut self, geometry: &Geometry) -> Result<()> {
        let (kind, shape) = (geometry.kind, &geometry.shape);
        let is_allowed = match geometry.role {
            Role::Shape => Rule::of(&self.kind).is_none_or(|rule| rule.geometries.contains(&kind)),
            Role::Address(_) => kind == GeometryKind::MultiPoint,
        };
        self.require(is_allowed, |object| format!("a {object} cannot have a {kind}"));
        if let Some(lod) = &geometry.lod {
            let is_known = matches!(lod.as_bytes(), [b'0'..=b'3'] | [b'0'..=b'3', b'.', b'0'..=b'3']);
            self.require(is_known, |_| format!("it has no LoD {lod}"));
            self.require(geometry.template.is_none(), |_| "an instance cannot have a LoD".into());
        }
        let levels = [&shape.ring_ends, &shape.face_ends, &shape.shell_ends];
        let has_no_gap = |ends: &crate::spill::Column<u32>| {
            ends.iter().try_fold(0, |last, end| (end > last).then_some(end)).is_some()
        };
        let is_filled =
            !shape.corners.is_empty() && (kind == GeometryKind::MultiPoint || levels.into_iter().all(has_no_gap));
        self.require(is_filled, |_| "a geometry, a shell, a face or a ring is empty".into());
        for surface in (0..geometry.surfaces.len()).map(|index| geometry.surfaces.get(index)) {
            let first = surface.strip_prefix(br#"{"type":""#).and_then(|rest| rest.split(|byte| *byte == b'"').next());
            if !first.is_some_and(|name| is_surface_type(&String::from_utf8_lossy(name))) {
                let name = &parsed(&surface)["type"];
                self.require(name.as_str().is_some_and(is_surface_type), |_| {
                    format!("it has no type of surface {name}")
                });
            }
        }
        if geometry.appearance.is_empty() {
            return Ok(());
        }
        Scanner::new(&geometry.appearance, 0..geometry.appearance.len() as u64).members(|scanner, key| {
            let is_known = match key {
                "material" | "texture" => kind.has_faces(),
                "transformationMatrix" => geometry.template.is_some(),
                _ => false,
            };
            self.require(is_known, |_| match key {
                "semantics" => "the semantics of a geometry may not fit its boundaries".into(),
                _ => format!("a {kind} cannot have a member {key:?}"),
            });
            scanner.skim()
        })
    }
}
