//! CityJSON and CityJSONSeq.

mod appearance;
mod carry_appearance;
mod conformance;
mod geometry;
mod hierarchy;
mod listing;
mod looks;
mod object;
mod pool;
mod read;
mod semantics;

mod upgrade;
mod write;
mod write_geometry;

pub(crate) use carry_appearance::carry_appearance;
pub(super) use conformance::is_surface_type;
pub(super) use geometry::{Context, read_geometry};
pub(super) use listing::Listing;
pub(crate) use looks::{FaceLook, read_looks};
pub(super) use read::Reader;
pub(crate) use upgrade::adopt_foreign;
pub(crate) use write::{Preamble, Writer};
