//! The first pass over a CityJSON object or a CityJSONFeature: everything but the city objects'
//! content, which needs the vertices that may come after it.

use super::appearance::Appearance;
use super::hierarchy::Hierarchy;
use crate::error::Result;
use crate::formats::json::Scanner;
use crate::formats::vertices::Vertices;
use crate::model::Losses;
use crate::model::{Member, Object, Point, Transform};
use crate::spill::{Column, MemoryBudget};

pub(in crate::formats) struct Listing {
    pub(super) kind: String,
    pub(super) version: Option<String>,
    pub(super) transform: Option<Transform>,
    /// Where each city object starts, with its id, and ends.
    pub(super) objects: Column<[u64; 2]>,
    pub(super) hierarchy: Hierarchy,
    pub(super) vertices: Vertices,
    pub(super) appearance: Appearance,
    /// Where each template starts and ends.
    pub(super) templates: Column<[u64; 2]>,
    pub(super) template_vertices: Vertices,
    pub(super) members: Vec<Member>,
}

impl Listing {
    pub fn new(memory: MemoryBudget, vertex_memory: MemoryBudget) -> Self {
        Self {
            kind: String::new(),
            version: None,
            transform: None,
            objects: Column::new(memory),
            hierarchy: Hierarchy::new(memory),
            vertices: Vertices::new(vertex_memory),
            appearance: Appearance::new(memory),
            templates: Column::new(memory),
            template_vertices: Vertices::new(memory),
            members: Vec::new(),
        }
    }

    /// Replaces the listing with that of the object at the scanner.
    pub(super) fn read(&mut self, scanner: &mut Scanner, inherited: &Transform, losses: &mut Losses) -> Result<()> {
        self.clear();
        let start = scanner.token_offset()?;
        let mut in_steps = Losses::default();
        let [mut objects, mut vertices, mut appearance, mut templates] = [None; 4];
        scanner.skimming(|scanner| {
            scanner.members(|scanner, key| match key {
                _ if scanner.eat_null()? => Ok(()),
                "type" => scanner.string_into(&mut self.kind).map(|()| {
                    let usual = ["CityJSON", "CityJSONFeature"]
                        .into_iter()
                        .find(|spelling| spelling.eq_ignore_ascii_case(&self.kind));
                    usual.into_iter().for_each(|spelling| spelling.clone_into(&mut self.kind));
                }),
                "version" => scanner.text().map(|version| self.version = Some(version.trim_matches('"').into())),
                "transform" => read_transform(scanner, losses).map(|transform| self.transform = Some(transform)),
                "CityObjects" => scanner.note_once(key, &mut objects).and_then(|()| self.list_objects(scanner)),
                "vertices" => scanner
                    .note_once(key, &mut vertices)
                    .and_then(|()| scanner.vertices(&mut self.vertices, &mut in_steps)),
                "appearance" => scanner.note_once(key, &mut appearance).and_then(|()| self.appearance.read(scanner)),
                "geometry-templates" => {
                    scanner.note_once(key, &mut templates).and_then(|()| self.list_templates(scanner, losses))
                }
                _ => scanner.text().map(|value| self.members.push((key.into(), value))),
            })
        })?;
        if !in_steps.is_empty() {
            losses.merge_scaled(
                in_steps,
                self.transform.unwrap_or(*inherited).scale.into_iter().max().unwrap_or_default(),
            );
        }
        objects.ok_or_else(|| scanner.error_at(start, "\"CityObjects\" is missing"))?;
        losses.count_many(
            "parents and children that are named, and are not in the same file or line",
            self.hierarchy.arrange(),
        );
        Ok(())
    }

    fn clear(&mut self) {
        self.version = None;
        self.transform = None;
        self.kind.clear();
        self.objects.clear();
        self.hierarchy.clear();
        self.vertices.clear();
        self.appearance.clear();
        self.templates.clear();
        self.members.clear();
    }

    fn list_objects(&mut self, scanner: &mut Scanner) -> Result<()> {
        let mut objects = scanner.begin_object()?;
        let mut id = String::new();
        let mut text = String::new();
        while scanner.next_member(&mut objects)? {
            let start = scanner.token_offset()?;
            let mut is_group = false;
            let mut old_members = None;
            scanner.key(&mut id)?;
            scanner.members(|scanner, key| match key {
                _ if scanner.eat_null()? => Ok(()),
                "type" => scanner.string_into(&mut text).map(|()| is_group = text == Object::GROUP),
                "parents" | "children" => self.claim_all(scanner, key == "children", &mut text),
                "members" => scanner.note_once(key, &mut old_members).and_then(|()| scanner.skim()),
                _ => scanner.skim_objects(),
            })?;
            if let Some(offset) = old_members.filter(|_| is_group) {
                scanner.visit(offset, |scanner| self.claim_all(scanner, true, &mut text))?;
            }
            if self.objects.len() + 1 >= u32::MAX as usize {
                return Err(scanner.error(format!("the file is past the limit of {} city objects", u32::MAX)));
            }
            self.hierarchy.add(&id, is_group);
            self.objects.push([start, scanner.offset()]);
        }
        Ok(())
    }

    fn claim_all(&mut self, scanner: &mut Scanner, are_children: bool, id: &mut String) -> Result<()> {
        scanner.elements(|scanner| scanner.string_into(id).map(|()| self.hierarchy.claim(id, are_children)))
    }

    fn list_templates(&mut self, scanner: &mut Scanner, losses: &mut Losses) -> Result<()> {
        scanner.members(|scanner, key| match key {
            "vertices-templates" => scanner.vertices(&mut self.template_vertices, losses),
            "templates" => scanner.elements(|scanner| {
                let start = scanner.token_offset()?;
                scanner.skim().map(|()| self.templates.push([start, scanner.offset()]))
            }),
            _ => scanner.skip().map(|()| losses.count("unknown members of \"geometry-templates\", which are not kept")),
        })
    }
}

fn read_transform(scanner: &mut Scanner, losses: &mut Losses) -> Result<Transform> {
    let start = scanner.token_offset()?;
    let mut scale = None;
    let mut translate = None;
    scanner.members(|scanner, key| match key {
        "scale" => scanner.triple(losses).map(|triple| scale = Some(triple)),
        "translate" => scanner.triple(losses).map(|triple| translate = Some(Point(triple))),
        _ => scanner.skip().map(|()| losses.count("unknown members of \"transform\", which are not kept")),
    })?;
    let transform = scale.zip(translate).map(|(scale, translate)| Transform { scale, translate });
    transform.ok_or_else(|| scanner.error_at(start, "a transform needs \"scale\" and \"translate\""))
}
