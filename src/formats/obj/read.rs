//! Reading OBJ: each `o` object is a feature.

use std::ops::Range;

use crate::error::Result;
use crate::formats::document::PART_BYTES;
use crate::formats::input::Input;
use crate::formats::lines::{Line, Lines};
use crate::formats::vertices::{Vertices, quote};
use crate::formats::{Document, Workspace};
use crate::model::{Format, Object, Primitive, Shape, ShellRole, Sink, SourceHeader, Transform};
use crate::spill::ByteSource;

/// Whole objects, and how many objects and vertices come before them.
#[derive(Clone, Default)]
struct Part {
    bytes: Range<u64>,
    objects: usize,
    vertices: usize,
}

pub(in crate::formats) struct Reader {
    input: Input,
    primitive: Primitive,
    header: SourceHeader,
    vertices: Vertices,
    parts: Vec<Part>,
    has_faces: bool,
}

impl Reader {
    pub fn open(input: Input, primitive: Primitive, work: &mut Workspace) -> Result<Self> {
        let mut vertices = Vertices::new(work.file_memory());
        let losses = &mut work.builder.losses;
        let mut parts = Vec::new();
        let mut part = Part::default();
        let mut objects = 0;
        let mut has_faces = false;
        let mut lines = Lines::new(&input, 0..input.size());
        while let Some(mut line) = lines.next()? {
            let start = line.offset();
            match Statement::of(&mut line)? {
                Statement::Vertex => {
                    vertices.push(line.vertex(losses)?);
                    // One more number is a weight, which only curves use.
                    losses.count_many(
                        "vertices whose colour is not kept",
                        (line.word().is_some() && line.has_word()).into(),
                    );
                }
                Statement::Face => {
                    objects = objects.max(1);
                    has_faces = true;
                }
                Statement::Object => {
                    if objects > 0 && start - part.bytes.start >= PART_BYTES {
                        parts.push(Part { bytes: part.bytes.start..start, ..part });
                        part = Part { bytes: start..start, objects, vertices: vertices.len() };
                    }
                    objects += 1;
                }
                Statement::Ignored => {}
                Statement::Lost(what) => losses.count(what),
            }
        }
        if !has_faces && vertices.len() == 0 {
            return Err(input.error_at(input.size(), "the file ends without any vertex or face of OBJ".into()));
        }
        parts.push(Part { bytes: part.bytes.start..input.size(), ..part });
        Ok(Self { input, primitive, header: SourceHeader::new(Format::Obj), vertices, parts, has_faces })
    }

    fn read_face(&self, line: &mut Line, vertices_so_far: usize, shape: &mut Shape) -> Result<()> {
        while let Some(word) = line.word() {
            let (written, place) = match line.parse(word.split(|byte| *byte == b'/').next(), "a vertex number")? {
                0 => return Err(line.error("vertex 0 is out of range: OBJ counts from 1")),
                back @ ..0i64 => (back, vertices_so_far as i64 + back),
                number => (number, number - 1),
            };
            shape.corners.push(line.check_vertex(written, place, self.vertices.len())?);
        }
        shape.end_ring();
        shape.end_face();
        Ok(())
    }

    fn end_object(&self, id: String, offset: u64, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        // Beside others, an object without faces is a camera or a light. Alone, it is an empty primitive.
        if !self.has_faces || !work.builder.geometry.shape.face_ends.is_empty() {
            work.builder.geometry.shape.end_shell(ShellRole::Outer);
            let geometry = work.builder.gather(&self.vertices, &Transform::IDENTITY);
            sink.geometry(geometry.map_err(|cause| self.input.error_at(offset, cause))?)?;
        }
        work.builder.geometry.reset(self.primitive.kind());
        sink.object(Object::generic(id))?;
        sink.end_family(offset)
    }
}

impl Document for Reader {
    fn header(&self) -> &SourceHeader {
        &self.header
    }

    fn parts(&self) -> usize {
        self.parts.len()
    }

    fn read_part(&self, part: usize, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        let Part { bytes, mut objects, mut vertices } = self.parts[part].clone();
        let mut lines = Lines::new(&self.input, bytes);
        let mut open: Option<(String, u64)> = None;
        work.builder.geometry.reset(self.primitive.kind());
        while let Some(mut line) = lines.next()? {
            match Statement::of(&mut line)? {
                Statement::Vertex => vertices += 1,
                Statement::Face => {
                    open.get_or_insert_with(|| ("0".into(), 0));
                    self.read_face(&mut line, vertices, &mut work.builder.geometry.shape)?;
                }
                Statement::Object => {
                    if let Some((id, offset)) = open.take() {
                        self.end_object(id, offset, work, sink)?;
                        objects += 1;
                    }
                    let name = str::from_utf8(line.rest())
                        .map_err(|_| line.error("the object's name is not UTF-8; name its encoding with --encoding"))?;
                    open = Some((if name.is_empty() { objects.to_string() } else { name.into() }, line.offset()));
                }
                Statement::Ignored | Statement::Lost(_) => {}
            }
        }
        let (id, offset) = open.unwrap_or(("0".into(), 0));
        self.end_object(id, offset, work, sink)
    }
}

enum Statement {
    Vertex,
    Face,
    Object,
    Ignored,
    Lost(&'static str),
}

impl Statement {
    fn of(line: &mut Line) -> Result<Self> {
        let word = line.word().unwrap_or_default();
        let is_any = |keywords: &str| keywords.split(' ').any(|keyword| word.eq_ignore_ascii_case(keyword.as_bytes()));
        Ok(match word {
            b"v" | b"V" => Self::Vertex,
            b"f" | b"F" => Self::Face,
            b"o" | b"O" => Self::Object,
            b"" => Self::Ignored,
            _ if is_any("vn s g mg") => Self::Ignored,
            _ if is_any("vt usemtl mtllib usemap maplib") => {
                Self::Lost("statements about materials and textures, which are not kept")
            }
            _ if is_any("l p") => Self::Lost("lines and points, which are not kept"),
            _ if word.iter().all(|byte| byte.is_ascii_alphanumeric() || *byte == b'_')
                && word[0].is_ascii_alphabetic() =>
            {
                Self::Lost("statements other than vertices, faces and objects, which are not kept")
            }
            _ => return Err(line.error(format!("expected an OBJ statement, found {}", quote(word)))),
        })
    }
}
