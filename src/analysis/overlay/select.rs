//! Selecting the elements of a decomposition by their labels, and tracing what is selected.

use bytemuck::{Pod, Zeroable};

use super::{Groups, Operation};
use crate::analysis::relate::Scene;
use crate::error::Result;
use crate::geom2d::decomposition::{
    ActiveEdge, Entry, Grid, Kind, Labeller, Observer, Part, Point, Segment, Segments, Vertex, assemble, settle,
};
use crate::model::{Geometry, GeometryKind};
use crate::spill::{Keyed, MemoryBudget, Sorter};

/// What is made of a scene.
#[derive(Clone, Copy)]
pub(crate) enum Overlay<'a> {
    /// One result from its two features, of whatever dimensions.
    OfTwo(Operation, [u32; 2]),
    /// A result for each pair of features of two layers, and for what is left of each feature. What a pair shares is
    /// kept only in the lower of their dimensions, so that parcels that touch give no lines.
    OfLayers {
        operation: Operation,
        /// The number in the scene of the second layer's first feature.
        second_start: u32,
    },
    /// A result for each group.
    Dissolve(&'a Groups),
}

const NONE: u32 = u32::MAX;

/// Names a result by the two features that it comes from, or by its group. Either part may be [`NONE`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    first: u32,
    second: u32,
}

impl Key {
    fn has(self, feature: u32) -> bool {
        self.first == feature || self.second == feature
    }

    fn packed(self) -> i128 {
        i128::from(self.first) << 32 | i128::from(self.second)
    }

    fn unpack(packed: i128) -> Self {
        Self { first: (packed >> 32) as u32, second: packed as u32 }
    }
}

impl Overlay<'_> {
    /// Fills `keys` with the results that an element with this label belongs to, in ascending order.
    fn select<'k>(self, label: &[Entry], keys: &'k mut Vec<Key>) -> &'k [Key] {
        keys.clear();
        match self {
            Self::OfTwo(operation, pair @ [first, second]) => {
                let [in_first, in_second] = pair.map(|feature| label.iter().any(|entry| entry.feature == feature));
                keys.extend(operation.keeps(in_first, in_second).then_some(Key { first, second }));
            }
            Self::OfLayers { operation, second_start } => {
                let (firsts, seconds) = label.split_at(label.partition_point(|entry| entry.feature < second_start));
                if operation.keeps(!firsts.is_empty(), !seconds.is_empty()) {
                    for first in features_or_none(firsts) {
                        keys.extend(features_or_none(seconds).map(|second| Key { first, second }));
                    }
                }
            }
            Self::Dissolve(groups) => {
                keys.extend(label.iter().map(|entry| Key { first: groups.of(entry.feature), second: NONE }));
            }
        }
        keys.sort_unstable();
        keys.dedup();
        keys
    }
}

fn features_or_none(entries: &[Entry]) -> impl Iterator<Item = u32> {
    entries.iter().map(|entry| entry.feature).chain(entries.is_empty().then_some(NONE))
}

/// One result, before it is traced.
pub(crate) struct Outcome {
    /// Its feature of the first operand, or in a dissolve its group.
    pub first: Option<u32>,
    /// Its feature of the second operand, by its number in the scene.
    pub second: Option<u32>,
    segments: Segments,
    grid: Grid,
    /// What it is called if it has no segments.
    kind_if_empty: GeometryKind,
    memory: MemoryBudget,
}

impl Outcome {
    pub fn trace(self, emit: impl FnMut(&mut Geometry) -> Result<()>) -> Result<()> {
        assemble(self.segments, self.grid, self.kind_if_empty, self.memory, emit)
    }
}

/// A point or a segment of one result. All fields are equally wide, so that there is no padding.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Piece {
    /// A [packed](Key::packed) key.
    result: i128,
    /// An index into [`KINDS`].
    kind: i128,
    left: Point,
    right: Point,
}

impl Keyed for Piece {
    type Key = i128;

    fn key(&self) -> i128 {
        self.result
    }
}

const KINDS: [Kind; 4] = [Kind::Point, Kind::Forwards, Kind::Backwards, Kind::InteriorAbove];

/// A rank is one more than a dimension, and 0 for what is empty.
const KIND_OF_RANK: [GeometryKind; 4] =
    [GeometryKind::GeometryCollection, GeometryKind::Point, GeometryKind::LineString, GeometryKind::Polygon];

fn rank_of_piece(kind: Kind) -> u8 {
    match kind {
        Kind::Point => 1,
        Kind::Forwards | Kind::Backwards => 2,
        _ => 3,
    }
}

impl Scene {
    /// Rounds the crossings. The scene must be [fine enough](crate::analysis::relate::Fineness::ForNewPoints).
    pub fn settle(&mut self) -> Result<()> {
        let segments = std::mem::replace(&mut self.segments, Segments::new(self.memory));
        self.segments = settle(segments, self.grid.unit_of_new_points(), &mut self.losses)?;
        Ok(())
    }

