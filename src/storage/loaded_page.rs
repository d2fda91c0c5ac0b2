//! A topology page in memory: its packed records, read in place, with its amendments over them.

use std::ops::Range;
use std::sync::Arc;

use super::amendments::{ADDED, Added, Amendments, ContactRecord, Element, Entry, Kind, Place, Stamp};
use super::archive::{Flaw, access, owned};
use super::file::Shared;
use super::keys::{PageKind, page_key};
use super::open::{Changeable, Changes};
use super::snapshot::{Page, PageBytes};
use super::topology_page::{Address, ArchivedRecords, Columns, Cut, Records, UNLINKED};
use super::{LayerId, LayerPages, PageNumber, Writer, topology_check};
use crate::error::Result;

self_cell::self_cell!(
    struct InPlace {
        owner: PageBytes,
        #[covariant]
        dependent: Columns,
    }
);

/// A checked page. Every packed slot in it that refers to the same page is in range.
pub(crate) struct TopologyPage {
    pub number: PageNumber,
    in_place: InPlace,
    /// The ring order, which the file leaves to the order of the records. `UNLINKED` across a seam,
    /// and for a half-edge that is amended.
    pub next: Box<[u16]>,
    pub previous: Box<[u16]>,
    amendments: Option<Box<Amendments>>,
}

/// What all kinds of added records have in common.
struct Addition {
    patch: u16,
    stamp: Stamp,
}

impl Addition {
    fn of<T>(added: &Added<T>) -> Self {
        Self { patch: added.patch, stamp: added.stamp }
    }
}

impl TopologyPage {
    /// The packed records, whatever has become of them.
    #[inline]
    pub fn columns(&self) -> &Columns<'_> {
        self.in_place.borrow_dependent()
    }

    #[inline]
    pub fn amendments(&self) -> Option<&Amendments> {
        self.amendments.as_deref()
    }

    /// The record of an element, unless it is as it was packed.
    #[inline]
    pub fn amended<E: Element>(&self, slot: usize) -> Option<&E::Record> {
        E::table(self.amendments()?).get(slot)
    }

    pub fn place(&self, address: Address) -> Place {
        Place { page: self.number.plus(address.distance).0, slot: address.slot }
    }

    pub fn address(&self, place: impl Into<Place>) -> Address {
        let Place { page, slot } = place.into();
        Address { distance: page.wrapping_sub(self.number.0) as i32, slot }
    }

    /// Whether an element lives in a slot.
    #[inline]
    pub fn has(&self, kind: Kind, slot: usize) -> bool {
        let Some(amendments) = self.amendments() else { return slot < self.columns().count(kind) };
        let is_there = match kind {
            _ if slot >= ADDED.into() => self.addition(kind, slot).is_some(),
            _ if slot >= self.columns().count(kind) => false,
            Kind::Shell => true,
            Kind::Face => !amendments.faces.has_removed(slot),
            Kind::HalfEdge => !amendments.half_edges.has_removed(slot),
            Kind::Vertex => !amendments.vertices.has_removed(slot),
        };
        is_there && (amendments.deleted_patches.is_empty() || self.has_patch(self.patch_of(kind, slot)))
    }

    #[inline]
    pub fn has_patch(&self, patch: usize) -> bool {
        patch < self.columns().patches.len()
            && self.amendments().is_none_or(|amendments| !amendments.deleted_patches.contains(&(patch as u16)))
    }

    /// The patch of an element that the page [has](Self::has).
    #[inline]
    pub fn patch_of(&self, kind: Kind, slot: usize) -> usize {
        let columns = self.columns();
        match (self.addition(kind, slot), kind) {
            (Some(addition), _) => addition.patch.into(),
            (_, Kind::Shell) => columns.patch_of(slot),
            (_, Kind::Face) => columns.patch_of(columns.shell_of(slot)),
            (_, Kind::HalfEdge) => columns.patch_of(columns.shell_of(columns.face_of(columns.ring_of(slot)))),
            (_, Kind::Vertex) => columns.patch_of_vertex(slot),
        }
    }

    #[inline]
    pub fn stamp(&self, kind: Kind, slot: usize) -> Stamp {
        let Some(amendments) = self.amendments() else { return Stamp::default() };
        match self.addition(kind, slot) {
            Some(addition) => addition.stamp,
            None if amendments.stamps.is_empty() => Stamp::default(),
            None => amendments.stamps.get(&(self.patch_of(kind, slot) as u16)).copied().unwrap_or_default(),
        }
    }

    /// The slots that may hold added elements.
    pub fn added_slots(&self, kind: Kind) -> Range<usize> {
        let end = self.amendments().map_or(0, |amendments| match kind {
            Kind::Shell => 0,
            Kind::Face => amendments.faces.end(),
            Kind::HalfEdge => amendments.half_edges.end(),
            Kind::Vertex => amendments.vertices.end(),
        });
        ADDED.into()..end
    }

    /// Returns what the slot held.
    pub fn amend<E: Element>(&mut self, slot: u16, entry: Entry<E::Record>) -> Entry<E::Record> {
        match entry {
            _ if E::KIND != Kind::HalfEdge => {}
            Entry::Packed => self.trust_again(slot.into()),
            _ => self.distrust(slot.into()),
        }
        let table = E::table_mut(self.amendments.get_or_insert_default());
        let old = table.entry(slot);
        table.set(slot, entry);
        old
    }

    /// Returns whether the page has any other patch left.
    pub fn delete_patch(&mut self, patch: usize) -> bool {
        let patches = self.columns().patches.len();
        let deleted = &mut self.amendments.get_or_insert_default().deleted_patches;
        deleted.insert(patch as u16);
        deleted.len() < patches
    }

    pub fn contacts_mut(&mut self) -> &mut Vec<ContactRecord> {
        &mut self.amendments.get_or_insert_default().contacts
    }

    /// A copy to add more geometries to.
    pub fn unpacked(&self) -> Option<(Records, Amendments)> {
        let packed = self.in_place.borrow_owner();
        Some((owned(access::<ArchivedRecords>(packed).ok()?), self.amendments().cloned().unwrap_or_default()))
    }

    /// `None` unless an edit has added the element.
    #[inline]
    fn addition(&self, kind: Kind, slot: usize) -> Option<Addition> {
        let amendments = self.amendments()?;
        match kind {
            Kind::Shell => None,
            Kind::Face => amendments.faces.added(slot).map(Addition::of),
            Kind::HalfEdge => amendments.half_edges.added(slot).map(Addition::of),
            Kind::Vertex => amendments.vertices.added(slot).map(Addition::of),
        }
    }

    /// Sends the steps from a half-edge the slow way, which looks at the amendments.
    fn distrust(&mut self, slot: usize) {
        if slot < self.next.len() {
            (self.next[slot], self.previous[slot]) = (UNLINKED, UNLINKED);
            self.in_place.with_dependent_mut(|_, columns| columns.trusted_syms = &[]);
        }
    }

    fn trust_again(&mut self, slot: usize) {
        let ring = self.columns().ring_of(slot);
        let (slots, [first, last]) = (self.columns().half_edges_of(ring), ends_of(self.columns(), ring));
        self.next[slot] = if slot + 1 == slots.end { first } else { slot as u16 + 1 };
        self.previous[slot] = if slot == slots.start { last } else { slot as u16 - 1 };
    }

    fn new(bytes: PageBytes, number: u32, amendments: Option<Box<Amendments>>) -> Result<Self, Flaw> {
        let in_place = InPlace::try_new(bytes, |bytes| Columns::read(bytes))?;
        let columns = in_place.borrow_dependent();
        topology_check::check(columns)?;
        let count = columns.origins.len() as u16;
        let mut next: Box<[u16]> = (0..count).map(|slot| slot + 1).collect();
        let mut previous: Box<[u16]> = (0..count).map(|slot| slot.wrapping_sub(1)).collect();
        let rings = columns.ring_ends.len();
        for (ring, slots) in
            (0..rings).map(|ring| (ring, columns.half_edges_of(ring))).filter(|(_, slots)| !slots.is_empty())
        {
            [next[slots.end - 1], previous[slots.start]] = ends_of(columns, ring);
        }
        let mut page = Self { number: PageNumber(number), in_place, next, previous, amendments: None };
        amendments
            .iter()
            .flat_map(|amendments| amendments.half_edges.changed_slots())
            .for_each(|slot| page.distrust(slot));
        page.amendments = amendments;
        let has_patch = |kind: Kind| {
            let mut additions = page.added_slots(kind).filter_map(|slot| page.addition(kind, slot));
            additions.all(|addition| usize::from(addition.patch) < page.columns().patches.len())
        };
        let is_sound = [Kind::Face, Kind::HalfEdge, Kind::Vertex].into_iter().all(has_patch);
        if is_sound { Ok(page) } else { Err("an added record is of no geometry") }
    }
}

