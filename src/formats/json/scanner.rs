//! Structure and strings.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::formats::window::Window;
use crate::spill::ByteSource;

pub(crate) struct Scanner<'a> {
    pub(in crate::formats) window: Window<'a>,
    /// Buffers for the keys of the objects that are open.
    spare_keys: Vec<String>,
    pub(super) infinities: u64,
}

/// An array or an object that has been entered.
pub(crate) struct Open {
    has_items: bool,
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a dyn ByteSource, range: Range<u64>) -> Self {
        Self { window: Window::new(source, range), spare_keys: Vec::new(), infinities: 0 }
    }

    pub fn offset(&self) -> u64 {
        self.window.offset()
    }

    /// The offset of the next token.
    pub fn token_offset(&mut self) -> Result<u64> {
        self.peek().map(|_| self.offset())
    }

    /// Reads something at another offset, and comes back.
    pub fn visit<T>(&mut self, offset: u64, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let back = self.offset();
        self.window.seek(offset);
        let value = read(self)?;
        self.window.seek(back);
        Ok(value)
    }

    /// The first byte of the next token.
    #[inline(always)]
    pub fn peek(&mut self) -> Result<Option<u8>> {
        match self.window.bytes().first() {
            Some(&byte) if byte > b' ' => Ok(Some(byte)),
            _ => self.peek_past_space(),
        }
    }

    #[inline(never)]
    fn peek_past_space(&mut self) -> Result<Option<u8>> {
        // 0x1e starts each record of a JSON text sequence (RFC 7464).
        self.window.skip_to(|bytes| bytes.iter().position(|byte| !matches!(byte, b' ' | b'\n' | b'\r' | b'\t' | 0x1e)))
    }

    #[inline(always)]
    pub fn eat(&mut self, byte: u8) -> Result<bool> {
        let is_there = self.peek()? == Some(byte);
        self.window.advance(is_there.into());
        Ok(is_there)
    }

    #[inline]
    pub fn expect(&mut self, byte: u8, what: &str) -> Result<()> {
        if self.eat(byte)? { Ok(()) } else { Err(self.expected(what)) }
    }

    pub fn expect_end(&mut self) -> Result<()> {
        if self.peek()?.is_none() { Ok(()) } else { Err(self.expected("nothing more")) }
    }

    #[inline]
    pub fn eat_null(&mut self) -> Result<bool> {
        if self.peek()? == Some(b'n') { self.skip().map(|()| true) } else { Ok(false) }
    }

    #[inline]
    pub fn begin_array(&mut self) -> Result<Open> {
        self.expect(b'[', "an array").map(|()| Open { has_items: false })
    }

    /// Moves to the next element, or out of the array.
    #[inline(always)]
    pub fn next_element(&mut self, array: &mut Open) -> Result<bool> {
        self.next_item(array, b']', "',' or ']'")
    }

    #[inline]
    pub fn elements(&mut self, mut read: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let mut array = self.begin_array()?;
        while self.next_element(&mut array)? {
            read(self)?;
        }
        Ok(())
    }

    pub fn begin_object(&mut self) -> Result<Open> {
        self.expect(b'{', "an object").map(|()| Open { has_items: false })
    }

    /// Moves to the next key, or out of the object.
    #[inline]
    pub fn next_member(&mut self, object: &mut Open) -> Result<bool> {
        self.next_item(object, b'}', "',' or '}'")
    }

    /// Reads a key and its colon.
    pub fn key(&mut self, key: &mut String) -> Result<()> {
        self.string_into(key)?;
        self.expect(b':', "':'")
    }

    /// Moves to the value of the next member, or out of the object.
    pub fn next_key(&mut self, object: &mut Open, key: &mut String) -> Result<bool> {
        if self.next_member(object)? { self.key(key).map(|()| true) } else { Ok(false) }
    }

    /// Calls `read` with each key of an object. It must pass over the value.
    pub fn members(&mut self, mut read: impl FnMut(&mut Self, &str) -> Result<()>) -> Result<()> {
        let mut object = self.begin_object()?;
        let mut key = self.spare_keys.pop().unwrap_or_default();
        while self.next_key(&mut object, &mut key)? {
            read(self, &key)?;
        }
        self.spare_keys.push(key);
        Ok(())
    }

    /// Notes where a member's value is. A second member of that name would hide the first.
    pub fn note_once(&mut self, key: &str, offset: &mut Option<u64>) -> Result<()> {
        match offset.replace(self.token_offset()?) {
            Some(_) => Err(self.error(format!("{key:?} is given twice"))),
            None => Ok(()),
        }
    }

    pub fn string(&mut self) -> Result<String> {
        let mut text = String::new();
        self.string_into(&mut text).map(|()| text)
    }

    pub fn string_into(&mut self, text: &mut String) -> Result<()> {
        let start = self.token_offset()?;
        let quoted = self.quoted()?;
        text.clear();
        if !quoted.as_bytes().contains(&b'\\') {
            text.push_str(&quoted[1..quoted.len() - 1]);
            return Ok(());
        }
        let unescaped = serde_json::from_str(quoted);
        unescaped
            .map(|unescaped| *text = unescaped)
            .map_err(|_| self.error_at(start, "the string has half of a surrogate pair"))
    }

    /// A string as it is written, quotes included.
    pub fn quoted(&mut self) -> Result<&str> {
        if self.peek()? != Some(b'"') {
            return Err(self.expected("a string"));
        }
        let (source, start) = (self.window.source, self.offset());
        let len = self.window.measure(end_of_string)?;
        let flaw = |at: usize, cause: &str| source.error_at(start + at as u64, cause.into());
        match self.window.bytes().get(len) {
            Some(b'"') => {}
            Some(b'\\') => return Err(flaw(len, "the string has a backslash that escapes nothing")),
            Some(_) => return Err(flaw(len, "the string has a line break or a control character")),
            None => return Err(flaw(len, "the text ends inside a string")),
        }
        str::from_utf8(self.window.take(len + 1))
            .map_err(|bad| flaw(bad.valid_up_to(), "the text is not UTF-8; name its encoding with --encoding"))
    }

    /// Passes over a value, and checks it.
    pub fn skip(&mut self) -> Result<()> {
        self.copy(&mut super::copy::Nowhere)
    }

    #[cold]
    pub fn expected(&mut self, what: &str) -> Error {
        let found = match self.window.bytes() {
            [] => return self.error(format!("the text ends where {what} should be")),
            bytes => String::from_utf8_lossy(&bytes[..bytes.len().min(4)]).chars().next().unwrap_or_default(),
        };
        self.error(format!("expected {what}, found {found:?}"))
    }

    #[cold]
    pub fn error(&self, cause: impl Into<String>) -> Error {
        self.window.error(cause)
    }

    #[cold]
    pub fn error_at(&self, offset: u64, cause: impl Into<String>) -> Error {
        self.window.source.error_at(offset, cause.into())
    }

    #[inline(always)]
    fn next_item(&mut self, open: &mut Open, close: u8, what: &str) -> Result<bool> {
        match self.peek()? {
            Some(b',') if open.has_items => self.window.advance(1),
            Some(byte) if byte == close => {
                self.window.advance(1);
                return Ok(false);
            }
            _ if open.has_items => return Err(self.expected(what)),
            _ => open.has_items = true,
        }
        Ok(true)
    }
}

/// The place of the closing quote, or of a byte that may not be there; `None` if more is needed.
#[inline]
fn end_of_string(bytes: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += bytes.get(at..)?.iter().position(|&byte| byte == b'"' || byte == b'\\' || byte < b' ')?;
        match (bytes[at], bytes.get(at + 1)) {
            (b'\\', None) => return None,
            (b'\\', Some(b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't')) => at += 2,
            (b'\\', Some(b'u')) if bytes.get(at + 2..at + 6)?.iter().all(u8::is_ascii_hexdigit) => at += 6,
            _ => return Some(at),
        }
    }
}
