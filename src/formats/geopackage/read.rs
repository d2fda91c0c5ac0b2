//! Reading one table of features.

use std::path::PathBuf;

use parking_lot::Mutex;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, OptionalExtension};
use serde_json::Value;
use tempfile::NamedTempFile;

use super::quoted;
use crate::error::{Error, Result};
use crate::formats::input::Input;
use crate::formats::table::hexadecimal;
use crate::formats::wkt::read_wkb;
use crate::formats::{Document, ReadOptions, Sketch, Workspace};
use crate::model::{Format, IdSource, Object, Sink, SourceHeader};

pub(in crate::formats) struct Reader {
    path: PathBuf,
    connection: Mutex<Connection>,
    /// SQLite opens files by name, so what came through a pipe or was packed lies here.
    _copy: Option<NamedTempFile>,
    header: SourceHeader,
    table: String,
    columns: Vec<(String, Role)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Id,
    Geometry,
    Boolean,
    Other,
}

impl Reader {
    pub fn open(input: Input, options: &ReadOptions) -> Result<Self> {
        let path = input.path.clone();
        let failed =
            |cause: rusqlite::Error| Error::input(&path, format!("it is not readable as a GeoPackage: {cause}"));
        let copy = |()| {
            let mut copy = crate::scratch::named_temporary_file()?;
            std::io::copy(&mut input.stream(), &mut copy).map(|_| copy)
        };
        let copy = input.is_copy.then_some(()).map(copy).transpose().map_err(|cause| Error::io(&path, cause))?;
        let connection = Connection::open_with_flags(
            copy.as_ref().map_or(&*path, NamedTempFile::path),
            OpenFlags::SQLITE_OPEN_READ_ONLY,
        )
        .map_err(failed)?;
        let list = || -> rusqlite::Result<Vec<(String, String, i64)>> {
            connection
                .prepare("SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns ORDER BY 1")?
                .query_map([], |row| row.try_into())?
                .collect()
        };
        let mut tables = list().map_err(failed)?;
        let (table, geometry, system) = tables.swap_remove(options.choose(
            &path,
            "table",
            &Vec::from_iter(tables.iter().map(|table| table.0.as_str())),
        )?);
        let (crs, columns) = (
            reference_system(&connection, system).map_err(failed)?,
            columns(&connection, &table, &geometry).map_err(failed)?,
        );
        let header = SourceHeader { crs, ..SourceHeader::new(Format::GeoPackage) };
        Ok(Self { path, connection: Mutex::new(connection), _copy: copy, header, table, columns })
    }

    /// The WKB is behind a header of eight bytes and a box.
    fn read_geometry(&self, blob: &[u8], id: &str, sketch: &mut Sketch) -> Result<()> {
        let blame = |offset: u64, cause: String| {
            Error::input(&self.path, format!("table {:?}, feature {id}, byte {offset} of its WKB: {cause}", self.table))
        };
        let wkb = match blob {
            [b'G', b'P', _, flags, ..] => {
                [0, 32, 48, 48, 64].get(usize::from(flags >> 1 & 7)).and_then(|envelope| blob.get(8 + envelope..))
            }
            _ => None,
        };
        read_wkb(wkb.ok_or_else(|| blame(0, "the geometry lacks the header of GeoPackage".into()))?, &blame, sketch)
            .map(drop)
    }
}

fn reference_system(connection: &Connection, id: i64) -> rusqlite::Result<Option<String>> {
    let query = "SELECT organization, organization_coordsys_id, definition FROM gpkg_spatial_ref_sys WHERE srs_id = ? AND srs_id > 0";
    let row: Option<(String, i64, String)> = connection.query_row(query, [id], |row| row.try_into()).optional()?;
    Ok(row.and_then(|(organization, code, definition)| match organization.to_uppercase().as_str() {
        "EPSG" => Some(format!("EPSG:{code}")),
        _ => (definition != "undefined" && !definition.contains("Undefined")).then_some(definition),
    }))
}

fn columns(connection: &Connection, table: &str, geometry: &str) -> rusqlite::Result<Vec<(String, Role)>> {
    let column = |row: &rusqlite::Row| {
        let (name, kind, key): (String, String, i64) = row.try_into()?;
        let role = match kind.to_uppercase().as_str() {
            _ if name.eq_ignore_ascii_case(geometry) => Role::Geometry,
            "INTEGER" if key == 1 => Role::Id,
            "BOOLEAN" => Role::Boolean,
            _ => Role::Other,
        };
        Ok((name, role))
    };
    connection.prepare("SELECT name, type, pk FROM pragma_table_info(?)")?.query_map([table], column)?.collect()
}

impl Document for Reader {
    fn header(&self) -> &SourceHeader {
        &self.header
    }

    fn parts(&self) -> usize {
        1
    }

    fn read_part(&self, _: usize, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        let failed = |cause: rusqlite::Error| Error::input(&self.path, format!("table {:?}: {cause}", self.table));
        let (connection, sketch) = (self.connection.lock(), &mut Sketch::new(work, sink));
        let names: Vec<_> = self.columns.iter().map(|column| quoted(&column.0)).collect();
        let mut query =
            connection.prepare(&format!("SELECT {} FROM {}", names.join(", "), quoted(&self.table))).map_err(failed)?;
        let (mut rows, mut position) = (query.query([]).map_err(failed)?, 0);
        while let Some(row) = rows.next().map_err(failed)? {
            let (mut object, mut geometry) = (Object::at_position(position), None);
            for (index, (name, role)) in self.columns.iter().enumerate() {
                match (row.get_ref(index).map_err(failed)?, role) {
                    (ValueRef::Null, Role::Geometry) => {}
                    (value, Role::Geometry) => geometry = Some(value.as_blob().unwrap_or_default()),
                    (ValueRef::Integer(id), Role::Id) => {
                        (object.id, object.id_source) = (id.to_string(), IdSource::Number)
                    }
                    (ValueRef::Integer(value), Role::Boolean) => object.add_attribute(name, value != 0),
                    (ValueRef::Null, _) => object.add_attribute(name, Value::Null),
                    (ValueRef::Integer(value), _) => object.add_attribute(name, value),
                    (ValueRef::Real(value), _) => object.add_attribute(name, Value::from(value)),
                    (ValueRef::Text(bytes), _) if let Ok(text) = str::from_utf8(bytes) => {
                        object.add_attribute(name, Value::from(text))
                    }
                    (ValueRef::Text(bytes) | ValueRef::Blob(bytes), _) => {
                        object.add_attribute(name, hexadecimal(bytes))
                    }
                }
            }
            geometry.map_or(Ok(()), |blob| self.read_geometry(blob, &object.id, sketch))?;
            sketch.end_feature(object.close_attributes(), position as u64)?;
            position += 1;
        }
        Ok(())
    }
}
