//! Points and boxes in real coordinates.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::exact::Decimal;

/// An exact position in a layer's reference system. In JSON it is `[x, y, z]`.
///
/// ```
/// # use topostore::Point;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let Point([x, y, z]) = town.feature("house-1")?.bounds()?.unwrap().max;
/// assert_eq!(format!("{x} {y} {z}"), "155010.7 463008.2 8.4");
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Point(pub [Decimal; 3]);

impl Point {
    /// The point with this x, y and z.
    ///
    /// ```
    /// # use topostore::{Decimal, Point};
    /// let corner = Point::new([155_000, 463_000, 0]);
    /// let ridge = Point::new(["155000".parse::<Decimal>()?, "463004.1".parse()?, "8.4".parse()?]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn new(coordinates: [impl Into<Decimal>; 3]) -> Self {
        Self(coordinates.map(Into::into))
    }

    /// The nearest doubles.
    ///
    /// ```
    /// assert_eq!(topostore::Point::new([155_000, 463_000, 8]).to_f64(), [155_000.0, 463_000.0, 8.0]);
    /// ```
    pub fn to_f64(self) -> [f64; 3] {
        self.0.map(Decimal::to_f64)
    }

    pub(crate) fn with_axes_swapped(self) -> Self {
        let [x, y, z] = self.0;
        Self([y, x, z])
    }

    /// The way to it from another point, without the rounding of their large coordinates.
    pub(crate) fn offset_from(self, origin: Self) -> [f64; 3] {
        std::array::from_fn(|axis| {
            let (to, from) = (self.0[axis], origin.0[axis]);
            let exponent = to.exponent().min(from.exponent());
            let exact = || to.mantissa_at(exponent)?.checked_sub(from.mantissa_at(exponent)?);
            exact().map_or_else(|| to.to_f64() - from.to_f64(), |length| Decimal::new(length, exponent).to_f64())
        })
    }
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y, z] = self.0;
        write!(f, "({x}, {y}, {z})")
    }
}

/// The smallest box around some points. In JSON it is six numbers: the low corner, then the high.
///
/// ```
/// # use topostore::Bounds;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let Bounds { min, max } = town.feature("house-1")?.bounds()?.unwrap();
/// assert_eq!(max.to_f64()[2] - min.to_f64()[2], 8.4);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "[Decimal; 6]", from = "[Decimal; 6]")]
pub struct Bounds {
    /// The least x, y and z.
    pub min: Point,
    /// The greatest x, y and z.
    pub max: Point,
}

impl Bounds {
    pub(crate) fn of(point: Point) -> Self {
        Self { min: point, max: point }
    }

    pub(crate) fn union(a: Option<Self>, b: Option<Self>) -> Option<Self> {
        let (Some(a), Some(b)) = (a, b) else { return a.or(b) };
        Some(Self {
            min: Point(std::array::from_fn(|axis| a.min.0[axis].min(b.min.0[axis]))),
            max: Point(std::array::from_fn(|axis| a.max.0[axis].max(b.max.0[axis]))),
        })
    }

    pub(crate) fn middle(self) -> [f64; 3] {
        let (low, high) = (self.min.to_f64(), self.max.to_f64());
        std::array::from_fn(|axis| low[axis].midpoint(high[axis]))
    }

    /// Whether x and y could be a longitude and a latitude, with a little to spare for sloppy maps of the world.
    pub(crate) fn could_be_degrees(self) -> bool {
        let [west, south, east, north] = self.footprint().to_f64();
        -361.0 <= west && east <= 361.0 && -91.0 <= south && north <= 91.0
    }

    pub(crate) fn with_axes_swapped(self) -> Self {
        Self { min: self.min.with_axes_swapped(), max: self.max.with_axes_swapped() }
    }

    /// The box as seen from above.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let plot = town.feature("house-1")?.bounds()?.unwrap().footprint();
    /// assert_eq!(plot, "155000,463000,155010.7,463008.2".parse()?);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn footprint(self) -> Rect {
        Rect { min: [self.min.0[0], self.min.0[1]], max: [self.max.0[0], self.max.0[1]] }
    }
}

impl From<Bounds> for [Decimal; 6] {
    fn from(Bounds { min: Point([a, b, c]), max: Point([d, e, f]) }: Bounds) -> Self {
        [a, b, c, d, e, f]
    }
}

impl From<[Decimal; 6]> for Bounds {
    fn from([a, b, c, d, e, f]: [Decimal; 6]) -> Self {
        Self { min: Point([a, b, c]), max: Point([d, e, f]) }
    }
}

/// A rectangle on the map, such as a tile, with its border. It parses from `X0,Y0,X1,Y1`.
///
/// ```
/// # use topostore::Rect;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let tile: Rect = "155000,463000,155005,463005".parse()?;
/// assert_eq!(town.features_in(tile).next().unwrap()?.id(), "house-1");
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rect {
    min: [Decimal; 2],
    max: [Decimal; 2],
}

impl Rect {
    /// The rectangle with these opposite corners.
    ///
    /// ```
    /// # use topostore::Rect;
    /// assert_eq!(Rect::new([10, 0], [0, 5]), Rect::new([0, 0], [10, 5]));
    /// ```
    pub fn new(a: [impl Into<Decimal>; 2], b: [impl Into<Decimal>; 2]) -> Self {
        let (a, b) = (a.map(Into::into), b.map(Into::into));
        Self { min: [a[0].min(b[0]), a[1].min(b[1])], max: [a[0].max(b[0]), a[1].max(b[1])] }
    }

    /// Its least x and y, and its greatest.
    ///
    /// ```
    /// # use topostore::Rect;
    /// let [min, max] = Rect::new([10, 0], [0, 5]).corners();
    /// assert_eq!((min, max), ([0.into(), 0.into()], [10.into(), 5.into()]));
    /// ```
    pub fn corners(&self) -> [[Decimal; 2]; 2] {
        [self.min, self.max]
    }

    /// Whether the two have a point in common.
    ///
    /// ```
    /// # use topostore::Rect;
    /// let tile = Rect::new([0, 0], [10, 10]);
    /// assert!(tile.intersects(&Rect::new([10, 10], [20, 20]))); // A corner is enough.
    /// assert!(!tile.intersects(&Rect::new([11, 0], [20, 10])));
    /// ```
    pub fn intersects(&self, other: &Self) -> bool {
        (0..2).all(|axis| self.min[axis] <= other.max[axis] && other.min[axis] <= self.max[axis])
    }

    /// Rounding keeps order, so rectangles that meet still do as doubles.
    pub(crate) fn to_f64(self) -> [f64; 4] {
        [self.min[0], self.min[1], self.max[0], self.max[1]].map(Decimal::to_f64)
    }
}

impl FromStr for Rect {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers: Result<Vec<Decimal>, _> = text.split(',').map(|number| number.trim().parse()).collect();
        match numbers.as_deref() {
            Ok(&[x0, y0, x1, y1]) => Ok(Self::new([x0, y0], [x1, y1])),
            _ => Err(Error::argument(format!("a box is four numbers, X0,Y0,X1,Y1, not {text:?}"))),
        }
    }
}
