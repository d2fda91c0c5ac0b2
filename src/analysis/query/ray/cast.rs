//! One ray on its way through a scene.

use std::cell::OnceCell;
use std::cmp::Ordering;

use bigdecimal::ToPrimitive;
use num_rational::BigRational;

use super::Ray;
use super::flight::{Estimate, Flight, Outcome};
use super::scene::{Child, Faces, Generation, Loaded, Scene};
use crate::analysis::query::pieces::{Piece, largest};
use crate::error::Result;
use crate::exact::{minus, tidy};
use crate::geom3d::{ExactPoint, Meeting, Pending, Probe};
use crate::mesh::PlainFace;
use crate::spill::SortDyn;
use crate::topology::{FaceAt, FeatureNumber};

/// A distance that may be off by more than this share of the largest coordinate is worked out exactly. It decides
/// nothing, and the true error is about a thousandth of its bound.
const WIDEST_ERROR: f64 = 4e-9;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Any,
    First,
    All,
}

/// A face where it stands in the layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Site {
    pub object: FeatureNumber,
    pub geometry: u32,
    pub face: FaceAt,
}

pub(super) struct Found {
    pub point: [f64; 3],
    pub distance: f64,
    pub site: Site,
}

/// A triangle that the ray is known to hit.
#[derive(Clone, Copy)]
struct Candidate {
    estimate: Estimate,
    site: Site,
    corners: [u32; 3],
}

/// Hits come by their distance; at one point, those that look towards the ray, in the order of their input.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Order {
    along: BigRational,
    is_back: bool,
    rank: u64,
    site: Site,
}

pub(super) struct Cast<'a> {
    scene: &'a Scene,
    generation: &'a Generation,
    ray: &'a Ray,
    flight: Flight,
    exact: OnceCell<Box<[ExactPoint; 2]>>,
    leaving: Option<FaceAt>,
    wanted: Wanted,
    /// Nothing farther can matter. It is negative once the answer is known.
    within: f32,
    first: Option<Candidate>,
    all: Vec<Candidate>,
}

impl<'a> Cast<'a> {
    /// Hands `take` the hits that are wanted, the nearest first.
    pub fn run(
        scene: &'a Scene,
        generation: &'a Generation,
        ray: &'a Ray,
        wanted: Wanted,
        take: &mut dyn FnMut(Found),
    ) -> Result<()> {
        let flight = Flight::new(scene, ray);
        let mut cast = Self {
            within: (flight.end as f32).next_up().min(f32::MAX / 2.0),
            leaving: ray.leaving.and_then(|face| face.place_in(&scene.layer)),
            exact: OnceCell::new(),
            first: None,
            all: Vec::new(),
            scene,
            generation,
            ray,
            flight,
            wanted,
        };
        generation.root.iter().try_for_each(|root| cast.enter(root))?;
        match cast.first {
            Some(Candidate { site, .. }) if wanted == Wanted::Any => {
                take(Found { point: [0.0; 3], distance: 0.0, site })
            }
            Some(first) => take(cast.found(first)?),
            None => cast.in_order()?.into_iter().try_for_each(|candidate| cast.found(candidate).map(&mut *take))?,
        }
        Ok(())
    }

    #[inline]
    fn enter(&mut self, child: &Child) -> Result<()> {
        match child.loaded() {
            Some(Loaded::Nothing) => Ok(()),
            Some(loaded) => self.pass(loaded),
            None => self.load_and_enter(child),
        }
    }

    #[cold]
    fn load_and_enter(&mut self, child: &Child) -> Result<()> {
        match self.scene.load(self.generation, child)? {
            Some(not_kept) => self.pass(&not_kept),
            None => self.enter(child),
        }
    }

