//! Linking rooms through the objects that lie between them: surfaces, doors, transitions, stairs and lifts.

use std::rc::Rc;

use super::facing::walls_between;
use super::find::Room;
use super::hull::{Hull, Side};
use super::link::{Linker, passage};
use super::plan::{Plan, length, position, spot};
use super::{Position, along, minus};
use crate::error::Result;
use crate::exact::dot;
use crate::model::{Attributes, LinkKind, OUTSIDE};
use crate::topology::Feature;

/// How far from a door its rooms are sought, in thickest walls.
const PROBES: [f64; 5] = [0.02, 0.25, 0.5, 0.85, 1.3];
/// An opening with a higher sill or a lower head is a window.
const HIGHEST_SILL: f64 = 0.5;
const LOWEST_HEAD: f64 = 1.5;
/// A tread leads to a floor that is this near in height, and on the map.
const HIGHEST_STEP: f64 = 0.45;
const FARTHEST_LANDING: f64 = 1.0;
const SMALLEST_TREAD: f64 = 0.005;

/// A room, or `None` for the outside.
type End = Option<Rc<Room>>;

impl Linker<'_, '_> {
    pub(super) fn add_portal(&mut self, portal: &Feature) -> Result<()> {
        let attributes = portal.attributes()?;
        let Some(kind) =
            attributes.as_json().contains("\"link\"").then(|| attributes.get("link").ok()).flatten().flatten()
        else {
            return Ok(());
        };
        let ids: Option<[String; 2]> = attributes.get("spaces").ok().flatten();
        if ids.is_none() && matches!(kind, LinkKind::Stairs | LinkKind::Ramp | LinkKind::Lift) {
            return self.add_climb(portal, kind);
        }
        let leaf = Hull::of(portal, false)?;
        let ends = match (ids, &leaf) {
            (Some(ids), _) => self.declared(portal, &ids)?,
            (None, Some(leaf)) => {
                self.beside(&leaf.sides[0], attributes.get("is_external").ok().flatten() != Some(false))?
            }
            (None, None) => None,
        };
        match (ends, leaf) {
            (None, _) => Ok(()),
            (Some(ends), Some(leaf)) => self.add_leaf(portal, &attributes, kind, ends, &leaf),
            (Some(ends), None) => self.add_unseen(portal, &attributes, kind, ends),
        }
    }

    /// The first is a room.
    fn declared(&mut self, portal: &Feature, ids: &[String; 2]) -> Result<Option<(Rc<Room>, End)>> {
        let mut rooms = Vec::new();
        for id in ids.iter().filter(|id| *id != OUTSIDE) {
            let Some(feature) = portal.named(id)?.filter(Feature::is_room) else {
                self.losses.count("links to a space that is not there");
                return Ok(None);
            };
            let Some(room) = self.room(feature.number())? else { return Ok(None) };
            rooms.push(room);
        }
        rooms.dedup_by_key(|room| room.number);
        let is_whole = rooms.len() == 2 || ids.iter().any(|id| id == OUTSIDE);
        Ok(rooms.first().filter(|_| is_whole).map(|first| (first.clone(), rooms.get(1).cloned())))
    }

    fn beside(&mut self, leaf: &Side, may_lead_outside: bool) -> Result<Option<(Rc<Room>, End)>> {
        let near = self.rooms_near(leaf.extent, 2.0 * self.thickest)?;
        let behind = |sign: f64, other: &End| {
            let mut probes = PROBES.iter().map(|own| along(leaf.centre, leaf.normal, sign * own * self.thickest));
            let is_new = |room: &&Rc<Room>| other.as_ref().is_none_or(|other| other.number != room.number);
            probes.find_map(|probe| near.iter().filter(is_new).find(|room| room.hull.surrounds(probe))).cloned()
        };
        let first = behind(1.0, &None);
        Ok(match (behind(-1.0, &first), first) {
            (Some(a), Some(b)) => Some((a, Some(b))),
            (Some(only), None) | (None, Some(only)) if may_lead_outside => Some((only, None)),
            _ => {
                self.losses
                    .count_many("doors, windows and openings that lack a room on a side", (!near.is_empty()).into());
                None
            }
        })
    }

