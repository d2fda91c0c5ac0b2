//! A terrain as one solid, with buildings, bridges and tunnels joined to its ground, after Tse, Gold and
//! Kidner; its heights; and the water on it.

mod body;
mod clearance;
mod corridor;
mod delaunay;
mod fittings;
mod flow;
mod footprints;
mod grid;
mod ground;
mod options;
mod parts;
mod raise;
mod roofs;
mod sites;
mod structures;
mod tube;

pub(crate) use body::build_body;
pub(crate) use fittings::Fittings;
pub use flow::{FlowOptions, FlowReport};
pub(crate) use flow::{FlowSink, drain};
pub use options::{Classes, Skipped, TerrainOptions, TerrainReport};
pub(crate) use parts::Surfaces;
pub use parts::TerrainPart;
