//! Predicates on integer points in the plane.

use std::cmp::Ordering;
use std::fmt::Debug;
use std::ops::{Add, Mul, Sub};

use ethnum::I256;

use super::determinant::{Determinant2, Integer, Lifted, sign};

pub(crate) type Point2<F> = [F; 2];

/// An integer type for points in the plane. Differences must fit the type.
pub(crate) trait FlatCoordinate:
    Integer + Ord + Debug + Default + From<i64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    /// `Greater` if `c` lies left of the line from `a` to `b`, `Equal` if on it.
    fn orient(a: Point2<Self>, b: Point2<Self>, c: Point2<Self>) -> Ordering;
}

impl FlatCoordinate for i64 {
    #[inline]
    fn orient(a: Point2<i64>, b: Point2<i64>, c: Point2<i64>) -> Ordering {
        let product = |x: i64, y: i64| i128::from(x) * i128::from(y);
        product(b[0] - a[0], c[1] - a[1]).cmp(&product(b[1] - a[1], c[0] - a[0]))
    }
}

impl FlatCoordinate for i128 {
    #[inline]
    fn orient(a: Point2<i128>, b: Point2<i128>, c: Point2<i128>) -> Ordering {
        turn([b[0] - a[0], b[1] - a[1]], [c[0] - a[0], c[1] - a[1]])
    }
}

/// `Greater` if the direction `v` lies left of the direction `u`.
#[inline]
pub(crate) fn turn(u: Point2<i128>, v: Point2<i128>) -> Ordering {
    let narrow = |value: i128| i128::from(value as i64);
    if (narrow(u[0]) ^ u[0]) | (narrow(u[1]) ^ u[1]) | (narrow(v[0]) ^ v[0]) | (narrow(v[1]) ^ v[1]) == 0 {
        return (narrow(u[0]) * narrow(v[1])).cmp(&(narrow(u[1]) * narrow(v[0])));
    }
    wide_turn(u, v)
}

#[inline(never)]
fn wide_turn(u: Point2<i128>, v: Point2<i128>) -> Ordering {
    // The commonest cases on a shared border are also those that doubles cannot decide.
    if u == v || v == [0, 0] {
        return Ordering::Equal;
    }
    sign::<4, Determinant2, _>([u[0], u[1], v[0], v[1]])
}

impl FlatCoordinate for I256 {
    fn orient(a: Point2<I256>, b: Point2<I256>, c: Point2<I256>) -> Ordering {
        sign::<4, Determinant2, _>([b[0] - a[0], b[1] - a[1], c[0] - a[0], c[1] - a[1]])
    }
}

/// `Greater` if `d` lies inside the circle through the counter-clockwise `a`, `b` and `c`.
#[inline]
pub(crate) fn in_circle<F: FlatCoordinate>([a, b, c]: [Point2<F>; 3], d: Point2<F>) -> Ordering {
    sign::<6, Lifted, _>([a[0] - d[0], a[1] - d[1], b[0] - d[0], b[1] - d[1], c[0] - d[0], c[1] - d[1]])
}

/// `Greater` if a ray from a point crosses a ring an odd number of times, `Equal` if the point is on it.
pub(crate) fn side_of_ring<F: FlatCoordinate>(
    ring: impl Iterator<Item = Point2<F>> + Clone,
    point: Point2<F>,
) -> Ordering {
    let mut side = Ordering::Less;
    for (a, b) in ring.clone().zip(ring.cycle().skip(1)) {
        let [low, high] = [a.min(b), a.max(b)];
        if point == low || (low < point && point < high) {
            match F::orient(low, high, point) {
                Ordering::Equal => return Ordering::Equal,
                Ordering::Less => side = side.reverse(),
                Ordering::Greater => {}
            }
        } else if point == high {
            return Ordering::Equal;
        }
    }
    side
}

/// Whether a point might lie on a segment, or on its other side, once all three are the nearest doubles.
///
/// Rounding keeps the order along each axis, and moves a coordinate by at most 2^-53 of itself.
#[inline]
pub(crate) fn doubles_may_cross(point: Point2<i128>, [a, b]: [Point2<i128>; 2]) -> bool {
    if (0..2).any(|axis| point[axis] < a[axis].min(b[axis]) || point[axis] > a[axis].max(b[axis]))
        || point == a
        || point == b
    {
        return false;
    }
    let [u, v] = [b, point].map(|end| [end[0] - a[0], end[1] - a[1]]);
    let ([run, rise], [x, y]) = (u.map(i128::approximate), v.map(i128::approximate));
    let [wide, high] = [0, 1].map(|axis| a[axis].abs().max(b[axis].abs()).approximate());
    let reach = 1.01 * f64::EPSILON * (wide * rise.abs() + high * run.abs());
    let exact = || (I256::from(u[0]) * I256::from(v[1]) - I256::from(u[1]) * I256::from(v[0])).approximate();
    (run * y - rise * x).abs() <= 16.0 * reach && exact().abs() <= reach
}

/// About how far along a segment, from 0 to 1, it crosses a line. For messages, not for decisions.
pub(crate) fn crossing_share<F: FlatCoordinate>([from, to]: [Point2<F>; 2], [start, end]: [Point2<F>; 2]) -> f64 {
    let height = |point: Point2<F>| {
        let [run, rise, x, y] =
            [end[0] - start[0], end[1] - start[1], point[0] - start[0], point[1] - start[1]].map(F::approximate);
        (run * y - rise * x).abs()
    };
    height(from) / (height(from) + height(to))
}
