//! Linking a room to those that its faces look at.

use super::Position;
use super::facing::{Wall, walls_between};
use super::find::Room;
use super::hull::{Hull, Side, are_near};
use super::link::{Linker, passage};
use crate::error::Result;
use crate::model::LinkKind;
use crate::topology::{Face, Feature, Link};

/// Spaces of IFC that are nearer have no wall between them.
const THINNEST_WALL: f64 = 0.02;
const BARRIERS: [&str; 5] = ["IfcWall", "IfcCurtainWall", "IfcPlate", "IfcRailing", "IfcColumn"];

fn solid_kind(side: &Side) -> LinkKind {
    if side.is_level() { LinkKind::Slab } else { LinkKind::Wall }
}

impl Linker<'_, '_> {
    pub(super) fn add_neighbours(&mut self, feature: &Feature) -> Result<()> {
        self.report.rooms += 1;
        let Some(room) = self.nearby.room(feature.number())? else {
            self.losses.count("spaces without geometry, which no route reaches");
            return Ok(());
        };
        let class = feature.class()?;
        let is_floorless = room.hull.sides.iter().all(|side| side.normal[2] == 0.0);
        self.losses.count_many("spaces without a floor, which routes cross in a straight line", is_floorless.into());
        let is_element = !self.found.by_type && class.starts_with("Ifc");
        self.losses.count_many("elements that are taken for rooms, as there is no IfcSpace", is_element.into());
        if class == "AnchorSpace" {
            let at = room.centre()?;
            let (faces, passage) = ([room.hull.nearest(at, [0.0; 3]); 2], Some(passage(at, None, None)));
            self.count(LinkKind::Door, true);
            self.add(Link { faces, area: 0.0, kind: LinkKind::Door, passage })?;
        }
        if self.found.declared_wall.is_some() && class == "Space" {
            return Ok(());
        }
        self.add_later_rooms(&room)?;
        if self.is_due(room.number) { self.add_outer_faces(&room) } else { Ok(()) }
    }

    /// Two rooms with a third between them are no neighbours.
    fn add_later_rooms(&mut self, room: &Room) -> Result<()> {
        let (thickest, reach) = (self.nearby.thickest_wall, self.nearby.reach);
        let near = self.nearby.rooms(room.hull.extent, thickest.max(THINNEST_WALL))?;
        for other in near.iter().filter(|other| other.number > room.number) {
            if !self.is_due(room.number) && !self.is_due(other.number) {
                continue;
            }
            let thirds = near.iter().filter(|third| third.number != room.number && third.number != other.number);
            let thirds = thirds.filter(|third| are_near([&third.hull.extent, &other.hull.extent], reach));
            let is_hidden = |point| thirds.clone().any(|third| third.hull.surrounds(point));
            for wall in walls_between([&room.hull, &other.hull], thickest) {
                if wall.patches[0].gap <= THINNEST_WALL || !wall.patches.iter().all(|patch| is_hidden(patch.centre)) {
                    self.add_wall([room, other], &wall)?;
                }
            }
        }
        Ok(())
    }

    /// A face without a neighbour has the outside beyond it.
    fn add_outer_faces(&mut self, room: &Room) -> Result<()> {
        for side in &room.hull.sides {
            // The handle must be gone before the page changes, or that is copied.
            if Face::at(self.nearby.layer, side.at)?.is_walled() {
                continue;
            }
            let kind = side.role.filter(|role| *role != LinkKind::Air).unwrap_or(solid_kind(side));
            let foot = [side.centre[0], side.centre[1], side.extent[0][2]];
            let passage = side.width().map(|width| passage(foot, Some(width), None));
            self.count(kind, true);
            self.add(Link { faces: [side.at; 2], area: side.area, kind, passage })?;
        }
        Ok(())
    }

    fn add_wall(&mut self, rooms @ [room, other]: [&Room; 2], wall: &Wall) -> Result<()> {
        let (first, centre) = (&wall.patches[0], wall.centre());
        let side = &room.hull.sides[first.sides[0]];
        let may_be_open = !side.is_level() && first.gap <= THINNEST_WALL && room.may_be_open && other.may_be_open;
        let kind = match wall.role {
            Some(LinkKind::Air) if side.is_level() => LinkKind::Stairs,
            Some(role) => role,
            None if side.is_level() && room.is_lift && other.is_lift && !room.has_state => LinkKind::Lift,
            None if may_be_open && !self.is_built_up(centre, rooms)? => LinkKind::Air,
            None => solid_kind(side),
        };
        let at = if side.is_level() { centre } else { [centre[0], centre[1], room.floor.max(other.floor)] };
        let mut crossing = Some(passage(at, (!side.is_level()).then(|| wall.width()), None));
        self.count(kind, false);
        for patch in &wall.patches {
            let sides = [0, 1].map(|end| &rooms[end].hull.sides[patch.sides[end]]);
            self.add(Link { faces: sides.map(|side| side.at), area: patch.area, kind, passage: crossing.take() })?;
            if patch.gap.abs() < THINNEST_WALL && sides[0].rings[0].len() == sides[1].rings[0].len() {
                self.editor.join_if_alike(sides.map(|side| side.at))?;
            }
        }
        Ok(())
    }

    /// Whether a wall stands at a point between two rooms. Spaces may reach to the middle of their walls.
    fn is_built_up(&self, point: Position, rooms: [&Room; 2]) -> Result<bool> {
        let is_in_reach =
            |hull: &Hull| rooms.iter().all(|room| are_near([&room.hull.extent, &hull.extent], self.nearby.reach));
        for number in self.nearby.objects_on_the_map([point; 2], 0.0)? {
            let element = self.nearby.layer.feature_at(number)?;
            let class = element.class()?;
            let is_barrier = BARRIERS.iter().any(|kind| class.starts_with(kind));
            if is_barrier && Hull::of(&element, true)?.is_some_and(|hull| hull.holds(point) && is_in_reach(&hull)) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
