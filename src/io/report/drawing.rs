//! The drawing of a fault in the report: the faces nearest to it, in whole numbers.

use serde_json::{Value, json};

use crate::error::Result;
use crate::exact::{length, minus};
use crate::io::painter::Painter;
use crate::model::{Look, Mark, MarkKind, Metric, Point, Shape, Space};
use crate::spill::SortDyn;
use crate::topology::{Geometry, Layer};

/// Points are written in this share of a drawing's width.
const RESOLUTION: f64 = 1e-5;

/// Where a fault is in a drawing.
pub(super) struct Spot {
    /// The place of its face among those that were added.
    pub face: Option<usize>,
    pub point: Option<Point>,
}

/// A mark that a drawing has kept.
struct Drawn {
    /// Among the faces of the drawing's geometries.
    place: usize,
    /// From the focus to its nearest corner.
    distance: f64,
    kind: MarkKind,
    look: Look,
    rings: Vec<Vec<[f64; 3]>>,
}

impl Drawn {
    /// A long ring keeps the corners near `focus`, and some of the others.
    fn of(mark: &Mark, place: usize, focus: [f64; 3], most: usize) -> Self {
        let distance = |point: &[f64; 3]| length(minus(*point, focus));
        let nearest =
            (0..mark.points.len()).min_by(|a, b| distance(&mark.points[*a]).total_cmp(&distance(&mark.points[*b])));
        let nearest = nearest.unwrap_or_default();
        let stride = (2 * mark.points.len()).div_ceil(most).max(1);
        let is_kept = |corner: &usize| corner.is_multiple_of(stride) || corner.abs_diff(nearest) < most / 4;
        let thinned = |ring: std::ops::Range<u32>| {
            Vec::from_iter((ring.start as usize..ring.end as usize).filter(is_kept).map(|corner| mark.points[corner]))
        };
        let rings = mark.rings().map(thinned).filter(|ring| !ring.is_empty()).collect();
        Self {
            place,
            distance: mark.points.get(nearest).map_or(f64::INFINITY, distance),
            kind: mark.kind,
            look: mark.look,
            rings,
        }
    }
}

/// Keeps the nearest marks until they have `most_corners`. Returns whether any was dropped.
fn keep_nearest(marks: &mut Vec<Drawn>, most_corners: usize) -> bool {
    marks.sort_dyn_by(|a, b| a.distance.total_cmp(&b.distance));
    let count_before = marks.len();
    let mut corners = 0;
    marks.retain(|drawn| {
        let fits = corners < most_corners;
        corners += drawn.rings.iter().map(Vec::len).sum::<usize>();
        fits
    });
    marks.len() < count_before
}

pub(super) struct Drawing {
    painter: Painter,
    metric: Metric,
    /// The fault's point, or else the first one that is drawn.
    focus: Option<[f64; 3]>,
    most_corners: usize,
    kept: Vec<Drawn>,
    /// How many marks have been added, kept or not.
    added: usize,
    is_partial: bool,
    is_flat: bool,
}

impl Drawing {
    pub fn new(layer: &Layer, focus: Option<Point>, most_corners: usize) -> Self {
        let metric = layer.metric();
        let focus = focus.map(|point| metric.apply(point.to_f64()));
        let mut painter = Painter::new(layer);
        painter.triangulates_polygons = false;
        Self { painter, metric, focus, most_corners, kept: Vec::new(), added: 0, is_partial: false, is_flat: false }
    }

    /// Adds the faces of a geometry, in their own looks or in one, and returns its shape.
    pub fn add(&mut self, geometry: &Geometry, look: Option<Look>) -> Result<&Shape> {
        let Self { painter, metric, focus, most_corners, kept, added, is_partial, .. } = self;
        painter.paint(geometry, false, |mark| {
            mark.points.iter_mut().for_each(|point| *point = metric.apply(*point));
            *focus = focus.or(mark.points.first().copied());
            mark.look = look.unwrap_or(mark.look);
            kept.push(Drawn::of(mark, *added, focus.unwrap_or_default(), *most_corners));
            *added += 1;
            *is_partial |= kept.len() > 2 * *most_corners && keep_nearest(kept, *most_corners);
            Ok(())
        })?;
        self.is_flat = self.painter.latest().space != Space::Solid;
        Ok(&self.painter.latest().shape)
    }

    /// Adds the outer ring of a polygon that is in no layer as one face, and returns its place.
    pub fn add_outline(&mut self, outline: &Shape) -> usize {
        let corners = if outline.ring_ends.is_empty() { 0..0 } else { outline.ring_ends.span(0) };
        let stride = corners.len().div_ceil(self.most_corners).max(1);
        let point = |index: u32| self.metric.apply(outline.frame.point(outline.points.get(index as usize)).to_f64());
        let ring = Vec::from_iter(outline.corners.range(corners).step_by(stride).map(point));
        let rings = Vec::from_iter((!ring.is_empty()).then_some(ring));
        self.is_flat = true;
        self.kept.push(Drawn { place: self.added, distance: -1.0, kind: MarkKind::Face, look: Look::Plain, rings });
        self.added += 1;
        self.added - 1
    }

    /// The JSON that the page's script draws from.
    pub fn finish(mut self, spots: &[Spot]) -> Value {
        let is_partial = keep_nearest(&mut self.kept, self.most_corners) || self.is_partial;
        let focus = self.focus.unwrap_or_default();
        let points = self.kept.iter().flat_map(|drawn| drawn.rings.iter().flatten());
        let width = points.map(|point| length(minus(*point, focus))).fold(f64::MIN_POSITIVE, f64::max);
        let whole = |point: [f64; 3]| minus(point, focus).map(|along| (along / (width * RESOLUTION)).round() as i64);
        let marks = self.kept.iter().map(|drawn| {
            let rings = drawn.rings.iter().map(|ring| Value::from_iter(ring.iter().flat_map(|point| whole(*point))));
            let look = Look::ALL.iter().position(|entry| entry.look == drawn.look);
            Value::from_iter([json!(look), json!(drawn.kind as u8)].into_iter().chain(rings))
        });
        let spots = spots.iter().map(|Spot { face, point }| {
            let face = face.and_then(|face| self.kept.iter().position(|drawn| drawn.place == face));
            json!([face, point.map(|point| whole(self.metric.apply(point.to_f64())))])
        });
        let [marks, spots] = [Value::from_iter(marks), Value::from_iter(spots)];
        json!({"flat": self.is_flat, "partial": is_partial, "marks": marks, "spots": spots})
    }
}
