//! Linking the rooms of a layer, and finding routes through them.

use super::{Store, Transaction};
use crate::analysis::route::{RoomOptions, RoomReport, RouteOptions, Router, link_rooms};
use crate::error::{Error, Result};
use crate::topology::Layer;

impl Store {
    /// Makes the dual graph of a layer's rooms, as [contacts](crate::Face::contacts) in place of any that it has. An
    /// import does so by itself if any object is a room by its type; otherwise each solid is taken for one.
    /// Later commits mend the links around what they change.
    pub fn link_rooms(&self, layer: &str, options: &RoomOptions) -> Result<RoomReport> {
        Ok(self.change(|change| change.link_rooms(layer, options))?.outcome)
    }
}

impl Transaction {
    /// Does what [`Store::link_rooms`] does. If the transaction is dropped, routes can be found without a trace.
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
    pub fn router(&self, options: &RouteOptions) -> Result<Router<'_>> {
        Router::new(self, options)
    }
}
