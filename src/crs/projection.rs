//! Map projections: their names in each dialect, one form of their parameters, and that form as `proj-core` takes it.

use proj_core::ProjectionMethod;

use super::name::letters;
use super::system::{Ellipsoid, are_one_number};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Albers,
    AzimuthalEquidistant,
    Bonne,
    Cassini,
    ColombiaUrban,
    CylindricalEqualArea,
    EqualEarth,
    EquidistantCylindrical,
    Guam,
    HotineA,
    HotineB,
    HyperbolicCassini,
    Krovak,
    KrovakModified,
    Laborde,
    LambertAzimuthal,
    LambertAzimuthalSpherical,
    LambertBelgium,
    LambertConic,
    LambertConicB,
    LambertMichigan,
    LambertNearConformal,
    Mercator,
    NewZealand,
    ObliqueStereographic,
    Orthographic,
    PolarStereographic,
    PolarStereographicC,
    Polyconic,
    TransverseMercator,
    TunisiaMining,
    WebMercator,
    /// It has this name, and cannot be reprojected.
    Other(String),
}

/// The name in WKT 1, and then those of the EPSG, of Esri and of older writers.
const NAMES: [(Method, &str); 32] = [
    (
        Method::TransverseMercator,
        "Transverse_Mercator|Gauss_Kruger|Transverse Mercator (South Orientated)|Transverse Mercator 3D|Transverse_Mercator_Complex",
    ),
    (
        Method::LambertConic,
        "Lambert_Conformal_Conic_2SP|Lambert_Conformal_Conic_1SP|Lambert_Conformal_Conic|Lambert Conic Conformal (2SP)|Lambert Conic Conformal (1SP)|Lambert Conic Conformal (West Orientated)",
    ),
    (Method::Albers, "Albers_Conic_Equal_Area|Albers|Albers Equal Area"),
    (Method::AzimuthalEquidistant, "Azimuthal_Equidistant|Modified Azimuthal Equidistant"),
    (Method::Bonne, "Bonne|Bonne (South Orientated)"),
    (Method::Cassini, "Cassini_Soldner|Cassini"),
    (Method::ColombiaUrban, "Colombia_Urban|IGAC_Plano_Cartesiano"),
    (
        Method::CylindricalEqualArea,
        "Cylindrical_Equal_Area|Behrmann|Lambert Cylindrical Equal Area|Lambert Cylindrical Equal Area (Spherical)",
    ),
    (Method::EqualEarth, "Equal_Earth"),
    (Method::EquidistantCylindrical, "Equidistant_Cylindrical_Ellipsoidal|Equidistant Cylindrical"),
    (Method::Guam, "Guam_Projection"),
    (
        Method::HotineA,
        "Hotine_Oblique_Mercator|Hotine Oblique Mercator (variant A)|Hotine_Oblique_Mercator_Azimuth_Natural_Origin|Rectified_Skew_Orthomorphic_Natural_Origin",
    ),
    (
        Method::HotineB,
        "Hotine_Oblique_Mercator_Azimuth_Center|Hotine Oblique Mercator (variant B)|Rectified_Skew_Orthomorphic_Center|Oblique_Mercator|Swiss_Oblique_Cylindrical",
    ),
    (Method::HyperbolicCassini, "Hyperbolic_Cassini_Soldner"),
    (Method::Krovak, "Krovak|Krovak (North Orientated)"),
    (Method::KrovakModified, "Krovak_Modified|Krovak Modified (North Orientated)"),
    (Method::Laborde, "Laborde_Oblique_Mercator"),
    (Method::LambertAzimuthal, "Lambert_Azimuthal_Equal_Area"),
    (Method::LambertAzimuthalSpherical, "Lambert_Azimuthal_Equal_Area_Spherical"),
    (Method::LambertBelgium, "Lambert_Conformal_Conic_2SP_Belgium|Lambert Conic Conformal (2SP Belgium)"),
    (Method::LambertConicB, "Lambert_Conic_Conformal_1SP_variant_B"),
    (Method::LambertMichigan, "Lambert_Conic_Conformal_2SP_Michigan"),
    (Method::LambertNearConformal, "Lambert_Conic_Near_Conformal"),
    (Method::Mercator, "Mercator_1SP|Mercator_2SP|Mercator|Mercator (variant A)|Mercator (variant B)"),
    (Method::NewZealand, "New_Zealand_Map_Grid"),
    (Method::ObliqueStereographic, "Oblique_Stereographic|Double_Stereographic"),
    (Method::Orthographic, "Local_Orthographic|Orthographic|Local"),
    (
        Method::PolarStereographic,
        "Polar_Stereographic|Polar Stereographic (variant A)|Polar Stereographic (variant B)|Stereographic_North_Pole|Stereographic_South_Pole",
    ),
    (Method::PolarStereographicC, "Polar_Stereographic_Variant_C"),
    (Method::Polyconic, "Polyconic|American Polyconic"),
    (Method::TunisiaMining, "Tunisia_Mining_Grid|Tunisia Mapping Grid"),
    (Method::WebMercator, "Mercator_Auxiliary_Sphere|Popular Visualisation Pseudo Mercator"),
];

