//! From geometries to marks.

use foldhash::HashMap;

use crate::analysis::repair::{FillRule, make_valid};
use crate::analysis::validate::first_fault;
use crate::error::Result;
use crate::exact::{Coordinate, Decimal, cross, dot, length, minus};
use crate::geom2d::{Directions, triangulate};
use crate::model::{self, GeometryKind, Look, Mark, MarkKind, Metric, NO_LABEL, Offsets, Space};
use crate::topology::{Feature, Geometry, Layer};

/// Of an object's geometries, those of its highest level of detail, and of them the solids if there are any. A
/// footprint gives way to the bodies of its parts.
pub(crate) fn shown<'a>(object: &Feature<'a>) -> Result<Vec<Geometry<'a>>> {
    let rank = |own: &Geometry| {
        let template = own.template()?;
        Ok((template.as_ref().unwrap_or(own).fineness().0, own.kind().has_shells()))
    };
    let ranks = object.geometries().map(|own| rank(&own)).collect::<Result<Vec<_>>>()?;
    let Some(&(lod, has_solids)) = ranks.iter().max() else { return Ok(Vec::new()) };
    if lod.is_some_and(|own| own < 1.into())
        && object.children().any(|own| own.is_ok_and(|own| own.geometries().next().is_some()))
    {
        return Ok(Vec::new());
    }
    // Surfaces beside a solid are most often the same faces again.
    let faces = |own: &Geometry| own.faces().take(100_000).count();
    let most = object
        .geometries()
        .zip(&ranks)
        .filter(|(_, own)| has_solids && **own == (lod, true) && ranks.contains(&(lod, false)));
    let most = most.map(|(own, _)| faces(&own)).max();
    let is_shown = |own: &Geometry, rank: (Option<Decimal>, bool)| {
        rank.0 == lod && (rank.1 || most.is_none_or(|most| faces(own) != most))
    };
    Ok(object.geometries().zip(ranks.iter()).filter(|(own, rank)| is_shown(own, **rank)).map(|(own, _)| own).collect())
}

/// Marks are in the coordinates of the layer.
pub(crate) struct Painter {
    /// How many coordinates that are not finite it has drawn as others.
    pub not_finite: usize,
    /// Whether faces in the plane get triangles, which take most of the time.
    pub triangulates_polygons: bool,
    metric: Metric,
    value: model::Geometry,
    corners: Vec<Offsets>,
    points: Vec<[f64; 3]>,
    ring_ends: Vec<u32>,
    looks: HashMap<u32, Option<Look>>,
}

impl Painter {
    pub fn new(layer: &Layer) -> Self {
        let (corners, points, ring_ends, looks) = Default::default();
        Self {
            not_finite: 0,
            triangulates_polygons: true,
            metric: layer.metric(),
            value: model::Geometry::new(layer.budget.per_column()),
            corners,
            points,
            ring_ends,
            looks,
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
        let (template, own_look) = (geometry.template()?, Look::of(&geometry.feature().class()?));
        let placement = template.as_ref().map(|_| geometry.placement()).transpose()?;
        let (source, is_mirrored) =
            (template.as_ref().unwrap_or(geometry), placement.as_ref().is_some_and(|own| own.mirrors()));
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
            [frame.origin, frame.step].map(|own| own.map(|own| Decimal::new(own, frame.exponent).to_f64()));
        let placement = placement.map(|own| (own.matrix.map(Decimal::to_f64), own.anchor.to_f64()));
        let position = |offsets: Offsets| {
            let own = std::array::from_fn(|axis| origin[axis] + offsets[axis].to_f64() * step[axis]);
            placement.map_or(own, |(matrix, anchor)| {
                std::array::from_fn(|row| {
                    dot(std::array::from_fn(|axis| matrix[4 * row + axis]), own) + matrix[4 * row + 3] + anchor[row]
                })
            })
        };
        let even = if template.is_some() { frame } else { self.metric.frame(frame) }.isotropic().1;
        self.looks.clear();
        for face in 0..self.value.shape.face_ends.len() {
            self.clear();
            for ring in self.value.shape.face_ends.span(face) {
                let shape = &self.value.shape;
                let mut corners = Vec::from_iter(shape.ring_points(ring));
                if is_mirrored {
                    corners.reverse();
                }
                self.add_ring(
                    corners
                        .into_iter()
                        .map(|own| (std::array::from_fn(|axis| own[axis].wrapping_mul(even[axis])), position(own))),
                );
            }
            let label = (face < self.value.shape.labels.len()).then(|| self.value.shape.labels.get(face));
            self.show(source, label.unwrap_or(NO_LABEL), own_look, &mut visit)?;
        }
        Ok(())
    }

    /// The same for some faces of one geometry in space, which is not read whole.
    #[cfg(feature = "view")]
    pub fn paint_faces<'a>(
        &mut self,
        geometry: &Geometry,
        faces: impl Iterator<Item = Result<crate::topology::Face<'a>>>,
        mut visit: impl FnMut(&mut Mark) -> Result<()>,
    ) -> Result<()> {
        let (own_look, factors) = (Look::of(&geometry.feature().class()?), self.metric.factors());
        self.looks.clear();
        for face in faces {
            let face = face?;
            self.clear();
            for first in face.rings() {
                let points =
                    first?.ring().map(|edge| Ok(edge?.vertex()?.point().to_f64())).collect::<Result<Vec<_>>>()?;
                self.add_ring(
                    points
                        .into_iter()
                        .map(|own| (std::array::from_fn(|axis| (own[axis] * factors[axis] * 1e6) as i128), own)),
                );
            }
            self.show(geometry, face.label(), own_look, &mut visit)?;
        }
        Ok(())
    }

