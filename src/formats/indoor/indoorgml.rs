//! IndoorGML 1: cells, and the transitions and boundaries between them.

use serde_json::Value;

use super::gml::{Gml, ID, OF_A_PLAN};
use super::item::{Corner, Item, Shape};
use crate::crs::Crs;
use crate::error::Result;
use crate::formats::input::Input;
use crate::formats::xml_element::{self, Element};
use crate::formats::xml_index::Index;
use crate::formats::{Document, Workspace};
use crate::model::{Format, LinkKind, OUTSIDE, Sink, SourceHeader, is_indoorgml_cell};
use crate::spill::ByteSource;

/// The element whose `duality` names an id, and the cell that a boundary bounds.
const DUAL_OF: u8 = 1;
const CELL_OF_BOUNDARY: u8 = 2;
/// Some editors write each boundary and transition once more, the other way.
const TWIN: &str = "-REVERSE";

pub(in crate::formats) struct Reader {
    index: Index,
    header: SourceHeader,
}

fn is_boundary(name: &str) -> bool {
    name.ends_with("Boundary")
}

fn references<'a>(element: &'a Element, name: &'a str) -> impl Iterator<Item = &'a str> {
    element.all(name).filter_map(|property| property.reference().or_else(|| property.children.first()?.attribute("id")))
}

fn numbers(corner: Corner) -> Value {
    corner.iter().map(|coordinate| Value::from(coordinate.to_string())).collect()
}

fn described(element: &Element, position: usize) -> Item {
    let mut item = Item::of(element, position);
    // InEditor writes `key="value":` into the description.
    let mut is_quoted = false;
    let ends_note = |letter: char| {
        is_quoted ^= letter == '"';
        letter == ':' && !is_quoted
    };
    let notes = element.child("description").map_or("", |description| &description.text).split(ends_note);
    for (key, value) in notes.filter_map(|note| note.split_once('=')) {
        let key = if key.trim() == "story" { "storey" } else { key.trim() };
        item.attributes.entry(key).or_insert(value.trim().trim_matches('"').into());
    }
    item
}

fn system_of(element: &Element) -> Option<&str> {
    element.attribute("srsName").or_else(|| element.children.iter().find_map(system_of))
}

impl Reader {
    pub fn open(input: Input, root: &Element, work: &mut Workspace) -> Result<Self> {
        let mut index = Index::new(input, work.file_memory());
        let mut has_cells = false;
        let mut crs = None;
        index.fill(|input, add_member, file| {
            xml_element::survey(input, |names, id, bytes| {
                id.into_iter().for_each(|id| file(ID, id, bytes.clone()));
                let is_primal = names.get(1).is_some_and(|name| name == "primalSpaceFeatures");
                let [.., parent, name] = names else { return Ok(()) };
                let is_cell = is_primal && parent == "cellSpaceMember";
                if is_cell || is_boundary(name) || name == "Transition" || name == "State" {
                    let element = xml_element::tree(input, bytes.clone())?;
                    references(&element, "duality").for_each(|other| file(DUAL_OF, other, bytes.clone()));
                    references(&element, "partialboundedBy")
                        .for_each(|boundary| file(CELL_OF_BOUNDARY, boundary, bytes.clone()));
                    has_cells |= is_cell;
                    crs = crs.take().or_else(|| system_of(&element).map(String::from));
                    (name != "State").then(|| add_member(bytes));
                }
                Ok(())
            })
        })?;
        if !has_cells {
            let cause = "the IndoorGML has no cellSpaceMember within primalSpaceFeatures; version 1 is read";
            return Err(index.input.error_at(root.offset, cause.into()));
        }
        // Editors name WGS 84 for local coordinates in metres.
        let crs = crs.filter(|name| Crs(name).is_known() && !Crs(name).is_in_degrees());
        Ok(Self { index, header: SourceHeader { crs, ..SourceHeader::new(Format::IndoorGml) } })
    }

    fn named(&self, id: &str, is_wanted: impl Fn(&str) -> bool) -> Result<Option<Element>> {
        Ok(self.index.first(ID, id)?.filter(|element| is_wanted(&element.name)))
    }

    /// Either of the two may name the other.
    fn dual(&self, element: &Element, is_wanted: impl Fn(&str) -> bool) -> Result<Option<Element>> {
        if let Some(named) =
            references(element, "duality").next().map(|id| self.named(id, &is_wanted)).transpose()?.flatten()
        {
            return Ok(Some(named));
        }
        let naming = element.attribute("id").map(|id| self.index.first(DUAL_OF, id)).transpose()?;
        Ok(naming.flatten().filter(|other| is_wanted(&other.name)))
    }

