//! The operators, by the ids of their elements.

use super::{NewFeature, Transaction};
use crate::error::{ErrorKind, Result};
use crate::model::{Point, Primitive};
use crate::topology::edit::{Editor, Growth, Reach, require_digits};
use crate::topology::{
    CellId, ElementId, Face, FaceAt, FaceId, HalfEdge, HalfEdgeAt, HalfEdgeId, Layer, Vertex, VertexId,
};

fn refusal<T>(cause: &str) -> Result<T> {
    Err(ErrorKind::Precondition { cause: cause.into() }.into())
}

/// The exterior is not stored: its elements mirror those of the cells, and cannot be edited.
fn stored_half_edge(layer: &Layer, id: HalfEdgeId) -> Result<HalfEdgeAt> {
    let edge = layer.half_edge(id)?;
    if edge.is_exterior() {
        refusal("the half-edge is of the exterior cell; take its adjacent")
    } else {
        Ok(edge.place())
    }
}

fn stored_face(layer: &Layer, id: FaceId) -> Result<FaceAt> {
    let face = layer.face(id)?;
    if face.cell()?.is_exterior() { refusal("the face is of the exterior cell") } else { Ok(face.place()) }
}

/// Cells and vertices.
impl Transaction {
    /// Moves a vertex. The same corner of each cell that is [joined](Self::join) to its own moves with it.
    ///
    /// Like every operator, this keeps the topology whole and leaves the geometry to the caller: faces may
    /// end up warped or crossing, which [`validate`](Layer::validate) tells.
    ///
    /// ```
    /// # use topostore::{NewFeature, Point, Primitive, Store};
    /// # let store = Store::options().temporary()?;
    /// # let [a, b, c, d] = [[0, 0, 0], [4, 0, 0], [0, 4, 0], [0, 0, 3]].map(Point::new);
    /// # let faces = [[a, c, b], [a, b, d], [b, c, d], [c, a, d]].map(|ring| [ring]);
    /// # let mut change = store.write()?;
    /// # change.insert("camp", &NewFeature::new("tent").faces(Primitive::Solid, "1", faces))?;
    /// # change.commit()?;
    /// # let camp = store.read()?.layer("camp")?;
    /// # let tent = camp.feature("tent")?.geometries().next().unwrap();
    /// let mut change = store.write()?;
    /// let top = tent.vertices().find(|vertex| vertex.as_ref().unwrap().point() == Point::new([0, 0, 3])).unwrap()?;
    /// change.move_vertex(top.id(), Point::new([0, 0, 6]))?;
    /// assert_eq!(change.layer("camp")?.feature("tent")?.measures()?.volume, Some(16.0));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn move_vertex(&mut self, vertex: VertexId, to: Point) -> Result<()> {
        self.edit(ElementId::from(vertex).layer(), |editor| {
            let vertex = editor.layer.vertex(vertex)?.place();
            editor.move_with_neighbours(vertex, to)
        })
    }

    /// Joins two cells of a layer along a face of each, so that [`adjacent`](HalfEdge::adjacent) and the
    /// dual lead from one to the other. The faces must have the same points, in opposite directions.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let party_wall = town.feature("terrace-1")?.cells().next().unwrap()?.faces().nth(2).unwrap()?;
    /// # let (front, back) = (party_wall.id(), party_wall.half_edge()?.adjacent()?.face()?.id());
    /// # let mut change = store.write()?;
    /// # change.part(front)?;
    /// // The two sides of a wall between two homes.
    /// change.join(front, back)?;
    /// assert_eq!(change.layer("town")?.face(front)?.half_edge()?.adjacent()?.face()?.id(), back);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn join(&mut self, a: FaceId, b: FaceId) -> Result<()> {
        self.edit(ElementId::from(a).layer(), |editor| {
            editor.join(stored_face(&editor.layer, a)?, stored_face(&editor.layer, b)?)
        })
    }

    /// The inverse of [`join`](Self::join): the face and the one behind it get the exterior behind them.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let party_wall = town.feature("terrace-1")?.cells().next().unwrap()?.faces().nth(2).unwrap()?;
    /// let mut change = store.write()?;
    /// change.part(party_wall.id())?;
    /// assert!(change.layer("town")?.face(party_wall.id())?.half_edge()?.adjacent()?.is_exterior());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn part(&mut self, face: FaceId) -> Result<()> {
        self.edit(ElementId::from(face).layer(), |editor| editor.part(stored_face(&editor.layer, face)?))
    }
}

