//! Reading a store.

use std::fmt;
use std::sync::Arc;

use crate::error::Result;
use crate::model::Reporter;
use crate::scratch::Budget;
use crate::storage::{LayerPages, View};
use crate::topology::Layer;

/// A store as of one commit. Later commits do not change it or the layers taken from it.
#[derive(Clone)]
pub struct Snapshot {
    pub(super) view: Arc<View>,
    pub(super) is_exact: bool,
    pub(super) budget: Budget,
    pub(super) reporter: Reporter,
}

impl Snapshot {
    /// The layer of this name.
    pub fn layer(&self, name: &str) -> Result<Layer> {
        Ok(self.layer_of(self.view.layer(name)?))
    }

    /// All layers, oldest first.
    pub fn layers(&self) -> impl Iterator<Item = Layer> {
        self.view.catalog.layers.iter().map(|record| self.layer_of(self.view.pages_of(record.clone())))
    }

    fn layer_of(&self, pages: LayerPages) -> Layer {
        Layer {
            decomposition_pages: pages.decomposition(),
            pages,
            is_exact: self.is_exact,
            budget: self.budget,
            reporter: self.reporter.clone(),
        }
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.layers()).finish()
    }
}
