//! Writing a table of features, into a new database or beside the tables of one that is there.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use rusqlite::types::Value;
use rusqlite::{Connection, MAIN_DB, OpenFlags, params, params_from_iter};
use tempfile::TempDir;

use super::catalog::{self, Names};
use super::{SIGNATURE, TYPE_NAMES, quoted};
use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::formats::input::Input;
use crate::formats::table::{Cell, RowWriter, Table, TableColumn, bytes_of, to_real};
use crate::formats::wkt::write_wkb;
use crate::formats::{Companion, Out, Output};
use crate::model::{FieldType, Losses, Object, Simple, Space};
use crate::spill::{Column, Draft, is_free, temporary_folder};

/// A longer geometry goes into its row a piece at a time.
const LONGEST_AT_ONCE: usize = 1 << 20;

/// Where the database lies while it is written, and what becomes of it then.
enum Destination<'out> {
    /// The user's own file, in one transaction of SQLite. So what other programs commit to it is not lost either.
    InPlace,
    /// `replaces` says whether a file of its name, which is no database, gives way.
    New {
        draft: Draft,
        replaces: bool,
    },
    Stream {
        out: Output<'out>,
        folder: TempDir,
    },
}

pub(crate) struct Writer<'a, 'out> {
    table: &'a Table,
    /// Declared before the destination, so that it closes before its file goes.
    database: Connection,
    destination: Destination<'out>,
    /// For messages.
    path: PathBuf,
    names: Names,
    insert: String,
    insert_box: String,
    system: i32,
    rows: i64,
    blob: Column<u8>,
    losses: Losses,
}

fn failed(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::io(path, io::Error::other(format!("cannot write the GeoPackage: {cause}")))
}

fn copy_in(folder: &TempDir) -> PathBuf {
    folder.path().join("copy.gpkg")
}

impl<'a, 'out> Writer<'a, 'out> {
    /// `may_replace` says whether a table of the same name gives way.
    pub fn to_file(path: &Path, table: &'a Table, may_replace: bool) -> Result<Self> {
        if !is_free(path) && Input::open(path)?.starts_with(SIGNATURE)? {
            return Self::new(path, path, Destination::InPlace, table, may_replace);
        }
        let draft = Draft::new(path).map_err(|cause| Error::io(path, cause))?;
        let file = draft.path().to_owned();
        Self::new(path, &file, Destination::New { draft, replaces: !is_free(path) }, table, true)
    }

    /// SQLite needs a file to move about in, which is copied out at the end. It starts as what `old` unpacks to.
    pub fn to_stream(out: Output<'out>, old: Option<&Path>, table: &'a Table) -> Result<Self> {
        let temporary = crate::spill::TemporaryFolder::current();
        let folder = temporary_folder().map_err(|cause| failed(&temporary, cause))?;
        let file = copy_in(&folder);
        let mut copy = File::create(&file).map_err(|cause| failed(&temporary, cause))?;
        if let Some(old) = old.map(Input::open).transpose()?
            && old.starts_with(SIGNATURE)?
        {
            io::copy(&mut old.stream(), &mut copy).map_err(|cause| failed(&temporary, cause))?;
        }
        Self::new(old.unwrap_or(&temporary), &file, Destination::Stream { out, folder }, table, true)
    }

    fn new(
        path: &Path,
        file: &Path,
        destination: Destination<'out>,
        table: &'a Table,
        may_replace: bool,
    ) -> Result<Self> {
        let failed = |cause| failed(path, cause);
        let refuse = |cause: &str| Err(Error::argument(format!("{}: {cause}", path.display())));
        let database = Connection::open_with_flags(file, OpenFlags::SQLITE_OPEN_READ_WRITE).map_err(failed)?;
        if !matches!(destination, Destination::InPlace) {
            database.execute_batch("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF").map_err(failed)?;
        }
        // With foreign keys, replacing a table could delete rows of others.
        database.execute_batch("PRAGMA foreign_keys = OFF; BEGIN IMMEDIATE").map_err(failed)?;
        if !catalog::can_take_a_layer(&database).map_err(failed)? {
            return refuse("it is a database, but no GeoPackage; choose another name");
        }
        catalog::complete(&database).map_err(failed)?;
        let names = names_for(table);
        let mut losses = Losses::default();
        if catalog::has_table(&database, &names.table).map_err(failed)? {
            if !may_replace || !catalog::remove_layer(&database, &names.table).map_err(failed)? {
                return refuse(&format!("it has a table {:?} already; name another with --out-layer", names.table));
            } else if catalog::count_layers(&database).map_err(failed)? > 0 {
                losses.note(format!("the table {:?} of {} is replaced; its others stay", names.table, path.display()));
            }
        }
        let system = catalog::system_id(&database, table.crs.as_deref().map(Crs)).map_err(failed)?;
        let insert = create(&database, table, &names, system).map_err(failed)?;
        let insert_box = format!("INSERT INTO {} VALUES (?, ?, ?, ?, ?)", quoted(&names.index()));
        let (path, blob) = (path.into(), Column::new(table.memory));
        Ok(Self { table, database, destination, path, names, insert, insert_box, system, rows: 0, blob, losses })
    }

