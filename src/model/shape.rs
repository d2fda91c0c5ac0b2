//! The faces of one geometry, before they are joined.

use std::ops::Range;

use super::{Frame, Offsets};
use crate::exact::{cross, dot, length, minus};
use crate::spill::{Column, MemoryBudget};

/// The most corners, rings or faces of one geometry.
pub(crate) const MOST_CORNERS: usize = 1 << 30;
/// The label of a face without a semantic surface.
pub(crate) const NO_LABEL: u32 = u32::MAX;

/// What a shell is to its solid. A geometry that is no solid has one outer shell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[rkyv(as = Self)]
#[derive(rkyv::Portable, rkyv::bytecheck::CheckBytes)]
#[bytecheck(crate = rkyv::bytecheck)]
#[repr(u8)]
pub(crate) enum ShellRole {
    Outer,
    Inner,
    /// Stands in for a solid without any shell.
    Absent,
}

impl ShellRole {
    pub const ALL: [Self; 3] = [Self::Outer, Self::Inner, Self::Absent];
}

/// Shells of faces of rings of corners, each level as the ends of ranges in the one below.
///
/// A point or a line is a face of one ring. A ring does not repeat its first corner.
pub(crate) struct Shape {
    pub frame: Frame,
    /// The least offset along each axis is 0.
    pub points: Column<Offsets>,
    /// Indices of `points`, which are numbered in the order of their first use.
    pub corners: Column<u32>,
    pub ring_ends: Column<u32>,
    /// Ascending: the rings that should have ended on their first point, and did not.
    pub unclosed_rings: Column<u32>,
    pub face_ends: Column<u32>,
    /// The semantic surface of each face, or empty.
    pub labels: Column<u32>,
    /// In a decomposition, for each corner the labels of its edge and of its vertex; or empty.
    pub marks: Column<[u32; 2]>,
    pub shell_ends: Column<u32>,
    shell_roles: Column<u8>,
}

impl Shape {
    pub fn new(memory: MemoryBudget) -> Self {
        let column = || Column::new(memory);
        Self {
            frame: Frame::default(),
            points: Column::new(memory),
            corners: column(),
            ring_ends: column(),
            unclosed_rings: column(),
            face_ends: column(),
            labels: column(),
            marks: Column::new(memory),
            shell_ends: column(),
            shell_roles: Column::new(memory),
        }
    }

    pub fn end_ring(&mut self) {
        self.ring_ends.push(self.corners.len() as u32);
    }

    pub fn end_face(&mut self) {
        self.face_ends.push(self.ring_ends.len() as u32);
    }

    pub fn end_shell(&mut self, role: ShellRole) {
        self.shell_ends.push(self.face_ends.len() as u32);
        self.shell_roles.push(role as u8);
    }

    pub fn shell_role(&self, shell: usize) -> ShellRole {
        ShellRole::ALL[usize::from(self.shell_roles.get(shell))]
    }

    /// The shells of each solid.
    pub fn solids(&self) -> impl Iterator<Item = Range<usize>> {
        let shells = self.shell_ends.len();
        let is_first = |shell: &usize| self.shell_role(*shell) != ShellRole::Inner;
        (0..shells).filter(is_first).map(move |first| match self.shell_role(first) {
            ShellRole::Absent => first..first,
            _ => first..(first + 1..shells).find(is_first).unwrap_or(shells),
        })
    }

    pub fn rings_of(&self, faces: Range<usize>) -> Range<usize> {
        self.face_ends.start(faces.start)..self.face_ends.start(faces.end)
    }

    /// The points of a ring, as their numbers.
    #[inline]
    pub fn ring(&self, ring: usize) -> impl DoubleEndedIterator<Item = u32> + Clone {
        self.corners.range(self.ring_ends.span(ring))
    }

    #[inline]
    pub fn ring_points(&self, ring: usize) -> impl DoubleEndedIterator<Item = Offsets> + Clone {
        self.ring(ring).map(|point| self.points.get(point as usize))
    }

    pub fn corners_of(&self, rings: Range<usize>) -> Range<usize> {
        self.ring_ends.start(rings.start)..self.ring_ends.start(rings.end)
    }

