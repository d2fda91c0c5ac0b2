//! The connected regions of space with one label, put together from the decompositions of boxes that tile it.
//!
//! 1. Within a box, cells with one label that share a facet are one region.
//! 2. What its cells have on its three high walls waits for the boxes beyond those.
//! 3. What they have on its low walls is matched, exactly, with what waits there.
//!
//! So the boxes must come in the order of a k-d tree, the low half first, and only a front of walls is held.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use smallvec::SmallVec;

use super::complex::Complex;
use super::decomposition::{BEYOND, OrientedPlane};
use super::group::{ItemBox, each_pair};
use super::{Decomposition, Extent};
use crate::spill::{DisjointSets, MemoryBudget};

/// The members that hold a region, ascending.
pub(crate) type Label = SmallVec<[u32; 2]>;

/// The empty region around everything.
const OUTSIDE: u32 = 0;

#[derive(Clone, Default)]
struct Region {
    label: Label,
    volume: f64,
    /// A point in it.
    centre: [f64; 3],
}

/// What one cell has on a wall.
struct WallPiece {
    region: u32,
    outline: Vec<OrientedPlane>,
}

struct WallPieces {
    pieces: Vec<WallPiece>,
    /// The box of each piece.
    extents: Vec<ItemBox>,
}

/// The high wall of a box.
struct Wall {
    axis: usize,
    extent: Extent,
    /// `None` for a box from which all empty space leads outside.
    pieces: Option<WallPieces>,
}

pub(crate) struct RegionBuilder {
    domain: Extent,
    regions: Vec<Region>,
    same: DisjointSets,
    neighbours: BTreeSet<[u32; 2]>,
    waiting: Vec<Wall>,
}

/// The low (0) or the high (1) wall of a box.
fn wall_of(mut extent: Extent, axis: usize, side: usize) -> Extent {
    extent.0[1 - side][axis] = extent.0[side][axis];
    extent
}

impl Wall {
    fn shares_area_with(&self, axis: usize, other: Extent) -> bool {
        let has_area = |common: Extent| (0..3).filter(|along| common.side(*along) > 0).count() == 2;
        self.axis == axis && self.extent.intersection(other).is_some_and(has_area)
    }
}

impl RegionBuilder {
    /// Empty space on the walls of `domain` counts as outside.
    pub fn new(domain: Extent) -> Self {
        let mut same = DisjointSets::new(MemoryBudget::UNLIMITED);
        same.add();
        Self { domain, regions: vec![Region::default()], same, neighbours: BTreeSet::new(), waiting: Vec::new() }
    }

    fn link(&mut self, a: u32, b: u32) {
        if self.regions[a as usize].label == self.regions[b as usize].label {
            self.same.unite(a, b);
        } else {
            self.neighbours.insert([a.min(b), a.max(b)]);
        }
    }

    /// Links a region to empty space of which nothing else is known than that it leads outside.
    fn link_to_outside(&mut self, region: u32) {
        if self.regions[region as usize].label.is_empty() {
            self.same.unite(region, OUTSIDE);
        }
    }

    /// Takes the walls that wait for a box. The box with the high corner of a wall is the last to need it.
    fn pass(&mut self, extent: Extent) {
        self.waiting.retain(|wall| {
            let low = wall_of(extent, wall.axis, 0);
            !(wall.shares_area_with(wall.axis, low) && low.holds(Extent([wall.extent.0[1]; 2])))
        });
    }

    /// Adds a box in and around which all empty space leads outside.
    pub fn add_open_box(&mut self, extent: Extent) {
        let mut touched = Vec::new();
        for wall in self.waiting.iter().filter(|wall| wall.shares_area_with(wall.axis, wall_of(extent, wall.axis, 0))) {
            if let Some(WallPieces { pieces, extents }) = &wall.pieces {
                let near = extents.iter().filter(|near| near.extent.meets(&extent));
                touched.extend(
                    near.map(|near| &pieces[near.item])
                        .filter(|piece| piece.reaches(wall, extent))
                        .map(|piece| piece.region),
                );
            }
        }
        touched.into_iter().for_each(|region| self.link_to_outside(region));
        self.pass(extent);
        self.waiting.extend((0..3).map(|axis| Wall { axis, extent: wall_of(extent, axis, 1), pieces: None }));
    }

