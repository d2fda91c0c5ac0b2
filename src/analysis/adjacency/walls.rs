//! The faces that lie against each other across features, for a whole layer.
//!
//! 1. On all threads, each whole is measured, and its triangles are compared with those of the later wholes near it.
//! 2. The results are taken in the order of the features. Each contact adds its area to the shared walls of both sides.
//! 3. By then all contacts of a whole are known, so its measures are handed over.

use bytemuck::{Pod, Zeroable};
use serde::Serialize;

use super::envelope::{Aspect, Aspects, BuildingMeasures, rounded};
use super::meetings::{Meeting, inner_touches, meetings};
use crate::analysis::relate::body::{Bodies, LeftOut, OmissionReport, Omissions, whole_of, with_parts};
use crate::analysis::relate::nearby::each_whole;
use crate::error::{Error, Listener, Result};
use crate::geom3d::FaceMeasures;
use crate::spill::{Column, MemoryBudget, without_repeats};
use crate::topology::edit::Editor;
use crate::topology::{FaceAt, Feature, FeatureNumber, Layer, WallsRecord};

/// What the contacts of one job may take before they spill.
const CONTACTS_IN_MEMORY: MemoryBudget = MemoryBudget(256 << 10);
const NO_WHOLE: u32 = u32::MAX;

/// What the search for shared walls has found.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let report = town.shared_walls(|_| Ok::<_, topostore::Error>(()))?;
/// assert_eq!((report.pairs, report.shared_area), (0, 0.0)); // No two buildings stand against each other.
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct WallReport {
    /// How many features have solids or surfaces.
    pub features: u64,
    /// Pairs of those that share any area.
    pub pairs: u64,
    /// Pairs of faces that do, also between the parts of one feature.
    pub contacts: u64,
    /// Those of them that match as a whole.
    pub whole_contacts: u64,
    /// The area between features, counted once.
    pub shared_area: f64,
    /// What is invalid or too tangled; at most 10,000.
    pub left_out: Vec<LeftOut>,
    /// How many tests were given up, so that walls may be missing.
    pub undecided: u64,
    /// What else was passed over, a line for each kind.
    pub warnings: Vec<String>,
}

/// What is known of a whole from its own job.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Measures {
    number: u64,
    /// NaN for none.
    volume: f64,
    /// By aspect.
    areas: [f64; 3],
    inner: [f64; 3],
}

/// Two faces that touch.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Contact {
    keys: [u64; 2],
    area: f64,
    /// The whole of each face that is a wall, if they are of two.
    walls_of: [u32; 2],
    is_whole: u64,
}

impl Contact {
    pub fn store(self, editor: &mut Editor) -> Result<()> {
        editor.add_contact(self.keys.map(FaceAt::of_key), self.area, self.is_whole == 1)
    }
}

struct MeasuredWhole {
    measures: Measures,
    /// Why its measures do not count, if a geometry of it is left out.
    left_out: Option<String>,
}

struct Job {
    measures: Vec<MeasuredWhole>,
    contacts: Column<Contact>,
    pairs: u64,
    shared_area: f64,
    omitted: Omissions,
}

impl Default for Job {
    fn default() -> Self {
        Self {
            measures: Vec::new(),
            contacts: Column::new(CONTACTS_IN_MEMORY),
            pairs: 0,
            shared_area: 0.0,
            omitted: Omissions::default(),
        }
    }
}