/// The first and the last half-edge of a ring that has any, unless a seam cuts it.
#[inline]
fn ends_of(columns: &Columns, ring: usize) -> [u16; 2] {
    let is_cut = (ring == 0 && columns.seam.before == Cut::Ring)
        || (ring + 1 == columns.ring_ends.len() && columns.seam.after == Cut::Ring);
    let slots = columns.half_edges_of(ring);
    if is_cut { [UNLINKED; 2] } else { [slots.start as u16, slots.end as u16 - 1] }
}

impl Page for TopologyPage {
    const KIND: PageKind = PageKind::Topology;
    const MAY_BE_AMENDED: bool = true;

    fn load(bytes: PageBytes, number: u32) -> Result<Self, Flaw> {
        Self::new(bytes, number, None)
    }

    fn load_amended(bytes: PageBytes, amendments: &[u8], number: u32) -> Result<Self, Flaw> {
        Self::new(bytes, number, Some(Box::new(Amendments::read(amendments)?)))
    }

    fn extra_bytes(&self) -> usize {
        size_of_val(&*self.next) + size_of_val(&*self.previous) + self.amendments().map_or(0, Amendments::bytes)
    }
}

impl Changeable for TopologyPage {
    fn copy(&self) -> Result<Self, Flaw> {
        Self::new(self.in_place.borrow_owner().clone(), self.number.0, self.amendments.clone())
    }

    fn store(&self, changes: &mut Changes, shared: &Shared, key: u64) -> Result<()> {
        changes.write_amendments(shared, key, self.amendments())
    }

    fn bytes(&self) -> usize {
        self.in_place.borrow_owner().len() + self.extra_bytes()
    }
}

impl LayerPages {
    pub fn topology(&self, number: PageNumber) -> Result<Arc<TopologyPage>> {
        self.get(number.0)
    }
}

impl Writer {
    pub fn put_topology(
        &mut self,
        layer: LayerId,
        number: PageNumber,
        records: &Records,
        amendments: Option<&Amendments>,
    ) -> Result<()> {
        self.put::<TopologyPage>(layer, number.0, records)?;
        let key = page_key(layer, PageKind::Topology, number.0);
        let amendments = amendments.filter(|amendments| !amendments.is_empty()).cloned();
        self.submit(move |shared, changes| changes.write_amendments(shared, key, amendments.as_ref()))
    }
}
