//! The geometry of a Shapefile.

use super::rings::group_rings;
use super::{HEADER_BYTES, MAGIC, MULTIPATCH};
use crate::error::{Error, Result};
use crate::formats::Sketch;
use crate::formats::input::Input;
use crate::formats::window::Window;
use crate::model::GeometryKind;
use crate::spill::ByteSource;

const BOX_BYTES: usize = 32;

/// The types of the parts of a MultiPatch.
pub(super) mod patch {
    pub const TRIANGLE_STRIP: u32 = 0;
    pub const TRIANGLE_FAN: u32 = 1;
    pub const OUTER_RING: u32 = 2;
    pub const INNER_RING: u32 = 3;
    pub const FIRST_RING: u32 = 4;
    /// A hole, if it follows a first ring; otherwise a face.
    pub const RING: u32 = 5;
}

/// The shapes in the order of their rows. An editor puts a shape that has grown at the end of the `.shp`, and only the
/// index says so.
pub(super) struct Shapes<'a> {
    input: &'a Input,
    window: Window<'a>,
    index: Option<Index<'a>>,
    /// Without an index, the number that the latest record gave itself.
    latest_number: u32,
}

/// The `.shx`.
struct Index<'a> {
    input: &'a Input,
    entries: Window<'a>,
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

/// `None` for the type without geometry, and for unknown ones.
fn kind_of(shape_type: u32) -> Option<GeometryKind> {
    match (shape_type / 10, shape_type % 10) {
        (..3, 1) => Some(GeometryKind::Point),
        (..3, 8) => Some(GeometryKind::MultiPoint),
        (..3, 3) => Some(GeometryKind::MultiLineString),
        (..3, 5) => Some(GeometryKind::MultiPolygon),
        _ => (shape_type == MULTIPATCH).then_some(GeometryKind::MultiSurface),
    }
}

pub(super) fn declared_kind(input: &Input) -> Result<Option<GeometryKind>> {
    let header = input.head(36)?;
    Ok(header.last_chunk().and_then(|bytes| kind_of(u32::from_le_bytes(*bytes))).map(GeometryKind::simple))
}

/// What follows the header of a `.shp` or a `.shx`.
fn body_of(input: &Input) -> Result<Window<'_>> {
    let mut window = Window::new(input, 0..input.size());
    let header = window.take_exactly(HEADER_BYTES)?.filter(|header| header.starts_with(&MAGIC));
    let header = header.ok_or_else(|| error(input, 0, "this is not the header of a Shapefile"))?;
    let len = 2 * u64::from(u32::from_be_bytes([header[24], header[25], header[26], header[27]]));
    if len > input.size() {
        return Err(error(input, input.size(), &format!("the file is cut short: its header counts {len} bytes")));
    }
    // Some writers leave the length at that of the header.
    window.select(HEADER_BYTES as u64..if len > HEADER_BYTES as u64 { len } else { input.size() });
    Ok(window)
}

/// The two numbers of a record's header, or of an entry of the index.
fn take_pair(window: &mut Window) -> Result<Option<[u32; 2]>> {
    Ok(window.take_exactly(8)?.map(|bytes| [0, 1].map(|half| u32::from_be_bytes(bytes.as_chunks().0[half]))))
}

impl<'a> Shapes<'a> {
    pub fn open(input: &'a Input, index: Option<&'a Input>) -> Result<Self> {
        let index = index
            .filter(|index| index.size() > 0)
            .map(|index| body_of(index).map(|entries| Index { input: index, entries }));
        Ok(Self { input, window: body_of(input)?, index: index.transpose()?, latest_number: 0 })
    }

