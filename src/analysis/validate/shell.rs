//! One shell or surface: a walk over its stored faces, and then the rules for the whole of it.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};

use super::Code;
use super::chords::find_chords;
use super::face::FaceChecker;
use super::findings::Findings;
use super::manifold::{Manifold, Noted};
use super::pieces::{DIAGONAL, Face, FaceTriangle, Pieces};
use super::self_intersection::find_self_intersections;
use super::snap::Snapper;
use super::tolerances::GridTolerances;
use crate::error::Result;
use crate::exact::{Coordinate, Point3};
use crate::mesh::TriangleCollector;
use crate::mesh::{FaceCursor, FaceLoops};
use crate::model::{Frame, GeometryKind, Offsets};
use crate::spill::{Column, HashSlots, MemoryBudget};
use crate::topology::build::tape;

const UNSEEN: u32 = u32::MAX;

/// A closed shell without faults.
#[derive(Clone, Copy)]
pub(super) struct Enclosure {
    pub faces_outwards: bool,
    /// One of its faces, and a point of that.
    pub face: u32,
    pub point: Offsets,
}

/// What a vertex became in the latest shell that snapped it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SnappedVertex {
    /// Counted from 1.
    shell: u32,
    kept: u32,
}

pub(super) struct ShellChecker<C: Coordinate> {
    memory: MemoryBudget,
    /// Of the geometry's vertices.
    points: Column<Point3<C>>,
    bits: u32,
    /// For each vertex.
    snapped: Column<SnappedVertex>,
    /// For each vertex, the first half-edge that leaves it in the latest shell that has it.
    first_half_edges: Column<u32>,
    position: ShellPosition,
    loops: FaceLoops,
    snapper: Snapper,
    face: FaceChecker<C>,
    manifold: Manifold,
    mesh: Pieces,
    /// Collects the triangles of the geometry, if they are wanted for tests between solids.
    pub triangles: Option<TriangleCollector>,
    /// Whether snapping has made two vertices of the geometry one.
    pub has_snapped: bool,
}

/// How far the checker has come in a geometry.
#[derive(Default)]
struct ShellPosition {
    snapped_shells: u32,
    /// The half-edges before the current shell, and with those that have been read since.
    earlier_half_edges: u32,
    half_edges: u32,
    earlier_faces: u32,
}

impl<C: Coordinate> ShellChecker<C> {
    pub fn new(memory: MemoryBudget) -> Self {
        Self {
            memory,
            points: Column::new(memory),
            bits: 0,
            snapped: Column::new(memory),
            first_half_edges: Column::new(memory),
            position: ShellPosition::default(),
            loops: FaceLoops::default(),
            snapper: Snapper::new(memory),
            face: FaceChecker::new(),
            manifold: Manifold::new(memory),
            mesh: Pieces::new(memory),
            triangles: None,
            has_snapped: false,
        }
    }

    /// Starts on a geometry. Its offsets times `factors` have at most `bits` bits. Its triangles are collected if
    /// there is a frame for them.
    pub fn begin(
        &mut self,
        cursor: &FaceCursor,
        factors: [i128; 3],
        bits: u32,
        collect_in: Option<Frame>,
    ) -> Result<()> {
        self.points.clear();
        match factors {
            [1, 1, 1] => cursor.points(|point| self.points.push(point.map(C::from_i128)))?,
            _ => cursor.points(|point| {
                self.points.push(std::array::from_fn(|axis| C::from_i128(point[axis].wrapping_mul(factors[axis]))))
            })?,
        }
        self.bits = bits;
        self.position = ShellPosition::default();
        self.has_snapped = false;
        self.loops.wants_label = collect_in.is_some();
        let points = self.points.iter().map(|point| point.map(Into::into));
        self.triangles = collect_in.map(|frame| TriangleCollector::new(frame, points, self.points.len(), self.memory));
        self.snapped.clear();
        self.first_half_edges.reset(self.points.len(), UNSEEN);
        Ok(())
    }

