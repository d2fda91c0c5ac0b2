//! Making an exact polyhedron of a rough one, so that it fits those that are fixed already.
//!
//! Planes are constraints that are met greedily: a vertex lies on the planes of all its faces that have got one,
//! and a face that can get none becomes triangles.
//!
//! 1. From the largest down, each face takes the plane of a fixed face nearby, if there is one.
//! 2. Each vertex goes to a fixed vertex nearby, or else onto the planes of fixed faces.
//! 3. The other faces get their own planes, tilted where vertices can move no more.

use smallvec::SmallVec;

use crate::analysis::repair::solid::{Face, Soup};
use crate::exact::{Plane, RationalPoint, cross, dot, length, minus, unit};
use crate::geom3d::boolean::{Filling, Polyhedron, Span};
use crate::spill::SortDyn;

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

pub(super) struct Snapped {
    pub solid: Polyhedron,
    /// The longest move of a vertex. The corner of three faces that each move by the reach goes √3 times as far.
    pub moved: f64,
}

pub(super) fn snap(soup: &Soup, filling: Filling, fixed: &[&Polyhedron], reach: f64) -> Snapped {
    if reach == 0.0 {
        return Snapped { solid: soup.polyhedron(filling), moved: 0.0 };
    }
    let points = soup.exact_points();
    let vertex =
        |at: &RationalPoint| Vertex { origin: at.near(), at: at.clone(), planes: SmallVec::new(), is_immovable: false };
    let mut this = Snapper { soup, fixed, reach, planes: Vec::new(), vertices: points.iter().map(vertex).collect() };
    let sizes = Vec::from_iter(soup.faces.iter().map(|face| length(soup.normal(face))));
    let mut order = Vec::from_iter(soup.all());
    order.sort_dyn_by(|a, b| sizes[*b].total_cmp(&sizes[*a]));

    // For each face, the number of the plane that it has got.
    let mut held = vec![None; order.len()];
    for &number in &order {
        let face = &soup.faces[number];
        held[number] = this.fixed_plane_near(face).and_then(|plane| this.hold(face.vertices(), plane).ok());
    }
    (0..points.len()).for_each(|vertex| this.snap_vertex(vertex));
    // What is flat already goes first, so that the vertices of the rest slide along it.
    let mut exact = Vec::from_iter(soup.faces.iter().map(|face| soup.exact_plane(face, &points)));
    order.sort_dyn_by_key(|number| (soup.faces[*number].is_triangle(), exact[*number].is_none()));
    for number in order {
        let face = &soup.faces[number];
        held[number] =
            held[number].or_else(|| this.fix_face(face, exact[number].take().or_else(|| soup.fitted_plane(face))?));
    }

    let moved = this.vertices.iter().map(|vertex| length(minus(vertex.at.near(), vertex.origin))).fold(0.0, f64::max);
    let points = Vec::from_iter(this.vertices.into_iter().map(|vertex| vertex.at));
    let facets = soup.facets(&points, held.into_iter().map(|plane| Some(this.planes[plane?].clone())));
    Snapped { solid: Polyhedron::new(points, facets, filling), moved }
}

