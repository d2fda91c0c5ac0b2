//! Points with rational coordinates, the planes through them, and where those meet. Both are four integers
//! without a common divisor, so one product makes either of three of the other, and equal points are equal values.
//!
//! A point also keeps its nearest doubles, which decide most predicates. That is why its coordinates are not
//! num-rational's `BigRational`, which allocates and reduces in every operation: the turn of three points in general
//! position takes about 30 ns here, and 50 µs or more there.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use bigdecimal::ToPrimitive;
use num_bigint::BigInt;
use num_integer::Integer as _;
use serde::{Deserialize, Serialize};

use super::determinant::{Determinant2, Determinant3, Integer, Polynomial, Ring, narrow_value, sign};
use super::{Coefficients, Decimal, FlatCoordinate, NearPoint, Plane};

/// Whole numbers below this are exact as doubles, and so are their differences.
const LARGEST_WHOLE: u128 = 1 << 52;
/// Covers the rounding of two integers and of their quotient.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// An exact point in space.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RationalPoint {
    near: [f64; 3],
    /// Three numerators and a positive denominator, unless it is whole and `near` is exact.
    ratio: Option<Arc<Coefficients>>,
}

impl Eq for RationalPoint {}

impl Hash for RationalPoint {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.near.iter().for_each(|coordinate| state.write_u64(coordinate.to_bits()));
    }
}

/// The nearest whole point to a rational one.
pub(crate) struct Rounded {
    pub point: [i128; 3],
    pub is_exact: bool,
}

/// A place in a matrix whose rows are points and planes.
#[derive(Clone, Copy)]
struct Entry {
    row: usize,
    column: usize,
}

fn at(row: usize, column: usize) -> Entry {
    Entry { row, column }
}

fn narrow_entries<const N: usize>(rows: &[&Coefficients], entries: [Entry; N]) -> Option<[i128; N]> {
    let entry = |Entry { row, column }| if let Coefficients::Narrow(values) = rows[row] { values[column] } else { 0 };
    rows.iter().all(|row| matches!(row, Coefficients::Narrow(_))).then(|| entries.map(entry))
}

fn wide_value<const N: usize, P: Polynomial<N>>(rows: &[&Coefficients], entries: [Entry; N]) -> BigInt {
    P::evaluate(entries.map(|Entry { row, column }| match rows[row] {
        Coefficients::Narrow(values) => values[column].into(),
        Coefficients::Wide(values) => values[column].clone(),
    }))
}

fn sign_of<const N: usize, P: Polynomial<N>>(rows: &[&Coefficients], entries: [Entry; N]) -> Ordering {
    narrow_entries(rows, entries).map_or_else(|| wide_value::<N, P>(rows, entries).cmp(&BigInt::ZERO), sign::<N, P, _>)
}

/// One polynomial on four choices of entries.
fn four<const N: usize, P: Polynomial<N>>(rows: &[&Coefficients], choices: [[Entry; N]; 4]) -> Coefficients {
    match choices.map(|entries| narrow_entries(rows, entries).and_then(narrow_value::<N, P>)) {
        [Some(a), Some(b), Some(c), Some(d)] => Coefficients::Narrow([a, b, c, d]),
        _ => Coefficients::of(choices.map(|entries| wide_value::<N, P>(rows, entries))),
    }
}

/// What is orthogonal to three rows. Of three points, it is the plane from whose front they run counter-clockwise.
fn product(rows: [&Coefficients; 3]) -> Coefficients {
    let columns = [[1, 2, 3], [2, 0, 3], [0, 1, 3], [1, 0, 2]];
    four::<9, Determinant3>(&rows, columns.map(|three| std::array::from_fn(|index| at(index / 3, three[index % 3]))))
}

struct Dot;

impl Polynomial<8> for Dot {
    #[inline]
    fn evaluate<T: Ring>([a, b, c, d, x, y, z, w]: [T; 8]) -> T {
        (a * x + b * y) + (c * z + d * w)
    }
}