impl Method {
    fn named(name: &str) -> Self {
        let alphanumeric = |text: &'_ str| Vec::from_iter(text.bytes().filter(u8::is_ascii_alphanumeric));
        let wanted = alphanumeric(name);
        let is_wanted = |known: &str| known.len() >= wanted.len() && alphanumeric(known).eq_ignore_ascii_case(&wanted);
        let found = NAMES.iter().find(|(_, names)| names.split('|').any(is_wanted));
        found.map_or_else(|| Self::Other(name.into()), |(method, _)| method.clone())
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Other(name) => name,
            known => NAMES
                .iter()
                .find(|(method, _)| method == known)
                .and_then(|(_, names)| names.split('|').next())
                .unwrap_or(""),
        }
    }
}

/// What a parameter measures.
#[derive(Clone, Copy)]
pub(super) enum Quantity {
    Angle,
    Length,
    Ratio,
}

/// The parameters that a definition gives, in degrees and metres.
#[derive(Clone, Copy, Default)]
pub(super) struct Parameters {
    latitude: Option<f64>,
    longitude: Option<f64>,
    scale: Option<f64>,
    easting: Option<f64>,
    northing: Option<f64>,
    parallels: [Option<f64>; 2],
    azimuth: Option<f64>,
    grid_angle: Option<f64>,
    extra: Option<f64>,
}

impl Parameters {
    /// Sets one by its name in any dialect, or in the table. Others play no part in the methods that we know.
    pub fn set(&mut self, name: &str, value: impl FnOnce(Quantity) -> f64) {
        let name = letters(name);
        let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
        // Lambert's variant B has a natural origin and a false one. The natural one is its parallel.
        if name == "latitudeoffalseorigin" && self.latitude.is_some() {
            self.parallels[0] = self.latitude;
        }
        let (slot, quantity) = match name.as_str() {
            "p2" | "standardparallel2" | "latitudeof2ndstandardparallel" => (&mut self.parallels[1], Quantity::Angle),
            _ if name == "p1" || name.contains("standardparallel") && !starts(&["scale"]) => {
                (&mut self.parallels[0], Quantity::Angle)
            }
            _ if starts(&["lat", "centralparallel"]) => (&mut self.latitude, Quantity::Angle),
            _ if starts(&["lon", "centralmeridian"]) => (&mut self.longitude, Quantity::Angle),
            _ if name == "k" || starts(&["scalefactor"]) => (&mut self.scale, Quantity::Ratio),
            _ if name == "x" || name.contains("easting") => (&mut self.easting, Quantity::Length),
            _ if name == "y" || name.contains("northing") => (&mut self.northing, Quantity::Length),
            _ if starts(&["azimuth", "colatitude"]) => (&mut self.azimuth, Quantity::Angle),
            _ if starts(&["angle", "rectifiedgrid", "xyplanerotation"]) => (&mut self.grid_angle, Quantity::Angle),
            "extra" | "ellipsoidscalingfactor" => (&mut self.extra, Quantity::Ratio),
            "height" | "projectionplaneoriginheight" => (&mut self.extra, Quantity::Length),
            _ => return,
        };
        *slot = Some(value(quantity));
    }
}

