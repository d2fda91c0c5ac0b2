//! Sorting a shape's rings into polygons. The file says only that outer rings run clockwise.
//!
//! A hole goes to the smallest outer ring around it. Boxes around runs of outer rings find the few that could be, and
//! boxes around runs of edges leave out all of a ring that is far from the hole. So the time is near to linear.

use std::cmp::Ordering;
use std::ops::Range;

use crate::exact::{Point2, side_of_ring};
use crate::model::{Geometry, GeometryKind, Shape};

type Point = Point2<i128>;

/// So many items are not worth a box.
const SHORTEST_RUN: usize = 8;

#[derive(Clone, Copy, Default)]
struct Extent {
    low: Point,
    high: Point,
}

impl Extent {
    fn of(point: Point) -> Self {
        Self { low: point, high: point }
    }

    fn with(self, other: Self) -> Self {
        let low = [0, 1].map(|axis| self.low[axis].min(other.low[axis]));
        Self { low, high: [0, 1].map(|axis| self.high[axis].max(other.high[axis])) }
    }

    fn holds(self, other: Self) -> bool {
        (0..2).all(|axis| self.low[axis] <= other.low[axis] && other.high[axis] <= self.high[axis])
    }
}

/// The boxes around a list of items, around its halves, their halves and so on. Unlike the box tree of the analyses, it
/// keeps the items in their order, so that a run of a ring is a chain of edges.
struct Runs {
    len: usize,
    /// The halves of run `n` are `2n + 1` and `2n + 2`.
    extents: Vec<Extent>,
}

/// Consecutive items, with the number of their box.
struct Run {
    number: usize,
    items: Range<usize>,
}

impl Run {
    fn halves(&self) -> Option<[Self; 2]> {
        let Range { start, end } = self.items;
        let middle = start.midpoint(end);
        let first = Self { number: 2 * self.number + 1, items: start..middle };
        let second = Self { number: 2 * self.number + 2, items: middle..end };
        (self.items.len() > SHORTEST_RUN).then_some([first, second])
    }
}

impl Runs {
    fn new(len: usize, extent_of: &dyn Fn(usize) -> Extent) -> Self {
        let mut runs =
            Self { len, extents: vec![Extent::default(); 2 * len.div_ceil(SHORTEST_RUN).next_power_of_two()] };
        runs.fill(Run { number: 0, items: 0..len }, extent_of);
        runs
    }

    fn fill(&mut self, run: Run, extent_of: &dyn Fn(usize) -> Extent) -> Extent {
        self.extents[run.number] = match run.halves() {
            Some([first, second]) => self.fill(first, extent_of).with(self.fill(second, extent_of)),
            None => run.items.map(extent_of).reduce(Extent::with).unwrap_or_default(),
        };
        self.extents[run.number]
    }

    /// Shows `visit` all items in order, in runs, with whether the box of the run holds `wanted`. Those that do are
    /// short.
    fn search(&self, wanted: Extent, mut visit: impl FnMut(Range<usize>, bool)) {
        let mut pending = vec![Run { number: 0, items: 0..self.len }];
        while let Some(run) = pending.pop().filter(|_| self.len > 0) {
            let holds = self.extents[run.number].holds(wanted);
            match run.halves().filter(|_| holds) {
                Some([first, second]) => pending.extend([second, first]),
                None => visit(run.items, holds),
            }
        }
    }
}

/// Whether a ring runs against the clock. By its area rather than by one corner, as the writer of a ring that crosses
/// itself will have judged.
pub(super) fn runs_counterclockwise(mut points: impl Iterator<Item = [f64; 2]>) -> bool {
    let Some(first) = points.next() else { return false };
    let spokes = points.map(|point| [point[0] - first[0], point[1] - first[1]]);
    spokes.fold((0.0, [0.0; 2]), |(area, a), b| (area + a[0] * b[1] - a[1] * b[0], b)).0 > 0.0
}

struct Ring {
    points: Vec<Point>,
    runs: Runs,
    is_hole: bool,
}

impl Ring {
    fn read(shape: &Shape, ring: usize) -> Self {
        let mut points = Vec::from_iter(shape.ring_points(ring).map(|[x, y, _]| [x, y]));
        points.dedup();
        let relative = |point: &Point| [0, 1].map(|axis| (point[axis] - points[0][axis]) as f64);
        let is_hole = runs_counterclockwise(points.iter().map(relative));
        Self { runs: Runs::new(points.len(), &|place| Extent::of(points[place])), is_hole, points }
    }

