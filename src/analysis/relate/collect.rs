//! From labels to matrices, by counting.
//!
//! A cell of a matrix is the highest dimension among the elements that carry both labels. For the
//! exterior, which no label lists, it is enough to count: a feature has elements outside another
//! exactly if it has more of them than the two have together.

use bytemuck::{Pod, Zeroable};

use super::Matrix;
use super::matrix::Rank;
use crate::exact::Position;
use crate::geom2d::decomposition::{
    ActiveEdge, Entry, Graph, Kind, Labeller, Labels, Link, Location, Observer, Point, Vertex,
};
use crate::spill::{Column, Keyed, MemoryBudget, Sorter, mix};

/// The pairs that are being added to are held in a table of this size, and leave it when pushed out.
const RECENT_PAIRS: usize = 1 << 11;

/// Elements of the interior of dimension 0, 1 and 2, and of the boundary of dimension 0 and 1.
pub(super) type Tally = [u32; 5];

fn slot(entry: &Entry, dimension: usize) -> usize {
    if entry.location == Location::Boundary { 3 + dimension } else { dimension }
}

/// The ranks of the interior and of the boundary, among the elements that `shared` does not count.
pub(super) fn ranks_beyond(all: Tally, shared: Tally) -> [Rank; 2] {
    [0..3, 3..5].map(|slots| {
        slots.clone().rev().find(|&slot| all[slot] != shared[slot]).map_or(0, |slot| (slot - slots.start + 1) as Rank)
    })
}

/// What two features have in common.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Common {
    pub features: [u32; 2],
    /// As each of the two sees the elements.
    tallies: [Tally; 2],
    /// Interior with interior, with boundary; boundary with interior, with boundary.
    ranks: [u32; 4],
    pub length: f64,
}

impl Keyed for Common {
    type Key = u64;

    fn key(&self) -> u64 {
        u64::from(self.features[0]) << 32 | u64::from(self.features[1])
    }
}

impl Common {
    pub fn add(&mut self, other: &Self) {
        self.tallies
            .as_flattened_mut()
            .iter_mut()
            .zip(other.tallies.as_flattened())
            .for_each(|(count, more)| *count = count.wrapping_add(*more));
        self.ranks = std::array::from_fn(|cell| self.ranks[cell].max(other.ranks[cell]));
        self.length += other.length;
    }

    pub fn matrix(&self, totals: [Tally; 2]) -> Matrix {
        let [ie, be] = ranks_beyond(totals[0], self.tallies[0]);
        let [ei, eb] = ranks_beyond(totals[1], self.tallies[1]);
        let [ii, ib, bi, bb] = self.ranks.map(|rank| rank as Rank);
        Matrix::new([ii, ib, ie, bi, bb, be, ei, eb, 3])
    }
}

/// Gives each label of a decomposition that is kept its number.
pub(super) trait LabelStore {
    /// `crossing` is two segments that cross in a vertex that is no input point.
    fn add(&mut self, label: &[Entry], crossing: Option<[[Point; 2]; 2]>) -> u32;
}

/// What an active edge carries: the features that have it as a border, and its length so far.
#[derive(Default)]
pub(super) struct EdgeMark {
    link: Link,
    border_of: Vec<u32>,
    last: Option<Position>,
    length: f64,
}

impl AsRef<Link> for EdgeMark {
    fn as_ref(&self) -> &Link {
        &self.link
    }
}

impl AsMut<Link> for EdgeMark {
    fn as_mut(&mut self) -> &mut Link {
        &mut self.link
    }
}

impl EdgeMark {
    #[inline]
    fn reach(&mut self, position: &Position) {
        if let Some(last) = &mut self.last {
            self.length += last.distance(position);
            last.clone_from(position);
        }
    }
}

pub(super) struct Counts {
    /// Only pairs across this feature number are wanted; without one, all are.
    divide: Option<u32>,
    pub totals: Column<Tally>,
    recent: Vec<Common>,
    pairs: Sorter<Common>,
}

