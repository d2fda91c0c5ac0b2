//! A feature that a program makes.

use super::NewGeometry;
use crate::api::SimpleGeometry;
use crate::error::{Error, Result};
use crate::formats::wkt::read_text;
use crate::formats::{NamedText, Sketch, Workspace};
use crate::model::{Attributes, Object, Point, Primitive, ShellRole, Sink, Space};

/// A feature to [insert](crate::Transaction::insert), or to [replace](crate::Transaction::replace) another.
///
/// ```
/// use topostore::{NewFeature, Point, Primitive};
///
/// let [a, b, c, d] = [[0, 0, 0], [4, 0, 0], [0, 4, 0], [0, 0, 3]].map(Point::new);
/// let faces = [[a, c, b], [a, b, d], [b, c, d], [c, a, d]].map(|outer_ring| [outer_ring]);
/// let tent = NewFeature::new("tent").kind("Building").faces(Primitive::Solid, "1", faces);
/// let plot = NewFeature::new("plot").shape(&"POLYGON ((0 0, 9 0, 9 9, 0 0))".parse()?);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct NewFeature {
    pub(super) id: String,
    kind: String,
    attributes: Attributes,
    geometries: Vec<Given>,
    pub(super) parts: Vec<Self>,
}

#[derive(Clone, Debug)]
enum Given {
    Arrays(Box<NewGeometry>),
    Wkt(String),
    Faces { primitive: Primitive, lod: String, faces: Vec<Vec<Vec<Point>>> },
}

