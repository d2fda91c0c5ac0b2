//! From a layer to binary glTF.

use serde_json::json;

use super::ExportReport;
use super::elements::{FacesInOrder, with_those_of_face};
use super::select::Selection;
use crate::analysis::query::shown;
use crate::crs::{Crs, Horizon, WGS84};
use crate::error::{Error, Result};
use crate::exact::minus;
use crate::formats::{Geoid, GlbWriter, Output};
use crate::io::painter::Painter;
use crate::model::{Attributes, Bounds, Losses, Metric, Projection, Role};
use crate::topology::Layer;

/// In degrees. Between the points of a box that are projected, its sides bulge by less.
const LATITUDE_MARGIN: f64 = 0.5;
const NOT_LIFTED: &str = "3D Tiles count heights from the ellipsoid, so heights above the sea put them up to 100 m \
    too low or too high; give --geoid or --height-offset";
const LIFTED_TWICE: &str =
    "the reference system says that heights count from the ellipsoid already; the geoid is added all the same";

/// Where the points of a layer go in a scene, which is in metres from the middle of the layer.
pub(crate) struct SceneFrame {
    crs: Option<String>,
    origin: [f64; 3],
    metric: Metric,
    pub globe: Option<Globe>,
}

/// Takes a layer's points to a frame whose axes point east, north and up at the middle of the layer.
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
        let Selection { layer, options, .. } = *selection;
        let crs = layer.crs();
        let to_degrees = Projection::new(crs.map(|crs| crs.0), WGS84, layer.bounds())?;
        let place = to_degrees.apply(origin)?;
        let mut warnings = to_degrees.warnings().to_vec();
        // Only the rows of the geoid's grid that the layer spans are read.
        let [mut lowest, mut highest] = [place[1]; 2];
        if let Some(bounds) = layer.bounds().filter(|_| options.geoid.is_some()) {
            let [west, south, east, north] = bounds.footprint().to_f64();
            for (x, y) in [west, origin[0], east].into_iter().flat_map(|x| [(x, south), (x, north)]) {
                let [_, latitude, _] = to_degrees.apply([x, y, 0.0])?;
                lowest = lowest.min(latitude - LATITUDE_MARGIN);
                highest = highest.max(latitude + LATITUDE_MARGIN);
            }
        }
        let geoid =
            options.geoid.as_ref().map(|path| Geoid::read(path, [lowest, highest], layer.budget.per_large_column()));
        let is_ellipsoidal = crs.is_some_and(|crs| crs.has_ellipsoidal_heights());
        match (options.height_offset, &geoid) {
            (Some(metres), _) if !metres.is_finite() => {
                return Err(Error::argument("the offset of heights must be a number"));
            }
            (None, None) if !is_ellipsoidal => warnings.push(NOT_LIFTED.into()),
            (_, Some(_)) if is_ellipsoidal => warnings.push(LIFTED_TWICE.into()),
            _ => {}
        }
        let geoid = geoid.transpose()?;
        let offset = options.height_offset.unwrap_or_default();
        Ok(Self { horizon: Horizon::at(place), to_degrees, geoid, offset, warnings })
    }

    fn place(&self, point: [f64; 3]) -> Result<[f64; 3]> {
        let [longitude, latitude, height] = self.to_degrees.apply(point)?;
        let sea = self.geoid.as_ref().map_or(Ok(0.0), |geoid| geoid.height_at([longitude, latitude]))?;
        Ok(self.horizon.local([longitude, latitude, height + sea + self.offset]))
    }
}

fn middle(bounds: Option<Bounds>) -> [f64; 3] {
    let [low, high] = bounds.map_or([[0.0; 3]; 2], |bounds| [bounds.min.to_f64(), bounds.max.to_f64()]);
    [low[0].midpoint(high[0]), low[1].midpoint(high[1]), 0.0]
}

