//! The steps of a repair in their order. The rules are asked after each, and the first valid state is kept.

use super::rewrite::shape_of;
use super::{Closing, Rewrite, Soup, solids_of, volume_of};
use crate::analysis::validate::{Code, Fault, GeometryChecker, Points, Tolerances};
use crate::error::Result;
use crate::exact::{Decimal, length, minus};
use crate::geom3d::boolean::{Boundary, BoxIndex, Filling, NO_SOURCE, Polyhedron, Span};
use crate::model::{Frame, Geometry, GeometryKind, Point, Shape};
use crate::spill::MemoryBudget;
use crate::topology::Layer;

/// New points are on a grid at least this fine.
const COARSEST_STEP: Decimal = Decimal::new(1, -3);
/// However short the snap tolerance, the grid is made no finer than this.
const FINEST_STEP: Decimal = Decimal::new(1, -12);
/// Rounding what has been resolved exactly can leave new faults. This often, those are mended in turn.
const DEEPEST: u32 = 8;
/// In snap tolerances, how much is carved away where a shell cannot be parted otherwise.
const CARVED: f64 = 2.3;
/// The faults of a shell that touches itself.
pub(in crate::analysis::repair) const TOUCHES: [Code; 2] = [Code::NonManifoldCase, Code::ShellSelfIntersection];

/// The tolerances, in the steps of a grid.
#[derive(Clone, Copy)]
pub(in crate::analysis::repair) struct Scale {
    pub snap: f64,
    pub flat: f64,
}

type Solid = Vec<Soup>;

pub(crate) struct Mender {
    pub(in crate::analysis::repair) checker: GeometryChecker,
    pub(in crate::analysis::repair) frame: Frame,
}

/// The same with no more than the usual snap tolerance, which thin parts survive.
pub(in crate::analysis::repair) fn gentle(tolerances: Tolerances) -> Tolerances {
    tolerances.snap(tolerances.snap.min(Tolerances::default().snap))
}

fn has(faults: &[Fault], codes: &[Code]) -> bool {
    faults.iter().any(|fault| codes.contains(&fault.code))
}

impl Mender {
    pub fn new(tolerances: Tolerances, layer: &Layer) -> Self {
        Self { checker: GeometryChecker::new(tolerances, layer), frame: Frame::default() }
    }

    /// For a layer whose coordinates are to be taken as they are, with the tolerances in its unit of length.
    pub fn in_units_of(tolerances: Tolerances, layer: &Layer) -> Self {
        let in_units = |length: Decimal| layer.metric().back(Point([length; 3])).0[0];
        Self::new(
            tolerances.snap(in_units(tolerances.snap)).planarity_distance(in_units(tolerances.planarity_distance)),
            layer,
        )
    }

    /// Whether a geometry fits in memory beside its neighbours.
    pub fn can_hold(&self, geometry: &Geometry) -> bool {
        geometry.shape.corners.len() <= self.checker.limit.0
    }

    /// A cell of a partition as a file can have it, where readers make points one that are nearer than the snap
    /// tolerance. `None` if it is valid as it is; otherwise also whether it has become so. The points that it has
    /// `shared` with its neighbours stay if they can.
    pub fn for_file(
        &mut self,
        cell: &Geometry,
        object_type: &str,
        shared: &[Point],
    ) -> Result<Option<(Vec<Geometry>, bool)>> {
        self.frame = cell.shape.frame.isotropic().0;
        let (mut solids, mut has_changed, mut is_valid) = (Vec::new(), false, true);
        for solid in solids_of(&cell.shape, &self.frame).unwrap_or_default() {
            let is_sound = self.faults(&solid, GeometryKind::Solid, Points::Snapped).is_empty();
            let mended = (!is_sound).then(|| self.solid(self.drawn_to(shared, solid.clone()), 1)).flatten();
            (has_changed, is_valid) = (has_changed || !is_sound, is_valid && (is_sound || mended.is_some()));
            solids.extend(mended.unwrap_or(vec![solid]));
        }
        let rewrite = Rewrite { kind: cell.kind, solids, frame: self.frame };
        has_changed.then(|| Ok((rewrite.geometries(cell, object_type)?, is_valid))).transpose()
    }

