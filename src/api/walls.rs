//! Finding the walls that features share, and keeping them in the store.

use super::Store;
use super::listener::with_listener;
use crate::analysis::adjacency::{BuildingMeasures, WallReport, find_walls};
use crate::error::{Error, Listener, Result};
use crate::topology::{Layer, WallsRecord};

impl Layer {
    /// Finds the faces that touch across features, and hands `each` the measures of each feature with its
    /// parts. [`Store::link_walls`] also keeps what is found.
    ///
    /// Faces touch where they lie in one plane and face each other, or
    /// [within a tolerance](Self::with_tolerance). An invalid geometry is left out.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let report = town.shared_walls(|building| {
    ///     println!("{}: {:?} m² shared", building.id, building.shared_wall_area);
    ///     Ok::<_, topostore::Error>(())
    /// })?;
    /// assert_eq!(report.left_out.len(), 6); // The invalid houses.
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn shared_walls<E: From<Error>>(
        &self,
        each: impl FnMut(BuildingMeasures) -> Result<(), E>,
    ) -> Result<WallReport, E> {
        with_listener(self.budget, each, |each| find_walls(self, &mut |_| Ok(()), each))
    }
}

impl Store {
    /// Does what [`Layer::shared_walls`] does for the latest state of one of its layers, with that view's level
    /// of detail and tolerance, and keeps the [contacts](crate::Face::contacts) in place of any earlier ones.
    /// Faces that match as a whole are [joined](crate::Transaction::join) too. Later commits keep both true.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &ImportOptions::default())?;
    /// let town = store.read()?.layer("town")?.with_tolerance("0.05".parse().unwrap());
    /// let report = store.link_walls(&town, |building| {
    ///     println!("{}: {:?} m² shared", building.id, building.shared_wall_area);
    ///     Ok::<_, topostore::Error>(())
    /// })?;
    /// assert!(report.features > 0);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn link_walls<E: From<Error>>(
        &self,
        layer: &Layer,
        each: impl FnMut(BuildingMeasures) -> Result<(), E>,
    ) -> Result<WallReport, E> {
        with_listener(self.settings.budget, each, |each| self.store_walls(layer, each))
    }

    fn store_walls(&self, layer: &Layer, each: Listener<BuildingMeasures>) -> Result<WallReport> {
        let (lod, tolerance) = (layer.lod.clone(), layer.tolerance);
        let stored = self.change(|change| {
            // Read as the writer, so that this is what the transaction starts from.
            let latest = Layer { lod: lod.clone(), tolerance, ..self.read()?.layer(layer.name())? };
            change.edit(latest.pages.record.id, |editor| {
                editor.drop_all_contacts()?;
                let report = find_walls(&latest, &mut |contact| contact.store(editor), each)?;
                let (tolerance, heads) = (tolerance.unwrap_or_default(), latest.head_count());
                editor.record().walls = Some(WallsRecord { tolerance, lod, heads, rooms: None, mending: None });
                Ok(report)
            })
        });
        Ok(stored?.outcome)
    }
}
