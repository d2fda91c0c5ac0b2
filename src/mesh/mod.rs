//! The one way in which analyses read stored geometry.
//!
//! | to | use |
//! |---|---|
//! | go through all faces of a geometry, with their links | [`FaceCursor`] |
//! | have the corners and the triangles of each face, valid or not | [`FaceReader`], [`Triangulator`] |
//! | copy a geometry into a plain value | `Geometry::read_into` |
//! | find the faces near a box, a point or a vertical ray | `Geometry::faces_near` |
//! | have the triangles of a valid geometry of any size, a box at a time | [`Triangles`] |
//! | test solids and surfaces of any size against each other | [`Solids`] |

mod amended;
mod boxes;
mod copy;
mod cursor;
mod faces;
mod indexed;
mod near;
mod packed;
mod paged;
mod solids;
mod touching;
mod triangles;
mod triangulate;

pub(crate) use boxes::{Cropped, Stop, decided, holders, regions};
pub(crate) use cursor::{FaceCursor, FaceLoops};
pub(crate) use faces::{FaceReader, PlainFace};
pub(crate) use indexed::TriangleCollector;
pub(crate) use near::{PlanePage, Region};
pub(crate) use paged::{PagedMesh, PagedOutline, is_large};
pub(crate) use solids::{Member, Solids, crop_members};
pub(crate) use touching::{Touch, each_touch};
pub(crate) use triangles::Triangles;
pub(crate) use triangulate::Triangulator;