    /// Moves the points that are within the snap tolerance of some others there, so that those need not move.
    fn drawn_to(&self, fixed: &[Point], mut shells: Solid) -> Solid {
        let fixed = fixed.iter().filter_map(|own| self.frame.nearest(&Frame::at(*own)?, [0; 3]));
        let fixed = Soup { points: fixed.collect(), faces: Vec::new() };
        let index = BoxIndex::new((0..fixed.points.len() as u32).map(|own| Span::at(fixed.at(own))).collect());
        for point in shells.iter_mut().flat_map(|own| &mut own.points) {
            let (place, mut nearest) = (point.map(|own| own as f64), self.scale().snap);
            index.search(&Span::at(place).grown(nearest), |own| {
                let distance = length(minus(fixed.at(own as u32), place));
                if distance < nearest {
                    (nearest, *point) = (distance, fixed.points[own]);
                }
            });
        }
        shells
    }

    /// A frame with one step, which is short enough for new points.
    pub(in crate::analysis::repair) fn fine_enough(&self, mut frame: Frame) -> Frame {
        let snap = self.checker.tolerances.snap;
        let most = if snap > 0.into() { snap.clamp(FINEST_STEP, COARSEST_STEP) } else { COARSEST_STEP };
        while let Some(finer) = frame.refined(1).filter(|_| frame.unit() > most) {
            frame = finer;
        }
        frame
    }

    pub(in crate::analysis::repair) fn scale(&self) -> Scale {
        let (tolerances, unit) = (self.checker.tolerances, self.frame.unit().to_f64());
        // So that a distance of just the tolerance is within it, though the quotient is rounded.
        let steps = |length: Decimal| length.to_f64() / unit * (1.0 + 1e-9);
        Scale { snap: steps(tolerances.snap), flat: steps(tolerances.planarity_distance) }
    }

    pub(in crate::analysis::repair) fn faults(
        &mut self,
        shells: &[Soup],
        kind: GeometryKind,
        points: Points,
    ) -> Vec<Fault> {
        self.faults_in(self.frame, shells, kind, points)
    }

    pub(in crate::analysis::repair) fn faults_in(
        &mut self,
        frame: Frame,
        shells: &[Soup],
        kind: GeometryKind,
        points: Points,
    ) -> Vec<Fault> {
        let shape = shape_of([shells], frame).filter(|_| !shells.is_empty());
        // What cannot be stored is as invalid as a composite without solids.
        let (shape, kind) =
            shape.map_or((Shape::new(MemoryBudget::UNLIMITED), GeometryKind::CompositeSolid), |own| (own, kind));
        self.checker.faults_of_shape(shape, kind, points)
    }

    pub(in crate::analysis::repair) fn weld(&mut self, soup: &mut Soup) {
        *soup = soup.part(soup.all());
        let kept = self.checker.snapped(&soup.points, self.frame.unit());
        soup.weld(|own| kept[own as usize]);
    }

    /// The valid form of an invalid geometry with faces, as one of a type, on its own grid if that will do.
    pub(in crate::analysis::repair) fn mend(&mut self, geometry: &Geometry, kind: GeometryKind) -> Option<Rewrite> {
        let own = self.fine_enough(geometry.shape.frame.isotropic().0);
        [0, 3].into_iter().filter_map(|digits| own.refined(digits)).find_map(|frame| {
            self.frame = frame;
            let (mut kind, mut solids) = (kind, Vec::new());
            let mut all = solids_of(&geometry.shape, &frame)?;
            if !kind.has_shells() {
                all = vec![vec![Soup::joined(all.iter().flatten())]];
            }
            for solid in all {
                match kind.has_shells() {
                    true if solid.iter().all(|shell| shell.faces.is_empty()) => {}
                    true => solids.extend(self.solid(solid, 0)?),
                    false => solids.push(vec![self.surface(solid.into_iter().next()?, kind)?]),
                }
            }
            let is_composite = |this: &mut Self, solids: &[Solid]| {
                let shape = shape_of(solids.iter().map(Vec::as_slice), frame);
                shape.is_some_and(|shape| {
                    this.checker.faults_of_shape(shape, GeometryKind::CompositeSolid, Points::Snapped).is_empty()
                })
            };
            if kind == GeometryKind::CompositeSolid && !is_composite(self, &solids) {
                let all = Vec::from_iter(solids.iter().map(|own| Soup::joined(own).polyhedron(Filling::Plain)));
                solids = self.resolved(&all, 0)?;
                if !is_composite(self, &solids) {
                    (kind, solids) = (
                        GeometryKind::Solid,
                        self.resolved(&[Soup::joined(solids.iter().flatten()).polyhedron(Filling::Positive)], 0)?,
                    );
                }
            }
            (!solids.is_empty()).then_some(Rewrite { kind, solids, frame })
        })
    }

