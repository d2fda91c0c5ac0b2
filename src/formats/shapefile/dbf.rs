//! The attributes of a Shapefile. Numbers are text there, and keep their digits here.

use std::borrow::Cow;

use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::formats::TextEncoding;
use crate::formats::input::Input;
use crate::formats::window::Window;
use crate::model::{self, FieldType, Losses, Object};
use crate::spill::ByteSource;

pub(super) const BLOCK_BYTES: usize = 32;
/// The code pages that the header's language byte stands for.
const LANGUAGES: [(&[u8], u16); 24] = [
    (&[0x01, 0x09, 0x0b, 0x0d, 0x0f, 0x11, 0x15, 0x18, 0x19, 0x1b], 437),
    (&[0x02, 0x0a, 0x0e, 0x10, 0x12, 0x14, 0x16, 0x1a, 0x1d, 0x25, 0x37], 850),
    (&[0x03, 0x57, 0x58, 0x59], 1252),
    (&[0x04], 10000),
    (&[0x08, 0x17, 0x66], 865),
    (&[0x13, 0x7b], 932),
    (&[0x1c, 0x6c], 863),
    (&[0x1f, 0x22, 0x23, 0x40, 0x64, 0x87], 852),
    (&[0x24], 860),
    (&[0x26, 0x65], 866),
    (&[0x4d, 0x7a], 936),
    (&[0x4e, 0x79], 949),
    (&[0x4f, 0x78], 950),
    (&[0x50, 0x7c], 874),
    (&[0x67], 861),
    (&[0x6a, 0x86], 737),
    (&[0x6b, 0x88], 857),
    (&[0x7d], 1255),
    (&[0x7e], 1256),
    (&[0xc8], 1250),
    (&[0xc9], 1251),
    (&[0xca], 1254),
    (&[0xcb], 1253),
    (&[0xcc], 1257),
];

struct Field {
    name: String,
    kind: u8,
    len: usize,
    decimals: u8,
}

pub(super) struct Table {
    input: Input,
    pub count: usize,
    first_row: u64,
    row_bytes: usize,
    fields: Vec<Field>,
    /// What a `.cpg` or the user says; and what the header says, which is often left at a default.
    declared: Option<TextEncoding>,
    hinted: Option<TextEncoding>,
}

impl Table {
    pub fn open(input: Input, declared: Option<TextEncoding>) -> Result<Self> {
        let broken = || Error::input(&input.path, "its header is not that of a dBASE table");
        let mut window = Window::new(&input, 0..input.size());
        let header = window.take_exactly(BLOCK_BYTES)?.ok_or_else(broken)?;
        let number = |range: std::ops::Range<usize>| {
            header[range].iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte))
        };
        let (count, first_row, row_bytes) = (number(4..8), number(8..10), number(10..12));
        let hinted = LANGUAGES
            .iter()
            .find(|(languages, _)| languages.contains(&header[29]))
            .and_then(|(_, page)| TextEncoding::of_code_page(*page));
        let blocks =
            window.take_exactly(first_row.saturating_sub(BLOCK_BYTES))?.ok_or_else(broken)?.chunks_exact(BLOCK_BYTES);
        let blocks = Vec::from_iter(blocks.take_while(|block| block[0] != b'\r').map(<[u8]>::to_vec));
        if blocks.iter().map(|block| usize::from(block[16])).sum::<usize>() >= row_bytes {
            return Err(broken());
        }
        let mut table =
            Self { count, first_row: first_row as u64, row_bytes, fields: Vec::new(), declared, hinted, input };
        for block in blocks {
            let name = block[..11].split(|byte| *byte == 0).next().unwrap_or_default();
            let mut name = table.decode(name, &mut Losses::default()).trim_end().to_owned();
            // Cutting names to ten letters makes some of them equal.
            if table.fields.iter().any(|earlier| earlier.name == name) {
                name = format!("{name}_{}", table.fields.len() + 1);
            }
            table.fields.push(Field { name, kind: block[11], len: block[16].into(), decimals: block[17] });
        }
        Ok(table)
    }

    pub fn fields(&self) -> impl Iterator<Item = model::Field> {
        self.fields.iter().map(|field| {
            let kind = match (field.kind, field.decimals, field.len) {
                (b'N' | b'F', 0, ..10) => FieldType::Int32,
                (b'N' | b'F', 0, _) => FieldType::Int64,
                (b'N' | b'F', ..) => FieldType::Float64,
                (b'L', ..) => FieldType::Boolean,
                (b'D', ..) => FieldType::Date,
                _ => FieldType::Text,
            };
            model::Field { width: field.len as u16, decimals: field.decimals, ..model::Field::new(&field.name, kind) }
        })
    }

    pub fn rows(&self) -> Rows<'_> {
        Rows {
            table: self,
            window: Window::new(&self.input, self.first_row..self.input.size().max(self.first_row)),
            position: 0,
        }
    }

    /// Text in a legacy code page is next to never valid UTF-8, so what is valid is taken for that.
    fn decode<'a>(&self, bytes: &'a [u8], losses: &mut Losses) -> Cow<'a, str> {
        if let Some(text) = str::from_utf8(bytes).ok().filter(|_| self.declared.is_none()) {
            return text.into();
        }
        let known = self.declared.or(self.hinted);
        let (text, has_errors) = known.unwrap_or(TextEncoding::Web(encoding_rs::WINDOWS_1252)).decode(bytes);
        losses.count_many(
            "texts of an unknown encoding, read as windows-1252; name theirs with --encoding",
            known.is_none().into(),
        );
        losses
            .count_many("texts with bytes that their encoding does not have, which became \u{fffd}", has_errors.into());
        text
    }
}

pub(super) struct Rows<'a> {
    table: &'a Table,
    window: Window<'a>,
    position: usize,
}

impl Rows<'_> {
    /// Gives `object` the attributes of the next row. Returns false if that row is deleted.
    pub fn read(&mut self, object: &mut Object, losses: &mut Losses) -> Result<bool> {
        let table = self.table;
        self.position += 1;
        let row = self.window.take_exactly(table.row_bytes)?.filter(|_| self.position <= table.count);
        let row = row.ok_or_else(|| {
            Error::input(&table.input.path, format!("it ends before row {}, which has a shape", self.position))
        })?;
        let mut rest = &row[1..];
        for field in &table.fields {
            let cell = rest.split_off(..field.len).unwrap_or_default();
            let padding = cell.iter().rev().take_while(|byte| matches!(byte, 0 | b' ')).count();
            let text = table.decode(&cell[..cell.len() - padding], losses);
            let json = match (field.kind, text.trim()) {
                (_, "") | (b'L', "?") | (b'D', "00000000") => "null".into(),
                (b'N' | b'F', number) if number.starts_with('*') => "null".into(),
                (b'N' | b'F', number) if let Ok(value) = number.replace(',', ".").parse::<Decimal>() => {
                    // A field with decimals stays one of real numbers.
                    let digits = value.to_string();
                    if number.contains(['.', ',']) && !digits.contains(['.', 'e']) { digits + ".0" } else { digits }
                }
                (b'L', flag) => matches!(flag, "T" | "t" | "Y" | "y").to_string(),
                (b'D', date) if date.len() == 8 && date.bytes().all(|byte| byte.is_ascii_digit()) => {
                    format!("\"{}-{}-{}\"", &date[..4], &date[4..6], &date[6..])
                }
                _ => serde_json::Value::from(&*text).to_string(),
            };
            object.add_attribute(&field.name, json);
        }
        losses.count_many("rows that are marked as deleted, and left out", (row[0] == b'*').into());
        Ok(row[0] != b'*')
    }
}
