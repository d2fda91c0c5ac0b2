//! Changing stored topology. The operators come in the three levels of Tse, Gold and Kidner: those of
//! the quad-edge, Euler's, and those of a triangulation.
//!
//! Each checks its preconditions before it changes anything.

mod boxes;
mod cells;
mod contacts;
mod editor;
mod euler;
mod features;
mod graft;
mod projection;
mod quad_edge;
mod reclaim;
mod relatives;
mod rings;
mod room_links;
mod triangulation;

pub(crate) use editor::{Editor, MOST_NOTED, Pending, Reach, require_digits};
pub(crate) use euler::Growth;
pub(crate) use graft::Graft;
pub(crate) use room_links::RoomEdits;
