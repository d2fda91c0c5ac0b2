//! One member of the city model in a tree, and the references that lead from it.

use std::collections::HashMap;

use super::Reader;
use super::family::Surface;
use super::geometry::Item;
use super::types::{is_appearance, lod_of};
use crate::error::{Error, Result};
use crate::formats::xml::{Step, each_attribute, scan};
use crate::formats::xml_tree::{Node, Tree};
use crate::model::Losses;
use crate::scratch::{ByteSource, Column, Room, wide_hash};

/// References may lead in a circle, or multiply each other. A walk may be this deep, and visit each element this often
/// on average, beyond a first allowance.
const DEEPEST: usize = 256;
const VISITS_PER_ELEMENT: usize = 64;
const FREE_VISITS: usize = 100_000;
const MOST_TEMPLATE_IDS: usize = 20_000;

pub(super) struct Member<'a> {
    pub reader: &'a Reader,
    pub tree: Tree,
    pub losses: Losses,
    /// Of the current family.
    pub surfaces: Vec<Surface>,
    pub items: Column<Item>,
    /// The latest name of a reference system that has been found to be the file's.
    pub agreed_crs: Vec<u8>,
    visits: usize,
    room: Room,
}

/// The id in a reference, as in `#id`, `id`, `file.gml#id` and `#xpointer(id('id'))`.
fn id_in(reference: &[u8]) -> &[u8] {
    let id = reference.rsplit(|own| *own == b'#').next().unwrap_or(reference).trim_ascii();
    if id.starts_with(b"xpointer(") { id.split(|own| b"'\"".contains(own)).nth(1).unwrap_or(id) } else { id }
}

impl<'a> Member<'a> {
    pub fn new(reader: &'a Reader, room: Room) -> Self {
        let (losses, surfaces, agreed_crs) = Default::default();
        Self {
            reader,
            tree: Tree::new(room.times(2), is_appearance),
            losses,
            surfaces,
            items: Column::new(room),
            agreed_crs,
            visits: 0,
            room,
        }
    }

    pub fn begin(&mut self) {
        self.visits = 0;
        self.surfaces.clear();
    }

    pub fn error(&self, node: Node, cause: impl Into<String>) -> Error {
        self.reader.input.error_at(self.tree.offset(node), cause.into())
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
        Some(self.tree.with_text(href, |own| String::from_utf8_lossy(id_in(own)).into()))
    }

    /// The element that a property holds, or refers to anywhere in the file.
    #[inline]
    pub fn content(&mut self, property: Node) -> Result<Option<Node>> {
        if let Some(own) = self.tree.children(property).next() {
            return Ok(Some(own));
        }
        match self.target(property)? {
            Some(Ok(node)) => Ok(Some(node)),
            Some(Err(offset)) => self.tree.read(&self.reader.input, offset).map(Some),
            None => Ok(None),
        }
    }

    /// Where that starts in the file.
    pub fn offset_of_content(&mut self, property: Node) -> Result<Option<u64>> {
        let own = self.tree.children(property).next();
        let target = own.map_or_else(|| self.target(property), |own| Ok(Some(Ok(own))))?;
        Ok(target.map(|own| own.map_or_else(|offset| offset, |node| self.tree.offset(node))))
    }

    /// A node of the tree, or else an offset in the file.
    fn target(&mut self, property: Node) -> Result<Option<Result<Node, u64>>> {
        let Some(href) = self.tree.attribute(property, "@href") else { return Ok(None) };
        let wanted = match self
            .tree
            .with_text(href, |own| self.tree.find(id_in(own)).ok_or_else(|| wide_hash::<[u64; 2]>(id_in(own))))
        {
            Ok(node) => return Ok(Some(Ok(node))),
            Err(wanted) => wanted,
        };
        if let Some(offset) = self.reader.template_ids.read().get(&wanted) {
            return Ok(Some(Err(*offset)));
        }
        let ids = self.ids()?;
        let place = ids.partition_point(|own| own[..2] < wanted[..]);
        let found = (place < ids.len()).then(|| ids.get(place)).filter(|own| own[..2] == wanted);
        self.losses.count_many("references to what the file lacks, which are left out", found.is_none().into());
        Ok(found.map(|own| Err(own[2])))
    }

    fn ids(&self) -> Result<&'a Column<[u64; 3]>> {
        let (Reader { input, ids, indexing, .. }, mut all) = (self.reader, Column::new(self.room));
        let _alone = ids.get().is_none().then(|| indexing.lock());
        if let Some(known) = ids.get() {
            return Ok(known);
        }
        scan(input, 0..input.size(), |step, bytes| {
            if let Step::Start(tag) = step {
                each_attribute(input, tag, bytes.start, |name, value| {
                    all.extend(
                        (name == "id")
                            .then(|| wide_hash::<[u64; 2]>(value.as_bytes()))
                            .map(|[a, b]| [a, b, bytes.start]),
                    );
                })?;
            }
            Ok(true)
        })?;
        all.sort_by_key(|own| *own);
        Ok(ids.get_or_init(|| all))
    }

    /// Notes the templates that it uses, and the members of its groups.
    pub fn note_links(
        &mut self,
        root: Node,
        templates: &mut Column<[u64; 2]>,
        groups: &mut HashMap<String, Vec<String>>,
    ) -> Result<()> {
        for node in self.tree.below(root) {
            let name = self.tree.name(node);
            if name == "CityObjectGroup" {
                let id = self.tree.attribute(node, "@id").map(|own| self.tree.text(own));
                for member in self.tree.children(node).filter_map(|own| self.group_member(own)) {
                    groups.entry(member).or_default().extend(id.clone());
                }
            } else if name.starts_with("relativeG") {
                let (template, mut known) = (self.tree.children(node).next(), self.reader.template_ids.write());
                if let Some(id) =
                    template.filter(|_| known.len() < MOST_TEMPLATE_IDS).and_then(|own| self.tree.attribute(own, "@id"))
                {
                    known.entry(self.tree.with_text(id, wide_hash::<[u64; 2]>)).or_insert(self.tree.offset(id));
                }
            } else if let Some(lod) = lod_of(name)
                && (name.ends_with("ImplicitRepresentation") || self.tree.child(node, "ImplicitGeometry").is_some())
            {
                let offset = self.content(node)?.map(|implicit| self.template_of(implicit)).transpose()?.flatten();
                templates.extend(offset.map(|own| [own, lod.into()]));
            }
        }
        Ok(())
    }

    /// Where the template of an implicit geometry starts.
    pub fn template_of(&mut self, implicit: Node) -> Result<Option<u64>> {
        let property = self.tree.children(implicit).find(|own| self.tree.name(*own).starts_with("relativeG"));
        property.map_or(Ok(None), |own| self.offset_of_content(own))
    }

    /// The id that a property of a group refers to. Version 3 has a role in between.
    pub fn group_member(&self, property: Node) -> Option<String> {
        (self.tree.name(property) == "groupMember").then_some(())?;
        self.reference(property)
            .or_else(|| self.reference(self.tree.child(self.tree.child(property, "Role")?, "groupMember")?))
    }
}
