//! Copying a value without its white space, checking it on the way.

use super::{INFINITE_VALUES, Scanner, is_json_number};
use crate::error::Result;
use crate::formats::Out;
use crate::formats::window::LONGEST_TEXT;
use crate::model::{Losses, Member};

/// The deepest nesting within one value.
const DEEPEST: usize = 100;

pub(super) struct Nowhere;

impl Out for Nowhere {
    fn put(&mut self, _: &[u8]) {}
}

/// Stops filling a buffer at the limit.
struct Limited<'a>(&'a mut Vec<u8>);

impl Out for Limited<'_> {
    #[inline]
    fn put(&mut self, bytes: &[u8]) {
        if self.0.len() <= LONGEST_TEXT {
            self.0.extend_from_slice(bytes);
        }
    }
}

impl Scanner<'_> {
    pub fn copy(&mut self, out: &mut impl Out) -> Result<()> {
        self.copy_within(out, DEEPEST)
    }

    /// Appends a value that is held in memory as a whole.
    pub fn copy_whole(&mut self, out: &mut Vec<u8>) -> Result<()> {
        let start = self.token_offset()?;
        self.copy(&mut Limited(out))?;
        if out.len() > LONGEST_TEXT {
            return Err(
                self.error_at(start, format!("the value is longer than the limit of {} MiB", LONGEST_TEXT >> 20))
            );
        }
        Ok(())
    }

    /// Counts the infinite numbers that have been copied as `null` since the last call.
    pub fn count_infinities(&mut self, losses: &mut Losses) {
        losses.count_many(INFINITE_VALUES, std::mem::take(&mut self.infinities));
    }

    /// A value as JSON text.
    pub fn text(&mut self) -> Result<String> {
        let mut bytes = Vec::new();
        self.copy_whole(&mut bytes)?;
        String::from_utf8(bytes).map_err(|_| self.error("the text is not UTF-8"))
    }

    /// How much deeper a value may nest inside one that may nest `depth` deep, of `limit` in all.
    pub fn deeper(&self, depth: usize, limit: usize) -> Result<usize> {
        depth.checked_sub(1).ok_or_else(|| self.error(format!("the value is nested deeper than the limit of {limit}")))
    }

    fn copy_within(&mut self, out: &mut impl Out, depth: usize) -> Result<()> {
        match self.peek()? {
            Some(b'"') => out.put(self.quoted()?.as_bytes()),
            Some(b'[') => {
                let depth = self.deeper(depth, DEEPEST)?;
                let mut array = self.begin_array()?;
                let mut before = b"[";
                while self.next_element(&mut array)? {
                    out.put(before);
                    before = b",";
                    self.copy_within(out, depth)?;
                }
                out.put(if before == b"[" { b"[]" } else { b"]" });
            }
            Some(b'{') => {
                let depth = self.deeper(depth, DEEPEST)?;
                let mut object = self.begin_object()?;
                let mut before = b"{";
                while self.next_member(&mut object)? {
                    out.put(before);
                    before = b",";
                    out.put(self.quoted()?.as_bytes());
                    self.expect(b':', "':'")?;
                    out.put(b":");
                    self.copy_within(out, depth)?;
                }
                out.put(if before == b"{" { b"{}" } else { b"}" });
            }
            // Python writes these for a number that is missing or too large, though JSON has no such words.
            Some(b'N') => self.word("a value", |word| word == b"NaN").map(|_| out.put(b"null"))?,
            Some(b'I' | b'-') => {
                let is_infinite = |word: &[u8]| word.strip_prefix(b"-").unwrap_or(word) == b"Infinity";
                let word = self.word("a value", |word| is_infinite(word) || is_json_number(word))?;
                let is_lost = is_infinite(word);
                out.put(if is_lost { b"null" } else { word });
                self.infinities += u64::from(is_lost);
            }
            _ => out.put(self.scalar()?),
        }
        Ok(())
    }
}

/// The members of a JSON object, in order. Any other value has none.
pub(crate) fn members_of(json: &[u8]) -> Result<Vec<Member>> {
    let mut members = Vec::new();
    if json.starts_with(b"{") {
        Scanner::new(&json, 0..json.len() as u64)
            .members(|scanner, key| scanner.text().map(|value| members.push((key.into(), value))))?;
    }
    Ok(members)
}

/// The JSON object with these members.
pub(crate) fn to_object(members: &[Member]) -> String {
    let mut json = Vec::new();
    for (index, (key, value)) in members.iter().enumerate() {
        json.put_key(index == 0, key);
        json.put(value.as_bytes());
    }
    json.put(if members.is_empty() { b"{}" } else { b"}" });
    String::from_utf8_lossy(&json).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whatever one byte does to a document, we accept it exactly if `serde_json` does, as the same value.
    #[test]
    fn agrees_with_serde_json_on_mutated_text() {
        let clean =
            r#" {"a": [1, -0.5e+3, true, null, {}], "bé\n": {"c": "x\"y\u00e9", "d": [[], 0, 10.25]}} "#.as_bytes();
        for at in 0..clean.len() {
            for byte in b"{}[]\",:\\0.e-u n\n\xc3" {
                for text in [[&clean[..at], &[*byte], &clean[at + 1..]].concat(), clean[..at].to_vec()] {
                    let source = text.as_slice();
                    let mut scanner = Scanner::new(&source, 0..text.len() as u64);
                    let scanned = scanner.text().and_then(|copy| scanner.expect_end().map(|()| copy));
                    let value = |text: &[u8]| serde_json::from_slice::<serde_json::Value>(text).ok();
                    assert_eq!(
                        scanned.ok().map(|copy| value(copy.as_bytes()).unwrap()),
                        value(&text),
                        "{}",
                        text.escape_ascii()
                    );
                }
            }
        }
    }
}