    /// Hands `each` the results that are not empty; of two features, the one result in any case. The
    /// scene must be settled, and its polygons valid.
    pub fn overlay(mut self, overlay: Overlay, each: &mut dyn FnMut(Outcome) -> Result<()>) -> Result<()> {
        let mut selector = Selector {
            overlay,
            labeller: Labeller::default(),
            pieces: Sorter::new(self.memory.times(8)),
            buffers: KeyBuffers::default(),
        };
        self.sweep(&mut selector);
        let rank = |feature: u32| if feature == NONE { 0 } else { self.ranks.get(feature as usize) };
        let outcome = |key: Key, segments, kind_if_empty| Outcome {
            first: (key.first != NONE).then_some(key.first),
            second: (key.second != NONE).then_some(key.second),
            segments,
            grid: self.grid,
            kind_if_empty,
            memory: self.memory,
        };
        let mut pieces = selector.pieces.into_sorted().peekable();
        if let (Overlay::OfTwo(operation, [first, second]), None) = (overlay, pieces.peek()) {
            let rank = match operation {
                Operation::Intersection => rank(first).min(rank(second)),
                Operation::Difference => rank(first),
                _ => rank(first).max(rank(second)),
            };
            return each(outcome(Key { first, second }, Segments::new(self.memory), KIND_OF_RANK[usize::from(rank)]));
        }
        while let Some(&Piece { result, .. }) = pieces.peek() {
            let key = Key::unpack(result);
            let least_rank = match overlay {
                Overlay::OfLayers { .. } => rank(key.first).min(rank(key.second)),
                _ => 0,
            };
            let mut segments = Segments::new(self.memory.times(4));
            while let Some(piece) = pieces.next_if(|piece| piece.result == result) {
                let kind = KINDS[piece.kind as usize];
                if rank_of_piece(kind) >= least_rank {
                    segments.push_with_stop(Segment::new(piece.left, piece.right, Part::new(0, 0), kind));
                }
            }
            if segments.len() > 0 {
                each(outcome(key, segments, GeometryKind::GeometryCollection))?;
            }
        }
        Ok(())
    }
}

/// What the sweep keeps with an active edge.
#[derive(Default)]
struct Selected {
    start: Point,
    /// The results that have the edge in a ring or in a line.
    drawn: Vec<(Key, Kind)>,
    /// The results that have the edge, or a face beside it.
    near: Vec<Key>,
}

/// Kept from vertex to vertex, to save allocations.
#[derive(Default)]
struct KeyBuffers {
    face_below: Vec<Key>,
    face_above: Vec<Key>,
    /// Of the edge or the vertex itself.
    element: Vec<Key>,
}

struct Selector<'a> {
    overlay: Overlay<'a>,
    labeller: Labeller,
    pieces: Sorter<Piece>,
    buffers: KeyBuffers,
}

impl Selector<'_> {
    fn draw(&mut self, key: Key, kind: Kind, left: Point, right: Point) {
        let kind = KINDS.iter().position(|known| *known == kind).unwrap_or_default();
        self.pieces.push(Piece { result: key.packed(), kind: kind as i128, left, right });
    }

    fn end(&mut self, selected: &Selected, point: Point) {
        selected.drawn.iter().for_each(|&(key, kind)| self.draw(key, kind, selected.start, point));
    }
}

impl Observer for Selector<'_> {
    type Mark = Selected;

    fn vertex(&mut self, vertex: Vertex<Selected>) {
        let point = vertex.position.floor;
        vertex.ending.iter().for_each(|active| self.end(&active.mark, point));
        let Self { overlay, labeller, buffers: KeyBuffers { face_below, face_above, element }, .. } = self;
        for index in 0..vertex.starting.len() {
            let below = overlay.select(labeller.face(vertex.parts_below_starting(index)), face_below);
            let above = overlay.select(labeller.face(&vertex.starting[index].above), face_above);
            let mut near = [below, above, overlay.select(labeller.edge(&vertex, index), element)].concat();
            near.sort_unstable();
            near.dedup();
            // A line of a result runs as a line of one of its own features does, if there is one.
            let direction = |key: &Key| {
                let lines = vertex.starting[index].tags().filter(|tag| !tag.kind().is_ring());
                lines.min_by_key(|tag| !key.has(tag.feature())).map_or(Kind::Forwards, |tag| tag.kind())
            };
            let kind = |key: &Key| match [below, above].map(|face| face.binary_search(key).is_ok()) {
                [true, true] => None,
                [false, false] => Some(direction(key)),
                // Assembling needs no direction of a ring, so one kind serves for both sides.
                _ => Some(Kind::InteriorAbove),
            };
            let drawn = near.iter().filter_map(|key| Some((*key, kind(key)?))).collect();
            vertex.starting[index].mark = Selected { start: point, drawn, near };
        }
        let around = overlay.select(labeller.face(vertex.parts_below()), face_below);
        let is_isolated = |key: &&Key| {
            !around.contains(key)
                && vertex.ending.iter().chain(vertex.starting.iter()).all(|active| !active.mark.near.contains(key))
        };
        let at_vertex = overlay.select(labeller.vertex(&vertex), element);
        for key in Vec::from_iter(at_vertex.iter().filter(is_isolated).copied()) {
            self.draw(key, Kind::Point, point, point);
        }
    }

    fn bend(&mut self, point: Point, active: &mut ActiveEdge<Selected>) {
        self.end(&active.mark, point);
        active.mark.start = point;
    }
}
