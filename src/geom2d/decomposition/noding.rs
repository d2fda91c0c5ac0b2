//! Moving crossings onto a grid, so that a result can be written as it is.
//!
//! Rounding a crossing bends its segments, which may then cross others. So the segments are swept
//! again until nothing is left to round. Labels are taken only after that, from segments that meet at
//! their ends alone, which is why the result is valid.
//!
//! A reader that uses doubles moves every point a little, which could carry it over an edge. So an edge
//! that passes a vertex that closely is led through it.
//!
//! A bundle of nearly parallel segments can cross anew for ever. It is drawn together by snap rounding
//! (Hobby 1999): whatever passes through a hot square of the grid is led through its centre.

use super::segments::SortedSegments;
use super::{ActiveEdge, Kind, Observer, Part, Point, Segment, Segments, Tag, Vertex, sweep};
use crate::error::{Error, Result};
use crate::exact::{FlatCoordinate, Position, doubles_may_cross};
use crate::model::Losses;

/// Which squares of the grid are hot.
#[derive(Clone, Copy, PartialEq)]
enum Heat {
    /// Only the crossings themselves move. Real data seldom needs more.
    None,
    Crossings,
    /// This leaves no crossing, but moves every input point that is off the grid.
    AllVertices,
}

const MOST_ROUNDS: u32 = 48;
/// After these the grid is made coarser.
const ROUNDS_PER_UNIT: u32 = 12;
const FEW_CROSSINGS: u64 = 200;
const COARSE: &str = "crossings that keep fewer than 10 digits, because other coordinates are far larger";
const MOVED: &str = "points that were moved onto the grid of 15 digits, to keep the result valid";

/// Returns the segments, cut where they cross at multiples of `unit`, which is even.
pub(crate) fn settle(mut segments: Segments, mut unit: i128, losses: &mut Losses) -> Result<Segments> {
    let mut heat = Heat::None;
    let mut crossings_before = u64::MAX;
    for round in 1..=MOST_ROUNDS {
        let mut survey =
            Survey { heat, unit, centres: Segments::new(segments.memory), probed: Segments::new(segments.memory) };
        if heat != Heat::None {
            let copy;
            [copy, survey.probed] = segments.twice();
            sweep(copy, &mut survey, &|_| ());
            segments = survey.probed;
        }
        let hot = HotSquares { ahead: survey.centres.into_sorted(), column: Vec::new() };
        let mut noder = Noder {
            unit,
            hot,
            losses: (round == 1 || heat != Heat::None).then_some(&mut *losses),
            latest: None,
            crossings: 0,
            detours: 0,
            has_moved: false,
            cut: Segments::new(segments.memory),
        };
        sweep(segments, &mut noder, &|_| ());
        segments = noder.cut;
        if !noder.has_moved {
            return Ok(segments);
        }
        // Where crossings multiply, so would the time of another gentle round.
        let is_growing = noder.crossings > std::mem::replace(&mut crossings_before, noder.crossings).max(FEW_CROSSINGS);
        let is_bundled = noder.detours > noder.crossings && noder.crossings > FEW_CROSSINGS;
        heat = match round % ROUNDS_PER_UNIT {
            _ if (is_growing || is_bundled) && heat != Heat::AllVertices => Heat::AllVertices,
            4 | 6 => Heat::Crossings,
            8 => Heat::AllVertices,
            _ => Heat::None,
        };
        if round % ROUNDS_PER_UNIT == 0 {
            heat = Heat::AllVertices;
            unit *= 10;
        }
    }
    Err(Error::argument("the crossings of these edges do not settle on a grid"))
}

/// Finds the hot squares. Their diagonals join the segments, and so meet all that pass through them.
struct Survey {
    heat: Heat,
    unit: i128,
    centres: Segments,
    probed: Segments,
}

impl Survey {
    fn heat_square(&mut self, position: &Position) {
        let centre @ [x, y] = position.rounded(self.unit);
        let half = self.unit / 2;
        let part = Part::new(0, 0);
        self.centres.push(Segment::dot(centre, part, Kind::Stop));
        for rise in [half, -half] {
            self.probed.push_with_stop(Segment::new([x - half, y - rise], [x + half, y + rise], part, Kind::Probe));
        }
    }
}

impl Observer for Survey {
    type Mark = ();

    fn vertex(&mut self, vertex: Vertex<()>) {
        if self.heat == Heat::AllVertices || !vertex.is_input {
            self.heat_square(vertex.position);
        }
    }

    fn bend(&mut self, point: Point, _: &mut ActiveEdge<()>) {
        if self.heat == Heat::AllVertices {
            self.heat_square(&Position::of(point));
        }
    }
}

/// The centres of the hot squares. They must be asked for from left to right, and only one column is in memory.
struct HotSquares {
    ahead: SortedSegments,
    column: Vec<Point>,
}

impl HotSquares {
    fn has(&mut self, centre: Point) -> bool {
        if self.column.first().is_some_and(|known| known[0] < centre[0]) {
            self.column.clear();
        }
        while let Some(next) = self.ahead.next_point().filter(|next| next[0] <= centre[0]) {
            self.ahead.take_at(next, drop);
            self.column.extend((next[0] == centre[0]).then_some(next));
        }
        self.column.binary_search(&centre).is_ok()
    }

