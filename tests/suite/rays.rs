//! Rays, against an oracle that tries every face in rationals.

use std::collections::BTreeMap;

use num_rational::Ratio;
use serde_json::json;
use topostore::{Decimal, ImportOptions, Point, Ray, Store};

use crate::command::run;
use crate::shapes::{City, Corner, Faces, block, random_cubes, skin, terrain};
use crate::support::{Folder, load, load_with, rounds};

type Fraction = Ratio<i64>;

/// Where the cases lie, in tenths of a metre: no double holds those.
const ORIGIN: Corner = [850_003, 4_460_007, 1];

pub fn minus(a: Corner, b: Corner) -> Corner {
    [0, 1, 2].map(|axis| a[axis] - b[axis])
}

pub fn dot(a: Corner, b: Corner) -> i64 {
    (0..3).map(|axis| a[axis] * b[axis]).sum()
}

pub fn cross(a: Corner, b: Corner) -> Corner {
    [0, 1, 2].map(|axis| a[(axis + 1) % 3] * b[(axis + 2) % 3] - a[(axis + 2) % 3] * b[(axis + 1) % 3])
}

/// The first share of the way at which it is in a convex face: on both sides of its plane, and within each of its
/// edges.
fn entry(ring: &[Corner], from: Corner, to: Corner) -> Option<Fraction> {
    let normal = cross(minus(ring[1], ring[0]), minus(ring[2], ring[0]));
    let edges = (0..ring.len()).map(|at| (ring[at], cross(normal, minus(ring[(at + 1) % ring.len()], ring[at]))));
    let (mut first, mut last) = (Fraction::from(0), Fraction::from(1));
    for (corner, inwards) in edges.chain([(ring[0], normal), (ring[0], minus([0; 3], normal))]) {
        match (dot(inwards, minus(corner, from)), dot(inwards, minus(to, from))) {
            (border, 0) if border > 0 => return None,
            (_, 0) => {}
            (border, rate) if rate > 0 => first = first.max(Fraction::new(border, rate)),
            (border, rate) => last = last.min(Fraction::new(border, rate)),
        }
    }
    (first > 0.into() && first <= last).then_some(first)
}

pub fn on_the_map(corner: Corner) -> Point {
    Point([0, 1, 2].map(|axis| format!("{}e-1", ORIGIN[axis] + corner[axis]).parse::<Decimal>().unwrap()))
}

pub fn moved(faces: &Faces) -> Faces {
    let ring =
        |ring: &Vec<Corner>| ring.iter().map(|corner| [0, 1, 2].map(|axis| corner[axis] + ORIGIN[axis])).collect();
    faces.iter().map(|face| face.iter().map(ring).collect()).collect()
}

pub fn random_triangles(random: &mut fastrand::Rng, count: usize, size: i64) -> Faces {
    let triangles = std::iter::repeat_with(|| [(); 3].map(|()| [(); 3].map(|()| random.i64(0..=size))));
    let with_area = triangles.filter(|[a, b, c]| cross(minus(*b, *a), minus(*c, *a)) != [0; 3]);
    with_area.take(count).map(|corners| vec![corners.to_vec()]).collect()
}

fn compare(features: &BTreeMap<String, Faces>, options: &ImportOptions, ways: &[[Corner; 2]]) -> usize {
    let mut city = City::default();
    features.iter().for_each(|(id, faces)| _ = city.add_shell(id, "MultiSurface", &moved(faces)));
    let layer = load_with("a.city.json", city.to_json(0.1), &Store::options().memory(0), options).unwrap().layer;
    let caster = layer.raycaster().unwrap();
    // Every other ray is given as doubles.
    let ray = |(number, way): (usize, &[Corner; 2])| match way.map(on_the_map) {
        [from, to] if number % 2 == 0 => Ray::between(from, to).unwrap(),
        [from, to] => Ray::new(from.to_f64(), to.to_f64()).unwrap(),
    };
    let rays = Vec::from_iter(ways.iter().enumerate().map(ray));
    let (all, first) = (caster.hits_of_each(&rays).unwrap(), caster.first_hit_of_each(&rays).unwrap());
    let are_free = caster.is_each_free(&rays).unwrap();
    for (number, &[from, to]) in ways.iter().enumerate() {
        let mut expected = BTreeMap::new();
        for (id, faces) in features {
            let entries =
                (0..).zip(faces).filter_map(|(index, face)| Some(((id.clone(), index), entry(&face[0], from, to)?)));
            expected.extend(entries);
        }
        let name =
            |hit: &topostore::Hit| (hit.feature().unwrap().id().to_owned(), hit.face().unwrap().index().unwrap());
        let mut names = Vec::from_iter(all[number].iter().map(name));
        let shares = Vec::from_iter(names.iter().map(|name| expected.get(name)));
        assert!(shares.is_sorted(), "{from:?} to {to:?}");
        assert_eq!(first[number].as_ref().map(name).as_ref(), names.first(), "{from:?} to {to:?}");
        assert_eq!(are_free[number], expected.is_empty());
        names.sort();
        assert_eq!(names, Vec::from_iter(expected.keys().cloned()), "{from:?} to {to:?}");
        if let Some((hit, share)) = first[number].zip(expected.values().min()) {
            let (share, way) = (*share.numer() as f64 / *share.denom() as f64, minus(to, from));
            assert!((hit.distance - share * (dot(way, way) as f64).sqrt() / 10.0).abs() < 1e-6);
            assert!((hit.point[1] - on_the_map(from).to_f64()[1] - share * way[1] as f64 / 10.0).abs() < 1e-6);
        }
    }
    all.iter().map(Vec::len).sum()
}

