//! What the readers of Simple Features build a geometry with, a corner at a time.

use super::curve::chords;
use super::document::Builder;
use super::vertices::{Vertices, parse_coordinate};
use super::{ReadOptions, Workspace};
use crate::crs::{Crs, RADIUS, Units};
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::model::{
    DEEPEST_COLLECTION, Geometry, GeometryKind, Losses, NotFinite, Object, Primitive, ShellRole, Sink, Space, Transform,
};

/// A coordinate, or the NaN or the infinity in its place.
pub(crate) type Ordinate = Result<Decimal, f64>;

pub(crate) fn ordinate_of_double(value: f64) -> Ordinate {
    Decimal::try_from(value).map_err(|_| value)
}

/// How far a chord may be from its arc, in metres, unless the user says otherwise.
const ARC_TOLERANCE: f64 = 0.001;

#[derive(Clone, Copy)]
pub(super) struct SketchOptions {
    /// What polygons with heights are, if not features in the plane.
    primitive: Option<Primitive>,
    /// In metres, and the metres in a unit of the file.
    arc_tolerance: f64,
    metres_per_unit: f64,
}

impl SketchOptions {
    pub fn new(options: &ReadOptions, crs: Option<Crs>) -> Self {
        let units = crs.map_or(Units::METRES, Crs::units);
        Self {
            primitive: options.primitive,
            arc_tolerance: options.arc_tolerance.unwrap_or(ARC_TOLERANCE),
            metres_per_unit: units.degrees.map_or(units.map, |degrees| RADIUS * degrees.to_radians()),
        }
    }
}

impl Default for SketchOptions {
    fn default() -> Self {
        Self { primitive: None, arc_tolerance: ARC_TOLERANCE, metres_per_unit: 1.0 }
    }
}

#[derive(Clone, Copy)]
struct Position {
    plane: [Ordinate; 2],
    z: Option<Ordinate>,
}

/// A piece of a curve: a line, or arcs of three points each, of which the first is the last of the one before.
struct Segment {
    is_circular: bool,
    count: usize,
    /// The start and the middle of the open arc.
    open: [Option<Position>; 2],
}

/// A builder of geometries. A reader calls [`begin`](Self::begin), gives corners and ends rings and parts, and then
/// calls [`end`](Self::end), which hands the geometry to the sink.
pub(crate) struct Sketch<'a> {
    options: SketchOptions,
    segment: Option<Segment>,
    builder: &'a mut Builder,
    vertices: &'a mut Vertices,
    sink: &'a mut dyn Sink,
    depth: u8,
    /// Of the open ring.
    first: Option<[Decimal; 3]>,
    /// A coordinate that is not finite is stored as the one before it, which keeps the bounds true.
    last: [Decimal; 3],
}

impl<'a> Sketch<'a> {
    pub fn new(work: &'a mut Workspace, sink: &'a mut dyn Sink) -> Self {
        Self {
            options: work.sketching,
            segment: None,
            builder: &mut work.builder,
            vertices: &mut work.vertices,
            sink,
            depth: 0,
            first: None,
            last: Default::default(),
        }
    }

    pub fn losses(&mut self) -> &mut Losses {
        &mut self.builder.losses
    }

    pub(super) fn ordinate(&mut self, text: &[u8]) -> Result<Ordinate, String> {
        parse_coordinate(text, self.losses()).map(Ok).or_else(|cause| {
            str::from_utf8(text)
                .ok()
                .and_then(|text| text.parse::<f64>().ok())
                .filter(|value| !value.is_finite() && !text.iter().any(u8::is_ascii_digit))
                .map(Err)
                .ok_or(cause)
        })
    }

    pub fn begin(&mut self, kind: GeometryKind) {
        self.vertices.clear();
        self.builder.geometry.reset(kind);
        self.builder.geometry.space = Space::Flat;
        self.builder.geometry.depth = self.depth;
        self.first = None;
    }

    #[inline]
    pub fn corner(&mut self, plane: [Ordinate; 2], z: Option<Ordinate>) {
        let position = Position { plane, z };
        if self.segment.is_some() { self.segment_corner(position) } else { self.push(position) }
    }

    /// Starts a piece of a curve. It goes on from the piece before, whose last point it repeats.
    pub(super) fn begin_segment(&mut self, is_circular: bool) {
        self.segment = Some(Segment { is_circular, count: 0, open: [None; 2] });
    }

    /// The error is the cause.
    pub(super) fn end_segment(&mut self) -> Result<(), String> {
        match self.segment.take() {
            Some(Segment { is_circular: true, count, .. }) if count > 0 && (count < 3 || count % 2 == 0) => {
                Err(format!("arcs need an odd number of points from 3, and not {count}"))
            }
            _ => Ok(()),
        }
    }

    fn segment_corner(&mut self, position: Position) {
        let Some(segment) = &mut self.segment else { return };
        let (place, open) = (segment.count, segment.open);
        segment.count += 1;
        segment.open[place % 2] = Some(position);
        let shape = &self.builder.geometry.shape;
        let goes_on = shape.corners.len() > shape.ring_ends.start(shape.ring_ends.len());
        match open {
            _ if place == 0 && goes_on && position.plane == [Ok(self.last[0]), Ok(self.last[1])] => {}
            _ if place == 0 || !segment.is_circular => self.push(position),
            [Some(start), Some(middle)] if place % 2 == 0 => self.push_arc([start, middle, position]),
            _ => {}
        }
    }

