//! Reading and amending the records of one layer.

use std::collections::{BTreeMap, HashMap};

use super::relatives::Departures;
use crate::error::{Error, ErrorKind, Result};
use crate::exact::LIMIT;
use crate::model::{Bounds, Frame, Point, Space};
use crate::spill::Column;
use crate::storage::amendments::{
    ADDED, Added, Element, Entry, FaceAt, FaceRecord, HalfEdgeAt, HalfEdgeRecord, Kind, Place, VertexAt, VertexRecord,
};
use crate::storage::archive::owned;
use crate::storage::feature_page::GeometryHead;
use crate::storage::topology_page::{Patch, Records, StoredFrame};
use crate::storage::{Counts, FeatureNumber, LayerRecord, PageNumber, TopologyPage, Writer};
use crate::topology::ids::note_keys;
use crate::topology::{Face, Geometry, HalfEdge, Layer, Vertex};

/// What an operator changes in a geometry.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reach {
    Points,
    Corners,
    Faces,
}

/// The geometry that is being edited.
#[derive(Default)]
pub(super) struct Focus {
    pub feature: u32,
    geometry: usize,
    space: Space,
    pub is_manifold: bool,
    is_marked: bool,
    is_outdated: bool,
    last_overflow_page: Option<u32>,
    /// The place of the feature's box in the box index, and those of its pages that have been needed.
    pub whole_box: Option<u64>,
    pub page_boxes: HashMap<u32, u64>,
    pub may_have_shrunk: bool,
}

pub(crate) const MOST_NOTED: usize = 4096;

/// What it takes to go back to the start of an [attempt](Editor::attempt).
struct UndoLog {
    counts: Counts,
    steps: Vec<UndoStep>,
}

struct UndoStep {
    page: u32,
    restore: Box<dyn FnOnce(&mut TopologyPage)>,
}

/// What edits leave to the commit.
#[derive(Default)]
pub(crate) struct Pending {
    pub departures: Option<Departures>,
    /// If the layer has a decomposition to mend: the changed objects, each with the box that it had. Past [`MOST_NOTED`] it
    /// stops.
    pub bounds_before: Option<BTreeMap<FeatureNumber, Option<Bounds>>>,
    /// The objects whose contacts have been dropped.
    pub reshaped: Option<Column<u32>>,
    pub room_edits: Option<super::RoomEdits>,
}

pub(crate) struct Editor<'w> {
    pub writer: &'w mut Writer,
    /// Its record follows the edits.
    pub layer: Layer,
    pub(super) focus: Focus,
    /// Whether a geometry has changed, and whether the layer's bounds may now be too wide.
    pub has_reshaped: bool,
    pub may_have_shrunk: bool,
    pub pending: Pending,
    undo: Option<UndoLog>,
}

pub(super) fn refusal(cause: impl Into<String>) -> Error {
    ErrorKind::Precondition { cause: cause.into() }.into()
}

pub(super) fn require(holds: bool, cause: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(refusal(cause)) }
}

/// Refuses points that do not fit one grid with each other and with a layer.
pub(crate) fn require_digits(layer: Option<&LayerRecord>, points: &[Point]) -> Result<()> {
    let lattice = layer.and_then(|record| record.lattice.as_ref());
    let grid = lattice.iter().flat_map(|lattice| lattice.anchor.0.into_iter().chain(lattice.spacing));
    let corners = layer.and_then(|record| record.bounds).into_iter().flat_map(|bounds| [bounds.min, bounds.max]);
    let mut numbers = grid.chain(corners.chain(points.iter().copied()).flat_map(|point| point.0));
    let finest = numbers.clone().map(|number| number.exponent()).fold(0, i16::min);
    let fits = numbers.all(|number| number.mantissa_at(finest).is_some_and(|mantissa| mantissa.unsigned_abs() < LIMIT));
    require(fits, "the point and the layer need more than 37 digits on one grid")
}

impl<'w> Editor<'w> {
    /// `layer` must read the pages of `writer`.
    pub fn new(writer: &'w mut Writer, layer: Layer) -> Self {
        Self {
            writer,
            layer,
            focus: Focus::default(),
            has_reshaped: false,
            may_have_shrunk: false,
            pending: Pending::default(),
            undo: None,
        }
    }

    pub fn record(&mut self) -> &mut LayerRecord {
        &mut self.layer.pages.record
    }

