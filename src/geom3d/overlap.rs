//! Whether the interiors of two solids meet. Cheap exact tests settle most pairs before anything is cut.
//!
//! 1. If their projections onto the map are apart, so are they.
//! 2. If two of their triangles cross, or lie on each other and face the same way, they overlap.
//! 3. If the plane of one of their triangles has one solid behind it and the other in front, they are apart.
//!
//! What is still open is left to the [decomposition](super::Decomposition).

use std::cmp::Ordering;
use std::collections::HashMap;
use std::ops::ControlFlow;

use super::boolean::{Boundary, Facet, Filling, Member, NO_SOURCE, Polyhedron};
use super::group::{each_pair, with_points};
use super::{Extent, Group, Limit, Tangled};
use crate::exact::{Coordinate, FlatCoordinate, Point2, Point3, dominant_axis, drop_axis};
use crate::model::fraction;

type Corners<C> = [Point3<C>; 3];

impl Group {
    /// Whether either of two members has points that are rounded from fractions.
    pub fn is_rounded(&self, pair: [usize; 2]) -> bool {
        pair.iter().any(|member| !self.members[*member].fractions.is_empty())
    }

    /// Whether the interiors of two whole, closed members meet if their points are not rounded.
    pub fn overlap_unrounded(&self, pair: [usize; 2], limit: Limit) -> Result<bool, Tangled> {
        let solids = pair.map(|member| self.unrounded(member));
        let members = [0, 1].map(|side| Member { solid: &solids[side], name: side as u64 });
        Ok(Boundary::new(&members, 0..2, &|holders| (holders.len() == 2).then_some(0), limit)?.len() > 0)
    }

    /// In the layer's own units.
    fn unrounded(&self, member: usize) -> Polyhedron {
        let super::group::Member { triangles, fractions, .. } = &self.members[member];
        let mut numbers = HashMap::new();
        let mut points = Vec::new();
        let mut number = |vertex: u32| {
            *numbers.entry(vertex).or_insert_with(|| {
                points.push(fraction::unrounded(fractions, self.frame.point(self.points[vertex as usize])));
                points.len() as u32 - 1
            })
        };
        let triangles =
            Vec::from_iter(self.triangles[triangles.clone()].iter().map(|corners| corners.map(&mut number)));
        let faces = triangles.into_iter().filter_map(|corners| Facet::triangle(corners, &points, NO_SOURCE)).collect();
        Polyhedron::new(points, faces, Filling::Plain)
    }

    /// For two whole, closed members: a place where their interiors meet, or that there is none. `None` if no cheap test
    /// can tell.
    pub fn overlap_at_sight(&self, pair: [usize; 2]) -> Option<Option<[f64; 3]>> {
        with_points!(self, |points| self.settle(points, pair))
    }

    /// A box around all regions that the members, which are closed, may enclose. Each has a ceiling, which
    /// looks down, over a floor, which looks up.
    pub fn extent_of_voids(&self) -> Option<Extent> {
        let shadow = |triangle: usize| self.corners(triangle).map(|[x, y, _]| [x, y]);
        let mut all = None;
        let extent = |triangle: usize| Extent::around(self.corners(triangle)[0], self.corners(triangle));
        let [ceilings, floors] = [Ordering::Less, Ordering::Greater].map(|turn| {
            let facing = (0..self.triangles.len())
                .filter(|triangle| matches!(shadow(*triangle), [a, b, c] if i128::orient(a, b, c) == turn));
            Vec::from_iter(
                facing.map(|triangle| Extent(extent(triangle).0.map(|[x, y, _]| [x, y, 0])).around_item(triangle)),
            )
        });
        each_pair(&ceilings, &floors, |ceiling, floor| {
            let ([low, top], [bottom, high]) = (extent(ceiling).0, extent(floor).0);
            let (above, below) = (i128::plane(self.corners(ceiling)), i128::plane(self.corners(floor)));
            let is_before = |of: usize, plane| self.corners(of).iter().any(|point| i128::side(plane, *point).is_gt());
            if top[2] > bottom[2]
                && is_before(ceiling, &below)
                && is_before(floor, &above)
                && interiors_meet(shadow(ceiling), shadow(floor))
            {
                let between = Extent([
                    [low[0].max(bottom[0]), low[1].max(bottom[1]), bottom[2]],
                    [top[0].min(high[0]), top[1].min(high[1]), top[2]],
                ]);
                all = Some(between.union(all.unwrap_or(between)));
            }
            ControlFlow::<()>::Continue(())
        });
        all
    }

    /// The answer, if a cheap test has it.
    fn settle<C: Coordinate>(&self, points: &[Point3<C>], pair: [usize; 2]) -> Option<Option<[f64; 3]>> {
        let corners = |triangle: usize| self.triangles[triangle].map(|vertex| points[vertex as usize]);
        if self.shadows_are_apart(points, pair) {
            return Some(None);
        }
        let [ours, theirs] = self.triangles_near(points, pair);
        let crossing = |a: usize, b: usize| {
            if cuts_into(corners(a), corners(b)) { ControlFlow::Break([a, b]) } else { ControlFlow::Continue(()) }
        };
        if let Some(triangles) = each_pair(&ours, &theirs, crossing) {
            let [a, b] = triangles.map(|triangle| Extent::around(corners(triangle)[0], corners(triangle)));
            let [low, high] = a.intersection(b)?.0;
            return (self.reach == 0)
                .then(|| Some(std::array::from_fn(|axis| low[axis].to_f64().midpoint(high[axis].to_f64()))));
        }
        let [our_vertices, their_vertices] =
            pair.map(|member| self.triangles[self.members[member].triangles.clone()].as_flattened());
        let separates = |triangle: usize, behind: &[u32], before: &[u32]| {
            let plane = C::plane(corners(triangle));
            let all_are = |vertices: &[u32], not: Ordering| {
                vertices.iter().all(|vertex| C::side(&plane, points[*vertex as usize]) != not)
            };
            all_are(before, Ordering::Less) && all_are(behind, Ordering::Greater)
        };
        let mut candidates = ours
            .iter()
            .take(64)
            .map(|near| (near.item, our_vertices, their_vertices))
            .chain(theirs.iter().take(64).map(|near| (near.item, their_vertices, our_vertices)));
        candidates.any(|(triangle, behind, before)| separates(triangle, behind, before)).then_some(None)
    }

