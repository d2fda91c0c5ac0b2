//! A feature with all that lies within it, as objects with their geometries and semantic surfaces.
//!
//! A member is read in two passes. The first walks its elements and makes a draft of each object, which only notes
//! where its geometries and semantic surfaces are. The second takes one draft at a time:
//!
//! 1. It marks each polygon of the semantic surfaces with the number of its surface.
//! 2. It builds the object's geometries. Their faces get the marks as labels, also when reached through a reference.
//! 3. It collects the marked polygons that no geometry has used, as one more geometry at each level of detail.

use std::collections::BTreeSet;

use super::attributes::Fields;
use super::geometry::{Form, Kind};
use super::member::Member;
use super::types::{ObjectType, is_appearance, is_geometry, is_standard_feature, lod_of, object_type, surface_type};
use crate::error::Result;
use crate::formats::cityjson::is_surface_type;
use crate::formats::xml_tree::Node;
use crate::formats::{Out, Workspace};
use crate::model::{Object, Role, Sink};

const APPEARANCES: &str = "appearances, whose materials and textures are not kept";

pub(super) struct Surface {
    /// Its JSON object, without the closing brace.
    pub json: Vec<u8>,
    /// The wall that it is an opening of.
    pub parent: Option<u32>,
}

/// The element of a geometry, at its level of detail.
#[derive(Clone, Copy)]
struct GeometryElement {
    lod: u8,
    node: Node,
}

/// A geometry of a semantic surface.
#[derive(Clone, Copy)]
struct Boundary {
    lod: u8,
    node: Node,
    /// The number of the surface in the family.
    surface: u32,
}

/// The points of an address.
#[derive(Clone, Copy)]
struct Location {
    /// Its place among the addresses of its object.
    address: u32,
    node: Node,
}

/// A feature that is written within a group.
struct InlineMember {
    node: Node,
    id: String,
}

/// An object, and what its geometries are to be made of.
#[derive(Default)]
struct Draft {
    object: Object,
    geometries: Vec<GeometryElement>,
    boundaries: Vec<Boundary>,
    locations: Vec<Location>,
    members: Vec<InlineMember>,
    /// Its references to geometries and surfaces that lead nowhere.
    broken: BTreeSet<String>,
}

