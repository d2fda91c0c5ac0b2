//! The one integer grid on which buildings and structures are fitted to a terrain.
//!
//! It is a unit of length and no index. That of the planar decomposition has no heights, and other digits for new points.

use crate::exact::{Decimal, Point2, power_of_ten};
use crate::model::{Bounds, Frame, Point};

/// A point on the grid.
pub(super) type Spot = [i128; 3];
pub(super) type Flat = Point2<i128>;

/// Places beyond those of any input, for corners that must be pulled apart where there is little room.
pub(super) const SPARE_PLACES: i16 = 3;

pub(super) fn flat([x, y, _]: Spot) -> Flat {
    [x, y]
}

/// The exponent of the last digit of new points: thousandths, or finer if the terrain's own step is, but
/// within what a double holds.
pub(super) fn last_place(step: Decimal, largest: f64) -> i16 {
    let place = |value: f64| value.log10().floor() as i16;
    place(step.to_f64()).min(-3).max(place(largest.max(1.0)) - 14)
}

#[derive(Clone, Copy)]
pub(super) struct Grid {
    exponent: i16,
    /// New points are multiples of these along each axis.
    pub units: Spot,
}

impl Grid {
    /// It holds the terrain and points of `finest` places within it. `None` if they need too many digits.
    pub fn new(frame: Frame, bounds: Bounds, finest: i16) -> Option<Self> {
        let largest = |axis: usize| bounds.min.0[axis].to_f64().abs().max(bounds.max.0[axis].to_f64().abs());
        let sizes = [largest(0).max(largest(1)), largest(0).max(largest(1)), largest(2)];
        let places: [i16; 3] =
            std::array::from_fn(|axis| last_place(Decimal::new(frame.step[axis], frame.exponent), sizes[axis]));
        let exponent = places.into_iter().fold(finest.min(frame.exponent), i16::min) - SPARE_PLACES;
        let [x, y, z] = places.map(|place| power_of_ten((place - exponent).into()));
        let grid = Self { exponent, units: [x?, y?, z?] };
        grid.spot(bounds.min).and(grid.spot(bounds.max)).map(|_| grid)
    }

    /// `None` if it is too far away, or too fine.
    pub fn steps(self, value: Decimal) -> Option<i128> {
        value.mantissa_at(self.exponent).filter(|steps| steps.unsigned_abs() < 1 << 122)
    }

    pub fn spot(self, Point([x, y, z]): Point) -> Option<Spot> {
        Some([self.steps(x)?, self.steps(y)?, self.steps(z)?])
    }

    pub fn point(self, spot: Spot) -> Point {
        Point(spot.map(|steps| Decimal::new(steps, self.exponent).trimmed()))
    }

    pub fn length(self, steps: i128) -> f64 {
        Decimal::new(steps, self.exponent).to_f64()
    }

    /// The coordinate of a new point that is nearest to a length.
    pub fn nearest(self, axis: usize, length: f64) -> i128 {
        ((length / self.length(self.units[axis])).round() as i128)
            .saturating_mul(self.units[axis])
            .clamp(-1 << 122, 1 << 122)
    }

    /// A place, for a message.
    pub fn name(self, [x, y]: Flat) -> String {
        format!("({}, {})", Decimal::new(x, self.exponent), Decimal::new(y, self.exponent))
    }
}
