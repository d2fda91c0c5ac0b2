//! Storing the contacts between faces, and dropping those that an edit outdates.

use super::Editor;
use crate::error::{ErrorKind, Result};
use crate::model::LinkKind;
use crate::spill::Column;
use crate::storage::amendments::{ContactRecord, FaceAt, Place};
use crate::storage::{FeatureNumber, PageNumber, TopologyPage};
use crate::topology::Link;

impl Editor<'_> {
    /// Faces that match as a whole are also joined, unless one of them is already.
    pub fn add_contact(&mut self, [a, b]: [FaceAt; 2], area: f64, is_whole: bool) -> Result<()> {
        let link = Link { faces: [a, b], area, kind: LinkKind::Wall, passage: None };
        (0..1 + usize::from(a != b)).try_for_each(|side| self.add_link_one_way(&link, side))?;
        if is_whole { self.join_if_alike([a, b]) } else { Ok(()) }
    }

    pub fn join_if_alike(&mut self, [a, b]: [FaceAt; 2]) -> Result<()> {
        match self.join(a, b) {
            Err(error) if !matches!(error.kind(), ErrorKind::Precondition { .. }) => Err(error),
            _ => Ok(()),
        }
    }

    /// Says that an object's geometry is about to change, so that the commit finds its contacts anew.
    pub(super) fn outdate_contacts(&mut self, number: FeatureNumber) -> Result<()> {
        if self.record().walls.is_none() {
            return Ok(());
        }
        let memory = self.layer.budget.per_column();
        self.pending.reshaped.get_or_insert_with(|| Column::new(memory)).push(number.0);
        self.note_room_edit(number)?;
        self.drop_contacts(number)
    }

    pub fn drop_contacts(&mut self, number: FeatureNumber) -> Result<()> {
        let mut pairs = Vec::new();
        for geometry in self.layer.feature_at(number)?.geometries() {
            for face in geometry.faces() {
                for contact in face?.contacts() {
                    pairs.push(contact.map(|contact| [contact.face.place(), contact.beyond.place()])?);
                }
            }
        }
        for (FaceAt(Place { page, slot }), beyond) in pairs.into_iter().flat_map(|[a, b]| [(a, b), (b, a)]) {
            self.change_contacts(page, |all| all.retain(|contact| (contact.face, contact.beyond) != (slot, beyond)))?;
        }
        Ok(())
    }

    /// The links between faces that match as a whole stay, as they are still true.
    pub fn drop_all_contacts(&mut self) -> Result<()> {
        let pages = self.record().walls.take().map_or(0, |_| self.layer.pages.record.topology_pages);
        for page in 0..pages {
            if self
                .layer
                .pages
                .topology(PageNumber(page))?
                .amendments()
                .is_some_and(|amendments| !amendments.contacts.is_empty())
            {
                self.change_contacts(page, Vec::clear)?;
            }
            // Other threads fill the cache next, and could not use the memory that this one has taken for it.
            self.layer.pages.unload::<TopologyPage>(page);
        }
        Ok(())
    }

    pub(super) fn change_contacts(&mut self, page: u32, change: impl FnOnce(&mut Vec<ContactRecord>)) -> Result<()> {
        self.writer.change(&self.layer.pages, page, |page: &mut TopologyPage| change(page.contacts_mut()))
    }
}
