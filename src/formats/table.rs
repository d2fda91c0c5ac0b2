//! Features as the rows of a table, which is what the writers of 2D formats take.

use std::collections::HashMap;

use super::json::members_of;
use super::sidecar::Companion;
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::model::{Bounds, Corner, Field, FieldType, GeometryKind, IdSource, Losses, Object, Schema, Simple, Space};
use crate::spill::MemoryBudget;

/// SQLite's default limit of 2,000, less the key, the geometry and the id.
const MOST_COLUMNS: usize = 1997;

/// Takes rows one at a time.
pub(crate) trait RowWriter {
    fn row(&mut self, object: &Object, geometry: &Simple, losses: &mut Losses) -> Result<()>;

    /// Returns the files that belong beside its own.
    fn finish(self: Box<Self>, losses: &mut Losses) -> Result<Vec<Companion>>;
}

pub(super) enum Cell {
    Null,
    Boolean(bool),
    Integer(i64),
    /// As it was written.
    Real(String),
    /// Also a date, and the hexadecimal digits of a blob.
    Text(String),
}

/// A column, with what its values need.
#[derive(Default)]
pub(super) struct TableColumn {
    pub field: Field,
    /// Whether a feature has it, be it as null; and whether one has a value there.
    is_used: bool,
    pub has_values: bool,
    /// The longest of its values, in bytes of JSON.
    pub longest: usize,
    /// Of its numbers, the most characters before the point, and after it.
    pub whole_digits: usize,
    pub decimals: usize,
}

impl TableColumn {
    pub fn kind(&self) -> FieldType {
        self.field.kind.unwrap_or(FieldType::Text)
    }

    /// A declared type gives way only to a value that it cannot hold.
    fn take_in(&mut self, json: &str) {
        self.is_used = true;
        if json == "null" {
            return;
        } else if !self.field.kind.is_some_and(|kind| kind.holds(json)) {
            self.field.kind = FieldType::common(self.field.kind, FieldType::of(json));
        }
        self.has_values = true;
        self.longest = self.longest.max(json.len() - 2 * usize::from(json.starts_with('"')));
        if let Ok(number) = json.parse::<Decimal>().map(Decimal::trimmed) {
            let digits = number.mantissa().unsigned_abs().checked_ilog10().unwrap_or(0) as i32 + 1;
            let whole = (digits + i32::from(number.exponent())).max(1) as usize + usize::from(number.mantissa() < 0);
            self.whole_digits = self.whole_digits.max(whole);
            self.decimals = self.decimals.max((-number.exponent()).max(0) as usize);
        }
    }
}

/// What is known of all rows before the first is written.
pub(crate) struct Table {
    #[cfg_attr(not(any(feature = "flatgeobuf", feature = "geopackage")), expect(dead_code))]
    pub(super) name: String,
    pub(super) crs: Option<String>,
    pub(super) bounds: Option<Bounds>,
    /// For what a writer must hold back.
    pub(super) memory: MemoryBudget,
    pub(super) rows: u64,
    /// The types of the features' geometries, and of the members of their collections.
    pub(super) kinds: Vec<GeometryKind>,
    pub(super) spaces: Vec<Space>,
    /// One is for the ids, if the features have their own.
    pub(super) columns: Vec<TableColumn>,
    places: HashMap<String, usize>,
    rows_with_ids: u64,
    /// Without its fields, which are the columns.
    pub(super) declared: Schema,
}

impl Table {
    pub fn new(
        name: &str,
        crs: Option<String>,
        bounds: Option<Bounds>,
        mut declared: Schema,
        memory: MemoryBudget,
    ) -> Self {
        let mut fields = std::mem::take(&mut declared.fields);
        if !fields.iter().any(|field| field.is_id) {
            fields.insert(0, Field { name: "id".into(), is_id: true, is_optional: true, ..Field::default() });
        }
        let columns = Vec::from_iter(fields.into_iter().map(|field| TableColumn { field, ..TableColumn::default() }));
        let (kinds, spaces, places) = Default::default();
        let name = name.into();
        let mut table =
            Self { name, crs, bounds, memory, rows: 0, kinds, spaces, columns, places, rows_with_ids: 0, declared };
        table.index_columns();
        table
    }

