//! Topology pages without the content of their deleted geometries.
//!
//! An id is a slot, so the records that are left cannot move up. Instead the deleted ones are overwritten with constants,
//! and the page is compressed. redb rounds a large value up to a power of two, so it is stored in two parts.

use super::archive::{Archivable, Flaw, compressed, decompressed};
use super::keys::{PAGE_OVERHEAD, PageKind, page_key};
use super::snapshot::PageBytes;
use super::topology_page::{Address, Records, UNLINKED};
use super::{LayerId, TopologyPage, Writer};
use crate::error::Result;

/// The last byte of a thinned page. That of any other is 0, the top of the length of a list.
const WHOLE: u8 = 0xfe;
const WITH_REMAINDER: u8 = 0xff;
const SMALLEST_NODE: usize = 4096;

/// `None` for a page that is not thinned.
pub(super) fn has_remainder(payload: &[u8]) -> Option<bool> {
    payload.last().filter(|mark| **mark >= WHOLE).map(|mark| *mark == WITH_REMAINDER)
}

pub(super) fn restore(first: &[u8], remainder: &[u8]) -> Result<PageBytes, Flaw> {
    decompressed(&[&first[..first.len() - 1], remainder].concat()).map(Vec::into_boxed_slice)
}

/// Makes a patch one ring of one face, with all its points at the origin. Its ranges stay as long as they are.
fn blank(page: &TopologyPage, patch: usize, records: &mut Records) {
    let columns = page.columns();
    let (faces, half_edges) = (columns.faces_of_patch(patch), columns.half_edges_of_patch(patch));
    let rings =
        faces.clone().next().map_or(0..0, |first| columns.rings_of(first).start..columns.rings_of(faces.end - 1).end);
    for shell in &mut records.shells[columns.shells_of(patch)] {
        shell.face_end = faces.end as u16;
        shell.cell = Address::default();
    }
    records.face_ends[faces].fill(rings.end as u16);
    records.ring_ends[rings].fill(half_edges.end as u16);
    records.origins[half_edges.clone()].fill(columns.vertices_of(patch).start as u16);
    for links in [&mut records.syms, &mut records.adjacents] {
        links.get_mut(half_edges.clone()).unwrap_or_default().fill(UNLINKED);
    }
    let record = &mut records.patches[patch];
    records.packed[record.packed_at.into()..columns.marks_at(patch)].fill(0);
    record.feature = 0;
    record.corner = [0; 3];
}

impl Writer {
    /// Writes a page anew if any of its geometries is deleted, and returns whether it is thinned now.
    pub fn thin(&mut self, layer: LayerId, page: &TopologyPage) -> Result<bool> {
        let remainder_key = page_key(layer, PageKind::Remainder, page.number.0);
        let mut deleted = (0..page.columns().patches.len()).filter(|patch| !page.has_patch(*patch)).peekable();
        let Some((mut records, _)) = deleted.peek().and_then(|_| page.unpacked()) else {
            return self.remove_pages(remainder_key..remainder_key + 1).map(|()| false);
        };
        let (mut before, mut archive) = (Vec::new(), Vec::new());
        records.archive_into(&mut before);
        deleted.for_each(|patch| blank(page, patch, &mut records));
        records.archive_into(&mut archive);
        if archive == before {
            return Ok(true);
        }

        self.remove_pages(remainder_key..remainder_key + 1)?;
        let mut first = compressed(&archive);
        let node = (1 << (first.len() + PAGE_OVERHEAD).ilog2()).max(SMALLEST_NODE);
        let remainder = first.split_off(first.len().min(node - PAGE_OVERHEAD));
        first.push(if remainder.is_empty() { WHOLE } else { WITH_REMAINDER });
        self.put_with::<TopologyPage>(layer, page.number.0, |bytes| *bytes = first)?;
        if !remainder.is_empty() {
            self.submit(move |shared, changes| changes.write(shared, remainder_key, |bytes| *bytes = remainder))?;
        }
        Ok(true)
    }
}
