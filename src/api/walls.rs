//! Keeping the shared walls of a layer in the store.

use super::Store;
use crate::analysis::relate::{BuildingMeasures, WallReport, find_walls};
use crate::error::{Error, Result};
use crate::storage::WallsRecord;
use crate::topology::Layer;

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
        let (lod, tolerance, mut stopped) = (layer.lod.clone(), layer.tolerance, None);
        let outcome = self.change(|change| {
            // Read as the writer, so that this is what the transaction starts from.
            let latest = Layer { lod: lod.clone(), tolerance, ..self.read()?.layer(layer.name())? };
            change.edit(latest.pages.record.id, |editor| {
                editor.drop_all_contacts()?;
                let report =
                    find_walls(&latest, |faces, area, is_whole| editor.add_contact(faces, area, is_whole), each);
                let (tolerance, heads) = (tolerance.unwrap_or_default(), latest.pages.record.heads);
                editor.record().walls = Some(WallsRecord { tolerance, lod, heads, rooms: None, mending: None });
                report.map_err(|cause| {
                    stopped = Some(cause);
                    Error::argument("the search for walls has stopped")
                })
            })
        });
        stopped.map_or_else(|| Ok(outcome?.0), Err)
    }
}
