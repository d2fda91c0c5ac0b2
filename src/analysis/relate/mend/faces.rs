//! The faces after the edges of a window have been replaced.
//!
//! 1. Trace the rings through the new half-edges. One is a hole if it turns right at its leftmost vertex.
//! 2. Each other ring is the outer ring of a face. A hole is of the innermost of those around it, or else of the *ambient* face:
//!    the one around all of the window whose outer ring is untouched.
//! 3. A new face takes the place of the old one that has most of its half-edges, so that few records change.
//! 4. Where an old face is split or merged, its untouched holes are looked at again.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::MOST_EDGES;
use super::edges::{Links, Side};
use super::sweep::Swept;
use crate::analysis::relate::plane_walk::{Edge, Found, PlaneWalk, Window};
use crate::error::Result;
use crate::exact::{Decimal, Position};
use crate::model::{Bounds, Point};
use crate::spill::{Column, SortDyn};
use crate::topology::edit::Graft;
use crate::topology::{Face, FaceAt, HalfEdge, HalfEdgeAt};

const IS_NEW: u64 = 1 << 63;

/// A half-edge of a ring.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Corner {
    /// Within the walk's margin of where it starts.
    near: [f64; 2],
    /// The key of its place, or with [`IS_NEW`] its place in the sweep's list.
    side: u64,
    /// For one that stays, the key of its face so far.
    old_face: u64,
}

impl Corner {
    fn side(&self) -> Side {
        if self.side & IS_NEW == 0 {
            Side::Kept(HalfEdgeAt::of_key(self.side))
        } else {
            Side::New((self.side & !IS_NEW) as usize)
        }
    }
}

struct Ring {
    corners: Range<usize>,
    leftmost: Position,
    is_hole: bool,
    /// The least and the greatest of its corners' `near`.
    extent: [[f64; 2]; 2],
}

pub(super) struct Rings<'a> {
    walk: &'a PlaneWalk<'a>,
    swept: &'a Swept,
    corners: Column<Corner>,
    rings: Vec<Ring>,
    /// The half-edges that stay and are the first of a packed ring.
    packed_firsts: Vec<HalfEdgeAt>,
}

impl<'a> Rings<'a> {
    /// `None` if a ring does not close.
    pub fn trace(walk: &'a PlaneWalk<'a>, swept: &'a Swept, links: &Links) -> Result<Option<Self>> {
        let corners = Column::new(walk.plane.elements.budget.per_large_column());
        let mut this = Self { walk, swept, corners, rings: Vec::new(), packed_firsts: Vec::new() };
        let mut is_traced = vec![false; links.next.len()];
        for first in 0..links.next.len() {
            let start = this.corners.len();
            let mut here = first;
            while !std::mem::replace(&mut is_traced[here], true) {
                let near = walk.approximate(&swept.vertices[swept.half_edges[here].origin].position);
                this.corners.push(Corner { near, side: here as u64 | IS_NEW, old_face: 0 });
                let next = match links.next[here] {
                    Side::New(next) => Some(next),
                    Side::Kept(kept) => this.follow(kept, &|edge| links.entries.get(&edge).copied())?,
                };
                let Some(next) = next else { return Ok(None) };
                here = next;
            }
            if here != first {
                return Ok(None);
            } else if this.corners.len() > start {
                this.end_ring(start)?;
            }
        }
        Ok(Some(this))
    }

    /// Adds half-edges that stay, from one on, until `exit` has a new one to follow them or their ring ends.
    fn follow(&mut self, first: HalfEdgeAt, exit: &dyn Fn(HalfEdgeAt) -> Option<usize>) -> Result<Option<usize>> {
        let first = HalfEdge::at(&self.walk.plane.elements, first)?;
        let old_face = first.face()?.place().key();
        for edge in first.ring() {
            let edge = edge?;
            let [x, y, _] = edge.fixed_point()?.to_f64();
            self.corners.push(Corner { near: [x, y], side: edge.place().key(), old_face });
            self.packed_firsts.extend(edge.starts_packed_ring().then(|| edge.place()));
            if let Some(next) = exit(edge.place()) {
                return Ok(Some(next));
            }
        }
        Ok(None)
    }

