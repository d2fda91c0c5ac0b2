//! Pairs of features: all that intersect, the neighbours of one, and the matrix of two.

use std::fmt;

use serde::Serialize;
use serde::ser::SerializeStruct;

use super::points::join_points;
use super::relations::{Found, Profile, Row, StoredRows};
use super::scene::require_plane;
use super::{Fineness, LeftOut, Matrix, Predicate, Scene, relate_two, solids};
use crate::error::{Error, ErrorKind, Result};
use crate::model::{Simple, csv_field};
use crate::spill::{ByteSource, catch_spill_failure};
use crate::storage::{FeatureNumber, LayerPages, RelationsRecord};
use crate::topology::{Feature, Layer};

/// Which pairs a join gives.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct JoinOptions {
    predicate: Option<Predicate>,
    skip_invalid: bool,
}

impl JoinOptions {
    /// Only the intersecting pairs of which this holds. Within one layer, a pair is given in the order
    /// in which it does.
    pub fn predicate(self, predicate: Predicate) -> Self {
        Self { predicate: Some(predicate), ..self }
    }

    /// Whether features with an invalid polygon are left out, with a warning. By default the first of
    /// them is an error. In 3D, invalid features are always left out.
    pub fn skip_invalid(self, skip_invalid: bool) -> Self {
        Self { skip_invalid, ..self }
    }
}

/// Two features that intersect. It prints as a row of CSV: `a,b,matrix`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pair<'a> {
    /// The first; in a join of two layers, that of the first.
    pub a: Feature<'a>,
    /// The second.
    pub b: Feature<'a>,
    /// How the first relates to the second.
    pub matrix: Matrix,
    /// The length of the border or the line that they share, in the layer's units. In 3D, the area in which
    /// their faces lie against each other.
    pub shared: f64,
}

impl fmt::Display for Pair<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{},{}", csv_field(self.a.id()), csv_field(self.b.id()), self.matrix)
    }
}

impl Serialize for Pair<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Pair", 4)?;
        fields.serialize_field("a", self.a.id())?;
        fields.serialize_field("b", self.b.id())?;
        fields.serialize_field("matrix", &self.matrix)?;
        fields.serialize_field("shared", &self.shared)?;
        fields.end()
    }
}

/// What a join found.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct JoinReport {
    /// How many pairs it gave.
    pub pairs: u64,
    /// In 3D, what is invalid or too tangled; at most 10,000.
    pub left_out: Vec<LeftOut>,
    /// What was rounded or left out, a line for each kind.
    pub warnings: Vec<String>,
}

/// A feature that shares an edge with another, or in 3D a face or a part of one.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Neighbour {
    /// Its id.
    pub id: String,
    /// The length of what they share, in the layer's units; in 3D its area, in square metres.
    pub shared: f64,
}

/// The features of one layer and of another, numbered on.
#[derive(Clone, Copy)]
struct Sides<'a>(&'a Layer, Option<&'a Layer>);

impl<'a> Sides<'a> {
    fn divide(self) -> Option<u32> {
        self.1.map(|_| self.0.head_count())
    }

    fn feature(self, number: u32) -> Result<Feature<'a>> {
        match self.1.zip(number.checked_sub(self.0.head_count())) {
            Some((other, number)) => other.feature_at(FeatureNumber(number)),
            None => self.0.feature_at(FeatureNumber(number)),
        }
    }

    /// The error for invalid features, or the warning.
    fn admit(self, invalid: Option<(u64, u32)>, options: &JoinOptions) -> Result<Option<String>> {
        let Some((count, first)) = invalid else { return Ok(None) };
        let first = self.feature(first)?;
        if !options.skip_invalid {
            let refusal = first.refuse_invalid(&mut Simple::new(self.0.budget.per_large_column()));
            refusal.map_err(|error| {
                if count > 1 { error.within(&format!("one of {count} invalid features")) } else { error }
            })?;
        }
        Ok(Some(format!("invalid features, which are left out: {count}, such as {:?}", first.id())))
    }

    /// Within one layer, the feature that is earlier in the input comes first, unless the predicate
    /// holds only the other way.
    fn pair(self, row: Row, options: &JoinOptions, pinned: &mut [Option<Feature<'a>>; 2]) -> Result<Option<Pair<'a>>> {
        let (matrix, [a, b]) = (row.matrix(), row.features());
        let holds = |matrix: Matrix| options.predicate.is_none_or(|predicate| matrix.is(predicate));
        let (forwards, backwards) =
            (holds(matrix), self.1.is_none() && (options.predicate.is_none() || holds(matrix.transposed())));
        if !forwards && !backwards {
            return Ok(None);
        }
        let (divide, other) = (self.divide().unwrap_or_default(), self.1.unwrap_or(self.0));
        let a = self.0.feature_near(FeatureNumber(a), &mut pinned[0])?;
        let (b, shared) = (other.feature_near(FeatureNumber(b - divide), &mut pinned[1])?, row.length());
        Ok(Some(match !forwards || backwards && b.place_in_input() < a.place_in_input() {
            true => Pair { a: b, b: a, matrix: matrix.transposed(), shared },
            false => Pair { a, b, matrix, shared },
        }))
    }
}

/// The relations in a layer's stored decomposition.
struct Stored<'a> {
    pages: &'a LayerPages,
    record: &'a RelationsRecord,
}

