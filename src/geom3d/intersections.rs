//! The nine intersections of two solids or surfaces, from the labels of their decomposition.

use std::collections::HashMap;
use std::ops::{ControlFlow, Range};

use super::decomposition::{BEYOND, Facet, Piece};
use super::group::each_pair;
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

    /// What its faces are to it.
    fn skin(&self) -> usize {
        if self.is_solid { BOUNDARY } else { INTERIOR }
    }

    /// The edges of its boundary, as a triangle and a side.
    fn rim(&self, group: &Group) -> Vec<(usize, usize)> {
        let mut uses = HashMap::<[Offsets; 2], Vec<_>>::new();
        for triangle in
            self.members.clone().filter(|_| !self.is_solid).flat_map(|member| group.members[member].triangles.clone())
        {
            let corners = group.corners(triangle);
            for (side, [a, b]) in [0, 1, 2].map(|side| (side, [corners[side], corners[(side + 1) % 3]])) {
                uses.entry([a.min(b), a.max(b)]).or_default().push((triangle, side));
            }
        }
        uses.into_values().filter(|uses| uses.len() == 1).flatten().collect()
    }
}

/// Pieces with their boxes.
#[derive(Default)]
struct Pieces {
    pieces: Vec<Piece>,
    extents: Vec<(Extent, usize)>,
}

impl Pieces {
    fn add(&mut self, piece: Piece, cells: &Decomposition) {
        self.extents.push((cells.planes.extent(piece.vertices()), self.pieces.len()));
        self.pieces.push(piece);
    }

    /// What these leave of a point or a segment.
    fn subtract_from(&self, mut rest: Vec<Piece>, cells: &mut Decomposition) -> Vec<Piece> {
        let Some(extent) = rest.iter().map(|piece| cells.planes.extent(piece.vertices())).reduce(Extent::union) else {
            return rest;
        };
        for (_, index) in self.extents.iter().filter(|(own, _)| own.meets(&extent)) {
            let bounds = self.pieces[*index].bounds();
            std::mem::take(&mut rest)
                .into_iter()
                .for_each(|piece| drop(cells.planes.subtract(piece, &bounds, &mut rest)));
        }
        rest
    }
}

/// For the interior, the boundary and the exterior of each, one more than the dimension of what they share.
struct Ranks([[u8; 3]; 3]);

impl Ranks {
    /// `own` is a part of the operand `first`, and `other` of the other one.
    fn raise(&mut self, first: usize, [own, other]: [usize; 2], dimension: u8) {
        let rank = if first == 0 { &mut self.0[own][other] } else { &mut self.0[other][own] };
        *rank = (*rank).max(dimension + 1);
    }
}

/// The matrix, row by row, as one more than each dimension.
pub(crate) fn ranks(group: &Group, operands: [&Operand; 2], limit: Limit) -> Result<[u8; 9], Tangled> {
    let (extents, mut ranks) = (operands.map(|own| group.extent(own.members.clone())), Ranks([[0; 3]; 3]));
    let (common, rims) = (extents[0].intersection(extents[1]), operands.map(|own| own.rim(group)));
    ranks.raise(0, [EXTERIOR; 2], 3);
    // Only where both are near can they meet. All else lies in the other's exterior.
    for (index, operand) in operands.iter().enumerate() {
        let sticks_out = |extent: Extent| common.is_none_or(|common| common.union(extent).0 != common.0);
        if sticks_out(extents[index]) {
            ranks.raise(index, [operand.skin(), EXTERIOR], 2);
            ranks.raise(index, [INTERIOR, EXTERIOR], 2 + u8::from(operand.is_solid));
        }
        if rims[index].iter().any(|&(triangle, side)| sticks_out(Extent([group.corners(triangle)[side]; 2]))) {
            ranks.raise(index, [BOUNDARY, EXTERIOR], 1);
        }
    }
    if let Some(domain) = common.map(|common| common.grown(1)) {
        let members = Vec::from_iter(operands.iter().flat_map(|own| own.members.clone()));
        within(&mut Decomposition::new(group, &members, domain, limit)?, group, operands, &rims, &mut ranks);
    }
    Ok(std::array::from_fn(|cell| ranks.0[cell / 3][cell % 3]))
}

fn within(
    cells: &mut Decomposition,
    group: &Group,
    operands: [&Operand; 2],
    rims: &[Vec<(usize, usize)>; 2],
    ranks: &mut Ranks,
) {
    let (mut skins, mut borders): ([Pieces; 2], [Pieces; 2]) = Default::default();
    cells.cells().for_each(|cell| ranks.raise(0, operands.map(|own| own.of_cell(cells, cell)), 3));
    for facet in cells.facets.iter().filter(|facet| !facet.cells.contains(&BEYOND)) {
        let parts = operands.map(|own| own.of_facet(cells, facet));
        ranks.raise(0, parts, 2);
        (0..2)
            .filter(|own| parts[*own] == operands[*own].skin())
            .for_each(|own| skins[own].add(Piece::Polygon(facet.polygon.clone()), cells));
    }
    for (border, rim) in borders.iter_mut().zip(rims) {
        for &(triangle, side) in rim {
            let edge = cells.planes.triangle(group.corners(triangle)).map(|polygon| polygon.edge(side));
            let near = edge.and_then(|edge| cells.planes.intersect(edge, cells.walls.into_iter().flatten()));
            near.into_iter().filter(|piece| piece.dimension() == 1).for_each(|piece| border.add(piece, cells));
        }
    }
    for (own, other) in [(0, 1), (1, 0)] {
        for edge in &borders[own].pieces {
            for rest in skins[other].subtract_from(vec![edge.clone()], cells) {
                let part = if operands[other].is_solid { cells_along(&rest, cells) } else { vec![BEYOND] };
                part.into_iter().for_each(|cell| ranks.raise(own, [BOUNDARY, operands[other].of_cell(cells, cell)], 1));
            }
        }
    }
    // Lines and points: where the faces and the rims of the two meet. A rim is no part of its faces.
    for is_rim in [[false, false], [false, true], [true, false], [true, true]] {
        let [ours, theirs] = [0, 1].map(|own| if is_rim[own] { &borders[own] } else { &skins[own] });
        let parts @ [row, column] = [0, 1].map(|own| if is_rim[own] { BOUNDARY } else { operands[own].skin() });
        each_pair(&ours.extents, &theirs.extents, |a, b| {
            if ranks.0[row][column] >= 2 {
                return ControlFlow::Break(());
            }
            let common = Vec::from_iter(cells.planes.intersect(ours.pieces[a].clone(), theirs.pieces[b].bounds()));
            let rest =
                (0..2).filter(|own| !is_rim[*own]).fold(common, |rest, own| borders[own].subtract_from(rest, cells));
            rest.iter().for_each(|piece| ranks.raise(0, parts, piece.dimension()));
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
