//! Deleting features, and changing what their heads say.

use super::Editor;
use crate::error::Result;
use crate::formats::json::{members_of, to_object};
use crate::model::Bounds;
use crate::storage::amendments::{FaceAt, Kind};
use crate::storage::archive::owned;
use crate::storage::feature_page::Head;
use crate::storage::id_index::{self, IdHash};
use crate::storage::text::{Extent, TextAppender};
use crate::storage::topology_page::Records;
use crate::storage::{Counts, FeatureNumber, PageNumber, TopologyPage};
use crate::topology::Face;
use crate::topology::ids::noted_kind;

impl Editor<'_> {
    /// Deletes an object and its parts, and returns how many that are. The members of a group stay.
    pub fn delete(&mut self, number: FeatureNumber) -> Result<u64> {
        let subtree = self.layer.feature_at(number)?.subtree();
        let mut deleted = 0;
        let parent = self.layer.feature_at(number)?.parent()?.map(|parent| parent.number());
        parent.map_or(Ok(()), |parent| self.drop_extents(parent))?;
        for number in subtree.rev().map(FeatureNumber) {
            let feature = self.layer.feature_at(number)?;
            if feature.head.is_deleted {
                continue;
            }
            let (id, is_top) = (feature.id().to_owned(), feature.head.parent_distance == 0 && !feature.head.is_member);
            let is_space = feature.head.is_space;
            drop(feature);
            self.record().counts.spaces -= u64::from(is_space);
            self.note_departure(number)?;
            self.drop_geometries(number)?;
            self.note_namesakes(&id)?;
            id_index::remove(self.writer, &self.layer.pages, IdHash::of(&id))?;
            self.writer.change_head(&self.layer.pages, number, |head| {
                let Head { parent_distance, descendants, .. } = *head;
                *head = Head { is_deleted: true, parent_distance, descendants, ..Head::default() };
            })?;
            let counts = &mut self.record().counts;
            counts.objects -= 1;
            counts.features -= u64::from(is_top);
            deleted += 1;
        }
        Ok(deleted)
    }

    /// Leaves an object without any geometry.
    pub fn drop_geometries(&mut self, number: FeatureNumber) -> Result<()> {
        self.outdate(number)?;
        let feature = self.layer.feature_at(number)?;
        let counts = feature.counts()?;
        let bounds = feature.own_bounds()?;
        let whole_box = owned(&feature.head.box_entry);
        let is_edited = feature.head.geometries.iter().any(|geometry| geometry.is_edited);
        let mut patches = Vec::new();
        for geometry in feature.all_geometries() {
            for patch in geometry.patches() {
                patches.push(patch.map(|patch| (patch.pin.page.number, patch.index))?);
            }
        }
        drop(feature);
        for &(page, patch) in &patches {
            self.part_from_others(page, patch, number)?;
        }
        patches.into_iter().try_for_each(|(page, patch)| self.delete_patch(page, patch))?;
        self.drop_boxes(number, whole_box, is_edited)?;
        self.writer.change_head(&self.layer.pages, number, |head| {
            head.geometries = Vec::new();
            head.box_entry = None;
        })?;
        if let Some((dropped, all)) = bounds.zip(self.record().bounds) {
            let sides = |bounds: Bounds| <[_; 6]>::from(bounds);
            self.may_have_shrunk |=
                sides(dropped).into_iter().zip(sides(all)).any(|(side, outermost)| side == outermost);
        }
        self.record().counts -= Counts { objects: 0, features: 0, spaces: 0, ..counts };
        self.record().is_edited = true;
        self.has_reshaped = true;
        Ok(())
    }

    pub fn set_feature_attributes(&mut self, number: FeatureNumber, json: &[u8]) -> Result<()> {
        self.note_new_attributes(number, json)?;
        let attributes = self.append_text(json)?;
        self.writer.change_head(&self.layer.pages, number, |head| head.attributes = attributes)
    }

    pub(super) fn append_text(&mut self, bytes: &[u8]) -> Result<Extent> {
        let mut text = TextAppender::new(&self.layer.pages)?;
        let extent = text.append(self.writer, bytes)?;
        self.record().text_bytes = text.finish(self.writer)?;
        Ok(extent)
    }

    /// Removes the box that its file gave an object, and those of the objects above it.
    pub fn drop_extents(&mut self, number: FeatureNumber) -> Result<()> {
        let mut next = Some(number);
        while let Some(number) = next {
            let feature = self.layer.feature_at(number)?;
            let mut members = members_of(&self.layer.pages.bytes(owned(&feature.head.members))?)?;
            next = feature.parent()?.map(|parent| parent.number());
            drop(feature);
            if members.extract_if(.., |(key, _)| key == "geographicalExtent").count() > 0 {
                let json = if members.is_empty() { String::new() } else { to_object(&members) };
                let extent = self.append_text(json.as_bytes())?;
                self.writer.change_head(&self.layer.pages, number, |head| head.members = extent)?;
            }
        }
        Ok(())
    }

    fn part_from_others(&mut self, page: PageNumber, patch: usize, feature: FeatureNumber) -> Result<()> {
        if !self.record().has_joins {
            return Ok(());
        }
        let patch = self.layer.patch(page, patch)?;
        let mut joined = Vec::<FaceAt>::new();
        for face in patch.slots(Kind::Face).map(|slot| Face { pin: patch.pin.clone(), slot, mirrored: false }) {
            let Some(beyond) = face.rings().next().transpose()?.map(|edge| edge.adjacent()).transpose()? else {
                continue;
            };
            if !beyond.is_exterior() && beyond.geometry()?.feature().number() != feature {
                joined.push(face.place());
            }
        }
        drop(patch);
        joined.into_iter().try_for_each(|face| self.part(face))
    }

    fn delete_patch(&mut self, number: PageNumber, patch: usize) -> Result<()> {
        let page = self.layer.pages.topology(number)?;
        let mut notes = self.layer.pages.notes_on(number)?;
        notes.retain(|key| {
            noted_kind(*key)
                .is_some_and(|kind| page.has(kind, key.slot.into()) && page.patch_of(kind, key.slot.into()) == patch)
        });
        drop(page);
        notes.into_iter().try_for_each(|key| self.writer.put_note(&mut self.layer.pages.record, key, None))?;
        if !self.writer.change(&self.layer.pages, number.0, |page: &mut TopologyPage| page.delete_patch(patch))? {
            self.writer.put_topology(self.layer.pages.record.id, number, &Records::default(), None)?;
        }
        Ok(())
    }
}
