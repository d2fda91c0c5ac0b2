//! What edits have made of a topology page. The packed records stay as they are, so no element ever
//! moves; an amendment stands in for one of them, removes it, or adds one beside them.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use rkyv::{Archive, Deserialize, Serialize};

use super::archive::{Archivable, Flaw, access, compressed, decompressed, owned};
use super::enums::{StoredJoin, StoredLink};
use super::topology_page::EdgeJoin;
use crate::exact::Decimal;
use crate::model::{LinkKind, Point};

/// The first slot of added records. Those of packed records are below it.
pub(crate) const ADDED: u16 = 0x8000;
/// The most added records of one kind on a page, which keeps it quick to write.
const MOST_ADDED: usize = 4096;

/// Tells an element from those that had or will have its slot. Imported elements have 0.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Archive,
    Serialize,
    Deserialize,
    serde::Serialize,
    serde::Deserialize,
)]
pub(crate) struct Stamp(pub u64);

/// A slot on a page of a layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Archive, Serialize, Deserialize)]
pub(crate) struct Place {
    pub page: u32,
    pub slot: u16,
}

impl Place {
    /// As one number with the same order, for columns.
    pub fn key(self) -> u64 {
        u64::from(self.page) << 16 | u64::from(self.slot)
    }

    pub fn of_key(key: u64) -> Self {
        Self { page: (key >> 16) as u32, slot: key as u16 }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Shell,
    Face,
    HalfEdge,
    Vertex,
}

/// The place of an element that can be amended.
pub(crate) trait Element: Copy + From<Place> + Into<Place> + 'static {
    const KIND: Kind;
    type Record: Clone + 'static;

    fn table(amendments: &Amendments) -> &Table<Self::Record>;

    fn table_mut(amendments: &mut Amendments) -> &mut Table<Self::Record>;
}

macro_rules! elements {
    ($($at:ident: $kind:ident, $record:ident in $table:ident;)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Archive, Serialize, Deserialize)]
        pub(crate) struct $at(pub Place);

        #[allow(dead_code, reason = "not every kind is kept in columns")]
            impl $at {
                pub fn key(self) -> u64 {
                    self.0.key()
                }

                pub fn of_key(key: u64) -> Self {
                    Self(Place::of_key(key))
                }
            }

            impl From<Place> for $at {
            fn from(place: Place) -> Self {
                Self(place)
            }
        }

        impl From<$at> for Place {
            fn from(at: $at) -> Self {
                at.0
            }
        }

        impl Element for $at {
            const KIND: Kind = Kind::$kind;
            type Record = $record;

            fn table(amendments: &Amendments) -> &Table<$record> {
                &amendments.$table
            }

            fn table_mut(amendments: &mut Amendments) -> &mut Table<$record> {
                &mut amendments.$table
            }
        }
    )*};
}

elements! {
    HalfEdgeAt: HalfEdge, HalfEdgeRecord in half_edges;
    FaceAt: Face, FaceRecord in faces;
    VertexAt: Vertex, VertexRecord in vertices;
}

#[derive(Clone, Copy, Archive, Serialize, Deserialize)]
pub(crate) struct HalfEdgeRecord {
    pub origin: VertexAt,
    pub next: HalfEdgeAt,
    pub previous: HalfEdgeAt,
    pub face: FaceAt,
    #[rkyv(with = StoredJoin)]
    pub join: EdgeJoin,
    pub sym: Option<HalfEdgeAt>,
    pub adjacent: Option<HalfEdgeAt>,
}

#[derive(Clone, Archive, Serialize, Deserialize)]
pub(crate) struct FaceRecord {
    /// A half-edge of each ring, the outer one first.
    pub rings: Vec<HalfEdgeAt>,
    /// Where its shell starts.
    pub shell: Place,
    pub label: u32,
}

/// Among the rings of a face of a mended decomposition, it stands for those of its packed rings whose first half-edge is not
/// amended. So a face with many holes need not list them all.
pub(crate) const UNTOUCHED_RINGS: HalfEdgeAt = HalfEdgeAt(Place { page: u32::MAX, slot: u16::MAX });

