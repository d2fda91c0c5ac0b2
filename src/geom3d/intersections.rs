//! The nine intersections of two solids or surfaces, from the labels of their decomposition.
//!
//! This is the DE-9IM of Clementini and Egenhofer, filled from the highest dimension down, a box at a time:
//!
//! 1. Each cell is in the interior or the exterior of each operand, and gives dimension 3.
//! 2. Each facet gives dimension 2, by the cells on its two sides and the triangles on it.
//! 3. The *rim* of a surface is its boundary edges. What the other's faces leave of it gives dimension 1.
//! 4. The faces and the rims of the two are intersected with each other, for the remaining lines and points.

use std::collections::HashMap;
use std::ops::{ControlFlow, Range};

use super::decomposition::{BEYOND, Facet, Piece};
use super::group::{ItemBox, each_pair};
use super::{Decomposition, Extent, Group, Limit, Tangled};
use crate::geom3d::complex::Complex;
use crate::model::Offsets;

const INTERIOR: usize = 0;
const BOUNDARY: usize = 1;
const EXTERIOR: usize = 2;

/// The union of some members of a group: all solids, or all surfaces. The boundary of surfaces is the edges
/// that only one of their faces has.
pub(crate) struct Operand {
    pub members: Range<usize>,
    pub is_solid: bool,
}

/// The edge that leaves corner `side` of a triangle of the group.
#[derive(Clone, Copy)]
struct TriangleSide {
    triangle: usize,
    side: usize,
}

impl Operand {
    fn of_cell(&self, cells: &Decomposition, cell: u32) -> usize {
        if cells.members(cell).any(|member| self.members.contains(&(member as usize))) { INTERIOR } else { EXTERIOR }
    }

    fn of_facet(&self, cells: &Decomposition, facet: &Facet) -> usize {
        match facet.cells.map(|cell| self.of_cell(cells, cell)) {
            [behind, in_front] if behind != in_front => BOUNDARY,
            _ if !self.is_solid && facet.covers.iter().any(|cover| self.members.contains(&(cover.member as usize))) => {
                INTERIOR
            }
            [both, _] => both,
        }
    }

    /// Whether its faces are its boundary or its interior.
    fn part_of_faces(&self) -> usize {
        if self.is_solid { BOUNDARY } else { INTERIOR }
    }

    /// The edges of its boundary whose boxes meet another.
    fn rim(&self, group: &Group, domain: Extent) -> Vec<TriangleSide> {
        let mut uses = HashMap::<[Offsets; 2], Vec<_>>::new();
        for triangle in
            self.members.clone().filter(|_| !self.is_solid).flat_map(|member| group.members[member].triangles.clone())
        {
            let corners = group.corners(triangle);
            for (side, [a, b]) in [0, 1, 2].map(|side| (side, [corners[side], corners[(side + 1) % 3]])) {
                if Extent::around(a, [b]).meets(&domain) {
                    uses.entry([a.min(b), a.max(b)]).or_default().push(TriangleSide { triangle, side });
                }
            }
        }
        uses.into_values().filter(|uses| uses.len() == 1).flatten().collect()
    }

    /// Whether an edge of its boundary that is near one box starts outside another.
    pub fn has_rim_outside(&self, group: &Group, near: Extent, inner: Extent) -> bool {
        self.rim(group, near)
            .into_iter()
            .any(|TriangleSide { triangle, side }| !inner.holds(Extent([group.corners(triangle)[side]; 2])))
    }
}

/// Pieces with their boxes.
#[derive(Default)]
struct Pieces {
    pieces: Vec<Piece>,
    extents: Vec<ItemBox>,
}

impl Pieces {
    fn add(&mut self, piece: Piece, cells: &Decomposition) {
        self.extents.push(cells.planes.extent(piece.vertices()).around_item(self.pieces.len()));
        self.pieces.push(piece);
    }

    /// What these leave of a point or a segment.
    fn subtract_from(&self, mut rest: Vec<Piece>, cells: &mut Decomposition) -> Vec<Piece> {
        let Some(extent) = rest.iter().map(|piece| cells.planes.extent(piece.vertices())).reduce(Extent::union) else {
            return rest;
        };
        for near in self.extents.iter().filter(|near| near.extent.meets(&extent)) {
            let bounds = self.pieces[near.item].bounds();
            std::mem::take(&mut rest)
                .into_iter()
                .for_each(|piece| drop(cells.planes.subtract(piece, &bounds, &mut rest)));
        }
        rest
    }
}

/// For the interior, the boundary and the exterior of each, one more than the dimension of what they share. It starts from
/// nothing, and is raised by what each box shows.
#[derive(Clone, Copy)]
pub(crate) struct Ranks([[u8; 3]; 3]);

impl Ranks {
    pub fn new() -> Self {
        Self([[0, 0, 0], [0, 0, 0], [0, 0, 4]])
    }

    /// Row by row.
    pub fn to_array(self) -> [u8; 9] {
        std::array::from_fn(|cell| self.0[cell / 3][cell % 3])
    }

    /// `part` is a part of the operand `side`, and `other` of the other one.
    fn raise(&mut self, side: usize, [part, other]: [usize; 2], dimension: u8) {
        debug_assert!(side < 2 && dimension <= 3);
        let rank = if side == 0 { &mut self.0[part][other] } else { &mut self.0[other][part] };
        *rank = (*rank).max(dimension + 1);
    }

    /// Says that an operand has a point outside the box of the other.
    pub fn add_sticking_out(&mut self, side: usize, is_solid: bool) {
        self.raise(side, [if is_solid { BOUNDARY } else { INTERIOR }, EXTERIOR], 2);
        self.raise(side, [INTERIOR, EXTERIOR], 2 + u8::from(is_solid));
    }

