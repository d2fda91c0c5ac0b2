//! Exact Boolean operations on polyhedra with rational vertices.
//!
//! Space is not cut into cells here. Each face is divided within its own plane, by the sections of the solids
//! near it, and a part of it is kept where the two sides have different owners. So the work is local, and
//! faces stay polygons.

mod arrangement;
mod boundary;
mod boxes;
mod cutters;
mod outline;
mod polyhedron;
mod section;
mod shells;

pub(crate) use boundary::{Boundary, Member};
pub(crate) use boxes::{BoxIndex, Span};
pub(crate) use outline::{loops, polygons};
use polyhedron::Numbering;
pub(crate) use polyhedron::{Facet, Filling, NO_SOURCE, Polyhedron, Ring, Rings, edges};