impl Stored<'_> {
    fn rows(&self) -> StoredRows<'_> {
        StoredRows { text: self.pages, extent: self.record.pairs }
    }

    fn profile(&self, feature: u32) -> Result<Profile> {
        let mut byte = [0];
        self.pages.read_at(self.record.features.at + u64::from(feature), &mut byte).map(|()| Profile(byte[0]))
    }
}

impl Layer {
    /// Hands `each` every pair of its features that intersect, once. An error from `each` ends the run.
    ///
    /// With a stored [decomposition](crate::Store::decompose) this only reads the answer. In 3D each feature
    /// is taken with its parts, as [`Feature::relate_in_space`] takes it.
    pub fn self_join<'a, E: From<Error>>(
        &'a self,
        options: &JoinOptions,
        each: impl FnMut(Pair<'a>) -> Result<(), E>,
    ) -> Result<JoinReport, E> {
        join(Sides(self, None), options, each)
    }

    /// Hands `each` every pair of one of its features and one of `other` that intersect. The layers may
    /// be of different stores, but not in different reference systems.
    pub fn join<'a, E: From<Error>>(
        &'a self,
        other: &'a Layer,
        options: &JoinOptions,
        each: impl FnMut(Pair<'a>) -> Result<(), E>,
    ) -> Result<JoinReport, E> {
        join(Sides(self, Some(other)), options, each)
    }

    /// How the feature with the id `a` relates to that with the id `b`.
    pub fn relate(&self, a: &str, b: &str) -> Result<Matrix> {
        let features = [self.feature(a)?, self.feature(b)?];
        if self.is_in_space() {
            return features[0].relate_in_space(&features[1]);
        }
        let numbers = features.each_ref().map(|feature| feature.number().0);
        if let Some(stored) = self.stored().filter(|_| a != b)
            && let profiles = [stored.profile(numbers[0])?, stored.profile(numbers[1])?]
            && profiles.iter().all(|profile| profile.is_valid())
        {
            let mut matrix = profiles[0].apart_from(profiles[1]);
            stored.rows().scan(numbers, |row| {
                matrix = if row.features() == numbers { row.matrix() } else { matrix };
                Ok::<_, Error>(false)
            })?;
            return Ok(matrix);
        }
        catch_spill_failure(|| {
            let (scene, mut value) =
                (Scene::of_features(self, &features)?, Simple::new(self.budget.per_large_column()));
            features.iter().try_for_each(|feature| feature.refuse_invalid(&mut value))?;
            relate_two(scene)
        })
    }

