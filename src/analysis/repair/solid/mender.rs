//! The steps of a repair in their order. The rules are asked after each, and the first valid state is kept.

use super::rewrite::shape_of;
use super::{CarryAppearance, Closing, Face, Rewrite, Soup, solids_of, volume_of};
use crate::analysis::validate::{Code, Fault, GeometryChecker, Points, Tolerances};
use crate::error::Result;
use crate::exact::{Decimal, length, minus};
use crate::geom3d::boolean::{Boundary, BoxIndex, Filling, NO_SOURCE, Polyhedron, Span};
use crate::model::{Frame, Geometry, GeometryKind, Point, Shape};
use crate::spill::{MemoryBudget, SortDyn};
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
pub(crate) const TOUCHES: [Code; 2] = [Code::NonManifoldCase, Code::ShellSelfIntersection];

/// The tolerances, in the steps of a grid.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    pub snap: f64,
    pub flat: f64,
}

/// Its shells, the outer one first.
type Solid = Vec<Soup>;

pub(crate) struct Mender {
    pub checker: GeometryChecker,
    /// The grid of the points that it works on.
    pub frame: Frame,
    pub carry_appearance: CarryAppearance,
}

/// The same with no more than the usual snap tolerance, which thin parts survive.
pub(crate) fn gentle(tolerances: Tolerances) -> Tolerances {
    tolerances.snap(tolerances.snap.min(Tolerances::default().snap))
}

fn has(faults: &[Fault], codes: &[Code]) -> bool {
    faults.iter().any(|fault| codes.contains(&fault.code))
}

impl Mender {
    pub fn new(tolerances: Tolerances, layer: &Layer, carry_appearance: CarryAppearance) -> Self {
        Self { checker: GeometryChecker::new(tolerances, layer), frame: Frame::default(), carry_appearance }
    }

    /// For a layer whose coordinates are to be taken as they are, with the tolerances in its unit of length.
    pub fn in_units_of(tolerances: Tolerances, layer: &Layer, carry_appearance: CarryAppearance) -> Self {
        let in_units = |length: Decimal| layer.metric().back(Point([length; 3])).0[0];
        let tolerances = tolerances.snap(in_units(tolerances.snap));
        Self::new(tolerances.planarity_distance(in_units(tolerances.planarity_distance)), layer, carry_appearance)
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
        let mut solids = Vec::new();
        let mut has_changed = false;
        let mut is_valid = true;
        for solid in solids_of(&cell.shape, &self.frame).unwrap_or_default() {
            let is_sound = self.is_valid(&solid);
            let mended = (!is_sound).then(|| self.solid(self.drawn_to(shared, solid.clone()), 1)).flatten();
            has_changed |= !is_sound;
            is_valid &= is_sound || mended.is_some();
            solids.extend(mended.unwrap_or(vec![solid]));
        }
        let rewrite = Rewrite { kind: cell.kind, solids, frame: self.frame };
        has_changed.then(|| Ok((rewrite.geometries(cell, object_type, self.carry_appearance)?, is_valid))).transpose()
    }

    /// Moves the points that are within the snap tolerance of some others there, so that those need not move.
    fn drawn_to(&self, fixed: &[Point], mut shells: Solid) -> Solid {
        let fixed = fixed.iter().filter_map(|point| self.frame.nearest(&Frame::at(*point)?, [0; 3]));
        let fixed = Soup { points: fixed.collect(), faces: Vec::new() };
        let index = BoxIndex::new((0..fixed.points.len() as u32).map(|vertex| Span::at(fixed.at(vertex))).collect());
        for point in shells.iter_mut().flat_map(|shell| &mut shell.points) {
            let place = point.map(|offset| offset as f64);
            let mut nearest = self.scale().snap;
            index.search(&Span::at(place).grown(nearest), |number| {
                let distance = length(minus(fixed.at(number as u32), place));
                if distance < nearest {
                    nearest = distance;
                    *point = fixed.points[number];
                }
            });
        }
        shells
    }

