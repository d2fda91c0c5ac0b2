//! What a renderer needs.

use super::listener::with_listener;
use crate::analysis::query::{Filter, Mesh};
use crate::error::{Error, Result};
use crate::io::export::meshes::{Appearance, appearances, meshes};
use crate::topology::{Geometry, Layer};

impl Layer {
    /// Hands `each` the triangles of the features that pass a filter, some ten thousand at a time. The filter picks
    /// whole features, as in an [export](crate::ExportOptions::filter). Each object is at its highest [level of
    /// detail](Self::at_lod). Invalid faces and instances of templates are there too; lines and points are not.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let mut triangles = 0;
    /// let house = topostore::Filter::default().id("house-1");
    /// town.at_lod("2").meshes(&house, |mesh| Ok::<_, topostore::Error>(triangles += mesh.triangles.len()))?;
    /// assert_eq!(triangles, 16);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn meshes<E: From<Error>>(&self, filter: &Filter, each: impl FnMut(Mesh) -> Result<(), E>) -> Result<(), E> {
        with_listener(self.budget, each, |each| meshes(self, filter, each))
    }
}

impl Geometry<'_> {
    /// Hands `each` every material and every texture that a face of it has, theme by theme. An instance has those of
    /// its template.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let mut by_face = std::collections::HashMap::new();
    /// town.feature("house-1")?.geometries().next().unwrap().appearances(|appearance| {
    ///     by_face.extend(appearance.material.map(|material| (appearance.face, material)));
    ///     Ok::<_, topostore::Error>(())
    /// })?;
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn appearances<E: From<Error>>(&self, each: impl FnMut(Appearance) -> Result<(), E>) -> Result<(), E> {
        with_listener(self.feature().layer.budget, each, |each| appearances(self, each))
    }
}
