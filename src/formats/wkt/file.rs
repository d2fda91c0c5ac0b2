//! Files of nothing but geometries: `.wkt` and `.wkb`.

use super::binary::Decoder;
use super::read::Parser;
use super::{write_wkb, write_wkt};
use crate::error::{Error, Result};
use crate::formats::Companion;
use crate::formats::input::Input;
use crate::formats::sidecar::{check_code, sidecar_crs};
use crate::formats::table::RowWriter;
use crate::formats::window::Window;
use crate::formats::{Document, Out, Output, Sketch, Workspace};
use crate::model::{Format, Losses, Object, Simple, Sink, SourceHeader};
use crate::spill::ByteSource;

pub(in crate::formats) struct Reader {
    input: Input,
    header: SourceHeader,
}

impl Reader {
    pub fn open(input: Input, format: Format, work: &mut Workspace) -> Result<Self> {
        let mut reader =
            Self { header: SourceHeader { crs: sidecar_crs(&input.path)?, ..SourceHeader::new(format) }, input };
        let (mut first, mut trial) = (Simple::new(work.memory), Workspace::new(work.memory));
        let code = reader.read(&mut Sketch::new(&mut trial, &mut first), 1, |_, _| Ok(()))?;
        reader.header.crs = code.map(|code| format!("EPSG:{code}")).or(reader.header.crs);
        Ok(reader)
    }

    /// Reads at most `limit` geometries. Returns the code that the last one names.
    fn read(
        &self,
        sketch: &mut Sketch,
        limit: usize,
        check: impl Fn(Option<u32>, u64) -> Result<()>,
    ) -> Result<Option<u32>> {
        let blame = |offset, cause| Error::input(&self.input.path, format!("at byte {offset}: {cause}"));
        let window = || Window::new(&self.input, 0..self.input.size());
        let mut parser = Parser(window());
        let mut decoder = Decoder { window: window(), blame: &blame };
        let mut code = None;
        for position in 0..limit {
            let start = match self.header.format {
                Format::Wkb if !decoder.window.unread().is_empty() => decoder.window.offset(),
                Format::Wkt if parser.peek()?.is_some() => parser.0.offset(),
                _ => break,
            };
            code =
                if self.header.format == Format::Wkb { decoder.geometry(sketch)? } else { parser.geometry(sketch)? };
            if self.header.format == Format::Wkt {
                parser.eat(b';')?;
            }
            check(code, start)?;
            sketch.end_feature(Object::at_position(position), start)?;
        }
        Ok(code)
    }
}

impl Document for Reader {
    fn header(&self) -> &SourceHeader {
        &self.header
    }

    fn parts(&self) -> usize {
        1
    }

    fn read_part(&self, _: usize, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        let check = |code, offset| check_code(code, &self.header).map_err(|cause| self.input.error_at(offset, cause));
        self.read(&mut Sketch::new(work, sink), usize::MAX, check).map(drop)
    }
}

pub(in crate::formats) struct Writer<'a> {
    pub out: Output<'a>,
    pub is_binary: bool,
}

impl RowWriter for Writer<'_> {
    fn row(&mut self, object: &Object, geometry: &Simple, losses: &mut Losses) -> Result<()> {
        losses.count_many(
            "features whose attributes the format has no place for",
            (object.attributes.len() > "null".len()).into(),
        );
        if self.is_binary {
            write_wkb(geometry.root(), geometry.has_z(), losses, &mut self.out);
        } else {
            write_wkt(geometry, &mut self.out);
            self.out.put(b"\n");
        }
        self.out.check()
    }

    fn finish(self: Box<Self>, _: &mut Losses) -> Result<Vec<Companion>> {
        self.out.finish().map(|()| Vec::new())
    }
}
