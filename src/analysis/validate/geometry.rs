//! One geometry: each of its shells, and then its solids.

use super::findings::Findings;
use super::shell::ShellChecker;
use super::snap::Snapper;
use super::tolerances::GridTolerances;
use super::{Code, Fault, Tolerances, between, planar};
use crate::error::Result;
use crate::exact::{Coordinate, Decimal, NARROW_BITS};
use crate::geom3d::{Limit, Mesh};
use crate::model::{self, Frame, GeometryKind, Metric, Offsets, Shape, ShellRole, Space};
use crate::spill::{Column, MemoryBudget};
use crate::topology::{Geometry, Layer, Walk};

/// How many grids' tolerances are remembered. Files of floats have a few grids.
const MOST_GRIDS: usize = 32;

/// How the points of a geometry are taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Points {
    /// Those within the snap tolerance are one.
    Snapped,
    Distinct,
    /// They are distinct, and rounded from points in the planes of their faces, so a fold is none.
    Exact,
}

pub(crate) struct GeometryChecker {
    pub tolerances: Tolerances,
    pub limit: Limit,
    /// Tolerances and meshes are in metres by it.
    pub metric: Metric,
    grids: Vec<GridTolerances>,
    narrow: ShellChecker<i64>,
    wide: ShellChecker<i128>,
    flat: model::Geometry,
}

impl GeometryChecker {
    pub fn new(tolerances: Tolerances, layer: &Layer) -> Self {
        let (budget, memory) = (layer.budget, layer.budget.per_column());
        Self {
            tolerances,
            limit: Limit(budget.most_facets()),
            metric: layer.metric(),
            grids: Vec::new(),
            narrow: ShellChecker::new(memory),
            wide: ShellChecker::new(memory),
            flat: model::Geometry::new(memory),
        }
    }

    /// The triangles of a geometry in space with faces, or why it has none to test others against.
    pub fn mesh(&mut self, geometry: &Geometry) -> Result<Result<Mesh, String>> {
        let (findings, mesh) = self.check(geometry, true)?;
        Ok(match findings.faults.first() {
            Some(fault) => Err(format!("{} ({})", fault.message, fault.code)),
            None => mesh.ok_or_else(|| {
                format!("it has more than {} triangles, which is the limit for this memory budget", self.limit.0)
            }),
        })
    }

    /// With `wants_mesh`, also returns its triangles, unless they are too many.
    pub(super) fn check(&mut self, geometry: &Geometry, wants_mesh: bool) -> Result<(Findings, Option<Mesh>)> {
        if geometry.space() != Space::Solid {
            return geometry.read_into(&mut self.flat).map(|()| (planar::check(&self.flat), None));
        }
        if !geometry.head().not_finite.is_empty() {
            let mut findings = Findings::default();
            findings.add(Code::InvalidCoordinate, None, None, || Code::InvalidCoordinate.meaning().into());
            return Ok((findings, None));
        } else if !geometry.kind().has_faces() {
            return Ok(Default::default());
        }
        let (head, walk) = (geometry.head(), Walk::new(geometry)?);
        let metric = if geometry.feature().head.is_template { self.metric.of_templates() } else { self.metric };
        let points = match head.fractions.is_some() && !head.is_edited {
            true => Points::Exact,
            false if head.joined_by_index || head.fractions.is_some() => Points::Distinct,
            false => Points::Snapped,
        };
        let (mut findings, mut mesh) = self.check_walk((walk, metric), geometry.kind(), points, wants_mesh)?;
        findings.faults.iter_mut().for_each(|fault| fault.point = fault.point.map(|own| metric.back(own)));
        if let Some(mesh) = mesh.as_mut().filter(|_| wants_mesh && !head.is_edited) {
            let texts = geometry.fractions(MemoryBudget::UNLIMITED)?;
            texts.into_iter().for_each(|list| mesh.fractions = (0..list.len()).map(|index| list.get(index)).collect());
        }
        Ok((findings, mesh))
    }

    /// Checks faces of the layer that no stored geometry has together.
    pub(super) fn check_joined(&mut self, shape: Shape, kind: GeometryKind) -> Result<Findings> {
        let (mut findings, _) = self.check_walk((Walk::of_shape(shape), self.metric), kind, Points::Snapped, false)?;
        findings.faults.iter_mut().for_each(|fault| fault.point = fault.point.map(|point| self.metric.back(point)));
        Ok(findings)
    }

    /// Those of a stored geometry.
    pub fn faults(&mut self, geometry: &Geometry) -> Result<Vec<Fault>> {
        Ok(self.check(geometry, false)?.0.faults)
    }

    /// Those that a geometry with faces would have in a store.
    pub fn faults_of_shape(&mut self, shape: Shape, kind: GeometryKind, points: Points) -> Vec<Fault> {
        let checked = self.check_walk((Walk::of_shape(shape), Metric::NONE), kind, points, false);
        checked.expect("only stored links can be damaged").0.faults
    }

