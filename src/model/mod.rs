//! Plain values: what readers make, writers take, and the store keeps in between.

mod attributes;
mod bounds;
mod frame;
mod geometry;
mod lattice;
mod object;
mod placement;
mod progress;
mod shape;
mod source;

pub use attributes::Attributes;
pub use bounds::{Bounds, Point, Rect};
pub(crate) use frame::{Frame, Offsets};
pub use geometry::GeometryKind;
pub(crate) use geometry::{Geometry, Role};
pub(crate) use lattice::Lattice;
pub(crate) use object::{Object, Sink};
pub(crate) use placement::Placement;
pub(crate) use progress::Reporter;
pub use progress::{Progress, Stage};
pub(crate) use shape::{MOST_CORNERS, NO_LABEL, Shape, ShellRole};
pub use source::Format;
pub(crate) use source::{Member, SourceHeader, Transform, crs_url};
