//! What a face has in common with a plane that is moved a little to its front or to its back.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::{Facet, Polyhedron};
use crate::exact::{Plane, RationalPoint};

/// Whether something holds just behind a plane, and just in front of it.
pub(super) type Sides = [bool; 2];

impl Polyhedron {
    /// Whether all of a face is on one side of a plane, and off it.
    pub(super) fn is_clear_of(&self, face: &Facet, plane: &Plane) -> bool {
        let mut sides = face.rings[0].iter().map(|own| self.point(*own).side(plane));
        sides.next().is_some_and(|first| first.is_ne() && sides.all(|own| own == first))
    }

    /// Shows `visit` the segments in which a face crosses a plane. From the front of that, the solid is on their left.
    /// Returns whether the face lies in the plane.
    pub(super) fn section(
        &self,
        face: &Facet,
        plane: &Plane,
        mut visit: impl FnMut([&RationalPoint; 2], Sides),
    ) -> bool {
        let sides = SmallVec::<[Ordering; 16]>::from_iter(face.vertices().map(|own| self.point(own).side(plane)));
        if sides.iter().all(|side| *side == sides[0]) {
            return sides[0].is_eq();
        }
        // The point, whether the edge rises there, and the moved planes that it crosses.
        let (mut crossings, mut start) = (SmallVec::<[(RationalPoint, bool, Sides); 4]>::new(), 0);
        for ring in &face.rings {
            for (here, there) in (0..ring.len()).map(|here| (here, (here + 1) % ring.len())) {
                let ([from, to], ends) =
                    ([here, there].map(|own| sides[start + own]), [here, there].map(|own| self.point(ring[own])));
                let point = match (from, to) {
                    _ if from == to => continue,
                    (Ordering::Equal, _) => Some(ends[0].clone()),
                    (_, Ordering::Equal) => Some(ends[1].clone()),
                    _ => RationalPoint::crossing(ends, plane),
                };
                crossings.extend(point.map(|point| (point, from < to, [from.min(to).is_lt(), from.max(to).is_gt()])));
            }
            start += ring.len();
        }
        crossings.sort_by(|a, b| a.0.order(&b.0, plane.view()));
        let both = crossings.iter().all(|(.., sides)| *sides == [true; 2]);
        for wanted in if both { &[[true; 2]][..] } else { &[[true, false], [false, true]] } {
            let on_it = crossings.iter().filter(|(.., sides)| sides[usize::from(wanted[1])]);
            let [falls, rises] = [false, true].map(|way| on_it.clone().filter(move |own| own.1 == way));
            falls.zip(rises).filter(|(a, b)| a.0 != b.0).for_each(|(from, to)| visit([&from.0, &to.0], *wanted));
        }
        false
    }
}
