//! Esri's Shapefile: a `.shp` with its `.dbf`, `.prj` and `.cpg`, side by side or in a zip archive.

mod dbf;
mod rings;
mod shp;

use std::io::Read;
use std::path::Path;

use super::input::Input;
use super::sidecar::{crs_of_prj, sibling};
use super::{Document, ReadOptions, Sketch, Workspace};
use crate::error::{Error, Result};
use crate::model::{Format, Object, Sink, SourceHeader};

pub(super) const MAGIC: [u8; 4] = 9994u32.to_be_bytes();
const SIBLINGS: [&str; 3] = ["dbf", "prj", "cpg"];

pub(super) struct Reader {
    shapes: Input,
    table: Option<dbf::Table>,
    header: SourceHeader,
}

impl Reader {
    pub fn open(input: Input, options: &ReadOptions, work: &mut Workspace) -> Result<Self> {
        let (shapes, [dbf, prj, cpg]) =
            if input.starts_with(b"PK")? { unpack(&input, options)? } else { beside(input)? };
        let small = |file: Option<Input>| {
            let mut bytes = Vec::new();
            file.map(|file| {
                file.stream().take(1 << 20).read_to_end(&mut bytes).map_err(|cause| Error::io(&file.path, cause))
            })
            .transpose()
            .map(|_| bytes)
        };
        let (header, code_page) =
            (SourceHeader { crs: crs_of_prj(&small(prj)?), ..SourceHeader::new(Format::Shapefile) }, small(cpg)?);
        work.builder
            .losses
            .count_many("Shapefiles without their .dbf, and so without attributes", dbf.is_none().into());
        Ok(Self {
            shapes,
            table: dbf.map(|dbf| dbf::Table::open(dbf, &code_page, options.encoding)).transpose()?,
            header,
        })
    }
}

type Files = (Input, [Option<Input>; 3]);

fn beside(shapes: Input) -> Result<Files> {
    let [dbf, prj, cpg] =
        SIBLINGS.map(|extension| sibling(&shapes.path, extension).map(|path| Input::open(&path)).transpose());
    Ok((shapes, [dbf?, prj?, cpg?]))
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
        Input::copy_of(
            &archive.path.join(Path::new(name.trim_start_matches('/'))),
            &mut zip.by_name(name).map_err(broken)?,
        )
        .map(Some)
    };
    let [dbf, prj, cpg] = SIBLINGS.map(&mut file);
    Ok((file("shp")?.ok_or_else(|| Error::input(&archive.path, "the Shapefile is gone"))?, [dbf?, prj?, cpg?]))
}

impl Document for Reader {
    fn header(&self) -> &SourceHeader {
        &self.header
    }

    fn parts(&self) -> usize {
        1
    }

    fn read_part(&self, _: usize, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        let (sketch, mut shapes) = (&mut Sketch::new(work, sink), shp::Shapes::open(&self.shapes)?);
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
