//! Parting a shell where it touches itself in an edge or a vertex, by moving one side a little (Guéziec and others).

use foldhash::HashMap;
use smallvec::smallvec;

use super::Soup;
use super::soup::around_edges;
use crate::exact::{length, plus, unit};
use crate::geom3d::boolean::{Facet, Filling, Polyhedron};
use crate::spill::DisjointSets;

impl Soup {
    /// A polyhedron only for the order of faces around edges, as its planes are fitted.
    pub(super) fn roughly(&self) -> Option<Polyhedron> {
        let points = self.exact_points();
        let facet = |face: &super::Face| {
            let plane = self.exact_plane(face, &points).or_else(|| self.fitted_plane(face))?;
            Some(Facet { plane, rings: face.rings.clone(), source: face.source })
        };
        let faces = self.faces.iter().map(facet).collect::<Option<_>>()?;
        Some(Polyhedron::new(points, faces, Filling::NonZero))
    }

    /// Gives each edge with more than two faces a point in its middle, which can be parted where its ends cannot.
    pub(super) fn halve_branching_edges(&mut self) {
        let (uses, mut stops) = (self.uses(), HashMap::default());
        for ends in around_edges(&uses).filter(|around| around.len() > 2).map(|around| around[0].ends) {
            let [a, b] = ends.map(|end| self.at(end));
            stops.insert(ends, smallvec![self.add_point(std::array::from_fn(|axis| a[axis].midpoint(b[axis])))]);
        }
        self.split_edges(&stops);
    }

    /// Each fan of faces around a vertex but the flattest gets a vertex of its own, `distance` into the fan. An edge
    /// opens into a gap, or else closes into a neck.
    pub(super) fn parted(mut self, opens: bool, distance: f64) -> Option<Self> {
        let rough = self.roughly()?;
        let (sides, mut next) = (rough.sides(), Vec::new());
        for ring in self.faces.iter().flat_map(|face| &face.rings) {
            let first = next.len() as u32;
            next.extend((first + 1..first + ring.len() as u32).chain([first]));
        }
        let mut fans = DisjointSets::of(sides.len());
        for [a, b] in rough.pairs(&sides, opens) {
            fans.unite(a, next[b as usize]);
            fans.unite(b, next[a as usize]);
        }
        let mut fans = Vec::from_iter(fans.groups().into_iter().map(|fan| {
            let ways = fan.iter().map(|side| unit(self.way(sides[*side].ends[0], sides[*side].ends[1])));
            let inwards = ways.fold([0.0; 3], plus);
            (sides[fan[0]].ends[0], inwards, fan)
        }));
        fans.sort_by(|a, b| a.0.cmp(&b.0).then(length(a.1).total_cmp(&length(b.1))));
        let mut vertices = Vec::from_iter(sides.iter().map(|side| side.ends[0]));
        for (vertex, inwards, fan) in fans.chunk_by(|a, b| a.0 == b.0).flat_map(|own| &own[1..]) {
            let (from, way) = (self.at(*vertex), unit(*inwards));
            let new = self.add_point(std::array::from_fn(|axis| from[axis] + way[axis] * distance));
            fan.iter().for_each(|side| vertices[*side] = new);
        }
        let corners = self.faces.iter_mut().flat_map(|face| face.rings.iter_mut().flatten());
        corners.zip(vertices).for_each(|(corner, vertex)| *corner = vertex);
        Some(self)
    }
}
