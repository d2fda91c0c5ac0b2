//! The solids of a layer that overlap, and the voids that they enclose.
//!
//! 1. On all threads, the solids of each object are tested against those of the later objects near it.
//! 2. Objects that may touch or hold each other are joined into blocks, with disjoint sets.
//! 3. Each block is searched for voids (`voids`).

use serde::Serialize;

use super::envelope::rounded;
use super::voids::{Void, voids_of};
use crate::analysis::relate::body::{
    Bodies, LeftOut, MOST_LISTED, OmissionReport, Omissions, Piece, at_level, geometries_of, solids_by_object,
};
use crate::analysis::relate::nearby::{each_whole, near};
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::geom3d::Limit;
use crate::mesh::{Solids, Stop, decided};
use crate::model::Point;
use crate::spill::{Column, DisjointSets, Sorter};
use crate::topology::{Feature, FeatureNumber, Layer};

/// Two features or parts whose solids overlap.
///
/// ```
/// # use topostore::{GeometryKind, ImportOptions, NewFeature, NewGeometry};
/// # let store = topostore::Store::options().temporary()?;
/// # let cube = |id, x| {
/// #     let corners = Vec::from_iter((0..8).map(|i| [x + 2 * (i & 1), i & 2, i / 4 * 2].map(f64::from)));
/// #     let faces = [0, 2, 3, 1, 4, 5, 7, 6, 0, 1, 5, 4, 2, 6, 7, 3, 0, 4, 6, 2, 1, 3, 7, 5];
/// #     NewFeature::new(id).geometry(NewGeometry::new(GeometryKind::Solid, corners, faces).rings([4; 6]))
/// # };
/// # let mut change = store.write()?;
/// // Two cubes with sides of 2, at x = 0 and x = 1.
/// change.insert_batch(&[cube("a", 0), cube("b", 1)], &ImportOptions::default().layer("cubes"))?;
/// let report = change.layer("cubes")?.check_partition()?;
/// assert_eq!(report.solid_overlaps[0].volume, Some(4.0));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SolidOverlap {
    /// The id of one.
    pub a: String,
    /// That of the other.
    pub b: String,
    /// What they have in common, unless they are too tangled to measure it.
    pub volume: Option<f64>,
    /// A point in it, or at it.
    pub point: Point,
}

/// The lists are cut off, and the counts and the volumes are not.
#[derive(Default)]
pub(crate) struct SolidFaults {
    pub overlaps: Vec<SolidOverlap>,
    pub overlap_count: u64,
    pub overlap_volume: f64,
    pub voids: Vec<Void>,
    pub void_count: u64,
    pub void_volume: f64,
    pub untested: u64,
    pub left_out: Vec<LeftOut>,
    pub warnings: Vec<String>,
}

#[derive(Default)]
struct Job {
    overlaps: Vec<SolidOverlap>,
    /// Objects that touch or hold each other. One that may enclose a void alone is paired with itself.
    linked: Vec<[u32; 2]>,
    has_solids: bool,
    omitted: Omissions,
}

impl Job {
    fn add(&mut self, bodies: &mut Bodies, whole: &Feature) -> Result<()> {
        let body = bodies.get(whole.number())?;
        self.omitted.add(0, &body);
        let ours = solids_by_object(&body.pieces);
        self.has_solids =
            self.has_solids || geometries_of(whole, bodies.lod)?.iter().any(|geometry| geometry.kind().has_shells());
        self.omitted.surfaces += body.pieces.iter().filter(|piece| !piece.is_solid).count() as u64;
        let has_shells = |pieces: &&Vec<&Piece>| pieces.len() > 1 || pieces[0].triangles.has_several_shells();
        self.linked.extend(ours.iter().filter(has_shells).map(|pieces| [pieces[0].object.0; 2]));
        let numbers = if ours.is_empty() { Vec::new() } else { near(&body, bodies.layer, 0.into())? };
        for number in numbers.into_iter().filter(|number| *number >= body.number) {
            let other = bodies.get(number)?;
            for theirs in solids_by_object(&other.pieces) {
                let earlier = ours.iter().filter(|pieces| number > body.number || pieces[0].object < theirs[0].object);
                earlier.into_iter().try_for_each(|pieces| self.test(bodies, [pieces, &theirs]))?;
            }
        }
        Ok(())
    }