    fn position(&self, corner: usize) -> Result<Position> {
        match self.corners.get(corner).side() {
            Side::New(index) => Ok(self.swept.vertices[self.swept.half_edges[index].origin].position.clone()),
            Side::Kept(place) => self.walk.position(&HalfEdge::at(&self.walk.plane.elements, place)?),
        }
    }

    fn end_ring(&mut self, start: usize) -> Result<()> {
        let corners = start..self.corners.len();
        let mut extent = [[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]];
        for Corner { near, .. } in self.corners.range(corners.clone()) {
            extent = [
                [0, 1].map(|axis| extent[0][axis].min(near[axis])),
                [0, 1].map(|axis| extent[1][axis].max(near[axis])),
            ];
        }
        // The ring may pass its leftmost vertex several times.
        let (mut leftmost, mut passes) = (None::<Position>, Vec::new());
        for corner in
            corners.clone().filter(|corner| self.corners.get(*corner).near[0] <= extent[0][0] + 2.0 * self.walk.margin)
        {
            let position = self.position(corner)?;
            if leftmost.as_ref().is_none_or(|least| position < *least) {
                passes.clear();
                leftmost = Some(position.clone());
            }
            passes.extend((leftmost.as_ref() == Some(&position)).then_some(corner));
        }
        let leftmost = leftmost.expect("a ring has a corner");
        let mut is_hole = false;
        for corner in passes {
            let [before, after] =
                [corners.len() - 1, 1].map(|step| self.position(start + (corner - start + step) % corners.len()));
            is_hole |= Position::turn([&before?, &leftmost, &after?]).is_le();
        }
        self.rings.push(Ring { corners, leftmost, is_hole, extent });
        Ok(())
    }

    /// Whether an outer ring goes around the leftmost vertex of a hole, by the parity of its edges below that.
    fn encloses(&self, outer: &Ring, point: &Position) -> Result<bool> {
        let near = self.walk.approximate(point);
        let margin = 2.0 * self.walk.margin;
        let is_near = (0..2)
            .all(|axis| outer.extent[0][axis] - margin <= near[axis] && near[axis] <= outer.extent[1][axis] + margin);
        // A ring that hangs together with the hole starts no farther left, and no other passes through the point.
        if !is_near || outer.leftmost >= *point {
            return Ok(false);
        }
        let is_right = |corner: usize| match self.corners.get(corner).near[0] - near[0] {
            distance if distance.abs() > margin => Ok(distance > 0.0),
            _ => self.position(corner).map(|position| position.compare_along(point, 0).is_gt()),
        };
        let mut is_inside = false;
        let mut from = outer.corners.end - 1;
        let mut was_right = is_right(from)?;
        for to in outer.corners.clone() {
            let ends_right = is_right(to)?;
            if ends_right != was_right {
                is_inside ^= Position::turn([&self.position(from)?, &self.position(to)?, point]).is_gt() == ends_right;
            }
            (from, was_right) = (to, ends_right);
        }
        Ok(is_inside)
    }

    /// The outer ring of the face that a ring is of, or `None` for the ambient face.
    fn outer_of(&self, ring: usize, outers_from_the_right: &[usize]) -> Result<Option<usize>> {
        if !self.rings[ring].is_hole {
            return Ok(Some(ring));
        }
        for &outer in outers_from_the_right {
            if self.encloses(&self.rings[outer], &self.rings[ring].leftmost)? {
                return Ok(Some(outer));
            }
        }
        Ok(None)
    }

    /// A box of the grid around some rings.
    fn window_around(&self, rings: impl Iterator<Item = usize>) -> Option<Window> {
        let corners = rings.flat_map(|ring| self.rings[ring].extent.into_iter().zip([-2.0, 2.0]));
        let point = |(corner, side): ([f64; 2], f64)| {
            let [x, y] = corner.map(|along| format!("{:e}", along + side * self.walk.margin).parse::<Decimal>().ok());
            Some(Bounds::of(Point([x?, y?, 0.into()])))
        };
        corners.map(point).reduce(Bounds::union).flatten().map(|bounds| self.walk.grid.corners_around(bounds))
    }
}

/// A face after the change, by its outer ring. `None` is the ambient one.
type NewFace = Option<usize>;

pub(super) struct Faces<'a> {
    rings: Rings<'a>,
    /// Of each ring.
    faces: Vec<NewFace>,
    /// The old faces that stay.
    places: BTreeMap<NewFace, FaceAt>,
    pub unused: Vec<FaceAt>,
    /// The keys of the half-edges of its rings that stay, ascending.
    traced: Column<u64>,
    /// A page with edges near the window.
    pub page_nearby: u32,
}

