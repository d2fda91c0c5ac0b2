//! Reading a file: a collection of features, a feature or a geometry, or any number of those.

use super::geometry::{peek_kind, read_geometry};
use crate::crs::{Crs, WGS84, crs_url};
use crate::error::Result;
use crate::formats::input::Input;
use crate::formats::json::{Collection, Scanner};
use crate::formats::{Document, Out, Sketch, Workspace};
use crate::model::{Format, IdSource, Member, Object, Sink, SourceHeader};
use crate::spill::ByteSource;

pub(in crate::formats) struct Reader {
    input: Input,
    header: SourceHeader,
    features: Collection,
    /// In JSON-FG, `geometry` is in WGS 84 whatever the file's own system is.
    geometry_is_elsewhere: bool,
}

/// What the first pass learns.
#[derive(Default)]
struct Survey {
    crs: Option<String>,
    is_json_fg: bool,
}

impl Survey {
    /// Passes over a member of a root, of a feature or of its place.
    fn member(&mut self, scanner: &mut Scanner, key: &str) -> Result<()> {
        self.is_json_fg |= matches!(key, "place" | "coordRefSys");
        match key {
            _ if scanner.eat_null()? => Ok(()),
            "place" if scanner.peek()? == Some(b'{') => {
                scanner.members(|scanner, key| if key == "place" { scanner.skim() } else { self.member(scanner, key) })
            }
            "coordRefSys" | "crs" => {
                let (start, json) = (scanner.token_offset()?, scanner.text()?);
                let value: serde_json::Value = serde_json::from_str(&json).unwrap_or_default();
                let name = match [&value, &value["properties"]["name"], &value["href"]]
                    .into_iter()
                    .find_map(|name| name.as_str())
                {
                    Some("") => return Ok(()),
                    None if value["type"] == "name" => return Ok(()),
                    Some(name) => name.into(),
                    None => value["properties"]["code"].as_u64().map_or(json, |code| format!("EPSG:{code}")),
                };
                let name = crs_url(&name).filter(|_| !Crs(&name).is_pair()).unwrap_or(name);
                match self.crs.get_or_insert_with(|| name.clone()) {
                    first if Crs(first).goes_with(Crs(&name)) => Ok(()),
                    first => {
                        Err(scanner.error_at(start, format!("the file has two reference systems, {first} and {name}")))
                    }
                }
            }
            _ => scanner.skim(),
        }
    }

    /// Passes over a root. Returns its other members if it is a collection, whose features it notes.
    fn root(&mut self, scanner: &mut Scanner, features: &mut Collection) -> Result<Option<Vec<Member>>> {
        let mut list = None;
        let mut others = Vec::new();
        scanner.members(|scanner, key| {
            if key != "features" {
                others.push((key.to_string(), scanner.offset()));
                return self.member(scanner, key);
            }
            scanner.note_once(key, &mut list)?;
            features.end_part();
            scanner.elements(|scanner| {
                features.add(scanner, |scanner| scanner.members(|scanner, key| self.member(scanner, key)))
            })?;
            features.end_part();
            Ok(())
        })?;
        let read = |(key, offset)| Ok((key, scanner.visit(offset, Scanner::text)?));
        list.map(|_| others.into_iter().map(read).collect()).transpose()
    }
}

impl Reader {
    pub fn open(input: Input) -> Result<Self> {
        let mut survey = Survey::default();
        let mut features = Collection::default();
        let mut header = SourceHeader::new(Format::GeoJson);
        let mut scanner = Scanner::new(&input, 0..input.size());
        while scanner.peek()?.is_some() {
            let start = scanner.offset();
            match scanner.skimming(|scanner| survey.root(scanner, &mut features))? {
                Some(members) => header.members = members,
                None => features.add_range(start..scanner.offset()),
            }
        }
        header.members.retain(|(key, _)| !["type", "crs", "bbox"].contains(&key.as_str()));
        header.format = if survey.is_json_fg { Format::JsonFg } else { Format::GeoJson };
        header.suggests_degrees = !survey.is_json_fg;
        let geometry_is_elsewhere =
            survey.is_json_fg && survey.crs.as_ref().is_some_and(|crs| Crs(crs).differs_from(Crs(WGS84)));
        Ok(Self { input, header: SourceHeader { crs: survey.crs, ..header }, features, geometry_is_elsewhere })
    }

    fn read_feature(&self, scanner: &mut Scanner, object: &mut Object, sketch: &mut Sketch) -> Result<()> {
        let start = scanner.offset();
        let mut kind = None;
        let mut place = None;
        let mut geometry = None;
        scanner.members(|scanner, key| match key {
            _ if scanner.eat_null()? => Ok(()),
            "type" => scanner.string().map(|name| kind = Some(name)),
            "coordRefSys" | "conformsTo" | "crs" | "bbox" => scanner.skip(),
            "place" if scanner.peek()? == Some(b'{') => {
                scanner.note_once(key, &mut place).and_then(|()| scanner.skim())
            }
            "geometry" => scanner.note_once(key, &mut geometry).and_then(|()| scanner.skim()),
            _ => read_plain_member(scanner, key, object),
        })?;
        if let Some(kind) = kind.filter(|kind| !kind.eq_ignore_ascii_case("Feature")) {
            return Err(scanner.error_at(start, format!("expected a feature or a geometry, found the type {kind:?}")));
        }
        let chosen = match place {
            Some(offset) => scanner.visit(offset, peek_kind)?.map(|_| offset),
            None => geometry.filter(|_| !self.geometry_is_elsewhere),
        };
        for (key, offset) in [("place", place), ("geometry", geometry)] {
            match offset {
                Some(offset) if Some(offset) == chosen => {
                    scanner.visit(offset, |scanner| read_geometry(scanner, sketch))?
                }
                Some(offset) => scanner.visit(offset, |scanner| read_plain_member(scanner, key, object))?,
                None => {}
            }
        }
        let is_lost = chosen.is_none() && place.or(geometry).is_some();
        sketch.losses().count_many(
            "geometries that are kept as text, and not checked: of a type that is not read, or only in WGS 84",
            is_lost.into(),
        );
        Ok(())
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
        let sketch = &mut Sketch::new(work, sink);
        self.features.read(&self.input, part, |scanner, position| {
            let start = scanner.token_offset()?;
            let mut object = Object::at_position(position);
            if peek_kind(scanner)?.is_some() {
                read_geometry(scanner, sketch)?
            } else {
                self.read_feature(scanner, &mut object, sketch)?
            }
            scanner.count_infinities(sketch.losses());
            sketch.end_feature(object, start)
        })
    }
}

/// Reads a member of a feature that is no geometry.
pub(in crate::formats) fn read_plain_member(scanner: &mut Scanner, key: &str, object: &mut Object) -> Result<()> {
    match key {
        "id" if scanner.peek()? == Some(b'"') => scanner.string().map(|id| object.set_id(id, IdSource::Text)),
        "id" => scanner.text().map(|number| object.set_id(number, IdSource::Number)),
        "properties" if object.attributes.is_empty() => scanner.copy_whole(&mut object.attributes),
        _ => {
            // These names mean something else on a city object.
            let is_taken = matches!(key, "geometry" | "attributes" | "parents" | "children" | "address");
            object.members.put_key(object.members.is_empty(), &format!("{}{key}", if is_taken { "+" } else { "" }));
            scanner.copy_whole(&mut object.members)
        }
    }
}
