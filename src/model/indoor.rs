//! What the readers of buildings and the search for routes agree on.

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Serialize};

/// The id of what lies around all buildings.
pub(crate) const OUTSIDE: &str = "outside";
const CELLS_OF_INDOORGML: [&str; 6] =
    ["CellSpace", "GeneralSpace", "TransitionSpace", "ConnectionSpace", "AnchorSpace", "NavigableSpace"];

pub(crate) fn is_indoorgml_cell(kind: &str) -> bool {
    CELLS_OF_INDOORGML.contains(&kind)
}

/// The type that an object had before an export to CityJSON made it generic. `members` is JSON, or empty.
pub(crate) fn class_of<'a>(kind: &'a str, members: &[u8]) -> Cow<'a, str> {
    (kind == super::Object::GENERIC).then(|| original_type(members)).flatten().map_or(kind.into(), Into::into)
}

/// The type that an object had in its file, if CityJSON has none of that name.
pub(crate) fn original_type(members: &[u8]) -> Option<String> {
    #[derive(Deserialize)]
    struct Members {
        #[serde(rename = "featureType")]
        class: String,
    }
    (!members.is_empty()).then(|| serde_json::from_slice::<Members>(members).ok())?.map(|members| members.class)
}

/// Whether objects of a type are rooms.
pub(crate) fn is_space(kind: &str) -> bool {
    matches!(kind, "Space" | "IfcSpace" | "BuildingRoom" | "BridgeRoom" | "TunnelHollowSpace")
        || is_indoorgml_cell(kind)
}

/// What lies between two features, or between one and the outside.
///
/// ```
/// # use topostore::LinkKind;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/office.xml"], &Default::default())?;
/// # let office = store.read()?.layer("office")?;
/// let door = office.feature("entrance")?.cells().next().unwrap()?;
/// assert_eq!(door.contacts().next().unwrap()?.kind, LinkKind::Door);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum LinkKind {
    /// A wall between rooms; between other features, faces that look any way.
    Wall,
    /// A floor, a ceiling or a roof of a room.
    Slab,
    /// A window, or an opening that is too high to walk through.
    Window,
    /// A door.
    Door,
    /// Nothing: the two rooms are open to each other.
    Air,
    /// A hole in a wall.
    Opening,
    /// A link of IndoorGML that has no boundary.
    Transition,
    /// Stairs, an escalator, or an open floor.
    Stairs,
    /// A ramp.
    Ramp,
    /// A lift.
    Lift,
    /// A border in the plane.
    Edge,
}

impl LinkKind {
    /// Whether one can walk through it.
    ///
    /// ```
    /// # use topostore::LinkKind;
    /// assert!(LinkKind::Stairs.is_passable() && !LinkKind::Window.is_passable());
    /// ```
    pub fn is_passable(self) -> bool {
        !matches!(self, Self::Wall | Self::Slab | Self::Window | Self::Edge)
    }
}

impl fmt::Display for LinkKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}
