//! Planes with integer coefficients, and the points where three of them meet. Cutting by such planes never
//! makes a number longer (Bernstein and Fussell).

use std::cmp::Ordering;

use bigdecimal::{Signed, ToPrimitive};
use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use super::determinant::{Determinant3, Estimate, Integer, Polynomial, Ring, estimate, sign};
use super::{Point3, dot, length, unit, view_along};

type Vector = Point3<i128>;

/// Planes through points of up to this many bits have coefficients in `i128`.
const NARROW_BITS: u32 = 40;
/// Covers the rounding of a sum of four products.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// Narrow wherever that fits, so that equal values are equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Coefficients {
    Narrow([i128; 4]),
    Wide(Box<[BigInt; 4]>),
}

impl Coefficients {
    pub(super) fn of(values: [BigInt; 4]) -> Self {
        match values.each_ref().map(|value| value.to_i128().filter(|narrow| narrow.unsigned_abs() < 1 << 125)) {
            [Some(a), Some(b), Some(c), Some(d)] => Self::Narrow([a, b, c, d]),
            _ => Self::Wide(values.into()),
        }
    }

    /// Divided by their greatest common divisor, and then negated if so asked. Not all may be 0.
    pub(super) fn reduced(&self, is_negated: bool) -> Self {
        let direction = if is_negated { -1 } else { 1 };
        let small =
            |values: &[i128; 4]| values.map(|value| i64::try_from(value).ok().filter(|narrow| *narrow != i64::MIN));
        match self {
            Self::Narrow(values) if let [Some(a), Some(b), Some(c), Some(d)] = small(values) => {
                let divisor = [a, b, c, d].into_iter().fold(0, common_divisor) * direction;
                Self::Narrow([a, b, c, d].map(|value| (value / divisor).into()))
            }
            Self::Narrow(values) => {
                let divisor = values.iter().copied().fold(0, common_divisor) * i128::from(direction);
                Self::Narrow(values.map(|value| value / divisor))
            }
            Self::Wide(values) => {
                let divisor = values.iter().rev().cloned().fold(BigInt::ZERO, wide_divisor) * direction;
                Self::of(values.each_ref().map(|value| value / &divisor))
            }
        }
    }

    pub(super) fn wide(&self) -> [BigInt; 4] {
        match self {
            Self::Narrow(values) => values.map(BigInt::from),
            Self::Wide(values) => (**values).clone(),
        }
    }
}

/// One of Euclid's steps first, as the binary method is slow on numbers of unlike size.
fn common_divisor<T: num_integer::Integer + Signed + Clone>(a: T, b: T) -> T {
    if a.is_zero() { b.abs() } else { (b % a.clone()).gcd(&a) }
}

/// Euclid's steps until a number is short, as the binary method takes a step for each bit.
fn wide_divisor(mut a: BigInt, mut b: BigInt) -> BigInt {
    while a.bits() > 126 {
        (a, b) = (b % &a, a);
    }
    match a.to_i128() {
        Some(short) if short != 0 => common_divisor(short, (b % a).to_i128().unwrap_or_default()).into(),
        _ => b.abs(),
    }
}

/// The points with `a x + b y + c z + d = 0`. Its front is where that is positive.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Plane {
    pub exact: Coefficients,
    /// Times a power of two that brings the normal near to length 1.
    near: [f64; 4],
}

/// A point, and how far it may be from that along each axis.
#[derive(Clone, Copy)]
pub(crate) struct NearPoint {
    pub position: [f64; 3],
    pub error: f64,
}

impl NearPoint {
    pub fn of(point: Vector) -> Self {
        let position = point.map(i128::approximate);
        Self { position, error: largest_magnitude(position) * 2.0 * f64::EPSILON }
    }
}

fn largest_magnitude(position: [f64; 3]) -> f64 {
    position.iter().fold(0.0, |most, coordinate| coordinate.abs().max(most))
}

