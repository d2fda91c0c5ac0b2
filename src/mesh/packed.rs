//! The cursor over a geometry that is as it was packed, on one pinned page at a time.

use std::ops::Range;

use super::FaceLoops;
use crate::error::{Error, Result};
use crate::model::{Frame, MOST_CORNERS, Offsets, ShellRole};
use crate::storage::topology_page::{Address, Cut, FAR};
use crate::topology::Geometry;
use crate::topology::build::Link;
use crate::topology::pinned::PinnedPatch;

/// The numbers, within the geometry, of a patch's first half-edge and first vertex.
#[derive(Clone, Copy, Default)]
struct Base {
    half_edge: u32,
    vertex: u32,
}

/// See [`FaceCursor`](super::FaceCursor).
#[derive(Clone)]
pub(crate) struct PackedCursor<'a> {
    patch: PinnedPatch<'a>,
    /// Which of the geometry's pages is pinned.
    position: usize,
    /// One for each page, and the totals.
    bases: std::rc::Rc<[Base]>,
    /// The slots of the patch's first half-edge and first vertex.
    first_slots: Base,
    shells: Range<usize>,
    faces: Range<usize>,
}

impl<'a> PackedCursor<'a> {
    pub fn new(geometry: &Geometry<'a>) -> Result<Self> {
        let mut bases = vec![Base::default()];
        let mut total = Base::default();
        let mut first = None;
        for patch in geometry.patches() {
            let patch = patch?;
            let columns = patch.pin.columns();
            total.half_edge += columns.half_edges_of_patch(patch.index).len() as u32;
            total.vertex += (columns.vertices_of(patch.index).len() - columns.ghosts.len()) as u32;
            if total.half_edge.max(total.vertex) as usize > MOST_CORNERS {
                return Err(broken(&patch));
            }
            bases.push(total);
            first.get_or_insert(patch);
        }
        let patch = first.ok_or_else(|| geometry.feature().layer.pages.damaged("a geometry has no page"))?;
        let columns = patch.pin.columns();
        let first_slots = Base {
            half_edge: columns.half_edges_of_patch(patch.index).start as u32,
            vertex: columns.vertices_of(patch.index).start as u32,
        };
        Ok(Self {
            shells: columns.shells_of(patch.index),
            faces: 0..0,
            position: 0,
            bases: bases.into(),
            first_slots,
            patch,
        })
    }

    pub fn frame(&self) -> Frame {
        self.patch.pin.columns().frame(self.patch.index)
    }

    pub fn may_have_several_shells(&self) -> bool {
        let mut has_several = self.shells.len() > 1;
        let note = |PinnedPatch { pin, index }: &PinnedPatch| {
            has_several |= pin.columns().shells_of(*index).len() > 1 || pin.columns().seam.before == Cut::Geometry;
        };
        self.each_patch(note).is_err() || has_several
    }

    pub fn bits(&self) -> [u8; 3] {
        self.patch.pin.columns().patches[self.patch.index].widths.along_axes()
    }

    pub fn points(&self, mut visit: impl FnMut(Offsets)) -> Result<()> {
        self.each_patch(|PinnedPatch { pin, index }| {
            let (columns, slots) = (pin.columns(), pin.columns().vertices_of(*index));
            columns.points(*index, slots.start..slots.end - columns.ghosts.len()).for_each(&mut visit);
        })
    }

    pub fn labels(&self, mut visit: impl FnMut(u32)) -> Result<()> {
        self.each_patch(|PinnedPatch { pin, index }| {
            let faces = pin.starting_here(pin.columns().faces_of_patch(*index), Cut::Face);
            pin.columns().tags(*index, faces).for_each(|tags| visit(tags.label));
        })
    }

    fn each_patch(&self, mut visit: impl FnMut(&PinnedPatch)) -> Result<()> {
        visit(&self.patch);
        if self.bases.len() > 2 {
            let mut walk = self.clone();
            (2..self.bases.len()).try_for_each(|_| walk.turn_page().map(|()| visit(&walk.patch)))?;
        }
        Ok(())
    }