impl Member<'_> {
    /// Hands `sink` the features in an element of the root.
    pub fn families(
        &mut self,
        property: Node,
        position: &mut usize,
        work: &mut Workspace,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        match self.tree.name(property) {
            "cityObjectMember" | "featureMember" | "featureMembers" | "member" => {}
            "boundedBy" => return Ok(()),
            name => {
                let what = if is_appearance(name) {
                    APPEARANCES
                } else {
                    "names, versions and other properties of the city model, which are not kept"
                };
                self.losses.count(what);
                return Ok(());
            }
        }
        let mut feature = self.tree.children(property).next();
        self.losses.count_many(
            "members that are empty or refer to another place, which are left out",
            feature.is_none().into(),
        );
        while let Some(node) = feature {
            if self.tree.name(node) == "Appearance" {
                self.losses.count(APPEARANCES);
            } else {
                self.family(node, Object::at_position(*position), None, work, sink)?;
            }
            feature = self.tree.next(property, feature);
            *position += 1;
        }
        Ok(())
    }

    /// `group` is the one that it is written within.
    fn family(
        &mut self,
        feature: Node,
        unnamed: Object,
        group: Option<String>,
        work: &mut Workspace,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let (mut drafts, mut members) = (Vec::new(), Vec::new());
        self.draft(feature, unnamed, "", &mut drafts)?;
        group.into_iter().for_each(|id| drafts[0].object.parents.get_or_insert_default().insert(0, id));
        // A solid may use the surfaces of another object.
        for draft in drafts.iter().filter(|_| drafts.len() > 1) {
            self.label(&draft.boundaries)?;
        }
        for (stamp, draft) in (1..).zip(drafts) {
            self.broken = draft.broken;
            self.label(&draft.boundaries)?;
            for &GeometryElement { lod, node } in &draft.geometries {
                if self.tree.name(node) == "ImplicitGeometry" {
                    self.instance(node, lod, work, sink)?;
                    continue;
                }
                self.collect(node)?;
                self.write_all(self.form_of(node, Some(lod), stamp), work, sink)?;
            }
            // The surfaces that none of those has used are one more geometry at each level.
            for lod in (0..=4).filter(|lod| draft.boundaries.iter().any(|boundary| boundary.lod == *lod)) {
                self.items.clear();
                draft
                    .boundaries
                    .iter()
                    .filter(|boundary| boundary.lod == lod)
                    .try_for_each(|boundary| self.gather(boundary.node, false, 0, 0))?;
                self.drop_used(stamp);
                self.write_all(Form { lod: Some(lod), stamp, ..Form::default() }, work, sink)?;
            }
            self.write_lost(&draft.object.id, work, sink)?;
            for &Location { address, node } in &draft.locations {
                self.collect(node)?;
                self.write(
                    Kind::Point,
                    Form { role: Role::Address(address), lod: Some(1), ..Form::default() },
                    work,
                    sink,
                )?;
            }
            self.count_broken(&format!("an address of {:?}", draft.object.id));
            members.extend(draft.members.into_iter().map(|member| (member, draft.object.id.clone())));
            sink.object(draft.object)?;
        }
        sink.end_family(self.tree.offset(feature))?;
        members.into_iter().try_for_each(|(InlineMember { node, id }, group)| {
            self.family(node, Object::generic(id), Some(group), work, sink)
        })
    }

    fn id_of(&self, feature: Node) -> Option<String> {
        self.tree.attribute(feature, "@id").map(|id| self.tree.text(id)).filter(|id| !id.is_empty())
    }

    /// Adds the drafts of a feature and of those within it. `unnamed` is what it is without an id of its own.
    fn draft(&mut self, feature: Node, unnamed: Object, parent: &'static str, drafts: &mut Vec<Draft>) -> Result<()> {
        let ObjectType { kind, is_exact } = object_type(self.tree.name(feature), parent);
        let object = Object { kind: kind.into(), ..self.id_of(feature).map_or(unnamed, Object::generic) };
        let place = drafts.len();
        let mut draft = Draft { object, ..Draft::default() };
        drafts.push(Draft::default());
        let mut fields = Fields::default();
        let mut members = Fields::default();
        let mut addresses = Vec::new();
        if !is_exact {
            members.add_text("featureType", self.tree.name(feature));
        }
        let default_lod =
            self.tree.child(feature, "lod").and_then(|lod| self.tree.text(lod).parse().ok()).unwrap_or(1u8).min(4);
        let mut next = self.tree.children(feature).next();
        while let Some(property) = next {
            next = self.tree.next(feature, next);
            draft.broken.append(&mut self.broken);
            if let Some(member) = self.group_member(property) {
                draft.object.children.get_or_insert_default().push(member);
                draft.object.has_members = true;
                continue;
            }
            let Some(content) = self.feature_in(property, &mut fields, default_lod, &mut draft.geometries)? else {
                continue;
            };
            let name = self.tree.name(content);
            let is_inline = self.tree.children(property).next().is_some();
            if name == "Address" {
                let points = self.tree.child(content, "multiPoint");
                draft.locations.extend(points.map(|node| Location { address: addresses.len() as u32, node }));
                addresses.push(self.address(content));
            } else if surface_type(self.tree.name(property), name).is_some() {
                self.surface(property, content, None, 0, &mut draft.boundaries)?;
            } else if is_inline && self.tree.name(property) == "groupMember" {
                let unnamed = || format!("{}-member-{}", draft.object.id, draft.members.len() + 1);
                let id = self.id_of(content).unwrap_or_else(unnamed);
                draft.object.children.get_or_insert_default().push(id.clone());
                draft.object.has_members = true;
                draft.members.push(InlineMember { node: content, id });
            } else if is_inline {
                let (child, id) = (drafts.len(), draft.object.id.clone());
                self.draft(content, Object::generic(format!("{id}-{}", child - place)), kind, drafts)?;
                let part = &mut drafts[child].object;
                part.parent_distance = (child - place) as u32;
                part.parents.get_or_insert_default().insert(0, id);
                draft.object.children.get_or_insert_default().push(part.id.clone());
            } else {
                self.losses.count("references to a feature that is kept where it is written");
            }
        }
        draft.broken.append(&mut self.broken);
        if !addresses.is_empty() {
            members.add("address", [&b"["[..], &addresses.join(&b","[..]), b"]"].concat());
        }
        let object = &mut draft.object;
        object.attributes = fields.json();
        object.members = members.json();
        object.descendants = (drafts.len() - place - 1) as u32;
        object.parents = self.reader.groups.get(&object.id).cloned();
        drafts[place] = draft;
        Ok(())
    }

    /// The feature, the surface or the address in a property. Any other goes to `fields` or to `geometries`.
    fn feature_in(
        &mut self,
        property: Node,
        fields: &mut Fields,
        default_lod: u8,
        geometries: &mut Vec<GeometryElement>,
    ) -> Result<Option<Node>> {
        let name = self.tree.name(property);
        if is_appearance(name) || name.ends_with("TerrainIntersection") || name.ends_with("TerrainIntersectionCurve") {
            self.losses.count(if is_appearance(name) {
                APPEARANCES
            } else {
                "curves where objects meet the terrain, which are not kept"
            });
            return Ok(None);
        }
        let lod = lod_of(name).or(["tin", "reliefPoints", "breaklines", "ridgeOrValleyLines", "geometry"]
            .contains(&name)
            .then_some(default_lod));
        let is_link = ["generalizesTo", "relatedTo", "parent", "predecessor", "successor"].contains(&name);
        let href = self.tree.attribute(property, "@href");
        let is_local = href.is_none_or(|href| self.tree.with_text(href, |reference| !reference.contains(&b'/')));
        let is_box = name == "boundedBy";
        let is_shape = lod.is_some() || is_box || ["boundary", "opening", "fillingSurface"].contains(&name);
        let content = match is_shape {
            true => self.content(property)?,
            false if is_local && !is_link => {
                // What is lost here is no geometry, and the reference stays as an attribute.
                let of_shapes = std::mem::take(&mut self.broken);
                let content = self.content(property)?;
                self.count_broken("a property");
                self.broken = of_shapes;
                content
            }
            false => None,
        };
        match content.map(|element| (element, self.tree.name(element))) {
            Some((element, name)) if lod.is_some() && is_geometry(name) => {
                geometries.extend(lod.map(|lod| GeometryElement { lod, node: element }))
            }
            Some((_, "Envelope" | "Null" | "Box")) if is_box => {}
            Some((element, "Role")) if let Some(inner) = self.tree.child(element, "groupMember") => {
                return self.content(inner);
            }
            Some((element, name))
                if name == "Address" || is_standard_feature(name) || surface_type("", name).is_some() =>
            {
                return Ok(Some(element));
            }
            // A feature of an extension.
            Some((element, _))
                if self.tree.children(element).any(|child| {
                    lod_of(self.tree.name(child)).is_some() && self.tree.children(child).next().is_some()
                }) =>
            {
                return Ok(Some(element));
            }
            None if is_box || lod.is_some() && self.tree.with_text(property, <[u8]>::is_empty) => {}
            _ => self.add_attribute(property, fields, 0),
        }
        Ok(None)
    }

    fn surface(
        &mut self,
        property: Node,
        node: Node,
        parent: Option<u32>,
        depth: usize,
        boundaries: &mut Vec<Boundary>,
    ) -> Result<()> {
        self.visit(node, depth)?;
        let number = self.surfaces.len() as u32;
        let mut json = Vec::new();
        let mut fields = Fields::default();
        let mut geometries = Vec::new();
        json.put_key(true, "type");
        let kind = surface_type(self.tree.name(property), self.tree.name(node)).unwrap_or_default();
        json.put_string(&if is_surface_type(kind) { kind.into() } else { format!("+{kind}") });
        self.tree.attribute(node, "@id").into_iter().for_each(|id| fields.add_text("id", &self.tree.text(id)));
        self.surfaces.push(Surface { json: Vec::new(), parent });
        let mut next = self.tree.children(node).next();
        while let Some(property) = next {
            next = self.tree.next(node, next);
            match self.feature_in(property, &mut fields, 2, &mut geometries)? {
                Some(opening) if surface_type(self.tree.name(property), self.tree.name(opening)).is_some() => {
                    self.surface(property, opening, Some(number), depth + 1, boundaries)?
                }
                Some(_) => self.losses.count("addresses and features within semantic surfaces, which are not kept"),
                None => {}
            }
        }
        self.losses.count_many("semantic surfaces without geometry, which are left out", geometries.is_empty().into());
        boundaries.extend(geometries.into_iter().map(|GeometryElement { lod, node }| Boundary {
            lod,
            node,
            surface: number,
        }));
        fields.rename_reserved();
        json.extend(fields.members());
        self.surfaces[number as usize].json = json;
        Ok(())
    }

    /// Marks polygons with their semantic surfaces.
    fn label(&mut self, boundaries: &[Boundary]) -> Result<()> {
        for &Boundary { node, surface, .. } in boundaries {
            self.collect(node)?;
            self.items.iter().for_each(|item| self.tree.marks(item.node).label = surface + 1);
        }
        Ok(())
    }
}
