//! A point or a ray against one triangle, in integers of any length.
//!
//! The point is a user's, and the triangle may be placed by a matrix, so they share no small grid. Callers try doubles
//! first, and come here for what those leave open.

use std::cmp::Ordering;

use bigdecimal::{BigDecimal, Signed, ToPrimitive, Zero};
use num_bigint::BigInt;
use num_rational::BigRational;

pub(crate) type ExactPoint = [BigDecimal; 3];
type Vector = [BigInt; 3];

fn minus(a: &Vector, b: &Vector) -> Vector {
    std::array::from_fn(|axis| &a[axis] - &b[axis])
}

fn dot(a: &Vector, b: &Vector) -> BigInt {
    &a[0] * &b[0] + &a[1] * &b[1] + &a[2] * &b[2]
}

fn cross(a: &Vector, b: &Vector) -> Vector {
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| &a[i] * &b[j] - &a[j] * &b[i])
}

/// It is not reduced, which would cost more than all else here.
fn fraction(numerator: BigInt, denominator: BigInt) -> BigRational {
    match denominator.is_negative() {
        true => BigRational::new_raw(-numerator, -denominator),
        false => BigRational::new_raw(numerator, denominator),
    }
}

/// A triangle as seen from a point, which is the origin here. Its corners may be in a line, or equal.
pub(crate) struct Probe {
    corners: [Vector; 3],
    /// Twice as long as the triangle is large.
    normal: Vector,
    /// How many decimal places the integers stand for.
    scale: i64,
}

/// Where a ray first meets a triangle.
pub(crate) struct Meeting {
    /// In lengths of its direction.
    pub along: BigRational,
    /// Whether the corners run counter-clockwise as the ray sees them.
    pub is_front: bool,
}

/// A triangle straight over or under the point.
pub(crate) struct Passage {
    pub is_above: bool,
    pub looks_up: bool,
}

fn whole(point: &ExactPoint, scale: i64) -> Vector {
    point.each_ref().map(|coordinate| coordinate.with_scale(scale).into_bigint_and_scale().0)
}

fn finest<'a>(points: impl IntoIterator<Item = &'a ExactPoint>) -> i64 {
    points.into_iter().flatten().map(BigDecimal::fractional_digit_count).fold(0, i64::max)
}

impl Probe {
    pub fn new(point: &ExactPoint, corners: &[ExactPoint; 3]) -> Self {
        let scale = finest(corners.iter().chain([point]));
        let origin = whole(point, scale);
        let corners = corners.each_ref().map(|corner| minus(&whole(corner, scale), &origin));
        let normal = cross(&minus(&corners[1], &corners[0]), &minus(&corners[2], &corners[0]));
        Self { corners, normal, scale }
    }

    fn edges(&self) -> [[&Vector; 2]; 3] {
        [0, 1, 2].map(|corner| [&self.corners[corner], &self.corners[(corner + 1) % 3]])
    }

    fn has_area(&self) -> bool {
        !self.normal.iter().all(Zero::is_zero)
    }

    /// Whether the point lies over the triangle, as seen along the normal.
    fn is_over(&self) -> bool {
        self.has_area() && self.edges().iter().all(|[from, to]| !dot(&cross(from, to), &self.normal).is_negative())
    }

    /// Whether the point lies in the triangle or on its border.
    pub fn touches(&self) -> bool {
        if self.has_area() {
            return dot(&self.normal, &self.corners[0]).is_zero() && self.is_over();
        }
        self.edges().iter().any(|[from, to]| cross(from, to).iter().all(Zero::is_zero) && !dot(from, to).is_positive())
    }

    /// The square of the distance, rounded once.
    pub fn squared_distance(&self) -> f64 {
        let to_edge = |[from, to]: [&Vector; 2]| {
            let way = minus(to, from);
            match (dot(from, &way).is_negative(), dot(to, &way).is_positive()) {
                (false, _) => dot(from, from).into(),
                (_, false) => dot(to, to).into(),
                _ => fraction(dot(&cross(from, to), &cross(from, to)), dot(&way, &way)),
            }
        };
        let square_unit = BigInt::from(10).pow(2 * self.scale as u32);
        let rounded = |square: BigRational| {
            fraction(square.numer().clone(), square.denom() * &square_unit).to_f64().unwrap_or(f64::INFINITY)
        };
        match self.is_over() {
            true => rounded(fraction(dot(&self.normal, &self.corners[0]).pow(2), dot(&self.normal, &self.normal))),
            false => self.edges().map(to_edge).map(rounded).into_iter().fold(f64::INFINITY, f64::min),
        }
    }

    /// `Greater` if two triangles through the point lie in one plane and look the same way, `Less` if they look
    /// opposite ways.
    pub fn alignment(&self, other: &Self) -> Option<Ordering> {
        let is_parallel = cross(&self.normal, &other.normal).iter().all(Zero::is_zero);
        is_parallel.then(|| dot(&self.normal, &other.normal).cmp(&BigInt::ZERO))
    }

    /// Where the vertical through the point passes the triangle. It is moved by (ε, ε²), so of the triangles around an
    /// edge or a vertex exactly one counts. The point must not touch the triangle.
    pub fn passage(&self) -> Option<Passage> {
        let side = |[from, to]: [&Vector; 2]| {
            let turn = (&from[0] * &to[1]).cmp(&(&from[1] * &to[0]));
            turn.then_with(|| from[1].cmp(&to[1])).then_with(|| to[0].cmp(&from[0]))
        };
        let facing = self.normal[2].cmp(&BigInt::ZERO);
        (facing.is_ne() && self.edges().map(side) == [facing; 3]).then(|| Passage {
            is_above: dot(&self.normal, &self.corners[0]).is_positive() == facing.is_gt(),
            looks_up: facing.is_gt(),
        })
    }

    /// The first point after its start that a ray from the point has in the closed triangle. One that starts there has
    /// none.
    pub fn meeting(&self, direction: &ExactPoint) -> Option<Meeting> {
        let direction_scale = finest([direction]);
        let direction = whole(direction, direction_scale);
        let (height, approach) = (dot(&self.normal, &self.corners[0]), dot(&self.normal, &direction));
        let is_front = approach.is_negative();
        let along = if approach.is_zero() {
            (height.is_zero() && self.has_area()).then(|| self.entry_within_plane(&direction))??
        } else {
            let is_within = |[from, to]: &[&Vector; 2]| dot(&cross(from, to), &direction).sign() != -approach.sign();
            (height.sign() == approach.sign() && self.edges().iter().all(is_within))
                .then(|| fraction(height, approach))?
        };
        let [up, down] = [direction_scale, self.scale].map(|places| BigInt::from(10).pow(places as u32));
        Some(Meeting { along: fraction(along.numer() * up, along.denom() * down), is_front })
    }

    /// It clips the ray by the three edges (Cyrus and Beck).
    fn entry_within_plane(&self, direction: &Vector) -> Option<BigRational> {
        let (mut entry, mut exit) = (BigRational::zero(), None::<BigRational>);
        for [from, to] in self.edges() {
            let inwards = cross(&self.normal, &minus(to, from));
            let (border, rate) = (dot(&inwards, from), dot(&inwards, direction));
            match rate.cmp(&BigInt::ZERO) {
                Ordering::Equal if border.is_positive() => return None,
                Ordering::Equal => {}
                Ordering::Greater => entry = entry.max(fraction(border, rate)),
                Ordering::Less => exit = exit.into_iter().chain([fraction(border, rate)]).min(),
            }
        }
        (entry.is_positive() && exit.is_none_or(|exit| entry <= exit)).then_some(entry)
    }
}
