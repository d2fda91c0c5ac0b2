//! The two tables of small values: the notes on elements, and what is derived from a layer and mended in place.

use std::ops::Range;

use redb::{ReadableTable, TableDefinition};

use super::keys::{self, seal, unseal};
use super::snapshot::Source;
use super::{LayerId, LayerPages, Writer};
use crate::error::Result;

const ROWS_PER_READ: usize = 256;

#[derive(Clone, Copy)]
pub(super) enum RowTable {
    Notes,
    Derived,
}

impl RowTable {
    fn definition(self) -> TableDefinition<'static, u128, &'static [u8]> {
        match self {
            Self::Notes => keys::NOTES,
            Self::Derived => keys::DERIVED,
        }
    }
}

pub(crate) struct Row<K> {
    pub key: K,
    pub payload: Vec<u8>,
}

fn seed(key: u128) -> u64 {
    (key >> 64) as u64 ^ (key as u64).rotate_left(24)
}

/// The first rows of a range, or `None` for damage. The rows on both sides of the range are checked too, so that a
/// damaged key does not pass for an absent one.
fn read_rows(
    table: &impl ReadableTable<u128, &'static [u8]>,
    keys: Range<u128>,
    most: usize,
) -> Result<Option<Vec<Row<u128>>>, redb::Error> {
    let before = table.range(..keys.start)?.next_back();
    let mut rows = Vec::new();
    for found in before.into_iter().chain(table.range(keys.start..)?) {
        let (key, value) = found?;
        let key = key.value();
        let Some(payload) = unseal(value.value(), seed(key)) else { return Ok(None) };
        rows.extend(keys.contains(&key).then(|| Row { key, payload: payload.into() }));
        if key >= keys.end || rows.len() == most {
            break;
        }
    }
    Ok(Some(rows))
}

impl LayerPages {
    fn first_rows(&self, table: RowTable, keys: Range<u128>, most: usize) -> Result<Vec<Row<u128>>> {
        let changes = self.changes()?;
        let rows = self.view.shared.shielded(|| match (&self.view.source, table, changes) {
            (Source::Committed { notes: rows, .. }, RowTable::Notes, _)
            | (Source::Committed { derived: Some(rows), .. }, RowTable::Derived, _) => read_rows(rows, keys, most),
            (.., Some(changes)) => read_rows(&changes.transaction.open_table(table.definition())?, keys, most),
            // The catalog says when to look here, so the table should exist.
            _ => Ok(None),
        })?;
        rows.ok_or_else(|| match table {
            RowTable::Notes => self.damaged("the checksum of an element's attributes is wrong"),
            RowTable::Derived => self.damaged("the checksum of a stored result is wrong"),
        })
    }

    pub(super) fn row(&self, table: RowTable, key: u128) -> Result<Option<Vec<u8>>> {
        Ok(self.first_rows(table, key..key + 1, 1)?.pop().map(|row| row.payload))
    }

    /// It reads some at a time, so the caller may use the store between two steps.
    pub(super) fn rows(&self, table: RowTable, mut keys: Range<u128>) -> impl Iterator<Item = Result<Row<u128>>> {
        let mut batch = Vec::new().into_iter();
        std::iter::from_fn(move || {
            if batch.len() == 0 && !keys.is_empty() {
                let read = self.first_rows(table, keys.clone(), ROWS_PER_READ);
                let last = read.as_ref().ok().and_then(|rows| rows.get(ROWS_PER_READ - 1));
                keys.start = last.map_or(keys.end, |row| row.key + 1);
                batch = match read {
                    Ok(rows) => rows.into_iter(),
                    Err(error) => return Some(Err(error)),
                };
            }
            batch.next().map(Ok)
        })
    }
}

impl Writer {
    /// Sets a row or removes it, and returns whether there was one.
    pub(super) fn put_row(&mut self, table: RowTable, key: u128, payload: Option<&[u8]>) -> Result<bool> {
        let (shared, changes) = self.changes()?;
        shared.shielded(|| {
            let mut rows = changes.transaction.open_table(table.definition())?;
            Ok(match payload {
                Some(payload) => rows.insert(key, &*seal(payload, seed(key)))?.is_some(),
                None => rows.remove(key)?.is_some(),
            })
        })
    }

    pub(super) fn remove_rows(&mut self, table: RowTable, keys: Range<u128>) -> Result<()> {
        let (shared, changes) = self.changes()?;
        shared.shielded(|| Ok(changes.transaction.open_table(table.definition())?.retain_in(keys, |_, _| false)?))
    }
}

/// A kind of derived rows. Each has two numbers as its key.
#[derive(Clone, Copy)]
pub(crate) enum Derived {
    /// The verdicts of a feature page, in one of the layer's [sets](super::VerdictSet).
    Verdicts { set: u8 },
    /// What is known of a large valid geometry, by its feature and its index.
    Outline,
    /// Of a mended decomposition: what a changed feature is on its own.
    Profile,
    /// How two features relate, of which one has changed.
    Relation,
    /// A label that is past the end of the list.
    Label,
    /// The marks of an added half-edge, by page and slot.
    Marks,
}

impl Derived {
    fn key(self, layer: LayerId, [first, second]: [u32; 2]) -> u128 {
        let kind: u32 = match self {
            Self::Profile => 1,
            Self::Relation => 2,
            Self::Label => 3,
            Self::Marks => 4,
            Self::Outline => 5,
            Self::Verdicts { set } => 256 + u32::from(set),
        };
        [layer.0, kind, first, second].into_iter().fold(0, |key, word| key << 32 | u128::from(word))
    }

    fn keys(self, layer: LayerId, firsts: Range<u32>) -> Range<u128> {
        self.key(layer, [firsts.start, 0])..self.key(layer, [firsts.end, 0])
    }
}

pub(super) fn derived_keys_of(layer: LayerId) -> Range<u128> {
    u128::from(layer.0) << 96..u128::from(layer.0 + 1) << 96
}

impl LayerPages {
    pub fn derived(&self, kind: Derived, key: [u32; 2]) -> Result<Option<Vec<u8>>> {
        self.row(RowTable::Derived, kind.key(self.record.id, key))
    }

    /// The rows whose first number is in a range, ascending.
    pub fn derived_rows(&self, kind: Derived, firsts: Range<u32>) -> impl Iterator<Item = Result<Row<[u32; 2]>>> {
        let numbered = |Row { key, payload }: Row<u128>| Row { key: [(key >> 32) as u32, key as u32], payload };
        self.rows(RowTable::Derived, kind.keys(self.record.id, firsts)).map(move |row| row.map(numbered))
    }

    /// Verifies the checksums of its derived rows.
    pub fn check_derived(&self) -> Result<()> {
        if self.record.verdicts.is_empty() && self.record.outline_rules.is_none() && !self.record.is_mended {
            return Ok(());
        }
        self.rows(RowTable::Derived, derived_keys_of(self.record.id)).try_for_each(|row| row.map(drop))
    }
}

impl Writer {
    pub fn put_derived(&mut self, layer: LayerId, kind: Derived, key: [u32; 2], payload: Option<&[u8]>) -> Result<()> {
        self.put_row(RowTable::Derived, kind.key(layer, key), payload).map(drop)
    }

    /// Removes the rows whose first number is in a range.
    pub fn clear_derived(&mut self, layer: LayerId, kind: Derived, firsts: Range<u32>) -> Result<()> {
        self.remove_rows(RowTable::Derived, kind.keys(layer, firsts))
    }
}