/// The operators of the quad-edge. A broken precondition of any operator is [`ErrorKind::Precondition`].
impl Transaction {
    /// MakeEdge: adds to a cell's outer shell an edge that touches nothing, with two vertices and a face
    /// around it. Returns the half-edge that leaves `from`.
    ///
    /// ```
    /// # use topostore::{Point, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// let mut change = store.write()?;
    /// let pole = change.make_edge(house.id(), Point::new([155_002, 463_002, 0]), Point::new([155_002, 463_002, 5]))?;
    /// assert_eq!(change.layer("town")?.half_edge(pole)?.ring().count(), 2);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn make_edge(&mut self, cell: CellId, from: Point, to: Point) -> Result<HalfEdgeId> {
        self.edit(ElementId::from(cell).layer(), |editor| {
            let Some(shell) = editor.layer.cell(cell)?.outer_shell() else { return refusal("the cell has no shell") };
            editor.focus(Reach::Faces, |layer| {
                layer.cell(cell)?.geometry()?.map_or_else(|| refusal("it is the exterior"), Ok)
            })?;
            let edge = editor.make_edge(shell, [from, to])?;
            Ok(HalfEdge::at(&editor.layer, edge)?.id())
        })
    }

    /// The inverse of [`make_edge`](Self::make_edge).
    ///
    /// ```
    /// # use topostore::{Point, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// let mut change = store.write()?;
    /// let pole = change.make_edge(house.id(), Point::new([155_002, 463_002, 0]), Point::new([155_002, 463_002, 5]))?;
    /// change.kill_edge(pole)?;
    /// assert!(change.layer("town")?.half_edge(pole).is_err());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn kill_edge(&mut self, edge: HalfEdgeId) -> Result<()> {
        self.operate([edge], Reach::Faces, |editor, [edge]| editor.kill_edge(edge))
    }

    /// Splice: two vertices at the same point become one, or one becomes two. At the same time the faces of
    /// `a` and `b` become one, or their one face becomes two. What is made or killed is that of `b`. It is
    /// its own inverse.
    ///
    /// ```
    /// # use topostore::{Point, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let edge = house.half_edges().next().unwrap()?;
    /// // Attach a loose edge to a corner of a floor with four edges.
    /// let mut change = store.write()?;
    /// let spur = change.make_edge(house.id(), edge.vertex()?.point(), Point::new([155_002, 463_002, 0]))?;
    /// change.splice(edge.id(), spur)?;
    /// assert_eq!(change.layer("town")?.half_edge(edge.id())?.ring().count(), 6);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn splice(&mut self, a: HalfEdgeId, b: HalfEdgeId) -> Result<()> {
        self.operate([a, b], Reach::Faces, |editor, [a, b]| editor.splice(a, b))
    }
}

