//! Copying a stored geometry into a plain value, as the writers of files and the kernels in the plane want it.

use super::{FaceCursor, FaceLoops};
use crate::error::Result;
use crate::model::{self, Shape, Simple};
use crate::spill::Column;
use crate::storage::archive::owned;
use crate::topology::{Feature, Geometry};

impl Feature<'_> {
    /// Fills `value` with its own geometries.
    pub(crate) fn read_into(&self, value: &mut Simple) -> Result<()> {
        value.clear();
        self.geometries().try_for_each(|geometry| geometry.read_into(value.add()))
    }
}

impl Geometry<'_> {
    /// Fills `value` with the geometry. An instance gets its template's feature number.
    pub(crate) fn read_into(&self, value: &mut model::Geometry) -> Result<()> {
        let (head, pages) = (self.head(), &self.feature().layer.pages);
        value.reset(self.kind());
        value.role = self.role();
        value.lod = self.lod().map(Into::into);
        value.template = owned(&head.template);
        value.joined_by_index = head.joined_by_index;
        value.has_plain_semantics = head.has_plain_semantics;
        value.space = self.space();
        value.depth = head.depth;
        value.not_finite = owned(&head.not_finite);
        pages.read_list(self.surfaces(), &mut value.surfaces)?;
        pages.text_chunks(owned(&head.appearance), |bytes| value.appearance.extend_from_slice(bytes))?;
        value.fractions = self.fractions(value.appearance.memory())?;
        FaceCursor::as_stored(self)?.read_into(&mut value.shape)
    }
}

impl FaceCursor<'_> {
    /// Fills an empty shape with the faces in the order of their file.
    pub(super) fn read_into(mut self, shape: &mut Shape) -> Result<()> {
        shape.frame = self.frame();
        self.points(|point| shape.points.push(point))?;
        self.labels(|label| shape.labels.push(label))?;
        let (mut ranks, mut face) = (Column::<[u32; 2]>::new(shape.labels.memory()), FaceLoops::default());
        while let Some(role) = self.next_shell()? {
            while self.next_face(&mut face)? {
                let (corners, rings) = (shape.corners.len() as u32, shape.ring_ends.len() as u32);
                ranks.extend(face.rank.map(|rank| [rank, shape.face_ends.len() as u32]));
                shape.corners.extend_from_slice(&face.vertices);
                shape.ring_ends.extend(face.ring_ends.iter().map(|end| corners + end));
                shape.unclosed_rings.extend(face.unclosed_rings.iter().map(|ring| rings + ring));
                shape.end_face();
            }
            shape.end_shell(role);
        }
        if shape.labels.len() != shape.face_ends.len() {
            return Err(self.damage());
        }
        if !ranks.is_empty() {
            ranks.sort_by_key(|rank| *rank);
            shape.reorder_faces(ranks.iter().map(|[_, face]| face));
        }
        Ok(())
    }
}
