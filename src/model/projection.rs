//! From one reference system to another.

use proj4rs::Proj;

use super::metric::{ECCENTRICITY, RADIUS};
use super::{Crs, Frame, Point, Shape};
use crate::error::{Error, Result};
use crate::exact::{Decimal, dot, minus};

/// Heights keep their datum, and change only their unit.
pub(crate) struct Projection {
    systems: [Proj; 2],
    pub target: String,
    height_factor: f64,
    /// Results are rounded to its steps, which are about a tenth of a millimetre.
    pub grid: Frame,
}

impl Projection {
    pub fn new(from: Option<&str>, to: &str) -> Result<Self> {
        let from = from.ok_or_else(|| {
            Error::argument("the layer has no reference system to reproject from; name it with --crs")
        })?;
        let target = Crs::named(to)?;
        let system = |crs: Crs| {
            let definition = crs
                .proj4()
                .filter(|_| !crs.is_in_grads())
                .ok_or("it has no EPSG code that is known, or is in grads".into());
            let system = definition.and_then(|own| Proj::from_proj_string(own).map_err(|cause| cause.to_string()));
            system.map_err(|cause| Error::argument(format!("{} cannot be reprojected: {cause}", crs.label())))
        };
        let systems = [system(Crs(from))?, system(Crs(&target))?];
        let grid = if systems[1].is_latlong() {
            Frame { exponent: -9, step: [1, 1, 100_000], ..Frame::default() }
        } else {
            Frame { exponent: -4, ..Frame::default() }
        };
        Ok(Self { height_factor: Crs(from).units().1 / Crs(&target).units().1, systems, target, grid })
    }

    pub fn apply(&self, position @ [x, y, z]: [f64; 3]) -> Result<[f64; 3]> {
        let [from, to] = &self.systems;
        let is_spatial = from.is_geocent() || to.is_geocent();
        let (x, y) = if from.is_latlong() { (x.to_radians(), y.to_radians()) } else { (x, y) };
        let mut point = (x, y, if is_spatial { z * self.height_factor / from.vto_meter() } else { 0.0 });
        let outcome = proj4rs::transform::transform(from, to, &mut point).map_err(|cause| cause.to_string());
        let (x, y) = if to.is_latlong() { (point.0.to_degrees(), point.1.to_degrees()) } else { (point.0, point.1) };
        let result = [x, y, if is_spatial { point.2 } else { z * self.height_factor }];
        let outcome = outcome
            .and_then(|()| result.iter().all(|own| own.abs() < 1e15).then_some(result).ok_or("it lies outside".into()));
        outcome.map_err(|cause| {
            Error::argument(format!("the point {position:?} has no place in {}: {cause}", Crs(&self.target).label()))
        })
    }

    fn offsets(&self, point: Point) -> Result<[i128; 3]> {
        let (position, step) = (self.apply(point.to_f64())?, |axis: usize| {
            Decimal::new(self.grid.step[axis], self.grid.exponent).to_f64()
        });
        Ok(std::array::from_fn(|axis| (position[axis] / step(axis)).round() as i128))
    }

    pub fn point(&self, point: Point) -> Result<Point> {
        Ok(self.grid.point(self.offsets(point)?))
    }

    pub fn shape(&self, shape: &mut Shape) -> Result<()> {
        for index in 0..shape.points.len() {
            shape.points.set(index, self.offsets(shape.frame.point(shape.points.get(index)))?);
        }
        shape.frame = shape.start_at_zero(self.grid).expect("its numbers have under 25 digits");
        Ok(())
    }

    /// The matrix of an instance that does the same as another did.
    pub fn matrix(&self, matrix: [Decimal; 16], anchor: Point) -> Result<[Decimal; 16]> {
        let (anchor, step) = (anchor.to_f64(), if self.systems[0].is_latlong() { [1e-5, 1e-5, 1.0] } else { [1.0; 3] });
        let slope = |axis: usize| {
            let ahead =
                self.apply(std::array::from_fn(|own| anchor[own] + if own == axis { step[axis] } else { 0.0 }))?;
            Ok::<_, Error>(minus(ahead, self.apply(anchor)?).map(|own| own / step[axis]))
        };
        let slopes = [slope(0)?, slope(1)?, slope(2)?];
        Ok(std::array::from_fn(|index| {
            let sum =
                |row: usize| (0..3).map(|own| slopes[own][row] * matrix[4 * own + index % 4].to_f64()).sum::<f64>();
            if index < 12 { format!("{:.7e}", sum(index / 4)).parse().unwrap_or_default() } else { matrix[index] }
        }))
    }
}

/// Metres to the east, to the north and up from a place on the globe.
pub(crate) struct Horizon {
    /// Those three directions and the place, as the earth's centre has them.
    pub axes: [[f64; 3]; 4],
}

fn from_the_centre([longitude, latitude, height]: [f64; 3]) -> [f64; 3] {
    let ((east, meridian), (sine, cosine)) = (longitude.to_radians().sin_cos(), latitude.to_radians().sin_cos());
    let radius = RADIUS / (1.0 - ECCENTRICITY * sine * sine).sqrt();
    [
        (radius + height) * cosine * meridian,
        (radius + height) * cosine * east,
        (radius * (1.0 - ECCENTRICITY) + height) * sine,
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
