//! GeoPackage: a table of features in an SQLite database.

mod read;
mod write;

pub(super) use read::Reader;
pub(super) use write::Writer;

/// A name in SQL.
fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\"").replace('\0', ""))
}
