//! The keys in which GeoTIFF, and LAS after it, give a reference system (OGC 19-008).

use super::name::Code;
use super::projection::{Parameters, Projection, Quantity};
use super::system::{Coordinates, Datum, Directions, Horizontal, Vertical, are_one_number};
use super::{name_of, table};

const MODEL: u16 = 1024;
#[cfg(feature = "geotiff")]
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const DATUM: u16 = 2050;
const PROJECTED_SYSTEM: u16 = 3072;
const CONVERSION: u16 = 3074;
const METHOD: u16 = 3075;
const MAP_UNIT: u16 = 3076;
const MAP_UNIT_SIZE: u16 = 3077;
const VERTICAL_SYSTEM: u16 = 4096;
const HEIGHT_UNIT: u16 = 4099;
/// The tag of the list that holds the values that are doubles.
const IN_DOUBLES: u16 = 34736;
const USER_DEFINED: u16 = 32767;

const METHODS: [(u16, &str); 14] = [
    (1, "Transverse_Mercator"),
    (3, "Hotine_Oblique_Mercator"),
    (7, "Mercator"),
    (8, "Lambert_Conformal_Conic_2SP"),
    (9, "Lambert_Conformal_Conic_1SP"),
    (10, "Lambert_Azimuthal_Equal_Area"),
    (11, "Albers"),
    (12, "Azimuthal_Equidistant"),
    (15, "Polar_Stereographic"),
    (16, "Oblique_Stereographic"),
    (18, "Cassini"),
    (22, "Polyconic"),
    (26, "New_Zealand_Map_Grid"),
    (9815, "Hotine_Oblique_Mercator_Azimuth_Center"),
];
/// By the names that the table has for them.
const PARAMETERS: [(&str, &[u16]); 9] = [
    ("p1", &[3078]),
    ("p2", &[3079]),
    ("lon", &[3084, 3080, 3088, 3095]),
    ("lat", &[3085, 3081, 3089]),
    ("x", &[3086, 3082, 3090]),
    ("y", &[3087, 3083, 3091]),
    ("k", &[3092, 3093]),
    ("azimuth", &[3094]),
    ("angle", &[3096]),
];
/// The EPSG's units of length, in metres.
const UNITS: [(u16, f64); 7] = [
    (9001, 1.0),
    (9002, 0.3048),
    (9003, 1200.0 / 3937.0),
    (9005, 0.304_797_265_4),
    (9036, 1000.0),
    (1033, 0.01),
    (1025, 0.001),
];

#[derive(Default)]
pub(crate) struct GeoKeys {
    /// A header and then each key, as four numbers: the key, where its value is, a count, and the value or its place.
    pub directory: Vec<u16>,
    pub doubles: Vec<f64>,
}

impl GeoKeys {
    fn entry(&self, key: u16) -> Option<&[u16; 4]> {
        self.directory.as_chunks().0.iter().skip(1).find(|entry| entry[0] == key)
    }

    fn short(&self, key: u16) -> Option<u16> {
        self.entry(key).filter(|entry| entry[1] == 0).map(|entry| entry[3])
    }

    fn double(&self, key: u16) -> Option<f64> {
        let place = self.entry(key).filter(|entry| entry[1] == IN_DOUBLES)?[3];
        self.doubles.get(usize::from(place)).copied().filter(|value| value.is_finite())
    }

    fn code(&self, key: u16) -> Option<Code> {
        self.short(key).filter(|code| *code >= 1024 && *code != USER_DEFINED).map(|code| Code(code.into()))
    }

    fn unit(&self, key: u16) -> Option<f64> {
        UNITS.iter().find(|(code, _)| Some(*code) == self.short(key)).map(|(_, metres)| *metres)
    }

    /// Whether a raster's coordinates are those of the middles of its cells, and not of their corners.
    #[cfg(feature = "geotiff")]
    pub fn are_cells_points(&self) -> bool {
        self.short(RASTER_TYPE) == Some(2)
    }

