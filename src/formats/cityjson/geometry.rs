//! Reading a geometry object.

use super::appearance::{Appearance, Inliner, Slot, rewrite_themes};
use super::semantics::read_semantics;
use crate::error::Result;
use crate::formats::Out;
use crate::formats::document::Builder;
use crate::formats::json::Scanner;
use crate::formats::vertices::Vertices;
use crate::model::{Geometry, GeometryKind, Shape, ShellRole, Transform};
use crate::spill::TextList;

/// What the indices of a geometry refer to.
#[derive(Clone, Copy)]
pub(in crate::formats) struct Context<'a> {
    pub(super) vertices: &'a Vertices,
    pub(super) transform: &'a Transform,
    pub(super) templates: usize,
    /// A feature's own lists, then the file's.
    pub(super) appearances: &'a [&'a Appearance],
}

impl<'a> Context<'a> {
    pub fn of_vertices(vertices: &'a Vertices) -> Self {
        Self { vertices, transform: &Transform::IDENTITY, templates: 0, appearances: &[] }
    }

    fn list(&self, slot: Slot) -> Option<&'a TextList> {
        self.appearances.iter().map(|appearance| &appearance.lists[slot as usize]).find(|list| list.len() > 0)
    }
}

/// The members that can be read only once the type is known, wherever that stands.
#[derive(Default)]
struct Deferred {
    kind: Option<GeometryKind>,
    boundaries: Option<u64>,
    boundaries_end: u64,
    semantics: Option<u64>,
    matrix: Option<u64>,
    dangling_indices: u64,
}

pub(in crate::formats) fn read_geometry<'b>(
    scanner: &mut Scanner,
    context: &Context,
    builder: &'b mut Builder,
) -> Result<&'b mut Geometry> {
    let start = scanner.token_offset()?;
    let geometry = &mut builder.geometry;
    geometry.reset(GeometryKind::default());
    let deferred = read_members(scanner, context, geometry)?;
    builder
        .losses
        .count_many("indices of materials and textures that the file does not have", deferred.dangling_indices);
    let missing = |scanner: &Scanner, member: &str| scanner.error_at(start, format!("the geometry has no {member:?}"));
    geometry.kind = deferred.kind.ok_or_else(|| missing(scanner, "type"))?;
    scanner.visit(deferred.boundaries.ok_or_else(|| missing(scanner, "boundaries"))?, |scanner| {
        let read = read_boundaries(scanner, geometry.kind, context.vertices.len(), &mut geometry.shape);
        read.map_err(|error| error.within(&format!("in the boundaries of a {}", geometry.kind)))?;
        if scanner.offset() == deferred.boundaries_end { Ok(()) } else { Err(scanner.expected("the next member")) }
    })?;
    if let Some(offset) = deferred.semantics {
        scanner.visit(offset, |scanner| read_semantics(scanner, geometry))?;
        if !geometry.has_plain_semantics {
            geometry.appearance.put_key(geometry.appearance.is_empty(), "semantics");
            scanner.visit(offset, |scanner| scanner.copy(&mut geometry.appearance))?;
        }
    }
    if !geometry.appearance.is_empty() {
        geometry.appearance.put(b"}");
    }
    if geometry.kind == GeometryKind::GeometryInstance {
        geometry.template.ok_or_else(|| missing(scanner, "template"))?;
        let matrix = deferred.matrix.ok_or_else(|| missing(scanner, "transformationMatrix"))?;
        let mut numbers = 0;
        scanner.visit(matrix, |scanner| scanner.elements(|scanner| scanner.decimal().map(|_| numbers += 1)))?;
        if numbers != 16 || geometry.shape.corners.len() != 1 {
            return Err(scanner.error_at(start, "an instance needs one vertex and a matrix of 16 numbers"));
        }
    } else if geometry.template.is_some() {
        return Err(scanner.error_at(start, "only a GeometryInstance has a \"template\""));
    }
    builder.gather(context.vertices, context.transform).map_err(|cause| scanner.error_at(start, cause))
}

