//! The rules that a surface's links alone decide: 300, 302, 303, 305 and 307.
//!
//! Each is a property of the whole surface, so none depends on the order of its faces.
//!
//! 1. No edge has more than two faces (303), and the two agree on their orientation (307, or 300 if they never can).
//! 2. The faces around each vertex form one fan (303).
//! 3. The surface is in one piece (305).
//! 4. A shell has no open edge (302).
//!
//! Groups of faces, fans, pieces and openings are all found with disjoint sets.

use bytemuck::{Pod, Zeroable};

use super::Code;
use super::findings::Findings;
use crate::model::Offsets;
use crate::spill::{Column, DisjointSets, MemoryBudget};
use crate::topology::EdgeJoin;
use crate::topology::build::Link;

/// What the walk has noted about a half-edge. Half-edges and faces are numbered within their shell.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Noted {
    pub vertex: u32,
    /// The first half-edge that leaves the same vertex.
    pub first_at_vertex: u32,
    /// The half-edge that follows it along the interior of its face.
    pub next: u32,
    pub face: u32,
}

pub(super) struct Manifold {
    pub half_edges: Column<Noted>,
    pub links: Column<Link>,
    sets: DisjointSets,
    marks: Column<u32>,
}

/// Adds a finding at a half-edge's vertex.
struct Reporter<'a> {
    findings: &'a mut Findings,
    point_of: &'a dyn Fn(u32) -> Offsets,
}

impl Reporter<'_> {
    fn add(&mut self, code: Code, at: Noted, message: impl FnOnce() -> String) {
        self.findings.add(code, Some(at.face), Some((self.point_of)(at.vertex)), message);
    }
}

impl Manifold {
    pub fn new(memory: MemoryBudget) -> Self {
        Self {
            half_edges: Column::new(memory),
            links: Column::new(memory),
            sets: DisjointSets::new(memory),
            marks: Column::new(memory),
        }
    }

    /// Stops after the first stage that finds anything.
    pub fn check(
        &mut self,
        faces: u32,
        must_be_closed: bool,
        point_of: &dyn Fn(u32) -> Offsets,
        findings: &mut Findings,
    ) {
        let report = &mut Reporter { findings, point_of };
        let joins = self.links.iter().fold(0, |joins, link| joins | 1 << link.join() as u8);
        let has = |join: EdgeJoin| joins & 1 << join as u8 != 0;
        if has(EdgeJoin::NonManifold) {
            self.report_branching_edges(report);
        }
        if has(EdgeJoin::Misoriented) {
            self.report_turned_faces(faces, report);
        }
        if !report.findings.is_empty() {
            return;
        }
        let pinched_borders = self.check_fans(report);
        if report.findings.is_empty() {
            self.check_connected(faces, report);
        }
        if report.findings.is_empty() && has(EdgeJoin::Open) {
            if must_be_closed {
                return self.report_openings(report);
            }
            for half_edge in pinched_borders.iter() {
                report.add(Code::NonManifoldCase, self.at(half_edge), || {
                    "the border of the surface touches itself at a vertex".into()
                });
            }
        }
    }

    /// The face that a half-edge is taped to.
    #[inline]
    pub fn face_across(&self, half_edge: usize) -> Option<u32> {
        let link = self.links.get(half_edge);
        (link.join() == EdgeJoin::Taped).then(|| self.at(link.half_edge()).face)
    }

    #[inline]
    fn at(&self, half_edge: u32) -> Noted {
        self.half_edges.get(half_edge as usize)
    }

    fn joined(links: &Column<Link>, join: EdgeJoin) -> impl Iterator<Item = (u32, u32)> + Clone {
        (0..)
            .zip(links.iter())
            .filter(move |(_, link)| link.join() == join)
            .map(|(half_edge, link)| (half_edge, link.half_edge()))
    }

    fn report_branching_edges(&self, report: &mut Reporter) {
        // In the cycle around an edge, one link leads to a higher number.
        for (half_edge, other) in
            Self::joined(&self.links, EdgeJoin::NonManifold).filter(|(half_edge, other)| other > half_edge)
        {
            let (here, there) = (self.at(half_edge), self.at(other));
            report.add(Code::NonManifoldCase, here, || {
                format!("more than two faces meet in an edge, face {} among them", there.face)
            });
        }
    }

