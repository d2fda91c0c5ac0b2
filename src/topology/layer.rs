//! A layer: where every walk starts.

use std::fmt;
use std::ops::Range;

use serde::Serialize;

use super::iterate::{try_filter_map, try_flat_map};
use super::pinned::{Pinned, PinnedPatch};
use super::{
    Cell, CellId, DualHalfEdge, DualHalfEdgeId, ElementId, Face, FaceId, Feature, HalfEdge, HalfEdgeId, Vertex,
    VertexId,
};
use crate::crs::Crs;
use crate::error::{Error, ErrorKind, Result};
use crate::exact::Decimal;
use crate::model::{Attributes, Bounds, Lattice, Metric, Primitive, Rect};
use crate::spill::{Reporter, StoreBudget};
use crate::storage::amendments::Kind;
use crate::storage::box_index::{NO_PAGE, Search};
use crate::storage::id_index::IdHash;
use crate::storage::{Counts, FeatureNumber, LayerPages, PageNumber, TopologyPage};

/// A named set of features in one reference system, as of one [`Snapshot`](crate::Snapshot) or one
/// moment in a [`Transaction`](crate::Transaction).
///
/// Any number of threads may walk it at once. Its iterators go through the store in spatial order,
/// and leave out templates.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// let town = store.read()?.layer("town")?;
/// assert_eq!(town.feature("house-1")?.kind(), "Building");
/// assert_eq!(town.cells().count(), 60);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone)]
pub struct Layer {
    pub(crate) pages: LayerPages,
    pub(crate) decomposition_pages: Option<LayerPages>,
    /// Whether rounding is refused.
    pub(crate) is_exact: bool,
    pub(crate) budget: StoreBudget,
    pub(crate) reporter: Reporter,
    /// What this view says of solids.
    pub(crate) lod: Option<String>,
    pub(crate) tolerance: Option<Decimal>,
    pub(crate) primitive: Option<Primitive>,
    pub(crate) shared: super::owned::SharedCopy,
}

/// What a layer holds.
///
/// ```
/// # use topostore::{Point, Store};
/// # let store = Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let info = town.info();
/// assert_eq!((info.name.as_str(), info.counts.features), ("town", 66));
/// assert_eq!(info.bbox.unwrap().min, Point::new([155_000, 463_000, 0]));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LayerInfo {
    /// Its name.
    pub name: String,
    /// How many of each kind of element.
    #[serde(flatten)]
    pub counts: Counts,
    /// Its reference system, as its first file named it.
    pub crs: Option<String>,
    /// The box around all its vertices.
    pub bbox: Option<Bounds>,
}

