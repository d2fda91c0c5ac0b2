//! The faces that lie against each other across features, for a whole layer.

use std::collections::btree_map::{BTreeMap, Entry};
use std::rc::Rc;

use bytemuck::{Pod, Zeroable};
use serde::Serialize;

use super::body::{Bodies, Body, LeftOut, NEAR_MISS, Omissions, Piece, host_of, whole_of, with_parts};
use super::envelope::{Aspect, BuildingMeasures, rounded};
use super::nearby::{each_whole, near};
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::geom3d::{Tangled, Touch, touching_faces};
use crate::spill::{Column, catch_spill_failure, without_repeats};
use crate::storage::{FeatureNumber, WallsRecord};
use crate::topology::edit::Editor;
use crate::topology::{FaceAt, Feature, Layer};

/// How many pairs of a job are tried for a narrow miss.
const MOST_TRIED: u32 = 16;

/// What the search for shared walls has found.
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
    /// What is invalid or too large; at most 10,000.
    pub left_out: Vec<LeftOut>,
    /// What else was passed over, a line for each kind.
    pub warnings: Vec<String>,
}

/// Two faces, each of a piece of a body.
pub(super) struct Meeting {
    pub other: Rc<Body>,
    pub pieces: [usize; 2],
    pub touch: Touch,
}

/// Where a body touches itself, and the others that `is_wanted`.
pub(super) fn meetings(
    bodies: &mut Bodies,
    body: &Rc<Body>,
    is_wanted: impl Fn(FeatureNumber) -> bool,
    omitted: &mut Omissions,
) -> Result<Vec<Meeting>> {
    let (tolerance, mut found) = (bodies.tolerance(), Vec::new());
    // A room meets the others of its building, and not what lies against that from outside.
    let host = host_of(&bodies.layer.feature_at(body.number)?)?;
    for number in near(body, bodies.layer, tolerance)?.into_iter().filter(|own| *own == body.number || is_wanted(*own))
    {
        if host_of(&bodies.layer.feature_at(number)?)? != host {
            continue;
        }
        let other = if number == body.number { body.clone() } else { bodies.get(number)? };
        for (a, own) in body.pieces.iter().enumerate() {
            let later = other.pieces.iter().enumerate().skip(if number == body.number { a + 1 } else { 0 });
            for (b, piece) in later.filter(|(_, piece)| own.may_be_near(piece, tolerance)) {
                // The area must not depend on who asks.
                let touches = match number < body.number {
                    true => piece.touches(own, tolerance).map(|touches| {
                        Vec::from_iter(
                            touches.into_iter().map(|own| Touch { faces: [own.faces[1], own.faces[0]], ..own }),
                        )
                    }),
                    false => own.touches(piece, tolerance),
                };
                let meeting = |touch| Meeting { other: other.clone(), pieces: [a, b], touch };
                let is_apart = touches.as_ref().is_ok_and(Vec::is_empty) && bodies.tolerance.is_none();
                if is_apart && omitted.near_miss.is_none() && omitted.tried < MOST_TRIED {
                    omitted.tried += 1;
                    if own.touches(piece, NEAR_MISS).is_ok_and(|touches| !touches.is_empty()) {
                        let [a, b] = [own, piece].map(|own| bodies.layer.feature_at(own.object));
                        omitted.near_miss = Some([a?.id().into(), b?.id().into()]);
                    }
                }
                match touches {
                    Ok(touches) => found.extend(touches.into_iter().map(meeting)),
                    Err(cause) => {
                        let (object, id) = (bodies.layer.feature_at(own.object)?, bodies.layer.feature_at(number)?);
                        omitted.add_tangled(&object, number, format!("not tested against {:?}: {cause}", id.id()));
                    }
                }
            }
        }
    }
    Ok(found)
}

/// Where the solids of one geometry touch each other.
pub(super) fn partitions(piece: &Piece, tolerance: Decimal) -> Result<Vec<Touch>, Tangled> {
    let ends = Vec::from_iter(piece.mesh.solids().map(|solid| solid.end));
    if !piece.is_solid || ends.len() < 2 {
        return Ok(Vec::new());
    }
    let solid = |face: usize| ends.partition_point(|end| *end <= piece.mesh.face(face).start);
    let mut touches = touching_faces([&piece.mesh; 2], tolerance)?;
    touches.retain(|touch| solid(touch.faces[0]) < solid(touch.faces[1]));
    Ok(touches)
}

/// The place of each face of a piece, what it is, and its area.
type Described = (Vec<FaceAt>, Vec<(Aspect, f64)>);

