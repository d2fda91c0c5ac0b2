//! Cutting a cell that touches itself into solids that do not, as a shell must be a manifold.
//!
//! The search is greedy. Planes through a faulty place are tried, the cut that leaves the fewest faults is taken, and
//! its pieces are treated in turn. The piece with the most faces stays the cell, and the others become chips.

use crate::analysis::repair::solid::{Mender, Soup, TOUCHES};
use crate::analysis::validate::{Code, Fault, Points};
use crate::exact::{Plane, RationalPoint, length, minus};
use crate::geom3d::boolean::{Boundary, Polyhedron};
use crate::model::{Frame, GeometryKind};
use crate::spill::SortDyn;

/// Points that no decimal reaches are stored with this many more digits than the input has.
const MORE_DIGITS: u32 = 6;
/// How many faces all trial cuts of one cell may have.
const MOST_TRIED: usize = 20_000;

/// A solid of up to this many faces is cut by planes at once, and so is one that has been boxed this often.
const MOST_HALVED: usize = 100;
const MOST_BOXINGS: u32 = 3;
/// In snap tolerances. It is no round number, so that the sides of a beam meet few vertices.
const BEAM_WIDTH: f64 = 13.7;

/// A solid, and what is wrong with it as it would be stored.
struct Judged {
    solid: Polyhedron,
    faults: Vec<Fault>,
}

/// What is wrong with the pieces of a cut. Less is better.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Badness {
    /// The faults that are no touches, and then those of each kind of touch. Each kind hides the next.
    faults: [usize; 3],
    /// The faces of the solids that have any.
    faces: usize,
}

impl Badness {
    fn of(pieces: &[Judged]) -> Self {
        let mut badness = Self::default();
        for Judged { solid, faults } in pieces.iter().filter(|piece| !piece.faults.is_empty()) {
            for fault in faults {
                badness.faults[TOUCHES.iter().position(|code| *code == fault.code).map_or(0, |kind| kind + 1)] += 1;
            }
            badness.faces += solid.faces.len();
        }
        badness
    }
}

/// The grid on which some surfaces are stored.
#[derive(Clone, Copy)]
pub(super) struct StoredGrid {
    pub frame: Frame,
    /// How many times finer it is than the grid of the partition.
    pub factor: i128,
}

/// The pieces to take from a surface so that they and the rest are valid.
pub(super) struct Chips {
    pub solids: Vec<Polyhedron>,
    /// Whether that has succeeded.
    pub are_all_valid: bool,
}

