//! Going through a whole geometry, face by face.

use std::ops::Range;
use std::rc::Rc;

use super::amended::AmendedCursor;
use super::packed::PackedCursor;
use crate::error::{Error, Result};
use crate::model::{Frame, NO_LABEL, Offsets, Shape, ShellRole};
use crate::spill::checkpoint;
use crate::spill::{Column, HashSlots};
use crate::storage::packed::Widths;
use crate::topology::build::{Link, tape_shells, weld};
use crate::topology::{FaceAt, Geometry};

/// The half-edges of one face, ring by ring.
#[derive(Default)]
pub(crate) struct FaceLoops {
    /// The vertex that each half-edge leaves.
    pub vertices: Vec<u32>,
    /// Its Sym.
    pub links: Vec<Link>,
    pub ring_ends: Vec<u32>,
    pub unclosed_rings: Vec<u32>,
    /// Its place among the geometry's faces in its file, if that is not its place in the cursor's order.
    pub rank: Option<u32>,
    /// The index of its semantic surface. It is only read if the caller `wants_label`.
    pub label: u32,
    pub wants_label: bool,
    /// Of its [`place`](Self::place).
    pub(super) key: u64,
}

impl FaceLoops {
    pub fn rings(&self) -> impl Iterator<Item = Range<usize>> {
        self.ring_ends.iter().scan(0, |start, &end| Some(std::mem::replace(start, end as usize)..end as usize))
    }

    /// Where the face is stored, if it is.
    pub fn place(&self) -> FaceAt {
        FaceAt::of_key(self.key)
    }

    pub(super) fn clear(&mut self) {
        [&mut self.vertices, &mut self.ring_ends, &mut self.unclosed_rings].into_iter().for_each(Vec::clear);
        self.links.clear();
        self.rank = None;
        self.label = NO_LABEL;
    }
}

