//! Vertices.

use std::collections::HashSet;

use super::ids::Locator;
use super::iterate::fallible;
use super::pinned::{Pinned, stale_id};
use super::{Geometry, HalfEdge, Layer, VertexId};
use crate::error::Result;
use crate::exact::RationalPoint;
use crate::model::{Attributes, Point, fraction};
use crate::storage::amendments::{ADDED, HalfEdgeAt, Kind, VertexAt};
use crate::storage::topology_page::Address;

/// A point of one geometry, shared by all of its faces and solids that meet there.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// # let house = town.feature("house-1")?.cells().next().unwrap()?;
/// # let floor = house.faces().next().unwrap()?;
/// let corner = floor.half_edge()?.vertex()?;
/// assert_eq!((corner.point().to_f64(), corner.star().count()), ([155_000.0, 463_008.2, 0.0], 3));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone)]
pub struct Vertex<'a> {
    pub(super) pin: Pinned<'a>,
    pub(super) slot: usize,
}

impl<'a> Vertex<'a> {
    pub(super) fn find(layer: &'a Layer, at: Locator) -> Result<Self> {
        let pin = Pinned::find(layer, at, Kind::Vertex)?;
        if at.mirrored { Err(stale_id(layer)) } else { Ok(Self { pin, slot: at.slot.into() }) }
    }

    pub(crate) fn at(layer: &'a Layer, VertexAt(place): VertexAt) -> Result<Self> {
        Ok(Self { pin: Pinned::at(layer, place, Kind::Vertex)?, slot: place.slot.into() })
    }

    /// The id to keep.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// let ids = house.half_edges().map(|edge| edge.unwrap().vertex().unwrap().id());
    /// assert_eq!(std::collections::BTreeSet::from_iter(ids).len(), 10);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn id(&self) -> VertexId {
        let home = self.place().0;
        VertexId(Locator { page: home.page, slot: home.slot, ..self.pin.locate(Kind::Vertex, self.slot, false) })
    }

    /// Where it is, exactly as it was given. A template's vertices are in the template's coordinates.
    ///
    /// ```
    /// # use topostore::{Point, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let corner = house.half_edges().next().unwrap()?.vertex()?;
    /// let Point([_, y, _]) = corner.point();
    /// assert_eq!(y.to_string(), "463008.2");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn point(&self) -> Point {
        self.pin.page.amended::<VertexAt>(self.slot).map_or_else(|| self.packed_point(), |record| record.point())
    }

    /// Its coordinates as fractions in lowest terms, such as `"-22/7"`. They differ from [`point`](Self::point)
    /// only in a [partition](crate::RepairOptions::partition) of space, where faces meet in a point that no decimal
    /// reaches, and that one is rounded.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let corner = house.half_edges().next().unwrap()?.vertex()?;
    /// assert_eq!(corner.exact_point()?, ["155000/1", "2315041/5", "0/1"]);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn exact_point(&self) -> Result<[String; 3]> {
        let point = self.point();
        let exact = self.geometry()?.fraction_at(point)?.unwrap_or_else(|| RationalPoint::of_decimals(point.0));
        Ok(fraction::coordinates(&exact))
    }

    /// The stored half-edges that leave it, in all the cells of its geometry around it.
    ///
    /// They are found by walking over edges and through faces, so faces that meet the others in
    /// nothing but this point are left out. [`HalfEdge::star`] turns around it within one cell.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let party_wall = town.feature("terrace-1")?.cells().next().unwrap()?.faces().nth(2).unwrap()?;
    /// // Three half-edges in each of the two homes at the foot of the wall between them.
    /// assert_eq!(party_wall.half_edge()?.vertex()?.star().count(), 6);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn star(&self) -> impl Iterator<Item = Result<HalfEdge<'a>>> + use<'a> {
        let (layer, vertex) = (self.pin.layer, self.place());
        let has_faces =
            self.pin.columns().patches[self.pin.page.patch_of(Kind::Vertex, self.slot)].kind.get().has_faces();
        let mut pending = Vec::from_iter(self.leaving().filter(|_| has_faces));
        let mut seen: HashSet<_> = pending.iter().copied().collect();
        fallible(move || {
            let Some(edge) = pending.pop().map(|at| HalfEdge::at(layer, at)).transpose()? else { return Ok(None) };
            for other in edge.clone().on_edge().chain(edge.clone().prev_f()?.on_edge()).chain([edge.clone().adjacent()])
            {
                let other = other?;
                let leaving = if other.vertex()?.place() == vertex { other } else { other.next_f()? };
                if !leaving.is_exterior() && leaving.vertex()?.place() == vertex && seen.insert(leaving.place()) {
                    pending.push(leaving.place());
                }
            }
            Ok(Some(edge))
        })
    }

    /// What [`Transaction::set_attributes`](crate::Transaction::set_attributes) has put on it.
    ///
    /// ```
    /// # use serde_json::json;
    /// # use topostore::{Attributes, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let corner = house.half_edges().next().unwrap()?.vertex()?;
    /// let mut change = store.write()?;
    /// change.set_attributes(corner.id(), &Attributes::new(&json!({"surveyed": 2019}))?)?;
    /// assert_eq!(change.layer("town")?.vertex(corner.id())?.attributes()?.get("surveyed")?, Some(2019));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn attributes(&self) -> Result<Attributes> {
        self.pin.layer.attributes_of(self.id())
    }

    pub(crate) fn place(&self) -> VertexAt {
        VertexAt(self.home().map_or_else(|| self.pin.place(self.slot), |home| self.pin.page.place(home)))
    }

    pub(crate) fn geometry(&self) -> Result<Geometry<'a>> {
        Geometry::of_patch(&self.pin.patch_of(Kind::Vertex, self.slot))
    }

    /// One of the half-edges that leave it. A page has one for each vertex that it holds.
    pub(super) fn leaving(&self) -> Option<HalfEdgeAt> {
        self.pin.page.amended::<VertexAt>(self.slot).map(|record| record.leaving).or_else(|| {
            let slot = self.pin.columns().origins.iter().position(|origin| *origin == self.slot as u16)?;
            Some(self.pin.place(slot).into())
        })
    }

    /// If this is a ghost vertex, the vertex that it is a copy of.
    pub(super) fn home(&self) -> Option<Address> {
        let columns = self.pin.columns();
        let ghost = self.slot.checked_sub(columns.own_vertices()).filter(|_| self.slot < ADDED.into())?;
        Some(columns.ghosts[ghost].get())
    }

    pub(super) fn packed_point(&self) -> Point {
        let columns = self.pin.columns();
        let patch = columns.patch_of_vertex(self.slot);
        columns.frame(patch).point(columns.points(patch, self.slot..self.slot + 1).next().unwrap_or_default())
    }
}