    fn add_leaf(
        &mut self,
        portal: &Feature,
        attributes: &Attributes,
        kind: LinkKind,
        (room, other): (Rc<Room>, End),
        leaf: &Hull,
    ) -> Result<()> {
        let (side, [low, high]) = (&leaf.sides[0], leaf.extent);
        let middle = side.is_level().then(|| Plan::of(leaf)).transpose()?.and_then(|plan| plan.centre());
        let foot = middle.map_or([side.centre[0], side.centre[1], low[2]], |own| position(own, side.centre[2]));
        let [left, right] = side.span_of(side.rings[0].iter().copied());
        let width = attributes.get("width").ok().flatten().or((!side.is_level()).then_some(right - left));
        let floor = other.iter().fold(room.floor, |floor, own| floor.max(own.floor));
        let kind = match kind {
            LinkKind::Opening
                if portal.class()? != "Opening" && (low[2] > floor + HIGHEST_SILL || high[2] < floor + LOWEST_HEAD) =>
            {
                LinkKind::Window
            }
            // Air to the outside is where a model ends, at any height.
            LinkKind::Air | LinkKind::Opening
                if other.is_none() && (side.is_level() || portal.class()? == "Surface") =>
            {
                LinkKind::Window
            }
            LinkKind::Stairs | LinkKind::Slab if room.is_lift && other.as_ref().is_some_and(|own| own.is_lift) => {
                LinkKind::Lift
            }
            kind => kind,
        };
        self.count(kind, other.is_none());
        let face = |room: &Room| room.hull.nearest(side.centre, side.normal);
        let (near, far) = (face(&room), other.as_deref().map(face));
        if matches!(kind, LinkKind::Wall | LinkKind::Slab) {
            self.has_declared_walls = true;
            return self.add([near, far.unwrap_or(near)], side.area, kind, Some(passage(foot, width, None)));
        }
        let looks_at_room = dot(side.normal, minus(room.middle(), side.centre)) >= 0.0;
        let back = leaf.sides.get(1).unwrap_or(side).at;
        let [front, back] = if looks_at_room { [side.at, back] } else { [back, side.at] };
        let crossing = Some(passage(foot, width, Some(portal.number())));
        self.add([near, front], side.area, kind, crossing)?;
        self.add([far.unwrap_or(back), back], side.area, kind, crossing)
    }

    /// A link without a face of its own is crossed where its rooms face each other, or in the middle of its line.
    fn add_unseen(
        &mut self,
        portal: &Feature,
        attributes: &Attributes,
        kind: LinkKind,
        (room, other): (Rc<Room>, End),
    ) -> Result<()> {
        let line: Vec<[String; 3]> = attributes.get("line").ok().flatten().unwrap_or_default();
        let line =
            Vec::from_iter(line.iter().map(|own| own.each_ref().map(|text| text.parse::<f64>().unwrap_or_default())));
        let halfway = |a: Position, b: Position| along(a, minus(b, a), 0.5);
        let (beyond, is_exit) = (other.as_ref().unwrap_or(&room), other.is_none());
        let walls = if is_exit { Vec::new() } else { walls_between([&room.hull, &beyond.hull], self.thickest) };
        let wall = walls
            .into_iter()
            .max_by(|a, b| a.area().total_cmp(&b.area()))
            .filter(|_| kind == LinkKind::Transition || line.is_empty());
        let [x, y, _] = match (&wall, line.len()) {
            (Some(wall), _) => wall.centre(),
            (None, 0) => halfway(room.middle(), beyond.middle()),
            (None, count) => halfway(line[(count - 1) / 2], line[count / 2]),
        };
        let at = [x, y, room.floor.max(beyond.floor)];
        let [near, far] = [(&room, 0), (beyond, 1)].map(|(room, side)| match &wall {
            Some(wall) => room.hull.sides[wall.patches[0].sides[side]].at,
            None => room.hull.nearest(at, [0.0; 3]),
        });
        let kind = match kind {
            LinkKind::Transition if (room.floor - beyond.floor).abs() <= HIGHEST_STEP => kind,
            LinkKind::Transition if room.is_lift || beyond.is_lift => LinkKind::Lift,
            LinkKind::Transition => LinkKind::Stairs,
            kind => kind,
        };
        self.count(kind, is_exit);
        self.add([near, far], wall.map_or(0.0, |own| own.area()), kind, Some(passage(at, None, Some(portal.number()))))
    }