fn supporting<T: Ring + Signed + Ord>([u, v]: [[T; 3]; 2], points: impl Iterator<Item = [T; 3]>, reach: T) -> [T; 4] {
    let [a, b, c] = [(1, 2), (2, 0), (0, 1)].map(|(i, j)| u[i].clone() * v[j].clone() - u[j].clone() * v[i].clone());
    let farthest = points.map(|[x, y, z]| a.clone() * x + b.clone() * y + c.clone() * z).max().unwrap_or_else(T::zero);
    let d = -(farthest + reach * (a.abs() + b.abs() + c.abs()));
    [a, b, c, d]
}

impl Plane {
    /// The plane with the normal `u × v` that just has behind it the cubes of half-side `reach` around
    /// some points. `None` if the directions are parallel.
    pub fn supporting(directions: [Vector; 2], points: &[Vector], reach: i128) -> Option<Self> {
        let all = directions
            .iter()
            .chain(points)
            .flatten()
            .fold(reach as u128, |all, component| all | component.unsigned_abs());
        let exact = if all < 1 << NARROW_BITS {
            Coefficients::Narrow(supporting(directions, points.iter().copied(), reach))
        } else {
            let wide = |vector: Vector| vector.map(BigInt::from);
            Coefficients::of(supporting(directions.map(wide), points.iter().copied().map(wide), reach.into()))
        };
        Self::new(exact)
    }

    pub(super) fn new(exact: Coefficients) -> Option<Self> {
        let values = match &exact {
            Coefficients::Narrow(values) => values.map(i128::approximate),
            Coefficients::Wide(values) => {
                let excess = values.iter().map(BigInt::bits).fold(0, u64::max).saturating_sub(1000);
                values.each_ref().map(|value| (value >> excess).to_f64().unwrap_or_default())
            }
        };
        let largest = values[0].abs().max(values[1].abs()).max(values[2].abs());
        let scale = f64::from_bits(largest.to_bits() & f64::INFINITY.to_bits()).recip();
        (largest > 0.0).then(|| Self { exact, near: values.map(|value| value * scale) })
    }

    /// The one form that all equal planes have, and whether that faces the other way.
    pub fn reduced(self) -> (Self, bool) {
        let is_flipped = self.near.iter().find(|value| **value != 0.0).is_some_and(|first| *first < 0.0);
        (Self::new(self.exact.reduced(is_flipped)).unwrap_or(self), is_flipped)
    }

    /// The same plane, facing the other way.
    pub fn reversed(&self) -> Self {
        let exact = match &self.exact {
            Coefficients::Narrow(values) => Coefficients::Narrow(values.map(|value| -value)),
            Coefficients::Wide(values) => Coefficients::Wide(values.each_ref().map(|value| -value).into()),
        };
        Self { exact, near: self.near.map(|value| -value) }
    }

    /// Of length 1.
    pub fn direction(&self) -> [f64; 3] {
        unit(self.normal())
    }

    /// How far a position is in front of it.
    pub fn distance(&self, position: [f64; 3]) -> f64 {
        (dot(self.normal(), position) + self.near[3]) / length(self.normal())
    }

    /// The two axes of a projection in which it is seen from the front.
    pub fn view(&self) -> [usize; 2] {
        view_along(self.normal())
    }

    /// Its signs are exact.
    pub fn normal(&self) -> [f64; 3] {
        [self.near[0], self.near[1], self.near[2]]
    }

    /// The side that a point is on, if doubles can tell.
    #[inline]
    pub fn likely_side(&self, NearPoint { position: [x, y, z], error }: &NearPoint) -> Option<Ordering> {
        let [a, b, c, d] = self.near;
        let value = a * x + b * y + c * z + d;
        let size = (a * x).abs() + (b * y).abs() + (c * z).abs() + d.abs();
        (value.abs() > size * ROUNDING + (a.abs() + b.abs() + c.abs()) * error * 1.01).then(|| value.total_cmp(&0.0))
    }