impl Job {
    fn add(&mut self, bodies: &mut Bodies, whole: &Feature, is_wanted: &dyn Fn(FeatureNumber) -> bool) -> Result<()> {
        let layer = bodies.layer;
        let body = bodies.get(whole.number())?;
        self.omitted.add(0, &body);
        if body.pieces.is_empty() && body.left_out.is_empty() {
            return Ok(());
        }
        let mut measures = Measures { number: body.number.0.into(), ..Measures::zeroed() };
        let mut aspects = body.pieces.iter().map(|piece| Aspects::of(piece, layer)).collect::<Result<Vec<_>>>()?;
        for (piece, aspects) in body.pieces.iter().zip(&mut aspects) {
            let mut volume = 0.0;
            let mut boundary = 0u128;
            piece.triangles.each_part(&mut |mesh| {
                for (number, face) in mesh.faces.iter().enumerate() {
                    let FaceMeasures { area, normal } = mesh.measure(number);
                    measures.areas[aspects.get(face.label, normal)? as usize] += area;
                }
                volume += mesh.volume_from([0; 3]);
                boundary = boundary.wrapping_add(if piece.is_solid { 0 } else { mesh.boundary_hash() });
                Ok(())
            })?;
            measures.volume += if boundary == 0 { volume } else { f64::NAN };
            inner_touches(bodies, piece, &mut self.omitted, &mut |touch| {
                touch.faces.iter().try_for_each(|face| {
                    aspects.get(face.label, face.normal).map(|aspect| measures.inner[aspect as usize] += touch.area)
                })
            })?;
        }
        let mut latest = body.number;
        let mut their_aspects = None;
        meetings(bodies, &body, is_wanted, &mut self.omitted, &mut |Meeting { other, pieces, touch }| {
            let theirs = match &mut their_aspects {
                Some((of, aspects)) if *of == (other.number, pieces[1]) => aspects,
                stale => {
                    &mut stale.insert(((other.number, pieces[1]), Aspects::of(&other.pieces[pieces[1]], layer)?)).1
                }
            };
            let [a, b] = touch.faces;
            let sides = [aspects[pieces[0]].get(a.label, a.normal)?, theirs.get(b.label, b.normal)?];
            let mut walls_of = [NO_WHOLE; 2];
            if other.number == body.number {
                sides.iter().for_each(|aspect| measures.inner[*aspect as usize] += touch.area);
            } else {
                walls_of = [0, 1].map(|side| {
                    if sides[side] == Aspect::Wall { [body.number, other.number][side].0 } else { NO_WHOLE }
                });
                self.pairs += u64::from(std::mem::replace(&mut latest, other.number) != other.number);
                self.shared_area += touch.area;
            }
            self.contacts.push(Contact {
                keys: [a.place.key(), b.place.key()],
                area: touch.area,
                walls_of,
                is_whole: touch.is_whole.into(),
            });
            Ok(())
        })?;
        let left_out = body.left_out.first().map(|object| object.entry.cause.clone());
        self.measures.push(MeasuredWhole { measures, left_out });
        Ok(())
    }
}

fn envelope(
    layer: &Layer,
    MeasuredWhole { measures, left_out }: MeasuredWhole,
    shared: f64,
) -> Result<BuildingMeasures> {
    let id = layer.feature_at(FeatureNumber(measures.number as u32))?.id().into();
    let all = measures.areas.iter().sum();
    let area = |area: f64| left_out.is_none().then(|| rounded(area, all));
    let [wall, roof, ground] = [0, 1, 2].map(|aspect| measures.areas[aspect] - measures.inner[aspect]);
    Ok(BuildingMeasures {
        id,
        volume: (left_out.is_none() && !measures.volume.is_nan())
            .then(|| rounded(measures.volume.abs(), measures.volume)),
        shared_wall_area: area(shared.min(wall)),
        outer_wall_area: area(wall - shared),
        roof_area: area(roof),
        ground_area: area(ground),
        inner_area: area(measures.inner.iter().sum::<f64>() / 2.0),
        left_out,
    })
}

