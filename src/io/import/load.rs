//! Appending staged records to a layer's pages and indexes.

use std::ops::Range;

use super::renames::{self, Renames};
use super::spool::{PageNote, Spool, StagedObject, Tag, changed, each_record};
use super::stage::{Family, Staged, StagedSource};
use crate::error::{Error, Result};
use crate::model::Stage;
use crate::spill::{MemoryBudget, parallel};
use crate::storage::feature_page::{Head, NO_SOURCE};
use crate::storage::text::Extent;
use crate::storage::topology_page::Columns;
use crate::storage::{LayerPages, LayerRecord, SourceRecord};
use crate::topology::Settings;
use crate::topology::build::Appender;

const FAMILIES_PER_BATCH: usize = 256;
/// Reading over this many bytes costs less than another call to the system.
const WIDEST_GAP: u64 = 2048;

/// Some families, each with the place of its records among the bytes, if they are there.
type Batch = (Vec<(Family, Option<Range<usize>>)>, Vec<u8>);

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
    let (batches, mut done) = (staged.families.len().div_ceil(FAMILIES_PER_BATCH), 0);
    let store = |(families, bytes): Batch| {
        for (Family { origin, spool, records: [start, end], .. }, fetched) in families {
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
        (old.kind, old.attributes, old.geometries, old.box_entry) =
            (new.kind, new.attributes, new.geometries, new.box_entry);
        old.is_space = new.is_space;
    })?;
    Ok(record)
}

/// Reads the records of a batch, but for those of families that are too large to wait in memory.
fn fetch(staged: &Staged, batch: usize, memory: MemoryBudget) -> Batch {
    let (first, mut families, mut bytes) = (batch * FAMILIES_PER_BATCH, Vec::new(), Vec::new());
    staged.families.copy_to(first..staged.families.len().min(first + FAMILIES_PER_BATCH), &mut families);
    let (mut left, mut places) = (memory.0 as u64, vec![None; families.len()]);
    let fits =
        |[start, end]: [u64; 2], left: &mut u64| left.checked_sub(end - start).map(|rest| *left = rest).is_some();
    let mut wanted = Vec::from_iter(families.iter().enumerate().filter(|(_, own)| fits(own.records, &mut left)));
    wanted.sort_unstable_by_key(|(_, own)| (own.spool, own.records));
    for run in wanted.chunk_by(|(_, a), (_, b)| a.spool == b.spool && b.records[0] <= a.records[1] + WIDEST_GAP) {
        let (head, tail, before) = (run[0].1, run[run.len() - 1].1, bytes.len());
        staged.spools[head.spool as usize].read(head.records[0]..tail.records[1], &mut bytes);
        for (index, family) in run {
            let [start, end] = family.records.map(|own| before + (own - head.records[0]) as usize);
            places[*index] = Some(start..end);
        }
    }
    (families.into_iter().zip(places).collect(), bytes)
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
                self.load_object(object, owner, text_start).map(|()| text_start = self.appender.text.end())
            }
        }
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
            [&mut geometry.surfaces.texts, &mut geometry.appearance].into_iter().for_each(place);
            geometry.fractions.iter_mut().for_each(|list| place(&mut list.texts));
        }
        match self.appender.replaced {
            Some(_) => self.appender.complete(self.replacement.insert(head)),
            None => self.appender.object(head),
        }
    }
}
