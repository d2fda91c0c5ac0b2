//! Against clipping one triangle by the other in rational numbers.

use num_rational::Ratio;

use super::*;

type Exact = [Ratio<i128>; 3];

fn minus(a: Exact, b: Exact) -> Exact {
    std::array::from_fn(|axis| a[axis] - b[axis])
}

fn cross(a: Exact, b: Exact) -> Exact {
    std::array::from_fn(|axis| a[(axis + 1) % 3] * b[(axis + 2) % 3] - a[(axis + 2) % 3] * b[(axis + 1) % 3])
}

/// The part of a convex polygon that is not behind the plane through `origin`.
fn clip(polygon: Vec<Exact>, (origin, normal): (Exact, Exact)) -> Vec<Exact> {
    let height = |point| minus(point, origin).iter().zip(normal).map(|(step, share)| step * share).sum::<Ratio<i128>>();
    let mut kept = Vec::new();
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let (start, end) = (height(from), height(to));
        kept.extend((start >= 0.into()).then_some(from));
        if start * end < 0.into() {
            kept.push(std::array::from_fn(|axis| from[axis] + (to[axis] - from[axis]) * start / (start - end)));
        }
    }
    kept
}

fn oracle(a: &Triangle<i64>, b: &Triangle<i64>) -> bool {
    let exact = |point: [i64; 3]| point.map(|value| Ratio::from(i128::from(value)));
    let [p, q, r] = b.points.map(exact);
    let normal = cross(minus(q, p), minus(r, p));
    let sides = [(p, q), (q, r), (r, p)].map(|(from, to)| (from, cross(normal, minus(to, from))));
    let common = [(p, normal), (p, normal.map(|share| -share))]
        .into_iter()
        .chain(sides)
        .fold(a.points.map(exact).to_vec(), clip);
    let shared: Vec<_> = (0..3)
        .filter(|&corner| b.vertices.contains(&a.vertices[corner]))
        .map(|corner| exact(a.points[corner]))
        .collect();
    common.iter().any(|&point| match shared[..] {
        [vertex] => point != vertex,
        [from, to] => cross(minus(to, from), minus(point, from)) != [0.into(); 3],
        _ => true,
    })
}

#[test]
fn agrees_with_clipping_in_both_widths() {
    let (mut random, mut contacts) = (fastrand::Rng::with_seed(7), 0);
    for round in 0..20_000 {
        let height = if round % 4 == 0 { 0 } else { 2 };
        let points = [(); 7].map(|()| [random.i64(0..4), random.i64(0..4), random.i64(0..=height)]);
        let triangle =
            |vertices: [u32; 3]| Triangle { vertices, points: vertices.map(|vertex| points[vertex as usize]) };
        let [a, b] = [(); 2].map(|()| triangle([(); 3].map(|()| random.u32(..7))));
        if [a, b].iter().all(|triangle| dominant_axis::<i64>(&i64::plane(triangle.points)).is_some()) {
            let wide = |triangle: Triangle<i64>| Triangle {
                vertices: triangle.vertices,
                points: triangle.points.map(|point| point.map(|value| i128::from(value) * 3i128.pow(round % 75))),
            };
            assert_eq!(contact(&a, &b).is_some(), oracle(&a, &b), "{:?} {:?}", a.points, b.points);
            assert_eq!(contact(&wide(a), &wide(b)).is_some(), oracle(&a, &b));
            contacts += usize::from(oracle(&a, &b));
        }
    }
    assert!(contacts > 2000);
}
