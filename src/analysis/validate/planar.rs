//! The rules of OGC Simple Features, for a geometry in the plane.
//!
//! Those for a polygon are the ones for a face in space, but that points may repeat and rings may run
//! either way.

use super::face::describe;
use super::findings::{Findings, between};
use super::{Code, Fault};
use crate::geom2d::decomposition::{ActiveEdge, Observer, Point, Segments, Vertex, feed, sweep};
use crate::geom2d::{Directions, Polygon};
use crate::model::{Geometry, GeometryKind, Offsets, Shape, Simple};

/// Why a feature cannot be related: a polygon is invalid, or a coordinate is not finite.
pub(crate) fn obstacle_to_relating(simple: &Simple) -> Option<Fault> {
    let mut checked =
        simple.geometries().iter().filter(|geometry| geometry.kind.has_faces() || !geometry.not_finite.is_empty());
    checked.find_map(first_fault)
}

pub(crate) fn first_fault(geometry: &Geometry) -> Option<Fault> {
    check(geometry).faults.into_iter().next()
}

/// All faults of a feature's geometry.
pub(crate) fn faults_in_the_plane(simple: &Simple) -> Vec<Fault> {
    let of_member = |(geometry, member)| check(member).faults.into_iter().map(move |fault| Fault { geometry, ..fault });
    (0..).zip(simple.geometries()).flat_map(of_member).collect()
}

pub(super) fn check(geometry: &Geometry) -> Findings {
    let shape = &geometry.shape;
    let mut findings = Findings::new(shape.frame);
    if let Some(first) = geometry.not_finite.first() {
        let face = shape.face_ends.partition_point(|end| shape.ring_ends.start(end as usize) <= first.corner as usize);
        let message =
            || format!("{} of point {} is {}", ["x", "y", "z"][usize::from(first.axis % 3)], first.corner, first.value);
        findings.add(Code::InvalidCoordinate, Some(face as u32), None, message);
        return findings;
    }
    let mut checker = Checker { shape, polygon: Polygon::default(), corners: Vec::new(), findings: &mut findings };
    for face in 0..shape.face_ends.len() {
        match geometry.kind {
            GeometryKind::Polygon | GeometryKind::MultiPolygon => checker.check_polygon(face, false),
            GeometryKind::LinearRing => checker.check_polygon(face, true),
            GeometryKind::LineString | GeometryKind::MultiLineString => checker.check_line(face),
            _ => {}
        }
    }
    if findings.is_empty() && geometry.kind == GeometryKind::MultiPolygon && shape.face_ends.len() > 1 {
        // Stretching an axis changes no answer, so offsets serve as coordinates.
        let mut segments = Segments::new(shape.points.memory().times(4));
        feed(geometry, 0, &mut 0, |[x, y, _]| [x, y], &mut |segment| segments.push(segment));
        sweep(segments, &mut Overlaps(&mut findings), &|_| ());
    }
    findings
}

struct Checker<'a> {
    shape: &'a Shape,
    polygon: Polygon<i128>,
    /// The points of the polygon with their heights.
    corners: Vec<Offsets>,
    findings: &'a mut Findings,
}

impl<'a> Checker<'a> {
    fn points(&self, ring: usize) -> impl DoubleEndedIterator<Item = Offsets> + Clone + use<'a> {
        let shape = self.shape;
        shape.ring_points(ring)
    }

    fn check_line(&mut self, face: usize) {
        let mut points = self.shape.face_ends.span(face).flat_map(|ring| self.points(ring));
        if let Some(first) = points.next().filter(|first| points.all(|point| point[..2] == first[..2])) {
            self.findings.add(Code::TooFewPoints, Some(face as u32), Some(first), || {
                "the line has only one distinct point".into()
            });
        }
    }

    /// `repeats_first` says that the ring is stored with its closing point.
    fn check_polygon(&mut self, face: usize, repeats_first: bool) {
        let number = Some(face as u32);
        let mut ends = Vec::new();
        self.corners.clear();
        for (index, ring) in self.shape.face_ends.span(face).enumerate() {
            let start = self.corners.len();
            let mut points = self.points(ring);
            let Some(first) = points.next() else { continue };
            let last = points.clone().next_back().unwrap_or(first);
            self.corners.push(first);
            for point in points {
                if point[..2] != self.corners[self.corners.len() - 1][..2] {
                    self.corners.push(point);
                }
            }
            let is_closed = last[..2] == first[..2];
            self.corners.truncate(self.corners.len() - usize::from(is_closed));
            let (code, point, message) =
                if !is_closed && (repeats_first || !self.shape.unclosed_among(ring..ring + 1).is_empty()) {
                    (Code::RingNotClosed, last, "does not end on its first point")
                } else if self.corners.len() - start < 3 {
                    (Code::TooFewPoints, first, "has fewer than three distinct points")
                } else if index > 0 && ends.is_empty() {
                    (Code::InnerRingOutside, first, "is a hole in an empty polygon")
                } else {
                    ends.push(self.corners.len() as u32);
                    continue;
                };
            return self
                .findings
                .add(code, number, Some(point), || format!("{} {message}", super::face::ring_name(index as u32)));
        }
        if ends.is_empty() {
            return;
        }
        let corners = &self.corners;
        self.polygon.points.clear();
        self.polygon.points.extend(corners.iter().map(|&[x, y, _]| [x, y]));
        self.polygon.check(&ends, Directions::Free, |defect, spot| {
            let (code, message) = describe(defect, corners);
            self.findings.add(
                code,
                number,
                Some(between(spot.edge(&ends).map(|corner| corners[corner]), spot.along)),
                || message,
            );
        });
    }
}

/// Finds the first place where polygons that are valid one by one overlap, or share an edge.
struct Overlaps<'a>(&'a mut Findings);

impl Observer for Overlaps<'_> {
    type Mark = ();

    fn vertex(&mut self, vertex: Vertex<()>) {
        for active in vertex.starting.iter() {
            let parts = Vec::from_iter(active.tags().map(|tag| tag.part()));
            let (pair, how) =
                if active.above.len() > 1 { (&active.above, "overlaps") } else { (&parts, "shares an edge with") };
            if let [a, b, ..] = pair[..]
                && self.0.is_empty()
            {
                let [x, y] = vertex.position.rounded(1);
                self.0.add(Code::PolygonsIntersect, Some(b.polygon()), Some([x, y, 0]), || {
                    format!("the polygon {how} polygon {}", a.polygon())
                });
            }
        }
    }

    fn bend(&mut self, _: Point, _: &mut ActiveEdge<()>) {}
}
