//! The triangles of one valid geometry, wherever they lie.

use std::cell::OnceCell;
use std::ops::Range;

use super::PagedMesh;
use super::indexed::IndexedMesh;
use crate::error::Result;
use crate::geom3d::{Extent, Mesh, MeshShell};
use crate::model::{Frame, Offsets};

/// The most triangles that are held as one [`Mesh`]. It does not depend on the budget, and so neither does any answer.
pub(super) const MOST_IN_MEMORY: usize = 20_000;

/// Coordinates are steps of its [frame](Self::frame), which is in metres and has one step for all axes.
#[allow(clippy::large_enum_variant, reason = "the large one is the usual one, which a box would cost an allocation")]
pub(crate) enum Triangles {
    /// It gets an index when a part of it is asked for.
    Whole(Mesh, OnceCell<Box<IndexedMesh>>),
    /// Made by validation, and spilled past the budget.
    Indexed(Box<IndexedMesh>),
    /// Made from the pages when they are asked for. The store knows that the geometry is valid.
    Paged(Box<PagedMesh>),
}

/// Which triangles a test needs.
#[derive(Clone)]
pub(super) struct Crop {
    /// Those whose boxes meet this.
    pub extent: Extent,
    /// Also those that may lie over this point. They tell whether it is inside.
    pub probe: Option<Offsets>,
    /// With all other triangles of their faces.
    pub takes_whole_faces: bool,
    /// Of these shells, if not of all.
    pub shells: Option<Range<usize>>,
    /// More triangles than this are refused, or with whole faces, more faces.
    pub most: usize,
}

impl Crop {
    pub fn is_over_probe(&self, corners: [Offsets; 3]) -> bool {
        let Extent([low, high]) = Extent::of_triangle(corners);
        let is_under =
            |[x, y, z]: Offsets| (low[0]..=high[0]).contains(&x) && (low[1]..=high[1]).contains(&y) && z <= high[2];
        self.probe.is_some_and(is_under) && low[0] < high[0] && low[1] < high[1]
    }

    pub fn takes(&self, corners: [Offsets; 3]) -> bool {
        Extent::of_triangle(corners).meets(&self.extent) || self.is_over_probe(corners)
    }

    /// The boxes to search, within that of the geometry.
    pub fn targets(&self, all: Extent) -> impl Iterator<Item = Extent> {
        let ray = self.probe.map(|[x, y, z]| Extent([[x, y, z], [x, y, z.max(all.0[1][2])]]));
        [self.extent].into_iter().chain(ray).filter_map(move |target| target.intersection(all))
    }
}

impl Triangles {
    pub fn whole(mesh: Mesh) -> Self {
        Self::Whole(mesh, OnceCell::new())
    }

    pub fn as_whole(&self) -> Option<&Mesh> {
        if let Self::Whole(mesh, _) = self { Some(mesh) } else { None }
    }

    pub fn frame(&self) -> Frame {
        match self {
            Self::Whole(mesh, _) => mesh.frame,
            Self::Indexed(mesh) => mesh.frame,
            Self::Paged(mesh) => mesh.frame,
        }
    }

    /// For one on pages, it is an estimate.
    pub fn count(&self) -> usize {
        match self {
            Self::Whole(mesh, _) => mesh.triangles.len(),
            Self::Indexed(mesh) => mesh.count(),
            Self::Paged(mesh) => mesh.estimated_count(),
        }
    }

    /// One on pages does not list them.
    pub fn shells(&self) -> &[MeshShell] {
        match self {
            Self::Whole(mesh, _) => &mesh.shells,
            Self::Indexed(mesh) => &mesh.shells,
            Self::Paged(_) => &[],
        }
    }

    /// Whether some of its points are rounded from fractions.
    pub fn is_rounded(&self) -> bool {
        match self {
            Self::Whole(mesh, _) => !mesh.fractions.is_empty(),
            Self::Indexed(mesh) => !mesh.fractions.is_empty(),
            Self::Paged(_) => false,
        }
    }

    pub fn has_several_shells(&self) -> bool {
        if let Self::Paged(mesh) = self { mesh.outline.has_several_shells } else { self.shells().len() > 1 }
    }

    /// The shells of each solid. `None` stands for all of a geometry on pages.
    pub fn solids(&self) -> Vec<Option<Range<usize>>> {
        let solids = self.shells().chunk_by(|a, b| a.solid == b.solid);
        let ranges = solids.scan(0, |start, shells| Some(std::mem::replace(start, *start + shells.len())..*start));
        ranges.map(Some).chain(matches!(self, Self::Paged(_)).then_some(None)).collect()
    }

    /// The box around some shells, or all. `None` if there is no triangle.
    pub fn extent(&self, shells: Option<Range<usize>>) -> Option<Extent> {
        match self {
            Self::Whole(mesh, _) => {
                let triangles = shells.map_or(mesh.all(), |shells| mesh.span(shells));
                let corners = mesh.triangles[triangles].as_flattened().iter();
                Frame::extremes(corners.map(|vertex| mesh.points[*vertex as usize])).map(Extent)
            }
            Self::Indexed(mesh) => mesh.extent(shells),
            Self::Paged(mesh) => Some(mesh.extent),
        }
    }

    /// `None` if that would be too many.
    pub(super) fn crop(&self, crop: &Crop) -> Result<Option<Mesh>> {
        match self {
            Self::Whole(mesh, index) => Ok(index.get_or_init(|| Box::new(IndexedMesh::of(mesh))).crop(crop)),
            Self::Indexed(mesh) => Ok(mesh.crop(crop)),
            Self::Paged(mesh) => mesh.crop(crop),
        }
    }

    /// Shows `visit` all of it, some whole faces at a time.
    pub fn each_part(&self, visit: &mut dyn FnMut(&Mesh) -> Result<()>) -> Result<()> {
        match self {
            Self::Whole(mesh, _) => visit(mesh),
            Self::Indexed(mesh) => mesh.each_part(visit),
            Self::Paged(mesh) => mesh.each_part(visit),
        }
    }

    /// The memory that it takes, if that is small and known.
    pub fn bytes(&self) -> Option<usize> {
        match self {
            Self::Whole(mesh, _) => Some(mesh.bytes()),
            Self::Indexed(_) => None,
            Self::Paged(_) => Some(size_of::<PagedMesh>()),
        }
    }
}
