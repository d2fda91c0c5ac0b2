//! The sweep of Bentley and Ottmann, exact, with any number of segments through one point or on one line.
//!
//! The line stops at each input point and each crossing, by x and then by y. At each stop:
//!
//! 1. The active edges through the point are found in the status, and end there.
//! 2. Their segments that go on, and those that start, are sorted by slope. Each group of one slope is a new active
//!    edge.
//! 3. The parts above a new edge are those below it, with the parts of its rings toggled.
//! 4. The observer sees the vertex, and edges that have become neighbours are tested for a crossing ahead.
//!
//! Where one edge merely changes direction, it keeps its place and its parts, and the first three steps are skipped.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use super::status::{Gap, Status};
use super::{Kind, Part, Point, Segment, Segments, Tag};
use crate::exact::{FlatCoordinate, Position, turn};
use crate::spill::checkpoint;
use crate::spill::mix;

const MOST_HINTS: usize = 1 << 13;
const MOST_LATE_POINTS: usize = 1 << 16;
/// Up to this many, active edges stay in the processor's cache in whatever order they are searched.
const FEW_ACTIVE_EDGES: usize = 512;

/// An edge of the decomposition while the line is on it: all the segments that lie there.
pub(crate) struct ActiveEdge<M> {
    /// Two input points on its line. It ends at `right` or at an earlier vertex.
    pub left: Point,
    pub right: Point,
    /// By tag.
    members: Vec<Member>,
    /// The parts that cover the face above it, ascending.
    pub above: Vec<Part>,
    /// What the observer has noted on it.
    pub mark: M,
}

/// A segment of an active edge.
#[derive(Clone, Copy, PartialEq)]
struct Member {
    tag: Tag,
    right: Point,
}

/// A point of a feature that waits for its turn.
struct LatePoint {
    point: Point,
    tag: Tag,
}

impl<M> ActiveEdge<M> {
    pub fn tags(&self) -> impl Iterator<Item = Tag> + Clone {
        self.members.iter().map(|member| member.tag)
    }
}

/// A vertex with all that is around it. Active edges are listed from the bottom up.
pub(crate) struct Vertex<'a, M> {
    pub position: &'a Position,
    /// Whether it is a point of the input, and not only a crossing.
    pub is_input: bool,
    /// The points and the ends of lines that lie here.
    pub dots: &'a [Tag],
    /// The active edge that passes below it.
    pub below: Option<&'a ActiveEdge<M>>,
    pub ending: &'a [ActiveEdge<M>],
    pub starting: &'a mut [ActiveEdge<M>],
}

impl<M> Vertex<'_, M> {
    pub fn parts_below(&self) -> &[Part] {
        self.below.map_or(&[], |active| &active.above)
    }

    /// The parts that cover the face below a starting active edge.
    pub fn parts_below_starting(&self, index: usize) -> &[Part] {
        index.checked_sub(1).map_or(self.parts_below(), |lower| &self.starting[lower].above)
    }
}

/// Sees each vertex once, from left to right.
pub(crate) trait Observer {
    /// What it notes on an active edge where that starts, to have it where it ends.
    type Mark: Default;

    /// Whether it can take points that are on no edge out of their turn.
    const TAKES_LATE_POINTS: bool = false;

    fn vertex(&mut self, vertex: Vertex<Self::Mark>);

    /// A vertex where nothing happens but that an active edge changes direction. It has the label of the
    /// edges on both sides of it. Most vertices are such.
    fn bend(&mut self, point: Point, active: &mut ActiveEdge<Self::Mark>);

    /// Sees the active edges that pass below and above the latest vertex, from the nearest on, for as long
    /// as it returns true.
    #[inline]
    fn passes_near(&mut self, _: &mut ActiveEdge<Self::Mark>) -> bool {
        false
    }
}

