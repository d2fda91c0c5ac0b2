//! Writing a geometry object.

use super::appearance::{Slot, rewrite_themes};
use super::conformance::Conformance;
use super::pool::Pool;
use crate::error::Result;
use crate::formats::Out;
use crate::formats::json::Scanner;
use crate::model::{Geometry, GeometryKind, Lattice, NO_LABEL, Shape};
use crate::spill::{Column, MemoryBudget};

/// CityJSON requires a level of detail; other formats have none.
const DEFAULT_LOD: &str = "1";

/// Stands for an index that referred to nothing, where a longer list could give it a meaning.
const NOTHING: u64 = i32::MAX as u64;

/// The lists that geometries refer to.
pub(super) struct Lists {
    pub vertices: Pool,
    /// By [`Slot`].
    pub appearance: [Pool; 3],
    /// The index of each point of the current geometry, then of each definition in its appearance.
    indices: Column<u64>,
    item: Vec<u8>,
    lists_can_grow: bool,
    pub long_integers: u64,
    pub conformance: Conformance,
}

impl Lists {
    pub fn new(memory: MemoryBudget, lists_can_grow: bool) -> Self {
        Self {
            vertices: Pool::new(memory),
            appearance: Slot::ALL.map(|_| Pool::new(memory)),
            indices: Column::new(memory),
            item: Vec::new(),
            lists_can_grow,
            long_integers: 0,
            conformance: Conformance::default(),
        }
    }

    /// Vertices are listed as steps on `lattice`; without one, as they are.
    pub fn write_geometry(&mut self, geometry: &Geometry, lattice: Option<&Lattice>, out: &mut impl Out) -> Result<()> {
        self.conformance.check_geometry(geometry)?;
        out.put_key(true, "type");
        out.put_string(geometry.kind.name());
        if let Some(template) = geometry.template {
            out.put_key(false, "template");
            out.put_integer(template);
        }
        if let Some(lod) = geometry.lod.as_deref().or(geometry.template.is_none().then_some(DEFAULT_LOD)) {
            out.put_key(false, "lod");
            out.put_string(lod);
        }
        let shape = &geometry.shape;
        self.list_points(shape, lattice);
        out.put_key(false, "boundaries");
        write_by_face(geometry, out, |out, face| self.write_face(geometry.kind, shape, face, out));
        if geometry.has_plain_semantics {
            out.put(b",\"semantics\":{\"surfaces\":");
            out.put_array(0..geometry.surfaces.len(), |out, index| {
                geometry.surfaces.chunks(index, |bytes| out.put(bytes))
            });
            out.put_key(false, "values");
            write_by_face(geometry, out, |out, face| match shape.labels.get(face) {
                NO_LABEL => out.put(b"null"),
                label => out.put_integer(label),
            });
            out.put(b"}");
        }
        if !geometry.appearance.is_empty() {
            self.write_appearance(&geometry.appearance, out)?;
        }
        out.put(b"}");
        Ok(())
    }

    fn list_points(&mut self, shape: &Shape, lattice: Option<&Lattice>) {
        self.indices.clear();
        for offsets in shape.points.iter() {
            self.item.clear();
            self.item.put_array(shape.frame.point(offsets).0.into_iter().enumerate(), |item, (axis, value)| {
                match lattice {
                    None => item.put(value.to_string().as_bytes()),
                    Some(lattice) => match lattice.steps(axis, value) {
                        Some(steps) if steps.unsigned_abs() <= 1 << 53 => item.put_integer(steps as i64),
                        _ => {
                            self.long_integers += 1;
                            item.put(lattice.long_steps(axis, value).as_bytes());
                        }
                    },
                }
            });
            self.indices.push(self.vertices.index(&self.item));
        }
    }

    fn write_face<O: Out>(&self, kind: GeometryKind, shape: &Shape, face: usize, out: &mut O) {
        let write_corner = |out: &mut O, point: u32| out.put_integer(self.indices.get(point as usize));
        let write_ring = |out: &mut O, ring: usize| out.put_array(shape.ring(ring), write_corner);
        let rings = shape.face_ends.span(face);
        match kind {
            GeometryKind::MultiPoint | GeometryKind::GeometryInstance => {
                shape.corners.range(shape.corners_of(rings)).for_each(|point| write_corner(out, point))
            }
            GeometryKind::MultiLineString => rings.for_each(|ring| write_ring(out, ring)),
            _ => out.put_array(rings, write_ring),
        }
    }

    fn write_appearance<O: Out>(&mut self, json: &Column<u8>, out: &mut O) -> Result<()> {
        let Self { appearance, indices: definitions, item, lists_can_grow, conformance, .. } = self;
        definitions.clear();
        let mut list = |scanner: &mut Scanner, slot: Slot, out: &mut O| {
            item.clear();
            let pool = &mut appearance[slot as usize];
            let index = if scanner.eat(b'-')? {
                let dangling = u64::from(scanner.index(usize::MAX, "item")?.wrapping_sub(1));
                if *lists_can_grow { dangling.max(NOTHING) } else { dangling }
            } else if slot == Slot::TextureVertex {
                item.put_array([scanner.quoted()?.trim_matches('"')], |item, numbers| item.put(numbers.as_bytes()));
                pool.index(item)
            } else if scanner.peek()? == Some(b'{') {
                scanner.copy(item)?;
                let known = pool.len();
                definitions.push(pool.index(item));
                match slot {
                    _ if pool.len() == known => {}
                    Slot::Material => conformance.check_material(item),
                    _ => conformance.check_texture(item),
                }
                definitions.get(definitions.len() - 1)
            } else {
                definitions.get(scanner.index(definitions.len(), "definition")? as usize)
            };
            out.put_integer(index);
            Ok(())
        };
        Scanner::new(json, 0..json.len() as u64).members(|scanner, key| {
            out.put_key(false, key);
            match key {
                "material" => rewrite_themes(scanner, Slot::Material, out, &mut list),
                "texture" => rewrite_themes(scanner, Slot::Texture, out, &mut list),
                _ => scanner.copy(out),
            }
        })
    }
}

/// Writes arrays in the form of the geometry's type, with an element for each face.
fn write_by_face<O: Out>(geometry: &Geometry, out: &mut O, mut write_face: impl FnMut(&mut O, usize)) {
    let shape = &geometry.shape;
    let mut write_shell = |out: &mut O, shell: usize| {
        // CityJSON cannot say that a point is empty.
        let is_there = |face: &usize| {
            geometry.kind != GeometryKind::MultiPoint || !shape.corners_of(shape.face_ends.span(*face)).is_empty()
        };
        out.put_array(shape.shell_ends.span(shell).filter(is_there), &mut write_face);
    };
    if geometry.kind.has_many_solids() {
        out.put_array(shape.solids(), |out, shells| out.put_array(shells, &mut write_shell));
    } else if geometry.kind.has_shells() {
        out.put_array(shape.solids().flatten(), write_shell);
    } else {
        (0..shape.shell_ends.len()).for_each(|shell| write_shell(out, shell));
    }
}
