//! The one decimal grid that the features of a decomposition are put on.

use bigdecimal::{RoundingMode, ToPrimitive};

use super::Point;
use crate::exact::{DIGITS, Decimal, power_of_ten};
use crate::model::{Bounds, Frame, Lattice, Losses, Offsets};

/// The significant digits that survive a reader that uses doubles.
const DOUBLE_DIGITS: i16 = 15;

/// A coordinate is an integer times 10 to the exponent.
///
/// It is flat, and rounds what does not fit. The terrain's grid has heights and a unit for each axis, and refuses that.
#[derive(Clone, Copy)]
pub(crate) struct Grid {
    pub exponent: i16,
    /// The exponent of the last digit that a double keeps of the largest coordinate.
    double_exponent: i16,
}

impl Grid {
    /// The coarsest grid that has every point, or else the finest on which all fit [`DIGITS`] digits.
    pub fn holding(lattice: Option<Lattice>, bounds: Option<Bounds>) -> Self {
        let numbers = lattice.iter().flat_map(|lattice| lattice.anchor.0[..2].iter().chain(&lattice.spacing[..2]));
        let finest = numbers.filter_map(|number| last_digit(*number)).min().unwrap_or_default();
        let corners = bounds.iter().flat_map(|bounds| bounds.min.0[..2].iter().chain(&bounds.max.0[..2]));
        let digits =
            |number: &Decimal| Some(number.mantissa().unsigned_abs().checked_ilog10()? as i16 + 1 + number.exponent());
        let magnitude = corners.filter_map(digits).max().unwrap_or_default();
        Self { exponent: finest.max(magnitude - DIGITS as i16), double_exponent: magnitude - DOUBLE_DIGITS }
    }

    /// The same for a result within a box, whose new points keep the digits that they can there.
    pub fn for_result_within(self, bounds: Option<Bounds>) -> Self {
        let finest = self.double_exponent + DOUBLE_DIGITS + 1 - DIGITS as i16;
        Self { double_exponent: Self::holding(None, bounds).double_exponent.max(finest), ..self }
    }

    /// The same with room for new points, and for the corners of the squares around them.
    pub fn with_new_points(self) -> Self {
        Self { exponent: self.exponent.min(self.double_exponent - 1), ..self }
    }

    /// How many steps apart new points are, so that they survive a reader that uses doubles.
    pub fn unit_of_new_points(self) -> i128 {
        power_of_ten((self.double_exponent - self.exponent).into()).unwrap_or(1)
    }

    /// Two points between which all of a box lies, even after rounding.
    pub fn corners_around(self, bounds: Bounds) -> [Point; 2] {
        [(bounds.min, RoundingMode::Floor), (bounds.max, RoundingMode::Ceiling)].map(|(corner, rounding)| {
            let on_grid = |axis: usize| corner.0[axis].to_big().with_scale_round((-self.exponent).into(), rounding);
            [0, 1].map(|axis| on_grid(axis).into_bigint_and_scale().0.to_i128().unwrap_or_default())
        })
    }

    pub fn frame(self, origin: Point) -> Frame {
        Frame { exponent: self.exponent, origin: [origin[0], origin[1], 0], step: [1; 3] }
    }

    pub fn step(self) -> f64 {
        Decimal::new(1, self.exponent).to_f64()
    }

    /// The way from a geometry's offsets onto the grid.
    #[inline]
    pub fn projection(self, frame: Frame) -> Projection {
        let on_grid = |mantissa: i128| match power_of_ten((self.exponent - frame.exponent).into()) {
            Some(1) => Some(mantissa),
            Some(divisor @ 2..) => (mantissa % divisor == 0).then(|| mantissa / divisor),
            _ => Decimal::new(mantissa, frame.exponent).mantissa_at(self.exponent),
        };
        let flat = |[x, y, _]: [i128; 3]| Some([on_grid(x)?, on_grid(y)?]);
        let linear = flat(frame.origin).and_then(|origin| Some(Linear { origin, step: flat(frame.step)? }));
        Projection { linear, frame, exponent: self.exponent }
    }
}

/// The exponent of the last digit that is not 0.
fn last_digit(number: Decimal) -> Option<i16> {
    let zeros =
        (1..=38).take_while(|&zeros| power_of_ten(zeros).is_some_and(|power| number.mantissa() % power == 0)).count();
    (number.mantissa() != 0).then(|| number.exponent() + zeros as i16)
}

/// A frame in the steps of a grid.
#[derive(Clone, Copy)]
struct Linear {
    origin: Point,
    step: Point,
}

pub(crate) struct Projection {
    /// `None` if the frame is finer than the grid, so that points must be rounded.
    linear: Option<Linear>,
    frame: Frame,
    exponent: i16,
}

impl Projection {
    #[inline]
    pub fn apply(&self, offsets: Offsets, losses: &mut Losses) -> Point {
        match self.linear {
            Some(Linear { origin, step }) => {
                [0, 1].map(|axis| origin[axis].wrapping_add(step[axis].wrapping_mul(offsets[axis])))
            }
            None => self.round(offsets, losses),
        }
    }

    #[cold]
    fn round(&self, offsets: Offsets, losses: &mut Losses) -> Point {
        [0, 1].map(|axis| {
            let exact = self.frame.point(offsets).0[axis].to_big();
            let rounded =
                exact.with_scale_round((-self.exponent).into(), RoundingMode::HalfEven).into_bigint_and_scale().0;
            let mantissa = rounded.to_i128().unwrap_or_default();
            losses.round(&exact, Decimal::new(mantissa, self.exponent));
            mantissa
        })
    }
}
