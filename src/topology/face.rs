//! Faces.

use super::ids::Locator;
use super::iterate::{fallible, try_filter_map, try_flat_map};
use super::pinned::{Pinned, stale_id};
use super::{Cell, FaceId, Geometry, HalfEdge, Layer};
use crate::error::{ErrorKind, Result};
use crate::model::{Attributes, NO_LABEL, ShellRole};
use crate::storage::amendments::{ADDED, FaceAt, FaceRecord, HalfEdgeAt, Kind, Place, UNTOUCHED_RINGS};
use crate::storage::topology_page::Cut;

/// A polygon, with its holes, as one cell sees it.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let floor = town.feature("house-1")?.cells().next().unwrap()?.faces().next().unwrap()?;
/// assert_eq!((floor.rings().count(), floor.half_edges().count()), (1, 4));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone)]
pub struct Face<'a> {
    /// The page where the face starts.
    pub(super) pin: Pinned<'a>,
    pub(super) slot: usize,
    pub(super) mirrored: bool,
}

/// A ring of a face, as its file had it.
pub(crate) struct StoredRing<'a> {
    /// `None` if the ring is empty.
    pub first: Option<HalfEdge<'a>>,
    pub is_closed: bool,
}

impl<'a> Face<'a> {
    pub(super) fn find(layer: &'a Layer, at: Locator) -> Result<Self> {
        let face = Self::containing(Pinned::find(layer, at, Kind::Face)?, at.slot.into(), false)?;
        if at.mirrored && face.beyond()?.is_some() {
            Err(stale_id(layer))
        } else {
            Ok(Self { mirrored: at.mirrored, ..face })
        }
    }

    /// The face of another cell that it is joined to.
    pub(crate) fn beyond(&self) -> Result<Option<Self>> {
        let back = self.rings().next().transpose()?.map(HalfEdge::adjacent).transpose()?;
        back.filter(|back| !back.is_exterior()).map(|back| back.face()).transpose()
    }

    pub(crate) fn at(layer: &'a Layer, FaceAt(place): FaceAt) -> Result<Self> {
        Ok(Self { pin: Pinned::at(layer, place, Kind::Face)?, slot: place.slot.into(), mirrored: false })
    }

    /// The face that has a piece at `slot`.
    pub(super) fn containing(pin: Pinned<'a>, slot: usize, mirrored: bool) -> Result<Self> {
        let seam = pin.columns().seam;
        if slot > 0 || seam.before < Cut::Face {
            return Ok(Self { pin, slot, mirrored });
        }
        let start = seam.face_start.get();
        Ok(Self { pin: pin.follow(start, Kind::Face)?, slot: start.slot.into(), mirrored })
    }

