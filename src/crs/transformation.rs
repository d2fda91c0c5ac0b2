//! From coordinates in one reference system to those in another, in doubles.
//!
//! A point leaves its map for a longitude and a latitude, is shifted to the other datum, and goes onto the other map.

use proj_core::{CrsDef, DatumToWgs84, GeocentricCrsDef, GeographicCrsDef, LinearUnit, ProjectedCrsDef, Transform};

use super::Crs;
use super::datum_shift::DatumShift;
use super::projection::Method;
use super::rare_projections::RareProjection;
use super::system::{Coordinates, Datum, Directions, Ellipsoid, System, Units};
use crate::error::{Error, Result};

/// Heights keep their datum, and change only their unit.
pub(crate) struct Transformation {
    source: Chart,
    shift: DatumShift,
    target: Chart,
    /// For messages.
    source_label: String,
    target_label: String,
    /// What the result rests on.
    pub warnings: Vec<String>,
}

/// How the coordinates of a system stand to longitudes from Greenwich, latitudes and metres of height.
struct Chart {
    datum: Datum,
    units: Units,
    directions: Directions,
    mapping: Mapping,
}

enum Mapping {
    Geographic,
    /// A projection, or the way to the earth's centre.
    Library {
        onto: Box<Transform>,
        back: Box<Transform>,
        is_spatial: bool,
    },
    Rare(RareProjection),
}

pub(super) fn library_ellipsoid(ellipsoid: &Ellipsoid) -> Option<proj_core::Ellipsoid> {
    match ellipsoid.inverse_flattening {
        0.0 => proj_core::Ellipsoid::sphere(ellipsoid.semi_major_axis).ok(),
        inverse => proj_core::Ellipsoid::from_a_rf(ellipsoid.semi_major_axis, inverse).ok(),
    }
}

impl Chart {
    /// The error is the cause.
    fn new(system: &System) -> Result<Self, String> {
        let datum = system.horizontal.datum.clone().ok_or("it is a local grid, without a place on the globe")?;
        let ellipsoid = library_ellipsoid(&datum.ellipsoid).ok_or("its ellipsoid makes no sense")?;
        // On one datum the library has nothing to shift.
        let plain = proj_core::Datum::new(ellipsoid, DatumToWgs84::Identity).map_err(|cause| cause.to_string())?;
        let library = |map: CrsDef| {
            let globe = CrsDef::Geographic(GeographicCrsDef::new(0, plain.clone(), ""));
            let way = |from, to| Transform::from_crs_defs(from, to).map(Box::new).map_err(|cause| cause.to_string());
            let (onto, back) = (way(&globe, &map)?, way(&map, &globe)?);
            Ok::<_, String>(Mapping::Library { onto, back, is_spatial: map.is_geocentric() })
        };
        let (mapping, directions) = match &system.horizontal.coordinates {
            Coordinates::Projected { projection, directions, .. } => {
                let mapping = match projection.for_library() {
                    Some(method) => library(CrsDef::Projected(ProjectedCrsDef::new(
                        0,
                        plain.clone(),
                        method,
                        LinearUnit::metre(),
                        "",
                    )))?,
                    None => Mapping::Rare(
                        RareProjection::new(projection, &datum.ellipsoid)
                            .ok_or_else(|| format!("we lack its projection, {}", projection.method.name()))?,
                    ),
                };
                (mapping, *directions)
            }
            Coordinates::Geocentric => {
                (library(CrsDef::Geocentric(GeocentricCrsDef::new(0, 0, plain.clone(), "")))?, Directions::EastNorth)
            }
            _ => (Mapping::Geographic, Directions::EastNorth),
        };
        Ok(Self { datum, units: system.units(), directions, mapping })
    }

