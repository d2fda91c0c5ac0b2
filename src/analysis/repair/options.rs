//! What a repair is asked to do.

use std::str::FromStr;

use crate::analysis::validate::Tolerances;
use crate::error::{Error, Result};
use crate::topology::Layer;

/// What the rings of an invalid polygon are taken to enclose. It parses from `odd-even`, `non-zero` or
/// `shells-minus-holes`.
///
/// ```
/// # use topostore::{FillRule, SimpleGeometry};
/// let nested = || "MULTIPOLYGON (((0 0, 9 0, 0 9, 0 0)), ((1 1, 3 1, 1 3, 1 1)))".parse::<SimpleGeometry>();
/// let inner = "POINT (1.5 1.5)".parse()?;
/// assert!(nested()?.repaired(FillRule::OddEven)?.relate(&inner)?.disjoint());
/// assert!(nested()?.repaired(FillRule::NonZero)?.relate(&inner)?.contains());
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FillRule {
    /// What lies behind an odd number of edges, of all rings of all parts.
    #[default]
    OddEven,
    /// What the rings, as they are directed, wind around.
    NonZero,
    /// What lies in the outer ring of any part, and in none of that part's holes.
    ShellsMinusHoles,
}

impl FromStr for FillRule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "odd-even" => Ok(Self::OddEven),
            "non-zero" => Ok(Self::NonZero),
            "shells-minus-holes" => Ok(Self::ShellsMinusHoles),
            _ => Err(Error::argument(format!("a rule is odd-even, non-zero or shells-minus-holes, not {text:?}"))),
        }
    }
}

/// Who gets a gap, of the features around it, or an overlap, of those that cover it. The longest
/// boundary breaks ties. It parses from `longest-boundary`, `pieces`, `largest`, `priority=KEY`, `random`
/// or `random=SEED`.
///
/// ```
/// # use topostore::Strategy;
/// assert_eq!("priority=survey_year".parse::<Strategy>()?, Strategy::Priority("survey_year".into()));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// The one that shares the longest boundary with it.
    #[default]
    LongestBoundary,
    /// The same for each of its Delaunay triangles, so that a long sliver is shared out.
    Pieces,
    /// The one with the largest area.
    Largest,
    /// The one with the highest number in this attribute. One without a value comes last.
    Priority(String),
    /// Any, by this seed.
    Random(u64),
}

impl FromStr for Strategy {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let strategy = match text.split_once('=').unwrap_or((text, "")) {
            ("longest-boundary", "") => Some(Self::LongestBoundary),
            ("pieces", "") => Some(Self::Pieces),
            ("largest", "") => Some(Self::Largest),
            ("priority", key) if !key.is_empty() => Some(Self::Priority(key.into())),
            ("random", "") => Some(Self::Random(0)),
            ("random", seed) => seed.parse().ok().map(Self::Random),
            _ => None,
        };
        let known = "longest-boundary, pieces, largest, priority=KEY or random=SEED";
        strategy.ok_or_else(|| Error::argument(format!("a strategy is {known}, not {text:?}")))
    }
}

/// How to repair a layer. By default, each feature is made valid on its own.
///
/// ```
/// # use topostore::{ImportOptions, RepairOptions, Strategy};
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/parcels.geojson"], &Default::default())?;
/// # let parcels = store.read()?.layer("parcels")?;
/// let options = RepairOptions::default().partition(Strategy::Largest);
/// store.repair(&parcels, &options, &ImportOptions::default().layer("clean"), |_| Ok::<_, topostore::Error>(()))?;
/// assert!(store.read()?.layer("clean")?.check_partition()?.is_partition());
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct RepairOptions<'a> {
    pub(super) rule: FillRule,
    pub(super) strategy: Option<Strategy>,
    pub(super) max_gap_area: Option<f64>,
    pub(super) extent: Option<&'a Layer>,
    pub(super) tolerances: Tolerances,
    pub(super) first_types: Vec<String>,
}

