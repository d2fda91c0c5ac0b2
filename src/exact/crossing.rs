//! Points in the plane that are integers, or where two segments between integers cross.
//!
//! This is a second rational point beside [`RationalPoint`](super::RationalPoint), because a sweep makes many crossings
//! and mostly compares them by their whole parts. So its fractions are never reduced. With coordinates of 20 to 80 bits
//! a crossing takes 0.5 to 1.6 µs to make; as a `RationalPoint` it takes 2 to 6 times as long, and as two of
//! num-rational's `BigRational` 8 to 10 times.

use std::cmp::Ordering;

use bigdecimal::ToPrimitive;
use num_bigint::BigInt;
use num_integer::Integer;

use super::{FlatCoordinate, Point2, turn};

type Point = Point2<i128>;

/// An exact point. They are ordered by x, and then by y.
#[derive(Clone)]
pub(crate) struct Position {
    /// Rounded down.
    pub floor: Point,
    /// The fractional part, unless that is zero along both axes.
    rest: Option<Box<Rest>>,
}

/// Two fractions from 0 to below 1, with one positive denominator.
#[derive(Clone)]
struct Rest {
    numerators: [BigInt; 2],
    denominator: BigInt,
}

fn cross(u: Point, v: Point) -> BigInt {
    BigInt::from(u[0]) * v[1] - BigInt::from(u[1]) * v[0]
}

fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

impl Position {
    pub fn of(point: Point) -> Self {
        Self { floor: point, rest: None }
    }

    /// How far along the first of two crossing segments they cross, from 0 to 1, as a fraction with
    /// a positive denominator (Romanschek, Clemen and Huhnt 2021, equation 9).
    pub fn along([a, b]: [Point; 2], [c, d]: [Point; 2]) -> [BigInt; 2] {
        let [numerator, denominator] = [c, b].map(|point| cross(minus(d, c), minus(point, a)));
        if denominator < BigInt::ZERO { [-numerator, -denominator] } else { [numerator, denominator] }
    }

    /// Where two segments cross.
    pub fn crossing(first @ [a, b]: [Point; 2], second: [Point; 2]) -> Self {
        let [numerator, denominator] = Self::along(first, second);
        debug_assert!(denominator > BigInt::ZERO, "segments that cross are not parallel");
        let [(x, x_rest), (y, y_rest)] = minus(b, a).map(|step| (&numerator * step).div_mod_floor(&denominator));
        let floor = [a[0] + x.to_i128().unwrap_or_default(), a[1] + y.to_i128().unwrap_or_default()];
        let is_whole = x_rest == BigInt::ZERO && y_rest == BigInt::ZERO;
        Self { floor, rest: (!is_whole).then(|| Box::new(Rest { numerators: [x_rest, y_rest], denominator })) }
    }

    #[inline]
    pub fn is_whole(&self) -> bool {
        self.rest.is_none()
    }

    /// `Greater` if it lies left of the line from `from` to `to`.
    #[inline]
    pub fn side_of(&self, from: Point, to: Point) -> Ordering {
        match &self.rest {
            None => i128::orient(from, to, self.floor),
            Some(rest) => self.side_with(rest, from, to),
        }
    }

    fn side_with(&self, rest: &Rest, from: Point, to: Point) -> Ordering {
        // It lies in a unit square, which most lines miss.
        let direction = minus(to, from);
        let [x, y] = minus(self.floor, from);
        let corners = [[x, y], [x + 1, y], [x, y + 1], [x + 1, y + 1]].map(|corner| turn(direction, corner));
        if corners[0].is_ne() && corners == [corners[0]; 4] {
            return corners[0];
        }
        let of_rest = &rest.numerators[1] * direction[0] - &rest.numerators[0] * direction[1];
        (cross(direction, [x, y]) * &rest.denominator + of_rest).cmp(&BigInt::ZERO)
    }

    /// `Greater` if the way through three positions turns left.
    pub fn turn([a, b, c]: [&Self; 3]) -> Ordering {
        match [a, b, c].map(Self::is_whole) {
            [true, true, _] => c.side_of(a.floor, b.floor),
            [_, true, true] => a.side_of(b.floor, c.floor),
            [true, _, true] => b.side_of(c.floor, a.floor),
            _ => {
                let [a, b, c] = [a, b, c].map(Self::homogeneous);
                let minor = |i: usize, j: usize| &b[i] * &c[j] - &b[j] * &c[i];
                (&a[0] * minor(1, 2) + &a[1] * minor(2, 0) + &a[2] * minor(0, 1)).cmp(&BigInt::ZERO)
            }
        }
    }

    /// Its coordinates times a positive denominator, and that.
    fn homogeneous(&self) -> [BigInt; 3] {
        let Some(rest) = &self.rest else { return [self.floor[0], self.floor[1], 1].map(BigInt::from) };
        let [x, y] = [0, 1].map(|axis| &rest.denominator * self.floor[axis] + &rest.numerators[axis]);
        [x, y, rest.denominator.clone()]
    }

    /// The nearest point whose coordinates are multiples of `unit`.
    pub fn rounded(&self, unit: i128) -> Point {
        std::array::from_fn(|axis| {
            let is_upper_half = self.rest.as_ref().is_some_and(|rest| &rest.numerators[axis] * 2 >= rest.denominator);
            (2 * self.floor[axis] + i128::from(is_upper_half) + unit).div_euclid(2 * unit) * unit
        })
    }

    /// About how far it is from another.
    pub fn distance(&self, other: &Self) -> f64 {
        let rest = |position: &Self, axis: usize| {
            position
                .rest
                .as_ref()
                .and_then(|rest| Some(rest.numerators[axis].to_f64()? / rest.denominator.to_f64()?))
                .unwrap_or(0.0)
        };
        let step = |axis: usize| {
            super::determinant::Integer::approximate(self.floor[axis] - other.floor[axis]) + rest(self, axis)
                - rest(other, axis)
        };
        (step(0).powi(2) + step(1).powi(2)).sqrt()
    }

    #[inline]
    pub fn compare_along(&self, other: &Self, axis: usize) -> Ordering {
        self.floor[axis].cmp(&other.floor[axis]).then_with(|| match (&self.rest, &other.rest) {
            (None, None) => Ordering::Equal,
            (Some(left), None) => left.numerators[axis].cmp(&BigInt::ZERO),
            (None, Some(right)) => BigInt::ZERO.cmp(&right.numerators[axis]),
            (Some(left), Some(right)) => {
                (&left.numerators[axis] * &right.denominator).cmp(&(&right.numerators[axis] * &left.denominator))
            }
        })
    }
}

impl Ord for Position {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.compare_along(other, 0).then_with(|| self.compare_along(other, 1))
    }
}

impl PartialOrd for Position {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Position {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Position {}
