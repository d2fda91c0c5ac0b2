//! From decimal points to distinct integer ones, in the order of a Hilbert curve.

use std::cmp::Ordering;

use bigdecimal::{RoundingMode, ToPrimitive};
use bytemuck::{Pod, Zeroable};
use num_integer::Integer;

use crate::exact::{DIGITS, Decimal, FlatCoordinate, LIMIT, in_circle, power_of_ten};
use crate::model::{Frame, Losses, Offsets, Point};
use crate::spill::{Column, Keyed, MemoryBudget, Sorter};

/// An integer type for offsets: `i32` for up to [`NARROW_BITS`](crate::exact::NARROW_BITS) bits, `i128` for the rest.
pub(super) trait Offset: Pod + Ord + Into<i128> {
    fn of(value: i128) -> Self;

    fn orient(a: Site<Self>, b: Site<Self>, c: Site<Self>) -> Ordering;

    fn in_circle(triangle: [Site<Self>; 3], point: Site<Self>) -> Ordering;
}

pub(super) type Site<C> = [C; 3];

impl Offset for i32 {
    fn of(value: i128) -> Self {
        value as i32
    }

    #[inline(always)]
    fn orient(a: Site<i32>, b: Site<i32>, c: Site<i32>) -> Ordering {
        let product = |x: i32, y: i32| i64::from(x) * i64::from(y);
        product(b[0] - a[0], c[1] - a[1]).cmp(&product(b[1] - a[1], c[0] - a[0]))
    }

    #[inline(always)]
    fn in_circle(triangle: [Site<i32>; 3], point: Site<i32>) -> Ordering {
        let [a, b, c] = triangle.map(|corner| [i64::from(corner[0] - point[0]), i64::from(corner[1] - point[1])]);
        let term = |[x, y]: [i64; 2], u: [i64; 2], v: [i64; 2]| {
            i128::from(x * x + y * y) * i128::from(u[0] * v[1] - u[1] * v[0])
        };
        (term(a, b, c) + term(b, c, a) + term(c, a, b)).cmp(&0)
    }
}

impl Offset for i128 {
    fn of(value: i128) -> Self {
        value
    }

    fn orient(a: Site<i128>, b: Site<i128>, c: Site<i128>) -> Ordering {
        <i128 as FlatCoordinate>::orient([a[0], a[1]], [b[0], b[1]], [c[0], c[1]])
    }

    fn in_circle(triangle: [Site<i128>; 3], point: Site<i128>) -> Ordering {
        in_circle(triangle.map(|[x, y, _]| [x, y]), [point[0], point[1]])
    }
}

/// The grid of some points and of an underside below them, which has the offset 0.
pub(super) struct Survey {
    pub frame: Frame,
    pub extent: Offsets,
    pub points: u64,
}

/// Mantissas of one exponent.
#[derive(Clone, Copy)]
struct Spread {
    exponent: i16,
    low: [i128; 3],
    high: [i128; 3],
    /// Divides all distances; 0 while there are none.
    step: [i128; 3],
}

impl Spread {
    #[inline]
    fn add(&mut self, point: Point) -> Option<()> {
        for (axis, value) in point.0.into_iter().enumerate() {
            if value.exponent() < self.exponent {
                self.refine(value.exponent())?;
            }
            let value = value.mantissa_at(self.exponent).filter(|value| value.unsigned_abs() < LIMIT / 2)?;
            if self.step[axis] != 1 && self.low[axis] <= self.high[axis] {
                let (distance, step) = (value - self.low[axis], self.step[axis]);
                if step == 0 || divide(distance, step) * step != distance {
                    self.step[axis] = step.gcd(&distance);
                }
            }
            (self.low[axis], self.high[axis]) = (self.low[axis].min(value), self.high[axis].max(value));
        }
        Some(())
    }

    #[cold]
    fn refine(&mut self, exponent: i16) -> Option<()> {
        let scale = power_of_ten(i32::from(self.exponent) - i32::from(exponent))?;
        for axis in (0..3).filter(|&axis| self.low[axis] <= self.high[axis]).collect::<Vec<_>>() {
            for value in [&mut self.low[axis], &mut self.high[axis], &mut self.step[axis]] {
                *value = value.checked_mul(scale).filter(|value| value.unsigned_abs() < LIMIT / 2)?;
            }
        }
        self.exponent = exponent;
        Some(())
    }
}

