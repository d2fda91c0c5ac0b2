//! Indoor routes. Rooms are cells, and the contacts between their faces are the dual edges that a search follows.
//!
//! Lengths are measures, in doubles. Whether a line stays within a floor plan is exact, on a grid.

mod facing;
mod find;
mod hull;
mod link;
mod mend;
mod nearby;
mod neighbours;
mod network;
mod options;
mod plan;
mod portals;
mod router;
mod search;
mod survey;

pub(crate) use find::{Room, is_closed};
pub(crate) use hull::hull_geometry;
pub(crate) use link::link_rooms;
pub use link::{RoomOptions, RoomReport};
pub(crate) use mend::renew_rooms;
pub use options::{Place, RouteOptions, Step};
pub use router::{Route, Router};
pub use survey::{CutOff, Escape, Reached, Walkway};

use crate::exact::minus;

type Position = [f64; 3];

fn along(from: Position, direction: Position, length: f64) -> Position {
    [0, 1, 2].map(|axis| from[axis] + direction[axis] * length)
}

fn halfway(a: Position, b: Position) -> Position {
    along(a, minus(b, a), 0.5)
}

#[inline]
pub(crate) fn distance(a: Position, b: Position) -> f64 {
    crate::exact::dot(minus(a, b), minus(a, b)).sqrt()
}
