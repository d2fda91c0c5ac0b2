//! The faces of a room or an element in doubles, whether they are valid or not.
//!
//! This is no mesh of triangles, as the exact analyses use: those need valid faces, and most rooms in real files have
//! none. Nothing here asks more of a face than its rings.

use super::{Position, along, minus};
use crate::error::Result;
use crate::exact::{Decimal, cross, dot, length};
use crate::mesh::{FaceCursor, FaceLoops};
use crate::model::{LinkKind, NO_LABEL, Space};
use crate::topology::{FaceAt, Feature, Geometry};

/// How high a room without a height is taken to be.
const USUAL_HEIGHT: f64 = 2.5;

pub(super) type Extent = [Position; 2];

pub(super) struct Side {
    pub at: FaceAt,
    pub rings: Vec<Vec<Position>>,
    /// Of length 1, or 0 without an area.
    pub normal: Position,
    pub area: f64,
    pub centre: Position,
    pub extent: Extent,
    /// What its semantic surface makes of it.
    pub role: Option<LinkKind>,
}

pub(super) fn around(points: impl Iterator<Item = Position>) -> Extent {
    points.fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], |[low, high], point| {
        [[0, 1, 2].map(|axis| low[axis].min(point[axis])), [0, 1, 2].map(|axis| high[axis].max(point[axis]))]
    })
}

/// The least and the greatest.
pub(super) fn range_of(numbers: impl Iterator<Item = f64>) -> [f64; 2] {
    numbers.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], number| [low.min(number), high.max(number)])
}

pub(super) fn are_near([a, b]: [&Extent; 2], reach: f64) -> bool {
    (0..3).all(|axis| a[0][axis] <= b[1][axis] + reach && b[0][axis] <= a[1][axis] + reach)
}

impl Side {
    fn new(at: FaceAt, rings: Vec<Vec<Position>>, role: Option<LinkKind>) -> Self {
        let (extent, first) = (around(rings.iter().flatten().copied()), rings[0][0]);
        let mut side = Self { at, rings, normal: [0.0; 3], area: 0.0, centre: first, extent, role };
        let across = |[a, b, c]: [Position; 3]| cross(minus(b, a), minus(c, a));
        let sum = side.fan().fold([0.0; 3], |sum, triangle| along(sum, across(triangle), 0.5));
        side.area = length(sum);
        if side.area > 0.0 {
            side.normal = sum.map(|component| component / side.area);
            let weight = |triangle| dot(across(triangle), side.normal) / 6.0 / side.area;
            let add = |sum, triangle: [Position; 3]| {
                triangle.iter().fold(sum, |sum, corner| along(sum, minus(*corner, first), weight(triangle)))
            };
            side.centre = side.fan().fold(first, add);
        }
        side
    }

    /// Triangles that add up to it, where those that run the other way count less.
    pub fn fan(&self) -> impl Iterator<Item = [Position; 3]> {
        self.rings.iter().flat_map(|ring| ring[1..].array_windows().map(|[b, c]| [ring[0], *b, *c]))
    }

    /// Whether it is nearer to level than to upright.
    pub fn is_level(&self) -> bool {
        2.0 * self.normal[2] * self.normal[2] > 1.0
    }

    /// Its height at a place, if it lies over or under that.
    pub fn height_at(&self, [x, y, _]: Position) -> Option<f64> {
        let edges = self.rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
        let crosses = |(a, b): &(&Position, &Position)| {
            let (a, b) = if a[1] < b[1] { (a, b) } else { (b, a) };
            a[1] <= y && y < b[1] && x < a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0])
        };
        let ([a, b, c], [p, q, r]) = (self.normal, self.centre);
        (c != 0.0 && edges.filter(crosses).count() % 2 == 1).then(|| r - (a * (x - p) + b * (y - q)) / c)
    }

    /// From the least to the greatest, along the level direction within it.
    pub fn span_of(&self, points: impl Iterator<Item = Position>) -> [f64; 2] {
        let [x, y, _] = self.normal;
        let direction = if self.is_level() { [1.0, 0.0, 0.0] } else { [-y / x.hypot(y), x / x.hypot(y), 0.0] };
        range_of(points.map(|point| dot(point, direction)))
    }

    /// `None` if it is level.
    pub fn width(&self) -> Option<f64> {
        (!self.is_level()).then(|| self.span_of(self.rings[0].iter().copied())).map(|[left, right]| right - left)
    }
}

pub(super) struct Hull {
    /// At least one. They look outwards, if they agree on anything.
    pub sides: Vec<Side>,
    pub extent: Extent,
}

