//! Sorting a shape's rings into polygons. The file says only that outer rings run clockwise.

use crate::exact::{Point2, side_of_ring};
use crate::model::{Geometry, GeometryKind, Shape};

type Point = Point2<i128>;

struct Ring {
    points: Vec<Point>,
    low: Point,
    high: Point,
    is_hole: bool,
}

impl Ring {
    fn read(shape: &Shape, ring: usize) -> Self {
        let mut points: Vec<_> = shape
            .corners
            .range(shape.ring_ends.span(ring))
            .map(|point| shape.points.get(point as usize))
            .map(|[x, y, _]| [x, y])
            .collect();
        points.dedup();
        let extreme = |pick: fn(i128, i128) -> i128| {
            points.iter().copied().reduce(|a, b| [pick(a[0], b[0]), pick(a[1], b[1])]).unwrap_or_default()
        };
        // By its area rather than by one corner, as the writer of a ring that crosses itself will have judged.
        let relative = |point: Point| [0, 1].map(|axis| (point[axis] - points[0][axis]) as f64);
        let area: f64 =
            points.array_windows().map(|pair| pair.map(relative)).map(|[a, b]| a[0] * b[1] - a[1] * b[0]).sum();
        Self { low: extreme(i128::min), high: extreme(i128::max), is_hole: area > 0.0, points }
    }

    /// `None` on the ring itself.
    fn has_inside(&self, point: Point) -> Option<bool> {
        Some(side_of_ring(self.points.iter().copied(), point)).filter(|side| side.is_ne()).map(|side| side.is_gt())
    }

    fn could_hold(&self, other: &Self) -> bool {
        (0..2).all(|axis| self.low[axis] <= other.low[axis] && other.high[axis] <= self.high[axis])
    }
}

/// Takes a geometry with a face for each ring. A hole goes to the smallest outer ring around it, and
/// one without any becomes an outer ring.
pub(super) fn group_rings(geometry: &mut Geometry) {
    let shape = &mut geometry.shape;
    if shape.ring_ends.len() > 1 && geometry.not_finite.is_empty() {
        let rings: Vec<_> = (0..shape.ring_ends.len()).map(|ring| Ring::read(shape, ring)).collect();
        let mut shells: Vec<_> = (0..rings.len()).filter(|&ring| !rings[ring].is_hole).collect();
        shells.sort_by_key(|&shell| [0, 1].map(|axis| rings[shell].high[axis] - rings[shell].low[axis]));
        let owner = |own: usize| {
            let mut around =
                shells.iter().copied().filter(|&shell| rings[own].is_hole && rings[shell].could_hold(&rings[own]));
            around
                .find(|&shell| {
                    rings[own].points.iter().find_map(|&point| rings[shell].has_inside(point)).unwrap_or(true)
                })
                .unwrap_or(own)
        };
        let mut order: Vec<_> = (0..rings.len()).map(|ring| (owner(ring), ring)).collect();
        order.sort_by_key(|&(owner, ring)| (owner, owner != ring));
        shape.reorder_faces(order.iter().map(|&(_, ring)| ring as u32));
        shape.face_ends.clear();
        for polygon in order.chunk_by(|a, b| a.0 == b.0) {
            shape.face_ends.push((shape.face_ends.start(shape.face_ends.len()) + polygon.len()) as u32);
        }
        shape.shell_ends.set(0, shape.face_ends.len() as u32);
    }
    if shape.face_ends.len() <= 1 {
        geometry.kind = GeometryKind::Polygon;
    }
}
