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
    let (shape, mut is_sound) =
        (&geometry.shape, geometry.not_finite.is_empty() && geometry.shape.unclosed_rings.is_empty());
    let mut corners = Vec::new();
    for face in 0..shape.face_ends.len() {
        let part = Part::new(feature, *polygons);
        *polygons += u32::from(geometry.kind.has_faces());
        for (index, ring) in shape.face_ends.span(face).enumerate() {
            corners.clear();
            corners.extend(
                shape.corners.range(shape.ring_ends.span(ring)).map(|point| project(shape.points.get(point as usize))),
            );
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
    let (mut before, mut here) = (corners[count - 2], corners[count - 1]);
    for &after in corners.iter() {
        push(Segment::new(here, after, part, kind));
        if here > before && here > after {
            push(Segment::dot(here, part, Kind::Stop));
        }
        (before, here) = (here, after);
    }
    count > 2
}
