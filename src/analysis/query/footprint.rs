//! What a feature covers on the map: the union of its faces as seen from above.
//!
//! Each face is turned to run counter-clockwise, so the footprint is where the rings wind around a point at all. A
//! closed shell has a face that looks down under every point that it covers, so its other faces are left out.

use super::Piece;
use super::shown::measured;
use crate::analysis::query::pieces::LatestAffine;
use crate::error::Result;
use crate::exact::{Decimal, FlatCoordinate};
use crate::geom2d::decomposition::{Grid, LooseRings, Point};
use crate::mesh::{FaceReader, PlainFace, Triangulator};
use crate::model::{Bounds, Geometry, Lattice, Losses, Space};
use crate::topology::{EdgeJoin, Feature, Layer};

/// The faces of some pieces on the map.
pub(super) struct Shadow {
    rings: LooseRings,
}

impl Shadow {
    pub fn of<'a>(
        layer: &'a Layer,
        pieces: &[Piece<'a>],
        reader: &mut FaceReader<'a>,
        triangulator: &mut Triangulator,
    ) -> Result<Self> {
        let (mut lattice, mut bounds, mut closed) = (None, None, Vec::new());
        let pieces = Vec::from_iter(pieces.iter().filter(|piece| piece.source.kind().has_faces()));
        for piece in &pieces {
            let mut is_closed = piece.source.space() == Space::Solid;
            reader.each(&piece.source, &mut |face| {
                is_closed &= face.loops.links.iter().all(|link| link.join() == EdgeJoin::Taped);
                Ok(())
            })?;
            closed.push(is_closed);
            let frame = reader.face.frame;
            if let Some(placement) = &piece.placement {
                let [low, high] = crate::model::Frame::extremes(reader.points.iter()).unwrap_or_default();
                let corners = (0..8).map(|bits| frame.point([0, 1, 2].map(|axis| [low, high][bits >> axis & 1][axis])));
                bounds = corners.map(|corner| Some(Bounds::of(placement.apply(corner)))).fold(bounds, Bounds::union);
            } else {
                lattice = Lattice::merge(lattice, Some(Lattice::of(&frame)));
                bounds = Bounds::union(bounds, frame.bounds(reader.points.iter()));
            }
        }
        let grid = Grid::holding(lattice, bounds).with_new_points();
        let mut shadow = Self { rings: LooseRings::new(grid, layer.budget.per_column()) };
        let (metric, mut points) = (triangulator.metric, Vec::new());
        let (unit, step) = (grid.unit_of_new_points(), Decimal::new(grid.unit_of_new_points(), grid.exponent).to_f64());
        for (piece, is_closed) in pieces.into_iter().zip(closed) {
            let mut affine = LatestAffine::default();
            triangulator.metric = piece.metric(metric);
            reader.each(&piece.source, &mut |face| {
                points.clear();
                if piece.placement.is_some() {
                    let placed = face.corners.iter().map(|corner| affine.of(piece, face, [1.0; 3]).point(*corner));
                    points.extend(placed.map(|[x, y, _]| [x, y].map(|at| (at / step).round() as i128 * unit)));
                } else {
                    let projection = grid.projection(face.frame);
                    points.extend(face.corners.iter().map(|corner| projection.apply(*corner, &mut Losses::default())));
                }
                shadow.add(face, &points, is_closed, triangulator)
            })?;
        }
        triangulator.metric = metric;
        Ok(shadow)
    }

    /// It goes by triangles, since a wall that is warped or invalid looks up in some places and down in others.
    fn add(
        &mut self,
        face: &PlainFace,
        points: &[Point],
        only_downwards: bool,
        triangulator: &mut Triangulator,
    ) -> Result<()> {
        let second = points.iter().find(|point| **point != points[0]);
        if second.is_none_or(|second| points.iter().all(|point| i128::orient(points[0], *second, *point).is_eq())) {
            return Ok(());
        }
        for triangle in triangulator.triangles(face)? {
            match triangle.map(|corner| points[corner as usize]) {
                [a, b, c] if i128::orient(a, b, c).is_lt() => self.rings.add(0, [a, c, b].into_iter()),
                [a, b, c] if !only_downwards && i128::orient(a, b, c).is_gt() => {
                    self.rings.add(0, [a, b, c].into_iter())
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// In the square of the layer's unit.
    pub fn area(&self) -> f64 {
        self.rings.area(&|_, winding| winding != 0) * self.rings.grid.step().powi(2)
    }
}

/// A valid Polygon or MultiPolygon. It is empty for a feature that covers no area.
pub(crate) fn footprint(feature: &Feature, losses: &mut Losses) -> Result<Geometry> {
    let layer = feature.layer;
    let pieces = measured(feature)?.into_iter().map(Piece::of).collect::<Result<Vec<_>>>()?;
    let (reader, triangulator) =
        (&mut FaceReader::new(layer.budget.per_column()), &mut Triangulator::new(layer.metric()));
    let mut outline =
        Shadow::of(layer, &pieces, reader, triangulator)?.rings.outline(&|_, winding| winding != 0, losses)?;
    if outline.shape.face_ends.len() <= 1 {
        outline.kind = crate::model::GeometryKind::Polygon;
    }
    Ok(outline)
}
