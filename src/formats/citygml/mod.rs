//! CityGML 1.0, 2.0 and 3.0, read into the objects that CityJSON has for them. Prefixes and namespaces play no part.

mod attributes;
mod family;
mod geometry;
mod member;
mod siblings;
mod survey;
mod types;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use bytemuck::{Pod, Zeroable};

use super::input::Input;
use super::xml::scan;
use super::xml_element::Element;
use super::{Document, ReadOptions, Workspace};
use crate::crs::{AxisOrder, Crs};
use crate::error::Result;
use crate::model::{Format, Object, Sink, SourceHeader};
use crate::spill::{Column, without_repeats};
use member::Member;
use siblings::IdIndex;
pub(crate) use siblings::Siblings;

/// Whole members, which one thread reads.
#[derive(Clone)]
struct Part {
    bytes: Range<u64>,
    /// How many members are before them.
    position: usize,
}

/// The geometry of implicit geometries. One that is used at two levels of detail is two templates.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct Template {
    /// Where it starts.
    offset: u64,
    lod: u64,
}

pub(super) struct Reader {
    input: Input,
    header: SourceHeader,
    /// The system that it is read in, if that is in degrees, and whether it then has the latitude first.
    geographic_crs: Option<String>,
    is_swapped: bool,
    siblings: Arc<Siblings>,
    parts: Vec<Part>,
    /// Ascending.
    templates: Column<Template>,
    /// The groups that name an id.
    groups: HashMap<String, Vec<String>>,
    /// Made when a reference leaves its member.
    ids: OnceLock<IdIndex>,
    indexing: parking_lot::Mutex<()>,
    /// The same for the first templates, which spares most files that pass.
    template_ids: parking_lot::RwLock<HashMap<[u64; 2], u64>>,
}

impl Reader {
    pub fn open(input: Input, root: &Element, options: &ReadOptions, work: &mut Workspace) -> Result<Self> {
        let survey = survey::survey(&input, root)?;
        let crs = survey.crs.map(|name| survey::with_zone(name, survey.first_point));
        let mut reader = Self {
            geographic_crs: None,
            is_swapped: false,
            siblings: options.siblings.clone(),
            header: SourceHeader { crs, ..SourceHeader::new(Format::CityGml) },
            input,
            parts: survey.parts,
            templates: Column::new(work.memory),
            groups: HashMap::new(),
            ids: OnceLock::new(),
            indexing: Default::default(),
            template_ids: Default::default(),
        };
        let mut templates = Column::new(work.memory);
        let mut groups = HashMap::new();
        for bytes in survey.links {
            reader.each_member(Part { bytes, position: 0 }, work, |member, node, _, _| {
                member.note_links(node, &mut templates, &mut groups)
            })?;
        }
        work.take_losses();
        templates.sort_by_key(|template| *template);
        reader.templates.extend(without_repeats(templates.iter()));
        Ok(Self { groups, ..reader })
    }

    /// Shows `visit` each element of a part that lies right within the root, with the count of members before it.
    fn each_member(
        &self,
        Part { bytes, mut position }: Part,
        work: &mut Workspace,
        mut visit: impl FnMut(&mut Member, super::xml_tree::Node, &mut usize, &mut Workspace) -> Result<()>,
    ) -> Result<()> {
        let mut member = Member::new(self, work.memory);
        scan(&self.input, bytes, |step, bytes| {
            if let Some(node) = member.tree.add(&self.input, step, bytes.start)? {
                member.begin();
                visit(&mut member, node, &mut position, work)?;
                member.tree.clear();
            }
            Ok(true)
        })?;
        work.losses().merge(member.losses);
        Ok(())
    }
}

impl Document for Reader {
    fn header(&self) -> &SourceHeader {
        &self.header
    }

    /// Templates are in metres whatever the order of degrees is, so that order is not left to be swapped with them.
    fn adopt(&mut self, crs: Option<&str>, order: AxisOrder) -> bool {
        self.geographic_crs = crs.filter(|crs| Crs(crs).is_in_degrees()).map(Into::into);
        self.is_swapped = self.geographic_crs.is_some() && order == AxisOrder::NorthEast;
        self.is_swapped
    }

    fn read_templates(&self, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        let mut member = Member::new(self, work.memory);
        for Template { offset, lod } in self.templates.iter() {
            member.tree.clear();
            let node = member.read(offset)?;
            member.begin();
            member.template(node, lod as u8, work, sink)?;
            member.count_broken("a template");
            sink.object(Object::default())?;
        }
        work.losses().merge(member.losses);
        Ok(())
    }

    fn parts(&self) -> usize {
        self.parts.len()
    }

    fn read_part(&self, part: usize, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        self.each_member(self.parts[part].clone(), work, |member, node, position, work| {
            member.families(node, position, work, sink)
        })
    }
}
