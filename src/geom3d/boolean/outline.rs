//! From directed edges in one plane to polygons.
//!
//! Each walk takes the sharpest turn to the left, and is parted into rings where it comes to a vertex again. A walk
//! with a counter-clockwise ring is a polygon. Any other is made of holes, and goes to the innermost polygon around it.

use std::cmp::Ordering;

use smallvec::smallvec;

use super::polyhedron::winding_of;
use super::{Ring, Rings, Span, edges};
use crate::exact::RationalPoint;

/// A vertex that a walk may come back to.
struct Fork {
    vertex: u32,
    /// Its place in the walk.
    place: usize,
}

/// Follows edges into closed rings that visit no vertex twice. Where several edges go on, `prefers` is shown the
/// edge that arrives and the ends of two of them, and says whether the first is better.
pub(crate) fn loops(edges: &mut [[u32; 2]], prefers: impl Fn([u32; 2], u32, u32) -> bool) -> Vec<Vec<Ring>> {
    edges.sort_unstable();
    let leaving = |vertex: u32| {
        let start = edges.partition_point(|edge| edge[0] < vertex);
        start..start + edges[start..].iter().take_while(|edge| edge[0] == vertex).count()
    };
    let mut is_used = vec![false; edges.len()];
    let mut cycles = Vec::new();
    for first in 0..edges.len() {
        let (mut rings, mut path, mut forks) = (Vec::new(), Ring::new(), Vec::new());
        let mut next = (!is_used[first]).then_some(first);
        while let Some(edge) = next {
            let [from, to] = edges[edge];
            is_used[edge] = true;
            forks.extend(
                (path.is_empty() || leaving(from).len() > 1).then_some(Fork { vertex: from, place: path.len() }),
            );
            path.push(from);
            if let Some(fork) = forks.iter().position(|fork| fork.vertex == to) {
                rings.push(path.drain(forks[fork].place..).collect());
                forks.truncate(fork);
            }
            let open = leaving(to).filter(|onward| !is_used[*onward] || *onward == first);
            next = open.reduce(|a, b| if prefers([from, to], edges[a][1], edges[b][1]) { a } else { b });
            next.take_if(|onward| *onward == first);
        }
        cycles.extend((!rings.is_empty()).then_some(rings));
    }
    cycles
}

/// The valid polygons that lie left of some edges, which meet only in their ends.
pub(crate) fn polygons(boundary: &mut [[u32; 2]], points: &[RationalPoint], view: [usize; 2]) -> Vec<Rings> {
    let point = |vertex: u32| &points[vertex as usize];
    let orient = |corners: [u32; 3]| RationalPoint::orient(corners.map(point), view);
    // The sharpest turn to the left stays within one piece of the interior.
    let turns_more = |[from, at]: [u32; 2], a: u32, b: u32| {
        orient([from, at, a]).cmp(&orient([from, at, b])).then_with(|| orient([at, b, a])) != Ordering::Less
    };
    let is_outer = |ring: &Ring| {
        let least = (0..ring.len()).min_by(|a, b| point(ring[*a]).order(point(ring[*b]), view)).unwrap_or_default();
        orient([ring.len() - 1, 0, 1].map(|step| ring[(least + step) % ring.len()])).is_gt()
    };
    let (mut polygons, mut holes) = (Vec::<Rings>::new(), Vec::new());
    for mut rings in loops(boundary, turns_more) {
        match rings.iter().position(is_outer) {
            Some(outer) => {
                let mut polygon: Rings = smallvec![rings.swap_remove(outer)];
                polygon.extend(rings);
                polygons.push(polygon);
            }
            None => holes.push(rings),
        }
    }
    let outer_spans = polygons.iter().map(|polygon| Span::around(polygon[0].iter().copied().map(point)));
    let spans = Vec::from_iter(outer_spans.take_while(|_| !holes.is_empty()));
    for rings in holes {
        // Holes that touch an outer ring are in one cycle with it, so this point is on none.
        let probe = point(rings[0][0]);
        let surrounds = |polygon: &Rings, probe: &RationalPoint| {
            winding_of(probe, edges(&polygon[..1]).map(|ends| ends.map(point)), view) != 0
        };
        let is_island = |number: &usize| polygons[*number][0].contains(&rings[0][0]);
        let around = (0..polygons.len()).filter(|number| {
            polygons.len() == 1
                || spans[*number].meets(&Span::around([probe]))
                    && !is_island(number)
                    && surrounds(&polygons[*number], probe)
        });
        let leftmost = |number: usize| polygons[number][0].iter().copied().map(point).min_by(|a, b| a.order(b, view));
        let innermost =
            around.max_by(|a, b| leftmost(*a).zip(leftmost(*b)).map_or(Ordering::Equal, |(a, b)| a.order(b, view)));
        if let Some(polygon) = innermost {
            polygons[polygon].extend(rings);
        }
    }
    polygons
}
