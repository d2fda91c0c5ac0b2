//! Reading rows.
//!
//! A cell alone does not tell its type, so the file is read up to three times: for its decimal sign, for the types of
//! its columns and whether its ids repeat, and then for its features.

use csv::ByteRecord;

use super::columns::{Column, Role, find_quoted};
use super::layout::{Columns, Layout, check_quotes, is_missing, pairs_of_axes, place_of, rows, words_of};
use super::types::{self, Declared};
use crate::error::{Error, Result};
use crate::formats::input::Input;
use crate::formats::json::is_json_number;
use crate::formats::sidecar::{check_code, open_sibling, sidecar_crs, text_of};
use crate::formats::window::Window;
use crate::formats::wkt::read_text;
use crate::formats::{ColumnNames, Document, Sketch, Workspace};
use crate::model::{Field, Format, GeometryKind, IdSource, Losses, Object, Simple, Sink, SourceHeader, csv_text};
use crate::spill::{ByteSource, Sorter, wide_hash};

pub(in crate::formats) struct Reader {
    input: Input,
    header: SourceHeader,
    layout: Layout,
    columns: Vec<Column>,
    /// Where the comma does not part the columns and no number has a point, it is the decimal sign.
    has_decimal_comma: bool,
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
    end: u64,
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
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    (is_digits(whole) && is_digits(fraction)).then_some((whole, fraction))
}

impl Reader {
    pub fn open(input: Input, given: &ColumnNames, work: &mut Workspace) -> Result<Self> {
        let mut declared =
            text_of(open_sibling(&input.path, "csvt")?)?.map(|text| types::parse(&text)).unwrap_or_default();
        let layout = Layout::find_declared(&input, given, &declared).ok_or_else(|| {
            let named = Vec::from_iter([&given.geometry, &given.x, &given.y, &given.z].into_iter().flatten());
            let cause = match named[..] {
                [] => "no header names a column of geometry: WKT, or x and y, or lon and lat; name it with --geometry-column, or --x-column and --y-column".into(),
                _ => format!("no header has the columns {named:?}"),
            };
            input.error_at(0, cause)
        })?;
        if !declared.is_empty() && declared.len() != layout.header.len() {
            let (types, columns) = (declared.len(), layout.header.len());
            work.losses().note(format!("its .csvt has {types} types for {columns} columns, and is not used"));
            declared.clear();
        }
        let header = SourceHeader { crs: sidecar_crs(&input.path)?, ..SourceHeader::new(Format::Csv) };
        let mut reader = Self { input, header, layout, columns: Vec::new(), has_decimal_comma: false };
        reader.has_decimal_comma = reader.layout.separator != b',' && reader.finds_no_point(work.losses())?;
        let mut columns = reader.name_columns(given.id.as_deref(), &declared)?;
        let code = reader.survey(&mut columns, given.id.is_some(), work)?;
        reader.header.crs = code.map(|code| format!("EPSG:{code}")).or(reader.header.crs);
        if let Columns::Axes(axes @ [x, y], _) = reader.layout.geometry {
            reader.header.suggests_degrees =
                words_of(&reader.layout.header[y]).iter().any(|word| word.starts_with("lat"));
            if given.x.is_none() && pairs_of_axes(&reader.layout.header).any(|other| other != axes) {
                let [x, y] = [x, y].map(|place| &columns[place].field.name);
                work.losses()
                    .note(format!("{x:?} and {y:?} are taken for x and y; --x-column and --y-column name others"));
            }
        }
        let kept = columns.iter().filter(|column| matches!(column.role, Role::Id | Role::Attribute));
        reader.header.schema.fields =
            kept.map(|column| Field { is_id: column.role == Role::Id, ..column.field.clone() }).collect();
        Ok(Self { columns, ..reader })
    }

    /// Whether no number has a decimal point.
    fn finds_no_point(&self, losses: &mut Losses) -> Result<bool> {
        let mut has_point = false;
        let mut commas = 0;
        let mut ambiguous = 0;
        self.each_row(|row| {
            has_point |= row.record.iter().any(|cell| cell.contains(&b'.') && is_json_number(cell.trim_ascii()));
            for (whole, fraction) in row.record.iter().filter_map(digits_around_a_comma) {
                commas += 1;
                ambiguous += u64::from(whole.len() <= 3 && !whole.starts_with('0') && fraction.len() == 3);
            }
            Ok(())
        })?;
        let what = "numbers like 1,234, whose comma is taken for the decimal sign";
        losses.count_many(what, if !has_point && ambiguous == commas { ambiguous } else { 0 });
        Ok(!has_point)
    }

