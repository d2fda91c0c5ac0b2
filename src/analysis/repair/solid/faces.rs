//! Making each face a valid polygon: no point twice in a row, an area, and rings that do not cross.

use foldhash::HashMap;

use super::{Face, Soup};
use crate::analysis::repair::{FillRule, make_valid};
use crate::exact::{Coordinate, dominant_axis, dot, view_along};
use crate::geom2d::fit;
use crate::geom3d::boolean::{Ring, edges};
use crate::model::{Geometry, GeometryKind, Losses, ShellRole};
use crate::spill::MemoryBudget;

/// Drops each point that repeats the one before it, and each spike.
fn tidy_ring(ring: &mut Ring) {
    let mut kept = Ring::new();
    for &vertex in &*ring {
        match *kept {
            [.., last] if last == vertex => {}
            [.., before, _] if before == vertex => _ = kept.pop(),
            _ => kept.push(vertex),
        }
    }
    loop {
        match *kept {
            [first, .., last] if first == last => _ = kept.pop(),
            [first, _, .., before, _] if first == before => _ = kept.pop(),
            [_, second, _, .., last] if second == last => _ = kept.remove(0),
            _ => return *ring = kept,
        }
    }
}

impl Soup {
    /// Puts each point in the place that `kept` has for it, makes equal points one, and drops what has no area.
    pub fn weld(&mut self, kept: impl Fn(u32) -> u32) {
        let points = &self.points;
        let mut first = HashMap::default();
        let numbers =
            (0..points.len() as u32).map(kept).map(|vertex| *first.entry(points[vertex as usize]).or_insert(vertex));
        let numbers = Vec::from_iter(numbers);
        let has_area = |ring: &Ring| {
            let corners = |[b, c]: &[u32; 2]| [ring[0], *b, *c].map(|vertex| points[vertex as usize]);
            ring.array_windows().any(|ends| dominant_axis::<i128>(&i128::plane(corners(ends))).is_some())
        };
        self.faces.retain_mut(|face| {
            face.rings.iter_mut().flatten().for_each(|vertex| *vertex = numbers[*vertex as usize]);
            face.rings.iter_mut().for_each(tidy_ring);
            let is_kept = face.rings.first().is_some_and(has_area);
            face.rings.retain(|ring| has_area(ring));
            is_kept
        });
    }

    /// Replaces each face that is no valid polygon. One that is farther than `flat` from its plane is spanned by
    /// triangles.
    pub fn mend_faces(&mut self, flat: f64) {
        for face in std::mem::take(&mut self.faces) {
            if face.is_triangle() || self.triangles(&face).is_some() {
                self.faces.push(face);
                continue;
            }
            let plane = fit(&self.corners(&face));
            let is_warped = plane.farthest.1 > flat && face.rings.len() == 1;
            let made = (!is_warped).then(|| self.polygons_of(&face, plane.axes[2])).flatten();
            let made = made.or_else(|| self.span_ring(&face)).or_else(|| self.polygons_of(&face, plane.axes[2]));
            // What is valid as seen along an axis may not be in its own plane.
            for part in made.unwrap_or(vec![face]) {
                let spanned = (!part.is_triangle() && self.triangles(&part).is_none()).then(|| self.span_ring(&part));
                self.faces.extend(spanned.flatten().unwrap_or(vec![part]));
            }
        }
    }

    /// What the repair in the plane makes of a face. `None` if two of its points are one there.
    fn polygons_of(&mut self, face: &Face, across: [f64; 3]) -> Option<Vec<Face>> {
        let outer = Face::of(&face.rings[0], face.source);
        let view = view_along(across.map(|share| share * 1f64.copysign(dot(across, self.normal(&outer)))));
        let low =
            view.map(|axis| face.vertices().map(|vertex| self.points[vertex as usize][axis]).min().unwrap_or_default());
        let flat = |soup: &Self, vertex: u32| [0, 1].map(|axis| soup.points[vertex as usize][view[axis]] - low[axis]);
        let mut known = HashMap::default();
        let mut polygon = Geometry::new(MemoryBudget::UNLIMITED);
        polygon.reset(GeometryKind::Polygon);
        for ring in &face.rings {
            for &vertex in ring {
                let place @ [u, v] = flat(self, vertex);
                (*known.entry(place.map(|coordinate| coordinate.to_f64().to_bits())).or_insert(vertex) == vertex)
                    .then_some(())?;
                polygon.shape.corners.push(polygon.shape.points.len() as u32);
                polygon.shape.points.push([u, v, 0]);
            }
            polygon.shape.end_ring();
        }
        polygon.shape.end_face();
        polygon.shape.end_shell(ShellRole::Outer);
        make_valid(&mut polygon, FillRule::ShellsMinusHoles, MemoryBudget::UNLIMITED, &mut Losses::default()).ok()?;

        let shape = &polygon.shape;
        // A new point is a crossing of edges, and goes to its place on the nearest one in space.
        let mut lift = |point: u32| {
            let [u, v, _] = shape.frame.point(shape.points.get(point as usize)).to_f64();
            *known.entry([u, v].map(|coordinate| (coordinate + 0.0).to_bits())).or_insert_with(|| {
                let nearest = edges(&face.rings).map(|ends| {
                    let [[a, b], [c, d]] = ends.map(|end| flat(self, end).map(i128::to_f64));
                    let along =
                        (((u - a) * (c - a) + (v - b) * (d - b)) / (c - a).hypot(d - b).powi(2)).clamp(0.0, 1.0);
                    ((a + along * (c - a) - u).hypot(b + along * (d - b) - v), along, ends)
                });
                let (_, along, [from, to]) = nearest.min_by(|(a, ..), (b, ..)| a.total_cmp(b)).unwrap_or_default();
                let (start, way) = (self.at(from), self.way(from, to));
                self.add_point(std::array::from_fn(|axis| start[axis] + along * way[axis]))
            })
        };
        let mut ring = |ring: usize| shape.ring(ring).map(&mut lift).collect();
        let part =
            |number: usize| Face { rings: shape.face_ends.span(number).map(&mut ring).collect(), source: face.source };
        Some((0..shape.face_ends.len()).map(part).collect())
    }
}
