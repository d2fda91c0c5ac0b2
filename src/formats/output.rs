//! Where written text goes.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::spill::Column;

/// A receiver of text that does not fail.
pub(crate) trait Out {
    fn put(&mut self, bytes: &[u8]);

    fn put_integer(&mut self, value: impl itoa::Integer) {
        self.put(itoa::Buffer::new().format(value).as_bytes());
    }

    fn put_decimal(&mut self, value: Decimal) {
        self.put(value.to_string().as_bytes());
    }

    /// Writes `text` as a JSON string.
    fn put_string(&mut self, text: &str) {
        if text.bytes().all(|byte| byte >= b' ' && byte != b'"' && byte != b'\\') {
            [b"\"", text.as_bytes(), b"\""].into_iter().for_each(|bytes| self.put(bytes));
        } else {
            self.put(serde_json::Value::from(text).to_string().as_bytes());
        }
    }

    /// Starts a member of a JSON object, and with the first member the object.
    fn put_key(&mut self, is_first: bool, key: &str) {
        self.put(if is_first { b"{" } else { b"," });
        self.put_string(key);
        self.put(b":");
    }

    fn put_column(&mut self, text: &Column<u8>) {
        text.chunks(0..text.len(), |bytes| self.put(bytes));
    }

    /// Writes a JSON array.
    fn put_array<T>(&mut self, items: impl IntoIterator<Item = T>, mut put_item: impl FnMut(&mut Self, T)) {
        self.put(b"[");
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.put(b",");
            }
            put_item(self, item);
        }
        self.put(b"]");
    }
}

impl Out for Vec<u8> {
    #[inline]
    fn put(&mut self, bytes: &[u8]) {
        self.extend_from_slice(bytes);
    }
}

impl Out for Column<u8> {
    #[inline]
    fn put(&mut self, bytes: &[u8]) {
        self.extend_from_slice(bytes);
    }
}

/// A file being written. It keeps its first error for [`check`](Self::check).
pub(crate) struct Output<'a> {
    name: &'a Path,
    writer: BufWriter<&'a mut dyn Write>,
    failure: Option<io::Error>,
}

impl<'a> Output<'a> {
    pub fn new(name: &'a Path, writer: &'a mut dyn Write) -> Self {
        Self { name, writer: BufWriter::with_capacity(1 << 16, writer), failure: None }
    }

    pub fn check(&mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), |cause| Err(Error::io(self.name, cause)))
    }

    pub fn finish(mut self) -> Result<()> {
        self.check()?;
        self.writer.flush().map_err(|cause| Error::io(self.name, cause))
    }
}

impl Out for Output<'_> {
    #[inline]
    fn put(&mut self, bytes: &[u8]) {
        if let Err(cause) = self.writer.write_all(bytes) {
            self.failure.get_or_insert(cause);
        }
    }
}
