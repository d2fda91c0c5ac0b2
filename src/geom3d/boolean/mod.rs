//! Exact Boolean operations on polyhedra with rational vertices.
//!
//! Space is not cut into cells here. Each face is divided within its own plane, by the sections of the solids
//! near it, and a part of it is kept where the two sides have different owners. So the work is local, and
//! faces stay polygons.
//!
//! | step, for each face | file |
//! |---|---|
//! | cut the nearby solids with its plane, just behind it and just in front | `section` |
//! | split those segments where they meet, and count the windings beside each piece | `arrangement` |
//! | ask a rule who owns each side, and keep the pieces where the answer changes | `boundary` |
//! | join those into polygons | `outline` |
//!
//! `shells` then sorts the faces of one owner into solids.

mod arrangement;
mod boundary;
mod boxes;
mod cutters;
mod half_edges;
mod outline;
mod polyhedron;
mod section;
mod shells;

pub(crate) use boundary::{Boundary, Member};
pub(crate) use boxes::{BoxIndex, Span};
pub(crate) use half_edges::{HalfEdge, HalfEdges};
pub(crate) use outline::{loops, polygons};
use polyhedron::Numbering;
pub(crate) use polyhedron::{Facet, Filling, NO_SOURCE, Polyhedron, Ring, Rings, edges};
