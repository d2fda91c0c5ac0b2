//! The half-edges of a decomposition, linked as the sweep finds them, and its faces, traced after it.

use bytemuck::{Pod, Zeroable};

use super::{Point, Vertex};
use crate::spill::{Column, DisjointSets, MemoryBudget};

const OUTSIDE: u32 = 0;
/// The label of an edge that no walk passes any more.
pub(super) const REMOVED: u32 = u32::MAX;
const MOST_WAITING_BENDS: usize = 64;

/// Half-edge `2e` runs along edge `e` from left to right, and `2e + 1` back. Each has its face on its left.
///
/// Unlike the half-edges of the repair in space, which are sorted out of finished rings in memory, these are linked
/// before any ring is known, and spill to disk with the size of a layer.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct HalfEdge {
    pub origin: u32,
    pub(super) next: u32,
    /// The face as the sweep knew it. Two that turn out to be one are united later.
    pub(super) region: u32,
}

/// What an active edge carries for the graph.
#[derive(Default)]
pub(crate) struct Link {
    edge: u32,
    /// The points after that edge. They are added together, so that a ring is later read in order.
    bends: Vec<Point>,
    /// Below it and above it.
    regions: [u32; 2],
}

/// Each element has a label, which is any number that the caller gives it.
pub(crate) struct Graph {
    /// Crossings are rounded to multiples of this.
    pub(super) unit: i128,
    pub points: Column<Point>,
    pub vertex_labels: Column<u32>,
    pub half_edges: Column<HalfEdge>,
    pub edge_labels: Column<u32>,
    pub(super) regions: DisjointSets,
    pub(super) region_labels: Column<u32>,
    lone: Column<LoneVertex>,
    /// The half-edges that leave the current vertex to the left.
    leftwards: Vec<u32>,
}

/// A vertex without an edge.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct LoneVertex {
    region: u32,
    vertex: u32,
}

/// A [`Ring`] with its face, in the order in which rings are shown.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct RingOfFace {
    label: u32,
    face: u32,
    is_lone: u32,
    /// A half-edge, or the lone vertex.
    start: u32,
}

/// The labels of a vertex and of what starts there.
pub(crate) trait Labels<M> {
    fn vertex(&mut self, vertex: &Vertex<M>) -> u32;
    fn edge(&mut self, vertex: &Vertex<M>, index: usize) -> u32;
    /// Of the face above a starting active edge.
    fn face(&mut self, vertex: &Vertex<M>, index: usize) -> u32;
}

/// A closed walk along a face, or a vertex alone in it.
#[derive(Clone, Copy)]
pub(crate) enum Ring {
    From(u32),
    Lone(u32),
}

impl Graph {
    pub fn new(memory: MemoryBudget, outside_label: u32) -> Self {
        let mut regions = DisjointSets::new(memory);
        regions.add();
        let mut region_labels = Column::new(memory);
        region_labels.push(outside_label);
        Self {
            unit: 1,
            points: Column::new(memory),
            vertex_labels: Column::new(memory),
            half_edges: Column::new(memory),
            edge_labels: Column::new(memory),
            regions,
            region_labels,
            lone: Column::new(memory),
            leftwards: Vec::new(),
        }
    }

    pub fn add_vertex<M: AsRef<Link> + AsMut<Link>>(&mut self, vertex: &mut Vertex<M>, labels: &mut impl Labels<M>) {
        let mut leftwards = std::mem::take(&mut self.leftwards);
        leftwards.clear();
        leftwards.extend(vertex.ending.iter().rev().map(|active| 2 * self.add_waiting(active.mark.as_ref()) + 1));
        let number =
            self.add_point(vertex.position.rounded(if vertex.is_input { 1 } else { self.unit }), labels.vertex(vertex));
        let bottom = vertex.below.map_or(OUTSIDE, |active| active.mark.as_ref().regions[1]);
        let top = vertex.ending.last().map_or(bottom, |active| active.mark.as_ref().regions[1]);
        let count = vertex.starting.len();
        let mut lower = bottom;
        for index in 0..count {
            let upper = if index + 1 == count { top } else { self.regions.add() };
            if index + 1 < count {
                self.region_labels.push(labels.face(vertex, index));
            }
            let edge = self.add_edge(number, [lower, upper], labels.edge(vertex, index));
            *vertex.starting[index].mark.as_mut() = Link { edge, bends: Vec::new(), regions: [lower, upper] };
            lower = upper;
        }
        if count == 0 {
            self.regions.unite(bottom, top);
        }
        let rightwards = vertex.starting.iter().map(|active| 2 * active.mark.as_ref().edge);
        let leaving = rightwards.chain(leftwards.iter().copied());
        match leaving.clone().next_back() {
            Some(last) => _ = leaving.fold(last, |clockwise, half_edge| self.turn(half_edge, number, clockwise)),
            None => self.lone.push(LoneVertex { region: bottom, vertex: number }),
        }
        self.leftwards = leftwards;
    }

