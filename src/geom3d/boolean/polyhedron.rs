//! A closed surface of flat polygons.

use std::cell::OnceCell;
use std::cmp::Ordering;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use super::{BoxIndex, Span};
use crate::exact::{Plane, RationalPoint, cross, dot, minus};

pub(crate) type Ring = SmallVec<[u32; 4]>;
/// The outer one first.
pub(crate) type Rings = SmallVec<[Ring; 1]>;

/// The source of a face that is no part of one in the input.
pub(crate) const NO_SOURCE: u32 = u32::MAX;

pub(crate) fn edges(rings: &[Ring]) -> impl Iterator<Item = [u32; 2]> + Clone {
    rings.iter().flat_map(|ring| (0..ring.len()).map(|at| [ring[at], *ring.get(at + 1).unwrap_or(&ring[0])]))
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Facet {
    /// From its front, the outer ring runs counter-clockwise.
    pub plane: Plane,
    pub rings: Rings,
    /// The face of the input that it is a part of.
    pub source: u32,
}

impl Facet {
    /// `None` if it has no area.
    pub fn triangle(corners: [u32; 3], points: &[RationalPoint], source: u32) -> Option<Self> {
        let plane = Plane::spanning(&corners.map(|corner| &points[corner as usize]), &[])?.shortened();
        Some(Self { plane, rings: smallvec![Ring::from_slice(&corners)], source })
    }

    pub fn vertices(&self) -> impl Iterator<Item = u32> + Clone {
        self.rings.iter().flatten().copied()
    }

    pub(super) fn renumbered(&self, mut number: impl FnMut(u32) -> u32) -> Self {
        let rings = self.rings.iter().map(|ring| ring.iter().map(|vertex| number(*vertex)).collect()).collect();
        Self { plane: self.plane.clone(), rings, source: self.source }
    }
}

/// What a surface encloses, by how often it winds around a point.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Filling {
    /// It is known not to pass through itself, and to look outwards.
    #[default]
    Plain,
    NonZero,
    Positive,
    /// For faces that cannot all be turned one way.
    Odd,
}

impl Filling {
    pub(super) fn holds(self, winding: i32) -> bool {
        match self {
            Self::Plain | Self::NonZero => winding != 0,
            Self::Positive => winding > 0,
            Self::Odd => winding % 2 != 0,
        }
    }
}

/// Gives equal points one number.
#[derive(Default)]
pub(crate) struct Numbering {
    pub points: Vec<RationalPoint>,
    numbers: HashMap<RationalPoint, u32>,
}

impl Numbering {
    pub fn number(&mut self, point: &RationalPoint) -> u32 {
        *self.numbers.entry(point.clone()).or_insert_with(|| {
            self.points.push(point.clone());
            self.points.len() as u32 - 1
        })
    }

    pub(super) fn clear(&mut self) {
        self.points.clear();
        // Clearing takes as long as the table has ever been large.
        self.numbers.clear();
        self.numbers.shrink_to(128);
    }
}

/// Its points are rational, and each face lies exactly in its plane.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Polyhedron {
    pub points: Vec<RationalPoint>,
    pub faces: Vec<Facet>,
    pub filling: Filling,
    #[serde(skip)]
    index: OnceCell<BoxIndex>,
}

impl Clone for Polyhedron {
    fn clone(&self) -> Self {
        Self::new(self.points.clone(), self.faces.clone(), self.filling)
    }
}

impl Polyhedron {
    pub fn new(points: Vec<RationalPoint>, faces: Vec<Facet>, filling: Filling) -> Self {
        Self { points, faces, filling, index: OnceCell::new() }
    }

    /// The boxes of its faces.
    pub fn index(&self) -> &BoxIndex {
        let span = |face: &Facet| Span::around(face.vertices().map(|vertex| self.point(vertex)));
        self.index.get_or_init(|| BoxIndex::new(self.faces.iter().map(span).collect()))
    }

    #[inline]
    pub fn point(&self, vertex: u32) -> &RationalPoint {
        &self.points[vertex as usize]
    }

    /// Some of its faces, with their points.
    pub fn part(&self, faces: impl IntoIterator<Item = usize>) -> Self {
        let mut numbering = Numbering::default();
        let face = |face: usize| self.faces[face].renumbered(|vertex| numbering.number(self.point(vertex)));
        let faces = faces.into_iter().map(face).collect();
        Self::new(numbering.points, faces, self.filling)
    }

    /// What some of its faces enclose.
    pub fn volume(&self, faces: impl IntoIterator<Item = usize>) -> f64 {
        let (mut apex, mut sum) = (None, 0.0);
        for ring in faces.into_iter().flat_map(|face| &self.faces[face].rings) {
            let apex = *apex.get_or_insert(self.point(ring[0]).near());
            let at = |vertex: u32| minus(self.point(vertex).near(), apex);
            sum += ring.array_windows().map(|&[b, c]| dot(at(ring[0]), cross(at(b), at(c)))).sum::<f64>();
        }
        sum / 6.0
    }

    /// Whether it holds a point that is on none of its faces, by the faces that a ray passes on its way up.
    pub fn holds(&self, point: &RationalPoint) -> bool {
        let mut ray = Span::around([point]);
        if !self.index().all.meets(&ray) {
            return false;
        }
        ray.high[2] = f64::INFINITY;
        let mut winding = 0;
        self.index().search(&ray, |face| {
            let Facet { plane, rings, .. } = &self.faces[face];
            let facing = plane.normal()[2].partial_cmp(&0.0).filter(|sign| sign.is_ne());
            if facing == Some(point.side(plane).reverse()) {
                winding += winding_of(point, edges(rings).map(|ends| ends.map(|end| self.point(end))), [0, 1]);
            }
        });
        self.filling.holds(winding)
    }
}

/// How often some edges wind around a point that is moved a little along the first of two axes, and less along the
/// other.
pub(super) fn winding_of<'a>(
    point: &RationalPoint,
    edges: impl Iterator<Item = [&'a RationalPoint; 2]>,
    view @ [u, v]: [usize; 2],
) -> i32 {
    let crossing = |ends @ [from, to]: [&RationalPoint; 2]| {
        let ([low, high], sign) = match ends.map(|end| end.compare(point, u).is_gt()) {
            [false, true] => ([from, to], 1),
            [true, false] => ([to, from], -1),
            _ => return 0,
        };
        let side = RationalPoint::orient([low, high, point], view).then_with(|| low.compare(high, v));
        if side == Ordering::Less { 0 } else { sign }
    };
    edges.map(crossing).sum()
}
