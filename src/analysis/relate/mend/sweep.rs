//! The decomposition within the reach of a window, from the features that meet it.

use super::MOST_EDGES;
use crate::analysis::relate::Scene;
use crate::analysis::relate::collect::LabelStore;
use crate::analysis::relate::decomposition::Label;
use crate::analysis::relate::plane_walk::{PlaneWalk, Window, holds, meets};
use crate::analysis::relate::relations::{Found, Profile, Row};
use crate::error::Result;
use crate::exact::Position;
use crate::geom2d::decomposition::{Entry, Graph, Grid, Location, Point, Ring};
use crate::model::{Geometry, Losses, Rect, Simple};
use crate::spill::{Column, SortDyn};
use crate::topology::{FeatureNumber, Layer};

pub(super) struct NewVertex {
    pub position: Position,
    /// As it is stored.
    pub rounded: Point,
    pub label: u32,
}

pub(super) struct NewHalfEdge {
    pub origin: usize,
    pub destination: usize,
    /// `None` for the ring of a vertex without an edge.
    pub twin: Option<usize>,
    /// `None` if it ends outside the window.
    pub next: Option<usize>,
    pub edge_label: u32,
    pub face_label: u32,
}

pub(super) struct Swept {
    /// All that the sweep has met. Those outside the reach mean nothing.
    pub vertices: Vec<NewVertex>,
    /// Those that meet the window.
    pub half_edges: Vec<NewHalfEdge>,
    pub labels: Vec<Label>,
    /// Of the changed features in the window, and their pairs, by their numbers in the layer.
    pub profiles: Vec<(u32, Profile)>,
    pub rows: Vec<Row>,
}

struct LabelList<'a> {
    labels: Vec<Label>,
    features: &'a [SweptFeature],
    grid: Grid,
}

/// A feature of the sweep.
struct SweptFeature {
    number: FeatureNumber,
    /// Whether it has changed, and lies in the window.
    is_new: bool,
    /// The highest dimension of what was cut short of it.
    cut_dimension: Option<u8>,
}

impl LabelStore for LabelList<'_> {
    fn add(&mut self, entries: &[Entry], crossing: Option<[[Point; 2]; 2]>) -> u32 {
        let mut label = Label { crossing: crossing.map(|segments| (self.grid.exponent, segments)), ..Label::default() };
        label.fill(entries, |feature| self.features[feature as usize].number.0);
        self.labels.push(label);
        self.labels.len() as u32 - 1
    }
}

/// Drops each corner that lies beyond the same side of the reach as its neighbours. A ring still winds around each point of the
/// reach as often as it did. Returns whether it has dropped any.
fn cut_short(geometry: &mut Geometry, grid: Grid, [low, high]: Window) -> bool {
    let shape = &mut geometry.shape;
    let mut losses = Losses::default();
    let projection = grid.projection(shape.frame);
    let (mut corners, mut ring_ends) = (Column::new(shape.corners.memory()), Column::new(shape.corners.memory()));
    for ring in 0..shape.ring_ends.len() {
        let mut coded = shape
            .ring(ring)
            .map(|vertex| {
                let point = projection.apply(shape.points.get(vertex as usize), &mut losses);
                (
                    vertex,
                    (0..2).fold(0u8, |bits, axis| {
                        bits << 2 | u8::from(point[axis] < low[axis]) << 1 | u8::from(point[axis] > high[axis])
                    }),
                )
            })
            .peekable();
        let mut sides_of_last = 0;
        while let Some((vertex, sides)) = coded.next() {
            if sides_of_last & sides & coded.peek().map_or(0, |(_, next)| *next) == 0 {
                corners.push(vertex);
                sides_of_last = sides;
            }
        }
        ring_ends.push(corners.len() as u32);
    }
    let is_shorter = corners.len() < shape.corners.len();
    shape.corners = corners;
    shape.ring_ends = ring_ends;
    is_shorter
}