    /// A frame with one step, which is short enough for new points.
    pub fn fine_enough(&self, mut frame: Frame) -> Frame {
        let snap = self.checker.tolerances.snap;
        let most = if snap > 0.into() { snap.clamp(FINEST_STEP, COARSEST_STEP) } else { COARSEST_STEP };
        while let Some(finer) = frame.refined(1).filter(|_| frame.unit() > most) {
            frame = finer;
        }
        frame
    }

    pub fn scale(&self) -> Scale {
        let tolerances = self.checker.tolerances;
        let unit = self.frame.unit().to_f64();
        // So that a distance of just the tolerance is within it, though the quotient is rounded.
        let steps = |length: Decimal| length.to_f64() / unit * (1.0 + 1e-9);
        Scale { snap: steps(tolerances.snap), flat: steps(tolerances.planarity_distance) }
    }

    pub fn faults(&mut self, shells: &[Soup], kind: GeometryKind, points: Points) -> Vec<Fault> {
        self.faults_in(self.frame, shells, kind, points)
    }

    pub fn faults_in(&mut self, frame: Frame, shells: &[Soup], kind: GeometryKind, points: Points) -> Vec<Fault> {
        match shape_of([shells], frame).filter(|_| !shells.is_empty()) {
            Some(shape) => self.checker.faults_of_shape(shape, kind, points),
            // What cannot be stored is as invalid as a composite without solids.
            None => {
                self.checker.faults_of_shape(Shape::new(MemoryBudget::UNLIMITED), GeometryKind::CompositeSolid, points)
            }
        }
    }

    fn is_valid(&mut self, shells: &[Soup]) -> bool {
        self.faults(shells, GeometryKind::Solid, Points::Snapped).is_empty()
    }

    fn is_composite(&mut self, solids: &[Solid]) -> bool {
        shape_of(solids.iter().map(Vec::as_slice), self.frame).is_some_and(|shape| {
            self.checker.faults_of_shape(shape, GeometryKind::CompositeSolid, Points::Snapped).is_empty()
        })
    }

    pub fn weld(&mut self, soup: &mut Soup) {
        *soup = soup.part(soup.all());
        let kept = self.checker.snapped(&soup.points, self.frame.unit());
        soup.weld(|vertex| kept[vertex as usize]);
    }

    /// The valid form of an invalid geometry with faces, as one of a type, on its own grid if that will do.
    pub fn mend(&mut self, geometry: &Geometry, kind: GeometryKind) -> Option<Rewrite> {
        let coarsest = self.fine_enough(geometry.shape.frame.isotropic().0);
        [0, 3].into_iter().filter_map(|digits| coarsest.refined(digits)).find_map(|frame| {
            self.frame = frame;
            self.mend_on_grid(solids_of(&geometry.shape, &frame)?, kind)
        })
    }

    fn mend_on_grid(&mut self, given: Vec<Solid>, mut kind: GeometryKind) -> Option<Rewrite> {
        let mut solids = Vec::new();
        if kind.has_shells() {
            for solid in given.into_iter().filter(|solid| solid.iter().any(|shell| !shell.faces.is_empty())) {
                solids.extend(self.solid(solid, 0)?);
            }
        } else {
            solids.push(vec![self.surface(Soup::joined(given.iter().flatten()), kind)?]);
        }
        // The solids of a composite first give up their overlaps, and if that is not enough, become their union.
        if kind == GeometryKind::CompositeSolid && !self.is_composite(&solids) {
            let each = Vec::from_iter(solids.iter().map(|shells| Soup::joined(shells).polyhedron(Filling::Plain)));
            solids = self.resolved(&each)?;
            if !self.is_composite(&solids) {
                kind = GeometryKind::Solid;
                solids = self.resolved(&[Soup::joined(solids.iter().flatten()).polyhedron(Filling::Positive)])?;
            }
        }
        (!solids.is_empty()).then_some(Rewrite { kind, solids, frame: self.frame })
    }