struct Sweep<M> {
    status: Status,
    /// By the numbers in the status.
    active_edges: Vec<ActiveEdge<M>>,
    free: Vec<u32>,
    /// The ends of each active edge again, close together for the search. They hold if `is_narrow`.
    lines: Vec<[[i64; 2]; 2]>,
    is_narrow: bool,
    /// For each active edge, the one below it and the one above.
    beside: Vec<[Option<u32>; 2]>,
    /// By a hash of its right end, an active edge that may end there. It spares most bends the search.
    hints: Vec<u32>,
    crossings: BinaryHeap<Reverse<Position>>,
    /// Points that have come since the status last changed, and wait to be found from the bottom up.
    late: Vec<LatePoint>,
    /// Of the current vertex.
    numbers: Vec<u32>,
    leaving: Vec<Segment>,
    dots: Vec<Tag>,
    ending: Vec<ActiveEdge<M>>,
    starting: Vec<ActiveEdge<M>>,
    /// Kept for their memory.
    spare: Vec<ActiveEdge<M>>,
}

/// `progress` hears now and then how many segments have been passed.
pub(crate) fn sweep<O: Observer>(segments: Segments, observer: &mut O, progress: &dyn Fn(u64)) {
    let hints = vec![0; (segments.len() as usize / 16).next_power_of_two().min(MOST_HINTS)];
    let is_narrow = segments.are_narrow();
    let mut input = segments.into_sorted();
    let mut sweep = Sweep {
        status: Status::new(),
        active_edges: Vec::new(),
        free: Vec::new(),
        lines: Vec::new(),
        is_narrow,
        beside: Vec::new(),
        hints,
        crossings: BinaryHeap::new(),
        late: Vec::new(),
        numbers: Vec::new(),
        leaving: Vec::new(),
        dots: Vec::new(),
        ending: Vec::new(),
        starting: Vec::new(),
        spare: Vec::new(),
    };
    let mut passed = 0u64;
    loop {
        checkpoint();
        let (position, is_input) = match (input.next_point().map(Position::of), sweep.crossings.peek()) {
            (Some(point), Some(Reverse(crossing))) if point <= *crossing => (point, true),
            (_, Some(Reverse(crossing))) => (crossing.clone(), false),
            (Some(point), None) => (point, true),
            (None, None) => return sweep.catch_up(observer),
        };
        let is_crossing =
            |crossings: &BinaryHeap<Reverse<Position>>| crossings.peek().is_some_and(|next| next.0 == position);
        let mut is_only_points = !is_crossing(&sweep.crossings);
        sweep.leaving.clear();
        sweep.dots.clear();
        if is_input {
            input.take_at(position.floor, |segment| {
                match segment.tag.kind() {
                    Kind::Stop => {}
                    Kind::Point | Kind::LineEnd => sweep.dots.push(segment.tag),
                    _ => sweep.leaving.push(segment),
                }
                is_only_points &= segment.tag.kind() == Kind::Point;
                passed += 1;
                if passed.is_multiple_of(1 << 16) {
                    progress(passed);
                }
            });
        }
        if O::TAKES_LATE_POINTS && sweep.active_edges.len() > FEW_ACTIVE_EDGES {
            if is_only_points && sweep.late.len() < MOST_LATE_POINTS {
                sweep.late.extend(sweep.dots.iter().map(|&tag| LatePoint { point: position.floor, tag }));
                continue;
            }
            sweep.catch_up(observer);
        }
        while is_crossing(&sweep.crossings) {
            sweep.crossings.pop();
        }
        match sweep.hinted_bend(&position) {
            Some(number) => sweep.bend(number, position.floor, observer),
            None => sweep.pass(&position, is_input, observer),
        }
    }
}

fn narrow(point: Point) -> [i64; 2] {
    point.map(|coordinate| coordinate as i64)
}

impl<M: Default> Sweep<M> {
    /// Passes the late points. Those on an active edge cut it, and so come last and from left to right.
    fn catch_up(&mut self, observer: &mut impl Observer<Mark = M>) {
        if self.late.is_empty() {
            return;
        }
        let mut late = std::mem::take(&mut self.late);
        let mut on_active_edges = Vec::new();
        // These belong to the vertex that the line has reached, which is passed afterwards.
        let current_leaving = std::mem::take(&mut self.leaving);
        let current_dots = std::mem::take(&mut self.dots);
        late.sort_unstable_by_key(|&LatePoint { point: [x, y], .. }| (y, x));
        for dots in late.chunk_by(|a, b| a.point == b.point) {
            let position = &Position::of(dots[0].point);
            let gap = self.status.find(|number| self.side(position, number).is_gt());
            if self.status.after(gap).next().is_some_and(|number| self.side(position, number).is_eq()) {
                on_active_edges.push(dots);
                continue;
            }
            self.dots.splice(.., dots.iter().map(|dot| dot.tag));
            let below = self.status.before(gap).map(|number| &self.active_edges[number as usize]);
            observer.vertex(Vertex {
                position,
                is_input: true,
                dots: &self.dots,
                below,
                ending: &[],
                starting: &mut [],
            });
        }
        on_active_edges.sort_unstable_by_key(|dots| dots[0].point);
        for dots in on_active_edges {
            self.leaving.clear();
            self.dots.splice(.., dots.iter().map(|dot| dot.tag));
            self.pass(&Position::of(dots[0].point), true, observer);
        }
        late.clear();
        self.late = late;
        self.leaving = current_leaving;
        self.dots = current_dots;
    }

