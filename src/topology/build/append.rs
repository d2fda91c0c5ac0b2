//! Adding objects to the end of a layer: their pages, texts and heads, and their entries in the indexes.

use super::pack::{Packer, PatchAt};
use crate::error::Result;
use crate::spill::{Column, MemoryBudget};
use crate::storage::box_index::{self, BoxAppender, BoxEntry, Footprint, NO_PAGE};
use crate::storage::feature_page::{Head, HeadAppender};
use crate::storage::id_index::{self, IdEntry, IdHash};
use crate::storage::text::TextAppender;
use crate::storage::topology_page::{Columns, Cut};
use crate::storage::{FeatureNumber, LayerPages, LayerRecord, PageNumber, Writer};

pub(crate) struct Appender<'a> {
    pub writer: &'a mut Writer,
    pub text: TextAppender,
    before: LayerPages,
    packer: Packer,
    heads: HeadAppender,
    boxes: BoxAppender,
    ids: Column<IdEntry>,
    /// The object that gets the pages, if not the next new one.
    pub replaced: Option<FeatureNumber>,
    /// Of the current object: the pages of each geometry, and its box on each page.
    places: Vec<GeometryPages>,
    footprints: Vec<PageBox>,
}

/// Pages that follow each other.
struct GeometryPages {
    first: PatchAt,
    count: u32,
}

struct PageBox {
    page: PageNumber,
    footprint: Footprint,
}

impl<'a> Appender<'a> {
    pub fn new(writer: &'a mut Writer, record: LayerRecord, page_bytes: usize, memory: MemoryBudget) -> Result<Self> {
        let before = writer.pages_of(record);
        Ok(Self {
            packer: Packer::new(&before, page_bytes)?,
            text: TextAppender::new(&before)?,
            heads: HeadAppender::new(&before)?,
            boxes: BoxAppender::new(&before)?,
            ids: Column::new(memory),
            replaced: None,
            places: Vec::new(),
            footprints: Vec::new(),
            before,
            writer,
        })
    }

    /// Stamps what follows. That is needed where ids can be had before the commit.
    pub fn stamp(&mut self) {
        self.packer.stamp = Some(self.writer.new_stamp());
    }

    pub fn number(&self) -> FeatureNumber {
        self.replaced.unwrap_or(self.heads.next_number())
    }

    /// Adds the next page of the current object.
    pub fn page(&mut self, records: &Columns, geometry: u32, footprint: Footprint, is_template: bool) -> Result<()> {
        let placed @ PatchAt { page, .. } =
            self.packer.place(self.writer, records, self.number(), geometry, is_template)?;
        match self.places.get_mut(geometry as usize) {
            Some(pages) => pages.count += 1,
            None => self.places.push(GeometryPages { first: placed, count: 1 }),
        }
        match self.footprints.last_mut() {
            _ if footprint[0].is_nan() => {}
            Some(last) if last.page == page => last.footprint = box_index::union(last.footprint, footprint),
            _ => self.footprints.push(PageBox { page, footprint }),
        }
        if records.seam.before >= Cut::Face && !is_template {
            // The box of the page where a face starts holds all of that face.
            let start = page.plus(records.seam.face_start.get().distance);
            if let Some(piece) = self.footprints.iter_mut().rfind(|piece| piece.page == start) {
                piece.footprint = box_index::union(piece.footprint, footprint_of_first_face(records));
            }
        }
        Ok(())
    }

    /// Ends the current object, and adds its head.
    pub fn object(&mut self, mut head: Head) -> Result<()> {
        self.complete(&mut head)?;
        if !head.is_template {
            self.ids.push(IdEntry { hash: IdHash::of(&head.id), feature: self.number().0 });
        }
        self.heads.append(self.writer, head)
    }

    /// Ends the current object, and tells its head where its pages and its box lie.
    pub fn complete(&mut self, head: &mut Head) -> Result<()> {
        for (geometry, pages) in head.geometries.iter_mut().zip(self.places.drain(..)) {
            geometry.first_page = pages.first.page.0;
            geometry.patch = pages.first.patch;
            geometry.pages = pages.count;
        }
        let feature = self.number().0;
        let mut pieces = std::mem::take(&mut self.footprints);
        if let Some(footprint) = pieces.iter().map(|piece| piece.footprint).reduce(box_index::union) {
            let page = if pieces.len() == 1 { pieces.remove(0).page.0 } else { NO_PAGE };
            let whole = BoxEntry { footprint, feature, page, is_whole_feature: true };
            head.box_entry = Some(self.boxes.append(self.writer, whole)?);
        }
        for PageBox { page, footprint } in pieces.drain(..) {
            self.boxes.append(self.writer, BoxEntry { footprint, feature, page: page.0, is_whole_feature: false })?;
        }
        self.footprints = pieces;
        Ok(())
    }

    /// Returns the layer's record with its new lengths. Its counts and bounds are left to the caller.
    pub fn finish(self) -> Result<LayerRecord> {
        Ok(self.finish_with_writer()?.0)
    }

    pub fn finish_with_writer(self) -> Result<(LayerRecord, &'a mut Writer)> {
        let Self { writer, packer, text, heads, boxes, ids, before, .. } = self;
        let buckets = id_index::add(writer, &before, ids)?;
        let record = LayerRecord {
            topology_pages: packer.finish(writer)?,
            text_bytes: text.finish(writer)?,
            heads: heads.finish(writer)?,
            box_entries: boxes.finish(writer)?,
            id_bucket_bits: buckets.bits,
            id_buckets_split: buckets.split,
            ..before.record
        };
        Ok((record, writer))
    }
}

fn footprint_of_first_face(records: &Columns) -> Footprint {
    let origins = records.rings_of(0).flat_map(|ring| &records.origins[records.half_edges_of(ring)]);
    let points =
        origins.map(|origin| usize::from(origin.to_native())).flat_map(|slot| records.points(0, slot..slot + 1));
    records.frame(0).bounds(points).map_or(box_index::NOWHERE, |bounds| bounds.footprint().to_f64())
}
