//! The boxes that a ray may pass through, the nearest first.
//!
//! It is a tree with four boxes to a node, split by the surface area heuristic (MacDonald and Booth) and tested by
//! slabs in single precision. All rounding widens, so it never misses a box (Ize, "Robust BVH ray traversal").
//!
//! [`BoxTree`](super::BoxTree) is for pairs among any number of boxes, and is built for each shell that is validated.
//! This one is built once for millions of rays, and is held in memory.

use smallvec::SmallVec;

const WIDTH: usize = 4;
const BINS: usize = 8;
/// Set in a child that is an item, and no node.
const ITEM: u32 = 1 << 31;
/// Covers the three roundings of a distance to a slab, on both sides of a comparison.
const ROUNDING: f32 = 1.0 + 8.0 * f32::EPSILON;
/// In place of the inverse of 0, which would give NaN on the side of a box.
const STEEPEST: f64 = 1e30;

/// A closed box.
#[derive(Clone, Copy)]
pub(crate) struct FloatBox {
    low: [f32; 3],
    high: [f32; 3],
}

impl FloatBox {
    pub const NOTHING: Self = Self { low: [f32::INFINITY; 3], high: [f32::NEG_INFINITY; 3] };

    /// It is rounded outwards.
    pub fn around(points: &[[f64; 3]]) -> Self {
        let of_point = |point: &[f64; 3]| Self { low: point.map(|at| at as f32), high: point.map(|at| at as f32) };
        let Self { low, high } = points.iter().map(of_point).fold(Self::NOTHING, Self::union);
        Self { low: low.map(f32::next_down), high: high.map(f32::next_up) }
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            low: std::array::from_fn(|axis| self.low[axis].min(other.low[axis])),
            high: std::array::from_fn(|axis| self.high[axis].max(other.high[axis])),
        }
    }

    pub fn holds(self, point: [f64; 3]) -> bool {
        (0..3).all(|axis| (self.low[axis]..=self.high[axis]).contains(&(point[axis] as f32)))
    }

    fn centre(self, axis: usize) -> f32 {
        self.low[axis] + self.high[axis]
    }

    /// A random ray passes it with a chance in proportion to this.
    fn surface(self) -> f32 {
        let [x, y, z] = [0, 1, 2].map(|axis| (self.high[axis] - self.low[axis]).max(0.0));
        x * y + y * z + z * x
    }
}

#[derive(Clone, Copy)]
#[repr(align(16))]
struct Node {
    /// The least x, y and z of each child, and then the greatest.
    sides: [[f32; WIDTH]; 6],
    children: [u32; WIDTH],
}

pub(crate) struct RayTree {
    /// The root is the first.
    nodes: Box<[Node]>,
    pub all: FloatBox,
}

#[derive(Clone, Copy)]
struct Item {
    extent: FloatBox,
    number: u32,
}

fn extent_of(items: &[Item]) -> FloatBox {
    items.iter().map(|item| item.extent).fold(FloatBox::NOTHING, FloatBox::union)
}

/// Puts two or more items in two groups, and returns where the second starts.
fn split(items: &mut [Item]) -> usize {
    let mut best = (f32::INFINITY, 0, 0.0);
    for axis in 0..3 {
        let centres = items.iter().map(|item| item.extent.centre(axis));
        let (least, greatest) =
            centres.fold((f32::INFINITY, f32::NEG_INFINITY), |(low, high), at| (low.min(at), high.max(at)));
        let (width, mut bins) = ((greatest - least) / BINS as f32, [(FloatBox::NOTHING, 0.0); BINS]);
        for item in &*items {
            let (extent, count) = &mut bins[(((item.extent.centre(axis) - least) / width) as usize).min(BINS - 1)];
            *extent = extent.union(item.extent);
            *count += 1.0;
        }
        let add = |sum: &mut (FloatBox, f32), (extent, count): &(FloatBox, f32)| {
            *sum = (sum.0.union(*extent), sum.1 + count);
            Some(if sum.1 > 0.0 { sum.0.surface() * sum.1 } else { f32::INFINITY })
        };
        let mut above = [0.0; BINS];
        above
            .iter_mut()
            .rev()
            .zip(bins.iter().rev().scan((FloatBox::NOTHING, 0.0), add))
            .for_each(|(cost, sum)| *cost = sum);
        for (bin, below) in (1..BINS).zip(bins.iter().scan((FloatBox::NOTHING, 0.0), add)) {
            if below + above[bin] < best.0 {
                best = (below + above[bin], axis, least + width * bin as f32);
            }
        }
    }
    let ((cost, axis, border), mut second) = (best, 0);
    for place in 0..items.len() {
        if items[place].extent.centre(axis) < border {
            items.swap(second, place);
            second += 1;
        }
    }
    if cost.is_finite() && (1..items.len()).contains(&second) { second } else { items.len() / 2 }
}

