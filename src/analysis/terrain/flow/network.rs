//! For each vertex, the one that its water runs to. These links form trees.

use bytemuck::{Pod, Zeroable};

use super::descent::{Visit, Way};
use super::wet::{FALL, Surface, cross};
use crate::spill::{Column, Sorter, Stage};
use crate::topology::build::Triangle;

pub(super) const NONE: u32 = u32::MAX;
/// In place of a receiver: the water leaves the terrain here.
pub(super) const OUTSIDE: u32 = u32::MAX - 1;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Node {
    /// Its steepest way down, how steep that is, and where it leads.
    way: [u32; 2],
    slope: f32,
    below: u32,
}

pub(super) struct Network {
    nodes: Column<Node>,
    /// [`NONE`] for a pit, and for a vertex of no wet face.
    pub receivers: Column<u32>,
}

/// The items of a sorted column that start with `key`.
pub(super) fn starting_with<const N: usize>(column: &Column<[u32; N]>, key: u32) -> impl Iterator<Item = [u32; N]>
where
    [u32; N]: Pod,
{
    column.range(column.partition_point(|item| item[0] < key)..column.len()).take_while(move |item| item[0] == key)
}

impl Network {
    pub fn new(surface: &Surface) -> Self {
        let mut network = Self { nodes: Column::new(surface.memory), receivers: Column::new(surface.memory) };
        network.nodes.reset(surface.points.len(), Node { way: [NONE; 2], slope: 0.0, below: NONE });
        surface.sides().for_each(|(side, _)| network.weigh(surface, side));
        for vertex in 0..network.nodes.len() as u32 {
            network.follow(surface, vertex);
            if vertex % (1 << 16) == 0 {
                surface.reporter.report(Stage::Draining, vertex.into(), network.nodes.len() as u64);
            }
        }
        for (side, _) in surface.sides().filter(|(_, twin)| *twin == FALL) {
            let (vertex, below) = (surface.ends(side)[0], surface.leave(Way::Over(side), &mut |_| ()));
            if below.is_none_or(|below| surface.between(vertex, below)[2] < 0.0) {
                *network.nodes.get_mut(vertex as usize) =
                    Node { way: Way::Over(side).pack(), slope: f32::INFINITY, below: below.unwrap_or(OUTSIDE) };
            }
        }
        network.receivers.extend(network.nodes.iter().map(|node| node.below));
        network.cross_flats(surface);
        network
    }

    /// Whether the water falls from a vertex onto something lower.
    pub fn falls_from(&self, vertex: u32) -> bool {
        let node = self.nodes.get(vertex as usize);
        node.slope.is_infinite() && node.below != OUTSIDE
    }

    /// For each vertex, the last one that its water reaches.
    pub fn roots(&self) -> Column<u32> {
        let mut roots = Column::new(self.receivers.memory());
        roots.reset(self.receivers.len(), NONE);
        for start in 0..self.receivers.len() as u32 {
            let last = self
                .downstream(start)
                .find(|vertex| roots.get(*vertex as usize) != NONE || self.receivers.get(*vertex as usize) >= OUTSIDE);
            let last = last.unwrap_or(start);
            let root = if roots.get(last as usize) == NONE { last } else { roots.get(last as usize) };
            self.downstream(start)
                .take_while(|vertex| *vertex != last)
                .chain([last])
                .for_each(|vertex| roots.set(vertex as usize, root));
        }
        roots
    }