#[inline]
fn divide(value: i128, by: i128) -> i128 {
    match (i64::try_from(value), i64::try_from(by)) {
        (_, Ok(1)) => value,
        (Ok(value), Ok(by)) => (value / by).into(),
        _ => value / by,
    }
}

fn rounded(value: Decimal, exponent: i16, mode: RoundingMode) -> Decimal {
    let mantissa = value.to_big().with_scale_round(-i64::from(exponent), mode).into_bigint_and_scale().0;
    Decimal::new(mantissa.to_i128().unwrap_or_default(), exponent)
}

impl Survey {
    /// The underside lies a whole unit or more below the points and below `deepest`. `None` if there is no
    /// point, or they are too large for any grid.
    pub fn of<I: Iterator<Item = Point>>(points: impl Fn() -> I, deepest: Option<Decimal>) -> Option<Self> {
        let (spread, count) = Self::spread(points(), deepest).or_else(|| {
            let largest = points()
                .flat_map(|point| point.0)
                .chain(deepest)
                .map(|value| value.to_big().order_of_magnitude())
                .max()?;
            let exponent = (largest.max(0) + 3 - i64::from(DIGITS)) as i16;
            let on_grid = |point: Point| Point(point.0.map(|value| rounded(value, exponent, RoundingMode::HalfEven)));
            Self::spread(points().map(on_grid), deepest)
        })?;
        let across = spread.step[0].gcd(&spread.step[1]).max(1);
        let frame = Frame { exponent: spread.exponent, origin: spread.low, step: [across, across, spread.step[2]] };
        Some(Self {
            frame,
            extent: std::array::from_fn(|axis| (spread.high[axis] - spread.low[axis]) / frame.step[axis]),
            points: count,
        })
    }

    fn spread(mut points: impl Iterator<Item = Point>, deepest: Option<Decimal>) -> Option<(Spread, u64)> {
        let mut spread = Spread { exponent: 0, low: [LIMIT as i128; 3], high: [-(LIMIT as i128); 3], step: [0; 3] };
        let count =
            points.try_fold(0, |count, point| spread.add(point).map(|()| count + 1)).filter(|count| *count > 0)?;
        let [x, y, z] = spread.low.map(|value| Decimal::new(value, spread.exponent));
        let whole = rounded(deepest.map_or(z, |deepest| deepest.min(z)), 0, RoundingMode::Floor);
        spread.add(Point([x, y, Decimal::new(whole.mantissa() - 1, 0)])).map(|()| (spread, count))
    }

    #[inline]
    fn offsets(&self, point: Point, losses: &mut Losses) -> Offsets {
        let Frame { exponent, origin, step } = self.frame;
        std::array::from_fn(|axis| {
            let value = point.0[axis];
            let mantissa =
                (value.exponent() >= exponent).then(|| value.mantissa_at(exponent)).flatten().unwrap_or_else(|| {
                    let near = rounded(value, exponent, RoundingMode::HalfEven);
                    losses.round(&value.to_big(), near);
                    near.mantissa()
                });
            divide(mantissa - origin[axis], step[axis])
        })
    }

    /// Of points with the same x and y, the lowest is kept.
    pub fn sort<C: Offset>(
        &self,
        points: &mut dyn Iterator<Item = Point>,
        memory: MemoryBudget,
        losses: &mut Losses,
    ) -> impl Iterator<Item = Site<C>> + use<C> {
        let bits = (self.extent[0] | self.extent[1] | 1).ilog2() + 1;
        let (shift, mut sorter) = (bits.saturating_sub(32), Sorter::new(memory));
        for point in points {
            let offsets = self.offsets(point, losses);
            let place =
                fast_hilbert::xy2h((offsets[0] >> shift) as u32, (offsets[1] >> shift) as u32, (bits - shift) as u8);
            sorter.push(Placed { place, site: offsets.map(C::of) });
        }
        let mut last = None;
        sorter.into_sorted().map(|placed| placed.site).filter(move |&[x, y, _]| last.replace([x, y]) != Some([x, y]))
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Placed<C> {
    place: u64,
    site: [C; 3],
}

impl<C: Offset> Keyed for Placed<C> {
    type Key = (u64, Site<C>);

    #[inline(always)]
    fn key(&self) -> Self::Key {
        (self.place, self.site)
    }
}

pub(super) type Sites<C> = Column<Site<C>>;