/// The Euler operators. Each inverse takes the half-edge that its operator returns.
///
/// ```
/// # use topostore::{Point, Store};
/// # let store = Store::options().temporary()?;
/// let mut change = store.write()?;
/// // A triangle with two sides, and then a pyramid on it.
/// let first = change.mevvfs("sketch", "pyramid", Point::new([0, 0, 0]), Point::new([9, 0, 0]))?;
/// let back = change.layer("sketch")?.half_edge(first)?.sym()?.id();
/// let closing = change.mef(first, back)?;
/// change.semv(closing, Point::new([0, 9, 0]))?;
/// let top = change.layer("sketch")?.half_edge(first)?.face()?.id();
/// change.insert_point(top, Point::new([3, 3, 5]))?;
/// change.commit()?;
///
/// let sketch = store.read()?.layer("sketch")?;
/// assert_eq!(sketch.info().counts.faces, 4);
/// assert!(sketch.feature("pyramid")?.validate(Default::default())?.valid);
/// # Ok::<(), topostore::Error>(())
/// ```
impl Transaction {
    /// Make Edge, Vertex, Vertex, Face, Shell: a new feature, whose solid is one edge. The layer is made if
    /// need be. Returns the half-edge that leaves `from`.
    ///
    /// ```
    /// # use topostore::{Point, Store};
    /// # let store = Store::options().temporary()?;
    /// let mut change = store.write()?;
    /// change.mevvfs("sketch", "shed", Point::new([0, 0, 0]), Point::new([9, 0, 0]))?;
    /// let counts = change.layer("sketch")?.info().counts;
    /// assert_eq!((counts.vertices, counts.half_edges, counts.faces), (2, 2, 1));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn mevvfs(&mut self, layer: &str, id: &str, from: Point, to: Point) -> Result<HalfEdgeId> {
        require_digits(self.writer.catalog.layer(layer), &[from, to])?;
        self.insert(layer, &NewFeature::new(id).faces(Primitive::Solid, "1", Vec::<Vec<Vec<Point>>>::new()))?;
        let cell = self.layer(layer)?.feature(id)?.cells().next().transpose()?.map(|cell| cell.id());
        self.edit(self.writer.catalog.require(layer)?.id, |editor| {
            editor.focus(Reach::Faces, |layer| {
                layer.feature(id)?.geometries().next().map_or_else(|| refusal("it has no solid"), Ok)
            })?;
            editor.change_geometry_head(|head| head.is_manifold = true)
        })?;
        cell.map_or_else(|| refusal("it has no solid"), |cell| self.make_edge(cell, from, to))
    }

    /// The inverse of [`mevvfs`](Self::mevvfs): deletes the feature that this edge is all of.
    ///
    /// ```
    /// # use topostore::{Point, Store};
    /// # let store = Store::options().temporary()?;
    /// let mut change = store.write()?;
    /// let first = change.mevvfs("sketch", "shed", Point::new([0, 0, 0]), Point::new([9, 0, 0]))?;
    /// change.kevvfs(first)?;
    /// assert!(change.layer("sketch")?.feature("shed").is_err());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn kevvfs(&mut self, edge: HalfEdgeId) -> Result<()> {
        self.operate([edge], Reach::Faces, |editor, [edge]| {
            editor.require_lone(edge)?;
            let geometry = editor.geometry()?;
            let feature = geometry.feature();
            let has_more = feature.all_geometries().nth(1).is_some() || feature.children().next().is_some();
            if has_more || geometry.vertices().nth(2).is_some() {
                return refusal("the feature has more than this edge; see kill_edge");
            }
            let number = feature.number();
            drop(geometry);
            editor.delete(number).map(drop)
        })
    }

    /// Make Edge, Face: an edge between the vertices that two half-edges of one ring leave. The new face
    /// has `a`, the semantic surface of the old one, and the holes that lie in it. Returns the new
    /// half-edge in the new face.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let edge = house.half_edges().next().unwrap()?;
    /// // Cut a floor with four corners into two triangles.
    /// let mut change = store.write()?;
    /// let opposite = edge.clone().next_f()?.next_f()?;
    /// let diagonal = change.mef(edge.id(), opposite.id())?;
    /// assert_eq!(change.layer("town")?.half_edge(diagonal)?.ring().count(), 3);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn mef(&mut self, a: HalfEdgeId, b: HalfEdgeId) -> Result<HalfEdgeId> {
        self.step([a, b], Reach::Faces, |editor, [a, b]| editor.connect(a, b, Growth::Face))
    }

    /// Kill Edge, Face: the face of `edge` becomes part of the one across it. Returns the half-edge that
    /// followed `edge`.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let edge = house.half_edges().next().unwrap()?;
    /// # let mut change = store.write()?;
    /// # let diagonal = change.mef(edge.id(), edge.next_f()?.next_f()?.id())?;
    /// // Merge the two triangles of a floor.
    /// let next = change.kef(diagonal)?;
    /// assert_eq!(change.layer("town")?.half_edge(next)?.ring().count(), 4);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn kef(&mut self, edge: HalfEdgeId) -> Result<HalfEdgeId> {
        self.step([edge], Reach::Faces, |editor, [edge]| editor.disconnect(edge, Growth::Face))
    }

    /// Split Edge, Make Vertex: `edge` then ends at the new vertex. Returns the half-edge that goes on from
    /// there. The edge may be open, as those of a 2D polygon are.
    ///
    /// ```
    /// # use topostore::{Point, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let edge = house.half_edges().next().unwrap()?;
    /// // Give a floor with four corners a fifth.
    /// let mut change = store.write()?;
    /// let rest = change.semv(edge.id(), Point([155_005.into(), "463008.2".parse().unwrap(), 0.into()]))?;
    /// assert_eq!(change.layer("town")?.half_edge(rest)?.ring().count(), 5);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn semv(&mut self, edge: HalfEdgeId, point: Point) -> Result<HalfEdgeId> {
        self.step([edge], Reach::Corners, |editor, [edge]| editor.split_edge(edge, point))
    }

    /// Join Edges, Kill Vertex: kills `edge` and the vertex that it leaves, which must have two edges. Returns
    /// the half-edge before it, which takes its place.
    ///
    /// ```
    /// # use topostore::{Point, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let edge = house.half_edges().next().unwrap()?;
    /// let mut change = store.write()?;
    /// let rest = change.semv(edge.id(), Point([155_005.into(), "463008.2".parse().unwrap(), 0.into()]))?;
    /// assert_eq!(change.jekv(rest)?, edge.id());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn jekv(&mut self, edge: HalfEdgeId) -> Result<HalfEdgeId> {
        self.step([edge], Reach::Corners, |editor, [edge]| editor.join_edges(edge))
    }

    /// Make Edge, Hole, Kill Face: an edge between the vertices that half-edges of two faces leave. The face
    /// of `b` becomes part of that of `a`, and the shell gets a handle. Returns the new half-edge before `a`.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// // The first edge of a shaft from the floor to the roof, in a house with seven faces.
    /// let mut change = store.write()?;
    /// let roof = house.faces().last().unwrap()?;
    /// change.mehkf(floor.half_edge()?.id(), roof.half_edge()?.id())?;
    /// assert_eq!(change.layer("town")?.cell(house.id())?.faces().count(), 6);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn mehkf(&mut self, a: HalfEdgeId, b: HalfEdgeId) -> Result<HalfEdgeId> {
        self.step([a, b], Reach::Faces, |editor, [a, b]| editor.connect(a, b, Growth::Handle))
    }

    /// Kill Edge, Hole, Make Face: kills an edge that has one face on both sides. That face keeps the
    /// half-edge that followed `edge`, which is returned.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// # let mut change = store.write()?;
    /// # let roof = house.faces().last().unwrap()?;
    /// let shaft = change.mehkf(floor.half_edge()?.id(), roof.half_edge()?.id())?;
    /// change.kehmf(shaft)?;
    /// assert_eq!(change.layer("town")?.cell(house.id())?.faces().count(), 7);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn kehmf(&mut self, edge: HalfEdgeId) -> Result<HalfEdgeId> {
        self.step([edge], Reach::Faces, |editor, [edge]| editor.disconnect(edge, Growth::Handle))
    }
}

