//! The bare terrain: its triangles, its solid and its heights.

use std::collections::{BTreeMap, BTreeSet};

use topostore::{
    Decimal, ErrorKind, ExportOptions, Format, HalfEdge, Layer, Options, Point, Result, Store, TerrainOptions,
    TerrainPart, TerrainReport, Tolerances,
};

use crate::shapes::Corner;
use crate::support::{all, exported, load, verdicts};

pub struct Built {
    pub layer: Layer,
    pub report: TerrainReport,
    pub store: Store,
}

pub fn try_build(points: impl IntoIterator<Item = Point>, store: &Options, options: &TerrainOptions) -> Result<Built> {
    let store = store.temporary()?;
    let mut cloud = store.point_cloud();
    cloud.extend(points)?;
    let report =
        store.build_terrain(cloud, options).inspect_err(|_| assert_eq!(store.read().unwrap().layers().count(), 0))?;
    Ok(Built { layer: store.read()?.layer("terrain")?, report, store })
}

pub fn build(points: &[Corner], options: &TerrainOptions) -> Built {
    try_build(points.iter().copied().map(Point::new), &Store::options(), options).unwrap()
}

/// A point every `step`, from the origin to `size`.
pub fn grid(size: [i64; 2], step: usize, height: impl Fn(i64, i64) -> i64) -> Vec<Corner> {
    (0..=size[0])
        .step_by(step)
        .flat_map(|x| (0..=size[1]).step_by(step).map(move |y| (x, y)))
        .map(|(x, y)| [x, y, height(x, y)])
        .collect()
}

pub fn corner_of(edge: &HalfEdge) -> Corner {
    edge.vertex().unwrap().point().to_f64().map(|value| value as i64)
}

pub fn turn(a: Corner, b: Corner, c: Corner) -> i64 {
    ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])).signum()
}

fn in_circle(triangle: [Corner; 3], point: Corner) -> i64 {
    let [a, b, c] = triangle.map(|corner| [corner[0] - point[0], corner[1] - point[1]]);
    [(a, b, c), (b, c, a), (c, a, b)]
        .map(|(p, q, r)| (p[0] * p[0] + p[1] * p[1]) * (q[0] * r[1] - q[1] * r[0]))
        .iter()
        .sum::<i64>()
        .signum()
}

/// It is whole, has the genus that it reports, and is a valid solid, also as an export.
pub fn assert_is_one_solid(Built { layer, report, store }: &Built) {
    store.check().unwrap();
    let geometry = layer.feature("terrain").unwrap().geometries().next().unwrap();
    let counted = [geometry.vertices().count(), layer.edges().count(), layer.faces().count()].map(|count| count as u64);
    assert_eq!(counted, [report.vertices, report.edges, report.faces]);
    assert_eq!(counted[0] + counted[2] + 2 * report.genus, counted[1] + 2);
    let again = load("terrain.obj", exported(layer, Format::Obj, ExportOptions::default())).layer;
    for layer in [layer, &again] {
        assert_eq!(verdicts(layer, Tolerances::default().snap(0.into()))["terrain"].errors, []);
    }
    assert_eq!(layer.info().bbox, again.info().bbox);
}

pub fn heights(layer: &Layer, x: f64, y: f64) -> Vec<(f64, TerrainPart, Option<String>)> {
    let found = layer.heights_at(x.try_into().unwrap(), y.try_into().unwrap()).unwrap();
    found
        .iter()
        .map(|height| height.face.terrain_part().unwrap().map(|(part, id)| (height.z, part, id)).unwrap())
        .collect()
}

/// Each from its least corner on.
fn upward_triangles(layer: &Layer) -> BTreeSet<[Corner; 3]> {
    let corners =
        all(layer.faces()).into_iter().map(|face| Vec::from_iter(all(face.half_edges()).iter().map(corner_of)));
    let rotated = |ring: Vec<Corner>| (0..3).map(|first| [0, 1, 2].map(|step| ring[(first + step) % 3])).min().unwrap();
    corners.map(rotated).filter(|[a, b, c]| turn(*a, *b, *c) > 0).collect()
}

fn random_points(random: &mut fastrand::Rng, count: usize, size: i64) -> Vec<Corner> {
    (0..count).map(|_| [random.i64(0..size), random.i64(0..size), random.i64(-9..9)]).collect()
}

#[test]
fn triangles_have_empty_circles_and_use_the_lowest_of_every_place() {
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..120 {
        let count = random.usize(3..[8, 60, 400][round % 3]);
        let mut points = random_points(&mut random, count, [4, 9, 30, 2000][round % 4]);
        let options = TerrainOptions::default().page_size(1024);
        if points.iter().all(|a| points.iter().all(|b| turn(points[0], *a, *b) == 0)) {
            continue;
        }
        let (built, mut lowest) = (build(&points, &options), BTreeMap::new());
        points
            .iter()
            .for_each(|&[x, y, z]| *lowest.entry([x, y]).or_insert(z) = z.min(*lowest.get(&[x, y]).unwrap_or(&z)));
        let triangles = upward_triangles(&built.layer);
        assert!(triangles.iter().all(|triangle| points.iter().all(|point| in_circle(*triangle, *point) <= 0)));
        assert!(
            BTreeSet::from_iter(triangles.iter().flatten().copied())
                .into_iter()
                .eq(lowest.iter().map(|([x, y], z)| [*x, *y, *z]))
        );
        assert_eq!(
            [built.report.terrain_triangles, built.report.duplicate_points],
            [triangles.len(), count - lowest.len()].map(|number| number as u64)
        );
        assert_is_one_solid(&built);

        // Neither the order of the points nor the budget matters, nor whether they need 128 bits.
        random.shuffle(&mut points);
        let small = try_build(points.iter().copied().map(Point::new), &Store::options().memory(0), &options).unwrap();
        assert_eq!(upward_triangles(&small.layer), triangles);
        let fine = |[x, y, z]: Corner| {
            Point([x.into(), y.into(), Decimal::new(i128::from(z) * 10i128.pow(12) + i128::from(z.signum() * x), -12)])
        };
        assert_eq!(
            upward_triangles(&try_build(points.into_iter().map(fine), &Store::options(), &options).unwrap().layer),
            triangles
        );
    }
}

