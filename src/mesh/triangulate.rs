//! Triangles for any face, valid or not. They have no corner but the face's, so the faces of a shell stay watertight.
//!
//! 1. Repeated corners, and rings without three, are left out.
//! 2. A valid face gets the triangles that validation gives it.
//! 3. Another is cut into the valid polygons that lie inside an odd number of its rings.
//! 4. If that would take new corners, because its edges cross, it gets a fan, which covers all that its outer ring
//!    winds around.

use std::collections::HashMap;

use super::PlainFace;
use crate::error::Result;
use crate::exact::{Coordinate, NARROW_BITS, Point3, dot, view_along};
use crate::geom2d::decomposition::{Grid, LooseRings};
use crate::geom2d::{Directions, Flatness, Polygon, exact_axis, flatten, triangulate};
use crate::model::{Frame, Losses, Metric, Offsets};
use crate::spill::MemoryBudget;

/// The corners of a face, from 0 along each axis and with one step for all, and the memory to triangulate them in.
struct Corners<C: Coordinate> {
    points: Vec<Point3<C>>,
    polygon: Polygon<C::Flat>,
}

impl<C: Coordinate> Corners<C> {
    fn new() -> Self {
        Self { points: Vec::new(), polygon: Polygon::default() }
    }

    fn fill(&mut self, points: &[Offsets]) -> &mut Self {
        self.points.clear();
        self.points.extend(points.iter().map(|point| point.map(C::from_i128)));
        self
    }

    fn triangulate(&mut self, ring_ends: &[u32]) -> Option<&[[u32; 3]]> {
        let flatness = flatten(&self.points, &mut self.polygon.points);
        self.polygon.check(ring_ends, Directions::Free, |_, _| ()).then(|| {
            if matches!(flatness, Flatness::Warped(_)) {
                self.polygon.make_delaunay();
            }
            self.polygon.triangles()
        })
    }
}

pub(crate) struct Triangulator {
    /// It tells which triangles of a warped face are the least slender.
    pub metric: Metric,
    narrow: Corners<i64>,
    wide: Corners<i128>,
    /// The corners that are left: their points, and their places in the face.
    points: Vec<Offsets>,
    places: Vec<u32>,
    ring_ends: Vec<u32>,
    is_narrow: bool,
    triangles: Vec<[u32; 3]>,
}

impl Triangulator {
    pub fn new(metric: Metric) -> Self {
        let (points, places, ring_ends, triangles) = Default::default();
        Self {
            metric,
            narrow: Corners::new(),
            wide: Corners::new(),
            points,
            places,
            ring_ends,
            is_narrow: true,
            triangles,
        }
    }

    fn load(&mut self, face: &PlainFace) {
        let [low, _] = Frame::extremes(face.corners.iter().copied()).unwrap_or_default();
        let (_, factors) = self.metric.frame(face.frame).isotropic();
        self.points.clear();
        self.places.clear();
        self.ring_ends.clear();
        for ring in face.loops.rings() {
            let (start, corners) = (self.places.len(), &face.corners);
            let before = |corner: usize| if corner == ring.start { ring.end - 1 } else { corner - 1 };
            self.places.extend(
                ring.clone().filter(|corner| corners[*corner] != corners[before(*corner)]).map(|corner| corner as u32),
            );
            match self.places.len() - start {
                3.. => self.ring_ends.push(self.places.len() as u32),
                _ if start == 0 => return self.places.clear(),
                _ => self.places.truncate(start),
            }
        }
        let point = |place: &u32| {
            let steps = i128::difference(face.corners[*place as usize], low);
            if factors == [1; 3] {
                steps
            } else {
                [0, 1, 2].map(|axis| steps[axis].saturating_mul(factors[axis]).min(1 << 125))
            }
        };
        self.points.extend(self.places.iter().map(point));
        self.is_narrow = self.points.as_flattened().iter().fold(0, |bits, steps| bits | steps) >> NARROW_BITS == 0;
    }

    /// Whether all corners of a face lie exactly in one plane.
    pub fn is_flat(&mut self, face: &PlainFace) -> bool {
        let is_level = |axis: usize| face.corners.iter().all(|corner| corner[axis] == face.corners[0][axis]);
        if face.corners.len() <= 3 || (0..3).any(is_level) {
            return true;
        }
        self.load(face);
        match self.is_narrow {
            true => exact_axis(&self.narrow.fill(&self.points).points).is_some(),
            false => exact_axis(&self.points).is_some(),
        }
    }

