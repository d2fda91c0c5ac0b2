//! The exact place of a point that is stored rounded. As text: the stored coordinates, `=`, three numerators and
//! their denominator.

use num_bigint::BigInt;
use num_integer::Integer;

use super::{Frame, Point};
use crate::exact::RationalPoint;

/// In the layer's units.
pub(crate) struct Fraction(pub RationalPoint);

impl Fraction {
    pub fn of(point: Point) -> Self {
        Self(RationalPoint::of_decimals(point.0))
    }

    /// How the text of a point starts.
    pub fn key(Point([x, y, z]): Point) -> String {
        format!("{} {} {}=", x.trimmed(), y.trimmed(), z.trimmed())
    }

    /// The text of a point that is given in the steps of a frame.
    pub fn text(rounded: Point, exact: &RationalPoint, frame: &Frame) -> String {
        let [multiplier, divisor] =
            [frame.exponent, -frame.exponent].map(|exponent| BigInt::from(10).pow(exponent.max(0) as u32));
        let [x, y, z, w] = exact.fraction();
        let along =
            |axis: usize, numerator: BigInt| (numerator * frame.step[axis] + &w * frame.origin[axis]) * &multiplier;
        format!("{}{} {} {} {}", Self::key(rounded), along(0, x), along(1, y), along(2, z), &w * divisor)
    }

    pub fn parse(text: &[u8]) -> Option<Self> {
        let numbers = str::from_utf8(text).ok()?.split_once('=')?.1.split(' ').map(|word| word.parse().ok());
        RationalPoint::of_fraction(numbers.collect::<Option<Vec<_>>>()?.try_into().ok()?).map(Self)
    }

    /// The exact place that some sorted texts give for a point, or else the point itself.
    pub fn among(texts: &[Vec<u8>], point: Point) -> Self {
        let key = Self::key(point).into_bytes();
        let text = texts.get(texts.partition_point(|text| *text < key)).filter(|text| text.starts_with(&key));
        text.and_then(|text| Self::parse(text)).unwrap_or_else(|| Self::of(point))
    }

    /// Each in lowest terms.
    pub fn coordinates(&self) -> [String; 3] {
        let [x, y, z, w] = self.0.fraction();
        [x, y, z].map(|numerator| {
            let divisor = numerator.gcd(&w);
            format!("{}/{}", numerator / &divisor, &w / divisor)
        })
    }
}
