//! One geometry on its way into or out of the store.

use std::fmt;

use super::Shape;
use crate::spill::{Column, MemoryBudget, TextList};

/// The geometry types of CityJSON, and those of OGC Simple Features.
///
/// ```
/// # use topostore::GeometryKind;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let geometry = town.feature("terrace-1")?.geometries().next().unwrap();
/// assert_eq!(geometry.kind(), GeometryKind::CompositeSolid);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GeometryKind {
    /// Points.
    MultiPoint,
    /// Lines.
    MultiLineString,
    /// Faces that need not fit together.
    #[default]
    MultiSurface,
    /// Faces that form one surface.
    CompositeSurface,
    /// An outer shell, and one more for each cavity.
    Solid,
    /// Solids that need not fit together.
    MultiSolid,
    /// Solids that form one solid.
    CompositeSolid,
    /// A template, placed at a point by a matrix.
    GeometryInstance,
    /// One point.
    Point,
    /// One line.
    LineString,
    /// A line that must be closed and simple.
    LinearRing,
    /// One face in the plane.
    Polygon,
    /// Faces in the plane that meet at most in points.
    MultiPolygon,
    /// Holds the feature's geometries that follow it.
    GeometryCollection,
}

impl GeometryKind {
    pub(crate) const OF_CITYJSON: [Self; 8] = [
        Self::MultiPoint,
        Self::MultiLineString,
        Self::MultiSurface,
        Self::CompositeSurface,
        Self::Solid,
        Self::MultiSolid,
        Self::CompositeSolid,
        Self::GeometryInstance,
    ];

    /// In the order of their numbers in WKB, from 1.
    pub(crate) const OF_SIMPLE_FEATURES: [Self; 7] = [
        Self::Point,
        Self::LineString,
        Self::Polygon,
        Self::MultiPoint,
        Self::MultiLineString,
        Self::MultiPolygon,
        Self::GeometryCollection,
    ];

    /// The type of each part of a multi; any other type is its own.
    pub(crate) fn part(self) -> Self {
        match self {
            Self::MultiPoint => Self::Point,
            Self::MultiLineString | Self::LinearRing => Self::LineString,
            Self::MultiPolygon => Self::Polygon,
            other => other,
        }
    }

    /// Its number in WKB, or 0.
    pub(crate) fn number(self) -> usize {
        Self::OF_SIMPLE_FEATURES.iter().position(|kind| *kind == self.standard()).map_or(0, |index| index + 1)
    }

    /// The nearest type of Simple Features: the faces of solids are a MultiPolygon.
    pub(crate) fn simple(self) -> Self {
        match self {
            Self::GeometryInstance => Self::Point,
            kind if kind.has_faces() && kind != Self::Polygon => Self::MultiPolygon,
            kind => kind,
        }
    }

    /// The nearest type of CityJSON. A collection has none.
    pub(crate) fn in_cityjson(self) -> Option<Self> {
        match self.part() {
            Self::Point => Some(Self::MultiPoint),
            Self::LineString => Some(Self::MultiLineString),
            Self::Polygon => Some(Self::MultiSurface),
            Self::GeometryCollection => None,
            other => Some(other),
        }
    }

    pub(crate) fn is_multi(self) -> bool {
        matches!(self, Self::MultiPoint | Self::MultiLineString | Self::MultiPolygon)
    }

    /// The type where a LinearRing is a LineString, as it is everywhere but in WKT.
    pub(crate) fn standard(self) -> Self {
        if self == Self::LinearRing { Self::LineString } else { self }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::MultiPoint => "MultiPoint",
            Self::MultiLineString => "MultiLineString",
            Self::MultiSurface => "MultiSurface",
            Self::CompositeSurface => "CompositeSurface",
            Self::Solid => "Solid",
            Self::MultiSolid => "MultiSolid",
            Self::CompositeSolid => "CompositeSolid",
            Self::GeometryInstance => "GeometryInstance",
            Self::Point => "Point",
            Self::LineString => "LineString",
            Self::LinearRing => "LinearRing",
            Self::Polygon => "Polygon",
            Self::MultiPolygon => "MultiPolygon",
            Self::GeometryCollection => "GeometryCollection",
        }
    }

    pub(crate) fn has_faces(self) -> bool {
        !matches!(self.part(), Self::Point | Self::LineString | Self::GeometryInstance | Self::GeometryCollection)
    }

    pub(crate) fn has_shells(self) -> bool {
        self == Self::Solid || self.has_many_solids()
    }

    pub(crate) fn has_many_solids(self) -> bool {
        matches!(self, Self::MultiSolid | Self::CompositeSolid)
    }
}

