//! Building the topology of what a reader finds, and spooling it.

use std::collections::BTreeMap;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::Maker;
use super::spool::{PageNote, Spool, StagedObject, Tag};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{Document, LONGEST_TEXT, Workspace};
use crate::model::InstanceReach;
use crate::model::{Bounds, Format, Geometry, GeometryKind, Lattice, Losses, Object, Role, Sink, Space};
use crate::spill::{Column, MemoryBudget, StoreBudget, TextList};
use crate::storage::archive::Archivable;
use crate::storage::feature_page::{GeometryHead, Head};
use crate::storage::id_index::IdHash;
use crate::storage::text::{Extent, StoredList};
use crate::storage::{Counts, SourceRecord};
use crate::topology::build::Encoder;

/// Text is spooled in records of about this size.
const TEXT_RECORD_BYTES: usize = 64 << 10;

/// Where a family stands in the input. This orders families the same way on any number of threads.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Origin {
    pub file: u64,
    pub offset: u64,
}

/// A feature with all its parts. Its objects stay together through sorting and loading.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Family {
    /// Its place on the curve, once the extent of all families is known.
    pub place: u64,
    /// NaN without any geometry.
    pub centre: [f64; 2],
    pub origin: Origin,
    pub spool: u64,
    /// Where its records start and end in that spool.
    pub start: u64,
    pub end: u64,
}

/// An object's claim to an id.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Claim {
    pub hash: IdHash,
    pub file: u32,
    pub spool: u32,
    /// Where the object stands in its file, and its record in the spool.
    pub family_offset: u64,
    pub record: u64,
    /// The number after the `~` of its new id, or 0.
    pub suffix: u64,
}

pub(crate) struct StagedSource {
    pub crs: Option<String>,
    pub suggests_degrees: bool,
    pub format: Format,
    /// Its extents count from the start of the text in `text`.
    pub record: SourceRecord,
    pub spool: usize,
    pub text: Range<u64>,
    pub templates: Range<u64>,
}

#[derive(Default)]
pub(crate) struct Totals {
    pub counts: Counts,
    pub bounds: Option<Bounds>,
    pub lattice: Option<Lattice>,
    pub instance_reach: InstanceReach,
}

/// What one thread has staged, or all of them.
pub(crate) struct Staged {
    pub(crate) spools: Vec<Spool>,
    pub(crate) families: Column<Family>,
    pub(crate) claims: Column<Claim>,
    /// By file.
    pub(crate) sources: BTreeMap<usize, StagedSource>,
    pub(crate) losses: BTreeMap<usize, Losses>,
    pub(crate) totals: Totals,
    pub(crate) warnings: Vec<String>,
}

impl Staged {
    pub fn new(memory: MemoryBudget) -> Self {
        Self {
            spools: Vec::new(),
            families: Column::new(memory),
            claims: Column::new(memory),
            sources: BTreeMap::new(),
            losses: BTreeMap::new(),
            totals: Totals::default(),
            warnings: Vec::new(),
        }
    }

    /// Threads must be added in the order of their numbers.
    pub(crate) fn add(&mut self, stager: Stager) {
        let Stager { number, spool, staged: mut other, .. } = stager;
        debug_assert_eq!(number, self.spools.len());
        self.spools.push(spool);
        self.families.append(other.families);
        self.claims.append(other.claims);
        self.sources.append(&mut other.sources);
        other.losses.into_iter().for_each(|(file, losses)| self.add_losses(file, losses));
        self.totals.counts += other.totals.counts;
        self.totals.instance_reach = self.totals.instance_reach.union(other.totals.instance_reach);
        self.totals.bounds = Bounds::union(self.totals.bounds, other.totals.bounds);
        self.totals.lattice = Lattice::merge(self.totals.lattice.take(), other.totals.lattice);
    }

    /// Drops the spools. Closing a large file takes a while, so another thread does it if the budget has one.
    pub fn close(self, budget: StoreBudget) {
        let spools = self.spools;
        if budget.threads() > 1 && spools.iter().any(Spool::has_file) {
            _ = std::thread::Builder::new().spawn(move || drop(spools));
        }
    }

