//! The surfaces of an object, judged as the [primitive](crate::Layer::with_primitive) that the user takes them for.

use super::findings::Findings;
use super::geometry::GeometryChecker;
use crate::error::{Error, Result};
use crate::model::{self, GeometryKind, Lattice, Object, Primitive, Shape, ShellRole, Space};
use crate::spill::SortDyn;
use crate::spill::{Column, HashSlots};
use crate::topology::build::weld;
use crate::topology::{Feature, Geometry};

/// The types that enclose a volume.
const BODIES: [&str; 11] = [
    "Building",
    "BuildingPart",
    "BuildingRoom",
    "BuildingUnit",
    "Bridge",
    "BridgePart",
    "BridgeRoom",
    "Tunnel",
    "TunnelPart",
    "TunnelHollowSpace",
    Object::GENERIC,
];

/// The geometries that are judged as `primitive`, a list for each level of detail.
pub(super) fn taken_for<'a>(primitive: Primitive, object: &Feature<'a>) -> Vec<Vec<Geometry<'a>>> {
    let is_surface = |geometry: &Geometry| {
        matches!(geometry.kind(), GeometryKind::MultiSurface | GeometryKind::CompositeSurface)
            && geometry.space() == Space::Solid
            && geometry.is_finite()
    };
    let is_of_body = |geometry: &Geometry| {
        BODIES.contains(&object.kind())
            && !geometry.lod().is_some_and(|lod| lod.starts_with('0'))
            && !object.geometries().any(|other| other.kind().has_shells() && other.lod() == geometry.lod())
    };
    let is_taken =
        |geometry: &Geometry| is_surface(geometry) && (primitive != Primitive::Solid || is_of_body(geometry));
    let mut surfaces = Vec::from_iter(object.geometries().filter(is_taken));
    surfaces.sort_dyn_by(|a, b| a.lod().cmp(&b.lod()));
    surfaces.chunk_by(|a, b| a.lod() == b.lod()).map(<[_]>::to_vec).collect()
}

/// Checks some surfaces of one object as one primitive. A fault names the geometry that has its face, or the first.
pub(super) fn check_as(primitive: Primitive, surfaces: &[Geometry], checker: &mut GeometryChecker) -> Result<Findings> {
    let (shape, face_ends) = joined(surfaces)?;
    let mut findings = checker.check_joined(shape, primitive.kind())?;
    for fault in &mut findings.faults {
        let owner = fault.face.map_or(0, |face| face_ends.partition_point(|end| *end <= face));
        let geometry = &surfaces[owner];
        let first_face = owner.checked_sub(1).map_or(0, |before| face_ends[before]);
        fault.face = fault.face.map(|face| face - first_face);
        fault.geometry =
            geometry.feature().geometries().take_while(|other| other.index() < geometry.index()).count() as u32;
        fault.lod = geometry.lod().map(Into::into);
    }
    Ok(findings)
}

/// All faces as one shell, and where those of each geometry end.
fn joined(surfaces: &[Geometry]) -> Result<(Shape, Vec<u32>)> {
    let object = surfaces[0].feature();
    let memory = object.layer.budget.per_column();
    let too_fine = || Error::argument(format!("the surfaces of {:?} need too many digits on one grid", object.id()));
    let mut value = model::Geometry::new(memory);
    let mut lattice = None;
    for geometry in surfaces {
        geometry.read_into(&mut value)?;
        lattice = Lattice::merge(lattice, Some(Lattice::of(&value.shape.frame)));
    }
    let frame = lattice.and_then(|lattice| lattice.frame()).ok_or_else(too_fine)?;
    let mut all = Shape::new(memory);
    let mut face_ends = Vec::new();
    for geometry in surfaces {
        geometry.read_into(&mut value)?;
        let part = &value.shape;
        let [points, corners, rings] =
            [all.points.len(), all.corners.len(), all.ring_ends.len()].map(|count| count as u32);
        for point in part.points.iter() {
            all.points.push(frame.nearest(&part.frame, point).ok_or_else(too_fine)?);
        }
        all.corners.extend(part.corners.iter().map(|point| points + point));
        all.ring_ends.extend(part.ring_ends.iter().map(|end| corners + end));
        all.unclosed_rings.extend(part.unclosed_rings.iter().map(|ring| rings + ring));
        all.face_ends.extend(part.face_ends.iter().map(|end| rings + end));
        face_ends.push(all.face_ends.len() as u32);
    }
    all.end_shell(ShellRole::Outer);
    all.frame = all.start_at_zero(frame).ok_or_else(too_fine)?;
    weld(&mut all, &mut HashSlots::new(memory), &mut Column::new(memory));
    Ok((all, face_ends))
}
