//! The top of a stored terrain as a constrained Delaunay triangulation, while it has no wall yet. An
//! edge between faces with different labels is never swapped.
//!
//! A point is located by a stochastic walk (Devillers, Pion and Teillaud) and inserted with Lawson's flips; an outline
//! is forced in by Sloan's swaps. This has no mesh of its own, and cannot use that of `geom2d`: it changes a few of
//! the stored half-edges in place, by the Euler operators, in a terrain that need not fit in memory.

use std::collections::{HashSet, VecDeque};

use super::grid::{Flat, Grid, Spot, flat};
use super::parts::{BASE, GROUND};
use crate::error::{Error, Result};
use crate::exact::{FlatCoordinate, in_circle};
use crate::spill::{Column, mix, without_repeats};
use crate::topology::edit::{Editor, Growth};
use crate::topology::{FaceAt, HalfEdge, HalfEdgeAt, VertexAt};

/// A triangle, from one of its half-edges on.
#[derive(Clone, Copy)]
pub(super) struct Facet {
    pub face: FaceAt,
    pub label: u32,
    pub edges: [HalfEdgeAt; 3],
    pub vertices: [VertexAt; 3],
    pub spots: [Spot; 3],
}

impl Facet {
    pub fn flat(&self) -> [Flat; 3] {
        self.spots.map(flat)
    }
}

/// Where a point lies in the facet that was found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Location {
    Inside,
    OnFirstEdge,
    AtFirstVertex,
}

pub(super) struct Ground<'e, 'w> {
    pub editor: &'e mut Editor<'w>,
    pub grid: Grid,
    /// The edges of the outline that is being cut, with its inside on their left.
    fixed: HashSet<[VertexAt; 2]>,
    hint: Option<HalfEdgeAt>,
    /// The box around the triangles that have changed.
    pub touched: Option<[Flat; 2]>,
}

pub(super) fn box_around(old: Option<[Flat; 2]>, points: impl IntoIterator<Item = Flat>) -> Option<[Flat; 2]> {
    points.into_iter().fold(old, |old, [x, y]| {
        let [low, high] = old.unwrap_or([[x, y]; 2]);
        Some([[low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]])
    })
}

/// Whether two counter-clockwise triangles have a point in common.
fn meet(a: [Flat; 3], b: [Flat; 3]) -> bool {
    let parts = |a: [Flat; 3], b: [Flat; 3]| {
        (0..3).any(|side| b.iter().all(|point| i128::orient(a[side], a[(side + 1) % 3], *point).is_lt()))
    };
    !parts(a, b) && !parts(b, a)
}

impl<'e, 'w> Ground<'e, 'w> {
    pub fn new(editor: &'e mut Editor<'w>, grid: Grid) -> Self {
        Self { editor, grid, fixed: HashSet::new(), hint: None, touched: None }
    }

    /// Runs `work`, and if that says no, takes back what it did.
    pub fn attempt<T, No>(&mut self, work: impl FnOnce(&mut Ground) -> Result<Result<T, No>>) -> Result<Result<T, No>> {
        let (grid, hint) = (self.grid, self.hint);
        self.editor.attempt(|editor| work(&mut Ground { hint, ..Ground::new(editor, grid) }))
    }

    pub fn spot(&self, vertex: VertexAt) -> Result<Spot> {
        self.grid.spot(self.editor.point(vertex)?).ok_or_else(|| self.damage())
    }

    pub fn facet(&self, first: HalfEdgeAt) -> Result<Facet> {
        let a = HalfEdge::at(&self.editor.layer, first)?;
        let (face, b, c) = (a.face()?, a.clone().next_f()?, a.clone().prev_f()?);
        let vertices = [a.vertex()?, b.vertex()?, c.vertex()?];
        let [Some(p), Some(q), Some(r)] = vertices.each_ref().map(|vertex| self.grid.spot(vertex.point())) else {
            return Err(self.damage());
        };
        let (edges, vertices) = ([first, b.place(), c.place()], vertices.map(|vertex| vertex.place()));
        Ok(Facet { face: face.place(), label: face.label(), edges, vertices, spots: [p, q, r] })
    }