    fn to_globe(&self, [x, y, z]: [f64; 3]) -> Option<[f64; 3]> {
        let unit = self.units.degrees.unwrap_or(self.units.map);
        let [x, y] = self.directions.turn([x * unit, y * unit]);
        let z = z * self.units.height;
        let ([longitude, latitude], z) = match &self.mapping {
            Mapping::Geographic => ([x, y], z),
            Mapping::Library { back, is_spatial: true, .. } => {
                back.convert_3d((x, y, z)).map(|(x, y, z)| ([x, y], z)).ok()?
            }
            Mapping::Library { back, .. } => (back.convert((x, y)).ok()?.into(), z),
            Mapping::Rare(projection) => (projection.unproject([x, y])?, z),
        };
        (latitude.abs() <= 90.0 && longitude.abs() <= 540.0).then_some([
            longitude + self.datum.prime_meridian,
            latitude,
            z,
        ])
    }

    fn onto_map(&self, [longitude, latitude, z]: [f64; 3]) -> Option<[f64; 3]> {
        let longitude = longitude - self.datum.prime_meridian;
        let (position, z) = match &self.mapping {
            Mapping::Geographic => ([longitude, latitude], z),
            Mapping::Library { onto, is_spatial: true, .. } => {
                onto.convert_3d((wrapped(longitude), latitude, z)).map(|(x, y, z)| ([x, y], z)).ok()?
            }
            Mapping::Library { onto, .. } => (onto.convert((wrapped(longitude), latitude)).ok()?.into(), z),
            Mapping::Rare(projection) => (projection.project([longitude, latitude])?, z),
        };
        let [x, y] = self.directions.turn(position).map(|value| value / self.units.degrees.unwrap_or(self.units.map));
        Some([x, y, z / self.units.height]).filter(|point| point.iter().all(|value| value.abs() < 1e15))
    }
}

/// Both 180 and -180 stay, as they are the two edges of a map of the world.
fn wrapped(longitude: f64) -> f64 {
    if longitude.abs() <= 180.0 { longitude } else { (longitude + 180.0).rem_euclid(360.0) - 180.0 }
}

impl Transformation {
    /// `middle` is a point among the data, by which the datum shift is chosen.
    pub fn new(from: Crs, to: Crs, middle: Option<[f64; 3]>) -> Result<Self> {
        let mut warnings = Vec::new();
        let mut chart = |crs: Crs| {
            let system = crs.system().ok_or_else(|| "it is not known".to_string());
            let chart = system.and_then(|system| {
                warnings.extend(remark_on(&system));
                Chart::new(&system)
            });
            chart.map_err(|cause| Error::argument(format!("{} cannot be reprojected: {cause}", crs.label())))
        };
        let (source, target) = (chart(from)?, chart(to)?);
        let [longitude, latitude, _] = middle.and_then(|point| source.to_globe(point)).unwrap_or_default();
        let shift = DatumShift::new(&source.datum, &target.datum, [wrapped(longitude), latitude]);
        warnings.extend(middle.and_then(|_| shift.warning(&source.datum, &target.datum)));
        warnings.extend(
            from.different_heights(to)
                .map(|[old, new]| format!("heights are not shifted: they still count from {old}, and not from {new}")),
        );
        Ok(Self { source, shift, target, source_label: from.label(), target_label: to.label(), warnings })
    }

    pub fn apply(&self, position: [f64; 3]) -> Result<[f64; 3]> {
        let refuse = |label: &str, advice: &str| {
            Error::argument(format!("the point {:?} has no place in {label}{advice}", &position[..2]))
        };
        let advice =
            "; if the file names the wrong system or has the northing first, use --override-crs or --axis-order";
        let [longitude, latitude, z] =
            self.source.to_globe(position).ok_or_else(|| refuse(&self.source_label, advice))?;
        let shifted = self.shift.apply([wrapped(longitude), latitude]).ok();
        // A shift must not throw a point on the date line to the other edge of the map.
        let near = |shifted: f64| longitude + (shifted - longitude + 180.0).rem_euclid(360.0) - 180.0;
        shifted.and_then(|[x, y]| self.target.onto_map([near(x), y, z])).ok_or_else(|| refuse(&self.target_label, ""))
    }
}

fn remark_on(system: &System) -> Option<String> {
    let Coordinates::Projected { projection, .. } = &system.horizontal.coordinates else { return None };
    (projection.method == Method::LambertBelgium).then(|| {
        format!(
            "{} turns its map by 29 seconds, as the EPSG defines; PROJ does not, and is 750 m away",
            system.horizontal.name
        )
    })
}