    /// Puts the faces in another order, in which each stays in its shell.
    pub fn reorder_faces(&mut self, order: impl Iterator<Item = u32>) {
        let memory = self.corners.memory();
        let (mut new, mut numbers) = (Self::new(memory), Column::new(memory));
        numbers.reset(self.points.len(), u32::MAX);
        for face in order.map(|face| face as usize) {
            for ring in self.face_ends.span(face) {
                for point in self.ring(ring).map(|point| point as usize) {
                    if numbers.get(point) == u32::MAX {
                        numbers.set(point, new.points.len() as u32);
                        new.points.push(self.points.get(point));
                    }
                    new.corners.push(numbers.get(point));
                }
                if !self.marks.is_empty() {
                    new.marks.extend(self.marks.range(self.ring_ends.span(ring)));
                }
                if !self.unclosed_among(ring..ring + 1).is_empty() {
                    new.unclosed_rings.push(new.ring_ends.len() as u32);
                }
                new.end_ring();
            }
            new.labels.extend((!self.labels.is_empty()).then(|| self.labels.get(face)));
            new.end_face();
        }
        std::mem::swap(self, &mut new);
        self.frame = new.frame;
        self.shell_ends = new.shell_ends;
        self.shell_roles = new.shell_roles;
    }

    /// Turns every ring the other way, from the same first corner.
    pub fn reverse_rings(&mut self) {
        for ring in 0..self.ring_ends.len() {
            let corners = self.ring_ends.span(ring);
            for step in 1..corners.len().div_ceil(2) {
                let (early, late) = (corners.start + step, corners.end - step);
                let kept = self.corners.get(early);
                self.corners.set(early, self.corners.get(late));
                self.corners.set(late, kept);
            }
        }
    }

    /// Whether its faces look outwards, if they about enclose a volume. It is worked out in doubles, for the guesses
    /// of readers about a file's conventions, and decides no verdict.
    ///
    /// By the divergence theorem, the signed volume is a sum over the rings of a corner times the ring's area vector.
    /// The area vectors of a closed surface add up to nothing, so their sum tells how large its openings are.
    pub fn seems_to_face_outwards(&self) -> Option<bool> {
        let mut volume = 0.0;
        let mut area = 0.0;
        let mut opening = [0.0; 3];
        let extent = Frame::extremes(self.points.iter())?[1].map(|steps| steps.max(1) as f64);
        for ring in 0..self.ring_ends.len() {
            // In a box of side 1, so that degrees and metres weigh the same.
            let mut points =
                self.ring_points(ring).map(|point| [0, 1, 2].map(|axis| point[axis] as f64 / extent[axis] - 0.5));
            let Some(first) = points.next() else { continue };
            let spokes = points.map(|point| minus(point, first));
            let normals = spokes.clone().zip(spokes.skip(1)).map(|(a, b)| cross(a, b));
            let normal = normals.fold([0.0; 3], |sum, part| [0, 1, 2].map(|axis| sum[axis] + part[axis]));
            volume += dot(first, normal);
            area += length(normal);
            opening = minus(opening, normal);
        }
        // A house without its floor is closed enough.
        (self.face_ends.len() >= 4 && length(opening) < area / 4.0 && volume.abs() > area / 100.0)
            .then_some(volume > 0.0)
    }

    /// Moves a frame's origin to the low corner of the points, if all of them are within the limit.
    pub fn start_at_zero(&mut self, frame: Frame) -> Option<Frame> {
        let [low, high] = Frame::extremes(self.points.iter()).unwrap_or_default();
        let (origin, _) = (frame.checked_mantissas(low)?, frame.checked_mantissas(high)?);
        for index in 0..self.points.len() {
            let point = self.points.get(index);
            self.points.set(index, std::array::from_fn(|axis| point[axis] - low[axis]));
        }
        Some(Frame { origin, ..frame })
    }

    /// The places in `unclosed_rings` of those among some rings.
    pub fn unclosed_among(&self, rings: Range<usize>) -> Range<usize> {
        let place = |at: usize| self.unclosed_rings.partition_point(|ring| (ring as usize) < at);
        place(rings.start)..place(rings.end)
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.clear();
        self.frame = other.frame;
        self.points.extend(other.points.iter());
        self.corners.extend(other.corners.iter());
        self.ring_ends.extend(other.ring_ends.iter());
        self.unclosed_rings.extend(other.unclosed_rings.iter());
        self.face_ends.extend(other.face_ends.iter());
        self.labels.extend(other.labels.iter());
        self.marks.extend(other.marks.iter());
        self.shell_ends.extend(other.shell_ends.iter());
        self.shell_roles.extend(other.shell_roles.iter());
    }

    pub fn clear(&mut self) {
        self.frame = Frame::default();
        self.points.clear();
        self.marks.clear();
        self.shell_roles.clear();
        let Self { corners, ring_ends, unclosed_rings, face_ends, labels, shell_ends, .. } = self;
        [corners, ring_ends, unclosed_rings, face_ends, labels, shell_ends].into_iter().for_each(Column::clear);
    }
}
