//! A graph whose faces are what matters: labelling them, merging them, and tracing their outlines.

use ethnum::I256;

use super::assemble::trace_polygon;
use super::graph::REMOVED;
use super::{ActiveEdge, Graph, Grid, Kind, Labels, Link, Observer, Part, Point, Segments, Vertex, settle, sweep};
use crate::error::Result;
use crate::exact::doubles_may_cross;
use crate::model::{Geometry, GeometryKind, Losses, ShellRole, Space};
use crate::spill::{Column, MemoryBudget};

/// The label of the unbounded face, and of any other that nothing covers.
pub(crate) const UNCOVERED: u32 = 0;
const OF_RINGS: u32 = 0;
const OF_A_LINE: u32 = 1;

#[derive(Default)]
struct WindingLink {
    link: Link,
    /// How often the rings wind around the face above.
    winding: i64,
}

impl AsRef<Link> for WindingLink {
    fn as_ref(&self) -> &Link {
        &self.link
    }
}

impl AsMut<Link> for WindingLink {
    fn as_mut(&mut self) -> &mut Link {
        &mut self.link
    }
}

struct FaceLabels<'a>(&'a mut dyn FnMut(&[Part], i64) -> u32);

impl Labels<WindingLink> for FaceLabels<'_> {
    fn vertex(&mut self, _: &Vertex<WindingLink>) -> u32 {
        UNCOVERED
    }

    fn edge(&mut self, vertex: &Vertex<WindingLink>, index: usize) -> u32 {
        if vertex.starting[index].tags().all(|tag| tag.kind().is_ring()) { OF_RINGS } else { OF_A_LINE }
    }

    fn face(&mut self, vertex: &Vertex<WindingLink>, index: usize) -> u32 {
        (self.0)(&vertex.starting[index].above, vertex.starting[index].mark.winding)
    }
}

struct Mapper<'a> {
    regions: Regions,
    labels: FaceLabels<'a>,
    latest: Point,
}

impl Observer for Mapper<'_> {
    type Mark = WindingLink;

    fn vertex(&mut self, mut vertex: Vertex<WindingLink>) {
        self.regions.is_unsettled |= !vertex.is_input;
        self.latest = vertex.position.floor;
        let mut winding = vertex.below.map_or(0, |active| active.mark.winding);
        for active in vertex.starting.iter_mut() {
            let count = |kind: Kind| active.tags().filter(|tag| tag.kind() == kind).count() as i64;
            winding += count(Kind::InteriorAbove) - count(Kind::InteriorBelow);
            active.mark.winding = winding;
        }
        self.regions.graph.add_vertex(&mut vertex, &mut self.labels);
    }

    fn bend(&mut self, point: Point, active: &mut ActiveEdge<WindingLink>) {
        self.latest = point;
        self.regions.graph.add_bend(point, &mut active.mark.link);
    }

    fn passes_near(&mut self, active: &mut ActiveEdge<WindingLink>) -> bool {
        self.regions.is_unsettled |= doubles_may_cross(self.latest, [active.left, active.right]);
        false
    }
}

/// The faces into which some segments cut the plane. The unbounded one is number 0. Numbers of faces
/// that were merged into others are not in use.
pub(crate) struct Regions {
    graph: Graph,
    /// Whether edges cross, or nearly do. The faces are exact, but their outlines may be invalid as written.
    pub is_unsettled: bool,
    memory: MemoryBudget,
}

impl Regions {
    /// `label` gets the parts that cover a face, and how often the rings wind around it.
    pub fn new(
        segments: Segments,
        grid: Grid,
        memory: MemoryBudget,
        mut label: impl FnMut(&[Part], i64) -> u32,
    ) -> Self {
        let mut regions = Self { graph: Graph::new(memory, UNCOVERED), is_unsettled: false, memory };
        regions.graph.unit = grid.unit_of_new_points();
        let mut mapper = Mapper { regions, labels: FaceLabels(&mut label), latest: [0; 2] };
        sweep(segments, &mut mapper, &|_| ());
        mapper.regions
    }

    /// The same after rounding, with the neighbours of one label merged. Mostly no point is new, and `segments` is
    /// called once.
    pub fn settled(
        segments: impl Fn(&mut Losses) -> Segments,
        grid: Grid,
        memory: MemoryBudget,
        mut label: impl FnMut(&[Part], i64) -> u32,
        losses: &mut Losses,
    ) -> Result<Self> {
        let mut found = Self::new(segments(losses), grid, memory, &mut label);
        if found.is_unsettled {
            drop(found);
            let rounded = settle(segments(&mut Losses::default()), grid.unit_of_new_points(), losses)?;
            found = Self::new(rounded, grid, memory, label);
        }
        found.merge(false, |a, b| a == b);
        Ok(found)
    }

