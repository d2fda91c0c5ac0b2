//! The types of the columns, as GDAL keeps them in a `.csvt` beside the file.

use crate::model::{Field, FieldType};

const NAMES: [(FieldType, &str); 11] = [
    (FieldType::Boolean, "Integer(Boolean)"),
    (FieldType::Int16, "Integer(Int16)"),
    (FieldType::Int32, "Integer"),
    (FieldType::Int64, "Integer64"),
    (FieldType::Float32, "Real(Float32)"),
    (FieldType::Float64, "Real"),
    (FieldType::Text, "String"),
    (FieldType::Json, "String(JSON)"),
    (FieldType::Date, "Date"),
    (FieldType::DateTime, "DateTime"),
    (FieldType::Blob, "Binary"),
];

/// What a `.csvt` says of a column.
#[derive(Clone)]
pub(super) enum Declared {
    /// The field has no name yet.
    Attribute(Field),
    Wkt,
    X,
    Y,
}

/// Types such as `Time` and lists, which we have no own type for, are text.
pub(super) fn parse(text: &str) -> Vec<Declared> {
    let line = text.lines().next().unwrap_or_default();
    let entries = line.split([',', ';', '\t']).map(|entry| entry.trim().trim_matches('"').to_ascii_lowercase());
    let named = |name: &str| NAMES.iter().find(|(_, known)| known.eq_ignore_ascii_case(name)).map(|(kind, _)| *kind);
    let declared = |entry: String| match entry.as_str() {
        "wkt" => Declared::Wkt,
        "coordx" | "point(x)" => Declared::X,
        "coordy" | "point(y)" => Declared::Y,
        _ => {
            let (name, size) = entry.trim_end_matches(')').split_once('(').unwrap_or((&entry, ""));
            let (width, decimals) = size.split_once('.').unwrap_or((size, ""));
            let field = Field::new("", named(&entry).or(named(name.trim())).unwrap_or(FieldType::Text));
            Declared::Attribute(Field {
                width: width.parse().unwrap_or(0),
                decimals: decimals.parse().unwrap_or(0),
                ..field
            })
        }
    };
    entries.map(declared).collect()
}

pub(super) fn name_of(kind: FieldType) -> &'static str {
    NAMES.iter().find(|(known, _)| *known == kind).map_or("String", |(_, name)| name)
}
