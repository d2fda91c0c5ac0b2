//! What a feature is in space: the valid solids and surfaces of it and of its parts, at one level of detail.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use lru::LruCache;
use serde::Serialize;

use crate::analysis::validate::{GeometryChecker, NoTriangles, Tolerances};
use crate::error::{Error, ErrorKind, Result};
use crate::exact::Decimal;
use crate::geom3d::Limit;
use crate::mesh::{Member, Triangles};
use crate::model::{Bounds, Metric, Space};
use crate::topology::{Feature, FeatureNumber, Geometry, Layer};
use std::num::NonZeroUsize;

/// The most entries of a list in a report.
pub(in crate::analysis) const MOST_LISTED: usize = 10_000;

/// Rounded coordinates leave most walls this near to each other, and not in one plane. It decides a warning only.
pub(in crate::analysis) const NEAR_MISS: Decimal = Decimal::new(1, -2);
/// How many bodies with triangles in columns a thread keeps. Making one again means validating it.
const MOST_LARGE_BODIES: NonZeroUsize = NonZeroUsize::new(3).unwrap();

/// A feature or a part that took no part in a test between solids.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let report = town.self_join(&Default::default(), |_| Ok::<_, topostore::Error>(()))?;
/// let house = report.left_out.iter().find(|left_out| left_out.id == "house-3").unwrap();
/// assert!(house.cause.contains("SHELL_NOT_CLOSED") && !house.undecided);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct LeftOut {
    /// Its id.
    pub id: String,
    /// Its first error, or the limit that it is past.
    pub cause: String,
    /// Whether a test was given up. It may then well be valid, and an answer is missing.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub undecided: bool,
}

fn is_part(object: &Feature) -> bool {
    object.has_parent() && object.kind().ends_with("Part")
}

/// The building, the bridge or the like that an object is a part of, or else the object itself.
pub(crate) fn whole_of(mut object: Feature<'_>) -> Result<Feature<'_>> {
    while let Some(parent) = is_part(&object).then(|| object.parent()).transpose()?.flatten() {
        object = parent;
    }
    Ok(object)
}

/// The building that a room or the like lies within.
pub(in crate::analysis) fn host_of(object: &Feature) -> Result<Option<FeatureNumber>> {
    let is_within =
        ["Room", "HollowSpace", "Furniture", "Storey", "Unit"].iter().any(|end| object.kind().ends_with(end));
    let mut host = is_within.then(|| object.parent()).transpose()?.flatten();
    while let Some(above) = host.as_ref().map(Feature::parent).transpose()?.flatten() {
        host = Some(above);
    }
    Ok(host.map(|host| host.number()))
}

/// The objects with these numbers that are no parts.
pub(crate) fn wholes(layer: &Layer, numbers: Range<u32>) -> impl Iterator<Item = Result<Feature<'_>>> {
    layer.features_at(numbers).filter(|object| !object.as_ref().is_ok_and(is_part))
}

/// An object and its parts, and theirs.
pub(in crate::analysis) fn with_parts<'a>(whole: &Feature<'a>) -> Result<Vec<Feature<'a>>> {
    let mut objects = vec![whole.clone()];
    let mut below = whole.subtree();
    below.next();
    while let Some(number) = below.next() {
        match whole.layer.feature_at(FeatureNumber(number))? {
            part if is_part(&part) => objects.push(part),
            other => below.start = other.subtree().end,
        }
    }
    Ok(objects)
}

