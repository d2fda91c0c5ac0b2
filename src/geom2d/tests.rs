//! The sweep against rules that try every pair, on a grid so small that most cases are degenerate.

use std::collections::BTreeSet;

use super::{Defect, Directions, Polygon};
use crate::exact::{FlatCoordinate, in_circle};

type Point = [i64; 2];

fn cross(a: Point, b: Point, c: Point) -> i64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

fn edges(ring: &[Point]) -> impl Iterator<Item = [Point; 2]> + Clone {
    (0..ring.len()).map(|index| [ring[index], ring[(index + 1) % ring.len()]])
}

fn area(ring: &[Point]) -> i64 {
    edges(ring).map(|[a, b]| cross([0, 0], a, b)).sum()
}

fn is_on(point: Point, [a, b]: [Point; 2]) -> bool {
    cross(a, b, point) == 0 && a.min(b) <= point && point <= a.max(b)
}

fn cross_properly([a, b]: [Point; 2], [c, d]: [Point; 2]) -> bool {
    cross(a, b, c) * cross(a, b, d) < 0 && cross(c, d, a) * cross(c, d, b) < 0
}

fn is_inside(point: Point, ring: &[Point]) -> bool {
    edges(ring)
        .filter(|&[a, b]| (a[1] > point[1]) != (b[1] > point[1]) && (cross(a, b, point) > 0) == (b[1] > a[1]))
        .count()
        % 2
        == 1
}

fn is_simple(ring: &[Point]) -> bool {
    let touches = |point: Point| edges(ring).filter(|edge| is_on(point, *edge)).count();
    ring.iter().all(|point| touches(*point) == 2) && edges(ring).all(|a| edges(ring).all(|b| !cross_properly(a, b)))
}

/// The middles of the pieces into which the corners of `other` cut a ring.
fn middles(ring: &[Point], other: &[Point]) -> Vec<Point> {
    let pieces = edges(ring).flat_map(|edge| {
        let stops = Vec::from_iter(
            other.iter().copied().filter(|point| is_on(*point, edge)).chain(edge).collect::<BTreeSet<_>>(),
        );
        stops.array_windows().map(|[a, b]| [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2]).collect::<Vec<_>>()
    });
    pieces.collect()
}

/// The code of the first broken rule but 205.
fn oracle(rings: &[Vec<Point>]) -> Option<u16> {
    let pairs = || (0..rings.len()).flat_map(|a| (0..rings.len()).filter(move |b| a != *b).map(move |b| (a, b)));
    let is_within =
        |a: usize, b: usize| middles(&rings[a], &rings[b]).iter().any(|middle| is_inside(*middle, &rings[b]));
    let intersect = |(a, b): (usize, usize)| {
        let (middles, other) = (middles(&rings[a], &rings[b]), &rings[b]);
        edges(&rings[a]).any(|edge| edges(other).any(|other| cross_properly(edge, other)))
            || middles.iter().any(|middle| {
                edges(other).any(|edge| is_on(*middle, edge)) || is_inside(*middle, other) != is_within(a, b)
            })
    };
    if !rings.iter().all(|ring| is_simple(ring)) {
        Some(104)
    } else if rings[1..].iter().any(|hole| area(hole).signum() == area(&rings[0]).signum()) {
        Some(208)
    } else if pairs().any(intersect) {
        Some(201)
    } else if (1..rings.len()).any(|hole| !is_within(hole, 0)) {
        Some(206)
    } else {
        pairs().any(|(a, b)| a > 0 && b > 0 && is_within(a, b)).then_some(207)
    }
}