fn read_members(scanner: &mut Scanner, context: &Context, geometry: &mut Geometry) -> Result<Deferred> {
    let (mut deferred, mut inliner) = (Deferred::default(), Inliner::default());
    scanner.members(|scanner, key| match key {
        "type" => {
            let (start, name) = (scanner.token_offset()?, scanner.string()?);
            deferred.kind = GeometryKind::OF_CITYJSON.into_iter().find(|kind| kind.name() == name);
            deferred
                .kind
                .map(drop)
                .ok_or_else(|| scanner.error_at(start, format!("{name:?} is not a geometry type of CityJSON")))
        }
        "lod" if scanner.peek()? == Some(b'"') => scanner.string().map(|lod| geometry.lod = Some(lod)),
        "lod" if scanner.eat_null()? => Ok(()),
        "lod" => scanner.number().map(|lod| geometry.lod = Some(String::from_utf8_lossy(lod).into())),
        "template" => scanner.index(context.templates, "template").map(|template| geometry.template = Some(template)),
        "boundaries" => {
            scanner.note_once(key, &mut deferred.boundaries)?;
            scanner.skim_numbers().map(|()| deferred.boundaries_end = scanner.offset())
        }
        "semantics" => scanner.note_once(key, &mut deferred.semantics).and_then(|()| scanner.skim()),
        // In tu3djson, where the caller has read them.
        "vertices" => scanner.skip(),
        _ => {
            let out = &mut geometry.appearance;
            out.put_key(out.is_empty(), key);
            let mut inline =
                |scanner: &mut Scanner, slot, out: &mut _| inliner.inline(scanner, slot, context.list(slot), out);
            match key {
                "material" => rewrite_themes(scanner, Slot::Material, out, &mut inline),
                "texture" => rewrite_themes(scanner, Slot::Texture, out, &mut inline),
                "transformationMatrix" => scanner.note_once(key, &mut deferred.matrix).and_then(|()| scanner.copy(out)),
                _ => scanner.copy(out),
            }
        }
    })?;
    Ok(Deferred { dangling_indices: inliner.dangling, ..deferred })
}

fn read_boundaries(scanner: &mut Scanner, kind: GeometryKind, vertices: usize, shape: &mut Shape) -> Result<()> {
    let read_corner = |scanner: &mut Scanner, shape: &mut Shape| {
        scanner.index(vertices, "vertex").map(|index| shape.corners.push(index))
    };
    let read_ring = |scanner: &mut Scanner, shape: &mut Shape| {
        scanner.elements(|scanner| read_corner(scanner, shape)).map(|()| shape.end_ring())
    };
    let read_face = |scanner: &mut Scanner, shape: &mut Shape| {
        match kind {
            GeometryKind::MultiPoint | GeometryKind::GeometryInstance => {
                read_corner(scanner, shape).map(|()| shape.end_ring())
            }
            GeometryKind::MultiLineString => read_ring(scanner, shape),
            _ => scanner.elements(|scanner| read_ring(scanner, shape)),
        }
        .map(|()| shape.end_face())
    };
    let read_shell = |scanner: &mut Scanner, shape: &mut Shape, role| {
        scanner.elements(|scanner| read_face(scanner, shape)).map(|()| shape.end_shell(role))
    };
    let read_solid = |scanner: &mut Scanner, shape: &mut Shape| {
        let mut role = ShellRole::Outer;
        scanner.elements(|scanner| read_shell(scanner, shape, std::mem::replace(&mut role, ShellRole::Inner)))?;
        if role == ShellRole::Outer {
            shape.end_shell(ShellRole::Absent);
        }
        Ok(())
    };
    if kind.has_many_solids() {
        scanner.elements(|scanner| read_solid(scanner, shape))
    } else if kind.has_shells() {
        read_solid(scanner, shape)
    } else {
        read_shell(scanner, shape, ShellRole::Outer)
    }
}
