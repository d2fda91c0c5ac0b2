//! The floor plan of a room, and the shortest lines within it.

use std::cell::OnceCell;

use super::Position;
use super::hull::{Hull, Side};
use crate::analysis::repair::{FillRule, make_valid};
use crate::error::Result;
use crate::model::{Frame, Geometry, GeometryKind, Losses, ShellRole, Space};
use crate::spill::MemoryBudget;

/// A plan lies on a grid of a tenth of a millimetre.
const DECIMALS: i16 = 4;
const STEPS: f64 = 1e4;
const NO_CORNER: u32 = u32::MAX;

pub(super) type Spot = [i64; 2];

pub(super) fn spot([x, y, _]: Position) -> Spot {
    [x, y].map(|own| ((own * STEPS).round() as i64).clamp(-1 << 59, 1 << 59))
}

pub(super) fn position([x, y]: Spot, z: f64) -> Position {
    [x as f64 / STEPS, y as f64 / STEPS, z]
}

#[inline]
pub(super) fn length(a: Spot, b: Spot) -> f64 {
    let [x, y] = [(a[0] - b[0]) as f64, (a[1] - b[1]) as f64];
    (x * x + y * y).sqrt() / STEPS
}

/// Positive if the third is on the left.
#[inline]
fn turn(a: Spot, b: Spot, c: Spot) -> i128 {
    i128::from(b[0] - a[0]) * i128::from(c[1] - a[1]) - i128::from(b[1] - a[1]) * i128::from(c[0] - a[0])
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
    sights: Vec<OnceCell<Vec<u32>>>,
}

/// A point within a plan.
pub(super) struct Stand {
    pub spot: Spot,
    sights: OnceCell<Vec<u32>>,
    /// For each corner, how far it is and the corner before it.
    tree: OnceCell<Vec<(f64, u32)>>,
}

fn union(sides: &[&Side]) -> Result<Vec<Vec<Spot>>> {
    let memory = MemoryBudget(1 << 20);
    let mut geometry = Geometry::new(memory);
    (geometry.kind, geometry.space) = (GeometryKind::MultiPolygon, Space::Flat);
    let shape = &mut geometry.shape;
    for side in sides {
        for ring in &side.rings {
            shape.corners.extend(shape.points.len() as u32..(shape.points.len() + ring.len()) as u32);
            shape.points.extend(ring.iter().map(|own| spot(*own)).map(|[x, y]| [x.into(), y.into(), 0]));
            shape.end_ring();
        }
        shape.end_face();
    }
    shape.end_shell(ShellRole::Outer);
    shape.frame = shape.start_at_zero(Frame { exponent: -DECIMALS, ..Frame::default() }).unwrap_or_default();
    make_valid(&mut geometry, FillRule::ShellsMinusHoles, memory, &mut Losses::default())?;
    let shape = &geometry.shape;
    let rings = (0..shape.face_ends.len()).flat_map(|face| shape.face_ends.span(face).enumerate());
    let corners = |ring| shape.ring_points(ring).map(|own| shape.frame.point(own));
    Ok(rings.map(|(index, ring)| tidy(corners(ring).map(|own| spot(own.to_f64())).collect(), index == 0)).collect())
}

/// Without corners that are none, and running the right way.
fn tidy(mut ring: Vec<Spot>, is_outer: bool) -> Vec<Spot> {
    ring.dedup();
    ring.truncate(ring.len() - usize::from(ring.len() > 1 && ring.first() == ring.last()));
    let mut ring = Vec::from_iter(triples(&ring).filter(|[a, b, c]| !is_on(*a, *c, *b)).map(|[_, own, _]| own));
    if (ring.array_windows().map(|[b, c]| turn(ring[0], *b, *c) as f64).sum::<f64>() > 0.0) != is_outer {
        ring.reverse();
    }
    ring
}

fn triples(ring: &[Spot]) -> impl Iterator<Item = [Spot; 3]> {
    (0..ring.len()).map(|own| [ring.len() - 1, 0, 1].map(|step| ring[(own + step) % ring.len()]))
}

