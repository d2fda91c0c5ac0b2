//! After any series of edits, a stored decomposition and its matrices are those of a fresh import.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use topostore::{Decimal, Error, Feature, HalfEdge, JoinOptions, Layer, Location, NewFeature, Point, Store};

use crate::support::all;
use crate::support::rounds;

type Shapes = BTreeMap<String, String>;

fn feature(id: &str, wkt: &str) -> NewFeature {
    NewFeature::new(id).shape(&wkt.parse().unwrap())
}

fn stored(shapes: &Shapes) -> Store {
    let (folder, store) = (crate::support::Folder::new(), Store::options().temporary().unwrap());
    let rows = String::from_iter(shapes.iter().map(|(id, wkt)| format!("{id},\"{wkt}\"\n")));
    store.import(&[folder.write("it.csv", format!("id,wkt\n{rows}"))], &Default::default()).unwrap();
    store
}

fn latest(store: &Store) -> Layer {
    store.read().unwrap().layer("it").unwrap()
}

fn names(label: Vec<(Feature, Location)>) -> String {
    let sorted = BTreeSet::from_iter(label.iter().map(|(feature, location)| format!("{}:{location:?}", feature.id())));
    Vec::from_iter(sorted).join(" ")
}

/// Each face with its label and its rings, in a form that does not depend on how they are stored.
fn faces(layer: &Layer) -> Vec<String> {
    let plane = layer.decomposition().unwrap();
    let corner = |edge: &HalfEdge| {
        let (vertex, edge_label) = (edge.vertex().unwrap(), names(plane.edge_label(edge).unwrap()));
        // Crossings are rounded to a grid that depends on the size of the layer.
        let [x, y, _] = vertex.point().to_f64().map(|along| (along * 1e6 + 0.123_456).floor());
        format!(
            "{x} {y} {} [{}] [{edge_label}]",
            plane.crossing(&vertex).unwrap().is_some(),
            names(plane.vertex_label(&vertex).unwrap())
        )
    };
    let ring = |first: HalfEdge| {
        let edges = all(first.ring());
        let corners = Vec::from_iter(edges.iter().map(corner));
        let least = (0..corners.len()).min_by_key(|at| (&corners[*at], &corners[(at + 1) % corners.len()])).unwrap();
        [&corners[least..], &corners[..least]].concat().join(", ")
    };
    let mut faces = Vec::from_iter(all(plane.elements().faces()).into_iter().map(|face| {
        let (label, rings) =
            (names(plane.face_label(&face).unwrap()), Vec::from_iter(all(face.rings()).into_iter().map(ring)));
        // Only the unbounded face, which nothing covers, may start with a hole.
        format!("{label} {:?} {:?}", rings.first().filter(|_| !label.is_empty()), BTreeSet::from_iter(&rings))
    }));
    faces.sort();
    faces
}

fn pairs(layer: &Layer) -> (BTreeMap<[String; 2], String>, usize) {
    let mut pairs = BTreeMap::new();
    let report = layer.self_join(&JoinOptions::default().skip_invalid(true), |pair| {
        let (ids, matrix) = match pair.a.id() < pair.b.id() {
            true => ([pair.a.id(), pair.b.id()], pair.matrix),
            false => ([pair.b.id(), pair.a.id()], pair.matrix.transposed()),
        };
        assert!(pairs.insert(ids.map(String::from), format!("{matrix} {:.6}", pair.shared)).is_none());
        Ok::<_, Error>(())
    });
    let digits = report
        .unwrap()
        .warnings
        .concat()
        .split(", such as")
        .next()
        .unwrap()
        .replace(|letter: char| !letter.is_ascii_digit(), "");
    (pairs, digits.parse().unwrap_or_default())
}

/// It changes when the decomposition is made anew.
fn edition(layer: &Layer) -> String {
    serde_json::to_string(&layer.decomposition().unwrap().elements().exterior().id()).unwrap()
}

