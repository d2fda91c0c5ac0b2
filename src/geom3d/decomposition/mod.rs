//! The labelled decomposition in space: a box, cut by the planes of some solids and surfaces into convex cells.
//! Each cell knows the solids that hold it, and each facet between two cells the triangles that lie on it.
//!
//! Faces are kept as integer planes and points as the meetings of three, so nothing is ever rounded.
//!
//! 1. `cut` partitions the box as a BSP tree does, by the planes of the triangles, until none runs through a cell.
//! 2. `label` finds the winding numbers of one cell by a ray, and carries them across facets to all others.
//! 3. `erode` cuts further, for a test that has a tolerance.

mod cut;
mod erode;
mod label;
mod pieces;
mod planes;

use smallvec::SmallVec;

pub(super) use pieces::{Piece, Polygon};
pub(super) use planes::{Half, OrientedPlane, Planes};

use super::{Extent, Group};
use crate::geom3d::complex::Complex;

/// The cell around the box.
pub(super) const BEYOND: u32 = 0;

/// The most facets of one decomposition.
#[derive(Clone, Copy)]
pub(crate) struct Limit(pub usize);

/// Why there is no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Tangled {
    #[error("it takes more than {0} pieces in one place, which is the limit for this memory budget (--memory)")]
    Pieces(usize),
    #[error("the faces cut each other into far more pieces than there are faces")]
    Work,
    #[error("it takes more than 37 digits on one grid")]
    Digits,
}

/// A triangle that lies on a facet.
#[derive(Clone, Copy)]
pub(super) struct Cover {
    pub member: u32,
    /// Whether it faces the same way as the facet.
    is_aligned: bool,
}

pub(super) struct Facet {
    pub polygon: Polygon,
    /// The one behind it and the one in front.
    pub cells: [u32; 2],
    pub covers: SmallVec<[Cover; 2]>,
}

/// How often a closed member winds around a cell.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Winding {
    member: u32,
    turns: i32,
}

#[derive(Clone, Default)]
struct Cell {
    facets: Vec<u32>,
    /// Those that are not 0, by ascending member.
    windings: SmallVec<[Winding; 2]>,
}

pub(crate) struct Decomposition<'a> {
    group: &'a Group,
    pub(super) planes: Planes,
    pub(super) facets: Vec<Facet>,
    cells: Vec<Cell>,
    /// The sides of the box: for each axis the low one and the high one. The box is behind them.
    pub(super) walls: [[Half; 2]; 3],
    limit: Limit,
    /// How many polygons have been tested against a plane.
    tests: usize,
}

impl<'a> Decomposition<'a> {
    /// Cuts a box that has a volume along some members of a group.
    pub fn new(group: &'a Group, members: &[usize], domain: Extent, limit: Limit) -> Result<Self, Tangled> {
        let mut planes = Planes::default();
        let walls = planes.walls(domain);
        let mut this =
            Self { group, planes, facets: Vec::new(), cells: vec![Cell::default(); 2], walls, limit, tests: 0 };
        for wall in walls.into_iter().flatten() {
            let polygon = this.planes.section(wall, &walls);
            this.add_facet(Facet { polygon, cells: [1, BEYOND], covers: SmallVec::new() });
        }
        let corner_cell = this.cut_along(members, domain)?;
        this.label(members, corner_cell, domain.0[0]);
        Ok(this)
    }

    pub(super) fn is_on_wall(&mut self, piece: &Piece) -> bool {
        let vertices = piece.vertices();
        self.walls
            .into_iter()
            .flatten()
            .any(|wall| vertices.iter().all(|vertex| self.planes.side(*vertex, wall).is_eq()))
    }

    /// The sides of a polygon, in a form that outlives the decomposition.
    pub(super) fn outline(&self, polygon: &Polygon) -> Vec<OrientedPlane> {
        polygon.edges().map(|edge| self.planes.export(edge)).collect()
    }

    /// Whether a polygon shares an area with one in the same plane, of another decomposition.
    pub(super) fn overlaps(&mut self, polygon: &Polygon, outline: &[OrientedPlane]) -> bool {
        let edges = Vec::from_iter(outline.iter().map(|plane| self.planes.import(plane)));
        self.planes.clip(polygon.clone(), edges).is_some()
    }

    /// A point within a cell.
    pub fn centre(&self, cell: u32) -> [f64; 3] {
        let corners = Vec::from_iter(
            self.facets_of(cell).flat_map(|facet| facet.polygon.vertices()).map(|vertex| self.planes.position(vertex)),
        );
        std::array::from_fn(|axis| corners.iter().map(|corner| corner[axis]).sum::<f64>() / corners.len().max(1) as f64)
    }

    /// The sides of a cell, which lies behind them.
    pub(super) fn sides_of(&self, cell: u32) -> impl Iterator<Item = Half> {
        self.facets_of(cell).map(move |facet| facet.side_of(cell))
    }

    pub(super) fn facets_of(&self, cell: u32) -> impl Iterator<Item = &Facet> {
        self.cells[cell as usize].facets.iter().map(|facet| &self.facets[*facet as usize])
    }

    fn add_facet(&mut self, facet: Facet) {
        debug_assert_ne!(facet.cells[0], facet.cells[1], "a facet lies between two cells");
        facet
            .cells
            .into_iter()
            .filter(|cell| *cell != BEYOND)
            .for_each(|cell| self.cells[cell as usize].facets.push(self.facets.len() as u32));
        self.facets.push(facet);
    }
}

impl Facet {
    fn side_of(&self, cell: u32) -> Half {
        if self.cells[0] == cell { self.polygon.support } else { !self.polygon.support }
    }
}

/// Volumes are in cubic steps of the group's grid.
impl Complex for Decomposition<'_> {
    fn end(&self) -> u32 {
        self.cells.len() as u32
    }

    fn members(&self, cell: u32) -> impl Iterator<Item = u32> {
        self.cells[cell as usize].windings.iter().map(|winding| winding.member)
    }

    fn facets(&self) -> impl Iterator<Item = [u32; 2]> {
        self.facets.iter().map(|facet| facet.cells)
    }

    fn measure(&self, cell: u32) -> f64 {
        let centre = self.centre(cell);
        let cone = |facet: &Facet| {
            let corners = facet.polygon.vertices().map(|vertex| self.planes.position(vertex));
            let corners = Vec::from_iter(corners.map(|corner| [0, 1, 2].map(|axis| corner[axis] - centre[axis])));
            let volume = |[b, c]: &[[f64; 3]; 2]| {
                (0..3)
                    .map(|i| corners[0][i] * (b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3]))
                    .sum::<f64>()
            };
            corners[1..].array_windows().map(volume).sum::<f64>().abs() / 6.0
        };
        self.facets_of(cell).map(cone).sum()
    }
}
