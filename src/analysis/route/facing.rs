//! Where the faces of two rooms look at each other, across a wall.
//!
//! 1. Take each pair of faces that are nearly parallel, near, and turned towards each other.
//! 2. Project both along the normal of the first, and clip their fans of triangles against each other (Sutherland and
//!    Hodgman). Signed areas make that right for faces with holes or reflex corners. What is left is a patch.
//! 3. Gather the patches that lie side by side in one plane into walls.

use super::hull::{Hull, Side, are_near, range_of};
use super::{Position, along, minus};
use crate::exact::{cross, dot};
use crate::geom2d::clip;
use crate::model::LinkKind;
use crate::spill::SortDyn;

/// Faces may be this far from parallel: the cosine of 5°.
const LEAST_COSINE: f64 = 0.996;
/// Rooms may overlap by this much, and patches this far apart are of one wall.
const SLACK: f64 = 0.05;
/// A smaller wall is a corner, unless it is a hundredth of a face.
const LEAST_AREA: f64 = 0.01;

/// What two faces have in common, as seen along their normal.
pub(super) struct Patch {
    pub sides: [usize; 2],
    pub area: f64,
    /// Halfway between them.
    pub centre: Position,
    pub gap: f64,
    span: [f64; 2],
}

/// The patches in one plane and of one role, the largest first.
pub(super) struct Wall {
    pub patches: Vec<Patch>,
    pub role: Option<LinkKind>,
}

impl Wall {
    pub fn area(&self) -> f64 {
        self.patches.iter().map(|patch| patch.area).sum()
    }

    pub fn centre(&self) -> Position {
        let (first, area) = (self.patches[0].centre, self.area());
        self.patches.iter().fold(first, |sum, patch| along(sum, minus(patch.centre, first), patch.area / area))
    }

    pub fn width(&self) -> f64 {
        let [low, high] = range_of(self.patches.iter().flat_map(|patch| patch.span));
        high - low
    }
}

fn patch(sides: [usize; 2], [ours, theirs]: [&Side; 2], thickest: f64) -> Option<Patch> {
    let (normal, cosine) = (ours.normal, dot(ours.normal, theirs.normal));
    (cosine <= -LEAST_COSINE && are_near([&ours.extent, &theirs.extent], thickest.max(SLACK))).then_some(())?;
    if let ([ring], [other]) = (&ours.rings[..], &theirs.rings[..])
        && ring.len() == other.len()
        && ring.len() <= 4
        && ring.iter().all(|corner| other.contains(corner))
    {
        let span = ours.span_of(ring.iter().copied());
        return Some(Patch { sides, area: ours.area, centre: ours.centre, gap: 0.0, span });
    }
    // Most faces that are near only meet in an edge.
    let first = minus(ours.rings[0][1], ours.rings[0][0]);
    let are_apart = |direction: Position| {
        let [a, b] = [ours, theirs]
            .map(|side| range_of(side.rings[0].iter().map(|corner| dot(minus(*corner, ours.centre), direction))));
        a[0] < a[1] && (a[1] <= b[0] || b[1] <= a[0])
    };
    (!are_apart(first) && !are_apart(cross(normal, first))).then_some(())?;
    let (mut area, mut moment, mut corners) = (0.0, [0.0; 3], Vec::new());
    let flat = |triangle: [Position; 3]| {
        triangle.map(|corner| minus(corner, ours.centre)).map(|offset| along(offset, normal, -dot(offset, normal)))
    };
    let size = |[a, b, c]: [Position; 3]| dot(cross(minus(b, a), minus(c, a)), normal) / 2.0;
    for window in ours.fan().map(flat).filter(|triangle| size(*triangle) != 0.0) {
        let sign = size(window).signum();
        for other in theirs.fan().map(flat) {
            let part = (0..3).fold(other.to_vec(), |part, side| {
                let inwards = cross(normal, minus(window[(side + 1) % 3], window[side]));
                clip(&part, |point| sign * dot(inwards, minus(*point, window[side])))
            });
            for triangle in part.array_windows().map(|[b, c]| [part[0], *b, *c]) {
                area -= sign * size(triangle);
                moment = triangle.iter().fold(moment, |sum, corner| along(sum, *corner, -sign * size(triangle) / 3.0));
            }
            corners.extend(part);
        }
    }
    (area > 1e-6 * ours.area.min(theirs.area)).then_some(())?;
    let centre = along(ours.centre, moment, 1.0 / area);
    let gap = dot(minus(theirs.centre, centre), theirs.normal) / cosine;
    let span = ours.span_of(corners.into_iter().map(|corner| along(ours.centre, corner, 1.0)));
    (-SLACK..=thickest + thickest * 1e-6 + 1e-9).contains(&gap).then(|| Patch {
        sides,
        area,
        centre: along(centre, normal, gap / 2.0),
        gap,
        span,
    })
}

pub(super) fn walls_between([ours, theirs]: [&Hull; 2], thickest: f64) -> Vec<Wall> {
    // Rooms whose boxes are apart along two axes, or only touch there, lie corner to corner.
    let is_beside = |axis: &usize| {
        ours.extent[1][*axis] <= theirs.extent[0][*axis] || theirs.extent[1][*axis] <= ours.extent[0][*axis]
    };
    if (0..3).filter(is_beside).count() > 1 {
        return Vec::new();
    }
    let near = |hull: &'_ Hull, other: &Hull| {
        Vec::from_iter(
            (0..hull.sides.len())
                .filter(|side| are_near([&hull.sides[*side].extent, &other.extent], thickest.max(SLACK))),
        )
    };
    let (others, mut walls) = (near(theirs, ours), Vec::<Wall>::new());
    for (a, b) in near(ours, theirs).into_iter().flat_map(|a| others.iter().map(move |b| (a, *b))) {
        let Some(found) = patch([a, b], [&ours.sides[a], &theirs.sides[b]], thickest) else { continue };
        let (normal, role) = (ours.sides[a].normal, ours.sides[a].role.into_iter().chain(theirs.sides[b].role).min());
        let is_same = |wall: &&mut Wall| {
            let first = &wall.patches[0];
            let is_flush = dot(ours.sides[first.sides[0]].normal, normal) >= LEAST_COSINE
                && dot(minus(first.centre, found.centre), normal).abs() < SLACK;
            let is_beside = wall
                .patches
                .iter()
                .any(|patch| patch.span[0] <= found.span[1] + SLACK && found.span[0] <= patch.span[1] + SLACK);
            wall.role == role && is_flush && is_beside
        };
        match walls.iter_mut().find(is_same) {
            Some(wall) => wall.patches.push(found),
            None => walls.push(Wall { patches: vec![found], role }),
        }
    }
    walls.iter_mut().for_each(|wall| wall.patches.sort_dyn_by(|a, b| b.area.total_cmp(&a.area)));
    walls.retain(|wall| {
        let [a, b] = wall.patches[0].sides;
        wall.area() > LEAST_AREA.min(ours.sides[a].area.min(theirs.sides[b].area) / 100.0)
    });
    walls
}
