//! Routes between two places.

use std::fmt;

use serde::Serialize;

use super::find::{room_at, room_named};
use super::network::{Beyond, Network};
use super::search::Search;
use super::{CutOff, Place, RouteOptions};
use crate::error::{Error, Result};
use crate::model::OUTSIDE;
use crate::topology::Layer;

/// The shortest walk between two places.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/office.xml"], &Default::default())?;
/// # let office = store.read()?.layer("office")?;
/// # let mut router = office.router(&Default::default())?;
/// let route = router.route("Office 0.1", "Stairs 0")?.unwrap();
/// assert_eq!(route.spaces, ["office-0-1", "corridor-0", "stairs-0"]);
/// assert_eq!(route.doors, ["door-office-0-1", "door-stairs-0"]);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Route {
    /// The ids of the rooms that it passes, and `outside` where it is there.
    pub spaces: Vec<String>,
    /// The ids of its doors, openings and stairs, as far as they are features.
    pub doors: Vec<String>,
    /// The length of its path.
    pub length: f64,
    /// The same, unless the options have a [cost](RouteOptions::cost).
    pub cost: f64,
    /// Its points, on the floors.
    pub path: Vec<[f64; 3]>,
}

/// Finds routes in one layer. It loads the rooms that a search comes to, and keeps them for the next.
///
/// ```
/// # use topostore::{ImportOptions, RouteOptions, Store};
/// # let store = Store::options().temporary()?;
/// store.import(&["samples/office.xml"], &ImportOptions::default())?;
/// let office = store.read()?.layer("office")?;
/// let mut router = office.router(&RouteOptions::default().min_width(0.8))?;
/// match router.route("Office 1.3", "outside")? {
///     Ok(route) => println!("{:.1} m, through {:?}", route.length, route.spaces),
///     Err(cut_off) => panic!("{cut_off}"),
/// }
/// # Ok::<(), topostore::Error>(())
/// ```
pub struct Router<'a> {
    pub(super) network: Network<'a>,
    pub(super) search: Search,
}

impl<'a> Router<'a> {
    pub(crate) fn new(layer: &'a Layer, options: &RouteOptions) -> Result<Self> {
        Ok(Self { network: Network::new(layer, options.clone())?, search: Search::default() })
    }
}

impl Router<'_> {
    /// The shortest walk, or what is cut off from what. An unknown room is an error.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let office = store.read()?.layer("office")?;
    /// # let mut router = office.router(&Default::default())?;
    /// match router.route("Office 1.3", "outside")? {
    ///     Ok(route) => assert_eq!(route.length.round(), 30.0),
    ///     Err(cut_off) => panic!("{cut_off}"),
    /// }
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn route(&mut self, from: impl Into<Place>, to: impl Into<Place>) -> Result<Result<Route, CutOff>> {
        let (from, to) = (from.into(), to.into());
        let is_backwards = from == Place::Outside;
        let [start, end] = if is_backwards { [to, from] } else { [from, to] };
        self.network.layer.budget.run(|| {
            self.forget_if_full();
            let (start, goal) =
                (self.gate_at(&start)?, (end != Place::Outside).then(|| self.gate_at(&end)).transpose()?);
            self.search.begin(&self.network, goal, is_backwards);
            self.search.start_at(&mut self.network, start);
            while let Some((gate, _)) = self.search.next(&self.network) {
                if goal.map_or(self.network.gates[gate].beyond == Beyond::Outside, |goal| goal == gate) {
                    return Ok(Ok(self.trace(gate, is_backwards)));
                }
                self.search.pass(&mut self.network, gate)?;
            }
            self.cut_off(start, goal, is_backwards).map(Err)
        })
    }

    pub(super) fn forget_if_full(&mut self) {
        if self.network.forget_if_full() {
            self.search = Search::default();
        }
    }

    pub(super) fn gate_at(&mut self, place: &Place) -> Result<usize> {
        let (layer, network) = (self.network.layer, &mut self.network);
        match place {
            Place::Room(name) => {
                let cell = network.cell(room_named(layer, name)?)?;
                network.cells[cell]
                    .gates
                    .clone()
                    .next_back()
                    .ok_or_else(|| Error::argument(format!("room {name:?} has no geometry")))
            }
            Place::Point(point) => {
                let point = layer.metric().apply(*point);
                network.cell(room_at(layer, point)?).map(|cell| network.add_point(cell, point))
            }
            Place::Outside => Err(Error::argument("this needs a room or a point in one, and not the outside")),
        }
    }

    fn trace(&self, last: usize, is_backwards: bool) -> Route {
        let (network, end) = (&self.network, self.search.mark(last).unwrap_or_default());
        let spaces = Vec::from_iter((network.gates[last].beyond == Beyond::Outside).then(|| OUTSIDE.into()));
        let mut route = Route { spaces, doors: Vec::new(), length: end.length, cost: end.cost, path: Vec::new() };
        let mut next = Some(last);
        while let Some((gate, mark)) = next.and_then(|gate| Some((gate, self.search.mark(gate)?))) {
            let cell = &network.cells[network.gates[gate].cell];
            route.spaces.extend(cell.is_room.then(|| cell.id.to_string()));
            route.doors.extend(network.gates[gate].door.as_deref().map(String::from));
            route.path.extend(network.line(mark.from as usize, gate).into_iter().rev());
            next = mark.before.map(|before| before as usize);
        }
        route.doors.dedup();
        route.path.dedup();
        let metric = network.layer.metric();
        route.path.iter_mut().for_each(|point| *point = metric.back_near(*point));
        if !is_backwards {
            route.spaces.reverse();
            route.doors.reverse();
            route.path.reverse();
        }
        route
    }
}

impl fmt::Debug for Router<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Router").field(&self.network.layer.name()).finish()
    }
}
