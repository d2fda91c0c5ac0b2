//! tu3djson: features with one CityJSON geometry each, which has its own vertices.

use super::cityjson::{Context, read_geometry};
use super::input::Input;
use super::json::{Collection, Scanner};
use super::{Document, Workspace};
use crate::error::Result;
use crate::model::{Format, Object, Sink, SourceHeader};
use crate::spill::ByteSource;

pub(super) struct Reader {
    input: Input,
    header: SourceHeader,
    features: Collection,
}

impl Reader {
    pub fn open(input: Input) -> Result<Self> {
        let mut header = SourceHeader::new(Format::Tu3dJson);
        let mut features = Collection::default();
        let mut list = None;
        let mut scanner = Scanner::new(&input, 0..input.size());
        scanner.skimming(|scanner| {
            scanner.members(|scanner, key| match key {
                "features" => {
                    scanner.note_once(key, &mut list)?;
                    scanner.elements(|scanner| features.add(scanner, |scanner| scanner.skim()))
                }
                _ => scanner.text().map(|value| header.members.push((key.into(), value))),
            })
        })?;
        scanner.expect_end()?;
        list.ok_or_else(|| scanner.error_at(0, "the file has no \"features\""))?;
        Ok(Self { input, header, features })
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
            let start = scanner.token_offset()?;
            let mut object = Object::at_position(position);
            scanner.members(|scanner, key| match key {
                _ if scanner.eat_null()? => Ok(()),
                "type" => scanner.string_into(&mut object.kind),
                "geometry" => read_own_geometry(scanner, work, sink),
                _ => super::geojson::read_plain_member(scanner, key, &mut object),
            })?;
            object.close_members();
            sink.object(object)?;
            sink.end_family(start)
        })
    }
}

fn read_own_geometry(scanner: &mut Scanner, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
    let Workspace { builder, vertices, .. } = work;
    vertices.clear();
    scanner.visit(scanner.offset(), |scanner| {
        scanner.members(|scanner, key| {
            if key == "vertices" { scanner.vertices(vertices, &mut builder.losses) } else { scanner.skim() }
        })
    })?;
    sink.geometry(read_geometry(scanner, &Context::of_vertices(vertices), builder)?)
}
