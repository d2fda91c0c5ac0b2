//! The cursor over an edited geometry. It reads the faces and their links where they are stored.
//!
//! Edits leave gaps among the slots, and add records anywhere. So a first pass puts the faces in the order that an
//! import of them would have, and numbers the half-edges and the vertices in that order. It also looks for vertices and
//! edges that an edit has put on others.

use std::ops::Range;
use std::rc::Rc;

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;
use num_integer::Integer;

use super::FaceLoops;
use crate::error::{Error, Result};
use crate::exact::power_of_ten;
use crate::model::{Frame, Offsets, Point, ShellRole};
use crate::spill::{Column, MemoryBudget, Sorter};
use crate::storage::amendments::{ADDED, Kind, Place};
use crate::storage::topology_page::Cut;
use crate::topology::build::Link;
use crate::topology::pinned::PinnedPatch;
use crate::topology::{EdgeJoin, Face, FaceAt, Geometry, HalfEdge, Layer, VertexAt};

const UNSEEN: u32 = u32::MAX;

/// A number for each slot of one kind on the pages of a geometry.
struct SlotNumbers {
    /// By page.
    shifts: HashMap<u32, SlotShifts>,
    numbers: Column<u32>,
}

/// What takes a slot of one page to its place among the numbers, by a wrapping sum.
struct SlotShifts {
    packed: usize,
    added: usize,
}

impl SlotNumbers {
    fn new(memory: MemoryBudget) -> Self {
        Self { shifts: HashMap::default(), numbers: Column::new(memory) }
    }

    fn add_page(&mut self, patch: &PinnedPatch, kind: Kind) {
        let packed = patch.packed(kind);
        let added = patch.pin.page.added_slots(kind);
        let first = self.numbers.len();
        let shifts = SlotShifts {
            packed: first.wrapping_sub(packed.start),
            added: (first + packed.len()).wrapping_sub(added.start),
        };
        self.shifts.insert(patch.pin.page.number.0, shifts);
        self.numbers.extend(std::iter::repeat_n(UNSEEN, packed.len() + added.len()));
    }

    fn index(&self, Place { page, slot }: Place) -> Option<usize> {
        let shifts = self.shifts.get(&page)?;
        let index = if slot >= ADDED { shifts.added } else { shifts.packed }.wrapping_add(slot.into());
        (index < self.numbers.len()).then_some(index)
    }

    fn get(&self, place: Place) -> Option<u32> {
        Some(self.numbers.get(self.index(place)?)).filter(|number| *number != UNSEEN)
    }

