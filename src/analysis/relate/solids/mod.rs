//! How features in space relate: matrices, shared walls, the graph of those, overlaps and voids.

mod body;
mod envelope;
mod graph;
mod join;
mod matching;
mod nearby;
mod partition;
mod rooms;
mod voids;
mod walls;

pub use body::LeftOut;
pub(crate) use body::{geometries_of, wholes};
pub use envelope::BuildingMeasures;
pub(crate) use envelope::rounded;
pub(super) use graph::neighbours;
pub use graph::{GraphReport, Link};
pub(super) use join::join;
pub(crate) use matching::join_matching_faces;
pub use partition::SolidOverlap;
pub(crate) use partition::{SolidFaults, find_solid_faults};
pub(crate) use rooms::links_of;
pub use voids::Void;
pub use walls::WallReport;
pub(crate) use walls::{find_walls, renew_walls};
