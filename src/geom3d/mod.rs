//! Exact geometry in space: triangles and boxes, and the labelled decomposition of a group of solids.

pub(crate) mod boolean;
mod box_tree;
pub(crate) mod complex;
mod decomposition;
mod group;
mod intersections;
mod mesh;
mod overlap;
mod probe;
mod ray_tree;
mod regions;
mod touching;
mod triangles;

pub(crate) use box_tree::{Box3, BoxTree};
pub(crate) use decomposition::{Decomposition, Limit, Tangled};
pub(crate) use group::{Extent, Grid3, Group, GroupMember, near_pairs};
pub(crate) use intersections::{Operand, Ranks};
pub(crate) use mesh::{FaceMeasures, Mesh, MeshFace, MeshShell};
pub(crate) use probe::{ExactPoint, Meeting, Probe};
pub(crate) use ray_tree::{FloatBox, Pending, RayTree, Slabs};
pub(crate) use regions::{Label, RegionBuilder, Regions};
pub(crate) use touching::touching_faces;
pub(crate) use triangles::{Contact, Triangle, contact};
