//! A feature that a program makes.

use crate::api::SimpleGeometry;
use crate::error::Result;
use crate::formats::wkt::read_text;
use crate::formats::{NamedText, Sketch, Workspace};
use crate::model::{Attributes, Object, Point, Primitive, ShellRole, Sink, Space};

/// A feature to [insert](crate::Transaction::insert), or to [replace](crate::Transaction::replace) another.
///
/// For parts, cavities, semantic surfaces and appearance, [import](crate::Transaction::import) CityJSON.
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
    geometries: Vec<NewGeometry>,
}

#[derive(Clone, Debug)]
enum NewGeometry {
    Wkt(String),
    Faces { primitive: Primitive, lod: String, faces: Vec<Vec<Vec<Point>>> },
}

impl NewFeature {
    /// A `GenericCityObject` without attributes or geometry.
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into(), kind: Object::GENERIC.into(), attributes: Attributes::default(), geometries: Vec::new() }
    }

    /// Its type, such as `"Building"`.
    pub fn kind(self, kind: impl Into<String>) -> Self {
        Self { kind: kind.into(), ..self }
    }

    /// Its attributes.
    pub fn attributes(self, attributes: Attributes) -> Self {
        Self { attributes, ..self }
    }

    /// Its geometry in the plane, in place of any that it had.
    pub fn shape(self, geometry: &SimpleGeometry) -> Self {
        Self { geometries: vec![NewGeometry::Wkt(geometry.to_string())], ..self }
    }

    /// Adds a geometry in space, at a level of detail. A face is its outer ring and then its holes. A ring
    /// runs counter-clockwise as seen from outside, and does not repeat its first point.
    pub fn faces(
        mut self,
        primitive: Primitive,
        lod: impl Into<String>,
        faces: impl IntoIterator<Item = impl IntoIterator<Item = impl IntoIterator<Item = Point>>>,
    ) -> Self {
        let faces = faces.into_iter().map(|rings| rings.into_iter().map(Vec::from_iter).collect()).collect();
        self.geometries.retain(|geometry| matches!(geometry, NewGeometry::Faces { .. }));
        self.geometries.push(NewGeometry::Faces { primitive, lod: lod.into(), faces });
        self
    }

    /// Hands it to a sink, as a reader does with the feature at `position` in a file.
    pub(super) fn read(&self, position: u64, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        for geometry in &self.geometries {
            let sketch = &mut Sketch::new(work, sink);
            match geometry {
                NewGeometry::Wkt(text) => drop(read_text(&NamedText("the WKT", text.as_bytes()), sketch)?),
                NewGeometry::Faces { primitive, lod, faces } => draw(sketch, *primitive, lod, faces)?,
            }
        }
        let attributes = if self.attributes.is_empty() { "" } else { self.attributes.as_json() };
        sink.object(Object {
            kind: self.kind.clone(),
            attributes: attributes.into(),
            ..Object::generic(self.id.clone())
        })?;
        sink.end_family(position)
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