fn role_of(geometry: &Geometry, label: u32) -> Result<Option<LinkKind>> {
    Ok(match geometry.surface_type(label)?.as_deref() {
        Some("Door" | "DoorSurface") => Some(LinkKind::Door),
        Some("Window" | "WindowSurface") => Some(LinkKind::Window),
        Some("ClosureSurface") => Some(LinkKind::Air),
        _ => None,
    })
}

/// A feature's finest geometry with faces, or its coarsest, which for a door is the leaf.
pub(crate) fn hull_geometry<'a>(feature: &Feature<'a>, is_finest: bool) -> Option<Geometry<'a>> {
    let all = feature.geometries().filter(|geometry| geometry.kind().has_faces() && geometry.space() == Space::Solid);
    if is_finest { all.max_by_key(Geometry::fineness) } else { all.min_by_key(Geometry::fineness) }
}

impl Hull {
    pub fn of(feature: &Feature, is_finest: bool) -> Result<Option<Self>> {
        let Some(geometry) = hull_geometry(feature, is_finest) else { return Ok(None) };
        let (mut walk, mut points, mut labels) = (FaceCursor::new(&geometry)?, Vec::new(), Vec::new());
        let frame = feature.layer.metric().frame(walk.frame());
        let [origin, step] =
            [frame.origin, frame.step].map(|axes| axes.map(|steps| Decimal::new(steps, frame.exponent).to_f64()));
        walk.points(|offsets| points.push([0, 1, 2].map(|axis| origin[axis] + offsets[axis] as f64 * step[axis])))?;
        if geometry.surfaces().count > 0 {
            walk.labels(|label| labels.push(label))?;
        }
        let (places, mut loops, mut sides) = (geometry.faces_in_walk_order()?, FaceLoops::default(), Vec::new());
        let mut places = places.into_iter().enumerate();
        while walk.next_shell()?.is_some() {
            while walk.next_face(&mut loops)? {
                let (index, at) = places.next().ok_or_else(|| walk.damage())?;
                let ring = |corners: std::ops::Range<usize>| {
                    loops.vertices[corners].iter().map(|vertex| points.get(*vertex as usize).copied()).collect()
                };
                let rings: Option<Vec<Vec<_>>> = loops.rings().filter(|corners| corners.len() >= 3).map(ring).collect();
                let label = labels.get(index).filter(|label| **label != NO_LABEL);
                let role = label.map(|label| role_of(&geometry, *label)).transpose()?.flatten();
                sides.extend(
                    Some(rings.ok_or_else(|| walk.damage())?)
                        .filter(|rings| !rings.is_empty())
                        .map(|rings| Side::new(at, rings, role)),
                );
            }
        }
        sides.retain(|side| side.area > 0.0 && side.area.is_finite());
        let extent = around(sides.iter().flat_map(|side| side.extent));
        if sides.iter().map(|side| side.area * dot(side.normal, minus(side.centre, extent[0]))).sum::<f64>() < 0.0 {
            for side in &mut sides {
                side.normal = side.normal.map(|component| -component);
                side.rings.iter_mut().for_each(|ring| ring.reverse());
            }
        }
        Ok((!sides.is_empty()).then_some(Self { sides, extent }))
    }

    /// The level of its largest face that looks down.
    pub fn floor(&self) -> f64 {
        let floors = self.sides.iter().filter(|side| side.is_level() && side.normal[2] < 0.0);
        let middle = self.extent[0][2].midpoint(self.extent[1][2]);
        floors
            .filter(|side| side.centre[2] <= middle)
            .max_by(|a, b| a.area.total_cmp(&b.area))
            .map_or(self.extent[0][2], |side| side.centre[2])
    }

    /// Whether a point has a face of it under and over itself. That asks little of its shell.
    pub fn surrounds(&self, point: Position) -> bool {
        let [low, high] = range_of(self.sides.iter().filter_map(|side| side.height_at(point)));
        low <= point[2] && point[2] <= if low == high { self.extent[1][2].max(low + USUAL_HEIGHT) } else { high }
    }

    /// Whether a point is in it, if it is closed.
    pub fn holds(&self, point: Position) -> bool {
        self.sides.iter().filter(|side| side.height_at(point).is_some_and(|height| height > point[2])).count() % 2 == 1
    }

    /// The face that something at a point lies against, best one that looks the same way or the other.
    pub fn nearest(&self, point: Position, normal: Position) -> FaceAt {
        let cost = |side: &&Side| {
            let within = [0, 1, 2].map(|axis| point[axis].clamp(side.extent[0][axis], side.extent[1][axis]));
            super::distance(point, within) + dot(side.normal, minus(point, side.centre)).abs()
                - dot(side.normal, normal).abs()
        };
        self.sides.iter().min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(&self.sides[0]).at
    }
}
