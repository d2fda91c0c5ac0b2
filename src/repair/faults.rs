//! The gaps and the overlaps of a layer, exactly.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use serde::Serialize;
use serde_json::json;

use super::FillRule;
use super::cover::{Cover, Standing, rings_of};
use super::polygon::make_valid;
use crate::error::Result;
use crate::model::{GeometryKind, Losses, Object, Sink};
use crate::plane::decomposition::UNCOVERED;
use crate::scratch::{Sorter, catch_spill_failure};
use crate::storage::FeatureNumber;
use crate::topology::Layer;

/// How far a layer is from a partition. Areas are in its square units.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PartitionReport {
    /// Bounded regions that no feature covers; lakes too.
    pub gaps: u64,
    /// Their area.
    pub gap_area: f64,
    /// Regions that the same two or more features cover.
    pub overlaps: u64,
    /// Their area.
    pub overlap_area: f64,
    /// Pairs of features that share area.
    pub overlapping_pairs: u64,
    /// What was rounded, a line for each kind.
    pub warnings: Vec<String>,
}

impl PartitionReport {
    /// Whether there is neither a gap nor an overlap.
    pub fn is_partition(&self) -> bool {
        self.gaps + self.overlaps == 0
    }
}

impl Layer {
    /// Counts every gap and overlap between its polygons, however small. Invalid ones are read by the
    /// odd-even rule. [`Store::gaps_and_overlaps`](crate::Store::gaps_and_overlaps) draws them.
    pub fn check_partition(&self) -> Result<PartitionReport> {
        catch_spill_failure(|| {
            let (mut losses, room) = (Losses::default(), self.budget.large_room());
            let (segments, grid) = rings_of(self, None, FillRule::OddEven, &mut losses)?;
            losses.refuse_rounding(self.is_exact, &format!("layer {:?}", self.name()))?;
            let (cover, mut pairs) = (Cover::new(segments, grid, false, room).0, Sorter::new(room.times(4)));
            let mut report = PartitionReport { warnings: losses.messages().collect(), ..PartitionReport::default() };
            for face in cover.faces.iter().filter(|face| cover.is_problem(*face)) {
                let (count, area) = match cover.standing(face) {
                    Standing::Gap => (&mut report.gaps, &mut report.gap_area),
                    _ => (&mut report.overlaps, &mut report.overlap_area),
                };
                (*count, *area) = (*count + 1, *area + cover.areas.get(face as usize));
                for (earlier, b) in cover.features(face).enumerate() {
                    cover.features(face).take(earlier).for_each(|a| pairs.push([a, b]));
                }
            }
            let mut previous = None;
            let distinct = pairs.into_sorted().filter(|pair| previous.replace(*pair) != Some(*pair));
            Ok(PartitionReport { overlapping_pairs: distinct.count() as u64, ..report })
        })
    }
}

/// Hands `sink` a feature for each gap and overlap whose area is within a range.
pub(crate) fn each_fault(
    layer: &Layer,
    areas: &RangeInclusive<f64>,
    losses: &mut Losses,
    sink: &mut dyn Sink,
) -> Result<()> {
    let (room, (segments, grid)) = (layer.budget.large_room(), rings_of(layer, None, FillRule::OddEven, losses)?);
    let ((cover, mut regions), mut positions) = (Cover::new(segments, grid, false, room), 0..);
    let is_wanted = |face| cover.is_problem(face) && areas.contains(&cover.areas.get(face as usize));
    let ids = |numbers: BTreeSet<u32>| {
        let ids = numbers.into_iter().map(|number| Ok(layer.feature_at(FeatureNumber(number))?.id().to_owned()));
        ids.collect::<Result<BTreeSet<_>>>()
    };
    regions.relabel(|face| if is_wanted(face) { face } else { UNCOVERED });
    regions.outlines(grid, |face, outline| {
        outline.kind = GeometryKind::Polygon;
        // Its crossings are rounded, and a sliver may not survive that.
        make_valid(outline, FillRule::OddEven, room, losses)?;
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