    /// Whether, seen from above, no square as wide as twice the reach lies in both. What the triangles of
    /// their undersides have in common lies in strips, and strips that cover a square are together at least
    /// as wide as it (Bang's plank theorem).
    fn shadows_are_apart<C: Coordinate>(&self, points: &[Point3<C>], pair: [usize; 2]) -> bool {
        let shadow = |triangle: usize| self.triangles[triangle].map(|vertex| drop_axis(points[vertex as usize], 2));
        let [ours, theirs] = pair.map(|member| {
            let undersides = self.members[member]
                .triangles
                .clone()
                .filter(|triangle| matches!(shadow(*triangle), [a, b, c] if C::Flat::orient(a, b, c).is_lt()));
            let extent = |triangle: usize| {
                let [a, b, c] = self.triangles[triangle]
                    .map(|vertex| [points[vertex as usize][0], points[vertex as usize][1], C::from_i128(0)]);
                Extent::around(a, [b, c]).around_item(triangle)
            };
            Vec::from_iter(undersides.map(extent))
        });
        let mut width_left = 2.0 * self.reach.to_f64();
        let add = |a: usize, b: usize| {
            if interiors_meet(shadow(a), shadow(b)) {
                let [a, b] = [a, b].map(|triangle| self.triangles[triangle].map(|vertex| points[vertex as usize]));
                width_left -= depth(a, b).min(depth(b, a));
            }
            if width_left < 0.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        each_pair(&ours, &theirs, add).is_none()
    }
}

/// More than how far a triangle reaches past the nearest edge of a clockwise one, as seen from above.
fn depth<C: Coordinate>(clockwise: Corners<C>, other: Corners<C>) -> f64 {
    let past = |side: usize| {
        let from_start = |point| C::difference(point, clockwise[side]).map(C::to_f64);
        let [run, rise, _] = from_start(clockwise[(side + 1) % 3]);
        // The second term is far more than all rounding.
        let reach = |[x, y, _]: [f64; 3]| (rise * x - run * y) / run.hypot(rise) + (x.abs() + y.abs() + 1.0) * 1e-12;
        other.map(from_start).map(reach).into_iter().fold(f64::MIN_POSITIVE, f64::max)
    };
    (0..3).map(past).fold(f64::INFINITY, f64::min)
}

/// Of two triangles in the plane. They are apart only if the line of an edge of one separates them.
#[inline]
pub(super) fn interiors_meet<F: FlatCoordinate>(a: [Point2<F>; 3], b: [Point2<F>; 3]) -> bool {
    let separates = |triangle: [Point2<F>; 3], other: [Point2<F>; 3]| {
        let inside = F::orient(triangle[0], triangle[1], triangle[2]);
        [(0, 1), (1, 2), (2, 0)]
            .into_iter()
            .any(|(from, to)| other.iter().all(|point| F::orient(triangle[from], triangle[to], *point) != inside))
    };
    !separates(a, b) && !separates(b, a)
}

/// Whether two triangles cross, or lie on each other and face the same way. Either way the solids behind
/// them overlap. The test for crossing is that of Guigue and Devillers.
fn cuts_into<C: Coordinate>(mut a: Corners<C>, mut b: Corners<C>) -> bool {
    let sides = |of: Corners<C>, from: Corners<C>| {
        let plane = C::plane(from);
        of.map(|point| C::side(&plane, point))
    };
    // The corner that is alone on its side, if there are corners on both.
    let lone = |sides: [Ordering; 3]| {
        let is_lone = |corner: &usize| {
            sides[*corner].is_ne() && sides.iter().filter(|side| **side == sides[*corner]).count() == 1
        };
        (0..3)
            .find(is_lone)
            .filter(|corner| sides.contains(&sides[*corner].reverse()))
            .map(|corner| (corner, sides[corner]))
    };
    let ours = sides(a, b);
    if ours == [Ordering::Equal; 3] {
        let axis = dominant_axis::<C>(&C::plane(a)).unwrap_or_default();
        let [a, b] = [a, b].map(|corners| corners.map(|point| drop_axis(point, axis)));
        return C::Flat::orient(a[0], a[1], a[2]) == C::Flat::orient(b[0], b[1], b[2]) && interiors_meet(a, b);
    }
    let Some(((first, side), (other_first, other_side))) =
        lone(ours).and_then(|corner| Some((corner, lone(sides(b, a))?)))
    else {
        return false;
    };
    a.rotate_left(first);
    b.rotate_left(other_first);
    for (triangle, is_flipped) in [(&mut b, side.is_lt()), (&mut a, other_side.is_lt())] {
        if is_flipped {
            triangle.swap(1, 2);
        }
    }
    let ends = [C::side(&C::plane([a[0], a[1], b[0]]), b[1]), C::side(&C::plane([a[0], a[2], b[2]]), b[0])];
    ends[0].is_ne() && ends[0] == ends[1]
}