/// A projection to eastings and northings, in one form however a dialect puts it. Angles are in degrees, longitudes
/// count from the datum's prime meridian, and lengths are in metres.
#[derive(Clone, Debug)]
pub(super) struct Projection {
    pub method: Method,
    pub latitude: f64,
    pub longitude: f64,
    pub scale: f64,
    pub false_easting: f64,
    pub false_northing: f64,
    /// Ascending. A method with one has it twice.
    pub parallels: [f64; 2],
    pub azimuth: f64,
    pub grid_angle: f64,
    /// The height of a Colombian city, or the factor by which Michigan enlarges the ellipsoid.
    pub extra: f64,
}

impl Projection {
    pub fn new(name: &str, given: Parameters, ellipsoid: &Ellipsoid) -> Self {
        let latitude = given.latitude.unwrap_or(0.0);
        let first = given.parallels[0].unwrap_or(latitude);
        let second = given.parallels[1].unwrap_or(first);
        let mut projection = Self {
            method: Method::named(name),
            latitude,
            longitude: given.longitude.unwrap_or(0.0),
            // Esri turns the axes to the west and the south with a negative scale.
            scale: given.scale.map_or(1.0, f64::abs),
            false_easting: given.easting.unwrap_or(0.0),
            false_northing: given.northing.unwrap_or(0.0),
            parallels: [first.min(second), first.max(second)],
            azimuth: given.azimuth.unwrap_or(0.0).rem_euclid(360.0),
            grid_angle: 0.0,
            extra: given.extra.unwrap_or(0.0),
        };
        // These methods give a false westing, or also a false southing.
        if name.contains("West") || name.contains("South") && name.contains("Orient") {
            projection.false_easting = 0.0 - projection.false_easting;
            if name.contains("South") {
                projection.false_northing = 0.0 - projection.false_northing;
            }
        }
        match &projection.method {
            Method::HotineA | Method::HotineB => {
                projection.grid_angle = given.grid_angle.unwrap_or(projection.azimuth).rem_euclid(360.0)
            }
            Method::Mercator => {
                let (sine, cosine) = first.to_radians().sin_cos();
                let at_parallel = cosine / (1.0 - ellipsoid.eccentricity_squared() * sine * sine).sqrt();
                projection.scale *= at_parallel;
                projection.latitude = 0.0;
                projection.parallels = [0.0; 2];
            }
            Method::PolarStereographic | Method::PolarStereographicC | Method::Bonne => projection.latitude = first,
            Method::Other(name) if letters(name) == "stereographic" && latitude.abs() == 90.0 => {
                projection.method = Method::PolarStereographic
            }
            _ => {}
        }
        projection
    }

    pub fn is(&self, other: &Self) -> bool {
        let numbers = |projection: &Self| {
            let [first, second] = projection.parallels;
            let angles =
                [projection.latitude, projection.longitude, first, second, projection.azimuth, projection.grid_angle];
            angles.into_iter().chain([
                projection.scale,
                projection.false_easting,
                projection.false_northing,
                projection.extra,
            ])
        };
        self.method == other.method && numbers(self).zip(numbers(other)).all(|(a, b)| are_one_number(a, b))
    }