impl<'a> Faces<'a> {
    /// `None` if it gives up.
    pub fn plan(rings: Rings<'a>, window: Window, old: &[Edge], links: &Links) -> Result<Option<Self>> {
        let walk = rings.walk;
        let mut old_faces = BTreeSet::new();
        for edge in old {
            old_faces.insert(edge.handle.face()?.place());
        }
        if old.is_empty() {
            let Found::Face(around) = walk.find(window[0])? else { return Ok(None) };
            old_faces.insert(around.place());
        }
        let outside = walk.plane.outside()?.map(|face| face.place());
        let bounded = old.iter().find(|edge| edge.handle.face().is_ok_and(|face| Some(face.place()) != outside));
        let page_nearby = bounded
            .or(old.first())
            .map(|edge| edge.handle.place().0)
            .or(old_faces.first().map(|face| face.0))
            .map_or(0, |place| place.page);
        let traced = Column::new(rings.corners.memory());
        let mut this =
            Self { rings, faces: Vec::new(), places: BTreeMap::new(), unused: Vec::new(), traced, page_nearby };
        this.list_traced();

        for &face in &old_faces {
            let first = Face::at(&walk.plane.elements, face)?.rings().next().transpose()?;
            if Some(face) == outside || first.is_some_and(|first| !this.is_touched(first.place(), links)) {
                this.places.insert(None, face);
            }
        }
        let mut outers = Vec::from_iter((0..this.rings.rings.len()).filter(|ring| !this.rings.rings[*ring].is_hole));
        outers.sort_dyn_by(|a, b| this.rings.rings[*b].leftmost.cmp(&this.rings.rings[*a].leftmost));
        this.faces =
            (0..this.rings.rings.len()).map(|ring| this.rings.outer_of(ring, &outers)).collect::<Result<_>>()?;

        let successors = this.reuse_old_faces(links);
        this.unused =
            old_faces.iter().copied().filter(|face| !this.places.values().any(|place| place == face)).collect();
        let is_sound = this.add_doubtful_holes(&successors, &outers, links)?
            && (this.places.contains_key(&None) || !this.faces.contains(&None));
        Ok(is_sound.then_some(this))
    }

    fn list_traced(&mut self) {
        self.traced.clear();
        self.traced.extend(self.rings.corners.iter().map(|corner| corner.side).filter(|side| side & IS_NEW == 0));
        self.traced.sort_by_key(|key| *key);
    }

    fn is_touched(&self, edge: HalfEdgeAt, links: &Links) -> bool {
        links.removed.contains(&edge) || self.traced.has_key(edge.key(), |key| key)
    }

    /// Returns, for each old face that reaches outside the window, the new ones that it has gone into.
    fn reuse_old_faces(&mut self, links: &Links) -> BTreeMap<FaceAt, BTreeSet<NewFace>> {
        let mut shared = BTreeMap::<(FaceAt, NewFace), usize>::new();
        for (ring, face) in self.rings.rings.iter().zip(&self.faces) {
            for corner in self.rings.corners.range(ring.corners.clone()) {
                let old = match corner.side() {
                    Side::New(index) => links.old_faces[index],
                    Side::Kept(_) => Some(FaceAt::of_key(corner.old_face)),
                };
                old.into_iter().for_each(|old| *shared.entry((old, *face)).or_default() += 1);
            }
        }
        let mut successors = BTreeMap::<_, BTreeSet<_>>::new();
        let mut by_count = Vec::from_iter(shared);
        by_count.sort_dyn_by_key(|(_, count)| std::cmp::Reverse(*count));
        let mut taken = BTreeSet::from_iter(self.places.values().copied());
        for ((old, new), _) in by_count {
            successors.entry(old).or_default().insert(new);
            if new.is_some() && !self.places.contains_key(&new) && taken.insert(old) {
                self.places.insert(new, old);
            }
        }
        successors
    }

