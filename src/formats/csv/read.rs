//! Reading rows.

use csv::ByteRecord;

use super::layout::{Columns, Layout, check_quotes, rows};
use crate::error::{Error, Result};
use crate::formats::input::Input;
use crate::formats::json::is_json_number;
use crate::formats::sidecar::{check_code, sidecar_crs};
use crate::formats::wkt::read_text;
use crate::formats::{Document, Sketch, Workspace};
use crate::model::{Format, GeometryKind, IdSource, Object, Simple, Sink, SourceHeader, csv_text};
use crate::scratch::ByteSource;

pub(in crate::formats) struct Reader {
    input: Input,
    header: SourceHeader,
    layout: Layout,
    columns: Vec<Column>,
    /// Where the comma does not part the columns and no number has a point, it is the decimal sign.
    has_decimal_comma: bool,
}

struct Column {
    name: String,
    role: Role,
    /// Whether every cell that is not empty is a number, so that a code like 01 keeps its column text.
    is_numeric: bool,
    /// Whether every such cell starts with a space, which then belongs to the separator.
    is_spaced: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Geometry,
    Id,
    Attribute,
    /// It has no name and no value, as behind a separator at the end of each row.
    Blank,
}

/// The cell of a geometry, whose errors are placed in its file.
struct Cell<'a> {
    bytes: &'a [u8],
    row: Row<'a>,
}

#[derive(Clone, Copy)]
struct Row<'a> {
    input: &'a Input,
    offset: u64,
    record: &'a ByteRecord,
}

impl<'a> Row<'a> {
    /// An error at a place in a cell. The row's own text tells where that cell starts.
    fn error(self, column: usize, within: u64, cause: String) -> Error {
        let cell = self.record.get(column).unwrap_or_default();
        let mut text = vec![
            0;
            (2 * self.record.as_slice().len() as u64 + 3 * self.record.len() as u64 + 4)
                .min(self.input.size() - self.offset) as usize
        ];
        let before: usize = self.record.iter().take(column).map(<[u8]>::len).sum();
        let found = self
            .input
            .read_at(self.offset, &mut text)
            .ok()
            .and_then(|()| memchr::memmem::find(text.get(before..)?, cell));
        self.input.error_at(self.offset + found.map_or(0, |place| (before + place) as u64 + within), cause)
    }

    fn text(self, column: usize) -> Result<&'a str> {
        str::from_utf8(self.record.get(column).unwrap_or_default()).map_err(|bad| {
            self.error(
                column,
                bad.valid_up_to() as u64,
                "the text is not UTF-8; name its encoding with --encoding, such as windows-1252".into(),
            )
        })
    }
}

impl ByteSource for Cell<'_> {
    fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    fn read_at(&self, offset: u64, out: &mut [u8]) -> Result<()> {
        self.bytes.read_at(offset, out)
    }

    fn error_at(&self, offset: u64, cause: String) -> Error {
        self.row.error(
            self.row.record.iter().position(|cell| std::ptr::eq(cell, self.bytes)).unwrap_or_default(),
            offset,
            cause,
        )
    }
}

fn digits_around_a_comma(cell: &[u8]) -> Option<(&str, &str)> {
    let (whole, fraction) = str::from_utf8(cell.trim_ascii()).ok()?.trim_start_matches('-').split_once(',')?;
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|own| own.is_ascii_digit());
    (is_digits(whole) && is_digits(fraction)).then_some((whole, fraction))
}

impl Reader {
    pub fn open(input: Input, work: &mut Workspace) -> Result<Self> {
        let cause = "no header names a column of geometry: WKT, or x and y, or lon and lat";
        let layout = Layout::find(&input).ok_or_else(|| input.error_at(0, cause.into()))?;
        let header = SourceHeader { crs: sidecar_crs(&input.path), ..SourceHeader::new(Format::Csv) };
        let mut reader = Self { input, header, layout, columns: Vec::new(), has_decimal_comma: false };
        if reader.layout.separator != b',' {
            let (mut has_point, mut commas, mut ambiguous) = (false, 0, 0);
            reader.each_row(|row| {
                has_point |= row.record.iter().any(|cell| cell.contains(&b'.') && is_json_number(cell.trim_ascii()));
                for (whole, fraction) in row.record.iter().filter_map(digits_around_a_comma) {
                    commas += 1;
                    ambiguous += u64::from(whole.len() <= 3 && !whole.starts_with('0') && fraction.len() == 3);
                }
                Ok(())
            })?;
            reader.has_decimal_comma = !has_point;
            let what = "numbers like 1,234, whose comma is taken for the decimal sign";
            work.losses().count_many(what, if !has_point && ambiguous == commas { ambiguous } else { 0 });
        }
        let mut columns = reader.name_columns()?;
        let mut bare = 0;
        let (mut code, mut trial) = (None, Workspace::new(work.room));
        reader.each_row(|row| {
            let places = columns.iter().zip(row.record).filter(|(column, _)| column.role == Role::Geometry);
            bare += u64::from(places.map(|own| own.1.trim_ascii()).all(<[u8]>::is_empty));
            for (column, cell) in columns.iter_mut().zip(row.record).filter(|(_, cell)| !cell.trim_ascii().is_empty()) {
                column.is_numeric = column.is_numeric && is_json_number(&reader.with_point(cell));
                column.is_spaced &= cell.starts_with(b" ");
                column.role = if column.role == Role::Blank { Role::Attribute } else { column.role };
                if code.is_none() && matches!(reader.layout.geometry, Columns::Text(_)) && column.role == Role::Geometry
                {
                    code = Some(read_text(
                        &Cell { bytes: cell, row },
                        &mut Sketch::new(&mut trial, &mut Simple::new(work.room)),
                    )?);
                }
            }
            Ok(())
        })?;
        work.losses().count_many("rows without geometry, which are kept as features", bare);
        reader.header.crs = code.flatten().map(|code| format!("EPSG:{code}")).or(reader.header.crs);
        Ok(Self { columns, ..reader })
    }

