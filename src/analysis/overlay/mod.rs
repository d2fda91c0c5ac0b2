//! Boolean operations and dissolving, in the plane.
//!
//! 1. The operands become the segments of one [`Scene`], whose crossings are rounded as they will be written.
//! 2. One sweep labels each vertex, edge and face with the features that hold it (Romanschek, Clemen and Huhnt, 2021).
//!    A label tells which results the element belongs to.
//! 3. An edge becomes a piece of a ring where the face on only one side is in the result, and a piece of a line where
//!    neither is. A vertex becomes a point where nothing around it is in the result.
//! 4. The pieces are sorted by result, and those of each result are assembled into geometries.

mod groups;
mod select;

use std::str::FromStr;

pub(crate) use groups::Groups;
pub(crate) use select::{Outcome, Overlay};

use super::relate::{Fineness, Scene};
use crate::error::{Error, Result};
use crate::model::{Losses, Simple, Space};
use crate::topology::Layer;

/// A Boolean operation on two sets of points. It parses from its name.
///
/// ```
/// # use topostore::{Operation, SimpleGeometry};
/// let road: SimpleGeometry = "LINESTRING (-5 1, 5 1)".parse()?;
/// let inside = road.overlay(Operation::Intersection, &"POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))".parse()?)?;
/// assert_eq!(inside.to_string(), "LINESTRING (0 1, 4 1)");
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operation {
    /// What is in both.
    Intersection,
    /// What is in either.
    Union,
    /// What is in the first and not in the second.
    Difference,
    /// What is in exactly one.
    SymDifference,
}

impl Operation {
    fn keeps(self, in_first: bool, in_second: bool) -> bool {
        match self {
            Self::Intersection => in_first && in_second,
            Self::Union => in_first || in_second,
            Self::Difference => in_first && !in_second,
            Self::SymDifference => in_first != in_second,
        }
    }
}

impl FromStr for Operation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.replace(['_', '-'], "").to_ascii_lowercase().as_str() {
            "intersection" => Ok(Self::Intersection),
            "union" => Ok(Self::Union),
            "difference" => Ok(Self::Difference),
            "symdifference" | "symmetricdifference" => Ok(Self::SymDifference),
            _ => Err(Error::argument(format!(
                "an operation is intersection, union, difference or symdifference, not {text:?}"
            ))),
        }
    }
}

/// The scene of some layers, ready for [`Scene::overlay`]. An invalid polygon is an error.
pub(crate) fn settled_scene(layers: &[&Layer], losses: &mut Losses) -> Result<Scene> {
    let mut scene = Scene::of_layers(layers, Fineness::ForNewPoints)?;
    let mut value = Simple::new(layers[0].budget.per_large_column());
    for feature in layers.iter().flat_map(|layer| layer.features()) {
        feature?.refuse_invalid(&mut value)?;
        let has_heights = value.geometries().iter().any(|geometry| geometry.space == Space::FlatWithHeights);
        losses.count_many("features with heights, which the result does not have", has_heights.into());
        let is_empty = value.bounds().is_none();
        losses.count_many("features that are null or empty, and so add nothing to the result", is_empty.into());
    }
    scene.settle()?;
    losses.merge(std::mem::take(&mut scene.losses));
    Ok(scene)
}
