//! The area and the direction of a face.

use super::{FaceMeasures, MeasuredFace, Measurer};
use crate::analysis::query::Piece;
use crate::analysis::query::shown::measured;
use crate::error::{Listener, Result};
use crate::exact::{cross, length, plus, tidy};
use crate::mesh::PlainFace;
use crate::model::{Affine, NO_LABEL, Ruler, Space};
use crate::topology::{Face, Feature};

/// From the steps of one piece to the layer's coordinates, and to metres.
pub(super) struct Scales {
    pub ruler: Ruler,
    pub to_layer: Affine,
    pub to_metres: Affine,
    pub for_normals: Affine,
}

/// What the triangles of a face add up to.
pub(super) struct FaceSum {
    /// Across it, and twice as long as it is large, in steps.
    pub vector: [f64; 3],
    pub area: f64,
    pub is_flat: bool,
}

impl Scales {
    /// From the first corner of a ring to each, in the layer's units.
    fn ways<'f>(
        &'f self,
        face: &'f PlainFace,
        ring: std::ops::Range<usize>,
    ) -> impl Iterator<Item = [f64; 3]> + Clone + 'f {
        ring.clone().map(move |corner| self.to_layer.way(face.way(ring.start, corner)))
    }

    /// That of a polygon in the plane.
    pub fn area_on_the_map(&self, face: &PlainFace) -> f64 {
        let rings = face.loops.rings().filter(|ring| !ring.is_empty());
        let areas =
            rings.map(|ring| self.ruler.area(self.to_layer.point(face.corners[ring.start]), self.ways(face, ring)));
        areas.reduce(|left, hole| left - hole).unwrap_or_default().max(0.0)
    }

    /// That of a line, or of the rings of a polygon. In the plane, heights play no part.
    pub fn length(&self, face: &PlainFace, is_closed: bool, space: Space) -> f64 {
        let of_edge = |[from, to]: [usize; 2]| {
            let [x, y, z] = self.to_layer.way(face.way(from, to));
            self.ruler
                .length(self.to_layer.point(face.corners[from]), [x, y, if space == Space::Solid { z } else { 0.0 }])
        };
        face.edges(is_closed).map(of_edge).sum()
    }
}

impl<'a> Measurer<'a> {
    /// For the frame that the reader is at.
    pub(super) fn scales(&mut self, piece: &Piece) -> Scales {
        let is_template = piece.geometry.feature().is_template();
        let (ruler, to_layer) =
            (if is_template { self.ruler.of_templates() } else { self.ruler }, piece.affine(self.reader.face.frame));
        let to_metres = to_layer.scaled(ruler.factors_at(|| to_layer.shift));
        self.triangulator.metric = if is_template { self.metric.of_templates() } else { piece.metric(self.metric) };
        Scales { ruler, to_layer, to_metres, for_normals: to_metres.for_normals() }
    }

    /// Of the reader's face. `visit` gets each triangle with its vector.
    #[inline]
    pub(super) fn sum_face(
        &mut self,
        scales: &Scales,
        mut visit: impl FnMut(&PlainFace, [usize; 3], [f64; 3]),
    ) -> Result<FaceSum> {
        let (face, mut vector) = (&self.reader.face, [0.0; 3]);
        let (is_flat, mut doubled) = (self.triangulator.is_flat(face), 0.0);
        self.triangulator.each_signed(face, is_flat, |corners @ [a, b, c]| {
            let across = cross(face.way(a, b), face.way(a, c));
            vector = plus(vector, across);
            doubled += if is_flat { 0.0 } else { length(scales.for_normals.way(across)) };
            visit(face, corners, across);
        })?;
        Ok(FaceSum {
            vector,
            area: if is_flat { length(scales.for_normals.way(vector)) } else { doubled } / 2.0,
            is_flat,
        })
    }

    fn face_measures(&mut self, scales: &Scales, space: Space) -> Result<FaceMeasures> {
        let (area, vector) = if space == Space::Solid {
            let sum = self.sum_face(scales, |_, _, _| ())?;
            (sum.area, scales.for_normals.way(sum.vector))
        } else {
            let area = scales.area_on_the_map(&self.reader.face);
            (area, [0.0, 0.0, area])
        };
        let normal = (length(vector) > 0.0).then(|| vector.map(|part| part / length(vector) + 0.0));
        let degrees = |radians: f64| tidy(radians.to_degrees().rem_euclid(360.0), 100.0) % 360.0;
        Ok(FaceMeasures {
            area: tidy(area, area),
            normal,
            slope: normal.map(|[x, y, z]| degrees(x.hypot(y).atan2(z))),
            azimuth: normal.filter(|[x, y, _]| [*x, *y] != [0.0; 2]).map(|[east, north, _]| degrees(east.atan2(north))),
        })
    }

    /// `within` is its geometry, or an instance of that.
    pub fn face(&mut self, face: &Face<'a>, within: &Piece<'a>) -> Result<FaceMeasures> {
        self.reader.face.read(face)?;
        let scales = self.scales(within);
        self.face_measures(&scales, within.source.space())
    }

    pub fn faces(&mut self, feature: &Feature<'a>, each: Listener<MeasuredFace<'a>>) -> Result<()> {
        for geometry in measured(feature)? {
            let piece = Piece::of(geometry)?;
            if !piece.source.kind().has_faces() {
                continue;
            }
            self.reader.begin(&piece.source)?;
            let (scales, mut count) = (self.scales(&piece), 0);
            // The label and the type of the face before.
            let mut latest = (NO_LABEL, None);
            while self.reader.next_shell()?.is_some() {
                while self.reader.next_face()? {
                    let (measures, loops) =
                        (self.face_measures(&scales, piece.source.space())?, &self.reader.face.loops);
                    let (face, index) = (Face::at(self.layer, loops.place())?, loops.rank.unwrap_or(count));
                    let semantics = match loops.label {
                        NO_LABEL => None,
                        label if label == latest.0 => latest.1.clone(),
                        label => piece.source.surface_type(label)?,
                    };
                    latest = (loops.label, semantics.clone());
                    each(MeasuredFace {
                        feature: feature.clone(),
                        semantics,
                        face,
                        index,
                        geometry: piece.geometry.clone(),
                        measures,
                    })?;
                    count += 1;
                }
            }
        }
        Ok(())
    }
}
