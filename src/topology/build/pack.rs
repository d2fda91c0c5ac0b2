//! Filling pages with the records of one geometry after another.
//!
//! This is bin packing by first fit, among the last few pages. A geometry that fits a page becomes a patch of one, and
//! its slots are shifted past those that the page has. Each piece of a larger geometry gets a page to itself.

use std::collections::VecDeque;

use rkyv::primitive::ArchivedU16;

use crate::error::Result;
use crate::storage::amendments::{Amendments, Stamp};
use crate::storage::archive::owned;
use crate::storage::topology_page::{
    Address, ArchivedFarLink, ArchivedPatch, ArchivedShell, ArchivedStoredFrame, Columns, FAR, FarLink, Patch, Records,
    Shell, StoredFrame, UNLINKED,
};
use crate::storage::{FeatureNumber, LayerId, LayerPages, PageNumber, Writer};

/// A geometry goes into the first of these that has room. More would fill pages better, and scatter
/// neighbours further.
const OPEN_PAGES: usize = 4;

/// Adds topology pages to the end of a layer.
pub(super) struct Packer {
    layer: LayerId,
    page_bytes: usize,
    count: u32,
    open: VecDeque<Draft>,
    pub stamp: Option<Stamp>,
}

/// Where the records of a geometry, or of a piece of one, have gone.
#[derive(Clone, Copy)]
pub(super) struct PatchAt {
    pub page: PageNumber,
    pub patch: u16,
}

/// A page that is still being filled.
struct Draft {
    number: PageNumber,
    records: Records,
    amendments: Amendments,
    /// Whether it differs from the page in the file.
    is_changed: bool,
}

impl Draft {
    fn add(&mut self, encoded: &Columns, patch: Patch, stamp: Option<Stamp>) -> PatchAt {
        let index = self.records.patches.len() as u16;
        append(&mut self.records, encoded, patch);
        self.amendments.stamps.extend(stamp.map(|stamp| (index, stamp)));
        self.is_changed = true;
        PatchAt { page: self.number, patch: index }
    }

    fn write(self, writer: &mut Writer, layer: LayerId) -> Result<()> {
        if self.is_changed {
            writer.put_topology(layer, self.number, &self.records, Some(&self.amendments))
        } else {
            Ok(())
        }
    }
}

impl Packer {
    /// The layer's last page is filled up, so that features that come one by one share pages too.
    pub fn new(before: &LayerPages, page_bytes: usize) -> Result<Self> {
        let count = before.record.topology_pages;
        let last = count.checked_sub(1).map(|number| before.topology(PageNumber(number))).transpose()?;
        // One without a shell is an overflow page, or what is left of deleted geometries, whose slots stay unused.
        let open =
            last.filter(|page| !page.columns().shells.is_empty() && !page.columns().is_piece()).and_then(|page| {
                let (records, amendments) = page.unpacked()?;
                Some(Draft { number: page.number, records, amendments, is_changed: false })
            });
        Ok(Self { layer: before.record.id, page_bytes, count, open: open.into_iter().collect(), stamp: None })
    }

    /// Finds a place for a page that an [`Encoder`](super::Encoder) made.
    pub fn place(
        &mut self,
        writer: &mut Writer,
        encoded: &Columns,
        feature: FeatureNumber,
        geometry: u32,
        is_template: bool,
    ) -> Result<PatchAt> {
        let patch = Patch { feature: feature.0, geometry, is_template, ..owned(&encoded.patches[0]) };
        if encoded.is_piece() {
            let mut draft = self.new_draft()?;
            draft.records.seam = owned(encoded.seam);
            draft.records.ghosts = encoded.ghosts.iter().map(owned).collect();
            let place = draft.add(encoded, patch, self.stamp);
            return draft.write(writer, self.layer).map(|()| place);
        }
        let with_space = self.open.iter().position(|draft| bytes_together(&draft.records, encoded) <= self.page_bytes);
        if with_space.is_none() {
            self.write_all_but(writer, OPEN_PAGES - 1)?;
            let draft = self.new_draft()?;
            self.open.push_back(draft);
        }
        let index = with_space.unwrap_or(self.open.len() - 1);
        Ok(self.open[index].add(encoded, patch, self.stamp))
    }

    /// Returns the count of pages.
    pub fn finish(mut self, writer: &mut Writer) -> Result<u32> {
        self.write_all_but(writer, 0)?;
        Ok(self.count)
    }