    /// As places among the corners, in the direction of the outer ring.
    pub fn triangles(&mut self, face: &PlainFace) -> Result<&[[u32; 3]]> {
        self.triangles.clear();
        if face.loops.ring_ends == [3] {
            self.triangles.push([0, 1, 2]);
            return Ok(&self.triangles);
        }
        self.load(face);
        let Some(&outer) = self.ring_ends.first() else { return Ok(&[]) };
        let of_valid = match self.is_narrow {
            true => self.narrow.fill(&self.points).triangulate(&self.ring_ends),
            false => self.wide.fill(&self.points).triangulate(&self.ring_ends),
        };
        if let Some(triangles) = of_valid {
            self.triangles.extend_from_slice(triangles);
        } else {
            let fan = || (2..outer).map(|corner| [0, corner - 1, corner]).collect();
            self.triangles = self.of_valid_parts(face)?.unwrap_or_else(fan);
        }
        self.triangles.as_flattened_mut().iter_mut().for_each(|corner| *corner = self.places[*corner as usize]);
        Ok(&self.triangles)
    }

    fn of_valid_parts(&self, face: &PlainFace) -> Result<Option<Vec<[u32; 3]>>> {
        let [u, v] = view_along(face.vector());
        let flat = Vec::from_iter(self.points.iter().map(|point| [point[u], point[v], 0]));
        let grid = Grid::holding(None, Frame::default().bounds(flat.iter().copied())).with_new_points();
        let on_grid = |frame: Frame, point: Offsets| grid.projection(frame).apply(point, &mut Losses::default());
        let mut rings = LooseRings::new(grid, MemoryBudget::UNLIMITED);
        for (start, end) in [0].iter().chain(&self.ring_ends).zip(&self.ring_ends) {
            rings.add(0, flat[*start as usize..*end as usize].iter().map(|point| on_grid(Frame::default(), *point)));
        }
        let corner_at = HashMap::<_, _>::from_iter(flat.iter().map(|point| on_grid(Frame::default(), *point)).zip(0..));
        let shape = rings.outline(&|parts, _| !parts.is_empty(), &mut Losses::default())?.shape;
        let of_polygon = |polygon: usize| {
            let corners = shape.corners_of(shape.face_ends.span(polygon));
            let ring_ends = Vec::from_iter(
                shape.ring_ends.range(shape.face_ends.span(polygon)).map(|end| end - corners.start as u32),
            );
            let points = Vec::from_iter(shape.corners.range(corners).map(|point| shape.points.get(point as usize)));
            let original = |corner: u32| corner_at.get(&on_grid(shape.frame, points[corner as usize])).copied();
            let triangles = triangulate(&points, &ring_ends, Directions::Free)?.into_iter();
            triangles.map(|[a, b, c]| Some([original(a)?, original(b)?, original(c)?])).collect::<Option<Vec<_>>>()
        };
        let triangles = (0..shape.face_ends.len()).map(of_polygon).collect::<Option<Vec<_>>>();
        Ok(triangles.map(|lists| lists.concat()).filter(|all| !all.is_empty()))
    }

    /// Shows `visit` triangles whose signed areas and volumes add up to those of the face. For a flat one they are
    /// fans, which cost nothing.
    #[inline]
    pub fn each_signed(&mut self, face: &PlainFace, is_flat: bool, mut visit: impl FnMut([usize; 3])) -> Result<()> {
        if !is_flat {
            self.triangles(face)?.iter().for_each(|triangle| visit(triangle.map(|corner| corner as usize)));
            return Ok(());
        }
        let outer = face.loops.rings().next().unwrap_or_default();
        for ring in face.loops.rings() {
            let is_reversed =
                ring != outer && dot(face.ring_vector(outer.clone()), face.ring_vector(ring.clone())) > 0.0;
            for last in ring.start + 2..ring.end {
                visit(if is_reversed { [ring.start, last, last - 1] } else { [ring.start, last - 1, last] });
            }
        }
        Ok(())
    }
}
