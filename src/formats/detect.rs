//! Telling a file's format, by its content and then by its name.

use std::io::Read;
use std::path::Path;

use super::axes::EastingFirst;
use super::input::Input;
use super::json::Scanner;
use super::lines::Lines;
use super::{
    ColumnNames, Document, FORMATS_WRITTEN, ReadOptions, Workspace, citygml, cityjson, csv, geojson, indoor, obj, off,
    poly, shapefile, tu3djson, wkt, xml, xml_element,
};
use crate::error::{Error, Result};
use crate::model::{Format, Primitive};
use crate::spill::ByteSource;

const FORMATS_READ: &str = "topostore reads CityJSON, CityJSONSeq, CityGML, OBJ, OFF, POLY, JSON-FG, tu3djson, gbXML, IndoorGML, IFC, GeoJSON, GeoPackage, FlatGeobuf, Shapefile, CSV, WKT and WKB";
pub(super) const LARGEST_IFC: u64 = 2 << 30;
const SIGNATURES: [(&[u8], Format); 4] = [
    (b"SQLite format 3\0", Format::GeoPackage),
    (b"fgb\x03", Format::FlatGeobuf),
    (&shapefile::MAGIC, Format::Shapefile),
    (b"PK\x03\x04", Format::Shapefile),
];

/// What to do about a format that is left out of this build.
pub(super) fn missing_feature(format: Format) -> Option<String> {
    matches!(format, Format::GeoPackage | Format::FlatGeobuf | Format::Ifc).then(|| {
        let feature = format.to_string().to_lowercase();
        format!("{format} needs topostore to be built with the cargo feature {feature:?}: cargo install topostore --features {feature}")
    })
}

/// The format that a file's extension stands for, `.gz` aside.
pub(crate) fn format_by_name(path: &Path) -> Option<Format> {
    let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
    match name.trim_end_matches(".gz").rsplit_once('.')?.1 {
        "json" | "cityjson" => Some(Format::CityJson),
        "jsonl" | "ndjson" | "cityjsonl" => Some(Format::CityJsonSeq),
        "obj" => Some(Format::Obj),
        "off" => Some(Format::Off),
        "poly" => Some(Format::Poly),
        "geojson" => Some(Format::GeoJson),
        "geojsonl" | "geojsons" | "geojsonseq" => Some(Format::GeoJsonSeq),
        "wkt" => Some(Format::Wkt),
        "wkb" => Some(Format::Wkb),
        "csv" | "tsv" => Some(Format::Csv),
        "gpkg" => Some(Format::GeoPackage),
        "fgb" => Some(Format::FlatGeobuf),
        "shp" => Some(Format::Shapefile),
        "svg" => Some(Format::Svg),
        "glb" => Some(Format::Glb),
        "3dtiles" => Some(Format::Tiles3d),
        "ifc" | "ifczip" => Some(Format::Ifc),
        _ => None,
    }
}

/// A format that is written parses from its name, without spaces, or from its extension.
impl std::str::FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let extension = match name.to_ascii_lowercase().as_str() {
            "cityjsonseq" => "jsonl",
            "geopackage" => "gpkg",
            "shapefile" => "shp",
            "flatgeobuf" => "fgb",
            _ => name,
        };
        format_by_name(Path::new(&format!("a.{extension}")))
            .ok_or_else(|| Error::argument(format!("{name:?} is no format; {FORMATS_WRITTEN} are written")))
    }
}

/// Opens and surveys a file.
pub(crate) fn open(path: &Path, options: &ReadOptions, work: &mut Workspace) -> Result<Box<dyn Document>> {
    open_input(Input::open_after(path, &mut work.archive)?, path, options, work)
}

pub(super) fn open_input(
    input: Input,
    path: &Path,
    options: &ReadOptions,
    work: &mut Workspace,
) -> Result<Box<dyn Document>> {
    let document = open_as_it_is(input, path, options, work)?;
    Ok(Box::new(EastingFirst::new(document, path, options, work)?))
}