    fn add_losses(&mut self, file: usize, losses: Losses) {
        if !losses.is_empty() {
            self.losses.entry(file).or_default().merge(losses);
        }
    }
}

/// One thread's receiver of geometries and objects.
pub(crate) struct Stager {
    number: usize,
    file: usize,
    takes_templates: bool,
    encoder: Encoder,
    spool: Spool,
    staged: Staged,
    /// A buffer for the record that is being serialised.
    archive: Vec<u8>,
    /// Of the current object: its text that is not spooled yet, the length of all its text, its geometries.
    text: Vec<u8>,
    text_len: u64,
    geometries: Vec<GeometryHead>,
    /// Of the current family.
    first_record: u64,
    first_claim: usize,
    bounds: Option<Bounds>,
}

impl Stager {
    pub fn new(number: usize, memory: MemoryBudget, page_bytes: usize) -> Self {
        Self {
            number,
            file: 0,
            takes_templates: false,
            encoder: Encoder::new(memory, page_bytes),
            spool: Spool::new(memory.times(2)),
            staged: Staged::new(memory),
            archive: Vec::new(),
            text: Vec::new(),
            text_len: 0,
            geometries: Vec::new(),
            first_record: 0,
            first_claim: 0,
            bounds: None,
        }
    }

    /// Stages what a file has beside its features.
    pub fn stage_source(&mut self, file: usize, document: &dyn Document, work: &mut Workspace) -> Result<()> {
        let header = document.header();
        let start = self.spool.end();
        let json = serde_json::to_vec(header).map_err(|cause| Error::argument(cause.to_string()))?;
        let mut record = SourceRecord {
            header: self.add_text(&json),
            is_cityjson: header.format.has_city_types(),
            ..SourceRecord::default()
        };
        if let Some([materials, textures]) = document.appearance() {
            record.materials = self.add_list(materials);
            record.textures = self.add_list(textures);
        }
        self.end_text();
        let text = start..self.spool.end();
        self.file = file;
        self.takes_templates = true;
        document.read_templates(work, self)?;
        let source = StagedSource {
            crs: header.crs.clone(),
            suggests_degrees: header.suggests_degrees || header.format == Format::GeoJson,
            format: header.format,
            record,
            spool: self.number,
            templates: text.end..self.spool.end(),
            text,
        };
        self.staged.sources.insert(file, source);
        self.staged.add_losses(file, work.take_losses());
        Ok(())
    }

    pub fn stage_features(&mut self, file: usize, work: &mut Workspace, read: Maker) -> Result<()> {
        self.file = file;
        self.takes_templates = false;
        self.first_record = self.spool.end();
        read(work, self)?;
        self.staged.add_losses(file, work.take_losses());
        Ok(())
    }

    fn add_text(&mut self, bytes: &[u8]) -> Extent {
        for piece in bytes.chunks(TEXT_RECORD_BYTES) {
            self.text.extend_from_slice(piece);
            if self.text.len() >= TEXT_RECORD_BYTES {
                self.spool_text();
            }
        }
        self.text_len += bytes.len() as u64;
        Extent { at: self.text_len - bytes.len() as u64, len: bytes.len() as u64 }
    }

    fn add_column(&mut self, column: &Column<u8>) -> Extent {
        let extent = Extent { at: self.text_len, len: column.len() as u64 };
        column.chunks(0..column.len(), |bytes| _ = self.add_text(bytes));
        extent
    }

    fn add_list(&mut self, list: &TextList) -> StoredList {
        let texts = self.add_column(&list.bytes);
        list.ends.iter().for_each(|end| _ = self.add_text(&end.to_le_bytes()));
        StoredList { texts, count: list.len() as u32 }
    }

    fn spool_text(&mut self) {
        self.spool.push(Tag::Text, &[&self.text]);
        self.text.clear();
    }

    fn end_text(&mut self) {
        self.spool_text();
        self.text_len = 0;
    }
}