    pub fn side_of(&self, [x, y, z]: Vector) -> Ordering {
        match &self.exact {
            &Coefficients::Narrow([a, b, c, d]) => sign::<7, Affine, _>([a, b, c, d, x, y, z]),
            Coefficients::Wide(values) => {
                (&values[0] * x + &values[1] * y + &values[2] * z + &values[3]).cmp(&BigInt::ZERO)
            }
        }
    }

    /// Where three planes meet, which they must do in one point, and the sign of their normals' determinant.
    pub fn meeting(planes: [&Self; 3]) -> (NearPoint, Ordering) {
        fn with_column<T: Clone>(rows: &[[T; 4]; 3], replaced: usize) -> [T; 9] {
            std::array::from_fn(|index| rows[index / 3][if index % 3 == replaced { 3 } else { index % 3 }].clone())
        }
        let rows = planes.map(|plane| plane.near);
        let Estimate { value: volume, error: doubt } = estimate::<9, Determinant3>(with_column(&rows, 3));
        if volume.abs() > doubt * 1e9 {
            let parts = [0, 1, 2].map(|axis| estimate::<9, Determinant3>(with_column(&rows, axis)));
            let position = parts.map(|part| -part.value / volume);
            let errors = (0..3).map(|axis| {
                (parts[axis].error + position[axis].abs() * doubt) / volume.abs() + position[axis].abs() * ROUNDING
            });
            return (NearPoint { position, error: errors.fold(0.0, f64::max) * 1.01 }, volume.total_cmp(&0.0));
        }
        let rows = planes.map(|plane| plane.exact.wide());
        let [x, y, z, volume] =
            [0, 1, 2, 3].map(|axis| Determinant3::evaluate(with_column(&rows, axis)).to_f64().unwrap_or_default());
        let position = [x, y, z].map(|part| -part / volume);
        (NearPoint { position, error: largest_magnitude(position) * ROUNDING }, volume.total_cmp(&0.0))
    }

    /// The side of the point where three planes meet, given the sign that [`meeting`](Self::meeting) gave.
    pub fn side_of_meeting(&self, [p, q, r]: [&Self; 3], handedness: Ordering) -> Ordering {
        use Coefficients::Narrow;
        let side = match [&p.exact, &q.exact, &r.exact, &self.exact] {
            [Narrow(p), Narrow(q), Narrow(r), Narrow(s)] => {
                sign::<16, Determinant4, _>(std::array::from_fn(|index| [p, q, r, s][index / 4][index % 4]))
            }
            rows => {
                let rows = rows.map(Coefficients::wide);
                Determinant4::evaluate(std::array::from_fn(|index| rows[index / 4][index % 4].clone()))
                    .cmp(&BigInt::ZERO)
            }
        };
        if handedness.is_lt() { side.reverse() } else { side }
    }
}

struct Affine;

impl Polynomial<7> for Affine {
    #[inline]
    fn evaluate<T: Ring>([a, b, c, d, x, y, z]: [T; 7]) -> T {
        a * x + b * y + c * z + d
    }
}

struct Determinant4;

impl Polynomial<16> for Determinant4 {
    /// By the minors of the two upper and the two lower rows. A term has 8 roundings from its factors and 8 more.
    #[inline]
    fn evaluate<T: Ring>(values: [T; 16]) -> T {
        let minor = |row: usize, i: usize, j: usize| {
            values[row + i].clone() * values[row + 4 + j].clone()
                - values[row + j].clone() * values[row + 4 + i].clone()
        };
        let term = |[i, j, k, l]: [usize; 4]| minor(0, i, j) * minor(8, k, l);
        (term([0, 1, 2, 3]) + term([0, 2, 3, 1]) + term([0, 3, 1, 2]))
            + (term([1, 2, 0, 3]) + term([1, 3, 2, 0]) + term([2, 3, 0, 1]))
    }
}