fn random_ways(random: &mut fastrand::Rng, count: usize, size: Corner) -> Vec<[Corner; 2]> {
    let ways = std::iter::repeat_with(|| [(); 2].map(|()| size.map(|most| random.i64(-1..=most + 1))));
    ways.filter(|[from, to]| from != to).take(count).collect()
}

#[test]
fn rays_on_a_coarse_grid_hit_what_the_oracle_does() {
    for seed in 0..rounds(4) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut features = BTreeMap::from([("cubes".to_owned(), skin(&random_cubes(&mut random, 4, 30)))]);
        features.extend((0..5).map(|number| (format!("soup-{number}"), random_triangles(&mut random, 4, 4))));
        assert!(compare(&features, &ImportOptions::default(), &random_ways(&mut random, 150, [4; 3])) > 300);
    }
}

#[test]
fn rays_cross_the_pages_of_a_large_surface() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut ways = random_ways(&mut random, 150, [200, 200, 7]);
    ways.extend(
        (0..150).map(|_| [random.i64(0..=40) * 5, random.i64(0..=40) * 5]).map(|[x, y]| [[x, y, 50], [x, y, -1]]),
    );
    let features = BTreeMap::from([("ground".to_owned(), terrain(20))]);
    assert!(compare(&features, &ImportOptions::default().page_size(1024), &ways) > 500);
}

#[test]
fn an_instance_is_hit_where_its_matrix_puts_it() {
    // It is mirrored, stretched along y, and far from its anchor.
    let mut file: serde_json::Value =
        serde_json::from_str(&City::default().add_block("a", [0; 3], [1; 3]).to_json(1.0)).unwrap();
    file["geometry-templates"] =
        json!({"templates": file["CityObjects"]["a"]["geometry"], "vertices-templates": file["vertices"]});
    let matrix = [-1, 0, 0, 500, 0, 3, 0, 0, 0, 0, 2, 0, 0, 0, 0, 1];
    let instance =
        json!({"type": "GeometryInstance", "template": 0, "boundaries": [0], "transformationMatrix": matrix});
    file["CityObjects"]["far"] = json!({"type": "CityFurniture", "geometry": [instance]});
    let layer = load("a.city.json", file.to_string()).layer;
    let caster = layer.raycaster().unwrap();
    let hits = caster.hits(&Ray::towards([499.5, -10.0, 1.5], [0.0, 1.0, 0.0]).unwrap()).unwrap();
    assert_eq!(Vec::from_iter(hits.iter().map(|hit| hit.distance)), [10.0, 13.0]);
    assert_eq!(hits[0].feature().unwrap().id(), "far");
    assert_eq!(layer.locate_in_space(Point::new([499, 3, 2])).unwrap()[0].0.id(), "far");
    assert_eq!(layer.nearest(&[502, 7, 1].map(Into::into), 1).unwrap()[0].1, 20f64.sqrt());
    let far = layer.feature("far").unwrap().measures().unwrap();
    assert_eq!((far.volume, far.footprint_area, far.height, far.flaw), (Some(6.0), Some(3.0), Some(2.0), None));
}

#[test]
fn no_ray_leaves_a_closed_solid_with_warped_faces() {
    let mut faces = block([0; 3], [100; 3]);
    faces
        .iter_mut()
        .flatten()
        .flatten()
        .filter(|corner| **corner == [100; 3])
        .for_each(|corner| *corner = [107, 103, 111]);
    let layer = load("a.city.json", City::default().add_shell("a", "Solid", &moved(&faces)).to_json(0.1)).layer;
    let start = on_the_map([37, 41, 53]).to_f64();
    let mut rays = Vec::new();
    for ring in faces.iter().flatten() {
        for (from, to) in ring.iter().zip(ring.iter().cycle().skip(1)).chain(ring.iter().zip(&ring[2..])) {
            let [from, to] = [*from, *to].map(|corner| on_the_map(corner).to_f64());
            let aim = |step: u32| {
                [0, 1, 2].map(|axis| from[axis] + (to[axis] - from[axis]) * f64::from(step) / 37.0 - start[axis])
            };
            rays.extend((0..37).map(|step| Ray::towards(start, aim(step)).unwrap()));
        }
    }
    assert!(!layer.raycaster().unwrap().is_each_free(&rays).unwrap().contains(&true));
}

#[test]
fn bad_rays_and_points_are_refused_in_words() {
    let cause = |ray: topostore::Result<Ray>| ray.unwrap_err().to_string();
    assert!(cause(Ray::new([0.0, f64::NAN, 0.0], [1.0; 3])).contains("NaN"));
    assert!(cause(Ray::towards([0.0; 3], [0.0; 3])).contains("no length"));
    let folder = Folder::new();
    run(&folder, "ray TOWN 1,2,3 1,2,3").ends(2, "no length");
    run(&folder, "ray TOWN 1,2 1,2,3").ends(2, "a point is X,Y,Z");
    run(&folder, "ray TOWN 1,2,NaN 1,2,3").ends(2, "NaN");
    run(&folder, "ray PARCELS 1,2,3 1,2,4").ends(2, "is in 2D");
    run(&folder, "nearest TOWN 1,2").ends(2, "a point is X, Y and Z");
    run(&folder, "locate PARCELS 1 2 3").ends(2, "a point is X and Y");
    run(&folder, "locate TOWN 1 2").ends(2, "a point is X, Y and Z");
    let hit = run(&folder, "ray TOWN 155004,463004.1,20 155004,463004.1,-1 --json").ends(0, "").json();
    assert_eq!((&hit["hit"]["id"], &hit["hit"]["distance"]), (&json!("house-1"), &json!(11.6)));
    assert_eq!(run(&folder, "ray TOWN -5,0,0 -6,0,0 --json").ends(1, "").json(), json!({"hit": null}));
}
