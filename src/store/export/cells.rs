//! The cells of a partition on their way to a file, where their points are rounded.

use crate::error::Result;
use crate::model::Geometry;
use crate::repair::Mender;
use crate::topology::{Feature, Layer};
use crate::validate::Tolerances;

const MOST_NAMED: usize = 100;

/// Readers take points within the snap tolerance for one, so details that fine are welded away.
pub(super) struct CellFitter {
    mender: Mender,
    welded: u64,
    invalid: Vec<String>,
    unnamed: u64,
}

impl CellFitter {
    pub fn new(layer: &Layer) -> Self {
        Self { mender: Mender::new(Tolerances::default(), layer.budget), welded: 0, invalid: Vec::new(), unnamed: 0 }
    }

    /// Hands `write` any geometry of an object, or what takes its place.
    pub fn write(
        &mut self,
        object: &Feature,
        value: &Geometry,
        mut write: impl FnMut(&Geometry) -> Result<()>,
    ) -> Result<()> {
        let fitted = value.fractions.as_ref().map(|_| self.mender.for_file(value, object.kind()));
        let Some((geometries, is_valid)) = fitted.transpose()?.flatten() else { return write(value) };
        match is_valid {
            true => self.welded += 1,
            false if self.invalid.len() == MOST_NAMED => self.unnamed += 1,
            false if geometries.is_empty() => {
                self.invalid.push(format!("{:?} has a solid that is too thin to be written", object.id()))
            }
            false => {
                self.invalid.push(format!("{:?} has a solid that is invalid once its points are rounded", object.id()))
            }
        }
        geometries.iter().try_for_each(write)
    }

    pub fn warnings(self) -> impl Iterator<Item = String> {
        let snap = Tolerances::default().snap;
        let welded =
            (self.welded > 0).then(|| format!("cells whose details finer than {snap} are welded: {}", self.welded));
        let unnamed = (self.unnamed > 0).then(|| format!("more solids that rounding makes invalid: {}", self.unnamed));
        welded.into_iter().chain(self.invalid).chain(unnamed)
    }
}
