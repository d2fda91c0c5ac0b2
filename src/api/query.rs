//! Questions about one place.

use crate::analysis::query::{self, Height};
use crate::error::Result;
use crate::exact::Decimal;
use crate::geom2d::decomposition::Location;
use crate::spill::catch_spill_failure;
use crate::topology::{Feature, Layer};

impl Layer {
    /// The features whose interior or boundary holds a point. An invalid polygon is taken to cover what
    /// lies inside an odd number of its rings. For many points, [`join`](Self::join) is far faster.
    ///
    /// With a stored [decomposition](crate::Store::decompose), it reads only the edges near the point.
    pub fn locate(&self, x: Decimal, y: Decimal) -> Result<Vec<(Feature<'_>, Location)>> {
        catch_spill_failure(|| query::locate(self, [x, y]))
    }

    /// The faces that look upwards at a place, highest first: the ground or a roof, any deck above and any
    /// tunnel's floor below. Off the terrain there are none. Of faces of one surface that meet there, one is given.
    pub fn heights_at(&self, x: Decimal, y: Decimal) -> Result<Vec<Height<'_>>> {
        query::heights_at(self, [x, y])
    }
}
