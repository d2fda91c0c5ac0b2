//! The faces of two meshes that lie against each other, and the areas in which they do.
//!
//! 1. Faces whose boxes come within reach of each other are paired, and kept if their normals are opposed.
//! 2. Two with the same outline, run in opposite directions, touch as a whole.
//! 3. Of the others, each triangle is clipped to those of the other face, and the areas are added up.

use std::ops::{ControlFlow, Range};

use super::group::{each_pair, with_points};
use super::overlap::interiors_meet;
use super::{Extent, Grid3, Group, GroupMember, Mesh, Tangled};
use crate::exact::{Coordinate, FlatCoordinate, Point3, cross, dominant_axis, dot, drop_axis, length, plus};
use crate::geom2d::clip;

/// With a tolerance, faces may be this far from parallel: the cosine of 10°.
const LEAST_COSINE: f64 = 0.984_807_753;

/// Two faces that lie against each other.
pub(crate) struct FacePair {
    /// One of each mesh, by its place there.
    pub faces: [usize; 2],
    pub area: f64,
    /// Whether they have the same points.
    pub is_whole: bool,
    /// A point within reach of the boxes of a triangle of each. It depends on the two faces alone.
    pub corner: Point3<i128>,
}

/// Faces touch where they face each other and lie in one plane, which is exact. With a tolerance they also
/// do where they are nearly parallel and that near, if that part is wider than the tolerance.
pub(crate) fn touching_faces(meshes: [&Mesh; 2], grid: Grid3) -> Result<Vec<FacePair>, Tangled> {
    let member = |mesh| GroupMember { mesh, triangles: mesh.all(), is_closed: false, extent: None };
    let group = Group::new(grid, &mut meshes.into_iter().map(member))?;
    Ok(with_points!(group, |points| Search { group: &group, points }.run(meshes)))
}

struct Search<'a, C> {
    group: &'a Group,
    points: &'a [Point3<C>],
}