/// Hands `keep` each pair of faces that touch, and `each` the measures of each whole.
pub(crate) fn find_walls(
    layer: &Layer,
    keep: Listener<Contact>,
    each: Listener<BuildingMeasures>,
) -> Result<WallReport> {
    if !layer.is_in_space() && layer.counts().vertices > 0 {
        return Err(Error::argument(format!("layer {:?} lies in the plane, and has no walls", layer.name())));
    }
    let mut report = WallReport::default();
    let mut omitted = Omissions::default();
    let mut shared = Column::<f64>::new(layer.budget.per_large_column());
    shared.reset(layer.head_count() as usize, 0.0);
    let visit =
        |bodies: &mut Bodies, whole: &Feature, job: &mut Job| job.add(bodies, whole, &|other| other > whole.number());
    // A pair is found at the earlier of the two, so a whole is complete when its own job is.
    let consume = |job: Job| {
        for contact in job.contacts.iter() {
            contact
                .walls_of
                .into_iter()
                .filter(|whole| *whole != NO_WHOLE)
                .for_each(|whole| *shared.get_mut(whole as usize) += contact.area);
            report.contacts += 1;
            report.whole_contacts += contact.is_whole;
            keep(contact)?;
        }
        report.pairs += job.pairs;
        report.shared_area += job.shared_area;
        report.features += job.measures.len() as u64;
        omitted.merge(job.omitted);
        job.measures.into_iter().try_for_each(|whole| {
            let shared = shared.get(whole.measures.number as usize);
            each(envelope(layer, whole, shared)?)
        })
    };
    each_whole(layer, || Bodies::new(layer), visit, consume)?;
    if let Some(lod) = layer.lod.as_ref().filter(|_| report.features == 0) {
        return Err(Error::argument(format!("layer {:?} has no solids or surfaces at LoD {lod}", layer.name())));
    }
    let OmissionReport { left_out, undecided, warnings } = omitted.finish(layer);
    Ok(WallReport {
        shared_area: rounded(report.shared_area, report.shared_area),
        left_out,
        undecided,
        warnings,
        ..report
    })
}

/// Finds the contacts of the objects that have been reshaped or added since those of the layer were stored.
/// Returns the warnings.
pub(crate) fn renew_walls(editor: &mut Editor) -> Result<Vec<String>> {
    let reshaped = editor.pending.reshaped.take();
    let Some(walls) = editor.record().walls.clone() else {
        return Ok(Vec::new());
    };
    let layer = Layer { lod: walls.lod.clone(), tolerance: Some(walls.tolerance), ..editor.layer.clone() };
    let heads = layer.head_count();
    let mut wholes = Column::<u32>::new(layer.budget.per_large_column());
    for number in reshaped.iter().flat_map(Column::iter).chain(walls.heads..heads) {
        let whole = whole_of(layer.feature_at(FeatureNumber(number))?)?;
        wholes.extend((!whole.is_template() && !whole.is_deleted()).then_some(whole.number().0));
    }
    wholes.sort_by_key(|number| *number);
    let distinct = || without_repeats(wholes.iter()).map(FeatureNumber);
    for whole in distinct() {
        let objects = Vec::from_iter(with_parts(&layer.feature_at(whole)?)?.iter().map(Feature::number));
        objects.into_iter().try_for_each(|object| editor.drop_contacts(object))?;
    }
    let is_due = |number: FeatureNumber| wholes.has_key(number.0, |whole| whole);
    let mut bodies = Bodies::new(&layer);
    let mut omitted = Omissions::default();
    for whole in distinct() {
        let mut job = Job::default();
        job.add(&mut bodies, &layer.feature_at(whole)?, &|other| other > whole || !is_due(other))?;
        job.contacts.iter().try_for_each(|contact| contact.store(editor))?;
        omitted.merge(job.omitted);
    }
    editor.record().walls = Some(WallsRecord { heads, ..walls });
    let left_out = omitted.finish(&layer).left_out;
    let warning = |LeftOut { id, cause, .. }: &LeftOut| {
        format!("objects that are left out of the shared walls: {}, such as {id:?}: {cause}", left_out.len())
    };
    Ok(Vec::from_iter(left_out.first().map(warning)))
}
