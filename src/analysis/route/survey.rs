//! Questions about many rooms: what is near, how far each is from an exit, and what is cut off.

use std::collections::BTreeSet;
use std::fmt;

use foldhash::HashSet;
use serde::Serialize;

use super::network::{Beyond, Cell, Gate, Network};
use super::search::Leg;
use super::{Place, Router};
use crate::error::{Error, Result};
use crate::model::{LinkKind, OUTSIDE, csv_field};
use crate::spill::Column;
use crate::topology::{Feature, FeatureNumber};

/// How many rooms and obstacles a message names.
const MOST_NAMED: usize = 8;

/// Why there is no route.
///
/// ```
/// # use topostore::RouteOptions;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/office.xml"], &Default::default())?;
/// # let office = store.read()?.layer("office")?;
/// let options = RouteOptions::default().avoid("door-office-0-1");
/// let cut_off = office.router(&options)?.route("Office 0.1", "outside")?.unwrap_err();
/// assert_eq!(cut_off.from, ["office-0-1"]);
/// assert!(cut_off.obstacles[0].contains("door-office-0-1"));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CutOff {
    /// The ids of the rooms that hang together with the start; only `outside` if it is that.
    pub from: Vec<String>,
    /// The same for the goal.
    pub to: Vec<String>,
    /// The passages around them that may not be taken, each with the reason.
    pub obstacles: Vec<String>,
}

fn some_of(names: &[String]) -> String {
    let more = names.len().checked_sub(MOST_NAMED + 1).map(|more| format!(" and {} more", more + 1));
    names[..names.len().min(MOST_NAMED)].join(", ") + &more.unwrap_or_default()
}

fn reason(obstacles: &[String]) -> String {
    if obstacles.is_empty() { "no door, opening or stairs lead on".into() } else { some_of(obstacles) }
}

impl fmt::Display for CutOff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{{{}}} is cut off from {{{}}}: {}", some_of(&self.from), some_of(&self.to), reason(&self.obstacles))
    }
}

/// A room, and how far its centre is from a place. It prints as a row of CSV: `id,name,storey,distance`.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/office.xml"], &Default::default())?;
/// # let office = store.read()?.layer("office")?;
/// # let mut router = office.router(&Default::default())?;
/// let next_door = &router.within("Office 0.1", 10.0)?[1];
/// assert_eq!((next_door.name.as_deref(), next_door.storey.as_deref()), (Some("Office 0.2"), Some("Storey 0")));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reached {
    /// Its id.
    pub id: String,
    /// Its name.
    pub name: Option<String>,
    /// The name of its storey.
    pub storey: Option<String>,
    /// The length of the route, if there is one.
    pub distance: Option<f64>,
}

impl Reached {
    fn new(cell: &Cell, distance: Option<f64>) -> Self {
        Self { id: cell.id.to_string(), name: cell.name.clone(), storey: cell.storey.clone(), distance }
    }
}

fn cell_text(text: &Option<String>) -> std::borrow::Cow<'_, str> {
    csv_field(text.as_deref().unwrap_or_default())
}

impl fmt::Display for Reached {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{},{},", csv_field(&self.id), cell_text(&self.name), cell_text(&self.storey))?;
        self.distance.iter().try_for_each(|distance| write!(f, "{distance:.3}"))
    }
}

/// The way out of a room. It prints as a row of CSV: `id,name,storey,distance,exit,reason`.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/office.xml"], &Default::default())?;
/// # let office = store.read()?.layer("office")?;
/// # let mut router = office.router(&Default::default())?;
/// router.escapes(|escape| {
///     assert_eq!(escape.exit.as_deref(), Some("entrance"), "{} has no way out", escape.room.id);
///     Ok::<_, topostore::Error>(())
/// })?;
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Escape {
    /// The room, and how far it is from its exit.
    #[serde(flatten)]
    pub room: Reached,
    /// The id of that door, or else of the room that has it.
    pub exit: Option<String>,
    /// Why it has no way out, if it has none.
    pub reason: Option<String>,
}

impl fmt::Display for Escape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{},{}", self.room, cell_text(&self.exit), cell_text(&self.reason))
    }
}

