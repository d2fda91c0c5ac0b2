//! Joins, neighbours and the stored decomposition.

use std::collections::{BTreeMap, HashMap};

use topostore::{
    Decomposition, Error, ErrorKind, ImportOptions, JoinOptions, Layer, Location, Pair, Predicate, Result, Store,
    Vertex, VertexId,
};

use crate::plane_oracle::{Figure, random_ring, samples};
use crate::relate::{BOW_TIE, SQUARE};
use crate::support::{Folder, Loaded, PARCELS, all, load, load_files, load_with};

type Pairs = BTreeMap<[usize; 2], String>;

fn try_pairs(layer: &Layer, other: Option<&Layer>, options: JoinOptions) -> Result<Pairs> {
    let mut pairs = Pairs::new();
    let keep = |pair: Pair| {
        let ids = [&pair.a, &pair.b].map(|feature| feature.id().trim_start_matches('p').parse().unwrap());
        assert!(pairs.insert(ids, pair.matrix.to_string()).is_none());
        Ok::<_, Error>(())
    };
    let report = match other {
        Some(other) => layer.join(other, &options, keep),
        None => layer.self_join(&options, keep),
    }?;
    assert_eq!(report.pairs, pairs.len() as u64);
    Ok(pairs)
}

fn pairs(layer: &Layer) -> Pairs {
    try_pairs(layer, None, JoinOptions::default()).unwrap()
}

fn decomposed(loaded: &Loaded) -> Layer {
    loaded.store.decompose(loaded.layer.name()).unwrap();
    loaded.store.check().unwrap();
    loaded.store.read().unwrap().layer(loaded.layer.name()).unwrap()
}

fn vertices_of<'a>(plane: &'a Decomposition) -> HashMap<VertexId, Vertex<'a>> {
    let vertices = all(plane.elements().half_edges()).into_iter().map(|edge| edge.vertex().unwrap());
    vertices.map(|vertex| (vertex.id(), vertex)).collect()
}

fn lines(figures: &[Figure]) -> String {
    figures.iter().map(|figure| format!("{}\n", figure.geometry())).collect()
}

fn one_by_one(first: &[Figure], second: &[Figure]) -> Pairs {
    let numbers = (0..first.len()).flat_map(|a| (0..second.len()).map(move |b| [a, b]));
    let matrices = numbers.map(|[a, b]| ([a, b], first[a].geometry().relate(&second[b].geometry()).unwrap()));
    matrices.filter(|(_, matrix)| matrix.intersects()).map(|(pair, matrix)| (pair, matrix.to_string())).collect()
}

#[test]
fn joins_agree_with_relating_each_pair() {
    let mut random = fastrand::Rng::with_seed(5);
    for round in 0..25 {
        let [first, second] =
            [(); 2].map(|()| Vec::from_iter((0..12).map(|_| Figure::random(&mut random, 4 + round % 5))));
        let [a, b] = [&first, &second].map(|figures| load("a.wkt", lines(figures)));
        let across = try_pairs(&a.layer, Some(&b.layer), JoinOptions::default()).unwrap();
        assert_eq!(across, one_by_one(&first, &second));
        let (mut within, stored) = (one_by_one(&first, &first), decomposed(&a));
        within.retain(|[a, b], _| a < b);
        assert_eq!([pairs(&a.layer), pairs(&stored)], [within.clone(), within]);
        for (id, other) in (0..12).map(|number| (number.to_string(), (number * 5 % 12).to_string())) {
            assert_eq!(stored.relate(&id, &other).unwrap(), a.layer.relate(&id, &other).unwrap());
            let [kept, fresh] = [&stored, &a.layer].map(|layer| layer.neighbours(&id).unwrap());
            let lengths = [kept, fresh]
                .map(|found| BTreeMap::from_iter(found.into_iter().map(|one| (one.id, one.shared as f32))));
            assert_eq!(lengths[0], lengths[1]);
        }
    }
}

/// A layer of nothing but points takes a shorter way than one that also has a line.
#[test]
fn dense_points_are_sifted_to_the_same_pairs() {
    let mut random = fastrand::Rng::with_seed(11);
    let points: String = (0..90 * 90)
        .map(|at| format!("POINT ({} {})\n", f64::from(at % 90 - 4) / 8.0, f64::from(at / 90 - 4) / 8.0))
        .collect();
    let [alone, with_line] =
        ["POINT EMPTY", "LINESTRING (99 99, 98 98)"].map(|last| load("a.wkt", points.clone() + last));
    for count in [1, 1, 2, 2, 3, 3, 4, 8, 60] {
        let figures = load(
            "b.wkt",
            lines(&Vec::from_iter((0..count).map(|_| Figure::random(&mut random, if count > 9 { 3 } else { 10 })))),
        );
        let [sifted, swept] = [&alone, &with_line].map(|points| {
            let ways = [(&points.layer, &figures.layer), (&figures.layer, &points.layer)];
            ways.map(|(a, b)| try_pairs(a, Some(b), JoinOptions::default()).unwrap())
        });
        assert!(sifted == swept);
    }
}

