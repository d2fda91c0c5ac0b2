//! Writing a route to a file.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::json;

use crate::analysis::route::{Room, Route};
use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::formats::{FloorPlan, PlanRoom, draw_plans};
use crate::spill::{catch_spill_failure, write_whole};
use crate::storage::FeatureNumber;
use crate::topology::Layer;

/// Floors that are nearer are drawn in one plan, which reaches this far around the route.
const SAME_LEVEL: f64 = 1.2;
const MARGIN: f64 = 25.0;

impl Layer {
    /// Writes one of its routes as `.geojson`, or draws it on its floor plans as `.svg`.
    pub fn export_route(&self, route: &Route, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let text = match path.extension().map(|own| own.to_string_lossy().to_lowercase()).as_deref() {
            Some("geojson") => self.route_as_geojson(route),
            Some("svg") => draw_plans(&catch_spill_failure(|| self.plans_of(route))?),
            _ => return Err(Error::argument(format!("{}: a route is written as .geojson or .svg", path.display()))),
        };
        write_whole(path, |file| file.put(text.as_bytes()))
    }

    fn route_as_geojson(&self, route: &Route) -> String {
        let points = Vec::from_iter(route.path.iter().cycle().take(route.path.len().max(2)));
        let properties = json!({"spaces": route.spaces, "doors": route.doors, "length": route.length});
        let feature = json!({"type": "Feature", "properties": properties, "geometry": {"type": "LineString", "coordinates": points}});
        let mut all = json!({"type": "FeatureCollection", "features": [feature]});
        if let Some(crs) = &self.pages.record.crs {
            all["crs"] = json!({"type": "name", "properties": {"name": Crs(crs).label()}});
        }
        all.to_string() + "\n"
    }

    fn plans_of(&self, route: &Route) -> Result<Vec<FloorPlan>> {
        let (mut levels, mut plans, metric) = (Vec::<f64>::new(), Vec::new(), self.metric());
        let path = Vec::from_iter(route.path.iter().map(|own| metric.apply(*own)));
        let level_of = |levels: &[f64], z: f64| {
            (0..levels.len()).min_by(|a, b| (levels[*a] - z).abs().total_cmp(&(levels[*b] - z).abs()))
        };
        for id in &route.spaces {
            let Some(room) = self.find_feature(id)?.map(|own| Room::of(&own)).transpose()?.flatten() else { continue };
            if levels.iter().all(|level| (level - room.floor).abs() > SAME_LEVEL) {
                levels.push(room.floor);
                plans.push(FloorPlan {
                    title: room.storey.unwrap_or(format!("Level {:.2}", room.floor + 0.0)),
                    ..FloorPlan::default()
                });
            }
        }
        let side =
            |axis: usize, sign: f64| sign * (path.iter().map(|own| sign * own[axis]).fold(f64::MIN, f64::max) + MARGIN);
        let mut rooms = BTreeMap::new();
        for entry in
            self.search_in_metres(metric, [0, 1, 2].map(|axis| side(axis, -1.0)), [0, 1, 2].map(|axis| side(axis, 1.0)))
        {
            let feature = self.feature_at(FeatureNumber(entry?.feature))?;
            rooms.extend(feature.is_room().then(|| (feature.number(), feature)));
        }
        for feature in rooms.into_values() {
            let Some(room) = Room::of(&feature)? else { continue };
            let Some(level) =
                level_of(&levels, room.floor).filter(|own| (levels[*own] - room.floor).abs() <= SAME_LEVEL)
            else {
                continue;
            };
            let ([x, y, _], rings, is_on_route) =
                (room.centre()?, room.outline()?, route.spaces.iter().any(|id| id == feature.id()));
            plans[level].rooms.push(PlanRoom {
                label: room.name.unwrap_or(feature.id().into()),
                rings,
                centre: [x, y],
                is_on_route,
            });
        }
        // A flight of stairs shows on the floors of both its ends.
        for ends in path.array_windows::<2>() {
            let ([from, to], mut floors) =
                (ends.map(|[x, y, _]| [x, y]), Vec::from_iter(ends.iter().filter_map(|own| level_of(&levels, own[2]))));
            floors.dedup();
            for level in floors {
                match plans[level].lines.last_mut().filter(|line| line.last() == Some(&from)) {
                    Some(line) => line.push(to),
                    None => plans[level].lines.push(vec![from, to]),
                }
            }
        }
        Ok(plans)
    }
}
