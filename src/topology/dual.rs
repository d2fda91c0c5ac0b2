//! Half-edges of the dual structure. They have no records of their own.

use super::{Cell, DualHalfEdgeId, HalfEdge};
use crate::error::Result;
use crate::model::Attributes;

/// One side of a link between two cells, leaving one of them through a face.
///
/// In the dual, cells are vertices, faces are edges, edges are faces and vertices are cells. A face
/// is crossed by a bundle of dual edges, one at each of its corners. The operators mean here what
/// they mean on a [`HalfEdge`], and obey the same identities.
#[derive(Clone)]
pub struct DualHalfEdge<'a>(pub(super) HalfEdge<'a>);

impl<'a> DualHalfEdge<'a> {
    /// The id to keep.
    pub fn id(&self) -> DualHalfEdgeId {
        DualHalfEdgeId(self.0.id().0)
    }

    /// Sym: the same link, from the cell at its other end. Its own inverse.
    #[inline]
    pub fn sym(self) -> Result<Self> {
        self.0.adjacent()?.next_f().map(Self)
    }

    /// NextF: the next link in the loop of cells around a primal edge.
    #[inline]
    pub fn next_f(self) -> Result<Self> {
        self.0.next_e().map(Self)
    }

    /// The inverse of [`next_f`](Self::next_f).
    #[inline]
    pub fn prev_f(self) -> Result<Self> {
        self.0.prev_e().map(Self)
    }

    /// NextV: the next link that leaves the same cell, through a face at the same primal vertex.
    #[inline]
    pub fn next_v(self) -> Result<Self> {
        self.0.prev_v().map(Self)
    }

    /// The inverse of [`next_v`](Self::next_v).
    #[inline]
    pub fn prev_v(self) -> Result<Self> {
        self.0.next_v().map(Self)
    }

    /// Adjacent: the same link the other way, on the back of the dual face. Its own inverse.
    #[inline]
    pub fn adjacent(self) -> Result<Self> {
        self.0.adjacent().map(Self)
    }

    /// NextE: the next link of the bundle through the same face.
    #[inline]
    pub fn next_e(self) -> Result<Self> {
        self.0.next_f().map(Self)
    }

    /// The inverse of [`next_e`](Self::next_e).
    #[inline]
    pub fn prev_e(self) -> Result<Self> {
        self.0.prev_f().map(Self)
    }

    /// Dual: back to the primal half-edge.
    pub fn dual(self) -> HalfEdge<'a> {
        self.0
    }

    /// The dual vertex that it leaves, which is a cell.
    pub fn vertex(&self) -> Result<Cell<'a>> {
        self.0.cell()
    }

    /// The half-edges of its dual face, from this one on, by [`next_f`](Self::next_f).
    pub fn ring(self) -> impl Iterator<Item = Result<Self>> + use<'a> {
        self.0.around_edge().map(|edge| edge.map(Self))
    }

    /// The half-edges that leave its cell within one dual cell, by [`next_v`](Self::next_v).
    /// [`Cell::links`] gives one through every face.
    pub fn star(self) -> impl Iterator<Item = Result<Self>> + use<'a> {
        self.0.orbit(HalfEdge::prev_v).map(|edge| edge.map(Self))
    }

    /// What [`Transaction::set_attributes`](crate::Transaction::set_attributes) has put on it.
    pub fn attributes(&self) -> Result<Attributes> {
        self.0.layer().attributes_of(self.id())
    }
}
