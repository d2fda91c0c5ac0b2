//! The faces that water can run on, and what lies beyond each of their edges.

use super::falls::Landing;
use crate::analysis::terrain::parts::SPANS;
use crate::error::{Error, Result};
use crate::exact::{Coordinate, Decimal, FlatCoordinate, cross as product};
use crate::mesh::{FaceCursor, FaceLoops};
use crate::model::{Frame, NO_LABEL, Offsets};
use crate::spill::{Column, MemoryBudget, Reporter};
use crate::topology::build::Triangle;
use crate::topology::{EdgeJoin, Geometry};

/// In place of a twin: the surface ends or bends down here, or a wall or an overhang rises.
pub(super) const FALL: u32 = u32::MAX;
pub(super) const BARRIER: u32 = u32::MAX - 1;
/// Marks a half-edge of a face that is not wet.
const DRY: u32 = 1 << 31;

pub(super) type Vector = [f64; 2];

pub(super) fn cross(a: Vector, b: Vector) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

pub(super) struct Surface {
    pub frame: Frame,
    pub offsets: Column<Offsets>,
    /// From the origin of the frame.
    pub points: Column<[f64; 3]>,
    /// Those that look upwards, which are called wet.
    pub triangles: Column<Triangle>,
    /// Those of them that are the span of a bridge or a tunnel, ascending. Their rain is counted on the ground at the
    /// same place.
    pub spans: Column<u32>,
    /// Sorted by side.
    pub landings: Column<Landing>,
    pub memory: MemoryBudget,
    pub reporter: Reporter,
}

impl Surface {
    pub fn read(geometry: &Geometry) -> Result<Self> {
        let layer = geometry.feature().layer;
        let (mut walk, memory) = (FaceCursor::new(geometry)?, layer.budget.per_large_column());
        let (frame, mut labels) = (walk.frame(), Column::new(memory));
        let mut surface = Self {
            frame,
            offsets: Column::new(memory),
            points: Column::new(memory),
            triangles: Column::new(memory.times(2)),
            spans: Column::new(memory),
            landings: Column::new(memory),
            memory,
            reporter: layer.reporter.clone(),
        };
        let steps = frame.step.map(|step| Decimal::new(step, frame.exponent).to_f64());
        walk.points(|offsets| {
            surface.offsets.push(offsets);
            surface.points.push(std::array::from_fn(|axis| offsets[axis].to_f64() * steps[axis]));
        })?;
        walk.labels(|label| labels.push(label))?;

        // For each half-edge its side, or for a dry one a vertex that shows which way its face goes.
        let (mut sides, mut face, mut labels) = (Column::<u32>::new(memory), FaceLoops::default(), labels.iter());
        let (mut latest_label, mut is_span) = (NO_LABEL, false);
        while walk.next_shell()?.is_some() {
            while walk.next_face(&mut face)? {
                let (label, normal) = (labels.next().unwrap_or(NO_LABEL), surface.normal(&face));
                if !surface.looks_up(&face) {
                    for ring in face.rings().map(|ring| &face.vertices[ring]) {
                        sides.extend((0..ring.len()).map(|edge| DRY | surface.inner_vertex(ring, edge, normal)));
                    }
                    continue;
                }
                let (&[a, b, c], &[ab, bc, ca], 1) = (&face.vertices[..], &face.links[..], face.ring_ends.len()) else {
                    let place = frame.point(surface.offsets.get(face.vertices[0] as usize));
                    return Err(Error::argument(format!("water runs on triangles, and the face at {place} is none")));
                };
                if std::mem::replace(&mut latest_label, label) != label {
                    is_span = label != NO_LABEL && geometry.surface(label)?.get(SPANS).ok().flatten() == Some(true);
                }
                let twins =
                    [ab, bc, ca].map(|link| if link.join() == EdgeJoin::Taped { link.half_edge() } else { FALL });
                sides.extend((0..3).map(|side| 4 * surface.triangles.len() as u32 + side));
                surface.spans.extend(is_span.then_some(surface.triangles.len() as u32));
                surface.triangles.push(Triangle { vertices: [a, b, c], twins });
            }
        }
        if surface.triangles.is_empty() {
            return Err(Error::argument(format!("{:?} has no face that looks upwards", geometry.feature().id())));
        }
        for index in 0..surface.triangles.len() {
            let triangle = surface.triangles.get(index);
            let twins =
                triangle.twins.map(|twin| match ((twin as usize) < sides.len()).then(|| sides.get(twin as usize)) {
                    Some(side @ ..DRY) => side,
                    Some(dry) if surface.rises(triangle, dry - DRY) => BARRIER,
                    _ => FALL,
                });
            surface.triangles.get_mut(index).twins = twins;
        }
        Ok(surface)
    }

    #[inline]
    pub fn point(&self, vertex: u32) -> [f64; 3] {
        self.points.get(vertex as usize)
    }

    #[inline]
    pub fn triangle(&self, side: u32) -> Triangle {
        self.triangles.get(side as usize / 4)
    }

    #[inline]
    pub fn ends(&self, side: u32) -> [u32; 2] {
        self.triangle(side).ends(side)
    }

    /// Each side, with what lies beyond it.
    pub fn sides(&self) -> impl Iterator<Item = (u32, u32)> {
        (0..).zip(self.triangles.iter()).flat_map(|(index, triangle): (u32, _)| (4 * index..).zip(triangle.twins))
    }

    pub fn flat(&self, vertex: u32) -> [i128; 2] {
        let [x, y, _] = self.offsets.get(vertex as usize);
        [x, y]
    }

    fn looks_up(&self, face: &FaceLoops) -> bool {
        let ring = &face.vertices[face.rings().next().unwrap_or_default()];
        let Some(least) = (0..ring.len()).min_by_key(|corner| self.flat(ring[*corner])) else { return false };
        let [a, b, c] = [ring.len() - 1, 0, 1].map(|step| self.flat(ring[(least + step) % ring.len()]));
        i128::orient(a, b, c).is_gt()
    }

    fn normal(&self, face: &FaceLoops) -> [f64; 3] {
        let ring = &face.vertices[face.rings().next().unwrap_or_default()];
        let spokes = ring.array_windows().map(|ends: &[u32; 2]| ends.map(|vertex| self.between(ring[0], vertex)));
        spokes.fold([0.0; 3], |sum, [a, b]| std::array::from_fn(|axis| sum[axis] + product(a, b)[axis]))
    }

    /// A vertex of a ring that lies on its face's side of one of its edges.
    fn inner_vertex(&self, ring: &[u32], edge: usize, normal: [f64; 3]) -> u32 {
        let at = |step: usize| ring[(edge + step) % ring.len()];
        let inwards = product(normal, self.between(at(0), at(1)));
        let depth = |vertex: &u32| self.between(at(0), *vertex).iter().zip(inwards).map(|(a, b)| a * b).sum::<f64>();
        (2..ring.len().min(66)).map(at).max_by(|a, b| depth(a).total_cmp(&depth(b))).unwrap_or(at(0))
    }

    fn rises(&self, from: Triangle, to: u32) -> bool {
        let offsets = |vertex: u32| self.offsets.get(vertex as usize);
        i128::side(&i128::plane(from.vertices.map(offsets)), offsets(to)).is_gt()
    }

    pub fn between(&self, from: u32, to: u32) -> [f64; 3] {
        let (from, to) = (self.point(from), self.point(to));
        std::array::from_fn(|axis| to[axis] - from[axis])
    }
}
