//! The earth as WGS 84 has it.

use crate::exact::{dot, minus};

/// Its semi-major axis.
pub(crate) const RADIUS: f64 = 6_378_137.0;
pub(crate) const ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_14;

/// Metres to the east, to the north and up from a place on the globe.
pub(crate) struct Horizon {
    /// Those three directions and the place, as the earth's centre has them.
    pub axes: [[f64; 3]; 4],
}

fn from_the_centre([longitude, latitude, height]: [f64; 3]) -> [f64; 3] {
    let ((east, meridian), (sine, cosine)) = (longitude.to_radians().sin_cos(), latitude.to_radians().sin_cos());
    let radius = RADIUS / (1.0 - ECCENTRICITY_SQUARED * sine * sine).sqrt();
    [
        (radius + height) * cosine * meridian,
        (radius + height) * cosine * east,
        (radius * (1.0 - ECCENTRICITY_SQUARED) + height) * sine,
    ]
}

impl Horizon {
    /// A place is a longitude, a latitude and a height.
    pub fn at(place: [f64; 3]) -> Self {
        let ((east, meridian), (sine, cosine)) = (place[0].to_radians().sin_cos(), place[1].to_radians().sin_cos());
        let axes = [
            [-east, meridian, 0.0],
            [-sine * meridian, -sine * east, cosine],
            [cosine * meridian, cosine * east, sine],
            from_the_centre(place),
        ];
        Self { axes }
    }

    pub fn local(&self, place: [f64; 3]) -> [f64; 3] {
        let way = minus(from_the_centre(place), self.axes[3]);
        std::array::from_fn(|axis| dot(way, self.axes[axis]))
    }
}
