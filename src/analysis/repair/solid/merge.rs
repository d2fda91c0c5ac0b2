//! Making polygons of faces that lie side by side in one plane.

use super::soup::around_edges;
use super::{Face, Soup};
use crate::exact::{cross, dot, length, minus, unit, view_along};
use crate::geom3d::boolean::{Span, edges, polygons};

/// The cosine of 2°. Faces that tilt more against each other are a curved surface, however small they are.
const LEAST_COSINE: f64 = 0.999_39;

impl Soup {
    /// A face takes in its neighbours within `reach` of its plane, if their sources `are_alike`.
    pub fn merge_faces(&mut self, reach: f64, are_alike: impl Fn(u32, u32) -> bool) {
        let (uses, points) = (self.uses(), self.exact_points());
        let pairs = around_edges(&uses).filter(|own| own.len() == 2 && own[0].is_forwards != own[1].is_forwards);
        let mut beside = Vec::from_iter(pairs.flat_map(|own| [[own[0].face, own[1].face], [own[1].face, own[0].face]]));
        beside.sort_unstable();
        let normals = Vec::from_iter(self.faces.iter().map(|face| self.normal(face)));
        let (mut order, mut is_taken, mut merged) =
            (Vec::from_iter(self.all()), vec![false; normals.len()], Vec::new());
        order.sort_by(|a, b| dot(normals[*b], normals[*b]).total_cmp(&dot(normals[*a], normals[*a])));
        for seed in order {
            if std::mem::replace(&mut is_taken[seed], true) {
                continue;
            }
            let (first, direction) = (&self.faces[seed], unit(normals[seed]));
            let plane = (reach == 0.0).then(|| self.exact_plane(first, &points)).flatten();
            let is_in_plane = |vertex: u32| match &plane {
                Some(plane) => points[vertex as usize].side(plane).is_eq(),
                None => dot(direction, self.way(first.rings[0][0], vertex)).abs() < reach,
            };
            let fits = |face: usize| {
                let (own, cosine) = (&self.faces[face], dot(direction, unit(normals[face])));
                let is_sliver = || {
                    let Span { low, high } = self.span(own.vertices());
                    length(normals[face]) < 10.0 * reach * length(minus(high, low))
                        && length(minus(high, low)) > 100.0 * reach
                };
                (cosine >= LEAST_COSINE || cosine > 0.5 && is_sliver())
                    && are_alike(first.source, own.source)
                    && own.vertices().all(is_in_plane)
            };
            let (mut group, mut done) = (vec![seed], 0);
            while let Some(&face) = group.get(done) {
                let start = beside.partition_point(|own| (own[0] as usize) < face);
                for other in beside[start..].iter().take_while(|own| own[0] as usize == face).map(|own| own[1] as usize)
                {
                    if !is_taken[other] && fits(other) {
                        is_taken[other] = true;
                        group.push(other);
                    }
                }
                done += 1;
            }
            let mut rim = Vec::from_iter(group.iter().flat_map(|face| edges(&self.faces[*face].rings)));
            rim.sort_unstable();
            let mut rim = Vec::from_iter(rim.iter().copied().filter(|&[a, b]| rim.binary_search(&[b, a]).is_err()));
            let made = if group.len() > 1 { polygons(&mut rim, &points, view_along(direction)) } else { Vec::new() };
            let made = Vec::from_iter(made.into_iter().map(|rings| Face { rings, source: first.source }));
            let is_sound = made.iter().map(|own| own.vertices().count()).sum::<usize>() == rim.len()
                && made.iter().all(|own| self.triangles(own).is_some());
            match is_sound {
                true => merged.extend(made.into_iter().map(|own| (seed, own))),
                false => merged.extend(group.into_iter().map(|face| (face, self.faces[face].clone()))),
            }
        }
        merged.sort_by_key(|(place, _)| *place);
        self.faces = merged.into_iter().map(|(_, face)| face).collect();
    }

    /// Drops the points that only lie along an edge between two faces, within `reach` of it.
    pub fn straighten_edges(&mut self, reach: f64) {
        let (mut counts, mut is_corner) = (vec![0u32; self.points.len()], vec![false; self.points.len()]);
        self.faces.iter().flat_map(Face::vertices).for_each(|own| counts[own as usize] += 1);
        let rings = || self.faces.iter().flat_map(|face| &face.rings);
        for ring in rings() {
            let ends = Vec::from_iter((0..ring.len()).filter(|place| counts[ring[*place] as usize] != 2));
            if ends.len() < 3 {
                ring.iter().for_each(|own| is_corner[*own as usize] = true);
            }
            for (&start, &end) in ends.iter().zip(ends.iter().cycle().skip(1)) {
                let between =
                    (start + 1..if end > start { end } else { end + ring.len() }).map(|own| ring[own % ring.len()]);
                let way = self.way(ring[start], ring[end]);
                let is_bent =
                    between.clone().any(|own| length(cross(way, self.way(ring[start], own))) > reach * length(way));
                between.for_each(|own| is_corner[own as usize] |= is_bent);
            }
        }
        let is_kept = |own: &mut u32| counts[*own as usize] != 2 || is_corner[*own as usize];
        self.faces.iter_mut().flat_map(|face| &mut face.rings).for_each(|ring| ring.retain(is_kept));
    }
}
