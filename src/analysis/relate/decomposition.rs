//! A layer's decomposition as a surface with labels: making it, and reading it from the store.

use num_integer::Integer;
use serde::{Deserialize, Serialize};

use super::collect::LabelStore;
use super::relations::{Found, Row};
use super::{Fineness, Scene};
use crate::error::{Error, ErrorKind, Result};
use crate::exact::{Decimal, Position};
use crate::geom2d::decomposition::{self, Entry, Graph, Grid, Location, Ring};
use crate::model::{self, GeometryKind, Point, ShellRole, Space};
use crate::spill::{Column, Sorter, TextList};
use crate::topology::decomposed::{Decomposed, OUTSIDE_LABEL};
use crate::topology::{Cell, Face, Feature, FeatureNumber, HalfEdge, Layer, Vertex};

/// Where two edges of the input cross, exactly.
///
/// ```
/// # use topostore::Crossing;
/// # let store = topostore::Store::options().temporary()?;
/// # let wkt = "LINESTRING(0 0,3 3)\nLINESTRING(0 1,2 0)";
/// # store.import_from(wkt.as_bytes(), "roads.wkt", &Default::default())?;
/// # store.decompose("roads")?;
/// # let roads = store.read()?.layer("roads")?;
/// # let plane = roads.decomposition().unwrap();
/// # let geometry = plane.cell()?.faces().next().unwrap()?.geometry()?;
/// // The lines (0 0, 3 3) and (0 1, 2 0) cross at a point that no decimals hold.
/// let crossing = geometry.vertices().find_map(|vertex| vertex.and_then(|at| plane.crossing(&at)).transpose());
/// let Crossing { edge: [from, to], along, .. } = crossing.unwrap()?;
/// println!("{along} of the way from {from} to {to}");
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Crossing {
    /// Two input points on the line of one of them.
    pub edge: [Point; 2],
    /// How far from the first point to the second it lies, as a fraction in lowest terms: `"4/11"`.
    pub along: String,
}

/// A label as it is stored.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Label {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub interior: Vec<u32>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub boundary: Vec<u32>,
    /// The exponent of the grid, and two segments on it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crossing: Option<(i16, [[decomposition::Point; 2]; 2])>,
}

impl Label {
    /// `elements` is the layer of those of a decomposition.
    pub fn read(elements: &Layer, number: u32) -> Result<Self> {
        serde_json::from_str(elements.label_text(number)?.as_json())
            .map_err(|cause| elements.damaged(format!("a label is unreadable: {cause}")))
    }

    /// `number_of` gives a feature of the sweep its number in the layer.
    pub fn fill(&mut self, entries: &[Entry], number_of: impl Fn(u32) -> u32) {
        for (list, location) in [(&mut self.interior, Location::Interior), (&mut self.boundary, Location::Boundary)] {
            list.clear();
            list.extend(
                entries.iter().filter(|entry| entry.location == location).map(|entry| number_of(entry.feature)),
            );
        }
    }

    pub fn features<'a>(&self, layer: &'a Layer) -> Result<Vec<(Feature<'a>, Location)>> {
        let lists = [(&self.interior, Location::Interior), (&self.boundary, Location::Boundary)];
        let entries = lists.into_iter().flat_map(|(list, location)| list.iter().map(move |number| (*number, location)));
        entries.map(|(number, location)| Ok((layer.feature_at(FeatureNumber(number))?, location))).collect()
    }
}

struct LabelWriter<'a> {
    texts: &'a mut TextList,
    grid: Grid,
    label: Label,
    json: Vec<u8>,
}

impl LabelStore for LabelWriter<'_> {
    fn add(&mut self, entries: &[Entry], crossing: Option<[[decomposition::Point; 2]; 2]>) -> u32 {
        self.label.fill(entries, |feature| feature);
        self.label.crossing = crossing.map(|segments| (self.grid.exponent, segments));
        self.json.clear();
        serde_json::to_writer(&mut self.json, &self.label).expect("numbers and strings are JSON");
        self.texts.bytes.extend_from_slice(&self.json);
        self.texts.end_text();
        self.texts.len() as u32 - 1
    }
}

