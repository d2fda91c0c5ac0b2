//! The rules of IndoorGML (701 to 704). A cell answers for itself and its state, and a transition for its cells.

use super::Code;
use super::findings::Findings;
use super::geometry::GeometryChecker;
use crate::error::Result;
use crate::exact::Decimal;
use crate::geom3d::complex::{Complex, pieces};
use crate::geom3d::{Decomposition, Group, Limit, Mesh, Tangled};
use crate::model::{Frame, Point, is_indoorgml_cell};
use crate::topology::Feature;

/// The triangles of a cell that is a valid solid.
fn solid(cell: &Feature, checker: &mut GeometryChecker) -> Result<Option<Mesh>> {
    let geometry = cell.geometries().find(|own| own.kind().has_shells() && is_indoorgml_cell(cell.kind()));
    Ok(geometry.map(|own| checker.mesh(&own)).transpose()?.and_then(Result::ok))
}

fn group_of(meshes: [&Mesh; 2], are_closed: [bool; 2], reach: Decimal) -> Result<Group, Tangled> {
    Group::new(meshes.into_iter().zip(are_closed).map(|(mesh, is_closed)| (mesh, mesh.all(), is_closed)), reach)
}

/// On the outer boundary is inside, and on a cavity is not.
fn holds(cell: &Mesh, Point(point): Point) -> Result<bool, Tangled> {
    let exponent = point.iter().map(|own| own.exponent()).fold(0, i16::min);
    let [x, y, z] = point.map(|own| own.mantissa_at(exponent).ok_or(Tangled::Digits));
    let frame = Frame { exponent, origin: [x?, y?, z?], step: [1; 3] };
    let dot = Mesh { frame, points: vec![[0; 3]], triangles: vec![[0; 3]], ..Mesh::default() };
    let shells = (0..cell.shells.len()).map(|shell| (cell, cell.span(shell..shell + 1), true));
    let group = Group::new(shells.chain([(&dot, dot.all(), false)]), 0.into())?;
    let point = group.first_point(cell.shells.len());
    let is_in = |shell: usize| group.has_on_surface(shell, point) || group.winding(shell, point) != 0;
    Ok(is_in(0) && !(1..cell.shells.len()).any(is_in))
}

fn are_adjacent(meshes: [&Mesh; 2], tolerance: Decimal, limit: Limit) -> Result<bool, Tangled> {
    let group = group_of(meshes, [true; 2], tolerance)?;
    if group.reach == 0 {
        return Ok(group.surfaces_meet([0, 1]));
    } else if group.overlap([0, 1], limit)?.is_some() {
        return Ok(false);
    } else if group.surfaces_meet([0, 1]) {
        return Ok(true);
    }
    let mut cells = Decomposition::around(&group, &[0, 1], limit)?;
    let empty = Vec::from_iter(cells.cells().skip(1).filter(|cell| cells.members(*cell).next().is_none()));
    let empty = std::collections::HashSet::<u32>::from_iter(cells.erode(empty, &[0, 1], false)?);
    Ok(pieces(&cells, |cell| cell != cells.unbounded() && !empty.contains(&cell)).len() == 1)
}

pub(super) fn check_indoor(
    feature: &Feature,
    is_valid: bool,
    checker: &mut GeometryChecker,
    findings: &mut Findings,
) -> Result<()> {
    let is_link = feature.kind() == "Transition" || feature.kind().ends_with("Boundary");
    if !is_link && !is_indoorgml_cell(feature.kind()) {
        return Ok(());
    }
    let (attributes, tolerance, limit) = (feature.attributes()?, checker.tolerances.overlap, checker.limit);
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
                are_adjacent([&ours, &theirs], tolerance, limit).map(fault),
            );
        }
    }
    texts("xlink_errors")
        .into_iter()
        .for_each(|message| report(Code::PrimalDualXlinksError, Ok(Some((None, message)))));
    let Some(mesh) = is_valid.then(|| solid(feature, checker)).transpose()?.flatten() else { return Ok(()) };
    let numbers = Vec::from_iter(texts("state_point").iter().filter_map(|own| own.parse::<Decimal>().ok()));
    if let Ok(point) = numbers.try_into().map(Point) {
        let fault = |is: bool| (!is).then(|| (Some(point), "its state lies outside it".into()));
        report(Code::DualVertexOutsideCell, holds(&mesh, point).map(fault));
    }
    let Some(bounds) = feature.own_bounds()? else { return Ok(()) };
    for other in feature.layer.features_in(bounds.footprint()) {
        let other = other?;
        let is_level =
            other.own_bounds()?.is_some_and(|own| own.min.0[2] < bounds.max.0[2] && bounds.min.0[2] < own.max.0[2]);
        let is_due = is_level && other.place_in_input() > feature.place_in_input();
        let Some(theirs) = is_due.then(|| solid(&other, checker)).transpose()?.flatten() else { continue };
        let place = group_of([&mesh, &theirs], [true; 2], tolerance)
            .and_then(|group| Ok(group.overlap([0, 1], limit)?.map(|place| group.point(place))));
        report(
            Code::CellsOverlap,
            place.map(|own| own.map(|point| (Some(point), format!("it overlaps {}", other.id())))),
        );
    }
    Ok(())
}