impl Counts {
    /// All pairs by their features; one may come several times, to be added up.
    pub fn finish(mut self) -> (Column<Tally>, impl Iterator<Item = Common>) {
        self.recent.iter().filter(|pair| pair.features != [0, 0]).for_each(|pair| self.pairs.push(*pair));
        (self.totals, self.pairs.into_sorted())
    }

    fn count(&mut self, label: &[Entry], dimension: usize) {
        for entry in label {
            let mut total = self.totals.get(entry.feature as usize);
            total[slot(entry, dimension)] = total[slot(entry, dimension)].wrapping_add(1);
            self.totals.set(entry.feature as usize, total);
        }
        self.each_pair(
            label,
            |entry| entry.feature,
            |pair, [a, b]| {
                for (tally, entry) in pair.tallies.iter_mut().zip([a, b]) {
                    tally[slot(entry, dimension)] = tally[slot(entry, dimension)].wrapping_add(1);
                }
                let cell = &mut pair.ranks[2 * a.location as usize + b.location as usize];
                *cell = (*cell).max(dimension as u32 + 1);
            },
        );
    }

    /// `items` ascend by feature.
    #[inline]
    fn each_pair<T>(&mut self, items: &[T], feature: impl Fn(&T) -> u32, mut update: impl FnMut(&mut Common, [&T; 2])) {
        debug_assert!(items.is_sorted_by_key(&feature));
        let divide = self.divide.map(|divide| items.partition_point(|item| feature(item) < divide));
        for (index, a) in items[..divide.unwrap_or(items.len())].iter().enumerate() {
            for b in &items[divide.unwrap_or(index + 1)..] {
                let new = Common { features: [feature(a), feature(b)], ..Common::zeroed() };
                let place = mix(new.key()) as usize % self.recent.len();
                let pair = &mut self.recent[place];
                if pair.features != new.features {
                    Some(std::mem::replace(pair, new))
                        .filter(|old| old.features != [0, 0])
                        .into_iter()
                        .for_each(|old| self.pairs.push(old));
                }
                update(pair, [a, b]);
            }
        }
    }
}

/// Labels each element once, for the counts and for the [`LabelStore`].
struct LabelCounter<'a> {
    labeller: Labeller,
    counts: Counts,
    store: Option<&'a mut dyn LabelStore>,
    /// Of the edges that start at the current vertex.
    borders: Vec<Vec<u32>>,
}

impl Labels<EdgeMark> for LabelCounter<'_> {
    fn vertex(&mut self, vertex: &Vertex<EdgeMark>) -> u32 {
        let label = self.labeller.vertex(vertex);
        self.counts.count(label, 0);
        let crossing = vertex
            .ending
            .first_chunk()
            .filter(|_| !vertex.is_input)
            .map(|[a, b]| [[a.left, a.right], [b.left, b.right]]);
        self.store.as_mut().map_or(0, |store| store.add(label, crossing))
    }

    fn edge(&mut self, vertex: &Vertex<EdgeMark>, index: usize) -> u32 {
        let label = self.labeller.edge(vertex, index);
        self.counts.count(label, 1);
        let border_of = label.iter().filter(|entry| !entry.is_surrounded).map(|entry| entry.feature);
        self.borders.push(if border_of.clone().nth(1).is_some() { border_of.collect() } else { Vec::new() });
        self.store.as_mut().map_or(0, |store| store.add(label, None))
    }

    fn face(&mut self, vertex: &Vertex<EdgeMark>, index: usize) -> u32 {
        let label = self.labeller.face(&vertex.starting[index].above);
        self.counts.count(label, 2);
        self.store.as_mut().map_or(0, |store| store.add(label, None))
    }
}

