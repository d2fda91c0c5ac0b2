//! A point a line: XYZ, and CSV with or without a header.
//!
//! The first lines are searched for a header that names x and y, or for a first point, which may have such a header in
//! a comment above it. That fixes the separator and the columns for the rest of the file.

use std::io::{Seek, SeekFrom};

use csv::{ByteRecord, ReaderBuilder};

use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::formats::csv::{AXIS_NAMES, Layout, check_quotes};
use crate::formats::input::Input;
use crate::formats::lines::Lines;
use crate::formats::vertices::parse_coordinate;
use crate::formats::window::Window;
use crate::formats::wkt::starts_geometry;
use crate::model::{Cloud, Losses, Point};
use crate::spill::ByteSource;

/// How many lines may stand above the first point.
const LINES_SEARCHED: usize = 40;
const HEIGHT_NAMES: [&str; 15] = [
    "z",
    "elevation",
    "elev",
    "height",
    "altitude",
    "alt",
    "h",
    "ele",
    "z_coord",
    "point_z",
    "höhe",
    "hoehe",
    "hoogte",
    "rl",
    "level",
];
/// What surveyors call the axes.
const EAST_AND_NORTH: [&[&str]; 2] = [&["e", "east"], &["n", "north"]];
/// The ends of the names of columns that tell points apart.
const LABEL_NAMES: [&str; 8] = ["id", "nr", "no", "number", "index", "name", "point", "class"];
/// The longest comment that is taken for a header.
const LONGEST_HEADER: u64 = 1 << 20;
/// In the order in which they are tried. A space stands for any run of white space.
const SEPARATORS: &[u8] = b";\t| ,";

/// Whether a file is of a format that `import` reads, other than CSV with x and y.
pub(super) fn is_something_else(input: &Input) -> Result<bool> {
    let mut window = Window::new(input, 0..input.size().min(1 << 16));
    let first = window.skip_to(|bytes| bytes.iter().position(|byte| !byte.is_ascii_whitespace()))?;
    let is_other = matches!(first, Some(b'{' | b'<' | 0 | 1)) || starts_geometry(window.bytes());
    Ok(is_other
        || input.starts_with(b"PK\x03\x04")?
        || Layout::find(input, &Default::default()).is_some_and(|layout| layout.has_geometry_as_text()))
}

/// Parses a number whose decimal sign may be a comma.
pub(super) fn number<T>(text: &[u8], may_have_comma: bool, parse: impl FnOnce(&[u8]) -> T) -> T {
    match may_have_comma && text.contains(&b',') {
        true => parse(&Vec::from_iter(text.iter().map(|&byte| if byte == b',' { b'.' } else { byte }))),
        false => parse(text),
    }
}

/// Rasters mark a void with the largest or the least float, written with any number of digits.
pub(super) fn is_no_data(z: Decimal) -> bool {
    z.exponent() > 0 && z.to_f64().abs() > 3.4e38
}

/// Where x, y and z stand.
#[derive(Clone, Copy)]
struct Plan {
    separator: u8,
    columns: [usize; 2],
    z: Option<usize>,
    /// Where the first point starts in the file.
    start: u64,
}

/// Why a line is no point.
struct BadCell {
    column: usize,
    cause: String,
}

fn split(line: &[u8], separator: u8) -> Vec<Vec<u8>> {
    if separator == b' ' {
        return line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).map(Vec::from).collect();
    }
    let rows = ReaderBuilder::new().delimiter(separator).has_headers(false).from_reader(line);
    let row = rows.into_byte_records().next().and_then(Result::ok).unwrap_or_default();
    row.iter().map(|cell| cell.trim_ascii().into()).collect()
}

fn is_number(cell: &[u8], separator: u8) -> bool {
    !cell.ends_with(b",") && number(cell, separator != b',', |text| Decimal::parse(text).is_ok())
}

/// Whether a cell is meant to be a number, though it may be mistyped.
fn is_numeric(cell: &[u8]) -> bool {
    let digits = cell.iter().filter(|byte| byte.is_ascii_digit()).count();
    cell.first().is_some_and(|first| b"+-.0123456789".contains(first)) && 2 * digits >= cell.len()
}

