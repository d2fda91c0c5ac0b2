//! The verdicts that a store keeps: reading them, writing them, and dropping those that an edit outdates.
//!
//! There is a row for each feature page and each set of rules. What a verdict says is up to validation; here it is bytes.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::edit::Editor;
use super::{Feature, FeatureNumber, Geometry, Layer};
use crate::error::Result;
use crate::spill::{Column, MemoryBudget};
use crate::storage::feature_page::HEADS_PER_PAGE;
use crate::storage::{Derived, VerdictSet, Writer};

/// A further set takes the place of the oldest.
const MOST_SETS: usize = 4;
pub(crate) const VERDICTS_PER_ROW: u32 = HEADS_PER_PAGE;

/// A bit for each head of a feature page.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct VerdictMasks {
    /// The others say something only where this is set.
    pub known: u64,
    /// It has a verdict of its own.
    pub judged: u64,
    pub invalid: u64,
    pub judged_as_primitive: u64,
    /// Its verdict rests on features outside its family too, so any edit outdates it.
    pub dependent: u64,
}

#[derive(Default)]
pub(crate) struct VerdictRow {
    pub masks: VerdictMasks,
    pub details: Vec<u8>,
}

impl VerdictRow {
    fn parse(payload: &[u8]) -> Option<Self> {
        let (masks, details) = payload.split_at_checked(size_of::<VerdictMasks>())?;
        let words = bytemuck::pod_read_unaligned::<[u64; 5]>(masks).map(u64::from_le);
        Some(Self { masks: bytemuck::cast(words), details: details.into() })
    }

    fn to_bytes(&self) -> Vec<u8> {
        let words = bytemuck::cast::<_, [u64; 5]>(self.masks).map(u64::to_le);
        [bytemuck::bytes_of(&words), &self.details].concat()
    }
}

impl Layer {
    /// Those that it keeps for some feature pages under some rules, with an empty row for a page that has none.
    pub(crate) fn kept_verdicts(&self, rules: &str, pages: Range<u32>) -> Result<Vec<VerdictRow>> {
        let mut rows = Vec::from_iter(pages.clone().map(|_| VerdictRow::default()));
        let Some(set) = self.pages.record.verdicts.iter().find(|set| set.rules == rules) else { return Ok(rows) };
        for row in self.pages.derived_rows(Derived::Verdicts { set: set.number }, pages.clone()) {
            let row = row?;
            let mut kept =
                VerdictRow::parse(&row.payload).ok_or_else(|| self.damaged("a stored verdict is cut short"))?;
            kept.masks.known &= if set.is_current { u64::MAX } else { !kept.masks.dependent };
            rows[(row.key[0] - pages.start) as usize] = kept;
        }
        Ok(rows)
    }
}

impl Geometry<'_> {
    /// The outline that is kept for it, if it is known to be valid under some rules.
    pub(crate) fn kept_outline(&self, rules: &str) -> Result<Option<Vec<u8>>> {
        let pages = &self.feature().layer.pages;
        if pages.record.outline_rules.as_deref() != Some(rules) {
            return Ok(None);
        }
        pages.derived(Derived::Outline, [self.feature().number().0, self.index() as u32])
    }
}

/// The outline of a large geometry that has been found valid.
pub(crate) struct NewOutline {
    pub feature: FeatureNumber,
    pub geometry: usize,
    pub bytes: Vec<u8>,
}

/// What a run of validation has found, and the store does not have yet.
pub(crate) struct NewVerdicts {
    pub rules: String,
    pub outline_rules: String,
    /// The page of each row, and where it ends in `bytes`.
    rows: Column<[u64; 2]>,
    bytes: Column<u8>,
    pub outlines: Vec<NewOutline>,
}

impl NewVerdicts {
    pub fn new(rules: String, outline_rules: String, memory: MemoryBudget) -> Self {
        Self { rules, outline_rules, rows: Column::new(memory), bytes: Column::new(memory), outlines: Vec::new() }
    }