/// Of each object the highest level of detail, and in that the solids if there are any. Of a whole and its
/// parts, one that is coarser by a whole level gives way.
pub(crate) fn geometries_of<'a>(whole: &Feature<'a>, lod: Option<&str>) -> Result<Vec<Geometry<'a>>> {
    let level = |lod: Option<&str>| lod.and_then(|lod| lod.trim().parse::<Decimal>().ok());
    let is_wanted = |geometry: &Geometry| {
        let is_at =
            |wanted| geometry.lod() == Some(wanted) || level(lod).is_some() && level(geometry.lod()) == level(lod);
        geometry.kind().has_faces() && geometry.space() == Space::Solid && lod.is_none_or(is_at)
    };
    let mut chosen = Vec::new();
    for object in with_parts(whole)? {
        let best = object.geometries().filter(is_wanted).map(|geometry| geometry.fineness()).max();
        chosen.extend(object.geometries().filter(|geometry| is_wanted(geometry) && Some(geometry.fineness()) == best));
    }
    let is_of_whole = |geometry: &Geometry| geometry.feature().number() == whole.number();
    let finest = |wants_whole: bool| {
        chosen
            .iter()
            .filter(|geometry| is_of_whole(geometry) == wants_whole)
            .map(|geometry| level(geometry.lod()).map(|lod| lod.to_f64() as u32))
            .max()
    };
    let [of_whole, of_parts] = [true, false].map(finest);
    chosen.retain(|geometry| if is_of_whole(geometry) { of_whole >= of_parts } else { of_parts >= of_whole });
    Ok(chosen)
}

/// One valid geometry.
pub(in crate::analysis) struct Piece {
    pub object: FeatureNumber,
    /// Its place among the geometries of its object.
    geometry: usize,
    pub triangles: Triangles,
    pub is_solid: bool,
    /// In metres, like the triangles.
    pub extent: Bounds,
}

impl Piece {
    pub fn geometry<'a>(&self, layer: &'a Layer) -> Result<Geometry<'a>> {
        layer.feature_at(self.object)?.geometry_at(self.geometry)
    }

    pub fn is_of(&self, geometry: &Geometry) -> bool {
        (self.object, self.geometry) == (geometry.feature().number(), geometry.index())
    }

    /// Each of its solids, or its surface.
    pub fn members(&self) -> impl Iterator<Item = Member<'_>> {
        let shells = if self.is_solid { self.triangles.solids() } else { vec![None] };
        shells.into_iter().map(|shells| Member { triangles: &self.triangles, shells, is_closed: self.is_solid })
    }
}

pub(in crate::analysis) fn solids_by_object(pieces: &[Piece]) -> Vec<Vec<&Piece>> {
    let objects = pieces.chunk_by(|a, b| a.object == b.object).filter(|of_object| of_object[0].is_solid);
    objects.map(|of_object| of_object.iter().collect()).collect()
}

pub(in crate::analysis) struct LeftOutObject {
    number: FeatureNumber,
    pub entry: LeftOut,
}

pub(in crate::analysis) struct Body {
    pub number: FeatureNumber,
    pub metric: Metric,
    pub pieces: Vec<Piece>,
    pub left_out: Vec<LeftOutObject>,
    /// Whether it has geometry, and none of it faces in space at the level that is asked for.
    pub is_passed_over: bool,
}

impl Body {
    /// `None` if it has triangles in columns.
    fn bytes(&self) -> Option<usize> {
        self.pieces.iter().try_fold(256, |sum, piece| Some(sum + size_of::<Piece>() + piece.triangles.bytes()?))
    }
}

/// One thread's reader of the bodies of a layer. It keeps the latest, as neighbours follow each other.
pub(in crate::analysis) struct Bodies<'a> {
    pub layer: &'a Layer,
    pub limit: Limit,
    pub lod: Option<&'a str>,
    /// `None` if nobody has asked for one.
    pub tolerance: Option<Decimal>,
    /// Checks without snapping, and is asked first.
    exact: GeometryChecker,
    /// Checks as `validate` does by default.
    snapping: GeometryChecker,
    latest: LruCache<FeatureNumber, Rc<Body>, foldhash::fast::FixedState>,
    bytes: usize,
    large: LruCache<FeatureNumber, Rc<Body>, foldhash::fast::FixedState>,
}

