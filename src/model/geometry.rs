//! One geometry on its way into or out of the store.

use std::fmt;

use super::Shape;
use crate::scratch::{Column, Room, TextList};

/// The geometry types of ISO 19107, as CityJSON names them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[rkyv(as = Self)]
#[derive(rkyv::Portable, rkyv::bytecheck::CheckBytes)]
#[bytecheck(crate = rkyv::bytecheck)]
#[repr(u8)]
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
}

impl GeometryKind {
    pub(crate) const ALL: [Self; 8] = [
        Self::MultiPoint,
        Self::MultiLineString,
        Self::MultiSurface,
        Self::CompositeSurface,
        Self::Solid,
        Self::MultiSolid,
        Self::CompositeSolid,
        Self::GeometryInstance,
    ];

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
        }
    }

    pub(crate) fn has_faces(self) -> bool {
        !matches!(self, Self::MultiPoint | Self::MultiLineString | Self::GeometryInstance)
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

/// A geometry with all that its file says about it. One value is filled again and again.
pub(crate) struct Geometry {
    pub kind: GeometryKind,
    pub role: Role,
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
    /// A JSON object of all other members, or empty; see "Dressing" in `storage-format.md`.
    pub dressing: Column<u8>,
}

impl Geometry {
    pub fn new(room: Room) -> Self {
        Self {
            kind: GeometryKind::default(),
            role: Role::Shape,
            lod: None,
            template: None,
            joined_by_index: false,
            shape: Shape::new(room),
            surfaces: TextList::new(room),
            has_plain_semantics: false,
            dressing: Column::new(room),
        }
    }

    pub fn reset(&mut self, kind: GeometryKind) {
        (self.kind, self.role, self.lod, self.template) = (kind, Role::Shape, None, None);
        (self.joined_by_index, self.has_plain_semantics) = (false, false);
        self.shape.clear();
        self.surfaces.clear();
        self.dressing.clear();
    }
}