/// With hundreds of lines under the sweep, points are taken out of their turn.
#[test]
fn points_are_found_on_many_long_lines() {
    let (mut random, start) = (fastrand::Rng::with_seed(12), |line: i64| 3 * line);
    let slope = |line: i64| if line % 100 == 7 { 1 } else { -1 };
    let points = Vec::from_iter((0..6000).map(|_| [random.i64(0..=40), random.i64(0..1800)]));
    let ends = |line| format!("LINESTRING (0 {}, 40 {})\n", start(line), start(line) + 40 * slope(line));
    let text: String = (0..600).map(ends).chain(points.iter().map(|[x, y]| format!("POINT ({x} {y})\n"))).collect();
    let loaded = load("a.wkt", text);
    let numbers = (0..600).flat_map(|line| (0..points.len()).map(move |point| (line, point)));
    let is_on = |(line, point): &(i64, usize)| points[*point][1] == start(*line) + points[*point][0] * slope(*line);
    let expected = Vec::from_iter(numbers.filter(is_on).map(|(line, point)| [line as usize, 600 + point]));
    let stored = decomposed(&loaded);
    for edge in all(stored.decomposition().unwrap().elements().half_edges()) {
        let next = edge.clone().next_f().unwrap();
        assert!(next == edge || next.vertex().unwrap().point() != edge.vertex().unwrap().point());
    }
    for layer in [&loaded.layer, &stored] {
        assert_eq!(Vec::from_iter(pairs(layer).into_keys().filter(|[a, b]| *a < 600 && *b >= 600)), expected);
    }
}

/// The budget sets the size of a tile: here from some fifty tiles to one.
#[test]
fn results_do_not_depend_on_the_tile_size() {
    let mut random = fastrand::Rng::with_seed(6);
    let figures: Vec<_> = (0..200).map(|_| Figure::random(&mut random, 5)).collect();
    let place = |number: usize| {
        let (right, up) = (number as i64 % 250 * 4, number as i64 / 250 * 4);
        figures[number * 7 % 199].wkt(&|[x, y]| format!("{} {}", x + right, y + up)) + "\n"
    };
    let text: String = (0..20_000).map(place).collect();
    let [small, large] = [(1 << 20, 1024), (1 << 30, 1 << 16)].map(|(memory, page_size)| {
        let options = ImportOptions::default().page_size(page_size);
        let loaded = load_with("a.wkt", &text, &Store::options().memory(memory), &options).unwrap();
        let stored = decomposed(&loaded);
        let counts = stored.decomposition().unwrap().elements().info().counts;
        (pairs(&loaded.layer), pairs(&stored), [counts.vertices, counts.half_edges, counts.faces])
    });
    assert!(small == large && small.0 == small.1 && small.0.len() > 1000);
}

/// The sweep validates only the features that look wrong to it, and must miss none.
#[test]
fn a_join_finds_exactly_the_invalid_polygons() {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..1500 {
        let mut polygon =
            || Vec::from_iter((0..random.choice([1, 1, 2]).unwrap()).map(|_| random_ring(&mut random, 6)));
        let members = [polygon(), polygon()].map(|rings| Figure::of_polygons(vec![rings]).geometry().to_string());
        let wkt = format!("MULTIPOLYGON ({})", members[..random.usize(1..3)].join(", ").replace("POLYGON ", ""));
        let is_valid = crate::relate::geometry(&wkt).faults().is_empty();
        assert_eq!(try_pairs(&load("a.wkt", &wkt).layer, None, JoinOptions::default()).is_ok(), is_valid, "{wkt}");
    }
}

#[test]
fn invalid_features_stop_a_join_or_are_left_out() {
    let loaded = load("a.wkt", format!("{SQUARE}\n{BOW_TIE}\nPOINT (1 2)\nPOINT (Infinity 0)\n"));
    for layer in [&loaded.layer, &decomposed(&loaded)] {
        let error = try_pairs(layer, None, JoinOptions::default()).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::InvalidGeometry { .. }), "{error}");
        let left = try_pairs(layer, None, JoinOptions::default().skip_invalid(true).predicate(Predicate::Within));
        assert_eq!(left.unwrap(), [([2, 0], "0FFFFF212".into())].into());
        assert!(layer.relate("0", "1").is_err() && layer.relate("0", "2").unwrap().contains());
    }
}

