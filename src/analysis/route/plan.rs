//! The floor plan of a room, and the shortest lines within it.
//!
//! Such a line is straight, or bends only around reflex corners (Lozano-Pérez and Wesley). So it is found by Dijkstra's
//! search on the visibility graph of those corners, whose edges are worked out when a search first needs them.

use std::cell::OnceCell;

use super::Position;
use super::hull::{Hull, Side};
use crate::analysis::repair::{FillRule, make_valid};
use crate::error::Result;
use crate::exact::{FlatCoordinate, side_of_ring};
use crate::model::{Frame, Geometry, GeometryKind, Losses, ShellRole, Space};
use crate::spill::{MemoryBudget, SortDyn};

/// A plan lies on a grid of a tenth of a millimetre.
const DECIMALS: i16 = 4;
const STEPS: f64 = 1e4;
const NO_CORNER: u32 = u32::MAX;

pub(super) type Spot = [i64; 2];

pub(super) fn spot([x, y, _]: Position) -> Spot {
    [x, y].map(|metres| ((metres * STEPS).round() as i64).clamp(-1 << 59, 1 << 59))
}

pub(super) fn position([x, y]: Spot, z: f64) -> Position {
    [x as f64 / STEPS, y as f64 / STEPS, z]
}

#[inline]
pub(super) fn length(a: Spot, b: Spot) -> f64 {
    let [x, y] = [(a[0] - b[0]) as f64, (a[1] - b[1]) as f64];
    (x * x + y * y).sqrt() / STEPS
}

/// 1 if the third is on the left, -1 if on the right.
#[inline]
fn turn(a: Spot, b: Spot, c: Spot) -> i8 {
    i64::orient(a, b, c) as i8
}

fn is_on(a: Spot, b: Spot, point: Spot) -> bool {
    turn(a, b, point) == 0 && a.min(b) <= point && point <= a.max(b)
}

pub(super) struct Plan {
    /// The inside is on their left.
    pub rings: Vec<Vec<Spot>>,
    /// Those that a shortest line may bend around, each between its neighbours.
    corners: Vec<[Spot; 3]>,
    /// For each corner, the others that such a line may go on to.
    visible: Vec<OnceCell<Vec<u32>>>,
}

/// A point within a plan at which lines start or end.
pub(super) struct Endpoint {
    pub spot: Spot,
    visible: OnceCell<Vec<u32>>,
    /// The shortest line to each corner.
    tree: OnceCell<Vec<Way>>,
}

#[derive(Clone, Copy)]
struct Way {
    length: f64,
    /// The last corner that it bends around.
    last: u32,
}

fn union(sides: &[&Side]) -> Result<Vec<Vec<Spot>>> {
    let memory = MemoryBudget(1 << 20);
    let mut geometry = Geometry::new(memory);
    (geometry.kind, geometry.space) = (GeometryKind::MultiPolygon, Space::Flat);
    let shape = &mut geometry.shape;
    for side in sides {
        for ring in &side.rings {
            shape.corners.extend(shape.points.len() as u32..(shape.points.len() + ring.len()) as u32);
            shape.points.extend(ring.iter().map(|corner| spot(*corner)).map(|[x, y]| [x.into(), y.into(), 0]));
            shape.end_ring();
        }
        shape.end_face();
    }
    shape.end_shell(ShellRole::Outer);
    shape.frame = shape.start_at_zero(Frame { exponent: -DECIMALS, ..Frame::default() }).unwrap_or_default();
    make_valid(&mut geometry, FillRule::ShellsMinusHoles, memory, &mut Losses::default())?;
    let shape = &geometry.shape;
    let rings = (0..shape.face_ends.len()).flat_map(|face| shape.face_ends.span(face).enumerate());
    let corners = |ring| shape.ring_points(ring).map(|corner| shape.frame.point(corner));
    Ok(rings
        .map(|(index, ring)| tidy(corners(ring).map(|corner| spot(corner.to_f64())).collect(), index == 0))
        .collect())
}

/// Without corners that are none, and running the right way.
fn tidy(mut ring: Vec<Spot>, is_outer: bool) -> Vec<Spot> {
    ring.dedup();
    ring.truncate(ring.len() - usize::from(ring.len() > 1 && ring.first() == ring.last()));
    let mut ring = Vec::from_iter(triples(&ring).filter(|[a, b, c]| !is_on(*a, *c, *b)).map(|[_, corner, _]| corner));
    let spoke = |corner: &Spot| [0, 1].map(|axis| i128::from(corner[axis] - ring[0][axis]));
    let spokes = ring.array_windows().map(|[b, c]| [spoke(b), spoke(c)]);
    if (spokes.map(|[b, c]| (b[0] * c[1] - b[1] * c[0]) as f64).sum::<f64>() > 0.0) != is_outer {
        ring.reverse();
    }
    ring
}

