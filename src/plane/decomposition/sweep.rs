//! The sweep of Bentley and Ottmann, exact, with any number of segments through one point or on one line.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::status::{Gap, Status};
use super::{Kind, Part, Point, Segment, Segments, Tag};
use crate::exact::{FlatCoordinate, Position, turn};

/// An edge of the decomposition while the line is on it: all the segments that lie there.
pub(crate) struct Strand<M> {
    /// Two input points on its line. It ends at `right` or at an earlier vertex.
    pub left: Point,
    pub right: Point,
    /// The tag and the right end of each segment, by tag.
    members: Vec<(Tag, Point)>,
    /// The parts that cover the face above it, ascending.
    pub above: Vec<Part>,
    /// The observer's own.
    pub mark: M,
}

impl<M> Strand<M> {
    pub fn tags(&self) -> impl Iterator<Item = Tag> + Clone {
        self.members.iter().map(|member| member.0)
    }
}

/// A vertex with all that is around it. Strands are listed from the bottom up.
pub(crate) struct Vertex<'a, M> {
    pub position: &'a Position,
    /// Whether it is a point of the input, and not only a crossing.
    pub is_input: bool,
    /// The points and the ends of lines that lie here.
    pub dots: &'a [Tag],
    /// The strand that passes below it.
    pub below: Option<&'a Strand<M>>,
    pub ending: &'a [Strand<M>],
    pub starting: &'a mut [Strand<M>],
}

impl<M> Vertex<'_, M> {
    pub fn parts_below(&self) -> &[Part] {
        self.below.map_or(&[], |strand| &strand.above)
    }

    /// The parts that cover the face below a starting strand.
    pub fn parts_below_starting(&self, index: usize) -> &[Part] {
        index.checked_sub(1).map_or(self.parts_below(), |lower| &self.starting[lower].above)
    }
}

/// Sees each vertex once, from left to right.
pub(crate) trait Observer {
    /// What it notes on a strand where that starts, to have it where it ends.
    type Mark: Default;

    fn vertex(&mut self, vertex: Vertex<Self::Mark>);

    /// A vertex where nothing happens but that a strand changes direction. It has the label of the
    /// edges on both sides of it. Most vertices are such.
    fn bend(&mut self, point: Point, strand: &mut Strand<Self::Mark>);
}

struct Sweep<M> {
    status: Status,
    /// By the numbers in the status.
    strands: Vec<Strand<M>>,
    free: Vec<u32>,
    crossings: BinaryHeap<Reverse<Position>>,
    /// Of the current vertex.
    numbers: Vec<u32>,
    leaving: Vec<Segment>,
    dots: Vec<Tag>,
    ending: Vec<Strand<M>>,
    starting: Vec<Strand<M>>,
    /// Kept for their memory.
    spare: Vec<Strand<M>>,
}

/// `progress` hears now and then how many segments have been passed.
pub(crate) fn sweep<O: Observer>(segments: Segments, observer: &mut O, progress: &dyn Fn(u64)) {
    let mut input = segments.into_sorted();
    let mut sweep = Sweep {
        status: Status::new(),
        strands: Vec::new(),
        free: Vec::new(),
        crossings: BinaryHeap::new(),
        numbers: Vec::new(),
        leaving: Vec::new(),
        dots: Vec::new(),
        ending: Vec::new(),
        starting: Vec::new(),
        spare: Vec::new(),
    };
    let mut passed = 0u64;
    loop {
        let (position, is_input) = match (input.next_point().map(Position::of), sweep.crossings.peek()) {
            (Some(point), Some(Reverse(crossing))) if point <= *crossing => (point, true),
            (_, Some(Reverse(crossing))) => (crossing.clone(), false),
            (Some(point), None) => (point, true),
            (None, None) => return,
        };
        while sweep.crossings.peek().is_some_and(|next| next.0 == position) {
            sweep.crossings.pop();
        }
        sweep.leaving.clear();
        sweep.dots.clear();
        if is_input {
            input.take_at(position.floor, |segment| {
                match segment.tag.kind() {
                    Kind::Stop => {}
                    Kind::Point | Kind::LineEnd => sweep.dots.push(segment.tag),
                    _ => sweep.leaving.push(segment),
                }
                passed += 1;
                if passed.is_multiple_of(1 << 16) {
                    progress(passed);
                }
            });
        }
        sweep.pass(&position, is_input, observer);
    }
}