fn open_as_it_is(
    mut input: Input,
    path: &Path,
    options: &ReadOptions,
    work: &mut Workspace,
) -> Result<Box<dyn Document>> {
    let primitive = options.primitive.unwrap_or_default();
    if input.starts_with(super::points::LAS_SIGNATURE)? {
        return Err(Error::input(&input.path, "this is a lidar file, which `topostore terrain` reads"));
    } else if super::points::is_tiff(&input)? {
        return Err(Error::input(&input.path, "this is a TIFF, whose heights `topostore terrain` reads"));
    }
    input = unzipped_ifc(&input)?.unwrap_or(input);
    let format = match detect_binary(&input, format_by_name(path))? {
        Some(format) => format,
        None => {
            input = input.decoded(options.encoding)?;
            if Scanner::new(&input, 0..input.size()).peek()? == Some(b'<') {
                return open_xml(input, options, work);
            }
            let has_columns = options.columns != ColumnNames::default();
            detect(&input, format_by_name(path).or(has_columns.then_some(Format::Csv)))?
        }
    };
    if !options.inner_shells.is_empty() && (format != Format::Poly || primitive != Primitive::Solid) {
        return Err(Error::input(&input.path, "inner shells can be added only to a POLY file that is read as a Solid"));
    }
    Ok(match format {
        Format::CityJson | Format::CityJsonSeq => Box::new(cityjson::Reader::open(input, work)?),
        Format::Obj => Box::new(obj::Reader::open(input, primitive, work)?),
        Format::Off => Box::new(off::Reader::new(input, primitive)),
        Format::Poly => Box::new(poly::Reader::new(input, options)),
        Format::JsonFg | Format::GeoJson | Format::GeoJsonSeq => Box::new(geojson::Reader::open(input)?),
        Format::Wkt | Format::Wkb => Box::new(wkt::Reader::open(input, format, work)?),
        Format::Csv => Box::new(csv::Reader::open(input, &options.columns, work)?),
        Format::Shapefile => Box::new(shapefile::Reader::open(input, options, work)?),
        #[cfg(feature = "flatgeobuf")]
        Format::FlatGeobuf => Box::new(super::flatgeobuf::Reader::open(input)?),
        #[cfg(feature = "geopackage")]
        Format::GeoPackage => Box::new(super::geopackage::Reader::open(input, options)?),
        #[cfg(feature = "ifc")]
        Format::Ifc => Box::new(indoor::ifc::Reader::open(input)?),
        Format::Tu3dJson => Box::new(tu3djson::Reader::open(input)?),
        _ => {
            return Err(Error::input(
                &input.path,
                missing_feature(format).unwrap_or_else(|| format!("{format} is not read; {FORMATS_READ}")),
            ));
        }
    })
}

fn open_xml(input: Input, options: &ReadOptions, work: &mut Workspace) -> Result<Box<dyn Document>> {
    let input = xml::as_declared(input)?;
    let root = xml_element::root(&input)?;
    match root.name.as_str() {
        "CityModel" => Ok(Box::new(citygml::Reader::open(input, &root, options, work)?)),
        "gbXML" => Ok(Box::new(indoor::gbxml::Reader::open(input, &root, work)?)),
        "IndoorFeatures" => Ok(Box::new(indoor::indoorgml::Reader::open(input, &root, work)?)),
        other => Err(Error::input(&input.path, format!("this is XML of a <{other}>; {FORMATS_READ}"))),
    }
}

/// The IFC file of an archive that has one.
fn unzipped_ifc(input: &Input) -> Result<Option<Input>> {
    let archive = input.starts_with(b"PK\x03\x04")?.then(|| zip::ZipArchive::new(input.stream()).ok());
    let Some(mut archive) = archive.flatten() else { return Ok(None) };
    let names = archive.file_names().filter_map(|name| name.ok().map(String::from));
    let names =
        Vec::from_iter(names.filter(|name| name.to_lowercase().ends_with(".ifc") && !name.contains("__MACOSX/")));
    let name = match &names[..] {
        [] => return Ok(None),
        [only] => only,
        _ => return Err(Error::input(&input.path, format!("it holds more than one IFC file: {names:?}"))),
    };
    let file =
        archive.by_name(name).map_err(|cause| Error::input(&input.path, format!("cannot unpack it: {cause}")))?;
    Input::copy_of(&input.path, &mut file.take(LARGEST_IFC + 1)).map(Some)
}

