//! From a layer to OBJ: an object for each surface or solid, with templates put in place.

use std::ops::Range;

use super::ExportReport;
use super::cells::CellFitter;
use super::select::Selection;
use crate::error::Result;
use crate::formats::{Output, obj};
use crate::geom2d::{Directions, triangulate};
use crate::model::{self, GeometryKind, Losses, Placement, Shape};
use crate::topology::Geometry;

pub(super) fn export(selection: &Selection, out: Output) -> Result<ExportReport> {
    let mut exporter = Exporter {
        writer: obj::Writer::new(out),
        value: model::Geometry::new(selection.layer.budget.per_column()),
        losses: Losses::default(),
        cells: CellFitter::new(selection.layer),
    };
    let mut report = selection.each_object(|object, _| {
        let geometries = selection.shapes(object)?;
        for (index, geometry) in geometries.iter().enumerate() {
            let has_unique_lod =
                geometries.len() < 16 && geometries.iter().filter(|other| other.lod() == geometry.lod()).count() == 1;
            let name = match geometry.lod() {
                _ if geometries.len() == 1 => object.id().into(),
                Some(lod) if has_unique_lod => format!("{}_lod{lod}", object.id()),
                _ => format!("{}_{index}", object.id()),
            };
            exporter.write_geometry(selection, geometry, &name)?;
        }
        Ok(())
    })?;
    report.warnings.extend(exporter.losses.messages().chain(exporter.cells.warnings()));
    exporter.writer.finish().map(|()| report)
}

struct Exporter<'a> {
    writer: obj::Writer<'a>,
    value: model::Geometry,
    losses: Losses,
    cells: CellFitter,
}

impl Exporter<'_> {
    fn write_geometry(&mut self, selection: &Selection, geometry: &Geometry, name: &str) -> Result<()> {
        let template = geometry.template()?;
        let mut placement = template.as_ref().map(|_| geometry.placement()).transpose()?;
        if let Some((placement, projection)) = placement.as_mut().zip(selection.projection.as_ref()) {
            let Placement { matrix, anchor } = *placement;
            *placement = Placement { matrix: projection.matrix(matrix, anchor)?, anchor: projection.point(anchor)? };
        }
        match &template {
            Some(template) => template.read_into(&mut self.value)?,
            None => selection.read(geometry, &mut self.value)?,
        }
        let Self { writer, value, losses, cells } = self;
        // Rounding may leave several geometries in the place of one.
        let mut names = [name.into()].into_iter().chain((2..).map(|number| format!("{name}_{number}")));
        cells.write(geometry, value, |fitted| {
            let name = names.next().unwrap_or_default();
            write_shape(fitted, &name, placement.as_ref(), selection.swaps_axes, writer, losses)
        })
    }
}

fn write_shape(
    value: &model::Geometry,
    name: &str,
    placement: Option<&Placement>,
    swaps_axes: bool,
    writer: &mut obj::Writer,
    losses: &mut Losses,
) -> Result<()> {
    let shape = &value.shape;
    let has_pieces = shape.solids().nth(1).is_some();
    writer.begin_object(&if has_pieces { format!("{name}_solid0") } else { name.into() })?;
    for point in shape.points.iter().map(|offsets| shape.frame.point(offsets)) {
        let point = placement.map_or(point, |placement| placement.apply(point));
        writer.vertex(if swaps_axes { point.with_axes_swapped() } else { point });
    }
    super::count_not_finite(value.not_finite.len(), losses);
    let is_mirrored = placement.is_some_and(|placement| placement.mirrors());
    for (solid, shells) in shape.solids().enumerate() {
        if solid > 0 {
            writer.begin_piece(&format!("{name}_solid{solid}"))?;
        }
        for face in shells.flat_map(|shell| shape.shell_ends.span(shell)) {
            for mut corners in elements(shape, shape.face_ends.span(face), losses) {
                if is_mirrored && value.kind.has_faces() {
                    corners.reverse();
                }
                match value.kind {
                    _ if corners.is_empty() => losses.count("rings without any point, which are left out"),
                    kind if kind.part() == GeometryKind::LineString => writer.line(&corners),
                    kind if kind.has_faces() => writer.face(&corners),
                    _ => writer.points(&corners),
                }
            }
        }
    }
    Ok(())
}

/// The lists of corners that a face is written as.
fn elements(shape: &Shape, rings: Range<usize>, losses: &mut Losses) -> Vec<Vec<u32>> {
    let corners = |rings| Vec::from_iter(shape.corners.range(shape.corners_of(rings)));
    if rings.len() <= 1 {
        return vec![corners(rings)];
    }
    triangles(shape, rings.clone(), &corners(rings.clone())).unwrap_or_else(|| {
        losses.count("invalid faces with holes, which are written as one face for each ring");
        rings.map(|ring| corners(ring..ring + 1)).collect()
    })
}

/// OBJ has no holes, so a face with some goes as triangles, if it is valid.
fn triangles(shape: &Shape, rings: Range<usize>, corners: &[u32]) -> Option<Vec<Vec<u32>>> {
    let (_, factors) = shape.frame.isotropic();
    let first = shape.ring_ends.start(rings.start) as u32;
    let point =
        |vertex: &u32| std::array::from_fn(|axis| shape.points.get(*vertex as usize)[axis].wrapping_mul(factors[axis]));
    let ends: Vec<_> = shape.ring_ends.range(rings.clone()).map(|end| end - first).collect();
    let triangles = triangulate(&Vec::from_iter(corners.iter().map(point)), &ends, Directions::Free)?;
    Some(triangles.iter().map(|triangle| triangle.map(|corner| corners[corner as usize]).to_vec()).collect())
}
