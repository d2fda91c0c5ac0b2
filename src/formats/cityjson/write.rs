//! Writing CityJSON 2.0 and CityJSONSeq, one city object at a time.

use super::appearance::Slot;
use super::upgrade::{object_type, update_metadata};
use super::write_geometry::Lists;
use crate::error::Result;
use crate::formats::json::{Scanner, members_of, to_object};
use crate::formats::{Out, Output, swap_geometry, swap_header};
use crate::model::Losses;
use crate::model::{Bounds, Geometry, Lattice, Member, Object, Role, SourceHeader, Transform};
use crate::spill::{Column, MemoryBudget};

/// What is known of a file before its objects are written.
pub(crate) struct Preamble {
    pub is_sequence: bool,
    pub header: SourceHeader,
    /// The grid of all vertices, if there are any.
    pub lattice: Option<Lattice>,
    /// The extent, where the header's own is no longer true.
    pub extent: Option<Option<Bounds>>,
    /// Whether lists of materials and textures that were apart in the input become one.
    pub lists_can_grow: bool,
    /// Whether the northing is written first. All the above has the easting first.
    pub swaps_axes: bool,
}

/// The geometry of an address.
struct Location {
    /// Its place among the addresses of its object.
    address: u32,
    json: String,
}

/// Takes the file's own materials and textures, its templates, `begin_objects`, and then features.
pub(crate) struct Writer<'a> {
    out: Output<'a>,
    is_sequence: bool,
    lattice: Lattice,
    themes: Vec<Member>,
    lists: Lists,
    templates: Column<u8>,
    is_first_object: bool,
    geometries: usize,
    /// The locations of the current object's addresses.
    locations: Vec<Location>,
    /// For a geometry with its axes swapped, if they are.
    swapped: Option<Geometry>,
}

