//! XML as a stream of steps. No entity is ever fetched.

use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::Range;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::entities::Entities;
use super::input::Input;
use crate::error::{Error, Result};
use crate::spill::ByteSource;

const DEEPEST: usize = 256;
/// Entities may stand for this many times the bytes that were read, beyond a first allowance.
const MOST_EXPANDED: u64 = 4;
const FREE_EXPANSION: u64 = 4 << 20;
/// Up to this many bytes are parsed in place, which is faster than through a buffer.
const LONGEST_SLICE: u64 = 1 << 20;

/// Text as the content of an element.
pub(super) fn escaped(text: &str) -> String {
    let text = text
        .replace(|character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}'), "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// Names are too short for `memchr` to pay.
#[inline]
pub(super) fn unprefixed(name: &str) -> &str {
    name.bytes().position(|byte| byte == b':').map_or(name, |colon| &name[colon + 1..])
}

/// Shows `visit` the name and the value of each attribute but those of namespaces.
#[inline]
pub(super) fn each_attribute(
    input: &Input,
    tag: &BytesStart,
    offset: u64,
    mut visit: impl FnMut(&str, &str),
) -> Result<()> {
    let broken = |cause: &dyn std::fmt::Display| input.error_at(offset, format!("the XML is broken: {cause}"));
    if tag.attributes_raw().is_empty() {
        return Ok(());
    }
    let is_plain = !tag.attributes_raw().bytes().fold(false, |found, byte| found | (byte == b'&') | (byte < b' '));
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.map_err(|cause| broken(&cause))?;
        if attribute.key.0.starts_with("xmlns") {
            continue;
        } else if is_plain {
            visit(unprefixed(attribute.key.0), attribute.value.trim_ascii());
            continue;
        }
        let entities = input.entities.get_or_init(Entities::default);
        let mut refusal = None;
        let resolve = |name: &str| {
            entities.get(name).map_err(|cause| refusal = Some(format!("the entity &{name}; {cause}"))).ok()
        };
        let value = attribute.normalized_value_with(XmlVersion::Implicit1_0, 1, resolve);
        let value =
            value.map_err(|cause| refusal.map_or_else(|| broken(&cause), |refusal| input.error_at(offset, refusal)))?;
        visit(unprefixed(attribute.key.0), value.trim_ascii());
    }
    Ok(())
}

/// The text in the encoding that its declaration names. One in UTF-16 is no longer so when it gets here.
pub(super) fn as_declared(input: Input) -> Result<Input> {
    let mut start = vec![0; input.size().min(200) as usize];
    input.read_at(0, &mut start)?;
    let start = String::from_utf8_lossy(&start);
    let declaration = start.trim_start().strip_prefix("<?xml").and_then(|rest| rest.split("?>").next());
    let label = declaration.and_then(|declaration| declaration.split("encoding").nth(1)?.split(['"', '\'']).nth(1));
    let encoding = label.and_then(|label| encoding_rs::Encoding::for_label(label.as_bytes()));
    let is_other = |encoding: &&'static encoding_rs::Encoding| encoding.output_encoding() != encoding_rs::UTF_8;
    if input.is_recoded { Ok(input) } else { input.decoded(encoding.filter(is_other).map(super::TextEncoding::Web)) }
}

pub(super) enum Step<'a> {
    Start(&'a BytesStart<'a>),
    Text(&'a str),
    End,
}

/// A reader of quick-xml with what it reads into.
trait Events {
    fn position(&self) -> u64;

    /// With the position behind it.
    fn next(&mut self) -> quick_xml::Result<(Event<'_>, u64)>;
}

impl Events for Reader<&[u8]> {
    fn position(&self) -> u64 {
        self.buffer_position()
    }

    #[inline]
    fn next(&mut self) -> quick_xml::Result<(Event<'_>, u64)> {
        Ok((self.read_event()?, self.buffer_position()))
    }
}

struct Buffered<R> {
    reader: Reader<BufReader<R>>,
    buffer: Vec<u8>,
}

impl<R: Read> Events for Buffered<R> {
    fn position(&self) -> u64 {
        self.reader.buffer_position()
    }