    /// Gives a slot a number unless it has one, and returns the one that it has.
    fn get_or_insert(&mut self, place: Place, next: u32) -> Option<u32> {
        let number = self.numbers.get_mut(self.index(place)?);
        *number = next.min(*number);
        Some(*number)
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ListedFace {
    key: u64,
    label: u64,
}

/// What the first pass finds.
struct Numbering {
    frame: Frame,
    /// They count from `low`, which may be negative in the packed frame.
    points: Column<Offsets>,
    low: Offsets,
    vertices: SlotNumbers,
    half_edges: SlotNumbers,
    faces: Column<ListedFace>,
    shell_ends: Column<u32>,
    shell_roles: Column<u8>,
    has_doubles: bool,
}

/// See [`FaceCursor`](super::FaceCursor).
#[derive(Clone)]
pub(crate) struct AmendedCursor<'a> {
    layer: &'a Layer,
    numbering: Rc<Numbering>,
    pub(super) shells: Range<usize>,
    faces: Range<usize>,
}

fn broken(layer: &Layer) -> Error {
    layer.damaged("an edited geometry does not hang together")
}

/// The faces keep their order, and added ones follow the others of their shell. Fills `shells` with the key and the
/// role of each, and returns the faces as the key of their shell, their rank and their own key.
fn order(geometry: &Geometry, shells: &mut Column<[u64; 2]>) -> Result<Sorter<[u64; 3]>> {
    let (mut faces, mut latest_shell) = (Sorter::new(shells.memory()), 0);
    for patch in geometry.patches() {
        let patch = patch?;
        let (pin, columns) = (&patch.pin, patch.pin.columns());
        for shell in columns.shells_of(patch.index) {
            if patch.packed(Kind::Shell).contains(&shell) {
                latest_shell = pin.place(shell).key();
                shells.push([latest_shell, columns.shells[shell].role as u64]);
            }
            let slots = pin.starting_here(columns.faces_of(shell), Cut::Face);
            for (slot, tags) in slots.clone().zip(columns.tags(patch.index, slots)) {
                if pin.page.has(Kind::Face, slot) {
                    faces.push([latest_shell, tags.rank.unwrap_or_default().into(), pin.place(slot).key()]);
                }
            }
        }
        for slot in patch.added(Kind::Face) {
            let shell = pin.page.amended::<FaceAt>(slot).map_or(0, |record| record.shell.key());
            faces.push([shell, u64::MAX, pin.place(slot).key()]);
        }
    }
    Ok(faces)
}

impl Numbering {
    fn new(geometry: &Geometry) -> Result<Self> {
        let layer = geometry.feature().layer;
        let memory = layer.budget.per_column();
        let mut vertices = SlotNumbers::new(memory);
        let mut half_edges = SlotNumbers::new(memory);
        let mut frame = None;
        for patch in geometry.patches() {
            let patch = patch?;
            let frame = frame.get_or_insert_with(|| patch.pin.columns().frame(patch.index));
            for record in patch.slots(Kind::Vertex).filter_map(|slot| patch.pin.page.amended::<VertexAt>(slot)) {
                *frame = refined(*frame, record.point()).ok_or_else(|| layer.damaged("a point is out of range"))?;
            }
            vertices.add_page(&patch, Kind::Vertex);
            half_edges.add_page(&patch, Kind::HalfEdge);
        }
        let mut this = Self {
            frame: frame.unwrap_or_default(),
            points: Column::new(memory),
            low: [0; 3],
            vertices,
            half_edges,
            faces: Column::new(memory),
            shell_ends: Column::new(memory),
            shell_roles: Column::new(memory),
            has_doubles: false,
        };
        let (mut shells, mut count) = (Column::new(memory), 0);
        let mut faces = order(geometry, &mut shells)?.into_sorted().peekable();
        for [shell, role] in shells.iter() {
            while let Some([.., key]) = faces.next_if(|[of_shell, ..]| *of_shell == shell) {
                let face = Face::at(layer, FaceAt::of_key(key))?;
                this.faces.push(ListedFace { key, label: face.label().into() });
                for edge in face.half_edges() {
                    this.number(&edge?, count)?.ok_or_else(|| broken(layer))?;
                    count += 1;
                }
            }
            this.shell_ends.push(this.faces.len() as u32);
            this.shell_roles.push(role as u8);
        }
        this.has_doubles |= this.finds_doubles(geometry)?;
        let [low, high] = Frame::extremes(this.points.iter()).unwrap_or_default();
        let origin = this.frame.checked_mantissas(high).and(this.frame.checked_mantissas(low));
        this.frame.origin = origin.filter(|_| faces.next().is_none()).ok_or_else(|| broken(layer))?;
        Ok(Self { low, ..this })
    }

    fn number(&mut self, edge: &HalfEdge, number: u32) -> Result<Option<u32>> {
        let (vertex, next) = (edge.vertex()?, self.points.len() as u32);
        let Some(vertex_number) = self.vertices.get_or_insert(vertex.place().0, next) else { return Ok(None) };
        if vertex_number == next {
            let Some(point) = offsets(self.frame, vertex.point()) else { return Ok(None) };
            self.points.push(point);
        }
        // The cycle around such an edge has an order, which follows that of the faces.
        self.has_doubles |= edge.join() == EdgeJoin::NonManifold;
        Ok(self.half_edges.get_or_insert(edge.place().0, number))
    }

