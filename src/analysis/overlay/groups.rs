//! The groups of features that a dissolve merges.

use xxhash_rust::xxh3::xxh3_128;

use crate::error::Result;
use crate::spill::{Column, Sorter};
use crate::topology::{Feature, FeatureNumber, Layer};

/// A group's number is the place of its first feature in `features`.
pub(crate) struct Groups {
    /// For each feature, its group.
    of_feature: Column<u32>,
    /// The features, group after group.
    features: Column<u32>,
}

impl Groups {
    /// Groups the features with equal keys. Sorting them by a 128-bit hash keeps the keys themselves out of memory.
    pub fn new(layer: &Layer, key_of: &dyn Fn(&Feature) -> Result<String>) -> Result<Self> {
        let memory = layer.budget.per_large_column();
        let mut by_hash = Sorter::<[u64; 3]>::new(memory);
        for feature in layer.features() {
            let feature = feature?;
            let hash = xxh3_128(key_of(&feature)?.as_bytes());
            by_hash.push([(hash >> 64) as u64, hash as u64, feature.number().0.into()]);
        }
        let mut groups = Self { of_feature: Column::new(memory), features: Column::new(memory) };
        groups.of_feature.reset(layer.head_count() as usize, 0);
        let mut previous_hash = None;
        let mut group = 0;
        for (place, [hash @ .., feature]) in (0..).zip(by_hash.into_sorted()) {
            if previous_hash.replace(hash) != Some(hash) {
                group = place;
            }
            groups.of_feature.set(feature as usize, group);
            groups.features.push(feature as u32);
        }
        Ok(groups)
    }

    #[inline]
    pub(super) fn of(&self, feature: u32) -> u32 {
        self.of_feature.get(feature as usize)
    }

    pub fn first_of(&self, group: u32) -> FeatureNumber {
        FeatureNumber(self.features.get(group as usize))
    }

    pub fn features_of(&self, group: u32) -> impl Iterator<Item = FeatureNumber> {
        let from_first = self.features.range(group as usize..self.features.len());
        from_first.take_while(move |feature| self.of(*feature) == group).map(FeatureNumber)
    }
}
