//! What a route is asked for.

use std::fmt;
use std::sync::Arc;

use crate::model::{LinkKind, OUTSIDE};

/// An end of a route. A text becomes one: `outside`, three numbers with commas, or else a room.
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
    pub fn step_free(self, is_step_free: bool) -> Self {
        Self { is_step_free, ..self }
    }

    /// No lifts, as in a fire.
    pub fn no_lifts(self, shuns_lifts: bool) -> Self {
        Self { shuns_lifts, ..self }
    }

    /// No door or opening that is known to be narrower.
    pub fn min_width(self, width: f64) -> Self {
        Self { least_width: Some(width), ..self }
    }

    /// Not through the room or the door with this id, or through any with this name.
    pub fn avoid(mut self, id_or_name: impl Into<String>) -> Self {
        self.avoided.push(id_or_name.into());
        self
    }

    /// Whether a route may leave by one exit and enter by another, in a straight line.
    pub fn via_outside(self, may_go_outside: bool) -> Self {
        Self { may_go_outside, ..self }
    }

    /// Whether walls and floors can be passed. They always can in a layer without any door or opening.
    pub fn through_walls(self, passes_walls: bool) -> Self {
        Self { passes_walls, ..self }
    }

    /// Doors to the outside with a higher sill, as to a balcony, are no exits.
    pub fn highest_exit(self, z: f64) -> Self {
        Self { highest_exit: Some(z), ..self }
    }

    /// What a step costs, in place of its length. `None`, or a cost below 0, forbids it.
    pub fn cost(self, cost: impl Fn(&Step) -> Option<f64> + Send + Sync + 'static) -> Self {
        Self { cost: Some(Arc::new(cost)), ..self }
    }
}

impl fmt::Debug for RouteOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RouteOptions").field("avoided", &self.avoided).finish_non_exhaustive()
    }
}
