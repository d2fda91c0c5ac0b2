//! Well-known binary: ISO's and PostGIS's are read, ISO's is written.

use crate::error::{Error, Result};
use crate::formats::curve::WellKnownType;
use crate::formats::table::to_doubles;
use crate::formats::window::Window;
use crate::formats::{Out, Sketch};
use crate::model::{Corner, GeometryKind, Losses, Node};

/// Makes the error for a cause at an offset.
pub(crate) type Blame<'a> = &'a dyn Fn(u64, String) -> Error;

/// Reads bytes that are one geometry. Returns its EPSG code, if it names one.
pub(crate) fn read_wkb(bytes: &[u8], blame: Blame, sketch: &mut Sketch) -> Result<Option<u32>> {
    let mut decoder = Decoder { window: Window::new(&bytes, 0..bytes.len() as u64), blame };
    let code = decoder.geometry(sketch)?;
    if decoder.window.unread().is_empty() { Ok(code) } else { Err(decoder.error("the WKB goes on after its geometry")) }
}

#[derive(Clone, Copy)]
struct Header {
    is_big_endian: bool,
    kind: WellKnownType,
    has_z: bool,
    has_m: bool,
    code: Option<u32>,
}

pub(super) struct Decoder<'a> {
    pub window: Window<'a>,
    pub blame: Blame<'a>,
}

impl Decoder<'_> {
    pub fn geometry(&mut self, sketch: &mut Sketch) -> Result<Option<u32>> {
        let header = self.header()?;
        if header.kind.kind() == GeometryKind::GeometryCollection {
            sketch.open_collection(|cause| self.error(&cause))?;
            (0..self.number(header.is_big_endian)?).try_for_each(|_| self.geometry(sketch).map(drop))?;
            sketch.close_collection();
            return Ok(header.code);
        }
        sketch.begin(header.kind.kind());
        self.parts(header, sketch)?;
        sketch.end().map(|()| header.code)
    }

    /// Reads a point, a curve, a polygon, or many of one of those.
    fn parts(&mut self, header: Header, sketch: &mut Sketch) -> Result<()> {
        match (header.kind, header.kind.kind()) {
            (_, GeometryKind::Point) => self.corner(header, sketch)?,
            (_, GeometryKind::LineString) => self.curve(header, sketch)?,
            (WellKnownType::CurvePolygon, _) => {
                self.members(header, |decoder, ring| decoder.curve(ring, sketch).map(|()| sketch.end_ring()))?
            }
            (_, GeometryKind::Polygon) => (0..self.number(header.is_big_endian)?)
                .try_for_each(|_| self.line(header, sketch).map(|()| sketch.end_ring()))?,
            _ => return self.members(header, |decoder, member| decoder.parts(member, sketch)),
        }
        sketch.end_part();
        Ok(())
    }

    fn members(&mut self, header: Header, mut read: impl FnMut(&mut Self, Header) -> Result<()>) -> Result<()> {
        (0..self.number(header.is_big_endian)?).try_for_each(|_| {
            let member = self.header()?;
            header.kind.check_member(member.kind).map_err(|cause| self.error(&cause))?;
            read(self, member)
        })
    }

    fn curve(&mut self, header: Header, sketch: &mut Sketch) -> Result<()> {
        let mut segment = |decoder: &mut Self, header: Header| {
            sketch.begin_segment(header.kind == WellKnownType::CircularString);
            decoder.line(header, sketch)?;
            sketch.end_segment().map_err(|cause| decoder.error(&cause))
        };
        match header.kind {
            WellKnownType::CompoundCurve => self.members(header, segment),
            WellKnownType::CircularString => segment(self, header),
            _ => self.line(header, sketch),
        }
    }

    fn error(&self, cause: &str) -> Error {
        (self.blame)(self.window.offset(), cause.into())
    }

    /// The next bytes, least significant first.
    fn take<const N: usize>(&mut self, is_big_endian: bool) -> Result<[u8; N]> {
        self.window.measure(|bytes| (bytes.len() >= N).then_some(N))?;
        let mut bytes = *self.window.bytes().first_chunk().ok_or_else(|| self.error("the WKB is cut short"))?;
        self.window.advance(N);
        if is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn number(&mut self, is_big_endian: bool) -> Result<u32> {
        self.take(is_big_endian).map(u32::from_le_bytes)
    }

    fn header(&mut self) -> Result<Header> {
        let [order] = self.take(false)?;
        let is_big_endian = order == 0;
        let number = self.number(order == 0)?;
        let flag = |bit: u32| number >> bit & 1 == 1;
        let plain = number & 0x1fff_ffff;
        let kind = WellKnownType::of_number(plain % 1000).filter(|_| order < 2 && plain < 4000);
        let kind = kind.ok_or_else(|| self.error(&format!("{plain} is no type of WKB")))?;
        let code = flag(29).then(|| self.number(is_big_endian)).transpose()?.filter(|code| *code > 0);
        Ok(Header {
            is_big_endian,
            kind,
            has_z: flag(31) || plain / 1000 % 2 == 1,
            has_m: flag(30) || plain >= 2000,
            code,
        })
    }

    fn line(&mut self, header: Header, sketch: &mut Sketch) -> Result<()> {
        (0..self.number(header.is_big_endian)?).try_for_each(|_| self.corner(header, sketch))
    }

    fn corner(&mut self, header: Header, sketch: &mut Sketch) -> Result<()> {
        let mut double = || self.take(header.is_big_endian).map(f64::from_le_bytes);
        let position = [double()?, double()?];
        let z = header.has_z.then(&mut double).transpose()?;
        sketch
            .losses()
            .count_many("positions whose measure is not kept", header.has_m.then(double).transpose()?.is_some().into());
        // This is how WKB says POINT EMPTY.
        if header.kind.kind() != GeometryKind::Point || !position.iter().all(|value| value.is_nan()) {
            sketch.corner_of_doubles(position, z);
        }
        Ok(())
    }
}

