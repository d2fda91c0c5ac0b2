//! Cells, the exterior one included.

use super::ids::Locator;
use super::iterate::{fallible, try_filter_map, try_flat_map};
use super::pinned::{Pinned, PinnedPatch};
use super::{CellId, DualHalfEdge, Face, Geometry, HalfEdge, Layer};
use crate::error::Result;
use crate::model::{Attributes, ShellRole};
use crate::storage::amendments::{Kind, Place};
use crate::storage::topology_page::Cut;

/// A solid with its cavities, a surface, or the exterior: the one cell of a layer that lies behind
/// every face without a neighbour. In the dual, a cell is a vertex.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let house = town.feature("house-1")?.cells().next().unwrap()?;
/// assert_eq!((house.faces().count(), house.edges().count()), (7, 15));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone)]
pub struct Cell<'a>(Site<'a>);

#[derive(Clone)]
enum Site<'a> {
    /// The page and the slot of its first shell.
    Stored(Pinned<'a>, usize),
    Exterior(&'a Layer),
}

impl<'a> Cell<'a> {
    pub(super) fn exterior(layer: &'a Layer) -> Self {
        Self(Site::Exterior(layer))
    }

    pub(super) fn find(layer: &'a Layer, at: Locator) -> Result<Self> {
        match Self::exterior(layer) {
            exterior if exterior.id().0 == at => Ok(exterior),
            _ => Self::of_shell(Pinned::find(layer, at, Kind::Shell)?, at.slot.into()),
        }
    }

    pub(super) fn of_face(pin: &Pinned<'a>, face: usize, mirrored: bool) -> Result<Self> {
        if mirrored { Ok(Self::exterior(pin.layer)) } else { Self::of_shell(pin.clone(), pin.columns().shell_of(face)) }
    }

    pub(super) fn of_shell(pin: Pinned<'a>, shell: usize) -> Result<Self> {
        let first = pin.columns().shells[shell].cell.get();
        Ok(Self(Site::Stored(pin.follow(first, Kind::Shell)?, first.slot.into())))
    }

    /// The cells that start in a patch.
    pub(super) fn all_in(PinnedPatch { pin, index }: PinnedPatch<'a>) -> impl Iterator<Item = Result<Self>> {
        let has_faces = pin.columns().patches[index].kind.get().has_faces();
        pin.starting_here(pin.columns().shells_of(index), Cut::Shell).filter_map(move |shell| {
            let is_first = has_faces && pin.columns().shells[shell].role != ShellRole::Inner;
            is_first.then(|| Ok(Self(Site::Stored(pin.clone(), shell))))
        })
    }

    /// The id to keep.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// let id = house.id();
    /// assert_eq!(store.read()?.layer("town")?.cell(id)?.faces().count(), 7);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn id(&self) -> CellId {
        CellId(match &self.0 {
            Site::Stored(pin, shell) => pin.locate(Kind::Shell, *shell, false),
            Site::Exterior(layer) => Locator {
                layer: layer.pages.record.id,
                page: 0,
                slot: 0,
                mirrored: true,
                stamp: layer.pages.record.stamp,
            },
        })
    }

    /// Whether it is the exterior cell.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// assert!(!house.is_exterior());
    /// assert!(floor.half_edge()?.adjacent()?.cell()?.is_exterior());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn is_exterior(&self) -> bool {
        matches!(self.0, Site::Exterior(_))
    }

    /// The geometry that it is, or is a solid of. The exterior cell has none.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// assert_eq!(house.geometry()?.unwrap().feature().id(), "house-1");
    /// assert!(town.exterior().geometry()?.is_none());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn geometry(&self) -> Result<Option<Geometry<'a>>> {
        let Site::Stored(pin, shell) = &self.0 else { return Ok(None) };
        Geometry::of_patch(&pin.patch_of(Kind::Shell, *shell)).map(Some)
    }

    /// Its faces: those of the outer shell, those of cavities, and those that edits have added. The
    /// exterior's lie all over the layer.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// assert_eq!(house.faces().count(), 7);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn faces(&self) -> impl Iterator<Item = Result<Face<'a>>> + use<'a> {
        let (packed, rest): (_, Option<Box<dyn Iterator<Item = _> + Send + Sync>>) = match self.0.clone() {
            Site::Stored(pin, shell) => {
                let added = pin.layer.pages.record.is_edited.then(|| Box::new(self.clone().added_faces()) as _);
                (Some(packed_faces(pin, shell)), added)
            }
            Site::Exterior(layer) => (None, Some(Box::new(exterior_faces(layer)))),
        };
        packed.into_iter().flatten().chain(rest.into_iter().flatten())
    }

    /// The half-edges of all its faces.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// assert_eq!(house.half_edges().count(), 2 * house.edges().count());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn half_edges(&self) -> impl Iterator<Item = Result<HalfEdge<'a>>> + use<'a> {
        try_flat_map(self.faces(), |face| face.half_edges())
    }

    /// One half-edge for each of its edges.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// assert_eq!(house.edges().count(), 15);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn edges(&self) -> impl Iterator<Item = Result<HalfEdge<'a>>> + use<'a> {
        try_filter_map(self.half_edges(), |edge| Ok(edge.represents_edge()?.then_some(edge)))
    }

    /// Its star in the dual: one half-edge through each face, to the cell beyond.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let mut neighbours = 0;
    /// for link in town.feature("terrace-1")?.cells().nth(1).unwrap()?.links() {
    ///     neighbours += u32::from(!link?.sym()?.vertex()?.is_exterior());
    /// }
    /// assert_eq!(neighbours, 2);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn links(&self) -> impl Iterator<Item = Result<DualHalfEdge<'a>>> + use<'a> {
        try_filter_map(self.faces(), |face| Ok(face.rings().next().transpose()?.map(HalfEdge::dual)))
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
    /// let mut change = store.write()?;
    /// change.set_attributes(house.id(), &Attributes::new(&json!({"number": 12}))?)?;
    /// assert_eq!(change.layer("town")?.cell(house.id())?.attributes()?.get("number")?, Some(12));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn attributes(&self) -> Result<Attributes> {
        self.layer().attributes_of(self.id())
    }

    pub(crate) fn layer(&self) -> &'a Layer {
        let (Site::Stored(Pinned { layer, .. }, _) | Site::Exterior(layer)) = self.0;
        layer
    }

    /// Where its outer shell starts, if it has one.
    pub(crate) fn outer_shell(&self) -> Option<Place> {
        let Site::Stored(pin, shell) = &self.0 else { return None };
        (pin.columns().shells[*shell].role == ShellRole::Outer).then(|| pin.place(*shell))
    }

    fn added_faces(self) -> impl Iterator<Item = Result<Face<'a>>> {
        let edited =
            self.geometry().map(|found| found.filter(|geometry| geometry.head().is_edited)).transpose().into_iter();
        let faces = try_flat_map(try_flat_map(edited, |geometry| geometry.patches()), |patch| {
            patch.added(Kind::Face).map(move |slot| Ok(patch.face(slot)))
        });
        try_filter_map(faces, move |face| Ok((face.cell()? == self).then_some(face)))
    }
}

fn packed_faces(mut pin: Pinned<'_>, mut shell: usize) -> impl Iterator<Item = Result<Face<'_>>> {
    let cell = pin.place(shell);
    let mut faces = pin.columns().faces_of(shell);
    fallible(move || {
        loop {
            if let Some(slot) = faces.find(|slot| pin.page.has(Kind::Face, *slot)) {
                return Ok(Some(Face { pin: pin.clone(), slot, mirrored: false }));
            }
            shell += 1;
            if shell == pin.columns().shells.len() && pin.columns().seam.after != Cut::Nothing {
                pin = pin.continuation()?;
                shell = 0;
            }
            if pin.columns().shells.get(shell).is_none_or(|next| pin.page.place(next.cell.get()) != cell) {
                return Ok(None);
            }
            faces = pin.starting_here(pin.columns().faces_of(shell), Cut::Face);
        }
    })
}

fn exterior_faces(layer: &Layer) -> impl Iterator<Item = Result<Face<'_>>> {
    try_filter_map(layer.faces(), |face| {
        let Some(edge) = face.rings().next().transpose()? else { return Ok(None) };
        Ok(edge.adjacent()?.is_exterior().then_some(Face { mirrored: true, ..face }))
    })
}
