//! Appending staged records to a layer's pages and indexes.

use std::ops::Range;

use super::renames::{self, Renames};
use super::spool::{PageNote, Spool, StagedObject, Tag, changed};
use super::stage::{Staged, StagedSource};
use crate::error::{Error, Result};
use crate::model::{Reporter, Stage};
use crate::storage::feature_page::{Head, NO_SOURCE};
use crate::storage::text::Extent;
use crate::storage::topology_page::Columns;
use crate::storage::{LayerPages, LayerRecord, SourceRecord};
use crate::topology::build::Appender;

/// Returns the layer's record, with its new lengths.
pub(super) fn load(
    appender: Appender,
    before: &LayerPages,
    staged: &Staged,
    renames: &Renames,
    reporter: &Reporter,
) -> Result<LayerRecord> {
    let has_files = !staged.sources.is_empty();
    let sources = if has_files { before.sources()? } else { Vec::new() };
    let mut loader = Loader { appender, sources, replacement: None, bytes: Vec::new() };
    let first_source = loader.sources.len();
    for source in staged.sources.values() {
        loader.load_source(&staged.spools[source.spool], source)?;
    }
    for (done, family) in (1..).zip(staged.families.iter()) {
        let (spool, [start, end]) = (&staged.spools[family.spool as usize], family.records);
        let source = if has_files { first_source + family.origin.file as usize } else { NO_SOURCE as usize };
        let rename = |record, object: &mut StagedObject| {
            if renames.count > 0 {
                renames::apply(&staged.claims, family.origin, record, object);
            }
        };
        loader.load_records(
            spool,
            start..end,
            Owner { source, offset: family.origin.offset, is_template: false },
            &rename,
        )?;
        reporter.report(Stage::Storing, done, staged.families.len() as u64);
    }
    let Loader { mut appender, sources, replacement, .. } = loader;
    let sources =
        if has_files { appender.text.append(appender.writer, &to_json(&sources)?)? } else { before.record.sources };
    let Some((number, new)) = appender.replaced.zip(replacement) else {
        return Ok(LayerRecord { sources, ..appender.finish()? });
    };
    let (record, writer) = appender.finish_with_writer()?;
    writer.change_head(before, number, |old| {
        (old.kind, old.attributes, old.geometries, old.box_entry) =
            (new.kind, new.attributes, new.geometries, new.box_entry);
        old.is_space = new.is_space;
    })?;
    Ok(record)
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
    appender: Appender<'a>,
    sources: Vec<SourceRecord>,
    /// The head of the object that takes the place of another.
    replacement: Option<Head>,
    bytes: Vec<u8>,
}

impl Loader<'_> {
    fn load_source(&mut self, spool: &Spool, source: &StagedSource) -> Result<()> {
        let (mut record, owner) =
            (source.record.clone(), Owner { offset: 0, source: self.sources.len(), is_template: true });
        for extent in [&mut record.header, &mut record.materials.texts, &mut record.textures.texts] {
            extent.at += self.appender.text.end();
        }
        record.first_template = self.appender.number().0;
        self.sources.push(record);
        self.load_records(spool, source.text.clone(), owner, &|_, _| ())?;
        self.load_records(spool, source.templates.clone(), owner, &|_, _| ())?;
        let record = &mut self.sources[owner.source];
        record.templates = self.appender.number().0 - record.first_template;
        Ok(())
    }

    fn load_records(
        &mut self,
        spool: &Spool,
        mut unread: Range<u64>,
        owner: Owner,
        rename: &dyn Fn(u64, &mut StagedObject),
    ) -> Result<()> {
        let (mut record, mut text_start) = (unread.start, self.appender.text.end());
        while let Some(tag) = spool.next(&mut unread, &mut self.bytes)? {
            match tag {
                Tag::Text => drop(self.appender.text.append(self.appender.writer, &self.bytes)?),
                Tag::Page => {
                    let (note, records) = self.bytes.split_at(size_of::<PageNote>());
                    let PageNote { footprint, geometry } = bytemuck::pod_read_unaligned(note);
                    let records = Columns::read(records).map_err(changed)?;
                    self.appender.page(&records, geometry as u32, footprint, owner.is_template)?;
                }
                Tag::Object => {
                    let mut object = StagedObject::read(&self.bytes)?;
                    rename(record, &mut object);
                    self.load_object(object, owner, text_start)?;
                    text_start = self.appender.text.end();
                }
            }
            record = unread.start;
        }
        Ok(())
    }

    fn load_object(&mut self, object: StagedObject, owner: Owner, text_start: u64) -> Result<()> {
        let StagedObject { mut head, parents, children } = object;
        let place = |extent: &mut Extent| extent.at += text_start;
        (head.source, head.offset) = (owner.source as u32, owner.offset);
        [&mut head.attributes, &mut head.members].into_iter().for_each(place);
        if parents.is_some() || children.is_some() {
            head.links = self.appender.text.append(self.appender.writer, &to_json(&(parents, children))?)?;
        }
        for geometry in &mut head.geometries {
            geometry.template = geometry.template.map(|index| self.sources[owner.source].first_template + index);
            [&mut geometry.surfaces.texts, &mut geometry.dressing].into_iter().for_each(place);
            geometry.fractions.iter_mut().for_each(|list| place(&mut list.texts));
        }
        match self.appender.replaced {
            Some(_) => self.appender.complete(self.replacement.insert(head)),
            None => self.appender.object(head),
        }
    }
}