    /// One more than the highest number of a face.
    pub fn end(&self) -> u32 {
        self.graph.region_labels.len() as u32
    }

    pub fn faces(&self) -> impl Iterator<Item = u32> {
        (0..self.end()).filter(|face| self.graph.regions.is_name(*face))
    }

    pub fn label(&self, face: u32) -> u32 {
        self.graph.region_labels.get(face as usize)
    }

    pub fn relabel(&mut self, label: impl Fn(u32) -> u32) {
        (0..self.end()).for_each(|face| self.graph.region_labels.set(face as usize, label(face)));
    }

    /// Shows `visit` each edge: the faces on its left and on its right, and its ends.
    pub fn each_edge(&mut self, mut visit: impl FnMut([u32; 2], [Point; 2])) {
        let graph = &mut self.graph;
        for edge in 0..graph.edge_labels.len() {
            if graph.edge_labels.get(edge) != REMOVED {
                let halves = [2 * edge, 2 * edge + 1].map(|half| graph.half_edges.get(half));
                let ends = halves.map(|half| graph.points.get(half.origin as usize));
                visit(halves.map(|half| graph.regions.find(half.region)), ends);
            }
        }
    }

    /// The area of each face, in square steps of the grid. It is summed exactly, so that a sliver has its own.
    pub fn areas(&mut self) -> Column<f64> {
        let (mut doubled, mut areas) = (Column::<[i128; 2]>::new(self.memory), Column::new(self.memory));
        doubled.reset(self.end() as usize, [0; 2]);
        self.each_edge(|faces, [from, to]| {
            let swept = I256::from(from[0] - to[0]) * I256::from(from[1] + to[1]);
            for (face, share) in faces.into_iter().zip([swept, -swept]) {
                doubled.set(face as usize, I256(doubled.get(face as usize)).wrapping_add(share).0);
            }
        });
        areas.extend(doubled.iter().map(|sum| I256(sum).max(I256::ZERO).as_f64() / 2.0));
        areas
    }

    /// Removes each edge between faces whose labels are `alike`; if `keeps_lines`, only those of rings.
    pub fn merge(&mut self, keeps_lines: bool, alike: impl Fn(u32, u32) -> bool) {
        let graph = &mut self.graph;
        for edge in 0..graph.edge_labels.len() {
            let [left, right] =
                [2 * edge, 2 * edge + 1].map(|half| graph.regions.find(graph.half_edges.get(half).region));
            let is_kept = keeps_lines && graph.edge_labels.get(edge) == OF_A_LINE;
            if !is_kept && alike(graph.region_labels.get(left as usize), graph.region_labels.get(right as usize)) {
                graph.edge_labels.set(edge, REMOVED);
                graph.regions.unite(left, right);
            }
        }
        // A walk that would go on along a removed edge turns further around that vertex.
        let is_removed = |half: u32| graph.edge_labels.get(half as usize / 2) == REMOVED;
        for half in (0..graph.half_edges.len() as u32).filter(|half| !is_removed(*half)) {
            let mut record = graph.half_edges.get(half as usize);
            while is_removed(record.next) {
                record.next = graph.half_edges.get(record.next as usize ^ 1).next;
                graph.half_edges.set(half as usize, record);
            }
        }
    }

    /// Hands `emit` the faces of each label but [`UNCOVERED`], by ascending label, as a MultiPolygon.
    /// Faces with one label must have been merged.
    pub fn outlines(&mut self, grid: Grid, mut emit: impl FnMut(u32, &mut Geometry) -> Result<()>) -> Result<()> {
        let mut outline = Geometry::new(self.memory);
        let mut current = UNCOVERED;
        let mut finish = |graph: &Graph, label: u32, outline: &mut Geometry| {
            outline.kind = GeometryKind::MultiPolygon;
            outline.space = Space::Flat;
            outline.shape.end_shell(ShellRole::Outer);
            graph.copy_points(&mut outline.shape, grid);
            let result = if label == UNCOVERED { Ok(()) } else { emit(label, outline) };
            outline.reset(GeometryKind::MultiPolygon);
            result
        };
        let mut result = Ok(());
        self.graph.each_face(|graph, label, rings| {
            if result.is_ok() && label != current {
                result = finish(graph, std::mem::replace(&mut current, label), &mut outline);
            }
            if result.is_ok() && label != UNCOVERED {
                trace_polygon(graph, rings, &mut outline.shape);
            }
        });
        result.and_then(|()| finish(&self.graph, current, &mut outline))
    }
}
