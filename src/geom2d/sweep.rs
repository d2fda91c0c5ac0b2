//! One sweep over some rings. It finds the first place where they cross or overlap (Shamos and
//! Hoey, 1976), and until then learns where they touch, how they nest, and their triangles.
//!
//! It is not the sweep of [`decomposition`](super::decomposition), which goes on past crossings and sorts on disk. This
//! one runs for single faces, in the narrowest integers that hold them, and keeps its memory from one face to the next.

use std::cmp::Ordering;

use super::chains::{Chain, Chains};
use crate::exact::{FlatCoordinate, Point2, crossing_share};
use crate::spill::checkpoint;

/// A point on the edge that leaves a corner.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spot {
    pub corner: u32,
    /// From 0 at that corner to 1 at the next. It only points a reader to the place.
    pub along: f64,
}

impl Spot {
    pub fn at(corner: u32) -> Self {
        Self { corner, along: 0.0 }
    }

    /// The two corners of its edge, in rings that end at `ring_ends`.
    pub fn edge(self, ring_ends: &[u32]) -> [usize; 2] {
        let ring = ring_ends.partition_point(|end| *end <= self.corner);
        let start = ring.checked_sub(1).map_or(0, |before| ring_ends[before]);
        [self.corner, if self.corner + 1 == ring_ends[ring] { start } else { self.corner + 1 }]
            .map(|corner| corner as usize)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Corner {
    pub ring: u32,
    pub next: u32,
    pub previous: u32,
}

/// The rings of a polygon. An edge has the number of the corner that it leaves.
#[derive(Clone, Copy)]
pub(super) struct Rings<'a, F> {
    pub points: &'a [Point2<F>],
    pub corners: &'a [Corner],
    pub is_counter_clockwise: &'a [bool],
}

/// Two rings cross or overlap, or one ring meets itself.
pub(super) struct Clash {
    pub rings: [u32; 2],
    pub spot: Spot,
}

/// An edge under the sweep line, which moves by x, and by y where x is equal.
#[derive(Clone, Copy)]
struct Active<F> {
    left: Point2<F>,
    right: Point2<F>,
    edge: u32,
    ring: u32,
    runs_right: bool,
    /// Of the interior above it, for every second edge.
    chain: Chain,
}

/// Where a ring lies.
#[derive(Clone, Copy)]
pub(super) struct Nesting {
    /// The innermost ring around it.
    pub parent: Option<u32>,
    pub is_in_first_ring: bool,
}

/// An edge at a point where rings touch.
#[derive(Clone, Copy)]
pub(super) struct Spoke {
    pub edge: u32,
    pub ring: u32,
    /// Whether it runs away from the point.
    pub leaves: bool,
}

/// A point where rings touch.
pub(super) struct Touch {
    /// One of the corners there.
    pub corner: u32,
    /// Counter-clockwise.
    pub spokes: Vec<Spoke>,
}

#[derive(Clone, Copy)]
struct Event<F> {
    point: Point2<F>,
    corner: u32,
}

#[derive(Default)]
pub(super) struct Sweep<F> {
    events: Vec<Event<F>>,
    /// From bottom to top.
    active: Vec<Active<F>>,
    starting: Vec<Active<F>>,
    pub chains: Chains,
    pub nesting: Vec<Option<Nesting>>,
    pub touches: Vec<Touch>,
}

impl<F: FlatCoordinate> Sweep<F> {
    /// Sweeps the rings that `corners` make up: one that has not been checked, or several simple ones.
    pub fn run(&mut self, rings: Rings<F>, corners: impl Iterator<Item = u32>, is_one_ring: bool) -> Result<(), Clash> {
        let mut events = std::mem::take(&mut self.events);
        events.clear();
        events.extend(corners.map(|corner| Event { point: rings.points[corner as usize], corner }));
        events.sort_unstable_by_key(|event| event.point);
        self.active.clear();
        self.chains.clear();
        self.touches.clear();
        self.nesting.clear();
        self.nesting.resize(if is_one_ring { 0 } else { rings.is_counter_clockwise.len() }, None);
        let result =
            events.chunk_by(|a, b| a.point == b.point).try_for_each(|group| self.pass(rings, group, is_one_ring));
        self.events = events;
        result
    }

