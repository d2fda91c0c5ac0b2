//! The links that a portal makes: an object that lies between rooms, such as a surface, a door, a transition,
//! stairs or a lift.

use std::rc::Rc;

use super::facing::walls_between;
use super::find::Room;
use super::hull::{Hull, Side, are_near, around};
use super::link::passage;
use super::nearby::Nearby;
use super::plan::{Plan, length, position, spot};
use super::{Position, along, halfway, minus};
use crate::error::Result;
use crate::exact::dot;
use crate::model::{LinkKind, OUTSIDE};
use crate::spill::SortDyn;
use crate::topology::{Feature, Link};

/// How far from a door its rooms are sought, in thickest walls.
const PROBES: [f64; 5] = [0.02, 0.25, 0.5, 0.85, 1.3];
/// An opening with a higher sill or a lower head is a window.
const HIGHEST_SILL: f64 = 0.5;
const LOWEST_HEAD: f64 = 1.5;
/// A tread leads to a floor that is this near in height, and on the map.
const HIGHEST_STEP: f64 = 0.45;
const FARTHEST_LANDING: f64 = 1.0;
pub(super) const FARTHEST_TREAD: f64 = FARTHEST_LANDING + HIGHEST_STEP;
const SMALLEST_TREAD: f64 = 0.005;

#[derive(Default)]
pub(super) struct Portal {
    /// They are all of one kind. If it is an exit, the last leads outside.
    pub links: Vec<Link>,
    /// The rooms that it has chosen from.
    pub rooms: Vec<Rc<Room>>,
    /// Whether an edit of a room may change its links although it has no contact that names it there, and is not
    /// within [reach](Nearby::reach). Mostly it names a room that is missing.
    pub is_remote: bool,
    /// Why it links nothing, if that is worth a warning.
    pub flaw: Option<&'static str>,
}

impl Portal {
    /// Whether it says which rooms lie on the two sides of a wall or a floor.
    pub fn is_wall(&self) -> bool {
        self.links.first().and_then(|link| link.passage).is_some_and(|passage| passage.owner.is_none())
    }
}

/// The two sides of a portal.
struct Ends {
    room: Rc<Room>,
    /// `None` for the outside.
    other: Option<Rc<Room>>,
}

/// Where stairs may end in a room.
struct Landing<'a> {
    cost: f64,
    at: Position,
    room: &'a Room,
}

