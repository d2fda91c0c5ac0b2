//! From a geometry to its segments.

use super::{Kind, Part, Point, Segment};
use crate::exact::FlatCoordinate;
use crate::model::{Geometry, Offsets};

/// Hands `push` the segments of a feature's geometry. Its polygons become parts, numbered on from `polygons`.
///
/// Returns false if something is wrong with it that the segments do not show: a ring that is open or
/// too short, or a coordinate that is not finite.
pub(crate) fn feed(
    geometry: &Geometry,
    feature: u32,
    polygons: &mut u32,
    mut project: impl FnMut(Offsets) -> Point,
    push: &mut impl FnMut(Segment),
) -> bool {
    let shape = &geometry.shape;
    let mut is_sound = geometry.not_finite.is_empty() && shape.unclosed_rings.is_empty();
    let mut corners = Vec::new();
    for face in 0..shape.face_ends.len() {
        let part = Part::new(feature, *polygons);
        *polygons += u32::from(geometry.kind.has_faces());
        for (index, ring) in shape.face_ends.span(face).enumerate() {
            corners.clear();
            corners.extend(shape.ring_points(ring).map(&mut project));
            corners.dedup();
            match corners[..] {
                _ if geometry.kind.has_faces() => is_sound &= feed_ring(&mut corners, part, index > 0, push),
                [] => {}
                [point] => push(Segment::dot(point, part, Kind::Point)),
                _ => feed_line(&corners, part, push),
            }
        }
    }
    is_sound
}

/// Hands `push` the rings of a polygon as they are directed, closed, and without points that are not
/// finite. `part` gets the numbers of a polygon and of a ring in it.
pub(crate) fn feed_rings(
    geometry: &Geometry,
    part: impl Fn(u32, u32) -> Part,
    mut project: impl FnMut(Offsets) -> Point,
    push: &mut impl FnMut(Segment),
) {
    let shape = &geometry.shape;
    let mut corners = Vec::new();
    let is_finite =
        |corner: &usize| geometry.not_finite.is_empty() || geometry.not_finite_at(*corner as u32)[..2] == [None; 2];
    for face in 0..shape.face_ends.len() {
        for (index, ring) in (0..).zip(shape.face_ends.span(face)) {
            corners.clear();
            let points = shape.ring_ends.span(ring).filter(is_finite).map(|corner| shape.corners.get(corner));
            corners.extend(points.map(|point| project(shape.points.get(point as usize))));
            corners.dedup();
            corners.truncate(corners.len() - usize::from(corners.len() > 1 && corners.first() == corners.last()));
            if corners.len() > 2 {
                feed_loop(&corners, part(face as u32, index), Kind::InteriorAbove, push);
            }
        }
    }
}

fn feed_line(corners: &[Point], part: Part, push: &mut impl FnMut(Segment)) {
    corners.array_windows().for_each(|&[from, to]| push(Segment::new(from, to, part, Kind::Forwards)));
    [corners[0], corners[corners.len() - 1]].into_iter().for_each(|end| push(Segment::dot(end, part, Kind::LineEnd)));
    for [_, turning, _] in corners.array_windows().filter(|[before, here, after]| here > before && here > after) {
        push(Segment::dot(*turning, part, Kind::Stop));
    }
}

fn feed_ring(corners: &mut Vec<Point>, part: Part, is_hole: bool, push: &mut impl FnMut(Segment)) -> bool {
    if corners.len() > 1 && corners.first() == corners.last() {
        corners.pop();
    }
    let count = corners.len();
    let Some(least) = (0..count).min_by_key(|&corner| corners[corner]).filter(|_| count > 1) else { return false };
    let is_counter_clockwise =
        i128::orient(corners[(least + count - 1) % count], corners[least], corners[(least + 1) % count]).is_gt();
    let kind = if is_counter_clockwise != is_hole { Kind::InteriorAbove } else { Kind::InteriorBelow };
    feed_loop(corners, part, kind, push);
    count > 2
}

pub(super) fn feed_loop(corners: &[Point], part: Part, kind: Kind, push: &mut impl FnMut(Segment)) {
    let (mut before, mut here) = (corners[corners.len() - 2], corners[corners.len() - 1]);
    for &after in corners.iter() {
        push(Segment::new(here, after, part, kind));
        if here > before && here > after {
            push(Segment::dot(here, part, Kind::Stop));
        }
        (before, here) = (here, after);
    }
}