    fn index_columns(&mut self) {
        let attributes = self.columns.iter().enumerate().filter(|(_, column)| !column.field.is_id);
        self.places = attributes.map(|(place, column)| (column.field.name.clone(), place)).collect();
    }

    pub fn note_geometry(&mut self, kind: GeometryKind, space: Space) {
        if !self.kinds.contains(&kind) {
            self.kinds.push(kind);
        }
        if kind != GeometryKind::GeometryCollection && !self.spaces.contains(&space) {
            self.spaces.push(space);
        }
    }

    /// Takes note of a row's id and attributes.
    pub fn note_object(&mut self, object: &Object) -> Result<()> {
        self.rows += 1;
        if let Some((json, place)) = object.id_as_json().zip(self.place_of_ids()) {
            self.rows_with_ids += 1;
            self.columns[place].take_in(&json);
        }
        for (name, json) in members_of(&object.attributes)? {
            let place = *self.places.entry(name).or_insert_with_key(|name| {
                let field = Field { name: name.clone(), ..Field::default() };
                self.columns.push(TableColumn { field, ..TableColumn::default() });
                self.columns.len() - 1
            });
            self.columns[place].take_in(&json);
        }
        Ok(())
    }

    pub fn check_width(&self) -> Result<()> {
        if self.places.len() > MOST_COLUMNS {
            return Err(Error::argument(format!(
                "the features have more than the limit of {MOST_COLUMNS} different attributes; write GeoJSON instead"
            )));
        }
        Ok(())
    }

    /// Settles the columns, once all rows have been noted.
    pub fn close(&mut self) {
        let is_empty = self.rows == 0;
        self.columns.retain(|column| column.is_used || !column.field.is_optional || is_empty && !column.field.is_id);
        self.index_columns();
        if let Some(place) = self.place_of_ids() {
            self.columns[place].field.name = self.unused_name(&self.columns[place].field.name);
        }
    }

    /// The columns and the type of geometry that a table of these rows would have.
    pub fn into_schema(mut self) -> Schema {
        self.close();
        let geometry_type = self.geometry_type().map_or(0, |kind| kind.number() as u8);
        Schema { fields: self.columns.into_iter().map(|column| column.field).collect(), geometry_type, ..self.declared }
    }

    pub(super) fn place_of_ids(&self) -> Option<usize> {
        self.columns.iter().position(|column| column.field.is_id)
    }

    /// The place of the ids, if each row has an integer there.
    #[cfg(feature = "geopackage")]
    pub(super) fn place_of_integer_ids(&self) -> Option<usize> {
        self.place_of_ids().filter(|place| self.columns[*place].kind().is_integer() && self.rows_with_ids == self.rows)
    }

    /// The one type that all geometries can be written as. Polygons among multipolygons become such, and so on.
    pub fn geometry_type(&self) -> Option<GeometryKind> {
        match self.kinds[..] {
            [] => {
                GeometryKind::OF_SIMPLE_FEATURES.get(usize::from(self.declared.geometry_type).wrapping_sub(1)).copied()
            }
            [only] => Some(only),
            [a, b] if a.part() == b.part() => Some(if a.is_multi() { a } else { b }),
            _ => None,
        }
    }

    pub(super) fn has_z(&self) -> bool {
        self.spaces.iter().any(|space| *space != Space::Flat)
    }

    /// `wanted`, with underscores in front if an attribute has that name in any case.
    pub(super) fn unused_name(&self, wanted: &str) -> String {
        let mut name = wanted.to_string();
        while self.places.keys().any(|taken| taken.eq_ignore_ascii_case(&name)) {
            name.insert(0, '_');
        }
        name
    }

