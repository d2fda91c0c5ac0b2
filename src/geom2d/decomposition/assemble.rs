//! From the segments of one result to its polygons, lines and points.
//!
//! One sweep links the segments into a [`Graph`]. Its covered faces are then traced as polygons, its directed edges as
//! lines, and its marked vertices are the points.

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

use super::{ActiveEdge, Graph, Grid, Kind, Labels, Link, Observer, Point, Ring, Segments, Vertex, sweep};
use crate::error::Result;
use crate::model::{Geometry, GeometryKind, Shape, ShellRole, Space};
use crate::spill::{Column, MemoryBudget};

const NOTHING: u32 = 0;
/// Of a face that is covered, and of a vertex that is a point.
const SELECTED: u32 = 1;
const FORWARDS: u32 = 2;
const BACKWARDS: u32 = 3;

struct Outline(Graph);

struct Selected;

impl Labels<Link> for Selected {
    fn vertex(&mut self, vertex: &Vertex<Link>) -> u32 {
        if vertex.dots.is_empty() { NOTHING } else { SELECTED }
    }

    fn edge(&mut self, vertex: &Vertex<Link>, index: usize) -> u32 {
        match vertex.starting[index].tags().next().map(|tag| tag.kind()) {
            Some(Kind::Forwards) => FORWARDS,
            Some(Kind::Backwards) => BACKWARDS,
            _ => NOTHING,
        }
    }

    fn face(&mut self, vertex: &Vertex<Link>, index: usize) -> u32 {
        if vertex.starting[index].above.is_empty() { NOTHING } else { SELECTED }
    }
}

impl Observer for Outline {
    type Mark = Link;

    fn vertex(&mut self, mut vertex: Vertex<Link>) {
        self.0.add_vertex(&mut vertex, &mut Selected);
    }

    fn bend(&mut self, point: Point, active: &mut ActiveEdge<Link>) {
        self.0.add_bend(point, &mut active.mark);
    }
}

/// Hands `emit` what some segments make up: one geometry, or a collection and then its polygons, its
/// lines and its points. The segments must meet at their ends only. Without any, the geometry is an
/// empty one of the type `empty`.
///
/// Polygons are valid by the Simple Features rules, with outer rings counter-clockwise.
pub(crate) fn assemble(
    segments: Segments,
    grid: Grid,
    empty: GeometryKind,
    memory: MemoryBudget,
    mut emit: impl FnMut(&mut Geometry) -> Result<()>,
) -> Result<()> {
    let mut outline = Outline(Graph::new(memory, NOTHING));
    sweep(segments, &mut outline, &|_| ());
    let graph = &mut outline.0;
    let mut found = [(); 3].map(|()| Geometry::new(memory));
    let [polygons, lines, points] = found.each_mut().map(|geometry| &mut geometry.shape);
    graph.each_face(|graph, label, rings| {
        if label == SELECTED {
            trace_polygon(graph, rings, polygons);
        }
    });
    trace_lines(graph, lines);
    for (vertex, _) in (0..).zip(graph.vertex_labels.iter()).filter(|(_, label)| *label == SELECTED) {
        add_ring(points, [vertex]);
        points.end_face();
    }
    let present = found.iter().filter(|geometry| !geometry.shape.face_ends.is_empty()).count();
    if present != 1 {
        let mut holder = Geometry::new(memory);
        holder.kind = if present == 0 { empty } else { GeometryKind::GeometryCollection };
        holder.space = Space::Flat;
        holder.shape.end_shell(ShellRole::Outer);
        emit(&mut holder)?;
    }
    for (geometry, many) in
        found.iter_mut().zip([GeometryKind::MultiPolygon, GeometryKind::MultiLineString, GeometryKind::MultiPoint])
    {
        if let parts @ 1.. = geometry.shape.face_ends.len() {
            geometry.kind = if parts == 1 { many.part() } else { many };
            geometry.space = Space::Flat;
            geometry.depth = (present > 1).into();
            geometry.shape.end_shell(ShellRole::Outer);
            graph.copy_points(&mut geometry.shape, grid);
            emit(geometry)?;
        }
    }
    Ok(())
}

fn add_ring(shape: &mut Shape, vertices: impl IntoIterator<Item = u32>) {
    shape.corners.extend(vertices);
    shape.end_ring();
}

