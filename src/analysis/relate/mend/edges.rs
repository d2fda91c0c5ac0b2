//! Putting the new edges of a window in the place of the old ones.
//!
//! An edge that leaves the window ends at an *anchor*: a vertex outside it, which stays. Old and new edges come to each anchor
//! from the same directions, and each such pair is a *port*. Through the ports, new half-edges get the neighbours of old ones.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::faces::{Faces, Rings};
use super::sweep::Swept;
use crate::analysis::relate::plane_walk::{Edge, PlaneWalk, Window, holds};
use crate::error::Result;
use crate::exact::Position;
use crate::spill::SortDyn;
use crate::topology::edit::Graft;
use crate::topology::{EdgeJoin, FaceAt, HalfEdgeAt, HalfEdgeRecord, VertexAt};

/// A half-edge that is new, by its place in the sweep's list, or one that stays.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    New(usize),
    Kept(HalfEdgeAt),
}

/// How the new half-edges are linked to each other and to those that stay.
pub(super) struct Links {
    pub next: Vec<Side>,
    previous: Vec<Side>,
    /// For each half-edge that stays and is followed by a new one, that one.
    pub entries: HashMap<HalfEdgeAt, usize>,
    /// For each new half-edge at a port, the face that was there.
    pub old_faces: Vec<Option<FaceAt>>,
    /// By their place in the sweep's list.
    anchors: HashMap<usize, VertexAt>,
    pub removed: HashSet<HalfEdgeAt>,
}

impl Links {
    /// `None` if the ports do not match, which would mean that the store does not agree with its features.
    fn new(window: Window, old: &[Edge], swept: &Swept) -> Result<Option<Self>> {
        let new = &swept.half_edges;
        let position = |vertex: usize| &swept.vertices[vertex].position;
        // For each anchor, the old and the new half-edges that leave it.
        let mut ports = BTreeMap::<&Position, (Vec<&Edge>, Vec<usize>)>::new();
        old.iter()
            .filter(|edge| !holds(window, &edge.ends[0]))
            .for_each(|edge| ports.entry(&edge.ends[0]).or_default().0.push(edge));
        for (index, edge) in new.iter().enumerate().filter(|(_, edge)| !holds(window, position(edge.origin))) {
            ports.entry(position(edge.origin)).or_default().1.push(index);
        }
        let mut this = Self {
            next: (0..).zip(new).map(|(index, edge)| Side::New(edge.next.unwrap_or(index))).collect(),
            previous: (0..new.len()).map(Side::New).collect(),
            entries: HashMap::default(),
            old_faces: vec![None; new.len()],
            anchors: HashMap::default(),
            removed: old.iter().map(|edge| edge.handle.place()).collect(),
        };
        for (anchor, (mut old_leaving, mut new_leaving)) in ports {
            if old_leaving.len() != new_leaving.len() {
                return Ok(None);
            }
            // All of them point at the window, so they lie within half a turn.
            old_leaving.sort_dyn_by(|a, b| Position::turn([anchor, &a.ends[1], &b.ends[1]]));
            new_leaving.sort_dyn_by(|a, b| {
                Position::turn([anchor, position(new[*a].destination), position(new[*b].destination)])
            });
            let successor = |edge: HalfEdgeAt| {
                old_leaving.iter().position(|old| old.handle.place() == edge).map(|port| new_leaving[port])
            };
            for (old, &leaving) in old_leaving.iter().zip(&new_leaving) {
                let (old_arriving, arriving) = (old.handle.clone().sym()?, new[leaving].twin.unwrap_or(leaving));
                this.anchors.insert(new[leaving].origin, old.handle.vertex()?.place());
                this.old_faces[leaving] = Some(old.handle.face()?.place());
                this.old_faces[arriving] = Some(old_arriving.face()?.place());
                let (before, after) = (old.handle.clone().prev_f()?.place(), old_arriving.next_f()?.place());
                this.next[arriving] = successor(after).map_or(Side::Kept(after), Side::New);
                if !this.removed.contains(&before) {
                    this.entries.insert(before, leaving);
                    this.previous[leaving] = Side::Kept(before);
                }
            }
        }
        for (index, next) in this.next.iter().enumerate() {
            if let Side::New(next) = next {
                this.previous[*next] = Side::New(index);
            }
        }
        Ok(Some(this))
    }
}

