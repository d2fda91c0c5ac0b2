//! The names of CityGML, and what CityJSON has for them.

use crate::model::Object;

const SAME_IN_CITYJSON: [&str; 31] = [
    "Bridge",
    "BridgeConstructiveElement",
    "BridgeFurniture",
    "BridgeInstallation",
    "BridgePart",
    "BridgeRoom",
    "Building",
    "BuildingConstructiveElement",
    "BuildingFurniture",
    "BuildingInstallation",
    "BuildingPart",
    "BuildingRoom",
    "BuildingUnit",
    "CityFurniture",
    "CityObjectGroup",
    "GenericCityObject",
    "LandUse",
    "OtherConstruction",
    "PlantCover",
    "Railway",
    "Road",
    "SolitaryVegetationObject",
    "TINRelief",
    "Tunnel",
    "TunnelConstructiveElement",
    "TunnelFurniture",
    "TunnelInstallation",
    "TunnelPart",
    "WaterBody",
    "Waterway",
    "TransportSquare",
];

/// CityJSON's type for a feature.
pub(super) struct ObjectType {
    pub kind: &'static str,
    /// Whether that says all that the type in CityGML does.
    pub is_exact: bool,
}

/// `None` for a feature that the standard does not have.
fn standard(name: &str, parent: &'static str) -> Option<ObjectType> {
    let same = |kind| Some(ObjectType { kind, is_exact: true });
    let nearest = |kind| Some(ObjectType { kind, is_exact: false });
    match name {
        "Room" => same("BuildingRoom"),
        "Storey" => same("BuildingStorey"),
        "HollowSpace" => same("TunnelHollowSpace"),
        "Square" => same("TransportSquare"),
        "BridgeConstructionElement" => same("BridgeConstructiveElement"),
        "IntBuildingInstallation" => nearest("BuildingInstallation"),
        "IntBridgeInstallation" => nearest("BridgeInstallation"),
        "IntTunnelInstallation" => nearest("TunnelInstallation"),
        "Track" | "TransportationComplex" => nearest("Road"),
        "Section" | "Intersection" | "TrafficSpace" | "AuxiliaryTrafficSpace" | "ClearanceSpace" | "Hole" => {
            nearest(if ["Railway", "Waterway", "TransportSquare"].contains(&parent) { parent } else { "Road" })
        }
        "ReliefFeature"
        | "MassPointRelief"
        | "BreaklineRelief"
        | "RasterRelief"
        | "GenericOccupiedSpace"
        | "GenericUnoccupiedSpace"
        | "GenericLogicalSpace"
        | "Door"
        | "Window" => nearest(Object::GENERIC),
        _ => SAME_IN_CITYJSON.into_iter().find(|kind| *kind == name).and_then(same),
    }
}

pub(super) fn is_standard_feature(name: &str) -> bool {
    standard(name, "").is_some()
}

/// The type for any feature. `parent` is the type of the one around it.
pub(super) fn object_type(name: &str, parent: &'static str) -> ObjectType {
    standard(name, parent).unwrap_or(ObjectType { kind: Object::GENERIC, is_exact: false })
}

/// CityJSON's type for a semantic surface, if an element in a property is one.
pub(super) fn surface_type<'a>(property: &str, name: &'a str) -> Option<&'a str> {
    match name {
        "Door" | "Window" if property == "opening" => Some(name),
        "DoorSurface" => Some("Door"),
        "WindowSurface" => Some("Window"),
        "Marking" => Some("TransportationMarking"),
        "HoleSurface" => Some("TransportationHole"),
        "GenericThematicSurface" => Some("+GenericThematicSurface"),
        "TrafficArea" | "AuxiliaryTrafficArea" => Some(name),
        "Surface" | "MultiSurface" | "CompositeSurface" | "OrientableSurface" | "TriangulatedSurface" => None,
        _ => name.ends_with("Surface").then_some(name),
    }
}

/// The level of detail of a property that holds a geometry.
pub(super) fn lod_of(property: &str) -> Option<u8> {
    match property.as_bytes() {
        [b'l', b'o', b'd', level @ b'0'..=b'4', b'A'..=b'Z', ..] if !property.ends_with("Type") => Some(level - b'0'),
        _ => None,
    }
}

pub(super) fn is_geometry(name: &str) -> bool {
    let bare = name.trim_start_matches("Multi").trim_start_matches("Composite").trim_start_matches("Orientable");
    [
        "Solid",
        "Surface",
        "Polygon",
        "Curve",
        "LineString",
        "Point",
        "Geometry",
        "GeometricComplex",
        "TriangulatedSurface",
        "Tin",
        "ImplicitGeometry",
        "RectifiedGridCoverage",
    ]
    .contains(&bare)
}

pub(super) fn is_appearance(name: &str) -> bool {
    name == "appearance" || name == "appearanceMember"
}

pub(super) fn is_number(property: &str) -> bool {
    [
        "storeysAboveGround",
        "storeysBelowGround",
        "yearOfConstruction",
        "yearOfDemolition",
        "measuredHeight",
        "height",
        "trunkDiameter",
        "crownDiameter",
        "averageHeight",
        "lod",
    ]
    .contains(&property)
}
