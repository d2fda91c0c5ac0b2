//! An input file as UTF-8 bytes that can be read anywhere, however it was saved.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::archive::{LatestArchive, is_standard_input, most_unpacked, too_packed, with_member, zip_on_standard_input};
use super::encoding::TextEncoding;
use super::entities::Entities;
use crate::error::{Error, ErrorKind, Result, TextPosition};
use crate::spill::{ByteSource, read_exact_at, temporary_file};
use crate::spill::{Cancellable, go_on};

pub(super) struct Input {
    /// For messages.
    pub path: PathBuf,
    file: File,
    /// Past a byte-order mark.
    start: u64,
    len: u64,
    /// Whether its bytes are other than those at `path`.
    #[cfg_attr(not(feature = "geopackage"), expect(dead_code))]
    pub is_copy: bool,
    /// Whether its encoding has been settled, whatever its text says of it.
    pub is_recoded: bool,
    /// If it is XML, and its start has been read.
    pub entities: OnceLock<Entities>,
}

impl Input {
    /// Standard input (`-`), pipes, files in an archive, gzip and UTF-16 pass through a temporary file.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_after(path, &mut LatestArchive::default())
    }

    /// The same for one of many files.
    pub fn open_after(path: &Path, archive: &mut LatestArchive) -> Result<Self> {
        let name = if path == Path::new("-") { Path::new("standard input") } else { path };
        let failed = |cause| Error::io(name, cause);
        let is_copy = std::cell::Cell::new(false);
        let copy = |write: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>| {
            is_copy.set(true);
            let mut file = BufWriter::with_capacity(1 << 16, Cancellable(temporary_file()?));
            let mut file = write(&mut file).and_then(|()| Ok(file.into_inner()?.0)).map_err(failed)?;
            file.rewind().map(|()| file).map_err(failed)
        };
        let mut file =
            if let Some(mut archive) = is_standard_input(path).then(zip_on_standard_input).transpose()?.flatten() {
                copy(&mut |out| io::copy(&mut archive, out).map(drop))?
            } else if path == Path::new("-") {
                copy(&mut |out| io::copy(&mut io::stdin().lock(), out).map(drop))?
            } else if let Some(file) =
                with_member(path, archive, |member| copy(&mut |out| io::copy(member, out).map(drop)))?
            {
                file
            } else {
                File::open(path).map_err(failed)?
            };
        if !file.metadata().map_err(failed)?.is_file() {
            file = copy(&mut |out| io::copy(&mut &file, out).map(drop))?;
        }
        if first_bytes(&file).map_err(failed)?.starts_with(&[0x1f, 0x8b]) {
            let explain = |cause: io::Error| io::Error::new(cause.kind(), format!("cannot unpack it: {cause}"));
            file = copy(&mut |out| {
                let most = most_unpacked(file.metadata()?.len());
                let size =
                    io::copy(&mut flate2::read::MultiGzDecoder::new(&file).take(most + 1), out).map_err(explain)?;
                if size > most { Err(io::Error::other(too_packed())) } else { Ok(()) }
            })?;
        }
        let unit: Option<fn([u8; 2]) -> u16> = match first_bytes(&file).map_err(failed)?[..] {
            [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => {
                return Err(Error::input(name, "the file is in UTF-32; save it as UTF-8"));
            }
            [0xff, 0xfe, ..] | [1..0x80, 0, 1..0x80, 0] => Some(u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, 1..0x80, 0, 1..0x80] => Some(u16::from_be_bytes),
            _ => None,
        };
        if let Some(unit) = unit {
            file = copy(&mut |out| transcode_utf16(&file, unit, out))?;
        }
        let start = if first_bytes(&file).map_err(failed)?.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 };
        let len = file.metadata().map_err(failed)?.len().saturating_sub(start);
        Ok(Self {
            path: name.into(),
            file,
            start,
            len,
            is_copy: is_copy.get(),
            is_recoded: unit.is_some() || start > 0,
            entities: OnceLock::new(),
        })
    }

    /// A file of what `content` gives, under a name for messages.
    pub fn copy_of(path: &Path, content: &mut dyn Read) -> Result<Self> {
        let mut file = temporary_file()?;
        let len = io::copy(content, &mut Cancellable(&mut file)).map_err(|cause| Error::io(path, cause))?;
        Ok(Self::of_copy(path, file, len))
    }

    fn of_copy(path: &Path, file: File, len: u64) -> Self {
        Self { path: path.into(), file, start: 0, len, is_copy: true, is_recoded: false, entities: OnceLock::new() }
    }

    /// The text as UTF-8, if it is in another encoding. A byte-order mark knows better than the user.
    pub fn decoded(self, encoding: Option<TextEncoding>) -> Result<Self> {
        let copy = match encoding.filter(|_| self.start == 0) {
            None => return Ok(self),
            Some(TextEncoding::Web(encoding)) => {
                let mut text = DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(self.stream());
                Self::copy_of(&self.path, &mut text)?
            }
            Some(dos) => {
                let mut file = temporary_file()?;
                let mut bytes = BufReader::new(self.stream());
                let mut recode = || {
                    while let chunk @ [_, ..] = bytes.fill_buf()? {
                        let count = chunk.len();
                        file.write_all(dos.decode(chunk).0.as_bytes())?;
                        bytes.consume(count);
                    }
                    file.stream_position()
                };
                let len = recode().map_err(|cause| Error::io(&self.path, cause))?;
                Self::of_copy(&self.path, file, len)
            }
        };
        Ok(Self { is_recoded: true, ..copy })
    }

    pub fn starts_with(&self, signature: &[u8]) -> Result<bool> {
        let mut first = vec![0; signature.len().min(self.len as usize)];
        self.read_at(0, &mut first).map(|()| first == signature)
    }

    /// Its start, for a small file that is wanted whole.
    pub fn head(&self, most: u64) -> Result<Vec<u8>> {
        let mut bytes = vec![0; self.len.min(most) as usize];
        self.read_at(0, &mut bytes).map(|()| bytes)
    }

    pub fn stream(&self) -> Stream<'_> {
        Stream { input: self, offset: 0 }
    }
}

