//! Making an exact polyhedron of a rough one, so that it fits those that are fixed already.
//!
//! Planes are constraints that are met greedily: a vertex lies on the planes of all its faces that have got one,
//! and a face that can get none becomes triangles.

use smallvec::SmallVec;

use crate::analysis::repair::solid::{Face, Soup};
use crate::exact::{Plane, RationalPoint, cross, dot, length, minus, unit};
use crate::geom3d::boolean::{Facet, Filling, Polyhedron, Span};

/// The cosine of 5°: a face takes the plane of another only if it is that near to parallel.
const LEAST_COSINE: f64 = 0.996_2;
/// A vertex snaps only to a face that is this many tolerances wide, and so not to the facets of a curved surface.
const LEAST_WIDTH: f64 = 20.0;

struct Vertex {
    origin: [f64; 3],
    at: RationalPoint,
    planes: SmallVec<[usize; 4]>,
    /// It has snapped to another vertex.
    is_immovable: bool,
}

struct Snapper<'a> {
    soup: &'a Soup,
    fixed: &'a [&'a Polyhedron],
    reach: f64,
    planes: Vec<Plane>,
    vertices: Vec<Vertex>,
}

/// Also returns the longest move of a vertex. The corner of three faces that each move by `reach` goes √3 times as far.
pub(super) fn snap(soup: &Soup, filling: Filling, fixed: &[&Polyhedron], reach: f64) -> (Polyhedron, f64) {
    if reach == 0.0 {
        return (soup.polyhedron(filling), 0.0);
    }
    let points = soup.exact_points();
    let vertex =
        |at: &RationalPoint| Vertex { origin: at.near(), at: at.clone(), planes: SmallVec::new(), is_immovable: false };
    let mut this = Snapper { soup, fixed, reach, planes: Vec::new(), vertices: points.iter().map(vertex).collect() };
    let mut faces = Vec::from_iter(
        soup.faces.iter().map(|face| (face, soup.exact_plane(face, &points), length(soup.normal(face)), None)),
    );
    let mut order = Vec::from_iter(soup.all());
    order.sort_by(|a, b| faces[*b].2.total_cmp(&faces[*a].2));

    for &number in &order {
        let face = faces[number].0;
        faces[number].3 = this.fixed_plane_near(face).and_then(|plane| this.hold(face.vertices(), plane).ok());
    }
    (0..points.len()).for_each(|vertex| this.snap_vertex(vertex));
    // What is flat already goes first, so that the vertices of the rest slide along it.
    order.sort_by_key(|own| (faces[*own].0.is_triangle(), faces[*own].1.is_none()));
    for number in order {
        let (face, exact, _, held) = &mut faces[number];
        *held = held.or_else(|| this.fix_face(face, exact.take().or_else(|| soup.fitted_plane(face))?));
    }

    let moved = this.vertices.iter().map(|own| length(minus(own.at.near(), own.origin))).fold(0.0, f64::max);
    let (points, mut facets) = (Vec::from_iter(this.vertices.into_iter().map(|own| own.at)), Vec::new());
    for (face, .., held) in faces {
        match held {
            Some(plane) => {
                facets.push(Facet { plane: this.planes[plane].clone(), rings: face.rings.clone(), source: face.source })
            }
            None => facets.extend(
                soup.any_triangles(face).into_iter().filter_map(|own| Facet::triangle(own, &points, face.source)),
            ),
        }
    }
    (Polyhedron::new(points, facets, filling), moved)
}