pub(super) struct Collector<'a> {
    counter: LabelCounter<'a>,
    graph: Option<&'a mut Graph>,
    suspects: &'a mut Column<u8>,
    at_vertex: Vec<u32>,
}

impl<'a> Collector<'a> {
    pub fn new(
        suspects: &'a mut Column<u8>,
        divide: Option<u32>,
        kept: Option<(&'a mut Graph, &'a mut dyn LabelStore)>,
        memory: MemoryBudget,
    ) -> Self {
        let features = suspects.len();
        let mut totals = Column::new(memory.times(4));
        totals.reset(features, Tally::zeroed());
        let recent = vec![Common::zeroed(); RECENT_PAIRS.min(features * features + 1)];
        let counts = Counts { divide, totals, recent, pairs: Sorter::new(memory.times(8)) };
        let (graph, store) = kept.unzip();
        Self {
            counter: LabelCounter { labeller: Labeller::default(), counts, store, borders: Vec::new() },
            graph,
            suspects,
            at_vertex: Vec::new(),
        }
    }

    pub fn into_counts(self) -> Counts {
        self.counter.counts
    }

    /// A feature's polygons are valid if its rings meet nothing of its own, and each has the interior
    /// on the side that it should. Most features show no more than that, and need no validation.
    fn note_suspects(&mut self, vertex: &Vertex<EdgeMark>) {
        let rings = |active| ActiveEdge::<EdgeMark>::tags(active).filter(|tag| tag.kind().is_ring());
        self.at_vertex.clear();
        self.at_vertex
            .extend(vertex.ending.iter().chain(vertex.starting.iter()).flat_map(rings).map(|tag| tag.feature()));
        self.at_vertex.sort_unstable();
        let crowded = self.at_vertex.chunk_by(|a, b| a == b).filter(|ends| ends.len() > 2).map(|ends| ends[0]);
        crowded.for_each(|feature| self.suspects.set(feature as usize, 1));
        for active in vertex.starting.iter() {
            let mut previous = None;
            for tag in rings(active) {
                let is_doubled = previous.replace(tag.feature()) == Some(tag.feature());
                let covering = active.above.iter().filter(|part| part.feature() == tag.feature());
                if is_doubled || !covering.eq((tag.kind() == Kind::InteriorAbove).then_some(&tag.part())) {
                    self.suspects.set(tag.feature() as usize, 1);
                }
            }
        }
    }
}

impl Observer for Collector<'_> {
    type Mark = EdgeMark;

    const TAKES_LATE_POINTS: bool = true;

    fn vertex(&mut self, mut vertex: Vertex<EdgeMark>) {
        self.note_suspects(&vertex);
        for mark in vertex.ending.iter().map(|active| &active.mark) {
            let length = mark.last.as_ref().map_or(0.0, |last| mark.length + last.distance(vertex.position));
            // However short, a border must not round to none.
            self.counter.counts.each_pair(
                &mark.border_of,
                |feature| *feature,
                |pair, _| pair.length += length.max(f64::MIN_POSITIVE),
            );
        }
        let count = vertex.starting.len();
        if let Some(graph) = &mut self.graph {
            graph.add_vertex(&mut vertex, &mut self.counter);
        } else {
            self.counter.vertex(&vertex);
            (0..count).for_each(|index| _ = self.counter.edge(&vertex, index));
            (1..count).for_each(|upper| _ = self.counter.face(&vertex, upper - 1));
        }
        for (active, border_of) in vertex.starting.iter_mut().zip(self.counter.borders.drain(..)) {
            active.mark.last = (!border_of.is_empty()).then(|| vertex.position.clone());
            active.mark.border_of = border_of;
        }
    }

    #[inline]
    fn bend(&mut self, point: Point, active: &mut ActiveEdge<EdgeMark>) {
        active.mark.reach(&Position::of(point));
        if let Some(graph) = &mut self.graph {
            graph.add_bend(point, &mut active.mark.link);
        }
    }
}
