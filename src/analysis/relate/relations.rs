//! The matrices of all intersecting pairs of a scene, as rows that can be stored and searched.

use bytemuck::{Pod, Zeroable};

use super::collect::{Collector, LabelStore, Tally, ranks_beyond};
use super::{Matrix, Scene};
use crate::error::{ErrorKind, Result};
use crate::geom2d::decomposition::Graph;
use crate::model::Simple;
use crate::spill::{Column, Keyed};
use crate::topology::Feature;

const INVALID: u8 = 0x80;

/// Two features that intersect.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(super) struct Row {
    features: [u32; 2],
    matrix: u32,
    length: f64,
}

impl Row {
    pub fn features(&self) -> [u32; 2] {
        self.features.map(u32::from_le)
    }

    pub fn matrix(&self) -> Matrix {
        Matrix(u32::from_le(self.matrix))
    }

    /// Of the border that they share.
    pub fn length(&self) -> f64 {
        f64::from_bits(u64::from_le(self.length.to_bits()))
    }

    pub fn new(features: [u32; 2], matrix: Matrix, length: f64) -> Self {
        Self {
            features: features.map(u32::to_le),
            matrix: matrix.0.to_le(),
            length: f64::from_bits(length.to_bits().to_le()),
        }
    }

    /// The same relation of two other features.
    pub fn between(self, features: [u32; 2]) -> Self {
        Self { features: features.map(u32::to_le), ..self }
    }

    pub fn reversed(&self) -> Self {
        let [a, b] = self.features();
        Self::new([b, a], self.matrix().transposed(), self.length())
    }
}

impl Keyed for Row {
    type Key = u64;

    fn key(&self) -> u64 {
        let [a, b] = self.features();
        u64::from(a) << 32 | u64::from(b)
    }
}

/// What a feature is on its own: the ranks of its interior and of its boundary, and whether it is valid.
#[derive(Clone, Copy)]
pub(super) struct Profile(pub u8);

impl Profile {
    pub fn is_valid(self) -> bool {
        self.0 & INVALID == 0
    }

    pub fn apart_from(self, other: Self) -> Matrix {
        Matrix::new([0, 0, self.0 & 7, 0, 0, self.0 >> 3 & 7, other.0 & 7, other.0 >> 3 & 7, 3])
    }
}

/// What one sweep has found.
pub(super) struct Found<R> {
    /// By their features, the lower first.
    pub rows: R,
    /// The bits of a [`Profile`] for each feature.
    pub profiles: Column<u8>,
    /// How many features are invalid, and the first of them.
    pub invalid: Option<(u64, u32)>,
}

impl Scene {
    /// Relates all features to each other, or those before `divide` to the rest. `feature` gives one
    /// that has to be validated.
    pub(super) fn relate<'a, 'k>(
        mut self,
        divide: Option<u32>,
        kept: Option<(&'k mut Graph, &'k mut dyn LabelStore)>,
        feature: &dyn Fn(u32) -> Option<Result<Feature<'a>>>,
    ) -> Result<Found<impl Iterator<Item = Row> + use<>>> {
        let mut suspects = std::mem::replace(&mut self.suspects, Column::new(self.memory));
        let kept = kept.map(|(graph, labels)| (graph, labels as &mut dyn LabelStore));
        let mut collector = Collector::new(&mut suspects, divide, kept, self.memory);
        self.sweep(&mut collector);
        let (totals, pairs) = collector.into_counts().finish();

        // The profile of a feature takes the place of its mark as a suspect.
        let mut profiles = suspects;
        let mut invalid = None;
        let mut value = Simple::new(self.memory);
        for (number, total) in (0..).zip(totals.iter()) {
            let suspect = (profiles.get(number as usize) == 1).then(|| feature(number)).flatten().transpose()?;
            let is_invalid = match suspect.map(|suspect| suspect.refuse_invalid(&mut value)) {
                Some(Err(error)) if matches!(error.kind(), ErrorKind::InvalidGeometry { .. }) => true,
                other => other.transpose().map(|_| false)?,
            };
            if is_invalid {
                invalid.get_or_insert((0, number)).0 += 1;
            }
            let [interior, boundary] = ranks_beyond(total, Tally::zeroed());
            profiles.set(number as usize, interior | boundary << 3 | if is_invalid { INVALID } else { 0 });
        }
        let mut pairs = pairs.peekable();
        let step = self.grid.step();
        let rows = std::iter::from_fn(move || {
            let mut pair = pairs.next()?;
            while let Some(more) = pairs.next_if(|more| more.features == pair.features) {
                pair.add(&more);
            }
            let length = if pair.length > 0.0 { (pair.length * step).max(f64::MIN_POSITIVE) } else { 0.0 };
            Some(Row::new(
                pair.features,
                pair.matrix(pair.features.map(|feature| totals.get(feature as usize))),
                length,
            ))
        });
        Ok(Found { rows, profiles, invalid })
    }
}

/// The matrix of a scene of two valid features.
pub(crate) fn relate_two(scene: Scene) -> Result<Matrix> {
    let Found { mut rows, profiles, .. } = scene.relate(None, None, &|_| None)?;
    Ok(rows.next().map_or_else(|| Profile(profiles.get(0)).apart_from(Profile(profiles.get(1))), |row| row.matrix()))
}
