//! Joining the solids of one geometry along the faces that they share.
//!
//! 1. Hash each face by its edges, so that it has the hash of its mirror image.
//! 2. Sort the faces by their hashes.
//! 3. Where exactly two have one hash, compare their rings, and link their half-edges in pairs.

use bytemuck::{Pod, Zeroable};

use crate::model::Shape;
use crate::spill::{Column, mix};

pub(super) const NO_NEIGHBOUR: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct HashedFace {
    /// Of its edges, whatever their order and direction.
    hash: u64,
    number: u64,
    solid: u64,
}

/// A half-edge, and the one after it in its ring.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Step {
    vertices: [u32; 2],
    number: u32,
    next: u32,
}

/// Fills `adjacents` with the half-edge on the other side of each one's face, or leaves it empty.
///
/// Two faces are glued if they are of different solids, have the same rings in opposite directions,
/// and no third face has those rings.
pub(super) fn glue(shape: &Shape, adjacents: &mut Column<u32>) {
    adjacents.clear();
    let mut faces = Column::<HashedFace>::new(adjacents.memory());
    for (solid, shells) in shape.solids().enumerate() {
        for face in shape.shell_ends.start(shells.start)..shape.shell_ends.start(shells.end) {
            let hash = |Step { vertices: [a, b], .. }| mix(u64::from(a.min(b)) << 32 | u64::from(a.max(b)));
            let hash = steps(shape, face).map(hash).fold(0, u64::wrapping_add);
            faces.push(HashedFace { hash, number: face as u64, solid: solid as u64 });
        }
    }
    faces.sort_by_key(|face| *face);
    let hash_at = |index: usize| (index < faces.len()).then(|| faces.get(index).hash);
    for second in 1..faces.len() {
        let (a, b) = (faces.get(second - 1), faces.get(second));
        let has_third = [second.wrapping_sub(2), second + 1].map(hash_at).contains(&Some(a.hash));
        if a.hash == b.hash && a.solid != b.solid && !has_third {
            for (here, there) in mirrored(shape, a.number as usize, b.number as usize).unwrap_or_default() {
                if adjacents.is_empty() {
                    adjacents.reset(shape.corners.len(), NO_NEIGHBOUR);
                }
                adjacents.set(here.number as usize, there.number);
                adjacents.set(there.number as usize, here.number);
            }
        }
    }
}

fn steps(shape: &Shape, face: usize) -> impl Iterator<Item = Step> {
    shape.face_ends.span(face).flat_map(move |ring| {
        let corners = shape.ring_ends.span(ring);
        corners.clone().map(move |corner| {
            let next = if corner + 1 == corners.end { corners.start } else { corner + 1 };
            Step { vertices: [corner, next].map(|at| shape.corners.get(at)), number: corner as u32, next: next as u32 }
        })
    })
}

/// The half-edges of two faces in pairs, if each ring of one is a ring of the other, reversed.
fn mirrored(shape: &Shape, a: usize, b: usize) -> Option<Vec<(Step, Step)>> {
    let reversed = |step: Step| Step { vertices: [step.vertices[1], step.vertices[0]], ..step };
    let (mut here, mut there): (Vec<_>, Vec<_>) = (steps(shape, a).collect(), steps(shape, b).map(reversed).collect());
    here.sort_unstable();
    there.sort_unstable();
    if !here.iter().map(|step| step.vertices).eq(there.iter().map(|step| step.vertices)) {
        return None;
    }
    let mut pairs: Vec<_> = here.into_iter().zip(there).collect();
    pairs.sort_unstable_by_key(|(here, _)| here.number);
    let first = pairs.first()?.0.number;
    pairs.iter().all(|(here, there)| pairs[(here.next - first) as usize].1.next == there.number).then_some(pairs)
}
