//! Segments in one plane, cut where they meet, and what winds around the two sides of each piece.
//!
//! 1. Segments whose boxes meet are tested in pairs, for crossings and for ends on each other.
//! 2. All points are ranked from left to right, so that a piece of a segment is two ranks, and equal pieces are one.
//! 3. The pieces are passed from left to right. The segments below a piece give its windings.
//!
//! The sweep of `geom2d` cannot serve here: it takes whole points, and these are rational.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::{Numbering, Span};
use crate::exact::{Plane, RationalPoint};

/// How often an outline winds around a place.
#[derive(Clone, Copy)]
pub(super) struct Winding {
    pub outline: u32,
    pub count: i32,
}

/// By ascending outline, without those that count 0.
type Windings = SmallVec<[Winding; 8]>;

#[derive(Clone, Copy)]
struct Segment {
    ends: [u32; 2],
    outline: u32,
}

/// A segment from left to right, between the ranks of its ends.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct RankedSegment {
    ends: [u32; 2],
    outline: u32,
    /// What it adds to the winding of the places above it.
    change: i32,
}

/// The segments between two points, whatever their outlines and directions.
struct Line {
    ends: [u32; 2],
    span: Span,
}

/// A point that is in line with a [`Line`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Stop {
    line: u32,
    point: u32,
}

/// Outline 0 is that of the face that is divided.
#[derive(Default)]
pub(super) struct Arrangement {
    pub numbering: Numbering,
    segments: Vec<Segment>,
}

fn add(windings: &mut Windings, RankedSegment { outline, change, .. }: RankedSegment) {
    match windings.binary_search_by_key(&outline, |winding| winding.outline) {
        Ok(place) if windings[place].count + change == 0 => _ = windings.remove(place),
        Ok(place) => windings[place].count += change,
        Err(place) => windings.insert(place, Winding { outline, count: change }),
    }
}

impl Arrangement {
    pub fn clear(&mut self) {
        self.numbering.clear();
        self.segments.clear();
    }

    /// The outline winds around what is on its left.
    pub fn add(&mut self, ends: [&RationalPoint; 2], outline: u32) {
        let ends = ends.map(|end| self.numbering.number(end));
        self.segments.extend((ends[0] != ends[1]).then_some(Segment { ends, outline }));
    }

    /// Shows `visit` each edge within the face or on its rim, with the windings on its left and on its right.
    /// Every outline must be whole below the face's box. Gives up past `most` points.
    pub fn edges(
        &mut self,
        view: [usize; 2],
        within: Span,
        most: usize,
        mut visit: impl FnMut([u32; 2], [&[Winding]; 2]),
    ) -> Option<()> {
        let lines = self.lines(view, within);
        let mut stops = self.stops(&lines, view, most)?;
        let points = &self.numbering.points;
        let mut order = Vec::from_iter(0..points.len() as u32);
        order.sort_unstable_by(|a, b| points[*a as usize].order(&points[*b as usize], view));
        let mut ranks = vec![0; order.len()];
        (0..).zip(&order).for_each(|(rank, point)| ranks[*point as usize] = rank);
        let rank = |point: u32| ranks[point as usize];
        let ranked = |ends: [u32; 2]| {
            let [from, to] = ends.map(rank);
            [from.min(to), from.max(to)]
        };

        // From here on, points go by their ranks.
        stops.retain_mut(|stop| {
            let [left, right] = ranked(lines[stop.line as usize].ends);
            stop.point = rank(stop.point);
            left < stop.point && stop.point < right
        });
        for (line, Line { ends, .. }) in (0..).zip(&lines) {
            stops.extend(ends.map(|end| Stop { line, point: rank(end) }));
        }
        stops.sort_unstable();
        let pieces = stops.array_windows().filter(|[a, b]| a.line == b.line && a.point != b.point);
        let mut pieces = Vec::from_iter(pieces.map(|[a, b]| [a.point, b.point]));
        pieces.sort_unstable();
        pieces.dedup();

        let mut waiting = Vec::from_iter(self.segments.iter().map(|&Segment { ends, outline }| {
            let change = if rank(ends[0]) < rank(ends[1]) { 1 } else { -1 };
            RankedSegment { ends: ranked(ends), outline, change }
        }));
        waiting.sort_unstable_by(|a, b| b.cmp(a));
        let mut active = Vec::new();
        let point = |rank: u32| &points[order[rank as usize] as usize];
        let orient = |[a, b]: [u32; 2], c: u32| match c == a || c == b {
            true => Ordering::Equal,
            false => RationalPoint::orient([a, b, c].map(point), view),
        };
        pieces.retain(|ends| ends.iter().all(|end| within.meets(&Span::around([point(*end)]))));
        for ends @ [from, to] in pieces {
            debug_assert!(from < to, "a piece runs from left to right");
            active.extend(std::iter::from_fn(|| waiting.pop_if(|segment| segment.ends[0] <= from)));
            active.retain(|segment| segment.ends[1] > from);
            let (mut left, mut right) = (Windings::new(), Windings::new());
            for &segment in &active {
                let side = orient(segment.ends, from).then_with(|| orient(segment.ends, to));
                if side.is_ge() {
                    add(&mut left, segment);
                }
                if side.is_gt() {
                    add(&mut right, segment);
                }
            }
            if [&left, &right].iter().any(|windings| matches!(windings.first(), Some(Winding { outline: 0, .. }))) {
                visit(ends.map(|end| order[end as usize]), [&left, &right]);
            }
        }
        Some(())
    }

