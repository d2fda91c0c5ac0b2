//! Reading semantic surfaces, and the label of each face.

use std::ops::Range;

use crate::error::Result;
use crate::formats::json::Scanner;
use crate::model::{Geometry, NO_LABEL, Shape};
use crate::spill::Column;

/// Reads `semantics` into a geometry that has its shape. It is plain if `values` has exactly the
/// form of the boundaries, so that it can be written again from the labels.
pub(super) fn read_semantics(scanner: &mut Scanner, geometry: &mut Geometry) -> Result<()> {
    if scanner.peek()? != Some(b'{') {
        return scanner.skip();
    }
    let mut surfaces = None;
    let mut values = None;
    let mut is_plain = true;
    scanner.members(|scanner, key| match key {
        "surfaces" if scanner.peek()? == Some(b'[') => {
            scanner.note_once(key, &mut surfaces)?;
            scanner
                .elements(|scanner| scanner.copy(&mut geometry.surfaces.bytes).map(|()| geometry.surfaces.end_text()))
        }
        "values" => {
            scanner.note_once(key, &mut values)?;
            if surfaces.is_some() {
                read_values(scanner, geometry).map(|fits| is_plain &= fits)
            } else {
                scanner.skip()
            }
        }
        _ => scanner.skip().map(|()| is_plain = false),
    })?;
    if let Some(offset) = values.filter(|values| surfaces.is_none_or(|surfaces| *values < surfaces)) {
        is_plain &= scanner.visit(offset, |scanner| read_values(scanner, geometry))?;
    }
    geometry.has_plain_semantics = is_plain && surfaces.is_some() && values.is_some();
    Ok(())
}

/// Returns whether the values fit the boundaries.
fn read_values(scanner: &mut Scanner, geometry: &mut Geometry) -> Result<bool> {
    let memory = geometry.shape.labels.memory();
    let mut labels = std::mem::replace(&mut geometry.shape.labels, Column::new(memory));
    labels.reset(geometry.shape.face_ends.len(), NO_LABEL);
    let shape = &geometry.shape;
    let mut values = Values { shape, labels: &mut labels, surfaces: geometry.surfaces.len() };
    let fits = if geometry.kind.has_many_solids() {
        in_step(scanner, shape.solids(), |scanner, shells| values.read_solid(scanner, shells))?
    } else if geometry.kind.has_shells() {
        values.read_solid(scanner, shape.solids().next().unwrap_or_default())?
    } else {
        values.read_shell(scanner, 0)?
    };
    geometry.shape.labels = labels;
    Ok(fits)
}

struct Values<'a> {
    shape: &'a Shape,
    labels: &'a mut Column<u32>,
    surfaces: usize,
}

impl Values<'_> {
    fn read_solid(&mut self, scanner: &mut Scanner, shells: Range<usize>) -> Result<bool> {
        in_step(scanner, shells, |scanner, shell| self.read_shell(scanner, shell))
    }

    fn read_shell(&mut self, scanner: &mut Scanner, shell: usize) -> Result<bool> {
        in_step(scanner, self.shape.shell_ends.span(shell), |scanner, face| match scanner.peek()? {
            Some(b'-' | b'0'..=b'9') => scanner
                .index(self.surfaces, "semantic surface")
                .map(|label| self.labels.set(face, label))
                .map(|()| true),
            first => scanner.skip().map(|()| first == Some(b'n')),
        })
    }
}

/// Reads an array with an element for each item. Returns whether there was one, and all fitted.
fn in_step<T>(
    scanner: &mut Scanner,
    mut items: impl Iterator<Item = T>,
    mut read: impl FnMut(&mut Scanner, T) -> Result<bool>,
) -> Result<bool> {
    if scanner.peek()? != Some(b'[') {
        return scanner.skip().map(|()| false);
    }
    let mut fits = true;
    scanner.elements(|scanner| match items.next() {
        Some(item) => read(scanner, item).map(|fitted| fits &= fitted),
        None => scanner.skip().map(|()| fits = false),
    })?;
    Ok(fits && items.next().is_none())
}
