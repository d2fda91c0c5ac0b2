//! Reading a geometry object.

use crate::error::Result;
use crate::formats::Sketch;
use crate::formats::json::Scanner;
use crate::model::{GeometryKind, ShellRole, Space};

/// The type of the geometry at the scanner, if it is one that is read. The scanner stays.
pub(super) fn peek_kind(scanner: &mut Scanner) -> Result<Option<GeometryKind>> {
    let mut name = String::new();
    scanner.visit(scanner.offset(), |scanner| {
        let mut members = scanner.begin_object()?;
        let mut key = String::new();
        while name.is_empty() && scanner.next_key(&mut members, &mut key)? {
            if key == "type" { scanner.string_into(&mut name)? } else { scanner.skim()? }
        }
        Ok(())
    })?;
    let solids = [("Polyhedron", GeometryKind::Solid), ("MultiPolyhedron", GeometryKind::MultiSolid)];
    let mut kinds = GeometryKind::OF_SIMPLE_FEATURES.map(|kind| (kind.name(), kind)).into_iter().chain(solids);
    Ok(kinds.find(|(known, _)| known.eq_ignore_ascii_case(&name)).map(|(_, kind)| kind))
}

pub(super) fn read_geometry(scanner: &mut Scanner, sketch: &mut Sketch) -> Result<()> {
    let start = scanner.token_offset()?;
    let mut content = None;
    let kind =
        peek_kind(scanner)?.ok_or_else(|| scanner.error_at(start, "expected a geometry with a \"type\" of GeoJSON"))?;
    let is_collection = kind == GeometryKind::GeometryCollection;
    let wanted = if is_collection { "geometries" } else { "coordinates" };
    if is_collection {
        sketch.open_collection(|cause| scanner.error_at(start, cause))?
    } else {
        sketch.begin(kind)
    }
    scanner.members(|scanner, key| {
        if key != wanted {
            return scanner.skip();
        }
        scanner.note_once(key, &mut content)?;
        match kind {
            _ if scanner.eat_null()? => Ok(()),
            GeometryKind::GeometryCollection => scanner.elements(|scanner| read_geometry(scanner, sketch)),
            GeometryKind::Solid => read_solid(scanner, sketch),
            GeometryKind::MultiSolid => scanner.elements(|scanner| read_solid(scanner, sketch)),
            _ if kind.is_multi() => scanner.elements(|scanner| read_part(scanner, kind.part(), sketch)),
            _ => read_part(scanner, kind, sketch),
        }
        .map_err(|error| if is_collection { error } else { error.within(&format!("in the coordinates of a {kind}")) })
    })?;
    content.ok_or_else(|| scanner.error_at(start, format!("the {kind} has no {wanted:?}")))?;
    if is_collection {
        sketch.close_collection();
        return Ok(());
    }
    sketch.end_with(|geometry| geometry.space = if kind.has_shells() { Space::Solid } else { geometry.space })
}

fn read_solid(scanner: &mut Scanner, sketch: &mut Sketch) -> Result<()> {
    let mut role = ShellRole::Outer;
    scanner.elements(|scanner| {
        scanner.elements(|scanner| read_part(scanner, GeometryKind::Polygon, sketch))?;
        sketch.end_shell(std::mem::replace(&mut role, ShellRole::Inner));
        Ok(())
    })?;
    if role == ShellRole::Outer {
        sketch.end_shell(ShellRole::Absent);
    }
    Ok(())
}

fn read_part(scanner: &mut Scanner, kind: GeometryKind, sketch: &mut Sketch) -> Result<()> {
    let read_line =
        |scanner: &mut Scanner, sketch: &mut Sketch| scanner.elements(|scanner| read_corner(scanner, false, sketch));
    match kind {
        GeometryKind::Point => read_corner(scanner, true, sketch),
        GeometryKind::LineString => read_line(scanner, sketch),
        _ => scanner.elements(|scanner| read_line(scanner, sketch).map(|()| sketch.end_ring())),
    }
    .map(|()| sketch.end_part())
}

/// JSON has no NaN. Some writers put it there all the same, and others `null`.
fn read_corner(scanner: &mut Scanner, may_be_empty: bool, sketch: &mut Sketch) -> Result<()> {
    let start = scanner.token_offset()?;
    let mut numbers = [Err(f64::NAN); 3];
    let mut count = 0;
    scanner.elements(|scanner| {
        let start = scanner.token_offset()?;
        let ordinate = match scanner.word("a coordinate", |_| true)? {
            b"null" => Ok(Err(f64::NAN)),
            word => sketch.ordinate(word),
        };
        let ordinate = ordinate.map_err(|cause| scanner.error_at(start, cause))?;
        numbers.get_mut(count).into_iter().for_each(|number| *number = ordinate);
        count += 1;
        Ok(())
    })?;
    sketch.losses().count_many("positions whose measure is not kept", (count > 3).into());
    match count {
        0 if may_be_empty => {}
        ..2 => return Err(scanner.error_at(start, "a position needs two or three coordinates")),
        _ => sketch.corner([numbers[0], numbers[1]], (count > 2).then_some(numbers[2])),
    }
    Ok(())
}