    /// Those that come near the face, by the left sides of their boxes.
    fn lines(&self, [u, _]: [usize; 2], within: Span) -> Vec<Line> {
        let line = |&Segment { ends: ends @ [a, b], .. }| Line {
            ends: [a.min(b), a.max(b)],
            span: Span::around(ends.map(|end| &self.numbering.points[end as usize])),
        };
        let mut lines = Vec::from_iter(self.segments.iter().map(line).filter(|line| line.span.meets(&within)));
        lines.sort_unstable_by(|a, b| a.span.low[u].total_cmp(&b.span.low[u]).then(a.ends.cmp(&b.ends)));
        lines.dedup_by_key(|line| line.ends);
        lines
    }

    /// Where lines cross, and the ends of each that are in line with another. Gives up past `most` points.
    fn stops(&mut self, lines: &[Line], view @ [u, v]: [usize; 2], most: usize) -> Option<Vec<Stop>> {
        let numbering = &mut self.numbering;
        let along = std::array::from_fn(|axis| (axis != u && axis != v).into());
        let mut stops = Vec::new();
        for (first, line) in (0..).zip(lines) {
            let later = (first + 1..).zip(&lines[first as usize + 1..]);
            let beside = later.take_while(|(_, other)| other.span.low[u] <= line.span.high[u]);
            for (second, other) in beside.filter(|(_, other)| other.span.meets(&line.span)) {
                let point = |vertex: u32| &numbering.points[vertex as usize];
                let mut separates = |line: u32, [a, b]: [u32; 2], ends: [u32; 2]| {
                    let sides = ends.map(|end| match end == a || end == b {
                        true => Ordering::Equal,
                        false => {
                            let side = RationalPoint::orient([a, b, end].map(point), view);
                            stops.extend(side.is_eq().then_some(Stop { line, point: end }));
                            side
                        }
                    });
                    sides[0].is_ne() && sides[0] == sides[1].reverse()
                };
                // Both tests must run, as each notes stops.
                if separates(first, line.ends, other.ends) & separates(second, other.ends, line.ends) {
                    let wall = Plane::spanning(&other.ends.map(point), &[along])?;
                    let crossing = numbering.number(&RationalPoint::crossing(line.ends.map(point), &wall)?);
                    stops.extend([first, second].map(|line| Stop { line, point: crossing }));
                }
            }
            (numbering.points.len() <= most).then_some(())?;
        }
        Some(stops)
    }
}
