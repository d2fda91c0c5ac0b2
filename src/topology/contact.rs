//! The stored contacts between faces: dual edges that need no matching half-edges.

use super::iterate::try_flat_map;
use super::{Cell, Face, Feature, Layer};
use crate::error::Result;
use crate::model::LinkKind;
use crate::storage::amendments::{ContactRecord, Passage};

/// A face of another feature or part that lies against a face, in whole or in part.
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
    pub fn contacts(&self) -> impl Iterator<Item = Result<Contact<'a>>> + use<'a> {
        let face = self.clone();
        self.contact_records().to_vec().into_iter().map(move |ContactRecord { beyond, area, kind, passage, .. }| {
            let beyond = Face { mirrored: beyond == face.place(), ..Face::at(face.pin.layer, beyond)? };
            Ok(Contact { beyond, face: face.clone(), area, kind, passage })
        })
    }
}

impl<'a> Contact<'a> {
    /// The feature or the part on the other side, unless that is the outside.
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
    pub fn contacts(&self) -> impl Iterator<Item = Result<Contact<'a>>> + use<'a> {
        try_flat_map(self.faces(), |face| face.contacts())
    }
}

impl Layer {
    /// Whether its rooms are [linked](crate::Store::link_rooms).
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