/// Coordinates are multiples of 6, so that middles and centroids are whole.
fn random_rings(random: &mut fastrand::Rng) -> Vec<Vec<Point>> {
    let ring = |random: &mut fastrand::Rng, corners, [x, y]: Point, size: i64, must_be_simple: bool| loop {
        let ring: Vec<_> =
            (0..corners).map(|_| [6 * (x + random.i64(0..=size)), 6 * (y + random.i64(0..=size))]).collect();
        if !must_be_simple || is_simple(&ring) {
            break ring;
        }
    };
    let (corners, must_be_simple) = (random.usize(3..9), random.u8(..10) > 0);
    let mut rings = vec![if random.bool() {
        vec![[0, 0], [36, 0], [36, 36], [0, 36]]
    } else {
        ring(random, corners, [0, 0], 6, must_be_simple)
    }];
    for _ in 0..random.usize(..4) {
        let (corners, size, must_be_simple) = (random.usize(3..5), random.i64(1..=6), random.u8(..20) > 0);
        let corner = [(); 2].map(|()| random.i64(0..=6 - size));
        let mut hole = ring(random, corners, corner, size, must_be_simple);
        if area(&hole).signum() == area(&rings[0]).signum() && random.u8(..20) > 0 {
            hole.reverse();
        }
        rings.push(hole);
    }
    rings
}

/// Asserts that the triangles tile the polygon, and returns whether they hang together by sides.
fn check_triangles(polygon: &Polygon<i64>, ends: &[u32]) -> bool {
    let rings: Vec<_> = ends
        .iter()
        .scan(0, |start, &end| Some(&polygon.points[std::mem::replace(start, end as usize)..end as usize]))
        .collect();
    let triangles: Vec<_> =
        polygon.triangles().iter().map(|corners| corners.map(|corner| polygon.points[corner as usize])).collect();
    assert_eq!(
        triangles.iter().map(|triangle| area(triangle)).sum::<i64>(),
        rings.iter().map(|ring| area(ring)).sum::<i64>()
    );
    for triangle in &triangles {
        let centroid = [0, 1].map(|axis| triangle.iter().map(|point| point[axis]).sum::<i64>() / 3);
        assert!(area(triangle) > 0 && rings.iter().filter(|ring| is_inside(centroid, ring)).count() == 1, "{rings:?}");
        assert!(triangles.iter().all(|other| edges(other).all(|a| edges(triangle).all(|b| !cross_properly(a, b)))));
    }
    let mut reached = BTreeSet::from([0]);
    for _ in &triangles {
        for (index, triangle) in triangles.iter().enumerate() {
            if reached
                .iter()
                .any(|&other| edges(triangle).any(|[a, b]| edges(&triangles[other]).any(|side| side == [b, a])))
            {
                reached.insert(index);
            }
        }
    }
    reached.len() == triangles.len()
}

#[test]
fn rules_and_triangles_agree_with_brute_force() {
    let (mut random, mut polygon, mut seen) = (fastrand::Rng::with_seed(6), Polygon::<i64>::default(), BTreeSet::new());
    for _ in 0..60_000 {
        let rings = random_rings(&mut random);
        let ends: Vec<_> = (1..=rings.len()).map(|count| rings[..count].concat().len() as u32).collect();
        polygon.points = rings.concat();
        let mut found = None;
        polygon.check(&ends, Directions::Opposed, |defect, _| {
            found.get_or_insert(match defect {
                Defect::SelfIntersection(_) => 104,
                Defect::RingsIntersect(_) | Defect::EqualRings(_) => 201,
                Defect::DisconnectedInterior => 205,
                Defect::HoleOutside(_) => 206,
                Defect::NestedHoles(_) => 207,
                Defect::SameDirection(_) => 208,
            });
        });
        assert_eq!(found, oracle(&rings).or_else(|| (!check_triangles(&polygon, &ends)).then_some(205)), "{rings:?}");
        if found.is_none() {
            polygon.make_delaunay();
            check_triangles(&polygon, &ends);
            assert_delaunay(&polygon);
        }
        seen.insert(found);
    }
    assert_eq!(seen.len(), 7, "every outcome occurs: {seen:?}");
}

fn assert_delaunay(polygon: &Polygon<i64>) {
    let triangles: Vec<_> =
        polygon.triangles().iter().map(|corners| corners.map(|corner| polygon.points[corner as usize])).collect();
    for (triangle, other) in triangles.iter().flat_map(|triangle| triangles.iter().map(move |other| (triangle, other)))
    {
        for [a, b] in edges(triangle).filter(|&[a, b]| edges(other).any(|side| side == [b, a])) {
            assert!(other.iter().all(|&point| i64::orient(a, b, point).is_eq() || in_circle(*triangle, point).is_le()));
        }
    }
}
