//! Making points that are closer than the tolerance one vertex.
//!
//! The points that are kept lie in a hashed grid, so each point is compared only with those in the cells within its reach.

use ethnum::I256;

use super::tolerances::GridTolerances;
use crate::exact::{Coordinate, Point3};
use crate::spill::{Column, HashSlots, MemoryBudget, mix};

const NONE: u32 = u32::MAX;
/// A cell is at least 2^this times the tolerance wide, so that most points are near no other cell.
const CELL_MARGIN_BITS: u32 = 3;

/// Points are taken in the order of their coordinates, and each goes to the first kept point within
/// reach. So no point moves by as much as the tolerance, and the order of faces plays no part.
pub(super) struct Snapper {
    /// The vertices of one shell. The caller fills them.
    pub vertices: Column<u32>,
    /// The first kept point of each cell, as its place among the sorted vertices.
    cells: HashSlots,
    next_in_cell: Column<u32>,
}

impl Snapper {
    pub fn new(memory: MemoryBudget) -> Self {
        Self { vertices: Column::new(memory), cells: HashSlots::new(memory), next_in_cell: Column::new(memory) }
    }

    /// Calls `merge` with each vertex that goes, and the one that it becomes.
    pub fn snap<C: Coordinate>(
        &mut self,
        points: &Column<Point3<C>>,
        tolerances: &GridTolerances,
        mut merge: impl FnMut(u32, u32),
    ) {
        let Self { vertices, cells, next_in_cell } = self;
        vertices.sort_by_key(|&vertex| points.get(vertex as usize));
        cells.reset(vertices.len());
        next_in_cell.reset(vertices.len(), NONE);
        let reach = tolerances.snap_reach;
        let shift = (i128::BITS - reach.leading_zeros() + CELL_MARGIN_BITS).min(i128::BITS - 1);
        // Round numbers are common, so cells are centred on them.
        let cell_of = |point: [i128; 3], by: i128| {
            point.map(|value| value.saturating_add(by).saturating_add(1 << (shift - 1)) >> shift)
        };
        let point_at = |place: u32| points.get(vertices.get(place as usize) as usize).map(Into::into);
        let hash =
            |cell: [i128; 3]| cell.iter().fold(0, |hash, &index| mix(hash ^ index as u64 ^ (index >> 64) as u64));
        for place in 0..vertices.len() as u32 {
            let point = point_at(place);
            let mut target = NONE;
            let (low, high) = (cell_of(point, -reach), cell_of(point, reach));
            for cell in (low[0]..=high[0])
                .flat_map(|x| (low[1]..=high[1]).flat_map(move |y| (low[2]..=high[2]).map(move |z| [x, y, z])))
            {
                let mut kept = cells
                    .find(hash(cell) as usize, hash(cell), |other| cell_of(point_at(other), 0) == cell)
                    .unwrap_or(NONE);
                while kept != NONE {
                    if squared_distance(point, point_at(kept)) < tolerances.snap_squared {
                        target = target.min(kept);
                    }
                    kept = next_in_cell.get(kept as usize);
                }
            }
            if target != NONE {
                debug_assert!(target < place, "a point goes to an earlier one");
                merge(vertices.get(place as usize), vertices.get(target as usize));
                continue;
            }
            let cell = cell_of(point, 0);
            let first = cells
                .find_or_insert(hash(cell) as usize, hash(cell), place, |other| cell_of(point_at(other), 0) == cell);
            if first != place {
                next_in_cell.set(place as usize, next_in_cell.get(first as usize));
                next_in_cell.set(first as usize, place);
            }
        }
    }
}

fn squared_distance(a: [i128; 3], b: [i128; 3]) -> I256 {
    (0..3).map(|axis| I256::from(a[axis] - b[axis])).map(|step| step.wrapping_mul(step)).sum()
}
