//! Walking a whole geometry, face by face.

use std::ops::Range;
use std::rc::Rc;

use super::Geometry;
use super::build::{Link, tape_shells, weld};
use super::packed_walk::PackedWalk;
use super::rebuild::rebuild;
use crate::error::{Error, Result};
use crate::model::{Frame, Offsets, Shape, ShellRole};
use crate::spill::{Column, HashSlots};
use crate::storage::LayerPages;
use crate::storage::packed::Widths;

/// The half-edges of one face, ring by ring.
#[derive(Default)]
pub(crate) struct FaceLoops {
    /// The vertex that each half-edge leaves.
    pub vertices: Vec<u32>,
    /// Its Sym.
    pub links: Vec<Link>,
    pub ring_ends: Vec<u32>,
    pub unclosed_rings: Vec<u32>,
    /// Its place among the geometry's faces in its file, if that is not its place in the walk.
    pub rank: Option<u32>,
}

impl FaceLoops {
    pub fn rings(&self) -> impl Iterator<Item = Range<usize>> {
        self.ring_ends.iter().scan(0, |start, &end| Some(std::mem::replace(start, end as usize)..end as usize))
    }

    pub(super) fn clear(&mut self) {
        [&mut self.vertices, &mut self.ring_ends, &mut self.unclosed_rings].into_iter().for_each(Vec::clear);
        self.links.clear();
        self.rank = None;
    }
}

/// A cursor over a geometry's shells and faces. It numbers the half-edges and the vertices from 0,
/// in the order of the walk, so that an analysis can keep what it learns about them in columns.
#[derive(Clone)]
pub(crate) enum Walk<'a> {
    Packed(PackedWalk<'a>),
    /// An edited geometry, or a shape that is in no store. It is welded and taped, and so judged as its export would be.
    Edited(EditedWalk<'a>),
}

#[derive(Clone)]
pub(crate) struct EditedWalk<'a> {
    /// Unless the shape is in no store.
    pages: Option<&'a LayerPages>,
    taped: Rc<(Shape, Column<Link>)>,
    shells: Range<usize>,
    faces: Range<usize>,
}

impl<'a> Walk<'a> {
    pub fn new(geometry: &Geometry<'a>) -> Result<Self> {
        if !geometry.head().is_edited {
            return PackedWalk::new(geometry).map(Self::Packed);
        }
        let mut shape = Shape::new(geometry.feature.layer.budget.per_column());
        rebuild(geometry, &mut shape)?;
        Ok(Self::taped(shape, !geometry.head().joined_by_index, Some(&geometry.feature.layer.pages)))
    }

    /// Over a shape as it would be stored.
    pub fn of_shape(shape: Shape) -> Self {
        Self::taped(shape, true, None)
    }

    fn taped(mut shape: Shape, is_welded: bool, pages: Option<&'a LayerPages>) -> Self {
        let memory = shape.corners.memory();
        let (mut slots, mut links) = (HashSlots::new(memory), Column::new(memory));
        if is_welded {
            weld(&mut shape, &mut slots, &mut Column::new(memory));
        }
        tape_shells(&shape, &mut Column::new(memory), &mut slots, &mut links);
        let shells = 0..shape.shell_ends.len();
        Self::Edited(EditedWalk { pages, taped: Rc::new((shape, links)), shells, faces: 0..0 })
    }

    pub fn frame(&self) -> Frame {
        match self {
            Self::Packed(walk) => walk.frame(),
            Self::Edited(walk) => walk.taped.0.frame,
        }
    }

    /// Call it first.
    pub fn may_have_several_shells(&self) -> bool {
        match self {
            Self::Packed(walk) => walk.may_have_several_shells(),
            Self::Edited(walk) => walk.shells.len() > 1,
        }
    }

    /// The bits of the largest offset along each axis.
    pub fn bits(&self) -> [u8; 3] {
        match self {
            Self::Packed(walk) => walk.bits(),
            Self::Edited(walk) => Widths::of(walk.taped.0.points.iter()).along_axes(),
        }
    }

    /// Shows `visit` the point of each vertex, in the order of their numbers. Call it first.
    pub fn points(&self, visit: impl FnMut(Offsets)) -> Result<()> {
        match self {
            Self::Packed(walk) => return walk.points(visit),
            Self::Edited(walk) => walk.taped.0.points.iter().for_each(visit),
        }
        Ok(())
    }

    /// Shows `visit` the label of each face, in the order of the walk. Call it first.
    pub fn labels(&self, mut visit: impl FnMut(u32)) -> Result<()> {
        match self {
            Self::Packed(walk) => return walk.tags(|(label, _)| visit(label)),
            Self::Edited(walk) => walk.taped.0.labels.iter().for_each(visit),
        }
        Ok(())
    }

    /// Moves to the next shell. The faces of the one before must have been walked.
    pub fn next_shell(&mut self) -> Result<Option<ShellRole>> {
        match self {
            Self::Packed(walk) => walk.next_shell(),
            Self::Edited(EditedWalk { taped, shells, faces, .. }) => Ok(shells.next().map(|shell| {
                *faces = taped.0.shell_ends.span(shell);
                taped.0.shell_role(shell)
            })),
        }
    }

    /// Fills `face` with the next face of the shell, if there is one.
    #[inline]
    pub fn next_face(&mut self, face: &mut FaceLoops) -> Result<bool> {
        match self {
            Self::Packed(walk) => walk.next_face(face),
            Self::Edited(walk) => Ok(walk.next_face(face)),
        }
    }

    /// The error for links that lead out of their shell.
    pub fn damage(&self) -> Error {
        match self {
            Self::Packed(walk) => walk.damage(),
            Self::Edited(walk) => {
                let cause = "an edited geometry does not hang together";
                walk.pages.map_or_else(|| Error::argument(cause), |pages| pages.damaged(cause))
            }
        }
    }
}

impl EditedWalk<'_> {
    fn next_face(&mut self, face: &mut FaceLoops) -> bool {
        let (shape, links) = &*self.taped;
        let Some(rings) = self.faces.next().map(|number| shape.face_ends.span(number)) else { return false };
        let corners = shape.corners_of(rings.clone());
        face.clear();
        face.vertices.extend(shape.corners.range(corners.clone()));
        face.links.extend(links.range(corners.clone()));
        face.ring_ends.extend(shape.ring_ends.range(rings.clone()).map(|end| end - corners.start as u32));
        let unclosed = shape.unclosed_rings.range(shape.unclosed_among(rings.clone()));
        face.unclosed_rings.extend(unclosed.map(|ring| ring - rings.start as u32));
        true
    }
}
