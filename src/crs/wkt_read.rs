//! Reading a definition in WKT 1, as GDAL and Esri write it, or in WKT 2.
//!
//! The parameters are read first, and then sought in the table. So a `.prj` of Esri, which has no codes, gets its code,
//! and one that the table lacks is used as it stands.

use super::name::{Code, letters};
use super::projection::{Method, Parameters, Projection, Quantity};
use super::system::{Coordinates, Datum, Directions, Ellipsoid, Horizontal, System, Tie, Vertical, are_one_number};
use super::table;
use super::wkt_tree::Node;

const GEOGRAPHIC: &str = "GEOGCS GEOGCRS GEOGRAPHICCRS GEODCRS GEODETICCRS GEOCCS BASEGEOGCRS BASEGEODCRS";
const PROJECTED: &str = "PROJCS PROJCRS PROJECTEDCRS";
const VERTICAL: &str = "VERT_CS VERTCS VERTCRS VERTICALCRS";
const UNIT: &str = "UNIT LENGTHUNIT ANGLEUNIT SCALEUNIT";
/// Some dialects give it in degrees and others in grads, whatever the unit of the system.
const PARIS: f64 = 2.337_229_17;

pub(super) fn read(wkt: &str) -> Option<System> {
    let root = Node::parse(wkt)?;
    let compound = root.child("COMPD_CS COMPOUNDCRS");
    let mut parts = compound.unwrap_or(&root).children.iter().map(unbound);
    let horizontal = parts.clone().find_map(horizontal)?;
    // Some writers of lidar put the heights within the map's definition.
    let vertical = parts.find_map(|part| if part.is(VERTICAL) { Some(part) } else { part.child(VERTICAL) });
    let system = System::new(horizontal, vertical.and_then(heights));
    Some(System { code: compound.and_then(stated_code).or(system.code), ..system })
}

/// A system without the shift that WKT 2 wraps around it.
fn unbound<'n, 'a>(node: &'n Node<'a>) -> &'n Node<'a> {
    node.child("SOURCECRS").and_then(|source| source.children.first()).unwrap_or(node)
}

fn stated_code(node: &Node) -> Option<Code> {
    let id = node.all("AUTHORITY ID").find(|id| ["EPSG", "ESRI"].contains(&id.name().to_uppercase().as_str()))?;
    id.values.get(1)?.parse().ok().map(Code)
}

/// In metres or radians. WKT 2 may give it with each axis.
fn unit_of(node: &Node) -> Option<f64> {
    node.child(UNIT).or_else(|| node.child("AXIS")?.child(UNIT))?.number(1).filter(|unit| *unit > 0.0)
}

/// Writers print a degree with as few as nine digits.
fn in_degrees(radians: f64) -> f64 {
    let degrees = radians.to_degrees();
    [1.0, 0.9].into_iter().find(|usual| (degrees - usual).abs() < 1e-6).unwrap_or(degrees)
}

/// The first letters of the directions of its first two axes. Around a pole both point one way, and their names tell.
fn axes_of(node: &Node) -> String {
    let initial = |axis: &Node| axis.values.get(1)?.chars().next().map(|letter| letter.to_ascii_uppercase());
    let initials = String::from_iter(node.all("AXIS").take(2).filter_map(initial));
    match initials.as_str() {
        "NN" | "SS" if node.child("AXIS").is_some_and(|axis| letters(axis.name()).starts_with('n')) => "NE".into(),
        "NN" | "SS" => "EN".into(),
        _ => initials,
    }
}

fn horizontal(node: &Node) -> Option<Horizontal> {
    let stated = stated_code(node).and_then(table::horizontal);
    let Some(given) = definition(node) else { return stated };
    // A code is trusted over parameters that were printed short, but not over another unit, as lidar has it.
    let has_same_unit = |stated: &Horizontal| {
        let [of_code, of_text] = [stated, &given].map(|map| System::new(map.clone(), None).units());
        of_code.degrees.is_some() == of_text.degrees.is_some() && (of_code.map / of_text.map - 1.0).abs() < 1e-7
    };
    stated.filter(has_same_unit).or_else(|| table::horizontal_like(&given)).or(Some(given))
}

/// What the text itself says.
fn definition(node: &Node) -> Option<Horizontal> {
    let axes = axes_of(node);
    let (datum, coordinates) = if node.is(PROJECTED) {
        let datum = datum(node.child(GEOGRAPHIC)?)?;
        let coordinates = projected(node, &datum, Directions::of(&axes))?;
        (Some(datum), coordinates)
    } else if node.is("GEOCCS") || node.is(GEOGRAPHIC) && node.child("CS").is_some_and(|cs| cs.name() == "Cartesian") {
        (Some(Datum { degrees_per_unit: 1.0, ..datum(node)? }), Coordinates::Geocentric)
    } else if node.is(GEOGRAPHIC) {
        let has_heights = node.all("AXIS").count() == 3 || node.child("LINUNIT").is_some();
        (Some(datum(node)?), Coordinates::Geographic { has_heights })
    } else if node.is("LOCAL_CS ENGCRS ENGINEERINGCRS") {
        (None, Coordinates::Local { metres_per_unit: unit_of(node)? })
    } else {
        return None;
    };
    let has_northing_first = axes.starts_with('N');
    Some(Horizontal { name: node.name().into(), code: None, datum, coordinates, has_northing_first, area: None })
}

