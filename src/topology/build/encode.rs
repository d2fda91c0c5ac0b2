//! Turning one geometry into the records of its pages.
//!
//! 1. Weld equal points, unless the file has joined its faces by the indices of their vertices.
//! 2. Arrange the faces, if the geometry is too large for one page.
//! 3. Tape the faces of each shell, and glue the solids.
//! 4. Cut it into pages, and turn the geometry's numbers into slots and far links for each.

use std::ops::Range;

use foldhash::HashMap;

use super::cut::{Linked, Start};
use super::{Link, arrange::arrange, glue::glue, tape_shells, weld::weld};
use crate::error::Result;
use crate::model::{Bounds, Geometry, GeometryKind, Shape, ShellRole};
use crate::spill::{Column, HashSlots, MemoryBudget};
use crate::storage::Counts;
use crate::storage::packed::{Widths, pack_tags, tag_width};
use crate::storage::topology_page::{
    Address, Cut, EdgeJoin, FAR, FarLink, Patch, Records, Seam, Shell, StoredFrame, UNLINKED,
};

/// Builds the topology of one geometry after another, in the same memory.
pub(crate) struct Encoder {
    page_bytes: usize,
    slots: HashSlots,
    half_edges: Column<[u32; 2]>,
    syms: Column<Link>,
    adjacents: Column<u32>,
    ranks: Column<u32>,
    starts: Vec<Start>,
    page: Page,
}

impl Encoder {
    pub fn new(memory: MemoryBudget, page_bytes: usize) -> Self {
        Self {
            page_bytes,
            slots: HashSlots::new(memory),
            half_edges: Column::new(memory),
            syms: Column::new(memory),
            adjacents: Column::new(memory),
            ranks: Column::new(memory),
            starts: Vec::new(),
            page: Page::default(),
        }
    }

    /// Hands `emit` the records of each page of the geometry, as if it had them to itself, with the
    /// bounds of their vertices. Links between them are relative, so the pages can go anywhere.
    pub fn encode(
        &mut self,
        geometry: &mut Geometry,
        mut emit: impl FnMut(&Records, Option<Bounds>) -> Result<()>,
    ) -> Result<Counts> {
        if !geometry.joined_by_index {
            weld(&mut geometry.shape, &mut self.slots, &mut self.adjacents);
        }
        let widths = Widths::of(geometry.shape.points.iter());
        self.ranks.clear();
        if 4 * geometry.shape.corners.len() + widths.bytes_for(geometry.shape.points.len()) > self.page_bytes {
            arrange(&mut geometry.shape, &mut self.ranks);
        }
        let (shape, kind) = (&geometry.shape, geometry.kind);
        self.link(shape, kind);
        let [label_width, rank_width] = [&shape.labels, &self.ranks].map(|tags| tag_width(tags.iter()));
        let mark_width = tag_width(shape.marks.iter().flatten());
        let linked = Linked {
            mark_width,
            shape,
            syms: &self.syms,
            adjacents: &self.adjacents,
            ranks: &self.ranks,
            widths,
            label_width,
            rank_width,
        };
        linked.cut(self.page_bytes, &mut self.starts);
        for number in 0..self.starts.len() - 1 {
            let bounds = self.page.fill(&linked, Place { starts: &self.starts, number }, kind);
            emit(&self.page.records, bounds)?;
        }
        Ok(self.count(shape, kind))
    }

    fn link(&mut self, shape: &Shape, kind: GeometryKind) {
        self.adjacents.clear();
        if !kind.has_faces() {
            return self.syms.reset(shape.corners.len(), Link::OPEN);
        }
        tape_shells(shape, &mut self.half_edges, &mut self.slots, &mut self.syms);
        if kind.has_many_solids() {
            glue(shape, &mut self.adjacents);
        }
    }

    fn count(&self, shape: &Shape, kind: GeometryKind) -> Counts {
        let mut counts = Counts { vertices: shape.points.len() as u64, ..Counts::default() };
        if kind.has_faces() {
            counts.cells = shape.solids().count() as u64;
            counts.faces = shape.face_ends.len() as u64;
            counts.half_edges = shape.corners.len() as u64;
            for (number, link) in (0..).zip(self.syms.iter()).filter(|(_, link)| link.join() != EdgeJoin::Taped) {
                // In the cycle around an edge, one link leads to a higher number.
                let once = u64::from(link.half_edge() > number);
                match link.join() {
                    EdgeJoin::Misoriented => counts.misoriented_edges += once,
                    EdgeJoin::NonManifold => counts.non_manifold_edges += once,
                    _ => counts.open_edges += 1,
                }
            }
        }
        counts
    }
}

/// One of a geometry's pages.
#[derive(Clone, Copy)]
struct Place<'a> {
    starts: &'a [Start],
    number: usize,
}

impl Place<'_> {
    /// The items that the page holds a part of, where `level` is the cut through such an item.
    fn range(self, item: impl Fn(&Start) -> usize, level: Cut) -> Range<usize> {
        let next = &self.starts[self.number + 1];
        item(&self.starts[self.number])..item(next) + usize::from(next.cut >= level)
    }

    /// The address of a half-edge or of a vertex.
    fn address(self, index: usize, item: impl Fn(&Start) -> usize) -> Address {
        let page = self.starts.partition_point(|start| item(start) <= index) - 1;
        Address { distance: page as i32 - self.number as i32, slot: (index - item(&self.starts[page])) as u16 }
    }
}

