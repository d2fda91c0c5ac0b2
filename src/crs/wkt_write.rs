//! Writing a definition in WKT 1, which every reader of a `.prj` or a GeoPackage knows.

use super::name::Code;
use super::projection::{Method, Projection};
use super::system::{Coordinates, Datum, Directions, Horizontal, System, Tie, Vertical, are_one_number};

/// Web Mercator is a Mercator with this remark, to readers of WKT 1.
const ON_A_SPHERE: &str = r#"EXTENSION["PROJ4","+proj=merc +a=6378137 +b=6378137 +lat_ts=0 +lon_0=0 +x_0=0 +y_0=0 +k=1 +units=m +nadgrids=@null +wktext +no_defs"]"#;

pub(super) fn write(system: &System) -> String {
    let map = horizontal(&system.horizontal);
    let Some(heights) = &system.vertical else { return map };
    let name = format!("{} + {}", system.horizontal.name, heights.name);
    node("COMPD_CS", &name, [map, vertical(heights)], system.code)
}

fn node(keyword: &str, name: &str, parts: impl IntoIterator<Item = String>, code: Option<Code>) -> String {
    let authority = code.map(|code| format!(r#"AUTHORITY["{}","{}"]"#, code.authority(), code.0));
    let parts = String::from_iter(parts.into_iter().chain(authority).map(|part| format!(",{part}")));
    format!(r#"{keyword}["{}"{parts}]"#, name.replace('"', "'"))
}

/// With 15 digits, which hides the rounding of a change of unit.
fn number(value: f64) -> String {
    (format!("{value:.14e}").parse().unwrap_or(value) + 0.0).to_string()
}

fn length_unit(metres: f64) -> String {
    let named = [("metre", 1.0), ("foot", 0.3048), ("US survey foot", 1200.0 / 3937.0), ("kilometre", 1000.0)];
    let (name, metres) = named.into_iter().find(|unit| are_one_number(unit.1, metres)).unwrap_or(("unknown", metres));
    node("UNIT", name, [number(metres)], None)
}

fn horizontal(system: &Horizontal) -> String {
    let Horizontal { name, code, .. } = system;
    match (&system.coordinates, &system.datum) {
        (Coordinates::Geographic { .. }, Some(datum)) => geographic(name, datum, *code),
        (Coordinates::Geocentric, Some(datum)) => {
            node("GEOCCS", name, frame(datum).into_iter().chain([length_unit(1.0)]), *code)
        }
        (Coordinates::Projected { projection, metres_per_unit, directions }, Some(datum)) => {
            let mut parts = vec![geographic(&datum.system_name, datum, datum.system_code)];
            parts.extend(conversion(projection, *directions, datum.degrees_per_unit, *metres_per_unit));
            parts.push(length_unit(*metres_per_unit));
            parts.extend(axes(*directions, system.has_northing_first).map(String::from));
            parts.extend((projection.method == Method::WebMercator).then(|| ON_A_SPHERE.into()));
            node("PROJCS", name, parts, *code)
        }
        _ => {
            let unit = length_unit(System::new(system.clone(), None).units().map);
            node("LOCAL_CS", name, [r#"LOCAL_DATUM["unknown",32767]"#.into(), unit], *code)
        }
    }
}

fn axes(directions: Directions, has_northing_first: bool) -> [&'static str; 2] {
    let [east, north] = [r#"AXIS["Easting",EAST]"#, r#"AXIS["Northing",NORTH]"#];
    let [west, south] = [r#"AXIS["Westing",WEST]"#, r#"AXIS["Southing",SOUTH]"#];
    let [x, y] = match directions {
        Directions::EastNorth => [east, north],
        Directions::WestNorth => [west, north],
        Directions::WestSouth => [west, south],
        Directions::SouthWest => [south, west],
    };
    if has_northing_first { [y, x] } else { [x, y] }
}

fn geographic(name: &str, datum: &Datum, code: Option<Code>) -> String {
    let unit = if datum.degrees_per_unit == 0.9 { "grad" } else { "degree" };
    let unit = node("UNIT", unit, [number(datum.degrees_per_unit.to_radians())], None);
    node("GEOGCS", name, frame(datum).into_iter().chain([unit]), code)
}

fn frame(datum: &Datum) -> [String; 2] {
    let sizes = [datum.ellipsoid.semi_major_axis, datum.ellipsoid.inverse_flattening].map(number);
    let mut parts = vec![node("SPHEROID", &datum.ellipsoid.name, sizes, None)];
    if let Tie::Helmert(shift) = datum.tie {
        parts.push(format!("TOWGS84[{}]", shift.map(number).join(",")));
    }
    let words = datum.name.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    let name = Vec::from_iter(words).join("_").replace("World_Geodetic_System_1984", "WGS_1984");
    let meridian = if datum.prime_meridian == 0.0 { "Greenwich" } else { "unnamed" };
    [node("DATUM", &name, parts, None), node("PRIMEM", meridian, [number(datum.prime_meridian)], None)]
}

/// The method and its parameters, in the units of the system.
fn conversion(projection: &Projection, directions: Directions, degrees: f64, metres: f64) -> Vec<String> {
    use Method::*;
    let Projection { latitude, longitude, scale, parallels, azimuth, grid_angle, extra, .. } = *projection;
    let angle = |name: &'static str, value: f64| (name, value / degrees);
    let origin = vec![angle("latitude_of_origin", latitude), angle("central_meridian", longitude)];
    let centre = vec![angle("latitude_of_center", latitude), angle("longitude_of_center", longitude)];
    let [first, second] = [angle("standard_parallel_1", parallels[0]), angle("standard_parallel_2", parallels[1])];
    let scale = ("scale_factor", scale);
    let azimuth = angle("azimuth", azimuth);
    let mut offsets = [projection.false_easting, projection.false_northing];
    let mut name = projection.method.name();
    let (mut parameters, more) = match projection.method {
        TransverseMercator if directions == Directions::WestSouth => {
            name = "Transverse_Mercator_South_Orientated";
            offsets = directions.turn(offsets);
            (origin, vec![scale])
        }
        LambertConic if parallels == [latitude; 2] => {
            name = "Lambert_Conformal_Conic_1SP";
            (origin, vec![scale])
        }
        // Only Esri's form has both two parallels and a scale.
        LambertConic if scale.1 != 1.0 => {
            name = "Lambert_Conformal_Conic";
            (origin, vec![first, second, scale])
        }
        WebMercator => {
            name = Mercator.name();
            (origin, vec![scale])
        }
        LambertConic | LambertBelgium => (origin, vec![first, second]),
        LambertMichigan => (origin, vec![first, second, ("ellipsoid_scaling_factor", extra)]),
        LambertConicB => (origin, vec![first, scale]),
        Albers => (centre, vec![first, second]),
        AzimuthalEquidistant | LambertAzimuthal | LambertAzimuthalSpherical => (centre, Vec::new()),
        HotineA | HotineB => (centre, vec![azimuth, angle("rectified_grid_angle", grid_angle), scale]),
        Krovak | KrovakModified => (centre, vec![azimuth, angle("pseudo_standard_parallel_1", parallels[0]), scale]),
        Laborde | Orthographic => (centre, vec![azimuth, scale]),
        Bonne | CylindricalEqualArea | EquidistantCylindrical => (origin[1..].into(), vec![first]),
        ColombiaUrban => (origin, vec![("height", extra / metres)]),
        Cassini | EqualEarth | Guam | HyperbolicCassini | NewZealand | Polyconic | TunisiaMining => {
            (origin, Vec::new())
        }
        Other(_) if parallels != [latitude; 2] => (origin, vec![first, second]),
        _ => (origin, vec![scale]),
    };
    parameters.extend(more);
    parameters.extend([("false_easting", offsets[0] / metres), ("false_northing", offsets[1] / metres)]);
    let parameters = parameters.into_iter().map(|(name, value)| node("PARAMETER", name, [number(value)], None));
    [node("PROJECTION", &name.replace(' ', "_"), [], None)].into_iter().chain(parameters).collect()
}

fn vertical(heights: &Vertical) -> String {
    let datum =
        node("VERT_DATUM", if heights.datum.is_empty() { "unknown" } else { &heights.datum }, ["2005".into()], None);
    node(
        "VERT_CS",
        &heights.name,
        [datum, length_unit(heights.metres_per_unit), r#"AXIS["Up",UP]"#.into()],
        heights.code,
    )
}