    /// `values` are those of the key and of the attributes. The geometry is in `blob`.
    fn insert(&self, mut values: Vec<Value>, footprint: Option<[f64; 4]>) -> rusqlite::Result<()> {
        let len = self.blob.len();
        let mut short = Vec::new();
        self.blob.copy_to(0..if len <= LONGEST_AT_ONCE { len } else { 0 }, &mut short);
        values.push(match len {
            0 => Value::Null,
            1..=LONGEST_AT_ONCE => short.into(),
            _ => (len as i64).into(),
        });
        let insert = self.insert.clone() + if len > LONGEST_AT_ONCE { "zeroblob(?))" } else { "?)" };
        self.database.prepare_cached(&insert)?.execute(params_from_iter(values))?;
        let row = self.database.last_insert_rowid();
        if len > LONGEST_AT_ONCE {
            let (table, column) = (self.names.table.as_str(), self.names.geometry.as_str());
            let mut cell = self.database.blob_open(MAIN_DB, table, column, row, false)?;
            let mut written = 0;
            self.blob.try_chunks(0..len, |bytes| cell.write_at(bytes, written).map(|()| written += bytes.len()))?;
            cell.close()?;
        }
        if let Some([x0, y0, x1, y1]) = footprint {
            self.database.prepare_cached(&self.insert_box)?.execute(params![row, x0, x1, y0, y1])?;
        }
        Ok(())
    }
}

fn names_for(table: &Table) -> Names {
    let name = table.name.replace('\0', "");
    let is_reserved = ["gpkg", "sqlite_", "rtree_"].iter().any(|prefix| name.to_lowercase().starts_with(prefix));
    // Ids that cannot be the key are a column of their own, and may have the name that the key had.
    let free = |wanted: &Option<String>, usual: &str| {
        let ids = table.place_of_ids().filter(|_| table.place_of_integer_ids().is_none());
        let is_of_ids =
            |name: &&str| ids.is_some_and(|place| table.columns[place].field.name.eq_ignore_ascii_case(name));
        table.unused_name(wanted.as_deref().filter(|name| !is_of_ids(name)).unwrap_or(usual))
    };
    Names {
        table: format!("{}{name}", if is_reserved { "_" } else { "" }),
        key: free(&table.declared.key_name, "fid"),
        geometry: free(&table.declared.geometry_name, "geom"),
    }
}

fn type_of(column: &TableColumn) -> String {
    let name = TYPE_NAMES.iter().find(|(kind, _)| *kind == column.kind()).map_or("TEXT", |(_, name)| name);
    let width = usize::from(column.field.width);
    if column.kind() == FieldType::Text && width >= column.longest.max(1) {
        format!("{name}({width})")
    } else {
        name.into()
    }
}