impl Nearby<'_> {
    /// `None` if the object is a room, or has no attribute `link`.
    pub fn portal(&mut self, object: &Feature) -> Result<Option<Portal>> {
        let link = if object.is_room() { None } else { object.declared_link()? };
        let Some((kind, ids)) = link else { return Ok(None) };
        if ids.is_none() && matches!(kind, LinkKind::Stairs | LinkKind::Ramp | LinkKind::Lift) {
            return self.climb(object, kind).map(Some);
        }
        let (leaf, mut portal) = (Hull::of(object, false)?, Portal::default());
        let ends = match (&ids, &leaf) {
            (Some(ids), _) => self.ends_by_id(object, ids, &mut portal)?,
            (None, Some(leaf)) => self.ends_beside(object, &leaf.sides[0], &mut portal)?,
            (None, None) => None,
        };
        portal.links = match (&ends, &leaf) {
            (None, _) => Vec::new(),
            (Some(ends), Some(leaf)) => links_of_leaf(object, kind, ends, leaf)?,
            (Some(ends), None) => vec![self.link_without_faces(object, kind, ends)?],
        };
        let is_far =
            |leaf: &Hull| portal.rooms.iter().any(|room| !are_near([&room.hull.extent, &leaf.extent], self.reach));
        portal.is_remote = ids.is_some() && (ends.is_none() || portal.is_wall() && leaf.as_ref().is_some_and(is_far));
        Ok(Some(portal))
    }

    fn ends_by_id(&mut self, object: &Feature, ids: &[String; 2], portal: &mut Portal) -> Result<Option<Ends>> {
        let mut rooms = Vec::new();
        for id in ids.iter().filter(|id| *id != OUTSIDE) {
            let Some(feature) = object.named(id)?.filter(Feature::is_room) else {
                portal.flaw = Some("links to a space that is not there");
                return Ok(None);
            };
            let Some(room) = self.room(feature.number())? else { return Ok(None) };
            rooms.push(room);
        }
        rooms.dedup_by_key(|room| room.number);
        if rooms.len() == 2 || ids.iter().any(|id| id == OUTSIDE) {
            portal.rooms = rooms;
        }
        Ok(portal.rooms.first().map(|room| Ends { room: room.clone(), other: portal.rooms.get(1).cloned() }))
    }

    fn ends_beside(&mut self, object: &Feature, leaf: &Side, portal: &mut Portal) -> Result<Option<Ends>> {
        portal.rooms = self.rooms(leaf.extent, 2.0 * self.thickest_wall)?;
        let behind = |sign: f64, taken: Option<&Room>| {
            let mut probes =
                PROBES.iter().map(|share| along(leaf.centre, leaf.normal, sign * share * self.thickest_wall));
            let free = portal.rooms.iter().filter(|room| taken.is_none_or(|taken| taken.number != room.number));
            probes.find_map(|probe| free.clone().find(|room| room.hull.surrounds(probe))).cloned()
        };
        let may_lead_outside = object.attributes()?.get("is_external").ok().flatten() != Some(false);
        let first = behind(1.0, None);
        Ok(match (behind(-1.0, first.as_deref()), first) {
            (Some(room), other @ Some(_)) => Some(Ends { room, other }),
            (Some(room), None) | (None, Some(room)) if may_lead_outside => Some(Ends { room, other: None }),
            _ => {
                portal.flaw = portal.rooms.first().map(|_| "doors, windows and openings that lack a room on a side");
                None
            }
        })
    }

    /// It is crossed where its rooms face each other, or in the middle of its line.
    fn link_without_faces(&self, object: &Feature, kind: LinkKind, Ends { room, other }: &Ends) -> Result<Link> {
        let line: Vec<[String; 3]> = object.attributes()?.get("line").ok().flatten().unwrap_or_default();
        let point = |index: usize| line[index].each_ref().map(|text| text.parse::<f64>().unwrap_or_default());
        let beyond = other.as_ref().unwrap_or(room);
        let walls = other.iter().flat_map(|other| walls_between([&room.hull, &other.hull], self.thickest_wall));
        let wall = walls
            .max_by(|a, b| a.area().total_cmp(&b.area()))
            .filter(|_| kind == LinkKind::Transition || line.is_empty());
        let [x, y, _] = match (&wall, line.len()) {
            (Some(wall), _) => wall.centre(),
            (None, 0) => halfway(room.middle(), beyond.middle()),
            (None, count) => halfway(point((count - 1) / 2), point(count / 2)),
        };
        let at = [x, y, room.floor.max(beyond.floor)];
        let faces = [(room, 0), (beyond, 1)].map(|(room, side)| match &wall {
            Some(wall) => room.hull.sides[wall.patches[0].sides[side]].at,
            None => room.hull.nearest(at, [0.0; 3]),
        });
        let kind = match kind {
            LinkKind::Transition if (room.floor - beyond.floor).abs() <= HIGHEST_STEP => kind,
            LinkKind::Transition if room.is_lift || beyond.is_lift => LinkKind::Lift,
            LinkKind::Transition => LinkKind::Stairs,
            kind => kind,
        };
        let area = wall.map_or(0.0, |wall| wall.area());
        Ok(Link { faces, area, kind, passage: Some(passage(at, None, Some(object.number()))) })
    }

    /// At each level, stairs lead to the room that is nearest to a tread of that level, and a lift to the one that is
    /// nearest to its shaft.
    fn climb(&mut self, object: &Feature, kind: LinkKind) -> Result<Portal> {
        let mut hulls = Vec::new();
        for part in self.layer.features_at(object.subtree()) {
            let part = part?;
            hulls.extend((part.class()? != "IfcRailing").then(|| Hull::of(&part, true)).transpose()?.flatten());
        }
        let Some(first) = hulls.first() else { return Ok(Portal::default()) };
        let extent @ [low, high] = around(hulls.iter().flat_map(|hull| hull.extent));
        let (is_lift, treads) = (kind == LinkKind::Lift, treads(&hulls, kind));
        let rooms = self.rooms(extent, FARTHEST_LANDING)?;
        let mut landings = Vec::new();
        for room in &rooms {
            let [x, y, _] = halfway(low, high);
            let shaft = [[x, y, room.floor]];
            let (stops, slack) = match is_lift {
                true if (low[2] - HIGHEST_STEP..=high[2]).contains(&room.floor) => {
                    (&shaft[..], (high[0] - low[0]).max(high[1] - low[1]) / 2.0)
                }
                false if hulls.iter().any(|hull| are_near([&hull.extent, &room.hull.extent], self.reach)) => {
                    (&treads[..], 0.0)
                }
                _ => continue,
            };
            let plan = Plan::of(&room.hull)?;
            // The tread that is most level with the floor is the last.
            let landing = |stop: &Position| Landing {
                cost: length(spot(*stop), plan.enter(spot(*stop))) - slack + 2.0 * (stop[2] - room.floor).abs(),
                at: [stop[0], stop[1], room.floor],
                room,
            };
            let stops = stops.iter().filter(|stop| (stop[2] - room.floor).abs() <= HIGHEST_STEP);
            let best = stops.map(landing).min_by(|a, b| a.cost.total_cmp(&b.cost));
            landings.extend(best.filter(|landing| landing.cost <= FARTHEST_TREAD));
        }
        landings.sort_dyn_by(|a, b| a.cost.total_cmp(&b.cost));
        let (mut levels, mut links) = (Vec::<f64>::new(), Vec::new());
        for Landing { at, room, .. } in landings {
            if levels.iter().all(|level| (level - room.floor).abs() > HIGHEST_STEP / 3.0) {
                let faces = [&room.hull, first].map(|hull| hull.nearest(at, [0.0, 0.0, 1.0]));
                levels.push(room.floor);
                links.push(Link { faces, area: 0.0, kind, passage: Some(passage(at, None, Some(object.number()))) });
            }
        }
        let mut flaw = None;
        if links.len() < 2 {
            links.clear();
            flaw = rooms.first().map(|_| "stairs, ramps and lifts that do not reach rooms on two levels");
        }
        // A shaft also serves the rooms between its parts.
        Ok(Portal { links, rooms, is_remote: is_lift && hulls.len() > 1, flaw })
    }
}

