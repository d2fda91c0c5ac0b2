//! One member of the city model in a tree, and the references that lead from it.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use super::family::Surface;
use super::geometry::Item;
use super::siblings::{IdIndex, Place};
use super::types::{is_appearance, lod_of};
use super::{Reader, Template};
use crate::error::{Error, Result};
use crate::formats::xml_tree::{Node, Tree};
use crate::model::Losses;
use crate::spill::{ByteSource, Column, MemoryBudget, wide_hash};

/// References may lead in a circle, or multiply each other. A walk may be this deep, and visit each element this often
/// on average, beyond a first allowance.
const DEEPEST: usize = 256;
const VISITS_PER_ELEMENT: usize = 64;
const FREE_VISITS: usize = 100_000;
const MOST_TEMPLATE_IDS: usize = 20_000;
/// Of one object.
const MOST_BROKEN: usize = 100;

/// The element that a property holds or refers to.
enum Target {
    InTree(Node),
    /// Yet to be read from this place.
    At(u64),
}

pub(super) struct Member<'a> {
    pub reader: &'a Reader,
    pub tree: Tree,
    pub losses: Losses,
    /// Of the current family.
    pub surfaces: Vec<Surface>,
    pub items: Column<Item>,
    /// The latest name of a reference system that has been found to be the file's.
    pub agreed_crs: Vec<u8>,
    /// The references that have led nowhere since they were last taken.
    pub broken: BTreeSet<String>,
    visits: usize,
    memory: MemoryBudget,
}

/// The id in a reference, as in `#id`, `id`, `file.gml#id` and `#xpointer(id('id'))`.
fn id_in(reference: &[u8]) -> &[u8] {
    let id = reference.rsplit(|byte| *byte == b'#').next().unwrap_or(reference).trim_ascii();
    if id.starts_with(b"xpointer(") { id.split(|byte| b"'\"".contains(byte)).nth(1).unwrap_or(id) } else { id }
}

impl<'a> Member<'a> {
    pub fn new(reader: &'a Reader, memory: MemoryBudget) -> Self {
        let (losses, surfaces, agreed_crs) = Default::default();
        Self {
            reader,
            tree: Tree::new(memory.times(2), is_appearance),
            losses,
            surfaces,
            items: Column::new(memory),
            agreed_crs,
            broken: BTreeSet::new(),
            visits: 0,
            memory,
        }
    }

    pub fn begin(&mut self) {
        self.visits = 0;
        self.surfaces.clear();
        self.broken.clear();
    }

    pub fn error(&self, node: Node, cause: impl Into<String>) -> Error {
        self.error_at(self.tree.offset(node), cause.into())
    }

    /// A place is an offset in the file, or in [another](super::Siblings).
    pub fn error_at(&self, place: u64, cause: String) -> Error {
        match self.reader.siblings.locate(place) {
            Ok(Place { other_file, offset }) => {
                other_file.as_deref().unwrap_or(&self.reader.input).error_at(offset, cause)
            }
            Err(error) => error,
        }
    }

    /// Adds the element at a place to the tree.
    pub fn read(&mut self, place: u64) -> Result<Node> {
        let Place { other_file, offset } = self.reader.siblings.locate(place)?;
        self.tree.read(other_file.as_deref().unwrap_or(&self.reader.input), offset, place - offset)
    }

    /// Takes the broken references, and counts them as those of `owner`.
    pub fn count_broken(&mut self, owner: &str) -> BTreeSet<String> {
        for reference in &self.broken {
            let what = "references to what the files lack, which are left out";
            self.losses.count_named(what, format!("{reference:?} in {owner}"));
        }
        std::mem::take(&mut self.broken)
    }

    /// Counts a step of a walk.
    #[inline]
    pub fn visit(&mut self, node: Node, depth: usize) -> Result<()> {
        self.visits += 1;
        if depth > DEEPEST || self.visits > FREE_VISITS + VISITS_PER_ELEMENT * self.tree.len() {
            return Err(self.error(
                node,
                format!(
                    "references lead in a circle or deeper than the limit of {DEEPEST} elements, or use elements more than the limit of {VISITS_PER_ELEMENT} times"
                ),
            ));
        }
        Ok(())
    }

    /// The id that a property refers to.
    pub fn reference(&self, property: Node) -> Option<String> {
        let href = self.tree.attribute(property, "@href")?;
        Some(self.tree.with_text(href, |reference| String::from_utf8_lossy(id_in(reference)).into()))
    }

    /// The element that a property holds, or refers to anywhere in the files of the import.
    #[inline]
    pub fn content(&mut self, property: Node) -> Result<Option<Node>> {
        if let Some(child) = self.tree.children(property).next() {
            return Ok(Some(child));
        }
        match self.target(property)? {
            Some(Target::InTree(node)) => Ok(Some(node)),
            Some(Target::At(offset)) => self.read(offset).map(Some),
            None => Ok(None),
        }
    }