    pub fn add_box(&mut self, cells: &mut Decomposition, extent: Extent, labels: &[Label]) {
        let region_of = self.add_cells(cells, labels);
        let mut high_walls = Vec::new();
        for (axis, side) in (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            let plane = cells.walls[axis][side];
            let wall = wall_of(extent, axis, side);
            let on_wall =
                cells.facets.iter().filter(|facet| facet.cells[1] == BEYOND && facet.polygon.support == plane);
            let facets =
                Vec::from_iter(on_wall.map(|facet| (region_of[facet.cells[0] as usize], facet.polygon.clone())));
            if extent.0[side][axis] == self.domain.0[side][axis] {
                facets.iter().for_each(|(region, _)| self.link_to_outside(*region));
                continue;
            }
            let extents = Vec::from_iter(
                facets
                    .iter()
                    .enumerate()
                    .map(|(index, (_, polygon))| cells.planes.extent(polygon.vertices()).around_item(index)),
            );
            if side == 1 {
                let pieces = facets
                    .iter()
                    .map(|(region, polygon)| WallPiece { region: *region, outline: cells.outline(polygon) });
                high_walls.push(Wall {
                    axis,
                    extent: wall,
                    pieces: Some(WallPieces { pieces: pieces.collect(), extents }),
                });
                continue;
            }
            let waiting = std::mem::take(&mut self.waiting);
            for other in waiting.iter().filter(|other| other.shares_area_with(axis, wall)) {
                let Some(WallPieces { pieces, extents: their_extents }) = &other.pieces else {
                    let outline = outline_of(other.extent, axis);
                    let touched = facets.iter().filter(|(_, polygon)| cells.overlaps(polygon, &outline));
                    touched.for_each(|(region, _)| self.link_to_outside(*region));
                    continue;
                };
                each_pair(&extents, their_extents, |ours, theirs| {
                    let ((region, polygon), piece) = (&facets[ours], &pieces[theirs]);
                    let is_known = self.same.find(*region) == self.same.find(piece.region)
                        || self.neighbours.contains(&[piece.region, *region]);
                    if !is_known && cells.overlaps(polygon, &piece.outline) {
                        self.link(*region, piece.region);
                    }
                    ControlFlow::<()>::Continue(())
                });
            }
            self.waiting = waiting;
        }
        self.pass(extent);
        self.waiting.append(&mut high_walls);
    }

    /// Returns the region of each cell.
    fn add_cells(&mut self, cells: &Decomposition, labels: &[Label]) -> Vec<u32> {
        let mut sets = DisjointSets::of(labels.len());
        let mut region_of = vec![OUTSIDE; labels.len()];
        let inner_facets = || cells.facets().filter(|pair| !pair.contains(&BEYOND));
        inner_facets()
            .filter(|[a, b]| labels[*a as usize] == labels[*b as usize])
            .for_each(|[a, b]| _ = sets.unite(a, b));
        for cell in cells.cells().skip(1) {
            let first = sets.find(cell) as usize;
            let label = &labels[cell as usize];
            if region_of[first] == OUTSIDE {
                region_of[first] = self.same.add();
                self.regions.push(Region { label: label.clone(), volume: 0.0, centre: cells.centre(cell) });
            }
            region_of[cell as usize] = region_of[first];
            // Only gaps are asked for their size.
            self.regions[region_of[first] as usize].volume += if label.is_empty() { cells.measure(cell) } else { 0.0 };
        }
        inner_facets().for_each(|[a, b]| self.link(region_of[a as usize], region_of[b as usize]));
        region_of
    }

    pub fn finish(mut self) -> Regions {
        let mut regions = Vec::<Region>::new();
        let mut numbers = vec![None; self.regions.len()];
        for (part, region) in (0..).zip(self.regions) {
            match &mut numbers[self.same.find(part) as usize] {
                Some(number) => regions[*number as usize].volume += region.volume,
                number => {
                    *number = Some(regions.len() as u32);
                    regions.push(region);
                }
            }
        }
        let mut number = |part: u32| numbers[self.same.find(part) as usize].expect("each set has been numbered");
        Regions { regions, neighbours: self.neighbours.into_iter().map(|pair| pair.map(&mut number)).collect() }
    }
}

/// The sides of a rectangle across an axis.
fn outline_of(Extent(corners): Extent, axis: usize) -> Vec<OrientedPlane> {
    let along = [1, 2].map(|step| (axis + step) % 3);
    along
        .into_iter()
        .flat_map(|axis| [0, 1].map(|side| OrientedPlane::across(axis, corners[side][axis], side == 0)))
        .collect()
}

impl WallPiece {
    /// Whether it shares an area with the low wall of a box.
    fn reaches(&self, wall: &Wall, beyond: Extent) -> bool {
        let common = wall.extent.intersection(beyond).expect("the box lies against the wall");
        super::decomposition::Planes::default().rectangle_overlaps(common, wall.axis, &self.outline)
    }
}

/// Regions as the cells of a complex. Volumes are those of empty regions only, in cubic steps.
pub(crate) struct Regions {
    regions: Vec<Region>,
    neighbours: BTreeSet<[u32; 2]>,
}

impl Regions {
    /// A point within one.
    pub fn centre(&self, region: u32) -> [f64; 3] {
        self.regions[region as usize].centre
    }
}

impl Complex for Regions {
    fn end(&self) -> u32 {
        self.regions.len() as u32
    }

    fn members(&self, region: u32) -> impl Iterator<Item = u32> {
        self.regions[region as usize].label.iter().copied()
    }

    fn facets(&self) -> impl Iterator<Item = [u32; 2]> {
        self.neighbours.iter().copied()
    }

    fn measure(&self, region: u32) -> f64 {
        self.regions[region as usize].volume
    }
}
