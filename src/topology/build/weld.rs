//! Making equal points one vertex.

use crate::model::{Offsets, Shape};
use crate::scratch::{Column, HashSlots, mix};

/// Keeps the first of equal points, and renumbers the corners. `numbers` is scratch.
pub(in crate::topology) fn weld(shape: &mut Shape, slots: &mut HashSlots, numbers: &mut Column<u32>) {
    let count = shape.points.len();
    slots.reset(count);
    numbers.clear();
    let mut kept = 0;
    for index in 0..count {
        let point = shape.points.get(index);
        let hash = hash(point);
        let number = slots.find_or_insert(hash as usize, hash, kept, |other| shape.points.get(other as usize) == point);
        if number == kept {
            shape.points.set(kept as usize, point);
            kept += 1;
        }
        numbers.push(number);
    }
    if kept as usize != count {
        shape.points.truncate(kept as usize);
        for corner in 0..shape.corners.len() {
            shape.corners.set(corner, numbers.get(shape.corners.get(corner) as usize));
        }
    }
}

fn hash(point: Offsets) -> u64 {
    point.iter().fold(0, |hash, &value| mix(hash ^ value as u64 ^ (value >> 64) as u64))
}
