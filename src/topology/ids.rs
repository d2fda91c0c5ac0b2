//! Plain ids to keep. A [`Layer`](super::Layer) turns them back into handles.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::storage::amendments::{Kind, Place, Stamp};
use crate::storage::{LayerId, NoteKey, PageNumber};

/// Where an element's record lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Locator {
    pub layer: LayerId,
    pub page: u32,
    pub slot: u16,
    /// The element is the exterior cell's mirror image of that record.
    pub mirrored: bool,
    pub stamp: Stamp,
}

impl Locator {
    fn text(self, kind: u8) -> String {
        let Self { layer, page, slot, mirrored, stamp } = self;
        format!("{}-{}-{page}-{slot}-{}", kind | if mirrored { MIRRORED } else { 0 }, layer.0, stamp.0)
    }

    fn parse(text: &str, kind: u8) -> Option<Self> {
        let [code, layer, page, slot, stamp] = Vec::from_iter(text.split('-'))[..] else { return None };
        Some(Self {
            mirrored: code.parse::<u8>().ok().filter(|code| code & !MIRRORED == kind)? != kind,
            layer: LayerId(layer.parse().ok()?),
            page: page.parse().ok()?,
            slot: slot.parse().ok()?,
            stamp: Stamp(stamp.parse().ok()?),
        })
    }
}

macro_rules! ids {
    ($($(#[$doc:meta])* $id:ident => $variant:ident = $kind:literal,)*) => {
        $(
            $(#[$doc])*
            ///
            /// It stays valid across commits and reopening, for as long as its element exists. After that,
            /// or if the transaction that made the element is dropped, it gives an error. It serializes as a text
            /// that is only good for reading back.
            ///
            /// ```
            /// # let store = topostore::Store::options().temporary()?;
            /// # store.import(&["samples/town.city.json"], &Default::default())?;
            /// # let town = store.read()?.layer("town")?;
            /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
            /// # let edge = house.half_edges().next().unwrap()?;
            /// # let (face, link, vertex) = (edge.face()?, edge.clone().dual(), edge.vertex()?);
            /// # let ids = ((), house.id(), face.id(), edge.id(), link.id(), vertex.id());
            #[doc = concat!(" # use topostore::", stringify!($id), ";\n # let id = ids.", $kind, ";")]
            /// let text = serde_json::to_string(&id).unwrap();
            #[doc = concat!(" assert_eq!(serde_json::from_str::<", stringify!($id), ">(&text).unwrap(), id);")]
            /// # Ok::<(), topostore::Error>(())
            /// ```
            #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
            pub struct $id(pub(super) Locator);

            impl Serialize for $id {
                fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                    serializer.serialize_str(&self.0.text($kind))
                }
            }

            impl<'de> Deserialize<'de> for $id {
                fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                    let text = String::deserialize(deserializer)?;
                    let refusal = || de::Error::custom(format!("{text:?} is no {}", stringify!($id)));
                    Locator::parse(&text, $kind).map(Self).ok_or_else(refusal)
                }
            }

            impl From<$id> for ElementId {
                fn from(id: $id) -> Self {
                    Self::$variant(id)
                }
            }
        )*

        /// The id of anything that can be given attributes.
        ///
        /// ```
        /// # use serde_json::json;
        /// # use topostore::{Attributes, ElementId, Store};
        /// # let store = Store::options().temporary()?;
        /// # store.import(&["samples/town.city.json"], &Default::default())?;
        /// # let town = store.read()?.layer("town")?;
        /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
        /// # let floor = house.faces().next().unwrap()?;
        /// let mut change = store.write()?;
        /// let elements: [ElementId; 2] = [house.id().into(), floor.id().into()];
        /// for element in elements {
        ///     change.set_attributes(element, &Attributes::new(&json!({"inspected": true}))?)?;
        /// }
        /// # Ok::<(), topostore::Error>(())
        /// ```
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum ElementId {
            $($(#[$doc])* $variant($id),)*
        }

        impl ElementId {
            fn locator_and_kind(self) -> (Locator, u8) {
                match self {
                    $(Self::$variant(id) => (id.0, $kind),)*
                }
            }
        }
    };
}

ids! {
    /// The id of a [`Cell`](super::Cell).
    CellId => Cell = 1,
    /// The id of a [`Face`](super::Face).
    FaceId => Face = 2,
    /// The id of a [`HalfEdge`](super::HalfEdge).
    HalfEdgeId => HalfEdge = 3,
    /// The id of a [`DualHalfEdge`](super::DualHalfEdge).
    DualHalfEdgeId => DualHalfEdge = 4,
    /// The id of a [`Vertex`](super::Vertex).
    VertexId => Vertex = 5,
}

impl ElementId {
    pub(crate) fn layer(self) -> LayerId {
        self.locator_and_kind().0.layer
    }

    pub(crate) fn note_key(self) -> NoteKey {
        let (at, kind) = self.locator_and_kind();
        NoteKey { page: PageNumber(at.page), slot: at.slot, kind: kind | if at.mirrored { MIRRORED } else { 0 } }
    }
}

const MIRRORED: u8 = 128;
/// The kind of record behind each kind of note, from 1.
const NOTED: [Kind; 5] = [Kind::Shell, Kind::Face, Kind::HalfEdge, Kind::HalfEdge, Kind::Vertex];

/// The keys of all the notes that a record can have.
pub(super) fn note_keys(kind: Kind, Place { page, slot }: Place) -> impl Iterator<Item = NoteKey> {
    let kinds = (1..).zip(NOTED).filter(move |(_, noted)| *noted == kind).flat_map(|(code, _)| [code, code | MIRRORED]);
    kinds.map(move |kind| NoteKey { page: PageNumber(page), slot, kind })
}

/// Those of its mirror image in the exterior cell.
pub(super) fn exterior_note_keys(kind: Kind, place: Place) -> impl Iterator<Item = NoteKey> {
    note_keys(kind, place).filter(|key| key.kind & MIRRORED != 0)
}

/// The kind of record that a note is on. The exterior cell has no record.
pub(super) fn noted_kind(key: NoteKey) -> Option<Kind> {
    let kind = NOTED.get(usize::from(key.kind & !MIRRORED).checked_sub(1)?).copied();
    kind.filter(|kind| *kind != Kind::Shell || key.kind & MIRRORED == 0)
}
