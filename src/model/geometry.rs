//! One geometry on its way into or out of the store.

use std::fmt;
use std::ops::Range;

use super::{Frame, Offsets};
use crate::scratch::{Column, Room, TextList};

/// The most corners, rings or faces of one geometry.
pub(crate) const MOST_CORNERS: usize = 1 << 30;
/// The label of a face without a semantic surface.
pub(crate) const NO_LABEL: u32 = u32::MAX;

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

/// What a shell is to its solid. A geometry that is no solid has one outer shell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[rkyv(as = Self)]
#[derive(rkyv::Portable, rkyv::bytecheck::CheckBytes)]
#[bytecheck(crate = rkyv::bytecheck)]
#[repr(u8)]
pub(crate) enum ShellRole {
    Outer,
    Inner,
    /// Stands in for a solid without any shell.
    Absent,
}

/// What a geometry is to its object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) enum Role {
    #[default]
    Shape,
    /// The location of the object's address of this index.
    Address(u32),
}

/// Shells of faces of rings of corners, each level as the ends of ranges in the one below.
///
/// A point or a line is a face of one ring. A ring does not repeat its first corner.
pub(crate) struct Shape {
    pub frame: Frame,
    /// The least offset along each axis is 0.
    pub points: Column<Offsets>,
    /// Indices of `points`, which are numbered in the order of their first use.
    pub corners: Column<u32>,
    pub ring_ends: Column<u32>,
    /// Ascending: the rings that should have ended on their first point, and did not.
    pub unclosed_rings: Column<u32>,
    pub face_ends: Column<u32>,
    /// The semantic surface of each face, or empty.
    pub labels: Column<u32>,
    pub shell_ends: Column<u32>,
    shell_roles: Column<u8>,
}

impl Shape {
    pub fn end_ring(&mut self) {
        self.ring_ends.push(self.corners.len() as u32);
    }

    pub fn end_face(&mut self) {
        self.face_ends.push(self.ring_ends.len() as u32);
    }

    pub fn end_shell(&mut self, role: ShellRole) {
        self.shell_ends.push(self.face_ends.len() as u32);
        self.shell_roles.push(role as u8);
    }

    pub fn shell_role(&self, shell: usize) -> ShellRole {
        [ShellRole::Outer, ShellRole::Inner, ShellRole::Absent][usize::from(self.shell_roles.get(shell))]
    }

    /// The shells of each solid.
    pub fn solids(&self) -> impl Iterator<Item = Range<usize>> {
        let shells = self.shell_ends.len();
        let is_first = |shell: &usize| self.shell_role(*shell) != ShellRole::Inner;
        (0..shells).filter(is_first).map(move |first| match self.shell_role(first) {
            ShellRole::Absent => first..first,
            _ => first..(first + 1..shells).find(is_first).unwrap_or(shells),
        })
    }

    pub fn rings_of(&self, faces: Range<usize>) -> Range<usize> {
        self.face_ends.start(faces.start)..self.face_ends.start(faces.end)
    }

    pub fn corners_of(&self, rings: Range<usize>) -> Range<usize> {
        self.ring_ends.start(rings.start)..self.ring_ends.start(rings.end)
    }

    fn clear(&mut self) {
        self.frame = Frame::default();
        self.points.clear();
        self.shell_roles.clear();
        let Self { corners, ring_ends, unclosed_rings, face_ends, labels, shell_ends, .. } = self;
        [corners, ring_ends, unclosed_rings, face_ends, labels, shell_ends].into_iter().for_each(Column::clear);
    }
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
        let column = || Column::new(room);
        Self {
            kind: GeometryKind::default(),
            role: Role::Shape,
            lod: None,
            template: None,
            joined_by_index: false,
            shape: Shape {
                frame: Frame::default(),
                points: Column::new(room),
                corners: column(),
                ring_ends: column(),
                unclosed_rings: column(),
                face_ends: column(),
                labels: column(),
                shell_ends: column(),
                shell_roles: Column::new(room),
            },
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
