//! Making warped faces flat: by moving their points, or else by cutting them up.

use super::{Face, Scale, Soup};
use crate::exact::{cross, dot, length, minus, plus, unit};
use crate::geom3d::boolean::edges;

const ROUNDS: usize = 200;
/// A point may move this many times as far as it may be from its plane.
const FARTHEST: f64 = 10.0;
/// The share by which the volume may change.
const MOST_CHANGE: f64 = 0.002;

impl Soup {
    /// Projects the points of some faces on the planes of all faces around them, in turn. Those others keep their
    /// planes unless they `may_tilt`. `None` if that moves too much.
    pub(super) fn flattened(&self, warped: &[usize], may_tilt: bool, scale: Scale) -> Option<Self> {
        debug_assert!(warped.is_sorted());
        let mut is_free = vec![false; self.points.len()];
        warped.iter().flat_map(|face| self.faces[*face].vertices()).for_each(|vertex| is_free[vertex as usize] = true);
        let is_moved = |face: &usize| self.faces[*face].vertices().any(|vertex| is_free[vertex as usize]);
        let around = Vec::from_iter(self.all().filter(is_moved).filter(|face| !self.faces[*face].is_triangle()));
        let start = Vec::from_iter((0..self.points.len() as u32).map(|vertex| self.way(0, vertex)));
        let mut places = start.clone();
        for number in around.iter().cycle().take(ROUNDS * around.len()) {
            let is_fitted = may_tilt || warped.binary_search(number).is_ok();
            let face = &self.faces[*number];
            let at = |vertex: u32| if is_fitted { places[vertex as usize] } else { start[vertex as usize] };
            let count = face.vertices().count() as f64;
            let centre =
                std::array::from_fn(|axis| face.vertices().map(|vertex| at(vertex)[axis]).sum::<f64>() / count);
            let fans = edges(&face.rings).map(|[a, b]| cross(minus(at(a), centre), minus(at(b), centre)));
            let normal = unit(fans.fold([0.0; 3], plus));
            for vertex in face.vertices().map(|vertex| vertex as usize).filter(|vertex| is_free[*vertex]) {
                let height = dot(normal, minus(places[vertex], if is_fitted { centre } else { start[vertex] }));
                places[vertex] = std::array::from_fn(|axis| places[vertex][axis] - height * normal[axis]);
            }
        }
        let mut flat = self.clone();
        for ((point, from), to) in flat.points.iter_mut().zip(start).zip(places) {
            let shift = Some(minus(to, from)).filter(|shift| length(*shift) <= FARTHEST * scale.flat)?;
            *point = std::array::from_fn(|axis| point[axis] + shift[axis].round() as i128);
        }
        let [before, after] = [self, &flat].map(|soup| soup.volume(soup.all()));
        ((after - before).abs() <= MOST_CHANGE * before.abs().max(self.area(self.all()) * scale.flat * 10.0))
            .then_some(flat)
    }

    /// Replaces some faces with their triangles, or with the flat polygons that those make within `reach`.
    pub(super) fn cut_up(&mut self, warped: &[usize], reach: Option<f64>) {
        let mut faces = Vec::new();
        // The soup holds the triangles of one face at a time, so that only those are merged.
        for (number, face) in std::mem::take(&mut self.faces).into_iter().enumerate() {
            let triangles = warped.binary_search(&number).ok().and_then(|_| self.triangles(&face));
            let made = triangles.map(|all| all.iter().map(|corners| Face::of(corners, face.source)).collect());
            self.faces = made.unwrap_or(vec![face]);
            if let Some(reach) = reach.filter(|_| self.faces.len() > 2) {
                self.merge_faces(reach, |_, _| true);
            }
            faces.append(&mut self.faces);
        }
        self.faces = faces;
    }
}
