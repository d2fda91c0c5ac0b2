//! The faces of one shell or surface in memory, while they need not fit together.

use serde::{Deserialize, Serialize};
use smallvec::smallvec;

use crate::exact::{Coordinate, Plane, RationalPoint, cross, dot, length, plus};
use crate::geom2d::{Directions, fit, triangulate};
use crate::geom3d::boolean::{Facet, Filling, HalfEdges, Polyhedron, Ring, Rings, Span, edges};
use crate::model::Offsets;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Face {
    pub rings: Rings,
    /// The face of the input that it is made of.
    pub source: u32,
}

impl Face {
    pub fn of(ring: &[u32], source: u32) -> Self {
        Self { rings: smallvec![Ring::from_slice(ring)], source }
    }

    pub fn vertices(&self) -> impl Iterator<Item = u32> + Clone {
        self.rings.iter().flatten().copied()
    }

    pub fn is_triangle(&self) -> bool {
        matches!(&*self.rings, [ring] if ring.len() == 3)
    }

    /// The same on a plane that has all its points.
    pub fn on(&self, plane: Plane) -> Facet {
        Facet { plane, rings: self.rings.clone(), source: self.source }
    }

    pub fn reverse(&mut self) {
        self.rings.iter_mut().for_each(|ring| ring.reverse());
    }
}

/// Lengths are in the steps of its grid.
///
/// It is no [`Polyhedron`], whose points are rational and whose faces have exact planes. Here points are whole, so that
/// they can be stored, and a face may be warped or cross itself. The rings and the half-edges of the two are the same.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Soup {
    pub points: Vec<Offsets>,
    pub faces: Vec<Face>,
}

/// Some faces of a soup that hang together.
pub(crate) struct Piece {
    pub faces: Vec<usize>,
    /// Negative if they look inwards.
    pub volume: f64,
}

impl Soup {
    /// A polyhedron with its points on a grid that is finer by a factor.
    pub fn rounded(exact: &Polyhedron, factor: i128) -> Self {
        let faces = exact.faces.iter().map(|facet| Face { rings: facet.rings.clone(), source: facet.source }).collect();
        Self { points: exact.points.iter().map(|point| point.rounded(factor).point).collect(), faces }
    }

    /// The shells of a solid, from the faces of each. An edge that is shorter than a step is gone.
    pub fn shells(&self, shells: &[Vec<usize>]) -> Vec<Self> {
        let mut shells = Vec::from_iter(shells.iter().map(|faces| self.part(faces.iter().copied())));
        shells.iter_mut().for_each(|shell| shell.weld(|vertex| vertex));
        shells
    }

