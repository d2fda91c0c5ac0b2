//! A first pass that parses nothing: where a file can be cut between members, and what its start says.
//!
//! The file is searched a block at a time for a few fixed texts, which is far quicker than parsing it. The matches of a
//! block are then taken in order. Those within comments and CDATA are skipped, and the tags of members keep a count of
//! the depth. Where that falls to 0 a member ends, and with it a part, if that is long enough.

use std::ops::Range;

use memchr::memmem::{self, Finder};

use super::Part;
use crate::crs::Crs;
use crate::error::Result;
use crate::formats::document::PART_BYTES;
use crate::formats::input::Input;
use crate::formats::xml::{Step, each_attribute, scan};
use crate::formats::xml_element::Element;
use crate::spill::ByteSource;

const MOST_LINKS: usize = 100_000;
const BLOCK: u64 = 256 << 10;
/// More than a tag of a member is long, with its prefix but without attributes.
const MARGIN: u64 = 256;
/// The reference system is sought in this many elements after the first point.
const MOST_PEEKED: usize = 10_000;

#[derive(Default)]
pub(super) struct Survey {
    pub parts: Vec<Part>,
    /// The bytes of the members that may have templates or groups.
    pub links: Vec<Range<u64>>,
    pub crs: Option<String>,
    pub first_point: Option<[f64; 2]>,
}