    /// Each face has two sides; the edges tell which sides continue each other. Of two groups of
    /// faces that disagree, the smaller is blamed.
    fn report_turned_faces(&mut self, faces: u32, report: &mut Reporter) {
        self.sets.reset(2 * faces as usize);
        for (join, flip) in [(EdgeJoin::Taped, 0), (EdgeJoin::Misoriented, 1)] {
            for (half_edge, other) in Self::joined(&self.links, join) {
                let (front, other_front) = (2 * self.at(half_edge).face, 2 * self.at(other).face);
                self.sets.unite(front, other_front + flip);
                self.sets.unite(front + 1, other_front + 1 - flip);
            }
        }
        self.marks.reset(2 * faces as usize, 0);
        for face in 0..faces {
            let group = self.sets.find(2 * face) as usize;
            self.marks.set(group, self.marks.get(group) + 1);
        }
        let mut blamed = None;
        for (half_edge, other) in Self::joined(&self.links, EdgeJoin::Misoriented) {
            let (here, there) = (self.at(half_edge), self.at(other));
            let [group, opposite] = [0, 1].map(|side| self.sets.find(2 * here.face + side));
            if group == opposite && half_edge < other {
                report.add(Code::NotValid2Manifold, here, || {
                    "no way of turning the faces makes them agree: the surface has one side".into()
                });
            } else if (self.marks.get(group as usize), opposite) < (self.marks.get(opposite as usize), group)
                && blamed.replace(here.face) != Some(here.face)
            {
                report.add(Code::PolygonWrongOrientation, here, || {
                    format!("the face is turned the other way than face {}", there.face)
                });
            }
        }
    }

    /// The faces around a vertex must form one fan. Returns the vertices where all fans are open.
    fn check_fans(&mut self, report: &mut Reporter) -> Column<u32> {
        let count = self.half_edges.len();
        self.sets.reset(count);
        for (half_edge, other) in Self::joined(&self.links, EdgeJoin::Taped) {
            self.sets.unite(self.half_edges.get(half_edge as usize).next, other);
        }
        self.marks.reset(count, 0);
        for (half_edge, _) in Self::joined(&self.links, EdgeJoin::Open) {
            self.marks.set(self.sets.find(half_edge) as usize, 1);
        }
        let mut pinched_borders = Column::new(self.marks.memory());
        for (half_edge, here) in (0..).zip(self.half_edges.iter()) {
            // A fan is named by its first half-edge.
            if self.sets.is_name(half_edge) & (half_edge != here.first_at_vertex) {
                if self.marks.get(half_edge as usize) & self.marks.get(here.first_at_vertex as usize) == 1 {
                    pinched_borders.push(half_edge);
                } else {
                    let other = self.at(here.first_at_vertex).face;
                    report.add(Code::NonManifoldCase, here, || {
                        format!("the surface is pinched: it meets face {other} in nothing but a vertex")
                    });
                }
            }
        }
        pinched_borders
    }

    fn check_connected(&mut self, faces: u32, report: &mut Reporter) {
        self.sets.reset(faces as usize);
        let mut pieces = faces;
        for here in self.half_edges.iter() {
            pieces -= u32::from(self.sets.unite(here.face, self.half_edges.get(here.first_at_vertex as usize).face));
            if pieces == 1 {
                return;
            }
        }
        let mut previous = None;
        for here in self.half_edges.iter() {
            if previous.replace(here.face) != Some(here.face) && here.face > 0 && self.sets.is_name(here.face) {
                report.add(Code::MultipleConnectedComponents, here, || {
                    format!("the surface is in {pieces} pieces, and this one is apart from face 0")
                });
            }
        }
    }

    fn report_openings(&mut self, report: &mut Reporter) {
        let open =
            Self::joined(&self.links, EdgeJoin::Open).map(|(half_edge, _)| self.half_edges.get(half_edge as usize));
        self.sets.reset(self.half_edges.len());
        for here in open.clone() {
            self.sets.unite(here.first_at_vertex, self.half_edges.get(here.next as usize).first_at_vertex);
        }
        self.marks.reset(self.half_edges.len(), 0);
        for here in open.clone() {
            let opening = self.sets.find(here.first_at_vertex) as usize;
            self.marks.set(opening, self.marks.get(opening) + 1);
        }
        for here in open {
            let opening = self.sets.find(here.first_at_vertex) as usize;
            if let edges @ 1.. = self.marks.get(opening) {
                report.add(Code::ShellNotClosed, here, || format!("the shell is open along {edges} edges"));
                self.marks.set(opening, 0);
            }
        }
    }
}
