//! Making a closed surface of faces: T-junctions, faces too many, and the order of all steps.

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::{Scale, Soup};
use crate::exact::{cross, dot, length};
use crate::geom3d::boolean::{BoxIndex, NO_SOURCE, Ring, Span, edges};
use crate::spill::{DisjointSets, SortDyn};

/// A filled hole may leave another, or a face to mend.
const ROUNDS: usize = 3;
/// A surface encloses a volume if its holes are at most this share of it.
const LARGEST_LEAK: f64 = 0.05;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Closing {
    Open,
    /// Each edge has an even number of faces, but they cannot all be turned to agree.
    OneSided,
    Closed,
}

/// Faces that hang together by edges with exactly two faces.
struct Sheet {
    faces: Vec<usize>,
    area: f64,
    /// Its other edges.
    rim: Vec<usize>,
}

impl Soup {
    /// Its points must have been welded. It is turned outwards.
    pub fn close(&mut self, scale: Scale) -> Closing {
        for round in 0..=ROUNDS {
            self.stitch(scale);
            self.drop_strays();
            match self.turn() {
                Closing::Open if round < ROUNDS => self.fill_holes(scale.flat),
                closing => return closing,
            }
        }
        Closing::Open
    }

    /// All that closes a surface without adding to it.
    pub fn stitch(&mut self, scale: Scale) {
        // Where a ring meets a neighbour's point is lost when it is mended.
        for _ in 0..2 {
            let count = self.points.len();
            self.mend_faces(scale.flat);
            let has_changed = self.close_junctions(scale.snap) || count != self.points.len();
            if !has_changed {
                break;
            }
            self.weld(|vertex| vertex);
        }
        self.drop_doubles();
    }

    /// Takes out and returns the pieces that enclose no volume, or only with much that has been added.
    pub fn take_sheets(&mut self, scale: Scale) -> Self {
        self.keep_closed(|this, faces| {
            let all = faces.iter().copied();
            let area = this.area(all.clone());
            this.area(all.clone().filter(|face| this.is_new(*face))) <= LARGEST_LEAK * area
                && this.volume(all).abs() > area * scale.snap.min(1.0) / 4.0
        })
    }

    /// Takes out and returns the pieces that are open. `None` if they are the greater part.
    pub fn take_loose(&mut self) -> Option<Self> {
        Some(self.keep_closed(|_, _| true)).filter(|loose| loose.area(loose.all()) < self.area(self.all()))
    }

    fn is_new(&self, face: usize) -> bool {
        self.faces[face].source == NO_SOURCE
    }

    /// Keeps the closed pieces that pass a test, and returns the rest without what has been added to it.
    fn keep_closed(&mut self, is_body: impl Fn(&Self, &[usize]) -> bool) -> Self {
        let mut is_open = vec![false; self.faces.len()];
        self.half_edges().open_edges().for_each(|around| is_open[around[0].face as usize] = true);
        let (bodies, sheets): (Vec<_>, Vec<_>) = (self.joined_by_edges().into_iter())
            .partition(|faces| !faces.iter().any(|face| is_open[*face]) && is_body(self, faces));
        let sheets = self.part(sheets.into_iter().flatten().filter(|face| !self.is_new(*face)));
        *self = self.part(bodies.into_iter().flatten());
        sheets
    }

    /// Splits each edge that lacks a face at the ends of other such edges that lie on it. Returns whether any did.
    fn close_junctions(&mut self, reach: f64) -> bool {
        let open = Vec::from_iter(self.half_edges().open_edges().map(|around| around[0].ends));
        let mut ends = open.concat();
        ends.sort_unstable();
        ends.dedup();
        let index = BoxIndex::new(ends.iter().map(|end| Span::at(self.at(*end))).collect());
        let mut stops = HashMap::default();
        for edge @ [from, to] in open {
            let way = self.way(from, to);
            let along = |vertex: &u32| dot(self.way(from, *vertex), way);
            let mut found = Ring::new();
            index.search(&self.span(edge.into_iter()).grown(reach), |place| {
                let vertex = ends[place];
                let is_between = along(&vertex) > 0.0 && dot(self.way(to, vertex), way) < 0.0;
                if is_between && length(cross(way, self.way(from, vertex))) <= reach * length(way) {
                    found.push(vertex);
                }
            });
            found.sort_dyn_by(|a, b| along(a).total_cmp(&along(b)));
            stops.extend((!found.is_empty()).then_some((edge, found)));
        }
        self.split_edges(&stops);
        !stops.is_empty()
    }

