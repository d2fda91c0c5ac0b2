//! Predicates on integer points in space.

use std::cmp::Ordering;
use std::fmt::Debug;
use std::ops::Sub;

use bytemuck::Pod;
use ethnum::I256;
use num_bigint::BigInt;

use super::FlatCoordinate;
use super::determinant::{Determinant3, Integer, Polynomial, sign};

pub(crate) type Point3<C> = [C; 3];

/// Coordinates of this many bits have cross products in `i64` and determinants in `i128`.
pub(crate) const NARROW_BITS: u32 = 30;

/// An integer type for points in space, which are never negative: `i64` for up to
/// [`NARROW_BITS`] bits, `i128` for all the rest.
pub(crate) trait Coordinate: Integer + Pod + Ord + Debug + Into<i128> + Sub<Output = Self> {
    /// Holds a coordinate times a factor of 29 bits.
    type Flat: FlatCoordinate + From<Self>;
    /// The plane through three points, prepared for [`side`](Self::side).
    type Plane: Copy;

    fn from_i128(value: i128) -> Self;

    /// Its high bits, where dropping `shift` of them leaves at most [`NARROW_BITS`].
    fn coarse(self, shift: u32) -> i32;

    fn plane(corners: [Point3<Self>; 3]) -> Self::Plane;

    /// `Greater` if the plane's corners run counter-clockwise as seen from `point`.
    fn side(plane: &Self::Plane, point: Point3<Self>) -> Ordering;

    /// The plane's normal, twice as long as its triangle is large. The signs are exact.
    fn normal(plane: &Self::Plane) -> [f64; 3];

    /// The sign of the volume that a closed surface encloses.
    fn volume_sign(triangles: impl Iterator<Item = [Point3<Self>; 3]>) -> Ordering;

    #[inline]
    fn difference(a: Point3<Self>, b: Point3<Self>) -> Point3<Self> {
        [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
    }

    #[inline]
    fn to_f64(self) -> f64 {
        self.approximate()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct NarrowPlane {
    normal: [i64; 3],
    offset: i128,
}

#[inline]
fn narrow_dot(a: [i64; 3], b: [i64; 3]) -> i128 {
    let product = |axis: usize| i128::from(a[axis]) * i128::from(b[axis]);
    product(0) + product(1) + product(2)
}

impl Coordinate for i64 {
    type Flat = i64;
    type Plane = NarrowPlane;

    #[inline]
    fn from_i128(value: i128) -> Self {
        value as i64
    }

    #[inline]
    fn coarse(self, _: u32) -> i32 {
        self as i32
    }

    #[inline]
    fn plane([a, b, c]: [Point3<i64>; 3]) -> NarrowPlane {
        let (u, v) = (Self::difference(b, a), Self::difference(c, a));
        let normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
        NarrowPlane { normal, offset: narrow_dot(normal, a) }
    }

    #[inline]
    fn side(plane: &NarrowPlane, point: Point3<i64>) -> Ordering {
        narrow_dot(plane.normal, point).cmp(&plane.offset)
    }

    #[inline]
    fn normal(plane: &NarrowPlane) -> [f64; 3] {
        plane.normal.map(|component| component as f64)
    }

    fn volume_sign(triangles: impl Iterator<Item = [Point3<i64>; 3]>) -> Ordering {
        triangles.map(|triangle| Self::plane(triangle).offset).sum::<i128>().cmp(&0)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct WidePlane {
    origin: Point3<i128>,
    edges: [Point3<i128>; 2],
}

impl Coordinate for i128 {
    type Flat = I256;
    type Plane = WidePlane;

    fn from_i128(value: i128) -> Self {
        value
    }

    fn coarse(self, shift: u32) -> i32 {
        (self >> shift) as i32
    }

    fn plane([a, b, c]: [Point3<i128>; 3]) -> WidePlane {
        WidePlane { origin: a, edges: [Self::difference(b, a), Self::difference(c, a)] }
    }

    fn side(plane: &WidePlane, point: Point3<i128>) -> Ordering {
        let ([u, v], w) = (plane.edges, Self::difference(point, plane.origin));
        sign::<9, Determinant3, _>([u[0], u[1], u[2], v[0], v[1], v[2], w[0], w[1], w[2]])
    }

    fn normal(plane: &WidePlane) -> [f64; 3] {
        let [u, v] = plane.edges.map(|edge| edge.map(I256::from));
        [(1, 2), (2, 0), (0, 1)].map(|(i, j)| (u[i].wrapping_mul(v[j]) - u[j].wrapping_mul(v[i])).approximate())
    }

    fn volume_sign(triangles: impl Iterator<Item = [Point3<i128>; 3]>) -> Ordering {
        let volume = |corners: [Point3<i128>; 3]| {
            Determinant3::evaluate(std::array::from_fn(|index| BigInt::from(corners[index / 3][index % 3])))
        };
        triangles.map(volume).sum::<BigInt>().cmp(&BigInt::ZERO)
    }
}

/// The axis that a plane faces most; `None` if its three corners are in a line.
#[inline]
pub(crate) fn dominant_axis<C: Coordinate>(plane: &C::Plane) -> Option<usize> {
    let [x, y, z] = C::normal(plane).map(f64::abs);
    let axis = if z >= x && z >= y { 2 } else { usize::from(y >= x) };
    (x + y + z > 0.0).then_some(axis)
}

/// A point as seen along an axis.
#[inline]
pub(crate) fn drop_axis<C: Coordinate>(point: Point3<C>, axis: usize) -> [C::Flat; 2] {
    [C::Flat::from(point[[1, 2, 0][axis]]), C::Flat::from(point[[2, 0, 1][axis]])]
}

#[inline]
pub(crate) fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub(crate) fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline]
pub(crate) fn plus(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

#[inline]
pub(crate) fn minus(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline]
pub(crate) fn length(vector: [f64; 3]) -> f64 {
    dot(vector, vector).sqrt()
}

/// Of length 1, unless it has none.
pub(crate) fn unit(vector: [f64; 3]) -> [f64; 3] {
    let length = length(vector).max(f64::MIN_POSITIVE);
    vector.map(|share| share / length)
}

/// The two axes that are left when the one nearest to a direction is dropped, counter-clockwise as seen from there.
pub(crate) fn view_along(direction: [f64; 3]) -> [usize; 2] {
    let axis = (0..3).max_by(|a, b| direction[*a].abs().total_cmp(&direction[*b].abs())).unwrap_or_default();
    if direction[axis] > 0.0 { [1, 2] } else { [2, 1] }.map(|step| (axis + step) % 3)
}

/// A measure without the noise of its last digits: to 13 digits of `scale`. It is never -0.
pub(crate) fn tidy(value: f64, scale: f64) -> f64 {
    /// All that doubles hold exactly.
    const POWERS: [f64; 23] = [
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19,
        1e20, 1e21, 1e22,
    ];
    let scale = scale.abs();
    let rounded = if scale < 1e13 {
        let power = POWERS.get(POWERS.partition_point(|power| scale * power < 1e12));
        power.map(|power| (value * power).round() / power)
    } else {
        POWERS.iter().find(|power| scale / *power < 1e13).map(|power| (value / power).round() * power)
    };
    rounded.unwrap_or(value) + 0.0
}