/// The text of the comment that stands right above a line.
fn comment_above(input: &Input, line: u64) -> Result<Option<Vec<u8>>> {
    let mut bytes = vec![0; line.min(LONGEST_HEADER) as usize];
    input.read_at(line - bytes.len() as u64, &mut bytes)?;
    let last = bytes.trim_ascii_end().rsplit(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    Ok(last.trim_ascii().strip_prefix(b"#").map(|text| text.trim_ascii().into()))
}

impl Plan {
    fn find(input: &Input, losses: &mut Losses) -> Result<Self> {
        let mut lines = Lines::new(input, 0..input.size());
        let mut header = None;
        for _ in 0..LINES_SEARCHED {
            let Some(line) = lines.next()? else { break };
            let (start, text) = (line.offset(), line.rest());
            if let Some(plan) = SEPARATORS.iter().find_map(|separator| Self::named(text, *separator)) {
                let plan = Self { start: start + text.len() as u64, ..plan };
                let header = text.to_vec();
                return Ok(plan.with_spare_height(&header, lines.next()?.map_or(&[], |line| line.rest()), losses));
            }
            let leading = |separator: u8, is_one: &dyn Fn(&[u8]) -> bool| {
                split(text, separator).iter().take_while(|cell| is_one(cell)).count()
            };
            // A first point with a typo is no title, so that it gets its error.
            let is_mistyped = |separator: &u8| {
                let numbers = split(text, *separator).iter().filter(|cell| is_number(cell, *separator)).count();
                numbers >= 2 && leading(*separator, &is_numeric) >= 3
            };
            let plain =
                SEPARATORS.iter().find(|separator| leading(**separator, &|cell| is_number(cell, **separator)) >= 2);
            let above = comment_above(input, start)?.unwrap_or_default();
            let is_wide_enough = |plan: &Self| {
                let cells = split(text, plan.separator);
                let has_axes = plan.columns.iter().all(|axis| cells.get(*axis).is_some_and(|cell| is_numeric(cell)));
                has_axes && cells.len() == split(&above, plan.separator).len()
            };
            if let Some(plan) =
                SEPARATORS.iter().filter_map(|separator| Self::named(&above, *separator)).find(is_wide_enough)
            {
                return Ok(Self { start, ..plan }.with_spare_height(&above, text, losses));
            }
            let Some(&separator) = plain.or_else(|| SEPARATORS.iter().find(|separator| is_mistyped(separator))) else {
                let has_numbers = |separator: &u8| {
                    split(text, *separator).iter().filter(|cell| is_number(cell, *separator)).nth(1).is_some()
                };
                let what = "lines with numbers above the first point, which are left out";
                losses.count_many(what, SEPARATORS.iter().any(has_numbers).into());
                header = Some((start, text.to_vec()));
                continue;
            };
            let cells = split(text, separator);
            let is_void = |cell: &[u8]| cell.is_empty() || cell.eq_ignore_ascii_case(b"nan");
            let is_height = |cell: &Vec<u8>| is_number(cell, separator) || is_numeric(cell) || is_void(cell);
            let z = cells.get(2).is_some_and(is_height).then_some(2);
            let width = cells.len();
            return match header.filter(|(_, names)| width > 3 && split(names, separator).len() == width) {
                Some((at, _)) => {
                    Err(input.error_at(at, "the header does not say which columns are x and y; name them so".into()))
                }
                None => Ok(Self { separator, columns: [0, 1], z, start }),
            };
        }
        Err(input
            .error_at(0, "expected a point a line, as x, y and z, or a header that names the columns x and y".into()))
    }

    fn named(line: &[u8], separator: u8) -> Option<Self> {
        // CloudCompare starts its header with two slashes.
        let names = split(line.strip_prefix(b"//").unwrap_or(line), separator);
        // A unit may follow a name, as in "height (m)" and "elev_m".
        let bare = |name: &Vec<u8>| {
            let name = String::from_utf8_lossy(name).to_lowercase();
            let name = name.split(['(', '[']).next().unwrap_or_default().trim();
            ["_m", "_ft"].iter().find_map(|unit| name.strip_suffix(unit)).unwrap_or(name).to_owned()
        };
        let column =
            |wanted: &[&str]| wanted.iter().find_map(|spelling| names.iter().position(|name| bare(name) == *spelling));
        let columns = AXIS_NAMES.iter().chain([&EAST_AND_NORTH]).find_map(|[x, y]| Some([column(x)?, column(y)?]))?;
        Some(Self { separator, columns, z: column(&HEIGHT_NAMES), start: 0 })
    }

    /// Takes a number after x and y for the height, if nothing else stands in the row.
    fn with_spare_height(self, header: &[u8], row: &[u8], losses: &mut Losses) -> Self {
        let (names, cells) = (split(header, self.separator), split(row, self.separator));
        let ([_, _, name], [_, _, cell], None, false) = (&*names, &*cells, self.z, self.columns.contains(&2)) else {
            return self;
        };
        let is_label = LABEL_NAMES.iter().any(|end| name.to_ascii_lowercase().ends_with(end.as_bytes()));
        let z = (!is_label && is_number(cell, self.separator)).then_some(2);
        losses.count_many("files without a column z, whose third is taken for the height", z.is_some().into());
        Self { z, ..self }
    }

    /// `cell` gives the text of a column, or nothing.
    fn add<'a>(self, cell: impl Fn(usize) -> &'a [u8], cloud: &mut Cloud) -> Result<(), BadCell> {
        let mut read = |column: usize| match cell(column) {
            [] => Err(BadCell { column, cause: "a coordinate is missing".into() }),
            text => number(text, self.separator != b',', |text| parse_coordinate(text, &mut cloud.losses))
                .map_err(|cause| BadCell { column, cause }),
        };
        let (x, y) = (read(self.columns[0])?, read(self.columns[1])?);
        let is_void = |z: &usize| cell(*z).is_empty() || cell(*z).eq_ignore_ascii_case(b"nan");
        match self.z.filter(|z| !is_void(z)).map(read).transpose()? {
            None if self.z.is_some_and(|z| !cell(z).is_empty()) => {
                cloud.losses.count("points whose height is NaN, which are left out")
            }
            Some(z) if is_no_data(z) => {
                cloud.losses.count("points whose height stands for no data, which are left out")
            }
            z => {
                cloud.losses.count_many("points without a height, which get 0", z.is_none().into());
                cloud.push(Point([x, y, z.unwrap_or_default()]), None);
            }
        }
        Ok(())
    }
}