    /// The features that share a stretch of border or of line with one, the longest first. An invalid
    /// polygon is taken to cover what lies inside an odd number of its rings.
    ///
    /// In 3D they share area, by the stored [contacts](crate::Face::contacts) if there are any. Parts count
    /// to their building, unless the question is about a part of the same one.
    pub fn neighbours(&self, id: &str) -> Result<Vec<Neighbour>> {
        let (feature, mut found) = (self.feature(id)?, Vec::new());
        if self.is_in_space() {
            found = solids::neighbours(&feature)?;
        } else if let Some(stored) = self.stored() {
            stored.rows().scan([feature.number().0, 0], |row| {
                let [own, other] = row.features();
                if own == feature.number().0 {
                    found.push((self.feature_at(FeatureNumber(other))?, row.length()));
                }
                Ok::<_, Error>(own == feature.number().0)
            })?;
        } else {
            require_plane(self)?;
            let around = feature.bounds()?.into_iter().flat_map(|bounds| self.features_in(bounds.footprint()));
            let others = around.filter(|other| !other.as_ref().is_ok_and(|other| *other == feature));
            let features = [Ok(feature.clone())].into_iter().chain(others).collect::<Result<Vec<_>>>()?;
            catch_spill_failure(|| {
                let rows = Scene::of_features(self, &features)?.relate(Some(1), None, &|_| None)?.rows;
                found.extend(rows.map(|row| (features[row.features()[1] as usize].clone(), row.length())));
                Ok(())
            })?;
        }
        found.retain(|(_, length)| *length > 0.0 || self.is_in_space());
        found.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.id().cmp(b.0.id())));
        Ok(found.into_iter().map(|(other, shared)| Neighbour { id: other.id().into(), shared }).collect())
    }

    fn stored(&self) -> Option<Stored<'_>> {
        Some(Stored {
            pages: self.decomposition_pages.as_ref()?,
            record: &self.pages.record.decomposition.as_ref()?.relations,
        })
    }
}

fn join<'a, E: From<Error>>(
    sides: Sides<'a>,
    options: &JoinOptions,
    mut each: impl FnMut(Pair<'a>) -> Result<(), E>,
) -> Result<JoinReport, E> {
    if options.predicate == Some(Predicate::Disjoint) {
        return Err(Error::argument("a join gives pairs that intersect, and none of those is disjoint").into());
    }
    let (mut pairs, mut pinned) = (0, [None, None]);
    let mut give = |row: Row| sides.pair(row, options, &mut pinned)?.inspect(|_| pairs += 1).map_or(Ok(()), &mut each);
    if sides.0.is_in_space() && sides.1.is_none_or(Layer::is_in_space) {
        let (left_out, warnings) = solids::join(sides.0, sides.1, |([a, b], matrix, shared)| {
            give(Row::new([a.0, sides.divide().unwrap_or_default() + b.0], matrix, shared))
        })?;
        return Ok(JoinReport { pairs, left_out, warnings });
    }
    let warnings = match sides.0.stored().filter(|_| sides.1.is_none()) {
        Some(stored) => {
            if let Some(rounding) = stored.record.warnings.first().filter(|_| sides.0.is_exact) {
                return Err(Error::from(ErrorKind::Inexact {
                    name: format!("layer {:?}", sides.0.name()),
                    cause: rounding.clone(),
                })
                .into());
            }
            let skipped = sides.admit(stored.record.invalid, options)?;
            stored.rows().scan([0, 0], |row| {
                let [a, b] = row.features();
                if a < b && (skipped.is_none() || stored.profile(a)?.is_valid() && stored.profile(b)?.is_valid()) {
                    give(row)?;
                }
                Ok::<_, E>(true)
            })?;
            stored.record.warnings.iter().cloned().chain(skipped).collect()
        }
        None => catch_spill_failure(|| match sides {
            Sides(points, Some(other)) | Sides(other, Some(points)) if points.has_only_points() => {
                let (Found { rows, profiles, invalid }, mut warnings) = join_points(points, other)?;
                warnings.extend(Sides(other, None).admit(invalid, options)?);
                let valid = rows.filter(|row| Profile(profiles.get(row.features()[1] as usize)).is_valid());
                let ordered = valid.map(|row| if std::ptr::eq(points, sides.0) { row } else { row.reversed() });
                let divide = sides.0.head_count();
                let mut numbered_on = ordered.map(|row| row.between([row.features()[0], divide + row.features()[1]]));
                Ok(numbered_on.try_for_each(&mut give).map(|()| warnings))
            }
            _ => {
                let layers = Vec::from_iter([sides.0].into_iter().chain(sides.1));
                let scene = Scene::of_layers(&layers, Fineness::OfInput)?;
                let mut warnings: Vec<_> = scene.losses.messages().collect();
                let Found { rows, profiles, invalid } =
                    scene.relate(sides.divide(), None, &|number| Some(sides.feature(number)))?;
                warnings.extend(sides.admit(invalid, options)?);
                let is_valid = |row: &Row| {
                    invalid.is_none()
                        || row.features().iter().all(|&number| Profile(profiles.get(number as usize)).is_valid())
                };
                Ok(rows.filter(is_valid).try_for_each(&mut give).map(|()| warnings))
            }
        })??,
    };
    Ok(JoinReport { pairs, left_out: Vec::new(), warnings })
}