/// The places where one may step off: the middle of each tread, or of each edge of a ramp.
fn treads(hulls: &[Hull], kind: LinkKind) -> Vec<Position> {
    let sides = hulls.iter().flat_map(|hull| &hull.sides);
    let mut places = Vec::new();
    for side in sides.filter(|side| side.is_level() && side.normal[2] > 0.0 && side.area > SMALLEST_TREAD) {
        let ring = &side.rings[0];
        match kind {
            LinkKind::Ramp => places.extend(ring.iter().zip(ring.iter().cycle().skip(1)).map(|(a, b)| halfway(*a, *b))),
            _ => places.push(side.centre),
        }
    }
    places
}

/// A wall is one link between its rooms. Anything else is a cell, with a link to each of them.
fn links_of_leaf(object: &Feature, kind: LinkKind, Ends { room, other }: &Ends, leaf: &Hull) -> Result<Vec<Link>> {
    let (side, [low, high]) = (&leaf.sides[0], leaf.extent);
    let middle = side.is_level().then(|| Plan::of(leaf)).transpose()?.and_then(|plan| plan.centre());
    let foot = middle.map_or([side.centre[0], side.centre[1], low[2]], |middle| position(middle, side.centre[2]));
    let width = object.attributes()?.get("width").ok().flatten().or(side.width());
    let floor = other.as_ref().map_or(room.floor, |other| room.floor.max(other.floor));
    let kind = match kind {
        LinkKind::Opening
            if object.class()? != "Opening" && (low[2] > floor + HIGHEST_SILL || high[2] < floor + LOWEST_HEAD) =>
        {
            LinkKind::Window
        }
        // Air to the outside is where a model ends, at any height.
        LinkKind::Air | LinkKind::Opening if other.is_none() && (side.is_level() || object.class()? == "Surface") => {
            LinkKind::Window
        }
        LinkKind::Stairs | LinkKind::Slab if room.is_lift && other.as_ref().is_some_and(|other| other.is_lift) => {
            LinkKind::Lift
        }
        kind => kind,
    };
    let link = |faces, owner| Link { faces, area: side.area, kind, passage: Some(passage(foot, width, owner)) };
    let face = |room: &Room| room.hull.nearest(side.centre, side.normal);
    let (near, far) = (face(room), other.as_deref().map(face));
    if matches!(kind, LinkKind::Wall | LinkKind::Slab) {
        return Ok(vec![link([near, far.unwrap_or(near)], None)]);
    }
    let looks_at_room = dot(side.normal, minus(room.middle(), side.centre)) >= 0.0;
    let back = leaf.sides.get(1).unwrap_or(side).at;
    let [front, back] = if looks_at_room { [side.at, back] } else { [back, side.at] };
    Ok([[near, front], [far.unwrap_or(back), back]].map(|faces| link(faces, Some(object.number()))).into())
}