/// Gives the labels of the sweep their numbers in the store. Equal ones share one.
struct StoredLabels<'a> {
    swept: &'a Swept,
    numbers: HashMap<Vec<u8>, u32>,
}

impl StoredLabels<'_> {
    fn number(&mut self, graft: &mut Graft, label: u32) -> Result<u32> {
        let json = serde_json::to_vec(&self.swept.labels[label as usize]).expect("numbers are JSON");
        if let Some(known) = self.numbers.get(&json) {
            return Ok(*known);
        }
        let number = graft.add_label(&json)?;
        self.numbers.insert(json, number);
        Ok(number)
    }
}

/// Returns false if it gives up.
pub(super) fn replace(
    graft: &mut Graft,
    walk: &PlaneWalk,
    window: Window,
    old: &[Edge],
    swept: &Swept,
) -> Result<bool> {
    let Some(links) = Links::new(window, old, swept)? else { return Ok(false) };
    let Some(rings) = Rings::trace(walk, swept, &links)? else { return Ok(false) };
    let Some(faces) = Faces::plan(rings, window, old, &links)? else { return Ok(false) };
    let mut old_vertices = Vec::new();
    for edge in old.iter().filter(|edge| holds(window, &edge.ends[0])) {
        old_vertices.push(edge.handle.vertex()?.place());
    }
    old_vertices.sort_dyn();
    old_vertices.dedup();

    // New records name each other, so they get their places first. The old ones go last: a packed record is spelled out from
    // its neighbours.
    graft.page = faces.page_nearby;
    let mut labels = StoredLabels { swept, numbers: HashMap::default() };
    let mut places = Vec::new();
    let mut vertices = HashMap::default();
    for edge in &swept.half_edges {
        let origin = &swept.vertices[edge.origin];
        let ends = [edge.origin, edge.destination].map(|end| walk.point(swept.vertices[end].rounded));
        let marks = [labels.number(graft, edge.edge_label)?, labels.number(graft, origin.label)?];
        let place = graft.add_half_edge(ends, marks)?;
        if let std::collections::hash_map::Entry::Vacant(vertex) = vertices.entry(edge.origin) {
            vertex.insert(graft.put_vertex(links.anchors.get(&edge.origin).copied(), ends[0], place)?);
        }
        places.push(place);
    }
    let face_of = faces
        .store(graft, &places, &links, &mut |graft, edge| labels.number(graft, swept.half_edges[edge].face_label))?;
    let place_of = |side: Side| match side {
        Side::New(index) => places[index],
        Side::Kept(place) => place,
    };
    for (index, edge) in swept.half_edges.iter().enumerate() {
        let (next, previous) = (links.next[index], links.previous[index]);
        let record = HalfEdgeRecord {
            origin: vertices[&edge.origin],
            next: place_of(next),
            previous: place_of(previous),
            face: face_of[index],
            join: edge.twin.map_or(EdgeJoin::Open, |_| EdgeJoin::Taped),
            sym: edge.twin.map(|twin| places[twin]),
            adjacent: None,
        };
        graft.set_half_edge(places[index], record)?;
        if let Side::Kept(next) = next {
            graft.change_half_edge(next, &|record| record.previous = places[index])?;
        }
        if let Side::Kept(previous) = previous {
            graft.change_half_edge(previous, &|record| record.next = places[index])?;
        }
    }
    old.iter().try_for_each(|edge| graft.remove_half_edge(edge.handle.place(), edge.ends[0] == edge.ends[1]))?;
    old_vertices.into_iter().try_for_each(|vertex| graft.remove_vertex(vertex))?;
    faces.unused.iter().try_for_each(|face| graft.remove_face(*face))?;
    graft.index_new_edges().map(|()| true)
}
