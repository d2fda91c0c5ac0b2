//! Reading well-known text, with PostGIS's `SRID=…;` and with hexadecimal WKB in its place.

use super::read_wkb;
use crate::error::{Error, Result};
use crate::formats::Sketch;
use crate::formats::curve::WellKnownType;
use crate::formats::vertices::quote;
use crate::formats::window::Window;
use crate::model::GeometryKind;
use crate::spill::ByteSource;

/// Which numbers follow x and y. Without a tag, their count tells.
#[derive(Clone, Copy, PartialEq)]
enum Extra {
    Unknown,
    Z,
    M,
}

/// A type's name, perhaps with `Z`, `M` or `ZM` behind it.
fn kind_of(word: &[u8]) -> Option<(WellKnownType, Extra)> {
    WellKnownType::all().find_map(|(kind, known)| {
        let (name, suffix) = word.split_at_checked(known.len())?;
        name.eq_ignore_ascii_case(known.as_bytes()).then(|| Some((kind, extra_of(suffix)?)))?
    })
}

fn extra_of(tag: &[u8]) -> Option<Extra> {
    match tag.to_ascii_uppercase().as_slice() {
        b"" => Some(Extra::Unknown),
        b"Z" | b"ZM" => Some(Extra::Z),
        b"M" => Some(Extra::M),
        _ => None,
    }
}

fn is_hexadecimal(word: &[u8]) -> bool {
    word.len() >= 18 && matches!(word[..2], [b'0', b'0' | b'1']) && word.iter().all(u8::is_ascii_hexdigit)
}

/// Whether a text starts like a geometry.
pub(in crate::formats) fn starts_geometry<'a>(text: &'a [u8]) -> bool {
    let text = text.trim_ascii_start();
    let (word, rest) = text.split_at(text.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count());
    // Names such as "Tin Mine" and "Point Edward" are no geometries.
    let rest_of_word = |text: &'a [u8]| {
        text.trim_ascii_start()
            .split_at(text.trim_ascii_start().iter().take_while(|byte| byte.is_ascii_alphabetic()).count())
    };
    let (next, after) = rest_of_word(rest);
    let (next, after) = if !next.is_empty() && extra_of(next).is_some() { rest_of_word(after) } else { (next, after) };
    let goes_on = next.eq_ignore_ascii_case(b"EMPTY") || next.is_empty() && after.starts_with(b"(");
    kind_of(word).is_some() && goes_on
        || is_hexadecimal(word)
        || word.eq_ignore_ascii_case(b"SRID") && rest.starts_with(b"=")
}

/// Reads a text that is one geometry. Returns its EPSG code, if it names one.
pub(crate) fn read_text(source: &dyn ByteSource, sketch: &mut Sketch) -> Result<Option<u32>> {
    let mut parser = Parser(Window::new(source, 0..source.size()));
    let code = parser.geometry(sketch)?;
    if parser.peek()?.is_some() { Err(parser.expected("nothing more")) } else { Ok(code) }
}

pub(super) struct Parser<'a>(pub Window<'a>);

