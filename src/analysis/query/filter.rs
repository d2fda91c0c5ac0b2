//! Picking features by their ids, their place and their attributes.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use super::Condition;
use super::polygon_filter::PolygonTest;
use crate::error::{Error, Result};
use crate::model::{Bounds, Rect, Simple};
use crate::topology::{Feature, Layer};

/// What a feature must be to be picked. It must pass all that is given.
///
/// ```
/// use topostore::{Filter, Rect};
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
///
/// let filter = Filter::default()
///     .area(Rect::new([155_000, 463_000], [155_050, 463_050]))
///     .condition("yearOfConstruction>=2000".parse()?);
/// for feature in town.find(&filter)? {
///     println!("{}", feature?.id());
/// }
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Filter {
    pub(crate) ids: Vec<String>,
    pub(crate) criteria: Vec<Criterion>,
}

#[derive(Clone)]
pub(crate) enum Criterion {
    Area(Rect),
    Space(Bounds),
    /// It is valid, and has a point.
    Polygon(Arc<Simple>),
    Attribute(Condition),
}

/// A polygon is held in memory and only read, so a panic leaves nothing half done.
impl std::panic::UnwindSafe for Criterion {}
impl std::panic::RefUnwindSafe for Criterion {}

impl fmt::Debug for Criterion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Area(area) => area.fmt(f),
            Self::Space(bounds) => bounds.fmt(f),
            Self::Polygon(polygon) => f.debug_tuple("Polygon").field(&polygon.bounds()).finish(),
            Self::Attribute(condition) => condition.fmt(f),
        }
    }
}

impl Filter {
    /// Only the feature with this id, and those of further calls. An unknown id is an error.
    ///
    /// ```
    /// let two = topostore::Filter::default().id("house-1").id("house-2");
    /// ```
    pub fn id(mut self, id: impl Into<String>) -> Self {
        self.ids.push(id.into());
        self
    }

    /// Only those whose box on the map meets a rectangle.
    ///
    /// ```
    /// let tile = topostore::Filter::default().area("155000,463000,155500,463500".parse()?);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn area(self, area: Rect) -> Self {
        self.and(Criterion::Area(area))
    }

    /// Only those whose box in 3D meets one.
    ///
    /// ```
    /// # use topostore::{Bounds, Filter, Point};
    /// let above_20 = Bounds { min: Point::new([155_000, 463_000, 20]), max: Point::new([156_000, 464_000, 500]) };
    /// let tall = Filter::default().bounds(above_20);
    /// ```
    pub fn bounds(self, bounds: Bounds) -> Self {
        let ordered = Bounds::union(Some(Bounds::of(bounds.min)), Some(Bounds::of(bounds.max)));
        self.and(Criterion::Space(ordered.unwrap_or(bounds)))
    }

    /// Only those that pass a condition.
    ///
    /// ```
    /// let old_homes = topostore::Filter::default().condition("use=home".parse()?).condition("year<1945".parse()?);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn condition(self, condition: Condition) -> Self {
        self.and(Criterion::Attribute(condition))
    }

    pub(crate) fn and(mut self, criterion: Criterion) -> Self {
        self.criteria.push(criterion);
        self
    }

    pub(crate) fn passes_all(&self) -> bool {
        self.ids.is_empty() && self.criteria.is_empty()
    }

    /// A rectangle that all which pass must meet.
    pub(crate) fn first_area(&self) -> Option<Rect> {
        self.criteria.iter().find_map(Criterion::area)
    }
}

impl Criterion {
    pub fn area(&self) -> Option<Rect> {
        match self {
            Self::Area(area) => Some(*area),
            Self::Space(bounds) => Some(bounds.footprint()),
            Self::Polygon(polygon) => polygon.bounds().map(Bounds::footprint),
            Self::Attribute(_) => None,
        }
    }
}

/// A criterion, prepared for a layer.
pub(crate) struct Test<'a> {
    criterion: Criterion,
    polygon: Option<PolygonTest<'a>>,
}

impl<'a> Test<'a> {
    pub fn new(layer: &'a Layer, criterion: &Criterion) -> Result<Self> {
        let polygon = match criterion {
            Criterion::Polygon(polygon) => Some(PolygonTest::new(layer, polygon)?),
            Criterion::Space(_) if !layer.is_in_space() && layer.bounds().is_some() => {
                return Err(Error::argument(format!("layer {:?} is in 2D, so a box is X0,Y0,X1,Y1", layer.name())));
            }
            _ => None,
        };
        Ok(Self { criterion: criterion.clone(), polygon })
    }

    /// By its own geometries and attributes.
    pub fn passes(&mut self, object: &Feature<'a>) -> Result<bool> {
        let meets =
            |a: Bounds, b: &Bounds| (0..3).all(|axis| a.min.0[axis] <= b.max.0[axis] && b.min.0[axis] <= a.max.0[axis]);
        Ok(match &self.criterion {
            Criterion::Area(area) => object.own_bounds()?.is_some_and(|bounds| bounds.footprint().intersects(area)),
            Criterion::Space(wanted) => object.own_bounds()?.is_some_and(|bounds| meets(bounds, wanted)),
            Criterion::Polygon(_) => self.polygon.as_mut().map_or(Ok(false), |polygon| polygon.meets(object))?,
            Criterion::Attribute(condition) => condition.holds_for(object)?,
        })
    }

    /// An object that is named by its id also has the place of its parts.
    fn passes_with_parts(&mut self, object: &Feature<'a>) -> Result<bool> {
        let count = if self.criterion.area().is_some() { usize::MAX } else { 1 };
        for below in object.layer.features_at(object.subtree()).take(count) {
            if self.passes(&below?)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

pub(crate) fn find<'a>(
    layer: &'a Layer,
    filter: &Filter,
) -> Result<impl Iterator<Item = Result<Feature<'a>>> + use<'a>> {
    let mut tests = filter.criteria.iter().map(|criterion| Test::new(layer, criterion)).collect::<Result<Vec<_>>>()?;
    let is_by_id = !filter.ids.is_empty();
    let candidates: Box<dyn Iterator<Item = Result<Feature<'a>>>> = match filter.first_area() {
        _ if is_by_id => {
            let numbers =
                filter.ids.iter().map(|id| Ok(layer.feature(id)?.number())).collect::<Result<BTreeSet<_>>>()?;
            Box::new(numbers.into_iter().map(|number| layer.feature_at(number)))
        }
        Some(area) => {
            // The box index has answered that.
            tests.retain(|test| !matches!(test.criterion, Criterion::Area(same) if same == area));
            Box::new(layer.features_in(area))
        }
        None => Box::new(layer.features()),
    };
    let mut passes = move |feature: &Feature<'a>| {
        let failed = |test: &mut Test<'a>| {
            let outcome = if is_by_id { test.passes_with_parts(feature) } else { test.passes(feature) };
            (!matches!(outcome, Ok(true))).then_some(outcome)
        };
        layer.budget.run(|| tests.iter_mut().find_map(failed).unwrap_or(Ok(true)))
    };
    Ok(candidates
        .filter_map(move |feature| feature.and_then(|feature| Ok(passes(&feature)?.then_some(feature))).transpose()))
}
