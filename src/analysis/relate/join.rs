//! Pairs of features: all that intersect, the neighbours of one, and the matrix of two.

use std::fmt;

use serde::Serialize;
use serde::ser::SerializeStruct;

use super::body::OmissionReport;
use super::points::join_points;
use super::relations::{Found, Profile, Row};
use super::scene::require_plane;
use super::stored::StoredRelations;
use super::{Fineness, LeftOut, Matrix, Predicate, Scene, doubt_about_system_of, in_space, relate_two};
use crate::error::{Error, ErrorKind, Listener, Result};
use crate::model::{Simple, csv_field};
use crate::topology::{Feature, FeatureNumber, Layer};

/// Which pairs a join gives.
///
/// ```
/// # use topostore::{JoinOptions, Predicate};
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/parcels.geojson"], &Default::default())?;
/// # let parcels = store.read()?.layer("parcels")?;
/// let options = JoinOptions::default().predicate(Predicate::Overlaps);
/// assert_eq!(parcels.self_join(&options, |_| Ok::<_, topostore::Error>(()))?.pairs, 1);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct JoinOptions {
    predicate: Option<Predicate>,
    skip_invalid: bool,
}

impl JoinOptions {
    /// Only the intersecting pairs of which this holds. Within one layer, a pair is given in the order
    /// in which it does.
    ///
    /// ```
    /// let sharing_a_border = topostore::JoinOptions::default().predicate("F***1****".parse()?);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn predicate(self, predicate: Predicate) -> Self {
        Self { predicate: Some(predicate), ..self }
    }

    /// Whether features with an invalid polygon are left out, with a warning. By default the first of
    /// them is an error. In 3D, invalid features are always left out.
    ///
    /// ```
    /// let lenient = topostore::JoinOptions::default().skip_invalid(true);
    /// ```
    pub fn skip_invalid(self, skip_invalid: bool) -> Self {
        Self { skip_invalid, ..self }
    }
}

/// Two features that intersect. It prints as a row of CSV: `a,b,matrix`.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/parcels.geojson"], &Default::default())?;
/// # let parcels = store.read()?.layer("parcels")?;
/// parcels.self_join(&Default::default(), |pair| {
///     println!("{} and {} share {} m of border ({})", pair.a.id(), pair.b.id(), pair.shared, pair.matrix);
///     Ok::<_, topostore::Error>(())
/// })?;
/// # Ok::<(), topostore::Error>(())
/// ```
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
///
/// ```
/// # use topostore::{JoinOptions, Predicate};
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/parcels.geojson"], &Default::default())?;
/// # let parcels = store.read()?.layer("parcels")?;
/// let options = JoinOptions::default().predicate(Predicate::Overlaps);
/// let report = parcels.self_join(&options, |_| Ok::<_, topostore::Error>(()))?;
/// assert_eq!((report.pairs, report.undecided), (1, 0));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct JoinReport {
    /// How many pairs it gave.
    pub pairs: u64,
    /// In 3D, what is invalid or too tangled; at most 10,000.
    pub left_out: Vec<LeftOut>,
    /// How many tests were given up, so that pairs may be missing.
    pub undecided: u64,
    /// What was rounded or left out, a line for each kind.
    pub warnings: Vec<String>,
}

/// The features of one layer and of another, numbered on.
#[derive(Clone, Copy)]
struct Sides<'a> {
    first: &'a Layer,
    second: Option<&'a Layer>,
}

impl<'a> Sides<'a> {
    fn divide(self) -> Option<u32> {
        self.second.map(|_| self.first.head_count())
    }

