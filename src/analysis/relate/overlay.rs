//! Boolean operations: selecting elements by their labels, and tracing what is selected.

use std::str::FromStr;

use super::Scene;
use crate::error::{Error, Result};
use crate::geom2d::decomposition::{
    ActiveEdge, Entry, Grid, Kind, Labeller, Observer, Part, Point, Segment, Segments, Vertex, assemble, settle,
};
use crate::model::{Geometry, GeometryKind};
use crate::spill::{Column, Keyed, MemoryBudget, Sorter};

/// A Boolean operation on two sets of points. It parses from its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operation {
    /// What is in both.
    Intersection,
    /// What is in either.
    Union,
    /// What is in the first and not in the second.
    Difference,
    /// What is in exactly one.
    SymDifference,
}

impl Operation {
    fn keeps(self, in_first: bool, in_second: bool) -> bool {
        match self {
            Self::Intersection => in_first && in_second,
            Self::Union => in_first || in_second,
            Self::Difference => in_first && !in_second,
            Self::SymDifference => in_first != in_second,
        }
    }
}

impl FromStr for Operation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.replace(['_', '-'], "").to_ascii_lowercase().as_str() {
            "intersection" => Ok(Self::Intersection),
            "union" => Ok(Self::Union),
            "difference" => Ok(Self::Difference),
            "symdifference" | "symmetricdifference" => Ok(Self::SymDifference),
            _ => Err(Error::argument(format!(
                "an operation is intersection, union, difference or symdifference, not {text:?}"
            ))),
        }
    }
}

/// What is made of a scene.
#[derive(Clone, Copy)]
pub(crate) enum Overlay<'a> {
    /// One result from its two features, of whatever dimensions.
    OfTwo(Operation, [u32; 2]),
    /// A result for each pair of features across this number, and for what is left of each feature.
    /// What a pair shares is kept only in the lower of their dimensions, so that parcels that touch
    /// give no lines.
    OfLayers(Operation, u32),
    /// A result for each group, given each feature's.
    Dissolve(&'a Column<u32>),
}

/// The features or the group that a result comes from.
type Key = [u32; 2];
const NONE: u32 = u32::MAX;

impl Overlay<'_> {
    /// Adds the results that an element with this label belongs to.
    fn select(self, label: &[Entry], keys: &mut Vec<Key>) {
        match self {
            Self::OfTwo(operation, pair) => {
                let [a, b] = pair.map(|feature| label.iter().any(|entry| entry.feature == feature));
                keys.extend(operation.keeps(a, b).then_some(pair));
            }
            Self::OfLayers(operation, divide) => {
                let (first, second) = label.split_at(label.partition_point(|entry| entry.feature < divide));
                if operation.keeps(!first.is_empty(), !second.is_empty()) {
                    let side = |entries: &'_ [Entry]| {
                        Vec::from_iter(
                            entries.iter().map(|entry| entry.feature).chain(entries.is_empty().then_some(NONE)),
                        )
                    };
                    let second = side(second);
                    side(first).into_iter().for_each(|a| keys.extend(second.iter().map(|&b| [a, b])));
                }
            }
            Self::Dissolve(groups) => keys.extend(label.iter().map(|entry| [groups.get(entry.feature as usize), NONE])),
        }
    }
}

/// One result, before it is traced.
pub(crate) struct Outcome {
    /// The numbers of its two features, or that of its group.
    pub sources: [Option<u32>; 2],
    segments: Segments,
    grid: Grid,
    empty: GeometryKind,
    memory: MemoryBudget,
}

impl Outcome {
    pub fn trace(self, emit: impl FnMut(&mut Geometry) -> Result<()>) -> Result<()> {
        assemble(self.segments, self.grid, self.empty, self.memory, emit)
    }
}

/// Key, kind, left and right.
type Piece = [i128; 6];

impl Keyed for Piece {
    type Key = i128;

    fn key(&self) -> i128 {
        self[0]
    }
}

const KINDS: [Kind; 4] = [Kind::Point, Kind::Forwards, Kind::Backwards, Kind::InteriorAbove];

impl Scene {
    /// Rounds the crossings. The scene must be [fine enough](super::Fineness::ForNewPoints).
    pub fn settle(&mut self) -> Result<()> {
        let segments = std::mem::replace(&mut self.segments, Segments::new(self.memory));
        settle(segments, self.grid.unit_of_new_points(), &mut self.losses).map(|settled| self.segments = settled)
    }