    pub fn beyond(&self, edge: HalfEdgeAt) -> Result<Facet> {
        self.facet(self.editor.sym(edge)?)
    }

    pub fn label(&self, edge: HalfEdgeAt) -> Result<u32> {
        Ok(HalfEdge::at(&self.editor.layer, edge)?.face()?.label())
    }

    pub fn star(&self, vertex: VertexAt) -> Result<Vec<HalfEdgeAt>> {
        self.editor.star(self.editor.leaving(vertex)?)
    }

    /// `None` unless the point is strictly within the terrain.
    pub fn locate(&mut self, point: Flat) -> Result<Option<(Facet, Location)>> {
        let mut here = self.start()?;
        // Taking the sides in a changing order keeps the walk out of circles.
        for step in 0..self.editor.layer.counts().half_edges + 64 {
            self.hint = Some(here.edges[0]);
            let corners = here.flat();
            let turns = [0, 1, 2].map(|side| i128::orient(corners[side], corners[(side + 1) % 3], point));
            if let Some(side) = (0..3).map(|side| (side + mix(step) as usize % 3) % 3).find(|side| turns[*side].is_lt())
            {
                here = self.beyond(here.edges[side])?;
                if here.label == BASE {
                    return Ok(None);
                }
                continue;
            }
            let (first, location, around) = match (
                corners.iter().position(|corner| *corner == point),
                turns.iter().position(|turn| turn.is_eq()),
            ) {
                (Some(corner), _) => (corner, Location::AtFirstVertex, self.editor.star(here.edges[corner])?),
                (_, Some(side)) => (side, Location::OnFirstEdge, vec![self.editor.sym(here.edges[side])?]),
                _ => (0, Location::Inside, Vec::new()),
            };
            let labels: Vec<_> = around.into_iter().map(|edge| self.label(edge)).collect::<Result<_>>()?;
            return (!labels.contains(&BASE)).then(|| Ok((self.facet(here.edges[first])?, location))).transpose();
        }
        Err(self.damage())
    }

    /// The height of the ground, rounded for a new point.
    pub fn height(&mut self, point: Flat) -> Result<Option<i128>> {
        Ok(self.locate(point)?.map(|(facet, location)| {
            let [a, b, c] = facet
                .spots
                .map(|spot| [spot[0] - point[0], spot[1] - point[1], spot[2]].map(|steps| self.grid.length(steps)));
            let weights = [(b, c), (c, a), (a, b)].map(|(p, q)| (p[0] * q[1] - p[1] * q[0]).max(f64::MIN_POSITIVE));
            let z = (weights[0] * a[2] + weights[1] * b[2] + weights[2] * c[2]) / weights.iter().sum::<f64>();
            if location == Location::AtFirstVertex { facet.spots[0][2] } else { self.grid.nearest(2, z) }
        }))
    }

    /// Shows `visit` the faces that have a point in common with a counter-clockwise triangle within the terrain.
    pub fn each_under(&mut self, area: [Flat; 3], mut visit: impl FnMut(&Facet)) -> Result<()> {
        let (first, _) = self.locate(area[0])?.ok_or_else(|| self.damage())?;
        let (mut seen, mut pending) = (HashSet::from([first.face]), VecDeque::from([first]));
        while let Some(facet) = pending.pop_front() {
            visit(&facet);
            for edge in facet.edges {
                let other = self.beyond(edge)?;
                pending.extend(
                    (other.label != BASE && seen.insert(other.face) && meet(area, other.flat())).then_some(other),
                );
            }
        }
        Ok(())
    }

    /// Returns the vertex at a place within the terrain, which is made if there is none.
    pub fn insert(&mut self, spot: Spot) -> Result<VertexAt> {
        let (facet, location) = self.locate(flat(spot))?.ok_or_else(|| self.damage())?;
        let (edge, point) = (facet.edges[0], self.grid.point(spot));
        let leaving = match location {
            Location::AtFirstVertex => return Ok(facet.vertices[0]),
            Location::Inside => self.editor.split_triangle(edge, point)?,
            Location::OnFirstEdge => {
                let apex = self.beyond(edge)?.edges[2];
                let onwards = self.editor.split_edge(edge, point)?;
                self.editor.connect(onwards, facet.edges[2], Growth::Face)?;
                self.editor.connect(self.editor.sym(edge)?, apex, Growth::Face).map(|_| onwards)?
            }
        };
        let (vertex, star) = (self.editor.origin(leaving)?, self.editor.star(leaving)?);
        self.legalize(star.into_iter().map(|edge| self.editor.next(edge)).collect::<Result<_>>()?)?;
        self.hint = Some(self.editor.leaving(vertex)?);
        Ok(vertex)
    }