pub(crate) fn decompose(layer: &Layer) -> Result<Decomposed> {
    let scene = Scene::of_layers(&[layer], Fineness::ForNewPoints)?;
    let Scene { grid, memory, .. } = scene;
    let warnings = scene.losses.messages().collect();
    let mut surface = model::Geometry::new(memory);
    let mut labels = LabelWriter { texts: &mut surface.surfaces, grid, label: Label::default(), json: Vec::new() };
    let outside = labels.add(&[], None);
    debug_assert_eq!(outside, OUTSIDE_LABEL);
    let mut graph = Graph::new(memory, outside);
    let feature = |number| Some(layer.feature_at(FeatureNumber(number)));
    let Found { rows, profiles, invalid } = scene.relate(None, Some((&mut graph, &mut labels)), &feature)?;
    let mut both_ways = Sorter::<Row>::new(memory.times(4));
    let mut pairs = Column::new(memory);
    rows.flat_map(|row| [row, row.reversed()]).for_each(|row| both_ways.push(row));
    both_ways.into_sorted().for_each(|row| pairs.extend_from_slice(bytemuck::bytes_of(&row)));
    if graph.half_edges.len() + graph.points.len() >= model::MOST_CORNERS {
        return Err(Error::argument(format!(
            "the decomposition is past the limit of {} half-edges",
            model::MOST_CORNERS
        )));
    }

    let shape = &mut surface.shape;
    graph.each_face(|graph, label, rings| {
        for ring in rings {
            let mut add = |vertex: u32, edge_label: u32| {
                shape.corners.push(vertex);
                shape.marks.push([edge_label, graph.vertex_labels.get(vertex as usize)]);
            };
            match ring {
                Ring::Lone(vertex) => add(vertex, graph.vertex_labels.get(vertex as usize)),
                Ring::From(first) => graph.ring(first).for_each(|half_edge| {
                    add(graph.half_edges.get(half_edge as usize).origin, graph.edge_labels.get(half_edge as usize / 2));
                }),
            }
            shape.end_ring();
        }
        shape.labels.push(label);
        shape.end_face();
    });
    shape.end_shell(ShellRole::Outer);
    graph.place(shape, grid);
    surface.kind = GeometryKind::CompositeSurface;
    surface.space = Space::Flat;
    surface.joined_by_index = true;
    surface.has_plain_semantics = true;
    Ok(Decomposed { surface, pairs, profiles, invalid, warnings, exponent: grid.exponent })
}

/// The plane, cut along every edge of a layer into vertices, edges and faces without gaps or overlaps.
///
/// It is one [`Cell`], which the usual handles walk. Each face lies left of its half-edges; the
/// unbounded one has only holes. A point of the layer that is on no edge is a ring of one half-edge.
///
/// ```
/// # use topostore::{ImportOptions, Store};
/// # let store = Store::options().temporary()?;
/// # store.import(&["samples/parcels.geojson"], &ImportOptions::default())?;
/// store.decompose("parcels")?;
/// let parcels = store.read()?.layer("parcels")?;
/// let plane = parcels.decomposition().unwrap();
/// let mut overlaps = 0;
/// for face in plane.cell()?.faces() {
///     overlaps += usize::from(plane.face_label(&face?)?.len() > 1);
/// }
/// assert_eq!(overlaps, 1);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Debug)]
pub struct Decomposition<'a> {
    features: &'a Layer,
    elements: Layer,
}

impl<'a> Decomposition<'a> {
    pub(crate) fn of(features: &'a Layer) -> Option<Self> {
        Some(Self { features, elements: features.stored_plane()?.elements })
    }

