//! The features nearest to a point, by a best-first search of the box index (Hjaltason and Samet).
//!
//! 1. Those that hold the point come first, at no distance.
//! 2. A heap has the entries of the index by the least distance that their boxes allow, and the features by their true
//!    one.
//! 3. An entry at the top is replaced by what lies below it. A feature at the top is the next nearest.
//!
//! Doubles pick the few triangles or edges of a feature that may be its nearest, and the distance to those is exact.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use super::pieces::{
    LatestAffine, Piece, RELATIVE_ERROR, Span, exact, largest, require_dimensions, require_moderate, scaled,
};
use super::{locate, locate_in_space};
use crate::analysis::relate::whole_of;
use crate::error::Result;
use crate::exact::{Decimal, dot, length, minus, plus};
use crate::geom3d::{ExactPoint, Probe};
use crate::mesh::{FaceReader, Triangulator};
use crate::model::{Frame, Metric, Offsets, Point, Ruler, Space};
use crate::spill::SortDyn;
use crate::topology::places::{Below, Footprint};
use crate::topology::{Feature, FeatureNumber, Layer};

/// Beyond this many, those that have turned out too far are dropped.
const FEW_CANDIDATES: usize = 64;

/// At one distance, entries are opened before any feature is given, and features come in the order of their input.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Waiting {
    /// Its place among the search's entries.
    Entry(usize),
    Feature {
        rank: u64,
        number: FeatureNumber,
    },
}

/// A triangle, an edge or a point that may be the nearest of its piece.
struct Candidate {
    least: f64,
    frame: Frame,
    corners: [Offsets; 3],
}

struct Search<'a> {
    layer: &'a Layer,
    point: Point,
    near: [f64; 3],
    ruler: Ruler,
    metric: Metric,
    /// The metres in a unit, at the point. The height counts only in space.
    factors: [f64; 3],
    span: Span,
    /// No distance in doubles is off by more.
    error: f64,
    reader: FaceReader<'a>,
    triangulator: Triangulator,
    /// By the bits of a distance, which have its order.
    heap: BinaryHeap<Reverse<(u64, Waiting)>>,
    entries: Vec<Below>,
}

