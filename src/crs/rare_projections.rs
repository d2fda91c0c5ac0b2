//! The projections of the EPSG's systems that `proj-core` lacks, by the formulas of IOGP's Guidance Note 7-2.
//!
//! Only the way onto the map is written out. Newton's method finds the way back.

use super::projection::{Method, Projection};
use super::system::Ellipsoid;

/// The step of the difference quotients, in degrees; and the error, in metres, at which the search stops.
const STEP: f64 = 1e-6;
const TOLERANCE: f64 = 1e-6;
const MOST_STEPS: usize = 50;

pub(super) struct RareProjection {
    projection: Projection,
    semi_major_axis: f64,
    eccentricity_squared: f64,
}

impl RareProjection {
    pub fn new(projection: &Projection, ellipsoid: &Ellipsoid) -> Option<Self> {
        let rare = Self {
            projection: projection.clone(),
            semi_major_axis: ellipsoid.semi_major_axis,
            eccentricity_squared: ellipsoid.eccentricity_squared(),
        };
        rare.project([projection.longitude, projection.latitude]).map(|_| rare)
    }

    /// From a longitude and a latitude to an easting and a northing.
    pub fn project(&self, [longitude, latitude]: [f64; 2]) -> Option<[f64; 2]> {
        let Projection { latitude: origin, scale, false_easting, false_northing, .. } = self.projection;
        let east = ((longitude - self.projection.longitude + 180.0).rem_euclid(360.0) - 180.0).to_radians();
        let (north, origin) = (latitude.to_radians(), origin.to_radians());
        let [x, y] = match self.projection.method {
            Method::Bonne => {
                let parallel = |latitude: f64| self.prime_vertical_radius(latitude) * latitude.cos();
                let apex = parallel(origin) / origin.sin();
                let radius = apex + self.meridian_arc(origin) - self.meridian_arc(north);
                let (sine, cosine) = (parallel(north) * east / radius).sin_cos();
                [radius * sine, apex - radius * cosine]
            }
            Method::CylindricalEqualArea => {
                let parallel = self.projection.parallels[0].to_radians();
                let radius = self.prime_vertical_radius(parallel) * parallel.cos();
                [radius * east, self.semi_major_axis.powi(2) * self.zone_area(north) / radius]
            }
            Method::HyperbolicCassini => self.hyperbolic_cassini(east, north, origin),
            Method::LambertNearConformal => {
                let arc = self.meridian_arc(north) - self.meridian_arc(origin);
                let up = scale
                    * (arc + arc.powi(3) / (6.0 * self.meridian_radius(origin) * self.prime_vertical_radius(origin)));
                let radius = scale * self.prime_vertical_radius(origin) / origin.tan() - up;
                let angle = east * origin.sin();
                [radius * angle.sin(), up + radius * angle.sin() * (angle / 2.0).tan()]
            }
            Method::NewZealand => new_zealand(east, north - origin).map(|share| share * self.semi_major_axis),
            Method::Orthographic => {
                let across = self.prime_vertical_radius(north);
                let (sine, cosine) = north.sin_cos();
                let bulge =
                    self.eccentricity_squared * (self.prime_vertical_radius(origin) * origin.sin() - across * sine);
                let x = across * cosine * east.sin();
                let y = across * (sine * origin.cos() - cosine * origin.sin() * east.cos()) + bulge * origin.cos();
                let (sine, cosine) = self.projection.azimuth.to_radians().sin_cos();
                [scale * (x * cosine - y * sine), scale * (x * sine + y * cosine)]
            }
            Method::TunisiaMining => {
                let [east, north] = [east, north - origin].map(|angle| angle.to_degrees() / 0.9);
                let grads_per_km = if north > 0.0 { 0.010_015 } else { 0.010_02 };
                [1000.0 * east / 0.012_185, 1000.0 * north / grads_per_km]
            }
            _ => return None,
        };
        Some([false_easting + x, false_northing + y])
    }

