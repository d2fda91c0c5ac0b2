//! How features relate, from the labels of their decomposition: matrices, joins,
//! neighbours, points, and the results of Boolean operations.

mod collect;
mod decomposition;
mod join;
mod locate;
mod matrix;
mod points;
mod relations;
mod scene;
mod solids;

pub use decomposition::{Crossing, Decomposition};
pub(crate) use decomposition::{Decomposed, decompose};
pub use join::{JoinOptions, JoinReport, Neighbour, Pair};
pub use matrix::{Matrix, Predicate};
pub(crate) use relations::relate_two;
pub(crate) use scene::{Fineness, Scene, refuse_invalid, require_plane};
pub use solids::{BuildingMeasures, GraphReport, LeftOut, Link, SolidOverlap, Void, WallReport};
pub(crate) use solids::{
    SolidFaults, find_solid_faults, find_walls, geometries_of, join_matching_faces, links_of, renew_walls, rounded,
    wholes,
};
