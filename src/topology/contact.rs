//! The stored contacts between faces: dual edges that need no matching half-edges.

use super::iterate::try_flat_map;
use super::{Cell, Face, Feature, Layer};
use crate::error::Result;
use crate::model::LinkKind;
use crate::storage::amendments::{ContactRecord, Passage};

/// A face of another feature or part that lies against a face, in whole or in part.
///
/// ```
/// # use topostore::{LinkKind, Store};
/// # let store = Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # store.link_walls(&store.read()?.layer("town")?, |_| Ok::<_, topostore::Error>(()))?;
/// # let town = store.read()?.layer("town")?;
/// let tower = town.feature("hall-1-tower")?.cells().next().unwrap()?;
/// let contact = tower.contacts().next().unwrap()?;
/// assert_eq!((contact.kind, contact.area.round()), (LinkKind::Wall, 104.0));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Contact<'a> {
    /// The face on this side.
    pub face: Face<'a>,
    /// The face on the other side. Its page loads by itself. For a room it may be one of the exterior cell.
    pub beyond: Face<'a>,
    /// The area that they share, in square metres.
    pub area: f64,
    /// What lies between them.
    pub kind: LinkKind,
    pub(crate) passage: Option<Passage>,
}

impl<'a> Face<'a> {
    pub(crate) fn contact_records(&self) -> &[ContactRecord] {
        self.pin
            .page
            .amendments()
            .filter(|_| !self.mirrored)
            .map_or(&[], |amendments| amendments.contacts_of(self.slot as u16))
    }

    /// What lies against it, as [`Store::link_walls`](crate::Store::link_walls) or
    /// [`Store::link_rooms`](crate::Store::link_rooms) has found.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # store.link_walls(&store.read()?.layer("town")?, |_| Ok::<_, topostore::Error>(()))?;
    /// # let town = store.read()?.layer("town")?;
    /// let tower = town.feature("hall-1-tower")?.cells().next().unwrap()?;
    /// let shared = tower.faces().filter(|face| face.as_ref().unwrap().contacts().next().is_some());
    /// assert_eq!(shared.count(), 1);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn contacts(&self) -> impl Iterator<Item = Result<Contact<'a>>> + use<'a> {
        let face = self.clone();
        self.contact_records().to_vec().into_iter().map(move |ContactRecord { beyond, area, kind, passage, .. }| {
            let beyond = Face { mirrored: beyond == face.place(), ..Face::at(face.pin.layer, beyond)? };
            Ok(Contact { beyond, face: face.clone(), area, kind, passage })
        })
    }
}

impl<'a> Contact<'a> {
    /// The feature or the part on the other side, unless that is the outside. Where two rooms have a door between them,
    /// it is the door.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # store.link_walls(&store.read()?.layer("town")?, |_| Ok::<_, topostore::Error>(()))?;
    /// # let town = store.read()?.layer("town")?;
    /// let tower = town.feature("hall-1-tower")?.cells().next().unwrap()?;
    /// assert_eq!(tower.contacts().next().unwrap()?.feature()?.unwrap().id(), "hall-1-nave");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn feature(&self) -> Result<Option<Feature<'a>>> {
        (!self.beyond.mirrored).then(|| Ok(self.beyond.geometry()?.feature().clone())).transpose()
    }
}

impl<'a> Feature<'a> {
    /// Those of its own faces.
    pub(crate) fn contacts(&self) -> impl Iterator<Item = Result<Contact<'a>>> + use<'a> {
        try_flat_map(try_flat_map(self.geometries().map(Ok), |geometry| geometry.faces()), |face| face.contacts())
    }

    /// Whether it is a room by its type, or in a layer without such, a solid.
    pub(crate) fn is_room(&self) -> bool {
        let is_solid = || self.geometries().any(|geometry| geometry.kind().has_shells());
        if self.layer.pages.record.counts.spaces > 0 { self.head.is_space } else { is_solid() }
    }
}

impl<'a> Cell<'a> {
    /// The [contacts](Face::contacts) of all its faces.
    ///
    /// ```
    /// # use topostore::{LinkKind, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let office = store.read()?.layer("office")?;
    /// let room = office.feature("Office 1.3")?.cells().next().unwrap()?;
    /// let door = room.contacts().find(|contact| contact.as_ref().unwrap().kind == LinkKind::Door).unwrap()?;
    /// assert_eq!(door.feature()?.unwrap().id(), "door-office-1-3");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn contacts(&self) -> impl Iterator<Item = Result<Contact<'a>>> + use<'a> {
        try_flat_map(self.faces(), |face| face.contacts())
    }
}

impl Layer {
    /// Whether its rooms are [linked](crate::Store::link_rooms).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let office = store.read()?.layer("office")?;
    /// assert!(office.has_room_links() && !town.has_room_links());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn has_room_links(&self) -> bool {
        self.pages.record.walls.as_ref().is_some_and(|walls| walls.rooms.is_some())
    }

    /// Whether it has stored walls, and this view asks for no others.
    pub(crate) fn has_contacts(&self) -> bool {
        self.pages.record.walls.as_ref().is_some_and(|walls| {
            walls.rooms.is_none()
                && self.tolerance.is_none_or(|tolerance| tolerance == walls.tolerance)
                && (self.lod.is_none() || self.lod == walls.lod)
        })
    }
}
