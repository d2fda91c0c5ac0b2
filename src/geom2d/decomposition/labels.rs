//! Labels: for a vertex, an edge or a face, the features that hold it, and how.

use super::{ActiveEdge, Kind, Part, Tag, Vertex};

/// Where something lies in a geometry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Location {
    /// Inside a polygon, on a line but for its ends, or at a point.
    Interior,
    /// On a polygon's ring, or where an odd number of lines end.
    Boundary,
    /// Anywhere else.
    Exterior,
}

/// One feature of a label. The exterior is never listed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Entry {
    pub feature: u32,
    pub location: Location,
    /// Whether the feature covers the plane all around the element.
    pub is_surrounded: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    /// It covers one of the faces around the element.
    Face,
    LineEnd,
    LineOrPoint,
}

/// Makes one label after another, by ascending feature. A feature is the union of its polygons, lines
/// and points, so its polygons speak first.
#[derive(Default)]
pub(crate) struct Labeller {
    evidence: Vec<(u32, Evidence)>,
    label: Vec<Entry>,
}

impl Labeller {
    pub fn face(&mut self, parts: &[Part]) -> &[Entry] {
        self.label([parts].into_iter(), std::iter::empty())
    }

    /// The label of an edge that starts at a vertex.
    pub fn edge<M>(&mut self, vertex: &Vertex<M>, index: usize) -> &[Entry] {
        let active = &vertex.starting[index];
        self.label([vertex.parts_below_starting(index), &active.above].into_iter(), active.tags())
    }

    pub fn vertex<M>(&mut self, vertex: &Vertex<M>) -> &[Entry] {
        let active_edges = vertex.ending.iter().chain(vertex.starting.iter());
        let faces = active_edges.clone().map(|active| active.above.as_slice()).chain([vertex.parts_below()]);
        self.label(faces, active_edges.flat_map(ActiveEdge::tags).chain(vertex.dots.iter().copied()))
    }

    fn label<'a>(&mut self, faces: impl Iterator<Item = &'a [Part]>, tags: impl Iterator<Item = Tag>) -> &[Entry] {
        self.evidence.clear();
        let mut count = 0;
        for parts in faces {
            count += 1;
            self.evidence.extend(
                parts.chunk_by(|a, b| a.feature() == b.feature()).map(|own| (own[0].feature(), Evidence::Face)),
            );
        }
        tags.for_each(|tag| match tag.kind() {
            Kind::LineEnd => self.evidence.push((tag.feature(), Evidence::LineEnd)),
            Kind::Forwards | Kind::Backwards | Kind::Point => {
                self.evidence.push((tag.feature(), Evidence::LineOrPoint))
            }
            _ => {}
        });
        self.evidence.sort_unstable();
        self.label.clear();
        self.label.extend(self.evidence.chunk_by(|a, b| a.0 == b.0).map(|own| {
            let how_often = |wanted| own.iter().filter(|(_, evidence)| *evidence == wanted).count();
            let covered = how_often(Evidence::Face);
            let is_boundary = if covered > 0 { covered < count } else { how_often(Evidence::LineEnd) % 2 == 1 };
            Entry {
                feature: own[0].0,
                location: if is_boundary { Location::Boundary } else { Location::Interior },
                is_surrounded: covered == count,
            }
        }));
        &self.label
    }
}
