//! The columns that a file declares, which its features' attributes alone would not give back.

use serde::{Deserialize, Serialize};

use crate::exact::Decimal;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Schema {
    pub fields: Vec<Field>,
    /// The names of a GeoPackage's primary key and of its column of geometry.
    pub key_name: Option<String>,
    pub geometry_name: Option<String>,
    /// The number in WKB of the type of all geometries, or 0.
    pub geometry_type: u8,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Field {
    pub name: String,
    /// `None` leaves it to the values.
    pub kind: Option<FieldType>,
    /// The most characters, or 0; and of a number, how many of them are decimals.
    pub width: u16,
    pub decimals: u8,
    /// Its values are the features' ids, and no attribute.
    pub is_id: bool,
    /// It is left out of a table in which no feature has it.
    pub is_optional: bool,
}

/// In attributes, a date is text as in ISO 8601, and a blob is hexadecimal text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum FieldType {
    Boolean,
    Int16,
    Int32,
    Int64,
    Float32,
    Float64,
    Text,
    /// Arrays and objects.
    Json,
    Date,
    DateTime,
    Blob,
}

impl Field {
    pub fn new(name: impl Into<String>, kind: FieldType) -> Self {
        Self { name: name.into(), kind: Some(kind), ..Self::default() }
    }
}

impl Schema {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Takes in that of a later file of the same layer.
    pub fn absorb(&mut self, later: Self) {
        if self.is_empty() {
            *self = later;
            return;
        }
        if self.geometry_type != later.geometry_type {
            self.geometry_type = 0;
        }
        for field in later.fields {
            let is_same = |known: &&mut Field| known.is_id == field.is_id && (known.is_id || known.name == field.name);
            let Some(known) = self.fields.iter_mut().find(is_same) else {
                self.fields.push(field);
                continue;
            };
            known.kind = FieldType::common(known.kind, field.kind);
            known.width = if field.width == 0 || known.width == 0 { 0 } else { known.width.max(field.width) };
            known.decimals = known.decimals.max(field.decimals);
            known.is_optional &= field.is_optional;
        }
    }
}

impl FieldType {
    /// The type that a JSON value has by itself. `null` has none.
    pub fn of(json: &str) -> Option<Self> {
        let fits_a_double = |number: Decimal| Decimal::try_from(number.to_f64()) == Ok(number);
        Some(match json.as_bytes().first()? {
            b'n' => return None,
            b't' | b'f' => Self::Boolean,
            b'"' => Self::Text,
            b'[' | b'{' => Self::Json,
            _ if json.parse::<i64>().is_ok() => Self::Int64,
            // A whole number that a double would change goes as its digits.
            _ if json.contains('.') || json.parse().is_ok_and(fits_a_double) => Self::Float64,
            _ => Self::Text,
        })
    }

    /// Whether a column of this type can hold a JSON value as it is.
    pub fn holds(self, json: &str) -> bool {
        let text = json.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map(str::as_bytes);
        let is_date = |text: &[u8]| {
            let is_in_place =
                |(at, byte): (usize, &u8)| if at == 4 || at == 7 { *byte == b'-' } else { byte.is_ascii_digit() };
            text.len() == 10 && text.iter().enumerate().all(is_in_place)
        };
        match self {
            Self::Text => true,
            Self::Int16 => json.parse::<i16>().is_ok(),
            Self::Int32 => json.parse::<i32>().is_ok(),
            Self::Float32 => json.parse::<f32>().is_ok_and(|short| short.to_string().parse::<f64>() == json.parse()),
            Self::Date => text.is_some_and(is_date),
            Self::DateTime => text.is_some_and(|text| text.get(..10).is_some_and(is_date)),
            Self::Blob => text.is_some_and(|text| text.len() % 2 == 0 && text.iter().all(u8::is_ascii_hexdigit)),
            _ => Self::common(Some(self), Self::of(json)) == Some(self),
        }
    }

    pub fn is_integer(self) -> bool {
        matches!(self, Self::Int16 | Self::Int32 | Self::Int64)
    }

    pub fn is_number(self) -> bool {
        self.is_integer() || matches!(self, Self::Float32 | Self::Float64)
    }

    /// A type that holds the values of both.
    pub fn common(a: Option<Self>, b: Option<Self>) -> Option<Self> {
        let (Some(a), Some(b)) = (a, b) else { return a.or(b) };
        Some(match (a, b) {
            _ if a == b => a,
            _ if a.is_integer() && b.is_integer() => Self::Int64,
            _ if a.is_number() && b.is_number() => Self::Float64,
            _ => Self::Text,
        })
    }
}
