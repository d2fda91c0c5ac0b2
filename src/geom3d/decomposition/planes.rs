//! The planes and the points of one decomposition, by number.

use std::cmp::Ordering;

use foldhash::HashMap;

use super::Polygon;
use super::pieces::Corner;
use crate::exact::{Coefficients, NearPoint, Plane};
use crate::geom3d::Extent;
use crate::model::Offsets;

/// A plane with a front and a back. `!` turns it round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::geom3d) struct Half(u32);

/// The same, apart from any decomposition.
pub(in crate::geom3d) struct OrientedPlane {
    plane: Plane,
    is_flipped: bool,
}

impl OrientedPlane {
    /// The plane where a coordinate has a value. Unless it is flipped, the greater ones are in front.
    pub fn across(axis: usize, value: i128, is_flipped: bool) -> Self {
        let plane = Plane::supporting([1, 2].map(|step| unit((axis + step) % 3)), &[[value; 3]], 0);
        Self { plane: plane.expect("two axes span a plane"), is_flipped }
    }
}

impl Half {
    pub(super) fn plane(self) -> u32 {
        self.0 / 2
    }

    fn seen(self, side: Ordering) -> Ordering {
        if self.0 % 2 == 1 { side.reverse() } else { side }
    }
}

impl std::ops::Not for Half {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Copy)]
pub(in crate::geom3d) struct VertexNumber(u32);

#[derive(Clone, Copy)]
enum Definition {
    /// By its place among the whole points.
    Whole(u32),
    Meeting([u32; 3], Ordering),
}

struct Vertex {
    near: NearPoint,
    definition: Definition,
    /// The plane that it was last tested against, and its side of that.
    latest_plane: u32,
    latest_side: Ordering,
}

#[derive(Default)]
pub(in crate::geom3d) struct Planes {
    planes: Vec<Plane>,
    /// Of those that may be equal to others.
    numbers: HashMap<Coefficients, u32>,
    vertices: Vec<Vertex>,
    whole_points: Vec<Offsets>,
}

pub(super) fn unit(axis: usize) -> Offsets {
    std::array::from_fn(|along| (along == axis).into())
}

pub(super) fn between(from: Offsets, to: Offsets) -> Offsets {
    std::array::from_fn(|axis| to[axis] - from[axis])
}

impl Planes {
    /// For a plane that is never compared with others.
    fn add(&mut self, plane: Plane) -> Half {
        self.planes.push(plane);
        Half(2 * (self.planes.len() as u32 - 1))
    }

    pub(super) fn export(&self, half: Half) -> OrientedPlane {
        OrientedPlane { plane: self.planes[half.plane() as usize].clone(), is_flipped: half.0 % 2 == 1 }
    }

    pub(super) fn import(&mut self, OrientedPlane { plane, is_flipped }: &OrientedPlane) -> Half {
        Half(self.add(plane.clone()).0 + u32::from(*is_flipped))
    }

    /// Equal planes get the same number.
    pub(super) fn find_or_add(&mut self, plane: Plane) -> Half {
        let (plane, is_flipped) = plane.reduced();
        let number = *self.numbers.entry(plane.exact.clone()).or_insert(self.planes.len() as u32);
        self.planes.extend((number as usize == self.planes.len()).then_some(plane));
        Half(2 * number + u32::from(is_flipped))
    }

    /// The plane where a coordinate has a value. The greater ones are in front.
    pub(super) fn across(&mut self, axis: usize, value: i128) -> Half {
        self.find_or_add(OrientedPlane::across(axis, value, false).plane)
    }

    /// For each axis the low side of a box and the high one. The box is behind them.
    pub(super) fn walls(&mut self, Extent([low, high]): Extent) -> [[Half; 2]; 3] {
        [0, 1, 2].map(|axis| [!self.across(axis, low[axis]), self.across(axis, high[axis])])
    }

    /// Whether a rectangle across an axis has an area behind all of some planes.
    pub fn rectangle_overlaps(&mut self, rectangle: Extent, axis: usize, outline: &[OrientedPlane]) -> bool {
        let walls = self.walls(rectangle);
        let polygon = self.section(walls[axis][1], &walls);
        let edges = Vec::from_iter(outline.iter().map(|edge| self.import(edge)));
        self.clip(polygon, edges).is_some()
    }