    pub fn add(&mut self, page: u32, row: &VerdictRow) {
        self.bytes.extend_from_slice(&row.to_bytes());
        self.rows.push([page.into(), self.bytes.len() as u64]);
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.outlines.is_empty()
    }

    /// Commits them, unless the store has changed since `layer` was read.
    pub fn keep(self, layer: &Layer, mut writer: Writer) -> Result<()> {
        if writer.catalog.content_commit() != layer.pages.content_commit() {
            return Ok(());
        }
        let mut record = writer.catalog.require(layer.name())?.clone();
        let number = match record.verdicts.iter().position(|set| set.rules == self.rules) {
            Some(place) => record.verdicts.remove(place).number,
            None => {
                let is_full = record.verdicts.len() >= MOST_SETS;
                let free = (0..).find(|number| record.verdicts.iter().all(|set| set.number != *number));
                let number = if is_full { record.verdicts.remove(0).number } else { free.unwrap_or_default() };
                // Rows may also be left from before a release that knew no verdicts has edited the store.
                writer.clear_derived(record.id, Derived::Verdicts { set: number }, 0..u32::MAX)?;
                number
            }
        };
        let (mut start, mut payload) = (0, Vec::new());
        for [page, end] in self.rows.iter() {
            self.bytes.copy_to(std::mem::replace(&mut start, end as usize)..end as usize, &mut payload);
            writer.put_derived(record.id, Derived::Verdicts { set: number }, [page as u32, 0], Some(&payload))?;
        }
        record.verdicts.push(VerdictSet { rules: self.rules, number, is_current: true });

        if !self.outlines.is_empty() && record.outline_rules.as_ref() != Some(&self.outline_rules) {
            writer.clear_derived(record.id, Derived::Outline, 0..u32::MAX)?;
            record.outline_rules = Some(self.outline_rules);
        }
        for NewOutline { feature, geometry, bytes } in self.outlines {
            writer.put_derived(record.id, Derived::Outline, [feature.0, geometry as u32], Some(&bytes))?;
        }
        writer.catalog.put(record);
        writer.commit_verdicts()
    }
}

impl Editor<'_> {
    /// Drops the verdicts that rest on an object's geometry or type: its own, and those of the objects above and below it.
    pub(super) fn outdate_verdicts(&mut self, number: FeatureNumber) -> Result<()> {
        let (pages, record) = (&self.layer.pages, &self.layer.pages.record);
        if record.outline_rules.is_some() {
            self.writer.clear_derived(record.id, Derived::Outline, number.0..number.0 + 1)?;
        }
        if record.verdicts.is_empty() {
            return Ok(());
        }
        let feature = self.layer.feature_at(number)?;
        let (mut ranges, mut above) = (vec![feature.subtree()], feature.parent()?);
        while let Some(ancestor) = above {
            ranges.push(ancestor.number().0..ancestor.number().0 + 1);
            above = Feature::parent(&ancestor)?;
        }
        for (range, set) in ranges.iter().flat_map(|range| record.verdicts.iter().map(move |set| (range, set))) {
            let kind = Derived::Verdicts { set: set.number };
            for page in range.start / HEADS_PER_PAGE..range.end.div_ceil(HEADS_PER_PAGE) {
                let Some(mut row) = pages.derived(kind, [page, 0])?.and_then(|bytes| VerdictRow::parse(&bytes)) else {
                    continue;
                };
                let heads = (0..HEADS_PER_PAGE).filter(|bit| range.contains(&(page * HEADS_PER_PAGE + bit)));
                let outdated = heads.fold(0, |mask, bit| mask | 1 << bit) & row.masks.known;
                if outdated != 0 {
                    row.masks.known &= !outdated;
                    self.writer.put_derived(record.id, kind, [page, 0], Some(&row.to_bytes()))?;
                }
            }
        }
        Ok(())
    }
}
