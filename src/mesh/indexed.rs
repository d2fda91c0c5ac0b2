//! Triangles in columns, with a tree of their boxes; and collecting them while a geometry is validated.

use std::ops::Range;
use std::sync::Arc;

use super::triangles::{Crop, MOST_IN_MEMORY};
use super::{FaceLoops, Triangles};
use crate::error::Result;
use crate::exact::{Coordinate, NARROW_BITS};
use crate::geom3d::{Box3, BoxTree, Extent, Mesh, MeshFace, MeshShell};
use crate::model::{Frame, Offsets, ShellRole};
use crate::spill::{Column, MemoryBudget};

/// How many triangles [`IndexedMesh::each_part`] gathers.
const TRIANGLES_PER_PART: usize = 4096;

pub(crate) struct IndexedMesh {
    pub(super) frame: Frame,
    points: Column<Offsets>,
    triangles: Column<[u32; 3]>,
    faces: Column<MeshFace>,
    pub(super) shells: Vec<MeshShell>,
    shell_extents: Vec<Option<Extent>>,
    pub(super) fractions: Arc<[Vec<u8>]>,
    /// Of the triangles. It is built when it is first searched.
    tree: std::cell::OnceCell<BoxTree>,
    /// Its boxes drop this many bits of each coordinate.
    shift: u32,
}

impl IndexedMesh {
    fn new(frame: Frame, points: Column<Offsets>) -> Self {
        let memory = points.memory();
        let bits = points.iter().flatten().fold(1, |all, steps| all | steps).ilog2();
        Self {
            frame,
            points,
            triangles: Column::new(memory),
            faces: Column::new(memory),
            shells: Vec::new(),
            shell_extents: vec![None],
            fractions: Arc::default(),
            tree: Default::default(),
            shift: bits.saturating_sub(NARROW_BITS - 1),
        }
    }

    pub(super) fn of(mesh: &Mesh) -> Self {
        let mut points = Column::new(MemoryBudget::UNLIMITED);
        points.extend_from_slice(&mesh.points);
        let mut this = Self::new(mesh.frame, points);
        this.append(mesh);
        this
    }

    /// Adds the faces and the ends of shells of a mesh with the same points.
    fn append(&mut self, mesh: &Mesh) {
        let mut shells = mesh.shells.iter().peekable();
        for (number, face) in mesh.faces.iter().enumerate() {
            self.add_face(*face, mesh.triangles[mesh.face(number)].iter().copied());
            while let Some(shell) = shells.next_if(|shell| shell.triangles_end <= face.triangles_end) {
                self.end_shell(shell.solid);
            }
        }
        self.fractions = mesh.fractions.clone();
    }

    fn add_face(&mut self, face: MeshFace, triangles: impl Iterator<Item = [u32; 3]>) {
        for triangle in triangles {
            self.triangles.push(triangle);
            let extent = Extent::of_triangle(self.corners(self.triangles.len() - 1));
            let all = self.shell_extents.last_mut().expect("there is one for the shell under way");
            *all = Some(extent.union(all.unwrap_or(extent)));
        }
        self.faces.push(MeshFace { triangles_end: self.triangles.len() as u32, ..face });
    }

    fn end_shell(&mut self, solid: u64) {
        self.shells.push(MeshShell { triangles_end: self.triangles.len() as u32, solid });
        self.shell_extents.push(None);
    }

    pub(super) fn count(&self) -> usize {
        self.triangles.len()
    }

    fn corners(&self, triangle: usize) -> [Offsets; 3] {
        self.triangles.get(triangle).map(|vertex| self.points.get(vertex as usize))
    }

    pub(super) fn extent(&self, shells: Option<Range<usize>>) -> Option<Extent> {
        self.shell_extents[shells.unwrap_or(0..self.shell_extents.len())]
            .iter()
            .flatten()
            .copied()
            .reduce(Extent::union)
    }

    fn coarse(&self, Extent(corners): Extent) -> Box3 {
        let [low, high] = corners.map(|corner| corner.map(|steps| steps.coarse(self.shift)));
        Box3::between(low, high)
    }

    fn tree(&self) -> &BoxTree {
        self.tree.get_or_init(|| {
            let mut tree = BoxTree::new(self.points.memory());
            for triangle in 0..self.count() {
                let mut bounds = self.coarse(Extent::of_triangle(self.corners(triangle)));
                bounds.item = triangle as u32;
                tree.push(bounds);
            }
            tree.build();
            tree
        })
    }

    fn face_of(&self, triangle: usize) -> usize {
        self.faces.partition_point(|face| face.triangles_end as usize <= triangle)
    }

    fn triangles_of(&self, face: usize) -> Range<usize> {
        face.checked_sub(1).map_or(0, |before| self.faces.get(before).triangles_end as usize)
            ..self.faces.get(face).triangles_end as usize
    }

