//! Looking at the points of a face along an axis, exactly.

use std::cmp::Ordering;

use crate::exact::{FlatCoordinate, Point2, side_of_ring};
use crate::model::Point;

#[derive(Clone, Copy)]
pub(super) struct Projection {
    axes: [usize; 2],
    exponent: i16,
}

impl Projection {
    /// Along the axis that a ring faces most, on a grid that also holds some more points.
    pub fn across(ring: &[Point], more: &[Point]) -> Self {
        let exponent =
            ring.iter().chain(more).flat_map(|point| point.0).map(|value| value.exponent()).fold(0, i16::min);
        let views = [[1, 2], [2, 0], [0, 1]].map(|axes| Self { axes, exponent });
        let area = |view: &Self| {
            let first = view.apply(ring[0]);
            let from_first = |point: &Point| [0, 1].map(|axis| (view.apply(*point)[axis] - first[axis]) as f64);
            let steps = ring.array_windows().map(|[a, b]| [a, b].map(from_first));
            steps.map(|[a, b]| a[0] * b[1] - a[1] * b[0]).sum::<f64>().abs()
        };
        views.into_iter().max_by(|a, b| area(a).total_cmp(&area(b))).unwrap_or(views[2])
    }

    /// From above, unless the triangle is vertical.
    pub fn onto(triangle: [Point; 3], more: Point) -> Self {
        let across = Self::across(&triangle, &[more]);
        let from_above = Self { axes: [0, 1], ..across };
        if from_above.turn(triangle).is_eq() { across } else { from_above }
    }

    pub fn turn(self, points: [Point; 3]) -> Ordering {
        let [a, b, c] = points.map(|point| self.apply(point));
        i128::orient(a, b, c)
    }

    /// `None` on the ring.
    pub fn is_inside(self, ring: &[Point], point: Point) -> Option<bool> {
        let side = side_of_ring(ring.iter().map(|corner| self.apply(*corner)), self.apply(point));
        side.is_ne().then_some(side.is_gt())
    }

    /// The editor admits only points that fit one grid.
    fn apply(self, point: Point) -> Point2<i128> {
        self.axes.map(|axis| point.0[axis].mantissa_at(self.exponent).unwrap_or_default())
    }
}
