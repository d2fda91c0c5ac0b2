//! Numbers without rounding: decimals, and the signs of determinants on integer points.

mod crossing;
mod decimal;
mod determinant;
mod flat;
mod plane;
mod rational;
mod spatial;

pub(crate) use crossing::Position;
pub(crate) use decimal::{DIGITS, LIMIT, power_of_ten};
pub use decimal::{Decimal, ParseDecimalError};
pub(crate) use flat::{FlatCoordinate, Point2, crossing_share, doubles_may_cross, in_circle, side_of_ring, turn};
pub(crate) use plane::{Coefficients, NearPoint, Plane};
pub(crate) use rational::{RationalPoint, Rounded};
pub(crate) use spatial::{
    Coordinate, NARROW_BITS, Point3, cross, dominant_axis, dot, drop_axis, length, minus, plus, tidy, unit, view_along,
};
