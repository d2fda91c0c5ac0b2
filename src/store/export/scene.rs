//! From a layer to binary glTF.

use serde_json::json;

use super::ExportReport;
use super::select::Selection;
use crate::error::Result;
use crate::exact::minus;
use crate::formats::{GlbWriter, Output};
use crate::model::{Bounds, Crs, Horizon, Losses, Mark, Metric, Projection, Role, WGS84};
use crate::picture::{Painter, shown};
use crate::topology::Layer;

/// Where the points of a layer go in a scene, which is in metres from the middle of the layer.
pub(in crate::store) struct Stage {
    crs: Option<String>,
    origin: [f64; 3],
    metric: Metric,
    /// For a scene that stands on the globe.
    pub horizon: Option<Horizon>,
}

fn middle(bounds: Option<Bounds>) -> [f64; 3] {
    let [low, high] = bounds.map_or([[0.0; 3]; 2], |own| [own.min.to_f64(), own.max.to_f64()]);
    [low[0].midpoint(high[0]), low[1].midpoint(high[1]), 0.0]
}

impl Stage {
    pub fn of(layer: &Layer) -> Self {
        Self { crs: layer.info().crs, origin: middle(layer.info().bbox), metric: layer.metric(), horizon: None }
    }

    /// With the axes of the system that is written.
    pub(super) fn flat(selection: &Selection) -> Result<Self> {
        let own = Self::of(selection.layer);
        let Some(projection) = &selection.projection else { return Ok(own) };
        let (origin, crs) = (projection.apply(own.origin)?, selection.crs());
        let point = selection.layer.info().bbox.map(|own| projection.point(own.min)).transpose()?;
        Ok(Self { metric: Metric::of(crs.as_deref().map(Crs), point.map(Bounds::of)), crs, origin, horizon: None })
    }

    pub(super) fn on_the_globe(layer: &Layer) -> Result<Self> {
        let own = Self::of(layer);
        Ok(Self { horizon: Some(Horizon::at(Projection::new(own.crs.as_deref(), WGS84)?.apply(own.origin)?)), ..own })
    }

    /// Of a point that has been projected as the scene needs.
    pub fn place(&self, point: [f64; 3]) -> [f64; 3] {
        self.horizon.as_ref().map_or_else(|| self.metric.apply(minus(point, self.origin)), |own| own.local(point))
    }

    pub fn extras(&self) -> serde_json::Value {
        json!({"crs": self.crs, "origin": self.origin})
    }
}

/// Also returns the box around the scene.
pub(super) fn export(
    selection: &Selection,
    stage: &Stage,
    out: Output,
) -> Result<(ExportReport, Option<[[f64; 3]; 2]>)> {
    let (mut painter, mut writer) =
        (Painter::new(selection.layer), GlbWriter::new(selection.layer.budget.room(), false));
    let to_globe = stage.horizon.as_ref().map(|_| Projection::new(stage.crs.as_deref(), WGS84)).transpose()?;
    let (projection, mut drawn) = (to_globe.as_ref().or(selection.projection.as_ref()), 0);
    let mut report = selection.each_object(|object, _| {
        let mut geometries = if selection.has_one_lod() { selection.geometries(object)? } else { shown(object)? };
        geometries.retain(|own| own.role() == Role::Shape);
        writer.begin_feature([object.id(), &object.class()?, object.attributes()?.as_json()]);
        drawn += geometries.len() as u64;
        let mut add = |mark: &mut Mark| {
            for point in mark.points.iter_mut() {
                *point = stage.place(projection.map_or(Ok(*point), |own| own.apply(*point))?);
            }
            writer.add(mark);
            Ok(())
        };
        geometries.iter().try_for_each(|own| painter.paint(own, true, &mut add))
    })?;
    let (extent, mut losses) = (writer.extent, Losses::default());
    super::count_not_finite(painter.not_finite, &mut losses);
    report.warnings.extend(losses.messages());
    writer.finish(stage.extras(), out).map(|()| (ExportReport { geometries: drawn, ..report }, extent))
}
