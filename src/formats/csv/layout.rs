//! Finding a file's separator, its header and its geometry.
//!
//! Each separator is tried on the first rows. The header is the first row that names a geometry: as the user gives it,
//! as the `.csvt` declares it, or by the usual names. Failing that, it is a row above the first cell that holds WKT.

use std::ops::Range;

use csv::{ByteRecord, ReaderBuilder};

use super::types::Declared;
use crate::error::Result;
use crate::formats::ColumnNames;
use crate::formats::input::{Input, Stream};
use crate::formats::wkt::starts_geometry;
use crate::spill::ByteSource;

/// How many rows may stand above the header, and how many below it are looked at.
const ROWS_SEARCHED: usize = 20;
const GEOMETRY_NAMES: [&str; 8] = ["wkt", "geometry", "geom", "the_geom", "wkt_geom", "wkb_geometry", "ewkt", "shape"];
/// The names of x and of y, by kind.
pub(in crate::formats) const AXIS_NAMES: [[&[&str]; 2]; 5] = [
    [&["x"], &["y"]],
    [&["lon", "lng", "long", "longitude"], &["lat", "latitude"]],
    [&["easting"], &["northing"]],
    [&["x_coord"], &["y_coord"]],
    [&["point_x"], &["point_y"]],
];
/// Two names that differ only in such words are x and y too, as `stop_lon` and `stop_lat` are.
const AXIS_WORDS: [[&str; 2]; 10] = [
    ["longitude", "latitude"],
    ["long", "lat"],
    ["lon", "lat"],
    ["lng", "lat"],
    ["easting", "northing"],
    ["rechtswert", "hochwert"],
    ["xcoord", "ycoord"],
    ["coordx", "coordy"],
    ["x", "y"],
    ["east", "north"],
];

#[derive(Clone, Copy)]
pub(super) enum Columns {
    Text(usize),
    Axes([usize; 2], Option<usize>),
}

pub(in crate::formats) struct Layout {
    pub(super) separator: u8,
    /// How many rows stand above the header.
    pub(super) preamble: usize,
    pub(super) header: ByteRecord,
    pub(super) geometry: Columns,
}

pub(super) fn rows(input: &Input, separator: u8) -> csv::Reader<Stream<'_>> {
    ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(input.stream())
}

/// Refuses the row in some bytes if a stray quote has made it take in the lines below.
pub(in crate::formats) fn check_quotes(
    input: &Input,
    row: &ByteRecord,
    bytes: Range<u64>,
    separator: u8,
) -> Result<()> {
    if !row.as_slice().contains(&b'\n') {
        return Ok(());
    }
    let mut text = vec![0; (bytes.end - bytes.start) as usize];
    input.read_at(bytes.start, &mut text)?;
    let ends_cell = |byte: &u8| [separator, b'\r', b'\n'].contains(byte);
    let mut at = 0;
    while at < text.len() {
        let opening = at;
        while text.get(at) == Some(&b'"') {
            // One without an end leaves `at` past the text.
            at += 2 + memchr::memchr(b'"', &text[at + 1..]).unwrap_or(text.len());
        }
        let rest = text.get(at..).map(|rest| rest.split(ends_cell).next().unwrap_or_default());
        match rest.filter(|rest| rest.iter().all(|byte| b" \x1a".contains(byte)) || !text[opening..at].contains(&b'\n'))
        {
            Some(rest) => at += rest.len() + 1,
            None => {
                return Err(
                    input.error_at(bytes.start + opening as u64, "the quote of this cell is never closed".into())
                );
            }
        }
    }
    Ok(())
}

impl Layout {
    pub fn has_geometry_as_text(&self) -> bool {
        matches!(self.geometry, Columns::Text(_))
    }

    /// Of the separators that give a header with a geometry, the one that gives the most columns.
    pub fn find(input: &Input, given: &ColumnNames) -> Option<Self> {
        Self::find_declared(input, given, &[])
    }

    /// The same for a file whose `.csvt` may say where the geometry is.
    pub(super) fn find_declared(input: &Input, given: &ColumnNames, declared: &[Declared]) -> Option<Self> {
        let is_given = given.geometry.is_some() || given.x.is_some();
        let in_header = |header: &ByteRecord, below: &[ByteRecord]| {
            let found = match is_given {
                true => as_given(header, given)?,
                false => as_declared(header, declared).or_else(|| named(header, below))?,
            };
            Some(match (found, &given.z) {
                (Columns::Axes(axes, _), Some(z)) => Columns::Axes(axes, Some(place_of(header, z)?)),
                _ => found,
            })
        };
        let with = |separator: u8| {
            let rows: Vec<_> =
                rows(input, separator).into_byte_records().take(2 * ROWS_SEARCHED).map_while(Result::ok).collect();
            let is_header = |row: &ByteRecord| !row.iter().any(starts_geometry);
            let by_name = rows
                .iter()
                .take(ROWS_SEARCHED)
                .enumerate()
                .take_while(|(_, row)| is_header(row))
                .find_map(|(place, row)| Some((place, in_header(row, &rows[place + 1..])?)));
            let by_content = || {
                (!is_given).then_some(())?;
                let (place, column) = rows
                    .iter()
                    .enumerate()
                    .find_map(|(place, row)| Some((place, row.iter().position(starts_geometry)?)))?;
                // A title may be padded to the width of the table, but names no column of geometry.
                let is_as_wide = |row: &ByteRecord| row.len() == rows[place].len();
                let named = rows[..place].iter().position(|row| is_as_wide(row) && !row[column].is_empty());
                Some((named.or_else(|| rows[..place].iter().position(is_as_wide))?, Columns::Text(column)))
            };
            by_name.or_else(by_content).map(|(preamble, geometry)| Self {
                separator,
                preamble,
                header: rows[preamble].clone(),
                geometry,
            })
        };
        // The last of equals wins, and for a single column that must not be the comma, which WKT is full of.
        b",;|\t".iter().filter_map(|&separator| with(separator)).max_by_key(|layout| layout.header.len())
    }
}

