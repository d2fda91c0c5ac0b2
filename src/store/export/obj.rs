//! From a layer to OBJ: an object for each geometry, with templates put in place.

use super::ExportReport;
use super::select::Selection;
use crate::error::Result;
use crate::formats::{Losses, Output, obj};
use crate::model::{GeometryKind, Offsets, Role};
use crate::plane::{Polygon, flatten};
use crate::scratch::Column;
use crate::topology::{FaceLoops, Geometry, Walk};

pub(super) fn export(selection: &Selection, out: Output) -> Result<ExportReport> {
    let mut exporter = Exporter {
        writer: obj::Writer::new(out),
        points: Column::new(selection.layer.budget.room()),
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
    /// With equal steps along all axes.
    points: Column<Offsets>,
    losses: Losses,
}

impl Exporter<'_> {
    fn write_geometry(&mut self, geometry: &Geometry) -> Result<()> {
        let template = geometry.template()?;
        let placement = template.as_ref().map(|_| geometry.placement()).transpose()?;
        let shape = template.as_ref().unwrap_or(geometry);
        let mut walk = Walk::new(shape)?;
        let (frame, (_, factors)) = (walk.frame(), walk.frame().isotropic());
        self.points.clear();
        walk.points(|offsets| {
            let point = frame.point(offsets);
            self.writer.vertex(placement.as_ref().map_or(point, |placement| placement.apply(point)));
            self.points.push(std::array::from_fn(|axis| offsets[axis].wrapping_mul(factors[axis])));
        })?;
        let mut face = FaceLoops::default();
        while walk.next_shell()?.is_some() {
            while walk.next_face(&mut face)? {
                match shape.kind() {
                    _ if face.vertices.is_empty() => self.losses.count("faces without any point, which are left out"),
                    GeometryKind::MultiLineString => self.writer.line(&face.vertices),
                    kind if !kind.has_faces() => self.writer.points(&face.vertices),
                    _ if face.ring_ends.len() == 1 => self.writer.face(&face.vertices),
                    _ => self.write_face_with_holes(&face),
                }
            }
        }
        Ok(())
    }

    /// OBJ has no holes, so the face goes as triangles.
    fn write_face_with_holes(&mut self, face: &FaceLoops) {
        let points: Vec<_> = face.vertices.iter().map(|&vertex| self.points.get(vertex as usize)).collect();
        let mut polygon = Polygon::default();
        flatten::<i128>(&points, &mut polygon.points);
        if face.rings().all(|ring| ring.len() >= 3) && polygon.check(&face.ring_ends, |_, _| ()) {
            polygon.make_delaunay();
            polygon
                .triangles()
                .iter()
                .for_each(|triangle| self.writer.face(&triangle.map(|corner| face.vertices[corner as usize])));
        } else {
            self.losses.count("invalid faces with holes, which are written as one face for each ring");
            face.rings().filter(|ring| !ring.is_empty()).for_each(|ring| self.writer.face(&face.vertices[ring]));
        }
    }
}
