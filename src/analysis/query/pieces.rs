//! The faces behind an entry of the box index.

use super::shown;
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::geom3d::ExactPoint;
use crate::mesh::{FaceReader, PlainFace};
use crate::model::{Affine, Frame, Metric, Offsets, Placement, Point};
use crate::topology::places::Below;
use crate::topology::{FaceAt, Geometry, Layer};

/// Doubles leave too little room for the products of larger coordinates, and floats for their boxes.
const LARGEST_COORDINATE: f64 = 1e24;
/// A point in doubles is nearer to the exact one than this share of the largest coordinate that went into it. It has
/// passed through fewer than 16 roundings.
pub(super) const RELATIVE_ERROR: f64 = 16.0 * f64::EPSILON;

/// A geometry where it stands in the layer, or what it has on one page.
#[derive(Clone)]
pub(crate) struct Piece<'a> {
    pub geometry: Geometry<'a>,
    /// That itself, or the template of an instance.
    pub source: Geometry<'a>,
    pub placement: Option<Placement>,
    pub page: Option<u32>,
}

impl<'a> Piece<'a> {
    pub fn of(geometry: Geometry<'a>) -> Result<Self> {
        let template = geometry.template()?;
        let placement = template.as_ref().map(|_| geometry.placement()).transpose()?;
        Ok(Self { source: template.unwrap_or_else(|| geometry.clone()), geometry, placement, page: None })
    }

    /// A large geometry is behind the entries of its pages, and any other behind that of its object.
    pub(super) fn behind(layer: &'a Layer, entry: Below) -> Result<Vec<Self>> {
        let (object, page) = match entry {
            Below::Node(_) => return Ok(Vec::new()),
            Below::Object(object) => (object, None),
            Below::Page(object, page) => (object, Some(page)),
        };
        let object = layer.feature_at(object)?;
        let is_here = |geometry: &Geometry| match geometry.has_many_pages() && geometry.has_face_boxes() {
            true => page.is_some_and(|page| geometry.has_page(page)),
            false => page.is_none(),
        };
        let geometries =
            if object.geometries().any(|geometry| is_here(&geometry)) { shown(&object)? } else { Vec::new() };
        geometries.into_iter().filter(is_here).map(|geometry| Ok(Self { page, ..Self::of(geometry)? })).collect()
    }

    pub fn each_face(
        &self,
        reader: &mut FaceReader<'a>,
        visit: &mut dyn FnMut(&PlainFace) -> Result<()>,
    ) -> Result<()> {
        let Some(page) = self.page else { return reader.each(&self.source, visit) };
        self.source.faces_on(page)?.try_for_each(|face| reader.face.read(&face).and_then(|()| visit(&reader.face)))
    }

    pub fn read_face(&self, place: FaceAt, face: &mut PlainFace) -> Result<()> {
        face.read(&crate::topology::Face::at(self.geometry.feature().layer, place)?)
    }

    /// What its faces are triangulated by, in a layer with this metric.
    pub fn metric(&self, of_layer: Metric) -> Metric {
        if self.placement.is_some() { of_layer.of_templates() } else { of_layer }
    }

    pub fn affine(&self, frame: Frame) -> Affine {
        Affine::new(frame, self.placement.as_ref())
    }

    pub(super) fn exact(&self, frame: Frame, offsets: Offsets) -> ExactPoint {
        let point = frame.point(offsets);
        self.placement.as_ref().map_or_else(|| exact(point), |placement| placement.apply_exactly(point))
    }
}

pub(super) fn exact(point: Point) -> ExactPoint {
    point.0.map(Decimal::to_big)
}

/// Gives the [`Affine`] of each face of a piece. They mostly have one frame.
#[derive(Default)]
pub(super) struct LatestAffine(Option<(Frame, Affine)>);

impl LatestAffine {
    pub fn of(&mut self, piece: &Piece, face: &PlainFace, factors: [f64; 3]) -> &Affine {
        self.0.take_if(|(frame, _)| *frame != face.frame);
        &self.0.get_or_insert_with(|| (face.frame, piece.affine(face.frame).scaled(factors))).1
    }
}

/// How far a layer's faces extend, in its own units.
pub(super) struct Span {
    /// How far an instance may lie beyond its entry in the box index.
    pub reach: [f64; 3],
    pub corners: [[f64; 3]; 2],
}

impl Span {
    pub fn of(layer: &Layer) -> Result<Self> {
        let reach = layer.instance_reach()?;
        let [low, high] = layer.bounds().map_or([[0.0; 3]; 2], |bounds| [bounds.min.to_f64(), bounds.max.to_f64()]);
        let corners = [crate::exact::minus(low, reach), crate::exact::plus(high, reach)];
        require_moderate(corners.as_flattened(), &format!("layer {:?}", layer.name()))?;
        Ok(Self { reach, corners })
    }

    /// The greatest magnitude of a coordinate, each times its factor.
    pub fn magnitude(&self, factors: [f64; 3]) -> f64 {
        largest(&self.corners.map(|corner| largest(&scaled(corner, factors))))
    }
}

#[inline]
pub(super) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| if value.abs() > most { value.abs() } else { most })
}

#[inline]
pub(super) fn scaled(point: [f64; 3], factors: [f64; 3]) -> [f64; 3] {
    [point[0] * factors[0], point[1] * factors[1], point[2] * factors[2]]
}

pub(super) fn require_moderate(coordinates: &[f64], name: &str) -> Result<()> {
    match coordinates.iter().find(|coordinate| coordinate.is_nan() || coordinate.abs() > LARGEST_COORDINATE) {
        None => Ok(()),
        Some(value) if value.is_finite() => Err(Error::argument(format!(
            "{name} has the coordinate {value:e}, and the limit here is {LARGEST_COORDINATE:e}"
        ))),
        Some(value) => Err(Error::argument(format!("{name} has the coordinate {value}, which is not finite"))),
    }
}

pub(super) fn require_dimensions(layer: &Layer, given: usize) -> Result<()> {
    let (name, is_empty) = (layer.name(), layer.bounds().is_none());
    match (given, layer.is_in_space()) {
        (3, true) | (2, false) => Ok(()),
        (2 | 3, _) if is_empty => Ok(()),
        (_, true) => Err(Error::argument(format!(
            "layer {name:?} has geometry in 3D, so a point is X, Y and Z, and not {given} numbers"
        ))),
        (_, false) => {
            Err(Error::argument(format!("layer {name:?} is in 2D, so a point is X and Y, and not {given} numbers")))
        }
    }
}
