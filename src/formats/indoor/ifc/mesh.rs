//! From the mesher's triangles to solids, and to the leaf of a door.
//!
//! The mesher gives loose triangles for each item of a shape. They become solids in three steps:
//!
//! 1. Corners are rounded to a grid, which welds them, and triangles that collapse are dropped.
//! 2. A flood fill over shared edges finds the connected pieces, and turns each triangle to agree with its neighbour.
//! 3. A piece is a cavity of the largest one if it lies within the box of that and is turned the other way. Any other
//!    is a solid.

use std::collections::HashMap;

use super::library::Triangles;
use crate::exact::{Decimal, cross, dot};
use crate::formats::indoor::item::{Corner, Shape, Shell};
use crate::spill::SortDyn;

/// The mesher works in single precision, so digits beyond a tenth of a millimetre are noise.
const DECIMALS: i16 = 4;

type GridPoint = [i64; 3];

fn snapped(corner: [f64; 3]) -> GridPoint {
    corner.map(|metres| (metres * 10f64.powi(DECIMALS.into())).round() as i64)
}

fn corner(point: GridPoint) -> Corner {
    point.map(|steps| Decimal::new(steps.into(), -DECIMALS))
}

fn volume(triangles: &[[GridPoint; 3]]) -> f64 {
    let from_first = |point: GridPoint| [0, 1, 2].map(|axis| point[axis] as f64 - triangles[0][0][axis] as f64);
    triangles.iter().map(|triangle| triangle.map(from_first)).map(|[a, b, c]| dot(a, cross(b, c))).sum()
}

struct Components {
    pieces: Vec<Vec<[GridPoint; 3]>>,
    /// Whether all are closed.
    is_closed: bool,
}

/// The pieces that hang together by edges, each turned one way.
fn pieces(mut triangles: Vec<[GridPoint; 3]>) -> Components {
    let sides = |[a, b, c]: [GridPoint; 3]| [[a, b], [b, c], [c, a]];
    let key = |[a, b]: [GridPoint; 2]| [a.min(b), a.max(b)];
    let mut uses = HashMap::<[GridPoint; 2], Vec<usize>>::new();
    for (index, triangle) in triangles.iter().enumerate() {
        sides(*triangle).into_iter().for_each(|side| uses.entry(key(side)).or_default().push(index));
    }
    let mut is_placed = vec![false; triangles.len()];
    let mut pieces = Vec::new();
    for first in 0..triangles.len() {
        let mut pending = Vec::from_iter((!std::mem::replace(&mut is_placed[first], true)).then_some(first));
        let mut piece = Vec::new();
        while let Some(current) = pending.pop() {
            piece.push(triangles[current]);
            for side in sides(triangles[current]) {
                let around = &uses[&key(side)];
                for &other in around.iter().filter(|other| !std::mem::replace(&mut is_placed[**other], true)) {
                    if around.len() == 2 && sides(triangles[other]).contains(&side) {
                        triangles[other].reverse();
                    }
                    pending.push(other);
                }
            }
        }
        pieces.extend((!piece.is_empty()).then_some(piece));
    }
    debug_assert_eq!(pieces.iter().map(Vec::len).sum::<usize>(), triangles.len(), "each triangle is in one piece");
    Components { pieces, is_closed: uses.values().all(|around| around.len() % 2 == 0) }
}

fn shell(triangles: &[[GridPoint; 3]], faces_outwards: bool) -> Shell {
    let is_turned = (volume(triangles) > 0.0) != faces_outwards;
    triangles
        .iter()
        .map(|&[a, b, c]| vec![Vec::from(if is_turned { [a, c, b] } else { [a, b, c] }.map(corner))])
        .collect()
}

/// Solids if every item is closed, and otherwise surfaces.
pub(super) fn body(items: &[Triangles]) -> Option<Shape> {
    let rounded = |triangles: &Triangles| {
        Vec::from_iter(
            triangles.iter().map(|triangle| triangle.map(snapped)).filter(|[a, b, c]| a != b && b != c && c != a),
        )
    };
    let mut found = Vec::from_iter(items.iter().map(|triangles| pieces(rounded(triangles))));
    if !found.iter().all(|components| components.is_closed) {
        // A shell may be split into items by its colours.
        found = vec![pieces(items.iter().flat_map(rounded).collect())];
    }
    let is_closed = found.iter().all(|components| components.is_closed);
    let mut solids = Vec::<Vec<Shell>>::new();
    for Components { mut pieces, .. } in found {
        pieces.sort_dyn_by(|a, b| volume(b).abs().total_cmp(&volume(a).abs()));
        let Some(largest) = pieces.first() else { continue };
        let bounds = |piece: &[[GridPoint; 3]], axis: usize| {
            piece
                .as_flattened()
                .iter()
                .fold([i64::MAX, i64::MIN], |[low, high], point| [low.min(point[axis]), high.max(point[axis])])
        };
        let outer = solids.len();
        for piece in &pieces {
            let is_within = |axis| {
                bounds(largest, axis)[0] < bounds(piece, axis)[0] && bounds(piece, axis)[1] < bounds(largest, axis)[1]
            };
            match volume(piece) * volume(largest) < 0.0 && (0..3).all(is_within) {
                true => solids[outer].push(shell(piece, false)),
                false => solids.push(vec![shell(piece, true)]),
            }
        }
    }
    (!solids.is_empty())
        .then(|| if is_closed { Shape::solids(solids) } else { Shape::surface(solids.concat().concat()) })
}

/// The upright rectangle through the middle of a door, across the way in which it is thinnest.
pub(super) fn leaf(items: &[Triangles]) -> Option<Shape> {
    let triangles = Vec::from_iter(items.iter().flatten().copied());
    let span = |direction: [f64; 3]| {
        let lengths = triangles.as_flattened().iter().map(|corner| dot(*corner, direction));
        lengths.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], length| [low.min(length), high.max(length)])
    };
    let normal = |[a, b, c]: &[[f64; 3]; 3]| {
        cross([0, 1, 2].map(|axis| b[axis] - a[axis]), [0, 1, 2].map(|axis| c[axis] - a[axis]))
    };
    let mut normals = Vec::from_iter(triangles.iter().map(normal).filter(|[x, y, _]| x.hypot(*y) > 0.0));
    normals.sort_dyn_by(|a, b| b[0].hypot(b[1]).total_cmp(&a[0].hypot(a[1])));
    let directions = normals.into_iter().take(8).map(|[x, y, _]| [x / x.hypot(y), y / x.hypot(y), 0.0]);
    let thickness = |direction: &[f64; 3]| span(*direction)[1] - span(*direction)[0];
    let [x, y, _] = directions.min_by(|a, b| thickness(a).total_cmp(&thickness(b)))?;
    let ([near, far], [left, right], [bottom, top]) = (span([x, y, 0.0]), span([-y, x, 0.0]), span([0.0, 0.0, 1.0]));
    let at = |(along, z): (f64, f64)| {
        corner(snapped([x * near.midpoint(far) - y * along, y * near.midpoint(far) + x * along, z]))
    };
    Some(Shape::leaf(vec![vec![[(left, bottom), (right, bottom), (right, top), (left, top)].map(at).into()]]))
}
