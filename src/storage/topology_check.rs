//! What must hold within a topology page before anything indexes into it.

use rkyv::primitive::ArchivedU16;

use super::archive::Flaw;
use super::topology_page::{Columns, Cut, FAR, UNLINKED};

fn require(holds: bool, flaw: Flaw) -> Result<(), Flaw> {
    if holds { Ok(()) } else { Err(flaw) }
}

/// Whether `ends` rise to `total`.
fn partitions(mut ends: impl Iterator<Item = ArchivedU16>, total: usize) -> bool {
    let last = ends.try_fold(0, |before, end| Some(end.to_native()).filter(|end| *end >= before));
    last.map(usize::from) == Some(total) && total < FAR.into()
}

pub(super) fn check(page: &Columns) -> Result<(), Flaw> {
    let (half_edges, faces) = (page.origins.len(), page.face_ends.len());
    let vertices = page.patches.last().map_or(0, |patch| usize::from(patch.vertex_end.to_native()));
    require(
        partitions(page.patches.iter().map(|patch| patch.shell_end), page.shells.len())
            && partitions(page.patches.iter().map(|patch| patch.vertex_end), vertices)
            && partitions(page.shells.iter().map(|shell| shell.face_end), faces)
            && partitions(page.face_ends.iter().copied(), page.ring_ends.len())
            && partitions(page.ring_ends.iter().copied(), half_edges),
        "its ranges do not add up",
    )?;
    require(
        page.syms.len() == half_edges
            && [0, half_edges].contains(&page.adjacents.len())
            && page.ghosts.len() <= vertices,
        "its columns differ in length",
    )?;
    let deepest = page.seam.before.max(page.seam.after);
    let needed = [(Cut::Shell, page.shells.len()), (Cut::Face, faces), (Cut::Ring, half_edges)];
    require(
        needed.iter().all(|&(cut, count)| deepest < cut || count > 0)
            && (page.patches.len() == 1 || deepest == Cut::Nothing && page.ghosts.is_empty()),
        "it continues what it does not have",
    )?;
    (0..page.patches.len()).try_for_each(|patch| check_patch(page, patch))
}

fn check_patch(page: &Columns, index: usize) -> Result<(), Flaw> {
    let patch = &page.patches[index];
    let vertices = page.vertices_of(index);
    let slots = page.half_edges_of_patch(index);
    let packed_end = page.marks_at(index) + slots.len() * 2 * usize::from(patch.mark_width);
    let frame = page.frames.get(usize::from(patch.frame.to_native()));
    require(
        patch.widths.is_valid()
            && patch.label_width.max(patch.rank_width).max(patch.mark_width) <= 4
            && packed_end <= page.packed.len()
            && frame.is_some_and(|frame| frame.step.iter().all(|step| *step > 0)),
        "its coordinates are out of range",
    )?;
    // Folds without an early exit, which the compiler turns into vector instructions.
    let within =
        |value: u16, range: &std::ops::Range<usize>| value.wrapping_sub(range.start as u16) < range.len() as u16;
    let far = FAR.into()..usize::from(FAR) + page.far.len().min(FAR.into());
    let links_hold = |links: &[ArchivedU16]| {
        let holds = |link: u16| within(link, &slots) | within(link, &far) | (link == UNLINKED);
        links.get(slots.clone()).unwrap_or_default().iter().fold(true, |all, link| all & holds(link.to_native()))
    };
    let origins_hold =
        page.origins[slots.clone()].iter().fold(true, |all, origin| all & within(origin.to_native(), &vertices));
    require(origins_hold && links_hold(page.syms) && links_hold(page.adjacents), "a link is out of range")
}
