//! Telling a file's format, by its content and then by its name.

use std::path::Path;

use super::input::Input;
use super::json::Scanner;
use super::lines::Lines;
use super::{Document, ReadOptions, Workspace, cityjson, jsonfg, obj, off, poly, tu3djson};
use crate::error::{Error, Result};
use crate::model::Format;
use crate::scratch::ByteSource;

const FORMATS_READ: &str = "topostore reads CityJSON, CityJSONSeq, OBJ, OFF, POLY, JSON-FG and tu3djson";

/// The format that a file's extension stands for, `.gz` aside.
pub(crate) fn format_by_name(path: &Path) -> Option<Format> {
    let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
    match name.trim_end_matches(".gz").rsplit_once('.')?.1 {
        "json" | "cityjson" => Some(Format::CityJson),
        "jsonl" | "ndjson" | "cityjsonl" => Some(Format::CityJsonSeq),
        "obj" => Some(Format::Obj),
        "off" => Some(Format::Off),
        "poly" => Some(Format::Poly),
        _ => None,
    }
}

/// Opens and surveys a file.
pub(crate) fn open(path: &Path, options: &ReadOptions, work: &mut Workspace) -> Result<Box<dyn Document>> {
    let input = Input::open(path)?;
    let format = detect(&input, format_by_name(path))?;
    if !options.inner_shells.is_empty() && (format != Format::Poly || options.primitive != super::Primitive::Solid) {
        return Err(Error::input(&input.path, "inner shells can be added only to a POLY file that is read as a Solid"));
    }
    Ok(match format {
        Format::CityJson | Format::CityJsonSeq => Box::new(cityjson::Reader::open(input, work)?),
        Format::Obj => Box::new(obj::Reader::open(input, options.primitive, work)?),
        Format::Off => Box::new(off::Reader::new(input, options.primitive)),
        Format::Poly => Box::new(poly::Reader::new(input, options)),
        Format::JsonFg => Box::new(jsonfg::Reader::open(input)?),
        Format::Tu3dJson => Box::new(tu3djson::Reader::open(input)?),
    })
}

fn detect(input: &Input, by_name: Option<Format>) -> Result<Format> {
    let mut scanner = Scanner::new(input, 0..input.size());
    let refuse = |what: &str| Err(Error::input(&input.path, format!("{what}; {FORMATS_READ}")));
    match (scanner.peek()?, by_name) {
        (None, _) => Err(Error::input(&input.path, "the file is empty")),
        (Some(b'{'), _) => detect_json(&mut scanner),
        _ if scanner.window.bytes().starts_with(b"redb\x1a") => {
            refuse("this is a store, where a file to import should be")
        }
        (Some(b'<'), _) => refuse("this is XML"),
        (_, Some(Format::CityJson | Format::CityJsonSeq)) => Err(scanner.expected("a JSON object")),
        (_, Some(format)) => Ok(format),
        (_, None) => detect_text(input).map_or_else(|| refuse("the format is unknown"), Ok),
    }
}

fn detect_json(scanner: &mut Scanner) -> Result<Format> {
    let (start, mut key) = (scanner.offset(), String::new());
    let mut members = scanner.begin_object()?;
    while scanner.next_key(&mut members, &mut key)? {
        match key.as_str() {
            "CityObjects" | "vertices" => return Ok(Format::CityJson),
            "type" => {
                return match scanner.string()?.as_str() {
                    "CityJSON" | "CityJSONFeature" => Ok(Format::CityJson),
                    "tu3djson" => Ok(Format::Tu3dJson),
                    "Feature" | "FeatureCollection" => Ok(Format::JsonFg),
                    other => {
                        Err(scanner.error_at(start, format!("this is JSON of the type {other:?}; {FORMATS_READ}")))
                    }
                };
            }
            _ => scanner.skip()?,
        }
    }
    Err(scanner.error_at(start, format!("this is JSON without a \"type\"; {FORMATS_READ}")))
}

fn detect_text(input: &Input) -> Option<Format> {
    let mut lines = Lines::new(input, 0..input.size().min(1 << 16));
    let mut line = lines.next().ok()??;
    let words: Vec<_> = std::iter::from_fn(|| line.word()).take(5).collect();
    match words[..] {
        [first, ..] if off::after_keyword(first).is_some() => Some(Format::Off),
        [b"v" | b"o" | b"g" | b"mtllib", ..] => Some(Format::Obj),
        [count, b"3", _, _] if count.iter().all(u8::is_ascii_digit) => Some(Format::Poly),
        _ => None,
    }
}