    fn check_walk(
        &mut self,
        (walk, metric): (Walk, Metric),
        kind: GeometryKind,
        points: Points,
        wants_mesh: bool,
    ) -> Result<(Findings, Option<Mesh>)> {
        let (frame, factors) = metric.frame(walk.frame()).isotropic();
        let along = |(bits, factor): (u8, i128)| u32::from(bits) + i128::BITS - (factor - 1).leading_zeros();
        let bits = walk.bits().into_iter().zip(factors).map(along).fold(0, u32::max).min(126);
        let mut tolerances = self.on_grid(frame.unit());
        if points != Points::Snapped {
            tolerances.snap_squared = 0.into();
        }
        if points == Points::Exact {
            tolerances.planarity_degrees = 180.0;
        }
        let (limit, overlap) = (self.limit, self.tolerances.overlap);
        let wants_mesh = wants_mesh || kind.has_shells() && walk.may_have_several_shells();
        let job = Job { walk, kind, frame, factors, bits, tolerances, limit, overlap };
        if bits <= NARROW_BITS { job.run(&mut self.narrow, wants_mesh) } else { job.run(&mut self.wide, wants_mesh) }
    }

    /// For each point on a grid, the one that the snap tolerance makes it.
    pub fn snapped(&mut self, points: &[Offsets], unit: Decimal) -> Vec<u32> {
        let (mut kept, tolerances) = (Vec::from_iter(0..points.len() as u32), self.on_grid(unit));
        if tolerances.can_snap() {
            let (mut snapper, mut column) =
                (Snapper::new(MemoryBudget::UNLIMITED), Column::new(MemoryBudget::UNLIMITED));
            column.extend_from_slice(points);
            snapper.vertices.extend_from_slice(&kept);
            snapper.snap::<i128>(&column, &tolerances, |vertex, other| kept[vertex as usize] = other);
        }
        kept
    }

    fn on_grid(&mut self, unit: Decimal) -> GridTolerances {
        self.grids.iter().find(|grid| grid.unit == unit).copied().unwrap_or_else(|| {
            self.grids.truncate(MOST_GRIDS - 1);
            self.grids.insert(0, self.tolerances.on_grid(unit));
            self.grids[0]
        })
    }
}

struct Job<'a> {
    walk: Walk<'a>,
    kind: GeometryKind,
    frame: Frame,
    factors: [i128; 3],
    bits: u32,
    tolerances: GridTolerances,
    overlap: Decimal,
    limit: Limit,
}

impl Job<'_> {
    fn run<C: Coordinate>(
        mut self,
        checker: &mut ShellChecker<C>,
        wants_mesh: bool,
    ) -> Result<(Findings, Option<Mesh>)> {
        checker.kept = wants_mesh.then(|| (Mesh { frame: self.frame, ..Mesh::default() }, self.limit.0));
        checker.begin(&self.walk, self.factors, self.bits)?;
        let (mut findings, mut solids) = (Findings::default(), 0);
        let mut role = self.walk.next_shell()?;
        while role.is_some() {
            let solid = self.kind.has_many_solids().then_some(solids);
            findings.take(&mut self.check_solid(&mut role, checker)?, |fault| fault.solid = solid);
            solids += 1;
        }
        if solids == 0 && self.kind == GeometryKind::CompositeSolid {
            findings.add(Code::EmptyPrimitive, None, None, || "the composite has no solids".into());
        }
        let mesh = checker.kept.take().map(|(mesh, _)| mesh);
        if self.kind == GeometryKind::CompositeSolid && findings.is_empty() && solids > 1 {
            between::check_composite(mesh.as_ref(), self.overlap, self.limit, &mut findings);
        }
        Ok((findings, mesh))
    }

    /// Checks the shells from the one whose role is `role`, and leaves that of the next solid there.
    fn check_solid<C: Coordinate>(
        &mut self,
        role: &mut Option<ShellRole>,
        checker: &mut ShellChecker<C>,
    ) -> Result<Findings> {
        let new = || Findings::new(self.frame);
        let (mut of_shells, mut of_orientation, mut found) = (new(), new(), new());
        let mut shells = 0;
        loop {
            let (is_cavity, shell) = (*role == Some(ShellRole::Inner), self.kind.has_shells().then_some(shells));
            if *role == Some(ShellRole::Absent) {
                of_shells.add(Code::EmptyPrimitive, None, None, || "the solid has no shell".into());
            } else if let Some(enclosure) = checker.check(&mut self.walk, self.kind, &self.tolerances, &mut found)?
                && enclosure.faces_outwards == is_cavity
            {
                let message = if is_cavity {
                    "the faces of the inner shell look away from its cavity"
                } else {
                    "the faces of the shell look inwards"
                };
                found.add(Code::WrongOrientationShell, Some(enclosure.face), Some(enclosure.point), || message.into());
                of_orientation.take(&mut found, |fault| fault.shell = shell);
            }
            of_shells.take(&mut found, |fault| fault.shell = shell);
            checker
                .kept
                .iter_mut()
                .zip(*role)
                .for_each(|((kept, _), role)| kept.shells.push((kept.triangles.len() as u32, role)));
            (*role, shells) = (self.walk.next_shell()?, shells + 1);
            if *role != Some(ShellRole::Inner) {
                break;
            }
        }
        // Either means that the solid was not read whole, so nothing else can be said of it.
        if let Some(masking) = [Code::RingNotClosed, Code::EmptyPrimitive].into_iter().find(|code| of_shells.has(*code))
        {
            of_shells.retain(|code| code == masking);
        }
        if shells > 1 && of_shells.is_empty() && of_orientation.is_empty() {
            let mesh = checker.kept.as_ref().map(|(mesh, _)| mesh);
            let end = mesh.map_or(shells as usize, |mesh| mesh.shells.len());
            between::check_shells(mesh, end - shells as usize..end, self.limit, &mut of_shells);
        }
        Ok(if of_shells.is_empty() { of_orientation } else { of_shells })
    }
}