impl fmt::Display for GeometryKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What a geometry is to its object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) enum Role {
    #[default]
    Shape,
    /// The location of the object's address of this index.
    Address(u32),
}

impl Role {
    /// An empty geometry that stands for what an object has lost to broken references. Its appearance lists their ids.
    /// To the file format it is the location of an address that no object has, so all that reads shapes passes it by.
    pub const LOST: Self = Self::Address(u32::MAX);
}

/// Which rules a geometry lives by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) enum Space {
    /// Those of ISO 19107, in three dimensions.
    #[default]
    Solid,
    /// Those of Simple Features, in the plane. Its z is 0, and is not written.
    Flat,
    /// The same, with heights that play no part in them.
    FlatWithHeights,
}

/// A coordinate that is NaN or infinite. The shape has a finite one in its place.
#[derive(Clone, Copy, Debug, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct NotFinite {
    pub corner: u32,
    pub axis: u8,
    pub value: f64,
}

/// A geometry with all that its file says about it. One value is filled again and again.
pub(crate) struct Geometry {
    pub kind: GeometryKind,
    pub role: Role,
    pub space: Space,
    /// How many collections it lies in.
    pub depth: u8,
    /// By corner.
    pub not_finite: Vec<NotFinite>,
    pub lod: Option<String>,
    /// The template of an instance: its index in the file that is being read or written.
    pub template: Option<u32>,
    /// The file's vertex numbers are the topology: equal points are neither welded nor snapped.
    pub joined_by_index: bool,
    pub shape: Shape,
    /// The semantic surfaces, a JSON object each.
    pub surfaces: TextList,
    /// Whether `surfaces` and the shape's labels say all that there is about semantics.
    pub has_plain_semantics: bool,
    /// A JSON object of all other members, such as materials and textures, or empty; see `storage-format.md`.
    pub appearance: Column<u8>,
    /// For a cell of a partition, the sorted [`fraction`](super::fraction)s of the points that are rounded. No two
    /// points of such a cell are meant to be one.
    pub fractions: Option<TextList>,
}

impl Geometry {
    pub fn new(memory: MemoryBudget) -> Self {
        Self {
            kind: GeometryKind::default(),
            role: Role::Shape,
            space: Space::Solid,
            depth: 0,
            not_finite: Vec::new(),
            lod: None,
            template: None,
            joined_by_index: false,
            shape: Shape::new(memory),
            surfaces: TextList::new(memory),
            has_plain_semantics: false,
            appearance: Column::new(memory),
            fractions: None,
        }
    }

    pub fn not_finite_at(&self, corner: u32) -> [Option<f64>; 3] {
        let from_corner = &self.not_finite[self.not_finite.partition_point(|other| other.corner < corner)..];
        [0, 1, 2].map(|axis| {
            from_corner
                .iter()
                .take(3)
                .find(|other| (other.corner, other.axis) == (corner, axis))
                .map(|found| found.value)
        })
    }

    /// Becomes all of another but its fractions.
    pub fn copy_from(&mut self, other: &Self) {
        self.reset(other.kind);
        self.role = other.role;
        self.space = other.space;
        self.depth = other.depth;
        self.template = other.template;
        self.joined_by_index = other.joined_by_index;
        self.has_plain_semantics = other.has_plain_semantics;
        self.lod.clone_from(&other.lod);
        self.not_finite.clone_from(&other.not_finite);
        self.shape.copy_from(&other.shape);
        self.surfaces.bytes.extend(other.surfaces.bytes.iter());
        self.surfaces.ends.extend(other.surfaces.ends.iter());
        self.appearance.extend(other.appearance.iter());
    }

    pub fn reset(&mut self, kind: GeometryKind) {
        self.kind = kind;
        self.role = Role::Shape;
        self.lod = None;
        self.template = None;
        self.joined_by_index = false;
        self.has_plain_semantics = false;
        self.space = Space::Solid;
        self.depth = 0;
        self.fractions = None;
        self.not_finite.clear();
        self.shape.clear();
        self.surfaces.clear();
        self.appearance.clear();
    }
}