    /// A vertex and all that its water passes.
    pub fn downstream(&self, start: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(start), |vertex| {
            Some(self.receivers.get(*vertex as usize)).filter(|next| *next < OUTSIDE)
        })
    }

    /// Shows `visit` the way from a vertex to its receiver. Out of a pit, that is a way into it, backwards.
    pub fn trace(&self, surface: &Surface, from: u32, to: u32, visit: Visit) {
        let way = |from: u32, to: u32| {
            Way::unpack(self.nodes.get(from as usize).way).filter(|_| self.nodes.get(from as usize).below == to)
        };
        if let Some(way) = way(from, to) {
            surface.leave(way, visit);
            return;
        }
        let mut points = vec![surface.point(to)];
        if let Some(way) = way(to, from) {
            surface.leave(way, &mut |point| points.push(point));
            points.pop();
        }
        points.into_iter().rev().for_each(visit);
    }

    /// Keeps the steepest of the ways from a corner of a triangle, if it is the steepest from its vertex so far.
    fn weigh(&mut self, surface: &Surface, side: u32) {
        let ([vertex, next], previous) = (surface.ends(side), surface.ends(Triangle::turned(side, 2))[0]);
        let ([a, b], down) = ([next, previous].map(|other| surface.between(vertex, other)), surface.downhill(side / 4));
        let slope = |[x, y, z]: [f64; 3]| -z / (x * x + y * y).sqrt();
        let is_across = cross([a[0], a[1]], down) > 0.0 && cross(down, [b[0], b[1]]) > 0.0 && a[2].min(b[2]) < 0.0;
        let (way, slope) = match slope(a) >= slope(b) {
            _ if is_across => (Way::Across(side), (down[0] * down[0] + down[1] * down[1]).sqrt()),
            true => (Way::Forwards(side), slope(a)),
            false => (Way::Backwards(side), slope(b)),
        };
        let (node, steepness) =
            (self.nodes.get_mut(vertex as usize), (slope as f32).clamp(f32::MIN_POSITIVE, f32::MAX));
        if slope > 0.0 && steepness > node.slope {
            (node.way, node.slope) = (way.pack(), steepness);
        }
    }

    fn follow(&mut self, surface: &Surface, vertex: u32) {
        let node = self.nodes.get_mut(vertex as usize);
        let Some(way) = Way::unpack(node.way) else { return };
        // Rounding must not lead uphill, or the links could form a circle.
        for way in [way, Way::Forwards(node.way[1]), Way::Backwards(node.way[1])] {
            if let Some(below) =
                surface.leave(way, &mut |_| ()).filter(|below| surface.between(vertex, *below)[2] < 0.0)
            {
                return (node.way, node.below) = (way.pack(), below);
            }
        }
    }

    /// Leads the water on level edges to the nearest way down, or in a level pit to one of its vertices.
    fn cross_flats(&mut self, surface: &Surface) {
        let (mut sorter, mut level) = (Sorter::<[u32; 2]>::new(surface.memory), Column::new(surface.memory));
        for [a, b] in surface.sides().filter(|(side, twin)| side < twin).map(|(side, _)| surface.ends(side)) {
            if surface.between(a, b)[2] == 0.0 {
                [[a, b], [b, a]]
                    .into_iter()
                    .filter(|[_, to]| self.receivers.get(*to as usize) == NONE)
                    .for_each(|edge| sorter.push(edge));
            }
        }
        level.extend(sorter.into_sorted());
        let (mut queue, mut next) = (Column::<u32>::new(surface.memory), 0);
        let mut last = None;
        queue.extend(
            level
                .iter()
                .map(|[from, _]| from)
                .filter(|from| self.receivers.get(*from as usize) != NONE && last.replace(*from) != Some(*from)),
        );
        let (mut pits, mut pit, mut last_pit) = (level.iter().map(|[from, _]| from), NONE, None);
        loop {
            while next < queue.len() {
                for [from, to] in starting_with(&level, queue.get(next)) {
                    if to != pit && self.receivers.get(to as usize) == NONE {
                        self.receivers.set(to as usize, from);
                        queue.push(to);
                    }
                }
                next += 1;
            }
            let Some(found) =
                pits.find(|vertex| self.receivers.get(*vertex as usize) == NONE && last_pit != Some(*vertex))
            else {
                break;
            };
            (pit, last_pit) = (found, Some(found));
            queue.push(pit);
        }
    }
}