    /// Turns to the geometry that `find` gives, if it can be changed that far.
    pub fn focus(&mut self, reach: Reach, find: impl FnOnce(&Layer) -> Result<Geometry<'_>>) -> Result<()> {
        self.settle_boxes()?;
        let geometry = find(&self.layer)?;
        let (head, feature) = (geometry.head(), geometry.feature());
        require(!feature.head.is_template, "a template cannot be edited")?;
        require(head.not_finite.is_empty(), "the geometry has a coordinate that is not finite; replace the feature")?;
        require(
            reach < Reach::Faces || geometry.space() == Space::Solid,
            "a 2D geometry keeps its faces and edges: only its vertices can be moved, added and removed",
        )?;
        let appearance =
            if reach > Reach::Points { self.layer.pages.bytes(owned(&head.appearance))? } else { Vec::new() };
        require(
            memchr::memmem::find(&appearance, b"\"values\"").is_none(),
            "the geometry has materials, textures or irregular semantics for each face, which would no longer fit; replace the feature",
        )?;
        self.focus = Focus {
            feature: feature.number().0,
            geometry: geometry.index,
            space: geometry.space(),
            is_manifold: head.is_manifold,
            is_marked: head.is_edited,
            last_overflow_page: head.overflow_pages.last().map(|page| page.to_native()),
            whole_box: owned(&feature.head.box_entry),
            ..Focus::default()
        };
        Ok(())
    }

    /// Turns to the one geometry of a decomposition, from which nothing else is derived.
    pub(super) fn focus_on_plane(&mut self) -> Result<()> {
        let last_overflow_page = self.geometry()?.head().overflow_pages.last().map(|page| page.to_native());
        self.focus = Focus {
            is_outdated: true,
            is_marked: self.geometry()?.head().is_edited,
            last_overflow_page,
            ..Focus::default()
        };
        Ok(())
    }

