//! Which faces meet along each edge of a surface in memory.

use super::{Rings, edges};

/// An edge as one face runs along it.
#[derive(Clone, Copy)]
pub(crate) struct HalfEdge {
    /// Ascending, whichever way it runs.
    pub ends: [u32; 2],
    /// Whether it runs from the first of those to the second.
    pub is_forwards: bool,
    pub face: u32,
    /// The corner that it leaves, counted through all rings of all faces.
    pub corner: u32,
}

/// The half-edges of some faces, sorted so that twins are side by side. They have no links, because on a surface that
/// is being repaired an edge may have any number of faces.
pub(crate) struct HalfEdges(Vec<HalfEdge>);

impl HalfEdges {
    pub fn of<'a>(faces: impl Iterator<Item = &'a Rings>) -> Self {
        let mut all = Vec::new();
        for (face, rings) in (0..).zip(faces) {
            for [from, to] in edges(rings) {
                let corner = all.len() as u32;
                all.push(HalfEdge { ends: [from.min(to), from.max(to)], is_forwards: from <= to, face, corner });
            }
        }
        all.sort_unstable_by_key(|half| (u64::from(half.ends[0]) << 32 | u64::from(half.ends[1]), half.corner));
        Self(all)
    }

    /// The half-edges of each edge, by ascending face.
    pub fn by_edge(&self) -> impl Iterator<Item = &[HalfEdge]> {
        self.0.chunk_by(|a, b| a.ends == b.ends)
    }

    /// Those of the edges that lack a face: the edges that have an odd number.
    pub fn open_edges(&self) -> impl Iterator<Item = &[HalfEdge]> {
        self.by_edge().filter(|around| around.len() % 2 == 1)
    }
}
