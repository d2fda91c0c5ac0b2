//! Features as the rows of a table, which is what the writers of 2D formats take.

use std::collections::HashMap;

use super::json::members_of;
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::model::{Bounds, Corner, GeometryKind, IdSource, Losses, Object, Simple};

/// SQLite's default limit of 2,000, less the key, the geometry and the id.
const MOST_COLUMNS: usize = 1997;

/// Takes rows one at a time.
pub(crate) trait RowWriter {
    fn row(&mut self, object: &Object, geometry: &Simple, losses: &mut Losses) -> Result<()>;

    fn finish(self: Box<Self>) -> Result<()>;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ColumnType {
    Boolean,
    Integer,
    Real,
    Text,
    /// Arrays and objects.
    Json,
}

impl ColumnType {
    fn of(json: &str) -> Option<Self> {
        Some(match json.as_bytes().first()? {
            b'n' => return None,
            b't' | b'f' => Self::Boolean,
            b'"' => Self::Text,
            b'[' | b'{' => Self::Json,
            _ if json.parse::<i64>().is_ok() => Self::Integer,
            // A number that a double would change goes as its digits.
            _ if json.parse::<Decimal>().is_ok_and(|number| Decimal::try_from(number.to_f64()) == Ok(number))
                || json.contains('.') =>
            {
                Self::Real
            }
            _ => Self::Text,
        })
    }

    fn with(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Integer, Self::Real) | (Self::Real, Self::Integer) => Self::Real,
            _ => Self::Text,
        }
    }
}

pub(super) enum Cell {
    Null,
    Boolean(bool),
    Integer(i64),
    /// As it was written.
    Real(String),
    Text(String),
}

/// What is known of all rows before the first is written.
#[derive(Default)]
pub(crate) struct Table {
    #[cfg_attr(not(any(feature = "flatgeobuf", feature = "geopackage")), expect(dead_code))]
    pub(super) name: String,
    pub(super) crs: Option<String>,
    pub(super) bounds: Option<Bounds>,
    pub(super) rows: u64,
    pub(super) has_z: bool,
    /// The type of all geometries; `Some(None)` if they differ.
    pub(super) kind: Option<Option<GeometryKind>>,
    columns: Vec<(String, Option<ColumnType>)>,
    places: HashMap<String, usize>,
    /// The type of the ids, if any feature had one of its own.
    id_type: Option<ColumnType>,
    rows_with_ids: u64,
}

impl Table {
    pub fn new(name: &str, crs: Option<String>, bounds: Option<Bounds>) -> Self {
        Self { name: name.into(), crs, bounds, ..Self::default() }
    }

    /// Takes note of a row.
    pub fn survey(&mut self, object: &Object, kind: Option<GeometryKind>, has_z: bool) -> Result<()> {
        (self.rows, self.has_z) = (self.rows + 1, self.has_z || has_z);
        if kind.is_some() {
            self.kind = Some(kind.filter(|_| self.kind.is_none_or(|all| all == kind)));
        }
        let widen = |all: Option<ColumnType>, own: Option<ColumnType>| {
            all.zip(own).map(|(all, own)| all.with(own)).or(all).or(own)
        };
        self.id_type = widen(self.id_type, object.id_as_json().and_then(|json| ColumnType::of(&json)));
        self.rows_with_ids += u64::from(object.id_source != IdSource::Position);
        for (name, json) in members_of(&object.attributes)? {
            let place = *self.places.entry(name).or_insert_with_key(|name| {
                self.columns.push((name.clone(), None));
                self.columns.len() - 1
            });
            self.columns[place].1 = widen(self.columns[place].1, ColumnType::of(&json));
        }
        if self.columns.len() > MOST_COLUMNS {
            return Err(Error::argument(format!(
                "the features have more than the limit of {MOST_COLUMNS} different attributes; write GeoJSON instead"
            )));
        }
        Ok(())
    }

    /// The names and the types of the columns. Ids are the first, unless the features had none.
    pub(super) fn columns(&self) -> Vec<(String, ColumnType)> {
        let ids = self.id_type.map(|kind| (self.unused_name("id"), kind));
        ids.into_iter()
            .chain(self.columns.iter().map(|(name, kind)| (name.clone(), kind.unwrap_or(ColumnType::Text))))
            .collect()
    }

    /// Whether the first column has an integer for each row.
    #[cfg(feature = "geopackage")]
    pub(super) fn has_integer_ids(&self) -> bool {
        self.id_type == Some(ColumnType::Integer) && self.rows_with_ids == self.rows
    }

    /// `wanted`, with underscores in front if an attribute has that name in any case.
    pub(super) fn unused_name(&self, wanted: &str) -> String {
        let mut name = wanted.to_string();
        while self.columns.iter().any(|column| column.0.eq_ignore_ascii_case(&name)) {
            name.insert(0, '_');
        }
        name
    }

    pub(super) fn cells(&self, object: &Object) -> Result<Vec<Cell>> {
        let mut cells =
            Vec::from_iter(self.id_type.map(|kind| object.id_as_json().map_or(Cell::Null, |json| cell(json, kind))));
        let first = cells.len();
        cells.resize_with(first + self.columns.len(), || Cell::Null);
        for (name, json) in members_of(&object.attributes)? {
            if let Some((&place, kind)) =
                self.places.get(&name).and_then(|place| Some((place, self.columns[*place].1?)))
            {
                cells[first + place] = cell(json, kind);
            }
        }
        Ok(cells)
    }
}

fn cell(json: String, kind: ColumnType) -> Cell {
    match kind {
        _ if json == "null" => Cell::Null,
        ColumnType::Boolean => Cell::Boolean(json == "true"),
        ColumnType::Integer => json.parse().map_or(Cell::Null, Cell::Integer),
        ColumnType::Real => Cell::Real(json),
        ColumnType::Text | ColumnType::Json => Cell::Text(serde_json::from_str(&json).unwrap_or(json)),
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