impl<'a> Bodies<'a> {
    pub fn new(layer: &'a Layer) -> Self {
        Self {
            layer,
            limit: Limit(layer.budget.most_facets()),
            lod: layer.lod.as_deref(),
            tolerance: layer.tolerance,
            exact: GeometryChecker::new(Tolerances::default().snap(0.into()), layer),
            snapping: GeometryChecker::new(Tolerances::default(), layer),
            latest: LruCache::unbounded_with_hasher(Default::default()),
            bytes: 0,
            large: LruCache::with_hasher(MOST_LARGE_BODIES, Default::default()),
        }
    }

    /// What the view leaves open is as it was for the stored walls.
    pub fn as_for_walls(layer: &'a Layer) -> Self {
        let mut this = Self::new(layer);
        if let Some(walls) = layer.contact_rules().filter(|walls| walls.rooms.is_none()) {
            this.tolerance = this.tolerance.or(Some(walls.tolerance));
            this.lod = if layer.has_contacts() { walls.lod.as_deref() } else { this.lod };
        }
        this
    }

    /// Measures a second layer as the first is measured.
    pub fn like(mut self, other: &Self) -> Self {
        self.exact.metric = other.exact.metric;
        self.snapping.metric = other.exact.metric;
        self
    }

    pub fn tolerance(&self) -> Decimal {
        self.tolerance.unwrap_or_default()
    }

    pub fn get(&mut self, number: FeatureNumber) -> Result<Rc<Body>> {
        if let Some(body) = self.latest.get(&number).or_else(|| self.large.get(&number)) {
            return Ok(body.clone());
        }
        let body = Rc::new(self.read(&self.layer.feature_at(number)?)?);
        let Some(bytes) = body.bytes() else { return Ok(self.large.get_or_insert(number, || body).clone()) };
        self.bytes += bytes;
        self.latest.put(number, body.clone());
        while self.bytes > self.layer.budget.per_column().times(4).0 && self.latest.len() > 2 {
            self.bytes -= self.latest.pop_lru().and_then(|(_, old)| old.bytes()).unwrap_or_default();
        }
        Ok(body)
    }

    fn read(&mut self, whole: &Feature) -> Result<Body> {
        let geometries = geometries_of(whole, self.lod)?;
        let is_passed_over =
            geometries.is_empty() && with_parts(whole)?.iter().any(|object| object.geometries().next().is_some());
        let mut body = Body {
            number: whole.number(),
            metric: self.exact.metric,
            pieces: Vec::new(),
            left_out: Vec::new(),
            is_passed_over,
        };
        for geometry in geometries {
            let object = geometry.feature();
            let triangles = match self.exact.triangles(&geometry)? {
                Err(NoTriangles { is_undecided: false, .. }) => self.snapping.triangles(&geometry)?,
                outcome => outcome,
            };
            match triangles {
                Ok(triangles) => {
                    let extent =
                        triangles.extent(None).and_then(|extent| triangles.frame().bounds(extent.0.into_iter()));

                    body.pieces.extend(extent.map(|extent| Piece {
                        object: object.number(),
                        geometry: geometry.index(),
                        triangles,
                        is_solid: geometry.kind().has_shells(),
                        extent,
                    }));
                }
                Err(NoTriangles { cause, is_undecided }) => body.left_out.push(LeftOutObject {
                    number: object.number(),
                    entry: LeftOut { id: object.id().into(), cause, undecided: is_undecided },
                }),
            }
        }
        Ok(body)
    }
}

impl LeftOut {
    pub(in crate::analysis) fn to_error(&self) -> Error {
        let cause = self.cause.clone();
        match self.undecided {
            true => ErrorKind::Undecided { name: format!("feature {:?} is", self.id), cause }.into(),
            false => ErrorKind::InvalidGeometry { name: format!("feature {:?}", self.id), cause }.into(),
        }
    }
}

