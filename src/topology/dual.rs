//! Half-edges of the dual structure. They have no records of their own.

use super::{Cell, DualHalfEdgeId, HalfEdge};
use crate::error::Result;
use crate::model::Attributes;

/// One side of a link between two cells, leaving one of them through a face.
///
/// In the dual, cells are vertices, faces are edges, edges are faces and vertices are cells. A face
/// is crossed by a bundle of dual edges, one at each of its corners. The operators mean here what
/// they mean on a [`HalfEdge`], and obey the same identities.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// # let party_wall = town.feature("terrace-1")?.cells().next().unwrap()?.faces().nth(2).unwrap()?;
/// let link = party_wall.half_edge()?.dual();
/// let (home, next_door) = (link.vertex()?, link.sym()?.vertex()?);
/// assert!(home != next_door && !next_door.is_exterior());
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone)]
pub struct DualHalfEdge<'a>(pub(super) HalfEdge<'a>);

impl<'a> DualHalfEdge<'a> {
    /// The id to keep.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let link = house.links().next().unwrap()?;
    /// let id = link.id();
    /// assert_eq!(town.dual_half_edge(id)?, link);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn id(&self) -> DualHalfEdgeId {
        DualHalfEdgeId(self.0.id().0)
    }

    /// Sym: the same link, from the cell at its other end. Its own inverse.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// let down = floor.half_edge()?.dual();
    /// assert!(down.sym()?.vertex()?.is_exterior());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline]
    pub fn sym(self) -> Result<Self> {
        self.0.adjacent()?.next_f().map(Self)
    }

    /// NextF: the next link in the loop of cells around a primal edge.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let party_wall = town.feature("terrace-1")?.cells().next().unwrap()?.faces().nth(2).unwrap()?;
    /// // Around the foot of a wall between two homes: one home, the other, and the exterior.
    /// let link = party_wall.half_edge()?.dual();
    /// assert_eq!(link.clone().next_f()?.next_f()?.next_f()?, link);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline]
    pub fn next_f(self) -> Result<Self> {
        self.0.next_e().map(Self)
    }

    /// The inverse of [`next_f`](Self::next_f).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let link = house.links().next().unwrap()?;
    /// assert_eq!(link.clone().next_f()?.prev_f()?, link);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline]
    pub fn prev_f(self) -> Result<Self> {
        self.0.prev_e().map(Self)
    }

    /// NextV: the next link that leaves the same cell, through a face at the same primal vertex.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let link = house.links().next().unwrap()?;
    /// let next = link.clone().next_v()?;
    /// assert_eq!(next.vertex()?, link.vertex()?);
    /// assert_ne!(next.dual().face()?, link.dual().face()?);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline]
    pub fn next_v(self) -> Result<Self> {
        self.0.prev_v().map(Self)
    }

    /// The inverse of [`next_v`](Self::next_v).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let link = house.links().next().unwrap()?;
    /// assert_eq!(link.clone().next_v()?.prev_v()?, link);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline]
    pub fn prev_v(self) -> Result<Self> {
        self.0.next_v().map(Self)
    }

    /// Adjacent: the same link the other way, on the back of the dual face. Its own inverse.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let link = house.links().next().unwrap()?;
    /// let back = link.clone().adjacent()?;
    /// assert_eq!(back.vertex()?, link.sym()?.vertex()?);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline]
    pub fn adjacent(self) -> Result<Self> {
        self.0.adjacent().map(Self)
    }

    /// NextE: the next link of the bundle through the same face.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let party_wall = town.feature("terrace-1")?.cells().next().unwrap()?.faces().nth(2).unwrap()?;
    /// let link = party_wall.half_edge()?.dual();
    /// assert_eq!(link.next_e()?.dual().face()?, party_wall);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline]
    pub fn next_e(self) -> Result<Self> {
        self.0.next_f().map(Self)
    }

    /// The inverse of [`next_e`](Self::next_e).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let link = house.links().next().unwrap()?;
    /// assert_eq!(link.clone().next_e()?.prev_e()?, link);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline]
    pub fn prev_e(self) -> Result<Self> {
        self.0.prev_f().map(Self)
    }

    /// Dual: back to the primal half-edge.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// let link = house.links().next().unwrap()?;
    /// let crossed = link.dual().face()?;
    /// assert_eq!(crossed.semantics()?.get::<String>("type")?.unwrap(), "GroundSurface");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn dual(self) -> HalfEdge<'a> {
        self.0
    }

    /// The dual vertex that it leaves, which is a cell.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// assert_eq!(house.links().next().unwrap()?.vertex()?, house);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn vertex(&self) -> Result<Cell<'a>> {
        self.0.cell()
    }

    /// The half-edges of its dual face, from this one on, by [`next_f`](Self::next_f).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let party_wall = town.feature("terrace-1")?.cells().next().unwrap()?.faces().nth(2).unwrap()?;
    /// // Two homes and the exterior meet at the foot of the wall between them.
    /// assert_eq!(party_wall.half_edge()?.dual().ring().count(), 3);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn ring(self) -> impl Iterator<Item = Result<Self>> + use<'a> {
        self.0.around_edge().map(|edge| edge.map(Self))
    }

    /// The half-edges that leave its cell within one dual cell, by [`next_v`](Self::next_v).
    /// [`Cell::links`] gives one through every face.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// // The floor and two walls meet at a corner of the house.
    /// assert_eq!(floor.half_edge()?.dual().star().count(), 3);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn star(self) -> impl Iterator<Item = Result<Self>> + use<'a> {
        self.0.orbit(HalfEdge::prev_v).map(|edge| edge.map(Self))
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
    /// # let link = house.links().next().unwrap()?;
    /// let mut change = store.write()?;
    /// change.set_attributes(link.id(), &Attributes::new(&json!({"cost": 5}))?)?;
    /// assert_eq!(change.layer("town")?.dual_half_edge(link.id())?.attributes()?.get("cost")?, Some(5));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn attributes(&self) -> Result<Attributes> {
        self.0.layer().attributes_of(self.id())
    }
}