impl Sink for Stager {
    fn geometry(&mut self, geometry: &mut Geometry) -> Result<()> {
        let is_shape = geometry.role == Role::Shape && !self.takes_templates;
        let mut all_bounds = None;
        let counts = self.encoder.encode(geometry, |records, bounds| {
            let footprint = bounds.filter(|_| is_shape).map_or([f64::NAN; 4], |bounds| bounds.footprint().to_f64());
            let note = PageNote { footprint, geometry: self.geometries.len() as u64 };
            records.archive_into(&mut self.archive);
            self.spool.push(Tag::Page, &[bytemuck::bytes_of(&note), &self.archive]);
            all_bounds = Bounds::union(all_bounds, bounds);
            Ok(())
        })?;
        let totals = &mut self.staged.totals;
        if is_shape {
            let is_point =
                geometry.kind == GeometryKind::Point && geometry.depth == 0 && geometry.not_finite.is_empty();
            let points = if is_point { counts.vertices } else { 0 };
            totals.counts += Counts { geometries_3d: (geometry.space == Space::Solid).into(), points, ..counts };
            self.bounds = Bounds::union(self.bounds, all_bounds);
        }
        if geometry.template.is_some() {
            geometry.appearance.copy_to(0..geometry.appearance.len(), &mut self.archive);
            totals.instance_reach = totals.instance_reach.union(InstanceReach::of(&self.archive));
        }
        totals.counts.faces += if self.takes_templates { counts.faces } else { 0 };
        if all_bounds.is_some() && !self.takes_templates {
            totals.lattice = Lattice::merge(totals.lattice.take(), Some(Lattice::of(&geometry.shape.frame)));
        }
        let surfaces = self.add_list(&geometry.surfaces);
        let appearance = self.add_column(&geometry.appearance);
        let fractions = geometry.fractions.as_ref().map(|list| self.add_list(list));
        let head = GeometryHead { surfaces, appearance, fractions, ..GeometryHead::of(geometry) };
        self.geometries.push(head);
        Ok(())
    }

    fn object(&mut self, object: Object) -> Result<()> {
        if object.attributes.len() > LONGEST_TEXT {
            let cause = format!("its attributes are longer than the limit of {} MiB", LONGEST_TEXT >> 20);
            return Err(ErrorKind::Unfit { name: format!("object {:?}", object.id), cause }.into());
        }
        let attributes = self.add_text(&object.attributes);
        let members = self.add_text(&object.members);
        self.end_text();
        let is_template = self.takes_templates;
        let counts = &mut self.staged.totals.counts;
        if is_template {
            counts.templates += 1;
        } else {
            counts.objects += 1;
            counts.features += u64::from(object.parent_distance == 0 && !object.is_member);
            self.staged.claims.push(Claim {
                hash: IdHash::of(&object.id),
                file: self.file as u32,
                spool: self.number as u32,
                // The reader tells this at the end of the family.
                family_offset: 0,
                record: self.spool.end(),
                suffix: 0,
            });
        }
        let geometries = std::mem::take(&mut self.geometries);
        let head = Head { is_template, attributes, members, geometries, ..Head::of(&object) };
        self.staged.totals.counts.spaces += u64::from(head.is_space);
        StagedObject { head, parents: object.parents, children: object.children }.archive_into(&mut self.archive);
        self.spool.push(Tag::Object, &[&self.archive]);
        Ok(())
    }

    fn end_family(&mut self, offset: u64) -> Result<()> {
        let Staged { families, claims, totals, .. } = &mut self.staged;
        for index in std::mem::replace(&mut self.first_claim, claims.len())..claims.len() {
            claims.set(index, Claim { family_offset: offset, ..claims.get(index) });
        }
        let bounds = self.bounds.take();
        let [x0, y0, x1, y1] = bounds.map_or([f64::NAN; 4], |bounds| bounds.footprint().to_f64());
        families.push(Family {
            place: 0,
            centre: [x0.midpoint(x1), y0.midpoint(y1)],
            origin: Origin { file: self.file as u64, offset },
            spool: self.number as u64,
            start: std::mem::replace(&mut self.first_record, self.spool.end()),
            end: self.spool.end(),
        });
        totals.bounds = Bounds::union(totals.bounds, bounds);
        Ok(())
    }
}
