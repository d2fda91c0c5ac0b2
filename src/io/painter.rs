//! What features look like, for glTF scenes, the report and the viewer.
//!
//! The painter turns each face, line or point of a geometry into a [`Mark`]: its points as doubles, its triangles, and
//! a [`Look`] that gives its colour.

use foldhash::HashMap;

use crate::analysis::repair::{FillRule, make_valid};
use crate::analysis::validate::first_fault;
use crate::error::Result;
use crate::exact::{Coordinate, Decimal, cross, dot, length, minus};
use crate::geom2d::{Directions, triangulate};
use crate::model::{self, GeometryKind, Look, Mark, MarkKind, Metric, NO_LABEL, Offsets, Space};
use crate::topology::{Geometry, Layer};

/// A face that cannot be triangulated is shown as a fan, unless it has more corners: then a fan would mislead.
const MOST_CORNERS_OF_A_FAN: u32 = 12;
/// A face of a building without a semantic surface is a roof if its unit normal rises by more than this.
const LEAST_RISE_OF_A_ROOF: f64 = 0.2;

struct Corner {
    /// On a grid with the same step along all axes, for the triangulation.
    on_grid: Offsets,
    position: [f64; 3],
}

/// Marks are in the coordinates of the layer.
pub(crate) struct Painter {
    /// How many coordinates that are not finite it has drawn as others.
    pub not_finite: usize,
    /// Whether faces in the plane get triangles, which take most of the time.
    pub triangulates_polygons: bool,
    metric: Metric,
    value: model::Geometry,
    /// The current face: the two forms of each [`Corner`], and where its rings end.
    corners: Vec<Offsets>,
    points: Vec<[f64; 3]>,
    ring_ends: Vec<u32>,
    /// By the labels of the current geometry's semantic surfaces.
    looks: HashMap<u32, Option<Look>>,
}

impl Painter {
    pub fn new(layer: &Layer) -> Self {
        Self {
            not_finite: 0,
            triangulates_polygons: true,
            metric: layer.metric(),
            value: model::Geometry::new(layer.budget.per_column()),
            corners: Vec::new(),
            points: Vec::new(),
            ring_ends: Vec::new(),
            looks: HashMap::default(),
        }
    }

    /// The geometry that was painted last, or its template.
    pub fn latest(&self) -> &model::Geometry {
        &self.value
    }

    /// Shows `visit` a mark for each face, line or point, in their order. With `mends`, an invalid polygon in the plane
    /// is shown as what it encloses.
    pub fn paint(
        &mut self,
        geometry: &Geometry,
        mends: bool,
        mut visit: impl FnMut(&mut Mark) -> Result<()>,
    ) -> Result<()> {
        let template = geometry.template()?;
        let object_look = Look::of(&geometry.feature().class()?);
        let placement = template.as_ref().map(|_| geometry.placement()).transpose()?;
        let is_mirrored = placement.as_ref().is_some_and(|placement| placement.mirrors());
        let source = template.as_ref().unwrap_or(geometry);
        source.read_into(&mut self.value)?;
        self.not_finite += self.value.not_finite.len();
        if mends
            && self.value.space != Space::Solid
            && self.value.kind.has_faces()
            && first_fault(&self.value).is_some()
        {
            let memory = self.value.appearance.memory();
            make_valid(&mut self.value, FillRule::OddEven, memory, &mut Default::default())?;
        }
        let frame = self.value.shape.frame;
        let [origin, step] =
            [frame.origin, frame.step].map(|vector| vector.map(|digits| Decimal::new(digits, frame.exponent).to_f64()));
        let placement = placement.map(|placement| (placement.matrix.map(Decimal::to_f64), placement.anchor.to_f64()));
        let position = |offsets: Offsets| {
            let point = std::array::from_fn(|axis| origin[axis] + offsets[axis].to_f64() * step[axis]);
            placement.map_or(point, |(matrix, anchor)| {
                std::array::from_fn(|row| {
                    dot(std::array::from_fn(|axis| matrix[4 * row + axis]), point) + matrix[4 * row + 3] + anchor[row]
                })
            })
        };
        let (_, factors) = if template.is_some() { frame } else { self.metric.frame(frame) }.isotropic();
        let corner = |offsets: Offsets| Corner {
            on_grid: std::array::from_fn(|axis| offsets[axis].wrapping_mul(factors[axis])),
            position: position(offsets),
        };
        self.looks.clear();
        for face in 0..self.value.shape.face_ends.len() {
            self.clear();
            for ring in self.value.shape.face_ends.span(face) {
                let shape = &self.value.shape;
                let mut corners = Vec::from_iter(shape.ring_points(ring));
                if is_mirrored {
                    corners.reverse();
                }
                self.add_ring(corners.into_iter().map(corner));
            }
            let label = (face < self.value.shape.labels.len()).then(|| self.value.shape.labels.get(face));
            self.show(source, label.unwrap_or(NO_LABEL), object_look, &mut visit)?;
        }
        Ok(())
    }