/// A coordinate of the point in which a line crosses a plane: the plane, two points, and that coordinate of each.
struct Crossing;

impl Polynomial<14> for Crossing {
    fn evaluate<T: Ring>(values: [T; 14]) -> T {
        let height = |start: usize| {
            Dot::evaluate(std::array::from_fn(|index| values[if index < 4 { index } else { start + index }].clone()))
        };
        height(4) * values[12].clone() - height(0) * values[13].clone()
    }
}

fn quotient(above: &BigInt, below: &BigInt) -> f64 {
    let [(a, a_shift), (b, b_shift)] = [above, below].map(|number| {
        let shift = number.bits().saturating_sub(120);
        ((number >> shift).to_f64().unwrap_or_default(), shift as i32)
    });
    a / b * 2f64.powi(a_shift - b_shift)
}

impl RationalPoint {
    pub fn whole([x, y, z]: [i128; 3]) -> Self {
        Self::in_lowest_terms(Coefficients::Narrow([x, y, z, 1]))
    }

    /// Three numerators and a denominator, if that is not 0.
    pub fn of_fraction(values: [BigInt; 4]) -> Option<Self> {
        Self::new(Coefficients::of(values))
    }

    pub fn of_decimals(coordinates: [Decimal; 3]) -> Self {
        let places = coordinates.iter().map(|coordinate| -i64::from(coordinate.exponent())).fold(0, i64::max);
        let [x, y, z] = coordinates.map(|coordinate| coordinate.to_big().with_scale(places).into_bigint_and_scale().0);
        Self::in_lowest_terms(Coefficients::of([x, y, z, BigInt::from(10).pow(places as u32)]).reduced(false))
    }

    fn new(values: Coefficients) -> Option<Self> {
        let weight = sign_of::<1, Same>(&[&values], [at(0, 3)]);
        weight.is_ne().then(|| match values {
            Coefficients::Narrow([x, y, z, w]) if [x, y, z].iter().all(|numerator| numerator % w == 0) => {
                Self::whole([x / w, y / w, z / w])
            }
            // The denominator is the shortest, and so the best to start from.
            Coefficients::Narrow([x, y, z, w]) => match Coefficients::Narrow([w, x, y, z]).reduced(weight.is_lt()) {
                Coefficients::Narrow([w, x, y, z]) => Self::in_lowest_terms(Coefficients::Narrow([x, y, z, w])),
                Coefficients::Wide(_) => unreachable!("reducing makes no number longer"),
            },
            wide => Self::in_lowest_terms(wide.reduced(weight.is_lt())),
        })
    }

    /// The values must have no common divisor.
    fn in_lowest_terms(values: Coefficients) -> Self {
        debug_assert!(sign_of::<1, Same>(&[&values], [at(0, 3)]).is_gt(), "the denominator is positive");
        let near = match &values {
            Coefficients::Narrow([x, y, z, 1])
                if [x, y, z].iter().all(|numerator| numerator.unsigned_abs() < LARGEST_WHOLE) =>
            {
                return Self { near: [x, y, z].map(|coordinate| *coordinate as i64 as f64), ratio: None };
            }
            Coefficients::Narrow([x, y, z, w]) => [x, y, z].map(|numerator| numerator.approximate() / w.approximate()),
            Coefficients::Wide(values) => [0, 1, 2].map(|axis| quotient(&values[axis], &values[3])),
        };
        Self { near, ratio: Some(values.into()) }
    }

    /// Where three planes meet, if that is one point.
    pub fn meeting(planes: [&Plane; 3]) -> Option<Self> {
        Self::new(product(planes.map(|plane| &plane.exact)))
    }

    /// Where the line through two points crosses a plane, if it does.
    pub fn crossing([a, b]: [&Self; 2], plane: &Plane) -> Option<Self> {
        let entries = |axis: usize| {
            std::array::from_fn(|index| if index < 12 { at(index / 4, index % 4) } else { at(index - 11, axis) })
        };
        Self::new(four::<14, Crossing>(&[&plane.exact, &a.exact(), &b.exact()], [0, 1, 2, 3].map(entries)))
    }

