//! Segments in one plane, cut where they meet, and what winds around the two sides of each piece.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::{Numbering, Span};
use crate::exact::{Plane, RationalPoint};

/// For each outline that winds around a place, how often; by its number.
pub(super) type Windings = SmallVec<[(u32, i32); 8]>;

#[derive(Clone, Copy)]
struct Segment {
    ends: [u32; 2],
    outline: u32,
}

/// Outline 0 is that of the face that is divided.
#[derive(Default)]
pub(super) struct Arrangement {
    pub numbering: Numbering,
    segments: Vec<Segment>,
}

fn add(windings: &mut Windings, outline: u32, change: i32) {
    match windings.binary_search_by_key(&outline, |own| own.0) {
        Ok(place) if windings[place].1 + change == 0 => _ = windings.remove(place),
        Ok(place) => windings[place].1 += change,
        Err(place) => windings.insert(place, (outline, change)),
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
        mut visit: impl FnMut([u32; 2], [&Windings; 2]),
    ) -> Option<()> {
        let [lines, stops] = self.cut(view, within, most)?;
        let points = &self.numbering.points;
        let mut order = Vec::from_iter(0..points.len() as u32);
        order.sort_unstable_by(|a, b| points[*a as usize].order(&points[*b as usize], view));
        let mut ranks = vec![0; order.len()];
        (0..).zip(&order).for_each(|(rank, point)| ranks[*point as usize] = rank);
        let rank = |point: u32| ranks[point as usize];

        let spans = Vec::from_iter(lines.iter().map(|[a, b]| [rank(*a).min(rank(*b)), rank(*a).max(rank(*b))]));
        let mut stops = Vec::from_iter(stops.into_iter().map(|[line, point]| [line, rank(point)]));
        stops.retain(|[line, rank]| spans[*line as usize][0] < *rank && *rank < spans[*line as usize][1]);
        stops.extend((0..).zip(&spans).flat_map(|(line, ends)| ends.map(|end| [line, end])));
        stops.sort_unstable();
        let pieces = stops.array_windows().filter(|[a, b]| a[0] == b[0] && a[1] != b[1]);
        let mut pieces = Vec::from_iter(pieces.map(|[a, b]| [a[1], b[1]]));
        pieces.sort_unstable();
        pieces.dedup();

        let mut waiting = Vec::from_iter(self.segments.iter().map(|Segment { ends, outline }| {
            let [from, to] = ends.map(rank);
            ([from.min(to), from.max(to)], *outline, if from < to { 1 } else { -1 })
        }));
        waiting.sort_unstable_by(|a, b| b.cmp(a));
        let (mut active, point) = (Vec::new(), |rank: u32| &points[order[rank as usize] as usize]);
        let orient = |[a, b]: [u32; 2], c: u32| match c == a || c == b {
            true => Ordering::Equal,
            false => RationalPoint::orient([a, b, c].map(point), view),
        };
        for ends @ [from, to] in
            pieces.into_iter().filter(|ends| ends.iter().all(|end| within.meets(&Span::around([point(*end)]))))
        {
            active.extend(std::iter::from_fn(|| waiting.pop_if(|([start, _], ..)| *start <= from)));
            active.retain(|([_, end], ..)| *end > from);
            let (mut left, mut right) = (Windings::new(), Windings::new());
            for &(line, outline, change) in &active {
                let side = orient(line, from).then_with(|| orient(line, to));
                if side.is_ge() {
                    add(&mut left, outline, change);
                }
                if side.is_gt() {
                    add(&mut right, outline, change);
                }
            }
            if [&left, &right].iter().any(|own| matches!(own.first(), Some((0, _)))) {
                visit(ends.map(|end| order[end as usize]), [&left, &right]);
            }
        }
        Some(())
    }

    /// The distinct segments that come near the face, and for each the points of others on its line.
    fn cut(&mut self, view @ [u, v]: [usize; 2], within: Span, most: usize) -> Option<[Vec<[u32; 2]>; 2]> {
        let numbering = &mut self.numbering;
        let span = |ends: [u32; 2]| Span::around(ends.map(|end| &numbering.points[end as usize]));
        let all = self.segments.iter().map(|Segment { ends: [a, b], .. }| ([*a.min(b), *a.max(b)], span([*a, *b])));
        let mut lines = Vec::from_iter(all.filter(|(_, span)| span.meets(&within)));
        lines.sort_unstable_by(|a, b| a.1.low[u].total_cmp(&b.1.low[u]).then(a.0.cmp(&b.0)));
        lines.dedup_by_key(|line| line.0);
        let (mut stops, along) = (Vec::new(), std::array::from_fn(|axis| (axis != u && axis != v).into()));
        for (first, (ours, span)) in (0..).zip(&lines) {
            let later =
                (first + 1..).zip(&lines[first as usize + 1..]).take_while(|(_, own)| own.1.low[u] <= span.high[u]);
            for (second, (theirs, _)) in later.filter(|(_, own)| own.1.meets(span)) {
                let point = |own: u32| &numbering.points[own as usize];
                let mut crosses = |line: u32, [a, b]: [u32; 2], ends: [u32; 2]| {
                    let sides = ends.map(|end| match end == a || end == b {
                        true => Ordering::Equal,
                        false => {
                            let side = RationalPoint::orient([a, b, end].map(point), view);
                            stops.extend(side.is_eq().then_some([line, end]));
                            side
                        }
                    });
                    sides[0].is_ne() && sides[0] == sides[1].reverse()
                };
                if crosses(first, *ours, *theirs) & crosses(second, *theirs, *ours) {
                    let wall = Plane::spanning(&theirs.map(point), &[along]);
                    let crossing = wall.and_then(|wall| RationalPoint::crossing(ours.map(point), &wall))?;
                    let crossing = numbering.number(&crossing);
                    stops.extend([[first, crossing], [second, crossing]]);
                }
            }
            (numbering.points.len() <= most).then_some(())?;
        }
        Some([lines.into_iter().map(|(ends, _)| ends).collect(), stops])
    }
}
