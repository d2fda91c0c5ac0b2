//! What a reference system is made of.

use super::Code;
use super::name::letters;
use super::projection::Projection;

/// Definitions print one constant with differing numbers of digits.
pub(super) fn are_one_number(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-9 * a.abs().max(1.0)
}

#[derive(Clone, Debug)]
pub(super) struct System {
    /// That of the whole, with its heights.
    pub code: Option<Code>,
    pub horizontal: Horizontal,
    pub vertical: Option<Vertical>,
}

/// What x and y mean.
#[derive(Clone, Debug)]
pub(super) struct Horizontal {
    pub name: String,
    pub code: Option<Code>,
    /// `None` for a site's own grid.
    pub datum: Option<Datum>,
    pub coordinates: Coordinates,
    /// Whether its authority lists the latitude or the northing first.
    pub has_northing_first: bool,
    /// Where it is meant to be used, in its own coordinates. Known for degrees, and where the northing is first.
    pub area: Option<Area>,
}

#[derive(Clone, Debug)]
pub(super) enum Coordinates {
    Geographic { has_heights: bool },
    Geocentric,
    Projected { projection: Projection, metres_per_unit: f64, directions: Directions },
    Local { metres_per_unit: f64 },
}

/// Where a layer's x and y point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Directions {
    EastNorth,
    WestNorth,
    WestSouth,
    SouthWest,
}

impl Directions {
    /// From the first letters of the authority's two directions.
    pub fn of(initials: &str) -> Self {
        match initials {
            "WN" | "NW" => Self::WestNorth,
            "WS" => Self::WestSouth,
            "SW" => Self::SouthWest,
            _ => Self::EastNorth,
        }
    }

