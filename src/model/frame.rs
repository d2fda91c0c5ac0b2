//! From small integers to real coordinates.

use num_integer::Integer;

use super::{Bounds, Point};
use crate::exact::{Decimal, LIMIT, power_of_ten};

/// A point as a count of steps from a frame's origin along each axis. Never negative.
pub(crate) type Offsets = [i128; 3];

/// Places offsets in the world: a coordinate is `(origin + step × offset) × 10^exponent`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Frame {
    pub exponent: i16,
    pub origin: [i128; 3],
    /// Positive.
    pub step: [i128; 3],
}

impl Default for Frame {
    fn default() -> Self {
        Self { exponent: 0, origin: [0; 3], step: [1; 3] }
    }
}

impl Frame {
    /// The mantissas of a point, if they are within the limit. All points of a geometry are.
    pub fn checked_mantissas(&self, offsets: Offsets) -> Option<[i128; 3]> {
        let mantissa = |axis: usize| {
            let value = self.step[axis].checked_mul(offsets[axis])?.checked_add(self.origin[axis])?;
            (value.unsigned_abs() < LIMIT).then_some(value)
        };
        Some([mantissa(0)?, mantissa(1)?, mantissa(2)?])
    }

    pub fn point(&self, offsets: Offsets) -> Point {
        Point(std::array::from_fn(|axis| {
            Decimal::new(self.step[axis].wrapping_mul(offsets[axis]).wrapping_add(self.origin[axis]), self.exponent)
        }))
    }

    pub fn bounds(&self, points: impl Iterator<Item = Offsets>) -> Option<Bounds> {
        Self::extremes(points).map(|[min, max]| Bounds { min: self.point(min), max: self.point(max) })
    }

    /// The least and the greatest offset along each axis.
    pub fn extremes(mut points: impl Iterator<Item = Offsets>) -> Option<[Offsets; 2]> {
        let mut extremes = [points.next()?; 2];
        for point in points {
            for (axis, value) in point.into_iter().enumerate() {
                extremes[0][axis] = extremes[0][axis].min(value);
                extremes[1][axis] = extremes[1][axis].max(value);
            }
        }
        Some(extremes)
    }

    /// The frame that has a point for its origin.
    pub fn at(Point(coordinates): Point) -> Option<Self> {
        let exponent = coordinates.iter().map(|coordinate| coordinate.exponent()).min()?;
        let [x, y, z] = coordinates.map(|coordinate| coordinate.mantissa_at(exponent));
        Some(Self { exponent, origin: [x?, y?, z?], step: [1; 3] })
    }

    /// The same with steps that are a power of ten shorter.
    pub fn refined(&self, digits: u32) -> Option<Self> {
        let [x, y, z] = self.origin.map(|mantissa| mantissa.checked_mul(10i128.pow(digits)));
        Some(Self { exponent: self.exponent.checked_sub(digits as i16)?, origin: [x?, y?, z?], step: self.step })
    }

    /// The nearest offsets of a point of another frame, which may be negative.
    pub fn nearest(&self, other: &Self, offsets: Offsets) -> Option<Offsets> {
        let exponent = self.exponent.min(other.exponent);
        let [self_scale, other_scale] = [self, other].map(|frame| power_of_ten((frame.exponent - exponent).into()));
        let mantissas = other.checked_mantissas(offsets)?;
        let along = |axis: usize| {
            let distance =
                mantissas[axis].checked_mul(other_scale?)?.checked_sub(self.origin[axis].checked_mul(self_scale?)?)?;
            let step = self.step[axis].checked_mul(self_scale?)?;
            Some(distance.checked_add(step / 2)?.div_euclid(step))
        };
        Some([along(0)?, along(1)?, along(2)?])
    }

    /// The length of a step along x.
    pub fn unit(&self) -> Decimal {
        Decimal::new(self.step[0], self.exponent)
    }

    /// The frame with one step for all axes, in which distances and angles are true, and the
    /// factors that take offsets there.
    pub fn isotropic(&self) -> (Self, [i128; 3]) {
        let [x, y, z] = self.step;
        if x == y && y == z {
            return (*self, [1; 3]);
        }
        let step = x.gcd(&y).gcd(&z);
        (Self { step: [step; 3], ..*self }, self.step.map(|axis_step| axis_step / step))
    }
}
