//! OGC Features and Geometries JSON: the `place` of each feature.

use super::document::Builder;
use super::input::Input;
use super::json::{Collection, Scanner};
use super::vertices::Vertices;
use super::{Document, Out, Workspace};
use crate::error::{Error, Result};
use crate::model::{Format, GeometryKind, Object, ShellRole, Sink, SourceHeader, Transform, crs_url};
use crate::scratch::ByteSource;

/// The types of `place` that become topology: what they become, and their outermost array.
const PLACES: [(&str, GeometryKind, Level); 8] = [
    ("Point", GeometryKind::MultiPoint, Level::Point),
    ("MultiPoint", GeometryKind::MultiPoint, Level::Many(&Level::Point)),
    ("LineString", GeometryKind::MultiLineString, Level::Line),
    ("MultiLineString", GeometryKind::MultiLineString, Level::Many(&Level::Line)),
    ("Polygon", GeometryKind::MultiSurface, Level::Face),
    ("MultiPolygon", GeometryKind::MultiSurface, Level::Many(&Level::Face)),
    ("Polyhedron", GeometryKind::Solid, Level::Solid),
    ("MultiPolyhedron", GeometryKind::MultiSolid, Level::Many(&Level::Solid)),
];

#[derive(Clone, Copy)]
enum Level {
    Point,
    Line,
    Face,
    Solid,
    Many(&'static Level),
}

pub(super) struct Reader {
    input: Input,
    header: SourceHeader,
    features: Collection,
}

/// What the first pass learns.
#[derive(Default)]
struct Survey {
    crs: Option<String>,
    is_json_fg: bool,
}

impl Survey {
    /// Passes over a member of the root, of a feature or of its place.
    fn member(&mut self, scanner: &mut Scanner, key: &str) -> Result<()> {
        self.is_json_fg |= matches!(key, "place" | "conformsTo");
        match key {
            "place" if scanner.peek()? == Some(b'{') => {
                scanner.members(|scanner, key| if key == "place" { scanner.skim() } else { self.member(scanner, key) })
            }
            "coordRefSys" => {
                let start = scanner.token_offset()?;
                let name = if scanner.peek()? == Some(b'"') { scanner.string()? } else { scanner.text()? };
                let name = crs_url(&name).unwrap_or(name);
                match self.crs.get_or_insert_with(|| name.clone()) {
                    first if *first == name => Ok(()),
                    first => {
                        Err(scanner.error_at(start, format!("the file has two reference systems, {first} and {name}")))
                    }
                }
            }
            _ => scanner.skim(),
        }
    }
}

impl Reader {
    pub fn open(input: Input) -> Result<Self> {
        let (mut survey, mut listed, mut whole, mut list) =
            (Survey::default(), Collection::default(), Collection::default(), None);
        let (mut header, mut is_collection) = (SourceHeader::new(Format::JsonFg), false);
        let mut scanner = Scanner::new(&input, 0..input.size());
        let mut root_member = |scanner: &mut Scanner, key: &str| match key {
            "type" => scanner.string().map(|kind| is_collection = kind == "FeatureCollection"),
            "features" => {
                scanner.note_once(key, &mut list)?;
                scanner.elements(|scanner| {
                    listed.add(scanner, |scanner| scanner.members(|scanner, key| survey.member(scanner, key)))
                })
            }
            "place" | "geometry" | "properties" => survey.member(scanner, key),
            _ => {
                header.members.push((key.into(), scanner.visit(scanner.offset(), Scanner::text)?));
                survey.member(scanner, key)
            }
        };
        scanner.skimming(|scanner| whole.add(scanner, |scanner| scanner.members(&mut root_member)))?;
        scanner.expect_end()?;
        if !survey.is_json_fg {
            return Err(Error::input(
                &input.path,
                "this is plain GeoJSON, which is not read: JSON-FG has its geometry in \"place\"",
            ));
        }
        header.crs = survey.crs;
        Ok(Self { input, header, features: if is_collection { listed } else { whole } })
    }
}

impl Document for Reader {
    fn header(&self) -> &SourceHeader {
        &self.header
    }

    fn parts(&self) -> usize {
        self.features.parts()
    }