    fn extent(&self) -> Extent {
        self.runs.extents[0]
    }

    /// A chain whose box does not hold the point can be taken for a straight line, which is on the same side of it.
    fn side_of(&self, point: Point) -> Ordering {
        let mut outline = Vec::new();
        self.runs.search(Extent::of(point), |run, is_near| match is_near {
            true => outline.extend(&self.points[run]),
            false => outline.extend([self.points[run.start], self.points[run.end - 1]]),
        });
        side_of_ring(outline.iter().copied(), point)
    }

    /// A hole may touch its outer ring, so the first of its points that is not on that decides.
    fn surrounds(&self, hole: &Self) -> bool {
        hole.points.iter().map(|point| self.side_of(*point)).find(|side| side.is_ne()).is_none_or(Ordering::is_gt)
    }
}

/// For each ring, the outer ring of its polygon. A hole without one becomes an outer ring.
fn owners(rings: &[Ring]) -> Vec<usize> {
    let mut shells = Vec::from_iter((0..rings.len()).filter(|ring| !rings[*ring].is_hole));
    let farthest = rings.iter().flat_map(|ring| ring.extent().high).max().unwrap_or_default();
    let shift = (i128::BITS - farthest.leading_zeros()).saturating_sub(u32::BITS);
    // Along a Hilbert curve, the rings of a run lie near each other, and its box is small.
    shells.sort_by_cached_key(|shell| {
        let Extent { low, high } = rings[*shell].extent();
        let [x, y] = [0, 1].map(|axis| (low[axis].midpoint(high[axis]) >> shift) as u32);
        fast_hilbert::xy2h(x, y, 32)
    });
    let runs = Runs::new(shells.len(), &|place| rings[shells[place]].extent());
    let owner = |hole: &Ring| {
        let mut around: Vec<usize> = Vec::new();
        runs.search(hole.extent(), |run, is_near| around.extend(if is_near { &shells[run] } else { &[] }));
        around.retain(|shell| rings[*shell].extent().holds(hole.extent()));
        around.sort_by_key(|shell| {
            ([0, 1].map(|axis| rings[*shell].extent().high[axis] - rings[*shell].extent().low[axis]), *shell)
        });
        around.into_iter().find(|shell| rings[*shell].surrounds(hole))
    };
    rings.iter().enumerate().map(|(place, ring)| ring.is_hole.then(|| owner(ring)).flatten().unwrap_or(place)).collect()
}

/// Takes a geometry with a face for each ring.
pub(super) fn group_rings(geometry: &mut Geometry) {
    let shape = &mut geometry.shape;
    if shape.ring_ends.len() > 1 && geometry.not_finite.is_empty() {
        let rings = Vec::from_iter((0..shape.ring_ends.len()).map(|ring| Ring::read(shape, ring)));
        let mut order = Vec::from_iter(owners(&rings).into_iter().zip(0..));
        order.sort_by_key(|&(owner, ring)| (owner, owner != ring));
        debug_assert!(order.first().is_none_or(|(owner, ring)| owner == ring), "a polygon starts with its outer ring");
        shape.reorder_faces(order.iter().map(|&(_, ring)| ring as u32));
        shape.face_ends.clear();
        for polygon in order.chunk_by(|a, b| a.0 == b.0) {
            shape.face_ends.push((shape.face_ends.start(shape.face_ends.len()) + polygon.len()) as u32);
        }
        shape.shell_ends.set(0, shape.face_ends.len() as u32);
    }
    if shape.face_ends.len() <= 1 {
        geometry.kind = GeometryKind::Polygon;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leaving_out_far_edges_does_not_change_the_side() {
        let mut random = fastrand::Rng::with_seed(1);
        for len in (0..200).chain([1000]) {
            let step = |at: &mut Point, _| {
                *at = at.map(|value| value + random.i128(-2..=2));
                Some(*at)
            };
            let points = Vec::from_iter((0..len).scan([0; 2], step));
            let ring = Ring { runs: Runs::new(len, &|place| Extent::of(points[place])), points, is_hole: false };
            for point in (-12..12).flat_map(|x| (-12..12).map(move |y| [x, y])) {
                assert_eq!(ring.side_of(point), side_of_ring(ring.points.iter().copied(), point));
            }
        }
    }
}