    fn copy_into(&self, part: &mut Mesh, triangles: Range<usize>, face: usize) {
        let shell = self.shells.partition_point(|shell| shell.triangles_end as usize <= triangles.start);
        let (face, solid) = (self.faces.get(face), self.shells.get(shell).map_or(0, |shell| shell.solid));
        triangles.for_each(|triangle| part.add(self.corners(triangle), face, solid));
    }

    fn empty_part(&self) -> Mesh {
        Mesh { frame: self.frame, fractions: self.fractions.clone(), ..Mesh::default() }
    }

    pub(super) fn crop(&self, crop: &Crop) -> Option<Mesh> {
        let start = |shell: usize| shell.checked_sub(1).map_or(0, |before| self.shells[before].triangles_end as usize);
        let wanted = crop.shells.as_ref().map_or(0..self.count(), |shells| start(shells.start)..start(shells.end));
        // Triangles, or whole faces.
        let mut found = std::collections::BTreeSet::new();
        for target in self.extent(crop.shells.clone()).into_iter().flat_map(|all| crop.targets(all)) {
            self.tree().search_while(&self.coarse(target), |bounds| {
                let triangle = bounds.item as usize;
                if wanted.contains(&triangle) && crop.takes(self.corners(triangle)) {
                    found.insert(if crop.takes_whole_faces { self.face_of(triangle) } else { triangle });
                }
                found.len() <= crop.most
            });
        }
        if found.len() > crop.most {
            return None;
        }
        let mut part = self.empty_part();
        for number in found {
            match crop.takes_whole_faces {
                true => self.copy_into(&mut part, self.triangles_of(number), number),
                false => self.copy_into(&mut part, number..number + 1, self.face_of(number)),
            }
        }
        Some(part)
    }

    pub(super) fn each_part(&self, visit: &mut dyn FnMut(&Mesh) -> Result<()>) -> Result<()> {
        let mut part = self.empty_part();
        for face in 0..self.faces.len() {
            self.copy_into(&mut part, self.triangles_of(face), face);
            if part.triangles.len() >= TRIANGLES_PER_PART {
                visit(&std::mem::replace(&mut part, self.empty_part()))?;
            }
        }
        visit(&part)
    }
}

/// Takes the triangles of one geometry, face by face. It moves them to columns when they get many.
pub(crate) struct TriangleCollector {
    triangles: Triangles,
    solids: u64,
    memory: MemoryBudget,
}

impl TriangleCollector {
    pub fn new(frame: Frame, points: impl Iterator<Item = Offsets>, count: usize, memory: MemoryBudget) -> Self {
        let triangles = if count <= MOST_IN_MEMORY {
            Triangles::whole(Mesh { frame, points: points.collect(), ..Mesh::default() })
        } else {
            let mut column = Column::new(memory);
            column.extend(points);
            Triangles::Indexed(Box::new(IndexedMesh::new(frame, column)))
        };
        Self { triangles, solids: 0, memory }
    }

    /// `triangles` are given as corners of the face.
    pub fn add_face(&mut self, face: &FaceLoops, triangles: &[[u32; 3]]) {
        if let Triangles::Whole(mesh, _) = &self.triangles
            && mesh.triangles.len() + triangles.len() > MOST_IN_MEMORY
        {
            let mut points = Column::new(self.memory);
            points.extend_from_slice(&mesh.points);
            let mut indexed = IndexedMesh::new(mesh.frame, points);
            indexed.append(mesh);
            self.triangles = Triangles::Indexed(Box::new(indexed));
        }
        let triangles = triangles.iter().map(|corners| corners.map(|corner| face.vertices[corner as usize]));
        let listed = MeshFace { key: face.key, triangles_end: 0, label: face.label };
        match &mut self.triangles {
            Triangles::Whole(mesh, _) => {
                mesh.triangles.extend(triangles);
                mesh.faces.push(MeshFace { triangles_end: mesh.triangles.len() as u32, ..listed });
            }
            Triangles::Indexed(mesh) => mesh.add_face(listed, triangles),
            Triangles::Paged(_) => unreachable!("a collector starts in memory or in columns"),
        }
    }

    pub fn end_shell(&mut self, role: ShellRole) {
        self.solids += u64::from(role != ShellRole::Inner);
        match &mut self.triangles {
            Triangles::Whole(mesh, index) => {
                mesh.shells.push(MeshShell { triangles_end: mesh.triangles.len() as u32, solid: self.solids });
                index.take();
            }
            Triangles::Indexed(mesh) => {
                mesh.end_shell(self.solids);
                mesh.tree.take();
            }
            Triangles::Paged(_) => unreachable!("a collector starts in memory or in columns"),
        }
    }

    /// Those so far.
    pub fn triangles(&self) -> &Triangles {
        &self.triangles
    }

    /// `fractions` are the texts of those that its points are rounded from.
    pub fn finish(mut self, fractions: Arc<[Vec<u8>]>) -> Triangles {
        match &mut self.triangles {
            Triangles::Whole(mesh, _) => mesh.fractions = fractions,
            Triangles::Indexed(mesh) => mesh.fractions = fractions,
            Triangles::Paged(_) => {}
        }
        self.triangles
    }
}