    fn read_part(&self, part: usize, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        self.features.read(&self.input, part, |scanner, position| {
            let (start, mut object) = (scanner.token_offset()?, Object::generic(position.to_string()));
            scanner.members(|scanner, key| match key {
                _ if scanner.eat_null()? => Ok(()),
                "type" | "coordRefSys" | "conformsTo" => scanner.skip(),
                "place" if read_place(scanner, work, sink)? => Ok(()),
                "place" | "geometry" => {
                    work.builder.losses.count(
                        "geometries that are kept as text only (not in \"place\", or of another type than we read)",
                    );
                    read_plain_member(scanner, key, &mut object)
                }
                _ => read_plain_member(scanner, key, &mut object),
            })?;
            object.close_members();
            sink.object(object)?;
            sink.end_family(start)
        })
    }
}

/// Reads a member that features have in common with those of GeoJSON.
pub(super) fn read_plain_member(scanner: &mut Scanner, key: &str, object: &mut Object) -> Result<()> {
    match key {
        "id" if scanner.peek()? == Some(b'"') => scanner.string_into(&mut object.id),
        "id" => scanner.text().map(|number| object.id = number),
        "properties" if object.attributes.is_empty() => scanner.copy_whole(&mut object.attributes),
        _ => {
            // These names mean something else on a city object.
            let is_taken = matches!(key, "geometry" | "attributes" | "parents" | "children" | "address");
            object.members.put_key(object.members.is_empty(), &format!("{}{key}", if is_taken { "+" } else { "" }));
            scanner.copy_whole(&mut object.members)
        }
    }
}

/// Returns false, having read nothing, if the type is not one of [`PLACES`].
fn read_place(scanner: &mut Scanner, work: &mut Workspace, sink: &mut dyn Sink) -> Result<bool> {
    let (start, mut name, mut coordinates) = (scanner.token_offset()?, String::new(), None);
    scanner.visit(start, |scanner| {
        scanner.members(|scanner, key| if key == "type" { scanner.string_into(&mut name) } else { scanner.skim() })
    })?;
    let Some(&(_, kind, level)) = PLACES.iter().find(|place| place.0 == name) else { return Ok(false) };
    let Workspace { builder, vertices, .. } = work;
    vertices.clear();
    builder.geometry.reset(kind);
    scanner.members(|scanner, key| match key {
        "coordinates" => {
            scanner.note_once(key, &mut coordinates).and_then(|()| read_level(scanner, level, vertices, builder))
        }
        _ => scanner.skip(),
    })?;
    coordinates.ok_or_else(|| scanner.error_at(start, "the place has no \"coordinates\""))?;
    if !kind.has_shells() {
        builder.geometry.shape.end_shell(ShellRole::Outer);
    }
    sink.geometry(builder.gather(vertices, &Transform::IDENTITY).map_err(|cause| scanner.error_at(start, cause))?)?;
    Ok(true)
}

fn read_level(scanner: &mut Scanner, level: Level, vertices: &mut Vertices, builder: &mut Builder) -> Result<()> {
    match level {
        Level::Many(inner) => return scanner.elements(|scanner| read_level(scanner, *inner, vertices, builder)),
        Level::Solid => {
            let mut role = ShellRole::Outer;
            scanner.elements(|scanner| {
                read_level(scanner, Level::Many(&Level::Face), vertices, builder)?;
                builder.geometry.shape.end_shell(std::mem::replace(&mut role, ShellRole::Inner));
                Ok(())
            })?;
            if role == ShellRole::Outer {
                builder.geometry.shape.end_shell(ShellRole::Absent);
            }
            return Ok(());
        }
        Level::Face => scanner.elements(|scanner| read_ring(scanner, vertices, builder))?,
        Level::Line => scanner.elements(|scanner| read_corner(scanner, vertices, builder).map(drop))?,
        Level::Point => drop(read_corner(scanner, vertices, builder)?),
    }
    if !matches!(level, Level::Face) {
        builder.geometry.shape.end_ring();
    }
    builder.geometry.shape.end_face();
    Ok(())
}

fn read_ring(scanner: &mut Scanner, vertices: &mut Vertices, builder: &mut Builder) -> Result<()> {
    let (mut first, mut last) = (None, None);
    scanner.elements(|scanner| {
        let position = Some(read_corner(scanner, vertices, builder)?);
        *(if first.is_none() { &mut first } else { &mut last }) = position;
        Ok(())
    })?;
    let shape = &mut builder.geometry.shape;
    match last {
        Some(_) if last == first => shape.corners.truncate(shape.corners.len() - 1),
        Some(_) => shape.unclosed_rings.push(shape.ring_ends.len() as u32),
        None => {}
    }
    shape.end_ring();
    Ok(())
}

fn read_corner(
    scanner: &mut Scanner,
    vertices: &mut Vertices,
    builder: &mut Builder,
) -> Result<[crate::exact::Decimal; 3]> {
    let start = scanner.token_offset()?;
    let (position, count) = scanner.position(&mut builder.losses)?;
    match count {
        ..2 => return Err(scanner.error_at(start, "a position needs two or three coordinates")),
        4.. => builder.losses.count("positions whose measure is not kept"),
        _ => {}
    }
    builder.geometry.shape.corners.push(vertices.len() as u32);
    vertices.push(position);
    Ok(position)
}
