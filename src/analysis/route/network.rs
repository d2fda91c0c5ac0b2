//! The cells that searches have come to, with their gates. It is a cache of the stored contacts.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::find::{Room, all_named, is_closed};
use super::plan::{Endpoint, Plan, length, position, spot};
use super::{Position, RouteOptions};
use crate::error::{Error, Result};
use crate::model::{LinkKind, OUTSIDE};
use crate::topology::{Contact, FaceAt, Feature, FeatureNumber, Layer};

/// Where a passage leads.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Beyond {
    Cell(FeatureNumber),
    Outside,
    /// It is the centre of a room, or an end of a route.
    Nowhere,
}

/// A point of a cell at which a walk through it starts or ends.
pub(super) struct Gate {
    pub cell: usize,
    pub at: Position,
    pub beyond: Beyond,
    pub kind: Option<LinkKind>,
    pub width: Option<f64>,
    pub door: Option<Box<str>>,
    /// Why it may not be passed.
    pub obstacle: Option<&'static str>,
    /// Its face and that beyond, the lesser first.
    pub faces: Option<[FaceAt; 2]>,
    endpoint: Option<Endpoint>,
    /// The same gate in the cell beyond.
    pub across: Option<usize>,
    /// On the map, to each gate of its cell; empty until one is needed.
    lengths: Box<[f64]>,
}

/// A room; a door or a flight of stairs, which is crossed in a straight line; or the outside.
pub(super) struct Cell {
    pub id: Box<str>,
    pub number: Option<FeatureNumber>,
    /// The last of a room is its centre.
    pub gates: Range<usize>,
    plan: Option<Plan>,
    pub is_room: bool,
    pub name: Option<String>,
    pub storey: Option<String>,
    /// Whether one gets up in it without steps.
    pub has_lift: bool,
    pub is_barred: bool,
}

pub(super) struct Network<'a> {
    pub layer: &'a Layer,
    pub options: RouteOptions,
    avoided: HashSet<FeatureNumber>,
    pub cells: Vec<Cell>,
    pub gates: Vec<Gate>,
    known: HashMap<Option<FeatureNumber>, usize>,
    bytes: usize,
}

impl Gate {
    fn new(cell: usize, at: Position) -> Self {
        let (kind, width, door, obstacle, faces, endpoint, across, lengths) = Default::default();
        Self { cell, at, beyond: Beyond::Nowhere, kind, width, door, obstacle, faces, endpoint, across, lengths }
    }
}

impl<'a> Network<'a> {
    pub fn new(layer: &'a Layer, mut options: RouteOptions) -> Result<Self> {
        let has_passages = layer.room_links().map(|links| links.has_passages);
        let unlinked =
            || Error::argument(format!("the rooms of layer {:?} are not linked; see `link_rooms`", layer.name()));
        options.passes_walls |= !has_passages.ok_or_else(unlinked)?;
        let mut avoided = HashSet::default();
        for name in &options.avoided {
            avoided.extend(all_named(layer, name, |_| true)?.iter().map(Feature::number));
        }
        Ok(Self { layer, options, avoided, cells: Vec::new(), gates: Vec::new(), known: HashMap::default(), bytes: 0 })
    }

    fn most_bytes(&self) -> usize {
        self.layer.budget.share(3, 8).0.max(16 << 20)
    }

    /// Call it between searches. Returns whether it has forgotten all cells.
    pub fn forget_if_full(&mut self) -> bool {
        let is_full = self.bytes > self.most_bytes() / 2;
        if is_full {
            self.cells = Vec::new();
            self.gates = Vec::new();
            self.known = HashMap::default();
            self.bytes = 0;
        }
        is_full
    }