    /// Where that starts in the file.
    pub fn offset_of_content(&mut self, property: Node) -> Result<Option<u64>> {
        let child = self.tree.children(property).next();
        let target = child.map_or_else(|| self.target(property), |child| Ok(Some(Target::InTree(child))))?;
        Ok(target.map(|target| match target {
            Target::InTree(node) => self.tree.offset(node),
            Target::At(offset) => offset,
        }))
    }

    /// The target of a reference is sought in the file that it names, in this one, and in all others.
    fn target(&mut self, property: Node) -> Result<Option<Target>> {
        let Some(href) = self.tree.attribute(property, "@href") else { return Ok(None) };
        let Reader { input, siblings, template_ids, .. } = self.reader;
        let (wanted, file, in_tree) = self.tree.with_text(href, |reference| {
            let file = reference.iter().position(|byte| *byte == b'#').filter(|end| *end > 0);
            let file = file.map(|end| String::from_utf8_lossy(&reference[..end]).replace('\\', "/"));
            let in_tree = self.tree.find(id_in(reference));
            let is_sought = file.is_some() || in_tree.is_none();
            (if is_sought { wide_hash::<[u64; 2]>(id_in(reference)) } else { [0; 2] }, file, in_tree)
        });
        if let Some(file) = file.as_deref().map(Path::new).filter(|file| file.file_name() != input.path.file_name())
            && let Some(place) = siblings.find(wanted, Some(file), self.memory)?
        {
            return Ok(Some(Target::At(place)));
        } else if let Some(node) = in_tree {
            return Ok(Some(Target::InTree(node)));
        } else if let Some(offset) = template_ids.read().get(&wanted) {
            return Ok(Some(Target::At(*offset)));
        }
        let found = match self.ids()?.places(wanted).next() {
            Some(offset) => Some(offset),
            None => siblings.find(wanted, None, self.memory)?,
        };
        if found.is_none() && self.broken.len() < MOST_BROKEN {
            self.broken.insert(self.tree.text(href));
        }
        Ok(found.map(Target::At))
    }

    fn ids(&self) -> Result<&'a IdIndex> {
        let Reader { input, ids, indexing, .. } = self.reader;
        let _alone = ids.get().is_none().then(|| indexing.lock());
        if let Some(known) = ids.get() {
            return Ok(known);
        }
        let mut index = IdIndex::new(self.memory);
        index.add_file(input, 0)?;
        Ok(ids.get_or_init(|| index.sorted()))
    }

    /// Notes the templates that it uses, and the members of its groups.
    pub fn note_links(
        &mut self,
        root: Node,
        templates: &mut Column<Template>,
        groups: &mut HashMap<String, Vec<String>>,
    ) -> Result<()> {
        for node in self.tree.below(root) {
            let name = self.tree.name(node);
            if name == "CityObjectGroup" {
                let id = self.tree.attribute(node, "@id").map(|id| self.tree.text(id));
                for member in self.tree.children(node).filter_map(|property| self.group_member(property)) {
                    groups.entry(member).or_default().extend(id.clone());
                }
            } else if name.starts_with("relativeG") {
                let template = self.tree.children(node).next();
                let mut known = self.reader.template_ids.write();
                if let Some(id) = template
                    .filter(|_| known.len() < MOST_TEMPLATE_IDS)
                    .and_then(|template| self.tree.attribute(template, "@id"))
                {
                    known.entry(self.tree.with_text(id, wide_hash::<[u64; 2]>)).or_insert(self.tree.offset(id));
                }
            } else if let Some(lod) = lod_of(name)
                && (name.ends_with("ImplicitRepresentation") || self.tree.child(node, "ImplicitGeometry").is_some())
            {
                let offset = self.content(node)?.map(|implicit| self.template_of(implicit)).transpose()?.flatten();
                templates.extend(offset.map(|offset| Template { offset, lod: lod.into() }));
            }
        }
        Ok(())
    }

    /// Where the template of an implicit geometry starts.
    pub fn template_of(&mut self, implicit: Node) -> Result<Option<u64>> {
        let property = self.tree.children(implicit).find(|child| self.tree.name(*child).starts_with("relativeG"));
        property.map_or(Ok(None), |property| self.offset_of_content(property))
    }

    /// The id that a property of a group refers to. Version 3 has a role in between.
    pub fn group_member(&self, property: Node) -> Option<String> {
        (self.tree.name(property) == "groupMember").then_some(())?;
        self.reference(property)
            .or_else(|| self.reference(self.tree.child(self.tree.child(property, "Role")?, "groupMember")?))
    }
}