fn triples(ring: &[Spot]) -> impl Iterator<Item = [Spot; 3]> {
    (0..ring.len()).map(|index| [ring.len() - 1, 0, 1].map(|step| ring[(index + step) % ring.len()]))
}

impl Plan {
    /// The shadow of a room. That of its floors is enough, if they and its ceilings agree.
    pub fn of(hull: &Hull) -> Result<Self> {
        let shadow = |side: &&Side| side.area * side.normal[2];
        let mut sides = Vec::from_iter(hull.sides.iter().filter(|side| side.normal[2].abs() > 0.01));
        if sides.iter().map(shadow).sum::<f64>().abs() < 0.01 * sides.iter().map(|side| shadow(side).abs()).sum::<f64>()
        {
            sides.retain(|side| side.normal[2] < 0.0);
        }
        let mut rings = match sides[..] {
            [only] => (0..)
                .zip(&only.rings)
                .map(|(index, ring)| tidy(ring.iter().map(|corner| spot(*corner)).collect(), index == 0))
                .collect(),
            [] => Vec::new(),
            _ => union(&sides)?,
        };
        rings.retain(|ring| ring.len() >= 3);
        let mut plan = Self { rings, corners: Vec::new(), visible: Vec::new() };
        // Where two rings touch, a line may bend either way.
        let is_pinch =
            |corner: Spot| plan.rings.len() > 1 && plan.edges().filter(|[a, b]| is_on(*a, *b, corner)).count() > 2;
        let bend =
            |[a, b, c]: [Spot; 3]| if is_pinch(b) { Some([b; 3]) } else { (turn(a, b, c) < 0).then_some([a, b, c]) };
        plan.corners = plan.rings.iter().flat_map(|ring| triples(ring)).filter_map(bend).collect();
        plan.visible = vec![OnceCell::new(); plan.corners.len()];
        Ok(plan)
    }

    pub fn bytes(&self) -> usize {
        self.rings.iter().map(|ring| size_of_val(&**ring)).sum::<usize>() + 128 * self.corners.len()
    }

