//! Reading one table of features.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension};
use serde_json::Value;
use tempfile::TempDir;

use super::{TYPE_NAMES, quoted};
use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::formats::curve::WellKnownType;
use crate::formats::input::Input;
use crate::formats::json::INFINITE_VALUES;
use crate::formats::table::{hexadecimal, single};
use crate::formats::wkt::read_wkb;
use crate::formats::{Document, ReadOptions, Sketch, Workspace};
use crate::model::{Field, FieldType, Format, IdSource, Object, Schema, Sink, SourceHeader};
use crate::spill::temporary_folder;

pub(in crate::formats) struct Reader {
    path: PathBuf,
    connection: Mutex<Connection>,
    /// Of a database that cannot be read where it lies.
    _copy: Option<TempDir>,
    header: SourceHeader,
    table: String,
    columns: Vec<Column>,
}

struct Column {
    field: Field,
    role: Role,
}

/// A row of `gpkg_geometry_columns`.
struct FeatureTable {
    name: String,
    geometry_column: String,
    type_name: String,
    system_id: i64,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Id,
    Geometry,
    Attribute,
}

fn unreadable(path: &Path, cause: rusqlite::Error) -> Error {
    Error::input(path, format!("it is not readable as a GeoPackage: {cause}"))
}

/// The byte of SQLite's header that is 2 in WAL mode.
const WAL_BYTE: u64 = 18;

fn log_of(database: &Path, suffix: &str) -> Option<PathBuf> {
    let mut name = database.canonicalize().ok()?.into_os_string();
    name.push(suffix);
    Some(PathBuf::from(name)).filter(|log| log.exists())
}

/// SQLite opens files by name, so what came through a pipe or was packed is copied. So is a database that can be read
/// only by writing beside it, where that is not allowed: one in WAL mode, or one whose writer was killed.
fn connect(input: &Input) -> Result<(Connection, Option<TempDir>)> {
    let open = |path: &Path, flags| {
        let connection = Connection::open_with_flags(path, flags)?;
        connection.query_row("SELECT count(*) FROM sqlite_master", [], |_| Ok(())).map(|()| connection)
    };
    if !input.is_copy {
        // In WAL mode SQLite makes two files beside it, which only a connection that may write removes again.
        let is_in_wal_mode = input.head(WAL_BYTE + 1)?.last() == Some(&2);
        let makes_log = is_in_wal_mode && log_of(&input.path, "-wal").is_none();
        let flags = if makes_log { OpenFlags::SQLITE_OPEN_READ_WRITE } else { OpenFlags::SQLITE_OPEN_READ_ONLY };
        match open(&input.path, flags) {
            Err(cause) if matches!(cause.sqlite_error_code(), Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen)) => {}
            opened => return Ok((opened.map_err(|cause| unreadable(&input.path, cause))?, None)),
        }
    }
    let copy = || {
        let folder = temporary_folder()?;
        io::copy(&mut input.stream(), &mut File::create(folder.path().join("copy"))?)?;
        for suffix in ["-wal", "-journal"].into_iter().filter(|_| !input.is_copy) {
            if let Some(log) = log_of(&input.path, suffix) {
                io::copy(&mut File::open(log)?, &mut File::create(folder.path().join(format!("copy{suffix}")))?)?;
            }
        }
        Ok(folder)
    };
    let folder = copy().map_err(|cause| Error::io(&input.path, cause))?;
    let connection = open(&folder.path().join("copy"), OpenFlags::SQLITE_OPEN_READ_WRITE);
    Ok((connection.map_err(|cause| unreadable(&input.path, cause))?, Some(folder)))
}