    /// `None` for a method that `proj-core` lacks.
    pub fn for_library(&self) -> Option<ProjectionMethod> {
        use ProjectionMethod as Library;
        let Self { latitude: lat0, longitude: lon0, scale: k0, false_easting, false_northing, azimuth, .. } = *self;
        let [lat1, lat2] = self.parallels;
        let conic = |lon0| Library::LambertConformalConic { lon0, lat0, lat1, lat2, k0, false_easting, false_northing };
        Some(match self.method {
            Method::Albers => Library::AlbersEqualArea { lon0, lat0, lat1, lat2, false_easting, false_northing },
            Method::AzimuthalEquidistant => Library::AzimuthalEquidistant { lon0, lat0, false_easting, false_northing },
            Method::Cassini => Library::CassiniSoldner { lon0, lat0, false_easting, false_northing },
            Method::ColombiaUrban => {
                Library::ColombiaUrban { lon0, lat0, h0: self.extra, false_easting, false_northing }
            }
            Method::EqualEarth => Library::EqualEarth { lon0, false_easting, false_northing },
            Method::EquidistantCylindrical => {
                Library::EquidistantCylindrical { lon0, lat_ts: lat1, false_easting, false_northing }
            }
            Method::Guam => Library::GuamProjection { lon0, lat0, false_easting, false_northing },
            Method::HotineA | Method::HotineB => Library::HotineObliqueMercator {
                latc: lat0,
                lonc: lon0,
                azimuth,
                rectified_grid_angle: self.grid_angle,
                k0,
                false_easting,
                false_northing,
                variant_b: self.method == Method::HotineB,
            },
            Method::Krovak => Library::KrovakNorthOrientated {
                lon0,
                lat0,
                co_latitude_cone_axis: azimuth,
                lat_pseudo_standard_parallel: lat1,
                k0,
                false_easting,
                false_northing,
            },
            Method::KrovakModified => Library::KrovakModifiedNorthOrientated {
                lon0,
                lat0,
                co_latitude_cone_axis: azimuth,
                lat_pseudo_standard_parallel: lat1,
                k0,
                false_easting,
                false_northing,
            },
            Method::Laborde => {
                Library::LabordeObliqueMercator { lon0, lat0, azimuth, k0, false_easting, false_northing }
            }
            Method::LambertAzimuthal => {
                Library::LambertAzimuthalEqualArea { lon0, lat0, false_easting, false_northing }
            }
            Method::LambertAzimuthalSpherical => {
                Library::LambertAzimuthalEqualAreaSpherical { lon0, lat0, false_easting, false_northing }
            }
            Method::LambertBelgium => conic(lon0 + BELGIAN_TURN),
            Method::LambertConic => conic(lon0),
            Method::LambertConicB => Library::LambertConformalConic1SPVariantB {
                lon0,
                lat0: lat1,
                k0,
                lat_false_origin: lat0,
                false_easting,
                false_northing,
            },
            Method::LambertMichigan => Library::LambertConformalConicMichigan {
                lon0,
                lat0,
                lat1,
                lat2,
                ellipsoid_scaling_factor: self.extra,
                false_easting,
                false_northing,
            },
            Method::Mercator => Library::Mercator { lon0, lat_ts: 0.0, k0, false_easting, false_northing },
            Method::ObliqueStereographic => {
                Library::ObliqueStereographic { lon0, lat0, k0, false_easting, false_northing }
            }
            Method::PolarStereographic => {
                Library::PolarStereographic { lon0, lat_ts: lat0, k0, false_easting, false_northing }
            }
            Method::PolarStereographicC => Library::PolarStereographicVariantC {
                lon0,
                lat_ts: lat0,
                easting_false_origin: false_easting,
                northing_false_origin: false_northing,
            },
            Method::Polyconic => Library::AmericanPolyconic { lon0, lat0, false_easting, false_northing },
            Method::TransverseMercator => Library::TransverseMercator { lon0, lat0, k0, false_easting, false_northing },
            Method::WebMercator if [lon0, lat1, false_easting, false_northing] == [0.0; 4] => Library::WebMercator,
            _ => return None,
        })
    }
}

/// Belgium's variant turns the map by 29.2985 seconds, which is this much longitude on its cone.
const BELGIAN_TURN: f64 = 29.2985 / 3600.0 / 0.771_642_192_8;