    /// The same for some faces of one geometry in space, which is not read whole. They come as handles, since a
    /// [`FaceCursor`](crate::mesh::FaceCursor) starts at the first face, and [`crate::mesh::Triangles`] are of valid
    /// geometry only.
    #[cfg(feature = "view")]
    pub fn paint_faces<'a>(
        &mut self,
        geometry: &Geometry,
        faces: impl Iterator<Item = Result<crate::topology::Face<'a>>>,
        mut visit: impl FnMut(&mut Mark) -> Result<()>,
    ) -> Result<()> {
        let object_look = Look::of(&geometry.feature().class()?);
        let factors = self.metric.factors();
        // The grid is one of micrometres.
        let corner = |position: [f64; 3]| Corner {
            on_grid: std::array::from_fn(|axis| (position[axis] * factors[axis] * 1e6) as i128),
            position,
        };
        self.looks.clear();
        for face in faces {
            let face = face?;
            self.clear();
            for first in face.rings() {
                let points =
                    first?.ring().map(|edge| Ok(edge?.vertex()?.point().to_f64())).collect::<Result<Vec<_>>>()?;
                self.add_ring(points.into_iter().map(corner));
            }
            self.show(geometry, face.label(), object_look, &mut visit)?;
        }
        Ok(())
    }

    fn clear(&mut self) {
        self.corners.clear();
        self.points.clear();
        self.ring_ends.clear();
    }

    /// Leaves out a corner that repeats the one before it.
    fn add_ring(&mut self, corners: impl Iterator<Item = Corner>) {
        let start = self.corners.len();
        for Corner { on_grid, position } in corners {
            if self.corners[start..].last() != Some(&on_grid) {
                self.corners.push(on_grid);
                self.points.push(position);
            }
        }
        self.ring_ends.push(self.corners.len() as u32);
    }

    /// Hands `visit` the current face as a mark.
    fn show(
        &mut self,
        geometry: &Geometry,
        label: u32,
        object_look: Option<Look>,
        visit: &mut impl FnMut(&mut Mark) -> Result<()>,
    ) -> Result<()> {
        let surface_look = match self.looks.get(&label) {
            _ if label == NO_LABEL => None,
            Some(known) => *known,
            None => *self.looks.entry(label).or_insert(geometry.surface_type(label)?.and_then(|kind| Look::of(&kind))),
        };
        let kind = match geometry.kind() {
            kind if kind.has_faces() => MarkKind::Face,
            kind if kind.part() == GeometryKind::LineString => MarkKind::Line,
            _ => MarkKind::Point,
        };
        let outer = self.ring_ends.first().copied().unwrap_or_default();
        let triangles = match (kind, &*self.ring_ends) {
            _ if !self.triangulates_polygons && geometry.space() != Space::Solid => Vec::new(),
            (MarkKind::Face, [3]) => vec![[0, 1, 2]],
            (MarkKind::Face, ends) => triangulate(&self.corners, ends, Directions::Free).unwrap_or_else(|| {
                (2..outer).filter(|_| outer <= MOST_CORNERS_OF_A_FAN).map(|corner| [0, corner - 1, corner]).collect()
            }),
            _ => Vec::new(),
        };
        let by_slope = || {
            let [a, b, c] = triangles.first()?.map(|corner| self.metric.apply(self.points[corner as usize]));
            let normal = cross(minus(b, a), minus(c, a));
            let kind = geometry.feature().kind();
            (kind == "Building" || kind == "BuildingPart")
                .then(|| if normal[2] > LEAST_RISE_OF_A_ROOF * length(normal) { Look::Roof } else { Look::Wall })
        };
        // A room has one colour throughout, and the ground of a terrain is no floor.
        let overrides_surface =
            |look: &Look| *look == Look::Room || *look == Look::Land && surface_look == Some(Look::Floor);
        let look = object_look
            .filter(overrides_surface)
            .or(surface_look)
            .or(object_look)
            .or_else(by_slope)
            .unwrap_or(Look::Plain);
        visit(&mut Mark { kind, look, points: &mut self.points, ring_ends: &self.ring_ends, triangles: &triangles })
    }
}
