//! Topology pages: half-edges and vertices of neighbouring geometries, in columns.

use std::ops::Range;

use rkyv::primitive::ArchivedU16;
use rkyv::{Archive, Deserialize, Serialize};

use super::amendments::Kind;
use super::archive::{Flaw, access};
use super::enums::{StoredJoin, StoredKind};
use super::keys::PAGE_OVERHEAD;
use super::packed::{Widths, unpack_tag};
use crate::model::{Frame, GeometryKind, Offsets, ShellRole};

/// A link below this is a slot of the same page. From here on, it is an index into `far`.
pub(crate) const FAR: u16 = 0x8000;
/// No link.
pub(crate) const UNLINKED: u16 = u16::MAX;

/// How a half-edge is joined to the other faces of its cell.
///
/// ```
/// # use topostore::{EdgeJoin, Store};
/// # let store = Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let leaky = town.feature("house-3")?.cells().next().unwrap()?;
/// assert_eq!(leaky.edges().filter(|edge| edge.as_ref().unwrap().join() == EdgeJoin::Open).count(), 4);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EdgeJoin {
    /// To one other half-edge that runs the opposite way, as in a valid shell.
    Taped,
    /// To none: the surface has a border here.
    Open,
    /// One other half-edge lies on this edge, but runs the same way.
    Misoriented,
    /// More than two half-edges lie on this edge.
    NonManifold,
}

/// A slot, in the page that lies `distance` pages further on.
#[derive(Clone, Copy, Default, Archive, Serialize, Deserialize)]
pub(crate) struct Address {
    pub distance: i32,
    pub slot: u16,
}

#[derive(Clone, Copy, Archive, Serialize, Deserialize)]
pub(crate) struct FarLink {
    pub to: Address,
    #[rkyv(with = StoredJoin)]
    pub join: EdgeJoin,
}

#[derive(Clone, Copy, Archive, Serialize, Deserialize)]
pub(crate) struct StoredFrame {
    pub exponent: i16,
    pub origin: [i128; 3],
    pub step: [i128; 3],
}

/// What one geometry has on a page.
#[derive(Clone, Copy, Archive, Serialize, Deserialize)]
pub(crate) struct Patch {
    pub feature: u32,
    pub geometry: u32,
    #[rkyv(with = StoredKind)]
    pub kind: GeometryKind,
    pub is_template: bool,
    pub shell_end: u16,
    pub vertex_end: u16,
    pub frame: u16,
    /// The geometry's origin, in steps from that of the frame.
    pub corner: [i32; 3],
    pub widths: Widths,
    pub label_width: u8,
    pub rank_width: u8,
    pub mark_width: u8,
    /// Where its offsets start in `packed`. Its labels, ranks and marks follow them.
    pub packed_at: u16,
}

#[derive(Clone, Copy, Archive, Serialize, Deserialize)]
pub(crate) struct Shell {
    pub face_end: u16,
    pub role: ShellRole,
    /// Where the first shell of its cell starts.
    pub cell: Address,
}

/// The innermost thing that a border between two pages cuts through.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Archive, Serialize, Deserialize)]
#[rkyv(as = Self)]
#[derive(rkyv::Portable, rkyv::bytecheck::CheckBytes)]
#[bytecheck(crate = rkyv::bytecheck)]
#[repr(u8)]
pub(crate) enum Cut {
    #[default]
    Nothing,
    Geometry,
    Shell,
    Face,
    Ring,
}

/// How a page continues the one before it, and is continued by the next.
#[derive(Clone, Copy, Default, Archive, Serialize, Deserialize)]
pub(crate) struct Seam {
    pub before: Cut,
    pub after: Cut,
    /// Where the face and the ring that `before` cuts start.
    pub face_start: Address,
    pub ring_start: Address,
    /// The last half-edge of the ring that `after` cuts.
    pub ring_end: Address,
}

/// The content of a page. Each `…_ends` column cuts the next level into consecutive ranges.
#[derive(Default, Archive, Serialize, Deserialize)]
pub(crate) struct Records {
    pub seam: Seam,
    pub frames: Vec<StoredFrame>,
    pub patches: Vec<Patch>,
    pub shells: Vec<Shell>,
    pub face_ends: Vec<u16>,
    pub ring_ends: Vec<u16>,
    pub unclosed_rings: Vec<u16>,
    /// For each half-edge, the vertex that it leaves.
    pub origins: Vec<u16>,
    pub syms: Vec<u16>,
    /// One for each half-edge, or none.
    pub adjacents: Vec<u16>,
    pub far: Vec<FarLink>,
    /// The last vertices of the page are copies of these, which earlier pages own.
    pub ghosts: Vec<Address>,
    pub packed: Vec<u8>,
}