fn build(items: &mut [Item], nodes: &mut Vec<Node>) -> u32 {
    let mut groups = SmallVec::<[&mut [Item]; WIDTH]>::new();
    if items.len() <= WIDTH {
        groups.extend(items.chunks_mut(1));
    } else {
        groups.push(items);
        while groups.len() < WIDTH {
            let largest =
                groups.swap_remove((0..groups.len()).max_by_key(|group| groups[*group].len()).unwrap_or_default());
            let second = split(largest);
            groups.extend(<[_; 2]>::from(largest.split_at_mut(second)));
        }
    }
    let number = nodes.len();
    let empty = |side: usize| [if side < 3 { f32::INFINITY } else { f32::NEG_INFINITY }; WIDTH];
    nodes.push(Node { sides: std::array::from_fn(empty), children: [0; WIDTH] });
    for (lane, group) in groups.into_iter().enumerate() {
        let FloatBox { low, high } = extent_of(group);
        nodes[number].children[lane] = if let [only] = group { ITEM | only.number } else { build(group, nodes) };
        low.into_iter().chain(high).enumerate().for_each(|(side, at)| nodes[number].sides[side][lane] = at);
    }
    number as u32
}

impl RayTree {
    /// Its items are the places of the boxes.
    pub fn new(boxes: impl Iterator<Item = FloatBox>) -> Self {
        let mut items = Vec::from_iter((0..).zip(boxes).map(|(number, extent)| Item { extent, number }));
        let mut nodes = Vec::with_capacity(items.len() / 2);
        build(&mut items, &mut nodes);
        Self { nodes: nodes.into(), all: extent_of(&items) }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.nodes)
    }

    /// The next item whose box the ray may enter within a distance. `pending` is what [`Pending::root`] has given.
    #[inline(always)]
    pub fn next(&self, pending: &mut Pending, ray: &Slabs, within: f32) -> Option<usize> {
        loop {
            let (child, entry) = pending.0.pop()?;
            if entry > within * ROUNDING {
                continue;
            } else if child & ITEM != 0 {
                return Some((child & !ITEM) as usize);
            }
            let node = &self.nodes[child as usize];
            let (mut entries, mut exits) = ([0.0f32; WIDTH], [within; WIDTH]);
            for Slab { near_side, far_side, near_start, far_start, inverse } in &ray.0 {
                let (near, far) = (&node.sides[*near_side], &node.sides[*far_side]);
                for lane in 0..WIDTH {
                    let (entry, exit) = ((near[lane] - near_start) * inverse, (far[lane] - far_start) * inverse);
                    // Written so that each is one vector instruction.
                    entries[lane] = if entries[lane] > entry { entries[lane] } else { entry };
                    exits[lane] = if exits[lane] < exit { exits[lane] } else { exit };
                }
            }
            let mut passed =
                (0..WIDTH).fold(0u32, |mask, lane| mask | u32::from(entries[lane] <= exits[lane] * ROUNDING) << lane);
            let bottom = pending.0.len();
            while passed != 0 {
                let lane = passed.trailing_zeros() as usize % WIDTH;
                passed &= passed - 1;
                pending.0.push((node.children[lane], entries[lane]));
                let mut place = pending.0.len() - 1;
                while place > bottom && pending.0[place - 1].1 < entries[lane] {
                    pending.0.swap(place - 1, place);
                    place -= 1;
                }
            }
        }
    }
}

/// The children that a ray has yet to visit, each with where it enters it. The nearest is last.
pub(crate) struct Pending(SmallVec<[(u32, f32); 32]>);

impl Pending {
    #[inline(always)]
    pub fn root() -> Self {
        let mut pending = SmallVec::new();
        pending.push((0, 0.0));
        Self(pending)
    }
}

struct Slab {
    near_side: usize,
    far_side: usize,
    /// The start of the ray, moved so that the box is wider.
    near_start: f32,
    far_start: f32,
    inverse: f32,
}

/// A ray, prepared for boxes.
pub(crate) struct Slabs([Slab; 3]);

impl Slabs {
    /// No part of `direction` is longer than 1. All boxes count as wider by `margin`, which must be above 0.
    pub fn new(start: [f64; 3], direction: [f64; 3], margin: f64) -> Self {
        Self([0, 1, 2].map(|axis| {
            let is_backwards = direction[axis].is_sign_negative();
            let margin = (margin + start[axis].abs() * f64::from(f32::EPSILON)).copysign(direction[axis]);
            Slab {
                near_side: axis + 3 * usize::from(is_backwards),
                far_side: axis + 3 * usize::from(!is_backwards),
                near_start: (start[axis] + margin) as f32,
                far_start: (start[axis] - margin) as f32,
                inverse: direction[axis].recip().clamp(-STEEPEST, STEEPEST) as f32,
            }
        }))
    }
}