impl<'a> RepairOptions<'a> {
    /// How invalid polygons are read.
    ///
    /// ```
    /// # use topostore::{FillRule, RepairOptions};
    /// let options = RepairOptions::default().rule(FillRule::ShellsMinusHoles);
    /// ```
    pub fn rule(self, rule: FillRule) -> Self {
        Self { rule, ..self }
    }

    /// Makes the layer a partition: each gap and each overlap goes to one feature. In space, solids are snapped to
    /// each other, and an overlap goes to the first by [type](Self::order); the strategy must be the default.
    ///
    /// ```
    /// # use topostore::{RepairOptions, Strategy};
    /// let newest_wins = RepairOptions::default().partition(Strategy::Priority("survey_year".into()));
    /// ```
    pub fn partition(self, strategy: Strategy) -> Self {
        Self { strategy: Some(strategy), ..self }
    }

    /// In a partition, spares the gaps that are larger, in square units of the layer.
    ///
    /// ```
    /// # use topostore::{RepairOptions, Strategy};
    /// let keep_lakes = RepairOptions::default().partition(Strategy::LongestBoundary).max_gap_area(10.0);
    /// ```
    pub fn max_gap_area(self, area: f64) -> Self {
        Self { max_gap_area: Some(area), ..self }
    }

    /// Fills and trims a partition to what the polygons of another layer cover.
    ///
    /// ```
    /// # use topostore::{RepairOptions, Strategy};
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import_from(&b"POLYGON((0 0,9 0,9 9,0 9,0 0))"[..], "district.wkt", &Default::default())?;
    /// let district = store.read()?.layer("district")?;
    /// let options = RepairOptions::default().partition(Strategy::LongestBoundary).extent(&district);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn extent(self, outline: &'a Layer) -> Self {
        Self { extent: Some(outline), ..self }
    }

    /// In space, what is to be valid by them. Their [snap](Tolerances::snap) distance is also how far a partition
    /// moves faces and vertices to make them meet.
    ///
    /// ```
    /// # use topostore::{RepairOptions, Tolerances};
    /// let options = RepairOptions::default().tolerances(Tolerances::default().snap("0.005".parse()?));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn tolerances(self, tolerances: Tolerances) -> Self {
        Self { tolerances, ..self }
    }

    /// In a partition of space, the types of elements that get their place first, in this order. The others follow
    /// as by default: structure, openings, fixtures, spaces.
    ///
    /// ```
    /// # use topostore::{RepairOptions, Strategy};
    /// let options = RepairOptions::default().partition(Strategy::default()).order(["IfcColumn", "IfcWall"]);
    /// ```
    pub fn order(self, types: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { first_types: types.into_iter().map(Into::into).collect(), ..self }
    }

    /// Whether the result is a complex of cells.
    pub(crate) fn makes_cells(&self, layer: &Layer) -> bool {
        self.strategy.is_some() && layer.is_in_space()
    }

    pub(super) fn check(&self, layer: &Layer) -> Result<()> {
        self.tolerances.check()?;
        let has_strategy = self.strategy.as_ref().is_some_and(|strategy| *strategy != Strategy::default());
        if layer.is_in_space() && (has_strategy || self.max_gap_area.is_some() || self.extent.is_some()) {
            let cause = "has geometry in 3D; a strategy, a largest gap and an extent are for layers in the plane";
            return Err(Error::argument(format!("layer {:?} {cause}", layer.name())));
        } else if self.makes_cells(layer) && !layer.metric().is_even() {
            let cause = "has other units on the map than in height; `export --to-crs` gives it a system with one";
            return Err(Error::argument(format!("layer {:?} {cause}", layer.name())));
        } else if !self.first_types.is_empty() && !self.makes_cells(layer) {
            return Err(Error::argument("an order of types is for the partition of a layer in 3D"));
        }
        if self.strategy.is_none() && (self.max_gap_area.is_some() || self.extent.is_some()) {
            return Err(Error::argument("a largest gap and an extent are for the repair of a partition"));
        }
        match self.max_gap_area {
            Some(area) if area < 0.0 || area.is_nan() => Err(Error::argument(format!("{area} is no area"))),
            _ => Ok(()),
        }
    }
}