impl Records {
    /// The size of a page without any record, in the file.
    pub const EMPTY_BYTES: usize = size_of::<ArchivedRecords>() + PAGE_OVERHEAD;

    pub fn clear(&mut self) {
        self.seam = Seam::default();
        self.frames.clear();
        self.patches.clear();
        self.shells.clear();
        self.far.clear();
        self.ghosts.clear();
        self.packed.clear();
        let Self { face_ends, ring_ends, unclosed_rings, origins, syms, adjacents, .. } = self;
        [face_ends, ring_ends, unclosed_rings, origins, syms, adjacents].into_iter().for_each(Vec::clear);
    }
}

/// The columns of a page, found once.
pub(crate) struct Columns<'a> {
    pub seam: &'a ArchivedSeam,
    pub frames: &'a [ArchivedStoredFrame],
    pub patches: &'a [ArchivedPatch],
    pub shells: &'a [ArchivedShell],
    pub face_ends: &'a [ArchivedU16],
    pub ring_ends: &'a [ArchivedU16],
    pub unclosed_rings: &'a [ArchivedU16],
    pub origins: &'a [ArchivedU16],
    pub syms: &'a [ArchivedU16],
    /// The same, or none if any of them is amended.
    pub trusted_syms: &'a [ArchivedU16],
    pub adjacents: &'a [ArchivedU16],
    pub far: &'a [ArchivedFarLink],
    pub ghosts: &'a [ArchivedAddress],
    pub packed: &'a [u8],
}

/// The members of a range of items.
#[inline]
fn spans<T>(items: &[T], range: Range<usize>, end: impl Fn(&T) -> ArchivedU16) -> Range<usize> {
    let start = |index: usize| index.checked_sub(1).map_or(0, |before| end(&items[before]).to_native().into());
    start(range.start)..start(range.end)
}

#[inline]
fn span<T>(items: &[T], index: usize, end: impl Fn(&T) -> ArchivedU16) -> Range<usize> {
    spans(items, index..index + 1, end)
}

#[inline]
fn owner<T>(items: &[T], member: usize, end: impl Fn(&T) -> ArchivedU16) -> usize {
    items.partition_point(|item| usize::from(end(item).to_native()) <= member)
}

