//! Half-edges of the primal structure, and the steps between them.

use super::ids::Locator;
use super::iterate::fallible;
use super::pinned::{Pinned, stale_id};
use super::{Cell, DualHalfEdge, Face, Geometry, HalfEdgeId, Layer, Vertex};
use crate::error::Result;
use crate::model::{Attributes, Point};
use crate::storage::amendments::{HalfEdgeAt, HalfEdgeRecord, Kind};
use crate::storage::topology_page::{Address, Cut, EdgeJoin, FAR};

/// Set in the slot of an exterior half-edge. It fails the bounds check of every fast path.
const MIRRORED: u32 = 1 << 16;

/// One side of an edge, in one face of one cell, leaving a vertex.
///
/// ```text
///        prev_f ↓     face     ↑ next_f
///               o ───── e ───▶ o           adjacent: the same edge, on the
///      vertex   o ◀─── sym ─── o           back of e's face, in the cell beyond
///                  next face
///                of the same cell
/// ```
///
/// Every step is defined on every half-edge, and loads the page that it lands on. The back of a
/// face with nothing behind it belongs to the exterior cell. Where an edge is not
/// [taped](EdgeJoin::Taped), [`sym`](Self::sym) goes over the rim, onto the back of the surface.
///
/// A step consumes the handle, which is why one within a page costs as little as an array access.
/// Clone the handle to keep it, or keep its [`id`](Self::id).
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// # let house = town.feature("house-1")?.cells().next().unwrap()?;
/// # let floor = house.faces().next().unwrap()?;
/// let edge = floor.half_edge()?;
/// let wall = edge.sym()?.face()?;
/// assert_eq!(wall.semantics()?.get::<String>("type")?.unwrap(), "WallSurface");
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone)]
pub struct HalfEdge<'a> {
    pin: Pinned<'a>,
    slot: u32,
}

impl<'a> HalfEdge<'a> {
    pub(super) fn new(pin: Pinned<'a>, slot: usize, mirrored: bool) -> Self {
        Self { pin, slot: slot as u32 | if mirrored { MIRRORED } else { 0 } }
    }

    pub(super) fn find(layer: &'a Layer, at: Locator) -> Result<Self> {
        let edge = Self::new(Pinned::find(layer, at, Kind::HalfEdge)?, at.slot.into(), at.mirrored);
        if at.mirrored && edge.stored_adjacent().is_some() { Err(stale_id(layer)) } else { Ok(edge) }
    }

    pub(crate) fn at(layer: &'a Layer, HalfEdgeAt(place): HalfEdgeAt) -> Result<Self> {
        Ok(Self::new(Pinned::at(layer, place, Kind::HalfEdge)?, place.slot.into(), false))
    }

