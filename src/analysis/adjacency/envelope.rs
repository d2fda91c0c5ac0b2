//! The volume of a body, and the areas of its walls, its roofs and its ground.

use std::fmt;

use serde::Serialize;

use crate::analysis::relate::body::Piece;
use crate::error::Result;
use crate::model::{NO_LABEL, csv_field};
use crate::topology::{Geometry, Layer};

/// Without a semantic surface, a face within 10° of upright is a wall. This is the square of that sine.
const STEEPEST_ROOF: f64 = 0.030_153_689_607;

/// The measures of a building with its parts, in metres. It prints its fields as a row of CSV.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// town.shared_walls(|building| {
///     if building.id == "terrace-1" {
///         assert_eq!((building.volume, building.inner_area), (Some(1350.0), Some(150.0)));
///     }
///     Ok::<_, topostore::Error>(())
/// })?;
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BuildingMeasures {
    /// Its id.
    pub id: String,
    /// The sum of its solids. Surfaces have one only if they are closed.
    pub volume: Option<f64>,
    /// Walls that lie against another feature.
    pub shared_wall_area: Option<f64>,
    /// Walls that lie against nothing.
    pub outer_wall_area: Option<f64>,
    /// Roofs, but for what lies against its own parts.
    pub roof_area: Option<f64>,
    /// Ground faces, but for what lies against its own parts.
    pub ground_area: Option<f64>,
    /// Where its own parts and solids lie against each other, counted once.
    pub inner_area: Option<f64>,
    /// Why it has no measures, if it has none.
    pub left_out: Option<String>,
}

impl fmt::Display for BuildingMeasures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&csv_field(&self.id))?;
        let areas = [self.shared_wall_area, self.outer_wall_area, self.roof_area, self.ground_area, self.inner_area];
        for measure in [self.volume].into_iter().chain(areas) {
            f.write_str(",")?;
            measure.iter().try_for_each(|measure| write!(f, "{measure}"))?;
        }
        write!(f, ",{}", csv_field(self.left_out.as_deref().unwrap_or_default()))
    }
}

/// Ten digits of the larger number, which sums of doubles are good for.
pub(crate) fn rounded(value: f64, larger: f64) -> f64 {
    let scale = 10f64.powi((9.0 - larger.abs().log10().floor()) as i32);
    if scale.is_normal() { ((value * scale).round() / scale).max(0.0) + 0.0 } else { value + 0.0 }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Aspect {
    Wall,
    Roof,
    Ground,
}

impl Aspect {
    fn of_label(geometry: &Geometry, label: u32) -> Result<Option<Self>> {
        Ok(match geometry.surface_type(label)?.as_deref() {
            Some("WallSurface" | "InteriorWallSurface") => Some(Self::Wall),
            Some("RoofSurface") => Some(Self::Roof),
            Some("GroundSurface") => Some(Self::Ground),
            _ => None,
        })
    }

    fn of_normal([x, y, z]: [f64; 3]) -> Self {
        match z * z <= STEEPEST_ROOF * (x * x + y * y + z * z) {
            true => Self::Wall,
            false if z > 0.0 => Self::Roof,
            false => Self::Ground,
        }
    }
}

/// Tells what the faces of one geometry are.
pub(super) struct Aspects<'a> {
    geometry: Geometry<'a>,
    of_label: foldhash::HashMap<u32, Option<Aspect>>,
}

impl<'a> Aspects<'a> {
    pub fn of(piece: &Piece, layer: &'a Layer) -> Result<Self> {
        Ok(Self { geometry: piece.geometry(layer)?, of_label: Default::default() })
    }

    /// By the face's semantic surface, or else by its slope.
    pub fn get(&mut self, label: u32, normal: [f64; 3]) -> Result<Aspect> {
        let named = match self.of_label.get(&label) {
            _ if label == NO_LABEL || self.geometry.surfaces().count == 0 => None,
            Some(aspect) => *aspect,
            None => *self.of_label.entry(label).or_insert(Aspect::of_label(&self.geometry, label)?),
        };
        Ok(named.unwrap_or_else(|| Aspect::of_normal(normal)))
    }
}
