//! Finding things: what a layer has, what is at a place, what is near, and what a ray hits.

use super::SimpleGeometry;
use crate::analysis::query::{self, Criterion, Filter, Height, Raycaster};
use crate::analysis::relate::{refuse_invalid, whole_of};
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::geom2d::decomposition::Location;
use crate::io::contents::{Contents, contents_of};
use crate::model::{GeometryKind, Point};
use crate::topology::{Feature, Layer};

impl Layer {
    /// Its types, levels of detail and attributes. This reads the attributes of all features, and no topology.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// for (name, found) in town.contents()?.attributes {
    ///     println!("{name}: {:?} in {} objects", found.types, found.count);
    /// }
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn contents(&self) -> Result<Contents> {
        self.budget.run(|| contents_of(self))
    }

    /// The features and parts that pass a filter, each by its own geometries and attributes.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let old = topostore::Filter::default().condition("yearOfConstruction<1950".parse()?);
    /// assert!(town.find(&old)?.count() > 0);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn find(&self, filter: &Filter) -> Result<impl Iterator<Item = Result<Feature<'_>>> + use<'_>> {
        query::find(self, filter)
    }

    /// The features of a 2D layer whose interior or boundary holds a point. An invalid polygon is taken to cover what
    /// lies inside an odd number of its rings. For many points, [`join`](Self::join) is far faster.
    ///
    /// With a stored [decomposition](crate::Store::decompose), it reads only the edges near the point.
    ///
    /// ```
    /// # use topostore::{Location, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// let holders = parcels.locate(155_020.into(), 463_020.into())?;
    /// assert_eq!((holders[0].0.id(), holders[0].1), ("p1", Location::Interior));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn locate(&self, x: Decimal, y: Decimal) -> Result<Vec<(Feature<'_>, Location)>> {
        self.budget.run(|| query::locate(self, [x, y]))
    }

    /// The same in 3D. A building is given for its parts, and a wall between two of those is in its interior. Surfaces
    /// that enclose something count as a solid.
    ///
    /// ```
    /// # use topostore::{Location, Point};
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let holders = town.locate_in_space(Point::new([155_004, 463_004, 2]))?;
    /// assert_eq!((holders[0].0.id(), holders[0].1), ("house-1", Location::Interior));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn locate_in_space(&self, point: Point) -> Result<Vec<(Feature<'_>, Location)>> {
        self.budget.run(|| query::locate_in_space(self, point))
    }

    /// Up to `count` features with their distances in metres, the nearest first. One that holds the point is at 0. The
    /// point has two coordinates in a 2D layer, and otherwise three.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let nearest = town.nearest(&[155_004, 462_997, 1].map(Into::into), 3)?;
    /// assert_eq!((nearest[0].0.id(), nearest[0].1), ("house-1", 3.0));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn nearest(&self, point: &[Decimal], count: usize) -> Result<Vec<(Feature<'_>, f64)>> {
        self.budget.run(|| query::nearest(self, point, count))
    }

    /// Something to cast rays with. It reads nothing yet, and keeps this snapshot alive.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let down = topostore::Ray::towards([155_004.0, 463_004.0, 99.0], [0.0, 0.0, -1.0])?;
    /// assert!(town.raycaster()?.first_hit(&down)?.is_some());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn raycaster(&self) -> Result<Raycaster> {
        self.budget.run(|| Raycaster::new(self))
    }

    /// The faces that look upwards at a place, highest first: the ground or a roof, any deck above and any
    /// tunnel's floor below. Off the terrain there are none. Of faces of one surface that meet there, one is given.
    ///
    /// ```
    /// # use topostore::{Point, Store};
    /// # let store = Store::options().temporary()?;
    /// # let mut points = store.point_cloud();
    /// # points.extend([[0, 0, 0], [8, 0, 0], [8, 8, 0], [0, 8, 0], [4, 4, 6]].map(Point::new))?;
    /// # store.build_terrain(points, &Default::default())?;
    /// # let hill = store.read()?.layer("terrain")?;
    /// // A hill that rises from 0 at x = 0 to 6 at (4, 4).
    /// assert_eq!(hill.heights_at(2.into(), 4.into())?[0].z, 3.0);
    /// assert!(hill.heights_at(99.into(), 4.into())?.is_empty());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn heights_at(&self, x: Decimal, y: Decimal) -> Result<Vec<Height<'_>>> {
        query::heights_at(self, [x, y])
    }
}

impl Feature<'_> {
    /// The building, the bridge or the like that it is a part of; or else itself. A room or a chimney is no part.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let part = town.feature("hall-1")?.children().next().unwrap()?;
    /// assert_eq!(part.whole()?.id(), "hall-1");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn whole(&self) -> Result<Self> {
        whole_of(self.clone())
    }
}

impl Filter {
    /// Only those that have a point in a polygon or on its boundary, as seen from above. It must be a valid Polygon or
    /// MultiPolygon.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let plot = "POLYGON ((154990 462990, 155015 462990, 154990 463015, 154990 462990))".parse()?;
    /// let filter = topostore::Filter::default().polygon(plot)?;
    /// assert!(town.find(&filter)?.any(|feature| feature.unwrap().id() == "house-1"));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn polygon(self, SimpleGeometry { value, .. }: SimpleGeometry) -> Result<Self> {
        match value.root().map(|root| root.kind()) {
            Some(kind) if kind.part() != GeometryKind::Polygon => {
                return Err(Error::argument(format!(
                    "features are picked by a Polygon or a MultiPolygon, and not by a {kind}"
                )));
            }
            _ if value.bounds().is_none() => return Err(Error::argument("the polygon to pick features by is empty")),
            _ => refuse_invalid(&value, || "the polygon".into())?,
        }
        Ok(self.and(Criterion::Polygon(value.into())))
    }
}