    fn gate_of(&self, contact: &Contact, is_room: bool) -> Result<Option<Gate>> {
        let is_way = contact.kind.is_passable() || self.options.passes_walls && contact.kind != LinkKind::Window;
        let Some(passage) = contact.passage.filter(|_| is_way) else { return Ok(None) };
        let (beyond, faces) = (contact.feature()?, [contact.face.place(), contact.beyond.place()]);
        let owner = passage.owner.map(|number| self.layer.feature_at(FeatureNumber(number))).transpose()?;
        let RouteOptions { is_step_free, least_width, highest_exit, .. } = self.options;
        let obstacle = match &owner {
            Some(owner) if is_room && is_closed(&owner.attributes()?) => Some("is closed"),
            Some(owner) if self.avoided.contains(&owner.number()) => Some("is avoided"),
            _ if is_step_free && matches!(contact.kind, LinkKind::Stairs | LinkKind::Slab) => Some("is not step-free"),
            _ if self.options.shuns_lifts && contact.kind == LinkKind::Lift => Some("is avoided"),
            _ if passage.width.zip(least_width).is_some_and(|(width, least)| width < least) => Some("is too narrow"),
            _ if beyond.is_none() && highest_exit.is_some_and(|z| passage.at[2] > z) => Some("is too high for an exit"),
            _ => None,
        };
        Ok(Some(Gate {
            beyond: beyond.map_or(Beyond::Outside, |other| Beyond::Cell(other.number())),
            kind: Some(contact.kind),
            width: passage.width,
            door: owner.map(|owner| owner.id().into()),
            obstacle,
            faces: Some([faces[0].min(faces[1]), faces[0].max(faces[1])]),
            ..Gate::new(self.cells.len(), passage.at)
        }))
    }

    pub fn cell(&mut self, number: FeatureNumber) -> Result<usize> {
        if let Some(known) = self.known.get(&Some(number)) {
            return Ok(*known);
        }
        let (feature, mut gates) = (self.layer.feature_at(number)?, Vec::new());
        let is_room = feature.is_room();
        for contact in feature.contacts() {
            gates.extend(self.gate_of(&contact?, is_room)?);
        }
        let room = is_room.then(|| Room::of(&feature)).transpose()?.flatten();
        let plan = room.as_ref().map(|room| Plan::of(&room.hull)).transpose()?;
        if let Some((room, plan)) = room.as_ref().zip(plan.as_ref()) {
            gates.push(Gate::new(self.cells.len(), room.centre_in(plan)));
            gates.iter_mut().for_each(|gate| gate.endpoint = Some(plan.endpoint(gate.at)));
        }
        let is_barred = is_room && self.avoided.contains(&number) || room.as_ref().is_some_and(|room| room.is_closed);
        let has_lift = room.as_ref().is_some_and(|room| room.is_lift || room.is_ramp);
        let (name, storey) = room.map(|room| (room.name, room.storey)).unwrap_or_default();
        let id = feature.id().into();
        self.add(
            Cell { id, number: Some(number), gates: 0..0, plan, is_room, name, storey, has_lift, is_barred },
            gates,
        )
    }

    fn add(&mut self, mut cell: Cell, gates: Vec<Gate>) -> Result<usize> {
        self.bytes += 2 * (size_of::<Cell>() + gates.len() * (size_of::<Gate>() + 32))
            + cell.plan.as_ref().map_or(0, Plan::bytes);
        if self.bytes > self.most_bytes() {
            let cause =
                format!("the search is past the limit of {} cells for this memory budget (--memory)", self.cells.len());
            return Err(Error::argument(cause));
        }
        cell.gates = self.gates.len()..self.gates.len() + gates.len();
        self.gates.extend(gates);
        self.known.insert(cell.number, self.cells.len());
        self.cells.push(cell);
        Ok(self.cells.len() - 1)
    }

    /// Its gates are all exits, which takes a pass over the layer.
    fn outside(&mut self) -> Result<usize> {
        if let Some(known) = self.known.get(&None) {
            return Ok(*known);
        }
        let mut gates = Vec::new();
        for feature in self.layer.features() {
            let feature = feature?;
            for contact in feature.contacts() {
                let contact = contact?;
                let is_exit = contact.face.place() == contact.beyond.place() && contact.kind.is_passable();
                let gate = is_exit.then(|| self.gate_of(&contact, true)).transpose()?.flatten();
                gates.extend(gate.map(|gate| Gate { beyond: Beyond::Cell(feature.number()), ..gate }));
            }
        }
        let (plan, name, storey) = Default::default();
        let cell = Cell {
            id: OUTSIDE.into(),
            number: None,
            gates: 0..0,
            plan,
            is_room: true,
            name,
            storey,
            has_lift: false,
            is_barred: false,
        };
        self.add(cell, gates)
    }