/// Those of some pieces, read when they are first needed.
#[derive(Default)]
struct Faces(BTreeMap<(FeatureNumber, usize), Described>);

impl Faces {
    fn of(&mut self, layer: &Layer, body: &Body, piece: usize) -> Result<&Described> {
        let own = &body.pieces[piece];
        Ok(match self.0.entry((body.number, piece)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert((own.geometry(layer)?.faces_in_walk_order()?, own.faces(layer)?)),
        })
    }

    fn sides(&mut self, layer: &Layer, body: &Body, meeting: &Meeting) -> Result<[(FaceAt, Aspect); 2]> {
        let mut side = |body: &Body, side: usize| {
            let ((places, aspects), face) = (self.of(layer, body, meeting.pieces[side])?, meeting.touch.faces[side]);
            let place = places.get(face).ok_or_else(|| layer.damaged("a geometry lacks a face"))?;
            Ok::<_, Error>((*place, aspects[face].0))
        };
        Ok([side(body, 0)?, side(&meeting.other, 1)?])
    }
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

struct Found {
    faces: [FaceAt; 2],
    touch: Touch,
    /// The whole of each face that is a wall, if they are of two.
    walls_of: [Option<FeatureNumber>; 2],
}

#[derive(Default)]
struct Job {
    measures: Vec<(Measures, Option<String>)>,
    contacts: Vec<Found>,
    pairs: u64,
    shared_area: f64,
    omitted: Omissions,
}

impl Job {
    fn add(&mut self, bodies: &mut Bodies, whole: &Feature, is_wanted: impl Fn(FeatureNumber) -> bool) -> Result<()> {
        let (layer, body, mut faces) = (bodies.layer, bodies.get(whole.number())?, Faces::default());
        self.omitted.add(0, &body);
        if body.pieces.is_empty() && body.left_out.is_empty() {
            return Ok(());
        }
        let mut own = Measures { number: body.number.0.into(), ..Measures::zeroed() };
        for (index, piece) in body.pieces.iter().enumerate() {
            let (_, aspects) = faces.of(layer, &body, index)?;
            aspects.iter().for_each(|(aspect, area)| own.areas[*aspect as usize] += area);
            own.volume += if piece.is_solid || piece.mesh.is_closed() { piece.mesh.volume() } else { f64::NAN };
            for touch in partitions(piece, bodies.tolerance()).unwrap_or_default() {
                touch.faces.into_iter().for_each(|face| own.inner[aspects[face].0 as usize] += touch.area);
            }
        }
        let mut latest = body.number;
        for meeting in meetings(bodies, &body, is_wanted, &mut self.omitted)? {
            let (sides, touch, other) = (faces.sides(layer, &body, &meeting)?, meeting.touch, meeting.other.number);
            let mut walls_of = [None; 2];
            if other == body.number {
                sides.iter().for_each(|(_, aspect)| own.inner[*aspect as usize] += touch.area);
            } else {
                walls_of = [0, 1].map(|side| (sides[side].1 == Aspect::Wall).then_some([body.number, other][side]));
                self.pairs += u64::from(std::mem::replace(&mut latest, other) != other);
                self.shared_area += touch.area;
            }
            self.contacts.push(Found { faces: sides.map(|(place, _)| place), touch, walls_of });
        }
        self.measures.push((own, body.left_out.first().map(|(_, entry)| entry.cause.clone())));
        Ok(())
    }
}

fn envelope(layer: &Layer, own: Measures, shared: f64, left_out: Option<String>) -> Result<BuildingMeasures> {
    let (id, all) = (layer.feature_at(FeatureNumber(own.number as u32))?.id().into(), own.areas.iter().sum());
    let area = |area: f64| left_out.is_none().then(|| rounded(area, all));
    let [wall, roof, ground] = [0, 1, 2].map(|aspect| own.areas[aspect] - own.inner[aspect]);
    Ok(BuildingMeasures {
        id,
        volume: (left_out.is_none() && !own.volume.is_nan()).then(|| rounded(own.volume.abs(), own.volume)),
        shared_wall_area: area(shared.min(wall)),
        outer_wall_area: area(wall - shared),
        roof_area: area(roof),
        ground_area: area(ground),
        inner_area: area(own.inner.iter().sum::<f64>() / 2.0),
        left_out,
    })
}

/// Hands `keep` each pair of faces that touch, with their area and whether they match as a whole.
pub(crate) fn find_walls<E: From<Error>>(
    layer: &Layer,
    mut keep: impl FnMut([FaceAt; 2], f64, bool) -> Result<()>,
    mut each: impl FnMut(BuildingMeasures) -> Result<(), E>,
) -> Result<WallReport, E> {
    if !layer.is_in_space() && layer.counts().vertices > 0 {
        return Err(Error::argument(format!("layer {:?} lies in the plane, and has no walls", layer.name())).into());
    }
    let (mut report, mut omitted) = (WallReport::default(), Omissions::default());
    let mut shared = Column::<f64>::new(layer.budget.per_large_column());
    shared.reset(layer.head_count() as usize, 0.0);
    let visit =
        |bodies: &mut Bodies, whole: &Feature, job: &mut Job| job.add(bodies, whole, |own| own > whole.number());
    // A pair is found at the earlier of the two, so a whole is complete when its own job is.
    let consume = |job: Job| {
        for Found { faces, touch, walls_of } in job.contacts {
            walls_of.into_iter().flatten().for_each(|whole| *shared.get_mut(whole.0 as usize) += touch.area);
            report.contacts += 1;
            report.whole_contacts += u64::from(touch.is_whole);
            keep(faces, touch.area, touch.is_whole)?;
        }
        (report.pairs, report.shared_area) = (report.pairs + job.pairs, report.shared_area + job.shared_area);
        report.features += job.measures.len() as u64;
        omitted.merge(job.omitted);
        let mut measures = job.measures.into_iter();
        measures.try_for_each(|(own, cause)| each(envelope(layer, own, shared.get(own.number as usize), cause)?))
    };
    each_whole(layer, || Bodies::new(layer), visit, consume)?;
    if let Some(lod) = layer.lod.as_ref().filter(|_| report.features == 0) {
        return Err(Error::argument(format!("layer {:?} has no solids or surfaces at LoD {lod}", layer.name())).into());
    }
    let (left_out, warnings) = omitted.finish(layer);
    Ok(WallReport { shared_area: rounded(report.shared_area, report.shared_area), left_out, warnings, ..report })
}

/// Finds the contacts of the objects that have been reshaped or added since those of the layer were stored.
/// Returns the warnings.
pub(crate) fn renew_walls(editor: &mut Editor) -> Result<Vec<String>> {
    let (Some(walls), reshaped) = (editor.record().walls.clone(), editor.pending.reshaped.take()) else {
        return Ok(Vec::new());
    };
    let layer = Layer { lod: walls.lod.clone(), tolerance: Some(walls.tolerance), ..editor.layer.clone() };
    let (heads, mut wholes) = (layer.head_count(), Column::<u32>::new(layer.budget.per_large_column()));
    for number in reshaped.iter().flat_map(Column::iter).chain(walls.heads..heads) {
        let whole = whole_of(layer.feature_at(FeatureNumber(number))?)?;
        wholes.extend((!whole.head.is_template && !whole.head.is_deleted).then_some(whole.number().0));
    }
    wholes.sort_by_key(|number| *number);
    let distinct = || without_repeats(wholes.iter()).map(FeatureNumber);
    for whole in distinct() {
        let objects = Vec::from_iter(with_parts(&layer.feature_at(whole)?)?.iter().map(Feature::number));
        objects.into_iter().try_for_each(|object| editor.drop_contacts(object))?;
    }
    let is_due = |number: FeatureNumber| wholes.has_key(number.0, |own| own);
    let (mut bodies, mut omitted) = (Bodies::new(&layer), Omissions::default());
    for whole in distinct() {
        let mut job = Job::default();
        job.add(&mut bodies, &layer.feature_at(whole)?, |other| other > whole || !is_due(other))?;
        job.contacts
            .into_iter()
            .try_for_each(|own| editor.add_contact(own.faces, own.touch.area, own.touch.is_whole))?;
        omitted.merge(job.omitted);
    }
    editor.record().walls = Some(WallsRecord { heads, ..walls });
    let (left_out, _) = omitted.finish(&layer);
    let warning = |LeftOut { id, cause }: &LeftOut| {
        format!("objects that are left out of the shared walls: {}, such as {id:?}: {cause}", left_out.len())
    };
    Ok(Vec::from_iter(left_out.first().map(warning)))
}

impl Layer {
    /// Finds the faces that touch across features, and hands `each` the measures of each feature with its
    /// parts. [`Store::link_walls`](crate::Store::link_walls) also keeps what is found.
    ///
    /// Faces touch where they lie in one plane and face each other, or
    /// [within a tolerance](Self::with_tolerance). An invalid geometry is left out.
    pub fn shared_walls<E: From<Error>>(
        &self,
        each: impl FnMut(BuildingMeasures) -> Result<(), E>,
    ) -> Result<WallReport, E> {
        catch_spill_failure(|| Ok(find_walls(self, |_, _, _| Ok(()), each)))?
    }
}
