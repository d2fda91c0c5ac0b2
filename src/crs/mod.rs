//! Reference systems: what a file's name or definition of one means, and the way from one to another.
//!
//! A layer keeps its system as the text that it came with. [`Crs`] reads that text into a [`System`], by the table of
//! codes or from WKT. The crate `proj-core` projects, and knows the shifts between datums.

mod axis_order;
mod datum_shift;
mod geokeys;
mod globe;
mod name;
mod projection;
mod rare_projections;
mod system;
mod table;
#[cfg(test)]
mod tests;
mod transformation;
mod wkt_read;
mod wkt_tree;
mod wkt_write;

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use parking_lot::Mutex;

pub use axis_order::AxisOrder;
pub(crate) use geokeys::GeoKeys;
pub(crate) use globe::{ECCENTRICITY_SQUARED, Horizon, RADIUS};
pub(crate) use name::{Code, WGS84, crs_url};
use projection::Method;
pub(crate) use system::Units;
use system::{Coordinates, System, Vertical};
pub(crate) use transformation::Transformation;

use crate::error::{Error, Result};

/// A process meets a few systems, unless it is fed a new one with every file.
const MOST_REMEMBERED: usize = 256;

/// A reference system, as a file names or defines it.
#[derive(Clone, Copy)]
pub(crate) struct Crs<'a>(pub &'a str);

impl Crs<'_> {
    /// What the text means, if it is understood.
    fn system(self) -> Option<Arc<System>> {
        static KNOWN: LazyLock<Mutex<HashMap<String, Option<Arc<System>>>>> = LazyLock::new(Mutex::default);
        let mut known = KNOWN.lock();
        if let Some(system) = known.get(self.0) {
            return system.clone();
        } else if known.len() == MOST_REMEMBERED {
            known.clear();
        }
        let system = if self.is_wkt() { wkt_read::read(self.0) } else { name::codes_in(self.0).and_then(table::pair) };
        known.entry(self.0.into()).or_insert(system.map(Arc::new)).clone()
    }

    /// The name to keep for one that a user gives, if it is known.
    pub fn named(name: &str) -> Result<String> {
        let name = if name.bytes().all(|byte| byte.is_ascii_digit()) { format!("EPSG:{name}") } else { name.into() };
        if !Crs(&name).is_known() {
            let cause = format!("{name:?} is no reference system that is known; name one such as EPSG:28992");
            return Err(Error::argument(cause));
        }
        let is_pair = name::codes_in(&name).is_some_and(|codes| codes.heights.is_some());
        Ok(crs_url(&name).filter(|_| !is_pair).unwrap_or(name))
    }

    /// The system of something that has `stated` one or none, where the user may have `given` one.
    pub fn settle(stated: Option<String>, given: Option<&str>, name: &Path) -> Result<Option<String>> {
        match (stated.as_deref().map(Crs).filter(|stated| stated.is_on_the_globe()), given.map(Crs)) {
            (Some(stated), Some(given)) if stated.differs_from(given) => {
                let both = format!("it is in {}, and --crs names {}", stated.label(), given.label());
                Err(Error::input(name, format!("{both}; --to-crs reprojects, and --override-crs corrects the name")))
            }
            (None, Some(given)) => Ok(Some(given.0.into())),
            _ => Ok(stated),
        }
    }

    pub fn is_known(self) -> bool {
        self.system().is_some()
    }

    /// Whether it is known, and is no site's own grid.
    pub fn is_on_the_globe(self) -> bool {
        self.system().is_some_and(|system| system.horizontal.datum.is_some())
    }

    /// The code of the whole, or if that has none, of x and y.
    pub fn code(self) -> Option<Code> {
        match self.system() {
            Some(system) => system.code.or(system.horizontal.code),
            None => name::codes_in(self.0).map(|codes| codes.whole),
        }
    }

    /// The code of x and y.
    pub fn map_code(self) -> Option<Code> {
        self.system()?.horizontal.code
    }

    /// Its definition, in the WKT that it came in or else in WKT 1.
    pub fn wkt(self) -> Option<String> {
        if self.is_wkt() { Some(self.0.into()) } else { self.system().map(|system| wkt_write::write(&system)) }
    }

    /// A short name for messages.
    pub fn label(self) -> String {
        let system = self.system();
        match (self.code(), system.as_ref().filter(|_| self.is_pair()).and_then(|pair| pair.vertical.as_ref()?.code)) {
            (Some(code), Some(heights)) => format!("{code}+{}", heights.0),
            (Some(code), None) => code.to_string(),
            (None, _) if self.is_wkt() => self.0.split('"').nth(1).unwrap_or(self.0).into(),
            (None, _) => self.0.into(),
        }
    }

    pub fn is_in_degrees(self) -> bool {
        self.units().degrees.is_some()
    }

    pub fn units(self) -> Units {
        self.system().map_or(Units::METRES, |system| system.units())
    }

    /// Whether it names a system of heights that its [`code`](Self::code) does not carry.
    pub fn is_pair(self) -> bool {
        self.system().is_some_and(|system| system.code.is_none() && system.vertical.is_some())
    }

    /// Whether it says that heights count from the ellipsoid, and not from the sea.
    pub fn has_ellipsoidal_heights(self) -> bool {
        self.system().is_some_and(|system| system.has_ellipsoidal_heights())
    }

    /// Why lengths in metres may be wrong in it.
    pub fn doubt(self) -> Option<String> {
        let cause = match self.system().as_ref().map(|system| &system.horizontal.coordinates) {
            None => "is not known, so its unit is taken for a metre",
            Some(Coordinates::Projected { projection, .. }) if projection.method == Method::WebMercator => {
                "stretches all that is off the equator"
            }
            Some(_) => return None,
        };
        Some(format!("the reference system {} {cause}; lengths and volumes may be wrong", self.label()))
    }

    /// Whether places on the map have other coordinates in the two, whatever their heights mean.
    pub fn differs_from(self, other: Self) -> bool {
        match (self.system(), other.system()) {
            (Some(ours), Some(theirs)) => !ours.horizontal.is_same_map(&theirs.horizontal),
            _ => crs_url(self.0).as_deref().unwrap_or(self.0) != crs_url(other.0).as_deref().unwrap_or(other.0),
        }
    }

    /// Whether coordinates in the two can share a layer: they are on one map, and heights have one unit.
    pub fn goes_with(self, other: Self) -> bool {
        !self.differs_from(other) && system::are_one_number(self.units().height, other.units().height)
    }

    /// Whether it says what heights count from.
    pub fn names_heights(self) -> bool {
        self.system().is_some_and(|system| system.height_reference().is_some())
    }

    /// What heights count from in each, if both say so and differ.
    pub fn different_heights(self, other: Self) -> Option<[String; 2]> {
        let (ours, theirs) = (self.system()?.height_reference()?, other.system()?.height_reference()?);
        (name::letters(&ours) != name::letters(&theirs)).then_some([ours, theirs])
    }

    fn is_wkt(self) -> bool {
        self.0.contains('"') && self.0.contains(['[', '(']) && !self.0.starts_with(['{', '['])
    }
}

/// The name of a system with the heights of another, by their codes where those say it all.
fn name_of(horizontal: system::Horizontal, vertical: Option<Vertical>) -> String {
    match (horizontal.code, vertical.as_ref().map(|heights| heights.code)) {
        (Some(code), None) => code.to_string(),
        (Some(code), Some(Some(heights))) => format!("{code}+{}", heights.0),
        _ => wkt_write::write(&System::new(horizontal, vertical)),
    }
}
