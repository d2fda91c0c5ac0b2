//! The tables in which a GeoPackage lists its layers, their reference systems and their indexes (OGC 12-128, 1.3).

use rusqlite::{Connection, OptionalExtension, Result, params};

use super::quoted;
use crate::crs::{Crs, WGS84};

/// Systems without a code get ids from here.
const FIRST_OWN_SYSTEM: i32 = 100_000;
const NO_SYSTEM: i32 = -1;

const TABLES: &str = "
    CREATE TABLE IF NOT EXISTS gpkg_spatial_ref_sys (srs_name TEXT NOT NULL, srs_id INTEGER PRIMARY KEY,
        organization TEXT NOT NULL, organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
    CREATE TABLE IF NOT EXISTS gpkg_contents (table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL,
        identifier TEXT UNIQUE, description TEXT DEFAULT '',
        last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
        min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE, srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
    CREATE TABLE IF NOT EXISTS gpkg_geometry_columns (table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name),
        column_name TEXT NOT NULL, geometry_type_name TEXT NOT NULL,
        srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id), z TINYINT NOT NULL, m TINYINT NOT NULL,
        PRIMARY KEY (table_name, column_name));
    CREATE TABLE IF NOT EXISTS gpkg_extensions (table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL,
        definition TEXT NOT NULL, scope TEXT NOT NULL, UNIQUE (table_name, column_name, extension_name));";
/// Those that may have rows about a layer. The last is the list of all.
const ABOUT_LAYERS: [&str; 6] = [
    "gpkg_extensions",
    "gpkg_data_columns",
    "gpkg_metadata_reference",
    "gpkg_ogr_contents",
    "gpkg_geometry_columns",
    "gpkg_contents",
];

/// The names that a layer has in the database.
pub(super) struct Names {
    pub table: String,
    pub key: String,
    pub geometry: String,
}

impl Names {
    pub fn index(&self) -> String {
        format!("rtree_{}_{}", self.table, self.geometry)
    }
}

pub(super) fn has_table(database: &Connection, name: &str) -> Result<bool> {
    database.query_row("SELECT count(*) > 0 FROM sqlite_master WHERE name = ? COLLATE NOCASE", [name], |row| row.get(0))
}

/// Whether it is a GeoPackage, or can become one as it is empty.
pub(super) fn can_take_a_layer(database: &Connection) -> Result<bool> {
    let is_empty = database.query_row("SELECT count(*) = 0 FROM sqlite_master", [], |row| row.get(0))?;
    Ok(is_empty || has_table(database, "gpkg_contents")?)
}

/// Adds what every GeoPackage with features has, where it is missing.
pub(super) fn complete(database: &Connection) -> Result<()> {
    if !has_table(database, "gpkg_contents")? {
        database.execute_batch("PRAGMA application_id = 1196444487; PRAGMA user_version = 10300;")?;
    }
    database.execute_batch(TABLES)?;
    insert_system(database, NO_SYSTEM, "Undefined Cartesian", ("NONE", NO_SYSTEM), "undefined")?;
    insert_system(database, 0, "Undefined geographic", ("NONE", 0), "undefined")?;
    system_id(database, Some(Crs(WGS84))).map(drop)
}

fn insert_system(database: &Connection, id: i32, name: &str, (authority, code): (&str, i32), wkt: &str) -> Result<()> {
    // An extension adds a column for WKT 2, which must not be null.
    let query = "SELECT count(*) > 0 FROM pragma_table_info('gpkg_spatial_ref_sys') WHERE name = 'definition_12_063'";
    let (column, value) = if database.query_row(query, [], |row| row.get(0))? {
        (", definition_12_063", ", 'undefined'")
    } else {
        ("", "")
    };
    let columns = format!("srs_id, srs_name, organization, organization_coordsys_id, definition{column}");
    let insert = format!("INSERT OR IGNORE INTO gpkg_spatial_ref_sys ({columns}) VALUES (?, ?, ?, ?, ?{value})");
    database.execute(&insert, params![id, name, authority, code, wkt]).map(drop)
}