    /// Whether an amended vertex lies on another, or an amended edge joins the same vertices as another.
    fn finds_doubles(&self, geometry: &Geometry) -> Result<bool> {
        let memory = self.points.memory();
        let (mut amended_points, mut is_touched) = (Column::<Offsets>::new(memory), Column::<u8>::new(memory));
        is_touched.reset(self.points.len(), 0);
        let number_of =
            |edge: &HalfEdge| self.vertices.get(edge.vertex()?.place().0).ok_or_else(|| broken(edge.layer()));
        let ends_of = |edge: &HalfEdge| Ok::<_, Error>([number_of(edge)?, number_of(&edge.clone().next_f()?)?]);
        for patch in geometry.patches() {
            let patch = patch?;
            let records = patch.slots(Kind::Vertex).filter_map(|slot| patch.pin.page.amended::<VertexAt>(slot));
            amended_points.extend(records.filter_map(|record| offsets(self.frame, record.point())));
            for edge in patch.slots(Kind::HalfEdge).map(|slot| patch.half_edge(slot)).filter(HalfEdge::is_amended) {
                ends_of(&edge)?.into_iter().for_each(|vertex| is_touched.set(vertex as usize, 1));
            }
        }
        amended_points.sort_by_key(|point| *point);
        let on_amended = self.points.iter().filter(|point| amended_points.has_key(*point, |amended| amended)).count();
        if on_amended > crate::spill::without_repeats(amended_points.iter()).count() {
            return Ok(true);
        }
        // One half-edge stands for each edge between touched vertices.
        let mut edges = Sorter::<[u64; 2]>::new(memory);
        for patch in geometry.patches() {
            let patch = patch?;
            for edge in patch.slots(Kind::HalfEdge).map(|slot| patch.half_edge(slot)) {
                if is_touched.get(number_of(&edge)? as usize) == 1 && edge.link().1.is_none_or(|sym| sym > edge.place())
                {
                    let [from, to] = ends_of(&edge)?.map(u64::from);
                    if is_touched.get(to as usize) == 1 {
                        edges.push([from.min(to), from.max(to)]);
                    }
                }
            }
        }
        let mut previous = None;
        Ok(edges.into_sorted().any(|ends| previous.replace(ends) == Some(ends) || ends[0] == ends[1]))
    }
}

impl<'a> AmendedCursor<'a> {
    pub fn new(geometry: &Geometry<'a>) -> Result<Self> {
        let numbering = Rc::new(Numbering::new(geometry)?);
        Ok(Self { layer: geometry.feature().layer, shells: 0..numbering.shell_ends.len(), faces: 0..0, numbering })
    }

    pub fn has_doubles(&self) -> bool {
        self.numbering.has_doubles
    }

    pub fn frame(&self) -> Frame {
        self.numbering.frame
    }

    pub fn points(&self) -> impl Iterator<Item = Offsets> {
        let low = self.numbering.low;
        self.numbering.points.iter().map(move |[x, y, z]| [x - low[0], y - low[1], z - low[2]])
    }

    pub fn labels(&self) -> impl Iterator<Item = u32> {
        self.numbering.faces.iter().map(|face| face.label as u32)
    }

    pub fn face_keys(&self) -> Column<u64> {
        let mut keys = Column::new(self.numbering.faces.memory());
        keys.extend(self.numbering.faces.iter().map(|face| face.key));
        keys
    }

    pub fn next_shell(&mut self) -> Option<ShellRole> {
        let shell = self.shells.next()?;
        self.faces = self.numbering.shell_ends.span(shell);
        Some(ShellRole::ALL[usize::from(self.numbering.shell_roles.get(shell))])
    }

    pub fn next_face(&mut self, face: &mut FaceLoops) -> Result<bool> {
        let Numbering { vertices, half_edges, faces, .. } = &*self.numbering;
        let Some(ListedFace { key, label }) = self.faces.next().map(|number| faces.get(number)) else {
            return Ok(false);
        };
        face.clear();
        face.key = key;
        face.label = label as u32;
        for ring in Face::at(self.layer, face.place())?.all_rings() {
            let ring = ring?;
            for edge in ring.first.into_iter().flat_map(HalfEdge::ring) {
                let edge = edge?;
                face.vertices.push(vertices.get(edge.vertex()?.place().0).ok_or_else(|| self.damage())?);
                face.links.push(match edge.link() {
                    (join, Some(sym)) => Link::new(join, half_edges.get(sym.0).ok_or_else(|| self.damage())?),
                    (_, None) => Link::OPEN,
                });
            }
            face.unclosed_rings.extend((!ring.is_closed).then_some(face.ring_ends.len() as u32));
            face.ring_ends.push(face.vertices.len() as u32);
        }
        Ok(true)
    }

    pub fn damage(&self) -> Error {
        broken(self.layer)
    }
}

/// The coarsest frame that has the points of another, and one more.
pub(super) fn refined(frame: Frame, point: Point) -> Option<Frame> {
    let exponent = point.0.iter().fold(frame.exponent, |finest, value| value.exponent().min(finest));
    let scale = power_of_ten((frame.exponent - exponent).into())?;
    let mut finer = Frame { exponent, ..frame };
    for axis in 0..3 {
        finer.origin[axis] = frame.origin[axis].checked_mul(scale)?;
        let distance = point.0[axis].mantissa_at(exponent)?.checked_sub(finer.origin[axis])?;
        finer.step[axis] = frame.step[axis].checked_mul(scale)?.gcd(&distance);
    }
    Some(finer)
}

/// They may be negative.
pub(super) fn offsets(frame: Frame, point: Point) -> Option<Offsets> {
    let along = |axis: usize| {
        Some(point.0[axis].mantissa_at(frame.exponent)?.checked_sub(frame.origin[axis])? / frame.step[axis])
    };
    Some([along(0)?, along(1)?, along(2)?])
}