impl Parser<'_> {
    pub fn peek(&mut self) -> Result<Option<u8>> {
        self.0.skip_to(|bytes| bytes.iter().position(|byte| !byte.is_ascii_whitespace()))
    }

    pub fn eat(&mut self, byte: u8) -> Result<bool> {
        let is_there = self.peek()? == Some(byte);
        self.0.advance(is_there.into());
        Ok(is_there)
    }

    pub fn geometry(&mut self, sketch: &mut Sketch) -> Result<Option<u32>> {
        let mut code = None;
        if self.eat_word("SRID")? {
            self.expect(b'=', "'='")?;
            let len = self.word()?.len();
            code = Some(String::from_utf8_lossy(self.word()?).parse().map_err(|_| self.expected("an EPSG code"))?);
            self.0.advance(len);
            self.expect(b';', "';'")?;
        }
        if !is_hexadecimal(self.word()?) {
            return self.tagged(sketch).map(|()| code.filter(|code| *code > 0));
        }
        let start = self.0.offset();
        let source = self.0.source;
        let digits = self.word()?.len();
        let value = |digit: u8| char::from(digit).to_digit(16).unwrap_or_default() as u8;
        let bytes: Vec<_> =
            self.0.take(digits).chunks_exact(2).map(|pair| value(pair[0]) << 4 | value(pair[1])).collect();
        let error = |offset: u64, cause| source.error_at(start + 2 * offset, cause);
        Ok(read_wkb(&bytes, &error, sketch)?.or(code))
    }

    /// The next word, which stays unread.
    fn word(&mut self) -> Result<&[u8]> {
        self.peek()?;
        let len = self
            .0
            .measure(|bytes| bytes.iter().position(|byte| !byte.is_ascii_alphanumeric() && !b"+-.".contains(byte)))?;
        Ok(&self.0.bytes()[..len])
    }

    fn eat_word(&mut self, wanted: &str) -> Result<bool> {
        let is_there = self.word()?.eq_ignore_ascii_case(wanted.as_bytes());
        self.0.advance(if is_there { wanted.len() } else { 0 });
        Ok(is_there)
    }

    fn expect(&mut self, byte: u8, what: &str) -> Result<()> {
        if self.eat(byte)? { Ok(()) } else { Err(self.expected(what)) }
    }

    fn expected(&mut self, what: &str) -> Error {
        let len = self.word().map_or(0, <[u8]>::len);
        match self.0.bytes() {
            [] => self.0.error(format!("the text ends where {what} should be")),
            bytes => {
                let character = 1 + bytes[1..].iter().take(3).take_while(|byte| (0x80..0xc0).contains(*byte)).count();
                self.0.error(format!("expected {what}, found {}", quote(&bytes[..len.max(character)])))
            }
        }
    }

    /// `EMPTY`, or items in brackets.
    fn list(&mut self, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        if !self.eat(b'(')? {
            return if self.eat_word("EMPTY")? { Ok(()) } else { Err(self.expected("'(' or EMPTY")) };
        }
        item(self)?;
        while self.eat(b',')? {
            item(self)?;
        }
        self.expect(b')', "',' or ')'")
    }

    /// Reads the name of a type with its tag, if one comes next.
    fn name(&mut self) -> Result<Option<(WellKnownType, Extra)>> {
        let len = self.word()?.len();
        let Some((kind, mut extra)) = kind_of(self.word()?) else { return Ok(None) };
        self.0.advance(len);
        if let (len @ 1.., Some(tag)) = (self.word()?.len(), extra_of(self.word()?)) {
            self.0.advance(len);
            extra = tag;
        }
        Ok(Some((kind, extra)))
    }

    fn tagged(&mut self, sketch: &mut Sketch) -> Result<()> {
        let (kind, extra) = self.name()?.ok_or_else(|| self.expected("a type of Simple Features, such as POLYGON"))?;
        if kind.kind() == GeometryKind::GeometryCollection {
            sketch.open_collection(|cause| self.0.error(cause))?;
            return self.list(|parser| parser.tagged(sketch)).map(|()| sketch.close_collection());
        }
        sketch.begin(kind.kind());
        self.parts(kind, extra, sketch)?;
        sketch.end()
    }

    /// Reads a point, a curve, a polygon, or many of one of those.
    fn parts(&mut self, kind: WellKnownType, extra: Extra, sketch: &mut Sketch) -> Result<()> {
        match kind.kind().standard() {
            GeometryKind::Point if self.eat_word("EMPTY")? => {}
            GeometryKind::Point => {
                self.expect(b'(', "'(' or EMPTY")?;
                self.corner(extra, sketch)?;
                self.expect(b')', "')'")?
            }
            GeometryKind::LineString => self.curve(kind, extra, sketch)?,
            GeometryKind::Polygon => {
                self.members(kind, |parser, ring| parser.curve(ring, extra, sketch).map(|()| sketch.end_ring()))?
            }
            _ => {
                return self.members(kind, |parser, member| {
                    // The points of a MULTIPOINT may go without their brackets.
                    let is_bare =
                        member.kind() == GeometryKind::Point && !matches!(parser.peek()?, Some(b'(' | b'E' | b'e'));
                    if is_bare {
                        parser.corner(extra, sketch).map(|()| sketch.end_part())
                    } else {
                        parser.parts(member, extra, sketch)
                    }
                });
            }
        }
        sketch.end_part();
        Ok(())
    }

    /// In the types with curves, a member names its type unless that is the usual one.
    fn members(
        &mut self,
        kind: WellKnownType,
        mut read: impl FnMut(&mut Self, WellKnownType) -> Result<()>,
    ) -> Result<()> {
        let usual = kind.member().unwrap_or(WellKnownType::Plain(GeometryKind::LineString));
        self.list(|parser| {
            let named = if matches!(kind, WellKnownType::Plain(_)) { None } else { parser.name()? };
            named.map_or(Ok(()), |(member, _)| kind.check_member(member)).map_err(|cause| parser.0.error(cause))?;
            read(parser, named.map_or(usual, |(member, _)| member))
        })
    }

    fn curve(&mut self, kind: WellKnownType, extra: Extra, sketch: &mut Sketch) -> Result<()> {
        let mut segment = |parser: &mut Self, kind: WellKnownType| {
            sketch.begin_segment(kind == WellKnownType::CircularString);
            parser.list(|parser| parser.corner(extra, sketch))?;
            sketch.end_segment().map_err(|cause| parser.0.error(cause))
        };
        match kind {
            WellKnownType::CompoundCurve => self.members(kind, segment),
            WellKnownType::CircularString => segment(self, kind),
            _ => self.list(|parser| parser.corner(extra, sketch)),
        }
    }

    fn corner(&mut self, extra: Extra, sketch: &mut Sketch) -> Result<()> {
        let mut numbers = [Err(f64::NAN); 4];
        let mut count = 0;
        while count < 4
            && let word @ [_, ..] = self.word()?
        {
            let len = word.len();
            numbers[count] = sketch.ordinate(word).map_err(|cause| self.0.error(cause))?;
            self.0.advance(len);
            count += 1;
        }
        if count < 2 + usize::from(extra != Extra::Unknown) {
            return Err(self.expected("a coordinate"));
        }
        let has_z = count > 2 && extra != Extra::M;
        sketch.losses().count_many("positions whose measure is not kept", (count > 2 + usize::from(has_z)).into());
        sketch.corner([numbers[0], numbers[1]], has_z.then_some(numbers[2]));
        Ok(())
    }
}