    #[inline]
    pub fn near(&self) -> [f64; 3] {
        self.near
    }

    /// How far [`near`](Self::near) may be off along each axis.
    #[inline]
    pub fn error(&self) -> f64 {
        let [x, y, z] = self.near.map(f64::abs);
        if self.ratio.is_some() { x.max(y).max(z) * ROUNDING } else { 0.0 }
    }

    #[inline]
    fn exact(&self) -> Cow<'_, Coefficients> {
        let [x, y, z] = self.near.map(|coordinate| i128::from(coordinate as i64));
        self.ratio.as_deref().map_or(Cow::Owned(Coefficients::Narrow([x, y, z, 1])), Cow::Borrowed)
    }

    /// Its numerators and its denominator.
    pub fn fraction(&self) -> [BigInt; 4] {
        self.exact().wide()
    }

    pub fn is_whole(&self) -> bool {
        matches!(*self.exact(), Coefficients::Narrow([.., 1]))
    }

    /// The whole point nearest to it times `factor`.
    pub fn rounded(&self, factor: i128) -> Rounded {
        if let Coefficients::Narrow([x, y, z, w]) = *self.exact()
            && let [Some(x), Some(y), Some(z)] = [x, y, z].map(|above| above.checked_mul(factor)?.checked_add(w / 2))
        {
            let is_exact = [x, y, z].iter().all(|numerator| numerator.rem_euclid(w) == w / 2);
            return Rounded { point: [x, y, z].map(|numerator| numerator.div_euclid(w)), is_exact };
        }
        let [x, y, z, w] = self.fraction();
        let half: BigInt = &w / 2;
        let mut is_exact = true;
        let point = [x, y, z].map(|numerator| {
            let (whole, rest) = (numerator * factor + &half).div_mod_floor(&w);
            is_exact &= rest == half;
            whole.to_i128().unwrap_or_default()
        });
        Rounded { point, is_exact }
    }

    #[inline]
    pub fn compare(&self, other: &Self, axis: usize) -> Ordering {
        let (a, b) = (self.near[axis], other.near[axis]);
        if self.ratio.is_none() && other.ratio.is_none() || (a - b).abs() > (a.abs() + b.abs()) * ROUNDING {
            return a.total_cmp(&b);
        }
        sign_of::<4, Determinant2>(&[&self.exact(), &other.exact()], [at(0, axis), at(0, 3), at(1, axis), at(1, 3)])
    }

    /// By some axes, one after the other.
    #[inline]
    pub fn order<const N: usize>(&self, other: &Self, axes: [usize; N]) -> Ordering {
        axes.into_iter().map(|axis| self.compare(other, axis)).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }

    /// `Greater` if three points turn left in the projection on two axes.
    #[inline]
    pub fn orient(points @ [a, b, c]: [&Self; 3], [u, v]: [usize; 2]) -> Ordering {
        if points.iter().all(|point| point.ratio.is_none()) {
            let [a, b, c] = points.map(|point| [point.near[u] as i64, point.near[v] as i64]);
            return i64::orient(a, b, c);
        }
        let [[p, q], [r, s]] = [b, c].map(|point| [u, v].map(|axis| point.near[axis] - a.near[axis]));
        let slack = a.error() + b.error().max(c.error());
        let doubt = (p.abs() + q.abs() + r.abs() + s.abs() + 2.0 * slack) * slack * 1.01
            + ((p * s).abs() + (q * r).abs()) * ROUNDING;
        if (p * s - q * r).abs() > doubt {
            return (p * s).total_cmp(&(q * r));
        } else if a == b || b == c || c == a {
            return Ordering::Equal;
        }
        let entries = std::array::from_fn(|index| at(index / 3, [u, v, 3][index % 3]));
        sign_of::<9, Determinant3>(&[&a.exact(), &b.exact(), &c.exact()], entries)
    }

    /// `Greater` in front.
    #[inline]
    pub fn side(&self, plane: &Plane) -> Ordering {
        plane.likely_side(&NearPoint { position: self.near, error: self.error() }).unwrap_or_else(|| {
            sign_of::<8, Dot>(&[&plane.exact, &self.exact()], std::array::from_fn(|index| at(index / 4, index % 4)))
        })
    }
}