    pub fn geometry(&self) -> Result<Geometry<'_>> {
        let feature = self.layer.feature_at(FeatureNumber(self.focus.feature))?;
        Ok(Geometry { feature, index: self.focus.geometry })
    }

    pub fn change_geometry_head(&mut self, change: impl FnOnce(&mut GeometryHead)) -> Result<()> {
        let Focus { feature, geometry, .. } = self.focus;
        self.writer
            .change_head(&self.layer.pages, FeatureNumber(feature), |head| change(&mut head.geometries[geometry]))
    }

    /// Runs `work`, and if that says no, takes back what it did to the records.
    pub fn attempt<T, Refusal>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<Result<T, Refusal>>,
    ) -> Result<Result<T, Refusal>> {
        self.undo = Some(UndoLog { counts: self.record().counts, steps: Vec::new() });
        let outcome = work(self)?;
        if let Some(UndoLog { counts, steps }) = self.undo.take().filter(|_| outcome.is_err()) {
            for UndoStep { page, restore } in steps.into_iter().rev() {
                self.writer.change(&self.layer.pages, page, restore)?;
            }
            self.record().counts = counts;
            self.may_have_shrunk = true;
            self.focus.may_have_shrunk = true;
        }
        Ok(outcome)
    }

    pub fn has(&self, HalfEdgeAt(place): HalfEdgeAt) -> Result<bool> {
        Ok(self.layer.pages.topology(PageNumber(place.page))?.has(Kind::HalfEdge, place.slot.into()))
    }

    pub fn half_edge(&self, at: HalfEdgeAt) -> Result<HalfEdgeRecord> {
        HalfEdge::at(&self.layer, at)?.to_record()
    }

    pub fn face(&self, at: FaceAt) -> Result<FaceRecord> {
        let record = Face::at(&self.layer, at)?.to_record()?;
        record.ok_or_else(|| refusal("a face has a ring that is empty or not closed; replace the feature"))
    }

    pub fn label(&self, at: FaceAt) -> Result<u32> {
        Ok(Face::at(&self.layer, at)?.label())
    }

    pub fn point(&self, at: VertexAt) -> Result<Point> {
        Ok(Vertex::at(&self.layer, at)?.point())
    }

    /// One of the half-edges that leave a vertex.
    pub fn leaving(&self, at: VertexAt) -> Result<HalfEdgeAt> {
        Vertex::at(&self.layer, at)?.leaving().ok_or_else(|| self.layer.pages.damaged("a vertex is in no face"))
    }

    pub fn set_label(&mut self, at: FaceAt, label: u32) -> Result<()> {
        self.set(at, FaceRecord { label, ..self.face(at)? })
    }

    /// Refuses a point that the geometry cannot hold.
    pub(super) fn admit(&self, point: Point) -> Result<()> {
        require(self.focus.space != Space::Flat || point.0[2] == 0.into(), "a point of a 2D geometry must have z = 0")?;
        require_digits(Some(&self.layer.pages.record), &[point])
    }

    pub(super) fn set<E: Element>(&mut self, at: E, record: E::Record) -> Result<()> {
        self.mark()?;
        self.amend(at, Entry::Changed(record))
    }

    pub(super) fn update(&mut self, at: HalfEdgeAt, change: impl FnOnce(&mut HalfEdgeRecord)) -> Result<()> {
        let mut record = self.half_edge(at)?;
        change(&mut record);
        self.set(at, record)
    }

    pub(super) fn set_leaving(&mut self, at: VertexAt, leaving: HalfEdgeAt) -> Result<()> {
        self.set(at, VertexRecord::new(self.point(at)?, leaving))
    }

    /// Adds a record to the page of an element of the same geometry, or if that is full to an overflow page.
    pub(super) fn add<E: Element>(&mut self, (kind, near): (Kind, Place), record: E::Record) -> Result<E> {
        self.add_on(near.page, &|page| page.patch_of(kind, near.slot.into()), record)
    }

    pub(super) fn add_on<E: Element>(
        &mut self,
        page: u32,
        patch_of: &dyn Fn(&TopologyPage) -> usize,
        record: E::Record,
    ) -> Result<E> {
        self.mark()?;
        let free_on = |number: u32, patch_of: &dyn Fn(&TopologyPage) -> usize| {
            let page = self.layer.pages.topology(PageNumber(number))?;
            let slot = page.amendments().map_or(Some(ADDED), |amendments| E::table(amendments).free_slot());
            Ok::<_, Error>(slot.map(|slot| (Place { page: number, slot }, patch_of(&page) as u16)))
        };
        let mut free = free_on(page, patch_of)?;
        if let Some(overflow_page) = self.focus.last_overflow_page.filter(|_| free.is_none()) {
            free = free_on(overflow_page, &|_| 0)?;
        }
        let (place, patch) = free.map_or_else(|| self.new_overflow_page().map(|place| (place, 0)), Ok)?;
        let stamp = self.writer.new_stamp();
        self.amend(E::from(place), Entry::Added(Added { patch, stamp, record }))?;
        *self.count(E::KIND) += 1;
        Ok(place.into())
    }

    pub(super) fn remove<E: Element>(&mut self, at: E) -> Result<()> {
        self.mark()?;
        self.amend(at, Entry::Nothing)?;
        *self.count(E::KIND) = self.count(E::KIND).saturating_sub(1);
        note_keys(E::KIND, at.into()).try_for_each(|key| self.writer.put_note(&mut self.layer.pages.record, key, None))
    }

    /// Changes a slot without saying that its geometry has another shape.
    pub(super) fn amend<E: Element>(&mut self, at: E, entry: Entry<E::Record>) -> Result<()> {
        let Place { page, slot } = at.into();
        let old =
            self.writer.change(&self.layer.pages, page, |page: &mut TopologyPage| page.amend::<E>(slot, entry))?;
        if let Some(undo) = &mut self.undo {
            undo.steps.push(UndoStep { page, restore: Box::new(move |page| drop(page.amend::<E>(slot, old))) });
        }
        Ok(())
    }

    fn count(&mut self, kind: Kind) -> &mut u64 {
        let counts = &mut self.record().counts;
        match kind {
            Kind::Shell => &mut counts.cells,
            Kind::Face => &mut counts.faces,
            Kind::HalfEdge => &mut counts.half_edges,
            Kind::Vertex => &mut counts.vertices,
        }
    }

    /// Says that an object's geometry is about to change, which outdates what is derived from it.
    pub(super) fn outdate(&mut self, number: FeatureNumber) -> Result<()> {
        if let Some(before) = self
            .pending
            .bounds_before
            .as_mut()
            .filter(|before| before.len() <= MOST_NOTED && !before.contains_key(&number))
        {
            before.insert(number, self.layer.feature_at(number)?.own_bounds()?);
        }
        self.outdate_verdicts(number)?;
        self.outdate_contacts(number)
    }

    fn mark(&mut self) -> Result<()> {
        self.has_reshaped = true;
        self.record().is_edited = true;
        if !std::mem::replace(&mut self.focus.is_outdated, true) {
            self.outdate(FeatureNumber(self.focus.feature))?;
        }
        if !std::mem::replace(&mut self.focus.is_marked, true) {
            self.change_geometry_head(|head| head.is_edited = true)?;
            self.drop_extents(FeatureNumber(self.focus.feature))?;
        }
        Ok(())
    }

    /// Returns its first slot.
    fn new_overflow_page(&mut self) -> Result<Place> {
        let (feature, geometry) = (self.focus.feature, self.focus.geometry as u32);
        let patches = vec![Patch { feature, geometry, ..Patch::empty(self.geometry()?.kind()) }];
        let records = Records { frames: vec![StoredFrame::of(Frame::default())], patches, ..Records::default() };
        let number = PageNumber::take_next(&mut self.record().topology_pages)?;
        self.writer.put_topology(self.layer.pages.record.id, number, &records, None)?;
        self.change_geometry_head(|head| head.overflow_pages.push(number.0))?;
        self.focus.last_overflow_page = Some(number.0);
        Ok(Place { page: number.0, slot: ADDED })
    }
}
