//! Finding a file's separator, its header and its geometry.

use std::ops::Range;

use csv::{ByteRecord, ReaderBuilder};

use crate::error::Result;
use crate::formats::input::{Input, Stream};
use crate::formats::wkt::starts_geometry;
use crate::scratch::ByteSource;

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
        match rest.filter(|rest| rest.iter().all(|own| b" \x1a".contains(own)) || !text[opening..at].contains(&b'\n')) {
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
    pub fn find(input: &Input) -> Option<Self> {
        let with = |separator: u8| {
            let rows: Vec<_> =
                rows(input, separator).into_byte_records().take(2 * ROWS_SEARCHED).map_while(Result::ok).collect();
            let is_header = |row: &ByteRecord| !row.iter().any(starts_geometry);
            let by_name = rows
                .iter()
                .take(ROWS_SEARCHED)
                .enumerate()
                .take_while(|(_, row)| is_header(row))
                .find_map(|(place, row)| Some((place, named(row, &rows[place + 1..])?)));
            let by_content = || {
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

fn named(header: &ByteRecord, below: &[ByteRecord]) -> Option<Columns> {
    let column = |name: &&str| header.iter().position(|own| own.trim_ascii().eq_ignore_ascii_case(name.as_bytes()));
    let first_of = |names: &[&str]| names.iter().find_map(column);
    // A column named `shape` may well say "round".
    let holds_geometry = |column: &usize| {
        below
            .iter()
            .filter_map(|row| row.get(*column))
            .find(|cell| !cell.trim_ascii().is_empty())
            .is_none_or(starts_geometry)
    };
    let text = GEOMETRY_NAMES.iter().filter_map(column).find(holds_geometry).map(Columns::Text);
    let axes = || AXIS_NAMES.iter().find_map(|[x, y]| Some(Columns::Axes([first_of(x)?, first_of(y)?], column(&"z"))));
    text.or_else(axes).or_else(|| first_of(&GEOMETRY_NAMES[..2]).map(Columns::Text))
}