impl SceneFrame {
    pub fn of(layer: &Layer) -> Self {
        Self { crs: layer.info().crs, origin: middle(layer.bounds()), metric: layer.metric(), globe: None }
    }

    /// With the axes of the system that is written.
    pub(super) fn flat(selection: &Selection) -> Result<Self> {
        let unprojected = Self::of(selection.layer);
        let Some(projection) = &selection.projection else { return Ok(unprojected) };
        let origin = projection.apply(unprojected.origin)?;
        let crs = selection.crs();
        let point = selection.layer.bounds().map(|bounds| projection.point(bounds.min)).transpose()?;
        Ok(Self { metric: Metric::of(crs.as_deref().map(Crs), point.map(Bounds::of)), crs, origin, globe: None })
    }

    pub(super) fn on_the_globe(selection: &Selection) -> Result<Self> {
        let flat = Self::of(selection.layer);
        Ok(Self { globe: Some(Globe::new(selection, flat.origin)?), ..flat })
    }

    /// Where a point goes, once it is projected. This is for scenes that are not on the globe.
    pub fn place(&self, point: [f64; 3]) -> [f64; 3] {
        self.metric.apply(minus(point, self.origin))
    }

    /// The other way, for a point and for a direction from there.
    #[cfg(feature = "view")]
    pub fn ray_in_layer(&self, start: [f64; 3], direction: [f64; 3]) -> [[f64; 3]; 2] {
        [crate::exact::plus(self.metric.back_near(start), self.origin), self.metric.back_near(direction)]
    }

    pub fn extras(&self) -> serde_json::Value {
        json!({"crs": self.crs, "origin": self.origin})
    }
}

pub(super) struct WrittenScene {
    pub report: ExportReport,
    /// The low and the high corner of the box around it.
    pub extent: Option<[[f64; 3]; 2]>,
}

pub(super) fn export(selection: &Selection, frame: &SceneFrame, out: Output) -> Result<WrittenScene> {
    let mut painter = Painter::new(selection.layer);
    let mut writer = GlbWriter::new(selection.layer.budget.per_column(), false);
    let mut drawn = 0;
    let mut report = selection.each_object(|object, _| {
        let mut geometries = if selection.has_one_lod() { selection.geometries(object)? } else { shown(object)? };
        geometries.retain(|geometry| geometry.role() == Role::Shape);
        let (class, attributes) = (
            object.class()?,
            Attributes::from_json(String::from_utf8_lossy(&selection.object(object)?.attributes).into()),
        );
        writer.begin_feature([object.id(), &class, attributes.as_json()]);
        drawn += geometries.len() as u64;
        // Those of the face whose row is the latest.
        let mut latest = Attributes::default();
        for geometry in &geometries {
            let (faces, mut index) =
                (FacesInOrder::with_attributes(geometry.template()?.as_ref().unwrap_or(geometry))?, 0);
            painter.paint(geometry, true, |mark| {
                if let Some(of_face) =
                    faces.as_ref().map(|faces| faces.get(index)?.attributes()).transpose()?.filter(|new| *new != latest)
                {
                    writer.begin_feature([
                        object.id(),
                        &class,
                        &with_those_of_face(attributes.as_json().as_bytes(), &of_face)?,
                    ]);
                    latest = of_face;
                }
                index += 1;
                for point in mark.points.iter_mut() {
                    *point = match (&frame.globe, &selection.projection) {
                        (Some(globe), _) => globe.place(*point)?,
                        (None, Some(projection)) => frame.place(projection.apply(*point)?),
                        (None, None) => frame.place(*point),
                    };
                }
                writer.add(mark);
                Ok(())
            })?;
        }
        Ok(())
    })?;
    let extent = writer.extent;
    let mut losses = Losses::default();
    super::count_not_finite(painter.not_finite, &mut losses);
    report.warnings.extend(losses.messages());
    writer.finish(frame.extras(), out)?;
    Ok(WrittenScene { report: ExportReport { geometries: drawn, ..report }, extent })
}
