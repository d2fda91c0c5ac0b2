//! What the search for routes reads of a layer, beside its handles.

use super::{Face, FaceAt, Feature, FeatureNumber, Layer, Passage};
use crate::error::Result;
use crate::exact::Decimal;
use crate::model::LinkKind;
pub(crate) use crate::storage::MendingRecord;

/// How the rooms of a layer were linked.
pub(crate) struct RoomLinks {
    pub thickest_wall: Decimal,
    /// Objects from this number on have come since.
    pub heads: u32,
    /// Whether any link can be walked through.
    pub has_passages: bool,
    pub mending: Option<MendingRecord>,
}

/// A contact that is to be stored. A face that is given twice leads outside.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub faces: [FaceAt; 2],
    pub area: f64,
    pub kind: LinkKind,
    pub passage: Option<Passage>,
}

impl Link {
    pub fn leads_outside(&self) -> bool {
        self.faces[0] == self.faces[1]
    }
}

impl Layer {
    pub(crate) fn room_links(&self) -> Option<RoomLinks> {
        let walls = self.pages.record.walls.as_ref()?;
        Some(RoomLinks {
            thickest_wall: walls.tolerance,
            heads: walls.heads,
            has_passages: walls.rooms?,
            mending: walls.mending.clone(),
        })
    }

    /// `None` for a template, and for what has been deleted.
    pub(crate) fn living_object(&self, number: u32) -> Result<Option<Feature<'_>>> {
        self.features_at(number..number.saturating_add(1)).next().transpose()
    }
}

impl Face<'_> {
    /// Whether it has a contact that is no part of a door or the like.
    pub(crate) fn is_walled(&self) -> bool {
        self.contact_records().iter().any(|contact| contact.passage.is_none_or(|passage| passage.owner.is_none()))
    }
}

impl Feature<'_> {
    /// What it is between rooms, by its attribute `link`, and the ids of those rooms if it has the attribute `spaces`.
    pub(crate) fn declared_link(&self) -> Result<Option<(LinkKind, Option<[String; 2]>)>> {
        let attributes = self.attributes()?;
        let kind = attributes.as_json().contains("\"link\"").then(|| attributes.get("link").ok()).flatten().flatten();
        Ok(kind.map(|kind| (kind, attributes.get("spaces").ok().flatten())))
    }

    /// Shows `visit` the objects beyond its contacts, and the doors and the like that those are of, some repeatedly.
    pub(crate) fn each_partner(&self, visit: &mut dyn FnMut(FeatureNumber)) -> Result<()> {
        for contact in self.contacts() {
            let contact = contact?;
            let owner = contact.passage.and_then(|passage| passage.owner).map(FeatureNumber);
            contact.feature()?.map(|beyond| beyond.number()).into_iter().chain(owner).for_each(&mut *visit);
        }
        Ok(())
    }
}
