//! Cutting a cell that touches itself into solids that do not, as a shell must be a manifold.

use crate::exact::{Plane, length, minus};
use crate::model::{Frame, GeometryKind};
use crate::repair::solid::{Mender, Soup};
use crate::space::boolean::{Boundary, Polyhedron};
use crate::validate::{Code, Fault};

/// Points that no decimal reaches are stored with this many more digits than the input has.
const MORE_DIGITS: u32 = 6;
/// How many faces all trial cuts of one cell may have.
const MOST_TRIED: usize = 60_000;

/// How bad some faults are. The rules of each kind hide those of the next.
fn badness(faults: &[Fault]) -> [usize; 3] {
    let count = |wanted: &dyn Fn(Code) -> bool| faults.iter().filter(|own| wanted(own.code)).count();
    let touches = [Code::NonManifoldCase, Code::ShellSelfIntersection];
    [count(&|code| !touches.contains(&code)), count(&|code| code == touches[0]), count(&|code| code == touches[1])]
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

    /// Those of a solid as it would be stored.
    pub(super) fn faults_of(&mut self, surface: &Polyhedron, shells: &[Vec<usize>]) -> Vec<Fault> {
        let (frame, factor) = self.frame_for([surface].into_iter());
        let mut rounded = Soup::rounded(surface, factor);
        let shells = match shells {
            [only] if only.len() == surface.faces.len() => vec![std::mem::take(&mut rounded)],
            _ => shells.iter().map(|faces| rounded.part(faces.iter().copied())).collect(),
        };
        self.faults_in(frame, &shells, GeometryKind::Solid, false)
    }

    fn judged(&mut self, surface: &Polyhedron) -> Vec<(Polyhedron, Vec<Fault>)> {
        let judge = |shells: Vec<Vec<usize>>| {
            let (solid, mut places) = (surface.part(shells.iter().flatten().copied()), 0..);
            let shells = Vec::from_iter(shells.iter().map(|own| places.by_ref().take(own.len()).collect()));
            let faults = self.faults_of(&solid, &shells);
            (solid, faults)
        };
        surface.solids().into_iter().map(judge).collect()
    }

    /// The solids that a surface comes to, if it takes cuts to make them valid, and any helps.
    pub(super) fn split(&mut self, surface: &Polyhedron) -> Option<Vec<Polyhedron>> {
        let (mut pending, mut done, mut tried, mut is_cut) = (self.judged(surface), Vec::new(), 0, false);
        while let Some((solid, faults)) = pending.pop() {
            let (mut best, is_touch) = ((badness(&faults), None), |own: &&Fault| own.code.number() >= 300);
            let mut planes = faults
                .iter()
                .filter(is_touch)
                .take(3)
                .flat_map(|own| self.cuts_at(&solid, own))
                .collect::<Vec<_>>()
                .into_iter();
            while let Some(plane) = planes.next().filter(|_| tried < MOST_TRIED) {
                tried += solid.faces.len();
                let Some(halves) = self.halves(&solid, &plane) else { continue };
                let pieces = Vec::from_iter(halves.iter().flat_map(|own| self.judged(own)));
                let left = badness(&Vec::from_iter(pieces.iter().flat_map(|(_, faults)| faults.clone())));
                if left < best.0 {
                    best = (left, Some(pieces));
                    break;
                }
            }
            is_cut |= best.1.is_some();
            match best.1 {
                Some(pieces) => pending.extend(pieces),
                None => done.push(solid),
            }
        }
        is_cut.then_some(done)
    }

    /// Planes through the vertex nearest to a fault: across the axes, the upright ones first, and those of its faces.
    fn cuts_at(&self, solid: &Polyhedron, fault: &Fault) -> Vec<Plane> {
        let Some(point) = fault.point else { return Vec::new() };
        let place = point.offset_from(self.frame.point([0; 3])).map(|own| own / self.frame.unit().to_f64());
        let distance = |vertex: &u32| length(minus(solid.point(*vertex).near(), place));
        let Some(vertex) = (0..solid.points.len() as u32).min_by(|a, b| distance(a).total_cmp(&distance(b))) else {
            return Vec::new();
        };
        let across = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
            .into_iter()
            .filter_map(|own| Plane::with_normal(own, solid.point(vertex)));
        let around = solid.faces.iter().filter(|face| face.vertices().any(|own| own == vertex));
        let slanted = around
            .map(|face| face.plane.clone())
            .filter(|own| own.normal().iter().filter(|own| **own != 0.0).count() > 1);
        across.map(Plane::shortened).chain(slanted.take(6)).collect()
    }

    fn halves(&self, solid: &Polyhedron, plane: &Plane) -> Option<Vec<Polyhedron>> {
        let behind = Polyhedron::half_space(plane, solid.index().all)?;
        let rule = |holders: &[usize]| holders.contains(&0).then(|| holders.contains(&2).into());
        let mut halves = Boundary::divide(&[solid, solid, &behind], &rule, self.checker.limit).ok()?;
        halves.truncate(2);
        halves.iter().all(|own| !own.faces.is_empty()).then_some(halves)
    }
}
