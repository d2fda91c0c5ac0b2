//! The stored decomposition of a 2D layer: its elements, their labels, and the relations between features.
//!
//! It is written whole, with its labels and relations in its text. What mending adds to it lies in rows.

use std::ops::Range;

use super::build::{Appender, Encoder};
use super::edit::Editor;
use super::{DecompositionRecord, Face, FaceAt, HalfEdge, Layer, WalkRecord};
use crate::error::{Error, Result};
use crate::model::{self, IdSource, Point};
use crate::spill::{ByteSource, Column};
use crate::storage::amendments::{ADDED, Place};
use crate::storage::archive::Archivable;
use crate::storage::box_index::{self, BoxAppender, BoxEntry, Footprint, NOWHERE};
use crate::storage::feature_page::{GeometryHead, Head};
use crate::storage::topology_page::{Columns, Cut};
use crate::storage::{Derived, LayerRecord, RelationsRecord};

const PAGE_BYTES: usize = 64 << 10;
/// That of the unbounded face alone.
pub(crate) const OUTSIDE_LABEL: u32 = 0;

/// A decomposition that is to be stored.
pub(crate) struct Decomposed {
    /// Its labels are its surfaces.
    pub surface: model::Geometry,
    pub pairs: Column<u8>,
    pub profiles: Column<u8>,
    pub invalid: Option<(u64, u32)>,
    pub warnings: Vec<String>,
    /// That of the grid to which its crossings are rounded.
    pub exponent: i16,
}

/// A decomposition with the layer of its elements.
#[derive(Clone)]
pub(crate) struct StoredPlane {
    pub elements: Layer,
    pub record: DecompositionRecord,
}

impl Layer {
    pub(crate) fn stored_plane(&self) -> Option<StoredPlane> {
        let (pages, record) = (self.decomposition_pages.clone()?, *self.pages.record.decomposition.clone()?);
        Some(StoredPlane { elements: Layer { pages, decomposition_pages: None, ..self.clone() }, record })
    }

    /// The text of a label, in the layer of the elements of a decomposition.
    pub(crate) fn label_text(&self, number: u32) -> Result<model::Attributes> {
        self.feature_at(super::FeatureNumber(0))?.geometry_at(0)?.surface(number)
    }

    /// That of a label that mending has added.
    pub(super) fn added_label(&self, number: u32) -> Result<String> {
        let text = self.pages.derived(Derived::Label, [number, 0])?.and_then(|bytes| String::from_utf8(bytes).ok());
        text.ok_or_else(|| self.damaged("a label is missing"))
    }
}

impl HalfEdge<'_> {
    /// In a decomposition, the labels of its edge and of the vertex that its record leaves.
    pub(crate) fn marks(&self) -> Result<[u32; 2]> {
        let Place { page, slot } = self.place().0;
        if slot < ADDED {
            return Ok(self.packed_marks());
        }
        let row = self.layer().pages.derived(Derived::Marks, [page, slot.into()])?;
        let marks = row.and_then(|bytes| bytemuck::try_pod_read_unaligned::<[u32; 2]>(&bytes).ok());
        Ok(marks.ok_or_else(|| self.layer().damaged("an edge has no label"))?.map(u32::from_le))
    }
}

impl StoredPlane {
    pub fn outside(&self) -> Result<Option<Face<'_>>> {
        let place = |WalkRecord { outside: (page, slot), .. }| FaceAt(Place { page, slot });
        self.record.walk.map(|walk| Face::at(&self.elements, place(walk))).transpose()
    }

    pub fn is_mended(&self) -> bool {
        self.elements.pages.record.is_mended
    }

    /// Reads the pairs as they were first stored, from a byte on.
    pub fn read_pairs(&self, offset: u64, out: &mut [u8]) -> Result<()> {
        self.elements.pages.read_at(self.record.relations.pairs.at + offset, out)
    }

    /// The byte of a feature as it was first stored, if it existed then.
    pub fn first_profile(&self, feature: u32) -> Result<Option<u8>> {
        let profiles = self.record.relations.features;
        let mut byte = [0];
        let read = |offset: u64| self.elements.pages.read_at(profiles.at + offset, &mut byte).map(|()| byte[0]);
        Some(u64::from(feature)).filter(|offset| *offset < profiles.len).map(read).transpose()
    }

    /// The features among some that have changed since, with their bytes.
    pub fn changed_features(&self, features: Range<u32>) -> impl Iterator<Item = Result<(u32, u8)>> {
        let rows = self.elements.pages.derived_rows(Derived::Profile, if self.is_mended() { features } else { 0..0 });
        rows.map(|row| row.map(|row| (row.key[0], row.payload.first().copied().unwrap_or_default())))
    }

    /// The pairs with a changed feature, whose first is among some.
    pub fn changed_pairs(&self, features: Range<u32>) -> impl Iterator<Item = Result<Vec<u8>>> {
        let rows = self.elements.pages.derived_rows(Derived::Relation, if self.is_mended() { features } else { 0..0 });
        rows.map(|row| row.map(|row| row.payload))
    }
}