fn assert_as_fresh(store: &Store, shapes: &Shapes, places: &[[Decimal; 2]], context: &str) {
    store.check().unwrap_or_else(|error| panic!("{context}: {error}"));
    let (mended, fresh) = (latest(store), stored(shapes));
    let plain = latest(&fresh);
    fresh.decompose("it").unwrap();
    let fresh = latest(&fresh);
    let (mended_faces, fresh_faces) = (faces(&mended), faces(&fresh));
    assert!(
        mended_faces == fresh_faces,
        "{context}: {:#?}",
        BTreeSet::from_iter(&mended_faces)
            .symmetric_difference(&BTreeSet::from_iter(&fresh_faces))
            .take(4)
            .collect::<Vec<_>>()
    );
    assert_eq!(
        mended.decomposition().unwrap().elements().info().counts,
        fresh.decomposition().unwrap().elements().info().counts,
        "{context}"
    );
    assert_eq!(pairs(&mended), pairs(&plain), "{context}");
    for &[x, y] in places {
        assert_eq!(names(mended.locate(x, y).unwrap()), names(plain.locate(x, y).unwrap()), "{context}: at {x} {y}");
    }
    for [a, b] in Vec::from_iter(shapes.keys().take(12)).array_windows() {
        assert_eq!(mended.relate(a, b).ok(), plain.relate(a, b).ok(), "{context}");
        let [found, expected] = [&mended, &plain]
            .map(|layer| BTreeSet::from_iter(layer.neighbours(a).unwrap().into_iter().map(|other| other.id)));
        assert_eq!(found, expected, "{context}");
    }
}

fn rectangle([x, y]: [i64; 2], [width, height]: [i64; 2]) -> String {
    format!("({x} {y}, {0} {y}, {0} {1}, {x} {1}, {x} {y})", x + width, y + height)
}

/// Small shapes on a coarse grid often share points and lines, and close or open each other's bays.
fn random_shape(random: &mut Rng, field: i64) -> String {
    let (at, size) = ([random.i64(0..field), random.i64(0..field)], [3, 6, 14][random.usize(..3)]);
    let (kind, sides) = (random.u8(..10), [random.i64(1..size), random.i64(1..size)]);
    let mut points = |count: usize| {
        Vec::from_iter((0..count).map(|_| format!("{} {}", at[0] + random.i64(0..size), at[1] + random.i64(0..size))))
    };
    let ring = |corners: Vec<String>| format!("({}, {})", corners.join(", "), corners[0]);
    match kind {
        0 => format!("POINT ({})", points(1)[0]),
        1 | 2 => format!("LINESTRING ({})", points(4).join(", ")),
        3 | 4 => format!("POLYGON ({})", ring(points(3))),
        5 => format!("POLYGON ({})", ring(points(5))),
        6 => format!(
            "POLYGON ({}, {})",
            rectangle(at.map(|along| along - 1), sides.map(|side| side + 2)),
            rectangle(at, sides)
        ),
        7 => format!("GEOMETRYCOLLECTION (POLYGON ({}), LINESTRING ({}))", rectangle(at, sides), points(3).join(", ")),
        _ => format!("POLYGON ({})", rectangle(at, sides)),
    }
}

#[test]
fn a_mended_decomposition_equals_a_fresh_one() {
    for seed in 0..rounds(15) {
        let (mut random, field) = (Rng::with_seed(seed), [8, 20, 40][seed as usize % 3]);
        let mut shapes = Shapes::from_iter(
            (0..random.usize(1..16)).map(|number| (format!("f{number}"), random_shape(&mut random, field))),
        );
        shapes.insert("far".into(), "POINT (-50 -50)".into());
        let store = stored(&shapes);
        store.decompose("it").unwrap();
        let first_edition = edition(&latest(&store));
        for step in 0..8 {
            let mut change = store.write().unwrap();
            for edit in 0..random.usize(1..4) {
                let ids = Vec::from_iter(shapes.keys().filter(|id| *id != "far").cloned());
                let (id, shape) = (random.choice(ids), random_shape(&mut random, field));
                match (random.u8(..3), id) {
                    (0, Some(id)) => _ = change.delete("it", &id).map(|_| shapes.remove(&id)).unwrap(),
                    (1, Some(id)) => {
                        _ = change.replace("it", &feature(&id, &shape)).map(|()| shapes.insert(id, shape)).unwrap()
                    }
                    _ => {
                        let id = format!("n{step}-{edit}");
                        change.insert("it", &feature(&id, &shape)).unwrap();
                        shapes.insert(id, shape);
                    }
                }
            }
            change.commit().unwrap();
            let places = Vec::from_iter(
                (0..30).map(|_| [(); 2].map(|()| Decimal::new(5 * random.i128(-2..2 * i128::from(field) + 20), -1))),
            );
            assert_as_fresh(&store, &shapes, &places, &format!("seed {seed}, step {step}"));
            assert_eq!(edition(&latest(&store)), first_edition, "seed {seed}, step {step}");
        }
    }
}