fn datum(system: &Node) -> Option<Datum> {
    let node = system.child("DATUM GEODETICDATUM TRF ENSEMBLE")?;
    let ellipsoid = node.child("SPHEROID ELLIPSOID")?;
    let meridian = system.child("PRIMEM PRIMEMERIDIAN");
    let helmert = node.child("TOWGS84").map(|shift| std::array::from_fn(|place| shift.number(place).unwrap_or(0.0)));
    let given = Datum {
        name: node.name().into(),
        system_name: system.name().into(),
        system_code: stated_code(system),
        ellipsoid: Ellipsoid {
            name: ellipsoid.name().into(),
            semi_major_axis: ellipsoid.number(1)? * unit_of(ellipsoid).unwrap_or(1.0),
            inverse_flattening: ellipsoid.number(2)?,
        },
        prime_meridian: meridian.map_or(0.0, |meridian| match letters(meridian.name()).as_str() {
            "paris" => PARIS,
            _ => meridian.number(1).unwrap_or(0.0) * unit_of(meridian).map_or(1.0, in_degrees),
        }),
        degrees_per_unit: unit_of(system).map_or(1.0, in_degrees),
        tie: helmert.map_or(Tie::Unknown, Tie::Helmert),
    };
    let Datum { prime_meridian, degrees_per_unit, .. } = given;
    Some(table::datum_like(&given).map_or(given, |known| Datum { prime_meridian, degrees_per_unit, ..known }))
}

fn projected(node: &Node, datum: &Datum, mut directions: Directions) -> Option<Coordinates> {
    let conversion = node.child("CONVERSION").unwrap_or(node);
    let metres_per_unit = unit_of(node)?;
    let mut method = conversion.child("PROJECTION METHOD")?.name();
    let mut parameters = Parameters::default();
    for parameter in conversion.all("PARAMETER") {
        let (value, unit) = (parameter.number(1)?, unit_of(parameter));
        parameters.set(parameter.name(), |quantity| match quantity {
            Quantity::Angle => value * unit.map_or(datum.degrees_per_unit, in_degrees),
            Quantity::Length => value * unit.unwrap_or(metres_per_unit),
            Quantity::Ratio => value,
        });
    }
    let esri = |name: &str| conversion.all("PARAMETER").find(|parameter| letters(parameter.name()) == name)?.number(1);
    // Web Mercator names the ellipsoid, and projects as if from a sphere. In WKT 1 only its name says so.
    let name = letters(node.name());
    if letters(method).starts_with("mercator") && ["pseudo", "web", "google"].iter().any(|mark| name.contains(mark)) {
        method = Method::WebMercator.name();
    } else if method == "Equidistant_Cylindrical" && node.is("PROJCS") && datum.ellipsoid.inverse_flattening != 0.0 {
        // Esri's method of this name is the one for a sphere.
        method = "Equidistant Cylindrical (Spherical)";
    }
    // Esri has no axes, and says with its parameters or its methods where they point.
    if node.child("AXIS").is_none() {
        let is_south = method.contains("South") && method.contains("Orient");
        if method.starts_with("Krovak") && esri("xscale") == Some(1.0) || is_south && method.starts_with("Bonne") {
            directions = Directions::SouthWest;
        } else if is_south || esri("scalefactor").is_some_and(|scale| scale < 0.0) {
            directions = Directions::WestSouth;
        } else if method.contains("West") {
            directions = Directions::WestNorth;
        }
    }
    let projection = Projection::new(method, parameters, &datum.ellipsoid);
    Some(Coordinates::Projected { projection, metres_per_unit, directions })
}

fn heights(node: &Node) -> Option<Vertical> {
    let datum = node.child("VERT_DATUM VDATUM VERTICALDATUM VRF ENSEMBLE").map_or("", Node::name);
    let datum = if datum.eq_ignore_ascii_case("unknown") { "" } else { datum };
    let given = Vertical { name: node.name().into(), code: None, datum: datum.into(), metres_per_unit: unit_of(node)? };
    let stated = stated_code(node).and_then(table::vertical);
    let stated = stated.filter(|stated| are_one_number(stated.metres_per_unit, given.metres_per_unit));
    stated.or_else(|| table::vertical_like(&given).filter(|_| !datum.is_empty())).or(Some(given))
}
