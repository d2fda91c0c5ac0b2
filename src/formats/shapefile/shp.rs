//! The geometry of a Shapefile.

use super::MAGIC;
use super::rings::group_rings;
use crate::error::{Error, Result};
use crate::formats::Sketch;
use crate::formats::input::Input;
use crate::formats::window::Window;
use crate::model::GeometryKind;
use crate::scratch::ByteSource;

const HEADER_BYTES: usize = 100;
const BOX_BYTES: usize = 32;

pub(super) struct Shapes<'a> {
    input: &'a Input,
    window: Window<'a>,
}

/// The unread bytes of one record.
pub(super) struct Record<'a> {
    input: &'a Input,
    offset: u64,
    bytes: &'a [u8],
}

fn error(input: &Input, offset: u64, cause: &str) -> Error {
    Error::input(&input.path, format!("at byte {offset}: {cause}"))
}

impl<'a> Shapes<'a> {
    pub fn open(input: &'a Input) -> Result<Self> {
        let mut window = Window::new(input, 0..input.size());
        let header = window.take_exactly(HEADER_BYTES)?.filter(|header| header.starts_with(&MAGIC));
        let header = header.ok_or_else(|| error(input, 0, "this is not the header of a Shapefile"))?;
        let len = 2 * u64::from(u32::from_be_bytes([header[24], header[25], header[26], header[27]]));
        if len > input.size() {
            return Err(error(input, input.size(), &format!("the file is cut short: its header counts {len} bytes")));
        }
        // Some writers leave the length at that of the header.
        window.select(HEADER_BYTES as u64..if len > HEADER_BYTES as u64 { len } else { input.size() });
        Ok(Self { input, window })
    }

    pub fn next(&mut self) -> Result<Option<Record<'_>>> {
        let (input, offset) = (self.input, self.window.offset());
        if self.window.unread().is_empty() {
            return Ok(None);
        }
        let cut = || error(input, offset, "the shape is cut short");
        let Some(&[.., a, b, c, d]) = self.window.take_exactly(8)? else { return Err(cut()) };
        Ok(Some(Record {
            input,
            offset,
            bytes: self.window.take_exactly(2 * u32::from_be_bytes([a, b, c, d]) as usize)?.ok_or_else(cut)?,
        }))
    }
}

impl<'a> Record<'a> {
    fn take<const N: usize>(&mut self, count: usize) -> Result<&'a [[u8; N]]> {
        let taken = self
            .bytes
            .split_off(..count.saturating_mul(N))
            .ok_or_else(|| error(self.input, self.offset, "the shape is shorter than its counts say"))?;
        Ok(taken.as_chunks().0)
    }

    fn number(&mut self) -> Result<usize> {
        Ok(u32::from_le_bytes(self.take(1)?[0]) as usize)
    }

    pub fn read(mut self, sketch: &mut Sketch) -> Result<()> {
        let number = self.number()?;
        let (has_z, is_point) = (number / 10 == 1, number % 10 == 1);
        let kind = match (number / 10, number % 10) {
            (0, 0) => return Ok(()),
            (..3, 1) => GeometryKind::Point,
            (..3, 8) => GeometryKind::MultiPoint,
            (..3, 3) => GeometryKind::MultiLineString,
            (..3, 5) => GeometryKind::MultiPolygon,
            _ => {
                return Err(error(
                    self.input,
                    self.offset,
                    &format!("shapes of type {number} are not read; points, lines and polygons are"),
                ));
            }
        };
        self.take::<BOX_BYTES>((!is_point).into())?;
        let parts = if kind.part() == GeometryKind::Point { 0 } else { self.number()? };
        let count = if is_point { 1 } else { self.number()? };
        let (starts, plane) = (self.take::<4>(parts)?, self.take::<8>(2 * count)?);
        let heights =
            if has_z { self.take::<16>((!is_point).into()).and_then(|_| self.take::<8>(count))? } else { &[] };
        // Less than -1e38 stands for no measure.
        let has_measures = self
            .bytes
            .last_chunk()
            .is_some_and(|last| number > 10 && f64::from_le_bytes(*last) > -1e38 && *last != [0; 8]);
        sketch.losses().count_many("shapes whose measures are not kept", has_measures.into());

        let starts: Vec<_> = match kind.part() {
            GeometryKind::Point => (0..=count).collect(),
            _ => starts.iter().map(|start| u32::from_le_bytes(*start) as usize).chain([count]).collect(),
        };
        if starts[0] != 0 || !starts.is_sorted() {
            return Err(error(self.input, self.offset, "the parts of the shape are out of order"));
        }
        sketch.begin(if kind == GeometryKind::MultiLineString && parts == 1 { kind.part() } else { kind });
        for &[start, end] in starts.array_windows() {
            for point in start..end {
                sketch.corner_of_doubles(
                    [0, 1].map(|axis| f64::from_le_bytes(plane[2 * point + axis])),
                    heights.get(point).map(|z| f64::from_le_bytes(*z)),
                );
            }
            if kind.has_faces() {
                sketch.end_ring();
            }
            sketch.end_part();
        }
        sketch.end_with(|geometry| {
            if kind.has_faces() {
                group_rings(geometry);
            }
        })
    }
}