impl<'a> Writer<'a> {
    pub fn new(mut out: Output<'a>, preamble: Preamble, memory: MemoryBudget) -> Result<Self> {
        let Preamble { is_sequence, mut header, mut lattice, mut extent, lists_can_grow, swaps_axes } = preamble;
        if swaps_axes {
            swap_header(&mut header)?;
            extent = extent.map(|bounds| bounds.map(Bounds::with_axes_swapped));
            lattice = lattice.map(Lattice::with_axes_swapped);
        }
        let stated = header.transform.unwrap_or(Transform::IDENTITY);
        let mut lattice = lattice.unwrap_or(Lattice { anchor: stated.translate, spacing: stated.scale });
        if header.transform.is_some() {
            lattice.move_anchor(stated.translate);
        }
        let mut lists = Lists::new(memory, lists_can_grow);
        update_metadata(&mut header.members, header.crs.as_deref(), extent, &mut lists.conformance.losses)?;
        lists.conformance.check_root(&header.members);
        let transform =
            format!(r#"{{"scale":{:?},"translate":{:?}}}"#, lattice.spacing, lattice.anchor.0).replace(' ', "");
        out.put(br#"{"type":"CityJSON","version":"2.0""#);
        for (key, value) in [("transform".into(), transform)].iter().chain(&header.members) {
            out.put_key(false, key);
            out.put(value.as_bytes());
        }
        Ok(Self {
            out,
            is_sequence,
            lattice,
            themes: header.appearance,
            lists,
            templates: Column::new(memory),
            swapped: swaps_axes.then(|| Geometry::new(memory)),
            is_first_object: true,
            geometries: 0,
            locations: Vec::new(),
        })
    }

    pub fn material(&mut self, json: &[u8]) {
        self.lists.conformance.check_material(json);
        self.lists.appearance[Slot::Material as usize].push(json);
    }

    pub fn texture(&mut self, json: &[u8]) {
        self.lists.conformance.check_texture(json);
        self.lists.appearance[Slot::Texture as usize].push(json);
    }

    pub fn template(&mut self, geometry: &Geometry) -> Result<()> {
        let geometry = as_written(geometry, &mut self.swapped)?;
        self.templates.put(if self.templates.is_empty() { b"" } else { b"," });
        self.lists.write_geometry(geometry, None, &mut self.templates)
    }

    pub fn begin_objects(&mut self) {
        if !self.templates.is_empty() {
            self.out.put(br#","geometry-templates":{"templates":["#);
            self.out.put_column(&self.templates);
            self.out.put(br#"],"vertices-templates":"#);
            self.lists.vertices.drain_into(&mut self.out);
            self.out.put(b"}");
            self.templates.clear();
        }
        self.out.put_key(false, "CityObjects");
    }

    /// In a sequence, each line is ended when the next one starts.
    pub fn begin_feature(&mut self, id: &str) -> Result<()> {
        if self.is_sequence {
            self.end_document();
            self.out.put(br#"{"type":"CityJSONFeature","id":"#);
            self.out.put_string(id);
            self.out.put_key(false, "CityObjects");
        }
        self.out.check()
    }

    pub fn begin_object(&mut self, object: &Object) -> Result<()> {
        self.lists.conformance.check_object(object_type(&object.kind), object)?;
        let out = &mut self.out;
        out.put_key(std::mem::take(&mut self.is_first_object), &object.id);
        out.put_key(true, "type");
        out.put_string(object_type(&object.kind));
        if !object.attributes.is_empty() && object.attributes != b"null" {
            out.put_key(false, "attributes");
            out.put(&object.attributes);
        }
        // A group must list its members, even if it has none.
        let children = object.children.as_deref().or((object.kind == Object::GROUP).then_some(&[]));
        for (key, ids) in [("parents", object.parents.as_deref()), ("children", children)] {
            if let Some(ids) = ids {
                out.put_key(false, key);
                out.put_array(ids, |out, id| out.put_string(id));
            }
        }
        self.geometries = 0;
        Ok(())
    }

    pub fn geometry(&mut self, geometry: &Geometry) -> Result<()> {
        let geometry = as_written(geometry, &mut self.swapped)?;
        if let Role::Address(index) = geometry.role {
            let mut json = Vec::new();
            self.lists.write_geometry(geometry, Some(&self.lattice), &mut json)?;
            self.locations.push(Location { address: index, json: String::from_utf8_lossy(&json).into() });
            return Ok(());
        }
        self.out.put(if self.geometries == 0 { br#","geometry":["# } else { b"," });
        self.geometries += 1;
        self.lists.write_geometry(geometry, Some(&self.lattice), &mut self.out)
    }

    pub fn end_object(&mut self, object: &Object) -> Result<()> {
        self.out.put(if self.geometries > 0 { b"]" } else { b"" });
        for (key, value) in members_of(&object.members)? {
            self.out.put_key(false, &key);
            if key == "address" && !self.locations.is_empty() {
                self.write_addresses(value.as_bytes())?;
            } else {
                self.out.put(value.as_bytes());
            }
        }
        self.out.put(b"}");
        Ok(())
    }

    pub fn finish(mut self) -> Result<Losses> {
        self.end_document();
        let mut losses = self.lists.conformance.losses;
        losses.count_many(
            "coordinates that take integers beyond 2^53 to be exact, which some readers round or refuse",
            self.lists.long_integers,
        );
        self.out.finish().map(|()| losses)
    }

    fn write_addresses(&mut self, json: &[u8]) -> Result<()> {
        let mut addresses = Vec::new();
        Scanner::new(&json, 0..json.len() as u64)
            .elements(|scanner| scanner.text().map(|address| addresses.push(address)))?;
        for location in self.locations.drain(..) {
            if let Some(address) = addresses.get_mut(location.address as usize) {
                *address =
                    to_object(&[members_of(address.as_bytes())?, vec![("location".into(), location.json)]].concat());
            }
        }
        self.out.put_array(addresses, |out, address| out.put(address.as_bytes()));
        Ok(())
    }

    /// Ends the city objects of the file or of a line, and writes the lists that they refer to.
    fn end_document(&mut self) {
        let out = &mut self.out;
        out.put(if std::mem::replace(&mut self.is_first_object, true) { b"{}" } else { b"}" });
        out.put_key(false, "vertices");
        self.lists.vertices.drain_into(out);
        if !self.themes.is_empty() || self.lists.appearance.iter().any(|list| !list.is_empty()) {
            out.put_key(false, "appearance");
            let mut is_first = true;
            for (key, value) in self.themes.drain(..) {
                out.put_key(std::mem::take(&mut is_first), &key);
                out.put(value.as_bytes());
            }
            for (slot, list) in
                Slot::ALL.into_iter().zip(&mut self.lists.appearance).filter(|(_, list)| !list.is_empty())
            {
                out.put_key(std::mem::take(&mut is_first), slot.list_name());
                list.drain_into(out);
            }
            out.put(b"}");
        }
        out.put(b"}\n");
    }
}

/// A geometry, or with `swapped` a copy of it there that has the northing first.
fn as_written<'g>(geometry: &'g Geometry, swapped: &'g mut Option<Geometry>) -> Result<&'g Geometry> {
    let Some(copy) = swapped else { return Ok(geometry) };
    copy.copy_from(geometry);
    swap_geometry(copy).map(|()| &*copy)
}
