//! From a closed surface to shells and solids.

use super::{HalfEdge, HalfEdges, Polyhedron};
use crate::exact::{Plane, minus, view_along};
use crate::spill::{DisjointSets, SortDyn};

/// The faces of each shell of a solid, the outer one first.
type Solid = Vec<Vec<usize>>;

impl Polyhedron {
    /// Shows `visit` each half-edge with its twin, once. Where more than two faces meet in an edge, twins have the
    /// solid between them, or else the void.
    pub fn each_pair_of_twins(&self, across_the_solid: bool, mut visit: impl FnMut(&HalfEdge, &HalfEdge)) {
        for around in HalfEdges::of(self.faces.iter().map(|face| &face.rings)).by_edge() {
            if let [a, b] = around {
                visit(a, b);
                continue;
            }
            let around = self.in_radial_order(around);
            let step = if across_the_solid { around.len() - 1 } else { 1 };
            for (place, half) in around.iter().enumerate().filter(|(_, half)| half.is_forwards) {
                visit(half, &around[(place + step) % around.len()]);
            }
        }
    }

    /// The half-edges of one edge, by the angles of their faces around it.
    fn in_radial_order(&self, around: &[HalfEdge]) -> Vec<HalfEdge> {
        let [from, to] = around[0].ends.map(|end| self.point(end).near());
        let view @ [u, v] = view_along(minus(to, from));
        // The normal of one that runs backwards is turned, so that all are a quarter turn ahead of their faces.
        let turned = |half: &HalfEdge| {
            let plane = &self.faces[half.face as usize].plane;
            if half.is_forwards { plane.clone() } else { plane.reversed() }
        };
        let is_in_lower_half = |plane: &Plane| (plane.normal()[v], plane.normal()[u]) < (0.0, 0.0);
        let has_no_angle = |plane: &Plane| view.map(|axis| plane.normal()[axis]) == [0.0; 2];
        let mut sorted = around.to_vec();
        sorted.sort_dyn_by(|a, b| {
            let [a, b] = [a, b].map(turned);
            is_in_lower_half(&a).cmp(&is_in_lower_half(&b)).then_with(|| match [&a, &b].map(has_no_angle) {
                [false, false] => b.turn_to(&a, view),
                [first, second] => first.cmp(&second),
            })
        });
        sorted
    }

    /// The faces that hang together by edges and across the solid.
    pub fn shells(&self) -> Vec<Vec<usize>> {
        let mut sets = DisjointSets::of(self.faces.len());
        self.each_pair_of_twins(true, |a, b| _ = sets.unite(a.face, b.face));
        sets.groups()
    }

    /// Each cavity goes to the smallest shell around it.
    pub fn solids(&self) -> Vec<Solid> {
        let shells = self.shells();
        if shells.len() == 1 {
            return vec![shells];
        }
        let mut shells = Vec::from_iter(shells.into_iter().map(|faces| (self.volume(faces.iter().copied()), faces)));
        shells.sort_dyn_by(|(a, _), (b, _)| b.total_cmp(a));
        let cavities = shells.split_off(shells.partition_point(|(volume, _)| *volume >= 0.0));
        let outers = shells.iter().take_while(|_| !cavities.is_empty());
        let outers = Vec::from_iter(outers.map(|(_, faces)| self.part(faces.iter().copied())));
        let mut solids = Vec::from_iter(shells.into_iter().map(|(_, faces)| vec![faces]));
        for (volume, faces) in cavities {
            // Some of its points may be on the shell around it.
            let cavity = self.part(faces.iter().copied());
            let is_around = |outer: &Self| {
                outer.volume(0..outer.faces.len()) > -volume
                    && outer.index().all.grown(1.0).encloses(&cavity.index().all)
                    && 2 * cavity.points.iter().filter(|point| outer.holds(point)).count() > cavity.points.len()
            };
            match solids.get_mut(outers.iter().rposition(is_around).unwrap_or_default()) {
                Some(solid) => solid.push(faces),
                None => solids.push(vec![faces]),
            }
        }
        solids
    }
}