    /// Checks the shell that `cursor` is at, into `findings`, which must be empty.
    pub fn check(
        &mut self,
        cursor: &mut FaceCursor,
        kind: GeometryKind,
        tolerances: &GridTolerances,
        findings: &mut Findings,
    ) -> Result<Option<Enclosure>> {
        debug_assert!(findings.is_empty());
        let has_snapped = tolerances.can_snap() && self.snap(cursor.clone(), tolerances)?;
        self.has_snapped |= has_snapped;
        let faces = self.check_faces(cursor, has_snapped, kind != GeometryKind::MultiSurface, tolerances, findings)?;
        if kind == GeometryKind::MultiSurface || !findings.is_empty() {
            return Ok(None);
        }
        if faces == 0 {
            findings.add(Code::EmptyPrimitive, None, None, || {
                format!("the {} has no faces", if kind.has_shells() { "shell" } else { "surface" })
            });
            return Ok(None);
        }
        let point_of = |vertex: u32| self.points.get(vertex as usize).map(Into::into);
        let Noted { face, vertex, .. } = self.manifold.half_edges.get(0);
        let point = point_of(vertex);
        if kind.has_shells() && faces < 4 {
            findings.add(Code::TooFewPolygons, Some(face), Some(point), || {
                format!("the shell has {faces} of the four faces that it needs")
            });
            return Ok(None);
        }
        if has_snapped {
            retape(&mut self.manifold, self.memory);
        } else if self.manifold.links.iter().any(|link| link.half_edge() as usize >= self.manifold.links.len()) {
            return Err(cursor.damage());
        }
        self.manifold.check(faces, kind.has_shells(), &point_of, findings);
        if findings.is_empty() {
            find_self_intersections(&mut self.mesh, &self.manifold, &self.points, findings);
        }
        let masked = [Code::ShellNotClosed, Code::MultipleConnectedComponents, Code::ShellSelfIntersection];
        if masked.iter().any(|code| findings.has(*code)) {
            find_chords(&self.mesh, &self.manifold, &self.points, findings);
            if findings.has(Code::NonManifoldCase) {
                findings.retain(|code| !masked.contains(&code));
            }
        }
        let faces_outwards = || C::volume_sign(self.mesh.placed_triangles(&self.points)) == Ordering::Greater;
        Ok((kind.has_shells() && findings.is_empty()).then(|| Enclosure {
            faces_outwards: faces_outwards(),
            face,
            point,
        }))
    }

    /// Returns whether any two of the shell's vertices became one.
    fn snap(&mut self, mut cursor: FaceCursor, tolerances: &GridTolerances) -> Result<bool> {
        if self.snapped.is_empty() {
            self.snapped.reset(self.points.len(), SnappedVertex::zeroed());
        }
        self.position.snapped_shells += 1;
        let shell = self.position.snapped_shells;
        self.snapper.vertices.clear();
        while cursor.next_face(&mut self.loops)? {
            for &vertex in &self.loops.vertices {
                if self.snapped.get(vertex as usize).shell != shell {
                    self.snapped.set(vertex as usize, SnappedVertex { shell, kept: vertex });
                    self.snapper.vertices.push(vertex);
                }
            }
        }
        let mut has_snapped = false;
        self.snapper.snap(&self.points, tolerances, |vertex, kept| {
            self.snapped.set(vertex as usize, SnappedVertex { shell, kept });
            has_snapped = true;
        });
        Ok(has_snapped)
    }

    /// Returns the count of faces.
    fn check_faces(
        &mut self,
        cursor: &mut FaceCursor,
        has_snapped: bool,
        is_one_surface: bool,
        tolerances: &GridTolerances,
        findings: &mut Findings,
    ) -> Result<u32> {
        self.manifold.half_edges.clear();
        self.manifold.links.clear();
        self.mesh.reset(self.bits);
        self.position.earlier_half_edges = self.position.half_edges;
        let mut faces = 0;
        let mut highest = None;
        let mut all_have_triangles = true;
        while cursor.next_face(&mut self.loops)? {
            self.position.half_edges += self.loops.vertices.len() as u32;
            let number = self.loops.rank.map_or(faces, |rank| rank.wrapping_sub(self.position.earlier_faces));
            highest = highest.max(Some(number));
            if has_snapped {
                self.loops.vertices.iter_mut().for_each(|vertex| *vertex = self.snapped.get(*vertex as usize).kept);
                close_snapped_rings(&mut self.loops);
            }
            all_have_triangles &= self.face.check(&self.loops, number, &self.points, tolerances, findings);
            if is_one_surface && findings.is_empty() {
                self.note_face(number);
            }
            if let Some(triangles) = self.triangles.as_mut().filter(|_| findings.is_empty()) {
                triangles.add_face(&self.loops, self.face.polygon.triangles());
            }
            faces += 1;
        }
        if highest >= Some(faces) {
            return Err(cursor.damage());
        }
        self.position.earlier_faces += faces;
        if !all_have_triangles {
            findings.retain(|code| code != Code::NonPlanarNormals);
        }
        Ok(faces)
    }

