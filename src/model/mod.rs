//! Plain values: what readers make, writers take, and the store keeps in between.

mod attributes;
mod bounds;
mod cell_text;
mod cloud;
mod crs;
mod frame;
mod geometry;
mod lattice;
mod losses;
mod object;
mod placement;
mod progress;
mod shape;
mod simple;
mod source;
mod vertices;

pub use attributes::Attributes;
pub use bounds::{Bounds, Point, Rect};
pub(crate) use cell_text::{csv_field, csv_text};
pub(crate) use cloud::Cloud;
pub(crate) use crs::{Crs, WGS84, crs_url};
pub(crate) use frame::{Frame, Offsets};
pub use geometry::GeometryKind;
pub(crate) use geometry::{Geometry, NotFinite, Role, Space};
pub(crate) use lattice::Lattice;
pub(crate) use losses::Losses;
pub(crate) use object::{IdSource, Object, Sink};
pub(crate) use placement::Placement;
pub(crate) use progress::Reporter;
pub use progress::{Progress, Stage};
pub(crate) use shape::{MOST_CORNERS, NO_LABEL, Shape, ShellRole};
pub(crate) use simple::{Corner, DEEPEST_COLLECTION, Node, Simple};
pub use source::Format;
pub(crate) use source::{Member, SourceHeader, Transform};
pub(crate) use vertices::Vertices;
