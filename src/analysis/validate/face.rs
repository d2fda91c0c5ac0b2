//! The rules for one face: 101 to 104, and 201 to 208.
//!
//! 1. Each ring is closed, has three points, and repeats none in a row (101 to 103).
//! 2. The face is projected onto its plane, or onto the best one, which must be near enough (203).
//! 3. A sweep checks the rings against themselves and each other (104, 201, 202, 205 to 208), and gives the triangles.
//! 4. If the face is not exactly flat, the normals of its Delaunay triangles are compared (204).

use super::Code;
use super::findings::{Findings, between};
use super::tolerances::GridTolerances;
use crate::exact::{Coordinate, Point3, dominant_axis, length, minus, plus, unit};
use crate::geom2d::{Defect, Directions, Flatness, Polygon, flatten};
use crate::mesh::FaceLoops;
use crate::spill::Column;

/// The face that was checked last, and the memory to check the next in.
pub(super) struct FaceChecker<C: Coordinate> {
    /// Of each corner.
    pub points: Vec<Point3<C>>,
    pub polygon: Polygon<C::Flat>,
    pub is_exactly_flat: bool,
    normals: Vec<TriangleNormal>,
}

struct TriangleNormal {
    /// Its distance from the mean of all.
    spread: f64,
    direction: [f64; 3],
    triangle: u32,
}

impl<C: Coordinate> FaceChecker<C> {
    pub fn new() -> Self {
        Self { points: Vec::new(), polygon: Polygon::default(), is_exactly_flat: true, normals: Vec::new() }
    }

    /// Returns whether the face has its triangles, which it does if at most 204 is found.
    pub fn check(
        &mut self,
        face: &FaceLoops,
        number: u32,
        points: &Column<Point3<C>>,
        tolerances: &GridTolerances,
        findings: &mut Findings,
    ) -> bool {
        self.points.clear();
        self.points.extend(face.vertices.iter().map(|&vertex| points.get(vertex as usize)));
        if !self.check_corners(face, number, findings) {
            return false;
        }
        let flatness = flatten(&self.points, &mut self.polygon.points);
        self.is_exactly_flat = matches!(flatness, Flatness::Exact);
        if let Flatness::Warped(plane) = flatness
            && let (corner, distance) = plane.farthest
            && distance > tolerances.planarity_distance
        {
            let [distance, most] =
                [distance, tolerances.planarity_distance].map(|steps| significant(steps * tolerances.unit.to_f64()));
            let message =
                || format!("the face is not flat: a point is {distance} from its plane, and {most} is allowed");
            findings.add_at(Code::NonPlanarDistance, number, self.points[corner], message);
            return false;
        }
        let points = &self.points;
        let is_valid = self.polygon.check(&face.ring_ends, Directions::Opposed, |defect, spot| {
            let (code, message) = describe(defect, points);
            findings.add(
                code,
                Some(number),
                Some(between(spot.edge(&face.ring_ends).map(|corner| points[corner]), spot.along)),
                || message,
            );
        });
        if is_valid && !self.is_exactly_flat {
            self.polygon.make_delaunay();
            self.check_normals(number, tolerances.planarity_degrees, findings);
        }
        is_valid
    }

    fn check_corners(&self, face: &FaceLoops, number: u32, findings: &mut Findings) -> bool {
        let mut add = |code, corner: usize, message: String| {
            let point = self.points.get(corner).or(self.points.first());
            findings.add(code, Some(number), point.map(|point| point.map(Into::into)), || message);
            false
        };
        if let Some(&ring) = face.unclosed_rings.first() {
            let last = (face.ring_ends[ring as usize] as usize).saturating_sub(1);
            return add(Code::RingNotClosed, last, format!("{} does not end on its first point", ring_name(ring)));
        }
        if face.ring_ends.is_empty() {
            return add(Code::TooFewPoints, 0, "the face has no ring".into());
        }
        if let Some((ring, corners)) = (0..).zip(face.rings()).find(|(_, corners)| corners.len() < 3) {
            return add(
                Code::TooFewPoints,
                corners.start,
                format!("{} has {} of the three points that it needs", ring_name(ring), corners.len()),
            );
        }
        for (ring, corners) in (0..).zip(face.rings()) {
            let mut previous = face.vertices[corners.end - 1];
            if let Some(corner) = corners
                .into_iter()
                .find(|&corner| std::mem::replace(&mut previous, face.vertices[corner]) == face.vertices[corner])
            {
                let message = format!(
                    "{} has two points in a row that are equal, or closer than the snap tolerance",
                    ring_name(ring)
                );
                return add(Code::ConsecutivePointsSame, corner, message);
            }
        }
        true
    }

