//! What some loose rings enclose.

use super::feed::feed_loop;
use super::{Grid, Kind, Part, Point, Regions, Segments};
use crate::error::Result;
use crate::model::{Geometry, GeometryKind, Losses, ShellRole, Space};
use crate::spill::{Column, MemoryBudget};

/// Says whether a face belongs to the result. It gets the operands that an odd number of rings go round it of, and how
/// often all rings wind around it.
pub(crate) type Covers<'a> = &'a dyn Fn(&[Part], i64) -> bool;

/// They may cross and overlap in any way.
pub(crate) struct LooseRings {
    pub grid: Grid,
    points: Column<Point>,
    /// Where each ring ends, and its operand.
    rings: Column<[u32; 2]>,
    ring: Vec<Point>,
}

impl LooseRings {
    /// The grid must have room for new points.
    pub fn new(grid: Grid, memory: MemoryBudget) -> Self {
        Self { grid, points: Column::new(memory), rings: Column::new(memory), ring: Vec::new() }
    }

    pub fn add(&mut self, operand: u32, corners: impl Iterator<Item = Point>) {
        let ring = &mut self.ring;
        ring.clear();
        ring.extend(corners);
        ring.dedup();
        ring.truncate(ring.len() - usize::from(ring.len() > 1 && ring.first() == ring.last()));
        if ring.len() > 2 {
            self.points.extend_from_slice(ring);
            self.rings.push([self.points.len() as u32, operand]);
        }
    }

    fn segments(&self) -> Segments {
        let (mut segments, mut ring, mut start) = (Segments::new(self.points.memory().times(4)), Vec::new(), 0);
        for [end, operand] in self.rings.iter() {
            self.points.copy_to(std::mem::replace(&mut start, end as usize)..end as usize, &mut ring);
            feed_loop(&ring, Part::new(operand, 0), Kind::InteriorAbove, &mut |segment| segments.push(segment));
        }
        segments
    }

    /// In square steps of the grid.
    pub fn area(&self, covers: Covers) -> f64 {
        let label = |parts: &[Part], winding| covers(parts, winding).into();
        let mut regions = Regions::new(self.segments(), self.grid, self.points.memory(), label);
        let areas = regions.areas();
        regions.faces().filter(|face| regions.label(*face) == 1).map(|face| areas.get(face as usize)).sum::<f64>() + 0.0
    }

    /// A MultiPolygon that is valid as written, with its outer rings counter-clockwise.
    pub fn outline(&self, covers: Covers, losses: &mut Losses) -> Result<Geometry> {
        let label = |parts: &[Part], winding| covers(parts, winding).into();
        let mut regions = Regions::settled(|_| self.segments(), self.grid, self.points.memory(), label, losses)?;
        let mut result = Geometry::new(self.points.memory());
        result.kind = GeometryKind::MultiPolygon;
        result.space = Space::Flat;
        result.shape.end_shell(ShellRole::Outer);
        regions.outlines(self.grid, |_, outline| {
            std::mem::swap(&mut result.shape, &mut outline.shape);
            Ok(())
        })?;
        Ok(result)
    }
}