impl Mender {
    pub(super) fn grid_for<'a>(&self, surfaces: impl Iterator<Item = &'a Polyhedron> + Clone) -> StoredGrid {
        let mut points = surfaces.flat_map(|surface| &surface.points);
        let farthest = points.clone().flat_map(RationalPoint::near).map(f64::abs).fold(1.0, f64::max);
        let is_whole = points.all(RationalPoint::is_whole);
        let finer = |digits: u32| {
            let frame = self.frame.refined(digits)?;
            let factor = 10i128.pow(digits);
            frame.checked_mantissas([(2.0 * farthest * factor as f64) as i128; 3]).map(|_| StoredGrid { frame, factor })
        };
        let finest = (1..=MORE_DIGITS).rev().filter(|_| !is_whole).find_map(finer);
        finest.unwrap_or(StoredGrid { frame: self.frame, factor: 1 })
    }

    /// Those of each shell of a solid, as it would be stored.
    pub(super) fn faults_of(&mut self, surface: &Polyhedron, shells: &[Vec<usize>]) -> Vec<Fault> {
        let StoredGrid { frame, factor } = self.grid_for([surface].into_iter());
        let mut faults = Vec::new();
        for (index, shell) in Soup::rounded(surface, factor).shells(shells).into_iter().enumerate() {
            let found = self.faults_in(frame, &[shell], GeometryKind::Solid, Points::Exact);
            faults.extend(found.into_iter().filter(|fault| index == 0 || fault.code != Code::WrongOrientationShell));
        }
        faults
    }

    fn judged(&mut self, surface: &Polyhedron) -> Vec<Judged> {
        let judge = |shells: Vec<Vec<usize>>| {
            let solid = surface.part(shells.iter().flatten().copied());
            let mut places = 0..;
            let shells = Vec::from_iter(shells.iter().map(|faces| places.by_ref().take(faces.len()).collect()));
            Judged { faults: self.faults_of(&solid, &shells), solid }
        };
        surface.solids().into_iter().map(judge).collect()
    }

    pub(super) fn split(&mut self, surface: &Polyhedron) -> Chips {
        let mut chips = Chips { solids: Vec::new(), are_all_valid: true };
        for faulty in self.judged(surface).into_iter().filter(|judged| !judged.faults.is_empty()) {
            let mut pieces = self.cut_up(faulty);
            chips.are_all_valid &= pieces.iter().all(|piece| piece.faults.is_empty());
            pieces.sort_dyn_by_key(|piece| piece.solid.faces.len());
            pieces.pop();
            chips.solids.extend(pieces.into_iter().map(|piece| piece.solid));
        }
        chips
    }

    /// From a large solid, a beam around each place is cut first, so that the rest stays whole.
    fn cut_up(&mut self, faulty: Judged) -> Vec<Judged> {
        let mut pending = vec![(faulty, 0)];
        let mut done = Vec::new();
        let mut tried = 0;
        while let Some((piece, boxings)) = pending.pop() {
            let before = Badness::of(std::slice::from_ref(&piece));
            let Judged { solid, faults } = &piece;
            let is_large = solid.faces.len() > MOST_HALVED && boxings < MOST_BOXINGS;
            let touch = faults.iter().find(|fault| TOUCHES.contains(&fault.code));
            let width = BEAM_WIDTH * f64::from(boxings + 1);
            let beams = touch.filter(|_| is_large).and_then(|_| self.beams_at(solid, faults, width));
            let boxed = beams.and_then(|beams| self.pieces(solid, &beams));
            let planes = touch.filter(|_| boxed.is_none()).map(|fault| self.cuts_at(solid, fault));
            let mut best = None;
            for plane in planes.into_iter().flatten() {
                tried += solid.faces.len();
                let half = Polyhedron::half_space(&plane, solid.index().all).filter(|_| tried < MOST_TRIED);
                let Some(pieces) = half.and_then(|half| self.pieces(solid, &[half])) else { continue };
                let left = Badness::of(&pieces);
                let has_helped = left.faults < before.faults;
                if best.as_ref().is_none_or(|(least, _)| left < *least) {
                    best = Some((left, pieces));
                }
                if has_helped {
                    break;
                }
            }
            match boxed.or(best.map(|(_, pieces)| pieces)) {
                Some(pieces) => pending.extend(pieces.into_iter().map(|piece| (piece, boxings + 1))),
                None => done.push(piece),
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
        let across = axes.into_iter().filter_map(|axis| Plane::with_normal(axis, solid.point(vertex)));
        let around = solid.faces.iter().filter(|face| face.vertices().any(|corner| corner == vertex));
        let is_slanted = |plane: &Plane| plane.normal().iter().filter(|share| **share != 0.0).count() > 1;
        across.map(Plane::shortened).chain(around.map(|face| face.plane.clone()).filter(is_slanted).take(8)).collect()
    }

    /// What a solid has within some cutters and outside them, if it has both.
    fn pieces(&mut self, solid: &Polyhedron, cutters: &[Polyhedron]) -> Option<Vec<Judged>> {
        let sides = Boundary::cut(solid, cutters, self.checker.limit).ok()?;
        sides
            .iter()
            .all(|side| !side.faces.is_empty())
            .then(|| sides.iter().flat_map(|side| self.judged(side)).collect())
    }
}