impl Survey {
    /// Once the list is long, a range takes in what lies between near members.
    fn add_links(&mut self, member: Option<Range<u64>>) {
        let Some(member) = member else { return };
        let reach = if self.links.len() < MOST_LINKS { 0 } else { PART_BYTES };
        match self.links.last_mut() {
            Some(last) if last.end + reach >= member.start && member.end - last.start < 2 * PART_BYTES => {
                last.end = member.end
            }
            _ => self.links.push(member),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Mark {
    Member,
    Link,
    /// The start of a comment or of CDATA, with the text that ends it.
    Comment(&'static str),
    End(&'static str),
}

/// A mark in the bytes of a block.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Match {
    start: usize,
    end: usize,
    mark: Mark,
}

const MARKS: [(&str, Mark); 9] = [
    ("cityObjectMember", Mark::Member),
    ("featureMember", Mark::Member),
    ("relativeG", Mark::Link),
    ("ImplicitRepresentation", Mark::Link),
    ("groupMember", Mark::Link),
    ("<!--", Mark::Comment("-->")),
    ("<![CDATA[", Mark::Comment("]]>")),
    ("-->", Mark::End("-->")),
    ("]]>", Mark::End("]]>")),
];

enum Tag {
    Opening,
    Closing { end: usize },
}

/// The tag that the name of a member belongs to. An empty element counts as none.
fn tag_at(bytes: &[u8], name: Range<usize>) -> Option<Tag> {
    let prefix = bytes[..name.start].iter().rev().take_while(|byte| !b"</> \t\r\n\"'".contains(byte)).count();
    let before = &bytes[..name.start - prefix];
    let is_whole = (prefix == 0 || bytes[name.start - 1] == b':') && b"> \t\r\n".contains(bytes.get(name.end)?);
    let end = memchr::memchr(b'>', &bytes[name.end..]).map(|distance| name.end + distance);
    match before {
        [.., b'<', b'/'] if is_whole => Some(Tag::Closing { end: end? + 1 }),
        [.., b'<'] if is_whole && end.is_none_or(|end| bytes[end - 1] != b'/') => Some(Tag::Opening),
        _ => None,
    }
}

pub(super) fn survey(input: &Input, root: &Element) -> Result<Survey> {
    let (mut survey, content) = (start_of(input)?, content_of(input, root)?);
    let finders = Vec::from_iter(MARKS.iter().map(|(text, _)| Finder::new(text)));
    let mut bytes = Vec::new();
    let mut marks = Vec::<Match>::new();
    let mut start = content.start;
    let mut before = 0;
    let mut count = 0;
    let mut depth = 0usize;
    let mut comment_end = None;
    let mut latest_end = content.start;
    let mut has_link = false;
    for from in content.clone().step_by(BLOCK as usize) {
        let base = from.saturating_sub(MARGIN);
        let to = content.end.min(from + BLOCK);
        bytes.resize((input.size().min(to + 16 * MARGIN) - base) as usize, 0);
        input.read_at(base, &mut bytes)?;
        marks.clear();
        for (finder, (text, mark)) in finders.iter().zip(MARKS) {
            // An end matters only after its start.
            if !matches!(mark, Mark::End(_))
                || comment_end.is_some()
                || marks.iter().any(|found| matches!(found.mark, Mark::Comment(_)))
            {
                marks.extend(
                    finder.find_iter(&bytes).filter(|at| (from..to).contains(&(base + *at as u64))).map(|at| Match {
                        start: at,
                        end: at + text.len(),
                        mark,
                    }),
                );
            }
        }
        marks.sort_unstable();
        for &Match { start: at, end, mark } in &marks {
            match (mark, comment_end) {
                (Mark::End(closing), Some(wanted)) if closing == wanted => comment_end = None,
                (Mark::Comment(end), None) => comment_end = Some(end),
                (Mark::Link, None) => has_link = true,
                (Mark::Member, None) => match tag_at(&bytes, at..end) {
                    Some(Tag::Opening) => depth += 1,
                    Some(Tag::Closing { end }) if depth == 1 => {
                        let member = std::mem::replace(&mut latest_end, base + end as u64)..latest_end;
                        survey.add_links(std::mem::take(&mut has_link).then_some(member));
                        depth = 0;
                        count += 1;
                        if base + end as u64 >= start + PART_BYTES && base + (end as u64) < content.end {
                            survey.parts.push(Part { bytes: start..base + end as u64, position: before });
                            start = base + end as u64;
                            before = count;
                        }
                    }
                    Some(Tag::Closing { .. }) => depth = depth.saturating_sub(1),
                    None => {}
                },
                _ => {}
            }
        }
    }
    survey.add_links(has_link.then_some(latest_end..content.end));
    survey.parts.push(Part { bytes: start..content.end, position: before });
    debug_assert!(survey.parts.array_windows().all(|[a, b]| a.bytes.end == b.bytes.start), "parts leave no gap");
    Ok(survey)
}

/// What lies between the tags of the root. A file that does not end with that is parsed for what is wrong.
fn content_of(input: &Input, root: &Element) -> Result<Range<u64>> {
    let mut start = 0;
    scan(input, root.offset..input.size(), |_, bytes| {
        start = bytes.end;
        Ok(false)
    })?;
    let mut tail = vec![0; (input.size() - start).min(4096) as usize];
    let base = input.size() - tail.len() as u64;
    input.read_at(base, &mut tail)?;
    let end = memmem::rfind(&tail, b"</").filter(|at| {
        let tag = tail[at + 2..].trim_ascii_end().strip_suffix(b">").unwrap_or_default().trim_ascii_end();
        tag == root.name.as_bytes() || tag.ends_with(format!(":{}", root.name).as_bytes())
    });
    if let Some(end) = end {
        return Ok(start..base + end as u64);
    }
    let mut depth = 0;
    let mut end = None;
    scan(input, 0..input.size(), |step, bytes| {
        match step {
            Step::Start(_) if end.is_some() => {
                return Err(input.error_at(bytes.start, "the XML is broken: it has a second root".into()));
            }
            Step::Start(_) => depth += 1,
            Step::End if depth == 1 => end = Some(bytes.start.max(start)),
            Step::End => depth -= 1,
            Step::Text(_) => {}
        }
        Ok(true)
    })?;
    Ok(start..end.unwrap_or(start))
}

/// The first reference system and the first point, outside templates.
fn start_of(input: &Input) -> Result<Survey> {
    let mut survey = Survey::default();
    let mut is_point = false;
    let mut left = MOST_PEEKED;
    let mut in_template = 0usize;
    scan(input, 0..input.size(), |step, bytes| {
        match step {
            Step::Start(tag) if in_template > 0 || tag.local_name().into_inner().starts_with("relativeG") => {
                in_template += 1
            }
            Step::Start(tag) => {
                let name = tag.local_name().into_inner();
                is_point = ["lowerCorner", "posList", "pos", "coordinates"].contains(&name);
                left -= usize::from(survey.first_point.is_some());
                each_attribute(input, tag, bytes.start, |key, value| {
                    if key == "srsName" && !value.is_empty() {
                        survey.crs.get_or_insert_with(|| value.into());
                    }
                })?;
            }
            Step::Text(text) if is_point && survey.first_point.is_none() => {
                let mut numbers = text.split([' ', '\t', '\r', '\n', ',']).filter_map(|word| word.parse().ok());
                survey.first_point = numbers.next().zip(numbers.next()).map(Into::into);
            }
            Step::Text(_) => {}
            Step::End => {
                is_point = false;
                in_template = in_template.saturating_sub(1);
            }
        }
        Ok(left > 0 && (survey.crs.is_none() || survey.first_point.is_none()))
    })?;
    Ok(survey)
}

/// German surveys name UTM alike whether or not the zone stands before the easting.
pub(super) fn with_zone(name: String, first_point: Option<[f64; 2]>) -> String {
    match (name.starts_with("urn:adv:").then(|| Crs(&name).map_code()).flatten().map(|code| code.0), first_point) {
        (Some(25832), Some([32e6..33e6, _])) => "EPSG:4647".into(),
        (Some(25833), Some([33e6..34e6, _])) => "EPSG:5650".into(),
        _ => name,
    }
}
