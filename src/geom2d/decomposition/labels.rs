//! Labels: for a vertex, an edge or a face, the features that hold it, and how.

use super::{ActiveEdge, Kind, Part, Tag, Vertex};

/// Where something lies in a geometry.
///
/// ```
/// # use topostore::Location;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/parcels.geojson"], &Default::default())?;
/// # let parcels = store.read()?.layer("parcels")?;
/// let found = parcels.locate(155_020.into(), 463_020.into())?;
/// assert_eq!((found[0].0.id(), found[0].1), ("p1", Location::Interior));
/// # Ok::<(), topostore::Error>(())
/// ```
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

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Claim {
    feature: u32,
    evidence: Evidence,
}

/// Makes one label after another, by ascending feature. A feature is the union of its polygons, lines
/// and points, so where a polygon of it is, its lines and points do not count.
#[derive(Default)]
pub(crate) struct Labeller {
    claims: Vec<Claim>,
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
        self.claims.clear();
        let mut count = 0;
        for parts in faces {
            count += 1;
            let features = parts.chunk_by(|a, b| a.feature() == b.feature()).map(|parts| parts[0].feature());
            self.claims.extend(features.map(|feature| Claim { feature, evidence: Evidence::Face }));
        }
        tags.for_each(|tag| {
            let evidence = match tag.kind() {
                Kind::LineEnd => Evidence::LineEnd,
                Kind::Forwards | Kind::Backwards | Kind::Point => Evidence::LineOrPoint,
                _ => return,
            };
            self.claims.push(Claim { feature: tag.feature(), evidence });
        });
        self.claims.sort_unstable();
        self.label.clear();
        self.label.extend(self.claims.chunk_by(|a, b| a.feature == b.feature).map(|claims| {
            let how_often = |wanted| claims.iter().filter(|claim| claim.evidence == wanted).count();
            let covered = how_often(Evidence::Face);
            let is_boundary = if covered > 0 { covered < count } else { how_often(Evidence::LineEnd) % 2 == 1 };
            Entry {
                feature: claims[0].feature,
                location: if is_boundary { Location::Boundary } else { Location::Interior },
                is_surrounded: covered == count,
            }
        }));
        &self.label
    }
}
