//! The measures of a feature, from those of its geometries.

use super::face::Scales;
use super::solid::Sums;
use super::{Measurer, Measures};
use crate::analysis::query::Piece;
use crate::analysis::query::footprint::Shadow;
use crate::analysis::query::shown::measured;
use crate::analysis::validate::{Code, Fault};
use crate::error::Result;
use crate::exact::{dot, tidy};
use crate::model::{Frame, GeometryKind, Space};
use crate::topology::Feature;

/// What one piece has on the map.
struct Cover {
    /// `None` if that takes a union of its faces.
    area: Option<f64>,
    /// Its low and its high corner, in the layer's coordinates.
    extent: [[f64; 3]; 2],
    /// Whether doubles keep the order of those coordinates, and tell them apart.
    is_exact: bool,
}

impl Cover {
    /// Boxes that only touch share no area.
    fn is_beside(&self, other: &Self) -> bool {
        let is_before = |a: &Self, b: &Self, axis: usize| a.extent[1][axis] <= b.extent[0][axis];
        self.is_exact
            && other.is_exact
            && (0..2).any(|axis| is_before(self, other, axis) || is_before(other, self, axis))
    }
}

/// Beyond this many pieces, their boxes are not compared.
const MOST_COMPARED: usize = 64;

fn add(sum: &mut Option<f64>, part: f64) {
    *sum.get_or_insert(0.0) += part;
}

impl<'a> Measurer<'a> {
    /// `faults` are those that validation has found in it and its parts, if it has been asked.
    pub fn feature(&mut self, feature: &Feature<'a>, faults: &[Fault]) -> Result<Measures> {
        let mut measures = Measures { id: feature.id().into(), ..Measures::default() };
        let pieces = measured(feature)?.into_iter().map(Piece::of).collect::<Result<Vec<_>>>()?;
        let (mut covers, mut heights, mut square_metres) = (Vec::new(), None::<[f64; 2]>, 1.0);
        let mut is_enclosed = true;
        for piece in &pieces {
            let (kind, space) = (piece.source.kind(), piece.source.space());
            let (scales, area) = if kind.has_faces() && space == Space::Solid {
                let (sums, scales) = self.sums(piece, 0..u32::MAX)?;
                let volume = sums.volume(&scales);
                is_enclosed &= volume.is_some() || !kind.has_shells();
                add(&mut measures.area, sums.area);
                volume.into_iter().for_each(|volume| add(&mut measures.volume, volume));
                let flaw = sums.flaw.filter(|_| volume.is_some() || kind.has_shells());
                measures.flaw = measures.flaw.or(flaw.map(|flaw| flaw.words().into()));
                let area = plain_cover(piece, &sums);
                (scales, area)
            } else {
                self.add_flat(piece, &mut measures)?
            };
            let Some(extent @ [low, high]) = self.extent(piece, &scales) else { continue };
            let [across, along, up] = scales.ruler.factors_at(|| low);
            square_metres = across * along;
            if space != Space::Flat {
                let [bottom, top] = *heights.get_or_insert([low[2] * up, high[2] * up]);
                heights = Some([bottom.min(low[2] * up), top.max(high[2] * up)]);
            }
            if kind.has_faces() {
                let area = area.map_or_else(|| self.cover_of_instance(piece, &scales), |area| Ok(Some(area)))?;
                covers.push(Cover { area, extent, is_exact: piece.placement.is_none() });
            }
        }
        let are_apart = covers.len() <= MOST_COMPARED
            && covers
                .iter()
                .enumerate()
                .all(|(index, cover)| covers[..index].iter().all(|other| cover.is_beside(other)));
        measures.footprint_area = match covers.iter().map(|cover| cover.area).sum::<Option<f64>>() {
            _ if covers.is_empty() => None,
            Some(sum) if are_apart => Some(sum),
            _ => Some(self.shadow(&pieces)?.area() * square_metres),
        };
        measures.volume = measures.volume.filter(|_| is_enclosed);
        for measure in [&mut measures.volume, &mut measures.area, &mut measures.footprint_area, &mut measures.length] {
            *measure = measure.map(|value| tidy(value, value));
        }
        measures.height = heights.map(|[bottom, top]| tidy(top - bottom, top.abs().max(bottom.abs())));
        let fault = faults
            .iter()
            .find(|fault| fault.code != Code::TooTangled && pieces.iter().any(|piece| has_fault(piece, fault)));
        measures.flaw = fault.map(|fault| format!("{} ({})", fault.message, fault.code)).or(measures.flaw);
        Ok(measures)
    }