    pub fn next_shell(&mut self) -> Result<Option<ShellRole>> {
        if self.shells.is_empty() && self.cut_after() != Cut::Nothing {
            self.turn_page()?;
        }
        Ok(self.shells.next().map(|shell| {
            self.faces = self.patch.pin.columns().faces_of(shell);
            self.patch.pin.columns().shells[shell].role
        }))
    }

    pub fn next_face(&mut self, face: &mut FaceLoops) -> Result<bool> {
        if self.is_at_page_end() && self.cut_after() >= Cut::Shell {
            self.turn_page()?;
            self.next_shell()?;
        }
        let Some(slot) = self.faces.next() else { return Ok(false) };
        face.clear();
        let (columns, patch) = (self.patch.pin.columns(), self.patch.index);
        face.key = self.patch.pin.place(slot).key();
        let record = &columns.patches[patch];
        if (record.rank_width > 0 || face.wants_label && record.label_width > 0)
            && let Some(tags) = columns.tags(patch, slot..slot + 1).next()
        {
            face.label = tags.label;
            face.rank = tags.rank;
        }
        self.read_piece(slot, face)?;
        while self.is_at_page_end() && self.cut_after() >= Cut::Face {
            if self.cut_after() == Cut::Ring {
                face.ring_ends.pop();
                face.unclosed_rings.pop_if(|ring| *ring as usize == face.ring_ends.len());
            }
            self.turn_page()?;
            self.next_shell()?;
            let slot = self.faces.next().ok_or_else(|| broken(&self.patch))?;
            self.read_piece(slot, face)?;
        }
        Ok(true)
    }

    pub fn damage(&self) -> Error {
        broken(&self.patch)
    }

    fn cut_after(&self) -> Cut {
        self.patch.pin.columns().seam.after
    }

    fn is_at_page_end(&self) -> bool {
        self.faces.is_empty() && self.shells.is_empty()
    }

    fn turn_page(&mut self) -> Result<()> {
        self.position += 1;
        if self.position + 1 >= self.bases.len() {
            return Err(broken(&self.patch));
        }
        self.patch.pin = self.patch.pin.continuation()?;
        self.shells = self.patch.pin.columns().shells_of(0);
        Ok(())
    }

    fn read_piece(&self, slot: usize, face: &mut FaceLoops) -> Result<()> {
        let columns = self.patch.pin.columns();
        let base = self.bases[self.position];
        let first = self.first_slots;
        let first_ghost = columns.own_vertices();
        for ring in columns.rings_of(slot) {
            for half_edge in columns.half_edges_of(ring) {
                let origin = columns.origins[half_edge].to_native();
                face.vertices.push(match usize::from(origin).checked_sub(first_ghost) {
                    None => base.vertex + u32::from(origin) - first.vertex,
                    Some(ghost) => self.number(columns.ghosts[ghost].get(), |base| base.vertex)?,
                });
                let link = columns.syms[half_edge];
                face.links.push(match columns.follow(link) {
                    (join, Some(near)) if link < FAR => {
                        Link::new(join, base.half_edge + u32::from(near.slot) - first.half_edge)
                    }
                    (join, Some(far)) => Link::new(join, self.number(far, |base| base.half_edge)?),
                    (_, None) => Link::OPEN,
                });
            }
            if columns.unclosed_rings.binary_search(&(ring as u16).into()).is_ok() {
                face.unclosed_rings.push(face.ring_ends.len() as u32);
            }
            face.ring_ends.push(face.vertices.len() as u32);
        }
        Ok(())
    }

    /// The number of the half-edge or the vertex at an address.
    fn number(&self, address: Address, of: fn(&Base) -> u32) -> Result<u32> {
        let number = || {
            let position = self.position.checked_add_signed(address.distance as isize)?;
            let number = of(self.bases.get(position)?) + u32::from(address.slot).checked_sub(of(&self.first_slots))?;
            (number < of(self.bases.get(position + 1)?)).then_some(number)
        };
        number().ok_or_else(|| broken(&self.patch))
    }
}

fn broken(patch: &PinnedPatch) -> Error {
    patch.pin.layer.pages.damaged(format!("a geometry on page {} does not hang together", patch.pin.page.number.0))
}