/// The operators of a triangulation. They see a triangle from above, or if it is vertical, from the front.
impl Transaction {
    /// Makes three triangles of one, with a new vertex that is strictly inside it.
    ///
    /// ```
    /// # use topostore::{Point, Store};
    /// # let store = Store::options().temporary()?;
    /// # let mut points = store.point_cloud();
    /// # points.extend([[0, 0, 0], [8, 0, 0], [8, 8, 0], [0, 8, 0], [4, 4, 6]].map(Point::new))?;
    /// # store.build_terrain(points, &Default::default())?;
    /// # let hill = store.read()?.layer("terrain")?;
    /// let mut change = store.write()?;
    /// let slope = hill.heights_at(2.into(), 4.into())?.remove(0).face;
    /// change.insert_point(slope.id(), Point::new([2, 4, 5]))?;
    /// assert_eq!(change.layer("terrain")?.heights_at(2.into(), 4.into())?[0].z, 5.0);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn insert_point(&mut self, face: FaceId, point: Point) -> Result<VertexId> {
        self.edit(ElementId::from(face).layer(), |editor| {
            let face = stored_face(&editor.layer, face)?;
            editor.focus(Reach::Faces, |layer| Face::at(layer, face)?.geometry())?;
            let leaving = editor.insert_point(face, point)?;
            Ok(HalfEdge::at(&editor.layer, leaving)?.vertex()?.id())
        })
    }

    /// The inverse of [`insert_point`](Self::insert_point): makes one triangle of the three around a vertex.
    ///
    /// ```
    /// # use topostore::{Point, Store};
    /// # let store = Store::options().temporary()?;
    /// # let mut points = store.point_cloud();
    /// # points.extend([[0, 0, 0], [8, 0, 0], [8, 8, 0], [0, 8, 0], [4, 4, 6]].map(Point::new))?;
    /// # store.build_terrain(points, &Default::default())?;
    /// # let hill = store.read()?.layer("terrain")?;
    /// # let mut change = store.write()?;
    /// # let slope = hill.heights_at(2.into(), 4.into())?.remove(0).face;
    /// let bump = change.insert_point(slope.id(), Point::new([2, 4, 5]))?;
    /// let triangle = change.delete_point(bump)?;
    /// assert_eq!(change.layer("terrain")?.face(triangle)?.half_edges().count(), 3);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn delete_point(&mut self, vertex: VertexId) -> Result<FaceId> {
        self.edit(ElementId::from(vertex).layer(), |editor| {
            let vertex = editor.layer.vertex(vertex)?.place();
            editor.focus(Reach::Faces, |layer| Vertex::at(layer, vertex)?.geometry())?;
            let face = editor.delete_point(vertex)?;
            Ok(Face::at(&editor.layer, face)?.id())
        })
    }

    /// Replaces the edge between two triangles with their other diagonal, and returns a half of that. They
    /// must form a strictly convex quadrilateral. It is its own inverse.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let edge = house.half_edges().next().unwrap()?;
    /// # let mut change = store.write()?;
    /// # let diagonal = change.mef(edge.id(), edge.next_f()?.next_f()?.id())?;
    /// // Cut a floor of two triangles the other way.
    /// let corner = change.layer("town")?.half_edge(diagonal)?.vertex()?.id();
    /// let other = change.swap(diagonal)?;
    /// assert_ne!(change.layer("town")?.half_edge(other)?.vertex()?.id(), corner);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn swap(&mut self, edge: HalfEdgeId) -> Result<HalfEdgeId> {
        self.step([edge], Reach::Faces, |editor, [edge]| editor.swap(edge))
    }

    /// Runs an operator that returns a half-edge, and gives that one's id.
    fn step<const N: usize>(
        &mut self,
        edges: [HalfEdgeId; N],
        reach: Reach,
        operator: impl FnOnce(&mut Editor, [HalfEdgeAt; N]) -> Result<HalfEdgeAt>,
    ) -> Result<HalfEdgeId> {
        self.operate(edges, reach, |editor, edges| {
            let edge = operator(editor, edges)?;
            Ok(HalfEdge::at(&editor.layer, edge)?.id())
        })
    }

    /// Runs an operator on some half-edges, with the editor focused on the geometry of the first.
    fn operate<const N: usize, T>(
        &mut self,
        edges: [HalfEdgeId; N],
        reach: Reach,
        operator: impl FnOnce(&mut Editor, [HalfEdgeAt; N]) -> Result<T>,
    ) -> Result<T> {
        self.edit(ElementId::from(edges[0]).layer(), |editor| {
            let mut places = [stored_half_edge(&editor.layer, edges[0])?; N];
            for (place, id) in places.iter_mut().zip(edges).skip(1) {
                *place = stored_half_edge(&editor.layer, id)?;
            }
            editor.focus(reach, |layer| HalfEdge::at(layer, places[0])?.geometry())?;
            operator(editor, places)
        })
    }
}