/// The words for the level of detail of a view, if it has one.
pub(in crate::analysis) fn at_level(layer: &Layer) -> String {
    layer.lod.as_ref().map(|lod| format!(" at LoD {lod}")).unwrap_or_default()
}

/// What one entry of [`Omissions`] is about. Entries are listed in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct OmissionKey {
    /// 0 for the first layer, and 1 for the second.
    side: usize,
    object: FeatureNumber,
    /// For a test that was given up, the other feature.
    against: Option<FeatureNumber>,
}

/// The [`Omissions`] as a report gives them.
pub(in crate::analysis) struct OmissionReport {
    pub left_out: Vec<LeftOut>,
    pub undecided: u64,
    pub warnings: Vec<String>,
}

/// What a job over many bodies could not do.
#[derive(Default)]
pub(in crate::analysis) struct Omissions {
    /// Past the most that are listed, one that is met twice is counted twice.
    listed: BTreeMap<OmissionKey, LeftOut>,
    unlisted: u64,
    passed_over: u64,
    /// Objects with surfaces where only solids count.
    pub surfaces: u64,
    /// How many tests have no answer.
    pub undecided: u64,
    /// Two objects that miss each other narrowly, and how many pairs have been tried for that.
    pub near_miss: Option<[String; 2]>,
    pub tried: u32,
}

impl Omissions {
    /// For a body of the first layer at its own turn, or one of the second.
    pub fn add(&mut self, side: usize, body: &Body) {
        self.passed_over += u64::from(side == 0 && body.is_passed_over);
        for LeftOutObject { number, entry } in &body.left_out {
            self.insert(OmissionKey { side, object: *number, against: None }, entry.clone());
        }
    }

    /// `other` tells the tests of one object apart.
    pub fn add_undecided(&mut self, object: &Feature, other: FeatureNumber, cause: String) {
        let key = OmissionKey { side: 0, object: object.number(), against: Some(other) };
        self.insert(key, LeftOut { id: object.id().into(), cause, undecided: true });
    }

    pub fn merge(&mut self, other: Self) {
        let listed = other.listed.values().filter(|entry| entry.undecided).count() as u64;
        self.undecided += other.undecided - listed;
        other.listed.into_iter().for_each(|(key, entry)| self.insert(key, entry));
        self.unlisted += other.unlisted;
        self.passed_over += other.passed_over;
        self.surfaces += other.surfaces;
        self.near_miss = self.near_miss.take().or(other.near_miss);
    }

    fn insert(&mut self, key: OmissionKey, entry: LeftOut) {
        if self.listed.contains_key(&key) {
            return;
        }
        self.undecided += u64::from(entry.undecided);
        if self.listed.len() < MOST_LISTED {
            self.listed.insert(key, entry);
        } else {
            self.unlisted += 1;
        }
    }

    /// The tests that have no answer.
    pub fn unanswered(&self) -> impl Iterator<Item = &LeftOut> {
        self.listed.values().filter(|entry| entry.undecided)
    }

    pub fn finish(self, layer: &Layer) -> OmissionReport {
        let level = at_level(layer);
        let passed_over = (self.passed_over > 0)
            .then(|| format!("features without solids or surfaces of their own{level}: {}", self.passed_over));
        let surfaces =
            (self.surfaces > 0).then(|| format!("surfaces that are not tested, as only solids are: {}", self.surfaces));
        let near_miss = self.near_miss.map(|[a, b]| {
            format!("some faces are within {NEAR_MISS} of each other and do not touch, as of {a:?} and {b:?}; a --tolerance counts those")
        });
        let unlisted = (self.unlisted > 0).then(|| format!("more that are left out, and not named: {}", self.unlisted));
        OmissionReport {
            left_out: self.listed.into_values().collect(),
            undecided: self.undecided,
            warnings: [passed_over, surfaces, unlisted, near_miss].into_iter().flatten().collect(),
        }
    }
}
