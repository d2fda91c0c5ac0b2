//! From the units of a layer to metres.

use super::{Bounds, Frame, Point, Shape};
use crate::crs::{Crs, ECCENTRICITY_SQUARED, RADIUS, Units};
use crate::exact::{Decimal, power_of_ten};

/// The metres in a unit along each axis. They are decimals, so what touches in the layer does in metres, exactly.
/// Degrees are as long as at the middle of the layer.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Metric([Decimal; 3]);

fn with_digits(value: f64, digits: usize) -> Decimal {
    format!("{value:.*e}", digits - 1).parse().unwrap_or_default()
}

/// The least and the greatest latitude of a layer, in radians.
pub(super) struct Latitudes {
    south: f64,
    north: f64,
    /// The axis that holds them. A store of release 0.1 may have them first.
    pub axis: usize,
}

/// `None` unless the box can be in degrees.
pub(super) fn latitudes(units: Units, bounds: Option<Bounds>) -> Option<Latitudes> {
    let (degrees, bounds) = (units.degrees?, bounds?);
    let [low, high] = [bounds.min, bounds.max].map(|corner| corner.to_f64().map(|angle| angle * degrees));
    let fits = |axis: usize, most: f64| -most <= low[axis] && high[axis] <= most;
    let axis = [1, 0].into_iter().find(|axis| fits(*axis, 90.0) && fits(1 - axis, 360.0))?;
    Some(Latitudes { south: low[axis].to_radians(), north: high[axis].to_radians(), axis })
}

impl Metric {
    /// For metres, and for a layer whose units are not known.
    pub const NONE: Self = Self([Decimal::new(1, 0); 3]);

    pub fn of(crs: Option<Crs>, bounds: Option<Bounds>) -> Self {
        let units = crs.map_or(Units::METRES, Crs::units);
        let Units { degrees, map, height } = units;
        let Some(Latitudes { south, north, axis }) = latitudes(units, bounds) else {
            let is_plain = degrees.is_some() || units == Units::METRES;
            return if is_plain { Self::NONE } else { Self([map, map, height].map(|metres| with_digits(metres, 9))) };
        };
        // The length of a degree follows from the radii of curvature, across the meridian and along it.
        let (sine, cosine) = south.midpoint(north).sin_cos();
        let across = (RADIUS / (1.0 - ECCENTRICITY_SQUARED * sine * sine).sqrt()).to_radians() * degrees.unwrap_or(1.0);
        let mut factors = [(across * cosine).max(1.0); 2];
        factors[axis] = across * (1.0 - ECCENTRICITY_SQUARED) / (1.0 - ECCENTRICITY_SQUARED * sine * sine);
        Self([with_digits(factors[0], 6), with_digits(factors[1], 6), with_digits(height, 9)])
    }

    /// Whether a degree at an end of a layer differs by over 1% from one at its middle.
    pub fn is_stretched(crs: Option<Crs>, bounds: Option<Bounds>) -> bool {
        let span = crs.and_then(|crs| latitudes(crs.units(), bounds));
        span.is_some_and(|Latitudes { south, north, .. }| {
            [south, north].iter().any(|latitude| (latitude.cos() / south.midpoint(north).cos() - 1.0).abs() > 0.01)
        })
    }

    /// Whether it has one unit for all axes.
    pub fn is_even(self) -> bool {
        self.0 == [self.0[0]; 3]
    }

    /// Nobody draws a template in degrees.
    pub fn of_templates(self) -> Self {
        Self([self.0[2]; 3])
    }

    pub fn factors(self) -> [f64; 3] {
        self.0.map(Decimal::to_f64)
    }

    pub fn apply(self, position: [f64; 3]) -> [f64; 3] {
        std::array::from_fn(|axis| position[axis] * self.factors()[axis])
    }

    pub fn back_near(self, position: [f64; 3]) -> [f64; 3] {
        std::array::from_fn(|axis| position[axis] / self.factors()[axis])
    }

    /// To 15 digits.
    pub fn back(self, point: Point) -> Point {
        if self == Self::NONE {
            point
        } else {
            Point(self.back_near(point.to_f64()).map(|coordinate| with_digits(coordinate, 15)))
        }
    }

    /// The frame that puts the same offsets in metres. One of over 25 digits may have to stay as it is.
    #[inline]
    pub fn frame(self, frame: Frame) -> Frame {
        let stretched = || {
            let exponent = self.0.iter().map(|factor| factor.exponent()).min()?;
            let times = |values: [i128; 3], axis: usize| {
                values[axis]
                    .checked_mul(self.0[axis].mantissa_at(exponent)?)
                    .filter(|product| product.unsigned_abs() < 1 << 120)
            };
            let [origin, step] = [frame.origin, frame.step]
                .map(|mantissas| Some([times(mantissas, 0)?, times(mantissas, 1)?, times(mantissas, 2)?]));
            Some(Frame { exponent: frame.exponent.checked_add(exponent)?, origin: origin?, step: step? })
        };
        (self != Self::NONE).then(stretched).flatten().unwrap_or(frame)
    }

    /// Takes a shape in metres back to a frame of the layer, with finer steps for new points.
    pub fn restore(self, shape: &mut Shape, layer_frame: Frame) -> Option<()> {
        let digits = |axis: usize| {
            let step = Decimal::new(layer_frame.step[axis], layer_frame.exponent).to_f64() * self.factors()[axis];
            (step * 1e5).log10().ceil().clamp(0.0, 12.0) as u32
        };
        let most = (0..3).map(digits).max()?;
        let mut finer = layer_frame.refined(most)?;
        finer.step =
            [0, 1, 2].map(|axis| layer_frame.step[axis] * power_of_ten((most - digits(axis)) as i32).unwrap_or(1));
        for index in 0..shape.points.len() {
            shape.points.set(index, self.frame(finer).nearest(&shape.frame, shape.points.get(index))?);
        }
        shape.frame = shape.start_at_zero(finer)?;
        Some(())
    }
}
