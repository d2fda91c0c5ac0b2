//! The rooms of a layer and their graph, as IndoorGML.

use crate::analysis::adjacency::{GraphReport, Link, links_of};
use crate::analysis::route::{Room, distance, hull_geometry, is_closed};
use crate::error::{Error, Result};
use crate::formats::{IndoorWriter, Section};
use crate::model::{self, LinkKind};
use crate::topology::{Feature, Geometry, Layer};

const CLOSED: (&str, &str) = ("closed", "true");

/// The name of a link between two rooms. It is the same from both ends.
fn name_of(link: &Link) -> Option<String> {
    let ends = [link.a.number().0, link.b.as_ref()?.number().0];
    let through = link.through.as_ref().map(|passage| format!(".{}", passage.number().0)).unwrap_or_default();
    Some(format!("{}.{}.{}{through}", link.kind, ends[0].min(ends[1]), ends[0].max(ends[1])))
}

/// The door that a link has as its boundary.
fn door_of<'a, 'l>(link: &'a Link<'l>) -> Option<&'a Feature<'l>> {
    link.through.as_ref().filter(|door| link.kind == LinkKind::Door && leaf_of(door).is_some())
}

fn leaf_of<'l>(door: &Feature<'l>) -> Option<Geometry<'l>> {
    door.geometries().find(|geometry| geometry.kind().has_faces() && geometry.faces().next().is_some())
}

/// States are the rooms, and transitions what can be walked through.
pub(super) fn export(layer: &Layer, mut out: IndoorWriter) -> Result<GraphReport> {
    if !layer.has_room_links() {
        return Err(Error::argument(format!("layer {:?} has no linked rooms to write as IndoorGML", layer.name())));
    }
    let mut value = model::Geometry::new(layer.budget.per_large_column());
    let mut report = GraphReport::default();
    let metric = layer.metric();
    for section in [Section::Cells, Section::Boundaries, Section::States, Section::Transitions] {
        out.begin(section);
        for feature in layer.features().filter(|feature| feature.as_ref().map_or(true, Feature::is_room)) {
            let feature = feature?;
            let Some(room) = Room::of(&feature)? else { continue };
            let links = Vec::from_iter(links_of(&feature)?.into_iter().filter(|link| link.kind.is_passable()));
            // Both rooms have the link, and the one with the lower number writes it.
            let mut outgoing =
                links.iter().filter(|link| link.b.as_ref().is_none_or(|b| b.number() > feature.number()));
            match section {
                Section::Cells => {
                    hull_geometry(&feature, true).map_or(Ok(()), |hull| hull.read_into(&mut value))?;
                    let doors = Vec::from_iter(links.iter().filter_map(door_of).map(|door| door.id().to_owned()));
                    let name = room.name.as_deref().unwrap_or(feature.id());
                    let storey = room.storey.as_deref().map(|storey| ("storey", storey));
                    let notes =
                        [storey, room.is_lift.then_some(("indoor", "elevator")), room.is_closed.then_some(CLOSED)];
                    out.cell(feature.id(), name, &Vec::from_iter(notes.into_iter().flatten()), &value.shape, &doors)?;
                }
                Section::Boundaries => outgoing.try_for_each(|link| {
                    let Some(door) = door_of(link) else { return Ok(()) };
                    leaf_of(door).map_or(Ok(()), |leaf| leaf.read_into(&mut value))?;
                    let notes = is_closed(&door.attributes()?).then_some(CLOSED);
                    out.boundary(door.id(), notes.as_slice(), &value.shape, name_of(link).as_deref())
                })?,
                Section::States => out.state(
                    feature.id(),
                    metric.back_near(room.inner_point()?),
                    &Vec::from_iter(links.iter().filter_map(name_of)),
                )?,
                Section::Transitions => outgoing.try_for_each(|link| {
                    let (Some(name), Some(b)) = (name_of(link), &link.b) else { return Ok(()) };
                    let mut line = vec![room.inner_point()?];
                    if let Some(other) = Room::of(b)? {
                        line.push(other.inner_point()?);
                    }
                    let length = line.array_windows().map(|[a, b]| distance(*a, *b)).sum();
                    let line = Vec::from_iter(line.into_iter().map(|point| metric.back_near(point)));
                    report.links += 1;
                    out.transition(&name, [feature.id(), b.id()], door_of(link).map(Feature::id), &line, length)
                })?,
            }
        }
    }
    out.finish().map(|()| report)
}