impl<M: Default> Sweep<M> {
    #[inline]
    fn pass(&mut self, position: &Position, is_input: bool, observer: &mut impl Observer<Mark = M>) {
        let side = |number: u32| {
            let strand = &self.strands[number as usize];
            position.side_of(strand.left, strand.right)
        };
        let gap = self.status.find(|number| side(number).is_gt());
        let below = self.status.before(gap);
        self.numbers.clear();
        let above = self.status.after(gap).find(|&number| {
            let is_here = side(number).is_eq();
            self.numbers.extend(is_here.then_some(number));
            !is_here
        });
        if let [number] = self.numbers[..]
            && self.is_bend(number, position)
        {
            let (strand, right) = (&mut self.strands[number as usize], self.leaving[0].right);
            observer.bend(position.floor, strand);
            (strand.left, strand.right) = (position.floor, right);
            strand.members.iter_mut().for_each(|member| member.1 = right);
        } else {
            let untouched = self.numbers.is_empty() && self.leaving.is_empty();
            self.branch(position, is_input, gap, below, observer);
            if untouched {
                return;
            }
        }
        match (self.numbers.first(), self.numbers.last()) {
            (Some(&lowest), Some(&highest)) => {
                self.find_crossing(below, Some(lowest));
                self.find_crossing(Some(highest), above);
            }
            _ => self.find_crossing(below, above),
        }
    }

    #[inline]
    fn is_bend(&mut self, number: u32, position: &Position) -> bool {
        let members = &self.strands[number as usize].members;
        if members.len() != self.leaving.len() || !self.dots.is_empty() {
            return false;
        }
        self.leaving.sort_unstable_by_key(|segment| segment.tag);
        let right = self.leaving[0].right;
        members
            .iter()
            .zip(&self.leaving)
            .all(|(member, segment)| *member == (segment.tag, position.floor) && segment.right == right)
    }

    /// Ends the strands in `numbers`, and leaves there those that start.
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
            let strand = std::mem::replace(&mut self.strands[number as usize], Self::empty_strand());
            let going_on =
                strand.members.iter().filter(|(_, right)| !(position.is_whole() && *right == position.floor));
            self.leaving.extend(going_on.map(|&(tag, right)| Segment { left: strand.left, right, tag }));
            self.ending.push(strand);
            self.free.push(number);
        }
        let direction = |segment: &Segment| [segment.right[0] - segment.left[0], segment.right[1] - segment.left[1]];
        let steeper = |a: &Segment, b: &Segment| turn(direction(b), direction(a));
        self.leaving.sort_unstable_by(|a, b| steeper(a, b).then(a.tag.cmp(&b.tag)));
        let below = below.map(|number| &self.strands[number as usize]);
        for group in self.leaving.chunk_by(|a, b| steeper(a, b).is_eq()) {
            let mut strand = self.spare.pop().unwrap_or_else(Self::empty_strand);
            (strand.left, strand.right, strand.mark) =
                (group[0].left, group.iter().fold(group[0].right, |least, other| least.min(other.right)), M::default());
            strand.members.clear();
            strand.members.extend(group.iter().map(|segment| (segment.tag, segment.right)));
            strand.above.clear();
            strand.above.extend(self.starting.last().or(below).into_iter().flat_map(|lower| &lower.above));
            for part in group.iter().filter(|segment| segment.tag.kind().is_ring()).map(|segment| segment.tag.part()) {
                match strand.above.binary_search(&part) {
                    Ok(index) => drop(strand.above.remove(index)),
                    Err(index) => strand.above.insert(index, part),
                }
            }
            self.starting.push(strand);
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
        for strand in self.starting.drain(..) {
            let number = self.free.pop().unwrap_or_else(|| {
                self.strands.push(Self::empty_strand());
                self.strands.len() as u32 - 1
            });
            self.strands[number as usize] = strand;
            self.numbers.push(number);
        }
        if removed + self.numbers.len() > 0 {
            self.status.splice(gap, removed, &self.numbers);
        }
    }

    fn empty_strand() -> Strand<M> {
        Strand { left: [0; 2], right: [0; 2], members: Vec::new(), above: Vec::new(), mark: M::default() }
    }

    /// Neighbours cross if the lower has passed the upper where the first of them ends. Where they
    /// only touch, there is an input point, and the line stops there anyway.
    #[inline]
    fn find_crossing(&mut self, lower: Option<u32>, upper: Option<u32>) {
        let Some((a, b)) = lower.zip(upper).map(|(a, b)| (&self.strands[a as usize], &self.strands[b as usize])) else {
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
