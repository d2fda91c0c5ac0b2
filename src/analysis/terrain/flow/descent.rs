//! Steepest descent from face to face, as far as the next vertex.

use super::wet::{BARRIER, FALL, Surface, Vector, cross};
use crate::exact::cross as product;
use crate::topology::build::Triangle;

/// Water that has crossed this many faces gathers, and follows the edge that it is on. That bounds the work
/// on a smooth slope, where it may meet no vertex at all.
const MOST_FACES: usize = 64;

/// How water leaves a vertex. Each way names the side that starts at the vertex.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Way {
    Forwards(u32),
    /// Along the side before that one.
    Backwards(u32),
    Across(u32),
    Over(u32),
}

impl Way {
    pub fn pack(self) -> [u32; 2] {
        match self {
            Self::Forwards(side) => [0, side],
            Self::Backwards(side) => [1, side],
            Self::Across(side) => [2, side],
            Self::Over(side) => [3, side],
        }
    }

    pub fn unpack([kind, side]: [u32; 2]) -> Option<Self> {
        [Self::Forwards, Self::Backwards, Self::Across, Self::Over].get(kind as usize).map(|way| way(side))
    }
}

/// Hears of each point on the way, but not of the first.
pub(super) type Visit<'a> = &'a mut dyn FnMut([f64; 3]);

/// Where a ray meets the line of a side.
struct Crossing {
    distance: f64,
    /// From 0 at the start of the side to 1 at its end.
    along: f64,
}

impl Surface {
    /// The way down a triangle, as long as its slope is steep.
    #[inline]
    pub fn downhill(&self, triangle: u32) -> Vector {
        let [a, b, c] = self.triangle(4 * triangle).vertices;
        let [x, y, z] = product(self.between(a, b), self.between(a, c));
        [x, y].map(|component| component / z.max(f64::MIN_POSITIVE))
    }

    pub fn height(&self, triangle: u32, place: Vector) -> f64 {
        let (corners, slope) =
            (self.triangle(4 * triangle).vertices.map(|vertex| self.point(vertex)), self.downhill(triangle));
        let z = corners[0][2] - slope[0] * (place[0] - corners[0][0]) - slope[1] * (place[1] - corners[0][1]);
        let [low, high] = [f64::min, f64::max].map(|pick| pick(pick(corners[0][2], corners[1][2]), corners[2][2]));
        z.max(low).min(high)
    }

    #[inline]
    pub fn along(&self, side: u32, share: f64) -> [f64; 3] {
        let [from, to] = self.ends(side).map(|vertex| self.point(vertex));
        std::array::from_fn(|axis| from[axis] + (to[axis] - from[axis]) * share)
    }

    #[inline]
    pub fn direction(&self, side: u32) -> Vector {
        let [from, to] = self.ends(side);
        let [x, y, _] = self.between(from, to);
        [x, y]
    }

    /// The vertex that water reaches from another. `None` if it falls off the terrain.
    pub fn leave(&self, way: Way, visit: Visit) -> Option<u32> {
        Some(match way {
            Way::Forwards(side) => self.arrive(self.ends(side)[1], visit),
            Way::Backwards(side) => self.arrive(self.ends(Triangle::turned(side, 2))[0], visit),
            Way::Across(side) => {
                let [x, y, _] = self.point(self.ends(side)[0]);
                let far = Triangle::turned(side, 1);
                self.run(far, self.crossing(far, [x, y], self.downhill(side / 4)).along, visit)
            }
            Way::Over(side) => {
                let [x, y, _] = self.point(self.ends(side)[0]);
                let triangle = self.land(side, 0.0)?;
                visit([x, y, self.height(triangle, [x, y])]);
                self.run_from(triangle, [x, y], visit)
            }
        })
    }

    /// The vertex that water reaches from a place on a triangle.
    pub fn run_from(&self, triangle: u32, place: Vector, visit: Visit) -> u32 {
        let (side, along) = self.exit(triangle, place);
        self.run(side, along, visit)
    }

    /// The side by which water leaves a triangle, and where along it. On a flat one, that is the nearest corner.
    #[inline]
    fn exit(&self, triangle: u32, place: Vector) -> (u32, f64) {
        let (down, sides) = (self.downhill(triangle), 4 * triangle..4 * triangle + 3);
        let ahead = sides
            .clone()
            .filter(|side| cross(self.direction(*side), down) < 0.0)
            .map(|side| (side, self.crossing(side, place, down)));
        let nearest = ahead.min_by(|(_, a), (_, b)| a.distance.total_cmp(&b.distance));
        nearest.map(|(side, crossing)| (side, crossing.along)).unwrap_or_else(|| {
            let distance =
                |side: &u32| (self.along(*side, 0.0)[0] - place[0]).hypot(self.along(*side, 0.0)[1] - place[1]);
            (sides.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or_default(), 0.0)
        })
    }

    #[inline]
    fn crossing(&self, side: u32, place: Vector, down: Vector) -> Crossing {
        let ([x, y, _], edge) = (self.point(self.ends(side)[0]), self.direction(side));
        let (to_start, turn) = ([x - place[0], y - place[1]], cross(down, edge));
        let along = cross(to_start, down) / turn;
        Crossing {
            distance: cross(to_start, edge) / turn,
            along: if along.is_nan() { 0.0 } else { along.clamp(0.0, 1.0) },
        }
    }

    /// Goes on from a place on a side.
    fn run(&self, mut side: u32, mut along: f64, visit: Visit) -> u32 {
        for _ in 0..MOST_FACES {
            if along == 0.0 || along == 1.0 {
                return self.arrive(self.ends(side)[along as usize], visit);
            }
            let point @ [x, y, _] = self.along(side, along);
            visit(point);
            let next = match self.triangle(side).twin(side) {
                FALL => self.land(side, along).inspect(|below| visit([x, y, self.height(*below, [x, y])])),
                BARRIER => None,
                twin => (cross(self.direction(twin), self.downhill(twin / 4)) > 0.0).then_some(twin / 4),
            };
            let Some(next) = next else { return self.slide(side, along, visit) };
            (side, along) = self.exit(next, [x, y]);
        }
        visit(self.along(side, along));
        self.slide(side, along, visit)
    }

    /// To the lower end of a side, or on a level one to the nearer.
    fn slide(&self, side: u32, along: f64, visit: Visit) -> u32 {
        let ends @ [from, to] = self.ends(side);
        let rise = self.between(from, to)[2];
        self.arrive(ends[usize::from(rise < 0.0 || rise == 0.0 && along > 0.5)], visit)
    }

    fn arrive(&self, vertex: u32, visit: Visit) -> u32 {
        visit(self.point(vertex));
        vertex
    }
}
