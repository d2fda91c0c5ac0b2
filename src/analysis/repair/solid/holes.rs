//! Filling the holes of a surface.

use super::{Face, Soup};
use crate::exact::{cross, dot, length, unit};
use crate::geom2d::fit;
use crate::geom3d::boolean::{NO_SOURCE, loops};
use crate::spill::SortDyn;

/// The search for the best triangles takes cubic time.
const LONGEST_SPANNED: usize = 200;

/// A hole, as the face that would fill it.
struct Rim {
    face: Face,
    normal: [f64; 3],
}

/// The best triangles on a stretch of a ring.
#[derive(Clone, Copy, Default)]
struct Spanning {
    cost: f64,
    /// The third corner of the triangle on the stretch's two ends.
    apex: usize,
}

impl Soup {
    /// A hole within `flat` of a plane gets one face, with the holes that lie in that as inner rings.
    pub(super) fn fill_holes(&mut self, flat: f64) {
        let half_edges = self.half_edges();
        let lacking = half_edges.open_edges().map(|around| {
            let [a, b] = around[0].ends;
            let forwards = around.iter().filter(|half| half.is_forwards).count();
            if 2 * forwards > around.len() { [b, a] } else { [a, b] }
        });
        let rings = loops(&mut Vec::from_iter(lacking), |_, _, _| true).into_iter().flatten();
        let faces = rings.map(|ring| Face::of(&ring, NO_SOURCE));
        let mut rims = Vec::from_iter(faces.map(|face| Rim { normal: self.normal(&face), face }));
        rims.sort_dyn_by(|a, b| length(a.normal).total_cmp(&length(b.normal)));
        while let Some(Rim { normal, mut face }) = rims.pop() {
            if fit(&self.corners(&face)).farthest.1 > flat {
                let mut patch =
                    Self { points: self.points.clone(), faces: self.span_ring(&face).unwrap_or(vec![face]) };
                patch.merge_faces(flat / 10.0, |a, b| a == b);
                self.faces.extend(patch.faces);
                continue;
            }
            let corner = face.rings[0][0];
            let span = self.span(face.vertices()).grown(flat);
            rims.retain(|inner| {
                let is_in_plane = |vertex: u32| dot(unit(normal), self.way(corner, vertex)).abs() <= 2.0 * flat;
                if dot(inner.normal, normal) >= 0.0
                    || !span.encloses(&self.span(inner.face.vertices()))
                    || !inner.face.vertices().all(is_in_plane)
                {
                    return true;
                }
                face.rings.push(inner.face.rings[0].clone());
                self.triangles(&face).is_none() && face.rings.pop().is_some()
            });
            self.faces.push(face);
        }
    }

    /// The triangles of least area on a face of one ring (Barequet and Sharir): the best on each stretch of the ring
    /// are one triangle and the best on two shorter stretches.
    ///
    /// [`triangles`](Self::triangles) needs a plane in which the ring is simple. This is for rings that have none.
    pub(super) fn span_ring(&self, face: &Face) -> Option<Vec<Face>> {
        let [ring] = &*face.rings else { return None };
        let count = Some(ring.len()).filter(|count| *count <= LONGEST_SPANNED)?;
        let cost = |corners: [usize; 3]| {
            let [a, b, c] = corners.map(|place| ring[place]);
            let area = length(cross(self.way(a, b), self.way(a, c)));
            // Among equals, the shortest diagonals.
            if area == 0.0 && a != b && b != c && a != c { 1e100 } else { area + length(self.way(a, c)) * 1e-3 }
        };
        let mut best = vec![vec![Spanning::default(); count]; count];
        for (first, last) in (2..count).flat_map(|gap| (0..count - gap).map(move |first| (first, first + gap))) {
            let with = |apex: usize| best[first][apex].cost + best[apex][last].cost + cost([first, apex, last]);
            let choices = (first + 1..last).map(|apex| Spanning { cost: with(apex), apex });
            best[first][last] = choices.min_by(|a, b| a.cost.total_cmp(&b.cost))?;
        }
        let mut pending = vec![(0, count - 1)];
        let mut faces = Vec::new();
        while let Some((first, last)) = pending.pop() {
            if last - first > 1 {
                let middle = best[first][last].apex;
                let corners @ [a, b, c] = [first, middle, last].map(|place| ring[place]);
                faces.extend((a != b && b != c && a != c).then(|| Face::of(&corners, face.source)));
                pending.extend([(first, middle), (middle, last)]);
            }
        }
        Some(faces)
    }
}
