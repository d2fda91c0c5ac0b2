//! Cutting cells until no triangle runs through any.
//!
//! 1. The triangles are clipped to the box. What one has within a cell is a *fragment*.
//! 2. A cell with fragments is split by the plane of its first one, or, if it has many, across an axis.
//! 3. Its fragments go to the two halves. Those in the plane divide the *cap* between the halves into facets.

use smallvec::SmallVec;

use super::pieces::Spread;
use super::{Cell, Cover, Decomposition, Facet, Half, Piece, Polygon, Tangled};
use crate::geom3d::Extent;
use crate::spill::checkpoint;

/// A cell with more pieces of triangles than this is first halved along an axis.
const MOST_BEFORE_HALVING: usize = 96;
/// The tests and the vertices that are allowed for each facet of the limit.
const TESTS_PER_FACET: usize = 400;
const VERTICES_PER_FACET: usize = 6;

/// What a triangle of a member has within a cell.
struct Fragment {
    polygon: Polygon,
    member: u32,
}

/// A part of a cap, on its way to being a facet.
struct CapPart {
    extent: Extent,
    polygon: Polygon,
    covers: SmallVec<[Cover; 2]>,
}

impl Decomposition<'_> {
    /// Returns the cell in the low corner of the box.
    pub(super) fn cut_along(&mut self, members: &[usize], domain: Extent) -> Result<u32, Tangled> {
        let mut corner_cell = 1;
        let mut pending = vec![(corner_cell, self.fragments(members, domain)?)];
        while let Some((cell, fragments)) = pending.pop() {
            let Some(first) = fragments.first() else { continue };
            let plane = self.halving_plane(&fragments).unwrap_or(first.polygon.support);
            let (mut behind, mut in_front, mut on) = (Vec::new(), Vec::new(), Vec::new());
            self.tests += fragments.len();
            for fragment in fragments {
                let is_on = fragment.polygon.support.plane() == plane.plane();
                match if is_on { Spread::default() } else { self.planes.spread(fragment.polygon.vertices(), plane) } {
                    Spread { behind: true, in_front: true, .. } => {
                        let [back, front] =
                            self.planes.split(&fragment.polygon, plane).map(|polygon| Fragment { polygon, ..fragment });
                        behind.push(back);
                        in_front.push(front);
                    }
                    Spread { behind: true, .. } => behind.push(fragment),
                    Spread { in_front: true, .. } => in_front.push(fragment),
                    _ => on.push(fragment),
                }
            }
            let (new, cap) = self.split_cell(cell, plane)?;
            self.add_cap(cap, [cell, new], &on)?;
            if cell == corner_cell && self.planes.has_in_front(plane, domain.0[0]) {
                corner_cell = new;
            }
            pending.extend([(cell, behind), (new, in_front)]);
        }
        Ok(corner_cell)
    }

    /// The largest first: their planes cut the fewest others for what they part.
    fn fragments(&mut self, members: &[usize], domain: Extent) -> Result<Vec<Fragment>, Tangled> {
        let mut near = Vec::new();
        for &member in members {
            for corners @ [a, b, c] in
                self.group.members[member].triangles.clone().map(|triangle| self.group.corners(triangle))
            {
                let extent @ Extent([low, high]) = Extent::around(a, [b, c]);
                let mut sides = [0, 1, 2].map(|axis| (high[axis] - low[axis]) as f64);
                sides.sort_by(f64::total_cmp);
                near.extend(extent.meets(&domain).then_some((sides[2] * sides[1], member as u32, corners)));
            }
            self.check_limit(near.len())?;
        }
        near.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut fragment = |(_, member, corners)| {
            let triangle = self.planes.triangle(corners)?;
            Some(Fragment { polygon: self.planes.clip(triangle, self.walls.into_iter().flatten())?, member })
        };
        Ok(near.into_iter().filter_map(&mut fragment).collect())
    }

    /// A plane across an axis that leaves well under all fragments on either side, if there are many.
    fn halving_plane(&mut self, fragments: &[Fragment]) -> Option<Half> {
        if fragments.len() <= MOST_BEFORE_HALVING {
            return None;
        }
        let sample = fragments
            .iter()
            .step_by(fragments.len() / 48)
            .map(|fragment| self.planes.extent(fragment.polygon.vertices()).0);
        let sample = Vec::from_iter(sample);
        let along = |axis: usize| {
            let mut middles = Vec::from_iter(sample.iter().map(|[low, high]| low[axis].midpoint(high[axis])));
            let middle = *middles.select_nth_unstable(sample.len() / 2).1;
            let clear = [
                sample.iter().filter(|[_, high]| high[axis] < middle).count(),
                sample.iter().filter(|[low, _]| low[axis] > middle).count(),
            ];
            (clear[0].min(clear[1]), axis, middle)
        };
        let (clear, axis, middle) = (0..3).map(along).max()?;
        (4 * clear >= sample.len()).then(|| self.planes.across(axis, middle))
    }

    /// Splits a cell by a plane that runs through it. It keeps what is behind. Returns the new cell, and the
    /// polygon between the two, which is no facet yet.
    pub(super) fn split_cell(&mut self, cell: u32, plane: Half) -> Result<(u32, Polygon), Tangled> {
        let new = self.cells.len() as u32;
        let mut bounds = SmallVec::<[Half; 16]>::new();
        let facets = std::mem::take(&mut self.cells[cell as usize].facets);
        self.cells.push(Cell { facets: Vec::new(), windings: self.cells[cell as usize].windings.clone() });
        self.tests += facets.len();
        for number in facets {
            let facet = &mut self.facets[number as usize];
            let spread = self.planes.spread(facet.polygon.vertices(), plane);
            let side = facet.side_of(cell);
            bounds.extend(((spread.on || spread.behind && spread.in_front) && !bounds.contains(&side)).then_some(side));
            let moved = facet.cells.map(|beside| if beside == cell { new } else { beside });
            if !spread.behind {
                facet.cells = moved;
            }
            self.cells[if spread.behind { cell } else { new } as usize].facets.push(number);
            if spread.behind && spread.in_front {
                let [back, polygon] = self.planes.split(&facet.polygon, plane);
                facet.polygon = back;
                let covers = facet.covers.clone();
                self.add_facet(Facet { polygon, cells: moved, covers });
            }
        }
        let section = self.planes.section(plane, &self.walls);
        let cap = self.planes.clip(section, bounds).expect("a plane through a convex cell leaves an area in it");
        self.check_limit(0).map(|()| (new, cap))
    }

    /// Makes facets of a polygon, so that each fragment on it covers whole ones.
    fn add_cap(&mut self, cap: Polygon, cells: [u32; 2], fragments: &[Fragment]) -> Result<(), Tangled> {
        let support = cap.support;
        let mut outside = Vec::new();
        let mut parts =
            vec![CapPart { extent: self.planes.extent(cap.vertices()), polygon: cap, covers: SmallVec::new() }];
        for fragment in fragments {
            let extent = self.planes.extent(fragment.polygon.vertices());
            let edges = SmallVec::<[Half; 8]>::from_iter(fragment.polygon.edges());
            for index in 0..parts.len() {
                if !parts[index].extent.meets(&extent) {
                    continue;
                }
                self.tests += 1;
                outside.clear();
                if let Some(Piece::Polygon(inside)) =
                    self.planes.subtract(Piece::Polygon(parts[index].polygon.clone()), &edges, &mut outside)
                {
                    for rest in outside.drain(..) {
                        if let Piece::Polygon(rest) = rest {
                            let covers = parts[index].covers.clone();
                            parts.push(CapPart { extent: self.planes.extent(rest.vertices()), polygon: rest, covers });
                        }
                    }
                    let part = &mut parts[index];
                    part.extent = self.planes.extent(inside.vertices());
                    part.polygon = inside;
                    part.covers
                        .push(Cover { member: fragment.member, is_aligned: fragment.polygon.support == support });
                }
            }
            self.tests += parts.len() / 16;
            self.check_limit(parts.len())?;
        }
        parts.into_iter().for_each(|CapPart { polygon, covers, .. }| self.add_facet(Facet { polygon, cells, covers }));
        Ok(())
    }

    pub(super) fn check_limit(&self, more_facets: usize) -> Result<(), Tangled> {
        checkpoint();
        let used = (self.facets.len() + more_facets)
            .max(self.tests / TESTS_PER_FACET)
            .max(self.planes.vertex_count() / VERTICES_PER_FACET);
        if used > self.limit.0 { Err(Tangled::Pieces(self.limit.0)) } else { Ok(()) }
    }
}