/// A coverage beside a lake with islands, whose rings and faces run over many pages.
fn landscape(side: i64) -> Shapes {
    let parcel = |index: i64| {
        (format!("p{index}"), format!("POLYGON ({})", rectangle([10 * (index % side), 10 * (index / side)], [10, 10])))
    };
    let mut shapes = Shapes::from_iter((0..side * side).map(parcel));
    let shore = (0..=3 * side * side)
        .map(|step| format!("{} {}", -100 - step % 2, step))
        .chain([format!("-900 {}", 3 * side * side), "-900 0, -100 0".into()]);
    let islands = (0..side * side / 2)
        .map(|index| format!(", {}", rectangle([-800 + 10 * (index % 40), 10 + 10 * (index / 40)], [4, 4])));
    shapes.insert(
        "lake".into(),
        format!("POLYGON (({}){})", Vec::from_iter(shore).join(", "), String::from_iter(islands)),
    );
    shapes
}

#[test]
fn a_decomposition_of_many_pages_is_mended_in_place() {
    let mut shapes = landscape(45);
    let mut store = stored(&shapes);
    store.decompose("it").unwrap();
    let first_edition = edition(&latest(&store));
    let mut change = store.write().unwrap();
    for (id, wkt) in [
        ("pier", "POLYGON ((-103.5 5000.5, -90 5000.25, -90 5003, -103.5 5000.5))"),
        ("bridge", "LINESTRING (-105 20, 3 23)"),
        ("closes a bay", "LINESTRING (-105 300, 3 303)"),
        ("dam", "LINESTRING (-910 27, -95 27)"),
        ("rock", "POINT (-50 100)"),
    ] {
        change.insert("it", &feature(id, wkt)).unwrap();
        shapes.insert(id.into(), wkt.into());
    }
    for id in ["p1000", "p44", "p2024"] {
        change.delete("it", id).unwrap();
        shapes.remove(id);
    }
    let vertex = change
        .layer("it")
        .unwrap()
        .feature("p700")
        .unwrap()
        .geometries()
        .next()
        .unwrap()
        .vertices()
        .next()
        .unwrap()
        .unwrap();
    let (id, point) = (vertex.id(), vertex.point());
    assert_eq!(point, Point::new([250, 150, 0]));
    change.move_vertex(id, Point::new([247, 146, 0])).unwrap();
    shapes.insert("p700".into(), "POLYGON ((247 146, 260 150, 260 160, 250 160, 247 146))".into());
    change.commit().unwrap();

    let mut random = Rng::with_seed(1);
    let places = Vec::from_iter((0..40).map(|_| [random.i64(-950..500), random.i64(-10..500)].map(Decimal::from)));
    assert_as_fresh(&store, &shapes, &places, "mended");
    assert_eq!(edition(&latest(&store)), first_edition);
    store.compact().unwrap();
    assert_eq!(pairs(&latest(&store)), pairs(&latest(&stored(&shapes))));
}

#[test]
fn a_question_or_an_edit_reads_as_few_pages_in_a_large_layer() {
    let [small, large] = [30, 120].map(|side| {
        let store = stored(&landscape(side));
        store.decompose("it").unwrap();
        latest(&store).unload_all();
        let before = store.cache_stats().misses;
        assert_eq!(names(latest(&store).locate((-300).into(), 2000.into()).unwrap()), "lake:Interior");
        let mut change = store.write().unwrap();
        change.replace("it", &feature("p0", "POLYGON ((1 1, 12 1, 12 9, 1 1))")).unwrap();
        change.commit().unwrap();
        assert_eq!(latest(&store).relate("p0", "p1").unwrap().to_string(), "212101212");
        store.cache_stats().misses - before
    });
    assert!(large <= 2 * small, "{small} pages, and {large} in 16 times the data");
}
