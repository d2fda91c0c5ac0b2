//! Numbers, from their digits.

use super::Scanner;
use crate::error::Result;
use crate::exact::Decimal;
use crate::formats::vertices::{Vertices, parse_coordinate, quote};
use crate::model::Losses;

/// A run of at most 18 digits at the start of `bytes`, and its length, if a byte follows it.
#[inline(always)]
fn leading_integer(bytes: &[u8]) -> Option<(u64, usize)> {
    let mut value = 0;
    for (len, byte) in bytes.iter().take(19).enumerate() {
        match byte.wrapping_sub(b'0') {
            digit @ ..10 => value = value * 10 + u64::from(digit),
            _ => return (len == 1 || len > 1 && bytes[0] != b'0').then_some((value, len)),
        }
    }
    None
}

/// `[x,y,z]` in integers without spaces, and its length. Nearly every vertex is written so.
#[inline]
fn plain_vertex(bytes: &[u8]) -> Option<([i64; 3], usize)> {
    let mut vertex = [0; 3];
    let mut at = 1;
    for (coordinate, separator) in vertex.iter_mut().zip(b",,]") {
        let is_negative = *bytes.get(at)? == b'-';
        at += usize::from(is_negative);
        let (value, len) = leading_integer(&bytes[at..]).filter(|(_, len)| bytes[at + len] == *separator)?;
        *coordinate = if is_negative { -(value as i64) } else { value as i64 };
        at += len + 1;
    }
    Some((vertex, at))
}

pub(in crate::formats) fn is_json_number(text: &[u8]) -> bool {
    fn after_digits(text: &[u8]) -> Option<&[u8]> {
        Some(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
            .filter(|&count| count > 0)
            .map(|count| &text[count..])
    }
    let rest = || {
        let unsigned = text.strip_prefix(b"-").unwrap_or(text);
        let mut rest = unsigned.strip_prefix(b"0").or_else(|| after_digits(unsigned))?;
        if let [b'.', fraction @ ..] = rest {
            rest = after_digits(fraction)?;
        }
        match rest {
            [b'e' | b'E', b'+' | b'-', exponent @ ..] | [b'e' | b'E', exponent @ ..] => after_digits(exponent),
            _ => Some(rest),
        }
    };
    rest().is_some_and(<[u8]>::is_empty)
}

impl Scanner<'_> {
    /// A number, `true`, `false` or `null`, as it is written.
    pub(in crate::formats) fn word(&mut self, what: &str, is_right: impl Fn(&[u8]) -> bool) -> Result<&[u8]> {
        self.peek()?;
        let is_inside = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'+' | b'.');
        match self.window.measure(|bytes| bytes.iter().position(|byte| !is_inside(byte)))? {
            0 => Err(self.expected(what)),
            len if is_right(&self.window.bytes()[..len]) => Ok(self.window.take(len)),
            len => Err(self.error(format!("expected {what}, found {}", quote(&self.window.bytes()[..len])))),
        }
    }

    pub(super) fn scalar(&mut self) -> Result<&[u8]> {
        self.word("a value", |word| matches!(word, b"true" | b"false" | b"null") || is_json_number(word))
    }

    pub fn number(&mut self) -> Result<&[u8]> {
        self.word("a number", is_json_number)
    }

    pub fn decimal(&mut self) -> Result<Decimal> {
        let start = self.token_offset()?;
        Decimal::parse(self.number()?).map_err(|cause| self.error_at(start, format!("the number is {cause}")))
    }

    /// An index into a list of `len` items, each of which is a `what`.
    #[inline(always)]
    pub fn index(&mut self, len: usize, what: &str) -> Result<u32> {
        let bytes = self.window.bytes();
        match leading_integer(bytes) {
            Some((index, digits)) if index < len as u64 && matches!(bytes[digits], b',' | b']') => {
                self.window.advance(digits);
                Ok(index as u32)
            }
            _ => self.unusual_index(len, what),
        }
    }

    fn unusual_index(&mut self, len: usize, what: &str) -> Result<u32> {
        let start = self.token_offset()?;
        if !matches!(self.peek()?, Some(b'-' | b'0'..=b'9')) {
            return Err(self.expected(&format!("the index of a {what}")));
        }
        let value = self.decimal()?;
        let index =
            value.mantissa_at(0).and_then(|index| u32::try_from(index).ok()).filter(|&index| (index as usize) < len);
        index.ok_or_else(|| self.error_at(start, format!("{what} {value} is out of range: there are {len}")))
    }

    /// An array of up to three coordinates, and how many it has. Others are 0.
    fn position(&mut self, losses: &mut Losses) -> Result<([Decimal; 3], usize)> {
        let mut position = [Decimal::default(); 3];
        let mut count = 0;
        self.elements(|scanner| {
            let start = scanner.token_offset()?;
            let value = parse_coordinate(scanner.number()?, losses).map_err(|cause| scanner.error_at(start, cause))?;
            position.get_mut(count).into_iter().for_each(|coordinate| *coordinate = value);
            count += 1;
            Ok(())
        })?;
        Ok((position, count))
    }

    pub(in crate::formats) fn triple(&mut self, losses: &mut Losses) -> Result<[Decimal; 3]> {
        let start = self.token_offset()?;
        match self.position(losses)? {
            (triple, 3) => Ok(triple),
            (_, count) => Err(self.error_at(start, format!("expected three numbers, found {count}"))),
        }
    }

    /// Replaces `vertices` with an array of them.
    pub(in crate::formats) fn vertices(&mut self, vertices: &mut Vertices, losses: &mut Losses) -> Result<()> {
        vertices.clear();
        self.elements(|scanner| {
            if scanner.peek()? == Some(b'[')
                && let Some((vertex, len)) = plain_vertex(scanner.window.bytes())
            {
                scanner.window.advance(len);
                vertices.push_integers(vertex);
                return Ok(());
            }
            scanner.triple(losses).map(|vertex| vertices.push(vertex))
        })
    }
}