#[derive(Default)]
struct Page {
    records: Records,
    ghost_slots: HashMap<u32, u16>,
    /// The geometry's numbers of the page's vertices.
    vertices: Vec<u32>,
    /// Where the latest cell and the latest face start.
    cell: Address,
    face: Address,
}

impl Page {
    fn fill(&mut self, linked: &Linked, place: Place, kind: GeometryKind) -> Option<Bounds> {
        self.records.clear();
        self.cell.distance -= 1;
        self.face.distance -= 1;
        self.fill_ranges(linked.shape, place);
        self.fill_half_edges(linked, place);
        let (frame, records) = (linked.shape.frame, &mut self.records);
        let points = self.vertices.iter().map(|&vertex| linked.shape.points.get(vertex as usize));
        linked.widths.pack(points.clone(), &mut records.packed);
        for (tags, width) in [(&linked.shape.labels, linked.label_width), (linked.ranks, linked.rank_width)] {
            if width > 0 {
                pack_tags(tags.range(place.range(|start| start.face, Cut::Face)), width, &mut records.packed);
            }
        }
        if linked.mark_width > 0 {
            let half_edges = place.starts[place.number].half_edge..place.starts[place.number + 1].half_edge;
            pack_tags(linked.shape.marks.range(half_edges).flatten(), linked.mark_width, &mut records.packed);
        }
        records.frames.push(StoredFrame::of(frame));
        records.patches.push(Patch {
            shell_end: records.shells.len() as u16,
            vertex_end: self.vertices.len() as u16,
            widths: linked.widths,
            label_width: linked.label_width,
            rank_width: linked.rank_width,
            mark_width: linked.mark_width,
            ..Patch::empty(kind)
        });
        frame.bounds(points)
    }

    fn fill_ranges(&mut self, shape: &Shape, place: Place) {
        let start = place.starts[place.number];
        let next = place.starts[place.number + 1];
        let records = &mut self.records;
        let shells = place.range(|start| start.shell, Cut::Shell);
        let faces = place.range(|start| start.face, Cut::Face);
        let rings = place.range(|start| start.ring, Cut::Ring);
        let local = |end: u32, members: &Range<usize>| ((end as usize).min(members.end) - members.start) as u16;
        for shell in shells.clone() {
            let (role, is_resumed) = (shape.shell_role(shell), shell == shells.start && start.cut >= Cut::Shell);
            if role != ShellRole::Inner && !is_resumed {
                self.cell = Address { distance: 0, slot: (shell - shells.start) as u16 };
            }
            records.shells.push(Shell { face_end: local(shape.shell_ends.get(shell), &faces), role, cell: self.cell });
        }
        records.face_ends.extend(shape.face_ends.range(faces.clone()).map(|end| local(end, &rings)));
        let half_edges = start.half_edge..next.half_edge;
        records.ring_ends.extend(shape.ring_ends.range(rings.clone()).map(|end| local(end, &half_edges)));
        records
            .unclosed_rings
            .extend(shape.unclosed_rings.range(shape.unclosed_among(rings.clone())).map(|ring| local(ring, &rings)));

        let half_edge_at = |index| place.address(index, |start| start.half_edge);
        records.seam = Seam { before: start.cut, after: next.cut, ..Seam::default() };
        if start.cut >= Cut::Face {
            records.seam.face_start = self.face;
        }
        if start.cut == Cut::Ring {
            records.seam.ring_start = half_edge_at(shape.ring_ends.start(start.ring));
        }
        if next.cut == Cut::Ring {
            records.seam.ring_end = half_edge_at(shape.ring_ends.span(next.ring).end - 1);
        }
        if faces.len() > usize::from(start.cut >= Cut::Face) {
            self.face = Address { distance: 0, slot: faces.len() as u16 - 1 };
        }
    }

    fn fill_half_edges(&mut self, linked: &Linked, place: Place) {
        let (start, next) = (place.starts[place.number], place.starts[place.number + 1]);
        let Records { origins, syms, adjacents, far, ghosts, .. } = &mut self.records;
        let half_edges = start.half_edge..next.half_edge;
        self.ghost_slots.clear();
        self.vertices.clear();
        self.vertices.extend(start.vertex as u32..next.vertex as u32);
        origins.extend(linked.shape.corners.range(half_edges.clone()).map(|vertex| {
            match (vertex as usize).checked_sub(start.vertex) {
                Some(slot) => slot as u16,
                None => *self.ghost_slots.entry(vertex).or_insert_with(|| {
                    ghosts.push(place.address(vertex as usize, |start| start.vertex));
                    self.vertices.push(vertex);
                    self.vertices.len() as u16 - 1
                }),
            }
        }));
        let mut store = |link: Link| match (link.join(), link.half_edge() as usize) {
            (EdgeJoin::Taped, other) if half_edges.contains(&other) => (other - half_edges.start) as u16,
            (EdgeJoin::Open, _) => UNLINKED,
            (join, other) => {
                far.push(FarLink { to: place.address(other, |start| start.half_edge), join });
                FAR + far.len() as u16 - 1
            }
        };
        syms.extend(linked.syms.range(half_edges.clone()).map(&mut store));
        if !linked.adjacents.is_empty() {
            let link =
                |half_edge| linked.adjacent(half_edge).map_or(Link::OPEN, |other| Link::new(EdgeJoin::Taped, other));
            adjacents.extend(half_edges.clone().map(link).map(store));
        }
    }
}