    /// The volume of some solids once they are closed and turned.
    pub fn enclosed(&mut self, mut solids: Vec<Solid>) -> f64 {
        solids.retain_mut(|shells| self.close(shells, &mut Vec::new()).is_some());
        let triangles = |shell: &Soup| {
            shell.faces.iter().flat_map(|face| shell.any_triangles(face)).map(|corners| Face::of(&corners, 0)).collect()
        };
        solids.iter_mut().flatten().for_each(|shell| shell.faces = triangles(shell));
        volume_of(&solids, &self.frame)
    }

    pub fn surface(&mut self, mut soup: Soup, kind: GeometryKind) -> Option<Soup> {
        for _ in 0..DEEPEST {
            self.weld(&mut soup);
            soup.mend_faces(self.scale().flat);
            if kind == GeometryKind::CompositeSurface {
                soup.stitch(self.scale());
                soup.turn();
            }
            if self.flatten(std::slice::from_mut(&mut soup), kind).is_empty() {
                return Some(soup).filter(|soup| !soup.faces.is_empty());
            }
        }
        None
    }

    /// Closes and turns the shells of a solid, and drops those that have no faces left. Returns what they enclose,
    /// unless one stays open. Sheets that float beside a closed surface go to `loose`.
    pub fn close(&mut self, shells: &mut Solid, loose: &mut Vec<Soup>) -> Option<Filling> {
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
        // The outer shell may be listed as a cavity.
        let span = |shell: &Soup| shell.span_of_faces(shell.all());
        let is_around = |a: Span, b: Span| (0..3).all(|axis| a.low[axis] < b.low[axis] && b.high[axis] < a.high[axis]);
        if let Some(outer) = (1..shells.len())
            .find(|inner| !shells[0].faces.is_empty() && is_around(span(&shells[*inner]), span(&shells[0])))
        {
            shells.swap(0, outer);
        }
        shells.iter_mut().skip(1).flat_map(|shell| &mut shell.faces).for_each(Face::reverse);
        let has_outer = shells.first().is_some_and(|outer| outer.faces.len() >= 4);
        shells.retain(|shell| has_outer && shell.faces.len() >= 4);
        Some(filling)
    }

    /// The valid solids that one comes to. Below the top it may come to none, being a sliver.
    fn solid(&mut self, mut shells: Solid, depth: u32) -> Option<Vec<Solid>> {
        if self.is_valid(&shells) {
            return Some(vec![shells]);
        }
        let is_sliver = self.is_sliver(&shells);
        let filling = self.close(&mut shells, &mut Vec::new());
        if depth > 0 && is_sliver || shells.is_empty() {
            return (depth > 0).then(Vec::new);
        }
        let filling = filling?;
        let faults = self.flatten(&mut shells, GeometryKind::Solid);
        if faults.is_empty() {
            return Some(vec![shells]);
        } else if let Some(parted) = self.unpinched(&shells, &faults) {
            return Some(vec![parted]);
        } else if depth == DEEPEST {
            return None;
        }
        let solid = Soup::joined(&shells).polyhedron(filling);
        // What still touches itself after it has been resolved is carved apart, by more each time.
        let beams = if depth > 1 { self.beams_at(&solid, &faults, CARVED * f64::from(depth))? } else { Vec::new() };
        let solids = self.rounded(&Boundary::cut(&solid, &beams, self.checker.limit).ok()?[..1], depth)?;
        (depth > 0 || !solids.is_empty()).then_some(solids)
    }

    /// In steps.
    pub fn place_of(&self, fault: &Fault) -> Option<[f64; 3]> {
        Some(fault.point?.offset_from(self.frame.point([0; 3])).map(|length| length / self.frame.unit().to_f64()))
    }

    /// Those around the places where a solid touches itself. Their width is in snap tolerances.
    pub fn beams_at(&self, solid: &Polyhedron, faults: &[Fault], width: f64) -> Option<Vec<Polyhedron>> {
        let places =
            faults.iter().filter(|fault| TOUCHES.contains(&fault.code)).filter_map(|fault| self.place_of(fault));
        solid.beams_at(places, width * self.scale().snap.max(1.0))
    }

    fn is_sliver(&self, shells: &[Soup]) -> bool {
        let thickness = |shell: &Soup| 2.0 * shell.volume(shell.all()).abs() / shell.area(shell.all()).max(1.0);
        shells.first().is_none_or(|outer| thickness(outer) < self.scale().snap.max(1.0) / 2.0)
    }