/// The column with a name, or else with that name in another case.
pub(super) fn place_of(header: &ByteRecord, name: &str) -> Option<usize> {
    let exactly = header.iter().position(|cell| cell.trim_ascii() == name.as_bytes());
    exactly.or_else(|| header.iter().position(|cell| cell.trim_ascii().eq_ignore_ascii_case(name.as_bytes())))
}

/// What R, databases and spreadsheets write where a number is missing.
pub(super) fn is_missing(cell: &[u8]) -> bool {
    let words: [&[u8]; 7] = [b"", b"NA", b"N/A", b"#N/A", b"NULL", b"None", b"\\N"];
    words.iter().any(|word| word.eq_ignore_ascii_case(cell.trim_ascii()))
}

fn as_given(header: &ByteRecord, given: &ColumnNames) -> Option<Columns> {
    let place = |name: &Option<String>| place_of(header, name.as_ref()?);
    place(&given.geometry)
        .map(Columns::Text)
        .or_else(|| Some(Columns::Axes([place(&given.x)?, place(&given.y)?], None)))
}

fn as_declared(header: &ByteRecord, declared: &[Declared]) -> Option<Columns> {
    let place = |is_wanted: fn(&Declared) -> bool| declared.iter().position(is_wanted);
    let axes =
        || Some([place(|column| matches!(column, Declared::X))?, place(|column| matches!(column, Declared::Y))?]);
    let text = place(|column| matches!(column, Declared::Wkt)).map(Columns::Text);
    text.or_else(|| Some(Columns::Axes(axes()?, place_of(header, "z")))).filter(|_| header.len() == declared.len())
}

fn named(header: &ByteRecord, below: &[ByteRecord]) -> Option<Columns> {
    let column = |name: &&str| place_of(header, name);
    let first_of = |names: &[&str]| names.iter().find_map(column);
    let first_cell = |column: usize| below.iter().filter_map(|row| row.get(column)).find(|cell| !is_missing(cell));
    // A column named `shape` may well say "round".
    let holds_geometry = |column: &usize| first_cell(*column).is_none_or(starts_geometry);
    let text = GEOMETRY_NAMES.iter().filter_map(column).find(holds_geometry).map(Columns::Text);
    let axes = || AXIS_NAMES.iter().find_map(|[x, y]| Some(Columns::Axes([first_of(x)?, first_of(y)?], column(&"z"))));
    // A name such as `start_x` is a weaker sign than a cell of WKT is.
    let by_words = || {
        let is_number = |cell: &[u8]| cell.iter().all(|byte| byte.is_ascii_digit() || b" +-.,eE".contains(byte));
        let has_no_wkt = !below.iter().flatten().any(starts_geometry);
        let pair = pairs_of_axes(header).find(|axes| axes.iter().all(|axis| first_cell(*axis).is_none_or(is_number)));
        pair.filter(|_| has_no_wkt).map(|axes| Columns::Axes(axes, None))
    };
    text.or_else(axes).or_else(by_words).or_else(|| first_of(&GEOMETRY_NAMES[..2]).map(Columns::Text))
}

/// The words of a name, in small letters: `decimalLongitude` has two.
pub(super) fn words_of(name: &[u8]) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut previous = ' ';
    for letter in String::from_utf8_lossy(name).chars() {
        if !letter.is_alphabetic() || previous.is_lowercase() && letter.is_uppercase() || previous.is_numeric() {
            words.push(String::new());
        }
        words
            .last_mut()
            .into_iter()
            .filter(|_| letter.is_alphanumeric())
            .for_each(|word| word.extend(letter.to_lowercase()));
        previous = letter;
    }
    words.retain(|word| !word.is_empty());
    words
}

/// The columns whose names differ only in a pair of [`AXIS_WORDS`], the likeliest first.
pub(super) fn pairs_of_axes(header: &ByteRecord) -> impl Iterator<Item = [usize; 2]> {
    let names = Vec::from_iter(header.iter().map(words_of));
    let mut pairs = Vec::new();
    for [x, y] in AXIS_WORDS {
        for (place, name) in names.iter().enumerate().filter(|(_, name)| name.iter().any(|word| word == x)) {
            let partner = Vec::from_iter(name.iter().map(|word| if word == x { y } else { word }));
            pairs.extend(names.iter().position(|other| *other == partner).map(|other| [place, other]));
        }
    }
    pairs.into_iter()
}