    /// The volume of some solids once they are closed and turned.
    pub(in crate::analysis::repair) fn enclosed(&mut self, mut solids: Vec<Solid>) -> f64 {
        solids.retain_mut(|own| self.close(own, &mut Vec::new()).is_some());
        let triangles = |own: &Soup| {
            own.faces.iter().flat_map(|face| own.any_triangles(face)).map(|own| super::Face::of(&own, 0)).collect()
        };
        solids.iter_mut().flatten().for_each(|own| own.faces = triangles(own));
        volume_of(&solids, &self.frame)
    }

    pub(in crate::analysis::repair) fn surface(&mut self, mut soup: Soup, kind: GeometryKind) -> Option<Soup> {
        for _ in 0..DEEPEST {
            self.weld(&mut soup);
            soup.mend_faces(self.scale().flat);
            if kind == GeometryKind::CompositeSurface {
                soup.stitch(self.scale());
                soup.turn();
            }
            if self.flatten(std::slice::from_mut(&mut soup), kind).is_empty() {
                return Some(soup).filter(|own| !own.faces.is_empty());
            }
        }
        None
    }

    /// Closes and turns the shells of a solid, and drops those that have no faces left. Returns what they enclose,
    /// unless one stays open. Sheets that float beside a closed surface go to `loose`.
    pub(in crate::analysis::repair) fn close(&mut self, shells: &mut Solid, loose: &mut Vec<Soup>) -> Option<Filling> {
        let mut filling = if shells.len() > 1 { Filling::Positive } else { Filling::NonZero };
        for shell in shells.iter_mut() {
            // Mending a face may make points that are too near to others.
            for _ in 0..DEEPEST {
                self.weld(shell);
                let count = shell.points.len();
                shell.mend_faces(self.scale().flat);
                if shell.points.len() == count {
                    break;
                }
            }
            let mut closing = shell.close(self.scale());
            if closing == Closing::Open {
                loose.push(shell.take_loose()?);
                closing = shell.turn();
            }
            match closing {
                Closing::Open => return None,
                Closing::OneSided => filling = Filling::Odd,
                Closing::Closed => {}
            }
        }
        let span = |own: &Soup| own.span(own.faces.iter().flat_map(super::Face::vertices));
        let is_around = |a: Span, b: Span| (0..3).all(|axis| a.low[axis] < b.low[axis] && b.high[axis] < a.high[axis]);
        if let Some(outer) = (1..shells.len())
            .find(|own| !shells[0].faces.is_empty() && is_around(span(&shells[*own]), span(&shells[0])))
        {
            shells.swap(0, outer);
        }
        shells.iter_mut().skip(1).flat_map(|own| &mut own.faces).for_each(super::Face::reverse);
        let has_outer = shells.first().is_some_and(|own| own.faces.len() >= 4);
        shells.retain(|own| has_outer && own.faces.len() >= 4);
        Some(filling)
    }

    /// The valid solids that one comes to. Below the top it may come to none, being a sliver.
    fn solid(&mut self, mut shells: Solid, depth: u32) -> Option<Vec<Solid>> {
        if self.faults(&shells, GeometryKind::Solid, Points::Snapped).is_empty() {
            return Some(vec![shells]);
        }
        let (is_sliver, filling) = (self.is_sliver(&shells), self.close(&mut shells, &mut Vec::new()));
        if depth > 0 && is_sliver || shells.is_empty() {
            return (depth > 0).then(Vec::new);
        }
        let is_resolved = depth > 1;
        let (filling, faults) = (filling?, self.flatten(&mut shells, GeometryKind::Solid));
        if faults.is_empty() {
            return Some(vec![shells]);
        } else if let Some(parted) = self.unpinched(&shells, &faults) {
            return Some(vec![parted]);
        } else if depth == DEEPEST {
            return None;
        }
        let (solid, limit) = (Soup::joined(&shells).polyhedron(filling), self.checker.limit);
        let beams = if is_resolved { self.beams_at(&solid, &faults, CARVED * f64::from(depth))? } else { Vec::new() };
        let solids = self.rounded(&Boundary::cut(&solid, &beams, limit).ok()?[..1], depth)?;
        (depth > 0 || !solids.is_empty()).then_some(solids)
    }

    /// In steps.
    pub(in crate::analysis::repair) fn place_of(&self, fault: &Fault) -> Option<[f64; 3]> {
        Some(fault.point?.offset_from(self.frame.point([0; 3])).map(|own| own / self.frame.unit().to_f64()))
    }

    /// Those around the places where a solid touches itself. Their width is in snap tolerances.
    pub(in crate::analysis::repair) fn beams_at(
        &self,
        solid: &Polyhedron,
        faults: &[Fault],
        width: f64,
    ) -> Option<Vec<Polyhedron>> {
        let places = faults.iter().filter(|own| TOUCHES.contains(&own.code)).filter_map(|own| self.place_of(own));
        solid.beams_at(places, width * self.scale().snap.max(1.0))
    }