    fn clear(&mut self) {
        self.corners.clear();
        self.points.clear();
        self.ring_ends.clear();
    }

    /// Each corner is on a grid with one step, and as a position.
    fn add_ring(&mut self, corners: impl Iterator<Item = (Offsets, [f64; 3])>) {
        let start = self.corners.len();
        for (corner, point) in corners {
            if self.corners[start..].last() != Some(&corner) {
                self.corners.push(corner);
                self.points.push(point);
            }
        }
        self.ring_ends.push(self.corners.len() as u32);
    }

    fn show(
        &mut self,
        geometry: &Geometry,
        label: u32,
        own_look: Option<Look>,
        visit: &mut impl FnMut(&mut Mark) -> Result<()>,
    ) -> Result<()> {
        let named = match self.looks.get(&label) {
            _ if label == NO_LABEL => None,
            Some(known) => *known,
            None => *self.looks.entry(label).or_insert(geometry.surface_type(label)?.and_then(|own| Look::of(&own))),
        };
        let kind = match geometry.kind() {
            own if own.has_faces() => MarkKind::Face,
            own if own.part() == GeometryKind::LineString => MarkKind::Line,
            _ => MarkKind::Point,
        };
        let outer = self.ring_ends.first().copied().unwrap_or_default();
        let triangles = match (kind, &*self.ring_ends) {
            _ if !self.triangulates_polygons && geometry.space() != Space::Solid => Vec::new(),
            (MarkKind::Face, [3]) => vec![[0, 1, 2]],
            (MarkKind::Face, ends) => triangulate(&self.corners, ends, Directions::Free).unwrap_or_else(|| {
                // A fan shows a large ring as something that it is not.
                (2..outer).filter(|_| outer <= 12).map(|own| [0, own - 1, own]).collect()
            }),
            _ => Vec::new(),
        };
        let by_slope = || {
            let [a, b, c] = triangles.first()?.map(|own| self.metric.apply(self.points[own as usize]));
            let normal = cross(minus(b, a), minus(c, a));
            let kind = geometry.feature().kind();
            (kind == "Building" || kind == "BuildingPart")
                .then(|| if normal[2] > 0.2 * length(normal) { Look::Roof } else { Look::Wall })
        };
        // The ground of a terrain is no floor.
        let is_overall = |own: &Look| *own == Look::Room || *own == Look::Land && named == Some(Look::Floor);
        let look = own_look.filter(is_overall).or(named).or(own_look).or_else(by_slope).unwrap_or(Look::Plain);
        visit(&mut Mark { kind, look, points: &mut self.points, ring_ends: &self.ring_ends, triangles: &triangles })
    }
}
