//! From the corners of a face in space to integer points in its plane.

use super::fit::{FittedPlane, fit};
use super::{Directions, Polygon};
use crate::exact::{Coordinate, Point2, Point3, dominant_axis, drop_axis};

/// What the unit vectors of a fitted plane are multiplied by, before they are rounded.
const AXIS_LENGTH: f64 = (1 << 28) as f64;

#[derive(Clone, Copy)]
pub(crate) enum Flatness {
    /// All corners lie exactly in one plane.
    Exact,
    Warped(FittedPlane),
}

/// Replaces `flat` with the projections of `points`. Either projection is a linear map in integers,
/// so what is collinear or incident in space is exactly so in the plane.
pub(crate) fn flatten<C: Coordinate>(points: &[Point3<C>], flat: &mut Vec<Point2<C::Flat>>) -> Flatness {
    flat.clear();
    if let Some(axis) = exact_axis(points) {
        flat.extend(points.iter().map(|&point| drop_axis(point, axis)));
        return Flatness::Exact;
    }
    let plane = fit(points);
    let axes = [plane.axes[0], plane.axes[1]].map(|axis| axis.map(|share| C::Flat::from((share * AXIS_LENGTH) as i64)));
    flat.extend(points.iter().map(|point| {
        let [x, y, z] = point.map(C::Flat::from);
        axes.map(|axis| axis[0] * x + axis[1] * y + axis[2] * z)
    }));
    Flatness::Warped(plane)
}

/// The Delaunay triangles of a face, as corners, if its rings are those of a valid polygon.
///
/// For many faces, use one [`Polygon`] instead, which keeps its memory.
pub(crate) fn triangulate(points: &[Point3<i128>], ring_ends: &[u32], directions: Directions) -> Option<Vec<[u32; 3]>> {
    let mut polygon = Polygon::default();
    flatten(points, &mut polygon.points);
    let has_rings = ring_ends.first()? >= &3 && ring_ends.array_windows().all(|[start, end]| end - start >= 3);
    (has_rings && polygon.check(ring_ends, directions, |_, _| ())).then(|| {
        polygon.make_delaunay();
        polygon.triangles().to_vec()
    })
}

/// If the points are in one plane, an axis along which to look at it.
pub(crate) fn exact_axis<C: Coordinate>(points: &[Point3<C>]) -> Option<usize> {
    let Some(second) = points.iter().position(|point| *point != points[0]) else { return Some(0) };
    for third in second + 1..points.len() {
        let plane = C::plane([points[0], points[second], points[third]]);
        if let Some(axis) = dominant_axis::<C>(&plane) {
            return points[third + 1..].iter().all(|&point| C::side(&plane, point).is_eq()).then_some(axis);
        }
    }
    Some(0)
}
