//! From a geometry to shells in memory, and back, with the semantics and the appearance of its faces.

use super::{Face, Soup};
use crate::error::{Error, Result};
use crate::geom3d::Tangled;
use crate::model::{Frame, Geometry, GeometryKind, NO_LABEL, Shape, ShellRole};
use crate::spill::MemoryBudget;

/// Each solid's shells, on the grid of a frame; for a surface, one of one. `None` if the numbers do not fit.
pub(crate) fn solids_of(shape: &Shape, frame: &Frame) -> Option<Vec<Vec<Soup>>> {
    let points = shape.points.iter().map(|point| frame.nearest(&shape.frame, point)).collect::<Option<_>>()?;
    let ring = |ring: usize| shape.ring(ring).collect();
    let face = |face: usize| Face { rings: shape.face_ends.span(face).map(ring).collect(), source: face as u32 };
    let all = Soup { points, faces: (0..shape.face_ends.len()).map(face).collect() };
    let fits = all.points.as_flattened().iter().all(|offset| offset.unsigned_abs() < 1 << 120);
    fits.then(|| {
        shape.solids().map(|shells| shells.map(|shell| all.part(shape.shell_ends.span(shell))).collect()).collect()
    })
}

/// In the layer's units.
pub(crate) fn volume_of(solids: &[Vec<Soup>], frame: &Frame) -> f64 {
    solids.iter().flatten().map(|shell| shell.volume(shell.all())).sum::<f64>() * frame.unit().to_f64().powi(3)
}

/// `None` if a point is past the limit.
pub(super) fn shape_of<'a>(solids: impl IntoIterator<Item = &'a [Soup]>, frame: Frame) -> Option<Shape> {
    let mut shape = Shape::new(MemoryBudget::UNLIMITED);
    for (index, shell) in solids.into_iter().flat_map(|shells| shells.iter().enumerate()) {
        let mut numbers = vec![u32::MAX; shell.points.len()];
        for face in &shell.faces {
            for ring in &face.rings {
                for vertex in ring.iter().map(|vertex| *vertex as usize) {
                    if numbers[vertex] == u32::MAX {
                        numbers[vertex] = shape.points.len() as u32;
                        shape.points.push(shell.points[vertex]);
                    }
                    shape.corners.push(numbers[vertex]);
                }
                shape.end_ring();
            }
            shape.end_face();
        }
        shape.end_shell(if index == 0 { ShellRole::Outer } else { ShellRole::Inner });
    }
    shape.frame = shape.start_at_zero(frame)?;
    Some(shape)
}

/// Gives `new` the materials and textures of `old`; `sources` has the old face of each new one. They are kept in the
/// text of a file format, which a repair does not read, so its caller supplies this.
pub(crate) type CarryAppearance = fn(old: &Geometry, new: &mut Geometry, sources: &[u32]) -> Result<()>;

/// What is to take the place of a geometry.
pub(crate) struct Rewrite {
    pub kind: GeometryKind,
    pub solids: Vec<Vec<Soup>>,
    pub frame: Frame,
}

impl Rewrite {
    /// Several solids are a MultiSolid, or where CityJSON has none for the object's type, a geometry each.
    pub fn geometries(&self, old: &Geometry, object_type: &str, carry: CarryAppearance) -> Result<Vec<Geometry>> {
        let is_body = |family: &str| {
            object_type
                .strip_prefix(family)
                .is_some_and(|rest| ["", "Part", "Room", "Storey", "Unit", "HollowSpace"].contains(&rest))
        };
        let (kind, count) = match (self.kind, self.solids.len()) {
            (GeometryKind::Solid, 2..) if ["Building", "Bridge", "Tunnel", "WaterBody"].into_iter().any(is_body) => {
                (self.kind, 1)
            }
            (GeometryKind::Solid, count @ 2..) => (GeometryKind::MultiSolid, count),
            (kind, count) => (kind, count.max(1)),
        };
        self.solids.chunks(count).map(|solids| self.geometry(kind, solids, old, carry)).collect()
    }

    fn geometry(
        &self,
        kind: GeometryKind,
        solids: &[Vec<Soup>],
        old: &Geometry,
        carry: CarryAppearance,
    ) -> Result<Geometry> {
        let mut new = Geometry::new(MemoryBudget::UNLIMITED);
        new.kind = kind;
        new.role = old.role;
        new.lod = old.lod.clone();
        let shape = shape_of(solids.iter().map(Vec::as_slice), self.frame);
        new.shape =
            shape.ok_or_else(|| Error::argument(format!("a repaired solid cannot be stored: {}", Tangled::Digits)))?;
        let sources = Vec::from_iter(solids.iter().flatten().flat_map(|shell| &shell.faces).map(|face| face.source));
        let labels = &old.shape.labels;
        new.has_plain_semantics = old.has_plain_semantics || old.surfaces.len() > 0 && !labels.is_empty();
        if new.has_plain_semantics {
            (0..old.surfaces.len()).for_each(|index| new.surfaces.push(&old.surfaces.get(index)));
            let label =
                |source: &u32| if (*source as usize) < labels.len() { labels.get(*source as usize) } else { NO_LABEL };
            new.shape.labels.extend(sources.iter().map(label));
        }
        carry(old, &mut new, &sources).map(|()| new)
    }
}
