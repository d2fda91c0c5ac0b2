//! The earth as WGS 84 has it.

use crate::exact::{dot, minus};

/// Its semi-major axis.
pub(crate) const RADIUS: f64 = 6_378_137.0;
pub(crate) const ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_14;

/// A local east-north-up frame: metres to the east, to the north and up from a place on the globe.
pub(crate) struct Horizon {
    /// The columns of the matrix that takes it to geocentric coordinates: those three directions, and the place.
    pub axes: [[f64; 3]; 4],
}

fn geocentric([longitude, latitude, height]: [f64; 3]) -> [f64; 3] {
    let ((sin_lon, cos_lon), (sin_lat, cos_lat)) = (longitude.to_radians().sin_cos(), latitude.to_radians().sin_cos());
    let radius = RADIUS / (1.0 - ECCENTRICITY_SQUARED * sin_lat * sin_lat).sqrt();
    [
        (radius + height) * cos_lat * cos_lon,
        (radius + height) * cos_lat * sin_lon,
        (radius * (1.0 - ECCENTRICITY_SQUARED) + height) * sin_lat,
    ]
}

impl Horizon {
    /// A place is a longitude, a latitude and a height.
    pub fn at(place: [f64; 3]) -> Self {
        let (sin_lon, cos_lon) = place[0].to_radians().sin_cos();
        let (sin_lat, cos_lat) = place[1].to_radians().sin_cos();
        let axes = [
            [-sin_lon, cos_lon, 0.0],
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
            geocentric(place),
        ];
        Self { axes }
    }

    pub fn local(&self, place: [f64; 3]) -> [f64; 3] {
        let way = minus(geocentric(place), self.axes[3]);
        std::array::from_fn(|axis| dot(way, self.axes[axis]))
    }
}
