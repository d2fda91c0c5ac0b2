//! A ray against a triangle in doubles, after Möller and Trumbore, with a bound on the error.
//!
//! Each number below is the determinant of three vectors, a sum of six products. If no part of the vectors is longer
//! than X, Y and Z, or off by more than x, y and z, the determinant is off by at most 6 (xYZ + XyZ + XYz). The errors
//! are far above a rounding of those lengths, so twice that also covers the roundings on the way.

use super::Ray;
use super::scene::{Scene, Triangle};
use crate::analysis::query::pieces::{RELATIVE_ERROR, largest, scaled};
use crate::exact::{cross, dot, minus};
use crate::geom3d::Slabs;

/// Keeps the bounds from underflowing in a tiny model, and the margin of boxes within single precision.
const LEAST_ERROR: f64 = 1e-28;

pub(super) struct Flight {
    pub start: [f64; 3],
    /// Its longest part is 1. Distances along the ray are in lengths of this.
    pub direction: [f64; 3],
    /// How many of those the ray's own direction has.
    pub scale: f64,
    /// Infinite for a ray without one.
    pub end: f64,
    /// Of the difference of two points, and of the direction.
    point_error: f64,
    direction_error: f64,
    pub slabs: Slabs,
}

/// How far along the ray a triangle is, give or take.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub along: f64,
    pub error: f64,
}

pub(super) enum Outcome {
    Miss,
    Hit(Estimate),
    Unsure,
}

impl Flight {
    #[inline]
    pub fn new(scene: &Scene, ray: &Ray) -> Self {
        let [start, aim] = [ray.start, ray.aim].map(|point| scaled(point, scene.factors));
        let magnitude = scene.magnitude.max(largest(&start));
        let way = if ray.has_end { minus(aim, start) } else { aim };
        let way_error = RELATIVE_ERROR * if ray.has_end { largest(&aim).max(largest(&start)) } else { largest(&aim) };
        let scale = largest(&way).max(f64::MIN_POSITIVE);
        let (direction, direction_error) = (way.map(|part| part / scale), (way_error + f64::MIN_POSITIVE) / scale);
        let point_error = 2.0 * RELATIVE_ERROR * magnitude + LEAST_ERROR;
        // No face is farther along the ray than this.
        let farthest = if ray.has_end { scale.min(4.0 * magnitude) } else { 4.0 * magnitude };
        let start = scene.place(ray.start);
        let slabs = Slabs::new(start, direction, point_error + direction_error * farthest);
        let end = if ray.has_end { scale } else { f64::INFINITY };
        Self { start, direction, scale, end, point_error, direction_error, slabs }
    }

    /// False if the start surely is not in the plane of a triangle.
    pub fn may_start_in_plane(&self, triangle: &Triangle) -> bool {
        let (to_start, [first, second]) = (minus(self.start, triangle.first), triangle.edges);
        let edge = largest(triangle.edges.as_flattened()) + self.point_error;
        dot(second, cross(to_start, first)).abs()
            <= 36.0 * self.point_error * edge * edge.max(largest(&to_start) + self.point_error)
    }

    #[inline]
    pub fn test(&self, triangle: &Triangle) -> Outcome {
        let (to_start, [first, second]) = (minus(self.start, triangle.first), triangle.edges);
        let (across, around) = (cross(self.direction, second), cross(to_start, first));
        // The ray's line passes through the triangle where the weights of its three corners have one sign.
        let (sum, u, v) = (dot(first, across), dot(to_start, across), dot(self.direction, around));
        let w = sum - u - v;
        let edge = largest(triangle.edges.as_flattened()) + self.point_error;
        let longest = edge.max(largest(&to_start) + self.point_error);
        let error =
            12.0 * longest * (self.direction_error * edge + 2.0 * self.point_error * (1.0 + self.direction_error));
        let (least, greatest) = (u.min(v).min(w), u.max(v).max(w));
        if least < -3.0 * error && greatest > 3.0 * error {
            return Outcome::Miss;
        }
        let (height, height_error) = (dot(second, around) * sum.signum(), 36.0 * self.point_error * edge * longest);
        let approach = sum.abs();
        if approach <= 2.0 * error {
            return Outcome::Unsure;
        }
        let [nearest, farthest] =
            [(height - height_error) / (approach + error), (height + height_error) / (approach - error)];
        if farthest < 0.0 || nearest > self.end {
            Outcome::Miss
        } else if (least > 3.0 * error || greatest < -3.0 * error) && nearest > 0.0 && farthest < self.end {
            Outcome::Hit(Estimate { along: height / approach, error: farthest - nearest })
        } else {
            Outcome::Unsure
        }
    }
}
