//! Whether a tube touches nothing but its own portals. This is exact.

use std::collections::HashMap;

use super::corridor::cell;
use super::grid::{Flat, Spot, flat};
use super::ground::{Ground, box_around};
use super::parts::{GROUND, Surfaces};
use super::raise::Blocks;
use super::tube::{Corner, Tube};
use crate::error::Result;
use crate::exact::Coordinate;
use crate::geom3d::{Contact, Triangle, contact};

/// What a tube runs into, and where.
pub(super) enum Clash {
    Ground(Flat),
    /// The building or the structure with this label.
    With(u32, Flat),
    Itself(Flat),
}

pub(super) fn boxes_meet(a: Option<[Flat; 2]>, b: Option<[Flat; 2]>) -> bool {
    a.zip(b).is_some_and(|(a, b)| (0..2).all(|axis| a[0][axis] <= b[1][axis] && b[0][axis] <= a[1][axis]))
}

fn number(Corner { section, rail }: Corner) -> u32 {
    (4 * section + rail) as u32
}

/// It shares no vertex with any tube.
fn foreign(points: [Spot; 3]) -> Triangle<i128> {
    Triangle { vertices: [u32::MAX, u32::MAX - 1, u32::MAX - 2], points }
}

fn touch(of_tube: &[Triangle<i128>], other: &Triangle<i128>) -> Option<Flat> {
    of_tube.iter().find_map(|triangle| contact(triangle, other)).map(|Contact { between: [from, to], along }| {
        [0, 1].map(|axis| from[axis] + ((to[axis] - from[axis]) as f64 * along) as i128)
    })
}

impl Tube {
    fn placed(&self, cell: usize) -> Vec<Triangle<i128>> {
        let place = |corners: [Corner; 3]| Triangle {
            vertices: corners.map(number),
            points: corners.map(|corner| self.spot(corner)),
        };
        self.triangles(cell).map(place).collect()
    }

    fn box_of(&self, cell: usize) -> Option<[Flat; 2]> {
        box_around(None, [cell, cell + 1].into_iter().flat_map(|section| self.ends(section)))
    }

    /// Against the ground with its portals cut, the buildings as they will be, and the portals of others.
    pub fn clash_with_ground(
        &self,
        ground: &mut Ground,
        surfaces: &Surfaces,
        blocks: &Blocks,
    ) -> Result<Option<Clash>> {
        let corners = (0..2).flat_map(|end| self.portals[end].iter().copied().zip(self.portal(end)));
        let shared: HashMap<_, _> = corners.map(|(vertex, corner)| (vertex, number(corner))).collect();
        // Without any contact, the side that the ground is on at one lintel is its side all along.
        let vault @ [left, right, _] = self.first_vault();
        let vertex = |corner| {
            shared
                .iter()
                .find(|(_, known)| **known == number(corner))
                .map(|(vertex, _)| *vertex)
                .ok_or_else(|| ground.damage())
        };
        let beyond = ground.facet(ground.edge(vertex(left)?, vertex(right)?)?)?.spots[2];
        let side = i128::side(&i128::plane(vault.map(|corner| self.spot(corner))), beyond);
        let mut clash = (side.is_eq() || side.is_gt() == self.is_bridge()).then_some(Clash::Ground(flat(beyond)));
        for index in self.cells() {
            let of_tube = self.placed(index);
            for area in cell(self.ends(index), self.ends(index + 1)).into_iter().flatten() {
                ground.each_under(area, |facet| {
                    if clash.is_some() || facet.label == self.label {
                        return;
                    }
                    let mut of_ground = foreign(facet.spots);
                    of_ground.vertices = std::array::from_fn(|corner| {
                        shared.get(&facet.vertices[corner]).copied().unwrap_or(of_ground.vertices[corner])
                    });
                    let prism = surfaces
                        .roof_of(facet.label)
                        .into_iter()
                        .flat_map(|building| prism(facet.spots, blocks.level(building)));
                    let place = prism.map(foreign).chain([of_ground]).find_map(|other| touch(&of_tube, &other));
                    clash = place.map(|place| {
                        if facet.label == GROUND { Clash::Ground(place) } else { Clash::With(facet.label, place) }
                    });
                })?;
            }
        }
        Ok(clash)
    }

    /// `other` may be this tube.
    pub fn clash_with(&self, other: &Self) -> Option<Clash> {
        let (is_same, boxes) =
            (self.label == other.label, Vec::from_iter(other.cells().map(|cell| other.box_of(cell))));
        self.cells().find_map(|index| {
            let (of_tube, bounds) = (self.placed(index), self.box_of(index));
            let near = other.cells().filter(|cell| (!is_same || *cell > index) && boxes_meet(bounds, boxes[*cell]));
            let mut triangles = near.flat_map(|cell| other.placed(cell));
            let place = triangles
                .find_map(|triangle| touch(&of_tube, &if is_same { triangle } else { foreign(triangle.points) }))?;
            Some(if is_same { Clash::Itself(place) } else { Clash::With(other.label, place) })
        })
    }
}

/// The roof and the sides of what stands on a triangle.
fn prism(feet: [Spot; 3], level: i128) -> impl Iterator<Item = [Spot; 3]> {
    let tops = feet.map(|[x, y, _]| [x, y, level]);
    let sides = [(0, 1), (1, 2), (2, 0)]
        .into_iter()
        .flat_map(move |(a, b)| [[feet[a], feet[b], tops[b]], [feet[a], tops[b], tops[a]]]);
    sides.chain([tops])
}