/// The point of an edge that is nearest to the origin.
fn nearest_on_edge(from: [f64; 3], to: [f64; 3]) -> [f64; 3] {
    let way = minus(to, from);
    let share = (-dot(from, way) / dot(way, way).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    plus(from, way.map(|along| along * share))
}

fn distance_to_box(low: [f64; 3], high: [f64; 3]) -> f64 {
    length([0, 1, 2].map(|axis| low[axis].max(-high[axis]).max(0.0)))
}

impl<'a> Search<'a> {
    /// In the plane and in degrees, a far feature is measured over the ellipsoid.
    fn is_on_the_globe(&self) -> bool {
        self.ruler.has_angles() && !self.layer.is_in_space()
    }

    fn push_entry(&mut self, [x0, y0, x1, y1]: Footprint, entry: Below) {
        let Span { reach, corners: [[.., bottom], [.., top]] } = self.span;
        let corners = [[x0 - reach[0], y0 - reach[1], bottom], [x1 + reach[0], y1 + reach[1], top]];
        let [low, high] = corners.map(|corner| scaled(minus(corner, self.near), self.factors));
        let least = if self.is_on_the_globe() {
            self.ruler.least_distance(self.near, corners)
        } else {
            distance_to_box(low, high)
        };
        self.heap.push(Reverse((((least - self.error).max(0.0) + 0.0).to_bits(), Waiting::Entry(self.entries.len()))));
        self.entries.push(entry);
    }

    fn push_feature(&mut self, distance: f64, feature: &Feature) {
        let waiting = Waiting::Feature { rank: feature.rank_in_input(), number: feature.number() };
        self.heap.push(Reverse((distance.to_bits(), waiting)));
    }

    fn open(&mut self, entry: Below, found: &HashSet<FeatureNumber>) -> Result<()> {
        let whole = match entry {
            Below::Node(node) => {
                self.layer.box_node(node)?.into_iter().for_each(|(footprint, below)| self.push_entry(footprint, below));
                return Ok(());
            }
            Below::Object(object) | Below::Page(object, _) => whole_of(self.layer.feature_at(object)?)?,
        };
        if !found.contains(&whole.number()) {
            for piece in Piece::behind(self.layer, entry)? {
                let distance =
                    if self.is_on_the_globe() { self.over_the_globe(&piece) } else { self.distance_to(&piece) }?;
                distance.is_finite().then(|| self.push_feature(distance, &whole));
            }
        }
        Ok(())
    }

    fn distance_to(&mut self, piece: &Piece<'a>) -> Result<f64> {
        let (factors, error, start) = (self.factors, self.error, scaled(self.near, self.factors));
        let (has_faces, is_in_space) = (piece.source.kind().has_faces(), piece.source.space() == Space::Solid);
        let (mut affine, mut candidates, mut most) = (LatestAffine::default(), Vec::new(), f64::INFINITY);
        let (triangulator, mut when_to_drop) = (&mut self.triangulator, FEW_CANDIDATES);
        triangulator.metric = piece.metric(self.metric);
        piece.each_face(&mut self.reader, &mut |face| {
            let affine = affine.of(piece, face, factors);
            let at = |corner: usize| minus(affine.point(face.corners[corner]), start);
            let least_to = |corners: &mut dyn Iterator<Item = usize>| {
                let (mut low, mut high) = ([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]);
                for point in corners.map(at) {
                    low = [0, 1, 2].map(|axis| low[axis].min(point[axis]));
                    high = [0, 1, 2].map(|axis| high[axis].max(point[axis]));
                }
                distance_to_box(low, high) - error
            };
            if least_to(&mut (0..face.corners.len())) > most {
                return Ok(());
            }
            let triangles = if has_faces && is_in_space { triangulator.triangles(face)? } else { &[] };
            let mut add = |least: f64, most: f64, corners: [usize; 3]| {
                let corners = corners.map(|corner| face.corners[corner]);
                candidates.extend((least <= most).then_some(Candidate { least, frame: face.frame, corners }));
                if candidates.len() > when_to_drop {
                    candidates.retain(|candidate| candidate.least <= most);
                    when_to_drop = FEW_CANDIDATES + 2 * candidates.len();
                }
            };
            for [from, to] in face.edges(has_faces) {
                let distance = length(nearest_on_edge(at(from), at(to)));
                most = most.min(distance + error);
                triangles.is_empty().then(|| add(distance - error, most, [from, to, to]));
            }
            for corners in triangles.iter().map(|triangle| triangle.map(|corner| corner as usize)) {
                add(least_to(&mut corners.into_iter()), most, corners);
            }
            Ok(())
        })?;

        let factors = factors.map(|factor| Decimal::try_from(factor).unwrap_or_default().to_big());
        let in_metres = |point: ExactPoint| std::array::from_fn(|axis| &point[axis] * &factors[axis]);
        let (point, mut best) = (in_metres(exact(self.point)), f64::INFINITY);
        candidates.sort_dyn_by(|a, b| a.least.total_cmp(&b.least));
        for Candidate { least, frame, corners } in candidates {
            if least <= best.min(most) {
                let corners = corners.map(|corner| in_metres(piece.exact(frame, corner)));
                best = best.min(Probe::new(&point, &corners).squared_distance().sqrt());
            }
        }
        Ok(best)
    }

    fn over_the_globe(&mut self, piece: &Piece<'a>) -> Result<f64> {
        let (ruler, near, factors) = (self.ruler, self.near, self.factors);
        let (mut affine, mut best) = (LatestAffine::default(), f64::INFINITY);
        piece.each_face(&mut self.reader, &mut |face| {
            let affine = affine.of(piece, face, [1.0; 3]);
            for ends in face.edges(piece.source.kind().has_faces()) {
                let ends = ends.map(|corner| affine.point(face.corners[corner]));
                let [from, to] = ends.map(|end| scaled(minus(end, near), factors));
                let [x, y, _] = nearest_on_edge(from, to);
                let between = plus(near, [x / factors[0], y / factors[1], 0.0]);
                best = [ends[0], ends[1], between]
                    .into_iter()
                    .fold(best, |best, place| best.min(ruler.distance([near, place])));
            }
            Ok(())
        })?;
        Ok(best)
    }
}

pub(crate) fn nearest<'a>(layer: &'a Layer, place: &[Decimal], count: usize) -> Result<Vec<(Feature<'a>, f64)>> {
    require_dimensions(layer, place.len())?;
    let point = Point([0, 1, 2].map(|axis| place.get(axis).copied().unwrap_or_default()));
    let (near, ruler, metric, span) = (point.to_f64(), layer.ruler(), layer.metric(), Span::of(layer)?);
    require_moderate(&near, "the point")?;
    let mut factors = ruler.factors_at(|| near);
    factors[2] *= f64::from(u8::from(layer.is_in_space()));
    let mut search = Search {
        error: 4.0 * RELATIVE_ERROR * span.magnitude(factors).max(largest(&scaled(near, factors))),
        reader: FaceReader::new(layer.budget.per_column()),
        triangulator: Triangulator::new(metric),
        heap: BinaryHeap::new(),
        entries: Vec::new(),
        layer,
        point,
        near,
        ruler,
        metric,
        factors,
        span,
    };
    let holders = if place.len() == 3 { locate_in_space(layer, point) } else { locate(layer, [place[0], place[1]]) }?;
    for (holder, _) in holders {
        search.push_feature(0.0, &whole_of(holder)?);
    }
    let (mut nearest, mut found) = (Vec::new(), HashSet::new());
    layer.box_root().into_iter().try_for_each(|root| search.open(Below::Node(root), &found))?;
    while nearest.len() < count
        && let Some(Reverse((distance, waiting))) = search.heap.pop()
    {
        match waiting {
            Waiting::Entry(place) => search.open(search.entries[place], &found)?,
            Waiting::Feature { number, .. } if found.insert(number) => {
                nearest.push((layer.feature_at(number)?, f64::from_bits(distance)))
            }
            Waiting::Feature { .. } => {}
        }
    }
    Ok(nearest)
}
