//! Reading well-known text, with PostGIS's `SRID=…;` and with hexadecimal WKB in its place.

use super::read_wkb;
use crate::error::{Error, Result};
use crate::formats::Sketch;
use crate::formats::vertices::quote;
use crate::formats::window::Window;
use crate::model::GeometryKind;
use crate::scratch::ByteSource;

/// Which numbers follow x and y. Without a tag, their count tells.
#[derive(Clone, Copy, PartialEq)]
enum Extra {
    Unknown,
    Z,
    M,
}

/// A type's name, perhaps with `Z`, `M` or `ZM` behind it.
fn kind_of(word: &[u8]) -> Option<(GeometryKind, Extra)> {
    let kinds = GeometryKind::OF_SIMPLE_FEATURES.into_iter().chain([GeometryKind::LinearRing]);
    kinds.into_iter().find_map(|kind| {
        let (name, suffix) = word.split_at_checked(kind.name().len())?;
        name.eq_ignore_ascii_case(kind.name().as_bytes()).then_some((kind, extra_of(suffix)?))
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
pub(in crate::formats) fn starts_geometry(text: &[u8]) -> bool {
    let text = text.trim_ascii_start();
    let (word, rest) = text.split_at(text.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count());
    let goes_on = rest.trim_ascii_start().first().is_some_and(|next| b"(EeZzMm".contains(next));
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
        let (start, source, digits) = (self.0.offset(), self.0.source, self.word()?.len());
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
            bytes => self.0.error(format!("expected {what}, found {}", quote(&bytes[..len.max(1)]))),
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

    fn tagged(&mut self, sketch: &mut Sketch) -> Result<()> {
        let len = self.word()?.len();
        let (kind, mut extra) =
            kind_of(self.word()?).ok_or_else(|| self.expected("a type of Simple Features, such as POLYGON"))?;
        self.0.advance(len);
        if let (len @ 1.., Some(tag)) = (self.word()?.len(), extra_of(self.word()?)) {
            self.0.advance(len);
            extra = tag;
        }
        if kind == GeometryKind::GeometryCollection {
            sketch.open_collection(|cause| self.0.error(cause))?;
            return self.list(|parser| parser.tagged(sketch)).map(|()| sketch.close_collection());
        }
        sketch.begin(kind);
        let mut part = |parser: &mut Self| parser.part(kind, extra, sketch).map(|()| sketch.end_part());
        if kind.is_multi() {
            self.list(part)?
        } else {
            part(self)?
        }
        sketch.end()
    }

    fn part(&mut self, kind: GeometryKind, extra: Extra, sketch: &mut Sketch) -> Result<()> {
        let line = |parser: &mut Self, sketch: &mut Sketch| parser.list(|parser| parser.corner(extra, sketch));
        match kind.part() {
            GeometryKind::Polygon => self.list(|parser| line(parser, sketch).map(|()| sketch.end_ring())),
            GeometryKind::LineString => line(self, sketch),
            _ if self.eat_word("EMPTY")? => Ok(()),
            // The points of a MULTIPOINT may go without their brackets.
            _ if kind.is_multi() && self.peek()? != Some(b'(') => self.corner(extra, sketch),
            _ => {
                self.expect(b'(', "'(' or EMPTY")?;
                self.corner(extra, sketch)?;
                self.expect(b')', "')'")
            }
        }
    }

    fn corner(&mut self, extra: Extra, sketch: &mut Sketch) -> Result<()> {
        let (mut numbers, mut count) = ([Err(f64::NAN); 4], 0);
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
