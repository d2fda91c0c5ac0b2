//! Cutting a cell that touches itself into solids that do not, as a shell must be a manifold.

use crate::analysis::repair::solid::{Mender, Soup, TOUCHES};
use crate::analysis::validate::{Code, Fault, Points};
use crate::exact::{Plane, length, minus};
use crate::geom3d::boolean::{Boundary, Polyhedron};
use crate::model::{Frame, GeometryKind};

/// Points that no decimal reaches are stored with this many more digits than the input has.
const MORE_DIGITS: u32 = 6;
/// How many faces all trial cuts of one cell may have.
const MOST_TRIED: usize = 20_000;

/// A solid of up to this many faces is cut by planes at once, and so is one that has been boxed this often.
const MOST_HALVED: usize = 100;
const MOST_BOXINGS: u32 = 3;
/// In snap tolerances. It is no round number, so that the sides of a beam meet few vertices.
const BEAM_WIDTH: f64 = 13.7;

type Judged = (Polyhedron, Vec<Fault>);

/// The faults of each kind, which hide those of the next, and then the faces of the solids that have any.
fn badness(solids: &[Judged]) -> [usize; 4] {
    let mut counts = [0; 4];
    for (solid, faults) in solids.iter().filter(|(_, faults)| !faults.is_empty()) {
        faults
            .iter()
            .for_each(|own| counts[TOUCHES.iter().position(|code| *code == own.code).map_or(0, |own| own + 1)] += 1);
        counts[3] += solid.faces.len();
    }
    counts
}

impl Mender {
    /// The frame in which some surfaces are stored, and the factor that takes their points there.
    pub(super) fn frame_for<'a>(&self, mut surfaces: impl Iterator<Item = &'a Polyhedron> + Clone) -> (Frame, i128) {
        let spans = surfaces.clone().flat_map(|own| &own.points).flat_map(|own| own.near());
        let farthest = spans.fold(1.0, |most, own| own.abs().max(most));
        let is_whole = surfaces.all(|own| own.points.iter().all(|own| own.is_whole()));
        let finer = |digits: u32| {
            let (frame, factor) = (self.frame.refined(digits)?, 10i128.pow(digits));
            frame.checked_mantissas([(2.0 * farthest * factor as f64) as i128; 3]).map(|_| (frame, factor))
        };
        (1..=MORE_DIGITS).rev().filter(|_| !is_whole).find_map(finer).unwrap_or((self.frame, 1))
    }

    /// Those of each shell of a solid, as it would be stored.
    pub(super) fn faults_of(&mut self, surface: &Polyhedron, shells: &[Vec<usize>]) -> Vec<Fault> {
        let (frame, factor) = self.frame_for([surface].into_iter());
        let (rounded, mut faults) = (Soup::rounded(surface, factor), Vec::new());
        for (index, shell) in rounded.shells(shells).into_iter().enumerate() {
            let own = self.faults_in(frame, &[shell], GeometryKind::Solid, Points::Exact);
            faults.extend(own.into_iter().filter(|own| index == 0 || own.code != Code::WrongOrientationShell));
        }
        faults
    }

    fn judged(&mut self, surface: &Polyhedron) -> Vec<Judged> {
        let judge = |shells: Vec<Vec<usize>>| {
            let (solid, mut places) = (surface.part(shells.iter().flatten().copied()), 0..);
            let shells = Vec::from_iter(shells.iter().map(|own| places.by_ref().take(own.len()).collect()));
            let faults = self.faults_of(&solid, &shells);
            (solid, faults)
        };
        surface.solids().into_iter().map(judge).collect()
    }

    /// The pieces to take from a surface so that they and the rest are valid, and whether they all are.
    pub(super) fn split(&mut self, surface: &Polyhedron) -> (Vec<Polyhedron>, bool) {
        let (mut chips, mut is_valid) = (Vec::new(), true);
        for solid in self.judged(surface).into_iter().filter(|(_, faults)| !faults.is_empty()) {
            let mut pieces = self.cut_up(solid);
            is_valid &= pieces.iter().all(|(_, faults)| faults.is_empty());
            pieces.sort_by_key(|(own, _)| own.faces.len());
            pieces.pop();
            chips.extend(pieces.into_iter().map(|(own, _)| own));
        }
        (chips, is_valid)
    }

    /// From a large solid, a beam around each place is cut first, so that the rest stays whole.
    fn cut_up(&mut self, solid: Judged) -> Vec<Judged> {
        let (mut pending, mut done, mut tried) = (vec![(solid, 0)], Vec::new(), 0);
        while let Some(((solid, faults), boxings)) = pending.pop() {
            let (mut best, is_large) = (None, solid.faces.len() > MOST_HALVED && boxings < MOST_BOXINGS);
            let before = badness(&[(Polyhedron::default(), faults.clone())]);
            let touches = Vec::from_iter(faults.iter().filter(|own| TOUCHES.contains(&own.code)));
            let beams = (is_large && !touches.is_empty())
                .then(|| self.beams_at(&solid, &faults, BEAM_WIDTH * f64::from(boxings + 1)));
            let boxed = beams.flatten().and_then(|beams| self.pieces(&solid, &beams));
            let planes = touches.first().filter(|_| boxed.is_none()).map(|own| self.cuts_at(&solid, own));
            for plane in planes.into_iter().flatten() {
                tried += solid.faces.len();
                let half = Polyhedron::half_space(&plane, solid.index().all).filter(|_| tried < MOST_TRIED);
                let Some(pieces) = half.and_then(|half| self.pieces(&solid, &[half])) else { continue };
                let left = badness(&pieces);
                if best.as_ref().is_none_or(|(least, _)| left < *least) {
                    best = Some((left, pieces));
                }
                if left[..3] < before[..3] {
                    break;
                }
            }
            match boxed.or(best.map(|own| own.1)) {
                Some(pieces) => pending.extend(pieces.into_iter().map(|own| (own, boxings + 1))),
                None => done.push((solid, faults)),
            }
        }
        done
    }

    /// Planes through the vertex nearest to a fault: across the axes, the upright ones first, and those of its faces.
    fn cuts_at(&self, solid: &Polyhedron, fault: &Fault) -> Vec<Plane> {
        let Some(place) = self.place_of(fault) else { return Vec::new() };
        let distance = |vertex: &u32| length(minus(solid.point(*vertex).near(), place));
        let nearest = (0..solid.points.len() as u32).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let Some(vertex) = nearest else { return Vec::new() };
        let axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
        let across = axes.into_iter().filter_map(|own| Plane::with_normal(own, solid.point(vertex)));
        let around = solid.faces.iter().filter(|face| face.vertices().any(|own| own == vertex));
        let is_slanted = |own: &Plane| own.normal().iter().filter(|own| **own != 0.0).count() > 1;
        across.map(Plane::shortened).chain(around.map(|face| face.plane.clone()).filter(is_slanted).take(8)).collect()
    }

    /// What a solid has within some cutters and outside them, if it has both.
    fn pieces(&mut self, solid: &Polyhedron, cutters: &[Polyhedron]) -> Option<Vec<Judged>> {
        let sides = Boundary::cut(solid, cutters, self.checker.limit).ok()?;
        sides.iter().all(|own| !own.faces.is_empty()).then(|| sides.iter().flat_map(|own| self.judged(own)).collect())
    }
}
