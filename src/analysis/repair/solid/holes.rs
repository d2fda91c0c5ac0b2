//! Filling the holes of a surface.

use super::soup::around_edges;
use super::{Face, Soup};
use crate::exact::{cross, dot, length, unit};
use crate::geom2d::fit;
use crate::geom3d::boolean::{NO_SOURCE, loops};

/// The search for the best triangles takes cubic time.
const LONGEST_SPANNED: usize = 200;

impl Soup {
    /// A hole within `flat` of a plane gets one face, with the holes that lie in that as inner rings.
    pub(super) fn fill_holes(&mut self, flat: f64) {
        let uses = self.uses();
        let lacking = around_edges(&uses).filter(|around| around.len() % 2 == 1).map(|around| {
            let ([a, b], forwards) = (around[0].ends, around.iter().filter(|own| own.is_forwards).count());
            if 2 * forwards > around.len() { [b, a] } else { [a, b] }
        });
        let rims = loops(&mut Vec::from_iter(lacking), |_, _, _| true).into_iter().flatten();
        let mut rims = Vec::from_iter(rims.map(|ring| Face::of(&ring, NO_SOURCE)).map(|own| (self.normal(&own), own)));
        rims.sort_by(|a, b| length(a.0).total_cmp(&length(b.0)));
        while let Some((normal, mut face)) = rims.pop() {
            if fit(&self.corners(&face)).farthest.1 > flat {
                let mut patch =
                    Self { points: self.points.clone(), faces: self.span_ring(&face).unwrap_or(vec![face]) };
                patch.merge_faces(flat / 10.0, |a, b| a == b);
                self.faces.extend(patch.faces);
                continue;
            }
            let (corner, span) = (face.rings[0][0], self.span(face.vertices()).grown(flat));
            rims.retain(|(own, rim)| {
                let is_in_plane = |vertex: u32| dot(unit(normal), self.way(corner, vertex)).abs() <= 2.0 * flat;
                if dot(*own, normal) >= 0.0
                    || !span.encloses(&self.span(rim.vertices()))
                    || !rim.vertices().all(is_in_plane)
                {
                    return true;
                }
                face.rings.push(rim.rings[0].clone());
                self.triangles(&face).is_none() && face.rings.pop().is_some()
            });
            self.faces.push(face);
        }
    }

    /// The triangles of least area on a face of one ring (Barequet and Sharir).
    pub(super) fn span_ring(&self, face: &Face) -> Option<Vec<Face>> {
        let [ring] = &*face.rings else { return None };
        let count = Some(ring.len()).filter(|count| *count <= LONGEST_SPANNED)?;
        let cost = |corners: [usize; 3]| {
            let [a, b, c] = corners.map(|own| ring[own]);
            let area = length(cross(self.way(a, b), self.way(a, c)));
            // Among equals, the shortest diagonals.
            if area == 0.0 && a != b && b != c && a != c { 1e100 } else { area + length(self.way(a, c)) * 1e-3 }
        };
        let mut best = vec![vec![(0.0, 0); count]; count];
        for (first, last) in (2..count).flat_map(|gap| (0..count - gap).map(move |first| (first, first + gap))) {
            let choices =
                (first + 1..last).map(|own| (best[first][own].0 + best[own][last].0 + cost([first, own, last]), own));
            best[first][last] = choices.min_by(|a, b| a.0.total_cmp(&b.0))?;
        }
        let (mut pending, mut faces) = (vec![(0, count - 1)], Vec::new());
        while let Some((first, last)) = pending.pop() {
            if last - first > 1 {
                let middle = best[first][last].1;
                let corners @ [a, b, c] = [first, middle, last].map(|own| ring[own]);
                faces.extend((a != b && b != c && a != c).then(|| Face::of(&corners, face.source)));
                pending.extend([(first, middle), (middle, last)]);
            }
        }
        Some(faces)
    }
}
