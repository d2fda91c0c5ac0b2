//! The exact place of a point that is stored rounded, as text: the stored coordinates, `=`, three numerators and
//! their denominator, in the layer's units.

use num_bigint::BigInt;
use num_integer::Integer;

use super::{Frame, Point};
use crate::exact::RationalPoint;

/// How the text of a point starts.
pub(crate) fn key(Point([x, y, z]): Point) -> String {
    format!("{} {} {}=", x.trimmed(), y.trimmed(), z.trimmed())
}

/// The text of a point that is given in the steps of a frame.
pub(crate) fn text(rounded: Point, exact: &RationalPoint, frame: &Frame) -> String {
    let [above, below] = [frame.exponent, -frame.exponent].map(|power| BigInt::from(10).pow(power.max(0) as u32));
    let [x, y, z, w] = exact.fraction();
    let along = |axis: usize, numerator: BigInt| (numerator * frame.step[axis] + &w * frame.origin[axis]) * &above;
    format!("{}{} {} {} {}", key(rounded), along(0, x), along(1, y), along(2, z), &w * below)
}

pub(crate) fn parse(text: &[u8]) -> Option<RationalPoint> {
    let numbers = str::from_utf8(text).ok()?.split_once('=')?.1.split(' ').map(|digits| digits.parse().ok());
    RationalPoint::of_fraction(numbers.collect::<Option<Vec<_>>>()?.try_into().ok()?)
}

/// What some sorted texts say that a point is rounded from, or else the point itself.
pub(crate) fn unrounded(texts: &[Vec<u8>], point: Point) -> RationalPoint {
    let key = key(point).into_bytes();
    let text = texts.get(texts.partition_point(|text| *text < key)).filter(|text| text.starts_with(&key));
    text.and_then(|text| parse(text)).unwrap_or_else(|| RationalPoint::of_decimals(point.0))
}

/// Each coordinate in lowest terms, such as `-22/7`.
pub(crate) fn coordinates(point: &RationalPoint) -> [String; 3] {
    let [x, y, z, w] = point.fraction();
    [x, y, z].map(|numerator| {
        let divisor = numerator.gcd(&w);
        format!("{}/{}", numerator / &divisor, &w / divisor)
    })
}
