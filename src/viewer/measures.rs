//! What the page asks about sizes: the face under the pointer, and the values to colour by.

use serde_json::{Map, Value, json};

use super::shown::Shown;
use crate::analysis::query::{Measurer, Piece, Ray};
use crate::error::{Error, Result};
use crate::topology::Feature;

/// A click, in the scene.
pub(super) struct Pointer {
    pub eye: [f64; 3],
    pub direction: [f64; 3],
    /// What is higher is not drawn.
    pub cut: f64,
}

/// That of the object, or else of the nearest above it that has one.
fn attribute(object: &Feature, name: &str) -> Result<Value> {
    match object.attributes()?.get::<Value>(name)?.filter(|value| !value.is_null()) {
        Some(value) => Ok(value),
        None => object.parent()?.map_or(Ok(Value::Null), |parent| attribute(&parent, name)),
    }
}

impl Shown {
    /// The measures of an object's whole, and of its face under the pointer.
    pub fn measures(&self, id: &str, pointer: Option<Pointer>) -> Result<Value> {
        let object = self.layer.feature(id)?;
        let face =
            pointer.filter(|_| self.layer.is_in_space()).map(|pointer| self.face_at(&object, pointer)).transpose()?;
        Ok(json!({"feature": Measurer::new(&self.layer).feature(&object.whole()?, &[])?, "face": face}))
    }

    fn face_at(&self, object: &Feature, Pointer { eye, direction, cut }: Pointer) -> Result<Value> {
        let [start, way] = self.frame.ray_in_layer(eye, direction);
        let caster = self.layer.raycaster()?;
        // A room shows its floor and its far walls.
        let shows_inside = self.layer.has_room_links() && object.is_room();
        for hit in caster.hits(&Ray::towards(start, way)?)? {
            let (geometry, face) = (hit.geometry()?, hit.face()?);
            if geometry.feature().number() != object.number() || self.frame.place(hit.point)[2] > cut {
                continue;
            }
            let measures = Measurer::new(geometry.feature().layer).face(&face, &Piece::of(geometry.clone())?)?;
            if !shows_inside || measures.normal.is_some_and(|normal| crate::exact::dot(normal, direction) > 0.0) {
                let (semantics, attributes) =
                    (face.semantics()?.text("type"), super::answers::as_texts(&face.attributes()?)?);
                let point = self.frame.place(hit.point);
                return Ok(
                    json!({"index": face.index()?, "semantics": semantics, "measures": measures, "attributes": attributes, "point": point}),
                );
            }
        }
        Ok(Value::Null)
    }

    /// For each object of a tile. `by` is `attribute:` or `measure:`, and a name.
    pub fn values(&self, cell: [u32; 2], by: &str) -> Result<Value> {
        let (mut values, mut measurer) = (Map::new(), Measurer::new(&self.layer));
        for object in self.content(&self.layer, cell)?.objects {
            let value = match by.split_once(':') {
                Some(("attribute", name)) => attribute(&object, name)?,
                Some(("measure", name)) => json!(measurer.feature(&object.whole()?, &[])?)[name].take(),
                _ => return Err(Error::argument(format!("nothing can be coloured by {by:?}"))),
            };
            values.insert(object.id().into(), value);
        }
        Ok(values.into())
    }
}
