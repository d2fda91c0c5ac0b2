//! Reading a store.

use std::fmt;
use std::sync::Arc;

use crate::error::Result;
use crate::storage::View;
use crate::topology::{Layer, Settings};

/// A store as of one commit. Later commits do not change it or the layers taken from it.
#[derive(Clone)]
pub struct Snapshot {
    pub(super) view: Arc<View>,
    pub(super) settings: Settings,
}

impl Snapshot {
    /// The layer of this name.
    pub fn layer(&self, name: &str) -> Result<Layer> {
        Ok(self.settings.layer(self.view.pages_of(self.view.catalog.require(name)?.clone())))
    }

    /// All layers, oldest first.
    pub fn layers(&self) -> impl Iterator<Item = Layer> {
        self.view.catalog.layers.iter().map(|record| self.settings.layer(self.view.pages_of(record.clone())))
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.layers()).finish()
    }
}