/// An edge of the graph that routes are the shortest paths of. It prints as a row of CSV: `a,b,kind,length`.
///
/// ```
/// # use topostore::Walkway;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/office.xml"], &Default::default())?;
/// # let office = store.read()?.layer("office")?;
/// # let mut router = office.router(&Default::default())?;
/// router.walkways(|Walkway { ends: [a, b], length, .. }| {
///     println!("{a} to {b}: {length:.1} m");
///     Ok::<_, topostore::Error>(())
/// })?;
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Walkway {
    /// Each is the id of a room, for its centre, or a passage: the ids on its two sides, with `|` between them.
    pub ends: [String; 2],
    /// The passage that it runs within, unless it runs within a room.
    pub kind: Option<LinkKind>,
    /// Its length, or its cost.
    pub length: f64,
}

impl fmt::Display for Walkway {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = self.kind.map_or("room".into(), |kind| kind.to_string());
        write!(f, "{},{},{kind},{}", csv_field(&self.ends[0]), csv_field(&self.ends[1]), self.length)
    }
}

/// Cells that hang together.
#[derive(Default)]
struct Part {
    cells: Vec<usize>,
    exits: Vec<usize>,
    obstacles: BTreeSet<String>,
}

impl Network<'_> {
    fn part_around(&mut self, first: usize, stays_inside: bool) -> Result<Part> {
        let (mut part, mut seen, mut done) =
            (Part { cells: vec![first], ..Part::default() }, HashSet::from_iter([first]), 0);
        while let Some(&cell) = part.cells.get(done) {
            done += 1;
            for gate in self.cells[cell].gates.clone() {
                let way_out = &self.gates[gate];
                if let Some((obstacle, kind)) = way_out.obstacle.zip(way_out.kind) {
                    let name =
                        way_out.door.as_deref().map_or_else(|| format!("of {}", self.cells[cell].id), String::from);
                    part.obstacles.insert(format!("{kind} {name} {obstacle}"));
                    continue;
                }
                let is_exit = way_out.beyond == Beyond::Outside;
                part.exits.extend(is_exit.then_some(gate));
                let Some(next) = (!is_exit || !stays_inside).then(|| self.across(gate)).transpose()?.flatten() else {
                    continue;
                };
                match self.gates[next].cell {
                    next if self.cells[next].is_barred => {
                        _ = part.obstacles.insert(format!("room {} is barred", self.cells[next].id))
                    }
                    next => part.cells.extend(seen.insert(next).then_some(next)),
                }
            }
        }
        Ok(part)
    }

    fn rooms_of(&self, part: &Part) -> Vec<String> {
        part.cells
            .iter()
            .map(|cell| &self.cells[*cell])
            .filter(|cell| cell.is_room)
            .map(|cell| cell.id.to_string())
            .collect()
    }

    fn name_of(&mut self, gate: usize) -> Result<String> {
        let (passage, id) = (&self.gates[gate], &*self.cells[self.gates[gate].cell].id);
        let other = match passage.beyond {
            Beyond::Nowhere => return Ok(id.into()),
            Beyond::Outside => None,
            Beyond::Cell(number) => Some(self.layer.feature_at(number)?),
        };
        let ids = other.as_ref().map_or([id, OUTSIDE], |other| [id.min(other.id()), id.max(other.id())]).join("|");
        let is_earlier =
            |other: &&Gate| other.beyond == passage.beyond && (other.faces, other.at) < (passage.faces, passage.at);
        Ok(match self.gates[self.cells[passage.cell].gates.clone()].iter().filter(is_earlier).count() {
            0 => ids,
            earlier => format!("{}:{ids}", earlier + 1),
        })
    }
}

const TOO_STEEP: &str = "the way rises by steps, or its cost forbids it";

