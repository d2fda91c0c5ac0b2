//! What validation tells its caller.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::Code;
use crate::model::{GeometryKind, Point};

/// One broken rule, at one place. Indices start at 0 and follow the imported file.
///
/// ```
/// # use topostore::Code;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let fault = &town.feature("house-7")?.validate(Default::default())?.errors[0];
/// assert_eq!((fault.code, fault.shell, fault.face), (Code::PolygonWrongOrientation, Some(0), Some(5)));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fault {
    /// The rule.
    pub code: Code,
    /// The id of the object that has the geometry: the feature or one of its parts.
    pub object: String,
    /// The geometry, among those of that object.
    pub geometry: u32,
    /// Its level of detail.
    pub lod: Option<String>,
    /// The solid, in a geometry of several.
    pub solid: Option<u32>,
    /// The shell, in a solid. Shell 0 is the outer one.
    pub shell: Option<u32>,
    /// The face, in its shell or surface. The rules between shells, solids and parts have none.
    pub face: Option<u32>,
    /// For two parts that overlap, the second one.
    pub other: Option<OtherPart>,
    /// Where to look, in the layer's coordinates: a vertex, or the grid point nearest to a crossing.
    pub point: Option<Point>,
    /// What is wrong, in plain words.
    pub message: String,
}

/// The geometry that another overlaps.
///
/// ```
/// # use topostore::{Code, GeometryKind, NewFeature, NewGeometry};
/// # let store = topostore::Store::options().temporary()?;
/// # let corners = Vec::from_iter((0..8).map(|i| [i & 1, i >> 1 & 1, i >> 2].map(f64::from)));
/// # let faces = [0, 2, 3, 1, 4, 5, 7, 6, 0, 1, 5, 4, 2, 6, 7, 3, 0, 4, 6, 2, 1, 3, 7, 5];
/// # let cube = NewGeometry::new(GeometryKind::Solid, corners, faces).rings([4; 6]).lod("1");
/// # let part = |id| NewFeature::new(id).kind("BuildingPart").geometry(cube.clone());
/// # let mut change = store.write()?;
/// # change.insert("town", &NewFeature::new("church").kind("Building").part(part("nave")).part(part("tower")))?;
/// # let church = change.layer("town")?.feature("church")?;
/// let fault = &church.validate(Default::default())?.errors[0];
/// assert_eq!((fault.code, fault.object.as_str()), (Code::BuildingPartsOverlap, "nave"));
/// assert_eq!(fault.other.as_ref().unwrap().object, "tower");
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct OtherPart {
    /// The id of its object.
    pub object: String,
    /// Its place among the geometries of that.
    pub geometry: u32,
}

impl Fault {
    /// The object, the geometry, the solid, the shell and the face, in words.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let fault = &town.feature("house-7")?.validate(Default::default())?.errors[0];
    /// assert_eq!(fault.place(), "house-7, geometry 0 (LoD 2), shell 0, face 5");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn place(&self) -> String {
        let lod = self.lod.as_ref().map(|lod| format!(" (LoD {lod})")).unwrap_or_default();
        let levels = [("solid", self.solid), ("shell", self.shell), ("face", self.face)];
        let within = levels.into_iter().filter_map(|(level, index)| Some(format!(", {level} {}", index?)));
        format!("{}, geometry {}{lod}{}", self.object, self.geometry, within.collect::<String>())
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.place(), self.message)?;
        self.point.map_or(Ok(()), |point| write!(f, ", at {point}"))
    }
}

impl Serialize for Fault {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Fault", 12)?;
        fields.serialize_field("code", &self.code)?;
        fields.serialize_field("name", self.code.name())?;
        fields.serialize_field("where", &self.place())?;
        fields.serialize_field("point", &self.point)?;
        fields.serialize_field("message", &self.message)?;
        fields.serialize_field("object", &self.object)?;
        fields.serialize_field("geometry", &self.geometry)?;
        fields.serialize_field("lod", &self.lod)?;
        fields.serialize_field("solid", &self.solid)?;
        fields.serialize_field("shell", &self.shell)?;
        fields.serialize_field("face", &self.face)?;
        fields.serialize_field("other", &self.other)?;
        fields.end()
    }
}

