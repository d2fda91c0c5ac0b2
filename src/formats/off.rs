//! The Object File Format: one mesh.

use super::input::Input;
use super::lines::Lines;
use super::{Document, Workspace};
use crate::error::Result;
use crate::model::{Format, Object, Primitive, ShellRole, Sink, SourceHeader, Transform};
use crate::spill::ByteSource;

/// What follows `OFF`, or `COFF`, `NOFF` and the like, in a word that starts with one.
pub(super) fn after_keyword(word: &[u8]) -> Option<&[u8]> {
    let (keyword, rest) =
        word[word.iter().take_while(|byte| b"STCNstcn".contains(byte)).count()..].split_at_checked(3)?;
    (keyword.eq_ignore_ascii_case(b"OFF") && rest.first().is_none_or(|next| !next.is_ascii_alphabetic()))
        .then_some(rest)
}

pub(super) struct Reader {
    input: Input,
    primitive: Primitive,
    header: SourceHeader,
}

impl Reader {
    pub fn new(input: Input, primitive: Primitive) -> Self {
        Self { input, primitive, header: SourceHeader::new(Format::Off) }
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
        let Workspace { builder, vertices, .. } = work;
        let mut lines = Lines::new(&self.input, 0..self.input.size());
        let mut line = lines.require("the header")?;
        // The keyword is optional, and some writers put the counts right behind it.
        line.skip(after_keyword(line.rest()).map_or(0, |after| line.rest().len() - after.len()));
        if !line.has_word() {
            line = lines.require("the counts of vertices and faces")?;
        }
        let counts: [u32; 2] = [line.integer("OFF, or the count of vertices")?, line.integer("the count of faces")?];
        vertices.clear();
        for _ in 0..counts[0] {
            let mut line = lines.require("a vertex")?;
            vertices.push(line.vertex(&mut builder.losses)?);
            if line.has_word() {
                builder.losses.count("vertices whose colour or normal is not kept");
            }
        }
        builder.geometry.reset(self.primitive.kind());
        let shape = &mut builder.geometry.shape;
        for _ in 0..counts[1] {
            let mut line = lines.require("a face")?;
            for _ in 0..line.integer::<u32>("the count of a face's corners")? {
                let index = line.integer("a vertex index")?;
                shape.corners.push(line.check_vertex(index, index, vertices.len())?);
            }
            shape.end_ring();
            shape.end_face();
            if line.has_word() {
                builder.losses.count("faces whose colour is not kept");
            }
        }
        if let Some(line) = lines.next()? {
            return Err(line.error(format!("the file goes on after the {} faces that its header counts", counts[1])));
        }
        shape.end_shell(ShellRole::Outer);
        sink.geometry(builder.gather(vertices, &Transform::IDENTITY).map_err(|cause| self.input.error_at(0, cause))?)?;
        sink.object(Object::at_position(0))?;
        sink.end_family(0)
    }
}