    fn shadow(&mut self, pieces: &[Piece<'a>]) -> Result<Shadow> {
        self.triangulator.metric = self.metric;
        Shadow::of(self.layer, pieces, &mut self.reader, &mut self.triangulator)
    }

    /// Adds lines, points, or polygons in the plane. Also returns the area of those.
    fn add_flat(&mut self, piece: &Piece<'a>, measures: &mut Measures) -> Result<(Scales, Option<f64>)> {
        self.reader.begin(&piece.source)?;
        let (scales, kind, mut area) = (self.scales(piece), piece.source.kind(), 0.0);
        while self.reader.next_shell()?.is_some() {
            while self.reader.next_face()? {
                if kind.has_faces() {
                    area += scales.area_on_the_map(&self.reader.face);
                }
                if kind.part() != GeometryKind::Point {
                    add(&mut measures.length, scales.length(&self.reader.face, kind.has_faces(), piece.source.space()));
                }
            }
        }
        kind.has_faces().then(|| add(&mut measures.area, area));
        Ok((scales, Some(area)))
    }

    /// Of the piece whose points the reader has.
    fn extent(&self, piece: &Piece, scales: &Scales) -> Option<[[f64; 3]; 2]> {
        let Self { reader, .. } = self;
        if piece.placement.is_none() {
            return Frame::extremes(reader.points.iter())
                .map(|ends| ends.map(|end| reader.face.frame.point(end).to_f64()));
        }
        let widen = |[low, high]: [[f64; 3]; 2], [point, _]: [[f64; 3]; 2]| {
            [[0, 1, 2].map(|axis| low[axis].min(point[axis])), [0, 1, 2].map(|axis| high[axis].max(point[axis]))]
        };
        reader.points.iter().map(|point| [scales.to_layer.point(point); 2]).reduce(widen)
    }

    /// An instance that stands upright covers what its template does, times the scale of its matrix on the map.
    fn cover_of_instance(&mut self, piece: &Piece<'a>, scales: &Scales) -> Result<Option<f64>> {
        let [first, second, _] = scales.to_metres.rows;
        if piece.placement.is_none() || [first[2], second[2]] != [0.0; 2] {
            return Ok(None);
        }
        let unplaced = Piece::of(piece.source.clone())?;
        let [[across, ..], [_, along, _], _] = unplaced.affine(self.reader.face.frame).rows;
        let number = piece.source.feature().number();
        if !self.shadows.contains_key(&number) {
            let area = self.shadow(&[unplaced])?.area();
            self.shadows.insert(number, area);
        }
        Ok(Some(self.shadows[&number] / (across * along) * dot(first, [second[1], -second[0], 0.0]).abs()))
    }
}

/// The footprint of a closed shell is its one face that looks down, or that of a solid its several at one height.
fn plain_cover(piece: &Piece, sums: &Sums) -> Option<f64> {
    let undersides = &sums.undersides;
    let is_level = piece.source.kind() == GeometryKind::Solid && piece.placement.is_none() && !undersides.are_uneven;
    (sums.is_closed() && !undersides.has_twist && (undersides.count <= 1 || is_level)).then_some(undersides.area)
}

fn has_fault(piece: &Piece, fault: &Fault) -> bool {
    let (object, index) = (piece.geometry.feature(), piece.geometry.index());
    fault.object == object.id()
        && object.geometries().nth(fault.geometry as usize).is_some_and(|faulty| faulty.index() == index)
}
