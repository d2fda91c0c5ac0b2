//! What the heads and the catalog say, in plain words, for the analyses.

use serde::de::DeserializeOwned;

use super::{Feature, Geometry, Layer};
use crate::error::Result;
use crate::model::Frame;
use crate::storage::archive::owned;
use crate::storage::{FeatureNumber, PageNumber, WallsRecord};

impl Layer {
    /// Whether each feature is one point that is as it was packed.
    pub(crate) fn has_only_points(&self) -> bool {
        let counts = self.counts();
        !self.pages.record.is_edited && counts.points > 0 && counts.points == counts.vertices
    }

    /// Shows `visit` each feature of such a layer, with a frame whose origin is its point. No head is read.
    pub(crate) fn each_lone_point(&self, mut visit: impl FnMut(FeatureNumber, Frame)) -> Result<()> {
        for number in 0..self.pages.record.topology_pages {
            let page = self.pages.topology(PageNumber(number))?;
            let columns = page.columns();
            for patch in (0..columns.patches.len()).filter(|&patch| !columns.vertices_of(patch).is_empty()) {
                visit(FeatureNumber(columns.patches[patch].feature.into()), columns.frame(patch));
            }
        }
        Ok(())
    }

    /// How its stored contacts were found, if it has any.
    pub(crate) fn contact_rules(&self) -> Option<&WallsRecord> {
        self.pages.record.walls.as_ref()
    }
}

impl Feature<'_> {
    pub(crate) fn has_parent(&self) -> bool {
        self.head.parent_distance > 0
    }

    /// Whether it names children that are not below it.
    pub(crate) fn has_members(&self) -> bool {
        self.head.has_members
    }

    /// With the locations of its addresses.
    pub(crate) fn geometry_count(&self) -> usize {
        self.head.geometries.len()
    }

    pub(crate) fn is_template(&self) -> bool {
        self.head.is_template
    }

    pub(crate) fn is_deleted(&self) -> bool {
        self.head.is_deleted
    }
}

impl Geometry<'_> {
    pub(crate) fn is_finite(&self) -> bool {
        self.head().not_finite.is_empty()
    }

    pub(crate) fn is_edited(&self) -> bool {
        self.head().is_edited
    }

    /// Whether its file says which points are one, so that equal ones may be distinct.
    pub(crate) fn is_joined_by_index(&self) -> bool {
        self.head().joined_by_index
    }

    /// Whether a repair has made it a cell of a partition of space.
    pub(crate) fn is_cell_of_partition(&self) -> bool {
        self.head().fractions.is_some()
    }

    /// Its members that have no place in its pages.
    pub(crate) fn appearance<T: DeserializeOwned>(&self) -> Result<T> {
        self.feature().layer.pages.json(owned(&self.head().appearance))
    }
}
