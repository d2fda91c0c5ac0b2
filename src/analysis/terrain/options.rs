//! What a terrain is built of, and what became of it.

use serde::Serialize;

use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::model::Cloud;
use crate::topology::Layer;

const GROUND_CLASS: u8 = 2;

/// Which lidar points make the ground. Points of other formats have no class, and are always taken.
///
/// ```
/// # use topostore::{Classes, TerrainOptions};
/// let ground_and_water = TerrainOptions::default().classes(Classes::Only(vec![2, 9]));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Classes {
    /// Those of class 2 if there are any, and otherwise all.
    #[default]
    Ground,
    /// All of them.
    All,
    /// Those of these classes.
    Only(Vec<u8>),
}

impl Classes {
    pub(super) fn filter(&self, cloud: &Cloud) -> impl Fn(Option<u8>) -> bool + Copy + use<> {
        let is_wanted: [bool; 256] = std::array::from_fn(|class| match self {
            Self::Ground if cloud.has_class[usize::from(GROUND_CLASS)] => class == usize::from(GROUND_CLASS),
            Self::Only(classes) => classes.contains(&(class as u8)),
            _ => true,
        });
        move |class| class.is_none_or(|class| is_wanted[usize::from(class)])
    }
}

/// It parses from `ground`, `all`, or numbers with commas between them.
impl std::str::FromStr for Classes {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_ascii_lowercase().as_str() {
            "ground" => Ok(Self::Ground),
            "all" => Ok(Self::All),
            _ => text.split(',').map(|class| class.trim().parse()).collect::<Result<_, _>>().map(Self::Only).map_err(
                |_| {
                    Error::argument(format!(
                        "classes are `ground`, `all`, or numbers up to 255 such as 2,9; not {text:?}"
                    ))
                },
            ),
        }
    }
}

/// How a terrain is built.
///
/// ```
/// # use topostore::{Point, TerrainOptions};
/// # let store = topostore::Store::options().temporary()?;
/// let mut points = store.point_cloud();
/// points.extend([[0, 0, 0], [100, 0, 0], [100, 100, 10], [0, 100, 10]].map(Point::new))?;
/// store.build_terrain(points, &TerrainOptions::default().layer("slope"))?;
/// assert_eq!(store.read()?.layer("slope")?.heights_at(20.into(), 50.into())?[0].z, 5.0);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct TerrainOptions<'a> {
    pub(crate) layer: String,
    pub(crate) replace: bool,
    pub(crate) page_bytes: usize,
    pub(super) classes: Classes,
    pub(crate) buildings: Option<&'a Layer>,
    pub(super) height_attribute: String,
    pub(super) height: Option<Decimal>,
    pub(crate) structures: Option<&'a Layer>,
    pub(super) skip_bad: bool,
}

impl Default for TerrainOptions<'_> {
    fn default() -> Self {
        Self {
            layer: "terrain".into(),
            replace: false,
            page_bytes: 64 << 10,
            classes: Classes::Ground,
            buildings: None,
            height_attribute: "height".into(),
            height: None,
            structures: None,
            skip_bad: false,
        }
    }
}

impl<'a> TerrainOptions<'a> {
    /// The name of the new layer; `terrain` by default. Its one feature has the id `terrain`.
    ///
    /// ```
    /// let options = topostore::TerrainOptions::default().layer("ground-2024");
    /// ```
    pub fn layer(self, name: impl Into<String>) -> Self {
        Self { layer: name.into(), ..self }
    }

    /// Whether it takes the place of a layer of that name. By default that is an error.
    ///
    /// ```
    /// let rebuild = topostore::TerrainOptions::default().replace(true);
    /// ```
    pub fn replace(self, replace: bool) -> Self {
        Self { replace, ..self }
    }

    /// See [`ImportOptions::page_size`](crate::ImportOptions::page_size).
    ///
    /// ```
    /// let options = topostore::TerrainOptions::default().page_size(16 << 10);
    /// ```
    pub fn page_size(self, bytes: usize) -> Self {
        Self { page_bytes: bytes, ..self }
    }

    /// Which lidar points make the ground.
    ///
    /// ```
    /// # use topostore::{Classes, TerrainOptions};
    /// let with_treetops = TerrainOptions::default().classes(Classes::All);
    /// ```
    pub fn classes(self, classes: Classes) -> Self {
        Self { classes, ..self }
    }