#[test]
fn many_points_give_the_same_under_the_smallest_budget() {
    let points = random_points(&mut fastrand::Rng::with_seed(2), 20_000, 400);
    let [small, large] = [0, 1 << 28].map(|bytes| {
        try_build(points.iter().copied().map(Point::new), &Store::options().memory(bytes), &Default::default()).unwrap()
    });
    assert!(
        exported(&small.layer, Format::Obj, ExportOptions::default())
            == exported(&large.layer, Format::Obj, ExportOptions::default())
    );
    assert_is_one_solid(&large);
}

#[test]
fn the_operators_lead_to_the_same_triangles_as_the_bulk_road() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut points = vec![[-900, -900, 0], [9000, -900, 0], [-900, 9000, 0]];
    let store = build(&points, &TerrainOptions::default().page_size(1024)).store;
    let mut change = store.write().unwrap();
    for point in random_points(&mut random, 150, 3000) {
        let layer = change.layer("terrain").unwrap();
        let face = layer.heights_at(point[0].into(), point[1].into()).unwrap().remove(0).face;
        let (face, mut suspects) = (face.id(), Vec::from_iter(all(face.half_edges()).iter().map(HalfEdge::id)));
        // A point on an edge is refused.
        let Ok(_) = change.insert_point(face, Point::new(point)) else { continue };
        points.push(point);
        while let Some(id) = suspects.pop() {
            let edge = change.layer("terrain").unwrap().half_edge(id).unwrap();
            let [ring, other] = [edge.clone(), edge.sym().unwrap()].map(|first| all(first.ring()));
            let is_ground = other[0].face().unwrap().terrain_part().unwrap() == Some((TerrainPart::Ground, None));
            if is_ground && in_circle([0, 1, 2].map(|corner| corner_of(&ring[corner])), corner_of(&other[2])) > 0 {
                suspects.extend([other[1].id(), other[2].id()]);
                change.swap(id).unwrap();
            }
        }
    }
    change.commit().unwrap();
    store.check().unwrap();
    assert!(points.len() > 140);
    assert_eq!(
        upward_triangles(&store.read().unwrap().layer("terrain").unwrap()),
        upward_triangles(&build(&points, &Default::default()).layer)
    );
}

#[test]
fn heights_are_exact_on_every_page_and_follow_edits() {
    let Built { layer, store, .. } =
        build(&grid([60, 60], 3, |x, y| 2 * x - y), &TerrainOptions::default().page_size(1024));
    let mut random = fastrand::Rng::with_seed(4);
    for [x, y] in (0..300).map(|_| [(); 2].map(|()| f64::from(random.u8(..=120)) / 2.0)) {
        assert_eq!(heights(&layer, x, y), [(2.0 * x - y, TerrainPart::Ground, None)]);
    }
    assert_eq!(heights(&layer, 60.000001, 7.0), []);
    let corner = all(layer.half_edges()).into_iter().find(|edge| corner_of(edge) == [60, 30, 90]).unwrap();
    let mut change = store.write().unwrap();
    change.move_vertex(corner.vertex().unwrap().id(), Point::new([90, 30, 0])).and_then(|()| change.commit()).unwrap();
    assert_eq!(
        heights(&store.read().unwrap().layer("terrain").unwrap(), 90.0, 30.0),
        [(0.0, TerrainPart::Ground, None)]
    );
}

#[test]
fn too_few_points_and_points_in_a_line_are_refused() {
    let cases: [(&[Corner], _); 3] = [
        (&[], "there are none"),
        (&[[0, 0, 0], [1, 1, 0], [1, 1, 5]], "there are 2"),
        (&[[0, 0, 0], [2, 1, 9], [4, 2, 0], [8, 4, 1]], "all 4 lie in one line"),
    ];
    for (points, cause) in cases {
        let error = try_build(points.iter().copied().map(Point::new), &Store::options(), &Default::default())
            .map(drop)
            .unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Unfit { .. }) && error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn digits_past_the_limit_are_rounded_and_counted_or_refused() {
    let points = [["500000", "0", "6.123233995736766e-37"], ["500009", "0", "1"], ["500000", "9", "2"]]
        .map(|point| Point(point.map(|text| text.parse().unwrap())));
    let built = try_build(points, &Store::options(), &Default::default()).unwrap();
    assert!(built.report.warnings[0].starts_with("coordinates rounded"));
    assert_is_one_solid(&built);
    assert!(try_build(points, &Store::options().exact(true), &Default::default()).is_err());
}