impl Reader {
    pub fn open(input: Input, options: &ReadOptions) -> Result<Self> {
        let path = input.path.clone();
        let (connection, copy) = connect(&input)?;
        let failed = |cause| unreadable(&path, cause);
        let list =
            || -> rusqlite::Result<Vec<FeatureTable>> {
                connection
                .prepare(
                    "SELECT table_name, column_name, geometry_type_name, srs_id FROM gpkg_geometry_columns ORDER BY 1",
                )?
                .query_map([], |row| { let (name, geometry_column, type_name, system_id) = row.try_into()?;
Ok(FeatureTable { name, geometry_column, type_name, system_id }) })?
                .collect()
            };
        let mut tables = list().map_err(failed)?;
        let chosen = options.choose(&path, "table", &Vec::from_iter(tables.iter().map(|table| table.name.as_str())))?;
        let FeatureTable { name: table, geometry_column, type_name, system_id } = tables.swap_remove(chosen);
        let columns = columns(&connection, &table, &geometry_column).map_err(failed)?;
        let having = |wanted: Role| {
            columns.iter().filter(move |column| column.role == wanted).map(|column| column.field.clone())
        };
        let kind = WellKnownType::all().find(|(_, name)| name.eq_ignore_ascii_case(&type_name));
        let schema = Schema {
            fields: having(Role::Attribute).collect(),
            key_name: having(Role::Id).next().map(|key| key.name),
            geometry_name: Some(geometry_column),
            geometry_type: kind.map_or(0, |(kind, _)| kind.kind().simple().number() as u8),
        };
        let crs = reference_system(&connection, system_id).map_err(failed)?;
        let header = SourceHeader { crs, schema, ..SourceHeader::new(Format::GeoPackage) };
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
    Ok(row.and_then(|(organization, code, definition)| {
        let name = format!("{}:{code}", organization.to_uppercase());
        let definition = (definition != "undefined" && !definition.contains("Undefined")).then_some(definition);
        if Crs(&name).is_known() || name.starts_with("EPSG:") && definition.is_none() { Some(name) } else { definition }
    }))
}

fn columns(connection: &Connection, table: &str, geometry: &str) -> rusqlite::Result<Vec<Column>> {
    let query = "SELECT name, upper(type), pk = 1 AND (SELECT max(pk) FROM pragma_table_info(?1)) = 1 FROM pragma_table_info(?1)";
    let column = |row: &rusqlite::Row| {
        let (name, declared, is_key): (String, String, bool) = row.try_into()?;
        let (type_name, width) = declared.trim_end_matches(')').split_once('(').unwrap_or((&declared, ""));
        let kind = TYPE_NAMES.iter().find(|(_, known)| *known == type_name.trim()).map(|(kind, _)| *kind);
        let role = match type_name {
            _ if name.eq_ignore_ascii_case(geometry) => Role::Geometry,
            "INTEGER" if is_key => Role::Id,
            _ => Role::Attribute,
        };
        let field = Field { name, kind, width: width.trim().parse().unwrap_or(0), ..Field::default() };
        Ok(Column { field, role })
    };
    connection.prepare(query)?.query_map([table], column)?.collect()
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
        let connection = self.connection.lock();
        let sketch = &mut Sketch::new(work, sink);
        let names: Vec<_> = self.columns.iter().map(|column| quoted(&column.field.name)).collect();
        let mut query =
            connection.prepare(&format!("SELECT {} FROM {}", names.join(", "), quoted(&self.table))).map_err(failed)?;
        let mut rows = query.query([]).map_err(failed)?;
        let mut position = 0;
        while let Some(row) = rows.next().map_err(failed)? {
            let mut object = Object::at_position(position);
            let mut geometry = None;
            for (index, Column { field: Field { name, kind, .. }, role }) in self.columns.iter().enumerate() {
                match (row.get_ref(index).map_err(failed)?, role) {
                    (ValueRef::Null, Role::Geometry) => {}
                    (value, Role::Geometry) => geometry = Some(value.as_blob().unwrap_or_default()),
                    (ValueRef::Integer(id), Role::Id) => object.set_id(id.to_string(), IdSource::Number),
                    (ValueRef::Integer(value), _) if *kind == Some(FieldType::Boolean) => {
                        object.add_attribute(name, value != 0)
                    }
                    (ValueRef::Null, _) => object.add_attribute(name, Value::Null),
                    (ValueRef::Integer(value), _) => object.add_attribute(name, value),
                    // A column of single precision has them widened, so that 0.1 would come back with seventeen digits.
                    (ValueRef::Real(value), _)
                        if *kind == Some(FieldType::Float32) && f64::from(value as f32) == value =>
                    {
                        object.add_attribute(name, single(value as f32))
                    }
                    (ValueRef::Real(value), _) => {
                        sketch.losses().count_many(INFINITE_VALUES, value.is_infinite().into());
                        object.add_attribute(name, Value::from(value))
                    }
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
