//! The rules of IndoorGML (701 to 704). A cell answers for itself and its state, and a transition for its cells.

use super::Code;
use super::between::{dilated, pieces_of, shells_of};
use super::findings::Findings;
use super::geometry::GeometryChecker;
use crate::error::Result;
use crate::exact::Decimal;
use crate::geom3d::{Limit, Mesh, Tangled};
use crate::mesh::{Member, Solids, Stop, Triangles, decided};
use crate::model::{Frame, Point, is_indoorgml_cell};
use crate::topology::Feature;

/// The triangles of a cell that is a valid solid.
fn solid(cell: &Feature, checker: &mut GeometryChecker) -> Result<Option<Triangles>> {
    let geometry = cell.geometries().find(|geometry| geometry.kind().has_shells() && is_indoorgml_cell(cell.kind()));
    let checked = geometry.map(|geometry| checker.check(&geometry, true)).transpose()?;
    Ok(checked.filter(|checked| checked.findings.is_empty()).and_then(|checked| checked.triangles))
}

fn pair_of(cells: [&Triangles; 2], reach: Decimal, limit: Limit) -> Result<Solids<'_>, Tangled> {
    Solids::new(cells.map(|triangles| Member { triangles, shells: None, is_closed: true }).into(), reach, limit)
}

/// On the outer boundary is inside, and on a cavity is not.
fn holds(cell: &Triangles, point: Point, limit: Limit) -> Result<bool, Stop> {
    let frame = Frame::at(point).ok_or(Tangled::Digits)?;
    let dot = Triangles::whole(Mesh { frame, points: vec![[0; 3]], triangles: vec![[0; 3]], ..Mesh::default() });
    let count = cell.shells().len();
    let mut members = shells_of(cell, 0..count);
    members.push(Member { triangles: &dot, shells: None, is_closed: false });
    let shells = Solids::new(members, 0.into(), limit)?;
    let point = shells.extent([count]).0[0];
    for shell in 0..count {
        if (shells.has_on_surface(shell, point)? || shells.holds(shell, point)?) != (shell == 0) {
            return Ok(false);
        }
    }
    Ok(true)
}

fn are_adjacent(cells: [&Triangles; 2], tolerance: Decimal, limit: Limit) -> Result<bool, Stop> {
    let cells = pair_of(cells, tolerance, limit)?;
    if cells.grid.reach == 0 {
        return cells.surfaces_meet([0, 1]);
    }
    Ok(cells.overlap([0, 1])?.is_none()
        && (cells.surfaces_meet([0, 1])? || pieces_of(&dilated(&cells)?, false).len() == 1))
}

/// Whether these rules apply to it. Its verdict then rests on other features.
pub(super) fn is_indoor(feature: &Feature) -> bool {
    feature.kind() == "Transition" || feature.kind().ends_with("Boundary") || is_indoorgml_cell(feature.kind())
}

pub(super) fn check_indoor(
    feature: &Feature,
    is_valid: bool,
    checker: &mut GeometryChecker,
    findings: &mut Findings,
) -> Result<()> {
    if !is_indoor(feature) {
        return Ok(());
    }
    let attributes = feature.attributes()?;
    let tolerance = checker.tolerances.overlap;
    let limit = checker.limit;
    let texts = |key: &str| attributes.get::<Vec<String>>(key).ok().flatten().unwrap_or_default();
    let mut report = |code: Code, outcome: Result<Option<(Option<Point>, String)>, Tangled>| {
        let (code, point, message) = match outcome {
            Ok(None) => return,
            Ok(Some((point, message))) => (code, point, message),
            Err(cause) => (Code::TooTangled, None, format!("it could not be tested for {code}: {cause}")),
        };
        findings.add_with(code, point, || message, |fault| fault.object = feature.id().into());
    };
    if let [a, b] = &texts("spaces")[..] {
        let mut mesh = |id: &str| feature.named(id)?.map_or(Ok(None), |cell| solid(&cell, checker));
        if let (Some(ours), Some(theirs)) = (mesh(a)?, mesh(b)?) {
            let fault = |is: bool| (!is).then(|| (None, format!("it links {a} and {b}, which are not adjacent")));
            report(
                Code::PrimalDualAdjacenciesInconsistent,
                decided(are_adjacent([&ours, &theirs], tolerance, limit))?.map(fault),
            );
        }
    }
    texts("xlink_errors")
        .into_iter()
        .for_each(|message| report(Code::PrimalDualXlinksError, Ok(Some((None, message)))));
    let Some(mesh) = is_valid.then(|| solid(feature, checker)).transpose()?.flatten() else { return Ok(()) };
    let numbers = Vec::from_iter(texts("state_point").iter().filter_map(|text| text.parse::<Decimal>().ok()));
    if let Ok(point) = numbers.try_into().map(Point) {
        let fault = |is: bool| (!is).then(|| (Some(point), "its state lies outside it".into()));
        report(Code::DualVertexOutsideCell, decided(holds(&mesh, point, limit))?.map(fault));
    }
    let Some(bounds) = feature.own_bounds()? else { return Ok(()) };
    for other in feature.layer.features_in(bounds.footprint()) {
        let other = other?;
        let is_level = other
            .own_bounds()?
            .is_some_and(|theirs| theirs.min.0[2] < bounds.max.0[2] && bounds.min.0[2] < theirs.max.0[2]);
        let is_due = is_level && other.place_in_input() > feature.place_in_input();
        let Some(theirs) = is_due.then(|| solid(&other, checker)).transpose()?.flatten() else { continue };
        let overlap = || {
            let cells = pair_of([&mesh, &theirs], tolerance, limit)?;
            Ok(cells.overlap([0, 1])?.map(|place| cells.grid.point(place)))
        };
        let place = decided(overlap())?;
        report(
            Code::CellsOverlap,
            place.map(|found| found.map(|point| (Some(point), format!("it overlaps {}", other.id())))),
        );
    }
    Ok(())
}
