//! From any rings to a valid polygon.
//!
//! The rings cut the plane into faces. The fill rule says which of those are inside, and their outline is the result.

use super::FillRule;
use crate::error::Result;
use crate::exact::Decimal;
use crate::geom2d::decomposition::{Grid, Part, Regions, Segments, feed_rings};
use crate::model::{Geometry, GeometryKind, Lattice, Losses, ShellRole, Space};
use crate::spill::MemoryBudget;

impl FillRule {
    fn part(self, polygon: u32, ring: u32) -> Part {
        if self == Self::ShellsMinusHoles { Part::new(polygon, ring) } else { Part::new(0, 0) }
    }

    fn covers(self, parts: &[Part], winding: i64) -> bool {
        match self {
            Self::OddEven => !parts.is_empty(),
            Self::NonZero => winding != 0,
            Self::ShellsMinusHoles => parts
                .chunk_by(|a, b| a.feature() == b.feature())
                .any(|rings| rings == [self.part(rings[0].feature(), 0)]),
        }
    }
}

/// Replaces a Polygon or a MultiPolygon with the valid one that its rings enclose.
pub(crate) fn make_valid(
    geometry: &mut Geometry,
    rule: FillRule,
    memory: MemoryBudget,
    losses: &mut Losses,
) -> Result<()> {
    let frame = geometry.shape.frame;
    let grid = Grid::holding(Some(Lattice::of(&frame)), frame.bounds(geometry.shape.points.iter())).with_new_points();
    let segments = |losses: &mut Losses| {
        let mut segments = Segments::new(memory.times(16));
        let projection = grid.projection(frame);
        let part = |polygon, ring| rule.part(polygon, ring);
        feed_rings(geometry, part, |offsets| projection.apply(offsets, losses), &mut |segment| segments.push(segment));
        segments
    };
    let mut found =
        Regions::settled(segments, grid, memory, |parts, winding| rule.covers(parts, winding).into(), losses)?;
    replace_polygons(geometry, None);
    found.outlines(grid, |_, outline| {
        replace_polygons(geometry, Some(outline));
        Ok(())
    })
}

/// Gives a geometry the polygons of an outline, or none. A MultiPolygon stays one.
pub(super) fn replace_polygons(geometry: &mut Geometry, outline: Option<&mut Geometry>) {
    let (kind, depth) = (geometry.kind, geometry.depth);
    geometry.reset(kind);
    geometry.space = Space::Flat;
    geometry.depth = depth;
    match outline {
        Some(outline) => std::mem::swap(&mut geometry.shape, &mut outline.shape),
        None => geometry.shape.end_shell(ShellRole::Outer),
    }
    if geometry.shape.face_ends.len() > 1 {
        geometry.kind = GeometryKind::MultiPolygon;
    }
}

/// The area of the outer rings less that of the holes, as most tools report it for any polygon.
pub(super) fn nominal_area(geometry: &Geometry) -> f64 {
    let shape = &geometry.shape;
    let of_ring = |ring: usize| {
        let corners = shape.ring(ring);
        let mut points = corners.map(|point| shape.points.get(point as usize));
        let first = points.next().unwrap_or_default();
        let from_first = points.map(|point| [0, 1].map(|axis| (point[axis] - first[axis]) as f64));
        let (doubled, _) = from_first.fold((0.0, [0.0; 2]), |(sum, [x, y]), to| (sum + x * to[1] - y * to[0], to));
        f64::abs(doubled) / 2.0
    };
    let of_polygon = |face: usize| shape.face_ends.span(face).map(of_ring).reduce(|left, hole| left - hole);
    let step = |axis: usize| Decimal::new(shape.frame.step[axis], shape.frame.exponent).to_f64();
    (0..shape.face_ends.len()).filter_map(of_polygon).fold(0.0, |sum, area| sum + area.max(0.0)) * step(0) * step(1)
}
