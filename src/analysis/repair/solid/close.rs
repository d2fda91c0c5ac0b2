//! Making a closed surface of faces: T-junctions, faces too many, and the order of all steps.

use foldhash::HashMap;

use super::soup::around_edges;
use super::{Scale, Soup};
use crate::exact::{cross, dot, length};
use crate::geom3d::boolean::{BoxIndex, NO_SOURCE, Ring, Span, edges};
use crate::spill::DisjointSets;

/// A filled hole may leave another, or a face to mend.
const ROUNDS: usize = 3;
/// A surface encloses a volume if its holes are at most this share of it.
const LARGEST_LEAK: f64 = 0.05;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::analysis::repair) enum Closing {
    Open,
    /// Each edge has an even number of faces, but they cannot all be turned to agree.
    OneSided,
    Closed,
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
            self.weld(|own| own);
        }
        self.drop_doubles();
    }

    /// Takes out and returns the pieces that enclose no volume, or only with much that has been added.
    pub fn take_sheets(&mut self, scale: Scale) -> Self {
        self.keep_closed(|this, faces| {
            let (all, area) = (faces.iter().copied(), this.area(faces.iter().copied()));
            this.area(all.clone().filter(|own| this.is_new(*own))) <= LARGEST_LEAK * area
                && this.volume(all).abs() > area * scale.snap.min(1.0) / 4.0
        })
    }

    /// Takes out and returns the pieces that are open. `None` if they are the greater part.
    pub fn take_loose(&mut self) -> Option<Self> {
        Some(self.keep_closed(|_, _| true)).filter(|own| own.area(own.all()) < self.area(self.all()))
    }

    fn is_new(&self, face: usize) -> bool {
        self.faces[face].source == NO_SOURCE
    }

    /// Keeps the closed pieces that pass a test, and returns the rest without what has been added to it.
    fn keep_closed(&mut self, is_body: impl Fn(&Self, &[usize]) -> bool) -> Self {
        let (uses, mut is_open) = (self.uses(), vec![false; self.faces.len()]);
        for around in around_edges(&uses) {
            is_open[around[0].face as usize] |= around.len() % 2 == 1;
        }
        let (bodies, sheets): (Vec<_>, Vec<_>) = (self.joined_by_edges().into_iter())
            .partition(|faces| !faces.iter().any(|face| is_open[*face]) && is_body(self, faces));
        let sheets = self.part(sheets.into_iter().flatten().filter(|face| !self.is_new(*face)));
        *self = self.part(bodies.into_iter().flatten());
        sheets
    }

    /// Splits each edge that lacks a face at the ends of other such edges that lie on it. Returns whether any did.
    fn close_junctions(&mut self, reach: f64) -> bool {
        let uses = self.uses();
        let open = Vec::from_iter(around_edges(&uses).filter(|around| around.len() % 2 == 1).map(|own| own[0].ends));
        let mut ends = open.concat();
        ends.sort_unstable();
        ends.dedup();
        let (index, mut stops) =
            (BoxIndex::new(ends.iter().map(|own| Span::at(self.at(*own))).collect()), HashMap::default());
        for edge @ [from, to] in open {
            let (way, mut found) = (self.way(from, to), Vec::new());
            index.search(&self.span(edge.into_iter()).grown(reach), |own| {
                let aside = self.way(from, ends[own]);
                let is_between = dot(aside, way) > 0.0 && dot(self.way(to, ends[own]), way) < 0.0;
                found.extend(
                    (is_between && length(cross(way, aside)) <= reach * length(way))
                        .then_some((dot(aside, way), ends[own])),
                );
            });
            found.sort_by(|a, b| a.0.total_cmp(&b.0));
            stops.extend((!found.is_empty()).then(|| (edge, Ring::from_iter(found.into_iter().map(|own| own.1)))));
        }
        self.split_edges(&stops);
        !stops.is_empty()
    }

    /// Puts points into edges, which are given with their ends ascending.
    pub(super) fn split_edges(&mut self, stops: &HashMap<[u32; 2], Ring>) {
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
        let mut seen = foldhash::HashSet::default();
        self.faces.retain(|face| {
            let mut key =
                smallvec::SmallVec::<[_; 4]>::from_iter(edges(&face.rings).map(|[a, b]| [a.min(b), a.max(b)]));
            key.sort_unstable();
            seen.insert(key)
        });
    }

    /// Drops fins and inner walls: sheets that hang on edges with a face too many.
    fn drop_strays(&mut self) {
        let uses = self.uses();
        let around = Vec::from_iter(around_edges(&uses));
        if around.iter().all(|own| own.len() == 1 || own.len() % 2 == 0) {
            return;
        }
        let (mut sets, mut rims) = (DisjointSets::of(self.faces.len()), HashMap::<u32, Vec<usize>>::default());
        around.iter().filter(|own| own.len() == 2).for_each(|own| _ = sets.unite(own[0].face, own[1].face));
        for (edge, own) in around.iter().enumerate().filter(|(_, own)| own.len() != 2) {
            own.iter().for_each(|own| rims.entry(sets.find(own.face)).or_default().push(edge));
        }
        let mut sheets = Vec::from_iter(sets.groups().into_iter().map(|faces| {
            let rim = rims.remove(&(faces[0] as u32)).unwrap_or_default();
            (self.area(faces.iter().copied()), faces, rim)
        }));
        sheets.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut counts, mut is_kept) =
            (Vec::from_iter(around.iter().map(|own| own.len())), vec![true; self.faces.len()]);
        for (_, faces, rim) in sheets {
            if rim.iter().any(|edge| counts[*edge] > 1) && rim.iter().all(|edge| counts[*edge] % 2 == 1) {
                rim.into_iter().for_each(|edge| counts[edge] -= 1);
                faces.into_iter().for_each(|face| is_kept[face] = false);
            }
        }
        let mut is_kept = is_kept.into_iter();
        self.faces.retain(|_| is_kept.next() == Some(true));
    }

    fn joined_by_edges(&self) -> Vec<Vec<usize>> {
        let (uses, mut sets) = (self.uses(), DisjointSets::of(self.faces.len()));
        uses.array_windows().filter(|[a, b]| a.ends == b.ends).for_each(|[a, b]| _ = sets.unite(a.face, b.face));
        sets.groups()
    }

    /// The pieces of a closed surface, the largest first; or all of it if it has a cavity.
    pub fn pieces(self) -> Vec<Self> {
        let mut pieces =
            Vec::from_iter(self.joined_by_edges().into_iter().map(|own| (self.volume(own.iter().copied()), own)));
        pieces.sort_by(|a, b| b.0.total_cmp(&a.0));
        if pieces.last().is_some_and(|own| own.0 < 0.0) {
            vec![self]
        } else {
            pieces.into_iter().map(|own| self.part(own.1)).collect()
        }
    }
}
