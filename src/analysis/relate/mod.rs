//! How features relate: matrices and joins, from the labels of their decomposition in the plane and in space.
//!
//! In the plane:
//!
//! 1. `scene` puts the features on one grid, as segments, and sweeps them.
//! 2. `collect` counts the labels of the vertices, edges and faces, for each feature and each pair.
//! 3. `relations` turns the counts into matrices, which `decomposition` stores and `mend` keeps up to date.
//!
//! In space, `body` reads the triangles of a feature, `nearby` finds the bodies around it, and `in_space` relates each
//! pair.

pub(super) mod body;
mod collect;
mod decomposition;
mod in_space;
mod join;
mod matrix;
mod mend;
pub(super) mod nearby;
mod plane_walk;
mod points;
mod relations;
mod scene;
mod stored;

pub use body::LeftOut;
pub(crate) use body::{geometries_of, whole_of, wholes};
pub(crate) use decomposition::decompose;
pub use decomposition::{Crossing, Decomposition};
pub(crate) use in_space::relate_in_space;
pub use join::{JoinOptions, JoinReport, Pair};
pub(crate) use join::{borders_of, join, matrix_of};
pub use matrix::{Matrix, Predicate};
pub(crate) use mend::mend_decomposition;
pub(crate) use plane_walk::locate_in_decomposition;
pub(crate) use relations::relate_two;
pub(crate) use scene::{Fineness, Scene, check_same_system, doubt_about_system_of, refuse_invalid, require_plane};
