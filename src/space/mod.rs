//! Exact geometry in space.

mod box_tree;
mod triangles;

pub(crate) use box_tree::{Box3, BoxTree};
pub(crate) use triangles::{Contact, Triangle, contact};
