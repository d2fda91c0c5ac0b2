//! Changing a store.

use std::fmt;

use super::Snapshot;
use crate::error::{ErrorKind, Result};
use crate::model::Attributes;
use crate::storage::Writer;
use crate::topology::ElementId;

/// Changes that reach the file together at [`commit`](Self::commit), or not at all.
///
/// ```
/// # use topostore::{Attributes, ImportOptions, Store};
/// # let store = Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &ImportOptions::default())?;
/// let town = store.read()?.layer("town")?;
/// let house = town.feature("terrace-1")?.cells().next().unwrap()?.id();
///
/// let mut change = store.write()?;
/// change.set_attributes(house, &Attributes::new(&serde_json::json!({"number": 12}))?)?;
/// change.commit()?;
///
/// let town = store.read()?.layer("town")?;
/// assert_eq!(town.cell(house)?.attributes()?.get("number")?, Some(12));
/// # Ok::<(), topostore::Error>(())
/// ```
#[must_use = "a transaction that is dropped changes nothing"]
pub struct Transaction {
    pub(super) writer: Writer,
    pub(super) before: Snapshot,
}

impl Transaction {
    /// Replaces the attributes of a cell, a face, a half-edge or a vertex. They stay in the store;
    /// no file format that is exported has a place for them.
    pub fn set_attributes(&mut self, element: impl Into<ElementId>, attributes: &Attributes) -> Result<()> {
        let element = element.into();
        let layer = self.before.layers().find(|layer| layer.pages.record.id == element.layer());
        let layer = layer.ok_or_else(|| ErrorKind::NoSuchElement("the id is of a layer that is gone".into()))?;
        let json = (!attributes.is_empty()).then(|| attributes.as_json());
        self.writer.put_note(element.layer(), layer.resolve(element)?.note_key(), json)
    }

    /// Makes the changes durable, and visible to new snapshots.
    pub fn commit(self) -> Result<()> {
        drop(self.before);
        self.writer.commit()
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").finish_non_exhaustive()
    }
}