impl<'a> Snapper<'a> {
    fn each_fixed_face(&self, span: Span, mut visit: impl FnMut(&'a Polyhedron, usize)) {
        self.fixed.iter().for_each(|solid| solid.index().search(&span.grown(self.reach), |face| visit(solid, face)));
    }

    /// The plane of a fixed face nearby that all vertices of a face are nearest to, turned its way.
    fn fixed_plane_near(&self, face: &Face) -> Option<Plane> {
        let (direction, mut best) = (unit(self.soup.normal(face)), (self.reach, None));
        self.each_fixed_face(self.soup.span(face.vertices()), |solid, other| {
            let plane = &solid.faces[other].plane;
            let cosine = dot(plane.normal(), direction);
            if cosine * cosine >= LEAST_COSINE * LEAST_COSINE * dot(plane.normal(), plane.normal()) && plane.is_narrow()
            {
                let distances = face.vertices().map(|own| plane.distance(self.vertices[own as usize].origin).abs());
                let distance = distances.fold(0.0, f64::max);
                if distance < best.0 {
                    best = (distance, Some((plane, cosine)));
                }
            }
        });
        best.1.map(|(plane, cosine)| if cosine > 0.0 { plane.clone() } else { plane.reversed() })
    }

    /// To the nearest fixed vertex, or else onto the planes of fixed faces.
    fn snap_vertex(&mut self, number: usize) {
        let (own, mut nearest, mut planes) = (&self.vertices[number], (self.reach, None), Vec::new());
        self.each_fixed_face(Span::at(own.origin), |solid, face| {
            let (Facet { plane, .. }, Span { low, high }) = (&solid.faces[face], solid.index().each[face]);
            if plane.distance(own.origin).abs() >= self.reach {
                return;
            }
            for other in solid.faces[face].vertices().map(|own| solid.point(own)) {
                let distance = length(minus(other.near(), own.origin));
                if distance < nearest.0 && own.planes.iter().all(|plane| other.side(&self.planes[*plane]).is_eq()) {
                    nearest = (distance, Some(other));
                }
            }
            let is_wide = plane.view().iter().all(|axis| high[*axis] - low[*axis] >= LEAST_WIDTH * self.reach);
            planes.extend((is_wide && plane.is_narrow() && own.at.side(plane).is_ne()).then_some(plane));
        });
        match nearest.1 {
            Some(other) => (self.vertices[number].at, self.vertices[number].is_immovable) = (other.clone(), true),
            None => planes.into_iter().for_each(|plane| _ = self.hold([number as u32].into_iter(), plane.clone())),
        }
    }

    /// Gives a face its own plane, or one like it through up to three vertices that cannot go there.
    fn fix_face(&mut self, face: &Face, own: Plane) -> Option<usize> {
        let (direction, mut plane, mut stuck) = (own.direction(), own, Vec::new());
        loop {
            match self.hold(face.vertices(), plane) {
                Ok(held) => return Some(held),
                Err(_) if stuck.len() == 3 || face.is_triangle() => return None,
                Err(vertex) => stuck.push(self.vertices[vertex as usize].at.clone()),
            }
            let Span { low, high } = self.soup.span(face.vertices());
            let whole =
                |way: [f64; 3]| unit(way).map(|own| (own * (length(minus(high, low)) * 8.0).min(1e15)).round() as i128);
            let found = match &*stuck {
                [only] => Plane::with_normal(whole(direction), only),
                [a, b] => Plane::spanning(&[a, b], &[whole(cross(direction, minus(b.near(), a.near())))]),
                all => Plane::spanning(&Vec::from_iter(all), &[]),
            };
            let found = found.map(Plane::shortened).filter(Plane::is_narrow)?;
            let cosine = Some(dot(found.direction(), direction)).filter(|own| own.abs() >= LEAST_COSINE)?;
            plane = if cosine > 0.0 { found } else { found.reversed() };
        }
    }

    /// Puts all of some vertices on a plane for good, and returns its number; or names one that cannot go there.
    fn hold(&mut self, vertices: impl Iterator<Item = u32> + Clone, plane: Plane) -> Result<usize, u32> {
        let off = vertices.clone().filter(|own| self.vertices[*own as usize].at.side(&plane).is_ne());
        let moves = off.map(|own| Ok((own, self.place_on(&self.vertices[own as usize], &plane).ok_or(own)?)));
        for (vertex, at) in moves.collect::<Result<Vec<_>, u32>>()? {
            self.vertices[vertex as usize].at = at;
        }
        vertices.for_each(|own| self.vertices[own as usize].planes.push(self.planes.len()));
        self.planes.push(plane);
        Ok(self.planes.len() - 1)
    }

    /// A point near a vertex on its planes and one more. Where those leave a choice, it keeps some of its coordinates.
    fn place_on(&self, vertex: &Vertex, plane: &Plane) -> Option<RationalPoint> {
        (!vertex.is_immovable && plane.distance(vertex.origin).abs() <= self.reach * 3f64.sqrt()).then_some(())?;
        let own = vertex.planes.iter().map(|own| &self.planes[*own]);
        let mut chosen = SmallVec::<[Plane; 3]>::from_iter([plane.clone()]);
        while chosen.len() < 3 {
            let spread = |direction: [f64; 3]| match &*chosen {
                [a, b] => dot(cross(a.direction(), b.direction()), direction).abs(),
                _ => length(cross(plane.direction(), direction)),
            };
            // Doubles only choose; whether the point is on all planes is tested below.
            let best = own.clone().map(|own| (spread(own.direction()), own)).max_by(|a, b| a.0.total_cmp(&b.0));
            let next = best.filter(|own| own.0 > 1e-12).map(|own| own.1.clone()).or_else(|| {
                let axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(|own| (spread(own.map(|own: i128| own as f64)), own));
                let (_, axis) = axes.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
                Plane::with_normal(axis, &RationalPoint::whole(vertex.origin.map(|own| own as i128)))
            });
            chosen.push(next?);
        }
        let point = RationalPoint::meeting([&chosen[0], &chosen[1], &chosen[2]])?;
        let is_near = length(minus(point.near(), vertex.origin)) <= self.reach * 3f64.sqrt();
        (is_near && own.clone().all(|own| point.side(own).is_eq())).then_some(point)
    }
}
