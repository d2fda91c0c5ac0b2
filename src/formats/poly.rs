//! TetGen's POLY: one shell, of faces that may have holes.

use super::document::Builder;
use super::input::Input;
use super::lines::Lines;
use super::vertices::Vertices;
use super::{Document, ReadOptions, Workspace};
use crate::error::{Error, Result};
use crate::model::{Format, Object, Shape, ShellRole, Sink, SourceHeader, Transform};
use crate::spill::ByteSource;

pub(super) struct Reader {
    input: Input,
    options: ReadOptions,
    header: SourceHeader,
}

impl Reader {
    pub fn new(input: Input, options: &ReadOptions) -> Self {
        Self { input, options: options.clone(), header: SourceHeader::new(Format::Poly) }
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
        vertices.clear();
        builder.geometry.reset(self.options.primitive.unwrap_or_default().kind());
        builder.geometry.joined_by_index = true;
        read_shell(&self.input, ShellRole::Outer, vertices, builder)?;
        for path in &self.options.inner_shells {
            read_shell(&Input::open(path)?, ShellRole::Inner, vertices, builder)?;
        }
        sink.geometry(builder.gather(vertices, &Transform::IDENTITY).map_err(|cause| self.input.error_at(0, cause))?)?;
        sink.object(Object::at_position(0))?;
        sink.end_family(0)
    }
}

/// How a file's vertex numbers become places in the list of all shells' vertices.
#[derive(Clone, Copy)]
struct Numbering {
    /// The number of the file's first vertex: 0 or 1.
    first: i64,
    count: usize,
    earlier: u32,
}

fn read_shell(input: &Input, role: ShellRole, vertices: &mut Vertices, builder: &mut Builder) -> Result<()> {
    let mut lines = Lines::new(input, 0..input.size());
    let mut line = lines.require("the count of vertices")?;
    let mut numbering =
        Numbering { first: 0, count: line.integer("the count of vertices")?, earlier: vertices.len() as u32 };
    if line.has_word() && line.integer::<u32>("the dimension")? != 3 {
        return Err(line.error("the dimension must be 3"));
    }
    for place in 0..numbering.count {
        let mut line = lines.require("a vertex")?;
        if line.integer::<i64>("a vertex's number")? == 1 && place == 0 {
            numbering.first = 1;
        }
        vertices.push(line.vertex(&mut builder.losses)?);
    }
    let shape = &mut builder.geometry.shape;
    let faces: u32 = lines.require("the count of faces")?.integer("the count of faces")?;
    for _ in 0..faces {
        let mut line = lines.require("a face")?;
        let rings: u32 = line.integer("the count of a face's rings")?;
        let hole_points: u32 = if line.has_word() { line.integer("the count of a face's hole points")? } else { 0 };
        (0..rings).try_for_each(|_| read_ring(&mut lines, numbering, shape))?;
        (0..hole_points).try_for_each(|_| lines.require("a hole point").map(drop))?;
        shape.end_face();
    }
    shape.end_shell(role);
    // What remains is for meshing: points inside cavities, then regions. A face here was not counted.
    let mut mesh_lists = || {
        for _ in ["holes", "regions"] {
            let Some(mut line) = lines.next()? else { break };
            let count: u32 = line.integer("the count of holes or regions")?;
            let mut is_sound = !line.has_word();
            for _ in 0..count {
                // A point has a number and three coordinates; a region has more.
                let mut line = lines.require("a hole or a region")?;
                is_sound &= std::iter::from_fn(|| line.word()).count() >= 4;
            }
            if !is_sound {
                return Ok(false);
            }
        }
        Ok::<_, Error>(lines.next()?.is_none())
    };
    if !mesh_lists().unwrap_or(false) {
        let warning =
            format!("{} goes on after the {faces} faces that it counts; the rest is not read", input.path.display());
        builder.losses.note(warning);
    }
    Ok(())
}

fn read_ring(lines: &mut Lines, numbering: Numbering, shape: &mut Shape) -> Result<()> {
    let mut line = lines.require("a ring")?;
    match line.integer::<i64>("the count of a ring's corners")? {
        // How val3dity's files mark a ring that was not closed.
        -1 => shape.unclosed_rings.push(shape.ring_ends.len() as u32),
        ..-1 => return Err(line.error("the count of a ring's corners is negative")),
        count => {
            for _ in 0..count {
                if !line.has_word() {
                    line = lines.require("a vertex number")?;
                }
                let number: i64 = line.integer("a vertex number")?;
                shape.corners.push(
                    numbering.earlier
                        + line.check_vertex(number, number.saturating_sub(numbering.first), numbering.count)?,
                );
            }
        }
    }
    shape.end_ring();
    Ok(())
}