impl NewFeature {
    /// A `GenericCityObject` without attributes or geometry.
    ///
    /// ```
    /// # use topostore::{NewFeature, Store};
    /// # let store = Store::options().temporary()?;
    /// let mut change = store.write()?;
    /// change.insert("plans", &NewFeature::new("plan-1"))?;
    /// assert_eq!(change.layer("plans")?.feature("plan-1")?.kind(), "GenericCityObject");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn new(id: impl Into<String>) -> Self {
        Self {
            id: id.into(),
            kind: Object::GENERIC.into(),
            attributes: Attributes::default(),
            geometries: Vec::new(),
            parts: Vec::new(),
        }
    }

    /// Its type, such as `"Building"`.
    ///
    /// ```
    /// # use topostore::{NewFeature, Store};
    /// # let store = Store::options().temporary()?;
    /// let mut change = store.write()?;
    /// change.insert("plans", &NewFeature::new("school").kind("Building"))?;
    /// assert_eq!(change.layer("plans")?.feature("school")?.kind(), "Building");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn kind(self, kind: impl Into<String>) -> Self {
        Self { kind: kind.into(), ..self }
    }

    /// Its attributes.
    ///
    /// ```
    /// # use serde_json::json;
    /// # use topostore::{Attributes, NewFeature, Store};
    /// # let store = Store::options().temporary()?;
    /// let mut change = store.write()?;
    /// change.insert("wells", &NewFeature::new("well-1").attributes(Attributes::new(&json!({"depth": 12}))?))?;
    /// assert!(change.layer("wells")?.feature("well-1")?.has_attribute("depth", "12")?);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn attributes(self, attributes: Attributes) -> Self {
        Self { attributes, ..self }
    }

    /// Its geometry in the plane, in place of any that it had.
    ///
    /// ```
    /// # use topostore::{NewFeature, Store};
    /// # let store = Store::options().temporary()?;
    /// let mut change = store.write()?;
    /// change.insert("plots", &NewFeature::new("garden").shape(&"POLYGON ((0 0, 9 0, 9 9, 0 0))".parse()?))?;
    /// assert_eq!(change.layer("plots")?.locate(5.into(), 1.into())?[0].0.id(), "garden");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn shape(self, geometry: &SimpleGeometry) -> Self {
        Self { geometries: vec![Given::Wkt(geometry.to_string())], ..self }
    }

    /// Adds a geometry in space, at a level of detail. A face is its outer ring and then its holes. A ring
    /// runs counter-clockwise as seen from outside, and does not repeat its first point.
    ///
    /// ```
    /// # use topostore::{NewFeature, Point, Primitive, Store};
    /// # let store = Store::options().temporary()?;
    /// let mut change = store.write()?;
    /// let [a, b, c, d] = [[0, 0, 0], [4, 0, 0], [0, 4, 0], [0, 0, 3]].map(Point::new);
    /// let faces = [[a, c, b], [a, b, d], [b, c, d], [c, a, d]].map(|outer_ring| [outer_ring]);
    /// change.insert("camp", &NewFeature::new("tent").faces(Primitive::Solid, "1", faces))?;
    /// assert_eq!(change.layer("camp")?.feature("tent")?.measures()?.volume, Some(8.0));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn faces(
        mut self,
        primitive: Primitive,
        lod: impl Into<String>,
        faces: impl IntoIterator<Item = impl IntoIterator<Item = impl IntoIterator<Item = Point>>>,
    ) -> Self {
        let faces = faces.into_iter().map(|rings| rings.into_iter().map(Vec::from_iter).collect()).collect();
        self.geometries.retain(|geometry| !matches!(geometry, Given::Wkt(_)));
        self.geometries.push(Given::Faces { primitive, lod: lod.into(), faces });
        self
    }

    /// Adds a geometry in space, from arrays.
    ///
    /// ```
    /// # use topostore::NewFeature;
    /// # use topostore::{GeometryKind, NewGeometry};
    /// # let corners = [[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [0.0, 4.0, 0.0], [0.0, 0.0, 3.0]];
    /// # let tent = NewGeometry::new(GeometryKind::Solid, corners, [0, 2, 1, 0, 1, 3, 1, 2, 3, 2, 0, 3]);
    /// let feature = NewFeature::new("tent").kind("Building").geometry(tent.lod("1"));
    /// ```
    pub fn geometry(mut self, geometry: NewGeometry) -> Self {
        self.geometries.retain(|geometry| !matches!(geometry, Given::Wkt(_)));
        self.geometries.push(Given::Arrays(geometry.into()));
        self
    }

    /// Adds a part, a room or any other child.
    ///
    /// ```
    /// # use topostore::NewFeature;
    /// let church = NewFeature::new("church").kind("Building").part(NewFeature::new("tower").kind("BuildingPart"));
    /// ```
    pub fn part(mut self, part: Self) -> Self {
        self.parts.push(part);
        self
    }

    /// Hands it to a sink, as a reader does with the feature at `position` in a file.
    pub(super) fn read(&self, position: u64, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        self.read_below(None, work, sink)?;
        sink.end_family(position)
    }

    fn descendants(&self) -> u32 {
        self.parts.iter().map(|part| 1 + part.descendants()).sum()
    }

    /// `parent` has the id of that, and how many objects ago it came.
    fn read_below(&self, parent: Option<(&str, u32)>, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        for (index, geometry) in self.geometries.iter().enumerate() {
            let failed = |cause| Error::argument(format!("geometry {index} of feature {:?}: {cause}", self.id));
            match geometry {
                Given::Arrays(arrays) => sink.geometry(arrays.0.read(work).map_err(failed)?)?,
                Given::Wkt(text) => {
                    read_text(&NamedText("the WKT", text.as_bytes()), &mut Sketch::new(work, sink)).map(drop)?
                }
                Given::Faces { primitive, lod, faces } => draw(&mut Sketch::new(work, sink), *primitive, lod, faces)?,
            }
        }
        let attributes = if self.attributes.is_empty() { "" } else { self.attributes.as_json() };
        sink.object(Object {
            id: self.id.clone(),
            kind: self.kind.clone(),
            attributes: attributes.into(),
            parent_distance: parent.map_or(0, |(_, distance)| distance),
            descendants: self.descendants(),
            parents: parent.map(|(id, _)| vec![id.into()]),
            children: (!self.parts.is_empty()).then(|| self.parts.iter().map(|part| part.id.clone()).collect()),
            ..Object::default()
        })?;
        let mut distance = 1;
        for part in &self.parts {
            part.read_below(Some((&self.id, distance)), work, sink)?;
            distance += 1 + part.descendants();
        }
        Ok(())
    }
}

fn draw(sketch: &mut Sketch, primitive: Primitive, lod: &str, faces: &[Vec<Vec<Point>>]) -> Result<()> {
    sketch.begin(primitive.kind());
    for rings in faces {
        for ring in rings {
            let closed = ring.iter().chain(ring.first());
            closed.for_each(|&Point([x, y, z])| sketch.corner([Ok(x), Ok(y)], Some(Ok(z))));
            sketch.end_ring();
        }
        sketch.end_part();
    }
    if primitive.kind().has_shells() {
        sketch.end_shell(ShellRole::Outer);
    }
    sketch.end_with(|geometry| {
        geometry.space = Space::Solid;
        geometry.lod = Some(lod.into());
    })
}