pub(super) fn read(input: &Input, cloud: &mut Cloud) -> Result<()> {
    let plan = Plan::find(input, &mut cloud.losses)?;
    if plan.separator == b' ' { read_words(input, plan, cloud) } else { read_cells(input, plan, cloud) }
}

fn read_words(input: &Input, plan: Plan, cloud: &mut Cloud) -> Result<()> {
    let mut lines = Lines::new(input, plan.start..input.size());
    let needed = plan.columns.into_iter().chain(plan.z).max();
    let mut spans = vec![0..0; needed.unwrap_or_default() + 1];
    while let Some(mut line) = lines.next()? {
        let (start, text) = (line.offset(), line.rest());
        for span in &mut spans {
            let len = line.word().map_or(0, <[u8]>::len);
            let end = text.len().min((line.offset() - start) as usize);
            *span = end - len..end;
        }
        if plan.z.is_some_and(|z| spans[z].is_empty()) {
            return Err(line.error("the line has fewer numbers than the first point"));
        }
        let added = plan.add(|column| &text[spans[column].clone()], cloud);
        added.map_err(|BadCell { column, cause }| input.error_at(start + spans[column].start as u64, cause))?;
    }
    Ok(())
}

const SPREADSHEET_ERRORS: [&str; 7] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];

fn read_cells(input: &Input, plan: Plan, cloud: &mut Cloud) -> Result<()> {
    let mut stream = input.stream();
    let mut row = ByteRecord::new();
    stream.seek(SeekFrom::Start(plan.start)).map_err(|cause| Error::io(&input.path, cause))?;
    let mut rows = ReaderBuilder::new().delimiter(plan.separator).has_headers(false).flexible(true).from_reader(stream);
    while rows.read_byte_record(&mut row).map_err(|cause| Error::input(&input.path, cause.to_string()))? {
        let cell = |column: usize| row.get(column).unwrap_or_default().trim_ascii();
        let place = |column: usize| {
            let before: usize = row.iter().take(column).map(|cell| cell.len() + 1).sum();
            // A row's position is that of the line ends before it.
            let mut at = plan.start + row.position().map_or(0, csv::Position::byte);
            let mut byte = [0];
            while input.read_at(at, &mut byte).is_ok() && b"\r\n".contains(&byte[0]) {
                at += 1;
            }
            (at + before.min(row.as_slice().len() + row.len() - 1) as u64).min(input.size())
        };
        let bytes = plan.start + row.position().map_or(0, csv::Position::byte)..plan.start + rows.position().byte();
        check_quotes(input, &row, bytes, plan.separator)?;
        // The errors of a spreadsheet start as a comment does.
        let is_comment =
            cell(0).starts_with(b"#") && !SPREADSHEET_ERRORS.iter().any(|error| cell(0) == error.as_bytes());
        if !is_comment && row.iter().any(|cell| !cell.trim_ascii().is_empty() && cell != b"\x1a") {
            if plan.z.is_some_and(|z| z >= row.len()) {
                return Err(input.error_at(place(row.len()), "the row has fewer cells than the first".into()));
            }
            plan.add(cell, cloud).map_err(|BadCell { column, cause }| input.error_at(place(column), cause))?;
        }
    }
    Ok(())
}
