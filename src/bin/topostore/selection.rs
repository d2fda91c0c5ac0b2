//! The features that `delete` and `set` change.

use std::path::PathBuf;

use topostore::{Feature, Layer, Rect};

use crate::export::{Condition, parse_condition};
use crate::session::{Failure, Session};
use crate::source::Source;

#[derive(clap::Args)]
pub struct SelectionArgs {
    /// The store
    store: PathBuf,
    /// The layer, if the store has several
    #[arg(long, value_name = "NAME")]
    pub layer: Option<String>,
    /// Those with this attribute, or of this `type`; repeat it for more conditions
    #[arg(long = "where", value_name = "KEY=VALUE", value_parser = parse_condition)]
    conditions: Vec<Condition>,
    /// Those whose own geometry has a box that meets this one; of those named by id, also through their parts
    #[arg(long, value_name = "X0,Y0,X1,Y1", allow_hyphen_values = true)]
    bbox: Option<Rect>,
}

impl SelectionArgs {
    pub fn open(&self, session: &Session) -> Result<Source, Failure> {
        Source::of_store(&self.store, session.options.open(&self.store)?, self.layer.as_deref())
    }

    pub fn has_filter(&self) -> bool {
        self.bbox.is_some() || !self.conditions.is_empty()
    }

    /// Shows `visit` the features and parts that pass the filters: of those with `ids`, or else of all.
    pub fn each(
        &self,
        layer: &Layer,
        ids: &[String],
        mut visit: impl FnMut(&Feature) -> topostore::Result<()>,
    ) -> topostore::Result<()> {
        let features: Box<dyn Iterator<Item = _>> = match self.bbox {
            _ if !ids.is_empty() => {
                Box::new(ids.iter().collect::<std::collections::BTreeSet<_>>().into_iter().map(|id| layer.feature(id)))
            }
            Some(area) => Box::new(layer.features_in(area)),
            None => Box::new(layer.features()),
        };
        for feature in features {
            let feature = feature?;
            let mut passes = true;
            if let Some(area) = self.bbox.filter(|_| !ids.is_empty()) {
                passes = feature.bounds()?.is_some_and(|bounds| bounds.footprint().intersects(&area));
            }
            for Condition { key, value } in &self.conditions {
                passes = passes && feature.has_attribute(key, value)?;
            }
            if passes {
                visit(&feature)?;
            }
        }
        Ok(())
    }
}