struct Same;

impl Polynomial<1> for Same {
    fn evaluate<T: Ring>([value]: [T; 1]) -> T {
        value
    }
}

impl Plane {
    /// The one that is spanned by some points, at least one, and directions, three in all. From its front, the
    /// way to the second and that to the third turn left.
    pub fn spanning(points: &[&RationalPoint], directions: &[[i128; 3]]) -> Option<Self> {
        let row = |index: usize| match index.checked_sub(points.len()).map(|index| directions[index]) {
            Some([x, y, z]) => Cow::Owned(Coefficients::Narrow([x, y, z, 0])),
            None => points[index].exact(),
        };
        Self::new(product([&row(0), &row(1), &row(2)]))
    }

    pub fn with_normal(normal: [i128; 3], point: &RationalPoint) -> Option<Self> {
        let ([x, y, z, w], [a, b, c]) = (point.fraction(), normal);
        Self::new(Coefficients::of([a * &w, b * &w, c * &w, -(a * x + b * y + c * z)]))
    }

    /// The same, in the shortest numbers.
    pub fn shortened(self) -> Self {
        Self::new(self.exact.reduced(false)).unwrap_or(self)
    }

    pub fn is_narrow(&self) -> bool {
        matches!(self.exact, Coefficients::Narrow(_))
    }

    /// `Greater` if the other's normal is left of its own, in the projection on two axes.
    pub fn turn_to(&self, other: &Self, [u, v]: [usize; 2]) -> Ordering {
        sign_of::<4, Determinant2>(&[&self.exact, &other.exact], [at(0, u), at(0, v), at(1, u), at(1, v)])
    }
}

#[cfg(test)]
mod tests {
    use num_rational::BigRational;

    use super::*;

    fn coordinates(point: &RationalPoint) -> [BigRational; 3] {
        let [x, y, z, w] = point.fraction();
        [x, y, z].map(|numerator| BigRational::new(numerator, w.clone()))
    }

    #[test]
    fn constructions_of_every_width_agree_with_fractions() {
        let mut random = fastrand::Rng::with_seed(8);
        for bits in (3..100).step_by(3) {
            let mut point = || RationalPoint::whole([(); 3].map(|()| random.i128(..) >> (127 - bits)));
            let mut plane = || Plane::spanning(&[&point(), &point(), &point()], &[]).unwrap();
            let planes = [(); 5].map(|()| plane());
            let [a, b] = [2, 3].map(|last| RationalPoint::meeting([&planes[0], &planes[1], &planes[last]]).unwrap());
            let c = RationalPoint::crossing([&a, &b], &planes[4]).unwrap();
            assert_eq!(Some(&c), RationalPoint::meeting([&planes[4], &planes[1], &planes[0]]).as_ref());
            assert!([0, 1, 4].iter().all(|plane| c.side(&planes[*plane]).is_eq()));
            assert!(RationalPoint::orient([&a, &b, &c], [2, 0]).is_eq());
            let (d, [p, q]) = (point(), [&a, &b].map(coordinates));
            let r = coordinates(&d);
            let turn = ((&q[0] - &p[0]) * (&r[1] - &p[1])).cmp(&((&q[1] - &p[1]) * (&r[0] - &p[0])));
            assert_eq!(RationalPoint::orient([&a, &b, &d], [0, 1]), turn);
            assert_eq!(Plane::spanning(&[&a, &b, &d], &[]).unwrap().normal()[2].total_cmp(&0.0), turn);
            assert_eq!(a.compare(&b, 1), p[1].cmp(&q[1]));
            let half = BigRational::new(1.into(), 2.into());
            assert_eq!(BigInt::from(a.rounded(10).point[2]), (&p[2] * BigInt::from(10) + half).floor().to_integer());
        }
    }
}
