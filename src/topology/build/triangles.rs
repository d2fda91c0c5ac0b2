//! Paging a closed surface of triangles that know their neighbours already, in one pass.
//!
//! 1. Order the triangles by their lowest vertex, with a counting sort, and cut that order into pages of one size.
//! 2. For each page, turn the twins into slots or far links, and number the vertices that it is the first to use.

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

use super::Appender;
use crate::error::{Error, Result};
use crate::model::{Bounds, Frame, Geometry, GeometryKind, Lattice, Object, Offsets, ShellRole};
use crate::spill::{Column, MemoryBudget, Reporter, Stage};
use crate::storage::archive::Archivable;
use crate::storage::box_index::NOWHERE;
use crate::storage::feature_page::{GeometryHead, Head, NO_SOURCE};
use crate::storage::packed::{Widths, pack_tags};
use crate::storage::topology_page::{
    Address, Columns, Cut, EdgeJoin, FAR, FarLink, Patch, Records, Shell, StoredFrame,
};
use crate::storage::{Counts, LayerRecord};

/// Side `4t + i` runs from corner `i` of triangle `t` to its next corner.
///
/// Building a terrain and following the water on it share this record. It is no general half-edge, as the next one
/// and the face follow from the number of a side: that keeps millions of triangles at 24 bytes each.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Triangle {
    pub vertices: [u32; 3],
    /// The side that each of its sides is taped to.
    pub twins: [u32; 3],
}

impl Triangle {
    /// The side that comes some steps after another, around their triangle.
    #[inline]
    pub fn turned(side: u32, steps: u32) -> u32 {
        side - side % 4 + (side % 4 + steps) % 3
    }

    /// Where one of its sides starts and ends.
    #[inline]
    pub fn ends(&self, side: u32) -> [u32; 2] {
        [self.vertices[side as usize % 4], self.vertices[(side as usize % 4 + 1) % 3]]
    }

    /// What lies beyond one of its sides.
    #[inline]
    pub fn twin(&self, side: u32) -> u32 {
        self.twins[side as usize % 4]
    }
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

/// Fills an empty layer with one object, whose one solid is a mesh.
pub(crate) struct MeshWriter<'a> {
    appender: Appender<'a>,
    page_bytes: usize,
    counts: Counts,
    bounds: Option<Bounds>,
    frame: Frame,
}

impl<'a> MeshWriter<'a> {
    pub fn new(appender: Appender<'a>, page_bytes: usize) -> Self {
        let counts = Counts { objects: 1, features: 1, geometries_3d: 1, cells: 1, ..Counts::default() };
        Self { appender, page_bytes, counts, bounds: None, frame: Frame::default() }
    }

    /// Call it once.
    pub fn write<P: Fn(u32) -> Offsets, L: Fn(&Triangle) -> u32>(
        &mut self,
        mesh: &TriangleMesh<P, L>,
        memory: MemoryBudget,
        reporter: &Reporter,
    ) -> Result<()> {
        let faces = mesh.triangles.len() as u64;
        let mut stored = 0;
        let mut bytes = Vec::new();
        self.counts = Counts { faces, half_edges: 3 * faces, vertices: mesh.vertices as u64, ..self.counts };
        self.frame = mesh.frame;
        mesh.encode(self.page_bytes, memory, |records, bounds| {
            stored += records.face_ends.len() as u64;
            reporter.report(Stage::Storing, stored, faces);
            self.bounds = Bounds::union(self.bounds, bounds);
            records.archive_into(&mut bytes);
            let footprint = bounds.map_or(NOWHERE, |bounds| bounds.footprint().to_f64());
            self.appender.page(&Columns::read(&bytes).map_err(Error::argument)?, 0, footprint, false)
        })
    }

    /// Gives the object its id, and returns the record of the layer.
    pub fn finish(self, id: &str, memory: MemoryBudget) -> Result<LayerRecord> {
        let Self { mut appender, counts, bounds, frame, .. } = self;
        let mut solid = Geometry::new(memory);
        solid.kind = GeometryKind::Solid;
        solid.lod = Some("1".into());
        solid.has_plain_semantics = true;
        let geometries = vec![GeometryHead { is_manifold: true, ..GeometryHead::of(&mut solid) }];
        appender.object(Head { source: NO_SOURCE, geometries, ..Head::of(&Object::generic(id.into())) })?;
        Ok(LayerRecord { counts, bounds, lattice: Some(Lattice::of(&frame)), ..appender.finish()? })
    }
}

/// Triangles are sorted by their lowest vertex, but for its last bits.
const RUN_BITS: u32 = 4;
const UNSEEN: u32 = u32::MAX;

struct PageOrder {
    /// The triangles in the order of the pages.
    order: Column<u32>,
    /// The place of each triangle in that order.
    ranks: Column<u32>,
}

/// Numbers the vertices in the order of their first use. A page owns those that it is the first to use.
struct Numbering {
    numbers: Column<u32>,
    /// The first number of each page so far, and of the next.
    firsts: Vec<u32>,
    /// Those of the latest page, by slot, and the slots of its ghost vertices.
    vertices: Vec<u32>,
    ghosts: HashMap<u32, u16>,
}