    /// Says that the boundary of a surface has a point outside the box of the other.
    pub fn add_rim_sticking_out(&mut self, side: usize) {
        self.raise(side, [BOUNDARY, EXTERIOR], 1);
    }

    /// Adds what lies strictly within a box. The group must have all triangles that meet the box.
    pub fn add_box(
        &mut self,
        group: &Group,
        operands: [&Operand; 2],
        domain: Extent,
        limit: Limit,
    ) -> Result<(), Tangled> {
        if !self.may_rise(group, operands, domain) {
            return Ok(());
        }
        let members = Vec::from_iter(operands.iter().flat_map(|operand| operand.members.clone()));
        let rims = operands.map(|operand| operand.rim(group, domain));
        raise_by_cells(&mut Decomposition::new(group, &members, domain, limit)?, group, operands, &rims, self);
        Ok(())
    }

    /// Where one operand has no face, the box lies wholly in it or wholly outside it. Few boxes of that kind add anything.
    fn may_rise(&self, group: &Group, operands: [&Operand; 2], domain: Extent) -> bool {
        let is_absent = |side: &usize| group.count_near(&Vec::from_iter(operands[*side].members.clone()), domain) == 0;
        let Some(absent) = (0..2).find(is_absent) else { return true };
        let holds_box = |member: usize| operands[absent].is_solid && group.winding(member, domain.0[0]) != 0;
        let part = if operands[absent].members.clone().any(holds_box) { INTERIOR } else { EXTERIOR };
        let other = operands[1 - absent];
        let mut most = *self;
        most.raise(absent, [part, EXTERIOR], 3);
        most.raise(absent, [part, INTERIOR], 2 + u8::from(other.is_solid));
        if other.is_solid || !other.rim(group, domain).is_empty() {
            most.raise(absent, [part, BOUNDARY], 1 + u8::from(other.is_solid));
        }
        most.0 != self.0
    }
}

fn raise_by_cells(
    cells: &mut Decomposition,
    group: &Group,
    operands: [&Operand; 2],
    rims: &[Vec<TriangleSide>; 2],
    ranks: &mut Ranks,
) {
    let (mut faces, mut rim_pieces): ([Pieces; 2], [Pieces; 2]) = Default::default();
    cells.cells().for_each(|cell| ranks.raise(0, operands.map(|operand| operand.of_cell(cells, cell)), 3));
    for facet in cells.facets.iter().filter(|facet| !facet.cells.contains(&BEYOND)) {
        let parts = operands.map(|operand| operand.of_facet(cells, facet));
        ranks.raise(0, parts, 2);
        (0..2)
            .filter(|side| parts[*side] == operands[*side].part_of_faces())
            .for_each(|side| faces[side].add(Piece::Polygon(facet.polygon.clone()), cells));
    }
    for (pieces, rim) in rim_pieces.iter_mut().zip(rims) {
        for &TriangleSide { triangle, side } in rim {
            let edge = cells.planes.triangle(group.corners(triangle)).map(|polygon| polygon.edge(side));
            let near = edge.and_then(|edge| cells.planes.intersect(edge, cells.walls.into_iter().flatten()));
            near.into_iter().filter(|piece| piece.dimension() == 1).for_each(|piece| pieces.add(piece, cells));
        }
    }
    for (side, other) in [(0, 1), (1, 0)] {
        for edge in &rim_pieces[side].pieces {
            for rest in faces[other].subtract_from(vec![edge.clone()], cells) {
                if cells.is_on_wall(&rest) {
                    continue;
                }
                let part = if operands[other].is_solid { cells_along(&rest, cells) } else { vec![BEYOND] };
                part.into_iter()
                    .for_each(|cell| ranks.raise(side, [BOUNDARY, operands[other].of_cell(cells, cell)], 1));
            }
        }
    }
    // Lines and points: where the faces and the rims of the two meet. A rim is no part of its faces.
    for is_rim in [[false, false], [false, true], [true, false], [true, true]] {
        let [ours, theirs] = [0, 1].map(|side| if is_rim[side] { &rim_pieces[side] } else { &faces[side] });
        let parts @ [row, column] =
            [0, 1].map(|side| if is_rim[side] { BOUNDARY } else { operands[side].part_of_faces() });
        each_pair(&ours.extents, &theirs.extents, |a, b| {
            if ranks.0[row][column] >= 2 {
                return ControlFlow::Break(());
            }
            let common = Vec::from_iter(cells.planes.intersect(ours.pieces[a].clone(), theirs.pieces[b].bounds()));
            let rest = (0..2)
                .filter(|side| !is_rim[*side])
                .fold(common, |rest, side| rim_pieces[side].subtract_from(rest, cells));
            // What lies on a wall has only a part of its surroundings here. Another box has it inside.
            rest.iter()
                .filter(|piece| !cells.is_on_wall(piece))
                .for_each(|piece| ranks.raise(0, parts, piece.dimension()));
            ControlFlow::Continue(())
        });
    }
}

/// The cells that have a stretch of a segment in or on them.
fn cells_along(segment: &Piece, cells: &mut Decomposition) -> Vec<u32> {
    let end = cells.end();
    let has_stretch = |cell: &u32| {
        let sides = Vec::from_iter(cells.sides_of(*cell));
        cells.planes.intersect(segment.clone(), sides).is_some_and(|piece| piece.dimension() == 1)
    };
    (BEYOND + 1..end).filter(has_stretch).collect()
}