    pub fn unproject(&self, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        let mut place = [self.projection.longitude, self.projection.latitude];
        for _ in 0..MOST_STEPS {
            let here = self.project(place)?;
            let miss = [x - here[0], y - here[1]];
            if miss[0].hypot(miss[1]) < TOLERANCE {
                return Some(place).filter(|[_, latitude]| latitude.abs() <= 90.0);
            }
            let slope = |ahead: [f64; 2]| [(ahead[0] - here[0]) / STEP, (ahead[1] - here[1]) / STEP];
            let east = slope(self.project([place[0] + STEP, place[1]])?);
            let north = slope(self.project([place[0], place[1] + STEP])?);
            let determinant = east[0] * north[1] - east[1] * north[0];
            place[0] += (miss[0] * north[1] - miss[1] * north[0]) / determinant;
            place[1] += (east[0] * miss[1] - east[1] * miss[0]) / determinant;
        }
        None
    }

    fn hyperbolic_cassini(&self, east: f64, north: f64, origin: f64) -> [f64; 2] {
        let across = self.prime_vertical_radius(north);
        let a = east * north.cos();
        let t = north.tan().powi(2);
        let c = self.eccentricity_squared * north.cos().powi(2) / (1.0 - self.eccentricity_squared);
        let x = across * (a - t * a.powi(3) / 6.0 - (8.0 - t + 8.0 * c) * t * a.powi(5) / 120.0);
        let bend = across * north.tan() * (a * a / 2.0 + (5.0 - t + 6.0 * c) * a.powi(4) / 24.0);
        let y = self.meridian_arc(north) - self.meridian_arc(origin) + bend;
        [x, y - y.powi(3) / (6.0 * self.meridian_radius(north) * across)]
    }

    /// The radius of curvature across the meridian.
    fn prime_vertical_radius(&self, latitude: f64) -> f64 {
        self.semi_major_axis / (1.0 - self.eccentricity_squared * latitude.sin().powi(2)).sqrt()
    }

    /// The same along it.
    fn meridian_radius(&self, latitude: f64) -> f64 {
        self.prime_vertical_radius(latitude).powi(3) * (1.0 - self.eccentricity_squared) / self.semi_major_axis.powi(2)
    }

    /// The distance from the equator.
    fn meridian_arc(&self, latitude: f64) -> f64 {
        let [e2, e4, e6] = [1, 2, 3].map(|power| self.eccentricity_squared.powi(power));
        self.semi_major_axis
            * ((1.0 - e2 / 4.0 - 3.0 * e4 / 64.0 - 5.0 * e6 / 256.0) * latitude
                - (3.0 * e2 / 8.0 + 3.0 * e4 / 32.0 + 45.0 * e6 / 1024.0) * (2.0 * latitude).sin()
                + (15.0 * e4 / 256.0 + 45.0 * e6 / 1024.0) * (4.0 * latitude).sin()
                - 35.0 * e6 / 3072.0 * (6.0 * latitude).sin())
    }

    /// The area from the equator, for a radian of longitude and an axis of 1.
    fn zone_area(&self, latitude: f64) -> f64 {
        let (sine, e2) = (latitude.sin(), self.eccentricity_squared);
        let stretched = if e2 == 0.0 { sine } else { (e2.sqrt() * sine).atanh() / e2.sqrt() };
        (1.0 - e2) * (sine / (1.0 - e2 * sine * sine) + stretched) / 2.0
    }
}

/// Reilly's conformal polynomial, with the coefficients that Land Information New Zealand publishes.
fn new_zealand(east: f64, north: f64) -> [f64; 2] {
    const ISOMETRIC: [f64; 10] = [
        0.639_917_507_3,
        -0.135_879_761_3,
        0.063_294_409,
        -0.025_268_53,
        0.011_787_9,
        -0.005_516_1,
        0.002_690_6,
        -0.001_333,
        0.000_67,
        -0.000_34,
    ];
    const COMPLEX: [[f64; 2]; 6] = [
        [0.755_785_322_8, 0.0],
        [0.249_204_646, 0.003_371_507],
        [-0.001_541_739, 0.041_058_560],
        [-0.101_629_07, 0.017_276_09],
        [-0.266_234_89, -0.362_492_18],
        [-0.687_098_3, -1.165_196_7],
    ];
    // In hundreds of thousands of seconds.
    let north = north.to_degrees() * 0.036;
    let isometric = ISOMETRIC.iter().rev().fold(0.0, |sum, coefficient| (sum + coefficient) * north);
    let [y, x] = COMPLEX.iter().rev().fold([0.0; 2], |sum, coefficient| {
        let (real, imaginary) = (sum[0] + coefficient[0], sum[1] + coefficient[1]);
        [real * isometric - imaginary * east, real * east + imaginary * isometric]
    });
    [x, y]
}