    /// `Greater` if a position lies above an active edge.
    #[inline(always)]
    fn side(&self, position: &Position, number: u32) -> Ordering {
        if self.is_narrow && position.is_whole() {
            let [left, right] = self.lines[number as usize];
            return i64::orient(left, right, narrow(position.floor));
        }
        position.side_of(self.active_edges[number as usize].left, self.active_edges[number as usize].right)
    }

    #[inline]
    fn hint_slot(&self, [x, y]: Point) -> usize {
        mix(x as u64 ^ (y as u64).rotate_left(32)) as usize & (self.hints.len() - 1)
    }

    #[inline]
    fn hinted_bend(&mut self, position: &Position) -> Option<u32> {
        let number = self.hints[self.hint_slot(position.floor)];
        let beside = *self.beside.get(number as usize)?;
        let is_bend = !self.leaving.is_empty() && self.is_bend(number, position);
        (is_bend && beside.into_iter().flatten().all(|other| self.side(position, other).is_ne())).then_some(number)
    }

    #[inline]
    fn bend(&mut self, number: u32, point: Point, observer: &mut impl Observer<Mark = M>) {
        let active = &mut self.active_edges[number as usize];
        let right = self.leaving[0].right;
        observer.bend(point, active);
        (active.left, active.right) = (point, right);
        active.members.iter_mut().for_each(|member| member.right = right);
        self.lines[number as usize] = [point, right].map(narrow);
        let slot = self.hint_slot(right);
        self.hints[slot] = number;
        let [below, above] = self.beside[number as usize];
        self.show_near([below, above], observer);
        self.find_crossing(below, Some(number));
        self.find_crossing(Some(number), above);
    }

    fn pass(&mut self, position: &Position, is_input: bool, observer: &mut impl Observer<Mark = M>) {
        let gap = self.status.find(|number| self.side(position, number).is_gt());
        let below = self.status.before(gap);
        let mut numbers = std::mem::take(&mut self.numbers);
        numbers.clear();
        let above = self.status.after(gap).find(|&number| {
            let is_here = self.side(position, number).is_eq();
            numbers.extend(is_here.then_some(number));
            !is_here
        });
        self.numbers = numbers;
        if let [number] = self.numbers[..]
            && self.is_bend(number, position)
        {
            return self.bend(number, position.floor, observer);
        }
        let is_untouched = self.numbers.is_empty() && self.leaving.is_empty();
        self.branch(position, is_input, gap, below, observer);
        if !is_untouched || !self.dots.is_empty() {
            self.show_near([below, above], observer);
        }
        if is_untouched {
            return;
        }
        let count = self.numbers.len();
        let mut lower = below;
        for index in 0..=count {
            let upper = self.numbers.get(index).copied().or(above);
            lower.into_iter().for_each(|lower| self.beside[lower as usize][1] = upper);
            upper.into_iter().for_each(|upper| self.beside[upper as usize][0] = lower);
            if index == 0 || index == count {
                self.find_crossing(lower, upper);
            }
            lower = upper;
        }
    }

    #[inline]
    fn show_near(&mut self, nearest: [Option<u32>; 2], observer: &mut impl Observer<Mark = M>) {
        for (side, mut next) in nearest.into_iter().enumerate() {
            while let Some(number) =
                next.filter(|number| observer.passes_near(&mut self.active_edges[*number as usize]))
            {
                next = self.beside[number as usize][side];
            }
        }
    }

