//! The geometry of a feature in the plane, as OGC Simple Features has it.

use std::ops::Range;

use super::{Bounds, Geometry, GeometryKind, Lattice, Object, Point, Sink};
use crate::error::Result;
use crate::spill::MemoryBudget;

/// The deepest nesting of collections.
pub(crate) const DEEPEST_COLLECTION: u8 = 32;

/// One geometry, or a collection followed by its members, each one deeper. Without any, the
/// feature's geometry is null. One value is filled again and again.
pub(crate) struct Simple {
    memory: MemoryBudget,
    all: Vec<Geometry>,
    len: usize,
}

impl Simple {
    pub fn new(memory: MemoryBudget) -> Self {
        Self { memory, all: Vec::new(), len: 0 }
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Adds a geometry, for the caller to fill.
    pub fn add(&mut self) -> &mut Geometry {
        if self.len == self.all.len() {
            self.all.push(Geometry::new(self.memory));
        }
        self.len += 1;
        &mut self.all[self.len - 1]
    }

    pub fn geometries(&self) -> &[Geometry] {
        &self.all[..self.len]
    }

    pub fn geometries_mut(&mut self) -> &mut [Geometry] {
        &mut self.all[..self.len]
    }

    /// Makes a point, a line or a polygon the only part of a multi.
    pub fn promote_to(&mut self, multi: GeometryKind) {
        if let [only] = self.geometries_mut()
            && only.kind.simple().part() == multi.part()
        {
            only.kind = multi;
        }
    }

    pub fn has_z(&self) -> bool {
        self.geometries().iter().any(|geometry| geometry.space != super::Space::Flat)
    }

    pub fn root(&self) -> Option<Node<'_>> {
        (self.len > 0).then(|| Node(self.geometries()))
    }

    pub fn bounds(&self) -> Option<Bounds> {
        self.geometries()
            .iter()
            .map(|geometry| geometry.shape.frame.bounds(geometry.shape.points.iter()))
            .fold(None, Bounds::union)
    }

    pub fn lattice(&self) -> Option<Lattice> {
        let with_points = self.geometries().iter().filter(|geometry| !geometry.shape.points.is_empty());
        with_points.map(|geometry| Some(Lattice::of(&geometry.shape.frame))).fold(None, Lattice::merge)
    }
}

impl Sink for Simple {
    fn geometry(&mut self, geometry: &mut Geometry) -> Result<()> {
        std::mem::swap(self.add(), geometry);
        Ok(())
    }

    fn object(&mut self, _: Object) -> Result<()> {
        Ok(())
    }

    fn end_family(&mut self, _: u64) -> Result<()> {
        Ok(())
    }
}

/// A geometry with all that lies below it, as a writer sees it.
#[derive(Clone, Copy)]
pub(crate) struct Node<'a>(&'a [Geometry]);

/// A corner as it is written.
pub(crate) struct Corner {
    pub point: Point,
    /// In place of a coordinate.
    pub not_finite: [Option<f64>; 3],
}

impl Corner {
    pub fn to_f64(&self) -> [f64; 3] {
        std::array::from_fn(|axis| self.not_finite[axis].unwrap_or_else(|| self.point.0[axis].to_f64()))
    }
}

impl<'a> Node<'a> {
    pub fn kind(self) -> GeometryKind {
        self.0[0].kind.simple()
    }

    pub fn members(self) -> impl Iterator<Item = Self> {
        let depth = self.0[0].depth + 1;
        self.0[1..].chunk_by(move |_, next| next.depth > depth).map(Node)
    }

    /// Its members, their members and so on, that are no collections; or else itself.
    pub fn leaves(self) -> impl Iterator<Item = Self> {
        let all = (0..self.0.len()).map(move |place| Node(&self.0[place..=place]));
        all.filter(|node| node.kind() != GeometryKind::GeometryCollection)
    }

    /// Its points, lines or polygons. A geometry that is no multi has at most one.
    pub fn parts(self) -> Range<usize> {
        0..self.0[0].shape.face_ends.len()
    }

    /// The rings of a polygon; a line or a point is one ring.
    pub fn rings(self, part: usize) -> Range<usize> {
        self.0[0].shape.face_ends.span(part)
    }

    /// A polygon's ring ends on its first point again, if it did in its file.
    pub fn corners(self, ring: usize) -> impl Iterator<Item = Corner> {
        let (geometry, shape) = (&self.0[0], &self.0[0].shape);
        let corners = shape.ring_ends.span(ring);
        let closing = corners
            .clone()
            .next()
            .filter(|_| geometry.kind.has_faces() && shape.unclosed_among(ring..ring + 1).is_empty());
        corners.chain(closing).map(|corner| Corner {
            point: shape.frame.point(shape.points.get(shape.corners.get(corner) as usize)),
            not_finite: geometry.not_finite_at(corner as u32),
        })
    }

    /// The corners of a point or of a line.
    pub fn corners_of_part(self, part: usize) -> impl Iterator<Item = Corner> {
        self.rings(part).flat_map(move |ring| self.corners(ring))
    }
}