/// An input, for readers that take a stream.
pub(super) struct Stream<'a> {
    input: &'a Input,
    offset: u64,
}

impl Read for Stream<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        go_on().map_err(io::Error::other)?;
        let count = self.input.len.saturating_sub(self.offset).min(out.len() as u64);
        read_exact_at(&self.input.file, self.input.start + self.offset, &mut out[..count as usize])?;
        self.offset += count;
        Ok(count as usize)
    }
}

impl Seek for Stream<'_> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.offset = sought(to, self.offset, self.input.len)?;
        Ok(self.offset)
    }
}

/// Where a seek from an offset ends, in bytes of some length.
pub(super) fn sought(to: io::SeekFrom, offset: u64, len: u64) -> io::Result<u64> {
    let offset = match to {
        io::SeekFrom::Start(offset) => Some(offset),
        io::SeekFrom::End(distance) => len.checked_add_signed(distance),
        io::SeekFrom::Current(distance) => offset.checked_add_signed(distance),
    };
    offset.ok_or(io::ErrorKind::InvalidInput.into())
}

/// A text in memory, with a name for messages.
pub(crate) struct NamedText<'a>(pub &'a str, pub &'a [u8]);

impl ByteSource for NamedText<'_> {
    fn size(&self) -> u64 {
        self.1.size()
    }

    fn read_at(&self, offset: u64, out: &mut [u8]) -> Result<()> {
        self.1.read_at(offset, out)
    }

    fn error_at(&self, offset: u64, cause: String) -> Error {
        ErrorKind::Input { path: self.0.into(), position: position(self, offset).ok(), cause }.into()
    }
}

fn position(source: &dyn ByteSource, offset: u64) -> Result<TextPosition> {
    let mut position = TextPosition { line: 1, column: 1 };
    let mut previous = 0;
    let mut buffer = vec![0; 1 << 16];
    for start in (0..offset).step_by(buffer.len()) {
        buffer.truncate((offset - start).min(1 << 16) as usize);
        source.read_at(start, &mut buffer)?;
        for &byte in &buffer {
            match byte {
                b'\n' if previous == b'\r' => {}
                b'\n' | b'\r' => position = TextPosition { line: position.line + 1, column: 1 },
                0x80..0xc0 => {}
                _ => position.column += 1,
            }
            previous = byte;
        }
    }
    Ok(position)
}

impl ByteSource for Input {
    fn size(&self) -> u64 {
        self.len
    }

    fn read_at(&self, offset: u64, out: &mut [u8]) -> Result<()> {
        go_on()?;
        read_exact_at(&self.file, self.start + offset, out).map_err(|cause| Error::io(&self.path, cause))
    }

    fn error_at(&self, offset: u64, cause: String) -> Error {
        ErrorKind::Input { path: self.path.clone(), position: position(self, offset).ok(), cause }.into()
    }
}

fn first_bytes(mut file: &File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.take(4).read_to_end(&mut bytes)?;
    file.rewind()?;
    Ok(bytes)
}

fn transcode_utf16(file: &File, unit: fn([u8; 2]) -> u16, out: &mut dyn Write) -> io::Result<()> {
    let mut reader = BufReader::new(file);
    let mut failure = None;
    let mut read_unit = || -> io::Result<Option<u16>> {
        let mut pair = [0; 2];
        if reader.fill_buf()?.is_empty() { Ok(None) } else { reader.read_exact(&mut pair).map(|()| Some(unit(pair))) }
    };
    let units = std::iter::from_fn(|| read_unit().map_err(|cause| failure = Some(cause)).ok().flatten());
    for (index, character) in char::decode_utf16(units).enumerate() {
        let character = character.map_err(|_| io::Error::other(format!("character {} is not UTF-16", index + 1)))?;
        out.write_all(character.encode_utf8(&mut [0; 4]).as_bytes())?;
    }
    failure.map_or(Ok(()), Err)
}