    /// The same gate from the other side, if there is one.
    #[inline]
    pub fn across(&mut self, gate: usize) -> Result<Option<usize>> {
        if self.gates[gate].across.is_none() {
            let cell = match self.gates[gate].beyond {
                Beyond::Cell(number) => self.cell(number)?,
                Beyond::Outside if self.options.may_go_outside => self.outside()?,
                _ => return Ok(None),
            };
            let Gate { faces, at, kind, .. } = self.gates[gate];
            let is_same = |other: &usize| {
                let other = &self.gates[*other];
                (other.faces, other.at, other.kind) == (faces, at, kind)
            };
            let across = self.cells[cell].gates.clone().find(is_same);
            self.gates[gate].across = across;
            // Where it may be taken, the way back is the same gate.
            let is_mutual =
                self.gates[gate].beyond != Beyond::Outside && self.cells[self.gates[gate].cell].number.is_some();
            across.filter(|_| is_mutual).into_iter().for_each(|twin| self.gates[twin].across = Some(gate));
        }
        Ok(self.gates[gate].across)
    }

    /// A gate for an end of one route.
    pub fn add_point(&mut self, cell: usize, point: Position) -> usize {
        let at = position(spot(point), point[2]);
        let endpoint = self.cells[cell].plan.as_ref().map(|plan| plan.endpoint(at));
        self.bytes += 2 * size_of::<Gate>();
        self.gates.push(Gate { endpoint, ..Gate::new(cell, at) });
        self.gates.len() - 1
    }

    fn measure(&self, [from, to]: [&Gate; 2]) -> f64 {
        let [start, end] = [from, to].map(|gate| spot(gate.at));
        match (&self.cells[from.cell].plan, &from.endpoint, &to.endpoint) {
            (Some(plan), Some(a), Some(b)) if start != end => {
                length(start, a.spot) + plan.distance(a, b) + length(b.spot, end)
            }
            _ => length(start, end),
        }
    }

    /// The length on the map of the shortest way between two gates of one cell.
    #[inline]
    pub fn run(&mut self, from: usize, to: usize) -> f64 {
        let start = &self.gates[from];
        let known =
            start.lengths.get(to.wrapping_sub(self.cells[start.cell].gates.start)).filter(|known| !known.is_nan());
        known.copied().unwrap_or_else(|| self.first_run(from, to))
    }

    #[cold]
    fn first_run(&mut self, from: usize, to: usize) -> f64 {
        let cell = &self.cells[self.gates[from].cell];
        let index = to.wrapping_sub(cell.gates.start);
        if self.gates[from].lengths.is_empty() && cell.plan.is_some() && self.bytes < self.most_bytes() / 2 {
            self.bytes += 8 * cell.gates.len();
            self.gates[from].lengths = vec![f64::NAN; cell.gates.len()].into();
        }
        let run = self.measure([&self.gates[from], &self.gates[to]]);
        self.gates[from].lengths.get_mut(index).into_iter().for_each(|known| *known = run);
        run
    }

    /// That way, which rises evenly.
    pub fn line(&self, from: usize, to: usize) -> Vec<Position> {
        let [from, to] = [&self.gates[from], &self.gates[to]];
        let mut spots = vec![spot(from.at)];
        if let (Some(plan), Some(a), Some(b), false) =
            (&self.cells[from.cell].plan, &from.endpoint, &to.endpoint, spots[0] == spot(to.at))
        {
            spots.extend(plan.line(a, b));
        }
        spots.push(spot(to.at));
        spots.dedup();
        let (all, mut done) = (spots.array_windows().map(|[a, b]| length(*a, *b)).sum::<f64>(), 0.0);
        let bends = spots[..spots.len() - 1].array_windows().map(|[a, b]| {
            done += length(*a, *b);
            position(*b, from.at[2] + (to.at[2] - from.at[2]) * done / all)
        });
        [from.at].into_iter().chain(bends).chain([to.at]).collect()
    }
}
