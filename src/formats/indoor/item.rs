//! An object of a building on its way to the sink.

use serde_json::{Map, Value};

use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::formats::Workspace;
use crate::formats::xml_element::Element;
use crate::model::{GeometryKind, LinkKind, Object, ShellRole, Sink, Transform};

pub(super) type Corner = [Decimal; 3];
/// Rings that do not repeat their first corner.
pub(super) type Polygon = Vec<Vec<Corner>>;
pub(super) type Shell = Vec<Polygon>;

pub(super) struct Shape {
    pub kind: GeometryKind,
    pub lod: &'static str,
    /// The shells of each solid; for a surface, one of one.
    pub solids: Vec<Vec<Shell>>,
}

impl Shape {
    pub fn solids(solids: Vec<Vec<Shell>>) -> Self {
        Self { kind: if solids.len() == 1 { GeometryKind::Solid } else { GeometryKind::MultiSolid }, lod: "3", solids }
    }

    pub fn surface(faces: Shell) -> Self {
        Self { kind: GeometryKind::MultiSurface, lod: "3", solids: vec![vec![faces]] }
    }

    /// A cell without volume: the front and the back of some polygons.
    pub fn leaf(faces: Shell) -> Self {
        let both = faces.into_iter().flat_map(|front| [reversed(front.clone()), front]);
        Self { lod: "0", ..Self::surface(both.collect()) }
    }
}

pub(super) fn reversed(mut polygon: Polygon) -> Polygon {
    polygon.iter_mut().for_each(|ring| ring.reverse());
    polygon
}

pub(super) fn opened(mut ring: Vec<Corner>) -> Vec<Corner> {
    ring.truncate(ring.len() - usize::from(ring.len() > 1 && ring.first() == ring.last()));
    ring
}

pub(super) struct Item {
    pub object: Object,
    pub attributes: Map<String, Value>,
    pub shapes: Vec<Shape>,
}

impl Item {
    pub fn new(id: Option<&str>, position: usize, kind: &str) -> Self {
        let object = id.map_or_else(|| Object::at_position(position), |id| Object::generic(id.into()));
        Self { object: Object { kind: kind.into(), ..object }, attributes: Map::new(), shapes: Vec::new() }
    }

    /// Its attributes are those of the element, and the texts of its children.
    pub fn of(element: &Element, position: usize) -> Self {
        let mut item = Self::new(element.attribute("id"), position, &element.name);
        let texts =
            element.children.iter().filter(|child| !child.text.is_empty()).map(|child| (&child.name, &child.text));
        for (key, text) in element.attributes.iter().map(|(key, text)| (key, text)).chain(texts) {
            if key != "id" {
                let is_measure = ["Area", "Volume", "weight"].contains(&key.as_str());
                let number = text.parse::<f64>().ok().filter(|number| is_measure && number.is_finite());
                let key = if key == "Name" { "name" } else { key };
                item.attributes.entry(key).or_insert_with(|| number.map_or_else(|| text.as_str().into(), Value::from));
            }
        }
        item
    }

    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        let value = value.into();
        if !value.is_null() {
            self.attributes.insert(key.into(), value);
        }
    }

    pub fn link(&mut self, kind: LinkKind, spaces: &[impl AsRef<str>]) {
        self.set("link", kind.to_string());
        self.set("spaces", (!spaces.is_empty()).then(|| Vec::from_iter(spaces.iter().map(AsRef::as_ref))));
    }

    /// `scale` makes metres of its coordinates. The caller ends the family.
    pub fn emit(self, scale: Decimal, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        let Workspace { builder, vertices, .. } = work;
        for Shape { kind, lod, solids } in self.shapes {
            vertices.clear();
            builder.geometry.reset(kind);
            builder.geometry.lod = Some(lod.into());
            let shape = &mut builder.geometry.shape;
            for (index, shell) in solids.iter().flat_map(|shells| shells.iter().enumerate()) {
                for polygon in shell {
                    for ring in polygon {
                        shape.corners.extend(vertices.len() as u32..(vertices.len() + ring.len()) as u32);
                        ring.iter().for_each(|corner| vertices.push(*corner));
                        shape.end_ring();
                    }
                    shape.end_face();
                }
                shape.end_shell(if index == 0 { ShellRole::Outer } else { ShellRole::Inner });
            }
            let geometry = builder.gather(vertices, &Transform { scale: [scale; 3], ..Transform::IDENTITY });
            sink.geometry(geometry.map_err(|cause| Error::argument(format!("{:?}: {cause}", self.object.id)))?)?;
        }
        let json = if self.attributes.is_empty() { String::new() } else { Value::Object(self.attributes).to_string() };
        sink.object(Object { attributes: json.into(), ..self.object })
    }
}