impl<'a> Snapper<'a> {
    fn each_fixed_face(&self, span: Span, mut visit: impl FnMut(&'a Polyhedron, usize)) {
        self.fixed.iter().for_each(|solid| solid.index().search(&span.grown(self.reach), |face| visit(solid, face)));
    }

    /// The plane of a fixed face nearby that all vertices of a face are nearest to, turned its way.
    fn fixed_plane_near(&self, face: &Face) -> Option<Plane> {
        let direction = unit(self.soup.normal(face));
        let mut least = self.reach;
        let mut best = None;
        self.each_fixed_face(self.soup.span(face.vertices()), |solid, other| {
            let plane = &solid.faces[other].plane;
            let cosine = dot(plane.normal(), direction);
            if cosine * cosine >= LEAST_COSINE * LEAST_COSINE * dot(plane.normal(), plane.normal()) && plane.is_narrow()
            {
                let distances =
                    face.vertices().map(|vertex| plane.distance(self.vertices[vertex as usize].origin).abs());
                let distance = distances.fold(0.0, f64::max);
                if distance < least {
                    least = distance;
                    best = Some((plane, cosine));
                }
            }
        });
        best.map(|(plane, cosine)| if cosine > 0.0 { plane.clone() } else { plane.reversed() })
    }

    /// To the nearest fixed vertex, or else onto the planes of fixed faces.
    fn snap_vertex(&mut self, number: usize) {
        let vertex = &self.vertices[number];
        let mut least = self.reach;
        let mut nearest = None;
        let mut planes = Vec::new();
        self.each_fixed_face(Span::at(vertex.origin), |solid, face| {
            let plane = &solid.faces[face].plane;
            if plane.distance(vertex.origin).abs() >= self.reach {
                return;
            }
            for other in solid.faces[face].vertices().map(|corner| solid.point(corner)) {
                let distance = length(minus(other.near(), vertex.origin));
                if distance < least && vertex.planes.iter().all(|plane| other.side(&self.planes[*plane]).is_eq()) {
                    least = distance;
                    nearest = Some(other);
                }
            }
            let sides = solid.index().each[face].sides();
            let is_wide = plane.view().iter().all(|axis| sides[*axis] >= LEAST_WIDTH * self.reach);
            planes.extend((is_wide && plane.is_narrow() && vertex.at.side(plane).is_ne()).then_some(plane));
        });
        match nearest {
            Some(other) => {
                self.vertices[number].at = other.clone();
                self.vertices[number].is_immovable = true;
            }
            None => planes.into_iter().for_each(|plane| _ = self.hold([number as u32].into_iter(), plane.clone())),
        }
    }

    /// Gives a face its own plane, or one like it through up to three vertices that cannot go there.
    fn fix_face(&mut self, face: &Face, mut plane: Plane) -> Option<usize> {
        let direction = plane.direction();
        let mut stuck = Vec::new();
        loop {
            match self.hold(face.vertices(), plane) {
                Ok(held) => return Some(held),
                Err(_) if stuck.len() == 3 || face.is_triangle() => return None,
                Err(vertex) => stuck.push(self.vertices[vertex as usize].at.clone()),
            }
            let scale = (length(self.soup.span(face.vertices()).sides()) * 8.0).min(1e15);
            let whole = |way: [f64; 3]| unit(way).map(|share| (share * scale).round() as i128);
            let found = match &*stuck {
                [only] => Plane::with_normal(whole(direction), only),
                [a, b] => Plane::spanning(&[a, b], &[whole(cross(direction, minus(b.near(), a.near())))]),
                all => Plane::spanning(&Vec::from_iter(all), &[]),
            };
            let found = found.map(Plane::shortened).filter(Plane::is_narrow)?;
            let cosine = Some(dot(found.direction(), direction)).filter(|cosine| cosine.abs() >= LEAST_COSINE)?;
            plane = if cosine > 0.0 { found } else { found.reversed() };
        }
    }

    /// Puts all of some vertices on a plane for good, and returns its number; or names one that cannot go there.
    fn hold(&mut self, vertices: impl Iterator<Item = u32> + Clone, plane: Plane) -> Result<usize, u32> {
        let off = vertices.clone().filter(|vertex| self.vertices[*vertex as usize].at.side(&plane).is_ne());
        let moves =
            off.map(|vertex| Ok((vertex, self.place_on(&self.vertices[vertex as usize], &plane).ok_or(vertex)?)));
        for (vertex, at) in moves.collect::<Result<Vec<_>, u32>>()? {
            self.vertices[vertex as usize].at = at;
        }
        vertices.for_each(|vertex| self.vertices[vertex as usize].planes.push(self.planes.len()));
        self.planes.push(plane);
        Ok(self.planes.len() - 1)
    }

    /// A point near a vertex on its planes and one more. Where those leave a choice, it keeps some of its coordinates.
    fn place_on(&self, vertex: &Vertex, plane: &Plane) -> Option<RationalPoint> {
        (!vertex.is_immovable && plane.distance(vertex.origin).abs() <= self.reach * 3f64.sqrt()).then_some(())?;
        let held = vertex.planes.iter().map(|number| &self.planes[*number]);
        let mut chosen = SmallVec::<[Plane; 3]>::from_iter([plane.clone()]);
        while chosen.len() < 3 {
            let spread = |direction: [f64; 3]| match &*chosen {
                [a, b] => dot(cross(a.direction(), b.direction()), direction).abs(),
                _ => length(cross(plane.direction(), direction)),
            };
            // Doubles only choose; whether the point is on all planes is tested below.
            let spreads = held.clone().map(|other| (spread(other.direction()), other));
            let best = spreads.max_by(|(a, _), (b, _)| a.total_cmp(b)).filter(|(spread, _)| *spread > 1e-12);
            let next = best.map(|(_, other)| other.clone()).or_else(|| {
                let along = |axis: &[i128; 3]| spread(axis.map(|share| share as f64));
                let axis =
                    [[1, 0, 0], [0, 1, 0], [0, 0, 1]].into_iter().max_by(|a, b| along(a).total_cmp(&along(b)))?;
                Plane::with_normal(axis, &RationalPoint::whole(vertex.origin.map(|offset| offset as i128)))
            });
            chosen.push(next?);
        }
        let point = RationalPoint::meeting([&chosen[0], &chosen[1], &chosen[2]])?;
        let is_near = length(minus(point.near(), vertex.origin)) <= self.reach * 3f64.sqrt();
        (is_near && held.clone().all(|other| point.side(other).is_eq())).then_some(point)
    }
}