    /// The id to keep.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let edge = house.half_edges().next().unwrap()?;
    /// let start = edge.id();
    /// let next = edge.next_f()?;
    /// assert_eq!(town.half_edge(start)?, next.prev_f()?);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn id(&self) -> HalfEdgeId {
        HalfEdgeId(self.pin.locate(Kind::HalfEdge, self.record(), self.is_exterior()))
    }

    /// Whether it belongs to the exterior cell.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// # let party_wall = town.feature("terrace-1")?.cells().next().unwrap()?.faces().nth(2).unwrap()?;
    /// assert!(floor.half_edge()?.adjacent()?.is_exterior());
    /// assert!(!party_wall.half_edge()?.adjacent()?.is_exterior());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn is_exterior(&self) -> bool {
        self.slot & MIRRORED != 0
    }

    /// How the edge was joined when its cell was built. An exterior half-edge answers for the one
    /// whose back it is.
    ///
    /// ```
    /// # use topostore::{EdgeJoin, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// let is_closed = house.half_edges().all(|edge| edge.unwrap().join() == EdgeJoin::Taped);
    /// assert!(is_closed);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn join(&self) -> EdgeJoin {
        self.stored_sym().0
    }

    /// Sym: the same edge the other way, in the neighbouring face of the same cell. Its own inverse.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// let wall = floor.half_edge()?.sym()?.face()?;
    /// assert_eq!(wall.semantics()?.get::<String>("type")?.unwrap(), "WallSurface");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline(always)]
    pub fn sym(self) -> Result<Self> {
        let link = self.pin.columns().trusted_syms.get(self.slot as usize).map(|link| link.to_native());
        self.step(link, Self::far_sym)
    }

    /// NextF: the next half-edge in the ring.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let edge = house.half_edges().next().unwrap()?;
    /// let (from, to) = (edge.vertex()?.point(), edge.next_f()?.vertex()?.point());
    /// assert_eq!((from.to_f64()[0], to.to_f64()[0]), (155_000.0, 155_010.7));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline(always)]
    pub fn next_f(self) -> Result<Self> {
        let link = self.pin.page.next.get(self.slot as usize).copied();
        self.step(link, |edge| edge.far_in_ring(true))
    }

    /// The inverse of [`next_f`](Self::next_f).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let edge = house.half_edges().next().unwrap()?;
    /// assert_eq!(edge.clone().next_f()?.prev_f()?, edge);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline(always)]
    pub fn prev_f(self) -> Result<Self> {
        let link = self.pin.page.previous.get(self.slot as usize).copied();
        self.step(link, |edge| edge.far_in_ring(false))
    }

    /// NextV: the next half-edge that leaves the same vertex, counter-clockwise from outside.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let edge = house.half_edges().next().unwrap()?;
    /// let next = edge.clone().next_v()?;
    /// assert_eq!(next.vertex()?, edge.vertex()?);
    /// assert_ne!(next.face()?, edge.face()?);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline(always)]
    pub fn next_v(self) -> Result<Self> {
        self.prev_f()?.sym()
    }

    /// The inverse of [`next_v`](Self::next_v).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let edge = house.half_edges().next().unwrap()?;
    /// assert_eq!(edge.clone().next_v()?.prev_v()?, edge);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline(always)]
    pub fn prev_v(self) -> Result<Self> {
        self.sym()?.next_f()
    }

    /// Adjacent: the same edge the other way, on the back of the face. Its own inverse.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let party_wall = town.feature("terrace-1")?.cells().next().unwrap()?.faces().nth(2).unwrap()?;
    /// let next_door = party_wall.half_edge()?.adjacent()?.cell()?;
    /// assert_eq!(next_door, town.feature("terrace-1")?.cells().nth(1).unwrap()?);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline]
    pub fn adjacent(self) -> Result<Self> {
        match self.stored_adjacent().filter(|_| !self.is_exterior()) {
            Some(address) => self.go(address),
            None => Ok(Self { slot: self.slot ^ MIRRORED, ..self }),
        }
    }

    /// NextE: the half-edge with the same direction in the next cell around the edge.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let party_wall = town.feature("terrace-1")?.cells().next().unwrap()?.faces().nth(2).unwrap()?;
    /// let edge = party_wall.half_edge()?;
    /// let next_door = edge.clone().next_e()?;
    /// assert_eq!(next_door.vertex()?, edge.vertex()?);
    /// assert_ne!(next_door.cell()?, edge.cell()?);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline]
    pub fn next_e(self) -> Result<Self> {
        self.adjacent()?.sym()
    }

    /// The inverse of [`next_e`](Self::next_e).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let edge = house.half_edges().next().unwrap()?;
    /// assert_eq!(edge.clone().next_e()?.prev_e()?, edge);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline]
    pub fn prev_e(self) -> Result<Self> {
        self.sym()?.adjacent()
    }

    /// Dual: the half-edge that leaves this one's cell through this one's face.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// let down = floor.half_edge()?.dual();
    /// assert_eq!((down.vertex()?, down.sym()?.vertex()?), (house, town.exterior()));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn dual(self) -> DualHalfEdge<'a> {
        DualHalfEdge(self)
    }

    /// The vertex that it leaves.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let edge = house.half_edges().next().unwrap()?;
    /// assert_eq!(edge.vertex()?.point().to_f64(), [155_000.0, 463_008.2, 0.0]);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[inline]
    pub fn vertex(&self) -> Result<Vertex<'a>> {
        // A mirror image runs backwards, so it leaves where its original ends.
        let here = if self.is_exterior() { self.clone().prev_f()? } else { self.clone() };
        let address = match here.amended() {
            Some(record) => here.pin.page.address(record.origin),
            None => {
                let slot = here.pin.columns().origins[here.record()].to_native().into();
                let vertex = Vertex { pin: here.pin, slot };
                // A ghost vertex is a copy, which does not know whether its vertex has moved.
                let Some(home) = self.layer().pages.record.is_edited.then(|| vertex.home()).flatten() else {
                    return Ok(vertex);
                };
                return Ok(Vertex { pin: vertex.pin.follow(home, Kind::Vertex)?, slot: home.slot.into() });
            }
        };
        Ok(Vertex { pin: here.pin.follow(address, Kind::Vertex)?, slot: address.slot.into() })
    }

    /// The face that it borders.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// assert_eq!(floor.half_edge()?.next_f()?.face()?, floor);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn face(&self) -> Result<Face<'a>> {
        let columns = self.pin.columns();
        if let Some(address) = self.amended().map(|record| self.pin.page.address(record.face)) {
            let pin = self.pin.clone().follow(address, Kind::Face)?;
            return Ok(Face { pin, slot: address.slot.into(), mirrored: self.is_exterior() });
        }
        Face::containing(self.pin.clone(), columns.face_of(columns.ring_of(self.record())), self.is_exterior())
    }

    /// The cell that it belongs to.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// let edge = floor.half_edge()?;
    /// assert_eq!((edge.cell()?, edge.adjacent()?.cell()?), (house, town.exterior()));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn cell(&self) -> Result<Cell<'a>> {
        let columns = self.pin.columns();
        if self.amended().is_some() {
            return self.face()?.cell();
        }
        Cell::of_face(&self.pin, columns.face_of(columns.ring_of(self.record())), self.is_exterior())
    }

    /// The half-edges of its ring, from this one on, by [`next_f`](Self::next_f).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// assert_eq!(floor.half_edge()?.ring().count(), 4);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn ring(self) -> impl Iterator<Item = Result<Self>> + use<'a> {
        self.orbit(Self::next_f)
    }

    /// The half-edges that leave its vertex, from this one on, by [`next_v`](Self::next_v).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// // Two edges of the floor and one that goes up leave a corner of the house.
    /// assert_eq!(floor.half_edge()?.star().count(), 3);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn star(self) -> impl Iterator<Item = Result<Self>> + use<'a> {
        self.orbit(Self::next_v)
    }

    /// A half-edge in each cell around its edge, from this one on, by [`next_e`](Self::next_e).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let party_wall = town.feature("terrace-1")?.cells().next().unwrap()?.faces().nth(2).unwrap()?;
    /// // Two homes and the exterior meet at the foot of the wall between them.
    /// assert_eq!(party_wall.half_edge()?.around_edge().count(), 3);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn around_edge(self) -> impl Iterator<Item = Result<Self>> + use<'a> {
        self.orbit(Self::next_e)
    }

    /// All stored half-edges of its shell that lie on its edge, from this one on: one if the edge
    /// is open, more than two if it is not manifold.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let leaky = town.feature("house-3")?.cells().next().unwrap()?;
    /// let rim = leaky.edges().filter(|edge| edge.as_ref().unwrap().clone().on_edge().count() == 1);
    /// assert_eq!(rim.count(), 4);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn on_edge(self) -> impl Iterator<Item = Result<Self>> + use<'a> {
        let step = |here: Self| match here.stored_sym().1 {
            Some(address) => here.go(address),
            None => Ok(here),
        };
        Self { slot: self.slot & !MIRRORED, ..self }.orbit(step)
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
    /// # let edge = house.half_edges().next().unwrap()?;
    /// let mut change = store.write()?;
    /// change.set_attributes(edge.id(), &Attributes::new(&json!({"sealed": true}))?)?;
    /// assert_eq!(change.layer("town")?.half_edge(edge.id())?.attributes()?.get("sealed")?, Some(true));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn attributes(&self) -> Result<Attributes> {
        self.layer().attributes_of(self.id())
    }

    /// The point that it leaves. Where no vertex ever moves, this need not load the page that owns the vertex.
    pub(crate) fn fixed_point(&self) -> Result<Point> {
        match self.amended() {
            Some(_) => Ok(self.vertex()?.point()),
            None => {
                Ok(Vertex { pin: self.pin.clone(), slot: self.pin.columns().origins[self.record()].to_native().into() }
                    .point())
            }
        }
    }

    /// Whether it is as it was packed, and the first of its ring.
    pub(crate) fn starts_packed_ring(&self) -> bool {
        let columns = self.pin.columns();
        let is_continued = self.record() == 0 && columns.seam.before == Cut::Ring;
        !self.is_amended()
            && !is_continued
            && columns.half_edges_of(columns.ring_of(self.record())).start == self.record()
    }

    pub(super) fn packed_marks(&self) -> [u32; 2] {
        self.pin.columns().marks(self.pin.page.patch_of(Kind::HalfEdge, self.record()), self.record())
    }

    pub(crate) fn layer(&self) -> &'a Layer {
        self.pin.layer
    }

    pub(crate) fn place(&self) -> HalfEdgeAt {
        self.pin.place(self.record()).into()
    }

    pub(crate) fn geometry(&self) -> Result<Geometry<'a>> {
        Geometry::of_patch(&self.pin.patch_of(Kind::HalfEdge, self.record()))
    }

    /// All its links, spelled out. It must not be exterior.
    pub(super) fn to_record(&self) -> Result<HalfEdgeRecord> {
        if let Some(record) = self.amended() {
            return Ok(*record);
        }
        let (page, (join, sym)) = (&self.pin.page, self.stored_sym());
        let place = |address: Address| HalfEdgeAt(page.place(address));
        let origin =
            Vertex { pin: self.pin.clone(), slot: self.pin.columns().origins[self.record()].to_native().into() };
        Ok(HalfEdgeRecord {
            origin: origin.place(),
            next: self.clone().next_f()?.place(),
            previous: self.clone().prev_f()?.place(),
            face: self.face()?.place(),
            join,
            sym: sym.map(place),
            adjacent: self.stored_adjacent().map(place),
        })
    }

    /// Whether this is the half-edge that stands for its edge in its cell. Reads no other page
    /// unless it is exterior.
    pub(super) fn represents_edge(&self) -> Result<bool> {
        Ok(match self.stored_sym() {
            _ if self.is_exterior() => {
                let sym = self.clone().sym()?;
                !sym.is_exterior() || self.id() < sym.id()
            }
            (_, Some(other)) => (other.distance, usize::from(other.slot)) > (0, self.record()),
            (_, None) => true,
        })
    }

    /// The handle is taken apart and put together again, so that only the slow way needs it in memory.
    #[inline(always)]
    fn step(self, link: Option<u16>, far: impl FnOnce(Self) -> Result<Self>) -> Result<Self> {
        let Self { pin: Pinned { layer, page }, slot } = self;
        let (page, slot) = match link {
            Some(near @ ..FAR) => (page, near.into()),
            _ => {
                let arrived = far(Self { pin: Pinned { layer, page }, slot })?;
                (arrived.pin.page, arrived.slot)
            }
        };
        Ok(Self { pin: Pinned { layer, page }, slot })
    }

    fn record(&self) -> usize {
        (self.slot & !MIRRORED) as usize
    }

    #[inline]
    fn amended(&self) -> Option<&HalfEdgeRecord> {
        self.pin.page.amended::<HalfEdgeAt>(self.record())
    }

    /// How it is joined, and the next half-edge on its edge.
    pub(crate) fn link(&self) -> (EdgeJoin, Option<HalfEdgeAt>) {
        let (join, address) = self.stored_sym();
        (join, address.map(|address| HalfEdgeAt(self.pin.page.place(address))))
    }

    pub(crate) fn is_amended(&self) -> bool {
        self.amended().is_some()
    }

    fn stored_sym(&self) -> (EdgeJoin, Option<Address>) {
        match self.amended() {
            Some(record) => (record.join, record.sym.map(|sym| self.pin.page.address(sym))),
            None => self.pin.columns().follow(self.pin.columns().syms[self.record()]),
        }
    }

    #[inline]
    fn stored_adjacent(&self) -> Option<Address> {
        let columns = self.pin.columns();
        match self.amended() {
            Some(record) => record.adjacent.map(|adjacent| self.pin.page.address(adjacent)),
            None => columns.adjacents.get(self.record()).and_then(|link| columns.follow(*link).1),
        }
    }

    fn taped_to(&self) -> Option<Address> {
        match self.stored_sym() {
            (EdgeJoin::Taped, address) if !self.is_exterior() => address,
            _ => None,
        }
    }

    fn go(self, address: Address) -> Result<Self> {
        let slot = u32::from(address.slot) | self.slot & MIRRORED;
        Ok(Self { pin: self.pin.follow(address, Kind::HalfEdge)?, slot })
    }

    /// Without a stored Sym, a half-edge is one end of a chain of faces around its edge, linked by
    /// Adjacent and Sym in turn. Its Sym is the other end.
    #[cold]
    #[inline(never)]
    fn far_sym(self) -> Result<Self> {
        if let Some(address) = self.taped_to() {
            return self.go(address);
        }
        let (mut here, mut watch) = (self.adjacent()?, LoopWatch::default());
        while !watch.has_looped(&here) {
            let Some(address) = here.taped_to() else { return Ok(here) };
            here = here.go(address)?.adjacent()?;
        }
        Err(here.layer().pages.damaged("the faces around an edge never end"))
    }

    #[cold]
    #[inline(never)]
    fn far_in_ring(self, forwards: bool) -> Result<Self> {
        let page = &self.pin.page;
        let record = self.record();
        let seam = self.pin.columns().seam;
        let address = if let Some(amended) = self.amended() {
            page.address(if forwards != self.is_exterior() { amended.next } else { amended.previous })
        } else if forwards != self.is_exterior() {
            match page.next[record] {
                slot @ ..FAR => Address { distance: 0, slot },
                _ if record + 1 == page.next.len() && seam.after == Cut::Ring => Address { distance: 1, slot: 0 },
                _ => seam.ring_start.get(),
            }
        } else {
            match page.previous[record] {
                slot @ ..FAR => Address { distance: 0, slot },
                _ if record == 0 && seam.before == Cut::Ring => {
                    let before = Pinned::load(self.layer(), page.number.plus(-1))?;
                    let slot = (before.columns().origins.len() as u16).wrapping_sub(1);
                    return Self { pin: before, ..self }.go(Address { distance: 0, slot });
                }
                _ => seam.ring_end.get(),
            }
        };
        self.go(address)
    }

    pub(super) fn orbit<F: Fn(Self) -> Result<Self>>(self, step: F) -> impl Iterator<Item = Result<Self>> + use<'a, F> {
        let first = (self.pin.page.number, self.slot);
        let mut here = Some(self);
        let mut watch = LoopWatch::default();
        fallible(move || {
            let Some(mut edge) = here.take() else { return Ok(None) };
            if watch.steps > 0 {
                edge = step(edge)?;
                if (edge.pin.page.number, edge.slot) == first {
                    return Ok(None);
                }
            }
            if watch.has_looped(&edge) {
                return Err(edge.layer().pages.damaged("a cycle of half-edges never closes"));
            }
            Ok(Some(here.insert(edge).clone()))
        })
    }
}

/// Notices a walk that has run into a loop of damaged links, within a few rounds of that (Brent).
#[derive(Default)]
struct LoopWatch {
    steps: u64,
    /// Where the walk was after the latest power of two of steps.
    mark: Option<WalkPosition>,
}

#[derive(Clone, Copy, PartialEq)]
struct WalkPosition {
    page: u32,
    slot: u32,
}

impl LoopWatch {
    #[inline]
    fn has_looped(&mut self, edge: &HalfEdge) -> bool {
        let here = Some(WalkPosition { page: edge.pin.page.number.0, slot: edge.slot });
        let has_looped = self.mark == here;
        self.steps += 1;
        self.mark = if self.steps.is_power_of_two() { here } else { self.mark };
        has_looped
    }
}
