//! What is decomposed: segments and points that know whose they are.

use bytemuck::{Pod, Zeroable};

use super::Point;
use crate::spill::{Keyed, MemoryBudget, Sorted, Sorter};

/// What a segment is to its feature. Segments run from left to right, and upwards if vertical.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Of a ring. Which side the interior is on is what the ring's direction says, and may be wrong.
    InteriorBelow,
    InteriorAbove,
    /// Of a line.
    Forwards,
    Backwards,
    /// Of no feature: it shows which segments pass a place.
    Probe,
    /// These have no length.
    Point,
    LineEnd,
    /// Makes the sweep stop where segments end and none starts.
    Stop,
}

impl Kind {
    pub fn is_ring(self) -> bool {
        matches!(self, Self::InteriorBelow | Self::InteriorAbove)
    }

    /// The kind of the same segment with its ends exchanged.
    pub fn reversed(self) -> Self {
        match self {
            Self::InteriorBelow => Self::InteriorAbove,
            Self::InteriorAbove => Self::InteriorBelow,
            Self::Forwards => Self::Backwards,
            Self::Backwards => Self::Forwards,
            other => other,
        }
    }
}

/// A polygon of a feature. It covers what lies inside an odd number of its rings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Part(u64);

impl Part {
    pub fn new(feature: u32, polygon: u32) -> Self {
        Self(u64::from(feature) << 29 | u64::from(polygon) & ((1 << 29) - 1))
    }

    pub fn feature(self) -> u32 {
        (self.0 >> 29) as u32
    }

    pub fn polygon(self) -> u32 {
        self.0 as u32 & ((1 << 29) - 1)
    }
}

/// A part and a kind, ordered by feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Tag(u64);

impl Tag {
    pub fn new(part: Part, kind: Kind) -> Self {
        Self(part.0 << 3 | kind as u64)
    }

    pub fn part(self) -> Part {
        Part(self.0 >> 3)
    }

    pub fn feature(self) -> u32 {
        self.part().feature()
    }

    pub fn kind(self) -> Kind {
        use Kind::*;
        [InteriorBelow, InteriorAbove, Forwards, Backwards, Probe, Point, LineEnd, Stop][self.0 as usize & 7]
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Segment {
    pub left: Point,
    pub right: Point,
    pub tag: Tag,
}

impl Segment {
    /// The segment between two points, with the kind that it has if `from` is the left one.
    #[inline]
    pub fn new(from: Point, to: Point, part: Part, kind: Kind) -> Self {
        if from <= to {
            Self { left: from, right: to, tag: Tag::new(part, kind) }
        } else {
            Self { left: to, right: from, tag: Tag::new(part, kind.reversed()) }
        }
    }

    pub fn dot(point: Point, part: Part, kind: Kind) -> Self {
        Self { left: point, right: point, tag: Tag::new(part, kind) }
    }
}

/// A [`Segment`] as it is sorted: the left end, the right end and the tag, all of one type so that there is no padding.
type Record<T> = [T; 5];

impl Keyed for Record<i64> {
    type Key = i128;

    #[inline]
    fn key(&self) -> i128 {
        (i128::from(self[0]) << 64) + i128::from(self[1])
    }
}

impl Keyed for Record<i128> {
    type Key = (i128, i128);

    #[inline]
    fn key(&self) -> Self::Key {
        (self[0], self[1])
    }
}

/// Segments on their way to being sorted. Those that fit 64 bits, as nearly all do, take half the memory.
pub(crate) struct Segments {
    narrow: Sorter<Record<i64>>,
    wide: Sorter<Record<i128>>,
    pub(super) memory: MemoryBudget,
    count: u64,
    has_wide: bool,
}

impl Segments {
    pub fn new(memory: MemoryBudget) -> Self {
        Self {
            narrow: Sorter::new(memory),
            wide: Sorter::new(MemoryBudget(memory.0 / 2)),
            memory,
            count: 0,
            has_wide: false,
        }
    }

    pub(super) fn are_narrow(&self) -> bool {
        !self.has_wide
    }

    pub fn len(&self) -> u64 {
        self.count
    }

    #[inline]
    pub fn push(&mut self, Segment { left, right, tag }: Segment) {
        self.count += 1;
        let fits = |value: i128| value.unsigned_abs() < 1 << 62;
        if fits(left[0]) && fits(left[1]) && fits(right[0]) && fits(right[1]) {
            self.narrow.push([left[0] as i64, left[1] as i64, right[0] as i64, right[1] as i64, tag.0 as i64]);
        } else {
            self.has_wide = true;
            self.wide.push([left[0], left[1], right[0], right[1], tag.0.into()]);
        }
    }

    /// Adds a segment that is not known to end where another starts.
    pub fn push_with_stop(&mut self, segment: Segment) {
        self.push(segment);
        self.push(Segment::dot(segment.right, segment.tag.part(), Kind::Stop));
    }

    pub fn twice(self) -> [Self; 2] {
        let mut copies = [(); 2].map(|()| Self::new(self.memory));
        let mut sorted = self.into_sorted();
        while let Some(point) = sorted.next_point() {
            sorted.take_at(point, |segment| copies.iter_mut().for_each(|copy| copy.push(segment)));
        }
        copies
    }

    pub(super) fn into_sorted(self) -> SortedSegments {
        let mut sorted =
            SortedSegments { narrow: self.narrow.into_sorted(), wide: self.wide.into_sorted(), heads: [None; 2] };
        sorted.heads = [sorted.narrow.next().map(widen), sorted.wide.next().map(widen)];
        sorted
    }
}

#[inline]
fn widen<T: Into<i128> + Copy>(record: Record<T>) -> Segment {
    Segment {
        left: [record[0].into(), record[1].into()],
        right: [record[2].into(), record[3].into()],
        tag: Tag(record[4].into() as u64),
    }
}

/// Segments by their left ends.
pub(super) struct SortedSegments {
    narrow: Sorted<Record<i64>>,
    wide: Sorted<Record<i128>>,
    heads: [Option<Segment>; 2],
}

impl SortedSegments {
    #[inline]
    pub fn next_point(&self) -> Option<Point> {
        match &self.heads {
            [Some(a), Some(b)] => Some(a.left.min(b.left)),
            [Some(only), None] | [None, Some(only)] => Some(only.left),
            [None, None] => None,
        }
    }

    /// Takes the segments that start at a point.
    #[inline]
    pub fn take_at(&mut self, point: Point, mut take: impl FnMut(Segment)) {
        while let Some(segment) = self.heads[0].filter(|segment| segment.left == point) {
            take(segment);
            self.heads[0] = self.narrow.next().map(widen);
        }
        while let Some(segment) = self.heads[1].filter(|segment| segment.left == point) {
            take(segment);
            self.heads[1] = self.wide.next().map(widen);
        }
    }
}