    fn note_face(&mut self, face: u32) {
        let loops = &self.loops;
        let polygon = &self.face.polygon;
        let earlier = self.position.earlier_half_edges;
        let Manifold { half_edges, links, .. } = &mut self.manifold;
        let base = half_edges.len() as u32;
        half_edges.extend((0..loops.vertices.len() as u32).zip(&loops.vertices).map(|(corner, &vertex)| {
            // One of an earlier shell, or none, wraps around to more than any of this shell.
            let first_at_vertex = self.first_half_edges.get(vertex as usize).wrapping_sub(earlier).min(base + corner);
            self.first_half_edges.set(vertex as usize, earlier + first_at_vertex);
            Noted { vertex, first_at_vertex, next: base + polygon.next_corner(corner), face }
        }));
        links.extend(loops.links.iter().map(|link| link.counted_from(earlier)));

        let vertex = |corner: u32| loops.vertices[corner as usize];
        let mut edges = BTreeMap::new();
        if polygon.has_touching_rings() {
            edges.extend(
                (0..loops.vertices.len() as u32)
                    .map(|corner| ([vertex(corner), vertex(polygon.next_corner(corner))], base + corner)),
            );
            for [arriving, leaving] in
                polygon.wedges().filter(|&[arriving, leaving]| vertex(polygon.next_corner(arriving)) == vertex(leaving))
            {
                let place = (base + arriving) as usize;
                half_edges.set(place, Noted { next: base + leaving, ..half_edges.get(place) });
            }
        }
        let side = |from: u32, to: u32| match polygon.has_touching_rings() {
            true => edges.get(&[vertex(from), vertex(to)]).copied().unwrap_or(DIAGONAL),
            false if polygon.next_corner(from) == to => base + from,
            false => DIAGONAL,
        };
        let describe = |[a, b, c]: [u32; 3]| FaceTriangle {
            vertices: [vertex(a), vertex(b), vertex(c)],
            sides: [side(a, b), side(b, c), side(c, a)],
        };
        let face = Face {
            number: face,
            first_half_edge: base,
            has_holes: loops.ring_ends.len() > 1,
            is_flat: self.face.is_exactly_flat,
        };
        self.mesh.add_face(face, &self.face.points, polygon.triangles(), describe);
    }
}

/// The stored links join equal points only. Where snapping has made more points equal, the shell is
/// taped again, as the import would have taped it.
fn retape(manifold: &mut Manifold, memory: MemoryBudget) {
    let half_edges = &manifold.half_edges;
    let mut ends = Column::new(memory);
    ends.extend(half_edges.iter().map(|noted| [noted.vertex, half_edges.get(noted.next as usize).vertex]));
    manifold.links.clear();
    tape(&ends, &mut HashSlots::new(memory), &mut manifold.links);
}

/// A ring whose last point has snapped to its first is closed after all.
fn close_snapped_rings(loops: &mut FaceLoops) {
    for ring in std::mem::take(&mut loops.unclosed_rings) {
        let corners = loops.rings().nth(ring as usize).unwrap_or_default();
        if corners.len() > 1 && loops.vertices[corners.start] == loops.vertices[corners.end - 1] {
            loops.vertices.remove(corners.end - 1);
            loops.links.remove(corners.end - 1);
            loops.ring_ends[ring as usize..].iter_mut().for_each(|end| *end -= 1);
        } else {
            loops.unclosed_rings.push(ring);
        }
    }
}
