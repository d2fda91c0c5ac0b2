//! The faces of an edited geometry, in the order and with the numbers that an import would give them.

use std::collections::HashMap;

use num_integer::Integer;

use super::{Face, Geometry, Vertex};
use crate::error::Result;
use crate::exact::power_of_ten;
use crate::model::{Frame, Offsets, Point, Shape, ShellRole};
use crate::spill::{Column, MemoryBudget, Sorter};
use crate::storage::amendments::{ADDED, FaceAt, Kind, Place, VertexAt};
use crate::storage::topology_page::Cut;

const UNSEEN: u32 = u32::MAX;

fn key(place: Place) -> u64 {
    u64::from(place.page) << 16 | u64::from(place.slot)
}

fn face_of(key: u64) -> FaceAt {
    FaceAt(Place { page: (key >> 16) as u32, slot: key as u16 })
}

/// The shells with their roles, and the faces by shell and rank.
type Order = (Column<[u64; 2]>, Sorter<[u64; 3]>);

/// The faces keep their order, and added ones follow the others of their shell.
fn order(geometry: &Geometry, memory: MemoryBudget) -> Result<Order> {
    let (mut shells, mut faces, mut latest_shell) = (Column::new(memory), Sorter::new(memory), 0);
    for patch in geometry.patches() {
        let patch = patch?;
        let (pin, columns) = (&patch.pin, patch.pin.columns());
        for shell in columns.shells_of(patch.index) {
            if patch.packed(Kind::Shell).contains(&shell) {
                latest_shell = key(pin.place(shell));
                shells.push([latest_shell, columns.shells[shell].role as u64]);
            }
            let own = pin.starting_here(columns.faces_of(shell), Cut::Face);
            for (slot, (_, rank)) in own.clone().zip(columns.tags(patch.index, own)) {
                if pin.page.has(Kind::Face, slot) {
                    faces.push([latest_shell, rank.unwrap_or_default().into(), key(pin.place(slot))]);
                }
            }
        }
        for slot in patch.added(Kind::Face) {
            let shell = pin.page.amended::<FaceAt>(slot).map_or(0, |record| key(record.shell));
            faces.push([shell, u64::MAX, key(pin.place(slot))]);
        }
    }
    Ok((shells, faces))
}

impl Geometry<'_> {
    /// In the order of a [`Walk`](super::Walk).
    pub(crate) fn faces_in_walk_order(&self) -> Result<Vec<FaceAt>> {
        if !self.head().is_edited {
            return self.faces().map(|face| Ok(face?.place())).collect();
        }
        Ok(order(self, MemoryBudget::UNLIMITED)?.1.into_sorted().map(|[.., key]| face_of(key)).collect())
    }
}

/// Fills an empty shape.
pub(super) fn rebuild(geometry: &Geometry, shape: &mut Shape) -> Result<()> {
    let (layer, memory) = (geometry.feature.layer, shape.corners.memory());
    let (shells, faces) = order(geometry, memory)?;
    // For each page, where the numbers of its packed and of its added vertices start.
    let (mut starts, mut numbers) = (HashMap::new(), Column::new(memory));
    let mut frame = None;
    for patch in geometry.patches() {
        let patch = patch?;
        let (pin, columns) = (&patch.pin, patch.pin.columns());
        let frame = frame.get_or_insert_with(|| columns.frame(patch.index));
        for record in patch.slots(Kind::Vertex).filter_map(|slot| pin.page.amended::<VertexAt>(slot)) {
            *frame = refined(*frame, record.point()).ok_or_else(|| layer.pages.damaged("a point is out of range"))?;
        }
        let (packed, added) = (patch.packed(Kind::Vertex), pin.page.added_slots(Kind::Vertex));
        let first = numbers.len();
        starts.insert(
            pin.page.number.0,
            [first.wrapping_sub(packed.start), (first + packed.len()).wrapping_sub(added.start)],
        );
        numbers.extend(std::iter::repeat_n(UNSEEN, packed.len() + added.len()));
    }
    shape.frame = frame.unwrap_or_default();

    let damage = || layer.pages.damaged(format!("a geometry of {:?} does not hang together", geometry.feature.id()));
    let mut number_of = |vertex: Vertex, shape: &mut Shape| {
        let Place { page, slot } = vertex.place().0;
        let index = starts.get(&page)?[usize::from(slot >= ADDED)].wrapping_add(slot.into());
        if (index < numbers.len()).then(|| numbers.get(index))? == UNSEEN {
            numbers.set(index, shape.points.len() as u32);
            shape.points.push(offsets(shape.frame, vertex.point())?);
        }
        Some(numbers.get(index))
    };
    let mut faces = faces.into_sorted().peekable();
    for [shell, role] in shells.iter() {
        while let Some([.., at]) = faces.next_if(|face| face[0] == shell) {
            let face = Face::at(layer, face_of(at))?;
            for ring in face.all_rings() {
                let (first, is_closed) = ring?;
                for edge in first.into_iter().flat_map(|first| first.ring()) {
                    let number = number_of(edge?.vertex()?, shape).ok_or_else(damage)?;
                    shape.corners.push(number);
                }
                shape.unclosed_rings.extend((!is_closed).then_some(shape.ring_ends.len() as u32));
                shape.end_ring();
            }
            shape.labels.push(face.label());
            shape.end_face();
        }
        shape.end_shell(ShellRole::ALL[role as usize]);
    }
    let frame = shape.start_at_zero(shape.frame).filter(|_| faces.next().is_none()).ok_or_else(damage)?;
    shape.frame = frame;
    Ok(())
}

/// The coarsest frame that has the points of another, and one more.
fn refined(frame: Frame, point: Point) -> Option<Frame> {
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
fn offsets(frame: Frame, point: Point) -> Option<Offsets> {
    let along = |axis: usize| {
        Some(point.0[axis].mantissa_at(frame.exponent)?.checked_sub(frame.origin[axis])? / frame.step[axis])
    };
    Some([along(0)?, along(1)?, along(2)?])
}
