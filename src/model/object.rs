//! A city object without its geometries, and the receiver of both.

use super::Geometry;
use crate::error::Result;

/// What an object's id was in its file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) enum IdSource {
    #[default]
    Text,
    Number,
    /// It had none, and got its position.
    Position,
}

/// A feature or a part of one. A *family* is an object and all its parts, parents first.
#[derive(Debug, Default)]
pub(crate) struct Object {
    pub id: String,
    pub id_source: IdSource,
    pub kind: String,
    /// How many places before it in its family its parent stands; 0 for the first.
    pub parent_distance: u32,
    /// How many of the objects that follow lie below it.
    pub descendants: u32,
    /// Whether it is in a group, and whether it has children that are not in its family.
    pub is_member: bool,
    pub has_members: bool,
    /// The file's own lists of ids. They may name more than the family holds.
    pub parents: Option<Vec<String>>,
    pub children: Option<Vec<String>>,
    /// JSON, or empty.
    pub attributes: Vec<u8>,
    /// A JSON object of all other members, or empty.
    pub members: Vec<u8>,
}

impl Object {
    /// The type of objects from formats without types.
    pub const GENERIC: &str = "GenericCityObject";
    pub const GROUP: &str = "CityObjectGroup";

    pub fn generic(id: String) -> Self {
        Self { id, kind: Self::GENERIC.into(), ..Self::default() }
    }

    /// A feature that has no id until its file gives it one.
    pub fn at_position(position: usize) -> Self {
        Self { id_source: IdSource::Position, ..Self::generic(itoa::Buffer::new().format(position).into()) }
    }

    pub fn set_id(&mut self, id: String, source: IdSource) {
        self.id = id;
        self.id_source = source;
    }

    /// Ends the JSON object of `members`, if one has been started.
    pub fn close_members(&mut self) {
        if !self.members.is_empty() {
            self.members.push(b'}');
        }
    }
}

/// Takes what a reader finds: each object's geometries, then the object; a family at a time.
pub(crate) trait Sink {
    fn geometry(&mut self, geometry: &mut Geometry) -> Result<()>;

    fn object(&mut self, object: Object) -> Result<()>;

    /// `offset` is where the family stands in its file.
    fn end_family(&mut self, offset: u64) -> Result<()>;
}