    /// No two triangles may tilt against each other by more than the tolerance.
    fn check_normals(&mut self, number: u32, most_degrees: f64, findings: &mut Findings) {
        let triangles = self.polygon.triangles();
        let points = &self.points;
        let mut sum = [0.0; 3];
        self.normals.clear();
        self.normals.extend((0..).zip(triangles).map(|(index, triangle)| {
            let normal = C::normal(&C::plane(triangle.map(|corner| points[corner as usize])));
            sum = plus(sum, normal);
            TriangleNormal { spread: 0.0, direction: unit(normal), triangle: index }
        }));
        // Chords between unit normals are distances, so only those far from the mean need pairing.
        let chord = |a: [f64; 3], b: [f64; 3]| length(minus(a, b));
        let mean = unit(sum);
        let allowed = 2.0 * (most_degrees.to_radians() / 2.0).sin();
        self.normals.iter_mut().for_each(|normal| normal.spread = chord(normal.direction, mean));
        if most_degrees >= 180.0 || self.normals.iter().all(|normal| 2.0 * normal.spread < allowed) {
            return;
        }
        self.normals.sort_unstable_by(|a, b| b.spread.total_cmp(&a.spread));
        let mut widest = allowed;
        let mut culprit = None;
        for (place, normal) in self.normals.iter().enumerate() {
            for other in &self.normals[place + 1..] {
                if normal.spread + other.spread < widest {
                    break;
                } else if chord(normal.direction, other.direction) > widest {
                    widest = chord(normal.direction, other.direction);
                    culprit = Some(normal.triangle);
                }
            }
        }
        if let Some(triangle) = culprit {
            let degrees = 2.0 * (widest / 2.0).min(1.0).asin().to_degrees();
            let message = || format!("the face has a fold of {degrees:.1} degrees, and {most_degrees} are allowed");
            findings.add_at(
                Code::NonPlanarNormals,
                number,
                apex(triangles[triangle as usize].map(|corner| points[corner as usize])),
                message,
            );
        }
    }
}

/// The corner opposite the longest side. In the sliver that makes a fold, it is the one out of line.
fn apex<C: Coordinate>(corners: [Point3<C>; 3]) -> Point3<C> {
    let opposite = |corner: usize| {
        C::difference(corners[(corner + 1) % 3], corners[(corner + 2) % 3])
            .iter()
            .map(|step| step.to_f64().powi(2))
            .sum::<f64>()
    };
    corners[(0..3).max_by(|&a, &b| opposite(a).total_cmp(&opposite(b))).unwrap_or_default()]
}

fn significant(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

pub(super) fn ring_name(ring: u32) -> String {
    if ring == 0 { "the outer ring".into() } else { format!("inner ring {ring}") }
}

pub(super) fn describe<C: Coordinate>(defect: Defect, points: &[Point3<C>]) -> (Code, String) {
    let both = |[a, b]: [u32; 2]| format!("{} and {}", ring_name(a), ring_name(b));
    let is_line = || points.array_windows().all(|corners| dominant_axis::<C>(&C::plane(*corners)).is_none());
    match defect {
        Defect::SelfIntersection(0) if is_line() => {
            (Code::RingSelfIntersection, "the outer ring encloses no area".into())
        }
        Defect::SelfIntersection(ring) => {
            (Code::RingSelfIntersection, format!("{} crosses, touches or runs back over itself", ring_name(ring)))
        }
        Defect::SameDirection(ring) => {
            (Code::OrientationRingsSame, format!("{} runs the same way as the outer ring", ring_name(ring)))
        }
        Defect::RingsIntersect(rings) => (Code::IntersectionRings, format!("{} cross or share a line", both(rings))),
        Defect::EqualRings(rings) => (Code::DuplicatedRings, format!("{} are the same", both(rings))),
        Defect::HoleOutside(ring) => {
            (Code::InnerRingOutside, format!("{} lies outside the outer ring", ring_name(ring)))
        }
        Defect::NestedHoles([outer, inner]) => {
            (Code::InnerRingsNested, format!("{} lies inside {}", ring_name(inner), ring_name(outer)))
        }
        Defect::DisconnectedInterior => {
            (Code::PolygonInteriorDisconnected, "rings touch so that the interior falls into pieces".into())
        }
    }
}