/// A cursor over a geometry's shells and faces. It numbers the half-edges and the vertices from 0, in the order in
/// which it comes to them, so that an analysis can keep what it learns about them in columns.
#[derive(Clone)]
pub(crate) enum FaceCursor<'a> {
    Packed(PackedCursor<'a>),
    Amended(AmendedCursor<'a>),
    Loose(LooseCursor),
}

impl<'a> FaceCursor<'a> {
    /// Its links are those that an import of the geometry's export would have.
    pub fn new(geometry: &Geometry<'a>) -> Result<Self> {
        match Self::as_stored(geometry)? {
            // An edit has put a vertex or an edge on another. Only then do the stored links not tell what is joined.
            Self::Amended(cursor) if cursor.has_doubles() => {
                let mut shape = Shape::new(geometry.feature().layer.budget.per_column());
                let keys = cursor.face_keys();
                Self::Amended(cursor).read_into(&mut shape)?;
                Ok(Self::Loose(LooseCursor::new(shape, !geometry.head().joined_by_index, Some(keys))))
            }
            cursor => Ok(cursor),
        }
    }

    pub(super) fn as_stored(geometry: &Geometry<'a>) -> Result<Self> {
        match geometry.head().is_edited {
            false => PackedCursor::new(geometry).map(Self::Packed),
            true => AmendedCursor::new(geometry).map(Self::Amended),
        }
    }

    /// Over a shape as it would be stored.
    pub fn of_shape(shape: Shape) -> Self {
        Self::Loose(LooseCursor::new(shape, true, None))
    }

    pub fn frame(&self) -> Frame {
        match self {
            Self::Packed(cursor) => cursor.frame(),
            Self::Amended(cursor) => cursor.frame(),
            Self::Loose(cursor) => cursor.taped.shape.frame,
        }
    }

    /// Call it first.
    pub fn may_have_several_shells(&self) -> bool {
        match self {
            Self::Packed(cursor) => cursor.may_have_several_shells(),
            Self::Amended(cursor) => cursor.shells.len() > 1,
            Self::Loose(cursor) => cursor.shells.len() > 1,
        }
    }

    /// The bits of the largest offset along each axis.
    pub fn bits(&self) -> [u8; 3] {
        match self {
            Self::Packed(cursor) => cursor.bits(),
            Self::Amended(cursor) => Widths::of(cursor.points()).along_axes(),
            Self::Loose(cursor) => Widths::of(cursor.taped.shape.points.iter()).along_axes(),
        }
    }

    /// Shows `visit` the point of each vertex, in the order of their numbers. Call it first.
    pub fn points(&self, visit: impl FnMut(Offsets)) -> Result<()> {
        match self {
            Self::Packed(cursor) => return cursor.points(visit),
            Self::Amended(cursor) => cursor.points().for_each(visit),
            Self::Loose(cursor) => cursor.taped.shape.points.iter().for_each(visit),
        }
        Ok(())
    }

    /// Shows `visit` the label of each face, in the cursor's order. Call it first.
    pub fn labels(&self, visit: impl FnMut(u32)) -> Result<()> {
        match self {
            Self::Packed(cursor) => return cursor.labels(visit),
            Self::Amended(cursor) => cursor.labels().for_each(visit),
            Self::Loose(cursor) => cursor.taped.shape.labels.iter().for_each(visit),
        }
        Ok(())
    }

    /// Moves to the next shell. The faces of the one before must have been read.
    pub fn next_shell(&mut self) -> Result<Option<ShellRole>> {
        match self {
            Self::Packed(cursor) => cursor.next_shell(),
            Self::Amended(cursor) => Ok(cursor.next_shell()),
            Self::Loose(LooseCursor { taped, shells, faces }) => Ok(shells.next().map(|shell| {
                *faces = taped.shape.shell_ends.span(shell);
                taped.shape.shell_role(shell)
            })),
        }
    }

    /// Fills `face` with the next face of the shell, if there is one.
    #[inline]
    pub fn next_face(&mut self, face: &mut FaceLoops) -> Result<bool> {
        checkpoint();
        match self {
            Self::Packed(cursor) => cursor.next_face(face),
            Self::Amended(cursor) => cursor.next_face(face),
            Self::Loose(cursor) => Ok(cursor.next_face(face)),
        }
    }

    /// The error for links that lead out of their shell.
    pub fn damage(&self) -> Error {
        match self {
            Self::Packed(cursor) => cursor.damage(),
            Self::Amended(cursor) => cursor.damage(),
            Self::Loose(_) => Error::argument("a geometry does not hang together"),
        }
    }
}

/// The cursor over faces that are not linked yet. It welds and tapes them as an import does.
#[derive(Clone)]
pub(crate) struct LooseCursor {
    taped: Rc<TapedShape>,
    shells: Range<usize>,
    faces: Range<usize>,
}

struct TapedShape {
    shape: Shape,
    links: Column<Link>,
    /// Of the places of its faces, if they are stored.
    keys: Option<Column<u64>>,
}

impl LooseCursor {
    fn new(mut shape: Shape, is_welded: bool, keys: Option<Column<u64>>) -> Self {
        let memory = shape.corners.memory();
        let (mut slots, mut links) = (HashSlots::new(memory), Column::new(memory));
        if is_welded {
            weld(&mut shape, &mut slots, &mut Column::new(memory));
        }
        tape_shells(&shape, &mut Column::new(memory), &mut slots, &mut links);
        Self { shells: 0..shape.shell_ends.len(), faces: 0..0, taped: Rc::new(TapedShape { shape, links, keys }) }
    }

    fn next_face(&mut self, face: &mut FaceLoops) -> bool {
        let TapedShape { shape, links, keys } = &*self.taped;
        let Some(number) = self.faces.next() else { return false };
        let rings = shape.face_ends.span(number);
        let corners = shape.corners_of(rings.clone());
        face.clear();
        face.key = keys.as_ref().map_or(number as u64, |keys| keys.get(number));
        if number < shape.labels.len() {
            face.label = shape.labels.get(number);
        }
        face.vertices.extend(shape.corners.range(corners.clone()));
        face.links.extend(links.range(corners.clone()));
        face.ring_ends.extend(shape.ring_ends.range(rings.clone()).map(|end| end - corners.start as u32));
        let unclosed = shape.unclosed_rings.range(shape.unclosed_among(rings.clone()));
        face.unclosed_rings.extend(unclosed.map(|ring| ring - rings.start as u32));
        true
    }
}

impl Geometry<'_> {
    /// The places of its faces, in the order of a [`FaceCursor`].
    pub(crate) fn faces_in_walk_order(&self) -> Result<Vec<FaceAt>> {
        let mut cursor = FaceCursor::as_stored(self)?;
        let mut face = FaceLoops::default();
        let mut places = Vec::new();
        while cursor.next_shell()?.is_some() {
            while cursor.next_face(&mut face)? {
                places.push(face.place());
            }
        }
        Ok(places)
    }
}