    /// Takes x and y to an easting and a northing, or back.
    pub fn turn(self, [x, y]: [f64; 2]) -> [f64; 2] {
        match self {
            Self::EastNorth => [x, y],
            Self::WestNorth => [-x, y],
            Self::WestSouth => [-x, -y],
            Self::SouthWest => [-y, -x],
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Area {
    /// Beyond `east`, if it crosses the date line.
    pub west: f64,
    pub south: f64,
    pub east: f64,
    pub north: f64,
}

/// A datum, with the longitudes and latitudes that count on it.
#[derive(Clone, Debug)]
pub(super) struct Datum {
    pub name: String,
    /// The name and the code of that geographic system.
    pub system_name: String,
    pub system_code: Option<Code>,
    pub ellipsoid: Ellipsoid,
    /// In degrees east of Greenwich.
    pub prime_meridian: f64,
    /// 0.9 for grads.
    pub degrees_per_unit: f64,
    pub tie: Tie,
}

/// What is known of a datum's place among the others.
#[derive(Clone, Copy, Debug)]
pub(super) enum Tie {
    Registered {
        /// The geographic 2D system on Greenwich that the EPSG's shifts start from.
        code: Code,
        /// The same, or ETRS89 for a national form of that.
        family: Code,
        /// A system on the way to WGS 84, if no shift leads there directly.
        via: Option<Code>,
    },
    /// The seven parameters of `TOWGS84`: metres, arc seconds and parts per million.
    Helmert([f64; 7]),
    Unknown,
}

#[derive(Clone, Debug)]
pub(super) struct Ellipsoid {
    pub name: String,
    pub semi_major_axis: f64,
    /// 0 for a sphere.
    pub inverse_flattening: f64,
}

impl Ellipsoid {
    pub fn eccentricity_squared(&self) -> f64 {
        let flattening = if self.inverse_flattening == 0.0 { 0.0 } else { self.inverse_flattening.recip() };
        flattening * (2.0 - flattening)
    }

    /// To a centimetre, as the axes of old ones were defined in feet and are converted in several ways.
    pub fn is(&self, other: &Self) -> bool {
        let minor = |ellipsoid: &Self| ellipsoid.semi_major_axis * (1.0 - ellipsoid.eccentricity_squared()).sqrt();
        (self.semi_major_axis - other.semi_major_axis).abs() < 0.01 && (minor(self) - minor(other)).abs() < 0.01
    }
}

impl Datum {
    /// Whether a place has the same latitude, and the same longitude from Greenwich, in both.
    pub fn is(&self, other: &Self) -> bool {
        match (self.tie, other.tie) {
            (Tie::Registered { family: ours, .. }, Tie::Registered { family: theirs, .. }) => ours == theirs,
            (Tie::Helmert(ours), Tie::Helmert(theirs)) if ours != theirs => false,
            _ => datum_letters(&self.name) == datum_letters(&other.name) && self.ellipsoid.is(&other.ellipsoid),
        }
    }
}

/// What the names of one datum have in common.
pub(super) fn datum_letters(name: &str) -> String {
    letters(name.trim_start_matches("D_").trim_end_matches("ensemble"))
}

/// What z means.
#[derive(Clone, Debug)]
pub(super) struct Vertical {
    pub name: String,
    pub code: Option<Code>,
    /// Empty if only the unit is known.
    pub datum: String,
    pub metres_per_unit: f64,
}

/// The lengths of a system's units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Units {
    /// The degrees in a unit of x and y, if those are angles.
    pub degrees: Option<f64>,
    /// Otherwise, the metres in it.
    pub map: f64,
    /// The metres in a unit of z. Heights without a system of their own have the unit of the map.
    pub height: f64,
}

impl Units {
    pub const METRES: Self = Self { degrees: None, map: 1.0, height: 1.0 };
}

impl System {
    /// The whole has a code if it is nothing but `horizontal`, or if the table has one for the pair.
    pub fn new(horizontal: Horizontal, vertical: Option<Vertical>) -> Self {
        let code = match &vertical {
            Some(heights) => horizontal.code.zip(heights.code).and_then(|(map, z)| super::table::compound_of(map, z)),
            None => horizontal.code,
        };
        Self { code, horizontal, vertical }
    }

    pub fn units(&self) -> Units {
        let (degrees, map) = match self.horizontal.coordinates {
            Coordinates::Geographic { .. } => (self.horizontal.datum.as_ref().map(|datum| datum.degrees_per_unit), 1.0),
            Coordinates::Geocentric => (None, 1.0),
            Coordinates::Projected { metres_per_unit, .. } | Coordinates::Local { metres_per_unit } => {
                (None, metres_per_unit)
            }
        };
        Units { degrees, map, height: self.vertical.as_ref().map_or(map, |heights| heights.metres_per_unit) }
    }

    pub fn has_ellipsoidal_heights(&self) -> bool {
        matches!(self.horizontal.coordinates, Coordinates::Geographic { has_heights: true } | Coordinates::Geocentric)
    }

    /// What its heights count from, if it says.
    pub fn height_reference(&self) -> Option<String> {
        let named = self.vertical.as_ref().map(|heights| heights.datum.clone()).filter(|datum| !datum.is_empty());
        named.or_else(|| self.has_ellipsoidal_heights().then(|| "the ellipsoid".into()))
    }
}

impl Horizontal {
    /// Whether every place has the same x and y in both.
    pub fn is_same_map(&self, other: &Self) -> bool {
        use Coordinates::{Geocentric, Geographic, Local, Projected};
        let (Some(ours), Some(theirs)) = (&self.datum, &other.datum) else {
            return matches!((&self.coordinates, &other.coordinates), (Local { metres_per_unit: a }, Local { metres_per_unit: b })
                if are_one_number(*a, *b));
        };
        let is_alike = match (&self.coordinates, &other.coordinates) {
            (Geographic { .. }, Geographic { .. }) => are_one_number(ours.degrees_per_unit, theirs.degrees_per_unit),
            (Geocentric, Geocentric) => true,
            (
                Projected { projection: a, metres_per_unit: a_unit, directions: a_way },
                Projected { projection: b, metres_per_unit: b_unit, directions: b_way },
            ) => a.is(b) && are_one_number(*a_unit, *b_unit) && a_way == b_way,
            _ => false,
        };
        is_alike && ours.is(theirs) && are_one_number(ours.prime_meridian, theirs.prime_meridian)
    }
}