/// The verdict on one feature, its parts included.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let verdict = town.feature("house-3")?.validate(Default::default())?;
/// assert!(!verdict.valid);
/// assert_eq!(verdict.errors[0].message, "the shell is open along 4 edges");
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// The feature's id.
    pub id: String,
    /// Its type.
    #[serde(rename = "type")]
    pub kind: String,
    /// Whether it breaks no rule.
    pub valid: bool,
    /// Whether it is not known to be valid only because a test was [given up](Code::TooTangled). No rule is known to be
    /// broken.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub undecided: bool,
    /// Its faults: at most 100 of each code.
    pub errors: Vec<Fault>,
    /// Whether it has more faults than are listed. They have the same codes as those that are.
    pub truncated: bool,
    /// One for each of its geometries with faces.
    #[serde(skip)]
    pub(crate) primitives: Vec<PrimitiveVerdict>,
    #[serde(skip)]
    pub(super) is_judged_as_primitive: bool,
}

/// Whether one geometry is valid on its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PrimitiveVerdict {
    pub kind: GeometryKind,
    pub is_valid: bool,
}

impl Verdict {
    /// The rules that it breaks, ascending.
    ///
    /// ```
    /// # use topostore::Code;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let verdict = town.feature("house-10")?.validate(Default::default())?;
    /// assert_eq!((verdict.errors.len(), verdict.codes()), (2, [Code::NonPlanarDistance].into()));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn codes(&self) -> BTreeSet<Code> {
        self.errors.iter().map(|fault| fault.code).collect()
    }
}

/// The verdicts on many features, counted.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let summary = town.validate(Default::default(), |_| Ok::<_, topostore::Error>(()))?;
/// assert_eq!((summary.features, summary.invalid), (66, 6));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// How many features have a verdict.
    pub features: u64,
    /// How many of them are invalid.
    pub invalid: u64,
    /// How many of the others are [undecided](Verdict::undecided).
    pub undecided: u64,
    /// How many verdicts came from the store, so that their features were not checked again.
    pub reused: u64,
    /// How often each rule is broken.
    pub codes: BTreeMap<Code, CodeCount>,
    /// How many features have surfaces that were judged as [another primitive](crate::Layer::with_primitive).
    pub judged_as_primitive: u64,
}

/// How often one rule is broken.
///
/// ```
/// # use topostore::Code;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let summary = town.validate(Default::default(), |_| Ok::<_, topostore::Error>(()))?;
/// let warped = &summary.codes[&Code::NonPlanarDistance];
/// assert_eq!((warped.features, warped.errors, warped.example.object.as_str()), (1, 2, "house-10"));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CodeCount {
    /// In how many features.
    pub features: u64,
    /// In how many listed faults.
    pub errors: u64,
    /// The first of them.
    pub example: Fault,
}

impl Summary {
    /// Whether every feature is valid.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// assert!(parcels.validate(Default::default(), |_| Ok::<_, topostore::Error>(()))?.is_valid());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn is_valid(&self) -> bool {
        self.invalid + self.undecided == 0
    }

    /// Counts one more verdict.
    ///
    /// ```
    /// # use topostore::Summary;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let mut street = Summary::default();
    /// for id in ["house-1", "house-2", "house-3"] {
    ///     street.add(&town.feature(id)?.validate(Default::default())?);
    /// }
    /// assert_eq!((street.features, street.invalid), (3, 1));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn add(&mut self, verdict: &Verdict) {
        self.features += 1;
        self.invalid += u64::from(!verdict.valid && !verdict.undecided);
        self.undecided += u64::from(verdict.undecided);
        self.judged_as_primitive += u64::from(verdict.is_judged_as_primitive);
        let mut counted = BTreeSet::new();
        for fault in &verdict.errors {
            let count = self.codes.entry(fault.code).or_insert_with(|| CodeCount {
                features: 0,
                errors: 0,
                example: fault.clone(),
            });
            count.errors += 1;
            count.features += u64::from(counted.insert(fault.code));
        }
    }
}
