//! Deciding where a geometry is cut into pages.
//!
//! 1. Add up the bytes of the whole geometry. Most fit one page.
//! 2. Otherwise go through its shells, faces, rings and half-edges, and start a new page before the first that finds
//!    the page full. So a cut may go through a face, or even a ring.
//!
//! A vertex belongs to the first page that uses it. A later page pays for a ghost vertex: a copy, and the address of
//! that.

use super::Link;
use super::glue::NO_NEIGHBOUR;
use crate::model::Shape;
use crate::spill::Column;
use crate::storage::packed::Widths;
use crate::storage::topology_page::{
    ArchivedAddress, ArchivedFarLink, ArchivedPatch, ArchivedShell, ArchivedStoredFrame, Cut, EdgeJoin, Records,
};

const SHELL_BYTES: usize = size_of::<ArchivedShell>();
const RING_BYTES: usize = 4;
const FAR_BYTES: usize = size_of::<ArchivedFarLink>();
const GHOST_BYTES: usize = size_of::<ArchivedAddress>();
const FIXED_BYTES: usize = Records::EMPTY_BYTES + size_of::<ArchivedPatch>() + size_of::<ArchivedStoredFrame>();
/// The most that can be added after a page was last found to have room: a shell with its first
/// face, ring, half-edge and vertex.
const LARGEST_STEP: usize = SHELL_BYTES + 10 + RING_BYTES + 14 + 2 * FAR_BYTES + GHOST_BYTES + 48;

/// Where a page starts: the first shell, face, ring and half-edge that it holds a part of, and the
/// first vertex that it owns.
#[derive(Clone, Copy, Default)]
pub(super) struct Start {
    pub cut: Cut,
    pub shell: usize,
    pub face: usize,
    pub ring: usize,
    pub half_edge: usize,
    pub vertex: usize,
}

/// A geometry with its links.
pub(super) struct Linked<'a> {
    pub shape: &'a Shape,
    pub syms: &'a Column<Link>,
    pub adjacents: &'a Column<u32>,
    pub ranks: &'a Column<u32>,
    pub widths: Widths,
    pub label_width: u8,
    pub rank_width: u8,
    pub mark_width: u8,
}

impl Linked<'_> {
    fn face_bytes(&self) -> usize {
        2 + usize::from(self.label_width + self.rank_width)
    }

    fn half_edge_bytes(&self) -> usize {
        2 * usize::from(self.mark_width) + if self.adjacents.is_empty() { 4 } else { 6 }
    }

    /// Replaces `starts` with the start of each page, and then the geometry's end.
    pub fn cut(&self, page_bytes: usize, starts: &mut Vec<Start>) {
        let shape = self.shape;
        let end = Start {
            cut: Cut::Nothing,
            shell: shape.shell_ends.len(),
            face: shape.face_ends.len(),
            ring: shape.ring_ends.len(),
            half_edge: shape.corners.len(),
            vertex: shape.points.len(),
        };
        let crowded = self
            .syms
            .iter()
            .filter(|link| matches!(link.join(), EdgeJoin::Misoriented | EdgeJoin::NonManifold))
            .count();
        let bytes = (FIXED_BYTES + end.shell * SHELL_BYTES + end.face * self.face_bytes() + end.ring * RING_BYTES)
            + (end.half_edge * self.half_edge_bytes() + crowded * FAR_BYTES + self.widths.bytes_for(end.vertex));
        starts.clear();
        starts.push(Start::default());
        if bytes > page_bytes {
            self.cut_many(page_bytes - LARGEST_STEP, starts);
        }
        starts.push(end);
        debug_assert!(starts.is_sorted_by_key(|start| start.half_edge), "addresses are found by a binary search");
    }

    fn cut_many(&self, capacity: usize, starts: &mut Vec<Start>) {
        let shape = self.shape;
        let mut last_page_of = Column::<u32>::new(shape.corners.memory());
        last_page_of.reset(shape.points.len(), 0);
        let (mut at, mut bytes) = (Start::default(), FIXED_BYTES);
        // Nothing is cut before its first member, so that every piece of a ring has a half-edge.
        let cut_if_full = |starts: &mut Vec<Start>, bytes: &mut usize, at: Start, cut: Cut, is_first: bool| {
            if *bytes > capacity && !is_first {
                starts.push(Start { cut, ..at });
                *bytes = FIXED_BYTES + SHELL_BYTES + self.face_bytes() + RING_BYTES;
            }
        };
        while at.shell < shape.shell_ends.len() {
            cut_if_full(starts, &mut bytes, at, Cut::Geometry, at.shell == 0);
            bytes += SHELL_BYTES;
            for (index, _) in shape.shell_ends.span(at.shell).enumerate() {
                cut_if_full(starts, &mut bytes, at, Cut::Shell, index == 0);
                bytes += self.face_bytes();
                for (index, _) in shape.face_ends.span(at.face).enumerate() {
                    cut_if_full(starts, &mut bytes, at, Cut::Face, index == 0);
                    bytes += RING_BYTES;
                    for (index, _) in shape.ring_ends.span(at.ring).enumerate() {
                        cut_if_full(starts, &mut bytes, at, Cut::Ring, index == 0);
                        let (page, start) = (starts.len() as u32, starts[starts.len() - 1]);
                        let vertex = shape.corners.get(at.half_edge) as usize;
                        if last_page_of.get(vertex) != page {
                            last_page_of.set(vertex, page);
                            bytes += self.widths.bytes_for(1) + if vertex < start.vertex { GHOST_BYTES } else { 0 };
                        }
                        bytes = (bytes + self.half_edge_bytes())
                            .saturating_add_signed(self.far_bytes(at.half_edge, start.half_edge));
                        at.half_edge += 1;
                        at.vertex = at.vertex.max(vertex + 1);
                    }
                    at.ring += 1;
                }
                at.face += 1;
            }
            at.shell += 1;
        }
    }

    /// A link forwards is paid for as a far one, and paid back if its partner joins the page.
    fn far_bytes(&self, half_edge: usize, page_start: usize) -> isize {
        let mutual = |partner: u32| if (page_start..half_edge).contains(&(partner as usize)) { -1 } else { 1 };
        let sym = self.syms.get(half_edge);
        let for_sym = match sym.join() {
            EdgeJoin::Open => 0,
            EdgeJoin::Taped => mutual(sym.half_edge()),
            EdgeJoin::Misoriented | EdgeJoin::NonManifold => 1,
        };
        (for_sym + self.adjacent(half_edge).map_or(0, mutual)) * FAR_BYTES as isize
    }

    pub fn adjacent(&self, half_edge: usize) -> Option<u32> {
        (!self.adjacents.is_empty()).then(|| self.adjacents.get(half_edge)).filter(|&other| other != NO_NEIGHBOUR)
    }
}