    pub fn joined<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all = Self::default();
        for part in parts {
            let base = all.points.len() as u32;
            let first = all.faces.len();
            all.points.extend(&part.points);
            all.faces.extend(part.faces.iter().cloned());
            all.faces[first..]
                .iter_mut()
                .flat_map(|face| face.rings.iter_mut().flatten())
                .for_each(|vertex| *vertex += base);
        }
        all
    }

    /// Some of its faces, with their points.
    pub fn part(&self, faces: impl IntoIterator<Item = usize>) -> Self {
        let (mut numbers, mut points) = (foldhash::HashMap::default(), Vec::new());
        let mut faces = Vec::from_iter(faces.into_iter().map(|face| self.faces[face].clone()));
        for vertex in faces.iter_mut().flat_map(|face| face.rings.iter_mut().flatten()) {
            *vertex = *numbers.entry(*vertex).or_insert_with(|| {
                points.push(self.points[*vertex as usize]);
                points.len() as u32 - 1
            });
        }
        Self { points, faces }
    }

    pub fn add_point(&mut self, position: [f64; 3]) -> u32 {
        self.points.push(position.map(|coordinate| coordinate.round() as i128));
        self.points.len() as u32 - 1
    }

    #[inline]
    pub fn at(&self, vertex: u32) -> [f64; 3] {
        self.points[vertex as usize].map(i128::to_f64)
    }

    #[inline]
    pub fn way(&self, from: u32, to: u32) -> [f64; 3] {
        i128::difference(self.points[to as usize], self.points[from as usize]).map(i128::to_f64)
    }

    pub fn corners(&self, face: &Face) -> Vec<Offsets> {
        face.vertices().map(|vertex| self.points[vertex as usize]).collect()
    }

    pub fn span(&self, vertices: impl Iterator<Item = u32>) -> Span {
        vertices.map(|vertex| Span::at(self.at(vertex))).fold(Span::EMPTY, Span::union)
    }

    /// The box of some faces.
    pub fn span_of_faces(&self, faces: impl IntoIterator<Item = usize>) -> Span {
        self.span(faces.into_iter().flat_map(|face| self.faces[face].vertices()))
    }

    pub fn exact_points(&self) -> Vec<RationalPoint> {
        self.points.iter().copied().map(RationalPoint::whole).collect()
    }

    /// Twice as long as the face is large.
    pub fn normal(&self, face: &Face) -> [f64; 3] {
        let fans = edges(&face.rings).map(|ends| ends.map(|end| self.way(face.rings[0][0], end)));
        fans.map(|[a, b]| cross(a, b)).fold([0.0; 3], plus)
    }

    pub fn area(&self, faces: impl IntoIterator<Item = usize>) -> f64 {
        faces.into_iter().map(|face| length(self.normal(&self.faces[face])) / 2.0).sum()
    }

    /// What some faces enclose, if they are closed.
    pub fn volume(&self, faces: impl IntoIterator<Item = usize>) -> f64 {
        let mut apex = None;
        let cone = |face: usize| {
            let face = &self.faces[face];
            let first = face.vertices().next().filter(|_| !face.rings[0].is_empty())?;
            let apex = *apex.get_or_insert(first);
            let normal = self.normal(face);
            // From the mean of its corners, so that it does not matter where a warped face starts.
            let sum: f64 = face.vertices().map(|vertex| dot(self.way(apex, vertex), normal)).sum();
            Some(sum / face.vertices().count() as f64)
        };
        faces.into_iter().filter_map(cone).sum::<f64>() / 6.0
    }

    pub fn all(&self) -> std::ops::Range<usize> {
        0..self.faces.len()
    }

    pub fn piece(&self, faces: Vec<usize>) -> Piece {
        Piece { volume: self.volume(faces.iter().copied()), faces }
    }

    pub(super) fn half_edges(&self) -> HalfEdges {
        HalfEdges::of(self.faces.iter().map(|face| &face.rings))
    }

    /// Those of a valid polygon.
    pub fn triangles(&self, face: &Face) -> Option<Vec<[u32; 3]>> {
        let vertices = Vec::from_iter(face.vertices());
        let lengths = face.rings.iter().map(|ring| ring.len() as u32);
        let ends = Vec::from_iter(lengths.scan(0, |end, count| Some(std::mem::replace(end, *end + count) + count)));
        let triangles = triangulate(&self.corners(face), &ends, Directions::Opposed)?;
        Some(triangles.into_iter().map(|corners| corners.map(|corner| vertices[corner as usize])).collect())
    }

    /// Triangles with the outline of any face. They overlap unless it is valid.
    pub fn any_triangles(&self, face: &Face) -> Vec<[u32; 3]> {
        let fan =
            || edges(&face.rings).map(|[a, b]| [face.rings[0][0], a, b]).filter(|[a, b, c]| a != b && a != c).collect();
        (!face.is_triangle()).then(|| self.triangles(face)).flatten().unwrap_or_else(fan)
    }

    /// The plane that has all points of a face, if there is one.
    pub fn exact_plane(&self, face: &Face, points: &[RationalPoint]) -> Option<Plane> {
        let first = face.rings[0][0];
        let normal = self.normal(face);
        let size = |[a, b]: [u32; 2]| dot(cross(self.way(first, a), self.way(first, b)), normal);
        let [a, b] = edges(&face.rings).max_by(|a, b| size(*a).total_cmp(&size(*b)))?;
        let plane = Plane::spanning(&[first, a, b].map(|vertex| &points[vertex as usize]), &[])?;
        let is_on = |vertex: u32| [first, a, b].contains(&vertex) || points[vertex as usize].side(&plane).is_eq();
        face.vertices().all(is_on).then(|| plane.shortened())
    }

    /// The least-squares plane of a face, in numbers that are no longer than its size needs.
    pub fn fitted_plane(&self, face: &Face) -> Option<Plane> {
        let corners = self.corners(face);
        let direction = fit(&corners).axes[2];
        let sides = self.span(face.vertices()).sides();
        let scale = (length(sides) * 8.0).min(1e15).copysign(dot(direction, self.normal(face)));
        // A tilt of under a step across the face is rounding, and leaving it out keeps walls upright.
        let is_level = |axis: usize| direction[axis].abs() * sides[axis] < 1.0 && direction[axis].abs() < 0.01;
        let normal =
            std::array::from_fn(|axis| if is_level(axis) { 0 } else { (direction[axis] * scale).round() as i128 });
        let mean = |axis: usize| {
            let sum: f64 = corners.iter().map(|corner| (corner[axis] - corners[0][axis]).to_f64()).sum();
            corners[0][axis] + (sum / corners.len() as f64).round() as i128
        };
        Plane::with_normal(normal, &RationalPoint::whole(std::array::from_fn(mean))).map(Plane::shortened)
    }

    /// The same surface, in which a face that is not exactly flat is triangles.
    pub fn polyhedron(&self, filling: Filling) -> Polyhedron {
        let points = self.exact_points();
        let facets = self.facets(&points, self.faces.iter().map(|face| self.exact_plane(face, &points)));
        Polyhedron::new(points, facets, filling)
    }

    /// Its faces on exact points, given the plane of each. One without a plane becomes triangles.
    pub fn facets(&self, points: &[RationalPoint], planes: impl Iterator<Item = Option<Plane>>) -> Vec<Facet> {
        let mut facets = Vec::new();
        for (face, plane) in self.faces.iter().zip(planes) {
            let triangle = |corners| Facet::triangle(corners, points, face.source);
            match plane {
                Some(plane) => facets.push(face.on(plane)),
                None => facets.extend(self.any_triangles(face).into_iter().filter_map(triangle)),
            }
        }
        facets
    }
}