    /// At each level, stairs lead to the room that is nearest to a tread of that level.
    fn add_climb(&mut self, portal: &Feature, kind: LinkKind) -> Result<()> {
        let mut hulls = Vec::new();
        for part in self.layer.features_at(portal.subtree()) {
            let part = part?;
            hulls.extend((part.class()? != "IfcRailing").then(|| Hull::of(&part, true)).transpose()?.flatten());
        }
        let Some(first) = hulls.first() else { return Ok(()) };
        let extent = hulls.iter().fold(first.extent, |[low, high], own| {
            [
                [0, 1, 2].map(|axis| low[axis].min(own.extent[0][axis])),
                [0, 1, 2].map(|axis| high[axis].max(own.extent[1][axis])),
            ]
        });
        let sides = hulls.iter().flat_map(|hull| &hull.sides);
        let treads = sides.filter(|side| side.is_level() && side.normal[2] > 0.0 && side.area > SMALLEST_TREAD);
        let treads = Vec::from_iter(treads.flat_map(|side| {
            match kind {
                LinkKind::Ramp => side.rings[0]
                    .iter()
                    .zip(side.rings[0].iter().cycle().skip(1))
                    .map(|(a, b)| along(*a, minus(*b, *a), 0.5))
                    .collect(),
                _ => vec![side.centre],
            }
        }));
        let (mut landings, half) = (Vec::new(), minus(extent[1], extent[0]).map(|own| own / 2.0));
        let near = self.rooms_near(extent, FARTHEST_LANDING)?;
        for room in &near {
            let (plan, shaft) = (Plan::of(&room.hull)?, [extent[0][0] + half[0], extent[0][1] + half[1], room.floor]);
            let is_served = (extent[0][2] - HIGHEST_STEP..=extent[1][2]).contains(&room.floor);
            let (stops, slack) = if kind == LinkKind::Lift {
                (&[shaft][..usize::from(is_served)], half[0].max(half[1]))
            } else {
                (&treads[..], 0.0)
            };
            // The tread that is most level with the floor is the last.
            let cost = |stop: &Position| {
                length(spot(*stop), plan.enter(spot(*stop))) - slack + 2.0 * (stop[2] - room.floor).abs()
            };
            let stops = stops.iter().filter(|stop| (stop[2] - room.floor).abs() <= HIGHEST_STEP);
            let best = stops.map(|stop| (cost(stop), *stop)).min_by(|a, b| a.0.total_cmp(&b.0));
            landings.extend(
                best.filter(|(cost, _)| *cost <= FARTHEST_LANDING + HIGHEST_STEP)
                    .map(|(cost, stop)| (cost, stop, room)),
            );
        }
        landings.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut chosen = Vec::<(Position, &Room)>::new();
        for (_, [x, y, _], room) in landings {
            let is_new = chosen.iter().all(|(_, other)| (other.floor - room.floor).abs() > HIGHEST_STEP / 3.0);
            chosen.extend(is_new.then_some(([x, y, room.floor], &**room)));
        }
        if chosen.len() < 2 {
            self.losses
                .count_many("stairs, ramps and lifts that do not reach rooms on two levels", (!near.is_empty()).into());
            return Ok(());
        }
        self.count(kind, false);
        chosen.into_iter().try_for_each(|(at, room)| {
            let faces = [room.hull.nearest(at, [0.0, 0.0, 1.0]), first.nearest(at, [0.0, 0.0, 1.0])];
            self.add(faces, 0.0, kind, Some(passage(at, None, Some(portal.number()))))
        })
    }
}
