//! Which of two coordinates comes first, and what a system's area of use says about that.

use std::fmt;
use std::str::FromStr;

use super::Crs;
use super::system::Area;
use crate::error::{Error, Result};

/// The order of the first two coordinates in a file. A layer always has the easting first.
///
/// ```
/// # use topostore::{AxisOrder, ImportOptions, Point};
/// # let store = topostore::Store::options().temporary()?;
/// let options = ImportOptions::default().crs("EPSG:4326").axis_order(AxisOrder::NorthEast);
/// store.import_from(&b"POINT (52 5)"[..], "places.wkt", &options)?;
/// assert_eq!(store.read()?.layer("places")?.info().bbox.unwrap().min, Point::new([5, 52, 0]));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AxisOrder {
    /// The easting or the longitude, then the northing or the latitude.
    EastNorth,
    /// The northing or the latitude first.
    NorthEast,
}

impl AxisOrder {
    pub(crate) fn other(self) -> Self {
        if self == Self::EastNorth { Self::NorthEast } else { Self::EastNorth }
    }
}

impl fmt::Display for AxisOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::EastNorth { "east-north" } else { "north-east" })
    }
}

/// From `east-north` or `north-east`; also `xy`, `yx`, `lon-lat`, `lat-lon`, `en` and `ne`.
impl FromStr for AxisOrder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match super::name::letters(text).as_str() {
            "eastnorth" | "eastingnorthing" | "eastingfirst" | "en" | "xy" | "lonlat" => Ok(Self::EastNorth),
            "northeast" | "northingeasting" | "northingfirst" | "ne" | "yx" | "latlon" => Ok(Self::NorthEast),
            _ => Err(Error::argument(format!("an axis order is east-north or north-east, not {text:?}"))),
        }
    }
}

impl Area {
    /// `margin` is a share of its longer side.
    fn holds(self, [x, y]: [f64; 2], margin: f64) -> bool {
        let crosses_date_line = self.west > self.east;
        let east = if crosses_date_line { self.east + 360.0 } else { self.east };
        let margin = margin * (east - self.west).max(self.north - self.south);
        let is_between = |x: f64| (self.west - margin..=east + margin).contains(&x);
        (is_between(x) || crosses_date_line && is_between(x + 360.0))
            && (self.south - margin..=self.north + margin).contains(&y)
    }
}

impl Crs<'_> {
    /// Whether a file in it may well have either order: it is in degrees, or its authority has the northing first.
    pub fn has_two_orders(self) -> bool {
        self.is_in_degrees() || self.system().is_some_and(|system| system.horizontal.has_northing_first)
    }

    /// The order that its name promises. A URN or a URL means that of the authority, and `EPSG:4326` by custom does
    /// not.
    pub fn promised_order(self) -> AxisOrder {
        let name = self.0.to_ascii_lowercase();
        let is_formal = !self.is_wkt() && name.contains("def") && name.contains("epsg");
        let has_northing_first = self.system().is_some_and(|system| system.horizontal.has_northing_first);
        if is_formal && has_northing_first { AxisOrder::NorthEast } else { AxisOrder::EastNorth }
    }

    /// The only order in which a point lies in its area of use, or failing that, near it.
    pub fn order_that_fits(self, [first, second]: [f64; 2]) -> Option<AxisOrder> {
        let only = |fits: &dyn Fn([f64; 2]) -> bool| match [fits([first, second]), fits([second, first])] {
            [true, false] => Some(Some(AxisOrder::EastNorth)),
            [false, true] => Some(Some(AxisOrder::NorthEast)),
            [true, true] => Some(None),
            [false, false] => None,
        };
        let area = self.system()?.horizontal.area;
        let by_area =
            [0.0, 0.5].into_iter().find_map(|margin| only(&|point| area.is_some_and(|area| area.holds(point, margin))));
        let is_on_the_globe = |[x, y]: [f64; 2]| self.is_in_degrees() && x.abs() <= 360.0 && y.abs() <= 90.0;
        only(&is_on_the_globe).flatten().or(by_area.flatten())
    }
}