    /// A 2D layer of footprints, which may be of another store. Each is cut into the ground and gets a flat
    /// roof: its height above the highest ground along its walls, or else at the lidar points above it.
    ///
    /// ```
    /// # use topostore::TerrainOptions;
    /// # let store = topostore::Store::options().temporary()?;
    /// # let mut points = store.point_cloud();
    /// # points.extend([[0, 0, 0], [100, 0, 0], [100, 100, 10], [0, 100, 10]].map(topostore::Point::new))?;
    /// let csv = "wkt,height\n\"POLYGON ((10 10, 20 10, 20 20, 10 20, 10 10))\",6";
    /// store.import_from(csv.as_bytes(), "footprints.csv", &Default::default())?;
    /// let footprints = store.read()?.layer("footprints")?;
    /// let report = store.build_terrain(points, &TerrainOptions::default().buildings(&footprints))?;
    /// assert_eq!(report.buildings, 1);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn buildings(self, footprints: &'a Layer) -> Self {
        Self { buildings: Some(footprints), ..self }
    }

    /// The attribute that has a footprint's height; `height` by default.
    ///
    /// ```
    /// let options = topostore::TerrainOptions::default().height_attribute("measuredHeight");
    /// ```
    pub fn height_attribute(self, name: impl Into<String>) -> Self {
        Self { height_attribute: name.into(), ..self }
    }

    /// The height of footprints without that attribute.
    ///
    /// ```
    /// let two_storeys = topostore::TerrainOptions::default().height(6.into());
    /// ```
    pub fn height(self, height: Decimal) -> Self {
        Self { height: Some(height), ..self }
    }

    /// A 2D layer of lines with the attributes `kind` (`bridge` or `tunnel`), `width` and `height`. A line is
    /// the middle of a tunnel's floor or of a bridge's deck, and its ends are put on the ground. The height
    /// is that of the tunnel, or the depth of the bridge below its deck.
    ///
    /// ```
    /// # use topostore::{Point, TerrainOptions};
    /// # let store = topostore::Store::options().temporary()?;
    /// # let mut points = store.point_cloud();
    /// # let valley = |x: i64, y: i64| Point::new([x, y, (x - 50).abs().min(30)]);
    /// # points.extend((0..=10).flat_map(|x| (0..=6).map(move |y| valley(10 * x, 10 * y))))?;
    /// let csv = "wkt,kind,width,height\n\"LINESTRING (21 30, 79 30)\",bridge,6,2";
    /// store.import_from(csv.as_bytes(), "ways.csv", &Default::default())?;
    /// let ways = store.read()?.layer("ways")?;
    /// let report = store.build_terrain(points, &TerrainOptions::default().structures(&ways))?;
    /// assert_eq!((report.bridges, report.genus), (1, 1));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn structures(self, lines: &'a Layer) -> Self {
        Self { structures: Some(lines), ..self }
    }

    /// Whether footprints and structures that do not fit are left out and reported. By default the first
    /// is an error.
    ///
    /// ```
    /// let lenient = topostore::TerrainOptions::default().skip_bad(true);
    /// ```
    pub fn skip_bad(self, skip_bad: bool) -> Self {
        Self { skip_bad, ..self }
    }
}

/// What a terrain is made of.
///
/// ```
/// # use topostore::Point;
/// # let store = topostore::Store::options().temporary()?;
/// let mut points = store.point_cloud();
/// points.extend([[0, 0, 0], [9, 0, 0], [9, 9, 1], [0, 9, 1], [0, 9, 4]].map(Point::new))?;
/// let report = store.build_terrain(points, &Default::default())?;
/// assert_eq!((report.points, report.duplicate_points, report.terrain_triangles), (5, 1, 2));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct TerrainReport {
    /// Its layer.
    pub layer: String,
    /// The vertices of the whole solid.
    pub vertices: u64,
    /// Its edges.
    pub edges: u64,
    /// Its faces.
    pub faces: u64,
    /// Those of them that are ground.
    pub terrain_triangles: u64,
    /// Its handles: one for each bridge and each tunnel.
    pub genus: u64,
    /// The points that were taken for the ground, duplicates included.
    pub points: u64,
    /// Those that were merged into a point with the same x and y and no greater height.
    pub duplicate_points: u64,
    /// The footprints that were raised.
    pub buildings: u64,
    /// The bridges that were built.
    pub bridges: u64,
    /// The tunnels that were dug.
    pub tunnels: u64,
    /// The footprints and structures that were left out.
    pub skipped: Vec<Skipped>,
    /// What did not go in as it was, a line for each kind.
    pub warnings: Vec<String>,
}

/// A footprint or a structure that does not fit.
///
/// ```
/// # use topostore::TerrainOptions;
/// # let store = topostore::Store::options().temporary()?;
/// # let mut points = store.point_cloud();
/// # points.extend([[0, 0, 0], [100, 0, 0], [100, 100, 10], [0, 100, 10]].map(topostore::Point::new))?;
/// # let csv = "id,wkt,height\nfar-barn,\"POLYGON ((210 10, 220 10, 220 20, 210 10))\",6";
/// # store.import_from(csv.as_bytes(), "footprints.csv", &Default::default())?;
/// # let footprints = store.read()?.layer("footprints")?;
/// let report = store.build_terrain(points, &TerrainOptions::default().buildings(&footprints).skip_bad(true))?;
/// assert_eq!(report.skipped[0].id, "far-barn"); // It lies beyond the points.
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Skipped {
    /// Its layer.
    pub layer: String,
    /// Its id, or if it has none of its own, its attribute `id`.
    pub id: String,
    /// Why.
    pub cause: String,
}

impl std::fmt::Display for Skipped {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}, feature {:?}: {}", self.layer, self.id, self.cause)
    }
}
