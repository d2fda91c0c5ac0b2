//! Writing a route to a file.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::json;

use crate::analysis::route::{Room, Route};
use crate::error::{Error, Result};
use crate::formats::{FloorPlan, PlanRoom, draw_plans};
use crate::model::Metric;
use crate::spill::write_whole;
use crate::topology::{Feature, FeatureNumber, Layer};

/// In metres. Floors that differ less in height are drawn in one plan.
const SAME_LEVEL: f64 = 1.2;
/// In metres. A plan shows the rooms that are this near to the box around the route.
const MARGIN: f64 = 25.0;

pub(crate) fn to_file(layer: &Layer, route: &Route, path: &Path) -> Result<()> {
    let text = match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
        Some("geojson") => as_geojson(layer, route),
        Some("svg") => draw_plans(&layer.budget.run(|| floor_plans(layer, route))?),
        _ => return Err(Error::argument(format!("{}: a route is written as .geojson or .svg", path.display()))),
    };
    write_whole(path, |file| file.put(text.as_bytes()))
}

fn as_geojson(layer: &Layer, route: &Route) -> String {
    // A line needs two points, even if the route ends where it starts.
    let points = Vec::from_iter(route.path.iter().cycle().take(route.path.len().max(2)));
    let properties = json!({"spaces": route.spaces, "doors": route.doors, "length": route.length});
    let line = json!({"type": "LineString", "coordinates": points});
    let feature = json!({"type": "Feature", "properties": properties, "geometry": line});
    let mut collection = json!({"type": "FeatureCollection", "features": [feature]});
    if let Some(crs) = layer.crs() {
        collection["crs"] = json!({"type": "name", "properties": {"name": crs.label()}});
    }
    collection.to_string() + "\n"
}

/// A plan for each level that the route has a room on, in the order in which it gets there.
fn floor_plans(layer: &Layer, route: &Route) -> Result<Vec<FloorPlan>> {
    let metric = layer.metric();
    let path = Vec::from_iter(route.path.iter().map(|point| metric.apply(*point)));
    let mut levels = Levels::default();
    for id in &route.spaces {
        if let Some(feature) = layer.find_feature(id)?
            && let Some(room) = Room::of(&feature)?
        {
            levels.add(room.floor, room.storey);
        }
    }
    for feature in rooms_around(layer, metric, &path)? {
        let Some(room) = Room::of(&feature)? else { continue };
        let is_same = |level: &usize| (levels.heights[*level] - room.floor).abs() <= SAME_LEVEL;
        let Some(level) = levels.nearest(room.floor).filter(is_same) else { continue };
        let [x, y, _] = room.centre()?;
        levels.plans[level].rooms.push(PlanRoom {
            rings: room.outline()?,
            label: room.name.unwrap_or(feature.id().into()),
            centre: [x, y],
            is_on_route: route.spaces.iter().any(|id| id == feature.id()),
        });
    }
    path.array_windows().for_each(|ends| levels.draw_leg(*ends));
    Ok(levels.plans)
}

/// The rooms near a path in metres, each once.
fn rooms_around<'a>(layer: &'a Layer, metric: Metric, path: &[[f64; 3]]) -> Result<Vec<Feature<'a>>> {
    let along = |axis: usize| path.iter().map(move |point| point[axis]);
    let low = [0, 1, 2].map(|axis| along(axis).fold(f64::MAX, f64::min) - MARGIN);
    let high = [0, 1, 2].map(|axis| along(axis).fold(f64::MIN, f64::max) + MARGIN);
    let mut rooms = BTreeMap::new();
    for entry in layer.search_in_metres(metric, low, high) {
        let feature = layer.feature_at(FeatureNumber(entry?.feature))?;
        if feature.is_room() {
            rooms.insert(feature.number(), feature);
        }
    }
    Ok(rooms.into_values().collect())
}

/// The height of each level's floor, and its plan.
#[derive(Default)]
struct Levels {
    heights: Vec<f64>,
    plans: Vec<FloorPlan>,
}

impl Levels {
    /// Adds a level, unless there is one at about this height.
    fn add(&mut self, height: f64, storey: Option<String>) {
        if self.heights.iter().all(|known| (known - height).abs() > SAME_LEVEL) {
            self.heights.push(height);
            // Adding zero keeps -0 from printing with its sign.
            let title = storey.unwrap_or(format!("Level {:.2}", height + 0.0));
            self.plans.push(FloorPlan { title, ..FloorPlan::default() });
        }
    }

    fn nearest(&self, height: f64) -> Option<usize> {
        let distance = |level: &usize| (self.heights[*level] - height).abs();
        (0..self.heights.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// A flight of stairs shows on the levels of both its ends.
    fn draw_leg(&mut self, ends: [[f64; 3]; 2]) {
        let [from, to] = ends.map(|[x, y, _]| [x, y]);
        let mut levels = Vec::from_iter(ends.iter().filter_map(|[.., z]| self.nearest(*z)));
        levels.dedup();
        for level in levels {
            let lines = &mut self.plans[level].lines;
            match lines.last_mut().filter(|line| line.last() == Some(&from)) {
                Some(line) => line.push(to),
                None => lines.push(vec![from, to]),
            }
        }
    }
}
