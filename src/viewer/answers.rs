//! What the page asks about features: verdicts, attributes, neighbours, the graph and routes.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::shown::Shown;
use crate::analysis::route::{Place, RouteOptions};
use crate::analysis::validate::{Fault, Tolerances, has_own_verdict};
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::formats::json::members_of;
use crate::model::{Attributes, Point};
use crate::topology::Feature;

const MOST_IN_A_GRAPH: u64 = 20_000;

/// The faults of an object, among those in the verdict on it or on its nearest ancestor that has one.
fn faults_of(object: &Feature) -> Result<Vec<Fault>> {
    let mut judged = object.clone();
    while !has_own_verdict(&judged)?
        && let Some(parent) = judged.parent()?
    {
        judged = parent;
    }
    let mut faults = judged.validate(Tolerances::default())?.errors;
    faults.retain(|fault| {
        fault.object == object.id()
            || fault.other.as_ref().is_some_and(|other| other.object == object.id())
            || judged == *object
    });
    Ok(faults)
}

/// Values are text, so that numbers keep their digits.
pub(super) fn as_texts(attributes: &Attributes) -> Result<Vec<(String, String)>> {
    let members = members_of(attributes.as_json().as_bytes())?.into_iter();
    Ok(members.map(|(key, json)| (key, serde_json::from_str(&json).unwrap_or(json))).collect())
}

impl Shown {
    fn place(&self, Point([x, y, z]): Point) -> [f64; 3] {
        self.frame.place([x, y, if self.layer.is_in_space() { z } else { 0.into() }].map(Decimal::to_f64))
    }

    /// The ids of the invalid objects of a tile.
    pub fn invalid(&self, cell: [u32; 2]) -> Result<Value> {
        let mut ids = BTreeSet::new();
        for object in self.content(&self.layer, cell)?.objects {
            ids.extend((!faults_of(&object)?.is_empty()).then(|| object.id().to_owned()));
        }
        Ok(json!(ids))
    }

    /// A part also shows the attributes of its whole.
    pub fn feature(&self, id: &str, is_fault: bool) -> Result<Value> {
        let layer = self.source(is_fault)?;
        let object = layer.feature(id)?;
        let mut attributes = Vec::new();
        for owner in [Some(object.clone()), object.parent()?].into_iter().flatten() {
            attributes.extend(as_texts(&owner.attributes()?)?);
        }
        let describe = |fault: Fault| {
            let point = fault.point.map(|point| self.place(point));
            json!({"code": fault.code, "message": fault.message, "where": fault.place(), "point": point})
        };
        let neighbours = if is_fault { Ok(Vec::new()) } else { layer.neighbours(id) };
        Ok(json!({
            "id": id,
            "type": if is_fault { "Fault".into() } else { object.class()? },
            "parent": object.parent()?.map(|parent| parent.id().to_owned()),
            "attributes": attributes,
            "errors": Value::from_iter(faults_of(&object)?.into_iter().map(describe)),
            "neighbours": neighbours.map_or_else(|cause| json!(cause.to_string()), |list| json!(list)),
        }))
    }

    fn middle(&self, object: &Feature) -> Result<Option<[f64; 3]>> {
        let corners = object.bounds()?.map(|bounds| [bounds.min, bounds.max].map(|corner| self.place(corner)));
        Ok(corners.map(|[low, high]| std::array::from_fn(|axis| low[axis].midpoint(high[axis]))))
    }

    /// Each link as a line from the middle of one feature, through its door, to that of the other.
    pub fn graph(&self) -> Result<Value> {
        if self.layer.info().counts.objects > MOST_IN_A_GRAPH {
            return Err(Error::argument(format!(
                "the graph is shown for up to {MOST_IN_A_GRAPH} objects; `topostore graph` writes any"
            )));
        }
        let mut links = Vec::new();
        self.layer.graph(|link| {
            let stops = [Some(&link.a), link.through.as_ref(), link.b.as_ref()].into_iter().flatten();
            let points = stops.filter_map(|stop| self.middle(stop).transpose()).collect::<Result<Vec<_>>>()?;
            if link.b.is_some() || link.kind.is_passable() {
                let ends = 1 + usize::from(link.b.is_some());
                links.push(json!({"passable": link.kind.is_passable(), "points": points, "ends": ends}));
            }
            Ok::<_, Error>(())
        })?;
        Ok(links.into())
    }

    pub fn route(&self, from: &str, to: &str) -> Result<Value> {
        let route =
            self.layer.router(&RouteOptions::default())?.route(Place::Room(from.into()), Place::Room(to.into()))?;
        let route = route.map_err(|cut_off| Error::argument(cut_off.to_string()))?;
        let path = Vec::from_iter(route.path.iter().map(|point| self.frame.place(*point)));
        Ok(json!({"length": route.length, "spaces": route.spaces, "path": path}))
    }
}