impl Layer {
    /// Its name.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// assert_eq!(store.read()?.layers().next().unwrap().name(), "town");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn name(&self) -> &str {
        &self.pages.record.name
    }

    /// What it holds. This reads no page.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// assert_eq!(town.info().crs.unwrap(), "https://www.opengis.net/def/crs/EPSG/0/7415");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn info(&self) -> LayerInfo {
        let record = &self.pages.record;
        LayerInfo { name: record.name.clone(), counts: record.counts, crs: record.crs.clone(), bbox: record.bounds }
    }

    /// The feature, or the part of one, with this id; or else the only room with this name. So it is for every call
    /// that takes an id.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let office = store.read()?.layer("office")?;
    /// assert_eq!(office.feature("Office 1.3")?.id(), office.feature("office-1-3")?.id());
    /// assert!(office.feature("Ballroom").is_err());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn feature(&self, id: &str) -> Result<Feature<'_>> {
        self.find_feature(id)?
            .map_or_else(|| self.room_by_name(id), |found| Ok(Some(found)))?
            .ok_or_else(|| ErrorKind::NoSuchFeature { layer: self.name().into(), id: id.into() }.into())
    }

    /// All features and their parts, each part after its parent.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let parts = town.features().filter(|feature| feature.as_ref().unwrap().kind() == "BuildingPart");
    /// assert_eq!(parts.count(), 4);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn features(&self) -> impl Iterator<Item = Result<Feature<'_>>> {
        self.features_at(0..self.pages.record.heads)
    }

    /// The features and parts whose own geometries have a box that meets `area`.
    ///
    /// ```
    /// # use topostore::{Rect, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let plot = Rect::new([155_000, 463_000], [155_005, 463_005]);
    /// assert_eq!(town.features_in(plot).next().unwrap()?.id(), "house-1");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn features_in(&self, area: Rect) -> impl Iterator<Item = Result<Feature<'_>>> {
        let target = area.to_f64();
        try_filter_map(self.pages.search(target), move |entry| {
            if !entry.is_whole_feature {
                return Ok(None);
            }
            let feature = self.feature_at(FeatureNumber(entry.feature))?;
            // Rounding keeps order, so only equal doubles leave the answer open.
            if (0..4).all(|side| entry.footprint[side] != target[(side + 2) % 4]) {
                return Ok(Some(feature));
            }
            let bounds = feature.own_bounds()?;
            Ok(bounds.is_some_and(|bounds| bounds.footprint().intersects(&area)).then_some(feature))
        })
    }

    /// The cell behind every face that has no neighbour.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// assert_eq!(floor.half_edge()?.adjacent()?.cell()?, town.exterior());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn exterior(&self) -> Cell<'_> {
        Cell::exterior(self)
    }

    /// All cells but the exterior.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// assert_eq!(town.cells().count(), 60);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn cells(&self) -> impl Iterator<Item = Result<Cell<'_>>> {
        try_flat_map(self.patches(), Cell::all_in)
    }

    /// The faces of all those cells.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let mut roofs = 0;
    /// for face in town.faces() {
    ///     roofs += u32::from(face?.semantics()?.get::<String>("type")?.as_deref() == Some("RoofSurface"));
    /// }
    /// assert!(roofs > 100);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn faces(&self) -> impl Iterator<Item = Result<Face<'_>>> {
        try_flat_map(self.patches(), |patch| patch.slots(Kind::Face).map(move |slot| Ok(patch.face(slot))))
    }

    /// The half-edges of all those cells.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// assert_eq!(parcels.half_edges().count() as u64, parcels.info().counts.half_edges);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn half_edges(&self) -> impl Iterator<Item = Result<HalfEdge<'_>>> {
        try_flat_map(self.patches(), |patch| patch.slots(Kind::HalfEdge).map(move |slot| Ok(patch.half_edge(slot))))
    }

    /// One half-edge for each edge of each of those cells.
    ///
    /// ```
    /// # use topostore::{EdgeJoin, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// assert_eq!(town.edges().filter(|edge| edge.as_ref().unwrap().join() == EdgeJoin::Open).count(), 9);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn edges(&self) -> impl Iterator<Item = Result<HalfEdge<'_>>> {
        try_filter_map(self.half_edges(), |edge| Ok(edge.represents_edge()?.then_some(edge)))
    }

    /// The edges of the dual graph: one for each face between two cells, the exterior included.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let mut party_walls = 0;
    /// for link in town.dual_edges() {
    ///     party_walls += u32::from(!link?.sym()?.vertex()?.is_exterior());
    /// }
    /// assert_eq!(party_walls, 4); // Two in each terrace.
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn dual_edges(&self) -> impl Iterator<Item = Result<DualHalfEdge<'_>>> {
        try_filter_map(self.faces(), |face| {
            let Some(edge) = face.rings().next().transpose()? else { return Ok(None) };
            Ok(face.beyond()?.is_none_or(|beyond| face.id() < beyond.id()).then(|| edge.dual()))
        })
    }

    /// The cell with this id.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// let id = house.id();
    /// assert_eq!(town.cell(id)?.faces().count(), 7);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn cell(&self, id: CellId) -> Result<Cell<'_>> {
        Cell::find(self, id.0)
    }

    /// The face with this id.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// let id = floor.id();
    /// assert_eq!(town.face(id)?.half_edges().count(), 4);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn face(&self, id: FaceId) -> Result<Face<'_>> {
        Face::find(self, id.0)
    }

    /// The half-edge with this id.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// let id = floor.half_edge()?.id();
    /// assert_eq!(town.half_edge(id)?.face()?, floor);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn half_edge(&self, id: HalfEdgeId) -> Result<HalfEdge<'_>> {
        HalfEdge::find(self, id.0)
    }

    /// The dual half-edge with this id.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// let id = house.links().next().unwrap()?.id();
    /// assert_eq!(town.dual_half_edge(id)?.vertex()?, house);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn dual_half_edge(&self, id: DualHalfEdgeId) -> Result<DualHalfEdge<'_>> {
        HalfEdge::find(self, id.0).map(HalfEdge::dual)
    }

    /// The vertex with this id.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let corner = house.half_edges().next().unwrap()?.vertex()?;
    /// let id = corner.id();
    /// assert_eq!(town.vertex(id)?.point(), corner.point());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn vertex(&self, id: VertexId) -> Result<Vertex<'_>> {
        Vertex::find(self, id.0)
    }

    /// Loads the topology of a tile or a box now, rather than step by step. The budget still holds:
    /// what does not fit pushes older pages out.
    ///
    /// ```
    /// # use topostore::{Rect, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// town.preload(Rect::new([155_000, 463_000], [155_100, 463_100]))?;
    /// assert!(store.cache_stats().pages > 0);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn preload(&self, area: Rect) -> Result<()> {
        self.pages.keep_what_is_loaded();
        self.pages_in(area).try_for_each(|number| self.pages.topology(number?).map(drop))
    }

    /// Loads the whole layer's topology, in the order of the file; see [`preload`](Self::preload).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// town.preload_all()?;
    /// assert!(store.cache_stats().pages > 0);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn preload_all(&self) -> Result<()> {
        self.pages.keep_what_is_loaded();
        (0..self.pages.record.topology_pages).try_for_each(|number| self.pages.topology(PageNumber(number)).map(drop))
    }

    /// Drops the topology of a tile or a box from the cache. Handles stay usable.
    ///
    /// ```
    /// # use topostore::{Rect, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let tile = Rect::new([155_000, 463_000], [155_100, 463_100]);
    /// town.preload(tile)?;
    /// let loaded = store.cache_stats().bytes;
    /// town.unload(tile)?;
    /// assert!(store.cache_stats().bytes < loaded);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn unload(&self, area: Rect) -> Result<()> {
        self.pages_in(area).try_for_each(|number| number.map(|number| self.pages.unload::<TopologyPage>(number.0)))
    }

    /// Drops all of the layer's pages from the cache. Handles stay usable.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// town.preload_all()?;
    /// town.unload_all();
    /// assert_eq!(store.cache_stats().pages, 0);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn unload_all(&self) {
        [&self.pages].into_iter().chain(&self.decomposition_pages).for_each(LayerPages::unload_all);
    }

    pub(crate) fn find_feature(&self, id: &str) -> Result<Option<Feature<'_>>> {
        self.pages.find_id(IdHash::of(id))?.map(|number| self.feature_at(number)).transpose()
    }

    /// A view in which solids and surfaces are related at one level of detail, such as `"1.2"`, rather than
    /// each at its highest. Walks and validation see all levels as before.
    ///
    /// ```
    /// # use topostore::{NewFeature, Point, Primitive, Store};
    /// # let store = Store::options().temporary()?;
    /// # let faces = |height| {
    /// #     let [a, b, c, d] = [[0, 0, 0], [4, 0, 0], [0, 4, 0], [0, 0, height]].map(Point::new);
    /// #     [[a, c, b], [a, b, d], [b, c, d], [c, a, d]].map(|ring| [ring])
    /// # };
    /// # let tent = NewFeature::new("tent").faces(Primitive::Solid, "1", faces(3));
    /// # let mut change = store.write()?;
    /// # change.insert("camp", &tent.faces(Primitive::Solid, "2", faces(6)))?;
    /// # let camp = change.layer("camp")?;
    /// // The tent is 3 high at level 1, and 6 at level 2.
    /// assert_eq!(camp.at_lod("1").feature("tent")?.measures()?.volume, Some(8.0));
    /// assert_eq!(camp.feature("tent")?.measures()?.volume, Some(16.0));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[must_use]
    pub fn at_lod(&self, lod: impl Into<String>) -> Self {
        Self { lod: Some(lod.into()), ..self.clone() }
    }

    /// A view in which faces touch that are this near to each other, and in which
    /// [`check_partition`](Self::check_partition) forgives overlaps as
    /// [`Tolerances::overlap`](crate::Tolerances::overlap) does. It has no effect in 2D.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// // Walls that are up to 5 cm apart count as shared.
    /// let neighbours = town.with_tolerance("0.05".parse().unwrap()).neighbours("hall-1-nave")?;
    /// assert_eq!(neighbours[0].id, "hall-1-tower");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[must_use]
    pub fn with_tolerance(&self, distance: Decimal) -> Self {
        Self { tolerance: Some(distance.max(0.into())), ..self.clone() }
    }

    /// A view with a reference system, such as `EPSG:28992`, if it has none.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let office = store.read()?.layer("office")?;
    /// assert!(office.info().crs.is_none());
    /// assert!(office.with_crs("EPSG:28992")?.info().crs.unwrap().ends_with("28992"));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn with_crs(&self, name: &str) -> Result<Self> {
        let mut view = self.clone();
        let stored = view.pages.record.crs.take();
        view.pages.record.crs = Crs::settle(stored, Some(&Crs::named(name)?), self.name().as_ref())?;
        Ok(view)
    }

    /// A view with a reference system in place of the one that it names. No coordinate changes.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// let view = parcels.with_crs_overridden("EPSG:3857")?;
    /// assert!(view.info().crs.unwrap().ends_with("3857"));
    /// assert_eq!(view.info().bbox, parcels.info().bbox);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn with_crs_overridden(&self, name: &str) -> Result<Self> {
        let mut view = self.clone();
        view.pages.record.crs = Some(Crs::named(name)?);
        Ok(view)
    }

    /// A view that is [validated](Self::validate) as if the surfaces of each building were this primitive.
    ///
    /// As a solid, all surfaces of one level of detail are one shell. Footprints at level 0 stay surfaces, and so do
    /// those beside a solid of their level, and those of roads, terrain and other things without a volume.
    ///
    /// ```
    /// # use topostore::{NewFeature, Point, Primitive, Store};
    /// # let store = Store::options().temporary()?;
    /// # let corners = [[0, 0, 0], [4, 0, 0], [0, 4, 0]].map(Point::new);
    /// # let mut change = store.write()?;
    /// # let shed = NewFeature::new("shed").kind("Building").faces(Primitive::MultiSurface, "2", [[corners]]);
    /// # change.insert("site", &shed)?;
    /// # let site = change.layer("site")?;
    /// // The shed is only a floor: a valid surface, but no solid.
    /// assert!(site.feature("shed")?.validate(Default::default())?.valid);
    /// assert!(!site.with_primitive(Primitive::Solid).feature("shed")?.validate(Default::default())?.valid);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[must_use]
    pub fn with_primitive(&self, primitive: Primitive) -> Self {
        Self { primitive: Some(primitive), ..self.clone() }
    }

    /// One more than the highest number of an object or a template.
    pub(crate) fn head_count(&self) -> u32 {
        self.pages.record.heads
    }

    pub(crate) fn counts(&self) -> &Counts {
        &self.pages.record.counts
    }

    pub(crate) fn bounds(&self) -> Option<Bounds> {
        self.pages.record.bounds
    }

    /// The grid that all its vertices lie on.
    pub(crate) fn lattice(&self) -> Option<Lattice> {
        self.pages.record.lattice.clone()
    }

    pub(crate) fn crs(&self) -> Option<Crs<'_>> {
        self.pages.record.crs.as_deref().map(Crs)
    }

    /// The error for stored data that contradicts itself.
    pub(crate) fn damaged(&self, cause: impl fmt::Display) -> Error {
        self.pages.damaged(cause)
    }

    pub(crate) fn metric(&self) -> Metric {
        Metric::of(self.pages.record.crs.as_deref().map(Crs), self.pages.record.bounds)
    }

    /// The entries of the box index that meet a box in metres.
    pub(crate) fn search_in_metres(&self, metric: Metric, low: [f64; 3], high: [f64; 3]) -> Search<'_> {
        let ([x0, y0, _], [x1, y1, _]) = (metric.back_near(low), metric.back_near(high));
        let slack = |coordinate: f64| if metric == Metric::NONE { 0.0 } else { coordinate.abs() * 4.0 * f64::EPSILON };
        self.pages.search([x0 - slack(x0), y0 - slack(y0), x1 + slack(x1), y1 + slack(y1)])
    }

    pub(crate) fn is_in_space(&self) -> bool {
        self.pages.record.counts.geometries_3d + self.pages.record.counts.templates > 0
    }

    /// Ascending.
    pub(crate) fn template_numbers(&self) -> Result<Vec<FeatureNumber>> {
        let ranges = self
            .pages
            .sources()?
            .into_iter()
            .map(|source| source.first_template..source.first_template.saturating_add(source.templates));
        Ok(ranges.flatten().map(FeatureNumber).collect())
    }

    pub(crate) fn feature_at(&self, number: FeatureNumber) -> Result<Feature<'_>> {
        Ok(Feature { layer: self, head: self.pages.head(number)? })
    }

    /// `pinned` is the feature of this layer that was asked for last. One on its page needs no look-up.
    #[inline]
    pub(crate) fn feature_near<'a>(
        &'a self,
        number: FeatureNumber,
        pinned: &mut Option<Feature<'a>>,
    ) -> Result<Feature<'a>> {
        let head = pinned
            .take()
            .and_then(|last| last.head.on_same_page(number))
            .map_or_else(|| self.pages.head(number), Ok)?;
        Ok(pinned.insert(Feature { layer: self, head }).clone())
    }

    pub(crate) fn features_at(&self, numbers: Range<u32>) -> impl Iterator<Item = Result<Feature<'_>>> {
        try_filter_map(self.heads_at(numbers), |feature| {
            Ok((!feature.head.is_template && !feature.head.is_deleted).then_some(feature))
        })
    }

    /// The faces on a page of a geometry that has several.
    #[cfg(feature = "view")]
    pub(crate) fn faces_of_page(
        &self,
        page: u32,
    ) -> Result<(super::Geometry<'_>, impl Iterator<Item = Result<Face<'_>>>)> {
        let patch = self.patch(PageNumber(page), 0)?;
        let geometry = super::Geometry::of_patch(&patch)?;
        Ok((geometry, patch.slots(Kind::Face).map(move |slot| Ok(patch.face(slot)))))
    }

    /// A feature for each number, for those who count along. A deleted one has no geometry.
    pub(crate) fn numbered_features(&self) -> impl Iterator<Item = Result<Feature<'_>>> {
        self.heads_at(0..self.pages.record.heads)
    }

    fn heads_at(&self, numbers: Range<u32>) -> impl Iterator<Item = Result<Feature<'_>>> {
        let mut pinned = None;
        numbers.map(move |number| self.feature_near(FeatureNumber(number), &mut pinned))
    }

    /// The id that the element's own handle gives, or an error if there is no such element.
    pub(crate) fn resolve(&self, id: ElementId) -> Result<ElementId> {
        Ok(match id {
            ElementId::Cell(id) => self.cell(id)?.id().into(),
            ElementId::Face(id) => self.face(id)?.id().into(),
            ElementId::HalfEdge(id) => self.half_edge(id)?.id().into(),
            ElementId::DualHalfEdge(id) => self.dual_half_edge(id)?.id().into(),
            ElementId::Vertex(id) => self.vertex(id)?.id().into(),
        })
    }

    /// Whether any of its elements has attributes.
    pub(crate) fn has_notes(&self) -> bool {
        self.pages.record.notes > 0
    }

    pub(crate) fn has_notes_on_faces(&self) -> bool {
        let kind_of = |kind| super::ids::noted_kind(crate::storage::NoteKey { page: PageNumber(0), slot: 0, kind });
        self.pages.has_note(|kind| kind_of(kind) == Some(Kind::Face))
    }

    pub(super) fn attributes_of(&self, id: impl Into<ElementId>) -> Result<Attributes> {
        Ok(self.pages.note(id.into().note_key())?.map(Attributes::from_json).unwrap_or_default())
    }

    fn pages_in(&self, area: Rect) -> impl Iterator<Item = Result<PageNumber>> {
        try_filter_map(self.pages.search(area.to_f64()), |entry| {
            Ok((entry.page != NO_PAGE).then_some(PageNumber(entry.page)))
        })
    }

    pub(crate) fn patch(&self, page: PageNumber, index: usize) -> Result<PinnedPatch<'_>> {
        Ok(PinnedPatch { pin: Pinned::load(self, page)?, index })
    }

    /// The patches that have cells of features.
    fn patches(&self) -> impl Iterator<Item = Result<PinnedPatch<'_>>> {
        let pages = (0..self.pages.record.topology_pages).map(|number| Pinned::load(self, PageNumber(number)));
        try_flat_map(pages, |pin| {
            (0..pin.columns().patches.len()).filter_map(move |index| {
                let patch = &pin.columns().patches[index];
                (patch.kind.get().has_faces() && !patch.is_template && pin.page.has_patch(index))
                    .then(|| Ok(PinnedPatch { pin: pin.clone(), index }))
            })
        })
    }
}

impl fmt::Debug for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.info().fmt(f)
    }
}

/// What the options of a store say about the work on its layers.
#[derive(Clone)]
pub(crate) struct Settings {
    pub is_exact: bool,
    pub budget: StoreBudget,
    pub reporter: Reporter,
}

impl Settings {
    pub fn layer(&self, pages: LayerPages) -> Layer {
        let Self { is_exact, budget, reporter } = self.clone();
        let decomposition_pages = pages.decomposition();
        Layer {
            decomposition_pages,
            pages,
            is_exact,
            budget,
            reporter,
            lod: None,
            tolerance: None,
            primitive: None,
            shared: Default::default(),
        }
    }
}
