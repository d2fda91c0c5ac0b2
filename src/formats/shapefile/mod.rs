//! Esri's Shapefile: a `.shp` with its `.shx`, `.dbf`, `.prj` and `.cpg`, side by side or in a zip archive.

mod dbf;
mod rings;
mod shp;
mod write;
mod write_dbf;

use std::io::Read;
use std::path::Path;

pub(super) use write::Writer;

use super::archive::{most_unpacked, too_packed};
use super::input::Input;
use super::sidecar::{open_sibling, text_of};
use super::{Document, ReadOptions, Sketch, TextEncoding, Workspace};
use crate::error::{Error, Result};
use crate::model::{Format, Object, Schema, Sink, SourceHeader};
use crate::spill::ByteSource;

pub(super) const MAGIC: [u8; 4] = 9994u32.to_be_bytes();
const HEADER_BYTES: usize = 100;
const MULTIPATCH: u32 = 31;
const SIBLINGS: [&str; 4] = ["shx", "dbf", "prj", "cpg"];

pub(super) struct Reader {
    shapes: Input,
    index: Option<Input>,
    table: Option<dbf::Table>,
    header: SourceHeader,
}

impl Reader {
    pub fn open(input: Input, options: &ReadOptions, work: &mut Workspace) -> Result<Self> {
        let Files { shp: shapes, shx: index, dbf, prj, cpg } =
            if input.starts_with(b"PK")? { unpack(&input, options)? } else { beside(input)? };
        let code_page = text_of(cpg)?;
        let encoding = options.encoding.or_else(|| TextEncoding::named(code_page.as_ref()?));
        if let Some(name) = code_page.filter(|_| encoding.is_none()) {
            work.losses().note(format!(
                "its .cpg names {:?}, which is no encoding that is known",
                String::from_iter(name.chars().take(40))
            ));
        }
        work.losses().count_many("Shapefiles without their .dbf, and so without attributes", dbf.is_none().into());
        let table = dbf.map(|dbf| dbf::Table::open(dbf, encoding)).transpose()?;
        let schema = Schema {
            fields: table.iter().flat_map(dbf::Table::fields).collect(),
            geometry_type: shp::declared_kind(&shapes)?.map_or(0, |kind| kind.number() as u8),
            ..Schema::default()
        };
        let header = SourceHeader { crs: text_of(prj)?, schema, ..SourceHeader::new(Format::Shapefile) };
        Ok(Self { shapes, index, table, header })
    }
}

struct Files {
    shp: Input,
    shx: Option<Input>,
    dbf: Option<Input>,
    prj: Option<Input>,
    cpg: Option<Input>,
}

fn beside(shapes: Input) -> Result<Files> {
    let [shx, dbf, prj, cpg] = SIBLINGS.map(|extension| open_sibling(&shapes.path, extension));
    Ok(Files { shp: shapes, shx: shx?, dbf: dbf?, prj: prj?, cpg: cpg? })
}

fn unpack(archive: &Input, options: &ReadOptions) -> Result<Files> {
    let broken = |cause: zip::result::ZipError| Error::input(&archive.path, format!("cannot unpack it: {cause}"));
    let mut zip = zip::ZipArchive::new(archive.stream()).map_err(broken)?;
    let names: Vec<String> = zip
        .file_names()
        .filter_map(|name| name.ok().map(Into::into))
        .filter(|name: &String| !name.contains("__MACOSX/"))
        .collect();
    let stems: Vec<_> = names
        .iter()
        .filter(|name| name.to_ascii_lowercase().ends_with(".shp"))
        .map(|name| &name[..name.len() - 4])
        .collect();
    let short: Vec<_> = stems.iter().map(|stem| stem.rsplit('/').next().unwrap_or_default()).collect();
    let stem = stems[options.choose(&archive.path, "Shapefile", &short)?];
    let mut file = |extension: &str| {
        let Some(name) = names.iter().find(|name| name.eq_ignore_ascii_case(&format!("{stem}.{extension}"))) else {
            return Ok(None);
        };
        let path = archive.path.join(Path::new(name.trim_start_matches('/')));
        let member = zip.by_name(name).map_err(broken)?;
        let size = member.size();
        if size > most_unpacked(archive.size()) {
            return Err(Error::input(&path, too_packed()));
        }
        Input::copy_of(&path, &mut member.take(size + 1)).map(Some)
    };
    let [shx, dbf, prj, cpg] = SIBLINGS.map(&mut file);
    let shp = file("shp")?.ok_or_else(|| Error::input(&archive.path, "the Shapefile is gone"))?;
    Ok(Files { shp, shx: shx?, dbf: dbf?, prj: prj?, cpg: cpg? })
}

impl Document for Reader {
    fn header(&self) -> &SourceHeader {
        &self.header
    }

    fn parts(&self) -> usize {
        1
    }

    fn read_part(&self, _: usize, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        let sketch = &mut Sketch::new(work, sink);
        let mut shapes = shp::Shapes::open(&self.shapes, self.index.as_ref())?;
        let mut rows = self.table.as_ref().map(dbf::Table::rows);
        let mut position = 0;
        while let Some(shape) = shapes.next()? {
            let mut object = Object::at_position(position);
            if rows.as_mut().map_or(Ok(true), |rows| rows.read(&mut object, sketch.losses()))? {
                shape.read(sketch)?;
                sketch.end_feature(object.close_attributes(), position as u64)?;
            }
            position += 1;
        }
        match &self.table {
            Some(table) if table.count != position => Err(Error::input(
                &self.shapes.path,
                format!("it has {position} shapes, and its .dbf {} rows", table.count),
            )),
            _ => Ok(()),
        }
    }
}
