//! Finding the elements of a file, and holding a small one whole. For one of any size, see `xml_tree`.

use std::ops::Range;

use quick_xml::events::BytesStart;

use super::input::Input;
use super::xml::{Step, each_attribute, scan};
use crate::error::Result;
use crate::spill::ByteSource;

/// An element that is read as a tree is held whole.
const LONGEST_TREE: u64 = 64 << 20;

/// Names are without their prefix.
#[derive(Default)]
pub(super) struct Element {
    pub name: String,
    pub attributes: Vec<(String, String)>,
    pub text: String,
    pub children: Vec<Element>,
    /// Where it starts in its file.
    pub offset: u64,
}

impl Element {
    fn of(input: &Input, tag: &BytesStart, offset: u64) -> Result<Self> {
        let mut attributes = Vec::new();
        each_attribute(input, tag, offset, |key, value| attributes.push((key.into(), value.into())))?;
        Ok(Self { name: tag.local_name().into_inner().into(), attributes, offset, ..Self::default() })
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// The id that it refers to.
    pub fn reference(&self) -> Option<&str> {
        self.attribute("href").map(|href| href.rsplit('#').next().unwrap_or(href))
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    /// The first below it, at any depth.
    pub fn find(&self, name: &str) -> Option<&Self> {
        self.children.iter().find_map(|child| if child.name == name { Some(child) } else { child.find(name) })
    }
}

/// The outermost element, without its content.
pub(super) fn root(input: &Input) -> Result<Element> {
    let mut root = None;
    scan(input, 0..input.size(), |step, bytes| {
        if let Step::Start(tag) = step {
            root = Some(Element::of(input, tag, bytes.start)?);
        }
        Ok(root.is_none())
    })?;
    root.ok_or_else(|| input.error_at(input.size(), "the XML has no element".into()))
}

/// Checks the whole file, and shows `visit` the name of each element, its id and its bytes, after its content.
/// It also gets the names of those around it.
pub(super) fn survey(
    input: &Input,
    mut visit: impl FnMut(&[String], Option<&str>, Range<u64>) -> Result<()>,
) -> Result<()> {
    let (mut names, mut open) = (Vec::new(), Vec::new());
    scan(input, 0..input.size(), |step, bytes| {
        match step {
            Step::Start(tag) => {
                let element = Element::of(input, tag, bytes.start)?;
                open.push((element.attribute("id").map(String::from), bytes.start));
                names.push(element.name);
            }
            Step::End => {
                let (id, start) = open.pop().unwrap_or_default();
                visit(&names, id.as_deref(), start..bytes.end)?;
                names.pop();
            }
            Step::Text(_) => {}
        }
        Ok(true)
    })
}

/// The element in some bytes that [`survey`] has shown.
pub(super) fn tree(input: &Input, bytes: Range<u64>) -> Result<Element> {
    if bytes.end - bytes.start > LONGEST_TREE {
        return Err(input.error_at(bytes.start, format!("the element is past the limit of {} MiB", LONGEST_TREE >> 20)));
    }
    let mut open = vec![Element::default()];
    scan(input, bytes, |step, bytes| {
        match step {
            Step::Start(tag) => open.push(Element::of(input, tag, bytes.start)?),
            Step::Text(text) => {
                let is_kept = |element: &&mut Element| !element.text.is_empty() || !text.trim().is_empty();
                open.last_mut().filter(is_kept).into_iter().for_each(|element| element.text.push_str(text));
            }
            Step::End => {
                let done = open.pop().map(|element| Element { text: element.text.trim().into(), ..element });
                open.last_mut().into_iter().zip(done).for_each(|(parent, done)| parent.children.push(done));
            }
        }
        Ok(true)
    })?;
    Ok(open.pop().and_then(|mut all| all.children.pop()).unwrap_or_default())
}
