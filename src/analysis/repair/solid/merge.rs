//! Making polygons of faces that lie side by side in one plane.
//!
//! From the largest face down, each grows a group across its edges. The edges that have no twin in the group are its
//! outline. If that makes no valid polygons, the faces stay as they are.

use super::{Face, Soup};
use crate::exact::{cross, dot, length, unit, view_along};
use crate::geom3d::boolean::{edges, polygons};

/// The cosine of 2°. Faces that tilt more against each other are a curved surface, however small they are.
const LEAST_COSINE: f64 = 0.999_39;

impl Soup {
    /// A face takes in its neighbours within `reach` of its plane, if their sources `are_alike`.
    pub fn merge_faces(&mut self, reach: f64, are_alike: impl Fn(u32, u32) -> bool) {
        let points = self.exact_points();
        let mut beside = Vec::new();
        for around in self.half_edges().by_edge() {
            if let [a, b] = around
                && a.is_forwards != b.is_forwards
            {
                beside.extend([[a.face, b.face], [b.face, a.face]]);
            }
        }
        beside.sort_unstable();
        let neighbours = |face: usize| {
            let start = beside.partition_point(|[first, _]| (*first as usize) < face);
            beside[start..]
                .iter()
                .take_while(move |[first, _]| *first as usize == face)
                .map(|[_, other]| *other as usize)
        };
        let normals = Vec::from_iter(self.faces.iter().map(|face| self.normal(face)));
        let mut is_taken = vec![false; normals.len()];
        let mut merged = Vec::new();
        let mut order = Vec::from_iter(self.all());
        order.sort_by(|a, b| dot(normals[*b], normals[*b]).total_cmp(&dot(normals[*a], normals[*a])));
        for seed in order {
            if std::mem::replace(&mut is_taken[seed], true) {
                continue;
            }
            let first = &self.faces[seed];
            let direction = unit(normals[seed]);
            let plane = (reach == 0.0).then(|| self.exact_plane(first, &points)).flatten();
            let is_in_plane = |vertex: u32| match &plane {
                Some(plane) => points[vertex as usize].side(plane).is_eq(),
                None => dot(direction, self.way(first.rings[0][0], vertex)).abs() < reach,
            };
            let fits = |number: usize| {
                let face = &self.faces[number];
                let cosine = dot(direction, unit(normals[number]));
                let is_sliver = || {
                    let size = length(self.span(face.vertices()).sides());
                    length(normals[number]) < 10.0 * reach * size && size > 100.0 * reach
                };
                (cosine >= LEAST_COSINE || cosine > 0.5 && is_sliver())
                    && are_alike(first.source, face.source)
                    && face.vertices().all(is_in_plane)
            };
            let mut group = vec![seed];
            let mut done = 0;
            while let Some(&face) = group.get(done) {
                for other in neighbours(face) {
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
            let is_sound = made.iter().map(|polygon| polygon.vertices().count()).sum::<usize>() == rim.len()
                && made.iter().all(|polygon| self.triangles(polygon).is_some());
            match is_sound {
                true => merged.extend(made.into_iter().map(|polygon| (seed, polygon))),
                false => merged.extend(group.into_iter().map(|face| (face, self.faces[face].clone()))),
            }
        }
        merged.sort_by_key(|(place, _)| *place);
        self.faces = merged.into_iter().map(|(_, face)| face).collect();
    }

    /// Drops the points that only lie along an edge between two faces, within `reach` of it.
    pub fn straighten_edges(&mut self, reach: f64) {
        let mut counts = vec![0u32; self.points.len()];
        let mut is_corner = vec![false; self.points.len()];
        self.faces.iter().flat_map(Face::vertices).for_each(|vertex| counts[vertex as usize] += 1);
        for ring in self.faces.iter().flat_map(|face| &face.rings) {
            let ends = Vec::from_iter((0..ring.len()).filter(|place| counts[ring[*place] as usize] != 2));
            if ends.len() < 3 {
                ring.iter().for_each(|vertex| is_corner[*vertex as usize] = true);
            }
            for (&start, &end) in ends.iter().zip(ends.iter().cycle().skip(1)) {
                let between =
                    (start + 1..if end > start { end } else { end + ring.len() }).map(|place| ring[place % ring.len()]);
                let way = self.way(ring[start], ring[end]);
                let is_bent = between
                    .clone()
                    .any(|vertex| length(cross(way, self.way(ring[start], vertex))) > reach * length(way));
                between.for_each(|vertex| is_corner[vertex as usize] |= is_bent);
            }
        }
        let is_kept = |vertex: &mut u32| counts[*vertex as usize] != 2 || is_corner[*vertex as usize];
        self.faces.iter_mut().flat_map(|face| &mut face.rings).for_each(|ring| ring.retain(is_kept));
    }
}
