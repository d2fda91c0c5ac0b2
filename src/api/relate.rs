//! How features relate: matrices, joins, neighbours and the graph.

use super::listener::with_listener;
use crate::analysis::adjacency::{self, GraphReport, Link, Neighbour};
use crate::analysis::relate::{self, JoinOptions, JoinReport, Matrix, Pair};
use crate::error::{Error, Result};
use crate::topology::{Feature, Layer};

impl Layer {
    /// Hands `each` every pair of its features that intersect, once. An error from `each` ends the run.
    ///
    /// With a stored [decomposition](crate::Store::decompose) this only reads the answer. In 3D each feature
    /// is taken with its parts, as [`Feature::relate_in_space`] takes it.
    ///
    /// ```
    /// # use topostore::{JoinOptions, Predicate, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// let report = parcels.self_join(&JoinOptions::default().predicate(Predicate::Overlaps), |pair| {
    ///     println!("{} overlaps {}", pair.a.id(), pair.b.id());
    ///     Ok::<_, topostore::Error>(())
    /// })?;
    /// assert_eq!(report.pairs, 1);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn self_join<'a, E: From<Error>>(
        &'a self,
        options: &JoinOptions,
        each: impl FnMut(Pair<'a>) -> Result<(), E>,
    ) -> Result<JoinReport, E> {
        with_listener(self.budget, each, |each| relate::join(self, None, options, each))
    }

    /// Hands `each` every pair of one of its features and one of `other` that intersect. The layers may
    /// be of different stores, but not in different reference systems.
    ///
    /// ```
    /// # use topostore::{JoinOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// # store.import_from("POINT (155020 463020)".as_bytes(), "wells.wkt", &Default::default())?;
    /// # let wells = store.read()?.layer("wells")?;
    /// let mut with_well = Vec::new();
    /// parcels.join(&wells, &JoinOptions::default(), |pair| Ok::<_, topostore::Error>(with_well.push(pair.a)))?;
    /// assert_eq!(with_well[0].id(), "p1");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn join<'a, E: From<Error>>(
        &'a self,
        other: &'a Layer,
        options: &JoinOptions,
        each: impl FnMut(Pair<'a>) -> Result<(), E>,
    ) -> Result<JoinReport, E> {
        with_listener(self.budget, each, |each| relate::join(self, Some(other), options, each))
    }

    /// How the feature with the id `a` relates to that with the id `b`.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// assert!(parcels.relate("p1", "p5")?.touches());
    /// assert_eq!(parcels.relate("p1", "p2")?.to_string(), "212111212");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn relate(&self, a: &str, b: &str) -> Result<Matrix> {
        self.budget.run(|| relate::matrix_of([self.feature(a)?, self.feature(b)?]))
    }

    /// The features that share a stretch of border or of line with one, the longest first. An invalid
    /// polygon is taken to cover what lies inside an odd number of its rings.
    ///
    /// In 3D they share area, by the stored [contacts](crate::Face::contacts) if there are any. Parts count
    /// to their building, unless the question is about a part of the same one.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// let neighbours = parcels.neighbours("p1")?;
    /// assert_eq!((neighbours[0].id.as_str(), neighbours[0].shared.round()), ("p5", 37.0));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn neighbours(&self, id: &str) -> Result<Vec<Neighbour>> {
        self.budget.run(|| adjacency::neighbours(&self.feature(id)?))
    }

    /// Hands `each` the edges of the graph between its features, with their parts: one for each two that share
    /// area, and one from each that has any face free to the outside. In the plane, those that share a border.
    ///
    /// It follows the stored [contacts](crate::Face::contacts) if there are any, and otherwise finds them. If the
    /// layer's rooms are [linked](crate::Store::link_rooms), it is the graph of those, with a link for each door.
    ///
    /// ```
    /// # use topostore::{LinkKind, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let office = store.read()?.layer("office")?;
    /// let mut doors = 0;
    /// office.graph(|link| Ok::<_, topostore::Error>(doors += u32::from(link.kind == LinkKind::Door)))?;
    /// assert!(doors > 0);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn graph<'a, E: From<Error>>(&'a self, each: impl FnMut(Link<'a>) -> Result<(), E>) -> Result<GraphReport, E> {
        with_listener(self.budget, each, |each| adjacency::graph(self, each))
    }

    /// An error that names both reference systems, if the layers have different ones. A layer without
    /// one goes with any.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// assert!(parcels.check_same_system(&parcels.with_crs_overridden("EPSG:3857")?).is_err());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn check_same_system(&self, other: &Self) -> Result<()> {
        relate::check_same_system(self, other)
    }

    /// A warning if the layers lie apart, only one of them could be in degrees, and no reference system settles it.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// # store.import_from("POINT (5.38 52.15)".as_bytes(), "wells.wkt", &Default::default())?;
    /// # let wells = store.read()?.layer("wells")?;
    /// // The wells are at (5.38, 52.15), and name no reference system.
    /// assert!(parcels.doubt_about_system_of(&wells).is_some());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn doubt_about_system_of(&self, other: &Self) -> Option<String> {
        relate::doubt_about_system_of(self, other)
    }
}

impl Feature<'_> {
    /// How it relates in space to a feature of any layer. Each is the union of its solids and those of its
    /// parts, or else of the surfaces, at the [level of detail](Layer::at_lod) of its layer.
    ///
    /// They may be of any size. What is too tangled to tell is [`ErrorKind::Undecided`](crate::ErrorKind::Undecided).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let (nave, tower) = (town.feature("hall-1-nave")?, town.feature("hall-1-tower")?);
    /// assert!(nave.relate_in_space(&tower)?.touches());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn relate_in_space(&self, other: &Feature) -> Result<Matrix> {
        self.layer.budget.run(|| relate::relate_in_space(self, other))
    }
}
