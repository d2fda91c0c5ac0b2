//! From a layer with gaps and overlaps to the outlines of a partition.
//!
//! 1. All rings are put on one grid, and their crossings are rounded to it until they meet only at their ends.
//! 2. Each face of that arrangement is labelled with the features that cover it.
//! 3. Each gap and each overlap gets one owner.
//! 4. Faces with one owner are merged, and their outlines are the new features.

use super::assign::{NOBODY, owners};
use super::cover::{Cover, Standing, rings_of};
use super::features::{Repairer, Transfer};
use super::{RepairOptions, RepairReport, Strategy};
use crate::error::Result;
use crate::geom2d::decomposition::{Grid, Kind, Part, Regions, Segment, Segments, UNCOVERED, settle};
use crate::geom2d::{Directions, Polygon};
use crate::model::{Geometry, Losses};
use crate::spill::{Column, MemoryBudget, mix};

impl Repairer<'_> {
    pub(super) fn partition(&mut self, options: &RepairOptions, strategy: &Strategy) -> Result<()> {
        let layer = self.layer;
        let max_gap_area = options.max_gap_area.unwrap_or(f64::INFINITY);
        let memory = layer.budget.per_large_column();
        let mut losses = Losses::default();
        let (segments, grid) = rings_of(layer, options.extent, options.rule, &mut losses)?;
        let cover_of = |segments| Cover::new(segments, grid, options.extent.is_some(), memory);
        let mut segments = settle(segments, grid.unit_of_new_points(), &mut losses)?;
        if options.extent.is_some() {
            let copy;
            [segments, copy] = segments.twice();
            let (cover, mut regions) = cover_of(copy);
            if let max_gap_area @ Some(_) = cover.fits_extent(&mut regions, grid, max_gap_area) {
                drop((cover, regions, segments));
                let without_extent = RepairOptions { extent: None, max_gap_area, ..options.clone() };
                return self.partition(&without_extent, strategy);
            }
        }
        self.losses.merge(losses);
        // Regions are counted whole, before any is cut into pieces.
        let is_in_pieces = *strategy == Strategy::Pieces;
        if is_in_pieces {
            let [mut with_diagonals, copy] = segments.twice();
            let (cover, mut regions) = cover_of(copy);
            let is_spared =
                |face| cover.standing(face) == Standing::Gap && cover.areas.get(face as usize) > max_gap_area;
            count(&cover, is_spared, &mut self.report);
            regions.relabel(|face| if cover.is_problem(face) && !is_spared(face) { face } else { UNCOVERED });
            add_diagonals(&mut regions, grid, &mut with_diagonals)?;
            // A diagonal may cross an edge that was drawn twice, and so is no boundary.
            segments = settle(with_diagonals, grid.unit_of_new_points(), self.losses)?;
        }
        let (cover, mut regions) = cover_of(segments);
        let owners = owners(&cover, layer, strategy, max_gap_area)?;
        if !is_in_pieces {
            count(&cover, |face| owners.get(face as usize) == NOBODY, &mut self.report);
        }
        let transfers = transfers(&cover, &owners, layer.head_count(), memory);
        regions.relabel(|face| owners.get(face as usize).wrapping_add(1));
        drop((cover, owners));
        regions.merge(false, |a, b| a == b);

        // A label is one more than the number of its feature. The features between two labels have nothing left.
        let mut next = 0;
        let mut write_up_to = |end: u32, mut last: Option<&mut Geometry>| {
            layer.features_at(std::mem::replace(&mut next, end)..end).try_for_each(|feature| {
                let feature = feature?;
                let number = feature.number().0;
                self.write_outline(&feature, last.take_if(|_| number + 1 == end), grid, transfers.get(number as usize))
            })
        };
        regions.outlines(grid, |label, outline| write_up_to(label, Some(outline)))?;
        write_up_to(layer.head_count(), None)
    }
}

/// Counts the overlaps, the gaps that are filled, and those that are left.
fn count(cover: &Cover, is_left: impl Fn(u32) -> bool, report: &mut RepairReport) {
    for face in cover.faces.iter() {
        match cover.standing(face) {
            Standing::Overlap => report.overlaps += 1,
            Standing::Gap if is_left(face) => report.gaps_left += 1,
            Standing::Gap => report.gaps_filled += 1,
            Standing::Outside | Standing::Of(_) => {}
        }
    }
}

fn add_diagonals(regions: &mut Regions, grid: Grid, segments: &mut Segments) -> Result<()> {
    let mut polygon = Polygon::<i128>::default();
    regions.outlines(grid, |_, Geometry { shape, .. }| {
        let projection = grid.projection(shape.frame);
        let corners = Vec::from_iter(shape.points.iter().map(|point| projection.apply(point, &mut Losses::default())));
        polygon.points.clone_from(&corners);
        if polygon.check(&Vec::from_iter(shape.ring_ends.iter()), Directions::Free, |_, _| ()) {
            polygon.make_delaunay();
            let sides = polygon.triangles().iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
            for [from, to] in sides.filter(|[from, to]| from < to && polygon.next_corner(*from) != *to) {
                let [from, to] = [from, to].map(|corner| corners[corner as usize]);
                segments.push_with_stop(Segment::new(from, to, Part::new(0, 0), Kind::Forwards));
            }
        }
        Ok(())
    })
}

fn transfers(cover: &Cover, owners: &Column<u32>, features: u32, memory: MemoryBudget) -> Column<Transfer> {
    let mut transfers = Column::new(memory);
    transfers.reset(features as usize, Transfer::default());
    for face in cover.faces.iter() {
        let owner = owners.get(face as usize);
        let area = cover.areas.get(face as usize);
        let is_new = owner != NOBODY && cover.features(face).all(|feature| feature != owner);
        for feature in cover.features(face).chain(is_new.then_some(owner)) {
            let mut transfer = transfers.get(feature as usize);
            transfer.area += if feature == owner { area } else { 0.0 };
            transfer.gained += if feature == owner && is_new { area } else { 0.0 };
            transfer.lost += if feature == owner { 0.0 } else { area };
            transfers.set(feature as usize, transfer);
        }
    }
    transfers
}

/// A hash of which edges form which rings of which polygons, in whatever order and direction. A
/// geometry with the fingerprint of a traced outline is that outline, and so is valid.
pub(super) fn fingerprint(geometry: &Geometry, grid: Grid) -> u64 {
    let shape = &geometry.shape;
    let projection = grid.projection(shape.frame);
    let losses = &mut Losses::default();
    let mut of_ring = |ring: usize| {
        let hashes = shape.ring(ring).map(|point| {
            xxhash_rust::xxh3::xxh3_64(bytemuck::bytes_of(&projection.apply(shape.points.get(point as usize), losses)))
        });
        let of_edge = |from: u64, to: u64| if from == to { 0 } else { mix(from.wrapping_add(to)) };
        let chain = hashes.fold(None, |chain, to| {
            let (first, from, sum): (u64, u64, u64) = chain.unwrap_or((to, to, 0));
            Some((first, to, sum.wrapping_add(of_edge(from, to))))
        });
        chain.map_or(0, |(first, last, sum)| sum.wrapping_add(of_edge(last, first)))
    };
    let of_polygon = |face: usize| {
        let rings = shape.face_ends.span(face).enumerate();
        mix(rings.map(|(index, ring)| mix(of_ring(ring) ^ u64::from(index == 0))).fold(0, u64::wrapping_add))
    };
    let filled = (0..shape.face_ends.len()).filter(|face| !shape.face_ends.span(*face).is_empty());
    filled.map(of_polygon).fold(0, u64::wrapping_add)
}