    /// Shows the columns all their cells. Returns the EPSG code that the first geometry names.
    fn survey(&self, columns: &mut [Column], are_ids_given: bool, work: &mut Workspace) -> Result<Option<u32>> {
        let mut code = None;
        let mut trial = Workspace::new(work.memory);
        let mut text = Window::new(&self.input, 0..self.input.size());
        let mut quoted = Vec::new();
        let mut bare = 0;
        let mut ids = Sorter::<[u64; 2]>::new(work.memory);
        let start_of_header = self.layout.header.position().map_or(0, csv::Position::byte);
        text.seek(start_of_header);
        let mut is_all_quoted =
            text.skip_to(|bytes| bytes.iter().position(|byte| !byte.is_ascii_whitespace()))? == Some(b'"');
        self.each_row(|row| {
            text.seek(row.offset);
            let row_text = text.take_exactly((row.end - row.offset) as usize)?.unwrap_or_default();
            quoted.clear();
            if memchr::memchr(b'"', row_text).is_some() {
                find_quoted(row_text, self.layout.separator, &mut quoted);
            }
            let mut has_geometry = false;
            for (place, (column, cell)) in columns.iter_mut().zip(row.record).enumerate() {
                if cell.trim_ascii().is_empty() {
                    continue;
                }
                let is_quoted = quoted.get(place) == Some(&true);
                is_all_quoted &= is_quoted;
                column.is_spaced &= cell.starts_with(b" ");
                match column.role {
                    Role::Geometry if is_missing(cell) => continue,
                    Role::Geometry => {
                        has_geometry = true;
                        if code.is_none() && self.layout.has_geometry_as_text() {
                            let mut first = Simple::new(work.memory);
                            code =
                                Some(read_text(&Cell { bytes: cell, row }, &mut Sketch::new(&mut trial, &mut first))?);
                        }
                        continue;
                    }
                    Role::Id if !are_ids_given => ids.push(wide_hash(cell.trim_ascii())),
                    Role::Blank => column.role = Role::Attribute,
                    _ => {}
                }
                if column.may_be_numeric() {
                    column.take_in(&self.with_point(cell), is_quoted);
                }
            }
            bare += u64::from(!has_geometry);
            Ok(())
        })?;
        work.losses().count_many("rows without geometry, which are kept as features", bare);
        columns.iter_mut().for_each(|column| column.settle(is_all_quoted));
        let mut previous = None;
        if ids.into_sorted().any(|id| previous.replace(id) == Some(id))
            && let Some(column) = columns.iter_mut().find(|column| column.role == Role::Id)
        {
            column.role = Role::Attribute;
            let name = &column.field.name;
            work.losses().note(format!(
                "the column {name:?} repeats a value, so it is an attribute, and rows get their positions as ids"
            ));
        }
        Ok(code.flatten())
    }

    fn name_columns(&self, given_id: Option<&str>, declared: &[Declared]) -> Result<Vec<Column>> {
        let record = &self.layout.header;
        let mut columns = Vec::<Column>::new();
        let offset = record.position().map_or(0, csv::Position::byte);
        let row = Row { input: &self.input, offset, end: offset, record };
        let exactly = |name: &&str| record.iter().position(|cell| cell.trim_ascii() == name.as_bytes());
        let lacking = |name| self.input.error_at(offset, format!("the header has no column {name:?}"));
        let ids = match given_id {
            Some(name) => Some(place_of(record, name).ok_or_else(|| lacking(name))?),
            // That is what an export calls the ids beside an attribute `id`.
            None if exactly(&"_id") == Some(0) && exactly(&"id").is_some() && exactly(&"WKT").is_some() => Some(0),
            None => ["id", "ID", "Id"].iter().find_map(exactly),
        };
        let mut names = std::collections::HashSet::new();
        for index in 0..record.len() {
            let mut name = csv_text(row.text(index)?.trim()).to_string();
            let is_unnamed = name.is_empty();
            let is_spaced = row.text(index)?.starts_with(' ');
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
            let field = if let Some(Declared::Attribute(field)) = declared.get(index) {
                field.clone()
            } else {
                Field::default()
            };
            columns.push(Column::new(Field { name, ..field }, role, is_spaced));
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
        let mut rows = rows(&self.input, self.layout.separator);
        let mut record = ByteRecord::new();
        let width = self.layout.header.len();
        for index in 0.. {
            if !rows.read_byte_record(&mut record).map_err(|cause| Error::input(&self.input.path, cause.to_string()))? {
                break;
            }
            let offset = record.position().map_or(0, csv::Position::byte);
            let row = Row { input: &self.input, offset, end: rows.position().byte(), record: &record };
            check_quotes(&self.input, &record, row.offset..row.end, self.layout.separator)?;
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
        let filled = |column: usize| row.record.get(column).filter(|cell| !is_missing(cell));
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
                .ordinate(&self.with_point(row.record.get(column).unwrap_or_default()))
                .map_err(|cause| row.error(column, 0, cause))
        };
        let position = [read(axes[0])?, read(axes[1])?];
        let z = z.map(read).transpose()?;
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
        let sketch = &mut Sketch::new(work, sink);
        let mut positions = 0..;
        self.each_row(|row| {
            let mut object = Object::at_position(positions.next().unwrap_or_default());
            for (index, column) in self.columns.iter().enumerate().filter(|(_, column)| column.role != Role::Geometry) {
                let text = row.text(index)?;
                let text = csv_text(text.strip_prefix(' ').filter(|_| column.is_spaced).unwrap_or(text));
                let number = self.with_point(text.as_bytes());
                let number = String::from_utf8_lossy(&number);
                match column.role {
                    Role::Blank => {}
                    Role::Id if text.trim().is_empty() || column.is_numeric() && is_missing(text.as_bytes()) => {}
                    Role::Id => {
                        object.id = text.trim().into();
                        let is_number = column.is_numeric() && is_json_number(object.id.as_bytes());
                        object.id_source = if is_number { IdSource::Number } else { IdSource::Text };
                    }
                    _ => object.add_attribute(&column.field.name, column.json(text, &number)),
                }
            }
            self.read_geometry(row, sketch)?;
            sketch.end_feature(object.close_attributes(), row.offset)
        })
    }
}
