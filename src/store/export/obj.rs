//! From a layer to OBJ: an object for each geometry, with templates put in place.

use std::ops::Range;

use super::ExportReport;
use super::select::Selection;
use crate::error::Result;
use crate::formats::{Losses, Output, obj};
use crate::model::{self, GeometryKind, Role, Shape};
use crate::plane::{Polygon, flatten};
use crate::topology::Geometry;

pub(super) fn export(selection: &Selection, out: Output) -> Result<ExportReport> {
    let mut exporter = Exporter {
        writer: obj::Writer::new(out),
        value: model::Geometry::new(selection.layer.budget.room()),
        losses: Losses::default(),
    };
    let mut report = selection.each_object(|object, _| {
        let mut geometries = selection.geometries(object)?;
        geometries.retain(|geometry| geometry.role() == Role::Shape);
        for (index, geometry) in geometries.iter().enumerate() {
            let has_own_lod =
                geometries.len() < 16 && geometries.iter().filter(|other| other.lod() == geometry.lod()).count() == 1;
            exporter.writer.begin_object(&match geometry.lod() {
                _ if geometries.len() == 1 => object.id().into(),
                Some(lod) if has_own_lod => format!("{}_lod{lod}", object.id()),
                _ => format!("{}_{index}", object.id()),
            })?;
            exporter.write_geometry(geometry)?;
        }
        Ok(())
    })?;
    report.warnings.extend(exporter.losses.messages());
    exporter.writer.finish().map(|()| report)
}

struct Exporter<'a> {
    writer: obj::Writer<'a>,
    value: model::Geometry,
    losses: Losses,
}

impl Exporter<'_> {
    fn write_geometry(&mut self, geometry: &Geometry) -> Result<()> {
        let template = geometry.template()?;
        let placement = template.as_ref().map(|_| geometry.placement()).transpose()?;
        template.as_ref().unwrap_or(geometry).read_into(&mut self.value)?;
        let (shape, mut corners) = (&self.value.shape, Vec::new());
        for point in shape.points.iter().map(|offsets| shape.frame.point(offsets)) {
            self.writer.vertex(placement.as_ref().map_or(point, |placement| placement.apply(point)));
        }
        for rings in (0..shape.face_ends.len()).map(|face| shape.face_ends.span(face)) {
            shape.corners.copy_to(shape.corners_of(rings.clone()), &mut corners);
            match self.value.kind {
                _ if corners.is_empty() => self.losses.count("faces without any point, which are left out"),
                GeometryKind::MultiLineString => self.writer.line(&corners),
                kind if !kind.has_faces() => self.writer.points(&corners),
                _ if rings.len() == 1 => self.writer.face(&corners),
                _ => match triangles(shape, rings.clone(), &corners) {
                    Some(triangles) => triangles.iter().for_each(|triangle| self.writer.face(triangle)),
                    None => {
                        self.losses.count("invalid faces with holes, which are written as one face for each ring");
                        for ring in rings.map(|ring| shape.ring_ends.span(ring)).filter(|ring| !ring.is_empty()) {
                            self.writer.face(&Vec::from_iter(shape.corners.range(ring)));
                        }
                    }
                },
            }
        }
        Ok(())
    }
}

/// OBJ has no holes, so a face with some goes as triangles, if it is valid.
fn triangles(shape: &Shape, rings: Range<usize>, corners: &[u32]) -> Option<Vec<[u32; 3]>> {
    let (factors, first) = (shape.frame.isotropic().1, shape.ring_ends.start(rings.start) as u32);
    let point =
        |vertex: &u32| std::array::from_fn(|axis| shape.points.get(*vertex as usize)[axis].wrapping_mul(factors[axis]));
    let ends: Vec<_> = shape.ring_ends.range(rings.clone()).map(|end| end - first).collect();
    let mut polygon = Polygon::default();
    flatten::<i128>(&Vec::from_iter(corners.iter().map(point)), &mut polygon.points);
    (rings.into_iter().all(|ring| shape.ring_ends.span(ring).len() >= 3) && polygon.check(&ends, |_, _| ())).then(
        || {
            polygon.make_delaunay();
            polygon.triangles().iter().map(|triangle| triangle.map(|corner| corners[corner as usize])).collect()
        },
    )
}