/// For each page of a decomposition, the box of the edges of its half-edges.
#[derive(Default)]
struct EdgeBoxes {
    footprints: Vec<Footprint>,
    /// Of the first point of the latest ring.
    ring_start: Footprint,
}

pub(super) fn footprint(point: Point) -> Footprint {
    model::Bounds::of(point).footprint().to_f64()
}

impl EdgeBoxes {
    fn add_page(&mut self, page: &Columns) {
        let frame = page.frame(0);
        let origin_of = |half_edge: usize| {
            let slot = page.origins.get(half_edge).map(|origin| usize::from(origin.to_native()));
            slot.and_then(|slot| page.points(0, slot..slot + 1).next())
                .map_or(NOWHERE, |point| footprint(frame.point(point)))
        };
        let mut all =
            frame.bounds(page.points(0, page.vertices_of(0))).map_or(NOWHERE, |bounds| bounds.footprint().to_f64());
        let (is_continued, rings) = (page.seam.before == Cut::Ring, page.ring_ends.len());
        if let Some(before) = self.footprints.last_mut().filter(|_| is_continued) {
            // The last edge of the page before ends here, and the last edge of this ring where the ring started.
            *before = box_index::union(*before, origin_of(0));
            if rings > 1 || page.seam.after != Cut::Ring {
                all = box_index::union(all, self.ring_start);
            }
        }
        if rings > usize::from(is_continued) {
            self.ring_start = origin_of(page.half_edges_of(rings - 1).start);
        }
        self.footprints.push(all);
    }
}

impl Editor<'_> {
    /// Stores a decomposition of its layer, in place of any that it has.
    pub fn store_decomposition(&mut self, decomposed: Decomposed) -> Result<()> {
        let Decomposed { mut surface, pairs, profiles, invalid, warnings, exponent } = decomposed;
        let Self { writer, layer, .. } = self;
        writer.clear_decomposition(&mut layer.pages.record)?;
        let (record, memory) = (writer.catalog.new_layer(layer.name())?, layer.budget.per_large_column());
        let mut appender = Appender::new(writer, record, PAGE_BYTES, memory)?;
        let mut bytes = Vec::new();
        let mut boxes = EdgeBoxes::default();
        let mut outside = None;
        let counts = Encoder::new(memory, PAGE_BYTES).encode(&mut surface, |records, _| {
            records.archive_into(&mut bytes);
            let page = Columns::read(&bytes).map_err(Error::argument)?;
            let slot = page.tags(0, page.faces_of_patch(0)).position(|tags| tags.label == OUTSIDE_LABEL);
            outside = outside.or(slot.map(|slot| (boxes.footprints.len() as u32, slot as u16)));
            boxes.add_page(&page);
            appender.page(&page, 0, NOWHERE, false)
        })?;

        let Appender { writer, text, .. } = &mut appender;
        let (pairs, features) = (text.append_column(writer, &pairs)?, text.append_column(writer, &profiles)?);
        let geometry =
            GeometryHead { surfaces: text.append_list(writer, &surface.surfaces)?, ..GeometryHead::of(&mut surface) };
        // As a template, its head is in no index.
        appender.object(Head {
            id_source: IdSource::Position,
            is_template: true,
            geometries: vec![geometry],
            ..Head::default()
        })?;
        let (record, writer) = appender.finish_with_writer()?;
        let mut tree = BoxAppender::anew(writer, record.id)?;
        for (page, footprint) in (0..).zip(boxes.footprints) {
            tree.append(writer, BoxEntry { footprint, feature: 0, page, is_whole_feature: false })?;
        }

        let of_layer = &mut layer.pages.record;
        let pages = LayerRecord {
            counts,
            crs: of_layer.crs.clone(),
            bounds: of_layer.bounds,
            box_entries: tree.finish(writer)?,
            ..record
        };
        let relations = RelationsRecord { pairs, features, invalid, warnings };
        let walk = outside.map(|outside| WalkRecord { outside, rounding_exponent: exponent, heads: of_layer.heads });
        of_layer.decomposition = Some(Box::new(DecompositionRecord { pages, relations, added_labels: 0, walk }));
        Ok(())
    }
}