    fn name_columns(&self) -> Result<Vec<Column>> {
        let (record, mut columns) = (&self.layout.header, Vec::<Column>::new());
        let row = Row { input: &self.input, offset: record.position().map_or(0, csv::Position::byte), record };
        let place_of = |name: &&str| record.iter().position(|own| own.trim_ascii() == name.as_bytes());
        let ids = ["id", "ID", "Id"].iter().find_map(place_of);
        let mut names = std::collections::HashSet::new();
        for index in 0..record.len() {
            let mut name = csv_text(row.text(index)?.trim()).to_string();
            let (is_unnamed, is_spaced) = (name.is_empty(), row.text(index)?.starts_with(' '));
            while name.is_empty() || names.contains(&name) {
                name = format!("{}_{}", if name.is_empty() { "field" } else { &name }, index + 1);
            }
            names.insert(name.clone());
            let role = match self.layout.geometry {
                Columns::Text(text) if text == index => Role::Geometry,
                Columns::Axes(axes, z) if axes.contains(&index) || z == Some(index) => Role::Geometry,
                _ if Some(index) == ids => Role::Id,
                _ if is_unnamed => Role::Blank,
                _ => Role::Attribute,
            };
            columns.push(Column { name, role, is_numeric: true, is_spaced });
        }
        Ok(columns)
    }

    fn with_point<'a>(&self, cell: &'a [u8]) -> std::borrow::Cow<'a, [u8]> {
        match cell.trim_ascii() {
            cell if self.has_decimal_comma && cell.contains(&b',') => {
                cell.iter().map(|&byte| if byte == b',' { b'.' } else { byte }).collect()
            }
            cell => cell.into(),
        }
    }

    /// Shows `visit` each row below the header that is not blank.
    fn each_row(&self, mut visit: impl FnMut(Row) -> Result<()>) -> Result<()> {
        let (mut rows, mut record, width) =
            (rows(&self.input, self.layout.separator), ByteRecord::new(), self.layout.header.len());
        for index in 0.. {
            if !rows.read_byte_record(&mut record).map_err(|cause| Error::input(&self.input.path, cause.to_string()))? {
                break;
            }
            let row =
                Row { input: &self.input, offset: record.position().map_or(0, csv::Position::byte), record: &record };
            check_quotes(&self.input, &record, row.offset..rows.position().byte(), self.layout.separator)?;
            let is_filled = |cell: &[u8]| !cell.trim_ascii().is_empty() && cell != b"\x1a";
            match record.iter().skip(width).position(is_filled) {
                _ if index <= self.layout.preamble || !record.iter().any(is_filled) => {}
                Some(extra) => return Err(row.error(width + extra, 0, format!("the row has more cells than the {width} of the header; a cell with the separator in it needs quotes"))),
                None => visit(row)?,
            }
        }
        Ok(())
    }

    fn read_geometry(&self, row: Row, sketch: &mut Sketch) -> Result<()> {
        let filled = |column: usize| row.record.get(column).filter(|cell| !cell.trim_ascii().is_empty());
        let (axes, z) = match self.layout.geometry {
            Columns::Text(column) => {
                let Some(bytes) = filled(column) else { return Ok(()) };
                return check_code(read_text(&Cell { bytes, row }, sketch)?, &self.header)
                    .map_err(|cause| row.error(column, 0, cause));
            }
            Columns::Axes(axes, _) if axes.map(filled) == [None, None] => return Ok(()),
            Columns::Axes(axes, z) => (axes, z.filter(|z| filled(*z).is_some())),
        };
        let mut read = |column: usize| {
            sketch
                .ordinate(&self.with_point(filled(column).unwrap_or_default()))
                .map_err(|cause| row.error(column, 0, cause))
        };
        let (position, z) = ([read(axes[0])?, read(axes[1])?], z.map(read).transpose()?);
        sketch.begin(GeometryKind::Point);
        sketch.corner(position, z);
        sketch.end_part();
        sketch.end()
    }
}

impl Document for Reader {
    fn header(&self) -> &SourceHeader {
        &self.header
    }

    fn parts(&self) -> usize {
        1
    }

    fn read_part(&self, _: usize, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        let (sketch, mut positions) = (&mut Sketch::new(work, sink), 0..);
        self.each_row(|row| {
            let mut object = Object::at_position(positions.next().unwrap_or_default());
            for (index, column) in self.columns.iter().enumerate().filter(|(_, column)| column.role != Role::Geometry) {
                let text = row.text(index)?;
                let text = csv_text(text.strip_prefix(' ').filter(|_| column.is_spaced).unwrap_or(text));
                match column.role {
                    Role::Blank => {}
                    Role::Id if text.trim().is_empty() => {}
                    Role::Id => {
                        (object.id, object.id_source) =
                            (text.trim().into(), if column.is_numeric { IdSource::Number } else { IdSource::Text })
                    }
                    _ if text.is_empty() || column.is_numeric && text.trim().is_empty() => {
                        object.add_attribute(&column.name, "null")
                    }
                    _ if column.is_numeric => {
                        object.add_attribute(&column.name, String::from_utf8_lossy(&self.with_point(text.as_bytes())))
                    }
                    _ => object.add_attribute(&column.name, serde_json::Value::from(text)),
                }
            }
            self.read_geometry(row, sketch)?;
            sketch.end_feature(object.close_attributes(), row.offset)
        })
    }
}
