//! Appending staged records to a layer's pages and indexes.

use std::ops::Range;

use super::renames::{self, Renames};
use super::spool::{PageNote, Spool, StagedObject, Tag, changed};
use super::stage::{Staged, StagedSource};
use crate::error::{Error, Result};
use crate::model::{Reporter, Stage};
use crate::scratch::Column;
use crate::storage::box_index::{self, BoxAppender, BoxEntry, Footprint, NO_PAGE};
use crate::storage::feature_page::HeadAppender;
use crate::storage::id_index::{self, IdEntry, IdHash};
use crate::storage::text::{Extent, TextAppender};
use crate::storage::topology_page::Columns;
use crate::storage::{LayerPages, LayerRecord, PageNumber, SourceRecord, Writer};
use crate::topology::build::Packer;

/// Returns the layer's record, with its new lengths.
pub(super) fn load(
    writer: &mut Writer,
    before: LayerPages,
    staged: &Staged,
    renames: &Renames,
    page_bytes: usize,
    reporter: &Reporter,
) -> Result<LayerRecord> {
    let mut loader = Loader {
        packer: Packer::new(&before, page_bytes),
        text: TextAppender::new(&before)?,
        heads: HeadAppender::new(&before)?,
        boxes: BoxAppender::new(&before)?,
        ids: Column::new(staged.claims.room()),
        sources: before.sources()?,
        places: Vec::new(),
        footprints: Vec::new(),
        bytes: Vec::new(),
        writer,
    };
    let first_source = loader.sources.len();
    for source in staged.sources.values() {
        loader.load_source(&staged.spools[source.spool], source)?;
    }
    for (done, family) in (1..).zip(staged.families.iter()) {
        let (spool, [start, end]) = (&staged.spools[family.spool as usize], family.records);
        let owner = Owner {
            source: first_source + family.origin.file as usize,
            offset: family.origin.offset,
            is_template: false,
        };
        let rename = |record, object: &mut StagedObject| {
            if renames.count > 0 {
                renames::apply(&staged.claims, family.origin, record, object);
            }
        };
        loader.load_records(spool, start..end, owner, &rename)?;
        reporter.report(Stage::Storing, done, staged.families.len() as u64);
    }
    let Loader { writer, packer, mut text, heads, boxes, ids, sources, .. } = loader;
    Ok(LayerRecord {
        sources: text.append(writer, &to_json(&sources)?)?,
        topology_pages: packer.finish(writer)?,
        text_bytes: text.finish(writer)?,
        heads: heads.finish(writer)?,
        box_entries: boxes.finish(writer)?,
        id_bucket_bits: id_index::rewrite(writer, &before, ids)?,
        ..before.record
    })
}

fn to_json(value: &impl serde::Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec(value).map_err(|cause| Error::argument(cause.to_string()))
}

#[derive(Clone, Copy)]
struct Owner {
    source: usize,
    offset: u64,
    is_template: bool,
}

struct Loader<'a> {
    writer: &'a mut Writer,
    packer: Packer,
    text: TextAppender,
    heads: HeadAppender,
    boxes: BoxAppender,
    ids: Column<IdEntry>,
    sources: Vec<SourceRecord>,
    /// Of the current object: the first page and patch of each geometry, and its box on each page.
    places: Vec<(PageNumber, u16)>,
    footprints: Vec<(PageNumber, Footprint)>,
    bytes: Vec<u8>,
}

impl Loader<'_> {
    fn load_source(&mut self, spool: &Spool, source: &StagedSource) -> Result<()> {
        let (mut record, owner) =
            (source.record.clone(), Owner { offset: 0, source: self.sources.len(), is_template: true });
        for extent in [&mut record.header, &mut record.materials.texts, &mut record.textures.texts] {
            extent.at += self.text.end();
        }
        record.first_template = self.heads.next_number().0;
        self.sources.push(record);
        self.load_records(spool, source.text.clone(), owner, &|_, _| ())?;
        self.load_records(spool, source.templates.clone(), owner, &|_, _| ())?;
        let record = &mut self.sources[owner.source];
        record.templates = self.heads.next_number().0 - record.first_template;
        Ok(())
    }

    fn load_records(
        &mut self,
        spool: &Spool,
        mut unread: Range<u64>,
        owner: Owner,
        rename: &dyn Fn(u64, &mut StagedObject),
    ) -> Result<()> {
        let (mut record, mut text_start) = (unread.start, self.text.end());
        while let Some(tag) = spool.next(&mut unread, &mut self.bytes)? {
            match tag {
                Tag::Text => drop(self.text.append(self.writer, &self.bytes)?),
                Tag::Page => self.load_page(owner)?,
                Tag::Object => {
                    let mut object = StagedObject::read(&self.bytes)?;
                    rename(record, &mut object);
                    self.load_object(object, owner, text_start)?;
                    text_start = self.text.end();
                }
            }
            record = unread.start;
        }
        Ok(())
    }

    fn load_page(&mut self, owner: Owner) -> Result<()> {
        let (note, records) = self.bytes.split_at(size_of::<PageNote>());
        let (PageNote { footprint, geometry }, records) =
            (bytemuck::pod_read_unaligned(note), Columns::read(records).map_err(changed)?);
        let place =
            self.packer.place(self.writer, &records, self.heads.next_number(), geometry as u32, owner.is_template)?;
        if geometry as usize == self.places.len() {
            self.places.push(place);
        }
        match self.footprints.last_mut() {
            _ if footprint[0].is_nan() => {}
            Some((page, all)) if *page == place.0 => *all = box_index::union(*all, footprint),
            _ => self.footprints.push((place.0, footprint)),
        }
        Ok(())
    }

    fn load_object(&mut self, object: StagedObject, owner: Owner, text_start: u64) -> Result<()> {
        let StagedObject { mut head, parents, children } = object;
        let place = |extent: &mut Extent| extent.at += text_start;
        (head.source, head.offset) = (owner.source as u32, owner.offset);
        [&mut head.attributes, &mut head.members].into_iter().for_each(place);
        if parents.is_some() || children.is_some() {
            head.links = self.text.append(self.writer, &to_json(&(parents, children))?)?;
        }
        for (geometry, (page, patch)) in head.geometries.iter_mut().zip(self.places.drain(..)) {
            (geometry.first_page, geometry.patch) = (page.0, patch);
            geometry.template = geometry.template.map(|index| self.sources[owner.source].first_template + index);
            [&mut geometry.surfaces.texts, &mut geometry.dressing].into_iter().for_each(place);
        }
        if !owner.is_template {
            self.index(&head.id)?;
        }
        self.heads.append(self.writer, head)
    }

    fn index(&mut self, id: &str) -> Result<()> {
        let feature = self.heads.next_number().0;
        self.ids.push(IdEntry { hash: IdHash::of(id), feature });
        let is_whole_feature = self.footprints.len() == 1;
        if let Some(footprint) = self
            .footprints
            .iter()
            .map(|(_, footprint)| *footprint)
            .reduce(box_index::union)
            .filter(|_| !is_whole_feature)
        {
            self.boxes.append(self.writer, BoxEntry { footprint, feature, page: NO_PAGE, is_whole_feature: true })?;
        }
        let mut entries = self.footprints.drain(..).map(|(page, footprint)| BoxEntry {
            footprint,
            feature,
            page: page.0,
            is_whole_feature,
        });
        entries.try_for_each(|entry| self.boxes.append(self.writer, entry))
    }
}