impl Router<'_> {
    pub(super) fn cut_off(&mut self, start: usize, goal: Option<usize>, is_backwards: bool) -> Result<CutOff> {
        let network = &mut self.network;
        let at_start = network.part_around(network.gates[start].cell, false)?;
        let at_goal = goal.map(|goal| network.part_around(network.gates[goal].cell, false)).transpose()?;
        let is_linked =
            at_goal.as_ref().map_or(!at_start.exits.is_empty(), |part| at_start.cells.contains(&part.cells[0]));
        let (mut from, mut to) =
            (network.rooms_of(&at_start), at_goal.as_ref().map_or(vec![OUTSIDE.into()], |part| network.rooms_of(part)));
        let mut obstacles = Vec::from_iter(&at_start.obstacles | &at_goal.unwrap_or_default().obstacles);
        if is_linked {
            let reached = at_start
                .cells
                .iter()
                .filter(|cell| network.cells[**cell].gates.clone().any(|gate| self.search.mark(gate).is_some()));
            from = network.rooms_of(&Part {
                cells: [at_start.cells[0]]
                    .into_iter()
                    .chain(reached.copied().filter(|cell| *cell != at_start.cells[0]))
                    .collect(),
                ..Part::default()
            });
            to.truncate(1);
            obstacles.push(TOO_STEEP.into());
        }
        Ok(if is_backwards { CutOff { from: to, to: from, obstacles } } else { CutOff { from, to, obstacles } })
    }

    /// The rooms whose centre is within a distance, or a cost, of a place; the nearest first.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let office = store.read()?.layer("office")?;
    /// # let mut router = office.router(&Default::default())?;
    /// let nearby = router.within("Office 0.1", 10.0)?;
    /// assert!(nearby.iter().map(|room| &room.id).eq(["office-0-1", "office-0-2"]));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn within(&mut self, from: impl Into<Place>, distance: f64) -> Result<Vec<Reached>> {
        let from = from.into();
        self.network.layer.budget.run(|| {
            self.forget_if_full();
            let (start, mut rooms) = (self.gate_at(&from)?, Vec::new());
            self.search.begin(&self.network, None, false);
            self.search.start_at(&mut self.network, start);
            while let Some((gate, mark)) = self.search.next(&self.network).filter(|(_, mark)| mark.cost <= distance) {
                let settled = &self.network.gates[gate];
                rooms.extend(
                    settled.kind.is_none().then(|| Reached::new(&self.network.cells[settled.cell], Some(mark.length))),
                );
                self.search.pass(&mut self.network, gate)?;
            }
            Ok(rooms)
        })
    }

    /// Hands `each` the rooms that no route from a room, or from a point in one, reaches.
    ///
    /// ```
    /// # use topostore::RouteOptions;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let office = store.read()?.layer("office")?;
    /// let mut router = office.router(&RouteOptions::default().step_free(true).no_lifts(true))?;
    /// router.unreachable("Corridor 0", |room| {
    ///     assert_eq!(room.storey.as_deref(), Some("Storey 1"));
    ///     Ok::<_, topostore::Error>(())
    /// })?;
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn unreachable<E: From<Error>>(
        &mut self,
        from: impl Into<Place>,
        mut each: impl FnMut(Reached) -> Result<(), E>,
    ) -> Result<(), E> {
        let reached = HashSet::from_iter(self.within(from, f64::INFINITY)?.into_iter().map(|room| room.id));
        for room in self
            .network
            .layer
            .features()
            .filter(|room| room.as_ref().map_or(true, |room| room.is_room() && !reached.contains(room.id())))
        {
            self.forget_if_full();
            let cell = self.network.layer.budget.run(|| self.network.cell(room?.number()))?;
            each(Reached::new(&self.network.cells[cell], None))?;
        }
        Ok(())
    }

    /// Hands `each` the way out of every room, building by building.
    ///
    /// ```
    /// # use topostore::Escape;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let office = store.read()?.layer("office")?;
    /// # let mut router = office.router(&Default::default())?;
    /// let mut too_far = Vec::new();
    /// router.escapes(|Escape { room, .. }| {
    ///     too_far.extend(room.distance.is_none_or(|metres| metres > 35.0).then_some(room.id));
    ///     Ok::<_, topostore::Error>(())
    /// })?;
    /// assert_eq!(too_far, ["office-1-1"]);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn escapes<E: From<Error>>(&mut self, mut each: impl FnMut(Escape) -> Result<(), E>) -> Result<(), E> {
        let layer = self.network.layer;
        self.network.layer.budget.run(|| {
            let mut is_done = Column::<u8>::new(layer.budget.per_large_column());
            is_done.reset(layer.head_count() as usize, 0);
            for room in layer.features().filter(|feature| feature.as_ref().map_or(true, Feature::is_room)) {
                let number = room?.number();
                let escapes = if is_done.get(number.0 as usize) == 0 {
                    self.escapes_around(number, &mut is_done)?
                } else {
                    Vec::new()
                };
                if let Err(stop) = escapes.into_iter().try_for_each(&mut each) {
                    return Ok(Err(stop));
                }
            }
            Ok(Ok(()))
        })?
    }

    fn escapes_around(&mut self, room: FeatureNumber, is_done: &mut Column<u8>) -> Result<Vec<Escape>> {
        self.forget_if_full();
        let (network, search) = (&mut self.network, &mut self.search);
        let first = network.cell(room)?;
        let part = if network.cells[first].is_barred {
            Part { cells: vec![first], ..Part::default() }
        } else {
            network.part_around(first, true)?
        };
        search.begin(network, None, true);
        part.exits.iter().for_each(|exit| search.start_at(network, *exit));
        while let Some((gate, _)) = search.next(network) {
            if network.gates[gate].beyond != Beyond::Outside {
                search.pass(network, gate)?;
            }
        }
        let (rooms, obstacles) = (network.rooms_of(&part).len(), Vec::from_iter(part.obstacles));
        let escape = |cell: &Cell| {
            cell.number.into_iter().for_each(|number| is_done.set(number.0 as usize, 1));
            let mark = cell.gates.clone().next_back().and_then(|centre| search.mark(centre));
            let exit = mark.map(|mark| &network.gates[mark.origin as usize]);
            let reason = mark.is_none().then(|| match rooms {
                _ if cell.gates.is_empty() => "it has no geometry".into(),
                _ if cell.is_barred => "it is closed or avoided".into(),
                _ if !part.exits.is_empty() => TOO_STEEP.into(),
                1 => format!("it has no exit: {}", reason(&obstacles)),
                _ => format!("it is one of {rooms} rooms without an exit: {}", reason(&obstacles)),
            });
            let exit = exit.map(|gate| gate.door.as_ref().unwrap_or(&network.cells[gate.cell].id).to_string());
            Escape { room: Reached::new(cell, mark.map(|mark| mark.length)), exit, reason }
        };
        Ok(part.cells.iter().map(|cell| &network.cells[*cell]).filter(|cell| cell.is_room).map(escape).collect())
    }

    /// Hands `each` the ways through each room and each passage, once for both directions.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let office = store.read()?.layer("office")?;
    /// # let mut router = office.router(&Default::default())?;
    /// let mut csv = String::from("a,b,kind,length\n");
    /// router.walkways(|walkway| {
    ///     csv += &format!("{walkway}\n");
    ///     Ok::<_, topostore::Error>(())
    /// })?;
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn walkways<E: From<Error>>(&mut self, mut each: impl FnMut(Walkway) -> Result<(), E>) -> Result<(), E> {
        for feature in self.network.layer.features() {
            let (feature, network) = (feature?, &mut self.network);
            if feature.contacts().next().is_none() {
                continue;
            }
            network.forget_if_full();
            let cell = network.layer.budget.run(|| network.cell(feature.number()))?;
            let gates = Vec::from_iter(
                network.cells[cell].gates.clone().filter(|gate| network.gates[*gate].obstacle.is_none()),
            );
            let names = gates.iter().map(|gate| network.name_of(*gate)).collect::<Result<Vec<_>>>()?;
            for (a, b) in (0..gates.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
                let Some(Leg { cost, .. }) =
                    network.step([gates[a], gates[b]], false).filter(|_| !network.cells[cell].is_barred)
                else {
                    continue;
                };
                let kind = network.gates[gates[a]].kind.filter(|_| !network.cells[cell].is_room);
                each(Walkway { ends: [names[a].clone(), names[b].clone()], kind, length: cost })?;
            }
        }
        Ok(())
    }
}
