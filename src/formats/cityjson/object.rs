//! Reading a city object.

use super::geometry::{Context, read_geometry};
use crate::error::Result;
use crate::formats::Out;
use crate::formats::document::Builder;
use crate::formats::json::Scanner;
use crate::model::{Object, Role, Sink};

/// Reads an id and its city object. The geometries go to `sink`.
pub(super) fn read_object(
    scanner: &mut Scanner,
    context: &Context,
    builder: &mut Builder,
    sink: &mut dyn Sink,
) -> Result<Object> {
    let start = scanner.token_offset()?;
    let mut object = Object::default();
    let [mut kind, mut attributes, mut geometries, mut old_members] = [None; 4];
    scanner.key(&mut object.id)?;
    scanner.skimming(|scanner| {
        scanner.members(|scanner, key| match key {
            "type" => scanner.note_once(key, &mut kind).and_then(|()| scanner.string_into(&mut object.kind)),
            "attributes" => {
                scanner.note_once(key, &mut attributes).and_then(|()| scanner.copy_whole(&mut object.attributes))
            }
            "parents" | "children" | "geometry" | "members" if scanner.eat_null()? => Ok(()),
            "parents" => read_ids(scanner, &mut object.parents),
            "children" => read_ids(scanner, &mut object.children),
            "members" => scanner.note_once(key, &mut old_members).and_then(|()| scanner.skip()),
            "geometry" => {
                scanner.note_once(key, &mut geometries)?;
                let mut is_empty = true;
                scanner.elements(|scanner| {
                    is_empty = false;
                    sink.geometry(read_geometry(scanner, context, builder)?)
                })?;
                if is_empty {
                    object.members.put_key(object.members.is_empty(), key);
                    object.members.put(b"[]");
                }
                Ok(())
            }
            _ => {
                object.members.put_key(object.members.is_empty(), key);
                match key {
                    "address" => read_addresses(scanner, context, builder, sink, &mut object.members),
                    _ => scanner.copy_whole(&mut object.members),
                }
            }
        })
    })?;
    kind.ok_or_else(|| scanner.error_at(start, format!("the city object {:?} has no \"type\"", object.id)))?;
    match old_members {
        // What version 1.0 calls the children of a group.
        Some(offset) if object.kind == Object::GROUP => {
            scanner.visit(offset, |scanner| read_ids(scanner, &mut object.children))?
        }
        Some(offset) => {
            object.members.put_key(object.members.is_empty(), "members");
            scanner.visit(offset, |scanner| scanner.copy_whole(&mut object.members))?;
        }
        None => {}
    }
    object.close_members();
    Ok(object)
}

fn read_ids(scanner: &mut Scanner, ids: &mut Option<Vec<String>>) -> Result<()> {
    let ids = ids.get_or_insert_default();
    scanner.elements(|scanner| scanner.string().map(|id| ids.push(id)))
}

/// Copies the addresses as an array, which in version 1.0 they are not. A `location` refers to
/// vertices, so it goes to `sink` as a geometry.
fn read_addresses(
    scanner: &mut Scanner,
    context: &Context,
    builder: &mut Builder,
    sink: &mut dyn Sink,
    out: &mut Vec<u8>,
) -> Result<()> {
    let mut count = 0;
    let mut read_address = |scanner: &mut Scanner, out: &mut Vec<u8>| {
        out.put(if count == 0 { b"" } else { b"," });
        count += 1;
        if scanner.peek()? != Some(b'{') {
            return scanner.copy_whole(out);
        }
        let mut is_first = true;
        scanner.members(|scanner, key| {
            if key == "location" && has_boundaries(scanner)? {
                let location = read_geometry(scanner, context, builder)?;
                location.role = Role::Address(count - 1);
                return sink.geometry(location);
            }
            out.put_key(std::mem::take(&mut is_first), key);
            scanner.copy_whole(out)
        })?;
        out.put(if is_first { b"{}" } else { b"}" });
        Ok(())
    };
    let first = scanner.peek()?;
    if !matches!(first, Some(b'[' | b'{')) {
        return scanner.copy_whole(out);
    }
    out.put(b"[");
    if first == Some(b'[') {
        scanner.elements(|scanner| read_address(scanner, out))?
    } else {
        read_address(scanner, out)?
    }
    out.put(b"]");
    Ok(())
}

fn has_boundaries(scanner: &mut Scanner) -> Result<bool> {
    let mut found = false;
    if scanner.peek()? == Some(b'{') {
        scanner.visit(scanner.offset(), |scanner| {
            scanner.members(|scanner, key| scanner.skip().map(|()| found |= key == "boundaries"))
        })?;
    }
    Ok(found)
}
