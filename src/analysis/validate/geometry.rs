//! One geometry: each of its shells, and then its solids.

use super::findings::Findings;
use super::shell::ShellChecker;
use super::snap::Snapper;
use super::tolerances::GridTolerances;
use super::{Code, Fault, Tolerances, between, kept, planar};
use crate::error::Result;
use crate::exact::{Coordinate, Decimal, NARROW_BITS};
use crate::geom3d::Limit;
use crate::mesh::FaceCursor;
use crate::mesh::{PagedMesh, Triangles, is_large};
use crate::model::{self, Frame, GeometryKind, Metric, Offsets, Shape, ShellRole, Space};
use crate::spill::{Column, MemoryBudget};
use crate::topology::{Geometry, Layer};
use std::sync::Arc;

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

/// Why a geometry cannot be tested against others.
pub(crate) struct NoTriangles {
    pub cause: String,
    /// Whether it may well be valid.
    pub is_undecided: bool,
}

/// What checking one geometry gives.
#[derive(Default)]
pub(super) struct Checked {
    pub findings: Findings,
    /// If they were asked for.
    pub triangles: Option<Triangles>,
    pub has_snapped: bool,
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
        Self { metric: layer.metric(), ..Self::without_layer(tolerances, layer.budget) }
    }

    pub fn without_layer(tolerances: Tolerances, budget: crate::spill::StoreBudget) -> Self {
        let memory = budget.per_column();
        Self {
            tolerances,
            limit: Limit(budget.most_facets()),
            metric: Metric::NONE,
            grids: Vec::new(),
            narrow: ShellChecker::new(memory),
            wide: ShellChecker::new(memory),
            flat: model::Geometry::new(memory),
        }
    }

    /// The triangles of a geometry in space with faces, if it is valid.
    pub fn triangles(&mut self, geometry: &Geometry) -> Result<Result<Triangles, NoTriangles>> {
        if let Some(outline) = is_large(geometry).then(|| kept::outline(geometry, self.metric)).transpose()?.flatten() {
            return Ok(Ok(PagedMesh::triangles(geometry, outline, self.metric)));
        }
        let Checked { findings, triangles, .. } = self.check(geometry, true)?;
        let proven = findings.faults.iter().find(|fault| fault.code != Code::TooTangled);
        Ok(match proven.or(findings.faults.first()) {
            Some(fault) => Err(NoTriangles {
                cause: format!("{} ({})", fault.message, fault.code),
                is_undecided: proven.is_none(),
            }),
            None => triangles.ok_or(NoTriangles { cause: "it has no faces in space".into(), is_undecided: false }),
        })
    }

    pub(super) fn check(&mut self, geometry: &Geometry, wants_triangles: bool) -> Result<Checked> {
        let mut findings = Findings::default();
        if geometry.space() != Space::Solid {
            geometry.read_into(&mut self.flat)?;
            findings = planar::check(&self.flat);
        } else if !geometry.is_finite() {
            findings.add(Code::InvalidCoordinate, None, None, || Code::InvalidCoordinate.meaning().into());
        } else if geometry.kind().has_faces() {
            return self.check_faces(geometry, wants_triangles);
        }
        Ok(Checked { findings, ..Checked::default() })
    }

    fn check_faces(&mut self, geometry: &Geometry, wants_triangles: bool) -> Result<Checked> {
        let metric = if geometry.feature().is_template() { self.metric.of_templates() } else { self.metric };
        let points = match geometry.is_cell_of_partition() {
            true if !geometry.is_edited() => Points::Exact,
            false if !geometry.is_joined_by_index() => Points::Snapped,
            _ => Points::Distinct,
        };
        let fractions =
            (wants_triangles && points == Points::Exact).then(|| geometry.fractions(MemoryBudget::UNLIMITED));
        let fractions =
            fractions.transpose()?.flatten().map(|list| (0..list.len()).map(|index| list.get(index)).collect());
        let wanted = wants_triangles.then(|| fractions.unwrap_or_default());
        self.check_cursor(FaceCursor::new(geometry)?, metric, geometry.kind(), points, wanted)
    }

    /// Checks faces of the layer that no stored geometry has together.
    pub(super) fn check_joined(&mut self, shape: Shape, kind: GeometryKind) -> Result<Findings> {
        Ok(self.check_cursor(FaceCursor::of_shape(shape), self.metric, kind, Points::Snapped, None)?.findings)
    }

    /// Those of a stored geometry.
    pub fn faults(&mut self, geometry: &Geometry) -> Result<Vec<Fault>> {
        Ok(self.check(geometry, false)?.findings.faults)
    }

    /// Those that a geometry with faces would have in a store.
    pub fn faults_of_shape(&mut self, shape: Shape, kind: GeometryKind, points: Points) -> Vec<Fault> {
        let checked = self.check_cursor(FaceCursor::of_shape(shape), Metric::NONE, kind, points, None);
        checked.expect("only stored links can be damaged").findings.faults
    }

    /// If the triangles are `wanted`, it has the fractions that go with them.
    fn check_cursor(
        &mut self,
        cursor: FaceCursor,
        metric: Metric,
        kind: GeometryKind,
        points: Points,
        wanted: Option<Arc<[Vec<u8>]>>,
    ) -> Result<Checked> {
        let (frame, factors) = metric.frame(cursor.frame()).isotropic();
        let along = |(bits, factor): (u8, i128)| u32::from(bits) + i128::BITS - (factor - 1).leading_zeros();
        let bits = cursor.bits().into_iter().zip(factors).map(along).fold(0, u32::max).min(126);
        let mut tolerances = self.on_grid(frame.unit());
        if points != Points::Snapped {
            tolerances.snap_squared = 0.into();
        }
        if points == Points::Exact {
            tolerances.planarity_degrees = 180.0;
        }
        let limit = self.limit;
        let overlap = self.tolerances.overlap;
        let collects = wanted.is_some() || kind.has_shells() && cursor.may_have_several_shells();
        let job = Job { cursor, kind, frame, factors, bits, tolerances, limit, overlap, collects, wanted };
        let mut checked = if bits <= NARROW_BITS { job.run(&mut self.narrow) } else { job.run(&mut self.wide) }?;
        checked.findings.faults.iter_mut().for_each(|fault| fault.point = fault.point.map(|point| metric.back(point)));
        Ok(checked)
    }

    /// For each point on a grid, the one that the snap tolerance makes it.
    pub fn snapped(&mut self, points: &[Offsets], unit: Decimal) -> Vec<u32> {
        let tolerances = self.on_grid(unit);
        let mut kept = Vec::from_iter(0..points.len() as u32);
        if tolerances.can_snap() {
            let mut snapper = Snapper::new(MemoryBudget::UNLIMITED);
            let mut column = Column::new(MemoryBudget::UNLIMITED);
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
    cursor: FaceCursor<'a>,
    kind: GeometryKind,
    frame: Frame,
    factors: [i128; 3],
    bits: u32,
    tolerances: GridTolerances,
    overlap: Decimal,
    limit: Limit,
    collects: bool,
    wanted: Option<Arc<[Vec<u8>]>>,
}

impl Job<'_> {
    fn run<C: Coordinate>(mut self, checker: &mut ShellChecker<C>) -> Result<Checked> {
        checker.begin(&self.cursor, self.factors, self.bits, self.collects.then_some(self.frame))?;
        let mut findings = Findings::default();
        let mut solids = 0;
        let mut role = self.cursor.next_shell()?;
        while role.is_some() {
            let solid = self.kind.has_many_solids().then_some(solids);
            findings.take(&mut self.check_solid(&mut role, checker)?, |fault| fault.solid = solid);
            solids += 1;
        }
        if solids == 0 && self.kind == GeometryKind::CompositeSolid {
            findings.add(Code::EmptyPrimitive, None, None, || "the composite has no solids".into());
        }
        let collector = checker.triangles.take();
        if let Some(collector) = collector
            .as_ref()
            .filter(|_| self.kind == GeometryKind::CompositeSolid && findings.is_empty() && solids > 1)
        {
            between::check_composite(collector.triangles(), self.overlap, self.limit, &mut findings)?;
        }
        let triangles = collector.zip(self.wanted).map(|(collector, fractions)| collector.finish(fractions));
        Ok(Checked { findings, triangles, has_snapped: checker.has_snapped })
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
            let is_cavity = *role == Some(ShellRole::Inner);
            let shell = self.kind.has_shells().then_some(shells);
            if *role == Some(ShellRole::Absent) {
                of_shells.add(Code::EmptyPrimitive, None, None, || "the solid has no shell".into());
            } else if let Some(enclosure) = checker.check(&mut self.cursor, self.kind, &self.tolerances, &mut found)?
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
            checker.triangles.iter_mut().zip(*role).for_each(|(triangles, role)| triangles.end_shell(role));
            *role = self.cursor.next_shell()?;
            shells += 1;
            if *role != Some(ShellRole::Inner) {
                break;
            }
        }
        // Either means that the solid was not read whole, so nothing else can be said of it.
        if let Some(masking) = [Code::RingNotClosed, Code::EmptyPrimitive].into_iter().find(|code| of_shells.has(*code))
        {
            of_shells.retain(|code| code == masking);
        }
        if let Some(collector) =
            checker.triangles.as_ref().filter(|_| shells > 1 && of_shells.is_empty() && of_orientation.is_empty())
        {
            let end = collector.triangles().shells().len();
            between::check_shells(collector.triangles(), end - shells as usize..end, self.limit, &mut of_shells)?;
        }
        Ok(if of_shells.is_empty() { of_orientation } else { of_shells })
    }
}
