//! Writing a database with one table of features.

use rusqlite::types::Value;
use rusqlite::{Connection, params, params_from_iter};
use tempfile::NamedTempFile;

use super::quoted;
use crate::error::{Error, Result};
use crate::formats::table::{Cell, ColumnType, RowWriter, Table, to_real};
use crate::formats::wkt::write_wkb;
use crate::formats::{Out, Output};
use crate::model::{Crs, Losses, Object, Simple, WGS84};

/// The id for a reference system without an EPSG code.
const OWN_SYSTEM: i32 = 100_000;

const Z_IS_OPTIONAL: u8 = 2;
/// The tables that GeoPackage 1.3 requires.
const SCHEMA: &str = "
    PRAGMA application_id = 1196444487; PRAGMA user_version = 10300; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
    BEGIN;
    CREATE TABLE gpkg_spatial_ref_sys (srs_name TEXT NOT NULL, srs_id INTEGER PRIMARY KEY, organization TEXT NOT NULL,
        organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
    CREATE TABLE gpkg_contents (table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
        description TEXT DEFAULT '', last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
        min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE, srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
    CREATE TABLE gpkg_geometry_columns (table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name),
        column_name TEXT NOT NULL, geometry_type_name TEXT NOT NULL,
        srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id), z TINYINT NOT NULL, m TINYINT NOT NULL,
        PRIMARY KEY (table_name, column_name));
    INSERT INTO gpkg_spatial_ref_sys VALUES ('Undefined Cartesian', -1, 'NONE', -1, 'undefined', NULL),
        ('Undefined geographic', 0, 'NONE', 0, 'undefined', NULL);";

pub(in crate::formats) struct Writer<'a, 'out> {
    out: Output<'out>,
    table: &'a Table,
    connection: Connection,
    /// SQLite needs a file to move about in; it is copied out at the end.
    file: NamedTempFile,
    insert: String,
    system: i32,
    rows: i64,
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::io(&std::env::temp_dir(), std::io::Error::other(format!("cannot build a GeoPackage here: {cause}")))
}

impl<'a, 'out> Writer<'a, 'out> {
    pub fn new(out: Output<'out>, table: &'a Table) -> Result<Self> {
        let file = crate::scratch::named_temporary_file().map_err(failed)?;
        let connection = Connection::open(file.path()).map_err(failed)?;
        let (insert, system) = create(&connection, table).map_err(failed)?;
        Ok(Self { out, table, connection, file, insert, system, rows: 0 })
    }
}

fn add_system(connection: &Connection, crs: Crs) -> rusqlite::Result<i32> {
    let (id, organization) = crs.epsg_code().map_or((OWN_SYSTEM, "NONE"), |code| (code as i32, "EPSG"));
    let definition = crs.wkt().unwrap_or(if id == OWN_SYSTEM { crs.0 } else { "undefined" });
    connection.execute(
        "INSERT OR IGNORE INTO gpkg_spatial_ref_sys VALUES (?1, ?2, ?3, ?2, ?4, NULL)",
        params![crs.label(), id, organization, definition],
    )?;
    Ok(id)
}

/// Returns the statement that inserts a row, and the id of the reference system.
fn create(connection: &Connection, table: &Table) -> rusqlite::Result<(String, i32)> {
    connection.execute_batch(SCHEMA)?;
    add_system(connection, Crs(WGS84))?;
    let system = table.crs.as_deref().map_or(Ok(-1), |crs| add_system(connection, Crs(crs)))?;
    let is_reserved = ["gpkg", "sqlite_"].iter().any(|prefix| table.name.to_lowercase().starts_with(prefix));
    let (name, geometry) = (format!("{}{}", if is_reserved { "_" } else { "" }, table.name), table.unused_name("geom"));
    let kind = table.kind.flatten().map_or("GEOMETRY".into(), |kind| kind.name().to_uppercase());
    let [x0, y0, x1, y1] = table.bounds.map_or([None; 4], |bounds| bounds.footprint().to_f64().map(Some));
    let contents = "INSERT INTO gpkg_contents (table_name, data_type, identifier, min_x, min_y, max_x, max_y, srs_id) VALUES (?1, 'features', ?1, ?2, ?3, ?4, ?5, ?6)";
    connection.execute(contents, params![name, x0, y0, x1, y1, system])?;
    connection.execute(
        "INSERT INTO gpkg_geometry_columns VALUES (?, ?, ?, ?, ?, 0)",
        params![name, geometry, kind, system, if table.has_z { Z_IS_OPTIONAL } else { 0 }],
    )?;

    let mut names: Vec<String> = Vec::new();
    let mut columns = vec![
        format!("{} INTEGER PRIMARY KEY NOT NULL", quoted(&table.unused_name("fid"))),
        format!("{} {kind}", quoted(&geometry)),
    ];
    for (mut name, kind) in table.columns().into_iter().skip(table.has_integer_ids().into()) {
        // SQLite does not tell names apart by case.
        while names.iter().any(|earlier| earlier.eq_ignore_ascii_case(&name)) {
            name.push('_');
        }
        let kind = match kind {
            ColumnType::Boolean => "BOOLEAN",
            ColumnType::Integer => "INTEGER",
            ColumnType::Real => "DOUBLE",
            ColumnType::Text | ColumnType::Json => "TEXT",
        };
        columns.push(format!("{} {kind}", quoted(&name)));
        names.push(name);
    }
    connection.execute(&format!("CREATE TABLE {} ({})", quoted(&name), columns.join(", ")), [])?;
    Ok((format!("INSERT INTO {} VALUES ({})", quoted(&name), vec!["?"; columns.len()].join(", ")), system))
}

impl RowWriter for Writer<'_, '_> {
    fn row(&mut self, object: &Object, geometry: &Simple, losses: &mut Losses) -> Result<()> {
        let values = self.table.cells(object)?.into_iter().map(|cell| match cell {
            Cell::Null => Value::Null,
            Cell::Boolean(value) => value.into(),
            Cell::Integer(value) => value.into(),
            Cell::Real(digits) => to_real(&digits, losses).into(),
            Cell::Text(text) => text.into(),
        });
        let mut values = Vec::<Value>::from_iter(values).into_iter();
        let blob = geometry.root().map(|root| {
            // Little-endian; and either empty, or with a box in x and y.
            let footprint = geometry.bounds().map(|bounds| bounds.footprint().to_f64());
            let mut blob =
                [[b'G', b'P', 0, if footprint.is_some() { 0b11 } else { 0b1_0001 }], self.system.to_le_bytes()]
                    .concat();
            blob.extend(footprint.into_iter().flat_map(|[x0, y0, x1, y1]| [x0, x1, y0, y1]).flat_map(f64::to_le_bytes));
            write_wkb(Some(root), geometry.has_z(), losses, &mut blob);
            blob
        });
        self.rows += 1;
        let id = self.table.has_integer_ids().then(|| values.next()).flatten().unwrap_or(self.rows.into());
        let mut insert = self.connection.prepare_cached(&self.insert).map_err(failed)?;
        insert.execute(params_from_iter([id, blob.into()].into_iter().chain(values))).map(drop).map_err(failed)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        let Self { mut out, connection, mut file, .. } = *self;
        connection.execute_batch("COMMIT").map_err(failed)?;
        let mut buffer = vec![0; 1 << 16];
        while let count @ 1.. = std::io::Read::read(&mut file, &mut buffer).map_err(failed)? {
            out.put(&buffer[..count]);
        }
        out.finish()
    }
}