#[derive(Clone, Copy, Archive, Serialize, Deserialize)]
pub(crate) struct VertexRecord {
    mantissas: [i128; 3],
    exponents: [i16; 3],
    pub leaving: HalfEdgeAt,
}

/// Another face that lies against one of this page.
#[derive(Clone, Copy, Archive, Serialize, Deserialize)]
pub(crate) struct ContactRecord {
    pub face: u16,
    /// The face itself stands for the outside.
    pub beyond: FaceAt,
    pub area: f64,
    #[rkyv(with = StoredLink)]
    pub kind: LinkKind,
    pub passage: Option<Passage>,
}

/// Where a route crosses a contact.
#[derive(Clone, Copy, Debug, PartialEq, Archive, Serialize, Deserialize)]
pub(crate) struct Passage {
    pub at: [f64; 3],
    pub width: Option<f64>,
    /// The feature number of the door or the like that it is of.
    pub owner: Option<u32>,
}

impl VertexRecord {
    pub fn new(Point(point): Point, leaving: HalfEdgeAt) -> Self {
        Self { mantissas: point.map(Decimal::mantissa), exponents: point.map(Decimal::exponent), leaving }
    }

    pub fn point(&self) -> Point {
        Point(std::array::from_fn(|axis| Decimal::new(self.mantissas[axis], self.exponents[axis])))
    }
}

#[derive(Clone, Archive, Serialize, Deserialize)]
pub(crate) struct Added<T> {
    pub patch: u16,
    pub stamp: Stamp,
    pub record: T,
}

/// What a slot holds.
#[derive(Clone)]
pub(crate) enum Entry<T> {
    Packed,
    Changed(T),
    Added(Added<T>),
    Nothing,
}

#[derive(Clone)]
pub(crate) struct Table<T> {
    changed: HashMap<u16, Option<T>>,
    added: Vec<Option<Added<T>>>,
    /// The slots of the gaps in `added`.
    free: BTreeSet<u16>,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self { changed: HashMap::default(), added: Vec::new(), free: BTreeSet::new() }
    }
}

impl<T: Clone> Table<T> {
    /// The record that stands in for a packed one, or was added.
    #[inline]
    pub fn get(&self, slot: usize) -> Option<&T> {
        match slot.checked_sub(ADDED.into()) {
            Some(_) => self.added(slot).map(|added| &added.record),
            None => self.changed.get(&(slot as u16))?.as_ref(),
        }
    }

    #[inline]
    pub fn added(&self, slot: usize) -> Option<&Added<T>> {
        self.added.get(slot.checked_sub(ADDED.into())?)?.as_ref()
    }

    /// Whether a packed record has been removed.
    #[inline]
    pub fn has_removed(&self, slot: usize) -> bool {
        matches!(self.changed.get(&(slot as u16)), Some(None))
    }

    /// The packed slots that are amended, in any order.
    pub fn changed_slots(&self) -> impl Iterator<Item = usize> {
        self.changed.keys().map(|&slot| slot.into())
    }

    /// One past the last slot that may hold an added record.
    pub fn end(&self) -> usize {
        usize::from(ADDED) + self.added.len()
    }

    pub fn free_slot(&self) -> Option<u16> {
        self.free.first().copied().or((self.added.len() < MOST_ADDED).then(|| self.end() as u16))
    }

    pub fn entry(&self, slot: u16) -> Entry<T> {
        match self.changed.get(&slot) {
            Some(record) => record.clone().map_or(Entry::Nothing, Entry::Changed),
            None if slot < ADDED => Entry::Packed,
            None => self.added(slot.into()).cloned().map_or(Entry::Nothing, Entry::Added),
        }
    }

    pub fn set(&mut self, slot: u16, entry: Entry<T>) {
        let Some(index) = slot.checked_sub(ADDED).map(usize::from) else {
            return drop(match entry {
                Entry::Packed => self.changed.remove(&slot),
                Entry::Changed(record) | Entry::Added(Added { record, .. }) => self.changed.insert(slot, Some(record)),
                Entry::Nothing => self.changed.insert(slot, None),
            });
        };
        self.added.resize(self.added.len().max(index + 1), None);
        match (entry, &mut self.added[index]) {
            (Entry::Changed(record), Some(added)) => added.record = record,
            (Entry::Added(new), added) => {
                *added = Some(new);
                self.free.remove(&slot);
            }
            (_, added) => {
                *added = None;
                self.free.insert(slot);
            }
        }
    }

