//! Moving crossings onto a grid, so that a result can be written as it is.
//!
//! Rounding a crossing bends its segments, which may then cross others. So the segments are swept
//! again until nothing is left to round. Labels are taken only after that, from segments that meet at
//! their ends alone, which is why the result is valid.
//!
//! A bundle of nearly parallel segments can cross anew for ever. It is drawn together by snap rounding
//! (Hobby 1999): whatever passes through a hot square of the grid is led through its centre.

use super::segments::SortedSegments;
use super::{Kind, Observer, Part, Point, Segment, Segments, Strand, Tag, Vertex, sweep};
use crate::error::{Error, Result};
use crate::exact::{FlatCoordinate, Position};

/// Which squares of the grid are hot.
#[derive(Clone, Copy, PartialEq)]
enum Heat {
    /// Only the crossings themselves move. Real data seldom needs more.
    None,
    Crossings,
    /// This leaves no crossing, but moves every input point that is off the grid.
    AllVertices,
}

const ROUNDS: [(Heat, usize); 4] = [(Heat::None, 2), (Heat::Crossings, 6), (Heat::AllVertices, 1), (Heat::None, 1)];

/// Returns the segments, cut where they cross at multiples of `unit`, which is even.
pub(crate) fn settle(mut segments: Segments, unit: i128) -> Result<Segments> {
    for heat in ROUNDS.into_iter().flat_map(|(heat, count)| std::iter::repeat_n(heat, count)) {
        let mut survey =
            Survey { heat, unit, centres: Segments::new(segments.room), probed: Segments::new(segments.room) };
        if heat != Heat::None {
            let mut copy = Segments::new(segments.room);
            segments
                .into_sorted()
                .for_each(|segment| [&mut copy, &mut survey.probed].into_iter().for_each(|to| to.push(segment)));
            sweep(copy, &mut survey, &|_| ());
            segments = survey.probed;
        }
        let hot = HotSquares { ahead: survey.centres.into_sorted(), column: Vec::new() };
        let mut noder = Noder { unit, hot, has_moved: false, cut: Segments::new(segments.room) };
        sweep(segments, &mut noder, &|_| ());
        segments = noder.cut;
        if !noder.has_moved {
            return Ok(segments);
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
        let (centre @ [x, y], half, part) = (position.rounded(self.unit), self.unit / 2, Part::new(0, 0));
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

    fn bend(&mut self, point: Point, _: &mut Strand<()>) {
        if self.heat == Heat::AllVertices {
            self.heat_square(&Position::of(point));
        }
    }
}

/// Is asked from left to right.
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

struct Noder {
    unit: i128,
    hot: HotSquares,
    has_moved: bool,
    cut: Segments,
}

fn own_tags(strand: &Strand<Point>) -> impl Iterator<Item = Tag> {
    strand.tags().filter(|tag| tag.kind() != Kind::Probe)
}

/// Where the one segment starts that only touches a corner of a hot square here.
fn passer_by(vertex: &Vertex<Point>) -> Option<Point> {
    let strands = || vertex.ending.iter().chain(vertex.starting.iter());
    strands().flat_map(Strand::tags).find(|tag| tag.kind() == Kind::Probe)?;
    let [before, after] = [vertex.ending, vertex.starting]
        .map(|side| Vec::from_iter(side.iter().filter(|strand| own_tags(strand).next().is_some())));
    let ([before], [after]) = (&before[..], &after[..]) else { return None };
    let goes_on = i128::orient(before.left, before.right, after.right).is_eq() && own_tags(before).eq(own_tags(after));
    (goes_on && vertex.dots.is_empty()).then_some(before.mark)
}

impl Noder {
    fn hot_centre(&mut self, position: &Position) -> Option<Point> {
        (!self.hot.are_past()).then(|| position.rounded(self.unit)).filter(|centre| self.hot.has(*centre))
    }

    fn end(&mut self, strand: &Strand<Point>, position: &Position, at: Point) {
        let Some(first) = own_tags(strand).next() else { return };
        self.has_moved |= !position.is_whole() || at != position.floor;
        if strand.mark != at {
            own_tags(strand).for_each(|tag| self.cut.push(Segment::new(strand.mark, at, tag.part(), tag.kind())));
            self.cut.push(Segment::dot(strand.mark.max(at), first.part(), Kind::Stop));
        }
    }
}

impl Observer for Noder {
    /// Where the strand starts, once that is rounded.
    type Mark = Point;

    fn vertex(&mut self, vertex: Vertex<Point>) {
        let (position, centre) = (vertex.position, self.hot_centre(vertex.position));
        if let Some(start) = passer_by(&vertex).filter(|_| centre.is_none()) {
            return vertex.starting.iter_mut().for_each(|strand| strand.mark = start);
        }
        let point =
            centre.unwrap_or_else(|| if vertex.is_input { position.floor } else { position.rounded(self.unit) });
        self.has_moved |= centre.is_some();
        vertex.ending.iter().for_each(|strand| self.end(strand, position, point));
        vertex.starting.iter_mut().for_each(|strand| strand.mark = point);
        vertex.dots.iter().for_each(|tag| self.cut.push(Segment::dot(point, tag.part(), tag.kind())));
    }

    fn bend(&mut self, point: Point, strand: &mut Strand<Point>) {
        let position = Position::of(point);
        let point = self.hot_centre(&position).unwrap_or(point);
        self.end(strand, &position, point);
        strand.mark = point;
    }
}
