//! What a face has in common with a plane that is moved a little to its front or to its back.
//!
//! A moved plane passes through no vertex, so the edges that cross it pair up along the line that the two planes share:
//! each segment runs from an edge that falls through the plane to one that rises.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::{Facet, Polyhedron};
use crate::exact::{Plane, RationalPoint};

/// Whether something holds just behind a plane, and just in front of it.
pub(super) type Sides = [bool; 2];

/// Where an edge reaches the plane.
struct Crossing {
    point: RationalPoint,
    /// Whether the edge runs towards the front.
    rises: bool,
    /// The moved planes that it crosses.
    sides: Sides,
}

impl Polyhedron {
    /// Whether all of a face is on one side of a plane, and off it.
    pub(super) fn is_clear_of(&self, face: &Facet, plane: &Plane) -> bool {
        let mut sides = face.rings[0].iter().map(|vertex| self.point(*vertex).side(plane));
        sides.next().is_some_and(|first| first.is_ne() && sides.all(|side| side == first))
    }

    /// Shows `visit` the segments in which a face crosses a plane. From the front of that, the solid is on their left.
    /// Returns whether the face lies in the plane.
    pub(super) fn section(
        &self,
        face: &Facet,
        plane: &Plane,
        mut visit: impl FnMut([&RationalPoint; 2], Sides),
    ) -> bool {
        let sides = SmallVec::<[Ordering; 16]>::from_iter(face.vertices().map(|vertex| self.point(vertex).side(plane)));
        if sides.iter().all(|side| *side == sides[0]) {
            return sides[0].is_eq();
        }
        let mut crossings = SmallVec::<[Crossing; 4]>::new();
        let mut start = 0;
        for ring in &face.rings {
            for places in (0..ring.len()).map(|here| [here, (here + 1) % ring.len()]) {
                let [from, to] = places.map(|place| sides[start + place]);
                let ends = places.map(|place| self.point(ring[place]));
                let point = match (from, to) {
                    _ if from == to => continue,
                    (Ordering::Equal, _) => Some(ends[0].clone()),
                    (_, Ordering::Equal) => Some(ends[1].clone()),
                    _ => RationalPoint::crossing(ends, plane),
                };
                let crossed = [from.min(to).is_lt(), from.max(to).is_gt()];
                crossings.extend(point.map(|point| Crossing { point, rises: from < to, sides: crossed }));
            }
            start += ring.len();
        }
        crossings.sort_by(|a, b| a.point.order(&b.point, plane.view()));
        let both = crossings.iter().all(|crossing| crossing.sides == [true; 2]);
        for wanted in if both { &[[true; 2]][..] } else { &[[true, false], [false, true]] } {
            let on_it = crossings.iter().filter(|crossing| crossing.sides[usize::from(wanted[1])]);
            let [falls, rises] = [false, true].map(|way| on_it.clone().filter(move |crossing| crossing.rises == way));
            let segments = falls.zip(rises).map(|(from, to)| [&from.point, &to.point]);
            segments.filter(|[from, to]| from != to).for_each(|ends| visit(ends, *wanted));
        }
        false
    }
}
