//! Noting what edits do to a layer with linked rooms, and storing the links that the commit finds anew.

use super::Editor;
use crate::error::Result;
use crate::exact::Decimal;
use crate::formats::json::members_of;
use crate::spill::Column;
use crate::storage::amendments::{ContactRecord, FaceAt, Place};
use crate::storage::{FeatureNumber, MendingRecord, WallsRecord};
use crate::topology::{Layer, Link};

/// The attributes that links are made of: those of a door or the like, and those that say what kind a room is.
const OF_PORTALS: [&str; 5] = ["link", "spaces", "width", "line", "is_external"];
const OF_ROOMS: [&str; 8] = ["name", "long_name", "Name", "indoor", "function", "usage", "virtual_boundaries", "state"];

/// What was true before the edits of a transaction, and can no longer be read at its commit.
pub(crate) struct RoomEdits {
    /// The objects that have changed or gone.
    pub changed: Column<u32>,
    /// Their boxes, as the least and the greatest corner in the units of the layer.
    pub boxes: Column<[[f64; 3]; 2]>,
    /// What they had a contact with or through, and the rooms that they named.
    pub partners: Column<u32>,
}

impl RoomEdits {
    pub fn new(layer: &Layer) -> Self {
        let memory = layer.budget.per_column();
        Self { changed: Column::new(memory), boxes: Column::new(memory), partners: Column::new(memory) }
    }
}

impl Editor<'_> {
    /// Call it before an object changes, while it still has its contacts.
    pub(super) fn note_room_edit(&mut self, number: FeatureNumber) -> Result<()> {
        let layer = &self.layer;
        if !layer.has_room_links() {
            return Ok(());
        }
        let edits = self.pending.room_edits.get_or_insert_with(|| RoomEdits::new(layer));
        // Only the first note counts, and operators come in runs on one object.
        if edits.changed.iter().next_back() == Some(number.0) {
            return Ok(());
        }
        let feature = layer.feature_at(number)?;
        edits.changed.push(number.0);
        edits.boxes.extend(feature.own_bounds()?.map(|bounds| [bounds.min.to_f64(), bounds.max.to_f64()]));
        let Some((_, ids)) = feature.declared_link()? else {
            return feature.each_partner(&mut |partner| edits.partners.push(partner.0));
        };
        for id in ids.iter().flatten() {
            edits.partners.extend(feature.named(id)?.map(|room| room.number().0));
        }
        // The contacts of stairs lie on one of their parts.
        for part in layer.features_at(feature.subtree()) {
            let part = part?;
            edits.partners.push(part.number().0);
            part.each_partner(&mut |partner| edits.partners.push(partner.0))?;
        }
        Ok(())
    }

    /// Call it before an object gets the attributes `json`.
    pub(super) fn note_new_attributes(&mut self, number: FeatureNumber, json: &[u8]) -> Result<()> {
        if !self.layer.has_room_links() {
            return Ok(());
        }
        let old = self.layer.feature_at(number)?.attributes()?;
        let [mut old, mut new] = [members_of(old.as_json().as_bytes())?, members_of(json)?];
        for members in [&mut old, &mut new] {
            members.retain(|(key, _)| OF_PORTALS.iter().chain(&OF_ROOMS).any(|linking| linking == key));
        }
        if old == new { Ok(()) } else { self.note_room_edit(number) }
    }

    /// Call it for an id that comes or goes. A file that names `a` may mean `a~2` or `a~3`, which are
    /// [tried in turn](crate::Feature::named), so a gap in that row may change what is meant from there on.
    pub fn note_namesakes(&mut self, id: &str) -> Result<()> {
        if !self.layer.has_room_links() {
            return Ok(());
        }
        let numbered = id.rsplit_once('~').and_then(|(stem, suffix)| Some((stem, suffix.parse::<u32>().ok()?)));
        if let Some((stem, _)) = numbered {
            self.note_if_there(stem)?;
        }
        for (stem, suffix) in numbered.into_iter().chain([(id, 1)]) {
            let mut later = u64::from(suffix) + 1;
            while self.note_if_there(&format!("{stem}~{later}"))? {
                later += 1;
            }
        }
        Ok(())
    }

    fn note_if_there(&mut self, id: &str) -> Result<bool> {
        let number = self.layer.find_feature(id)?.map(|feature| feature.number());
        number.map_or(Ok(false), |number| self.note_room_edit(number).map(|()| true))
    }

    /// Drops the contacts on the faces of an object, and leaves their reverses on the faces beyond.
    pub fn drop_contacts_one_way(&mut self, number: FeatureNumber) -> Result<()> {
        let mut places = Vec::new();
        for geometry in self.layer.feature_at(number)?.geometries() {
            for face in geometry.faces() {
                let face = face?;
                places.extend((!face.contact_records().is_empty()).then(|| face.place().0));
            }
        }
        for on_page in places.chunk_by(|a, b| a.page == b.page) {
            let stays = |contact: &ContactRecord| on_page.iter().all(|place| place.slot != contact.face);
            self.change_contacts(on_page[0].page, |contacts| contacts.retain(stays))?;
        }
        Ok(())
    }

    /// Stores a link on one of its two faces, after the contacts that that has.
    pub fn add_link_one_way(&mut self, link: &Link, side: usize) -> Result<()> {
        let Link { faces, area, kind, passage } = *link;
        let FaceAt(Place { page, slot }) = faces[side];
        let new = ContactRecord { face: slot, beyond: faces[1 - side], area, kind, passage };
        self.change_contacts(page, |contacts| contacts.insert(contacts.partition_point(|old| old.face <= slot), new))
    }

    /// Says that the rooms are linked, as the layer is now.
    pub fn record_room_links(&mut self, thickest_wall: Decimal, has_passages: bool, mending: Option<MendingRecord>) {
        let heads = self.layer.head_count();
        self.pending.room_edits = None;
        self.record().walls =
            Some(WallsRecord { tolerance: thickest_wall, lod: None, heads, rooms: Some(has_passages), mending });
    }
}