    fn are_past(&self) -> bool {
        self.column.is_empty() && self.ahead.next_point().is_none()
    }
}

struct Noder<'a> {
    unit: i128,
    losses: Option<&'a mut Losses>,
    /// Where the latest vertex has gone.
    latest: Option<Point>,
    crossings: u64,
    /// How often an edge was led through a vertex.
    detours: u64,
    hot: HotSquares,
    has_moved: bool,
    cut: Segments,
}

/// Those of its segments that are no probes.
fn feature_tags(active: &ActiveEdge<Point>) -> impl Iterator<Item = Tag> {
    active.tags().filter(|tag| tag.kind() != Kind::Probe)
}

fn is_probed(vertex: &Vertex<Point>) -> bool {
    vertex.ending.iter().chain(vertex.starting.iter()).flat_map(ActiveEdge::tags).any(|tag| tag.kind() == Kind::Probe)
}

/// Where the one segment starts that only touches a corner of a hot square here.
fn passer_by(vertex: &Vertex<Point>) -> Option<Point> {
    is_probed(vertex).then_some(())?;
    let [before, after] = [vertex.ending, vertex.starting]
        .map(|side| Vec::from_iter(side.iter().filter(|active| feature_tags(active).next().is_some())));
    let ([before], [after]) = (&before[..], &after[..]) else { return None };
    let goes_on =
        i128::orient(before.left, before.right, after.right).is_eq() && feature_tags(before).eq(feature_tags(after));
    (goes_on && vertex.dots.is_empty()).then_some(before.mark)
}

impl Noder<'_> {
    fn count(&mut self, what: &'static str, holds: bool) {
        self.losses.iter_mut().filter(|_| holds).for_each(|losses| losses.count(what));
    }

    fn hot_centre(&mut self, position: &Position) -> Option<Point> {
        (!self.hot.are_past()).then(|| position.rounded(self.unit)).filter(|centre| self.hot.has(*centre))
    }

    /// If the active edge `goes_on`, its next piece starts where this one ends, or else makes the sweep stop there.
    fn end(&mut self, active: &ActiveEdge<Point>, position: &Position, at: Point, goes_on: bool) {
        let Some(first) = feature_tags(active).next() else { return };
        self.has_moved |= !position.is_whole() || at != position.floor;
        if active.mark != at {
            feature_tags(active).for_each(|tag| self.cut.push(Segment::new(active.mark, at, tag.part(), tag.kind())));
        }
        if at <= active.mark || !goes_on {
            self.cut.push(Segment::dot(active.mark.max(at), first.part(), Kind::Stop));
        }
    }
}

impl Observer for Noder<'_> {
    /// Where the active edge starts, once that is rounded.
    type Mark = Point;

    fn vertex(&mut self, vertex: Vertex<Point>) {
        self.latest = None;
        let position = vertex.position;
        let centre = self.hot_centre(position);
        if let Some(start) = passer_by(&vertex).filter(|_| centre.is_none()) {
            return vertex.starting.iter_mut().for_each(|active| active.mark = start);
        }
        let point =
            centre.unwrap_or_else(|| if vertex.is_input { position.floor } else { position.rounded(self.unit) });
        self.has_moved |= centre.is_some();
        self.latest = vertex.ending.iter().chain(vertex.starting.iter()).flat_map(feature_tags).next().map(|_| point);
        if let Some(active) = vertex.ending.first().filter(|_| !vertex.is_input) {
            self.crossings += 1;
            let size = [active.left, active.right].into_iter().flatten().map(i128::abs).max().unwrap_or_default();
            self.count(COARSE, size / self.unit < 10i128.pow(9) && (point != position.floor || !position.is_whole()));
        }
        self.count(
            MOVED,
            vertex.is_input && self.latest.is_some_and(|point| point != position.floor) && !is_probed(&vertex),
        );
        vertex.ending.iter().for_each(|active| self.end(active, position, point, false));
        vertex.starting.iter_mut().for_each(|active| active.mark = point);
        vertex.dots.iter().for_each(|tag| self.cut.push(Segment::dot(point, tag.part(), tag.kind())));
    }

    fn bend(&mut self, point: Point, active: &mut ActiveEdge<Point>) {
        let position = Position::of(point);
        let point = self.hot_centre(&position).unwrap_or(point);
        self.latest = feature_tags(active).next().map(|_| point);
        self.count(MOVED, self.latest.is_some_and(|point| point != position.floor));
        self.end(active, &position, point, true);
        active.mark = point;
    }

    fn passes_near(&mut self, active: &mut ActiveEdge<Point>) -> bool {
        let is_near = |point: &Point| doubles_may_cross(*point, [active.left, active.right]);
        let Some(point) = self.latest.filter(is_near) else { return false };
        if feature_tags(active).next().is_some() && active.mark != point {
            self.end(active, &Position::of(point), point, false);
            active.mark = point;
            self.has_moved = true;
            self.detours += 1;
        }
        true
    }
}
