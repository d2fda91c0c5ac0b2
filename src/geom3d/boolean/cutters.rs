//! Simple solids to cut others with.

use smallvec::smallvec;

use super::{Facet, Filling, NO_SOURCE, Polyhedron, Span, edges};
use crate::exact::{Plane, RationalPoint, cross, dot, length, minus, unit};
use crate::spill::SortDyn;

impl Polyhedron {
    /// What a box has behind a plane, if that passes through it.
    pub fn half_space(plane: &Plane, span: Span) -> Option<Self> {
        let [u, v] = plane.view();
        let span = span.grown(2.0);
        let axis = 3 - u - v;
        let across = |axis: usize, value: f64| {
            let normal: [i128; 3] = std::array::from_fn(|other| (other == axis).into());
            Plane::with_normal(normal, &RationalPoint::whole([value as i128; 3]))
        };
        let depth = span.sides().into_iter().sum::<f64>() * 2.0;
        let floor =
            across(axis, if plane.normal()[axis] > 0.0 { span.low[axis] - depth } else { span.high[axis] + depth })?;
        let mut points = Vec::new();
        for level in [&floor, plane] {
            for [a, b] in [[span.low, span.low], [span.high, span.low], [span.high, span.high], [span.low, span.high]] {
                points.push(RationalPoint::meeting([level, &across(u, a[u])?, &across(v, b[v])?])?);
            }
        }
        Self::hexahedron(points)
    }

    /// A beam with whole corners that reaches about `margin` beyond a segment on all sides.
    fn beam([from, to]: [[f64; 3]; 2], margin: f64) -> Option<Self> {
        let along = if from == to { [0.0, 0.0, 1.0] } else { unit(minus(to, from)) };
        let across = unit(cross(along, if along[2].abs() < 0.7 { [0.0, 0.0, 1.0] } else { [0.0, 1.0, 0.0] }));
        let [u, v, w] = [across, cross(along, across), along]
            .map(|direction| direction.map(|share| (share * margin).round() as i128));
        let corner = |end: [f64; 3], [a, b, c]: [i128; 3]| {
            RationalPoint::whole(std::array::from_fn(|axis| {
                end[axis].round() as i128 + a * u[axis] + b * v[axis] + c * w[axis]
            }))
        };
        let ring =
            |(end, c): ([f64; 3], i128)| [[-1, -1], [1, -1], [1, 1], [-1, 1]].map(|[a, b]| corner(end, [a, b, c]));
        Self::hexahedron([(from, -1), (to, 1)].into_iter().flat_map(ring).collect())
    }

    /// Beams around the places where it touches itself, and around the edges there that lie on a third face.
    pub fn beams_at(&self, places: impl Iterator<Item = [f64; 3]>, margin: f64) -> Option<Vec<Self>> {
        let (mut segments, mut points) = (Vec::new(), Vec::new());
        for place in places {
            let near = Span::at(place).grown(1.0);
            let count = segments.len();
            let mut faces = Vec::new();
            self.index().search(&near, |face| faces.push(&self.faces[face]));
            faces.retain(|face| face.plane.distance(place).abs() <= 2.0);
            for [a, b] in faces.iter().flat_map(|face| edges(&face.rings)) {
                let ends = [a.min(b), a.max(b)].map(|end| self.point(end));
                let holders = || faces.iter().filter(|face| ends.iter().all(|end| end.side(&face.plane).is_eq()));
                let [from, to] = ends.map(|end| end.near());
                let way = unit(minus(to, from));
                let is_there = Span::around(ends).meets(&near) && length(cross(way, minus(place, from))) <= 2.0;
                segments.extend((is_there && holders().count() > 2).then_some([from, to]));
            }
            points.extend((segments.len() == count).then_some([place; 2]));
        }
        segments.append(&mut points);
        let size = |[from, to]: &[[f64; 3]; 2]| length(minus(*to, *from));
        segments.sort_dyn_by(|a, b| size(b).total_cmp(&size(a)));
        let mut kept = Vec::<[[f64; 3]; 2]>::new();
        for ends in segments {
            let is_near = |[from, to]: [[f64; 3]; 2], point: [f64; 3]| {
                let (way, aside) = (unit(minus(to, from)), minus(point, from));
                let along = dot(way, aside).clamp(0.0, length(minus(to, from)));
                length(minus(aside, way.map(|share| share * along))) < margin / 3.0
            };
            if !kept.iter().any(|segment| ends.iter().all(|end| is_near(*segment, *end))) {
                kept.push(if size(&ends) < margin / 2.0 { [ends[0]; 2] } else { ends });
            }
        }
        kept.into_iter().map(|ends| Self::beam(ends, margin)).collect()
    }

    /// From the bottom corners, counter-clockwise, and those above them.
    fn hexahedron(points: Vec<RationalPoint>) -> Option<Self> {
        let side = |ring: [u32; 4]| {
            let corner = Facet::triangle([ring[0], ring[1], ring[2]], &points, NO_SOURCE)?;
            Some(Facet { rings: smallvec![ring.into()], ..corner })
        };
        let rings = [[3, 2, 1, 0], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]];
        let faces = rings.into_iter().map(side).collect::<Option<_>>()?;
        Some(Self::new(points, faces, Filling::Plain))
    }
}