impl Plan {
    /// The shadow of a room. That of its floors is enough, if they and its ceilings agree.
    pub fn of(hull: &Hull) -> Result<Self> {
        let shadow = |side: &&Side| side.area * side.normal[2];
        let mut sides = Vec::from_iter(hull.sides.iter().filter(|side| side.normal[2].abs() > 0.01));
        if sides.iter().map(shadow).sum::<f64>().abs() < 0.01 * sides.iter().map(|own| shadow(own).abs()).sum::<f64>() {
            sides.retain(|side| side.normal[2] < 0.0);
        }
        let mut rings = match sides[..] {
            [only] => (0..)
                .zip(&only.rings)
                .map(|(index, ring)| tidy(ring.iter().map(|own| spot(*own)).collect(), index == 0))
                .collect(),
            [] => Vec::new(),
            _ => union(&sides)?,
        };
        rings.retain(|ring| ring.len() >= 3);
        let mut plan = Self { rings, corners: Vec::new(), sights: Vec::new() };
        // Where two rings touch, a line may bend either way.
        let is_pinch = |own: Spot| plan.rings.len() > 1 && plan.edges().filter(|[a, b]| is_on(*a, *b, own)).count() > 2;
        let bend =
            |[a, b, c]: [Spot; 3]| if is_pinch(b) { Some([b; 3]) } else { (turn(a, b, c) < 0).then_some([a, b, c]) };
        plan.corners = plan.rings.iter().flat_map(|ring| triples(ring)).filter_map(bend).collect();
        plan.sights = vec![OnceCell::new(); plan.corners.len()];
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
        let (point, mut is_inside) = ([a[0] + b[0], a[1] + b[1]], false);
        for [from, to] in self.edges().map(|edge| edge.map(|[x, y]| [2 * x, 2 * y])) {
            if is_on(from, to, point) {
                return true;
            }
            is_inside ^=
                (from[1] <= point[1]) != (to[1] <= point[1]) && (turn(from, to, point) > 0) == (from[1] < to[1]);
        }
        is_inside
    }

    fn sees(&self, a: Spot, b: Spot) -> bool {
        let mut stops = vec![a, b];
        for [from, to] in self.edges() {
            let parts = |[p, q]: [Spot; 2], [r, s]: [Spot; 2]| turn(p, q, r).signum() * turn(p, q, s).signum() < 0;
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
                ([0, 1].map(|own| (point[own] - a[own]) as f64), [0, 1].map(|own| (b[own] - a[own]) as f64));
            let share = ((x * run + y * rise) / (run * run + rise * rise)).clamp(0.0, 1.0);
            (
                [a[0] + (share * run).round() as i64, a[1] + (share * rise).round() as i64],
                if share < 0.5 { a } else { b },
            )
        };
        let nearest = self.edges().map(foot).min_by(|a, b| length(a.0, point).total_cmp(&length(b.0, point)));
        let Some(([x, y], corner)) = nearest.filter(|_| !self.has_middle(point, point)) else { return point };
        let around = [0, 1, -1].into_iter().flat_map(|east| [0, 1, -1].map(|north| [x + east, y + north]));
        around.into_iter().find(|own| self.has_middle(*own, *own)).unwrap_or(corner)
    }

