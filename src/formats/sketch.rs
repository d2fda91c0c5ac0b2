//! What the readers of Simple Features build a geometry with, a corner at a time.

use super::Workspace;
use super::document::Builder;
use super::vertices::{Vertices, parse_coordinate};
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::model::{
    DEEPEST_COLLECTION, Geometry, GeometryKind, Losses, NotFinite, Object, ShellRole, Sink, Space, Transform,
};

/// A coordinate, or the NaN or the infinity in its place.
pub(crate) type Ordinate = Result<Decimal, f64>;

pub(crate) fn ordinate_of_double(value: f64) -> Ordinate {
    Decimal::try_from(value).map_err(|_| value)
}

pub(crate) struct Sketch<'a> {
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
        (self.builder.geometry.space, self.builder.geometry.depth, self.first) = (Space::Flat, self.depth, None);
    }

    pub fn corner(&mut self, [x, y]: [Ordinate; 2], z: Option<Ordinate>) {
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
        let (start, end) = (shape.ring_ends.start(shape.ring_ends.len()), shape.corners.len());
        let mut corners = not_finite.iter().rev().map(|own| own.corner as usize).take_while(|own| *own >= start);
        let ends_finite = corners.all(|own| own != start && own + 1 != end);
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
