//! Linking a room to those that its faces look at.

use super::Position;
use super::facing::{Wall, walls_between};
use super::find::Room;
use super::hull::{Hull, Side};
use super::link::{Linker, passage};
use crate::error::Result;
use crate::model::LinkKind;
use crate::storage::amendments::ContactRecord;
use crate::topology::{Face, Feature};

/// Spaces of IFC that are nearer have no wall between them.
const THINNEST_WALL: f64 = 0.02;
const BARRIERS: [&str; 5] = ["IfcWall", "IfcCurtainWall", "IfcPlate", "IfcRailing", "IfcColumn"];

fn solid_kind(side: &Side) -> LinkKind {
    if side.is_level() { LinkKind::Slab } else { LinkKind::Wall }
}

impl Linker<'_, '_> {
    pub(super) fn add_neighbours(&mut self, feature: &Feature) -> Result<()> {
        self.report.rooms += 1;
        let Some(room) = self.room(feature.number())? else {
            self.losses.count("spaces without geometry, which no route reaches");
            return Ok(());
        };
        let is_floorless = room.hull.sides.iter().all(|side| side.normal[2] == 0.0);
        self.losses.count_many("spaces without a floor, which routes cross in a straight line", is_floorless.into());
        let is_element = !feature.head.is_space && feature.class()?.starts_with("Ifc");
        self.losses.count_many("elements that are taken for rooms, as there is no IfcSpace", is_element.into());
        if feature.class()? == "AnchorSpace" {
            let at = room.centre()?;
            self.count(LinkKind::Door, true);
            self.add([room.hull.nearest(at, [0.0; 3]); 2], 0.0, LinkKind::Door, Some(passage(at, None, None)))?;
        }
        if self.has_declared_walls && feature.class()? == "Space" {
            return Ok(());
        }
        let near = self.rooms_near(room.hull.extent, self.thickest.max(THINNEST_WALL))?;
        for other in near.iter().filter(|other| other.number > room.number) {
            for wall in walls_between([&room.hull, &other.hull], self.thickest) {
                let is_third = |own: &&std::rc::Rc<Room>| own.number != room.number && own.number != other.number;
                let is_hidden = |point| near.iter().filter(is_third).any(|own| own.hull.surrounds(point));
                if wall.patches[0].gap <= THINNEST_WALL || !wall.patches.iter().all(|patch| is_hidden(patch.centre)) {
                    self.add_wall([&room, other], &wall)?;
                }
            }
        }
        for side in &room.hull.sides {
            // The handle must be gone before the page changes, or that is copied.
            let is_wall = |own: &ContactRecord| own.passage.is_none_or(|passage| passage.owner.is_none());
            let is_covered = Face::at(self.layer, side.at)?.contact_records().iter().any(is_wall);
            if !is_covered {
                let kind = side.role.filter(|own| *own != LinkKind::Air).unwrap_or(solid_kind(side));
                let [left, right] = side.span_of(side.rings[0].iter().copied());
                let crossing = passage([side.centre[0], side.centre[1], side.extent[0][2]], Some(right - left), None);
                self.count(kind, true);
                self.add([side.at; 2], side.area, kind, (!side.is_level()).then_some(crossing))?;
            }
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
            None if may_be_open && !self.is_built_up(centre)? => LinkKind::Air,
            None => solid_kind(side),
        };
        let at = if side.is_level() { centre } else { [centre[0], centre[1], room.floor.max(other.floor)] };
        let mut crossing = Some(passage(at, (!side.is_level()).then(|| wall.width()), None));
        self.count(kind, false);
        for patch in &wall.patches {
            let sides = [0, 1].map(|own| &rooms[own].hull.sides[patch.sides[own]]);
            self.add(sides.map(|side| side.at), patch.area, kind, crossing.take())?;
            if patch.gap.abs() < THINNEST_WALL && sides[0].rings[0].len() == sides[1].rings[0].len() {
                self.editor.join_if_alike(sides.map(|side| side.at))?;
            }
        }
        Ok(())
    }

    /// Whether a wall stands at a point. Spaces may reach to the middle of their walls.
    fn is_built_up(&self, point: Position) -> Result<bool> {
        for number in self.objects_near([point; 2], 0.0)? {
            let element = self.layer.feature_at(number)?;
            let class = element.class()?;
            let is_barrier = BARRIERS.iter().any(|kind| class.starts_with(kind));
            if is_barrier && Hull::of(&element, true)?.is_some_and(|hull| hull.holds(point)) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