    fn feature(self, number: u32) -> Result<Feature<'a>> {
        match self.second.zip(number.checked_sub(self.first.head_count())) {
            Some((other, number)) => other.feature_at(FeatureNumber(number)),
            None => self.first.feature_at(FeatureNumber(number)),
        }
    }

    /// The error for invalid features, or the warning.
    fn admit(self, invalid: Option<(u64, u32)>, options: &JoinOptions) -> Result<Option<String>> {
        let Some((count, first)) = invalid else { return Ok(None) };
        let first = self.feature(first)?;
        if !options.skip_invalid {
            let refusal = first.refuse_invalid(&mut Simple::new(self.first.budget.per_large_column()));
            refusal.map_err(|error| {
                if count > 1 { error.within(&format!("one of {count} invalid features")) } else { error }
            })?;
        }
        Ok(Some(format!("invalid features, which are left out: {count}, such as {:?}", first.id())))
    }

    /// Within one layer, the feature that is earlier in the input comes first, unless the predicate
    /// holds only the other way.
    fn pair(self, row: Row, options: &JoinOptions, pinned: &mut [Option<Feature<'a>>; 2]) -> Result<Option<Pair<'a>>> {
        let matrix = row.matrix();
        let [a, b] = row.features();
        let holds = |matrix: Matrix| options.predicate.is_none_or(|predicate| matrix.is(predicate));
        let forwards = holds(matrix);
        let backwards = self.second.is_none() && (options.predicate.is_none() || holds(matrix.transposed()));
        if !forwards && !backwards {
            return Ok(None);
        }
        let divide = self.divide().unwrap_or_default();
        let other = self.second.unwrap_or(self.first);
        let a = self.first.feature_near(FeatureNumber(a), &mut pinned[0])?;
        let b = other.feature_near(FeatureNumber(b - divide), &mut pinned[1])?;
        let shared = row.length();
        Ok(Some(match !forwards || backwards && b.place_in_input() < a.place_in_input() {
            true => Pair { a: b, b: a, matrix: matrix.transposed(), shared },
            false => Pair { a, b, matrix, shared },
        }))
    }
}

/// How two features of one layer relate.
pub(crate) fn matrix_of(features: [Feature; 2]) -> Result<Matrix> {
    let layer = features[0].layer;
    let numbers = features.each_ref().map(|feature| feature.number().0);
    if layer.is_in_space() {
        return in_space::relate_in_space(&features[0], &features[1]);
    }
    if let Some(plane) = layer.stored_plane().filter(|_| numbers[0] != numbers[1])
        && let stored = StoredRelations(&plane)
        && let profiles = [stored.profile(numbers[0])?, stored.profile(numbers[1])?]
        && profiles.iter().all(|profile| profile.is_valid())
    {
        let mut matrix = profiles[0].apart_from(profiles[1]);
        stored.each_row([numbers; 2], &mut |row| {
            matrix = row.matrix();
            Ok(())
        })?;
        return Ok(matrix);
    }
    let scene = Scene::of_features(layer, &features)?;
    let mut value = Simple::new(layer.budget.per_large_column());
    features.iter().try_for_each(|feature| feature.refuse_invalid(&mut value))?;
    relate_two(scene)
}

/// The features that share a stretch of border or of line with one in the plane, each with its length.
pub(crate) fn borders_of<'a>(feature: &Feature<'a>) -> Result<Vec<(Feature<'a>, f64)>> {
    let layer = feature.layer;
    let number = feature.number().0;
    let mut found = Vec::new();
    if let Some(plane) = layer.stored_plane() {
        StoredRelations(&plane).each_row([[number, 0], [number, u32::MAX]], &mut |row| {
            found.push((layer.feature_at(FeatureNumber(row.features()[1]))?, row.length()));
            Ok(())
        })?;
    } else {
        require_plane(layer)?;
        let around = feature.bounds()?.into_iter().flat_map(|bounds| layer.features_in(bounds.footprint()));
        let others = around.filter(|other| !other.as_ref().is_ok_and(|other| other == feature));
        let features = [Ok(feature.clone())].into_iter().chain(others).collect::<Result<Vec<_>>>()?;
        let rows = Scene::of_features(layer, &features)?.relate(Some(1), None, &|_| None)?.rows;
        found.extend(rows.map(|row| (features[row.features()[1] as usize].clone(), row.length())));
    }
    found.retain(|(_, length)| *length > 0.0);
    Ok(found)
}

