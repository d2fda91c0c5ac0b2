//! Linking the rooms of a layer, and finding routes through them.

use super::{Store, Transaction};
use crate::analysis::route::{RoomOptions, RoomReport, RouteOptions, Router, link_rooms};
use crate::error::{Error, Result};
use crate::topology::Layer;

impl Store {
    /// Makes the dual graph of a layer's rooms, as [contacts](crate::Face::contacts) in place of any that it has. An
    /// import does so by itself if any object is a room by its type; otherwise each solid is taken for one.
    /// Later commits mend the links around what they change.
    ///
    /// ```
    /// # use topostore::{RoomOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// let report = store.link_rooms("office", &RoomOptions::default())?;
    /// assert_eq!(report.rooms, 12);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn link_rooms(&self, layer: &str, options: &RoomOptions) -> Result<RoomReport> {
        Ok(self.change(|change| change.link_rooms(layer, options))?.outcome)
    }
}

impl Transaction {
    /// Does what [`Store::link_rooms`] does. If the transaction is dropped, routes can be found without a trace.
    ///
    /// ```
    /// # use topostore::{Place, RoomOptions, RouteOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// let mut change = store.write()?;
    /// change.link_rooms("office", &RoomOptions::default().thickest_wall(1.into()))?;
    /// let mut router = change.layer("office")?.router(&RouteOptions::default())?;
    /// assert!(router.route("Office 1.3", Place::Outside)?.is_ok());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn link_rooms(&mut self, layer: &str, options: &RoomOptions) -> Result<RoomReport> {
        let record = self.writer.catalog.require(layer)?;
        if record.counts.geometries_3d + record.counts.spaces == 0 {
            return Err(Error::argument(format!("layer {layer:?} has no rooms and no solids")));
        }
        self.edit(record.id, |editor| link_rooms(editor, options))
    }
}

impl Layer {
    /// A router on its [linked](Store::link_rooms) rooms. An import links those that are rooms by type.
    ///
    /// ```
    /// # use topostore::{Place, RouteOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let office = store.read()?.layer("office")?;
    /// let mut router = office.router(&RouteOptions::default().step_free(true))?;
    /// let route = router.route("Office 1.3", Place::Outside)?.unwrap();
    /// assert!(route.spaces.iter().any(|room| room == "lift-1"));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn router(&self, options: &RouteOptions) -> Result<Router<'_>> {
        Router::new(self, options)
    }
}