    #[inline]
    pub fn add_bend(&mut self, point: Point, link: &mut Link) {
        link.bends.push(point);
        if link.bends.len() == MOST_WAITING_BENDS {
            link.edge = self.add_waiting(link);
            link.bends.clear();
        }
    }

    /// Returns the edge after the last bend.
    fn add_waiting(&mut self, link: &Link) -> u32 {
        let Link { mut edge, regions: [below, above], .. } = *link;
        let label = self.edge_labels.get(edge as usize);
        for point in &link.bends {
            let origin = self.add_point(*point, label);
            let new = self.edge_labels.len() as u32;
            let forwards = self.half_edges.get(2 * edge as usize);
            self.half_edges.set(2 * edge as usize, HalfEdge { next: 2 * new, ..forwards });
            let backwards = self.half_edges.get(2 * edge as usize + 1);
            self.half_edges.set(2 * edge as usize + 1, HalfEdge { origin, ..backwards });
            self.half_edges.push(HalfEdge { origin, next: 0, region: above });
            self.half_edges.push(HalfEdge { origin, next: 2 * edge + 1, region: below });
            self.edge_labels.push(label);
            edge = new;
        }
        edge
    }

    /// Shows `visit` the label and the rings of each face, by ascending label. Of a bounded face, the
    /// outer ring comes first.
    pub fn each_face(&mut self, mut visit: impl FnMut(&Self, u32, &mut dyn Iterator<Item = Ring>)) {
        let memory = self.points.memory();
        let count = self.half_edges.len();
        debug_assert_eq!(count, 2 * self.edge_labels.len());
        let mut rings = Column::new(memory);
        let mut is_traced = Column::<u8>::new(memory);
        is_traced.reset(count, 0);
        // A face's first half-edge leaves its leftmost vertex, so it is on its outer ring.
        for first in 0..count as u32 {
            if is_traced.get(first as usize) == 0 && self.edge_labels.get(first as usize / 2) != REMOVED {
                let face = self.regions.find(self.half_edges.get(first as usize).region);
                rings.push(RingOfFace { label: self.region_labels.get(face as usize), face, is_lone: 0, start: first });
                self.ring(first).for_each(|half_edge| is_traced.set(half_edge as usize, 1));
            }
        }
        drop(is_traced);
        rings.extend(self.lone.iter().map(|LoneVertex { region, vertex }| {
            let face = self.regions.find(region);
            RingOfFace { label: self.region_labels.get(face as usize), face, is_lone: 1, start: vertex }
        }));
        rings.sort_by_key(|ring| *ring);
        let mut rings = rings.iter().peekable();
        while let Some(&RingOfFace { label, face, .. }) = rings.peek() {
            let mut of_face = std::iter::from_fn(|| rings.next_if(|ring| ring.face == face))
                .map(|ring| if ring.is_lone == 1 { Ring::Lone(ring.start) } else { Ring::From(ring.start) });
            visit(self, label, &mut of_face);
            of_face.for_each(drop);
        }
    }

    pub fn ring(&self, first: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(first), move |&half_edge| {
            Some(self.half_edges.get(half_edge as usize).next).filter(|&next| next != first)
        })
    }

    fn add_point(&mut self, point: Point, label: u32) -> u32 {
        self.points.push(point);
        self.vertex_labels.push(label);
        self.points.len() as u32 - 1
    }

    fn add_edge(&mut self, origin: u32, [below, above]: [u32; 2], label: u32) -> u32 {
        self.half_edges.extend([above, below].map(|region| HalfEdge { origin, next: 0, region }));
        self.edge_labels.push(label);
        self.edge_labels.len() as u32 - 1
    }

    /// A half-edge leaves a vertex. A walk that arrives along its twin goes on along its clockwise neighbour.
    fn turn(&mut self, leaving: u32, origin: u32, clockwise: u32) -> u32 {
        let half = leaving as usize;
        let twin = half ^ 1;
        self.half_edges.set(half, HalfEdge { origin, ..self.half_edges.get(half) });
        self.half_edges.set(twin, HalfEdge { next: clockwise, ..self.half_edges.get(twin) });
        leaving
    }
}

impl AsRef<Link> for Link {
    fn as_ref(&self) -> &Link {
        self
    }
}

impl AsMut<Link> for Link {
    fn as_mut(&mut self) -> &mut Link {
        self
    }
}