    fn edges(&self) -> impl Iterator<Item = [Spot; 2]> {
        self.rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1))).map(|(a, b)| [*a, *b])
    }

    /// Whether the point halfway between two is in it or on its edge.
    fn has_middle(&self, a: Spot, b: Spot) -> bool {
        let mut is_inside = false;
        for ring in &self.rings {
            let side = side_of_ring(ring.iter().map(|[x, y]| [2 * x, 2 * y]), [a[0] + b[0], a[1] + b[1]]);
            if side.is_eq() {
                return true;
            }
            is_inside ^= side.is_gt();
        }
        is_inside
    }

    fn sees(&self, a: Spot, b: Spot) -> bool {
        let mut stops = vec![a, b];
        for [from, to] in self.edges() {
            let parts = |[p, q]: [Spot; 2], [r, s]: [Spot; 2]| turn(p, q, r) * turn(p, q, s) < 0;
            if parts([a, b], [from, to]) && parts([from, to], [a, b]) {
                return false;
            }
            stops.extend(is_on(a, b, from).then_some(from));
        }
        stops.sort_unstable();
        stops.array_windows().all(|[from, to]| self.has_middle(*from, *to))
    }

    /// The nearest point that is in it.
    pub fn enter(&self, point: Spot) -> Spot {
        let foot = |[a, b]: [Spot; 2]| {
            let ([x, y], [run, rise]) =
                ([0, 1].map(|axis| (point[axis] - a[axis]) as f64), [0, 1].map(|axis| (b[axis] - a[axis]) as f64));
            let share = ((x * run + y * rise) / (run * run + rise * rise)).clamp(0.0, 1.0);
            (
                [a[0] + (share * run).round() as i64, a[1] + (share * rise).round() as i64],
                if share < 0.5 { a } else { b },
            )
        };
        let nearest = self.edges().map(foot).min_by(|a, b| length(a.0, point).total_cmp(&length(b.0, point)));
        let Some(([x, y], corner)) = nearest.filter(|_| !self.has_middle(point, point)) else { return point };
        let around = [0, 1, -1].into_iter().flat_map(|east| [0, 1, -1].map(|north| [x + east, y + north]));
        around.into_iter().find(|near| self.has_middle(*near, *near)).unwrap_or(corner)
    }

    /// Its centre of gravity, or if that is not within it, the middle of its widest stretch at that level.
    pub fn centre(&self) -> Option<Spot> {
        let first = *self.rings.first()?.first()?;
        let from_first = |corner: Spot| [0, 1].map(|axis| (corner[axis] - first[axis]) as f64);
        let (mut area, mut moment) = (0.0, [0.0; 2]);
        for [[a, b], [c, d]] in self.edges().map(|edge| edge.map(from_first)) {
            area += a * d - b * c;
            moment = [moment[0] + (a + c) * (a * d - b * c), moment[1] + (b + d) * (a * d - b * c)];
        }
        let [x, y] = moment.map(|sum| if area > 0.0 { sum / area / 3.0 } else { 0.0 });
        let at = |x: f64| {
            [first[0].saturating_add(x.round() as i64), first[1].saturating_add(y.round() as i64)]
                .map(|steps| steps.clamp(-1 << 59, 1 << 59))
        };
        let crossing =
            |[[a, b], [c, d]]: [[f64; 2]; 2]| ((b <= y) != (d <= y)).then(|| a + (y - b) / (d - b) * (c - a));
        let mut stops = Vec::from_iter(self.edges().map(|edge| edge.map(from_first)).filter_map(crossing));
        stops.sort_dyn_by(f64::total_cmp);
        let stretches = stops.as_chunks().0;
        let widest = stretches.iter().max_by(|[a, b], [c, d]| (b - a).total_cmp(&(d - c))).map(|[a, b]| a.midpoint(*b));
        Some(self.enter(at(widest.filter(|_| !stretches.iter().any(|[a, b]| *a < x && x < *b)).unwrap_or(x))))
    }

    pub fn endpoint(&self, point: Position) -> Endpoint {
        Endpoint { spot: self.enter(spot(point)), visible: OnceCell::new(), tree: OnceCell::new() }
    }

    /// The corners that a line from a point can reach and bend around.
    fn visible_from(&self, from: Spot) -> Vec<u32> {
        let is_grazed =
            |[before, corner, after]: [Spot; 3]| turn(from, corner, before) * turn(from, corner, after) >= 0;
        (0..)
            .zip(&self.corners)
            .filter(|(_, bend)| is_grazed(**bend) && self.sees(from, bend[1]))
            .map(|(index, _)| index)
            .collect()
    }

    fn corner(&self, index: u32) -> Spot {
        self.corners[index as usize][1]
    }

    fn tree(&self, from: &Endpoint) -> Vec<Way> {
        let mut tree = vec![Way { length: f64::INFINITY, last: NO_CORNER }; self.corners.len()];
        let mut open = from.visible.get_or_init(|| self.visible_from(from.spot)).clone();
        open.iter().for_each(|seen| tree[*seen as usize].length = length(from.spot, self.corner(*seen)));
        while let Some(index) =
            (0..open.len()).min_by(|a, b| tree[open[*a] as usize].length.total_cmp(&tree[open[*b] as usize].length))
        {
            let last = open.swap_remove(index);
            for &next in self.visible[last as usize].get_or_init(|| self.visible_from(self.corner(last))) {
                let way = self.continued(&tree, last, self.corner(next));
                if way.length < tree[next as usize].length {
                    open.extend(tree[next as usize].length.is_infinite().then_some(next));
                    tree[next as usize] = way;
                }
            }
        }
        tree
    }

    fn continued(&self, tree: &[Way], last: u32, to: Spot) -> Way {
        Way { length: tree[last as usize].length + length(self.corner(last), to), last }
    }

    /// The shortest line. Between pieces that do not hang together, it is straight.
    fn way(&self, from: &Endpoint, to: &Endpoint) -> Way {
        let straight = Way { length: length(from.spot, to.spot), last: NO_CORNER };
        if self.corners.is_empty() || self.sees(from.spot, to.spot) {
            return straight;
        }
        let tree = from.tree.get_or_init(|| self.tree(from));
        let lasts = to.visible.get_or_init(|| self.visible_from(to.spot));
        let ways = lasts.iter().map(|last| self.continued(tree, *last, to.spot));
        ways.filter(|way| way.length.is_finite()).min_by(|a, b| a.length.total_cmp(&b.length)).unwrap_or(straight)
    }

    pub fn distance(&self, from: &Endpoint, to: &Endpoint) -> f64 {
        self.way(from, to).length
    }

    /// With both ends.
    pub fn line(&self, from: &Endpoint, to: &Endpoint) -> Vec<Spot> {
        let (mut line, mut last) = (vec![to.spot], self.way(from, to).last);
        while let Some(tree) = from.tree.get().filter(|_| last != NO_CORNER) {
            line.push(self.corner(last));
            last = tree[last as usize].last;
        }
        line.push(from.spot);
        line.reverse();
        line
    }
}
