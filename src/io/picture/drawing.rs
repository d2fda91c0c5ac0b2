//! The drawing of a fault in the report: the faces nearest to it, in whole numbers.

use serde_json::{Value, json};

use super::Painter;
use crate::error::Result;
use crate::exact::{length, minus};
use crate::model::{Look, Mark, MarkKind, Metric, Point, Shape, Space};
use crate::topology::{Geometry, Layer};

/// Points are written in this share of a drawing's width.
const RESOLUTION: f64 = 1e-5;

struct Drawn {
    /// Among the faces of the drawing's geometries.
    place: usize,
    distance: f64,
    kind: MarkKind,
    look: Look,
    rings: Vec<Vec<[f64; 3]>>,
}

impl Drawn {
    /// A long ring keeps the corners near `focus`, and some of the others.
    fn of(mark: &Mark, place: usize, focus: [f64; 3], most: usize) -> Self {
        let distance = |own: &[f64; 3]| length(minus(*own, focus));
        let nearest =
            (0..mark.points.len()).min_by(|a, b| distance(&mark.points[*a]).total_cmp(&distance(&mark.points[*b])));
        let (nearest, stride) = (nearest.unwrap_or_default(), (2 * mark.points.len()).div_ceil(most).max(1));
        let is_kept = |own: &usize| own.is_multiple_of(stride) || own.abs_diff(nearest) < most / 4;
        let ring = |own: std::ops::Range<u32>| {
            Vec::from_iter((own.start as usize..own.end as usize).filter(is_kept).map(|own| mark.points[own]))
        };
        let rings = mark.rings().map(ring).filter(|own| !own.is_empty()).collect();
        Self {
            place,
            distance: mark.points.get(nearest).map_or(f64::INFINITY, distance),
            kind: mark.kind,
            look: mark.look,
            rings,
        }
    }
}

/// Returns whether any has gone.
fn keep_nearest(all: &mut Vec<Drawn>, most: usize) -> bool {
    all.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    let (count, mut corners) = (all.len(), 0);
    all.retain(|own| {
        let fits = corners < most;
        corners += own.rings.iter().map(Vec::len).sum::<usize>();
        fits
    });
    all.len() < count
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
        let (mut painter, focus) = (Painter::new(layer), focus.map(|point| metric.apply(point.to_f64())));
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

    /// Each of `faults` has the place of a face among those that were added, and a point.
    pub fn finish(mut self, faults: impl Iterator<Item = (Option<usize>, Option<Point>)>) -> Value {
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
        let spots = faults.map(|(face, point)| {
            let face = face.and_then(|face| self.kept.iter().position(|drawn| drawn.place == face));
            json!([face, point.map(|point| whole(self.metric.apply(point.to_f64())))])
        });
        json!({"flat": self.is_flat, "partial": is_partial, "marks": Value::from_iter(marks), "spots": Value::from_iter(spots)})
    }
}