/// WKB has no null, so that is written as an empty collection.
pub(crate) fn write_wkb<O: Out>(node: Option<Node>, has_z: bool, losses: &mut Losses, out: &mut O) {
    let Some(node) = node else { return out.put(&[1, 7, 0, 0, 0, 0, 0, 0, 0]) };
    let count = |out: &mut O, count: usize| out.put(&(count as u32).to_le_bytes());
    let header = |out: &mut O, kind: GeometryKind| {
        out.put(&[1]);
        count(out, kind.number() + if has_z { 1000 } else { 0 });
    };
    let kind = node.kind().standard();
    header(out, kind);
    if kind == GeometryKind::GeometryCollection {
        count(out, node.members().count());
        return node.members().for_each(|member| write_wkb(Some(member), has_z, losses, out));
    }
    let mut corner = |out: &mut O, corner: Option<Corner>| {
        let doubles = corner.map_or([f64::NAN; 3], |corner| to_doubles(&corner, losses));
        doubles[..2 + usize::from(has_z)].iter().for_each(|double| out.put(&double.to_le_bytes()));
    };
    let mut part = |out: &mut O, rings: std::ops::Range<usize>| match kind.part() {
        GeometryKind::Point => corner(out, rings.flat_map(|ring| node.corners(ring)).next()),
        part_kind => {
            if part_kind == GeometryKind::Polygon || rings.is_empty() {
                count(out, rings.len());
            }
            for ring in rings {
                count(out, node.corners(ring).size_hint().0);
                node.corners(ring).for_each(|position| corner(out, Some(position)));
            }
        }
    };
    if !kind.is_multi() {
        return part(out, node.parts().next().map_or(0..0, |only| node.rings(only)));
    }
    count(out, node.parts().len());
    for index in node.parts() {
        header(out, kind.part());
        part(out, node.rings(index));
    }
}
