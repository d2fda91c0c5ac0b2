//! Appending staged records to a layer's pages and indexes.
//!
//! Families are stored in the order of the curve, which is not that of the spools. So other threads fetch the records
//! of a batch of families ahead, in as few reads as they can, while the caller's thread appends the batch before.

use std::ops::Range;

use super::renames::{self, Renames};
use super::spool::{PageNote, Spool, StagedObject, Tag, changed, each_record};
use super::stage::{Family, Staged, StagedSource};
use crate::error::{Error, Result};
use crate::spill::{MemoryBudget, Stage, parallel};
use crate::storage::feature_page::{Head, NO_SOURCE};
use crate::storage::text::Extent;
use crate::storage::topology_page::Columns;
use crate::storage::{LayerPages, LayerRecord, SourceRecord};
use crate::topology::Settings;
use crate::topology::build::Appender;

const FAMILIES_PER_BATCH: usize = 256;
/// Reading over this many bytes costs less than another call to the system.
const WIDEST_GAP: u64 = 2048;

/// Some families that follow each other on the curve.
struct Batch {
    families: Vec<Family>,
    /// For each family, the place of its records in `bytes`. `None` if they are too large to wait in memory.
    places: Vec<Option<Range<usize>>>,
    bytes: Vec<u8>,
}

/// Returns the layer's record, with its new lengths.
pub(crate) fn load(
    appender: Appender,
    before: &LayerPages,
    staged: &Staged,
    renames: &Renames,
    Settings { budget, reporter, .. }: &Settings,
) -> Result<LayerRecord> {
    let has_files = !staged.sources.is_empty();
    let sources = if has_files { before.sources()? } else { Vec::new() };
    let mut loader = Loader { appender, sources, replacement: None };
    let first_source = loader.sources.len();
    for source in staged.sources.values() {
        loader.load_source(&staged.spools[source.spool], source)?;
    }
    let fetch = |(): &mut (), batch: usize| Ok(fetch(staged, batch, budget.per_column()));
    let threads = if staged.spools.iter().any(Spool::has_file) { budget.threads() } else { 1 };
    if threads > 1 {
        loader.appender.writer.write_behind();
    }
    let batches = staged.families.len().div_ceil(FAMILIES_PER_BATCH);
    let mut done = 0;
    let store = |Batch { families, places, bytes }| {
        for (Family { origin, spool, start, end, .. }, fetched) in families.into_iter().zip(places) {
            let source = if has_files { first_source + origin.file as usize } else { NO_SOURCE as usize };
            let rename = |record, object: &mut StagedObject| {
                if renames.count > 0 {
                    renames::apply(&staged.claims, origin, record, object);
                }
            };
            let visit = loader.visitor(Owner { source, offset: origin.offset, is_template: false }, rename);
            match fetched {
                Some(range) => each_record(&bytes[range], start, visit).map(drop),
                None => staged.spools[spool as usize].each_record(start..end, visit),
            }?;
            done += 1;
        }
        reporter.report(Stage::Storing, done, staged.families.len() as u64);
        Ok::<_, Error>(())
    };
    parallel::map_in_order(threads, batches, || (), fetch, store)?;
    let Loader { mut appender, sources, replacement, .. } = loader;
    appender.writer.catch_up()?;
    let sources =
        if has_files { appender.text.append(appender.writer, &to_json(&sources)?)? } else { before.record.sources };
    let Some((number, new)) = appender.replaced.zip(replacement) else {
        return Ok(LayerRecord { sources, ..appender.finish()? });
    };
    let (record, writer) = appender.finish_with_writer()?;
    writer.change_head(before, number, |old| {
        old.kind = new.kind;
        old.attributes = new.attributes;
        old.geometries = new.geometries;
        old.box_entry = new.box_entry;
        old.is_space = new.is_space;
    })?;
    Ok(record)
}

