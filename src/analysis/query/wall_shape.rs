//! The part of a face that another lies against.
//!
//! 1. The other face is cut down to what is within the tolerance, and moved straight onto the plane of the first.
//! 2. Both are seen along the axis that they face most, and intersected there.
//! 3. The result goes back onto the plane. A corner that either face has keeps its coordinates.

use std::collections::HashMap;

use crate::error::{Error, Result};
use crate::exact::{Coordinate, Decimal, dot, length, minus, view_along};
use crate::geom2d::clip;
use crate::geom2d::decomposition::{Grid, LooseRings};
use crate::mesh::PlainFace;
use crate::model::{Frame, Geometry, Losses, Offsets, Space};
use crate::topology::Contact;

/// New corners are on a grid with this many more digits than the face has.
const MORE_DIGITS: u32 = 3;

/// A MultiPolygon with heights, whose rings run as those of the contact's own face do.
pub(crate) fn wall_shape(contact: &Contact) -> Result<Geometry> {
    let layer = contact.face.geometry()?.feature().layer;
    let (mut ours, mut theirs) = (PlainFace::default(), PlainFace::default());
    ours.read(&contact.face)?;
    theirs.read(&contact.beyond)?;
    let too_long = || Error::argument("the two faces need more than 37 digits on one grid");
    let exponent = ours.frame.exponent.min(theirs.frame.exponent) - MORE_DIGITS as i16;
    let first = ours.frame.point(ours.corners.first().copied().unwrap_or_default());
    let [x, y, z] = first.0.map(|at| at.mantissa_at(exponent).ok_or_else(too_long));
    let frame = Frame { exponent, origin: [x?, y?, z?], step: [1; 3] };
    for face in [&mut ours, &mut theirs] {
        face.corners = face
            .corners
            .iter()
            .map(|corner| frame.nearest(&face.frame, *corner))
            .collect::<Option<_>>()
            .ok_or_else(too_long)?;
    }

    let normal = ours.vector();
    let [u, v] = view_along(normal);
    let w = 3 - u - v;
    // The normal in metres, and a step along it that changes the height over the plane by 1.
    let metres = layer.metric().factors().map(|factor| factor * Decimal::new(1, exponent).to_f64());
    let across = length([0, 1, 2].map(|axis| normal[axis] / metres[axis]));
    let height = |point: &[f64; 3]| dot(normal, *point) / across;
    let upwards = [0, 1, 2].map(|axis| normal[axis] / (metres[axis] * metres[axis] * across));
    let tolerance =
        layer.contact_rules().filter(|rules| rules.rooms.is_none()).map_or(0.0, |rules| rules.tolerance.to_f64());

    let flat = |point: Offsets| [point[u], point[v], 0];
    let both = || ours.corners.iter().chain(&theirs.corners).copied();
    let grid = Grid::holding(None, Frame::default().bounds(both().map(flat))).with_new_points();
    let on_grid = |point: Offsets| grid.projection(Frame::default()).apply(flat(point), &mut Losses::default());
    let mut rings = LooseRings::new(grid, layer.budget.per_column());
    ours.loops.rings().for_each(|ring| rings.add(0, ours.corners[ring].iter().copied().map(on_grid)));
    let mut known = HashMap::<_, _>::from_iter(ours.corners.iter().map(|corner| (on_grid(*corner), *corner)));
    for ring in theirs.loops.rings() {
        let mut points = Vec::from_iter(theirs.corners[ring].iter().map(|corner| corner.map(i128::to_f64)));
        if tolerance > 0.0 {
            points = [1.0, -1.0]
                .into_iter()
                .fold(points, |points, side| clip(&points, |point| tolerance - side * height(point)));
        }
        let onto_plane =
            |point: &[f64; 3]| minus(*point, upwards.map(|part| part * height(point))).map(|at| at.round() as i128);
        let corners = Vec::from_iter(points.iter().map(onto_plane));
        corners.iter().for_each(|corner| _ = known.entry(on_grid(*corner)).or_insert(*corner));
        rings.add(1, corners.into_iter().map(on_grid));
    }

    let mut outline = rings.outline(&|parts, _| parts.len() == 2, &mut Losses::default())?;
    let shape = &mut outline.shape;
    let (of_outline, step) = (grid.projection(shape.frame), grid.step());
    for index in 0..shape.points.len() {
        let point = of_outline.apply(shape.points.get(index), &mut Losses::default());
        let mut lifted = [0.0; 3];
        [lifted[u], lifted[v]] = point.map(|at| at.to_f64() * step);
        lifted[w] = -dot(normal, lifted) / normal[w];
        shape.points.set(index, known.get(&point).copied().unwrap_or(lifted.map(|at| at.round() as i128)));
    }
    shape.frame = shape.start_at_zero(frame).ok_or_else(too_long)?;
    outline.space = Space::FlatWithHeights;
    Ok(outline)
}