    /// Its centre of gravity, or if that is not within it, the middle of its widest stretch at that level.
    pub fn centre(&self) -> Option<Spot> {
        let first = *self.rings.first()?.first()?;
        let from_first = |own: Spot| [0, 1].map(|axis| (own[axis] - first[axis]) as f64);
        let (mut area, mut moment) = (0.0, [0.0; 2]);
        for [[a, b], [c, d]] in self.edges().map(|edge| edge.map(from_first)) {
            area += a * d - b * c;
            moment = [moment[0] + (a + c) * (a * d - b * c), moment[1] + (b + d) * (a * d - b * c)];
        }
        let [x, y] = moment.map(|own| if area > 0.0 { own / area / 3.0 } else { 0.0 });
        let at = |x: f64| {
            [first[0].saturating_add(x.round() as i64), first[1].saturating_add(y.round() as i64)]
                .map(|own| own.clamp(-1 << 59, 1 << 59))
        };
        let crossing =
            |[[a, b], [c, d]]: [[f64; 2]; 2]| ((b <= y) != (d <= y)).then(|| a + (y - b) / (d - b) * (c - a));
        let mut stops = Vec::from_iter(self.edges().map(|edge| edge.map(from_first)).filter_map(crossing));
        stops.sort_by(f64::total_cmp);
        let stretches = stops.as_chunks().0;
        let widest = stretches.iter().max_by(|[a, b], [c, d]| (b - a).total_cmp(&(d - c))).map(|[a, b]| a.midpoint(*b));
        Some(self.enter(at(widest.filter(|_| !stretches.iter().any(|[a, b]| *a < x && x < *b)).unwrap_or(x))))
    }

    pub fn stand(&self, point: Position) -> Stand {
        Stand { spot: self.enter(spot(point)), sights: OnceCell::new(), tree: OnceCell::new() }
    }

    /// The corners that a line from a point can reach and bend around.
    fn sights_from(&self, from: Spot) -> Vec<u32> {
        let is_grazed =
            |[before, own, after]: [Spot; 3]| turn(from, own, before).signum() * turn(from, own, after).signum() >= 0;
        (0..)
            .zip(&self.corners)
            .filter(|(_, own)| is_grazed(**own) && self.sees(from, own[1]))
            .map(|(index, _)| index)
            .collect()
    }

    fn tree(&self, from: &Stand) -> Vec<(f64, u32)> {
        let (mut tree, corner) =
            (vec![(f64::INFINITY, NO_CORNER); self.corners.len()], |own: u32| self.corners[own as usize][1]);
        let mut open = from.sights.get_or_init(|| self.sights_from(from.spot)).clone();
        open.iter().for_each(|own| tree[*own as usize].0 = length(from.spot, corner(*own)));
        while let Some(index) =
            (0..open.len()).min_by(|a, b| tree[open[*a] as usize].0.total_cmp(&tree[open[*b] as usize].0))
        {
            let own = open.swap_remove(index);
            for &next in self.sights[own as usize].get_or_init(|| self.sights_from(corner(own))) {
                let way = tree[own as usize].0 + length(corner(own), corner(next));
                if way < tree[next as usize].0 {
                    open.extend(tree[next as usize].0.is_infinite().then_some(next));
                    tree[next as usize] = (way, own);
                }
            }
        }
        tree
    }

    /// The length of the shortest line, and its last corner. Between pieces that do not hang together, it is straight.
    fn way(&self, from: &Stand, to: &Stand) -> (f64, u32) {
        let straight = (length(from.spot, to.spot), NO_CORNER);
        if self.corners.is_empty() || self.sees(from.spot, to.spot) {
            return straight;
        }
        let (tree, lasts) =
            (from.tree.get_or_init(|| self.tree(from)), to.sights.get_or_init(|| self.sights_from(to.spot)));
        let ways =
            lasts.iter().map(|own| (tree[*own as usize].0 + length(self.corners[*own as usize][1], to.spot), *own));
        ways.filter(|(way, _)| way.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or(straight)
    }

    pub fn distance(&self, from: &Stand, to: &Stand) -> f64 {
        self.way(from, to).0
    }

    /// With both ends.
    pub fn line(&self, from: &Stand, to: &Stand) -> Vec<Spot> {
        let (mut line, mut last) = (vec![to.spot], self.way(from, to).1);
        while let Some(tree) = from.tree.get().filter(|_| last != NO_CORNER) {
            line.push(self.corners[last as usize][1]);
            last = tree[last as usize].1;
        }
        line.push(from.spot);
        line.reverse();
        line
    }
}
