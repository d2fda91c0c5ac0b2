//! LAS 1.0 to 1.4 (ASPRS), and its compressed form LAZ.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use crate::crs::{Crs, GeoKeys};
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::formats::input::{Input, Stream};
use crate::model::{Cloud, Point};
use crate::spill::ByteSource;

pub(in crate::formats) const SIGNATURE: &[u8] = b"LASF";
/// The bytes of a point in each format, without extra ones.
const RECORD_BYTES: [usize; 11] = [20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67];
const FIRST_EXTENDED_FORMAT: usize = 6;
const BUFFER_BYTES: usize = 256 << 10;
/// Of the records that are read: a reference system, or how the points are compressed.
const LONGEST_RECORD: u64 = 1 << 20;

fn number<const N: usize>(bytes: &[u8], at: usize) -> u64 {
    bytes[at..at + N].iter().rev().fold(0, |value, byte| value << 8 | u64::from(*byte))
}

/// A coordinate is `(stored × scale + offset) × 10^exponent`.
#[derive(Clone, Copy)]
struct Axis {
    scale: i128,
    offset: i128,
    exponent: i16,
}

struct Header {
    points: u64,
    first_point: u64,
    /// Where waveforms or extended records start, or the file ends.
    end_of_points: u64,
    format: usize,
    record_bytes: usize,
    axes: [Axis; 3],
    compression: Option<Vec<u8>>,
    /// The reference system, as WKT and as the keys of GeoTIFF.
    crs: Option<String>,
    keys: GeoKeys,
}

/// Returns the reference system.
pub(super) fn read(input: &Input, cloud: &mut Cloud) -> Result<Option<String>> {
    let header = Header::read(input)?;
    let mut stream = BufReader::with_capacity(BUFFER_BYTES, input.stream());
    stream.seek(SeekFrom::Start(header.first_point)).map_err(|cause| Error::io(&input.path, cause))?;
    let mut fill = match &header.compression {
        Some(description) => decompressor(input, &header, description, stream)?,
        None => Box::new(move |records: &mut [u8]| stream.read_exact(records)),
    };
    let mut records = Vec::new();
    let at_once = BUFFER_BYTES / header.record_bytes;
    for done in (0..header.points).step_by(at_once) {
        records.resize((header.points - done).min(at_once as u64) as usize * header.record_bytes, 0);
        fill(&mut records).map_err(|cause| {
            let cause = if cause.kind() == io::ErrorKind::UnexpectedEof {
                "the file is cut short".into()
            } else {
                cause.to_string()
            };
            Error::input(&input.path, format!("after point {done} of {}: {cause}", header.points))
        })?;
        records.chunks_exact(header.record_bytes).for_each(|record| header.add(record, cloud));
    }
    if header.compression.is_none() {
        let records_present = header.end_of_points.saturating_sub(header.first_point) / header.record_bytes as u64;
        let what = "records beyond the count of points in a LAS header, which are left out";
        cloud.losses.count_many(what, records_present.saturating_sub(header.points));
    }
    // WKT comes first, but older writers give the unit of heights only in the keys.
    let wkt = header.crs.as_deref().map(Crs);
    let of_keys = header.keys.crs();
    let adds_heights = |keys: Crs| {
        wkt.is_none_or(|wkt| !wkt.differs_from(keys) && !wkt.names_heights() && !wkt.is_pair() && !wkt.goes_with(keys))
    };
    Ok(of_keys.filter(|keys| adds_heights(Crs(keys))).or(header.crs))
}

impl Header {
    fn read(input: &Input) -> Result<Self> {
        let refuse = |cause: &str| Error::input(&input.path, cause);
        let mut bytes = [0; 375];
        input.read_at(0, &mut bytes[..input.size().min(375) as usize])?;
        let (size, has_long_counts) = (number::<2>(&bytes, 94), bytes[25] >= 4 && number::<2>(&bytes, 94) >= 375);
        if size < 227 || size > input.size() {
            return Err(refuse("the header is cut short"));
        } else if bytes[24] != 1 {
            return Err(refuse(&format!("it is of LAS {}.{}, and versions 1.x are read", bytes[24], bytes[25])));
        }
        let format = usize::from(bytes[104] & 0x3f);
        let record_bytes = number::<2>(&bytes, 105) as usize;
        if RECORD_BYTES.get(format).is_none_or(|least| record_bytes < *least) {
            return Err(refuse(&format!("points of format {format} and {record_bytes} bytes are not those of LAS")));
        }
        let axis = |axis: usize| {
            let [scale, offset] =
                [131, 155].map(|at| Decimal::try_from(f64::from_bits(number::<8>(&bytes, at + 8 * axis))).ok());
            let exponent = scale?.exponent().min(offset?.exponent());
            let (scale, offset) = (scale?.mantissa_at(exponent)?, offset?.mantissa_at(exponent)?);
            (scale != 0 && scale.abs() < 1 << 90 && offset.abs() < 1 << 122).then_some(Axis { scale, offset, exponent })
        };
        let [Some(x), Some(y), Some(z)] = [0, 1, 2].map(axis) else {
            return Err(refuse("a scale or an offset in its header is 0, not finite, or out of all proportion"));
        };
        let points = number::<4>(&bytes, 107).max(if has_long_counts { number::<8>(&bytes, 247) } else { 0 });
        let first_point = number::<4>(&bytes, 96);
        let later = [227, 235].into_iter().filter(|at| size >= *at as u64 + 8).map(|at| number::<8>(&bytes, at));
        let end_of_points = later.filter(|start| *start >= first_point).fold(input.size(), u64::min);
        let mut header = Self {
            points,
            first_point,
            end_of_points,
            format,
            record_bytes,
            axes: [x, y, z],
            compression: None,
            crs: None,
            keys: GeoKeys::default(),
        };
        header.read_records(input, size, number::<4>(&bytes, 100), false)?;
        if has_long_counts {
            header.read_records(input, number::<8>(&bytes, 235), number::<4>(&bytes, 243), true)?;
        }
        match (bytes[104] >> 6 != 0, &header.compression) {
            (true, None) => Err(refuse("its points are compressed, and no record says how")),
            (true, _) => Ok(header),
            (false, _) => Ok(Self { compression: None, ..header }),
        }
    }

