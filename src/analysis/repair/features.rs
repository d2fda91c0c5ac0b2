//! Writing each feature again, repaired or as it was, and saying what changed.

use bytemuck::{Pod, Zeroable};
use serde::Serialize;

use super::partition::fingerprint;
use super::polygon::{make_valid, nominal_area, replace_polygons};
use super::{CarryAppearance, FillRule, RepairOptions};
use crate::analysis::validate::{Code, first_fault};
use crate::error::Result;
use crate::geom2d::decomposition::Grid;
use crate::model::{Geometry, Losses, Simple, Sink, Space};
use crate::spill::MemoryBudget;
use crate::topology::{Feature, Layer};

/// What a repair did to one feature, or in space to one object. Areas are in the units of the layer, and
/// in space, measures are in metres.
///
/// ```
/// # use topostore::{ImportOptions, RepairOptions, Strategy};
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/parcels.geojson"], &Default::default())?;
/// # let parcels = store.read()?.layer("parcels")?;
/// let options = RepairOptions::default().partition(Strategy::LongestBoundary);
/// store.repair(&parcels, &options, &ImportOptions::default().layer("clean"), |change| {
///     println!("{} gained {} and lost {}", change.id, change.gained, change.lost);
///     Ok::<_, topostore::Error>(())
/// })?;
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// Its id.
    pub id: String,
    /// The first rule that it broke, if it was invalid.
    pub code: Option<Code>,
    /// In the plane, its area now.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area: Option<f64>,
    /// In a partition of the plane, the gaps that it got; for a polygon alone, how far its area is above that of its
    /// outer rings less its holes. In space, how far its volume has grown.
    pub gained: f64,
    /// The reverse. In a partition, the overlaps that others got, and what lay beyond the extent.
    pub lost: f64,
    /// Whether it has no polygon or solid left.
    pub empty: bool,
    /// That of the solids that were mended or took part in a partition, once closed and turned outwards. Where its
    /// own solids overlap, each counts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volume_before: Option<f64>,
    /// The same now.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volume: Option<f64>,
    /// In a partition of space, the longest way that snapping has moved one of its vertices.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub moved: Option<f64>,
    /// Why a geometry of it is still invalid.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
    /// Why it, or some of it, is no part of a partition of space.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub left_out: Option<String>,
}

/// What a repair did in all.
///
/// ```
/// # use topostore::{ImportOptions, RepairOptions, Strategy};
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/parcels.geojson"], &Default::default())?;
/// # let parcels = store.read()?.layer("parcels")?;
/// let options = RepairOptions::default().partition(Strategy::LongestBoundary);
/// let into = ImportOptions::default().layer("clean");
/// let report = store.repair(&parcels, &options, &into, |_| Ok::<_, topostore::Error>(()))?;
/// assert_eq!((report.objects, report.overlaps, report.failed), (16, 1, 0));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct RepairReport {
    /// The new layer.
    pub layer: String,
    /// How many objects it has, parts included: as many as the old one.
    pub objects: u64,
    /// How many of them have changed.
    pub changed: u64,
    /// How many of those have no polygon or solid left.
    pub emptied: u64,
    /// How many have a [`failure`](Change::failure).
    pub failed: u64,
    /// How many are [left out](Change::left_out).
    pub objects_left_out: u64,
    /// The longest of the [moves](Change::moved).
    pub largest_move: f64,
    /// Regions that several features covered.
    pub overlaps: u64,
    /// Gaps that went to a feature.
    pub gaps_filled: u64,
    /// Gaps that are too large, or that no feature borders on.
    pub gaps_left: u64,
    /// What was rounded or left out, a line for each kind.
    pub warnings: Vec<String>,
}

/// The area of a feature after a repair, and how it has come to that.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Transfer {
    pub area: f64,
    pub gained: f64,
    pub lost: f64,
}

pub(crate) struct Repairer<'a> {
    pub(super) layer: &'a Layer,
    pub(super) losses: &'a mut Losses,
    pub(super) report: RepairReport,
    pub(super) sink: &'a mut dyn Sink,
    pub(super) listener: &'a mut dyn FnMut(Change) -> Result<()>,
    pub(super) value: Simple,
}

fn polygons(value: &mut Simple) -> impl Iterator<Item = &mut Geometry> {
    value.geometries_mut().iter_mut().filter(|geometry| geometry.kind.has_faces())
}