    fn is_sliver(&self, shells: &[Soup]) -> bool {
        let thickness = |own: &Soup| 2.0 * own.volume(own.all()).abs() / own.area(own.all()).max(1.0);
        shells.first().is_none_or(|own| thickness(own) < self.scale().snap.max(1.0) / 2.0)
    }

    /// Returns the faults that are left.
    fn flatten(&mut self, shells: &mut [Soup], kind: GeometryKind) -> Vec<Fault> {
        let (scale, mut faults) = (self.scale(), self.faults(shells, kind, Points::Snapped));
        let warps = [Code::NonPlanarDistance, Code::NonPlanarNormals];
        // Faults are listed only up to a number, and some hide others.
        let (mut cuts, most) = (0, 4 + shells.iter().map(|own| own.faces.len()).sum::<usize>() / 50);
        while has(&faults, &warps) && cuts < most {
            let warped = |faults: &[Fault], shell: usize| {
                let own =
                    faults.iter().filter(|own| warps.contains(&own.code) && own.shell.unwrap_or(0) as usize == shell);
                let mut faces = Vec::from_iter(own.filter_map(|own| Some(own.face? as usize)));
                faces.sort_unstable();
                faces
            };
            for may_tilt in [false, true].into_iter().filter(|_| cuts == 0) {
                let moved =
                    (0..).zip(&*shells).map(|(shell, own)| own.flattened(&warped(&faults, shell), may_tilt, scale));
                if let Some(moved) = moved.collect::<Option<Solid>>()
                    && self.faults(&moved, kind, Points::Snapped).is_empty()
                {
                    shells.clone_from_slice(&moved);
                    return Vec::new();
                }
            }
            let reach = (cuts == 0).then_some(scale.flat / 2.0);
            (0..).zip(&mut *shells).for_each(|(shell, own)| own.cut_up(&warped(&faults, shell), reach));
            (faults, cuts) = (self.faults(shells, kind, Points::Snapped), cuts + 1);
        }
        faults
    }

    /// A solid of one piece stays one.
    fn unpinched(&mut self, shells: &[Soup], faults: &[Fault]) -> Option<Solid> {
        let is_one = |own: &Soup| own.roughly().is_some_and(|own| own.shells().len() == 1);
        (has(faults, &[Code::NonManifoldCase]) && shells.iter().all(is_one)).then_some(())?;
        let distance = 2.0 * self.scale().snap.max(1.0);
        [(false, true), (false, false), (true, true), (true, false)].into_iter().find_map(|(halves, opens)| {
            let mut shells = shells.to_vec();
            shells.iter_mut().filter(|_| halves).for_each(Soup::halve_branching_edges);
            let mut parted = shells.into_iter().map(|own| own.parted(opens, distance)).collect::<Option<Solid>>()?;
            self.flatten(&mut parted, GeometryKind::Solid).is_empty().then_some(parted)
        })
    }

    /// What some polyhedra enclose, each less those before it, rounded and valid.
    fn resolved(&mut self, all: &[Polyhedron], depth: u32) -> Option<Vec<Solid>> {
        let owned =
            Boundary::divide(&Vec::from_iter(all), &|holders| holders.first().copied(), self.checker.limit).ok()?;
        self.rounded(&owned, depth)
    }

    /// The valid solids that exact surfaces come to.
    fn rounded(&mut self, surfaces: &[Polyhedron], depth: u32) -> Option<Vec<Solid>> {
        let mut solids = Vec::new();
        for surface in surfaces {
            let rounded = Soup::rounded(surface, 1);
            for shells in surface.solids() {
                let mut shells = rounded.shells(&shells);
                shells.iter_mut().for_each(|own| self.weld(own));
                if self.is_sliver(&shells) {
                    continue;
                }
                // A warped face has been cut up to be exact.
                let mut merged = shells.clone();
                for shell in &mut merged {
                    shell.merge_faces(self.scale().flat / 2.0, |a, b| a == b && a != NO_SOURCE);
                    shell.straighten_edges(1.0);
                }
                let is_valid = self.faults(&merged, GeometryKind::Solid, Points::Snapped).is_empty();
                let is_only_merging =
                    !is_valid && self.faults(&shells, GeometryKind::Solid, Points::Snapped).is_empty();
                solids.extend(self.solid(if is_only_merging { shells } else { merged }, depth + 1)?);
            }
        }
        Some(solids)
    }
}