    /// Moves the line over one point, with the corners that lie there.
    fn pass(&mut self, rings: Rings<F>, group: &[Event<F>], is_one_ring: bool) -> Result<(), Clash> {
        checkpoint();
        let Event { point, corner } = group[0];
        let clash = |a: u32, b: u32| Err(Clash { rings: [a, b], spot: Spot::at(corner) });
        let side = |edge: &Active<F>| F::orient(edge.left, edge.right, point);
        let low = self.active.partition_point(|edge| side(edge).is_gt());
        let high = low + self.active[low..].iter().take_while(|edge| side(edge).is_eq()).count();

        self.starting.clear();
        self.starting.extend(self.active[low..high].iter().filter(|edge| edge.right != point));
        let passing = self.starting.len();
        if is_one_ring && passing + group.len() > 1 {
            let ring = rings.corners[corner as usize].ring;
            return clash(ring, ring);
        }
        if let [a, b, ..] = self.starting[..] {
            return clash(a.ring, b.ring);
        }
        for &Event { corner, .. } in group {
            let Corner { ring, next, previous } = rings.corners[corner as usize];
            for (other, edge, runs_right) in [(next, corner, true), (previous, previous, false)] {
                let right = rings.points[other as usize];
                if right > point {
                    self.starting.push(Active { left: point, right, edge, ring, runs_right, chain: Chain::default() });
                }
            }
        }
        if self.starting.len() > 1 {
            let turn = |a: &Active<F>, b: &Active<F>| F::orient(point, b.right, a.right);
            self.starting.sort_unstable_by(turn);
            if let Some([a, b]) = self.starting.array_windows().find(|[a, b]| turn(a, b).is_eq()) {
                return clash(a.ring, b.ring);
            }
        }
        if passing + group.len() > 1 {
            let spokes = self.spokes(low..high);
            if let Some([a, b]) = interleaved(&spokes) {
                return clash(a, b);
            }
            self.touches.push(Touch { corner, spokes });
        }

        self.triangulate(low, high, corner, rings.points);
        let end = low + self.starting.len();
        if end == high {
            self.active[low..high].copy_from_slice(&self.starting);
        } else {
            self.active.splice(low..high, self.starting.iter().copied());
        }
        if !is_one_ring {
            (low..end).for_each(|place| self.nest(place, rings.is_counter_clockwise));
        }
        self.check_neighbours(low)?;
        if end > low { self.check_neighbours(end) } else { Ok(()) }
    }

    fn spokes(&self, ending: std::ops::Range<usize>) -> Vec<Spoke> {
        let spoke = |edge: &Active<F>, is_right: bool| Spoke {
            edge: edge.edge,
            ring: edge.ring,
            leaves: edge.runs_right == is_right,
        };
        let left = self.active[ending].iter().rev().map(|edge| spoke(edge, false));
        self.starting.iter().map(|edge| spoke(edge, true)).chain(left).collect()
    }

    /// The interior lies above each edge at an even place.
    fn triangulate(&mut self, low: usize, high: usize, corner: u32, points: &[Point2<F>]) {
        let chains = &mut self.chains;
        let is_inside_below = low % 2 == 1;
        let mut upper = None;
        if is_inside_below {
            let below = &mut self.active[low - 1].chain;
            if low == high {
                let [lower, rest] = chains.split(*below);
                *below = lower;
                upper = Some(chains.extend_bottom(rest, corner, points));
            }
            *below = chains.extend_top(*below, corner, points);
        }
        for place in (low.next_multiple_of(2)..high).step_by(2) {
            upper = Some(chains.extend_bottom(self.active[place].chain, corner, points)).filter(|_| place + 1 == high);
        }
        let count = self.starting.len();
        for index in (low % 2..count).step_by(2) {
            self.starting[index].chain = upper.filter(|_| index + 1 == count).unwrap_or_else(|| chains.open(corner));
        }
        if let Some(upper) = upper.filter(|_| count == 0 && is_inside_below) {
            self.active[low - 1].chain = chains.merge(self.active[low - 1].chain, upper);
        }
    }

    /// The edge below a ring's first edge tells where the ring lies.
    fn nest(&mut self, place: usize, is_counter_clockwise: &[bool]) {
        let ring = self.active[place].ring as usize;
        if self.nesting[ring].is_none() {
            let parent = self.active[..place].last().and_then(|below| {
                match below.runs_right == is_counter_clockwise[below.ring as usize] {
                    true => Some(below.ring),
                    false => self.nesting[below.ring as usize]?.parent,
                }
            });
            let is_in_first_ring = parent.is_some_and(|parent| {
                parent == 0 || self.nesting[parent as usize].is_some_and(|outer| outer.is_in_first_ring)
            });
            self.nesting[ring] = Some(Nesting { parent, is_in_first_ring });
        }
    }

    /// Whether the edge at `place` crosses the one below it. Touching shows when the line gets there.
    #[inline]
    fn check_neighbours(&self, place: usize) -> Result<(), Clash> {
        let Some([a, b]) = self.active.get(place.wrapping_sub(1)..place + 1) else { return Ok(()) };
        // The lower edge can have passed the upper one only by the time that one of them ends.
        let passed = if a.right < b.right {
            F::orient(b.left, b.right, a.right)
        } else {
            F::orient(a.left, a.right, b.right).reverse()
        };
        if passed != Ordering::Greater {
            return Ok(());
        }
        let share = crossing_share([a.left, a.right], [b.left, b.right]);
        Err(Clash {
            rings: [a.ring, b.ring],
            spot: Spot { corner: a.edge, along: if a.runs_right { share } else { 1.0 - share } },
        })
    }
}

/// Two rings that cross at a point: their edges alternate around it. Rings that touch nest like brackets.
fn interleaved(spokes: &[Spoke]) -> Option<[u32; 2]> {
    let mut open = Vec::new();
    for spoke in spokes {
        if open.pop_if(|ring| *ring == spoke.ring).is_none() {
            open.push(spoke.ring);
        }
    }
    open.first_chunk().copied()
}
