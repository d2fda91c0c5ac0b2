//! GeoPackage: tables of features in an SQLite database.

mod catalog;
mod read;
mod write;

pub(super) use read::Reader;
pub(crate) use write::Writer;

use crate::model::FieldType;

const SIGNATURE: &[u8] = b"SQLite format 3\0";
/// Of a type with several names, the first is written.
const TYPE_NAMES: [(FieldType, &str); 14] = [
    (FieldType::Boolean, "BOOLEAN"),
    (FieldType::Int16, "SMALLINT"),
    (FieldType::Int16, "TINYINT"),
    (FieldType::Int32, "MEDIUMINT"),
    (FieldType::Int64, "INTEGER"),
    (FieldType::Int64, "INT"),
    (FieldType::Float32, "FLOAT"),
    (FieldType::Float64, "DOUBLE"),
    (FieldType::Float64, "REAL"),
    (FieldType::Text, "TEXT"),
    (FieldType::Json, "TEXT"),
    (FieldType::Date, "DATE"),
    (FieldType::DateTime, "DATETIME"),
    (FieldType::Blob, "BLOB"),
];

/// A name in SQL.
fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\"").replace('\0', ""))
}