    fn test(&mut self, bodies: &Bodies, objects @ [ours, theirs]: [&[&Piece]; 2]) -> Result<()> {
        if !ours.iter().any(|piece| theirs.iter().any(|other| piece.may_be_near(other, 0.into()))) {
            return Ok(());
        }
        let [a, b] = [bodies.layer.feature_at(ours[0].object)?, bodies.layer.feature_at(theirs[0].object)?];
        let mut is_linked = false;
        match decided(overlap(objects, bodies.tolerance(), bodies.limit, &mut is_linked))? {
            Ok(Some(CommonPart { point, volume })) => {
                let [a, b] = if b.place_in_input() < a.place_in_input() { [&b, &a] } else { [&a, &b] };
                self.overlaps.push(SolidOverlap {
                    a: a.id().into(),
                    b: b.id().into(),
                    volume,
                    point: bodies.layer.metric().back(point),
                });
            }
            Ok(None) => {}
            Err(cause) => self.omitted.add_undecided(&a, b.number(), format!("too tangled with {:?}: {cause}", b.id())),
        }
        self.linked.extend(is_linked.then_some([a.number().0, b.number().0]));
        Ok(())
    }
}

struct CommonPart {
    /// In metres.
    point: Point,
    volume: Option<f64>,
}

/// Sets `is_linked` unless the two are plainly apart, also when it then gives up.
fn overlap(
    objects: [&[&Piece]; 2],
    tolerance: Decimal,
    limit: Limit,
    is_linked: &mut bool,
) -> Result<Option<CommonPart>, Stop> {
    let mut members = Vec::from_iter(objects[0].iter().flat_map(|piece| piece.members()));
    let divide = members.len();
    members.extend(objects[1].iter().flat_map(|piece| piece.members()));
    let solids = Solids::new(members, tolerance, limit)?;
    let pairs = Vec::from_iter(solids.near_pairs().into_iter().filter(|[a, b]| *a < divide && *b >= divide));
    *is_linked = pairs.iter().any(|pair| !solids.are_plainly_apart(*pair));
    let mut places = pairs.iter().take_while(|_| *is_linked).map(|pair| solids.overlap(*pair).transpose());
    let Some(place) = places.find_map(|place| place).transpose()? else { return Ok(None) };
    let volume = decided(solids.common_volume(divide))?.ok();
    Ok(Some(CommonPart { point: solids.grid.point(place), volume: volume.map(|volume| rounded(volume, volume)) }))
}

pub(crate) fn find_solid_faults(layer: &Layer) -> Result<SolidFaults> {
    let memory = layer.budget.per_large_column();
    let mut faults = SolidFaults::default();
    let mut omitted = Omissions::default();
    let mut sets = DisjointSets::new(memory);
    let mut is_linked = Column::<u8>::new(memory);
    sets.reset(layer.head_count() as usize);
    is_linked.reset(layer.head_count() as usize, 0);
    let mut has_solids = false;
    let consume = |job: Job| {
        has_solids |= job.has_solids;
        for [a, b] in job.linked {
            sets.unite(a, b);
            [a, b].into_iter().for_each(|object| is_linked.set(object as usize, 1));
        }
        faults.overlap_count += job.overlaps.len() as u64;
        faults.overlap_volume += job.overlaps.iter().filter_map(|overlap| overlap.volume).sum::<f64>();
        faults.overlaps.extend(job.overlaps.into_iter().take(MOST_LISTED - faults.overlaps.len()));
        omitted.merge(job.omitted);
        Ok::<_, Error>(())
    };
    each_whole(layer, || Bodies::new(layer), |bodies, whole, job: &mut Job| job.add(bodies, whole), consume)?;
    if !has_solids {
        let level = at_level(layer);
        return Err(Error::argument(format!(
            "layer {:?} has no solids{level} that could form a partition",
            layer.name()
        )));
    }

    let mut clusters = Sorter::<[u32; 2]>::new(memory);
    let mut bodies = Bodies::new(layer);
    (0..)
        .zip(is_linked.iter())
        .filter(|(_, is)| *is == 1)
        .for_each(|(object, _)| clusters.push([sets.find(object), object]));
    let mut clusters = clusters.into_sorted().peekable();
    while let Some([name, first]) = clusters.next() {
        let others = std::iter::from_fn(|| clusters.next_if(|next| next[0] == name).map(|[_, object]| object));
        let objects = Vec::from_iter([first].into_iter().chain(others));
        match decided(voids_of(&mut bodies, &objects))? {
            Ok(voids) => {
                faults.void_count += voids.len() as u64;
                faults.void_volume += voids.iter().map(|void| void.volume).sum::<f64>();
                faults.voids.extend(voids.into_iter().take(MOST_LISTED - faults.voids.len()));
            }
            Err(cause) => {
                let cause = format!("its block of {} is not searched for voids: {cause}", objects.len());
                omitted.add_undecided(&layer.feature_at(FeatureNumber(first))?, FeatureNumber(first), cause);
            }
        }
    }
    faults.overlap_volume = rounded(faults.overlap_volume, faults.overlap_volume);
    faults.void_volume = rounded(faults.void_volume, faults.void_volume);
    let OmissionReport { left_out, undecided, warnings } = omitted.finish(layer);
    Ok(SolidFaults { untested: undecided, left_out, warnings, ..faults })
}
