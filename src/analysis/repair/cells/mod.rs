//! Making the solids of a layer a partition of space, by snapping and Boolean operations (Arroyo Ohori).
//!
//! | step of the method | here |
//! |---|---|
//! | 1, rough polyhedra | `rough` |
//! | 2 to 6, planes, snapping and exact polyhedra | `snap` |
//! | 7 to 9, structure, openings and fixtures | `order`, `partition` |
//!
//! `split` then cuts a cell that touches itself, and `finish` makes geometries of the cells.

mod finish;
mod order;
mod partition;
mod rough;
mod snap;
mod split;

pub(super) use finish::Fate;
pub(super) use partition::Partition;
