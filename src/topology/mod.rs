//! The dual half-edge: building it, editing it, and the handles that walk it.

pub(crate) mod build;
mod cell;
mod contact;
mod count;
pub(crate) mod decomposed;
mod dual;
pub(crate) mod edit;
mod face;
mod facts;
mod family;
mod feature;
mod for_repair;
mod geometry;
mod half_edge;
mod ids;
mod iterate;
mod layer;
mod names;
mod owned;
pub(crate) mod pinned;
pub(crate) mod places;
mod rooms;
mod terrain;
pub(crate) mod verdicts;
mod verify;
mod vertex;

// The plain names of stored things, for the analyses, which know nothing else of `storage`.
pub(crate) use crate::storage::amendments::{FaceAt, HalfEdgeAt, HalfEdgeRecord, Passage, VertexAt};
pub(crate) use crate::storage::topology_page::EdgeJoin;
pub(crate) use crate::storage::{DecompositionRecord, FeatureNumber, WalkRecord, WallsRecord};
pub use cell::Cell;
pub use contact::Contact;
pub use dual::DualHalfEdge;
pub use face::Face;
pub(crate) use family::Family;
pub use feature::Feature;
pub use geometry::Geometry;
pub use half_edge::HalfEdge;
pub use ids::{CellId, DualHalfEdgeId, ElementId, FaceId, HalfEdgeId, VertexId};
pub(crate) use layer::Settings;
pub use layer::{Layer, LayerInfo};
pub(crate) use names::several_rooms_named;
pub use owned::Owned;
pub(crate) use rooms::{Link, MendingRecord, RoomLinks};
pub(crate) use verify::verify;
pub use vertex::Vertex;

/// Handles are equal, and print, as their ids.
macro_rules! identified_by_id {
    ($($handle:ident),*) => {$(
        impl PartialEq for $handle<'_> {
            fn eq(&self, other: &Self) -> bool {
                self.id() == other.id()
            }
        }

        impl Eq for $handle<'_> {}

        impl std::fmt::Debug for $handle<'_> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.id().fmt(f)
            }
        }
    )*};
}
identified_by_id!(Cell, Face, HalfEdge, DualHalfEdge, Vertex);