impl Numbering {
    fn fill(&mut self, triangles: &[Triangle], records: &mut Records) {
        let Self { numbers, firsts, vertices, ghosts } = self;
        let page = firsts.len() - 1;
        let mut count = 0;
        vertices.resize(3 * triangles.len() + 1, 0);
        let corners = || triangles.iter().flat_map(|triangle| triangle.vertices);
        // Without a branch: whether a vertex is new cannot be predicted.
        corners().for_each(|vertex| {
            let number = numbers.get_mut(vertex as usize);
            let is_new = *number == UNSEEN;
            (*number, vertices[count]) = ((*number).min(firsts[page] + count as u32), vertex);
            count += usize::from(is_new);
        });
        vertices.truncate(count);
        ghosts.clear();
        records.origins.reserve(3 * triangles.len());
        corners().for_each(|vertex| {
            let number = numbers.get(vertex as usize);
            records.origins.push(number.checked_sub(firsts[page]).map(|slot| slot as u16).unwrap_or_else(|| {
                *ghosts.entry(vertex).or_insert_with(|| {
                    let home = firsts.partition_point(|first| *first <= number) - 1;
                    records
                        .ghosts
                        .push(Address { distance: home as i32 - page as i32, slot: (number - firsts[home]) as u16 });
                    vertices.push(vertex);
                    vertices.len() as u16 - 1
                })
            }));
        });
        firsts.push(firsts[page] + count as u32);
    }
}

impl<P: Fn(u32) -> Offsets, L: Fn(&Triangle) -> u32> TriangleMesh<'_, P, L> {
    /// Hands `emit` the records of each page, with the bounds of their vertices.
    fn encode(
        &self,
        page_bytes: usize,
        memory: MemoryBudget,
        mut emit: impl FnMut(&Records, Option<Bounds>) -> Result<()>,
    ) -> Result<()> {
        let widths = Widths::of(std::iter::once(self.extent));
        // Every page has as many triangles, so the address of a side follows from its rank. An eighth
        // is left for the links and the ghost vertices along its rim, and for some edits.
        let per_page = (page_bytes - page_bytes / 8) * 16 / (17 * 16 + widths.bits_per_vertex());
        let PageOrder { order, ranks } = self.order(memory);
        let mut numbering = Numbering {
            numbers: Column::new(memory),
            firsts: vec![0],
            vertices: Vec::new(),
            ghosts: HashMap::default(),
        };
        numbering.numbers.reset(self.vertices, UNSEEN);
        let mut records = Records::default();
        let mut triangles = Vec::new();
        let mut across = Vec::new();
        for (page, start) in (0..order.len()).step_by(per_page).enumerate() {
            let end = order.len().min(start + per_page);
            records.clear();
            // Each of these loops is short enough for the processor to fetch well ahead.
            triangles.clear();
            order.chunks(start..end, |order| {
                triangles.extend(order.iter().map(|index| self.triangles.get(*index as usize)))
            });
            across.clear();
            across.extend(
                triangles.iter().map(|triangle| triangle.twins.map(|twin| 3 * ranks.get(twin as usize / 4) + twin % 4)),
            );
            let Records { syms, far, .. } = &mut records;
            syms.extend(across.as_flattened().iter().map(|&twin| match twin as usize {
                twin if (3 * start..3 * end).contains(&twin) => (twin - 3 * start) as u16,
                twin => {
                    let to = Address {
                        distance: (twin / (3 * per_page)) as i32 - page as i32,
                        slot: (twin % (3 * per_page)) as u16,
                    };
                    far.push(FarLink { to, join: EdgeJoin::Taped });
                    FAR + far.len() as u16 - 1
                }
            }));
            numbering.fill(&triangles, &mut records);

            let (faces, cut) = ((end - start) as u16, |is_cut| if is_cut { Cut::Shell } else { Cut::Nothing });
            records.seam.before = cut(start > 0);
            records.seam.after = cut(end < order.len());
            let cell = Address { distance: -(page as i32), slot: 0 };
            records.shells.push(Shell { face_end: faces, role: ShellRole::Outer, cell });
            records.face_ends.extend(1..=faces);
            records.ring_ends.extend((1..=faces).map(|face| 3 * face));
            let points = numbering.vertices.iter().map(|vertex| (self.point)(*vertex));
            widths.pack(points.clone(), &mut records.packed);
            pack_tags(triangles.iter().map(&self.label), 1, &mut records.packed);
            records.frames.push(StoredFrame::of(self.frame));
            let vertex_end = numbering.vertices.len() as u16;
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

    /// A counting sort.
    fn order(&self, memory: MemoryBudget) -> PageOrder {
        let run = |triangle: Triangle| (triangle.vertices.into_iter().fold(UNSEEN, u32::min) >> RUN_BITS) as usize;
        let mut starts = Column::<u32>::new(memory);
        let mut order = Column::new(memory);
        let mut ranks = Column::new(memory);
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
        PageOrder { order, ranks }
    }
}
