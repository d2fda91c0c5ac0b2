//! Exact geometry in space: triangles and boxes, and the labelled decomposition of a group of solids.

pub(crate) mod boolean;
mod box_tree;
pub(crate) mod complex;
mod crop;
mod decomposition;
mod group;
mod intersections;
mod mesh;
mod overlap;
mod touching;
mod triangles;

pub(crate) use box_tree::{Box3, BoxTree};
pub(crate) use crop::FaceIndex;
pub(crate) use decomposition::{Decomposition, Limit, Tangled};
pub(crate) use group::{Extent, Group};
pub(crate) use intersections::{Operand, ranks};
pub(crate) use mesh::Mesh;
pub(crate) use touching::{Touch, touching_faces};
pub(crate) use triangles::{Contact, Triangle, contact};
