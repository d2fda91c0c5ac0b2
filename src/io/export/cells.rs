//! The cells of a partition on their way to a file, where their points are rounded.

use crate::analysis::repair::Mender;
use crate::analysis::validate::Tolerances;
use crate::error::Result;
use crate::formats::cityjson::carry_appearance;
use crate::model::Geometry;
use crate::topology::{self, Layer};

const MOST_NAMED: usize = 100;

/// Readers take points within the snap tolerance for one, so details that fine are welded away.
pub(super) struct CellFitter {
    mender: Mender,
    welded: u64,
    /// Warnings that name a solid, and the count of those beyond [`MOST_NAMED`].
    invalid: Vec<String>,
    unnamed: u64,
}

impl CellFitter {
    pub fn new(layer: &Layer) -> Self {
        Self {
            mender: Mender::in_units_of(Tolerances::default(), layer, carry_appearance),
            welded: 0,
            invalid: Vec::new(),
            unnamed: 0,
        }
    }

    /// Hands `write` the value of any geometry, or what takes its place.
    pub fn write(
        &mut self,
        stored: &topology::Geometry,
        value: &Geometry,
        mut write: impl FnMut(&Geometry) -> Result<()>,
    ) -> Result<()> {
        if value.fractions.is_none() || !self.mender.can_hold(value) {
            return write(value);
        }
        let object = stored.feature();
        // The corners of faces that touch other cells.
        let mut shared = Vec::new();
        for face in stored.faces() {
            let face = face?;
            if face.contact_records().is_empty() {
                continue;
            }
            for edge in face.half_edges() {
                shared.push(edge?.vertex()?.point());
            }
        }
        let Some((geometries, is_valid)) = self.mender.for_file(value, object.kind(), &shared)? else {
            return write(value);
        };
        let is_only_one = object.geometries().filter(|other| other.lod() == stored.lod()).count() == 1;
        let is_too_thin = geometries.is_empty() && is_only_one;
        let harm = if is_too_thin {
            Some("is thinner than the snap tolerance of readers")
        } else {
            (!is_valid).then_some("is invalid once its points are rounded")
        };
        match harm {
            None => self.welded += 1,
            Some(_) if self.invalid.len() == MOST_NAMED => self.unnamed += 1,
            Some(harm) => self.invalid.push(format!("a solid of {:?} {harm}", object.id())),
        }
        if is_too_thin { write(value) } else { geometries.iter().try_for_each(write) }
    }

    pub fn warnings(self) -> impl Iterator<Item = String> {
        let snap = Tolerances::default().snap;
        let welded =
            (self.welded > 0).then(|| format!("cells whose details finer than {snap} are welded: {}", self.welded));
        let unnamed = (self.unnamed > 0).then(|| format!("more solids that rounding makes invalid: {}", self.unnamed));
        welded.into_iter().chain(self.invalid).chain(unnamed)
    }
}
