//! Whether two triangles of one surface meet anywhere but in the vertices and the edge they share.
//!
//! 1. The corners of each are placed against the plane of the other. If those that are not shared lie strictly on one side,
//!    there is no contact.
//! 2. Two that share an edge now lie in one plane, and overlap if they are on the same side of that edge.
//! 3. Otherwise an edge of one, without a shared vertex, must pierce the other or enter it within its plane.
//!
//! The answer is exact. Only the place of a contact is approximate.

use std::cmp::Ordering;

use crate::exact::{Coordinate, FlatCoordinate, Point2, Point3, crossing_share, dominant_axis, drop_axis};

/// It must have an area.
#[derive(Clone, Copy)]
pub(crate) struct Triangle<C> {
    pub vertices: [u32; 3],
    pub points: [Point3<C>; 3],
}

/// About where they meet: on the line between two points, from 0 at the first to 1 at the second.
#[derive(Clone, Copy)]
pub(crate) struct Contact<C> {
    pub between: [Point3<C>; 2],
    pub along: f64,
}

/// One triangle's corners, seen from the plane of the other.
struct Seen<'a, C: Coordinate> {
    corners: &'a [Point3<C>; 3],
    is_shared: [bool; 3],
    sides: [Ordering; 3],
    other: &'a [Point3<C>; 3],
    plane: C::Plane,
}

#[inline]
pub(crate) fn contact<C: Coordinate>(a: &Triangle<C>, b: &Triangle<C>) -> Option<Contact<C>> {
    let a_from_b = Seen::new(a, b)?;
    let [p, q, r] = a.points;
    match a_from_b.is_shared {
        [true, true, true] => Some(Contact { between: [p, q], along: 0.5 }),
        [true, true, false] => a_from_b.folded([p, q], r),
        [true, false, true] => a_from_b.folded([r, p], q),
        [false, true, true] => a_from_b.folded([q, r], p),
        _ => {
            let b_from_a = Seen::new(b, a)?;
            a_from_b.edge_contact().or_else(|| b_from_a.edge_contact())
        }
    }
}

impl<'a, C: Coordinate> Seen<'a, C> {
    /// `None` if the triangle is on one side of the plane, but for what the two share.
    #[inline]
    fn new(triangle: &'a Triangle<C>, other: &'a Triangle<C>) -> Option<Self> {
        let plane = C::plane(other.points);
        let is_shared = triangle.vertices.map(|vertex| other.vertices.contains(&vertex));
        let sides = triangle.points.map(|point| C::side(&plane, point));
        let unshared = 3 - is_shared.iter().filter(|shared| **shared).count() as i8;
        let is_clear = unshared > 0 && (sides[0] as i8 + sides[1] as i8 + sides[2] as i8).abs() == unshared;
        (!is_clear).then_some(Self { corners: &triangle.points, is_shared, sides, other: &other.points, plane })
    }

    fn flat(&self) -> impl Fn(Point3<C>) -> Point2<C::Flat> {
        let axis = dominant_axis::<C>(&self.plane).unwrap_or_default();
        move |point| drop_axis(point, axis)
    }

    /// Two triangles in one plane that share an edge overlap if they are on the same side of it.
    fn folded(&self, edge: [Point3<C>; 2], apex: Point3<C>) -> Option<Contact<C>> {
        let flat = self.flat();
        let side = |point| C::Flat::orient(flat(edge[0]), flat(edge[1]), flat(point));
        self.other.iter().any(|&point| side(point) == side(apex)).then_some(Contact { between: edge, along: 0.5 })
    }

    /// What two triangles have in common is convex. Beyond a shared vertex, it ends on an edge that
    /// does not have that vertex.
    fn edge_contact(&self) -> Option<Contact<C>> {
        let mut edges =
            [(0, 1), (1, 2), (2, 0)].into_iter().filter(|&(from, to)| !self.is_shared[from] && !self.is_shared[to]);
        edges.find_map(|(from, to)| {
            let between = [self.corners[from], self.corners[to]];
            let along = match (self.sides[from], self.sides[to]) {
                (Ordering::Equal, Ordering::Equal) => enters(between.map(self.flat()), self.other.map(self.flat())),
                (from, to) if from == to => None,
                _ => self.pierces(between),
            };
            along.map(|along| Contact { between, along })
        })
    }

    /// Where a segment that reaches the plane passes through the other triangle.
    fn pierces(&self, [from, to]: [Point3<C>; 2]) -> Option<f64> {
        let [a, b, c] = *self.other;
        let turns = [(a, b), (b, c), (c, a)].map(|(start, end)| C::side(&C::plane([from, to, start]), end));
        (turns.iter().all(|turn| turn.is_ge()) || turns.iter().all(|turn| turn.is_le())).then(|| {
            let normal = C::normal(&self.plane);
            let height = |point| {
                C::difference(point, a).iter().zip(normal).map(|(step, share)| step.to_f64() * share).sum::<f64>().abs()
            };
            height(from) / (height(from) + height(to))
        })
    }
}

/// Where a segment first meets a triangle in the plane. They are apart only if the line of an edge
/// or that of the segment is between them.
fn enters<F: FlatCoordinate>([from, to]: [Point2<F>; 2], [a, b, c]: [Point2<F>; 3]) -> Option<f64> {
    let outwards = F::orient(a, b, c).reverse();
    let edges = [(a, b), (b, c), (c, a)];
    let is_outside = |(start, end), point| F::orient(start, end, point) == outwards;
    if edges.into_iter().any(|edge| is_outside(edge, from) && is_outside(edge, to)) {
        return None;
    }
    let sides = [a, b, c].map(|corner| F::orient(from, to, corner) as i8);
    ((sides[0] + sides[1] + sides[2]).abs() < 3).then(|| {
        let crossings = edges.into_iter().filter(|&edge| is_outside(edge, from));
        crossings.map(|(start, end)| crossing_share([from, to], [start, end])).fold(0.0, f64::max)
    })
}

#[cfg(test)]
mod tests;