    #[inline]
    fn is_bend(&mut self, number: u32, position: &Position) -> bool {
        let members = &self.active_edges[number as usize].members;
        if members.len() != self.leaving.len() || !self.dots.is_empty() {
            return false;
        }
        if self.leaving.len() > 1 {
            self.leaving.sort_unstable_by_key(|segment| segment.tag);
        }
        let right = self.leaving[0].right;
        members.iter().zip(&self.leaving).all(|(member, segment)| {
            *member == Member { tag: segment.tag, right: position.floor } && segment.right == right
        })
    }

    /// Ends the active edges in `numbers`, and leaves there those that start.
    fn branch(
        &mut self,
        position: &Position,
        is_input: bool,
        gap: Gap,
        below: Option<u32>,
        observer: &mut impl Observer<Mark = M>,
    ) {
        let removed = self.numbers.len();
        for number in self.numbers.drain(..) {
            let active = std::mem::replace(&mut self.active_edges[number as usize], Self::empty_active_edge());
            let going_on =
                active.members.iter().filter(|member| !(position.is_whole() && member.right == position.floor));
            self.leaving.extend(going_on.map(|&Member { tag, right }| Segment { left: active.left, right, tag }));
            self.ending.push(active);
            self.free.push(number);
        }
        let direction = |segment: &Segment| [segment.right[0] - segment.left[0], segment.right[1] - segment.left[1]];
        let steeper = |a: &Segment, b: &Segment| turn(direction(b), direction(a));
        self.leaving.sort_unstable_by(|a, b| steeper(a, b).then(a.tag.cmp(&b.tag)));
        let below = below.map(|number| &self.active_edges[number as usize]);
        for group in self.leaving.chunk_by(|a, b| steeper(a, b).is_eq()) {
            let mut active = self.spare.pop().unwrap_or_else(Self::empty_active_edge);
            active.left = group[0].left;
            active.right = group.iter().fold(group[0].right, |least, other| least.min(other.right));
            active.mark = M::default();
            active.members.clear();
            active.members.extend(group.iter().map(|segment| Member { tag: segment.tag, right: segment.right }));
            active.above.clear();
            active.above.extend(self.starting.last().or(below).into_iter().flat_map(|lower| &lower.above));
            for part in group.iter().filter(|segment| segment.tag.kind().is_ring()).map(|segment| segment.tag.part()) {
                match active.above.binary_search(&part) {
                    Ok(index) => drop(active.above.remove(index)),
                    Err(index) => active.above.insert(index, part),
                }
            }
            debug_assert!(active.above.is_sorted());
            self.starting.push(active);
        }
        if removed + self.starting.len() + self.dots.len() > 0 {
            observer.vertex(Vertex {
                position,
                is_input,
                dots: &self.dots,
                below,
                ending: &self.ending,
                starting: &mut self.starting,
            });
        }
        self.spare.append(&mut self.ending);
        for active in self.starting.drain(..) {
            let number = self.free.pop().unwrap_or_else(|| {
                self.active_edges.push(Self::empty_active_edge());
                self.beside.push([None; 2]);
                self.lines.push([[0; 2]; 2]);
                self.active_edges.len() as u32 - 1
            });
            self.lines[number as usize] = [active.left, active.right].map(narrow);
            self.active_edges[number as usize] = active;
            self.numbers.push(number);
        }
        if removed + self.numbers.len() > 0 {
            self.status.splice(gap, removed, &self.numbers);
        }
    }

    fn empty_active_edge() -> ActiveEdge<M> {
        ActiveEdge { left: [0; 2], right: [0; 2], members: Vec::new(), above: Vec::new(), mark: M::default() }
    }

    /// Neighbours cross if the lower has passed the upper where the first of them ends. Where they
    /// only touch, there is an input point, and the line stops there anyway.
    #[inline]
    fn find_crossing(&mut self, lower: Option<u32>, upper: Option<u32>) {
        let Some((a, b)) =
            lower.zip(upper).map(|(a, b)| (&self.active_edges[a as usize], &self.active_edges[b as usize]))
        else {
            return;
        };
        let passed = if a.right < b.right {
            i128::orient(b.left, b.right, a.right)
        } else {
            i128::orient(a.right, a.left, b.right)
        };
        if passed.is_gt() {
            self.crossings.push(Reverse(Position::crossing([a.left, a.right], [b.left, b.right])));
        }
    }
}