    /// Adds all of an arc but its start. Its own three points stay as they are.
    fn push_arc(&mut self, points: [Position; 3]) {
        let double = |ordinate: Ordinate| ordinate.map_or(f64::NAN, Decimal::to_f64);
        let doubles = points.map(|Position { plane: [x, y], z }| [double(x), double(y), z.map_or(0.0, double)]);
        let tolerance = self.options.arc_tolerance / self.options.metres_per_unit;
        // New points get three digits more than the tolerance has, and a hundredth of it is left for that rounding.
        let exponent = tolerance.log10().floor().clamp(-20.0, 20.0) as i16 - 3;
        let rounded = |value: f64| match value / 10f64.powi(exponent.into()) {
            steps if steps.abs() < 1e15 => Ok(Decimal::new(steps.round() as i128, exponent).trimmed()),
            _ => ordinate_of_double(value),
        };
        for (between, end) in chords(doubles, 0.99 * tolerance).into_iter().zip(&points[1..]) {
            for [x, y, z] in between {
                self.push(Position { plane: [rounded(x), rounded(y)], z: end.z.map(|_| rounded(z)) });
            }
            self.push(*end);
        }
        let within = format!("within {} m", self.options.arc_tolerance);
        self.losses().count_named("circular arcs, which become chords", within);
    }

    fn push(&mut self, Position { plane: [x, y], z }: Position) {
        let geometry = &mut self.builder.geometry;
        let corner = geometry.shape.corners.len() as u32;
        if z.is_some() {
            geometry.space = Space::FlatWithHeights;
        }
        for (axis, ordinate) in (0..).zip([x, y, z.unwrap_or(Ok(Decimal::default()))]) {
            match ordinate {
                Ok(value) => self.last[usize::from(axis)] = value,
                Err(value) => geometry.not_finite.push(NotFinite { corner, axis, value }),
            }
        }
        geometry.shape.corners.push(self.vertices.len() as u32);
        self.vertices.push(self.last);
        self.first.get_or_insert(self.last);
    }

    pub fn corner_of_doubles(&mut self, position: [f64; 2], z: Option<f64>) {
        self.corner(position.map(ordinate_of_double), z.map(ordinate_of_double));
    }

    /// Ends a ring of a polygon.
    pub fn end_ring(&mut self) {
        let Geometry { shape, not_finite, .. } = &mut self.builder.geometry;
        let start = shape.ring_ends.start(shape.ring_ends.len());
        let end = shape.corners.len();
        let mut corners =
            not_finite.iter().rev().map(|coordinate| coordinate.corner as usize).take_while(|corner| *corner >= start);
        let ends_finite = corners.all(|corner| corner != start && corner + 1 != end);
        match self.first.take() {
            Some(first) if end - start > 1 && first == self.last && ends_finite => shape.corners.truncate(end - 1),
            Some(_) => shape.unclosed_rings.push(shape.ring_ends.len() as u32),
            None => {}
        }
        shape.end_ring();
    }

    /// Ends a point, a line or a polygon.
    pub fn end_part(&mut self) {
        let geometry = &mut self.builder.geometry;
        if !geometry.kind.has_faces() {
            geometry.shape.end_ring();
        }
        geometry.shape.end_face();
    }

    pub fn end(&mut self) -> Result<()> {
        self.end_with(|_| ())
    }

    /// Lets `adjust` see the finished geometry first.
    pub fn end_with(&mut self, adjust: impl FnOnce(&mut Geometry)) -> Result<()> {
        let geometry = &mut self.builder.geometry;
        // An empty geometry that is no multi has no part, rather than an empty one.
        if !geometry.kind.is_multi() && !geometry.kind.has_shells() && geometry.shape.corners.is_empty() {
            geometry.shape.clear();
        }
        if !geometry.kind.has_shells() {
            geometry.shape.end_shell(ShellRole::Outer);
        }
        let geometry = self.builder.gather(self.vertices, &Transform::IDENTITY).map_err(Error::argument)?;
        adjust(geometry);
        let is_surface = matches!(geometry.kind, GeometryKind::MultiSurface | GeometryKind::CompositeSurface);
        let has_heights = geometry.space == Space::FlatWithHeights && geometry.kind.part() == GeometryKind::Polygon;
        if let Some(primitive) = self.options.primitive.filter(|_| is_surface || has_heights) {
            geometry.kind = primitive.kind();
            geometry.space = Space::Solid;
        } else if is_surface {
            geometry.space = Space::Solid;
        }
        self.sink.geometry(geometry)
    }

    pub fn end_shell(&mut self, role: ShellRole) {
        self.builder.geometry.shape.end_shell(role);
    }

    /// Starts a collection; `too_deep` makes the error for one that is nested past the limit.
    pub fn open_collection(&mut self, too_deep: impl FnOnce(String) -> Error) -> Result<()> {
        if self.depth == DEEPEST_COLLECTION {
            return Err(too_deep(format!("collections are nested deeper than the limit of {DEEPEST_COLLECTION}")));
        }
        self.begin(GeometryKind::GeometryCollection);
        self.depth += 1;
        self.end()
    }

    pub fn close_collection(&mut self) {
        self.depth -= 1;
    }

    /// Ends the feature that stands at `offset` in its file.
    pub(super) fn end_feature(&mut self, mut object: Object, offset: u64) -> Result<()> {
        object.close_members();
        self.sink.object(object)?;
        self.sink.end_family(offset)
    }
}