    /// Hands `each` the results that are not empty; of two features, the one result in any case. The
    /// scene must be settled, and its polygons valid.
    pub fn overlay(mut self, overlay: Overlay, mut each: impl FnMut(Outcome) -> Result<()>) -> Result<()> {
        let mut selector = Selector {
            overlay,
            labeller: Labeller::default(),
            pieces: Sorter::new(self.memory.times(8)),
            keys: Default::default(),
        };
        self.sweep(&mut selector);
        let rank = |number: u32| if number == NONE { 0 } else { self.ranks.get(number as usize) };
        let outcome = |key: Key, segments, empty| Outcome {
            sources: key.map(|number| (number != NONE).then_some(number)),
            segments,
            grid: self.grid,
            empty,
            memory: self.memory,
        };
        let mut pieces = selector.pieces.into_sorted().peekable();
        if let (Overlay::OfTwo(operation, pair @ [a, b]), None) = (overlay, pieces.peek()) {
            let rank = match operation {
                Operation::Intersection => rank(a).min(rank(b)),
                Operation::Difference => rank(a),
                _ => rank(a).max(rank(b)),
            };
            let kinds = [
                GeometryKind::GeometryCollection,
                GeometryKind::Point,
                GeometryKind::LineString,
                GeometryKind::Polygon,
            ];
            return each(outcome(pair, Segments::new(self.memory), kinds[usize::from(rank)]));
        }
        while let Some(&[number, ..]) = pieces.peek() {
            let (key, mut segments) = ([(number >> 32) as u32, number as u32], Segments::new(self.memory.times(4)));
            let least_rank = if matches!(overlay, Overlay::OfLayers(..)) { rank(key[0]).min(rank(key[1])) } else { 0 };
            while let Some([_, kind, x0, y0, x1, y1]) = pieces.next_if(|piece| piece[0] == number) {
                if [1, 2, 2, 3][kind as usize] >= least_rank {
                    segments.push_with_stop(Segment::new([x0, y0], [x1, y1], Part::new(0, 0), KINDS[kind as usize]));
                }
            }
            if segments.len() > 0 {
                each(outcome(key, segments, GeometryKind::GeometryCollection))?;
            }
        }
        Ok(())
    }
}

#[derive(Default)]
struct Selected {
    start: Point,
    /// The results that have the active edge as a ring or as a line.
    drawn: Vec<(Key, Kind)>,
    /// The results that have it, or a face beside it.
    near: Vec<Key>,
}

struct Selector<'a> {
    overlay: Overlay<'a>,
    labeller: Labeller,
    pieces: Sorter<Piece>,
    /// Of the face below an edge, of the face above it, and of the edge or the vertex.
    keys: [Vec<Key>; 3],
}

impl Selector<'_> {
    fn draw(&mut self, [a, b]: Key, kind: Kind, [x0, y0]: Point, [x1, y1]: Point) {
        let kind = KINDS.iter().position(|known| *known == kind).unwrap_or_default();
        self.pieces.push([i128::from(a) << 32 | i128::from(b), kind as i128, x0, y0, x1, y1]);
    }

    fn end(&mut self, selected: &Selected, point: Point) {
        selected.drawn.iter().for_each(|&(key, kind)| self.draw(key, kind, selected.start, point));
    }
}

fn select<'a>(overlay: Overlay, label: &[Entry], keys: &'a mut Vec<Key>) -> &'a [Key] {
    keys.clear();
    overlay.select(label, keys);
    keys.sort_unstable();
    keys.dedup();
    keys
}

impl Observer for Selector<'_> {
    type Mark = Selected;

    fn vertex(&mut self, vertex: Vertex<Selected>) {
        let point = vertex.position.floor;
        vertex.ending.iter().for_each(|active| self.end(&active.mark, point));
        let (overlay, labeller, [below, above, own]) = (self.overlay, &mut self.labeller, &mut self.keys);
        for index in 0..vertex.starting.len() {
            let below = select(overlay, labeller.face(vertex.parts_below_starting(index)), below);
            let above = select(overlay, labeller.face(&vertex.starting[index].above), above);
            let mut near = [below, above, select(overlay, labeller.edge(&vertex, index), own)].concat();
            near.sort_unstable();
            near.dedup();
            let lines = vertex.starting[index].tags().filter(|tag| !tag.kind().is_ring());
            let kind = |key: &Key| match [below, above].map(|face| face.binary_search(key).is_ok()) {
                [true, true] => None,
                [false, false] => Some(
                    lines
                        .clone()
                        .min_by_key(|tag| !key.contains(&tag.feature()))
                        .map_or(Kind::Forwards, |tag| tag.kind()),
                ),
                _ => Some(Kind::InteriorAbove),
            };
            let drawn = near.iter().filter_map(|key| Some((*key, kind(key)?))).collect();
            drop(lines);
            vertex.starting[index].mark = Selected { start: point, drawn, near };
        }
        let around = select(overlay, labeller.face(vertex.parts_below()), below);
        let is_alone = |key: &&Key| {
            !around.contains(key)
                && vertex.ending.iter().chain(vertex.starting.iter()).all(|active| !active.mark.near.contains(key))
        };
        for key in Vec::from_iter(select(overlay, labeller.vertex(&vertex), own).iter().filter(is_alone).copied()) {
            self.draw(key, Kind::Point, point, point);
        }
    }

    fn bend(&mut self, point: Point, active: &mut ActiveEdge<Selected>) {
        self.end(&active.mark, point);
        active.mark.start = point;
    }
}