    /// One for each column.
    pub(super) fn cells(&self, object: &Object) -> Result<Vec<Cell>> {
        let mut cells = Vec::from_iter(self.columns.iter().map(|_| Cell::Null));
        let attributes = members_of(&object.attributes)?.into_iter();
        let attributes = attributes.filter_map(|(name, json)| Some((*self.places.get(&name)?, json)));
        for (place, json) in attributes.chain(self.place_of_ids().zip(object.id_as_json())) {
            cells[place] = cell(json, self.columns[place].kind());
        }
        Ok(cells)
    }
}

fn cell(json: String, kind: FieldType) -> Cell {
    match kind {
        _ if json == "null" => Cell::Null,
        FieldType::Boolean => Cell::Boolean(json == "true"),
        _ if kind.is_integer() => json.parse().map_or(Cell::Null, Cell::Integer),
        _ if kind.is_number() => Cell::Real(json),
        _ => Cell::Text(serde_json::from_str(&json).unwrap_or(json)),
    }
}

impl Object {
    /// Its id, unless that is only its position.
    pub(super) fn id_as_json(&self) -> Option<String> {
        match self.id_source {
            IdSource::Position => None,
            IdSource::Number if self.id.parse::<Decimal>().is_ok() => Some(self.id.clone()),
            _ => Some(serde_json::Value::from(self.id.as_str()).to_string()),
        }
    }

    /// Adds an attribute whose value is JSON. The object stays open until [`close_attributes`](Self::close_attributes).
    pub(super) fn add_attribute(&mut self, name: &str, json: impl std::fmt::Display) {
        use super::Out;
        self.attributes.put_key(self.attributes.is_empty(), name);
        self.attributes.put(json.to_string().as_bytes());
    }

    pub(super) fn close_attributes(mut self) -> Self {
        self.attributes.extend((!self.attributes.is_empty()).then_some(b'}'));
        self
    }
}

/// The doubles of a corner. Coordinates that they do not stand for exactly are counted.
pub(super) fn to_doubles(corner: &Corner, losses: &mut Losses) -> [f64; 3] {
    let doubles = corner.to_f64();
    let is_changed = |(exact, double): (&Decimal, f64)| {
        let may_differ = exact.mantissa().unsigned_abs() >= 10u128.pow(15) || exact.exponent().unsigned_abs() > 290;
        may_differ && Decimal::try_from(double) != Ok(*exact)
    };
    losses.count_many(
        "coordinates with more digits than the format's doubles hold",
        (0..3)
            .filter(|&axis| corner.not_finite[axis].is_none() && is_changed((&corner.point.0[axis], doubles[axis])))
            .count() as u64,
    );
    doubles
}

/// The double of a number in a column of reals. An integer that it changes is counted.
#[cfg(any(feature = "flatgeobuf", feature = "geopackage"))]
pub(super) fn to_real(digits: &str, losses: &mut Losses) -> f64 {
    let real = digits.parse().unwrap_or(f64::NAN);
    let is_changed = digits.parse::<i128>().is_ok_and(|integer| integer != real as i128);
    losses.count_many("integers in a column of reals that have more digits than a double holds", is_changed.into());
    real
}

/// Bytes in a table become hexadecimal text.
#[cfg(any(feature = "flatgeobuf", feature = "geopackage"))]
pub(super) fn hexadecimal(bytes: &[u8]) -> serde_json::Value {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into()
}

/// The bytes that such a text stands for.
#[cfg(any(feature = "flatgeobuf", feature = "geopackage"))]
pub(super) fn bytes_of(hexadecimal: &str) -> Vec<u8> {
    let pairs = hexadecimal.as_bytes().chunks_exact(2).filter_map(|pair| str::from_utf8(pair).ok());
    pairs.filter_map(|pair| u8::from_str_radix(pair, 16).ok()).collect()
}

/// A number of single precision, with no more digits than that has.
#[cfg(any(feature = "flatgeobuf", feature = "geopackage"))]
pub(super) fn single(value: f32) -> serde_json::Value {
    value.to_string().parse::<f64>().unwrap_or(f64::NAN).into()
}
