//! From a layer to binary glTF.

use serde_json::json;

use super::ExportReport;
use super::select::Selection;
use crate::crs::{Crs, Horizon, WGS84};
use crate::error::{Error, Result};
use crate::exact::minus;
use crate::formats::{Geoid, GlbWriter, Output};
use crate::io::picture::{Painter, shown};
use crate::model::{Bounds, Losses, Mark, Metric, Projection, Role};
use crate::topology::Layer;

/// In degrees. Between the points of a box that are projected, its sides bulge by less.
const LATITUDE_MARGIN: f64 = 0.5;

/// Where the points of a layer go in a scene, which is in metres from the middle of the layer.
pub(crate) struct Stage {
    crs: Option<String>,
    origin: [f64; 3],
    metric: Metric,
    pub globe: Option<Globe>,
}

/// The way of a scene's points to their place on the globe.
pub(crate) struct Globe {
    pub horizon: Horizon,
    to_degrees: Projection,
    /// These two lift heights above the sea to heights above the ellipsoid.
    geoid: Option<Geoid>,
    offset: f64,
    pub warnings: Vec<String>,
}

impl Globe {
    fn new(selection: &Selection, origin: [f64; 3]) -> Result<Self> {
        let (info, options) = (selection.layer.info(), selection.options);
        let to_degrees = Projection::new(info.crs.as_deref(), WGS84, info.bbox)?;
        let (place, mut warnings) = (to_degrees.apply(origin)?, to_degrees.warnings().to_vec());
        let mut latitudes = [place[1]; 2];
        if let Some([west, south, east, north]) =
            info.bbox.filter(|_| options.geoid.is_some()).map(|it| it.footprint().to_f64())
        {
            for (x, y) in [west, origin[0], east].into_iter().flat_map(|x| [(x, south), (x, north)]) {
                let latitude = to_degrees.apply([x, y, 0.0])?[1];
                latitudes =
                    [latitudes[0].min(latitude - LATITUDE_MARGIN), latitudes[1].max(latitude + LATITUDE_MARGIN)];
            }
        }
        let geoid =
            options.geoid.as_ref().map(|path| Geoid::read(path, latitudes, selection.layer.budget.per_large_column()));
        let is_ellipsoidal = info.crs.as_deref().is_some_and(|crs| Crs(crs).has_ellipsoidal_heights());
        match (options.height_offset, &geoid) {
            (Some(metres), _) if !metres.is_finite() => return Err(Error::argument("the offset of heights must be a number")),
            (None, None) if !is_ellipsoidal => warnings.push(
                "3D Tiles count heights from the ellipsoid, so heights above the sea put them up to 100 m too low or too high; give --geoid or --height-offset".into(),
            ),
            (_, Some(_)) if is_ellipsoidal => {
                warnings.push("the reference system says that heights count from the ellipsoid already; the geoid is added all the same".into());
            }
            _ => {}
        }
        let (geoid, offset) = (geoid.transpose()?, options.height_offset.unwrap_or_default());
        Ok(Self { horizon: Horizon::at(place), to_degrees, geoid, offset, warnings })
    }

    fn place(&self, point: [f64; 3]) -> Result<[f64; 3]> {
        let [longitude, latitude, height] = self.to_degrees.apply(point)?;
        let sea = self.geoid.as_ref().map_or(Ok(0.0), |geoid| geoid.height_at([longitude, latitude]))?;
        Ok(self.horizon.local([longitude, latitude, height + sea + self.offset]))
    }
}

fn middle(bounds: Option<Bounds>) -> [f64; 3] {
    let [low, high] = bounds.map_or([[0.0; 3]; 2], |own| [own.min.to_f64(), own.max.to_f64()]);
    [low[0].midpoint(high[0]), low[1].midpoint(high[1]), 0.0]
}

impl Stage {
    pub fn of(layer: &Layer) -> Self {
        Self { crs: layer.info().crs, origin: middle(layer.info().bbox), metric: layer.metric(), globe: None }
    }

    /// With the axes of the system that is written.
    pub(super) fn flat(selection: &Selection) -> Result<Self> {
        let own = Self::of(selection.layer);
        let Some(projection) = &selection.projection else { return Ok(own) };
        let (origin, crs) = (projection.apply(own.origin)?, selection.crs());
        let point = selection.layer.info().bbox.map(|own| projection.point(own.min)).transpose()?;
        Ok(Self { metric: Metric::of(crs.as_deref().map(Crs), point.map(Bounds::of)), crs, origin, globe: None })
    }

    pub(super) fn on_the_globe(selection: &Selection) -> Result<Self> {
        let flat = Self::of(selection.layer);
        Ok(Self { globe: Some(Globe::new(selection, flat.origin)?), ..flat })
    }

    /// Of a point that has been projected, in a scene that is not on the globe.
    pub fn place(&self, point: [f64; 3]) -> [f64; 3] {
        self.metric.apply(minus(point, self.origin))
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
        (Painter::new(selection.layer), GlbWriter::new(selection.layer.budget.per_column(), false));
    let mut drawn = 0;
    let mut report = selection.each_object(|object, _| {
        let mut geometries = if selection.has_one_lod() { selection.geometries(object)? } else { shown(object)? };
        geometries.retain(|own| own.role() == Role::Shape);
        writer.begin_feature([object.id(), &object.class()?, object.attributes()?.as_json()]);
        drawn += geometries.len() as u64;
        let mut add = |mark: &mut Mark| {
            for point in mark.points.iter_mut() {
                *point = match (&stage.globe, &selection.projection) {
                    (Some(globe), _) => globe.place(*point)?,
                    (None, Some(projection)) => stage.place(projection.apply(*point)?),
                    (None, None) => stage.place(*point),
                };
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