impl<C: Coordinate> Search<'_, C> {
    fn run(&self, meshes: [&Mesh; 2]) -> Vec<FacePair> {
        let group = self.group;
        let mut touches = Vec::new();
        let triangles = |side: usize, face: usize| {
            let span = meshes[side].face(face);
            let start = group.members[side].triangles.start;
            span.start + start..span.end + start
        };
        let [ours, theirs] = [0, 1].map(|side| {
            let target = group.members[1 - side].extent.grown(group.reach);
            let extent = |face: usize| {
                let mut corners = group.triangles[triangles(side, face)]
                    .as_flattened()
                    .iter()
                    .map(|vertex| group.points[*vertex as usize]);
                Some(Extent::around(corners.next()?, corners)).filter(|extent| extent.meets(&target))
            };
            let near = (0..meshes[side].faces.len()).filter_map(|face| Some((extent(face)?, face)));
            Vec::from_iter(
                near.map(|(extent, face)| extent.grown(if side == 0 { group.reach } else { 0 }).around_item(face)),
            )
        });
        each_pair(&ours, &theirs, |a, b| {
            let found = self.touch(triangles(0, a), triangles(1, b));
            touches.extend(found.map(|pair| FacePair {
                faces: [a, b],
                area: pair.area * group.frame.unit().to_f64().powi(2),
                ..pair
            }));
            ControlFlow::<()>::Continue(())
        });
        touches
    }

    fn corners(&self, triangle: usize) -> [Point3<C>; 3] {
        self.group.triangles[triangle].map(|vertex| self.points[vertex as usize])
    }

    /// Twice as long as the triangle is large.
    fn normal(&self, triangle: usize) -> [f64; 3] {
        C::normal(&C::plane(self.corners(triangle)))
    }

    /// The area is in square steps, and the faces are left to the caller.
    fn touch(&self, ours: Range<usize>, theirs: Range<usize>) -> Option<FacePair> {
        let sum = |face: &Range<usize>| face.clone().map(|triangle| self.normal(triangle)).reduce(plus);
        let (normal, other) = (sum(&ours)?, sum(&theirs)?);
        if dot(normal, other) >= 0.0 {
            return None;
        }
        let size = |triangle: usize| dot(self.normal(triangle), self.normal(triangle)).sqrt() / 2.0;
        if ours.len() == theirs.len() && self.outline(ours.clone(), false) == self.outline(theirs.clone(), true) {
            let corner = self.group.corners(ours.start)[0];
            return Some(FacePair { faces: [0; 2], area: ours.map(size).sum(), is_whole: true, corner });
        }
        let is_near = self.group.reach > 0
            && -dot(normal, other) >= LEAST_COSINE * (dot(normal, normal) * dot(other, other)).sqrt();
        let [ours, theirs] = [ours, theirs].map(|face| {
            let extent = |[a, b, c]: [_; 3]| Extent::around(a, [b, c]).grown(self.group.reach);
            Vec::from_iter(face.map(|triangle| extent(self.group.corners(triangle)).around_item(triangle)))
        });
        let mut corner = None;
        let mut area = 0.0;
        let mut is_exact = false;
        let (mut low, mut high) = ([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]);
        each_pair(&ours, &theirs, |a, b| {
            corner.get_or_insert_with(|| {
                let [first, second] = [a, b]
                    .map(|triangle| Extent::of_triangle(self.group.corners(triangle)).grown(self.group.reach).0[0]);
                std::array::from_fn(|axis| first[axis].max(second[axis]))
            });
            let is_on = self.lie_on_each_other(a, b);
            let part = if is_on || is_near { self.common_part(a, b, is_on) } else { Vec::new() };
            let fan = part
                .array_windows()
                .map(|ends: &[[f64; 3]; 2]| ends.map(|end| std::array::from_fn(|axis| end[axis] - part[0][axis])));
            area += fan.map(|[u, v]| dot(cross(u, v), cross(u, v)).sqrt() / 2.0).sum::<f64>();
            is_exact |= is_on;
            for (corner, axis) in part.iter().flat_map(|corner| (0..3).map(move |axis| (corner, axis))) {
                low[axis] = low[axis].min(corner[axis]);
                high[axis] = high[axis].max(corner[axis]);
            }
            ControlFlow::<()>::Continue(())
        });
        let diagonal: [f64; 3] = std::array::from_fn(|axis| high[axis] - low[axis]);
        (is_exact || area > self.group.reach.to_f64() * length(diagonal)).then_some(FacePair {
            faces: [0; 2],
            area,
            is_whole: false,
            corner: corner?,
        })
    }

    /// The edges of a face that are no diagonals, sorted.
    fn outline(&self, face: Range<usize>, is_reversed: bool) -> Vec<[Point3<C>; 2]> {
        let sides = face.map(|triangle| self.corners(triangle)).flat_map(|[a, b, c]| [[a, b], [b, c], [c, a]]);
        let mut edges = Vec::from_iter(sides.map(|[a, b]| if is_reversed { [b, a] } else { [a, b] }));
        edges.sort_unstable();
        edges.iter().copied().filter(|&[a, b]| edges.binary_search(&[b, a]).is_err()).collect()
    }

    fn lie_on_each_other(&self, a: usize, b: usize) -> bool {
        let corners = [a, b].map(|triangle| self.corners(triangle));
        let plane = C::plane(corners[0]);
        corners[1].iter().all(|point| C::side(&plane, *point).is_eq()) && {
            let [a, b] = corners
                .map(|triangle| triangle.map(|point| drop_axis(point, dominant_axis::<C>(&plane).unwrap_or_default())));
            C::Flat::orient(a[0], a[1], a[2]) != C::Flat::orient(b[0], b[1], b[2]) && interiors_meet(a, b)
        }
    }

    /// The part of the second triangle that lies over the first, and within the reach of it.
    fn common_part(&self, a: usize, b: usize, is_in_plane: bool) -> Vec<[f64; 3]> {
        let [ours, theirs] = [a, b].map(|triangle| self.corners(triangle).map(|point| point.map(C::to_f64)));
        let normal = self.normal(a);
        let from = |start: [f64; 3], point: &[f64; 3]| std::array::from_fn(|axis| point[axis] - start[axis]);
        let over = (0..3).fold(theirs.to_vec(), |part, side| {
            let inwards = cross(normal, from(ours[side], &ours[(side + 1) % 3]));
            clip(&part, |point| dot(inwards, from(ours[side], point)))
        });
        let most = if is_in_plane { f64::INFINITY } else { self.group.reach.to_f64() * length(normal) };
        [1.0, -1.0]
            .into_iter()
            .fold(over, |part, side| clip(&part, |point| most - side * dot(normal, from(ours[0], point))))
    }
}