    /// The layer of its elements, which iterates over them and turns their ids into handles.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # let wkt = "POLYGON((0 0,2 0,2 2,0 2,0 0))\nPOLYGON((1 1,3 1,3 3,1 3,1 1))";
    /// # store.import_from(wkt.as_bytes(), "lots.wkt", &Default::default())?;
    /// # store.decompose("lots")?;
    /// # let lots = store.read()?.layer("lots")?;
    /// # let plane = lots.decomposition().unwrap();
    /// // Two squares that overlap: four edges each, of which two are cut.
    /// assert_eq!(plane.elements().edges().count(), 12);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn elements(&self) -> &Layer {
        &self.elements
    }

    /// The one cell whose faces are those of the plane.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # let wkt = "POLYGON((0 0,2 0,2 2,0 2,0 0))\nPOLYGON((1 1,3 1,3 3,1 3,1 1))";
    /// # store.import_from(wkt.as_bytes(), "lots.wkt", &Default::default())?;
    /// # store.decompose("lots")?;
    /// # let lots = store.read()?.layer("lots")?;
    /// # let plane = lots.decomposition().unwrap();
    /// // Two squares that overlap: three pieces, and the plane around them.
    /// assert_eq!(plane.cell()?.faces().count(), 4);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn cell(&self) -> Result<Cell<'_>> {
        self.elements.cells().next().unwrap_or_else(|| Err(self.elements.damaged("its decomposition is empty")))
    }

    /// The features that cover a face.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # let wkt = "POLYGON((0 0,2 0,2 2,0 2,0 0))\nPOLYGON((1 1,3 1,3 3,1 3,1 1))";
    /// # store.import_from(wkt.as_bytes(), "lots.wkt", &Default::default())?;
    /// # store.decompose("lots")?;
    /// # let lots = store.read()?.layer("lots")?;
    /// # let plane = lots.decomposition().unwrap();
    /// let mut overlaps = 0;
    /// for face in plane.cell()?.faces() {
    ///     overlaps += usize::from(plane.face_label(&face?)?.len() > 1);
    /// }
    /// assert_eq!(overlaps, 1);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn face_label(&self, face: &Face) -> Result<Vec<(Feature<'a>, Location)>> {
        self.label(self.elements.face(face.id())?.label())?.features(self.features)
    }

    /// The features whose interior or boundary holds an edge.
    ///
    /// ```
    /// # use topostore::Location;
    /// # let store = topostore::Store::options().temporary()?;
    /// # let wkt = "POLYGON((0 0,2 0,2 2,0 2,0 0))\nPOLYGON((1 1,3 1,3 3,1 3,1 1))";
    /// # store.import_from(wkt.as_bytes(), "lots.wkt", &Default::default())?;
    /// # store.decompose("lots")?;
    /// # let lots = store.read()?.layer("lots")?;
    /// # let plane = lots.decomposition().unwrap();
    /// for edge in plane.elements().edges() {
    ///     let label = plane.edge_label(&edge?)?;
    ///     assert!(label.iter().any(|(_, location)| *location == Location::Boundary));
    /// }
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn edge_label(&self, edge: &HalfEdge) -> Result<Vec<(Feature<'a>, Location)>> {
        self.label(self.elements.half_edge(edge.id())?.marks()?[0])?.features(self.features)
    }

    /// The features whose interior or boundary holds a vertex.
    ///
    /// ```
    /// # use topostore::{Location, Point};
    /// # let store = topostore::Store::options().temporary()?;
    /// # let wkt = "POLYGON((0 0,2 0,2 2,0 2,0 0))\nPOLYGON((1 1,3 1,3 3,1 3,1 1))";
    /// # store.import_from(wkt.as_bytes(), "lots.wkt", &Default::default())?;
    /// # store.decompose("lots")?;
    /// # let lots = store.read()?.layer("lots")?;
    /// # let plane = lots.decomposition().unwrap();
    /// # let mut vertices = plane.elements().half_edges().flat_map(|edge| edge?.vertex());
    /// // The two squares overlap from (1, 1) to (2, 2).
    /// let corner = vertices.find(|vertex| vertex.point() == Point::new([2, 1, 0])).unwrap();
    /// let label = plane.vertex_label(&corner)?;
    /// assert!(matches!(label[..], [(_, Location::Boundary), (_, Location::Boundary)]));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn vertex_label(&self, vertex: &Vertex) -> Result<Vec<(Feature<'a>, Location)>> {
        self.label_of_vertex(vertex)?.features(self.features)
    }

    /// Where a vertex lies exactly, if it is a crossing. Its [`point`](Vertex::point) is then rounded,
    /// to at least 15 digits.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # let wkt = "LINESTRING(0 0,3 3)\nLINESTRING(0 1,2 0)";
    /// # store.import_from(wkt.as_bytes(), "roads.wkt", &Default::default())?;
    /// # store.decompose("roads")?;
    /// # let roads = store.read()?.layer("roads")?;
    /// # let plane = roads.decomposition().unwrap();
    /// // The lines (0 0, 3 3) and (0 1, 2 0) cross at x = y = 2/3.
    /// for edge in plane.elements().half_edges() {
    ///     let vertex = edge?.vertex()?;
    ///     assert_eq!(plane.crossing(&vertex)?.is_some(), vertex.point().to_string().contains("0.666"));
    /// }
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn crossing(&self, vertex: &Vertex) -> Result<Option<Crossing>> {
        let Some((exponent, [edge, other])) = self.label_of_vertex(vertex)?.crossing else { return Ok(None) };
        let [numerator, denominator] = Position::along(edge, other);
        let common = numerator.gcd(&denominator).max(1.into());
        Ok(Some(Crossing {
            edge: edge.map(|[x, y]| Point([x, y, 0].map(|mantissa| Decimal::new(mantissa, exponent)))),
            along: format!("{}/{}", numerator / &common, denominator / &common),
        }))
    }

    fn label_of_vertex(&self, vertex: &Vertex) -> Result<Label> {
        let leaving = self.elements.vertex(vertex.id())?.star().next();
        self.label(
            leaving
                .ok_or_else(|| ErrorKind::NoSuchElement { cause: "the vertex has no half-edge".into() })??
                .marks()?[1],
        )
    }

    fn label(&self, number: u32) -> Result<Label> {
        Label::read(&self.elements, number)
    }
}