    /// Traces the untouched holes of old faces that may now be of another face. Returns false if they are too many.
    fn add_doubtful_holes(
        &mut self,
        successors: &BTreeMap<FaceAt, BTreeSet<NewFace>>,
        outers: &[usize],
        links: &Links,
    ) -> Result<bool> {
        let walk = self.rings.walk;
        let touched_rings = self.rings.rings.len();
        for (&old, successors) in successors {
            let others =
                Vec::from_iter(successors.iter().copied().filter(|successor| self.places.get(successor) != Some(&old)));
            // What goes to the ambient face lay within the old outer ring, which is among the traced ones.
            let around = match others.contains(&None) {
                true => self.rings.window_around(0..touched_rings),
                false => self.rings.window_around(others.into_iter().flatten()),
            };
            let is_doubtful =
                |edge: &HalfEdge| Ok(!self.is_touched(edge.place(), links) && edge.face()?.place() == old);
            let Some(around) = around else { continue };
            let Some(doubtful) = walk.edges_in(around, MOST_EDGES, &is_doubtful)? else { return Ok(false) };
            let mut untraced = BTreeSet::from_iter(doubtful.iter().map(|edge| edge.handle.place().key()));
            while let Some(edge) = untraced.pop_first().map(HalfEdgeAt::of_key) {
                let (start, firsts) = (self.rings.corners.len(), self.rings.packed_firsts.len());
                self.rings.follow(edge, &|_| None)?;
                self.rings.end_ring(start)?;
                let ring = self.rings.rings.len() - 1;
                let keys = self.rings.corners.range(start..self.rings.corners.len());
                keys.for_each(|corner| _ = untraced.remove(&corner.side));
                match self.rings.outer_of(ring, outers)? {
                    face if self.rings.rings[ring].is_hole && self.places.get(&face) != Some(&old) => {
                        self.faces.push(face)
                    }
                    // It stays where it is, and need not be written.
                    _ => {
                        self.rings.rings.pop();
                        self.rings.corners.truncate(start);
                        self.rings.packed_firsts.truncate(firsts);
                    }
                }
            }
        }
        if self.rings.rings.len() > touched_rings {
            self.list_traced();
        }
        Ok(true)
    }

    /// Writes the faces, and hands over the half-edges that stay. Returns the face of each new half-edge. `places` has where
    /// those are stored, and `label_of` gives the label of the face of one.
    pub fn store(
        &self,
        graft: &mut Graft,
        places: &[HalfEdgeAt],
        links: &Links,
        label_of: &mut dyn FnMut(&mut Graft, usize) -> Result<u32>,
    ) -> Result<Vec<FaceAt>> {
        let Rings { corners, rings, packed_firsts, .. } = &self.rings;
        let first_of = |ring: usize| match corners.get(rings[ring].corners.start).side() {
            Side::New(index) => places[index],
            Side::Kept(place) => place,
        };
        let mut holes = BTreeMap::<NewFace, Vec<_>>::from_iter(self.places.keys().map(|face| (*face, Vec::new())));
        for (ring, face) in self.faces.iter().enumerate() {
            holes.entry(*face).or_default().extend(rings[ring].is_hole.then(|| first_of(ring)));
        }
        let mut stored = BTreeMap::new();
        for (face, holes) in holes {
            let outer = face.map(first_of);
            let place = match (self.places.get(&face), face.map(|ring| corners.get(rings[ring].corners.start).side())) {
                (Some(&old), _) => {
                    graft.change_face(old, outer, &holes, &|first| self.is_touched(first, links)).map(|()| old)?
                }
                (None, Some(Side::New(index))) => {
                    let label = label_of(graft, index)?;
                    graft.add_face(label, outer.into_iter().chain(holes).collect())?
                }
                (None, _) => {
                    unreachable!("the ambient face has a place, and an outer ring starts with a new half-edge")
                }
            };
            stored.insert(face, place);
        }
        // An amended first half-edge takes its ring out of the untouched ones of its face.
        packed_firsts.iter().try_for_each(|first| graft.change_half_edge(*first, &|_| ()))?;
        let mut face_of = vec![FaceAt::of_key(0); places.len()];
        for (ring, face) in rings.iter().zip(&self.faces) {
            let face = stored[face];
            for corner in corners.range(ring.corners.clone()) {
                match corner.side() {
                    Side::New(index) => face_of[index] = face,
                    Side::Kept(place) if corner.old_face != face.key() => {
                        graft.change_half_edge(place, &|record| record.face = face)?
                    }
                    Side::Kept(_) => {}
                }
            }
        }
        Ok(face_of)
    }
}