/// Hands `each` the pairs that intersect, within one layer or between two.
pub(crate) fn join<'a>(
    layer: &'a Layer,
    other: Option<&'a Layer>,
    options: &JoinOptions,
    each: Listener<Pair<'a>>,
) -> Result<JoinReport> {
    if options.predicate == Some(Predicate::Disjoint) {
        return Err(Error::argument("a join gives pairs that intersect, and none of those is disjoint"));
    }
    let sides = Sides { first: layer, second: other };
    let mut pairs = 0;
    let mut pinned = [None, None];
    let give =
        &mut |row: Row| sides.pair(row, options, &mut pinned)?.inspect(|_| pairs += 1).map_or(Ok(()), &mut *each);
    if layer.is_in_space() && other.is_none_or(Layer::is_in_space) {
        let divide = sides.divide().unwrap_or_default();
        let omitted = in_space::join(layer, other, &mut |row| {
            give(row.between([row.features()[0], divide + row.features()[1]]))
        })?;
        let OmissionReport { left_out, undecided, mut warnings } = omitted.finish(layer);
        warnings.extend(other.and_then(|other| doubt_about_system_of(layer, other)));
        return Ok(JoinReport { pairs, left_out, undecided, warnings });
    }
    let warnings = match (layer.stored_plane(), sides) {
        (Some(plane), Sides { second: None, .. }) => read_pairs(&StoredRelations(&plane), sides, options, give),
        (_, Sides { first: points, second: Some(other) } | Sides { first: other, second: Some(points) })
            if points.has_only_points() =>
        {
            pairs_with_points(points, other, sides, options, give)
        }
        _ => sweep_pairs(sides, options, give),
    }?;
    Ok(JoinReport { pairs, warnings, ..JoinReport::default() })
}

/// This and the next two return the warnings.
fn read_pairs(
    stored: &StoredRelations,
    sides: Sides,
    options: &JoinOptions,
    give: Listener<Row>,
) -> Result<Vec<String>> {
    let relations = &stored.0.record.relations;
    if let Some(rounding) = relations.warnings.first().filter(|_| sides.first.is_exact) {
        return Err(
            ErrorKind::Inexact { name: format!("layer {:?}", sides.first.name()), cause: rounding.clone() }.into()
        );
    }
    let skipped = sides.admit(relations.invalid, options)?;
    stored.each_row([[0; 2], [u32::MAX; 2]], &mut |row| {
        let [a, b] = row.features();
        if a < b && (skipped.is_none() || stored.profile(a)?.is_valid() && stored.profile(b)?.is_valid()) {
            give(row)
        } else {
            Ok(())
        }
    })?;
    Ok(relations.warnings.iter().cloned().chain(skipped).collect())
}

fn pairs_with_points(
    points: &Layer,
    other: &Layer,
    sides: Sides,
    options: &JoinOptions,
    give: Listener<Row>,
) -> Result<Vec<String>> {
    let (Found { rows, profiles, invalid }, mut warnings) = join_points(points, other)?;
    warnings.extend(Sides { first: other, second: None }.admit(invalid, options)?);
    let valid = rows.filter(|row| Profile(profiles.get(row.features()[1] as usize)).is_valid());
    let mut ordered = valid.map(|row| if std::ptr::eq(points, sides.first) { row } else { row.reversed() });
    let divide = sides.first.head_count();
    ordered.try_for_each(|row| give(row.between([row.features()[0], divide + row.features()[1]]))).map(|()| warnings)
}

fn sweep_pairs(sides: Sides, options: &JoinOptions, give: Listener<Row>) -> Result<Vec<String>> {
    let layers = Vec::from_iter([sides.first].into_iter().chain(sides.second));
    let scene = Scene::of_layers(&layers, Fineness::OfInput)?;
    let mut warnings: Vec<_> = scene.losses.messages().collect();
    let Found { rows, profiles, invalid } =
        scene.relate(sides.divide(), None, &|number| Some(sides.feature(number)))?;
    warnings.extend(sides.admit(invalid, options)?);
    let is_valid = |row: &Row| {
        invalid.is_none() || row.features().iter().all(|&number| Profile(profiles.get(number as usize)).is_valid())
    };
    rows.filter(is_valid).try_for_each(give).map(|()| warnings)
}
