//! Slow and plain answers about solids: by the cubes of a grid, and by the corners of convex bodies.

use std::collections::BTreeSet;

use crate::shapes::{Corner, Faces};

pub type Cubes = BTreeSet<Corner>;
/// The low corner and the high one.
pub type Block = [Corner; 2];

fn between([low, high]: Block) -> impl Iterator<Item = Corner> {
    (low[0]..high[0]).flat_map(move |x| (low[1]..high[1]).flat_map(move |y| (low[2]..high[2]).map(move |z| [x, y, z])))
}

pub fn cubes(blocks: &[Block]) -> Cubes {
    blocks.iter().copied().flat_map(between).collect()
}

fn beside(cube: Corner) -> impl Iterator<Item = Corner> {
    (0..6).map(move |side| std::array::from_fn(|axis| cube[axis] + i64::from(axis == side / 2) * [-1, 1][side % 2]))
}

/// The sizes of the sets that hang together by faces, with the least cube first.
pub fn components(mut rest: Cubes) -> Vec<usize> {
    let mut sizes = Vec::new();
    while let Some(first) = rest.pop_first() {
        let (mut pending, mut size) = (vec![first], 0);
        while let Some(cube) = pending.pop() {
            size += 1;
            pending.extend(beside(cube).filter(|next| rest.remove(next)));
        }
        sizes.push(size);
    }
    sizes
}

/// The sizes of what cubes from 0 to below `size` enclose, ascending.
pub fn voids(filled: &Cubes, size: i64) -> Vec<usize> {
    let mut sizes = components(&cubes(&[[[-1; 3], [size + 1; 3]]]) - filled).split_off(1);
    sizes.sort_unstable();
    sizes
}

/// The squares with a cube of only the first on one side, and one of only the second on the other.
pub fn shared_squares(a: &Cubes, b: &Cubes) -> usize {
    (a - b).into_iter().flat_map(beside).filter(|next| b.contains(next) && !a.contains(next)).count()
}

/// Cubes, or squares. An element of the grid is its centre, doubled.
pub enum Shape {
    Solid(Cubes),
    Surface(BTreeSet<Corner>),
}

fn dimension(element: Corner) -> usize {
    element.iter().filter(|coordinate| *coordinate % 2 != 0).count()
}

/// The elements of a dimension that have one on their boundary, or are it.
fn star(element: Corner, wanted: usize) -> impl Iterator<Item = Corner> {
    let reach = element.map(|coordinate| i64::from(coordinate % 2 == 0));
    let block =
        [[0, 1, 2].map(|axis| element[axis] - reach[axis]), [0, 1, 2].map(|axis| element[axis] + reach[axis] + 1)];
    between(block).filter(move |other| dimension(*other) == wanted)
}

impl Shape {
    /// 0 for the interior, 1 for the boundary, 2 for the exterior.
    fn locate(&self, element: Corner) -> usize {
        match self {
            Self::Solid(cubes) => {
                let inside = Vec::from_iter(
                    star(element, 3).map(|cube| cubes.contains(&cube.map(|coordinate| (coordinate - 1) / 2))),
                );
                usize::from(inside.contains(&false)) + usize::from(!inside.contains(&true))
            }
            Self::Surface(squares) => {
                let around = |element| star(element, 2).filter(|square| squares.contains(square)).count();
                if around(element) == 0 { 2 } else { usize::from(star(element, 1).any(|edge| around(edge) == 1)) }
            }
        }
    }
}

fn print(ranks: [usize; 9]) -> String {
    ranks.iter().map(|rank| ['F', '0', '1', '2', '3'][*rank]).collect()
}

pub fn matrix_on_grid(a: &Shape, b: &Shape, size: i64) -> String {
    let mut ranks = [0; 9];
    for element in between([[-1; 3], [2 * size + 2; 3]]) {
        let rank = &mut ranks[3 * a.locate(element) + b.locate(element)];
        *rank = (*rank).max(dimension(element) + 1);
    }
    print(ranks)
}

/// `a·x + b·y + c·z + d ≤ 0`; and a point as its numerators over a fourth number above 0.
type Four = [i128; 4];

fn side(plane: Four, point: Four) -> i128 {
    (0..4).map(|index| plane[index] * point[index]).sum()
}

