//! From a closed surface to shells and solids.

use super::{Polyhedron, edges};
use crate::exact::{minus, view_along};
use crate::spill::DisjointSets;

/// The faces of each shell of a solid, the outer one first.
type Solid = Vec<Vec<usize>>;

#[derive(Clone, Copy)]
pub(crate) struct Side {
    pub ends: [u32; 2],
    pub face: u32,
}

impl Polyhedron {
    /// The edges of all faces, in their order.
    pub fn sides(&self) -> Vec<Side> {
        (0..).zip(&self.faces).flat_map(|(face, own)| edges(&own.rings).map(move |ends| Side { ends, face })).collect()
    }

    /// The sides in pairs. Where more than two meet, a pair has the solid between them, or else the void.
    pub fn pairs(&self, sides: &[Side], across_the_solid: bool) -> Vec<[u32; 2]> {
        let key = |side: &Side| [side.ends[0].min(side.ends[1]), side.ends[0].max(side.ends[1])];
        let mut order = Vec::from_iter(sides.iter().map(key).zip(0u32..));
        order.sort_unstable();
        let mut pairs = Vec::new();
        for around in order.chunk_by_mut(|a, b| a.0 == b.0) {
            if let [(_, a), (_, b)] = *around {
                pairs.push([a, b]);
                continue;
            }
            let ends @ [from, to] = around[0].0;
            let is_forwards = |side: u32| sides[side as usize].ends == ends;
            let view @ [u, v] = view_along(minus(self.point(to).near(), self.point(from).near()));
            // The normal of a side that runs backwards is turned, so that all are a quarter turn ahead of their faces.
            let normal = |side: u32| {
                let plane = &self.faces[sides[side as usize].face as usize].plane;
                let plane = if is_forwards(side) { plane.clone() } else { plane.reversed() };
                ((plane.normal()[v], plane.normal()[u]) < (0.0, 0.0), plane)
            };
            around.sort_by(|(_, a), (_, b)| {
                let [ours, theirs] = [*a, *b].map(normal);
                ours.0.cmp(&theirs.0).then_with(|| {
                    match [&ours, &theirs].map(|own| [u, v].map(|axis| own.1.normal()[axis]) == [0.0; 2]) {
                        [false, false] => theirs.1.turn_to(&ours.1, view),
                        [a, b] => a.cmp(&b),
                    }
                })
            });
            let step = if across_the_solid { around.len() - 1 } else { 1 };
            let forwards = (0..around.len()).filter(|place| is_forwards(around[*place].1));
            pairs.extend(forwards.map(|place| [place, (place + step) % around.len()].map(|own| around[own].1)));
        }
        pairs
    }

    /// The faces that hang together by edges and across the solid.
    pub fn shells(&self) -> Vec<Vec<usize>> {
        let (sides, mut sets) = (self.sides(), DisjointSets::of(self.faces.len()));
        for [a, b] in self.pairs(&sides, true) {
            sets.unite(sides[a as usize].face, sides[b as usize].face);
        }
        sets.groups()
    }

    /// Each cavity goes to the smallest shell around it.
    pub fn solids(&self) -> Vec<Solid> {
        let shells = self.shells();
        if shells.len() == 1 {
            return vec![shells];
        }
        let mut shells = Vec::from_iter(shells.into_iter().map(|own| (self.volume(own.iter().copied()), own)));
        shells.sort_by(|a, b| b.0.total_cmp(&a.0));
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
                    && 2 * cavity.points.iter().filter(|own| outer.holds(own)).count() > cavity.points.len()
            };
            match solids.get_mut(outers.iter().rposition(is_around).unwrap_or_default()) {
                Some(solid) => solid.push(faces),
                None => solids.push(vec![faces]),
            }
        }
        solids
    }
}
