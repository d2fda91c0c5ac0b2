//! The gaps and the overlaps of a layer, exactly.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use serde::Serialize;
use serde_json::json;

use super::FillRule;
use super::cover::{Cover, Standing, rings_of};
use super::polygon::make_valid;
use crate::analysis::adjacency::{SolidFaults, SolidOverlap, Void, find_solid_faults};
use crate::analysis::relate::LeftOut;
use crate::error::Result;
use crate::geom2d::decomposition::UNCOVERED;
use crate::geom3d::complex::{Complex, flaws_of_subdivision, overlapping_pairs};
use crate::model::{GeometryKind, Losses, Object, Sink};
use crate::topology::{FeatureNumber, Layer};

/// How far a layer is from a partition. Areas are in its square units.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/parcels.geojson"], &Default::default())?;
/// # let parcels = store.read()?.layer("parcels")?;
/// let report = parcels.check_partition()?;
/// assert_eq!((report.gaps, report.overlaps, report.overlap_area.round()), (0, 1, 80.0));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PartitionReport {
    /// Bounded regions that no feature covers; lakes too.
    pub gaps: u64,
    /// Their area.
    pub gap_area: f64,
    /// Regions that the same two or more features cover. In 3D, one for each pair.
    pub overlaps: u64,
    /// Their area.
    pub overlap_area: f64,
    /// Pairs of features that share area, or volume.
    pub overlapping_pairs: u64,
    /// In 3D, the volume of the gaps.
    pub gap_volume: f64,
    /// In 3D, the sum of the volumes that pairs have in common.
    pub overlap_volume: f64,
    /// In 3D, the first 10,000 gaps.
    pub voids: Vec<Void>,
    /// In 3D, the first 10,000 pairs that overlap.
    pub solid_overlaps: Vec<SolidOverlap>,
    /// In 3D, what is invalid or too tangled; at most 10,000.
    pub left_out: Vec<LeftOut>,
    /// How many tests were too tangled to finish.
    pub untested: u64,
    /// What was rounded, a line for each kind.
    pub warnings: Vec<String>,
}

impl PartitionReport {
    fn of_solids(faults: SolidFaults) -> Self {
        Self {
            gaps: faults.void_count,
            overlaps: faults.overlap_count,
            overlapping_pairs: faults.overlap_count,
            gap_volume: faults.void_volume,
            overlap_volume: faults.overlap_volume,
            voids: faults.voids,
            solid_overlaps: faults.overlaps,
            left_out: faults.left_out,
            untested: faults.untested,
            warnings: faults.warnings,
            ..Self::default()
        }
    }

    /// Whether there is neither a gap nor an overlap, and no test was left open.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// assert!(!parcels.check_partition()?.is_partition()); // Two of them overlap.
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn is_partition(&self) -> bool {
        self.gaps + self.overlaps + self.untested == 0
    }
}

/// The gaps and the overlaps between the polygons of a layer, or between its solids.
pub(crate) fn check_partition(layer: &Layer) -> Result<PartitionReport> {
    if layer.is_in_space() {
        return find_solid_faults(layer).map(PartitionReport::of_solids);
    }
    let memory = layer.budget.per_large_column();
    let mut losses = Losses::default();
    let (segments, grid) = rings_of(layer, None, FillRule::OddEven, &mut losses)?;
    losses.refuse_rounding(layer.is_exact, &format!("layer {:?}", layer.name()))?;
    let cover = Cover::new(segments, grid, false, memory).0;
    let mut report = PartitionReport { warnings: losses.messages().collect(), ..PartitionReport::default() };
    for region in flaws_of_subdivision(&cover, memory) {
        if region.members == 0 {
            report.gaps += 1;
            report.gap_area += region.measure;
        } else {
            report.overlaps += 1;
            report.overlap_area += region.measure;
        }
    }
    Ok(PartitionReport { overlapping_pairs: overlapping_pairs(&cover, memory.times(4)), ..report })
}

impl Complex for Cover {
    fn end(&self) -> u32 {
        self.areas.len() as u32
    }

    fn cells(&self) -> impl Iterator<Item = u32> {
        self.faces.iter()
    }

    fn members(&self, face: u32) -> impl Iterator<Item = u32> {
        self.features(face)
    }

    /// Only those of gaps and overlaps are kept, and no rule for a subdivision asks for others.
    fn facets(&self) -> impl Iterator<Item = [u32; 2]> {
        let faces = self.faces.iter().filter(|face| self.is_problem(*face));
        faces.flat_map(|face| self.borders(face).map(move |border| [face, border.other]))
    }

    fn measure(&self, face: u32) -> f64 {
        self.areas.get(face as usize)
    }
}

/// Hands `sink` a feature for each gap and overlap whose area is within a range.
pub(crate) fn each_fault(
    layer: &Layer,
    areas: &RangeInclusive<f64>,
    losses: &mut Losses,
    sink: &mut dyn Sink,
) -> Result<()> {
    let memory = layer.budget.per_large_column();
    let (segments, grid) = rings_of(layer, None, FillRule::OddEven, losses)?;
    let (cover, mut regions) = Cover::new(segments, grid, false, memory);
    let mut positions = 0..;
    let is_wanted = |face| cover.is_problem(face) && areas.contains(&cover.areas.get(face as usize));
    let ids = |numbers: BTreeSet<u32>| {
        let ids = numbers.into_iter().map(|number| Ok(layer.feature_at(FeatureNumber(number))?.id().to_owned()));
        ids.collect::<Result<BTreeSet<_>>>()
    };
    regions.relabel(|face| if is_wanted(face) { face } else { UNCOVERED });
    regions.outlines(grid, |face, outline| {
        outline.kind = GeometryKind::Polygon;
        // Its crossings are rounded, and a sliver may not survive that.
        make_valid(outline, FillRule::OddEven, memory, losses)?;
        let around = cover.borders(face).flat_map(|border| cover.features(border.other));
        let attributes = json!({
            "kind": if cover.standing(face) == Standing::Gap { "gap" } else { "overlap" },
            "area": cover.areas.get(face as usize),
            "features": ids(around.chain(cover.features(face)).collect())?,
            "overlapping": ids(cover.features(face).collect())?,
        });
        let position = positions.next().unwrap_or_default();
        sink.geometry(outline)?;
        sink.object(Object { attributes: attributes.to_string().into(), ..Object::at_position(position) })?;
        sink.end_family(position as u64)
    })
}