/// What has a product of 0 with all three: the plane through points, or the point on planes.
fn across(rows: [Four; 3]) -> Four {
    std::array::from_fn(|left_out| {
        let at = |row: usize, column: usize| rows[row][column % 3 + usize::from(column % 3 >= left_out)];
        let minor: i128 = (0..3).map(|c| at(0, c) * (at(1, c + 1) * at(2, c + 2) - at(1, c + 2) * at(2, c + 1))).sum();
        if left_out % 2 == 0 { minor } else { -minor }
    })
}

fn reduced(four: Four) -> Four {
    let common = four.iter().fold(0, |all, number| num_integer::gcd(all, *number)).max(1);
    four.map(|number| number / common)
}

/// What lies behind all of some planes.
#[derive(Clone)]
pub struct Convex(BTreeSet<Four>);

impl Convex {
    pub fn of(faces: &Faces) -> Self {
        let point = |[x, y, z]: Corner| [x.into(), y.into(), z.into(), 1];
        Self(faces.iter().map(|face| reduced(across([0, 1, 2].map(|corner| point(face[0][corner]))))).collect())
    }

    pub fn and(&self, other: &Self) -> Self {
        Self(&self.0 | &other.0)
    }

    fn corners(&self) -> BTreeSet<Four> {
        let (planes, mut corners) = (Vec::from_iter(self.0.iter().copied()), BTreeSet::new());
        for (a, b) in (0..planes.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let points = (0..b).map(|c| across([planes[a], planes[b], planes[c]])).filter(|point| point[3] != 0);
            corners.extend(points.map(|point| reduced(point.map(|number| number * point[3].signum()))));
        }
        corners.retain(|point| planes.iter().all(|plane| side(*plane, *point) <= 0));
        corners
    }

    fn faces(&self) -> impl Iterator<Item = (Four, Vec<Four>)> {
        let corners = self.corners();
        let on = move |plane: Four| corners.iter().copied().filter(|point| side(plane, *point) == 0).collect();
        self.0.iter().map(move |plane| (*plane, on(*plane)))
    }

    pub fn has_volume(&self) -> bool {
        let count = self.corners().len();
        self.faces().all(|(_, corners)| corners.len() < count)
    }

    pub fn volume(&self) -> f64 {
        let cone = |([a, b, c, d], corners): (Four, Vec<Four>)| {
            let axis = (0..3).max_by_key(|axis| [a, b, c][*axis].abs()).unwrap();
            let mut flat = Vec::from_iter(
                corners.iter().map(|corner| [1, 2].map(|next| corner[(axis + next) % 3] as f64 / corner[3] as f64)),
            );
            let [x, y] = [0, 1].map(|column| flat.iter().map(|point| point[column]).sum::<f64>() / flat.len() as f64);
            flat.sort_by(|p, q| (p[1] - y).atan2(p[0] - x).total_cmp(&(q[1] - y).atan2(q[0] - x)));
            let shadow: f64 =
                flat.iter().zip(flat.iter().cycle().skip(1)).map(|(p, q)| p[0] * q[1] - p[1] * q[0]).sum();
            -d as f64 * shadow / 6.0 / [a, b, c][axis].abs() as f64
        };
        if self.has_volume() { self.faces().map(cone).sum() } else { 0.0 }
    }

    pub fn matrix(&self, other: &Self) -> String {
        let (both, overlap) = (self.and(other), usize::from(self.and(other).has_volume()));
        let corners = both.corners();
        let on = |planes: &[&Four]| {
            corners.iter().filter(|point| planes.iter().all(|plane| side(**plane, **point) == 0)).count()
        };
        let skins = self.0.iter().flat_map(|a| other.0.iter().map(|b| on(&[a, b]).min(3))).max().unwrap();
        let enters = |body: &Self, into: &Self| {
            3 * overlap * usize::from((&body.0 - &into.0).iter().any(|plane| on(&[plane]) >= 3))
        };
        let [self_sticks_out, other_sticks_out] = [self, other].map(|body| usize::from(body.corners() != corners));
        print([
            4 * overlap,
            enters(other, self),
            4 * self_sticks_out,
            enters(self, other),
            skins,
            3 * self_sticks_out,
            4 * other_sticks_out,
            3 * other_sticks_out,
            4,
        ])
    }
}

/// By inclusion and exclusion.
pub fn volume_of_union(bodies: &[Convex]) -> f64 {
    let Some((first, rest)) = bodies.split_first() else { return 0.0 };
    let common = Vec::from_iter(rest.iter().map(|other| first.and(other)).filter(Convex::has_volume));
    first.volume() + volume_of_union(rest) - volume_of_union(&common)
}
