//! Water on a terrain: where a drop runs, and where the rain on each face gathers.
//!
//! 1. Read the [triangles that look upwards](wet), and find where water [lands](falls) that runs over their edges.
//! 2. Give each vertex [the one that its water runs to](network), by [steepest descent](descent).
//! 3. Let the [pits](pits) overflow.
//! 4. Add up the areas down those trees, and [hand over](output) catchments, streams and paths.
//!
//! Which faces look upwards, where water falls over an edge and which vertex is lower are exact. The
//! direction down a face is a measurement, in doubles.

mod descent;
mod falls;
mod network;
mod output;
mod pits;
mod wet;

use serde::Serialize;

use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::model::{self, Losses, Space};
use crate::topology::{Geometry, Layer};

/// What is worked out, and written as features.
///
/// ```
/// # use topostore::{FlowOptions, ImportOptions};
/// # let store = topostore::Store::options().temporary()?;
/// # let mut points = store.point_cloud();
/// # points.extend([[0, 0, 0], [100, 0, 0], [100, 100, 10], [0, 100, 10]].map(topostore::Point::new))?;
/// # store.build_terrain(points, &Default::default())?;
/// # let terrain = store.read()?.layer("terrain")?;
/// let options = FlowOptions::default().drop_at(20.into(), 30.into());
/// let report = store.flow(&terrain, &options, &ImportOptions::default().layer("drops"))?;
/// assert_eq!(report.drops, 1);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct FlowOptions {
    feature: Option<String>,
    drops: Vec<[Decimal; 2]>,
    least_stream_area: Option<f64>,
    keeps_pits: bool,
}

impl FlowOptions {
    /// The feature to use, in a layer that has several. Its faces that look upwards must be triangles.
    ///
    /// ```
    /// let options = topostore::FlowOptions::default().feature("relief-1");
    /// ```
    pub fn feature(self, id: impl Into<String>) -> Self {
        Self { feature: Some(id.into()), ..self }
    }

    /// Gives the path of a drop that falls at this place, and those of further calls, instead of the catchments.
    ///
    /// ```
    /// let spill = topostore::FlowOptions::default().drop_at(155_020.into(), "463041.5".parse()?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn drop_at(mut self, x: Decimal, y: Decimal) -> Self {
        self.drops.push([x, y]);
        self
    }

    /// Also gives the streams: a line from each vertex that at least this area drains through.
    ///
    /// ```
    /// let from_a_hectare = topostore::FlowOptions::default().streams(10_000.0);
    /// ```
    pub fn streams(self, least_area: f64) -> Self {
        Self { least_stream_area: Some(least_area), ..self }
    }

    /// Whether water stays in a pit. By default a pit fills, and overflows at its lowest pass.
    ///
    /// ```
    /// let puddles = topostore::FlowOptions::default().keep_pits(true);
    /// ```
    pub fn keep_pits(self, keeps_pits: bool) -> Self {
        Self { keeps_pits, ..self }
    }
}

/// What the water did.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # let mut points = store.point_cloud();
/// # points.extend([[0, 0, 0], [100, 0, 0], [100, 100, 10], [0, 100, 10]].map(topostore::Point::new))?;
/// # store.build_terrain(points, &Default::default())?;
/// # let terrain = store.read()?.layer("terrain")?;
/// // A slope of 100 by 100 metres.
/// let report = store.flow(&terrain, &Default::default(), &Default::default())?;
/// assert_eq!((report.layer.as_str(), report.area, report.filled_pits), ("flow", 10_000.0, 0));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct FlowReport {
    /// The layer of the results.
    pub layer: String,
    /// The places where the water of some face ends: on the edge of the terrain, or in a pit that keeps it.
    pub catchments: u64,
    /// Their area on the map, in square metres.
    pub area: f64,
    /// The pits that overflow.
    pub filled_pits: u64,
    /// The lines of streams.
    pub streams: u64,
    /// The paths of drops.
    pub drops: u64,
    /// What could not be written as it was, a line for each kind.
    pub warnings: Vec<String>,
}

/// Takes the results: for each feature, one geometry and then its end.
pub(crate) trait FlowSink {
    fn losses(&mut self) -> &mut Losses;

    fn polygon(&mut self, outline: &mut model::Geometry) -> Result<()>;

    /// A line with heights, or if there is only one corner, a point.
    fn line(&mut self, corners: &[[Decimal; 3]]) -> Result<()>;

    fn end_feature(&mut self, id: String, attributes: serde_json::Value) -> Result<()>;
}

pub(crate) fn drain(layer: &Layer, options: &FlowOptions, sink: &mut dyn FlowSink) -> Result<FlowReport> {
    if options.least_stream_area.is_some_and(|area| area.is_nan() || area <= 0.0) {
        return Err(Error::argument("the least area of a stream must be above 0"));
    }
    let mut surface = wet::Surface::read(&terrain(layer, options)?)?;
    surface.find_landings();
    let mut network = network::Network::new(&surface);
    let filled_pits = if options.keeps_pits { 0 } else { pits::overflow(&surface, &mut network) };
    let report = output::write(&surface, &network, layer.metric(), options, sink)?;
    Ok(FlowReport { filled_pits, ..report })
}

fn terrain<'a>(layer: &'a Layer, options: &FlowOptions) -> Result<Geometry<'a>> {
    let mut found = Vec::new();
    let features: Box<dyn Iterator<Item = _>> = match &options.feature {
        Some(id) => Box::new(layer.features_at(layer.feature(id)?.subtree())),
        None => Box::new(layer.features()),
    };
    for feature in features {
        found.extend(
            feature?.geometries().filter(|geometry| geometry.kind().has_faces() && geometry.space() == Space::Solid),
        );
        if found.len() > 1 {
            let advice = if options.feature.is_some() { "" } else { "; choose the terrain with --id" };
            return Err(Error::argument(format!(
                "water runs on one surface, and layer {:?} has several{advice}",
                layer.name()
            )));
        }
    }
    found.pop().ok_or_else(|| {
        Error::argument(format!("layer {:?} has no terrain; `topostore terrain` builds one", layer.name()))
    })
}
