//! What is left of cells beyond the reach of some surfaces. Within solids that is their erosion by a cube, and
//! outside them the complement of their dilation.
//!
//! 1. Each triangle is grown by the cube. That Minkowski sum is convex, and is called a *block* here.
//! 2. A cell within a block is dropped, and one that meets no block is kept.
//! 3. Any other is split by a side of the block that has the fewest sides through it, and its halves are looked at again.

use smallvec::SmallVec;

use super::pieces::Spread;
use super::planes::{between, unit};
use super::{Decomposition, Facet, Half, Tangled};
use crate::exact::Plane;
use crate::geom3d::Extent;
use crate::model::Offsets;

/// A triangle with a cube around each of its points.
struct Block {
    corners: [Offsets; 3],
    extent: Extent,
    /// It is what lies behind all of these. They are made when they are first needed.
    sides: Vec<Half>,
}

impl Decomposition<'_> {
    /// Cuts `cells` further, and returns those that no point of `members` is within the group's reach of, along
    /// every axis. With `one_is_enough`, it stops at the first.
    pub fn erode(&mut self, cells: Vec<u32>, members: &[usize], one_is_enough: bool) -> Result<Vec<u32>, Tangled> {
        let group = self.group;
        let mut free = Vec::new();
        let triangles = members
            .iter()
            .flat_map(|member| group.members[*member].triangles.clone())
            .map(|triangle| group.corners(triangle));
        let block = |corners @ [a, b, c]: [Offsets; 3]| Block {
            corners,
            extent: Extent::around(a, [b, c]).grown(group.reach),
            sides: Vec::new(),
        };
        let mut blocks = Vec::from_iter(triangles.map(block));
        // Large blocks first: they leave the least.
        blocks.sort_by_key(|Block { extent: Extent([low, high]), .. }| between(*low, *high).into_iter().sum::<i128>());
        let mut pending = Vec::from_iter(cells.into_iter().map(|cell| (cell, None)));
        'cells: while let Some((cell, near)) = pending.pop() {
            let extent = self.planes.extent(self.facets_of(cell).flat_map(|facet| facet.polygon.vertices()));
            let mut near: Vec<usize> = near.unwrap_or_else(|| (0..blocks.len()).collect());
            self.tests += near.len() / 16;
            near.retain(|block| blocks[*block].extent.meets(&extent));
            let mut cutting = None;
            for index in (0..near.len()).rev() {
                match self.sides_through(cell, &mut blocks[near[index]]) {
                    None => _ = near.remove(index),
                    Some(sides) if sides.is_empty() => continue 'cells,
                    Some(sides) => {
                        cutting = cutting.into_iter().chain([(sides.len(), sides[0])]).min_by_key(|(count, _)| *count)
                    }
                }
            }
            let Some((_, plane)) = cutting else {
                free.push(cell);
                if one_is_enough { break } else { continue }
            };
            let (new, polygon) = self.split_cell(cell, plane)?;
            self.add_facet(Facet { polygon, cells: [cell, new], covers: SmallVec::new() });
            pending.extend([(cell, Some(near.clone())), (new, Some(near))]);
        }
        Ok(free)
    }

    /// The sides of a block that run through a cell, or `None` if one of them has the cell in front of it.
    fn sides_through(&mut self, cell: u32, block: &mut Block) -> Option<SmallVec<[Half; 8]>> {
        if block.sides.is_empty() {
            let [a, b, c] = block.corners;
            let edges = [between(a, b), between(b, c), between(c, a)];
            let axes = [0, 1, 2].map(unit);
            let along_axes = edges.into_iter().flat_map(|edge| axes.map(|axis| [edge, axis]));
            let spans = [[edges[0], edges[1]], [axes[0], axes[1]], [axes[1], axes[2]], [axes[2], axes[0]]]
                .into_iter()
                .chain(along_axes);
            let planes = spans
                .flat_map(|[u, v]| [[u, v], [v, u]])
                .filter_map(|span| Plane::supporting(span, &block.corners, self.group.reach));
            block.sides = planes.map(|plane| self.planes.find_or_add(plane)).collect();
        }
        let mut through = SmallVec::new();
        for &side in &block.sides {
            self.tests += self.cells[cell as usize].facets.len() / 4;
            let vertices = self.cells[cell as usize]
                .facets
                .iter()
                .flat_map(|facet| self.facets[*facet as usize].polygon.vertices());
            match self.planes.spread(vertices, side) {
                Spread { behind: false, .. } => return None,
                Spread { in_front, .. } => through.extend((in_front && !through.contains(&side)).then_some(side)),
            }
        }
        Some(through)
    }
}