    fn is_empty(&self) -> bool {
        self.changed.is_empty() && self.free.len() == self.added.len()
    }

    fn bytes(&self) -> usize {
        self.changed.capacity() * size_of::<(u16, Option<T>)>() + self.added.capacity() * size_of::<Option<Added<T>>>()
    }

    fn stored(&self) -> StoredTable<T> {
        let mut changed: Vec<_> = self.changed.iter().map(|(slot, record)| (*slot, record.clone())).collect();
        changed.sort_unstable_by_key(|(slot, _)| *slot);
        let used = self.added.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        StoredTable { changed, added: self.added[..used].to_vec() }
    }

    fn of(StoredTable { changed, added }: StoredTable<T>) -> Result<Self, Flaw> {
        if added.len() > MOST_ADDED {
            return Err("it has too many added records");
        }
        let free = (ADDED..).zip(&added).filter(|(_, added)| added.is_none()).map(|(slot, _)| slot).collect();
        Ok(Self { changed: changed.into_iter().collect(), added, free })
    }
}

#[derive(Archive, Serialize, Deserialize)]
struct StoredTable<T> {
    changed: Vec<(u16, Option<T>)>,
    added: Vec<Option<Added<T>>>,
}

#[derive(Archive, Serialize, Deserialize)]
struct Stored {
    half_edges: StoredTable<HalfEdgeRecord>,
    faces: StoredTable<FaceRecord>,
    vertices: StoredTable<VertexRecord>,
    deleted_patches: Vec<u16>,
    stamps: Vec<(u16, Stamp)>,
    contacts: Vec<ContactRecord>,
}

#[derive(Clone, Default)]
pub(crate) struct Amendments {
    pub half_edges: Table<HalfEdgeRecord>,
    pub faces: Table<FaceRecord>,
    pub vertices: Table<VertexRecord>,
    pub deleted_patches: BTreeSet<u16>,
    /// Of the packed records of each patch that a transaction has made.
    pub stamps: BTreeMap<u16, Stamp>,
    /// By face. Each is also on the page of the other face.
    pub contacts: Vec<ContactRecord>,
}

impl Amendments {
    pub fn bytes(&self) -> usize {
        // A face's list of rings is a small allocation of about its own size.
        self.half_edges.bytes()
            + 2 * self.faces.bytes()
            + self.vertices.bytes()
            + self.contacts.capacity() * size_of::<ContactRecord>()
            + 24 * (self.stamps.len() + self.deleted_patches.len())
    }

    pub fn contacts_of(&self, face: u16) -> &[ContactRecord] {
        let rest = &self.contacts[self.contacts.partition_point(|contact| contact.face < face)..];
        &rest[..rest.partition_point(|contact| contact.face == face)]
    }

    pub(super) fn read(bytes: &[u8]) -> Result<Self, Flaw> {
        let Stored { half_edges, faces, vertices, deleted_patches, stamps, contacts } =
            owned(access::<ArchivedStored>(&decompressed(bytes)?)?);
        Ok(Self {
            half_edges: Table::of(half_edges)?,
            faces: Table::of(faces)?,
            vertices: Table::of(vertices)?,
            deleted_patches: deleted_patches.into_iter().collect(),
            stamps: stamps.into_iter().collect(),
            contacts,
        })
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let stored = Stored {
            half_edges: self.half_edges.stored(),
            faces: self.faces.stored(),
            vertices: self.vertices.stored(),
            deleted_patches: self.deleted_patches.iter().copied().collect(),
            stamps: self.stamps.iter().map(|(patch, stamp)| (*patch, *stamp)).collect(),
            contacts: self.contacts.clone(),
        };
        let mut archive = Vec::new();
        stored.archive_into(&mut archive);
        compressed(&archive)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.half_edges.is_empty()
            && self.faces.is_empty()
            && self.vertices.is_empty()
            && self.deleted_patches.is_empty()
            && self.stamps.is_empty()
            && self.contacts.is_empty()
    }
}