    /// Takes a vertex out of faces that have one label. The hole is filled by clipping ears, as each is one Euler
    /// operator on what is left of the ring; the triangles of a [`Polygon`](crate::geom2d::Polygon) come in no such order.
    pub fn remove(&mut self, vertex: VertexAt) -> Result<()> {
        let face = self.editor.dissolve_vertex(&self.star(vertex)?)?;
        let edges = self.editor.ring(self.editor.face(face)?.rings[0])?;
        let corner = |edge: &HalfEdgeAt| Ok((*edge, flat(self.spot(self.editor.origin(*edge)?)?)));
        let (mut ring, mut suspects) = (edges.iter().map(corner).collect::<Result<Vec<_>>>()?, edges);
        while ring.len() > 3 {
            let count = ring.len();
            let is_ear = |first: &usize| {
                let ear = [0, 1, 2].map(|step| ring[(first + step) % count].1);
                let holds =
                    |point: Flat| (0..3).all(|side| i128::orient(ear[side], ear[(side + 1) % 3], point).is_ge());
                i128::orient(ear[0], ear[1], ear[2]).is_gt()
                    && !(3..count).any(|step| holds(ring[(first + step) % count].1))
            };
            let first = (0..count).find(is_ear).ok_or_else(|| self.damage())?;
            let diagonal = self.editor.connect(ring[first].0, ring[(first + 2) % count].0, Growth::Face)?;
            ring[first].0 = self.editor.sym(diagonal)?;
            ring.remove((first + 1) % count);
            suspects.push(diagonal);
        }
        self.hint = Some(ring[0].0);
        self.legalize(suspects)
    }

    /// Makes edges of some rings, whose inside is on their left, and gives that inside a label and no vertex
    /// of its own. Returns the vertices on the rings, with any that lay in their way.
    pub fn cut(&mut self, rings: &[Vec<Spot>], label: u32) -> Result<Vec<VertexAt>> {
        let rings: Vec<Vec<_>> =
            rings.iter().map(|ring| ring.iter().map(|spot| self.insert(*spot)).collect()).collect::<Result<_>>()?;
        let (mut outline, mut suspects) = (Vec::new(), Vec::new());
        for ring in &rings {
            for (mut from, to) in ring.iter().copied().zip(ring.iter().copied().cycle().skip(1)) {
                while from != to {
                    let reached = self.force(from, to, &mut suspects)?;
                    self.fixed.insert([from, reached]);
                    outline.push([std::mem::replace(&mut from, reached), reached]);
                }
            }
        }
        let corners: HashSet<_> = outline.iter().map(|[from, _]| *from).collect();
        let mut inner = Column::<u64>::new(self.editor.layer.budget.per_large_column());
        let mut pending: VecDeque<_> = outline.iter().map(|&[from, to]| self.edge(from, to)).collect::<Result<_>>()?;
        while let Some(facet) = pending.pop_front().map(|edge| self.facet(edge)).transpose()? {
            if facet.label != label {
                (facet.label == GROUND).then_some(()).ok_or_else(|| self.damage())?;
                self.editor.set_label(facet.face, label)?;
                for side in 0..3 {
                    let ends = [facet.vertices[side], facet.vertices[(side + 1) % 3]];
                    inner.extend((!corners.contains(&ends[0])).then_some(ends[0].to_key()));
                    pending
                        .extend((!self.fixed.contains(&ends)).then(|| self.editor.sym(facet.edges[side])).transpose()?);
                }
            }
        }
        self.fixed.clear();
        self.legalize(suspects)?;
        each_once(inner, |vertex| self.remove(vertex))?;
        Ok(outline.into_iter().map(|[from, _]| from).collect())
    }