fn note_losses(geometry: &Geometry, losses: &mut Losses) {
    losses.count_many("repaired polygons, which lose their heights", (geometry.space != Space::Flat).into());
    let in_the_plane = geometry.not_finite.iter().filter(|coordinate| coordinate.axis < 2);
    losses.count_many("coordinates that are not finite, whose points are left out", in_the_plane.count() as u64);
}

/// Returns the first rule that was broken.
pub(crate) fn make_all_valid(
    value: &mut Simple,
    rule: FillRule,
    memory: MemoryBudget,
    losses: &mut Losses,
) -> Result<Option<Code>> {
    let mut code = None;
    for geometry in polygons(value) {
        if let Some(fault) = first_fault(geometry) {
            code.get_or_insert(fault.code);
            note_losses(geometry, losses);
            make_valid(geometry, rule, memory, losses)?;
        }
    }
    Ok(code)
}

impl<'a> Repairer<'a> {
    /// Hands `sink` every feature of a layer, and `listener` each change.
    pub fn run(
        layer: &'a Layer,
        options: &RepairOptions,
        carry_appearance: CarryAppearance,
        losses: &'a mut Losses,
        sink: &'a mut dyn Sink,
        listener: &'a mut dyn FnMut(Change) -> Result<()>,
    ) -> Result<RepairReport> {
        options.check(layer)?;
        let value = Simple::new(layer.budget.per_large_column());
        let mut repairer = Self { layer, losses, report: RepairReport::default(), sink, listener, value };
        match &options.strategy {
            _ if layer.is_in_space() => repairer.in_space(options, carry_appearance)?,
            Some(strategy) => repairer.partition(options, strategy)?,
            None => layer.features().try_for_each(|feature| repairer.write_valid(&feature?, options))?,
        }
        Ok(repairer.report)
    }

    fn write_valid(&mut self, feature: &Feature, options: &RepairOptions) -> Result<()> {
        feature.read_into(&mut self.value)?;
        let area = |value: &mut Simple| polygons(value).fold(0.0, |sum, geometry| sum + nominal_area(geometry));
        let before = area(&mut self.value);
        let memory = self.layer.budget.per_large_column();
        if let Some(code) = make_all_valid(&mut self.value, options.rule, memory, self.losses)? {
            let area = area(&mut self.value);
            let transfer = Transfer { area, gained: (area - before).max(0.0), lost: (before - area).max(0.0) };
            self.tell_of_polygons(feature, Some(code), transfer)?;
        }
        self.write(feature)
    }

    /// In a collection, the outline takes the place of the first polygon, and the others become empty.
    pub(super) fn write_outline(
        &mut self,
        feature: &Feature,
        mut outline: Option<&mut Geometry>,
        grid: Grid,
        transfer: Transfer,
    ) -> Result<()> {
        feature.read_into(&mut self.value)?;
        let before = polygons(&mut self.value).try_fold(0u64, |sum, geometry| {
            let is_sound = geometry.not_finite.is_empty() && geometry.shape.unclosed_rings.is_empty();
            is_sound.then(|| sum.wrapping_add(fingerprint(geometry, grid)))
        });
        if before == Some(outline.as_ref().map_or(0, |outline| fingerprint(outline, grid))) {
            return self.write(feature);
        }
        let mut code = None;
        for geometry in polygons(&mut self.value) {
            code = code.or_else(|| first_fault(geometry).map(|fault| fault.code));
            note_losses(geometry, self.losses);
            replace_polygons(geometry, outline.take());
        }
        self.tell_of_polygons(feature, code, transfer)?;
        self.write(feature)
    }

    fn tell_of_polygons(&mut self, feature: &Feature, code: Option<Code>, transfer: Transfer) -> Result<()> {
        let Transfer { area, gained, lost } = transfer;
        let empty = polygons(&mut self.value).all(|geometry| geometry.shape.corners.is_empty());
        self.report.changed += 1;
        self.report.emptied += u64::from(empty);
        let id = feature.id().into();
        (self.listener)(Change { id, code, area: Some(area), gained, lost, empty, ..Change::default() })
    }

    fn write(&mut self, feature: &Feature) -> Result<()> {
        self.report.objects += 1;
        self.value.geometries_mut().iter_mut().try_for_each(|geometry| self.sink.geometry(geometry))?;
        self.sink.object(feature.to_object()?)?;
        self.end_family(feature)
    }

    pub(super) fn end_family(&mut self, feature: &Feature) -> Result<()> {
        self.sink.end_family(feature.rank_in_input())
    }
}
