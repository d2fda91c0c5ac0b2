//! Heights in a GeoTIFF, a strip or a tile at a time.

use std::io::BufReader;
use std::panic::{AssertUnwindSafe, catch_unwind};

use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError, TiffResult};

use super::raster::{CellVisitor, Cells, Layout};
use crate::crs::GeoKeys;
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::formats::input::{Input, Stream};
use crate::formats::sidecar::{open_sibling, text_of};
use crate::model::{Cloud, Point};

/// GDAL's own tag, with the scale and the offset of the values.
const GDAL_METADATA: Tag = Tag::Unknown(42112);
/// The middles of cells are rounded to so many digits of a cell's size.
const CELL_DIGITS: i32 = 9;

pub(super) struct GeoTiff<'a> {
    input: &'a Input,
    decoder: Decoder<BufReader<Stream<'a>>>,
    pub layout: Layout,
    pub crs: Option<String>,
    no_data: Option<f64>,
    scale: f64,
    offset: f64,
}

/// Calls the decoder, which may panic on a damaged file.
fn catching_panics<T>(input: &Input, call: impl FnOnce() -> TiffResult<T>) -> Result<T> {
    let cause = match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(TiffError::LimitsExceeded)) => "a strip is past the limit of 256 MiB; save it with tiles".into(),
        Ok(Err(TiffError::UnsupportedError(cause))) => format!("{cause}; save it with DEFLATE or LZW"),
        Ok(Err(cause)) => cause.to_string(),
        Err(_) => "it is damaged".into(),
    };
    Err(Error::input(&input.path, format!("it is not readable as a GeoTIFF: {cause}")))
}

impl<'a> GeoTiff<'a> {
    pub fn open(input: &'a Input) -> Result<Self> {
        let refuse = |cause: &str| Error::input(&input.path, cause);
        let mut decoder = catching_panics(input, || Decoder::new(BufReader::new(input.stream())))?;
        let mut doubles = |tag| {
            catching_panics(input, || decoder.find_tag(tag)?.map_or(Ok(Vec::new()), |value| value.into_f64_vec()))
        };
        let (scale, tie) = (doubles(Tag::ModelPixelScaleTag)?, doubles(Tag::ModelTiepointTag)?);
        let (matrix, key_doubles) = (doubles(Tag::ModelTransformationTag)?, doubles(Tag::GeoDoubleParamsTag)?);
        let directory =
            catching_panics(input, || decoder.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag))?.unwrap_or_default();
        let keys = GeoKeys { directory, doubles: key_doubles };
        let mut text =
            |tag| decoder.find_tag(tag).ok().flatten().and_then(|value| value.into_string().ok()).unwrap_or_default();
        let no_data = text(Tag::GdalNodata).trim().parse().ok();
        let metadata = text(GDAL_METADATA);
        let stated = |role: &str| {
            metadata.split_once(&format!("role=\"{role}\""))?.1.split(['>', '<']).nth(1)?.trim().parse().ok()
        };
        let (size, colours) = catching_panics(input, || Ok((decoder.dimensions()?, decoder.colortype()?)))?;
        if !matches!(colours, ColorType::Gray(8..) | ColorType::Multiband { bit_depth: 16.., .. }) {
            return Err(refuse("it is a picture, and has no heights"));
        }
        let world_file = text_of(open_sibling(&input.path, "tfw")?)?.unwrap_or_default();
        let world = Vec::<f64>::from_iter(world_file.split_whitespace().map_while(|number| number.parse().ok()));
        // From the corner of a cell to its middle.
        let half = if keys.are_cells_points() { 0.0 } else { 0.5 };
        let (start, steps, shift) = match (&matrix[..], &scale[..], &tie[..], &world[..]) {
            (&[a, b, _, x, c, d, _, y, ..], ..) => ([x, y], [[a, c], [b, d]], [half; 2]),
            (_, &[across, down, ..], &[column, row, _, x, y, ..], _) => {
                ([x, y], [[across, 0.0], [0.0, -down]], [half - column, half - row])
            }
            (.., &[a, c, b, d, x, y]) => ([x, y], [[a, c], [b, d]], [0.0; 2]),
            _ => return Err(refuse("neither it nor a .tfw says where its cells lie")),
        };
        let origin = [0, 1].map(|axis| start[axis] + shift[0] * steps[0][axis] + shift[1] * steps[1][axis]);
        if !(steps[0][0] * steps[1][1] - steps[0][1] * steps[1][0]).is_normal() || !(origin[0] + origin[1]).is_finite()
        {
            return Err(refuse("its cells have no size or no place"));
        }
        let (scale, offset) = (stated("scale").unwrap_or(1.0), stated("offset").unwrap_or(0.0));
        Ok(Self {
            input,
            decoder,
            layout: Layout { size: size.into(), origin, steps },
            crs: keys.crs(),
            no_data,
            scale,
            offset,
        })
    }

    /// Of the first band.
    pub fn each_cell(&mut self, Cells { columns, rows }: Cells, visit: CellVisitor) -> Result<()> {
        let (width, height) = self.decoder.chunk_dimensions();
        let (width, height) = (width.max(1), height.max(1));
        let across = self.layout.size[0].div_ceil(width);
        let lengths =
            [Tag::TileByteCounts, Tag::StripByteCounts].map(|tag| self.decoder.find_tag_unsigned_vec::<u64>(tag));
        let lengths = lengths.into_iter().find_map(|lengths| lengths.ok().flatten()).unwrap_or_default();
        for down in rows.start / height..rows.end.div_ceil(height) {
            for right in columns.start / width..columns.end.div_ceil(width) {
                let chunk = down.saturating_mul(across).saturating_add(right);
                // GDAL leaves out chunks without data.
                if lengths.get(chunk as usize) == Some(&0) {
                    continue;
                }
                let (values, size) = catching_panics(self.input, || {
                    Ok((self.decoder.read_chunk(chunk)?, self.decoder.chunk_data_dimensions(chunk)))
                })?;
                let count = size.0 as usize * size.1 as usize;
                let mut cells = (0..size.1)
                    .flat_map(|row| (0..size.0).map(move |column| [right * width + column, down * height + row]));
                self.each_value(&values, count, &mut |value| {
                    if let Some(cell) =
                        cells.next().filter(|[column, row]| columns.contains(column) && rows.contains(row))
                    {
                        visit(cell, value);
                    }
                });
            }
        }
        Ok(())
    }

    /// `count` is that of the cells, each of which may have several bands.
    fn each_value(&self, values: &DecodingResult, count: usize, visit: &mut dyn FnMut(f64)) {
        fn first_band<T: Copy>(values: &[T], count: usize) -> impl Iterator<Item = T> {
            values.iter().copied().step_by((values.len() / count.max(1)).max(1))
        }
        let is_single = matches!(values, DecodingResult::F32(_));
        let is_no_data =
            |value: f64| self.no_data.is_some_and(|mark| mark == value || is_single && mark as f32 == value as f32);
        let mut take = |value: f64| visit(if is_no_data(value) { f64::NAN } else { value * self.scale + self.offset });
        match values {
            // With the digits that single precision has, so that 102.3 stays that.
            DecodingResult::F32(all) => first_band(all, count)
                .for_each(|value| take(zmij::Buffer::new().format(value).parse().unwrap_or(f64::NAN))),
            DecodingResult::F16(all) => first_band(all, count).for_each(|value| take(value.into())),
            DecodingResult::F64(all) => first_band(all, count).for_each(take),
            DecodingResult::U8(all) => first_band(all, count).for_each(|value| take(value.into())),
            DecodingResult::U16(all) => first_band(all, count).for_each(|value| take(value.into())),
            DecodingResult::U32(all) => first_band(all, count).for_each(|value| take(value.into())),
            DecodingResult::U64(all) => first_band(all, count).for_each(|value| take(value as f64)),
            DecodingResult::I8(all) => first_band(all, count).for_each(|value| take(value.into())),
            DecodingResult::I16(all) => first_band(all, count).for_each(|value| take(value.into())),
            DecodingResult::I32(all) => first_band(all, count).for_each(|value| take(value.into())),
            DecodingResult::I64(all) => first_band(all, count).for_each(|value| take(value as f64)),
        }
    }
}

