//! Notes: the attributes that a program has put on cells, faces, half-edges and vertices.

use std::ops::Range;

use super::rows::{Row, RowTable};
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

impl LayerPages {
    pub fn note(&self, key: NoteKey) -> Result<Option<String>> {
        if self.record.notes == 0 {
            return Ok(None);
        }
        let json = self.row(RowTable::Notes, key.in_layer(self.record.id))?.map(String::from_utf8).transpose();
        json.map_err(|_| self.damaged("the attributes of an element are not UTF-8"))
    }

    /// The keys of the notes on the elements of a page.
    pub fn notes_on(&self, page: PageNumber) -> Result<Vec<NoteKey>> {
        if self.record.notes == 0 {
            return Ok(Vec::new());
        }
        let first = NoteKey { page, slot: 0, kind: 0 }.in_layer(self.record.id);
        let key_of = |Row { key, .. }: Row<u128>| NoteKey { page, slot: key as u16, kind: (key >> 16) as u8 };
        self.rows(RowTable::Notes, first..first + (1 << 32)).map(|row| row.map(key_of)).collect()
    }

    /// It may read all notes.
    pub fn has_note(&self, is_wanted: impl Fn(u8) -> bool) -> bool {
        let mut rows = self.rows(RowTable::Notes, keys_of(self.record.id));
        self.record.notes > 0 && rows.any(|row| row.is_ok_and(|row| is_wanted((row.key >> 16) as u8)))
    }

    pub fn check_notes(&self) -> Result<()> {
        let found: u64 =
            self.rows(RowTable::Notes, keys_of(self.record.id)).map(|row| row.map(|_| 1)).sum::<Result<_>>()?;
        match self.record.notes {
            expected if expected == found => Ok(()),
            expected => Err(self.damaged(format!("the attributes of {found} elements are readable, of {expected}"))),
        }
    }
}

impl Writer {
    /// Sets a note, or removes it.
    pub fn put_note(&mut self, layer: &mut LayerRecord, key: NoteKey, json: Option<&str>) -> Result<()> {
        if json.is_none() && layer.notes == 0 {
            return Ok(());
        }
        let existed = self.put_row(RowTable::Notes, key.in_layer(layer.id), json.map(str::as_bytes))?;
        layer.notes = (layer.notes + u64::from(json.is_some())).saturating_sub(existed.into());
        Ok(())
    }
}