    /// The half-edge from one vertex to another.
    pub fn edge(&self, from: VertexAt, to: VertexAt) -> Result<HalfEdgeAt> {
        for edge in self.star(from)? {
            if self.editor.origin(self.editor.next(edge)?)? == to {
                return Ok(edge);
            }
        }
        Err(self.damage())
    }

    /// Swaps the edges away that cross the line to a vertex (Sloan), up to the first vertex on it, which is returned.
    fn force(&mut self, from: VertexAt, to: VertexAt, suspects: &mut Vec<HalfEdgeAt>) -> Result<VertexAt> {
        let (start, goal) = (flat(self.spot(from)?), flat(self.spot(to)?));
        let side = |spot: Spot| i128::orient(start, goal, flat(spot));
        let mut crossing = VecDeque::new();
        for edge in self.star(from)? {
            let Facet { spots: [_, right, left], vertices, edges, .. } = self.facet(edge)?;
            if side(right).is_eq() && (flat(right) < start) == (goal < start) {
                return Ok(vertices[1]);
            }
            crossing.extend((side(right).is_lt() && side(left).is_gt()).then_some(edges[1]));
        }
        let reached = loop {
            let facet = self.beyond(*crossing.back().ok_or_else(|| self.damage())?)?;
            match side(facet.spots[2]) {
                _ if facet.label != GROUND => return Err(self.damage()),
                std::cmp::Ordering::Equal => break facet.vertices[2],
                turn => crossing.push_back(facet.edges[if turn.is_gt() { 1 } else { 2 }]),
            }
        };
        while let Some(edge) = crossing.pop_front() {
            let (facet, other) = (self.facet(edge)?, self.beyond(edge)?);
            let ([a, b, c], [.., d]) = (facet.flat(), other.flat());
            if i128::orient(c, d, b).is_le() || i128::orient(d, c, a).is_le() {
                crossing.push_back(edge);
                continue;
            }
            let new = self.flip(&facet, &other, suspects)?;
            let still_crosses = side(facet.spots[2]) as i8 * side(other.spots[2]) as i8 == -1;
            if still_crosses { crossing.push_back(new) } else { suspects.push(new) }
        }
        Ok(reached)
    }

    /// Lawson's flips.
    fn legalize(&mut self, mut suspects: Vec<HalfEdgeAt>) -> Result<()> {
        while let Some(edge) = suspects.pop() {
            // A suspect may have been swapped away since.
            if self.editor.has(edge)? {
                let (facet, other) = (self.facet(edge)?, self.beyond(edge)?);
                self.touched = box_around(self.touched, facet.flat());
                if facet.label == other.label
                    && facet.label != BASE
                    && in_circle(facet.flat(), flat(other.spots[2])).is_gt()
                {
                    self.flip(&facet, &other, &mut suspects)?;
                }
            }
        }
        Ok(())
    }

    fn flip(&mut self, facet: &Facet, other: &Facet, suspects: &mut Vec<HalfEdgeAt>) -> Result<HalfEdgeAt> {
        suspects.extend(facet.edges[1..].iter().chain(&other.edges[1..]));
        self.hint = Some(facet.edges[1]);
        self.editor.flip(facet.edges[0])
    }

    fn start(&self) -> Result<Facet> {
        if let Some(hint) = self.hint
            && self.editor.has(hint)?
            && self.label(hint)? != BASE
        {
            return self.facet(hint);
        }
        let top = self.editor.layer.faces().find(|face| face.as_ref().map_or(true, |face| face.label() != BASE));
        self.facet(top.ok_or_else(|| self.damage())??.half_edge()?.place())
    }

    pub fn damage(&self) -> Error {
        self.editor.layer.damaged("its ground is no triangulation")
    }
}

/// Shows `visit` each of some vertices once, in the order of their pages.
pub(super) fn each_once(mut vertices: Column<u64>, visit: impl FnMut(VertexAt) -> Result<()>) -> Result<()> {
    vertices.sort_by_key(|vertex| *vertex);
    without_repeats(vertices.iter()).map(VertexAt::from_key).try_for_each(visit)
}