    fn next(&mut self) -> quick_xml::Result<(Event<'_>, u64)> {
        self.buffer.clear();
        Ok((self.reader.read_event_into(&mut self.buffer)?, self.reader.buffer_position()))
    }
}

fn reader_of<R>(source: R) -> Reader<R> {
    let mut reader = Reader::from_reader(source);
    reader.config_mut().expand_empty_elements = true;
    reader
}

/// `visit` gets the bytes of each step, and says whether to go on.
pub(super) fn scan(
    input: &Input,
    range: Range<u64>,
    visit: impl FnMut(Step, Range<u64>) -> Result<bool>,
) -> Result<()> {
    let mut stream = input.stream();
    let len = range.end - range.start;
    // A range to the end of the file is mostly left early.
    if len <= LONGEST_SLICE && range.end < input.size() {
        let mut bytes = vec![0; len as usize];
        input.read_at(range.start, &mut bytes)?;
        return follow(input, range.start, reader_of(&bytes[..]), visit);
    }
    stream.seek(SeekFrom::Start(range.start)).map_err(|cause| Error::io(&input.path, cause))?;
    let stream = BufReader::with_capacity(len.min(1 << 14) as usize, stream.take(len));
    follow(input, range.start, Buffered { reader: reader_of(stream), buffer: Vec::new() }, visit)
}

fn follow(
    input: &Input,
    base: u64,
    mut events: impl Events,
    mut visit: impl FnMut(Step, Range<u64>) -> Result<bool>,
) -> Result<()> {
    let (mut depth, mut expanded) = (0, 0);
    loop {
        let start = base + events.position();
        let broken = |cause: &dyn std::fmt::Display| input.error_at(start, format!("the XML is broken: {cause}"));
        let (event, end) = events.next().map_err(|cause| match cause {
            quick_xml::Error::Encoding(_) => {
                input.error_at(start, "the text is not UTF-8; name its encoding with --encoding".into())
            }
            cause => broken(&cause),
        })?;
        let bytes = start..base + end;
        let mut character = [0; 4];
        let step = match &event {
            Event::Start(_) if depth == DEEPEST => {
                return Err(input.error_at(start, format!("elements are nested deeper than the limit of {DEEPEST}")));
            }
            Event::Start(tag) => Step::Start(tag),
            Event::End(_) => Step::End,
            Event::Text(text) => Step::Text(text),
            Event::CData(text) => Step::Text(text),
            Event::GeneralRef(name) => Step::Text(match name.resolve_char_ref().map_err(|cause| broken(&cause))? {
                Some(letter) => letter.encode_utf8(&mut character),
                None => input
                    .entities
                    .get_or_init(Entities::default)
                    .get(name)
                    .map_err(|cause| input.error_at(start, format!("the entity &{}; {cause}", &**name)))?,
            }),
            Event::DocType(text) if depth == 0 && input.entities.get().is_none() => {
                _ = input.entities.set(Entities::new(text).map_err(|cause| input.error_at(start, cause))?);
                continue;
            }
            Event::Eof if depth > 0 => return Err(broken(&"the file ends within an element")),
            Event::Eof => return Ok(()),
            _ => continue,
        };
        if let Some(entities) = input.entities.get().filter(|entities| !entities.is_empty()) {
            expanded += match (&event, &step) {
                (Event::Start(tag), _) => entities.bytes_in(tag.attributes_raw()),
                (Event::GeneralRef(_), Step::Text(text)) => text.len(),
                _ => 0,
            } as u64;
            if expanded > FREE_EXPANSION + MOST_EXPANDED * end {
                let cause =
                    format!("entities expand to more than the limit of {MOST_EXPANDED} times the text around them");
                return Err(input.error_at(start, cause));
            }
        }
        depth = (depth + usize::from(matches!(step, Step::Start(_)))).saturating_sub(matches!(step, Step::End).into());
        if !visit(step, bytes)? {
            return Ok(());
        }
    }
}
