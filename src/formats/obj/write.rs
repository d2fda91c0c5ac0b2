//! Writing OBJ.

use crate::error::Result;
use crate::formats::{Out, Output};
use crate::model::Point;

pub(crate) struct Writer<'a> {
    out: Output<'a>,
    vertices: u64,
    /// How many vertices came before the current object's.
    earlier: u64,
}

impl<'a> Writer<'a> {
    pub fn new(out: Output<'a>) -> Self {
        Self { out, vertices: 0, earlier: 0 }
    }

    pub fn begin_object(&mut self, name: &str) -> Result<()> {
        self.earlier = self.vertices;
        self.begin_piece(name)
    }

    /// Starts an object that uses the vertices of the one before.
    pub fn begin_piece(&mut self, name: &str) -> Result<()> {
        // A line break in a name would start a statement, and a backslash would swallow the next.
        let name = name.replace(|character: char| character.is_control() || character == '\\', "_");
        self.out.put(format!("o {name}\n").as_bytes());
        self.out.check()
    }

    pub fn vertex(&mut self, Point([x, y, z]): Point) {
        self.out.put(format!("v {x} {y} {z}\n").as_bytes());
        self.vertices += 1;
    }

    /// The corners count the object's vertices, from 0.
    pub fn face(&mut self, corners: &[u32]) {
        self.element(b"f", corners);
    }

    pub fn line(&mut self, corners: &[u32]) {
        self.element(b"l", corners);
    }

    pub fn points(&mut self, corners: &[u32]) {
        self.element(b"p", corners);
    }

    pub fn finish(self) -> Result<()> {
        self.out.finish()
    }

    fn element(&mut self, keyword: &[u8], corners: &[u32]) {
        self.out.put(keyword);
        for &corner in corners {
            self.out.put(b" ");
            self.out.put_integer(self.earlier + 1 + u64::from(corner));
        }
        self.out.put(b"\n");
    }
}