impl<'a> Columns<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self, Flaw> {
        let page = access::<ArchivedRecords>(bytes)?;
        Ok(Self {
            seam: &page.seam,
            frames: &page.frames,
            patches: &page.patches,
            shells: &page.shells,
            face_ends: &page.face_ends,
            ring_ends: &page.ring_ends,
            unclosed_rings: &page.unclosed_rings,
            origins: &page.origins,
            syms: &page.syms,
            trusted_syms: &page.syms,
            adjacents: &page.adjacents,
            far: &page.far,
            ghosts: &page.ghosts,
            packed: &page.packed,
        })
    }

    /// The slots below this hold packed records. Ghost vertices are not counted.
    #[inline]
    pub fn count(&self, kind: Kind) -> usize {
        match kind {
            Kind::Shell => self.shells.len(),
            Kind::Face => self.face_ends.len(),
            Kind::HalfEdge => self.origins.len(),
            Kind::Vertex => self.own_vertices(),
        }
    }

    /// Whether it holds a piece of a geometry that has several pages.
    pub fn is_piece(&self) -> bool {
        self.seam.before.max(self.seam.after) != Cut::Nothing
    }

    pub fn shells_of(&self, patch: usize) -> Range<usize> {
        span(self.patches, patch, |patch| patch.shell_end)
    }

    pub fn vertices_of(&self, patch: usize) -> Range<usize> {
        span(self.patches, patch, |patch| patch.vertex_end)
    }

    pub fn faces_of(&self, shell: usize) -> Range<usize> {
        span(self.shells, shell, |shell| shell.face_end)
    }

    pub fn rings_of(&self, face: usize) -> Range<usize> {
        span(self.face_ends, face, |end| *end)
    }

    pub fn half_edges_of(&self, ring: usize) -> Range<usize> {
        span(self.ring_ends, ring, |end| *end)
    }

    pub fn faces_of_patch(&self, patch: usize) -> Range<usize> {
        spans(self.shells, self.shells_of(patch), |shell| shell.face_end)
    }

    pub fn half_edges_of_patch(&self, patch: usize) -> Range<usize> {
        spans(self.ring_ends, spans(self.face_ends, self.faces_of_patch(patch), |end| *end), |end| *end)
    }

    pub fn ring_of(&self, half_edge: usize) -> usize {
        owner(self.ring_ends, half_edge, |end| *end)
    }

    pub fn face_of(&self, ring: usize) -> usize {
        owner(self.face_ends, ring, |end| *end)
    }

    pub fn shell_of(&self, face: usize) -> usize {
        owner(self.shells, face, |shell| shell.face_end)
    }

    pub fn patch_of(&self, shell: usize) -> usize {
        owner(self.patches, shell, |patch| patch.shell_end)
    }

    pub fn patch_of_vertex(&self, vertex: usize) -> usize {
        owner(self.patches, vertex, |patch| patch.vertex_end)
    }

    /// The vertices before this slot are the page's own; the rest are ghost vertices.
    pub fn own_vertices(&self) -> usize {
        self.patches.last().map_or(0, |patch| usize::from(patch.vertex_end.to_native())) - self.ghosts.len()
    }

    pub fn frame(&self, patch: usize) -> Frame {
        let patch = &self.patches[patch];
        let stored = &self.frames[usize::from(patch.frame.to_native())];
        let step = stored.step.map(i128::from);
        let shift = |axis: usize| step[axis].wrapping_mul(patch.corner[axis].to_native().into());
        let origin = std::array::from_fn(|axis| stored.origin[axis].to_native().wrapping_add(shift(axis)));
        Frame { exponent: stored.exponent.into(), origin, step }
    }

    /// The offsets of some of a patch's vertices.
    #[inline]
    pub fn points(&self, patch: usize, vertices: Range<usize>) -> impl Iterator<Item = Offsets> + use<'a> {
        let (first, patch) = (self.vertices_of(patch).start, &self.patches[patch]);
        patch
            .widths
            .unpack(&self.packed[patch.packed_at.to_native().into()..], vertices.start - first..vertices.end - first)
    }

    /// The tags of some of a patch's faces.
    pub fn tags(&self, patch: usize, faces: Range<usize>) -> impl Iterator<Item = FaceTags> + use<'a> {
        let (record, all) = (&self.patches[patch], self.faces_of_patch(patch));
        let labels = &self.packed
            [usize::from(record.packed_at.to_native()) + record.widths.bytes_for(self.vertices_of(patch).len())..];
        let ranks = &labels[all.len() * usize::from(record.label_width)..];
        (faces.start - all.start..faces.end - all.start).map(move |face| FaceTags {
            label: unpack_tag(labels, record.label_width, face),
            rank: (record.rank_width > 0).then(|| unpack_tag(ranks, record.rank_width, face)),
        })
    }

    /// In a decomposition, the labels of a half-edge's edge and of its vertex.
    pub fn marks(&self, patch: usize, half_edge: usize) -> [u32; 2] {
        let (record, index) = (&self.patches[patch], half_edge - self.half_edges_of_patch(patch).start);
        [0, 1].map(|which| unpack_tag(&self.packed[self.marks_at(patch)..], record.mark_width, 2 * index + which))
    }

    pub(super) fn marks_at(&self, patch: usize) -> usize {
        let record = &self.patches[patch];
        let tags =
            self.faces_of_patch(patch).len() * (usize::from(record.label_width) + usize::from(record.rank_width));
        usize::from(record.packed_at.to_native()) + record.widths.bytes_for(self.vertices_of(patch).len()) + tags
    }

    /// How a link joins, and where it leads.
    #[inline]
    pub fn follow(&self, link: ArchivedU16) -> (EdgeJoin, Option<Address>) {
        match link.to_native() {
            UNLINKED => (EdgeJoin::Open, None),
            slot @ ..FAR => (EdgeJoin::Taped, Some(Address { distance: 0, slot })),
            far => {
                let link = &self.far[usize::from(far - FAR)];
                (link.join.get(), Some(link.to.get()))
            }
        }
    }
}

/// What a page holds of a face besides its rings.
pub(crate) struct FaceTags {
    /// The index of its semantic surface.
    pub label: u32,
    /// Its place among the geometry's faces in its file, if they were reordered.
    pub rank: Option<u32>,
}

impl StoredFrame {
    pub fn of(Frame { exponent, origin, step }: Frame) -> Self {
        Self { exponent, origin, step }
    }
}

impl Patch {
    /// The only patch of a page, without records and without an owner.
    pub fn empty(kind: GeometryKind) -> Self {
        Self {
            feature: 0,
            geometry: 0,
            kind,
            is_template: false,
            shell_end: 0,
            vertex_end: 0,
            frame: 0,
            corner: [0; 3],
            widths: Widths::of(std::iter::empty()),
            label_width: 0,
            rank_width: 0,
            mark_width: 0,
            packed_at: 0,
        }
    }
}

impl ArchivedAddress {
    pub fn get(&self) -> Address {
        Address { distance: self.distance.into(), slot: self.slot.into() }
    }
}
