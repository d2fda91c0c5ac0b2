//! Replacing some elements of a stored decomposition by others. What they must be is up to the caller.

use std::collections::BTreeMap;

use super::Editor;
use crate::error::Result;
use crate::model::Point;
use crate::storage::amendments::{FaceRecord, Place, UNTOUCHED_RINGS, VertexRecord};
use crate::storage::box_index::{self, Footprint, NOWHERE};
use crate::storage::{Derived, Writer};
use crate::topology::decomposed::{StoredPlane, footprint};
use crate::topology::{DecompositionRecord, EdgeJoin, Face, FaceAt, HalfEdgeAt, HalfEdgeRecord, Layer, VertexAt};

/// Where the one shell of a decomposition starts.
const SHELL: Place = Place { page: 0, slot: 0 };

pub(crate) struct Graft<'w> {
    editor: Editor<'w>,
    pub record: DecompositionRecord,
    /// New records go here while it has free slots.
    pub page: u32,
    /// What the boxes of pages must grow by.
    new_edges: BTreeMap<u32, Footprint>,
}

impl<'w> Graft<'w> {
    /// `features` is the layer that `record` is the decomposition of.
    pub fn new(writer: &'w mut Writer, features: &Layer, record: DecompositionRecord) -> Result<Self> {
        let mut elements =
            Layer { pages: writer.pages_of(record.pages.clone()), decomposition_pages: None, ..features.clone() };
        elements.pages.record.is_mended = true;
        let mut editor = Editor::new(writer, elements);
        editor.focus_on_plane()?;
        Ok(Self { editor, record, page: 0, new_edges: BTreeMap::new() })
    }

    /// The decomposition as it is now.
    pub fn plane(&self) -> StoredPlane {
        StoredPlane { elements: self.editor.layer.clone(), record: self.record.clone() }
    }

    pub fn add_label(&mut self, json: &[u8]) -> Result<u32> {
        let number = self.editor.geometry()?.surfaces().count + self.record.added_labels;
        self.record.added_labels += 1;
        self.put(Derived::Label, [number, 0], Some(json)).map(|()| number)
    }

    /// Adds a half-edge from one point to another. Its links mean nothing until it is [set](Self::set_half_edge).
    pub fn add_half_edge(&mut self, ends: [Point; 2], marks: [u32; 2]) -> Result<HalfEdgeAt> {
        let (edge, join) = (HalfEdgeAt(SHELL), EdgeJoin::Open);
        let blank = HalfEdgeRecord {
            origin: VertexAt(SHELL),
            next: edge,
            previous: edge,
            face: FaceAt(SHELL),
            join,
            sym: None,
            adjacent: None,
        };
        let HalfEdgeAt(place) = self.editor.add_on(self.page, &|_| 0, blank)?;
        let all = self.new_edges.entry(place.page).or_insert(NOWHERE);
        *all = ends.map(footprint).into_iter().fold(*all, box_index::union);
        self.put(Derived::Marks, [place.page, place.slot.into()], Some(bytemuck::bytes_of(&marks.map(u32::to_le))))?;
        Ok(HalfEdgeAt(place))
    }

    /// Without a Sym, it is the ring of a vertex that has no edge.
    pub fn set_half_edge(&mut self, at: HalfEdgeAt, record: HalfEdgeRecord) -> Result<()> {
        self.editor.record().counts.open_edges += u64::from(record.sym.is_none());
        self.editor.set(at, record)
    }

    /// Spells out the record of a half-edge that stays, and changes it.
    pub fn change_half_edge(&mut self, at: HalfEdgeAt, change: &dyn Fn(&mut HalfEdgeRecord)) -> Result<()> {
        self.editor.update(at, change)
    }

    pub fn remove_half_edge(&mut self, at: HalfEdgeAt, is_lone: bool) -> Result<()> {
        let open_edges = &mut self.editor.record().counts.open_edges;
        *open_edges = open_edges.saturating_sub(is_lone.into());
        self.editor.remove(at)
    }

    /// Adds a vertex, or gives one that stays another half-edge that leaves it.
    pub fn put_vertex(&mut self, at: Option<VertexAt>, point: Point, leaving: HalfEdgeAt) -> Result<VertexAt> {
        match at {
            Some(at) => self.editor.set_leaving(at, leaving).map(|()| at),
            None => self.editor.add_on(self.page, &|_| 0, VertexRecord::new(point, leaving)),
        }
    }

    pub fn remove_vertex(&mut self, at: VertexAt) -> Result<()> {
        self.editor.remove(at)
    }

    pub fn add_face(&mut self, label: u32, rings: Vec<HalfEdgeAt>) -> Result<FaceAt> {
        self.editor.add_on(self.page, &|_| 0, FaceRecord { rings, shell: SHELL, label })
    }

    /// Gives a face that stays a new outer ring, if there is one, and more holes. Of those that it lists, it loses the ones that
    /// are `touched`.
    pub fn change_face(
        &mut self,
        at: FaceAt,
        outer: Option<HalfEdgeAt>,
        holes: &[HalfEdgeAt],
        touched: &dyn Fn(HalfEdgeAt) -> bool,
    ) -> Result<()> {
        let face = Face::at(&self.editor.layer, at)?;
        let kept = face.listed_rings().into_iter().filter(|first| *first == UNTOUCHED_RINGS || !touched(*first));
        let record = FaceRecord {
            rings: outer.into_iter().chain(kept).chain(holes.iter().copied()).collect(),
            shell: SHELL,
            label: face.label(),
        };
        drop(face);
        self.editor.set(at, record)
    }

    pub fn remove_face(&mut self, at: FaceAt) -> Result<()> {
        self.editor.remove(at)
    }

    /// Makes the new edges findable. The entry of a page in the box index is at the place of its number.
    pub fn index_new_edges(&mut self) -> Result<()> {
        while self.editor.record().box_entries < self.editor.record().topology_pages.into() {
            let page = self.editor.record().box_entries as u32;
            self.editor.append_box(page, NOWHERE)?;
        }
        std::mem::take(&mut self.new_edges)
            .into_iter()
            .try_for_each(|(page, all)| self.editor.grow_box(page.into(), all))
    }

    pub fn set_profile(&mut self, feature: u32, profile: u8) -> Result<()> {
        self.put(Derived::Profile, [feature, 0], Some(&[profile]))
    }

    /// Sets how two features relate, in this order, or that they do not meet.
    pub fn set_pair(&mut self, features: [u32; 2], row: Option<&[u8]>) -> Result<()> {
        self.put(Derived::Relation, features, row)
    }

    fn put(&mut self, kind: Derived, key: [u32; 2], payload: Option<&[u8]>) -> Result<()> {
        self.editor.writer.put_derived(self.editor.layer.pages.record.id, kind, key, payload)
    }

    pub fn finish(self, features: &Layer) -> DecompositionRecord {
        let mut pages = self.editor.layer.pages.record;
        pages.bounds = features.bounds();
        pages.crs = features.pages.record.crs.clone();
        DecompositionRecord { pages, ..self.record }
    }
}