    fn pass(&mut self, loaded: &Loaded) -> Result<()> {
        let mut pending = Pending::root();
        match loaded {
            Loaded::Nothing => {}
            Loaded::Branch(tree, children) => {
                while let Some(child) = tree.next(&mut pending, &self.flight.slabs, self.within) {
                    self.enter(&children[child])?;
                }
            }
            Loaded::Faces(tree, faces) => {
                while let Some(triangle) = tree.next(&mut pending, &self.flight.slabs, self.within) {
                    let outcome = self.flight.test(&faces.triangles[triangle]);
                    if !matches!(outcome, Outcome::Miss) {
                        // All instances have the same faces, and the ray leaves only the one that it starts at.
                        let may_leave = !faces.is_instance || tree.all.holds(self.flight.start);
                        self.consider(faces, triangle, outcome, may_leave)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn consider(&mut self, faces: &Faces, triangle: usize, outcome: Outcome, may_leave: bool) -> Result<()> {
        let triangle = &faces.triangles[triangle];
        let face = &faces.faces[triangle.face as usize];
        if may_leave && self.leaving == Some(face.place) {
            return Ok(());
        }
        let (site, corners) =
            (Site { object: faces.object, geometry: faces.geometry, face: face.place }, triangle.corners);
        let estimate = match outcome {
            Outcome::Hit(estimate) => estimate,
            _ => match self.meeting(site, corners)? {
                Some(meeting) => self.estimate_of(&meeting),
                None => return Ok(()),
            },
        };
        // A ray from a face can come back to it only if the face is warped, or if it runs within its plane.
        if face.triangles.len() > 1 && (!face.is_flat || matches!(outcome, Outcome::Unsure)) {
            for other in &faces.triangles[face.triangles.start as usize..face.triangles.end as usize] {
                if self.flight.may_start_in_plane(other) && self.probe(site, other.corners)?.touches() {
                    return Ok(());
                }
            }
        }
        self.take(Candidate { estimate, site, corners })
    }

    fn take(&mut self, candidate: Candidate) -> Result<()> {
        let Estimate { along, error, .. } = candidate.estimate;
        match (self.wanted, self.first) {
            (Wanted::All, _) => self.all.push(candidate),
            (Wanted::First, Some(first)) if self.compare(&first, &candidate)?.is_le() => {}
            (wanted, _) => {
                self.first = Some(candidate);
                self.within =
                    if wanted == Wanted::Any { -1.0 } else { self.within.min(((along + error) as f32).next_up()) };
            }
        }
        Ok(())
    }

    fn compare(&self, a: &Candidate, b: &Candidate) -> Result<Ordering> {
        match (a.estimate.along - b.estimate.along).abs() > a.estimate.error + b.estimate.error {
            true => Ok(a.estimate.along.total_cmp(&b.estimate.along)),
            false => Ok(self.order_of(a)?.cmp(&self.order_of(b)?)),
        }
    }

    /// All candidates, each face once.
    fn in_order(&self) -> Result<Vec<Candidate>> {
        let with_order = |candidate: &Candidate| Ok((self.order_of(candidate)?, *candidate));
        let mut all = self.all.iter().map(with_order).collect::<Result<Vec<_>>>()?;
        all.sort_dyn_by(|(a, _), (b, _)| a.cmp(b));
        let mut seen = std::collections::BTreeSet::new();
        Ok(all.into_iter().map(|(_, candidate)| candidate).filter(|candidate| seen.insert(candidate.site)).collect())
    }

    fn order_of(&self, candidate: &Candidate) -> Result<Order> {
        let (Meeting { along, is_front }, site) = (self.known_meeting(candidate)?, candidate.site);
        Ok(Order { along, is_back: !is_front, rank: self.scene.layer.feature_at(site.object)?.rank_in_input(), site })
    }

    fn exact(&self) -> &[ExactPoint; 2] {
        self.exact.get_or_init(|| Box::new(self.ray.exactly()))
    }

    /// It reads the face again, as a scene keeps no exact points.
    fn probe(&self, site: Site, corners: [u32; 3]) -> Result<Probe> {
        let piece = Piece::of(self.scene.layer.feature_at(site.object)?.geometry_at(site.geometry as usize)?)?;
        let mut face = PlainFace::default();
        piece.read_face(site.face, &mut face)?;
        match corners.map(|corner| face.corners.get(corner as usize).map(|corner| piece.exact(face.frame, *corner))) {
            [Some(a), Some(b), Some(c)] => Ok(Probe::new(&self.exact()[0], &[a, b, c])),
            _ => Err(self.scene.layer.damaged("the links of a face do not go round it")),
        }
    }

    fn meeting(&self, site: Site, corners: [u32; 3]) -> Result<Option<Meeting>> {
        let meeting = self.probe(site, corners)?.meeting(&self.exact()[1]);
        Ok(meeting.filter(|meeting| !self.ray.has_end || meeting.along.numer() <= meeting.along.denom()))
    }

    fn known_meeting(&self, candidate: &Candidate) -> Result<Meeting> {
        let meeting = self.meeting(candidate.site, candidate.corners)?;
        meeting.ok_or_else(|| self.scene.layer.damaged("a face is not the same by its links as on its page"))
    }

    fn estimate_of(&self, meeting: &Meeting) -> Estimate {
        let along = meeting.along.to_f64().unwrap_or(f64::MAX) * self.flight.scale;
        Estimate { along, error: 4.0 * f64::EPSILON * along + f64::MIN_POSITIVE }
    }

    fn found(&self, candidate: Candidate) -> Result<Found> {
        let (Self { scene, ray, flight, .. }, mut estimate) = (self, candidate.estimate);
        if estimate.error > WIDEST_ERROR * scene.magnitude.max(1e3 * estimate.along) {
            estimate = self.estimate_of(&self.known_meeting(&candidate)?);
        }
        let aim = if ray.has_end { minus(ray.aim, ray.start) } else { ray.aim };
        let way = aim.map(|part| part * (estimate.along / flight.scale));
        let coordinate = |axis: usize| match way[axis] {
            0.0 => ray.start[axis],
            part => tidy(ray.start[axis] + part, scene.magnitude / scene.factors[axis]),
        };
        let distance = tidy(scene.ruler.length(ray.start, way), scene.magnitude.max(largest(&way)));
        Ok(Found { point: [0, 1, 2].map(coordinate), distance, site: candidate.site })
    }
}