impl Swept {
    /// `None` if that is too much.
    pub fn new(
        walk: &PlaneWalk,
        layer: &Layer,
        window: Window,
        reach: Window,
        has_changed: &dyn Fn(FeatureNumber) -> bool,
    ) -> Result<Option<Self>> {
        let [low, high] = reach.map(|corner| walk.point(corner).0);
        let memory = layer.budget.per_large_column();
        let near = layer.features_in(Rect::new([low[0], low[1]], [high[0], high[1]])).take(MOST_EDGES + 1);
        let mut numbers = near.map(|feature| Ok(feature?.number())).collect::<Result<Vec<_>>>()?;
        numbers.sort_dyn();
        let mut scene = Scene::on_grid(walk.grid, memory);
        let mut value = Simple::new(memory);
        let mut features = Vec::new();
        let mut segments = 0;
        for &number in &numbers {
            let feature = layer.feature_at(number)?;
            feature.read_into(&mut value)?;
            let corner =
                value.bounds().filter(|_| has_changed(number)).map(|bounds| walk.grid.corners_around(bounds)[0]);
            let is_new = corner.is_some_and(|corner| holds(window, &Position::of(corner)));
            let cut = value.geometries_mut().iter_mut().filter_map(|geometry| {
                cut_short(geometry, walk.grid, reach).then(|| 1 + u8::from(geometry.kind.has_faces()))
            });
            features.push(SweptFeature { number, is_new, cut_dimension: cut.max() });
            scene.add_watched(&value, |_| segments += 1);
            if segments.max(numbers.len()) > MOST_EDGES {
                return Ok(None);
            }
        }
        let mut list = LabelList { labels: Vec::new(), features: &features, grid: walk.grid };
        let mut graph = Graph::new(memory, list.add(&[], None));
        let to_validate = |feature: u32| {
            Some(&features[feature as usize])
                .filter(|feature| feature.is_new)
                .map(|feature| layer.feature_at(feature.number))
        };
        let Found { rows, profiles, .. } = scene.relate(None, Some((&mut graph, &mut list)), &to_validate)?;
        if graph.half_edges.len() > 8 * MOST_EDGES {
            return Ok(None);
        }

        let new = features.iter().zip(profiles.iter()).filter(|(feature, _)| feature.is_new);
        let profiles = new.map(|(feature, profile)| (feature.number.0, Profile(profile))).collect();
        let rows = rows.filter_map(|row| in_layer(row, &features)).collect();
        let mut this = Self { vertices: Vec::new(), half_edges: Vec::new(), labels: list.labels, profiles, rows };
        this.take_from(&mut graph, window);
        Ok(Some(this))
    }

    fn take_from(&mut self, graph: &mut Graph, window: Window) {
        for (rounded, label) in graph.points.iter().zip(graph.vertex_labels.iter()) {
            let crossing = self.labels[label as usize].crossing;
            let position =
                crossing.map_or(Position::of(rounded), |(_, [first, second])| Position::crossing(first, second));
            self.vertices.push(NewVertex { position, rounded, label });
        }
        let origin = |graph: &Graph, half_edge: usize| graph.half_edges.get(half_edge).origin as usize;
        let mut places = vec![None; graph.half_edges.len()];
        for forwards in (0..places.len()).step_by(2) {
            let ends = [forwards, forwards + 1].map(|half_edge| origin(graph, half_edge));
            if meets(window, ends.map(|end| &self.vertices[end].position)) {
                let first = self.half_edges.len();
                let edge_label = graph.edge_labels.get(forwards / 2);
                for side in 0..2 {
                    places[forwards + side] = Some(first + side);

                    self.half_edges.push(NewHalfEdge {
                        origin: ends[side],
                        destination: ends[1 - side],
                        twin: Some(first + 1 - side),
                        next: None,
                        edge_label,
                        face_label: 0,
                    });
                }
            }
        }
        graph.each_face(|graph, face_label, rings| {
            for ring in rings {
                match ring {
                    Ring::Lone(vertex) if holds(window, &self.vertices[vertex as usize].position) => {
                        let origin = vertex as usize;
                        let next = Some(self.half_edges.len());
                        let edge_label = self.vertices[origin].label;
                        self.half_edges.push(NewHalfEdge {
                            origin,
                            destination: origin,
                            twin: None,
                            next,
                            edge_label,
                            face_label,
                        });
                    }
                    Ring::Lone(_) => {}
                    Ring::From(first) => {
                        for (half_edge, next) in graph.ring(first).zip(graph.ring(first).skip(1).chain([first])) {
                            let Some(new) = places[half_edge as usize].map(|place| &mut self.half_edges[place]) else {
                                continue;
                            };
                            new.face_label = face_label;
                            new.next = places[next as usize]
                                .filter(|_| holds(window, &self.vertices[new.destination].position));
                        }
                    }
                }
            }
        });
    }
}

/// The row of a new feature and another, with what was cut short of that. All of it lay outside the new one.
fn in_layer(row: Row, features: &[SweptFeature]) -> Option<Row> {
    let [a, b] = row.features().map(|feature| &features[feature as usize]);
    let (row, [new, other]) = if a.is_new { (row, [a, b]) } else { (row.reversed(), [b, a]) };
    let mut matrix = row.matrix();
    if let Some(dimension) = other.cut_dimension {
        matrix = matrix.with_at_least(Location::Exterior, Location::Interior, dimension);
    }
    if other.cut_dimension == Some(2) {
        matrix = matrix.with_at_least(Location::Exterior, Location::Boundary, 1);
    }
    new.is_new.then(|| Row::new([new.number.0, other.number.0], matrix, row.length()))
}
