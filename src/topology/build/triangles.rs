//! Paging a closed surface of triangles that know their neighbours already, in one pass.

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

use crate::error::Result;
use crate::model::{Bounds, Frame, GeometryKind, Offsets, ShellRole};
use crate::scratch::{Column, Room};
use crate::storage::packed::{Widths, pack_tags};
use crate::storage::topology_page::{Address, Cut, FAR, FarLink, Join, Patch, Records, Shell, StoredFrame};

/// Side `4t + i` runs from corner `i` of triangle `t` to its next corner.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Triangle {
    pub vertices: [u32; 3],
    /// The side that each of its own is taped to.
    pub twins: [u32; 3],
}

/// The one shell of a solid. Vertices with near numbers must be near each other.
pub(crate) struct TriangleMesh<'a, P, L> {
    pub frame: Frame,
    pub triangles: &'a Column<Triangle>,
    pub vertices: usize,
    /// The offsets of a vertex, and the greatest of all.
    pub point: P,
    pub extent: Offsets,
    /// The label of a triangle, below 255.
    pub label: L,
}

/// Triangles are sorted by their lowest vertex, but for its last bits.
const RUN_BITS: u32 = 4;
const UNSEEN: u32 = u32::MAX;
/// Marks a guest while the count of a page's own vertices is not known.
const GUEST: u16 = 0x8000;

impl<P: Fn(u32) -> Offsets, L: Fn(&Triangle) -> u32> TriangleMesh<'_, P, L> {
    /// Hands `emit` the records of each page, with the bounds of their vertices.
    pub fn encode(
        &self,
        page_bytes: usize,
        room: Room,
        mut emit: impl FnMut(&Records, Option<Bounds>) -> Result<()>,
    ) -> Result<()> {
        let widths = Widths::of(std::iter::once(self.extent));
        // Every page has as many triangles, so the address of a side follows from its rank. An eighth
        // is left for the links and the guests along its rim, and for some edits.
        let per_page = (page_bytes - page_bytes / 8) * 16 / (17 * 16 + widths.bits_per_vertex());
        let (order, ranks) = self.order(room);
        let (mut numbers, mut first_vertices) = (Column::<u32>::new(room), vec![0]);
        numbers.reset(self.vertices, UNSEEN);
        let (mut records, mut own, mut guests) = (Records::default(), Vec::new(), Vec::new());
        let (mut guest_slots, mut labels) = (HashMap::default(), Vec::new());
        for (page, start) in (0..order.len()).step_by(per_page).enumerate() {
            let (end, first_vertex) = (order.len().min(start + per_page), first_vertices[page]);
            records.clear();
            guest_slots.clear();
            [&mut own, &mut guests, &mut labels].into_iter().for_each(Vec::clear);
            for triangle in order.range(start..end).map(|index| self.triangles.get(index as usize)) {
                labels.push((self.label)(&triangle));
                for (vertex, twin) in triangle.vertices.into_iter().zip(triangle.twins) {
                    let mut number = numbers.get(vertex as usize);
                    if number == UNSEEN {
                        number = first_vertex + own.len() as u32;
                        numbers.set(vertex as usize, number);
                        own.push(vertex);
                    }
                    records.origins.push(match number.checked_sub(first_vertex) {
                        Some(slot) => slot as u16,
                        None => *guest_slots.entry(vertex).or_insert_with(|| {
                            let home = first_vertices.partition_point(|first| *first <= number) - 1;
                            let slot = (number - first_vertices[home]) as u16;
                            records.guests.push(Address { distance: home as i32 - page as i32, slot });
                            guests.push(vertex);
                            GUEST + guests.len() as u16 - 1
                        }),
                    });
                    let (rank, side) = (ranks.get(twin as usize / 4) as usize, twin as usize % 4);
                    records.syms.push(if (start..end).contains(&rank) {
                        (3 * (rank - start) + side) as u16
                    } else {
                        let slot = (3 * (rank % per_page) + side) as u16;
                        let to = Address { distance: (rank / per_page) as i32 - page as i32, slot };
                        records.far.push(FarLink { to, join: Join::Taped });
                        FAR + records.far.len() as u16 - 1
                    });
                }
            }
            let shift = (own.len() as u16).wrapping_sub(GUEST);
            records
                .origins
                .iter_mut()
                .for_each(|slot| *slot = slot.wrapping_add(if *slot >= GUEST { shift } else { 0 }));
            first_vertices.push(first_vertex + own.len() as u32);

            let (faces, cut) = ((end - start) as u16, |is_cut| if is_cut { Cut::Shell } else { Cut::Nothing });
            (records.seam.before, records.seam.after) = (cut(start > 0), cut(end < order.len()));
            let cell = Address { distance: -(page as i32), slot: 0 };
            records.shells.push(Shell { face_end: faces, role: ShellRole::Outer, cell });
            records.face_ends.extend(1..=faces);
            records.ring_ends.extend((1..=faces).map(|face| 3 * face));
            let points = own.iter().chain(&guests).map(|vertex| (self.point)(*vertex));
            widths.pack(points.clone(), &mut records.packed);
            pack_tags(labels.iter().copied(), 1, &mut records.packed);
            records.frames.push(StoredFrame::of(self.frame));
            let vertex_end = (own.len() + guests.len()) as u16;
            records.patches.push(Patch {
                shell_end: 1,
                vertex_end,
                widths,
                label_width: 1,
                ..Patch::empty(GeometryKind::Solid)
            });
            emit(&records, self.frame.bounds(points))?;
        }
        Ok(())
    }

    /// The triangles in the order of the pages, and the place of each in that order.
    fn order(&self, room: Room) -> (Column<u32>, Column<u32>) {
        let run = |triangle: Triangle| (triangle.vertices.into_iter().fold(UNSEEN, u32::min) >> RUN_BITS) as usize;
        let (mut starts, mut order, mut ranks) = (Column::<u32>::new(room), Column::new(room), Column::new(room));
        starts.reset((self.vertices >> RUN_BITS) + 1, 0);
        ranks.extend(self.triangles.iter().map(|triangle| run(triangle) as u32));
        ranks.iter().for_each(|run| starts.set(run as usize, starts.get(run as usize) + 1));
        (0..starts.len()).fold(0, |start, run| {
            let count = starts.get(run);
            starts.set(run, start);
            start + count
        });
        order.reset(ranks.len(), 0);
        for index in 0..ranks.len() {
            let run = ranks.get(index) as usize;
            let rank = starts.get(run);
            starts.set(run, rank + 1);
            order.set(rank as usize, index as u32);
            ranks.set(index, rank);
        }
        (order, ranks)
    }
}
