//! What each column is, as its header, the `.csvt` and all its cells say, and what a cell of it becomes.

use serde_json::Value;

use super::layout::is_missing;
use crate::exact::Decimal;
use crate::formats::json::is_json_number;
use crate::model::{Field, FieldType};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Geometry,
    Id,
    Attribute,
    /// It has no name and no value, as behind a separator at the end of each row.
    Blank,
}

pub(super) struct Column {
    /// It has a type only if the `.csvt` gives one.
    pub field: Field,
    pub role: Role,
    /// Whether every cell that is not empty starts with a space, which then belongs to the separator.
    pub is_spaced: bool,
    has_number: bool,
    /// Whether a cell is no number, so that a code like 01 keeps its column text.
    has_text: bool,
    has_quoted_number: bool,
    /// Whether a quoted number ends like 12.10, which as a number would be the same as 12.1.
    has_telling_zero: bool,
}

impl Column {
    pub fn new(field: Field, role: Role, is_spaced: bool) -> Self {
        Self {
            field,
            role,
            is_spaced,
            has_number: false,
            has_text: false,
            has_quoted_number: false,
            has_telling_zero: false,
        }
    }

    pub fn may_be_numeric(&self) -> bool {
        !self.has_text
    }

    /// `number` is the cell without spaces, and with a point for a decimal comma.
    pub fn take_in(&mut self, number: &[u8], is_quoted: bool) {
        if is_json_number(number) {
            self.has_number = true;
            self.has_quoted_number |= is_quoted;
            let decimals = number.rsplit(|byte| *byte == b'.').next().filter(|decimals| decimals.len() < number.len());
            self.has_telling_zero |=
                is_quoted && decimals.is_some_and(|digits| digits.len() > 1 && digits.ends_with(b"0"));
        } else {
            self.has_text |= !is_missing(number) && !number.eq_ignore_ascii_case(b"nan");
        }
    }

    /// Quotes make text of a number, unless the writer has put them around everything.
    pub fn settle(&mut self, is_all_quoted: bool) {
        self.has_text |= if is_all_quoted { self.has_telling_zero } else { self.has_quoted_number };
    }

    pub fn is_numeric(&self) -> bool {
        self.field.kind.map_or(self.has_number && !self.has_text, FieldType::is_number)
    }

    /// The JSON of a cell. One that its declared type cannot hold stays text.
    pub fn json(&self, text: &str, number: &str) -> String {
        let is_text = self.field.kind.map_or(!self.is_numeric(), |kind| kind == FieldType::Text);
        let is_word = |words: [&str; 4]| words.iter().any(|word| word.eq_ignore_ascii_case(number));
        match self.field.kind {
            _ if text.is_empty()
                || !is_text && (is_missing(number.as_bytes()) || number.eq_ignore_ascii_case("nan")) =>
            {
                "null".into()
            }
            _ if self.is_numeric() && is_json_number(number.as_bytes()) => number.into(),
            _ if self.is_numeric()
                && let Ok(value) = number.parse::<Decimal>() =>
            {
                value.to_string()
            }
            Some(FieldType::Boolean) if is_word(["1", "true", "t", "yes"]) => "true".into(),
            Some(FieldType::Boolean) if is_word(["0", "false", "f", "no"]) => "false".into(),
            // GDAL writes 2024/01/31 12:00:00.
            Some(FieldType::Date | FieldType::DateTime) if text.trim().as_bytes().get(4) == Some(&b'/') => {
                Value::from(text.trim().replace('/', "-").replacen(' ', "T", 1)).to_string()
            }
            Some(FieldType::Json) if text.starts_with(['[', '{']) && serde_json::from_str::<Value>(text).is_ok() => {
                text.replace(['\n', '\r'], "")
            }
            _ => Value::from(text).to_string(),
        }
    }
}

/// Fills `quoted` with whether each cell of a row's own text starts with a quote.
pub(super) fn find_quoted(mut text: &[u8], separator: u8, quoted: &mut Vec<bool>) {
    quoted.clear();
    text = &text[text.iter().take_while(|byte| b"\r\n".contains(byte)).count()..];
    loop {
        quoted.push(text.starts_with(b"\""));
        while let Some(inside) = text.strip_prefix(b"\"") {
            text = memchr::memchr(b'"', inside).map_or(&[], |end| &inside[end + 1..]);
        }
        match memchr::memchr(separator, text) {
            Some(end) => text = &text[end + 1..],
            None => return,
        }
    }
}