    pub fn next(&mut self) -> Result<Option<Record<'_>>> {
        let input = self.input;
        if let Some(Index { input: index, entries }) = &mut self.index {
            let Some([words, _]) = take_pair(entries)? else { return Ok(None) };
            let start = 2 * u64::from(words);
            if start == 0 {
                return Ok(Some(Record { input, offset: start, bytes: &[0; 4] }));
            } else if !(HEADER_BYTES as u64..input.size()).contains(&start) {
                return Err(error(
                    index,
                    entries.offset() - 8,
                    &format!("it puts a shape at byte {start}, outside the .shp"),
                ));
            }
            self.window.select(start..input.size());
        } else if self.window.unread().is_empty() {
            return Ok(None);
        }
        let offset = self.window.offset();
        let cut = || error(input, offset, "the shape is cut short");
        let [number, words] = take_pair(&mut self.window)?.ok_or_else(cut)?;
        if self.index.is_none() && number < std::mem::replace(&mut self.latest_number, number) {
            return Err(error(
                input,
                offset,
                "the shapes are out of order, and there is no .shx to match them to their rows",
            ));
        }
        Ok(Some(Record { input, offset, bytes: self.window.take_exactly(2 * words as usize)?.ok_or_else(cut)? }))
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
        let number = self.number()? as u32;
        let kind = match kind_of(number) {
            Some(kind) => kind,
            None if number == 0 => return Ok(()),
            None => return Err(error(self.input, self.offset, &format!("{number} is no type of shape"))),
        };
        let is_patch = number == MULTIPATCH;
        let is_point = kind == GeometryKind::Point;
        let has_z = number / 10 == 1 || is_patch;
        self.take::<BOX_BYTES>((!is_point).into())?;
        let parts = if kind.part() == GeometryKind::Point { 0 } else { self.number()? };
        let count = if is_point { 1 } else { self.number()? };
        let starts = self.take::<4>(parts)?;
        let part_types =
            self.take::<4>(if is_patch { parts } else { 0 })?.iter().map(|bytes| u32::from_le_bytes(*bytes));
        let plane = self.take::<8>(2 * count)?;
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
        let corner = |sketch: &mut Sketch, point: usize| {
            sketch.corner_of_doubles(
                [0, 1].map(|axis| f64::from_le_bytes(plane[2 * point + axis])),
                heights.get(point).map(|z| f64::from_le_bytes(*z)),
            )
        };
        let parts = starts.array_windows().map(|&[start, end]| start..end);
        if is_patch {
            read_patch(parts.zip(part_types), &corner, sketch)
                .map_err(|cause| error(self.input, self.offset, &cause))?;
            // Esri's faces run clockwise as seen from outside, and ours the other way. Not all writers know the first.
            return sketch.end_with(|geometry| {
                if geometry.shape.seems_to_face_outwards() != Some(true) && geometry.not_finite.is_empty() {
                    geometry.shape.reverse_rings();
                }
            });
        }
        for part in parts {
            part.for_each(|point| corner(sketch, point));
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

/// Takes the points of each part with its type. The error is the cause.
fn read_patch(
    parts: impl Iterator<Item = (std::ops::Range<usize>, u32)>,
    corner: &dyn Fn(&mut Sketch, usize),
    sketch: &mut Sketch,
) -> Result<(), String> {
    // The type of the first ring of the face that is open.
    let mut open_face = None;
    for (points, part_type) in parts {
        let is_hole = open_face.is_some() && part_type == patch::INNER_RING
            || open_face == Some(patch::FIRST_RING) && part_type == patch::RING;
        if !is_hole && open_face.take().is_some() {
            sketch.end_part();
        }
        match part_type {
            patch::TRIANGLE_STRIP | patch::TRIANGLE_FAN => {
                for last in points.start + 2..points.end {
                    let [first, second] = match part_type {
                        patch::TRIANGLE_FAN => [points.start, last - 1],
                        _ if (last - points.start) % 2 == 0 => [last - 2, last - 1],
                        _ => [last - 1, last - 2],
                    };
                    [first, second, last, first].into_iter().for_each(|point| corner(sketch, point));
                    sketch.end_ring();
                    sketch.end_part();
                }
            }
            patch::OUTER_RING..=patch::RING => {
                points.for_each(|point| corner(sketch, point));
                sketch.end_ring();
                open_face.get_or_insert(part_type);
            }
            _ => return Err(format!("{part_type} is no type of a part of a MultiPatch")),
        }
    }
    if open_face.is_some() {
        sketch.end_part();
    }
    Ok(())
}