/// Where a hole touches another ring, the walk along the face passes a vertex twice, and is parted there.
pub(super) fn trace_polygon(graph: &Graph, rings: &mut dyn Iterator<Item = Ring>, shape: &mut Shape) {
    let (mut path, mut places) = (Vec::new(), HashMap::<u32, usize>::default());
    for ring in rings {
        let Ring::From(first) = ring else { continue };
        let mut loops: Vec<Vec<u32>> = Vec::new();
        let mut has_first = false;
        for vertex in graph.ring(first).chain([first]).map(|half_edge| graph.half_edges.get(half_edge as usize).origin)
        {
            if let Some(&place) = places.get(&vertex) {
                path[place..].iter().for_each(|vertex| _ = places.remove(vertex));
                // The loop with the first half-edge is the outer ring, if there is one here.
                let is_first = place == 0 && !std::mem::replace(&mut has_first, true);
                loops.insert(if is_first { 0 } else { loops.len() }, path.split_off(place));
            }
            places.insert(vertex, path.len());
            path.push(vertex);
        }
        path.drain(..).for_each(|vertex| _ = places.remove(&vertex));
        loops.into_iter().for_each(|vertices| add_ring(shape, vertices));
    }
    shape.end_face();
}

/// The lines at a vertex.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Junction {
    leaving: u32,
    arriving: u32,
    /// One of the half-edges that leave.
    way_on: u32,
}

/// Lines keep their direction, and go on through each vertex where just one arrives and one leaves.
fn trace_lines(graph: &Graph, shape: &mut Shape) {
    let along = |(edge, label): (u32, u32)| (label >= FORWARDS).then(|| 2 * edge + label - FORWARDS);
    let half_edges = (0..).zip(graph.edge_labels.iter()).filter_map(along);
    let origin = |half_edge: u32| graph.half_edges.get(half_edge as usize).origin;
    if half_edges.clone().next().is_none() {
        return;
    }
    let mut junctions = Column::new(graph.points.memory());
    junctions.reset(graph.points.len(), Junction::zeroed());
    let mut is_traced = Column::<u8>::new(graph.points.memory());
    is_traced.reset(graph.edge_labels.len(), 0);
    for half_edge in half_edges.clone() {
        let start = junctions.get_mut(origin(half_edge) as usize);
        start.leaving += 1;
        start.way_on = half_edge;
        junctions.get_mut(origin(half_edge ^ 1) as usize).arriving += 1;
    }
    let way_on = |vertex: u32| match junctions.get(vertex as usize) {
        Junction { leaving: 1, arriving: 1, way_on } => Some(way_on),
        _ => None,
    };
    // What is left after the lines with ends are loops.
    for first in half_edges.clone().filter(|&half_edge| way_on(origin(half_edge)).is_none()).chain(half_edges.clone()) {
        let mut next = Some(first);
        while let Some(half_edge) = next.filter(|half_edge| is_traced.get(*half_edge as usize / 2) == 0) {
            is_traced.set(half_edge as usize / 2, 1);
            shape
                .corners
                .extend((half_edge == first).then(|| origin(first)).into_iter().chain([origin(half_edge ^ 1)]));
            next = way_on(origin(half_edge ^ 1));
        }
        if shape.corners.len() > shape.ring_ends.start(shape.ring_ends.len()) {
            shape.end_ring();
            shape.end_face();
        }
    }
}

impl Graph {
    /// Like [`place`](Self::place), for a shape with few of the graph's vertices. Each corner gets a point.
    pub(super) fn copy_points(&self, shape: &mut Shape, grid: Grid) {
        let low = self.least_corner(shape);
        for corner in 0..shape.corners.len() {
            let [x, y] = self.points.get(shape.corners.get(corner) as usize);
            shape.points.push([x - low[0], y - low[1], 0]);
            shape.corners.set(corner, corner as u32);
        }
        shape.frame = grid.frame(low);
    }

    fn least_corner(&self, shape: &Shape) -> Point {
        let used = shape.corners.iter().map(|vertex| self.points.get(vertex as usize));
        used.reduce(|low, point| [low[0].min(point[0]), low[1].min(point[1])]).unwrap_or_default()
    }

    /// Gives a shape whose corners are vertices of the graph its points and its frame.
    pub fn place(&self, shape: &mut Shape, grid: Grid) {
        let mut numbers = Column::<u32>::new(self.points.memory());
        numbers.reset(self.points.len(), u32::MAX);
        let low = self.least_corner(shape);
        for corner in 0..shape.corners.len() {
            let vertex = shape.corners.get(corner) as usize;
            if numbers.get(vertex) == u32::MAX {
                let [x, y] = self.points.get(vertex);
                numbers.set(vertex, shape.points.len() as u32);
                shape.points.push([x - low[0], y - low[1], 0]);
            }
            shape.corners.set(corner, numbers.get(vertex));
        }
        shape.frame = grid.frame(low);
    }
}
