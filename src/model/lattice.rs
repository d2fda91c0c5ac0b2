//! The one grid that all points of a layer lie on. CityJSON needs it for its `transform`.

use bigdecimal::BigDecimal;
use num_integer::Integer;
use serde::{Deserialize, Serialize};

use super::{Frame, Point};
use crate::exact::Decimal;

/// The points `anchor + k × spacing`, for whole k, along each axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lattice {
    pub anchor: Point,
    pub spacing: [Decimal; 3],
}

impl Lattice {
    pub fn of(frame: &Frame) -> Self {
        Self { anchor: frame.point([0; 3]), spacing: frame.step.map(|step| Decimal::new(step, frame.exponent)) }
    }

    pub fn with_axes_swapped(self) -> Self {
        Self { anchor: self.anchor.with_axes_swapped(), spacing: Point(self.spacing).with_axes_swapped().0 }
    }

    /// The coarsest frame with one step that has all its points.
    pub fn frame(&self) -> Option<Frame> {
        let exponent = self.anchor.0.iter().chain(&self.spacing).map(|number| number.trimmed().exponent()).min()?;
        let [origin, step] = [self.anchor.0, self.spacing].map(|numbers| {
            match numbers.map(|number| number.trimmed().mantissa_at(exponent)) {
                [Some(x), Some(y), Some(z)] => Some([x, y, z]),
                _ => None,
            }
        });
        Some(Frame { exponent, origin: origin?, step: step? }.isotropic().0)
    }

    /// The coarsest lattice that holds both. It does not depend on the order of merging.
    pub fn merge(a: Option<Self>, b: Option<Self>) -> Option<Self> {
        let (Some(a), Some(b)) = (&a, &b) else { return a.or(b) };
        let spacing =
            |axis: usize| common_spacing([a.spacing[axis], b.spacing[axis], a.anchor.0[axis], b.anchor.0[axis]]);
        let anchor = |axis: usize| a.anchor.0[axis].min(b.anchor.0[axis]);
        Some(Self { anchor: Point(std::array::from_fn(anchor)), spacing: std::array::from_fn(spacing) })
    }

    /// Counts from another point, along the axes where that lies on the lattice.
    pub fn move_anchor(&mut self, to: Point) {
        for (axis, (anchor, spacing)) in self.anchor.0.iter_mut().zip(self.spacing).enumerate() {
            if common_spacing([spacing, spacing, *anchor, to.0[axis]]) == spacing {
                *anchor = to.0[axis];
            }
        }
    }

    /// How many spacings `value` is from the anchor along `axis`; `None` if that overflows.
    pub fn steps(&self, axis: usize, value: Decimal) -> Option<i128> {
        let (anchor, spacing) = (self.anchor.0[axis], self.spacing[axis]);
        let exponent = value.exponent().min(anchor.exponent()).min(spacing.exponent());
        let distance = value.mantissa_at(exponent)?.checked_sub(anchor.mantissa_at(exponent)?)?;
        distance.checked_div(spacing.mantissa_at(exponent)?)
    }

    /// [`steps`](Self::steps) of any size, as text.
    pub fn long_steps(&self, axis: usize, value: Decimal) -> String {
        let [distance, spacing] = whole([value.to_big() - self.anchor.0[axis].to_big(), self.spacing[axis].to_big()]).0;
        (distance / spacing).to_string()
    }
}

/// The greatest common divisor of two spacings and of the distance between two anchors.
fn common_spacing(numbers: [Decimal; 4]) -> Decimal {
    let exponent = numbers.iter().map(|number| number.exponent()).fold(i16::MAX, i16::min);
    if let [Some(a), Some(b), Some(from), Some(to)] = numbers.map(|number| number.mantissa_at(exponent))
        && let Some(distance) = to.checked_sub(from)
    {
        let on_one_grid = a == b && distance.checked_rem(a) == Some(0);
        return Decimal::new(if on_one_grid { a } else { a.gcd(&b).gcd(&distance) }, exponent);
    }
    let [a, b, from, to] = numbers.map(Decimal::to_big);
    let ([a, b, distance], scale) = whole([a, b, to - from]);
    Decimal::nearest(&BigDecimal::new(a.gcd(&b).gcd(&distance), scale))
}

/// The numbers as integers with one count of decimal places, and that count.
fn whole<const N: usize>(numbers: [BigDecimal; N]) -> ([num_bigint::BigInt; N], i64) {
    let scale = numbers.iter().map(BigDecimal::fractional_digit_count).fold(0, i64::max);
    (numbers.map(|number| number.with_scale(scale).into_bigint_and_scale().0), scale)
}