    /// Puts points into edges, which are given with their ends ascending.
    pub(super) fn split_edges(&mut self, stops: &HashMap<[u32; 2], Ring>) {
        debug_assert!(stops.keys().all(|ends| ends.is_sorted()));
        for ring in self.faces.iter_mut().take_while(|_| !stops.is_empty()).flat_map(|face| &mut face.rings) {
            let mut new = Ring::new();
            for [from, to] in edges(std::slice::from_ref(ring)) {
                new.push(from);
                let start = new.len();
                new.extend(stops.get(&[from.min(to), from.max(to)]).into_iter().flatten().copied());
                if from > to {
                    new[start..].reverse();
                }
            }
            *ring = new;
        }
    }

    /// Of faces with the same edges one is kept. If that is a wall within the solid, it goes with the strays.
    fn drop_doubles(&mut self) {
        let mut seen = HashSet::default();
        self.faces.retain(|face| {
            let mut key = SmallVec::<[_; 4]>::from_iter(edges(&face.rings).map(|[a, b]| [a.min(b), a.max(b)]));
            key.sort_unstable();
            seen.insert(key)
        });
    }

    /// Drops fins and inner walls: sheets that hang on edges with a face too many.
    fn drop_strays(&mut self) {
        let half_edges = self.half_edges();
        let mut counts = Vec::from_iter(half_edges.by_edge().map(<[_]>::len));
        if counts.iter().all(|count| *count == 1 || count % 2 == 0) {
            return;
        }
        let mut sets = DisjointSets::of(self.faces.len());
        for around in half_edges.by_edge().filter(|around| around.len() == 2) {
            sets.unite(around[0].face, around[1].face);
        }
        let mut rims = HashMap::<u32, Vec<usize>>::default();
        for (edge, around) in half_edges.by_edge().enumerate().filter(|(_, around)| around.len() != 2) {
            around.iter().for_each(|half| rims.entry(sets.find(half.face)).or_default().push(edge));
        }
        let mut sheets = Vec::from_iter(sets.groups().into_iter().map(|faces| {
            let rim = rims.remove(&(faces[0] as u32)).unwrap_or_default();
            Sheet { area: self.area(faces.iter().copied()), faces, rim }
        }));
        // Where either of two sheets could go, the smaller does.
        sheets.sort_dyn_by(|a, b| a.area.total_cmp(&b.area));
        let mut is_kept = vec![true; self.faces.len()];
        for Sheet { faces, rim, .. } in sheets {
            if rim.iter().any(|edge| counts[*edge] > 1) && rim.iter().all(|edge| counts[*edge] % 2 == 1) {
                rim.into_iter().for_each(|edge| counts[edge] -= 1);
                faces.into_iter().for_each(|face| is_kept[face] = false);
            }
        }
        let mut is_kept = is_kept.into_iter();
        self.faces.retain(|_| is_kept.next() == Some(true));
    }

    fn joined_by_edges(&self) -> Vec<Vec<usize>> {
        let mut sets = DisjointSets::of(self.faces.len());
        for around in self.half_edges().by_edge() {
            around.array_windows().for_each(|[a, b]| _ = sets.unite(a.face, b.face));
        }
        sets.groups()
    }

    /// The pieces of a closed surface, the largest first; or all of it if it has a cavity.
    pub fn pieces(self) -> Vec<Self> {
        let mut pieces = Vec::from_iter(self.joined_by_edges().into_iter().map(|faces| self.piece(faces)));
        pieces.sort_dyn_by(|a, b| b.volume.total_cmp(&a.volume));
        if pieces.last().is_some_and(|least| least.volume < 0.0) {
            vec![self]
        } else {
            pieces.into_iter().map(|piece| self.part(piece.faces)).collect()
        }
    }
}
