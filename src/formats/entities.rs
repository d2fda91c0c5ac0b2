//! The entities that an XML file defines for itself. None is ever fetched, and none may hold markup.

use std::collections::HashMap;

/// The most bytes of one entity, expanded; the most entities; and how deep they may refer to each other.
const LONGEST: usize = 1024;
const MOST: usize = 10_000;
const DEEPEST: usize = 16;

/// The text of each, or why it has none.
#[derive(Default)]
pub(super) struct Entities(HashMap<String, Result<String, String>>);

impl Entities {
    /// From the content of a `<!DOCTYPE>`.
    pub fn new(declaration: &str) -> Result<Self, String> {
        let mut values = HashMap::new();
        for rest in declaration.split("<!ENTITY").skip(1) {
            let Some((name, rest)) = rest.trim_start().split_once(char::is_whitespace) else { continue };
            let rest = rest.trim_start();
            let quote = rest.chars().next().filter(|first| ['"', '\''].contains(first));
            values.entry(name).or_insert(quote.and_then(|quote| rest.split(quote).nth(1)));
            if values.len() > MOST {
                return Err(format!("the XML defines more entities than the limit of {MOST}"));
            }
        }
        // Each round expands those that refer only to entities of earlier rounds.
        let mut entities = Self::default();
        for _ in 0..DEEPEST {
            let pending = values.iter().filter(|(name, _)| !entities.0.contains_key(**name));
            let expand =
                |(name, value): (&&str, &Option<&str>)| Some((name.to_string(), entities.expand(*value, &values)?));
            let expanded = Vec::from_iter(pending.filter_map(expand));
            entities.0.extend(expanded);
        }
        for name in values.keys() {
            entities.0.entry(name.to_string()).or_insert(Err(format!("is nested deeper than the limit of {DEEPEST}")));
        }
        Ok(entities)
    }

    /// `None` if it refers to one of `all` that is not expanded yet.
    fn expand(&self, value: Option<&str>, all: &HashMap<&str, Option<&str>>) -> Option<Result<String, String>> {
        let Some(value) = value else { return Some(Err("is external, and those are never fetched".into())) };
        if value.contains('<') {
            return Some(Err("holds markup, which is not expanded".into()));
        }
        let mut parts = value
            .split('&')
            .enumerate()
            .map(|(index, part)| part.split_once(';').filter(|_| index > 0).unwrap_or(("", part)));
        let is_ready = parts.clone().all(|(inner, _)| self.0.contains_key(inner) || !all.contains_key(inner));
        let add = |mut text: String, (inner, rest): (&str, &str)| {
            match inner.as_bytes() {
                [] => {}
                [b'#', ..] => {
                    text += &quick_xml::escape::unescape(&format!("&{inner};")).map_err(|_| "is malformed")?
                }
                _ => text += self.get(inner)?,
            }
            Some(text + rest)
                .filter(|expanded| expanded.len() <= LONGEST)
                .ok_or(format!("is longer than the limit of {LONGEST} bytes"))
        };
        is_ready.then(|| parts.try_fold(String::new(), add))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The length of all that the references in a text stand for.
    pub fn bytes_in(&self, text: &str) -> usize {
        text.split('&').skip(1).filter_map(|part| self.get(part.split_once(';')?.0).ok()).map(str::len).sum()
    }

    /// An error goes on from "the entity".
    pub fn get(&self, name: &str) -> Result<&str, String> {
        match quick_xml::escape::resolve_predefined_entity(name) {
            Some(text) => Ok(text),
            None => {
                self.0.get(name).map_or(Err("is not defined".into()), |entity| entity.as_deref().map_err(Clone::clone))
            }
        }
    }
}
