//! IFC 2x3 and 4: spaces and elements with their meshes. The file is held whole, as the mesher needs.

mod library;
mod mesh;
mod relations;

use std::collections::BTreeMap;

use super::item::Item;
use crate::error::{Error, Result};
use crate::formats::detect::LARGEST_IFC;
use crate::formats::input::Input;
use crate::formats::{Document, Workspace};
use crate::model::{Format, LinkKind, OUTSIDE, Sink, SourceHeader};
use crate::spill::{ByteSource, SortDyn};
use library::{Entity, Model, Value};
use relations::Relations;

pub(in crate::formats) struct Reader {
    input: Input,
    header: SourceHeader,
}

impl Reader {
    pub fn open(input: Input) -> Result<Self> {
        if input.size() > LARGEST_IFC {
            return Err(Error::input(
                &input.path,
                format!("it is past the limit of {} GiB for IFC", LARGEST_IFC >> 30),
            ));
        }
        let mut end = vec![0; input.size().min(4096) as usize];
        input.read_at(input.size() - end.len() as u64, &mut end)?;
        if memchr::memmem::find(&end.to_ascii_uppercase(), b"END-ISO-10303-21").is_none() {
            return Err(input.error_at(input.size(), "the file is cut short: it lacks END-ISO-10303-21".into()));
        }
        Ok(Self { input, header: SourceHeader::new(Format::Ifc) })
    }
}

fn link_of(entity: &Entity, relations: &Relations) -> Option<LinkKind> {
    let is = |word: &str| entity.values.iter().any(|value| matches!(value, Value::Word(found) if found == word));
    Some(match entity.kind.trim_end_matches("StandardCase") {
        "IfcDoor" => LinkKind::Door,
        "IfcWindow" => LinkKind::Window,
        "IfcOpeningElement" => LinkKind::Opening,
        "IfcStair" | "IfcStairFlight" | "IfcRamp" | "IfcRampFlight" if relations.wholes.contains_key(&entity.id) => {
            return None;
        }
        "IfcStair" | "IfcStairFlight" => LinkKind::Stairs,
        "IfcRamp" | "IfcRampFlight" => LinkKind::Ramp,
        "IfcTransportElement" if is("ESCALATOR") => LinkKind::Stairs,
        "IfcTransportElement" if is("MOVINGWALKWAY") => LinkKind::Ramp,
        "IfcTransportElement" if !is("CRANEWAY") && !is("LIFTINGGEAR") => LinkKind::Lift,
        _ => return None,
    })
}

fn describe(entity: &Entity, model: &mut Model, relations: &Relations) -> Item {
    let mut item = Item::new(entity.text(0), entity.id as usize, &entity.kind);
    relations.properties(entity.id, model).into_iter().for_each(|(key, value)| item.set(&key, value));
    for (key, index) in [("name", 2), ("description", 3), ("ObjectType", 4)] {
        item.set(key, entity.text(index));
    }
    item.set(if entity.kind == "IfcSpace" { "long_name" } else { "Tag" }, entity.text(7));
    item.set("storey", relations.storey(entity.id, model));
    let bounds = relations.bounds.get(&entity.id).map_or(&[][..], Vec::as_slice);
    if entity.kind == "IfcSpace" {
        item.set("virtual_boundaries", relations.open_sides.get(&entity.id).copied());
    }
    let Some(kind) = link_of(entity, relations) else { return item };
    let mut spaces =
        Vec::from_iter(bounds.iter().filter_map(|bound| Some(model.get(bound.space)?.text(0)?.to_owned())));
    spaces.sort_dyn();
    spaces.dedup();
    if spaces.len() == 1 && bounds.iter().any(|bound| bound.is_external) {
        spaces.push(OUTSIDE.into());
    }
    let is_in_a_wall = matches!(kind, LinkKind::Door | LinkKind::Window | LinkKind::Opening);
    item.link(kind, if is_in_a_wall && spaces.len() == 2 { &spaces } else { &[] });
    let external =
        item.attributes.iter().find(|(key, _)| key.ends_with(".IsExternal")).and_then(|(_, flag)| flag.as_bool());
    item.set("is_external", external.or((!bounds.is_empty()).then(|| bounds.iter().any(|bound| bound.is_external))));
    if let Some(Value::Number(width)) = entity.values.get(9).filter(|_| kind == LinkKind::Door) {
        item.set("width", (width * model.metres() * 1e6).round() / 1e6);
    }
    item
}

impl Document for Reader {
    fn header(&self) -> &SourceHeader {
        &self.header
    }

    fn parts(&self) -> usize {
        1
    }

    fn read_part(&self, _: usize, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        let mut text = vec![0; self.input.size() as usize];
        self.input.read_at(0, &mut text)?;
        let mut model = Model::new(&text).map_err(|flaw| self.input.error_at(flaw.offset as u64, flaw.cause))?;
        let relations = Relations::read(&mut model, work.losses());
        let mut meshes =
            library::meshes(&text, work.losses()).map_err(|cause| Error::input(&self.input.path, cause))?;
        let mut families = BTreeMap::<u32, Vec<Item>>::new();
        for id in model.products() {
            let Some(entity) = model.get(id) else { continue };
            let mut item = describe(&entity, &mut model, &relations);
            let parts = meshes.remove(&id).unwrap_or_default();
            if entity.kind.starts_with("IfcOpening") && !relations.is_doorway(id, &mut model) {
                continue;
            }
            let kind = link_of(&entity, &relations);
            if matches!(kind, Some(LinkKind::Door | LinkKind::Window | LinkKind::Opening)) {
                item.shapes.extend(mesh::leaf(&parts));
            }
            let has_shape = matches!(entity.values.get(6), Some(Value::Reference(_))) && entity.kind != "IfcSpace";
            work.losses().count_many("elements whose shape gives no mesh", (has_shape && parts.is_empty()).into());
            item.shapes.extend(mesh::body(&parts).filter(|_| kind != Some(LinkKind::Opening)));
            let family = families.entry(relations.whole_of(id)).or_default();
            family.insert(if relations.whole_of(id) == id { 0 } else { family.len() }, item);
        }
        for (whole, family) in families {
            let ids = Vec::from_iter(family.iter().map(|item| item.object.id.clone()));
            for (index, mut item) in (0..).zip(family) {
                item.object.parent_distance = index;
                match index {
                    0 if ids.len() > 1 => {
                        item.object.descendants = ids.len() as u32 - 1;
                        item.object.children = Some(ids[1..].to_vec());
                    }
                    0 => {}
                    _ => item.object.parents = Some(vec![ids[0].clone()]),
                }
                item.emit(1.into(), work, sink)?;
            }
            sink.end_family(whole.into())?;
        }
        Ok(())
    }
}