    /// Returns the faults that are left.
    fn flatten(&mut self, shells: &mut [Soup], kind: GeometryKind) -> Vec<Fault> {
        let scale = self.scale();
        let mut faults = self.faults(shells, kind, Points::Snapped);
        let warps = [Code::NonPlanarDistance, Code::NonPlanarNormals];
        // Faults are listed only up to a number, and some hide others.
        let most_cuts = 4 + shells.iter().map(|shell| shell.faces.len()).sum::<usize>() / 50;
        let mut cuts = 0;
        while has(&faults, &warps) && cuts < most_cuts {
            let warped = |shell: u32| {
                let is_warp = |fault: &&Fault| warps.contains(&fault.code) && fault.shell.unwrap_or(0) == shell;
                let mut faces =
                    Vec::from_iter(faults.iter().filter(is_warp).filter_map(|warp| Some(warp.face? as usize)));
                faces.sort_dyn();
                faces
            };
            for may_tilt in [false, true].into_iter().filter(|_| cuts == 0) {
                let moved =
                    (0..).zip(&*shells).map(|(number, shell)| shell.flattened(&warped(number), may_tilt, scale));
                if let Some(moved) = moved.collect::<Option<Solid>>()
                    && self.faults(&moved, kind, Points::Snapped).is_empty()
                {
                    shells.clone_from_slice(&moved);
                    return Vec::new();
                }
            }
            let reach = (cuts == 0).then_some(scale.flat / 2.0);
            (0..).zip(&mut *shells).for_each(|(number, shell)| shell.cut_up(&warped(number), reach));
            faults = self.faults(shells, kind, Points::Snapped);
            cuts += 1;
        }
        faults
    }

    /// A solid of one piece stays one.
    fn unpinched(&mut self, shells: &[Soup], faults: &[Fault]) -> Option<Solid> {
        let is_one = |shell: &Soup| shell.roughly().is_some_and(|rough| rough.shells().len() == 1);
        (has(faults, &[Code::NonManifoldCase]) && shells.iter().all(is_one)).then_some(())?;
        let distance = 2.0 * self.scale().snap.max(1.0);
        [(false, true), (false, false), (true, true), (true, false)].into_iter().find_map(|(halves, opens)| {
            let mut shells = shells.to_vec();
            shells.iter_mut().filter(|_| halves).for_each(Soup::halve_branching_edges);
            let mut parted =
                shells.into_iter().map(|shell| shell.parted(opens, distance)).collect::<Option<Solid>>()?;
            self.flatten(&mut parted, GeometryKind::Solid).is_empty().then_some(parted)
        })
    }

    /// What some polyhedra enclose, each less those before it, rounded and valid.
    fn resolved(&mut self, all: &[Polyhedron]) -> Option<Vec<Solid>> {
        let owned =
            Boundary::divide(&Vec::from_iter(all), &|holders| holders.first().copied(), self.checker.limit).ok()?;
        self.rounded(&owned, 0)
    }

    /// The valid solids that exact surfaces come to.
    fn rounded(&mut self, surfaces: &[Polyhedron], depth: u32) -> Option<Vec<Solid>> {
        let mut solids = Vec::new();
        for surface in surfaces {
            let rounded = Soup::rounded(surface, 1);
            for shells in surface.solids() {
                let mut shells = rounded.shells(&shells);
                shells.iter_mut().for_each(|shell| self.weld(shell));
                if self.is_sliver(&shells) {
                    continue;
                }
                // A warped face has been cut up to be exact.
                let mut merged = shells.clone();
                for shell in &mut merged {
                    shell.merge_faces(self.scale().flat / 2.0, |a, b| a == b && a != NO_SOURCE);
                    shell.straighten_edges(1.0);
                }
                let is_valid = self.is_valid(&merged);
                let is_only_merging = !is_valid && self.is_valid(&shells);
                solids.extend(self.solid(if is_only_merging { shells } else { merged }, depth + 1)?);
            }
        }
        Some(solids)
    }
}
