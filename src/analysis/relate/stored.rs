//! The relations between features as a stored decomposition has them.
//!
//! Each pair is there in both orders. Those that were first stored hold for as long as neither feature has changed; the pairs of
//! a changed feature lie apart from them.

use std::ops::Range;

use bytemuck::Zeroable;

use super::relations::{Profile, Row};
use crate::error::{Listener, Result};
use crate::spill::{Column, Keyed};
use crate::topology::decomposed::StoredPlane;

const ROWS_PER_READ: u64 = 512;

pub(super) struct StoredRelations<'a>(pub &'a StoredPlane);

impl StoredRelations<'_> {
    fn changed_profile(&self, feature: u32) -> Result<Option<Profile>> {
        Ok(self.0.changed_features(feature..feature + 1).next().transpose()?.map(|(_, byte)| Profile(byte)))
    }

    /// That of nothing for a feature that it does not know yet.
    pub fn profile(&self, feature: u32) -> Result<Profile> {
        match self.changed_profile(feature)? {
            Some(profile) => Ok(profile),
            None => Ok(Profile(self.0.first_profile(feature)?.unwrap_or_default())),
        }
    }

    /// The pairs of the changed features, and of others with those, whose first feature is among some.
    pub fn changed_rows(&self, features: Range<u32>) -> impl Iterator<Item = Result<Row>> {
        let damaged = |_| self.0.elements.damaged("a stored matrix is cut short");
        self.0.changed_pairs(features).map(move |bytes| bytemuck::try_pod_read_unaligned(&bytes?).map_err(damaged))
    }

    /// Hands `each` the pairs from one to another, both included, in order.
    pub fn each_row(&self, [from, to]: [[u32; 2]; 2], each: Listener<Row>) -> Result<()> {
        // For all pairs it pays to read the list of changed features once.
        let mut all_changed = (from[0] != to[0]).then(|| Column::<u32>::new(self.0.elements.budget.per_large_column()));
        if let Some(list) = &mut all_changed {
            self.0
                .changed_features(0..u32::MAX)
                .try_for_each(|changed| changed.map(|(feature, _)| list.push(feature)))?;
        }
        let has_changed = |feature: u32| match &all_changed {
            Some(list) => Ok(!list.is_empty() && list.has_key(feature, |listed| listed)),
            None => self.changed_profile(feature).map(|profile| profile.is_some()),
        };
        let is_wanted = |row: &Result<Row>| row.as_ref().map_or(true, |row| (from..=to).contains(&row.features()));
        let mut changed = self.changed_rows(from[0]..to[0].saturating_add(1)).filter(is_wanted).peekable();
        self.each_first_row([from, to], &mut |row| {
            while let Some(earlier) = changed.next_if(|next| next.as_ref().map_or(true, |next| next.key() < row.key()))
            {
                each(earlier?)?;
            }
            if has_changed(row.features()[0])? || has_changed(row.features()[1])? { Ok(()) } else { each(row) }
        })?;
        changed.try_for_each(|row| each(row?))
    }

    fn each_first_row(&self, [from, to]: [[u32; 2]; 2], each: Listener<Row>) -> Result<()> {
        let count = self.0.record.relations.pairs.len / size_of::<Row>() as u64;
        let read = |first: u64, rows: &mut [Row]| {
            self.0.read_pairs(first * size_of::<Row>() as u64, bytemuck::cast_slice_mut(rows))
        };
        // A binary search for the first row, and then reads that grow, since most ranges are short.
        let (mut low, mut high) = (0, if from == [0, 0] { 0 } else { count });
        let mut rows = vec![Row::zeroed()];
        while low < high {
            let middle = low.midpoint(high);
            read(middle, &mut rows)?;
            if rows[0].features() < from { low = middle + 1 } else { high = middle }
        }
        while low < count {
            rows.resize((4 * rows.len() as u64).min(ROWS_PER_READ).min(count - low) as usize, Row::zeroed());
            read(low, &mut rows)?;
            for row in &rows {
                if row.features() > to {
                    return Ok(());
                }
                each(*row)?;
            }
            low += rows.len() as u64;
        }
        Ok(())
    }
}