/// The id of a system in this file, which gets it if it has not got it.
pub(super) fn system_id(database: &Connection, crs: Option<Crs>) -> Result<i32> {
    let Some(crs) = crs else { return Ok(NO_SYSTEM) };
    let code =
        crs.code().filter(|_| !crs.is_pair()).and_then(|code| Some((code.authority(), i32::try_from(code.0).ok()?)));
    let wkt = crs.wkt().unwrap_or_else(|| if code.is_some() { "undefined" } else { crs.0 }.into());
    let find = "SELECT srs_id FROM gpkg_spatial_ref_sys
        WHERE CASE WHEN ?1 IS NULL THEN definition = ?3 ELSE upper(organization) = ?1 AND organization_coordsys_id = ?2 END";
    let (authority, number) = code.unzip();
    if let Some(id) = database.query_row(find, params![authority, number, wkt], |row| row.get(0)).optional()? {
        return Ok(id);
    }
    let free =
        "SELECT CASE WHEN ?1 NOT IN (SELECT srs_id FROM gpkg_spatial_ref_sys) THEN ?1 ELSE max(?2, max(srs_id) + 1) END
        FROM gpkg_spatial_ref_sys";
    let id = database.query_row(free, params![number, FIRST_OWN_SYSTEM], |row| row.get(0))?;
    insert_system(database, id, &crs.label(), code.unwrap_or(("NONE", id)), &wkt).map(|()| id)
}

pub(super) fn count_layers(database: &Connection) -> Result<i64> {
    database.query_row("SELECT count(*) FROM gpkg_contents", [], |row| row.get(0))
}

/// Removes a table of features with its index. Returns false if the name is that of something else.
pub(super) fn remove_layer(database: &Connection, name: &str) -> Result<bool> {
    let query = "SELECT table_name, column_name FROM gpkg_geometry_columns JOIN sqlite_master
        ON name = table_name COLLATE NOCASE WHERE type = 'table' AND table_name = ? COLLATE NOCASE";
    let Some((table, geometry)) = database.query_row(query, [name], |row| row.try_into()).optional()? else {
        return Ok(false);
    };
    let names = Names { table, key: String::new(), geometry };
    database.execute_batch(&format!(
        "DROP TABLE {}; DROP TABLE IF EXISTS {}",
        quoted(&names.table),
        quoted(&names.index())
    ))?;
    for list in ABOUT_LAYERS {
        if has_table(database, list)? {
            database.execute(&format!("DELETE FROM {list} WHERE table_name = ? COLLATE NOCASE"), [name])?;
        }
    }
    Ok(true)
}

/// Makes a layer's index known, and has other programs keep it up to date. The triggers call functions that those have
/// and we have not, so they come after the rows.
pub(super) fn announce_index(database: &Connection, names: &Names) -> Result<()> {
    database.execute(
        "INSERT INTO gpkg_extensions (table_name, column_name, extension_name, definition, scope)
        VALUES (?, ?, 'gpkg_rtree_index', 'http://www.geopackage.org/spec120/#extension_rtree', 'write-only')",
        [&names.table, &names.geometry],
    )?;
    let [table, key, shape, index] =
        [&names.table, &names.key, &names.geometry, &names.index()].map(|name| quoted(name));
    let extent = ["MinX", "MaxX", "MinY", "MaxY"].map(|side| format!("ST_{side}(NEW.{shape})")).join(", ");
    let add = format!("INSERT OR REPLACE INTO {index} VALUES (NEW.{key}, {extent});");
    let remove = format!("DELETE FROM {index} WHERE id = OLD.{key};");
    let has_shape = format!("(NEW.{shape} NOT NULL AND NOT ST_IsEmpty(NEW.{shape}))");
    let (same_key, new_key) = (format!("OLD.{key} = NEW.{key}"), format!("OLD.{key} != NEW.{key}"));
    let of_shape = format!("UPDATE OF {shape}");
    let triggers = [
        ("insert", "INSERT", has_shape.clone(), add.clone()),
        ("update1", &of_shape, format!("{same_key} AND {has_shape}"), add.clone()),
        ("update2", &of_shape, format!("{same_key} AND NOT {has_shape}"), remove.clone()),
        ("update3", "UPDATE", format!("{new_key} AND {has_shape}"), format!("{remove} {add}")),
        (
            "update4",
            "UPDATE",
            format!("{new_key} AND NOT {has_shape}"),
            format!("DELETE FROM {index} WHERE id IN (OLD.{key}, NEW.{key});"),
        ),
        ("delete", "DELETE", format!("OLD.{shape} NOT NULL"), remove),
    ];
    triggers.into_iter().try_for_each(|(suffix, event, condition, action)| {
        let name = quoted(&format!("{}_{suffix}", names.index()));
        database.execute_batch(&format!(
            "CREATE TRIGGER {name} AFTER {event} ON {table} WHEN {condition} BEGIN {action} END"
        ))
    })
}