    /// The name or the definition of the system. A unit that the keys state overrules that of a code.
    pub fn crs(&self) -> Option<String> {
        let Some(map) = self.horizontal() else { return self.code(PROJECTED_SYSTEM).map(|code| code.to_string()) };
        let map_unit = super::System::new(map.clone(), None).units().height;
        let named = self.code(VERTICAL_SYSTEM).and_then(table::vertical);
        let heights = match (named, self.unit(HEIGHT_UNIT)) {
            (Some(named), Some(unit)) if !are_one_number(named.metres_per_unit, unit) => {
                let changed =
                    Vertical { name: format!("{} height", named.datum), code: None, metres_per_unit: unit, ..named };
                table::vertical_like(&changed).or(Some(changed))
            }
            (None, Some(unit)) if !are_one_number(map_unit, unit) => {
                Some(Vertical { name: "unknown".into(), code: None, datum: String::new(), metres_per_unit: unit })
            }
            (named, _) => named,
        };
        Some(name_of(map, heights))
    }

    fn horizontal(&self) -> Option<Horizontal> {
        let unit = self.unit(MAP_UNIT).or(self.double(MAP_UNIT_SIZE).filter(|size| *size > 0.0));
        let is_projected = self.short(MODEL).map_or(self.entry(PROJECTED_SYSTEM).is_some(), |model| model == 1);
        let mut map = match self.code(PROJECTED_SYSTEM) {
            Some(code) => table::horizontal(code)?,
            None if is_projected => self.by_parameters(unit)?,
            None => return table::horizontal(self.code(GEOGRAPHIC_SYSTEM)?),
        };
        if let (Coordinates::Projected { metres_per_unit, .. }, Some(unit)) = (&mut map.coordinates, unit)
            && !are_one_number(*metres_per_unit, unit)
        {
            *metres_per_unit = unit;
            map = Horizontal { name: format!("{}, in units of {unit:.4} m", map.name), code: None, area: None, ..map };
        }
        Some(map.code.is_none().then(|| table::horizontal_like(&map)).flatten().unwrap_or(map))
    }

    /// A map without a code. One that cannot be made out still has its unit.
    fn by_parameters(&self, unit: Option<f64>) -> Option<Horizontal> {
        // The code of a datum is mostly that of its geographic system plus 2000.
        let code = self.code(GEOGRAPHIC_SYSTEM).or_else(|| Some(Code(self.code(DATUM)?.0.checked_sub(2000)?)));
        let metres_per_unit = unit.unwrap_or(1.0);
        let placed =
            code.and_then(table::datum).and_then(|datum| Some((self.projection(&datum, metres_per_unit)?, datum)));
        let (coordinates, datum) = match placed {
            Some((projection, datum)) => {
                (Coordinates::Projected { projection, metres_per_unit, directions: Directions::EastNorth }, Some(datum))
            }
            None => (Coordinates::Local { metres_per_unit: unit? }, None),
        };
        Some(Horizontal {
            name: "unnamed".into(),
            code: None,
            datum,
            coordinates,
            has_northing_first: false,
            area: None,
        })
    }

    fn projection(&self, datum: &Datum, metres_per_unit: f64) -> Option<Projection> {
        // The zones of UTM have codes of their own, which run like those of its systems on WGS 84.
        if let Some(zone @ (16001..=16060 | 16101..=16160)) = self.short(CONVERSION)
            && let Coordinates::Projected { projection, .. } =
                table::horizontal(Code(u32::from(zone) + 16600))?.coordinates
        {
            return Some(projection);
        }
        let (_, method) = METHODS.iter().find(|(code, _)| Some(*code) == self.short(METHOD))?;
        let mut parameters = Parameters::default();
        for (name, keys) in PARAMETERS {
            if let Some(value) = keys.iter().find_map(|key| self.double(*key)) {
                parameters.set(name, |quantity| match quantity {
                    Quantity::Length => value * metres_per_unit,
                    _ => value,
                });
            }
        }
        Some(Projection::new(method, parameters, &datum.ellipsoid))
    }
}