    /// The id to keep.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// let id = floor.id();
    /// assert_eq!(town.face(id)?, floor);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn id(&self) -> FaceId {
        FaceId(self.pin.locate(Kind::Face, self.slot, self.mirrored))
    }

    /// The first half-edge of its outer ring. It is an error if the face was imported without any
    /// point.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// assert_eq!(floor.half_edge()?.vertex()?.point().to_f64(), [155_000.0, 463_008.2, 0.0]);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn half_edge(&self) -> Result<HalfEdge<'a>> {
        self.rings()
            .next()
            .unwrap_or_else(|| Err(ErrorKind::NoSuchElement { cause: "the face has no half-edge".into() }.into()))
    }

    /// The first half-edge of each ring that has any: the outer ring, then the holes.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// let wkt = "POLYGON ((0 0, 9 0, 9 9, 0 9, 0 0), (2 2, 2 4, 4 4, 2 2))";
    /// store.import_from(wkt.as_bytes(), "yard.wkt", &ImportOptions::default())?;
    /// let yard = store.read()?.layer("yard")?;
    /// let corners = yard.faces().next().unwrap()?.rings().map(|first| first.unwrap().ring().count());
    /// assert_eq!(Vec::from_iter(corners), [4, 3]);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn rings(&self) -> impl Iterator<Item = Result<HalfEdge<'a>>> + use<'a> {
        try_filter_map(self.all_rings(), |ring| Ok(ring.first))
    }

    /// Its half-edges, ring by ring.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// for edge in floor.half_edges() {
    ///     assert_eq!(edge?.vertex()?.point().to_f64()[2], 0.0);
    /// }
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn half_edges(&self) -> impl Iterator<Item = Result<HalfEdge<'a>>> + use<'a> {
        try_flat_map(self.rings(), HalfEdge::ring)
    }

    /// The cell that it bounds.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// assert_eq!(floor.cell()?.geometry()?.unwrap().feature().id(), "house-1");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn cell(&self) -> Result<Cell<'a>> {
        match self.amended().filter(|_| !self.mirrored) {
            Some(FaceRecord { shell, .. }) => {
                Cell::of_shell(Pinned::at(self.pin.layer, *shell, Kind::Shell)?, shell.slot.into())
            }
            None => Cell::of_face(&self.pin, self.slot, self.mirrored),
        }
    }

    /// The semantic surface that its file gave it: `type` (such as `"RoofSurface"`) and any other
    /// attributes of that surface.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// assert_eq!(floor.semantics()?.get::<String>("type")?.unwrap(), "GroundSurface");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn semantics(&self) -> Result<Attributes> {
        match self.label() {
            NO_LABEL => Ok(Attributes::default()),
            label => self.geometry()?.surface(label),
        }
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
    /// # let floor = house.faces().next().unwrap()?;
    /// let mut change = store.write()?;
    /// change.set_attributes(floor.id(), &Attributes::new(&json!({"heated": true}))?)?;
    /// assert_eq!(change.layer("town")?.face(floor.id())?.attributes()?.get("heated")?, Some(true));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn attributes(&self) -> Result<Attributes> {
        self.pin.layer.attributes_of(self.id())
    }

    pub(crate) fn patch(&self) -> super::pinned::PinnedPatch<'a> {
        self.pin.patch_of(Kind::Face, self.slot)
    }

    pub(crate) fn place(&self) -> FaceAt {
        self.pin.place(self.slot).into()
    }

    /// The geometry that it is a face of.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let face = town.feature("house-1")?.cells().next().unwrap()?.faces().next().unwrap()?;
    /// assert_eq!(face.geometry()?.feature().id(), "house-1");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn geometry(&self) -> Result<Geometry<'a>> {
        Geometry::of_patch(&self.pin.patch_of(Kind::Face, self.slot))
    }

    /// The index of its semantic surface, or [`NO_LABEL`].
    pub(crate) fn label(&self) -> u32 {
        self.amended().map(|record| record.label).unwrap_or_else(|| {
            let patch = self.pin.page.patch_of(Kind::Face, self.slot);
            self.pin.columns().tags(patch, self.slot..self.slot + 1).next().map_or(NO_LABEL, |tags| tags.label)
        })
    }

    /// Its rings, also those without a half-edge.
    pub(crate) fn all_rings(&self) -> impl Iterator<Item = Result<StoredRing<'a>>> + use<'a> {
        let face = self.clone();
        let mut next_listed = 0;
        let mut packed = self.amended().is_none().then(|| self.packed_rings(false));
        fallible(move || {
            loop {
                if let Some(ring) = packed.as_mut().and_then(Iterator::next) {
                    return ring.map(Some);
                }
                let Some(&first) = face.amended().and_then(|record| record.rings.get(next_listed)) else {
                    return Ok(None);
                };
                next_listed += 1;
                if first != UNTOUCHED_RINGS || !face.pin.layer.pages.record.is_mended || face.slot >= ADDED.into() {
                    let first = face.pin.page.address(first);
                    let first = HalfEdge::new(
                        face.pin.clone().follow(first, Kind::HalfEdge)?,
                        first.slot.into(),
                        face.mirrored,
                    );
                    return Ok(Some(StoredRing { first: Some(first), is_closed: true }));
                }
                packed = Some(face.packed_rings(true));
            }
        })
    }

    fn packed_rings(&self, only_untouched: bool) -> impl Iterator<Item = Result<StoredRing<'a>>> + use<'a> {
        let Self { mut pin, mut slot, mirrored } = self.clone();
        let mut rings = pin.columns().rings_of(slot);
        fallible(move || {
            loop {
                let columns = pin.columns();
                for ring in rings.by_ref() {
                    let first = columns.half_edges_of(ring).next();
                    let is_touched = |first: usize| {
                        !pin.page.has(Kind::HalfEdge, first) || pin.page.amended::<HalfEdgeAt>(first).is_some()
                    };
                    if !(only_untouched && first.is_some_and(is_touched)) {
                        let first = first.map(|first| HalfEdge::new(pin.clone(), first, mirrored));
                        let is_closed = columns.unclosed_rings.binary_search(&(ring as u16).into()).is_err();
                        return Ok(Some(StoredRing { first, is_closed }));
                    }
                }
                if slot + 1 < columns.face_ends.len() || columns.seam.after < Cut::Face {
                    return Ok(None);
                }
                pin = pin.continuation()?;
                slot = 0;
                rings = pin.starting_here(pin.columns().rings_of(0), Cut::Ring);
            }
        })
    }

    /// Its rings as a record lists them, without spelling out those that are packed.
    pub(super) fn listed_rings(&self) -> Vec<HalfEdgeAt> {
        self.amended().map_or(vec![UNTOUCHED_RINGS], |record| record.rings.clone())
    }

    /// `None` if a ring is empty or not closed, which only a packed record can say.
    pub(super) fn to_record(&self) -> Result<Option<FaceRecord>> {
        if let Some(record) = self.amended() {
            return Ok(Some(record.clone()));
        }
        let whole = |ring: StoredRing| ring.first.filter(|_| ring.is_closed).map(|first| first.place());
        let rings: Option<_> = self.all_rings().map(|ring| ring.map(whole)).collect::<Result<_>>()?;
        let shell = shell_start(self.pin.clone(), self.pin.columns().shell_of(self.slot))?;
        Ok(rings.map(|rings| FaceRecord { rings, shell, label: self.label() }))
    }

    fn amended(&self) -> Option<&FaceRecord> {
        self.pin.page.amended::<FaceAt>(self.slot)
    }
}

/// Where the shell starts that has a piece at `shell`.
fn shell_start(mut pin: Pinned, mut shell: usize) -> Result<Place> {
    if pin.columns().shells[shell].role != ShellRole::Inner {
        return Ok(pin.page.place(pin.columns().shells[shell].cell.get()));
    }
    while shell == 0 && pin.columns().seam.before >= Cut::Shell {
        pin = Pinned::load(pin.layer, pin.page.number.plus(-1))?;
        shell = pin.columns().shells.len().saturating_sub(1);
    }
    Ok(pin.place(shell))
}