/// Reads the records of a batch, but for those of families that are too large to wait in memory.
fn fetch(staged: &Staged, batch: usize, memory: MemoryBudget) -> Batch {
    let first = batch * FAMILIES_PER_BATCH;
    let mut families = Vec::new();
    staged.families.copy_to(first..staged.families.len().min(first + FAMILIES_PER_BATCH), &mut families);
    let mut bytes_left = memory.0 as u64;
    let mut wanted = Vec::new();
    for (index, family) in families.iter().enumerate() {
        if let Some(rest) = bytes_left.checked_sub(family.end - family.start) {
            bytes_left = rest;
            wanted.push((index, family));
        }
    }
    wanted.sort_unstable_by_key(|(_, family)| (family.spool, family.start, family.end));
    let mut places = vec![None; families.len()];
    let mut bytes = Vec::new();
    for run in wanted.chunk_by(|(_, a), (_, b)| a.spool == b.spool && b.start <= a.end + WIDEST_GAP) {
        let [(_, head), (_, tail)] = [run[0], run[run.len() - 1]];
        let run_start = bytes.len();
        staged.spools[head.spool as usize].read(head.start..tail.end, &mut bytes);
        let place = |offset: u64| run_start + (offset - head.start) as usize;
        for (index, family) in run {
            debug_assert!(place(family.end) <= bytes.len(), "the families of a spool do not overlap");
            places[*index] = Some(place(family.start)..place(family.end));
        }
    }
    Batch { families, places, bytes }
}

fn to_json(value: &impl serde::Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec(value).map_err(|cause| Error::argument(cause.to_string()))
}

/// Where the records that are being loaded come from.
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
}

impl Loader<'_> {
    fn load_source(&mut self, spool: &Spool, source: &StagedSource) -> Result<()> {
        let mut record = source.record.clone();
        let owner = Owner { offset: 0, source: self.sources.len(), is_template: true };
        for extent in [&mut record.header, &mut record.materials.texts, &mut record.textures.texts] {
            extent.at += self.appender.text.end();
        }
        record.first_template = self.appender.number().0;
        self.sources.push(record);
        for range in [&source.text, &source.templates] {
            spool.each_record(range.clone(), self.visitor(owner, |_, _| ()))?;
        }
        let record = &mut self.sources[owner.source];
        record.templates = self.appender.number().0 - record.first_template;
        Ok(())
    }

    /// Takes the records of one family.
    fn visitor(
        &mut self,
        owner: Owner,
        rename: impl Fn(u64, &mut StagedObject),
    ) -> impl FnMut(u64, Tag, &[u8]) -> Result<()> {
        let mut text_start = self.appender.text.end();
        move |record, tag, bytes| match tag {
            Tag::Text => self.appender.text.append(self.appender.writer, bytes).map(drop),
            Tag::Page => {
                let (note, records) = bytes.split_at(size_of::<PageNote>());
                let PageNote { footprint, geometry } = bytemuck::pod_read_unaligned(note);
                self.appender.page(
                    &Columns::read(records).map_err(changed)?,
                    geometry as u32,
                    footprint,
                    owner.is_template,
                )
            }
            Tag::Object => {
                let mut object = StagedObject::read(bytes)?;
                rename(record, &mut object);
                self.load_object(object, owner, text_start)?;
                text_start = self.appender.text.end();
                Ok(())
            }
        }
    }

    fn load_object(&mut self, object: StagedObject, owner: Owner, text_start: u64) -> Result<()> {
        let StagedObject { mut head, parents, children } = object;
        let place = |extent: &mut Extent| extent.at += text_start;
        head.source = owner.source as u32;
        head.offset = owner.offset;
        [&mut head.attributes, &mut head.members].into_iter().for_each(place);
        if parents.is_some() || children.is_some() {
            head.links = self.appender.text.append(self.appender.writer, &to_json(&(parents, children))?)?;
        }
        for geometry in &mut head.geometries {
            geometry.template = geometry.template.map(|index| self.sources[owner.source].first_template + index);
            [&mut geometry.surfaces.texts, &mut geometry.appearance].into_iter().for_each(place);
            geometry.fractions.iter_mut().for_each(|list| place(&mut list.texts));
        }
        match self.appender.replaced {
            Some(_) => self.appender.complete(self.replacement.insert(head)),
            None => self.appender.object(head),
        }
    }
}
