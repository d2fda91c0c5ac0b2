//! What a route is asked for.

use std::fmt;
use std::sync::Arc;

use crate::model::{LinkKind, OUTSIDE};

/// An end of a route. A text becomes one: `outside`, three numbers with commas, or else a room.
///
/// ```
/// # use topostore::Place;
/// assert_eq!(Place::from("outside"), Place::Outside);
/// assert_eq!(Place::from("1,1,0"), Place::Point([1.0, 1.0, 0.0]));
/// assert_eq!(Place::from("Office 1.3"), Place::Room("Office 1.3".into()));
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Place {
    /// The centre of the room with this id or name.
    Room(String),
    /// A point in a room.
    Point([f64; 3]),
    /// The nearest exit.
    Outside,
}

impl From<&str> for Place {
    fn from(text: &str) -> Self {
        let numbers: Option<Vec<f64>> = text
            .split(',')
            .map(|number| number.trim().parse().ok().filter(|number: &f64| number.is_finite()))
            .collect();
        match numbers.and_then(|numbers| numbers.try_into().ok()) {
            Some(point) => Self::Point(point),
            None if text.eq_ignore_ascii_case(OUTSIDE) => Self::Outside,
            None => Self::Room(text.into()),
        }
    }
}

impl From<[f64; 3]> for Place {
    fn from(point: [f64; 3]) -> Self {
        Self::Point(point)
    }
}

/// A stretch of a possible route: through one room or up one flight of stairs, to a passage or to its end.
///
/// ```
/// # use topostore::{RouteOptions, Step};
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/office.xml"], &Default::default())?;
/// # let office = store.read()?.layer("office")?;
/// let effort = |step: &Step| Some(step.length + 5.0 * step.rise.max(0.0));
/// let route = office.router(&RouteOptions::default().cost(effort))?.route("outside", "Office 1.3")?.unwrap();
/// assert!(route.cost > route.length);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Step<'a> {
    /// The id of the room, or of the door or the stairs, that it runs through.
    pub within: &'a str,
    /// Its length.
    pub length: f64,
    /// How much higher it ends than it starts.
    pub rise: f64,
    /// The passage that it leads to, unless it leads to the end.
    pub kind: Option<LinkKind>,
    /// The id of that, if it is a feature.
    pub door: Option<&'a str>,
    /// The width of that, if it is known.
    pub width: Option<f64>,
}

pub(super) type Cost = dyn Fn(&Step) -> Option<f64> + Send + Sync;

/// Which ways a route may take. A door or a room whose attribute `closed` is `true` is never passed.
///
/// ```
/// # use topostore::RouteOptions;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/office.xml"], &Default::default())?;
/// # let office = store.read()?.layer("office")?;
/// let in_a_fire = RouteOptions::default().no_lifts(true);
/// let route = office.router(&in_a_fire)?.route("Office 1.2", "outside")?.unwrap();
/// assert_eq!(route.spaces[2], "stairs-1");
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct RouteOptions {
    pub(super) is_step_free: bool,
    pub(super) shuns_lifts: bool,
    pub(super) least_width: Option<f64>,
    pub(super) avoided: Vec<String>,
    pub(super) may_go_outside: bool,
    pub(super) passes_walls: bool,
    pub(super) highest_exit: Option<f64>,
    pub(super) cost: Option<Arc<Cost>>,
}

impl RouteOptions {
    /// No stairs, and no rise of more than 0.2 and a twelfth of the way, but on ramps and in lifts.
    ///
    /// ```
    /// let wheelchair = topostore::RouteOptions::default().step_free(true).min_width(0.85);
    /// ```
    pub fn step_free(self, is_step_free: bool) -> Self {
        Self { is_step_free, ..self }
    }

    /// No lifts, as in a fire.
    ///
    /// ```
    /// let in_a_fire = topostore::RouteOptions::default().no_lifts(true);
    /// ```
    pub fn no_lifts(self, shuns_lifts: bool) -> Self {
        Self { shuns_lifts, ..self }
    }

    /// No door or opening that is known to be narrower.
    ///
    /// ```
    /// let hospital_bed = topostore::RouteOptions::default().min_width(1.2);
    /// ```
    pub fn min_width(self, width: f64) -> Self {
        Self { least_width: Some(width), ..self }
    }

    /// Not through the room or the door with this id, or through any with this name.
    ///
    /// ```
    /// let during_works = topostore::RouteOptions::default().avoid("Lift 1").avoid("door-office-0-2");
    /// ```
    pub fn avoid(mut self, id_or_name: impl Into<String>) -> Self {
        self.avoided.push(id_or_name.into());
        self
    }

    /// Whether a route may leave by one exit and enter by another, in a straight line.
    ///
    /// ```
    /// let across_the_campus = topostore::RouteOptions::default().via_outside(true);
    /// ```
    pub fn via_outside(self, may_go_outside: bool) -> Self {
        Self { may_go_outside, ..self }
    }

    /// Whether walls and floors can be passed. They always can in a layer without any door or opening.
    ///
    /// ```
    /// let cable = topostore::RouteOptions::default().through_walls(true);
    /// ```
    pub fn through_walls(self, passes_walls: bool) -> Self {
        Self { passes_walls, ..self }
    }

    /// Doors to the outside with a higher sill, as to a balcony, are no exits.
    ///
    /// ```
    /// let at_street_level = topostore::RouteOptions::default().highest_exit(1.5);
    /// ```
    pub fn highest_exit(self, z: f64) -> Self {
        Self { highest_exit: Some(z), ..self }
    }

    /// What a step costs, in place of its length. `None`, or a cost below 0, forbids it.
    ///
    /// ```
    /// # use topostore::{LinkKind, RouteOptions};
    /// let seconds = RouteOptions::default().cost(|step| {
    ///     let wait = if step.kind == Some(LinkKind::Lift) { 30.0 } else { 0.0 };
    ///     Some(step.length / 1.4 + wait)
    /// });
    /// ```
    pub fn cost(self, cost: impl Fn(&Step) -> Option<f64> + Send + Sync + 'static) -> Self {
        Self { cost: Some(Arc::new(cost)), ..self }
    }
}

impl fmt::Debug for RouteOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RouteOptions").field("avoided", &self.avoided).finish_non_exhaustive()
    }
}