#[test]
fn neighbours_share_a_length_and_points_are_located() {
    let loaded = load("a.wkt", format!("{SQUARE}\nPOLYGON ((4 1, 6 1, 4 3.5, 4 1))\nPOLYGON ((0 0, -1 0, 0 -1, 0 0))"));
    for layer in [&loaded.layer, &decomposed(&loaded)] {
        let found = layer.neighbours("0").unwrap();
        assert_eq!(Vec::from_iter(found.iter().map(|one| (one.id.as_str(), one.shared))), [("1", 2.5)]);
        let locate = |x: &str, y: &str| {
            let found = layer.locate(x.parse().unwrap(), y.parse().unwrap()).unwrap();
            BTreeMap::from_iter(found.into_iter().map(|(feature, location)| (feature.id().to_owned(), location)))
        };
        assert_eq!(locate("4", "2"), [("0".into(), Location::Boundary), ("1".into(), Location::Boundary)].into());
        assert_eq!(locate("4.000000000000000000000001", "2"), [("1".into(), Location::Interior)].into());
        assert!(locate("5.9", "3").is_empty());
    }
}

#[test]
fn the_decomposition_is_walked_with_the_usual_handles() {
    let mut random = fastrand::Rng::with_seed(8);
    for _ in 0..30 {
        let figures: Vec<_> = (0..3).map(|_| Figure::random(&mut random, 6)).collect();
        let [vertices, edges, _] = samples(&Vec::from_iter(&figures));
        if vertices.is_empty() {
            continue;
        }
        let loaded = load("a.wkt", lines(&figures));
        let layer = decomposed(&loaded);
        let plane = layer.decomposition().unwrap();
        let half_edges = all(plane.elements().half_edges());
        let (lone, proper): (Vec<_>, Vec<_>) =
            half_edges.iter().partition(|edge| (*edge).clone().next_f().unwrap() == **edge);
        assert_eq!((vertices_of(&plane).len(), proper.len()), (vertices.len(), 2 * edges.len()));
        assert!(lone.iter().all(|edge| !plane.vertex_label(&edge.vertex().unwrap()).unwrap().is_empty()));
        for edge in proper {
            let (twin, label) = (edge.clone().sym().unwrap(), plane.edge_label(edge).unwrap());
            assert_eq!(label, plane.edge_label(&twin).unwrap());
            let [left, right] = [edge, &twin].map(|side| plane.face_label(&side.face().unwrap()).unwrap());
            for (feature, location) in &label {
                let sides = [&left, &right].iter().filter(|side| side.iter().any(|entry| entry.0 == *feature)).count();
                assert_eq!(*location == Location::Boundary, sides == 1);
            }
        }
    }
}

#[test]
fn a_crossing_is_a_fraction_of_its_edge() {
    let loaded = load("a.wkt", "LINESTRING (0 0, 1 0)\nLINESTRING (0 -1, 1 2)");
    let layer = decomposed(&loaded);
    let plane = layer.decomposition().unwrap();
    let crossings = vertices_of(&plane).into_values().filter_map(|vertex| plane.crossing(&vertex).unwrap());
    assert_eq!(Vec::from_iter(crossings.map(|crossing| crossing.along)), ["1/3"]);
}

#[test]
fn an_import_renews_the_decomposition() {
    let loaded = load_files(&[PARCELS], &Store::options(), &ImportOptions::default()).unwrap();
    let (before, folder) = (decomposed(&loaded), Folder::new());
    let well = folder.write("well.csv", "id,x,y\np99,155020,463020\n");
    loaded.store.import(&[well], &ImportOptions::default().layer("parcels")).unwrap();
    loaded.store.check().unwrap();
    let after = loaded.store.read().unwrap().layer("parcels").unwrap();
    let mut expected = pairs(&before);
    assert!(expected.insert([1, 99], "0F2FF1FF2".into()).is_none() && after.decomposition().is_some());
    assert_eq!(pairs(&after), expected);
}

#[test]
fn layers_of_different_systems_are_not_joined() {
    let parcels = load_files(&[PARCELS], &Store::options(), &ImportOptions::default()).unwrap();
    let place = load("a.geojson", r#"{"type": "Point", "coordinates": [5.4, 52.2]}"#);
    let error = try_pairs(&parcels.layer, Some(&place.layer), JoinOptions::default()).unwrap_err().to_string();
    assert!(error.contains("EPSG:28992") && error.contains("EPSG:4326"), "{error}");
}
