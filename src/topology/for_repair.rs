//! What a repair reads of a layer's record and indexes.

use super::{Feature, Layer};
use crate::error::Result;

impl Layer {
    /// Whether a repair has made it a partition of space, at the level of detail of this view.
    pub(crate) fn is_repaired_partition(&self) -> bool {
        self.pages.record.partition.as_ref().is_some_and(|partition| partition.lod == self.lod)
    }

    /// The features that are no part of another.
    pub(crate) fn family_roots(&self) -> impl Iterator<Item = Result<Feature<'_>>> {
        self.features().filter(|feature| feature.as_ref().map_or(true, |feature| feature.head.parent_distance == 0))
    }

    /// The numbers of the features and parts whose boxes meet a box, as seen from above.
    pub(crate) fn numbers_meeting(&self, low: [f64; 3], high: [f64; 3]) -> Result<Vec<u32>> {
        let entries = self.pages.search([low[0], low[1], high[0], high[1]]);
        entries
            .filter_map(|entry| entry.map(|entry| entry.is_whole_feature.then_some(entry.feature)).transpose())
            .collect()
    }
}