/// Returns the statement that inserts a row, up to its geometry.
fn create(database: &Connection, table: &Table, names: &Names, system: i32) -> rusqlite::Result<String> {
    let kind = table.geometry_type().map_or("GEOMETRY".into(), |kind| kind.name().to_uppercase());
    let [x0, y0, x1, y1] = table.bounds.map_or([None; 4], |bounds| bounds.footprint().to_f64().map(Some));
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, min_x, min_y, max_x, max_y, srs_id) VALUES
        (?1, 'features', (SELECT ?1 WHERE NOT EXISTS (SELECT 1 FROM gpkg_contents WHERE identifier = ?1)), ?2, ?3, ?4, ?5, ?6)",
        params![names.table, x0, y0, x1, y1, system],
    )?;
    // Heights are forbidden (0), required (1) or optional (2).
    let heights = u8::from(table.has_z()) << u8::from(table.spaces.contains(&Space::Flat));
    database.execute(
        "INSERT INTO gpkg_geometry_columns (table_name, column_name, geometry_type_name, srs_id, z, m) VALUES (?, ?, ?, ?, ?, 0)",
        params![names.table, names.geometry, kind, system, heights],
    )?;
    let mut taken = vec![names.key.clone(), names.geometry.clone()];
    let mut columns = vec![format!("{} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL", quoted(&names.key))];
    for (_, column) in
        table.columns.iter().enumerate().filter(|(place, _)| Some(*place) != table.place_of_integer_ids())
    {
        // SQLite does not tell names apart by case.
        let mut name = column.field.name.clone();
        while taken.iter().any(|earlier| earlier.eq_ignore_ascii_case(&name)) {
            name.push('_');
        }
        columns.push(format!("{} {}", quoted(&name), type_of(column)));
        taken.push(name);
    }
    // Only at the end of its row can a large value be filled in without being held whole.
    let (name, geometry, index) = (quoted(&names.table), quoted(&names.geometry), quoted(&names.index()));
    database.execute(&format!("CREATE TABLE {name} ({}, {geometry} {kind})", columns.join(", ")), [])?;
    database.execute(&format!("CREATE VIRTUAL TABLE {index} USING rtree(id, minx, maxx, miny, maxy)"), [])?;
    Ok(format!("INSERT INTO {name} VALUES ({}", "?, ".repeat(columns.len())))
}

impl RowWriter for Writer<'_, '_> {
    fn row(&mut self, object: &Object, geometry: &Simple, losses: &mut Losses) -> Result<()> {
        let cells = self.table.cells(object)?.into_iter().zip(&self.table.columns);
        let mut values = Vec::<Value>::from_iter(cells.map(|(cell, column)| match cell {
            Cell::Null => Value::Null,
            Cell::Boolean(value) => value.into(),
            Cell::Integer(value) => value.into(),
            Cell::Real(digits) => to_real(&digits, losses).into(),
            Cell::Text(digits) if column.kind() == FieldType::Blob => bytes_of(&digits).into(),
            Cell::Text(text) => text.into(),
        }));
        self.rows += 1;
        let key = self.table.place_of_integer_ids().map_or(self.rows.into(), |place| values.remove(place));
        values.insert(0, key);
        let footprint = geometry.bounds().map(|bounds| bounds.footprint().to_f64());
        self.blob.clear();
        if let Some(root) = geometry.root() {
            // Little-endian; and either empty, or with a box in x and y.
            self.blob.put(&[b'G', b'P', 0, if footprint.is_some() { 0b11 } else { 0b1_0001 }]);
            self.blob.put(&self.system.to_le_bytes());
            footprint
                .into_iter()
                .flat_map(|[x0, y0, x1, y1]| [x0, x1, y0, y1])
                .for_each(|side| self.blob.put(&side.to_le_bytes()));
            write_wkb(Some(root), geometry.has_z(), losses, &mut self.blob);
        }
        self.insert(values, footprint).map_err(|cause| failed(&self.path, format!("feature {:?}: {cause}", object.id)))
    }

    fn finish(self: Box<Self>, losses: &mut Losses) -> Result<Vec<Companion>> {
        let Self { database, destination, path, names, losses: earlier_losses, .. } = *self;
        let committed = catalog::announce_index(&database, &names).and_then(|()| database.execute_batch("COMMIT"));
        committed.and_then(|()| database.close().map_err(|(_, cause)| cause)).map_err(|cause| failed(&path, cause))?;
        losses.merge(earlier_losses);
        let failed = |cause| failed(&path, cause);
        match destination {
            Destination::InPlace => {}
            Destination::New { draft, replaces: true } => {
                draft.file().sync_all().and_then(|()| draft.publish()).map_err(failed)?
            }
            Destination::New { draft, .. } => {
                if !draft.publish_if_free().map_err(failed)? {
                    return Err(failed(io::Error::other("another writer has made it meanwhile; try again")));
                }
            }
            Destination::Stream { mut out, folder } => {
                let mut file = File::open(copy_in(&folder)).map_err(failed)?;
                let mut buffer = vec![0; 1 << 16];
                while let count @ 1.. = file.read(&mut buffer).map_err(failed)? {
                    out.put(&buffer[..count]);
                }
                out.finish()?;
            }
        }
        Ok(Vec::new())
    }
}
