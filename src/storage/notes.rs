//! Notes: the attributes that a program has put on cells, faces, half-edges and vertices.

use std::ops::Range;

use redb::{AccessGuard, ReadableTable};

use super::keys::{self, seal, unseal};
use super::snapshot::Source;
use super::{LayerId, LayerPages, LayerRecord, PageNumber, Writer};
use crate::error::Result;

#[derive(Clone, Copy)]
pub(crate) struct NoteKey {
    pub page: PageNumber,
    pub slot: u16,
    /// The kind of element that the slot is of.
    pub kind: u8,
}

impl NoteKey {
    fn in_layer(self, layer: LayerId) -> u128 {
        keys_of(layer).start | u128::from(self.page.0) << 32 | u128::from(self.kind) << 16 | u128::from(self.slot)
    }
}

pub(super) fn keys_of(layer: LayerId) -> Range<u128> {
    u128::from(layer.0) << 64..u128::from(layer.0 + 1) << 64
}

fn seed(key: u128) -> u64 {
    (key >> 64) as u64 ^ (key as u64).rotate_left(24)
}

type Row<'a> = (AccessGuard<'a, u128>, AccessGuard<'a, &'static [u8]>);

/// The key and the text of a row, if its checksum holds.
fn checked((key, value): Row) -> Option<(u128, String)> {
    let json = unseal(value.value(), seed(key.value()))?;
    Some((key.value(), String::from_utf8(json.to_vec()).ok()?))
}

/// Runs an expression on the table of notes, which has another type within a transaction.
macro_rules! with_notes {
    ($pages:expr, |$notes:ident| $read:expr) => {{
        let (view, changes) = (&$pages.view, $pages.changes()?);
        view.shared.shielded(|| match (&view.source, changes) {
            (Source::Committed { notes: $notes, .. }, _) => $read,
            (_, Some(changes)) => {
                let $notes = changes.transaction.open_table(keys::NOTES)?;
                $read
            }
            (_, None) => Ok(Default::default()),
        })
    }};
}

impl LayerPages {
    pub fn note(&self, key: NoteKey) -> Result<Option<String>> {
        if self.record.notes == 0 {
            return Ok(None);
        }
        // Both rows around the key are checked: a damaged key must not pass for an absent note.
        let key = key.in_layer(self.record.id);
        let around = with_notes!(self, |notes| {
            let before = notes.range(..key)?.next_back().transpose()?.map(checked);
            let after = notes.range(key..)?.next().transpose()?.map(checked);
            Ok([before, after])
        })?;
        match around {
            [Some(None), _] | [_, Some(None)] => Err(self.damaged("the checksum of an element's attributes is wrong")),
            [_, after] => Ok(after.flatten().filter(|(found, _)| *found == key).map(|(_, json)| json)),
        }
    }

    /// The keys of the notes on the elements of a page.
    pub fn notes_on(&self, page: PageNumber) -> Result<Vec<NoteKey>> {
        if self.record.notes == 0 {
            return Ok(Vec::new());
        }
        let first = NoteKey { page, slot: 0, kind: 0 }.in_layer(self.record.id);
        let key = |key: u128| NoteKey { page, slot: key as u16, kind: (key >> 16) as u8 };
        with_notes!(self, |notes| notes.range(first..first + (1 << 32))?.map(|row| Ok(key(row?.0.value()))).collect())
    }

    pub fn check_notes(&self) -> Result<()> {
        let sound = with_notes!(self, |notes| {
            let mut rows = notes.range(keys_of(self.record.id))?;
            rows.try_fold(0, |count, row| Ok(count + u64::from(checked(row?).is_some())))
        })?;
        match self.record.notes {
            expected if expected == sound => Ok(()),
            expected => Err(self.damaged(format!("the attributes of {sound} elements are readable, of {expected}"))),
        }
    }
}

impl Writer {
    /// Sets a note, or removes it.
    pub fn put_note(&mut self, layer: &mut LayerRecord, key: NoteKey, json: Option<&str>) -> Result<()> {
        if json.is_none() && layer.notes == 0 {
            return Ok(());
        }
        let (key, (shared, changes)) = (key.in_layer(layer.id), self.changes()?);
        let existed = shared.shielded(|| {
            let mut notes = changes.transaction.open_table(keys::NOTES)?;
            Ok(match json {
                Some(json) => notes.insert(key, &*seal(json.as_bytes(), seed(key)))?.is_some(),
                None => notes.remove(key)?.is_some(),
            })
        })?;
        layer.notes = (layer.notes + u64::from(json.is_some())).saturating_sub(existed.into());
        Ok(())
    }
}
