//! Making equal points one vertex.
//!
//! 1. Find for each point the first that equals it: by a hash table, or by sorting if the points have spilled to disk.
//! 2. Move the first ones to the front, in their order. So both ways give the same numbers.
//! 3. Renumber the corners.

use crate::model::{Offsets, Shape};
use crate::spill::{Column, HashSlots, Sorter, mix};

/// Keeps the first of equal points, and renumbers the corners. `numbers` is scratch.
pub(crate) fn weld(shape: &mut Shape, slots: &mut HashSlots, numbers: &mut Column<u32>) {
    let count = shape.points.len();
    if shape.points.has_overflowed() {
        // A hash table would go to the disk for every point.
        let mut repeats = repeats(&shape.points).peekable();
        number_points(&mut shape.points, numbers, |_, numbers, new| {
            let repeat = repeats.next_if(|[index, _]| *index as usize == numbers.len());
            repeat.map_or(new, |[_, first]| numbers.get(first as usize))
        });
    } else {
        slots.reset(count);
        number_points(&mut shape.points, numbers, |points, numbers, new| {
            let point = points.get(numbers.len());
            let hash = hash(point);
            slots.find_or_insert(hash as usize, hash, new, |other| points.get(other as usize) == point)
        });
    }
    if shape.points.len() != count {
        for corner in 0..shape.corners.len() {
            shape.corners.set(corner, numbers.get(shape.corners.get(corner) as usize));
        }
    }
}

/// `number_next` gets the numbers so far and the first unused one. The points that take that are kept.
fn number_points(
    points: &mut Column<Offsets>,
    numbers: &mut Column<u32>,
    mut number_next: impl FnMut(&Column<Offsets>, &Column<u32>, u32) -> u32,
) {
    numbers.clear();
    let mut kept = 0;
    for index in 0..points.len() {
        let number = number_next(points, numbers, kept);
        debug_assert!(number <= kept, "a point is new, or repeats an earlier one");
        if number == kept {
            points.set(kept as usize, points.get(index));
            kept += 1;
        }
        numbers.push(number);
    }
    points.truncate(kept as usize);
}

/// In their order, the points that equal an earlier one, each with the first such.
fn repeats(points: &Column<Offsets>) -> impl Iterator<Item = [u32; 2]> + use<> {
    let memory = points.memory();
    let (mut sorted, mut repeats) = (Sorter::<[i128; 4]>::new(memory.times(2)), Sorter::new(memory));
    (0..).zip(points.iter()).for_each(|(index, [x, y, z])| sorted.push([x, y, z, index]));
    let mut latest = None;
    for [point @ .., index] in sorted.into_sorted() {
        match latest {
            Some((same, first)) if same == point => repeats.push([index as u32, first]),
            _ => latest = Some((point, index as u32)),
        }
    }
    repeats.into_sorted()
}

fn hash(point: Offsets) -> u64 {
    point.iter().fold(0, |hash, &value| mix(hash ^ value as u64 ^ (value >> 64) as u64))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spill::MemoryBudget;

    #[test]
    fn keeps_the_first_of_equal_points_under_any_budget() {
        let mut random = fastrand::Rng::with_seed(2);
        let points = Vec::from_iter((0..2000).map(|_| [(); 3].map(|()| random.i128(0..9) << 70)));
        let mut firsts = Vec::new();
        for point in &points {
            firsts.extend((!firsts.contains(point)).then_some(*point));
        }
        for memory in [MemoryBudget(1000), MemoryBudget::UNLIMITED] {
            let mut shape = Shape::new(memory);
            shape.points.extend_from_slice(&points);
            shape.corners.extend(0..points.len() as u32);
            weld(&mut shape, &mut HashSlots::new(memory), &mut Column::new(memory));
            assert_eq!(Vec::from_iter(shape.points.iter()), firsts);
            assert_eq!(Vec::from_iter(shape.corners.iter().map(|corner| firsts[corner as usize])), points);
        }
    }
}
