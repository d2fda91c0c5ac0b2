//! From a layer to what a renderer takes: triangles, materials and textures.

use super::elements::FacesInOrder;
use super::{ExportOptions, Selection};
use crate::analysis::query::{Filter, Mesh, Mesher};
use crate::error::{Listener, Result};
use crate::formats::cityjson::{FaceLook, read_looks};
use crate::model::{self, Attributes, Format};
use crate::topology::{FaceId, Geometry, Layer};

/// A material or a texture of a face, as CityJSON has them.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// # let geometry = town.feature("house-1")?.geometries().next().unwrap();
/// geometry.appearances(|appearance| {
///     if let Some(texture) = appearance.texture {
///         println!("{:?} at {:?}", texture.get::<String>("image")?, appearance.uvs);
///     }
///     Ok::<_, topostore::Error>(())
/// })?;
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Appearance {
    /// The face.
    pub face: FaceId,
    /// The theme that it belongs to, such as `"winter"`.
    pub theme: String,
    /// With `name`, `diffuseColor` and so on.
    pub material: Option<Attributes>,
    /// With `image`, `wrapMode` and so on.
    pub texture: Option<Attributes>,
    /// With a texture, a pair for each of the face's half-edges. Where the file has none, both are NaN.
    pub uvs: Vec<[f64; 2]>,
}

pub(crate) fn meshes(layer: &Layer, filter: &Filter, each: Listener<Mesh>) -> Result<()> {
    let options = ExportOptions::default().filter(filter.clone());
    let mut mesher = Mesher::new(layer, each);
    Selection::new(layer, &options, Format::Glb)?.each_object(|object, _| mesher.add(object))?;
    mesher.finish()
}

pub(crate) fn appearances(geometry: &Geometry, each: Listener<Appearance>) -> Result<()> {
    let source = geometry.template()?.unwrap_or_else(|| geometry.clone());
    let mut value = model::Geometry::new(source.feature().layer.budget.per_column());
    source.read_into(&mut value)?;
    if value.appearance.is_empty() || !value.kind.has_faces() {
        return Ok(());
    }
    let faces = FacesInOrder::of(&source)?;
    read_looks(&value, &mut |FaceLook { face, theme, definition, uvs }| {
        let definition = Some(Attributes::from_json(definition));
        let (material, texture) = if uvs.is_some() { (None, definition) } else { (definition, None) };
        each(Appearance {
            face: faces.get(face)?.id(),
            theme: theme.into(),
            material,
            texture,
            uvs: uvs.unwrap_or_default(),
        })
    })
}
