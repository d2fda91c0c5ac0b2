//! Parting a shell where it touches itself in an edge or a vertex, by moving one side a little (Guéziec and others).

use foldhash::HashMap;
use smallvec::smallvec;

use super::{Face, Soup};
use crate::exact::{length, plus, unit};
use crate::geom3d::boolean::{Filling, Polyhedron, edges};
use crate::spill::{DisjointSets, SortDyn};

/// Corners at one vertex whose faces follow each other around it.
struct Fan {
    vertex: u32,
    corners: Vec<usize>,
    /// The sum of the directions of its edges. It is short where the fan is flat.
    inwards: [f64; 3],
}

impl Soup {
    /// A polyhedron only for the order of faces around edges, as its planes are fitted.
    pub(super) fn roughly(&self) -> Option<Polyhedron> {
        let points = self.exact_points();
        let facet = |face: &Face| Some(face.on(self.exact_plane(face, &points).or_else(|| self.fitted_plane(face))?));
        let faces = self.faces.iter().map(facet).collect::<Option<_>>()?;
        Some(Polyhedron::new(points, faces, Filling::NonZero))
    }

    /// Gives each edge with more than two faces a point in its middle, which can be parted where its ends cannot.
    pub(super) fn halve_branching_edges(&mut self) {
        let mut stops = HashMap::default();
        for ends in self.half_edges().by_edge().filter(|around| around.len() > 2).map(|around| around[0].ends) {
            let [a, b] = ends.map(|end| self.at(end));
            stops.insert(ends, smallvec![self.add_point(std::array::from_fn(|axis| a[axis].midpoint(b[axis])))]);
        }
        self.split_edges(&stops);
    }

    /// Each fan of faces around a vertex but the flattest gets a vertex of its own, `distance` into the fan. An edge
    /// opens into a gap, or else closes into a neck.
    pub(super) fn parted(mut self, opens: bool, distance: f64) -> Option<Self> {
        let rough = self.roughly()?;
        let leaving = Vec::from_iter(self.faces.iter().flat_map(|face| edges(&face.rings)));
        let mut next = Vec::new();
        for ring in self.faces.iter().flat_map(|face| &face.rings) {
            let first = next.len() as u32;
            next.extend((first + 1..first + ring.len() as u32).chain([first]));
        }
        debug_assert_eq!(next.len(), leaving.len());
        // A half-edge starts where its twin ends.
        let mut sets = DisjointSets::of(leaving.len());
        rough.each_pair_of_twins(opens, |a, b| {
            sets.unite(a.corner, next[b.corner as usize]);
            sets.unite(b.corner, next[a.corner as usize]);
        });
        let mut fans = Vec::from_iter(sets.groups().into_iter().map(|corners| {
            let ways = corners.iter().map(|corner| leaving[*corner]).map(|[from, to]| unit(self.way(from, to)));
            Fan { vertex: leaving[corners[0]][0], inwards: ways.fold([0.0; 3], plus), corners }
        }));
        fans.sort_dyn_by(|a, b| a.vertex.cmp(&b.vertex).then(length(a.inwards).total_cmp(&length(b.inwards))));
        let mut vertices = Vec::from_iter(leaving.iter().map(|[from, _]| *from));
        for fan in fans.chunk_by(|a, b| a.vertex == b.vertex).flat_map(|at_vertex| &at_vertex[1..]) {
            let (from, way) = (self.at(fan.vertex), unit(fan.inwards));
            let new = self.add_point(std::array::from_fn(|axis| from[axis] + way[axis] * distance));
            fan.corners.iter().for_each(|corner| vertices[*corner] = new);
        }
        let corners = self.faces.iter_mut().flat_map(|face| face.rings.iter_mut().flatten());
        corners.zip(vertices).for_each(|(corner, vertex)| *corner = vertex);
        Some(self)
    }
}
