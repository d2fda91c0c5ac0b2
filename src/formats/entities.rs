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
            let quote = rest.chars().next().filter(|own| ['"', '\''].contains(own));
            values.entry(name).or_insert(quote.and_then(|quote| rest.split(quote).nth(1)));
            if values.len() > MOST {
                return Err(format!("the XML defines more entities than the limit of {MOST}"));
            }
        }
        let mut entities = Self::default();
        values.keys().for_each(|name| _ = entities.expand(name, &values, 0));
        Ok(entities)
    }

    fn expand(&mut self, name: &str, values: &HashMap<&str, Option<&str>>, depth: usize) -> Result<String, String> {
        if let Some(known) = self.0.get(name) {
            return known.clone();
        }
        let text = match values.get(name) {
            None => return self.get(name).map(Into::into),
            Some(None) => Err("is external, and those are never fetched".into()),
            Some(Some(value)) if value.contains('<') => Err("holds markup, which is not expanded".into()),
            Some(_) if depth == DEEPEST => Err(format!("is nested deeper than the limit of {DEEPEST}")),
            Some(Some(value)) => value.split('&').enumerate().try_fold(String::new(), |mut text, (index, part)| {
                let (inner, rest) = part.split_once(';').filter(|_| index > 0).unwrap_or(("", part));
                match inner.as_bytes() {
                    [] => {}
                    [b'#', ..] => {
                        text += &quick_xml::escape::unescape(&format!("&{inner};")).map_err(|_| "is malformed")?
                    }
                    _ => text += &self.expand(inner, values, depth + 1)?,
                }
                Some(text + rest)
                    .filter(|own| own.len() <= LONGEST)
                    .ok_or(format!("is longer than the limit of {LONGEST} bytes"))
            }),
        };
        self.0.insert(name.into(), text.clone());
        text
    }

    /// An error goes on from "the entity".
    pub fn get(&self, name: &str) -> Result<&str, String> {
        match quick_xml::escape::resolve_predefined_entity(name) {
            Some(text) => Ok(text),
            None => self.0.get(name).map_or(Err("is not defined".into()), |own| own.as_deref().map_err(Clone::clone)),
        }
    }
}