/// Adds the middle of each cell with data. Returns the reference system.
pub(super) fn read(input: &Input, cloud: &mut Cloud) -> Result<Option<String>> {
    let mut raster = GeoTiff::open(input)?;
    let Layout { size, origin, steps } = raster.layout;
    // On one decimal grid, so that the cells of a row lie exactly in a line.
    let exponent = (steps[0][0].hypot(steps[0][1]).log10().floor() as i32 - CELL_DIGITS).clamp(-300, 300);
    let whole = |length: f64| (length / 10f64.powi(exponent)).round();
    if [origin, steps[0], steps[1]].as_flattened().iter().any(|length| whole(*length).abs() > 1e25) {
        return Err(Error::input(&input.path, "the size of its cells is out of all proportion to their place"));
    }
    let on_grid = |length: f64| {
        let exact = Decimal::try_from(length).ok().and_then(|exact| exact.mantissa_at(exponent as i16));
        exact.unwrap_or(whole(length) as i128)
    };
    let origin = origin.map(on_grid);
    let steps = steps.map(|step| step.map(on_grid));
    let has_scale = (raster.scale, raster.offset) != (1.0, 0.0);
    raster.each_cell(Cells { columns: 0..size[0], rows: 0..size[1] }, &mut |[column, row], height| {
        let along = |axis: usize| {
            let steps = origin[axis] + i128::from(column) * steps[0][axis] + i128::from(row) * steps[1][axis];
            Decimal::new(steps, exponent as i16).trimmed()
        };
        // A scale leaves rounding in the last digits of a double.
        let z = if has_scale { format!("{height:.11e}").parse().ok() } else { Decimal::try_from(height).ok() };
        match z.filter(|z| !super::list::is_no_data(*z)) {
            Some(z) => cloud.push(Point([along(0), along(1), z.trimmed()]), None),
            None => cloud.losses.count("cells of a grid without data, which the triangles span"),
        }
    })?;
    Ok(raster.crs)
}