    /// The variable-length records, or the extended ones at the end of the file.
    fn read_records(&mut self, input: &Input, mut at: u64, count: u64, are_extended: bool) -> Result<()> {
        let mut head = [0; 28];
        let head_bytes = if are_extended { 60 } else { 54 };
        for index in 0..count {
            let cut_short = || Error::input(&input.path, format!("record {index} of its header is cut short"));
            let start = at.checked_add(head_bytes).filter(|start| *start <= input.size()).ok_or_else(cut_short)?;
            input.read_at(at, &mut head)?;
            let len = if are_extended { number::<8>(&head, 20) } else { number::<2>(&head, 20) };
            at = start.checked_add(len).filter(|end| *end <= input.size()).ok_or_else(cut_short)?;
            let content = || {
                let mut content = vec![0; len.min(LONGEST_RECORD) as usize];
                input.read_at(start, &mut content).map(|()| content)
            };
            match (head[2..18].split(|byte| *byte == 0).next(), number::<2>(&head, 18)) {
                (Some(b"laszip encoded"), 22204) => self.compression = Some(content()?),
                (Some(b"LASF_Projection"), 2112) => {
                    let text = String::from_utf8_lossy(&content()?).trim_matches(['\0', ' ', '\n', '\r']).to_owned();
                    self.crs = Some(text).filter(|text| text.contains('[')).or(self.crs.take());
                }
                (Some(b"LASF_Projection"), 34735) => {
                    self.keys.directory =
                        content()?.as_chunks().0.iter().map(|bytes| u16::from_le_bytes(*bytes)).collect()
                }
                (Some(b"LASF_Projection"), 34736) => {
                    self.keys.doubles =
                        content()?.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect()
                }
                _ => {}
            }
        }
        Ok(())
    }

    #[inline]
    fn add(&self, record: &[u8], cloud: &mut Cloud) {
        let (class, is_withheld) = match self.format {
            FIRST_EXTENDED_FORMAT.. => (record[16], record[15] & 4 != 0),
            _ => (record[15] & 0x1f, record[15] & 0x80 != 0),
        };
        if is_withheld {
            return cloud.losses.count("lidar points that are marked as withheld, and are left out");
        }
        let coordinate = |axis: usize| {
            let Axis { scale, offset, exponent } = self.axes[axis];
            Decimal::new(i128::from(number::<4>(record, 4 * axis) as i32) * scale + offset, exponent)
        };
        cloud.push(Point(std::array::from_fn(coordinate)), Some(class));
    }
}

type Fill<'a> = Box<dyn FnMut(&mut [u8]) -> io::Result<()> + 'a>;

#[cfg(feature = "laz")]
fn decompressor<'a>(
    input: &Input,
    header: &Header,
    description: &[u8],
    stream: BufReader<Stream<'a>>,
) -> Result<Fill<'a>> {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    let damaged =
        |cause: &dyn std::fmt::Display| Error::input(&input.path, format!("it cannot be decompressed: {cause}"));
    let description = laz::LazVlr::from_buffer(description).map_err(|cause| damaged(&cause))?;
    let bytes: usize = description.items().iter().map(|item| usize::from(item.size())).sum();
    if bytes != header.record_bytes {
        return Err(damaged(&"its records disagree on the size of a point"));
    }
    // The decompressor reserves memory for as many chunks as their table says.
    let word = |at: u64| {
        let mut bytes = [0; 8];
        (at <= input.size().saturating_sub(8) && input.read_at(at, &mut bytes).is_ok())
            .then_some(u64::from_le_bytes(bytes))
    };
    let tables = [header.first_point, input.size().saturating_sub(8)].into_iter().filter_map(word);
    if tables
        .filter(|at| *at as i64 > header.first_point as i64)
        .take(1)
        .filter_map(word)
        .any(|table| table >> 32 > input.size())
    {
        return Err(damaged(&"its table of chunks is damaged"));
    }
    // It also trusts what it decodes, and may panic on damaged data.
    let started = catch_unwind(AssertUnwindSafe(|| laz::LasZipDecompressor::new(stream, description)));
    let mut source = started.map_err(|_| damaged(&"it is damaged"))?.map_err(|cause| damaged(&cause))?;
    Ok(Box::new(move |records| {
        let filled = catch_unwind(AssertUnwindSafe(|| source.decompress_many(records)));
        filled.unwrap_or_else(|_| Err(io::Error::other("the compressed points are damaged")))
    }))
}

#[cfg(not(feature = "laz"))]
fn decompressor<'a>(input: &Input, _: &Header, _: &[u8], _: BufReader<Stream<'a>>) -> Result<Fill<'a>> {
    Err(Error::input(&input.path, "LAZ needs topostore to be built with the cargo feature \"laz\""))
}