    fn new_draft(&mut self) -> Result<Draft> {
        let number = PageNumber::take_next(&mut self.count)?;
        Ok(Draft { number, records: Records::default(), amendments: Amendments::default(), is_changed: false })
    }

    fn write_all_but(&mut self, writer: &mut Writer, kept: usize) -> Result<()> {
        let mut oldest = self.open.drain(..self.open.len().saturating_sub(kept));
        oldest.try_for_each(|draft| draft.write(writer, self.layer))
    }
}

fn bytes_together(page: &Records, added: &Columns) -> usize {
    let (faces, half_edges) = (page.face_ends.len() + added.face_ends.len(), page.origins.len() + added.origins.len());
    let has_adjacents = !(page.adjacents.is_empty() && added.adjacents.is_empty());
    Records::EMPTY_BYTES
        + (page.frames.len() + 1) * size_of::<ArchivedStoredFrame>()
        + (page.patches.len() + 1) * size_of::<ArchivedPatch>()
        + (page.shells.len() + added.shells.len()) * size_of::<ArchivedShell>()
        + faces * 2
        + (page.ring_ends.len() + added.ring_ends.len() + page.unclosed_rings.len() + added.unclosed_rings.len()) * 2
        + half_edges * if has_adjacents { 6 } else { 4 }
        + (page.far.len() + added.far.len()) * size_of::<ArchivedFarLink>()
        + page.packed.len()
        + added.packed.len()
}

fn append(page: &mut Records, added: &Columns, patch: Patch) {
    let [shells, faces, rings, half_edges, far] =
        [page.shells.len(), page.face_ends.len(), page.ring_ends.len(), page.origins.len(), page.far.len()]
            .map(|len| len as u16);
    let vertices = page.patches.last().map_or(0, |patch| patch.vertex_end);
    let (frame, corner) = share_frame(&mut page.frames, owned(&added.frames[0]));
    let shell_end = patch.shell_end + shells;
    let vertex_end = patch.vertex_end + vertices;
    let packed_at = page.packed.len() as u16;
    page.patches.push(Patch { shell_end, vertex_end, frame, corner, packed_at, ..patch });

    let moved = |address: Address, by: u16| Address { slot: address.slot + by, ..address };
    let shift = |by: u16| move |slot: &ArchivedU16| slot.to_native() + by;
    let relink = |link: &ArchivedU16| match link.to_native() {
        UNLINKED => UNLINKED,
        slot => slot + if slot < FAR { half_edges } else { far },
    };
    let shell = |shell: Shell| Shell { face_end: shell.face_end + faces, cell: moved(shell.cell, shells), ..shell };
    page.shells.extend(added.shells.iter().map(owned).map(shell));
    page.face_ends.extend(added.face_ends.iter().map(shift(rings)));
    page.ring_ends.extend(added.ring_ends.iter().map(shift(half_edges)));
    page.unclosed_rings.extend(added.unclosed_rings.iter().map(shift(rings)));
    page.origins.extend(added.origins.iter().map(shift(vertices)));
    page.syms.extend(added.syms.iter().map(relink));
    page.far
        .extend(added.far.iter().map(|link| FarLink { to: moved(link.to.get(), half_edges), join: link.join.get() }));
    page.packed.extend_from_slice(added.packed);
    if !(page.adjacents.is_empty() && added.adjacents.is_empty()) {
        page.adjacents.resize(half_edges.into(), UNLINKED);
        page.adjacents.extend(added.adjacents.iter().map(relink));
        page.adjacents.resize(page.origins.len(), UNLINKED);
    }
}

/// The index of a frame that `wanted` is a whole number of steps from, and those steps.
fn share_frame(frames: &mut Vec<StoredFrame>, wanted: StoredFrame) -> (u16, [i32; 3]) {
    let corner = |frame: &StoredFrame| {
        let steps = |axis: usize| {
            let distance = wanted.origin[axis] - frame.origin[axis];
            i32::try_from(distance / frame.step[axis])
                .ok()
                .filter(|steps| i128::from(*steps) * frame.step[axis] == distance)
        };
        (frame.exponent == wanted.exponent && frame.step == wanted.step)
            .then(|| Some([steps(0)?, steps(1)?, steps(2)?]))?
    };
    let shared =
        frames.iter().enumerate().rev().take(8).find_map(|(index, frame)| Some((index as u16, corner(frame)?)));
    shared.unwrap_or_else(|| {
        frames.push(wanted);
        (frames.len() as u16 - 1, [0; 3])
    })
}