    fn cell(&self, element: &Element, position: usize, gml: &mut Gml) -> Result<Item> {
        let mut item = described(element, position);
        if !is_indoorgml_cell(&element.name) {
            item.set("class", element.name.as_str());
            item.object.kind = "CellSpace".into();
        }
        item.set(
            "externalObject",
            element.find("externalObject").and_then(|object| object.children.first()).map(|name| name.text.as_str()),
        );
        item.set("informationSystem", element.find("informationSystem").map(|system| system.text.as_str()));
        if let Some(solid) = element.find("Geometry3D").and_then(|geometry| geometry.find("Solid")) {
            item.shapes.extend(
                Some(gml.shells(solid)?).filter(|shells| !shells.is_empty()).map(|shells| Shape::solids(vec![shells])),
            );
        } else if let Some(plan) = element.find("Geometry2D") {
            item.shapes.push(Shape::surface(gml.polygons(plan, OF_A_PLAN, 0)?));
        }
        let Some(id) = references(element, "duality").next() else { return Ok(item) };
        item.set("state", id);
        let mut faults = Vec::new();
        match self.named(id, |name| name == "State")? {
            None => faults.push(format!("its duality names {id}, which is no State")),
            Some(state) => {
                let point = state.find("Point").map(|point| gml.corners(point, 3)).transpose()?;
                item.set("state_point", point.and_then(|corners| corners.first().copied()).map(numbers));
                if references(&state, "duality").next() != element.attribute("id") {
                    faults.push(format!("the duality of its State {id} does not name it"));
                }
                for link in references(&state, "connects") {
                    let Some(transition) = self.named(link, |name| name == "Transition")? else {
                        faults.push(format!("its State {id} connects to {link}, which is no Transition"));
                        continue;
                    };
                    for end in references(&transition, "connects") {
                        let is_missing = self.named(end, |name| name == "State")?.is_none();
                        faults.extend(
                            is_missing.then(|| format!("its Transition {link} leads to {end}, which is no State")),
                        );
                    }
                }
            }
        }
        gml.losses.count_many("references between cells, states and transitions that lead astray", faults.len() as u64);
        item.set("xlink_errors", (!faults.is_empty()).then_some(faults));
        Ok(item)
    }

    /// The ids of the cells at its two ends, if there are such.
    fn ends(&self, transition: &Element, gml: &mut Gml) -> Result<Option<[String; 2]>> {
        let mut cells = Vec::new();
        for id in references(transition, "connects") {
            let state = self.named(id, |name| name == "State")?;
            let cell =
                state.map(|state| self.dual(&state, |name| !is_boundary(name) && name != "Transition")).transpose()?;
            cells.extend(cell.flatten().and_then(|cell| cell.attribute("id").map(String::from)));
        }
        let ends = <[String; 2]>::try_from(cells).ok().filter(|[a, b]| a != b);
        gml.losses.count_many(
            "transitions that do not lead from one cell to another, which link nothing",
            ends.is_none().into(),
        );
        Ok(ends)
    }

    fn boundary(&self, element: &Element, twin: Option<&Element>, position: usize, gml: &mut Gml) -> Result<Item> {
        let mut item = described(element, position);
        let both = || [Some(element), twin].into_iter().flatten();
        let transitions =
            both().map(|boundary| self.dual(boundary, |name| name == "Transition")).collect::<Result<Vec<_>>>()?;
        if let Some(transition) = transitions.into_iter().flatten().next() {
            item.set("transition", transition.attribute("id"));
            self.ends(&transition, gml)?.into_iter().for_each(|cells| item.link(LinkKind::Door, &cells));
        }
        if element.name == "AnchorBoundary" && !item.attributes.contains_key("link") {
            let mut cells = both()
                .filter_map(|boundary| boundary.attribute("id"))
                .flat_map(|id| self.index.all(CELL_OF_BOUNDARY, id));
            let cell = cells.next().transpose()?;
            cell.iter()
                .filter_map(|cell| cell.attribute("id"))
                .for_each(|id| item.link(LinkKind::Door, &[id, OUTSIDE]));
        }
        let faces = element.find("geometry3D").map(|geometry| gml.polygons(geometry, 3, 0)).transpose()?;
        item.shapes.extend(faces.filter(|faces| !faces.is_empty()).map(Shape::leaf));
        let line = element.find("geometry2D").and_then(|geometry| geometry.find("LineString"));
        item.set(
            "line",
            line.map(|line| gml.corners(line, 2))
                .transpose()?
                .map(|corners| Vec::from_iter(corners.into_iter().map(numbers))),
        );
        Ok(item)
    }

    /// One that is the dual of a boundary is a part of that.
    fn transition(
        &self,
        element: &Element,
        twin: Option<&Element>,
        position: usize,
        gml: &mut Gml,
    ) -> Result<Option<Item>> {
        for direction in [Some(element), twin].into_iter().flatten() {
            if self.dual(direction, is_boundary)?.is_some() {
                return Ok(None);
            }
        }
        let mut item = described(element, position);
        self.ends(element, gml)?.into_iter().for_each(|cells| item.link(LinkKind::Transition, &cells));
        let line = element.find("LineString").map(|line| gml.corners(line, 3)).transpose()?;
        item.set("line", line.map(|corners| Vec::from_iter(corners.into_iter().map(numbers))));
        Ok(Some(item))
    }

    fn item(&self, element: &Element, position: usize, gml: &mut Gml) -> Result<Option<Item>> {
        if !is_boundary(&element.name) && element.name != "Transition" {
            return self.cell(element, position, gml).map(Some);
        }
        let id = element.attribute("id").unwrap_or_default();
        if id.strip_suffix(TWIN).is_some_and(|first| self.index.places(ID, first).next().is_some()) {
            return Ok(None);
        }
        let twin = self.index.first(ID, &format!("{id}{TWIN}"))?;
        match is_boundary(&element.name) {
            true => self.boundary(element, twin.as_ref(), position, gml).map(Some),
            false => self.transition(element, twin.as_ref(), position, gml),
        }
    }
}

impl Document for Reader {
    fn header(&self) -> &SourceHeader {
        &self.header
    }

    fn parts(&self) -> usize {
        self.index.parts()
    }

    fn read_part(&self, part: usize, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        for member in self.index.members_of(part) {
            let (position, element) = member?;
            if let Some(item) = self.item(&element, position, &mut Gml::new(&self.index, work.losses()))? {
                item.emit(1.into(), work, sink)?;
                sink.end_family(element.offset)?;
            }
        }
        Ok(())
    }
}
