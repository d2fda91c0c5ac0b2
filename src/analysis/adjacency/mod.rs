//! What lies next to what: shared walls, the stored contacts between faces, the graph of those, overlaps and voids.
//!
//! A *whole* is a building, a bridge or the like together with its parts, and its *body* is their valid geometries as triangles.

mod envelope;
mod graph;
mod matching;
mod meetings;
mod partition;
mod rooms;
mod voids;
mod walls;

pub use envelope::BuildingMeasures;
pub(crate) use envelope::rounded;
pub use graph::{GraphReport, Link, Neighbour};
pub(crate) use graph::{graph, neighbours};
pub(crate) use matching::join_matching_faces;
pub use partition::SolidOverlap;
pub(crate) use partition::{SolidFaults, find_solid_faults};
pub(crate) use rooms::links_of;
pub use voids::Void;
pub use walls::WallReport;
pub(crate) use walls::{find_walls, renew_walls};
