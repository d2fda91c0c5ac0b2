//! The geometries of a feature.

use std::fmt;

use super::iterate::expand;
use super::pinned::{Pinned, PinnedPatch};
use super::{Cell, FaceLoops, Feature, Vertex, Walk};
use crate::error::Result;
use crate::model::{self, Bounds, GeometryKind, Placement, Role, Space};
use crate::scratch::Column;
use crate::storage::archive::owned;
use crate::storage::feature_page::ArchivedGeometryHead;
use crate::storage::text::StoredList;
use crate::storage::{FeatureNumber, PageNumber};

/// One representation of a feature, at one level of detail.
#[derive(Clone)]
pub struct Geometry<'a> {
    pub(super) feature: Feature<'a>,
    pub(super) index: usize,
}

impl<'a> Geometry<'a> {
    pub(super) fn of_patch(patch: &PinnedPatch<'a>) -> Result<Self> {
        let (layer, record) = (patch.pin.layer, &patch.pin.columns().patches[patch.index]);
        let (feature, index) =
            (layer.feature_at(FeatureNumber(record.feature.into()))?, record.geometry.to_native() as usize);
        if index >= feature.head.geometries.len() {
            return Err(layer.pages.damaged(format!("feature {:?} lacks geometry {index}", feature.id())));
        }
        Ok(Self { feature, index })
    }

    /// The feature that has it. For a template, that is a feature without an id or attributes.
    pub fn feature(&self) -> &Feature<'a> {
        &self.feature
    }

    /// Its type.
    pub fn kind(&self) -> GeometryKind {
        self.head().kind
    }

    /// Its level of detail, such as `"2.2"`.
    pub fn lod(&self) -> Option<&str> {
        self.head().lod.as_deref()
    }

    /// Its solids, or for a surface its one cell. Points, lines and instances have none.
    pub fn cells(&self) -> impl Iterator<Item = Result<Cell<'a>>> + use<'a> {
        expand(self.patches(), Cell::all_in)
    }

    /// Its vertices. An instance has one: the point where its template is placed.
    pub fn vertices(&self) -> impl Iterator<Item = Result<Vertex<'a>>> + use<'a> {
        expand(self.patches(), |PinnedPatch { pin, index }| {
            let slots = pin.columns().vertices_of(index);
            (slots.start..slots.end.min(pin.columns().own_vertices()))
                .map(move |slot| Ok(Vertex { pin: pin.clone(), slot }))
        })
    }

    /// The box around its [vertices](Self::vertices).
    pub fn bounds(&self) -> Result<Option<Bounds>> {
        self.patches().try_fold(None, |bounds, patch| {
            let PinnedPatch { pin, index } = patch?;
            let columns = pin.columns();
            Ok(Bounds::union(bounds, columns.frame(index).bounds(columns.points(index, columns.vertices_of(index)))))
        })
    }

    /// The template of an instance, which is stored once, in its own coordinates.
    pub fn template(&self) -> Result<Option<Self>> {
        let Some(number) = self.head().template.as_ref() else { return Ok(None) };
        let layer = self.feature.layer;
        let template = layer.feature_at(FeatureNumber(number.into()))?.all_geometries().next();
        template.ok_or_else(|| layer.pages.damaged("a template is missing")).map(Some)
    }

    /// How an instance places its template.
    pub(crate) fn placement(&self) -> Result<Placement> {
        let pages = &self.feature.layer.pages;
        let anchor = self.bounds()?.ok_or_else(|| pages.damaged("an instance has no point"))?.min;
        Ok(Placement { anchor, ..pages.json(owned(&self.head().dressing))? })
    }

    /// Fills `value` with the geometry as it was imported. An instance gets its template's feature number.
    pub(crate) fn read_into(&self, value: &mut model::Geometry) -> Result<()> {
        let (head, pages) = (self.head(), &self.feature.layer.pages);
        value.reset(head.kind);
        (value.role, value.lod, value.template) = (self.role(), self.lod().map(Into::into), owned(&head.template));
        (value.joined_by_index, value.has_plain_semantics) = (head.joined_by_index, head.has_plain_semantics);
        (value.space, value.depth, value.not_finite) = (self.space(), head.depth, owned(&head.not_finite));
        pages.read_list(self.surfaces(), &mut value.surfaces)?;
        pages.text_chunks(owned(&head.dressing), |bytes| value.dressing.extend_from_slice(bytes))?;

        let (mut walk, mut face, shape) = (Walk::new(self)?, FaceLoops::default(), &mut value.shape);
        shape.frame = walk.frame();
        walk.points(|point| shape.points.push(point))?;
        let mut ranks = Column::<[u32; 2]>::new(shape.labels.room());
        walk.tags(|(label, rank)| {
            ranks.extend(rank.map(|rank| [rank, shape.labels.len() as u32]));
            shape.labels.push(label);
        })?;
        while let Some(role) = walk.next_shell()? {
            while walk.next_face(&mut face)? {
                let (corners, rings) = (shape.corners.len() as u32, shape.ring_ends.len() as u32);
                shape.corners.extend_from_slice(&face.vertices);
                shape.ring_ends.extend(face.ring_ends.iter().map(|end| corners + end));
                shape.unclosed_rings.extend(face.unclosed_rings.iter().map(|ring| rings + ring));
                shape.end_face();
            }
            shape.end_shell(role);
        }
        if shape.labels.len() != shape.face_ends.len() {
            return Err(walk.damage());
        }
        if !ranks.is_empty() {
            ranks.sort_by_key(|rank| *rank);
            shape.reorder_faces(ranks.iter().map(|[_, face]| face));
        }
        Ok(())
    }

    pub(crate) fn head(&self) -> &ArchivedGeometryHead {
        &self.feature.head.geometries[self.index]
    }

    pub(crate) fn space(&self) -> Space {
        owned(&self.head().space)
    }

    pub(crate) fn role(&self) -> Role {
        owned(&self.head().role)
    }

    pub(crate) fn surfaces(&self) -> StoredList {
        owned(&self.head().surfaces)
    }

    pub(super) fn patches(&self) -> impl Iterator<Item = Result<PinnedPatch<'a>>> + use<'a> {
        let (layer, head) = (self.feature.layer, self.head());
        let (first, index) = (PageNumber(head.first_page.into()), usize::from(head.patch.to_native()));
        let owner = (self.feature.number().0, self.index as u32);
        (0..head.pages.to_native()).map(move |distance| {
            let pin = Pinned::load(layer, first.plus(distance as i32))?;
            match pin.columns().patches.get(index) {
                Some(patch) if (patch.feature.into(), patch.geometry.into()) == owner => Ok(PinnedPatch { pin, index }),
                _ => Err(layer
                    .pages
                    .damaged(format!("page {} lacks a geometry of feature {}", pin.page.number.0, owner.0))),
            }
        })
    }
}

impl fmt::Debug for Geometry<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} of {:?}", self.kind(), self.index, self.feature)
    }
}