    /// `None` if it has no area.
    pub fn triangle(&mut self, corners @ [a, b, c]: [Offsets; 3]) -> Option<Polygon> {
        let support = self.find_or_add(Plane::supporting([between(a, b), between(a, c)], &[a], 0)?);
        let (axis, is_positive) = self.facing(support);
        let mut polygon = Polygon { support, corners: Default::default() };
        for (from, to) in [(0, 1), (1, 2), (2, 0)] {
            // A plane along an axis has far shorter numbers than one at right angles to the triangle.
            let edge =
                self.add(Plane::supporting([between(corners[from], corners[to]), unit(axis)], &[corners[from]], 0)?);
            self.whole_points.push(corners[from]);
            let vertex =
                self.add_vertex(NearPoint::of(corners[from]), Definition::Whole(self.whole_points.len() as u32 - 1));
            polygon.corners.push(Corner { vertex, bound: if is_positive { edge } else { !edge } });
        }
        Some(polygon)
    }

    /// What a plane has between the four walls of a box that run along the axis that it faces most.
    pub(super) fn section(&mut self, support: Half, walls: &[[Half; 2]; 3]) -> Polygon {
        let (axis, is_positive) = self.facing(support);
        let [u, v] = [1, 2].map(|step| walls[(axis + step) % 3]);
        let edges = if is_positive { [v[0], u[1], v[1], u[0]] } else { [u[0], v[1], u[1], v[0]] };
        let corners = (0..4).map(|edge| Corner {
            vertex: self.meeting([support, edges[(edge + 3) % 4], edges[edge]]),
            bound: edges[edge],
        });
        Polygon { support, corners: corners.collect() }
    }

    pub(super) fn meeting(&mut self, halves: [Half; 3]) -> VertexNumber {
        let numbers = halves.map(Half::plane);
        let (near, handedness) = Plane::meeting(numbers.map(|number| &self.planes[number as usize]));
        self.add_vertex(near, Definition::Meeting(numbers, handedness))
    }

    pub fn position(&self, vertex: VertexNumber) -> [f64; 3] {
        self.near(vertex).position
    }

    pub(super) fn near(&self, vertex: VertexNumber) -> NearPoint {
        self.vertices[vertex.0 as usize].near
    }

    pub(super) fn vertex_count(&self) -> usize {
        self.vertices.len()
    }

    /// `Greater` in front. A filter in doubles answers first, and the definition of the vertex where that cannot.
    #[inline]
    pub fn side(&mut self, vertex: VertexNumber, half: Half) -> Ordering {
        let vertex = &mut self.vertices[vertex.0 as usize];
        let number = half.plane();
        if vertex.latest_plane != number {
            let plane = &self.planes[number as usize];
            let side = plane.likely_side(&vertex.near).unwrap_or_else(|| match vertex.definition {
                Definition::Whole(point) => plane.side_of(self.whole_points[point as usize]),
                Definition::Meeting(planes, _) if planes.contains(&number) => Ordering::Equal,
                Definition::Meeting(planes, handedness) => {
                    plane.side_of_meeting(planes.map(|through| &self.planes[through as usize]), handedness)
                }
            });
            vertex.latest_plane = number;
            vertex.latest_side = side;
        }
        half.seen(vertex.latest_side)
    }

    /// Whether a point that is moved by (ε, ε², ε³) is in front.
    pub(super) fn has_in_front(&self, half: Half, point: Offsets) -> bool {
        let plane = &self.planes[half.plane() as usize];
        let tilt = plane.normal().into_iter().find(|component| *component != 0.0).unwrap_or_default();
        half.seen(plane.side_of(point).then(tilt.total_cmp(&0.0))).is_gt()
    }

    /// The axis that a plane faces most, and whether it faces the greater values.
    fn facing(&self, half: Half) -> (usize, bool) {
        let normal = self.planes[half.plane() as usize].normal();
        let axis = (0..3).max_by(|a, b| normal[*a].abs().total_cmp(&normal[*b].abs())).unwrap_or_default();
        (axis, half.seen(normal[axis].total_cmp(&0.0)).is_gt())
    }

    fn add_vertex(&mut self, near: NearPoint, definition: Definition) -> VertexNumber {
        self.vertices.push(Vertex { near, definition, latest_plane: u32::MAX, latest_side: Ordering::Equal });
        VertexNumber(self.vertices.len() as u32 - 1)
    }
}