fn detect_binary(input: &Input, by_name: Option<Format>) -> Result<Option<Format>> {
    for (signature, format) in SIGNATURES {
        if input.starts_with(signature)? {
            return Ok(Some(format));
        }
    }
    let could_be_wkb = by_name.is_none_or(|format| format == Format::Wkb);
    Ok((could_be_wkb && (input.starts_with(&[0])? || input.starts_with(&[1])?)).then_some(Format::Wkb))
}

fn detect(input: &Input, by_name: Option<Format>) -> Result<Format> {
    let mut scanner = Scanner::new(input, 0..input.size());
    let refuse = |what: &str| Err(Error::input(&input.path, format!("{what}; {FORMATS_READ}")));
    match (scanner.peek()?, by_name) {
        (None, _) => Err(Error::input(&input.path, "the file is empty")),
        (Some(b'{'), _) => scanner.skimming(detect_json),
        _ if scanner.window.bytes().starts_with(b"redb\x1a") => {
            refuse("this is a store, where a file to import should be")
        }
        _ if scanner.window.bytes().get(..12).is_some_and(|start| start.eq_ignore_ascii_case(b"ISO-10303-21")) => {
            Ok(Format::Ifc)
        }
        (_, Some(Format::Ifc)) => Err(input.error_at(0, "an IFC file starts with ISO-10303-21".into())),
        (_, Some(Format::CityJson | Format::CityJsonSeq | Format::GeoJson | Format::GeoJsonSeq)) => {
            Err(scanner.expected("a JSON object"))
        }
        (_, Some(Format::Wkb)) => Ok(Format::Wkt),
        (_, Some(format)) => Ok(format),
        (_, None) => detect_text(input).map_or_else(|| refuse("the format is unknown"), Ok),
    }
}

fn detect_json(scanner: &mut Scanner) -> Result<Format> {
    let start = scanner.offset();
    let mut key = String::new();
    let mut members = scanner.begin_object()?;
    while scanner.next_key(&mut members, &mut key)? {
        match key.as_str() {
            "CityObjects" | "vertices" => return Ok(Format::CityJson),
            "type" => {
                return match scanner.string()?.as_str() {
                    kind if kind.to_ascii_lowercase().starts_with("cityjson") => Ok(Format::CityJson),
                    "tu3djson" => Ok(Format::Tu3dJson),
                    kind if kind.starts_with("Feature") || wkt::starts_geometry(format!("{kind}(").as_bytes()) => {
                        Ok(Format::GeoJson)
                    }
                    other => {
                        Err(scanner.error_at(start, format!("this is JSON of the type {other:?}; {FORMATS_READ}")))
                    }
                };
            }
            _ => scanner.skim()?,
        }
    }
    Err(scanner.error_at(start, format!("this is JSON without a \"type\"; {FORMATS_READ}")))
}

fn detect_text(input: &Input) -> Option<Format> {
    let mut lines = Lines::new(input, 0..input.size().min(1 << 16));
    let mut line = lines.next().ok()??;
    if wkt::starts_geometry(line.rest()) {
        return Some(Format::Wkt);
    }
    let words: Vec<_> = std::iter::from_fn(|| line.word()).take(5).collect();
    match words[..] {
        [first, ..] if off::after_keyword(first).is_some() => Some(Format::Off),
        [b"v" | b"o" | b"g" | b"mtllib", ..] => Some(Format::Obj),
        [count, b"3", _, _] if count.iter().all(u8::is_ascii_digit) => Some(Format::Poly),
        _ => csv::Layout::find(input, &ColumnNames::default()).map(|_| Format::Csv),
    }
}
