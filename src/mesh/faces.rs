//! Faces with the coordinates of their corners, one at a time, valid or not.

use super::amended::{offsets, refined};
use super::{FaceCursor, FaceLoops};
use crate::error::Result;
use crate::exact::{Coordinate, cross, dot, minus, plus};
use crate::model::{Frame, Offsets, ShellRole};
use crate::spill::{Column, MemoryBudget};
use crate::topology::{Face, Geometry};

/// A face, a line or a point.
#[derive(Default)]
pub(crate) struct PlainFace {
    pub frame: Frame,
    /// In a face that is read alone, they may be negative.
    pub corners: Vec<Offsets>,
    /// A face that is read alone has no vertex numbers and no links.
    pub loops: FaceLoops,
}

impl PlainFace {
    /// The way from one corner to another, in steps. It is exact for a face of up to 2^53 steps.
    #[inline]
    pub fn way(&self, from: usize, to: usize) -> [f64; 3] {
        i128::difference(self.corners[to], self.corners[from]).map(i128::to_f64)
    }

    /// Across a ring, and twice as long as that is large, in steps.
    pub fn ring_vector(&self, ring: std::ops::Range<usize>) -> [f64; 3] {
        let mut spokes = (ring.start + 1..ring.end).map(|corner| self.way(ring.start, corner));
        let first = spokes.next().unwrap_or_default();
        spokes.fold(([0.0; 3], first), |(sum, before), spoke| (plus(sum, cross(before, spoke)), spoke)).0
    }

    /// The same for the face. Its holes are taken out whichever way they run.
    pub fn vector(&self) -> [f64; 3] {
        let mut rings = self.loops.rings().map(|ring| self.ring_vector(ring));
        let outer = rings.next().unwrap_or_default();
        rings.fold(outer, |sum, hole| if dot(outer, hole) > 0.0 { minus(sum, hole) } else { plus(sum, hole) })
    }

    /// Its edges, as pairs of corners. A line does not return to its start.
    pub fn edges(&self, is_closed: bool) -> impl Iterator<Item = [usize; 2]> {
        self.loops.rings().flat_map(move |ring| {
            let closing = (!ring.is_empty() && (is_closed || ring.len() == 1)).then(|| [ring.end - 1, ring.start]);
            (ring.start + 1..ring.end).map(|corner| [corner - 1, corner]).chain(closing)
        })
    }
}

/// It keeps its memory from one geometry to the next.
pub(crate) struct FaceReader<'a> {
    cursor: Option<FaceCursor<'a>>,
    /// By the numbers of the vertices.
    pub points: Column<Offsets>,
    /// The latest.
    pub face: PlainFace,
}

impl<'a> FaceReader<'a> {
    pub fn new(memory: MemoryBudget) -> Self {
        let loops = FaceLoops { wants_label: true, ..FaceLoops::default() };
        Self { cursor: None, points: Column::new(memory), face: PlainFace { loops, ..PlainFace::default() } }
    }

    pub fn begin(&mut self, geometry: &Geometry<'a>) -> Result<()> {
        let cursor = self.cursor.insert(FaceCursor::new(geometry)?);
        self.face.frame = cursor.frame();
        self.points.clear();
        cursor.points(|point| self.points.push(point))
    }

    /// See [`FaceCursor::next_shell`].
    pub fn next_shell(&mut self) -> Result<Option<ShellRole>> {
        self.cursor.as_mut().map_or(Ok(None), FaceCursor::next_shell)
    }

    /// Reads the next face of the shell, if there is one.
    #[inline]
    pub fn next_face(&mut self) -> Result<bool> {
        let PlainFace { corners, loops, .. } = &mut self.face;
        let is_there = self.cursor.as_mut().map_or(Ok(false), |cursor| cursor.next_face(loops))?;
        corners.clear();
        corners.extend(loops.vertices.iter().filter(|_| is_there).map(|vertex| self.points.get(*vertex as usize)));
        Ok(is_there)
    }

    pub fn each(&mut self, geometry: &Geometry<'a>, visit: &mut dyn FnMut(&PlainFace) -> Result<()>) -> Result<()> {
        self.begin(geometry)?;
        while self.next_shell()?.is_some() {
            while self.next_face()? {
                visit(&self.face)?;
            }
        }
        Ok(())
    }
}

impl PlainFace {
    /// Becomes a stored face, with its corners in the order that a cursor has.
    pub fn read(&mut self, face: &Face) -> Result<()> {
        let patch = face.patch();
        self.frame = patch.pin.columns().frame(patch.index);
        self.loops.clear();
        self.loops.key = face.place().key();
        self.loops.label = face.label();
        self.corners.clear();
        let broken = || patch.pin.layer.damaged("a point is out of range");
        for ring in face.all_rings() {
            for edge in ring?.first.into_iter().flat_map(|first| first.ring()) {
                let point = edge?.vertex()?.point();
                let on_frame = |frame: Frame| offsets(frame, point).filter(|steps| frame.point(*steps) == point);
                if let Some(steps) = on_frame(self.frame) {
                    self.corners.push(steps);
                    continue;
                }
                // An edit has moved the vertex between the steps of the page.
                let finer = refined(self.frame, point).ok_or_else(broken)?;
                for corner in &mut self.corners {
                    *corner = offsets(finer, self.frame.point(*corner)).ok_or_else(broken)?;
                }
                self.frame = finer;
                self.corners.push(on_frame(finer).ok_or_else(broken)?);
            }
            self.loops.ring_ends.push(self.corners.len() as u32);
        }
        Ok(())
    }
}

impl Face<'_> {
    /// See [`Face::index`].
    pub(crate) fn place_in_file(&self) -> Result<u32> {
        let (geometry, patch) = (self.geometry()?, self.patch());
        let slot = usize::from(self.place().0.slot);
        if !geometry.is_edited()
            && let Some(rank) = patch.pin.columns().tags(patch.index, slot..slot + 1).find_map(|tags| tags.rank)
        {
            return Ok(rank);
        }
        let mut found = None;
        geometry.each_place(&mut |index, place| found = found.or((place == self.place()).then_some(index)))?;
        found.ok_or_else(|| patch.pin.layer.damaged("a face is not among those of its geometry"))
    }
}

impl Geometry<'_> {
    /// Shows `visit` the index of each face in its file, and where it is stored. They come in any order.
    pub(crate) fn each_place(&self, visit: &mut dyn FnMut(u32, crate::topology::FaceAt)) -> Result<()> {
        let (mut cursor, mut face, mut count) = (FaceCursor::as_stored(self)?, FaceLoops::default(), 0);
        while cursor.next_shell()?.is_some() {
            while cursor.next_face(&mut face)? {
                visit(face.rank.unwrap_or(count), face.place());
                count += 1;
            }
        }
        Ok(())
    }
}
