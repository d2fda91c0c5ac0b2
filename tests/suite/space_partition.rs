//! Partitions of space, against exact volumes of convex bodies.

use std::collections::BTreeMap;

use fastrand::Rng;
use num_rational::BigRational;
use serde_json::{Value, json};
use topostore::{Change, Error, ImportOptions, Layer, RepairOptions, RepairReport, Store, Strategy, Tolerances};

use crate::shapes::{City, Corner, Faces, block, reversed};
use crate::support::{all, cityjson, codes, load, load_with, verdicts};

pub struct Repaired {
    pub layer: Layer,
    pub changes: BTreeMap<String, Change>,
    pub report: RepairReport,
    store: Store,
}

pub fn repaired(layer: &Layer, options: &RepairOptions) -> Repaired {
    let (store, mut changes) = (Store::options().temporary().unwrap(), BTreeMap::new());
    let keep = |change: Change| {
        changes.insert(change.id.clone(), change);
        Ok::<_, Error>(())
    };
    let report = store.repair(layer, options, &ImportOptions::default().layer("out"), keep).unwrap();
    Repaired { layer: store.read().unwrap().layer("out").unwrap(), changes, report, store }
}

pub fn faults(layer: &Layer) -> Vec<(String, Vec<u16>)> {
    let invalid = verdicts(layer, Tolerances::default()).into_values().filter(|verdict| !verdict.valid);
    invalid.map(|verdict| (verdict.id.clone(), codes(&verdict))).collect()
}

fn partition(snap: &str) -> RepairOptions<'static> {
    let tolerances = Tolerances::default().snap(snap.parse().unwrap());
    RepairOptions::default().partition(Strategy::default()).tolerances(tolerances)
}

/// In millimetres, with the types of IFC.
fn model(elements: &[(&str, &str, Faces)]) -> Layer {
    let mut city = City::default();
    elements.iter().for_each(|(id, _, faces)| _ = city.add_shell(id, "Solid", faces));
    let mut file: Value = serde_json::from_str(&city.to_json(0.001)).unwrap();
    for (id, class, _) in elements {
        let object = &mut file["CityObjects"][id];
        (object["type"], object["featureType"]) = (json!("GenericCityObject"), json!(class));
        object["attributes"] = json!({"name": id});
    }
    load("model.city.json", file.to_string()).layer
}

fn volumes(out: &Repaired) -> Vec<(&str, f64)> {
    out.changes.values().filter_map(|change| Some((change.id.as_str(), change.volume?))).collect()
}

fn neighbours(layer: &Layer, id: &str) -> Vec<(String, f64)> {
    let found = layer.neighbours(id).unwrap();
    let mut found = Vec::from_iter(found.into_iter().map(|neighbour| (neighbour.id, neighbour.shared)));
    found.sort_by(|a, b| a.0.cmp(&b.0));
    found
}

type Exact = [BigRational; 3];

fn determinant([a, b, c]: [&Exact; 3]) -> BigRational {
    (0..3).map(|i| &a[i] * (&b[(i + 1) % 3] * &c[(i + 2) % 3] - &b[(i + 2) % 3] * &c[(i + 1) % 3])).sum()
}

fn six_cones(ring: &[Exact]) -> BigRational {
    (2..ring.len()).map(|corner| determinant([&ring[0], &ring[corner - 1], &ring[corner]])).sum()
}

/// Six times the volume that some convex bodies have in common: each face is clipped by all the others.
fn common_volume(bodies: &[&Faces]) -> BigRational {
    let exact = |corner: &Corner| corner.map(|coordinate| BigRational::from_integer(coordinate.into()));
    let faces = Vec::from_iter(
        bodies.iter().flat_map(|body| body.iter()).map(|face| Vec::from_iter(face[0].iter().map(exact))),
    );
    let height = |face: &[Exact], point: &Exact| {
        let from_first = |corner: &Exact| std::array::from_fn(|axis| &corner[axis] - &face[0][axis]);
        determinant([&from_first(&face[1]), &from_first(&face[2]), &from_first(point)])
    };
    let zero = BigRational::default();
    let part = |(number, face): (usize, &Vec<Exact>)| {
        let mut ring = face.clone();
        for (other, plane) in faces.iter().enumerate() {
            let far = exact(&[99_991, 7_001, 503]);
            let is_the_same = face.iter().all(|corner| height(plane, corner) == zero)
                && height(plane, &far) * height(face, &far) > zero;
            let heights = Vec::from_iter(ring.iter().map(|corner| height(plane, corner)));
            let mut kept = Vec::new();
            for (a, b) in (0..ring.len()).map(|a| (a, (a + 1) % ring.len())).filter(|_| !is_the_same || other >= number)
            {
                kept.extend((heights[a] <= zero).then(|| ring[a].clone()));
                if &heights[a] * &heights[b] < zero {
                    let share = &heights[a] / (&heights[a] - &heights[b]);
                    kept.push(std::array::from_fn(|axis| &ring[a][axis] + &share * (&ring[b][axis] - &ring[a][axis])));
                }
            }
            ring = kept;
        }
        six_cones(&ring)
    };
    faces.iter().enumerate().map(part).sum()
}

/// Six times the volume of a body less some others.
fn volume_less(within: &[&Faces], others: &[Faces]) -> BigRational {
    let whole = common_volume(within);
    let taken = (0..others.len()).filter(|_| whole != BigRational::default());
    let taken: BigRational =
        taken.map(|index| volume_less(&[within, &[&others[index]]].concat(), &others[..index])).sum();
    whole - taken
}

/// Six times that of the stored cells, in cubic millimetres.
fn stored_volume(layer: &Layer, id: &str) -> BigRational {
    let faces = all(layer.feature(id).unwrap().cells()).into_iter().flat_map(|cell| all(cell.faces()));
    let rings = faces.flat_map(|face| all(face.rings())).map(|first| {
        let corners = all(first.ring()).into_iter().map(|edge| edge.vertex().unwrap().exact_point().unwrap());
        Vec::from_iter(corners.map(|corner| corner.map(|text| text.parse().unwrap())))
    });
    rings.map(|ring| six_cones(&ring)).sum::<BigRational>() * BigRational::from_integer(1_000_000_000.into())
}

/// On a coarse grid, so that many touch; off it by a step or two; or turned by a rotation in whole numbers.
fn random_box(random: &mut Rng) -> Faces {
    let mut near = |coarse: std::ops::Range<i64>| 600 * random.i64(coarse) + [0, 0, 0, 1, -2][random.usize(..5)];
    let (low, size) = ([(); 3].map(|()| near(0..3)), [(); 3].map(|()| near(1..4)));
    let [w, x, y, z] = if random.bool() {
        [1, 0, 0, 0]
    } else {
        [random.i64(1..4), random.i64(-1..2), random.i64(-1..2), random.i64(-2..3)]
    };
    let rows = [
        [w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z],
    ];
    let mut faces = block([0; 3], size.map(|length| length / (w * w + x * x + y * y + z * z)));
    for corner in faces.iter_mut().flatten().flatten() {
        *corner = std::array::from_fn(|axis| {
            low[axis] + (0..3).map(|column| rows[axis][column] * corner[column]).sum::<i64>()
        });
    }
    faces
}

fn random_model(seed: u64, count: usize) -> (Vec<Faces>, Layer) {
    let mut random = Rng::with_seed(seed);
    let boxes = Vec::from_iter((0..count).map(|_| random_box(&mut random)));
    let elements = Vec::from_iter(
        ["a", "b", "c", "d", "e", "f"].into_iter().zip(&boxes).map(|(id, faces)| (id, "IfcWall", faces.clone())),
    );
    let layer = model(&elements);
    (boxes, layer)
}

fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("TOPOSTORE_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

fn assert_is_a_complex(out: &Repaired, seed: u64) {
    assert_eq!((faults(&out.layer), out.report.failed), (vec![], 0), "seed {seed}");
    assert_eq!(out.layer.check_partition().unwrap().overlapping_pairs, 0, "seed {seed}");
    out.store.check().unwrap();
    let joined = out.layer.shared_walls(|_| Ok::<_, Error>(())).unwrap();
    assert_eq!(joined.contacts, joined.whole_contacts, "seed {seed}");
}

#[test]
fn without_snapping_each_box_keeps_exactly_what_the_earlier_ones_leave() {
    for seed in seeds(25) {
        let (boxes, layer) = random_model(seed, 4);
        let out = repaired(&layer, &partition("0"));
        for (index, id) in ["a", "b", "c", "d"].into_iter().enumerate() {
            assert_eq!(
                stored_volume(&out.layer, id),
                volume_less(&[&boxes[index]], &boxes[..index]),
                "seed {seed}, {id}"
            );
        }
        assert_is_a_complex(&out, seed);
    }
}

#[test]
fn with_snapping_boxes_move_little_and_are_a_complex_also_as_a_file() {
    for seed in seeds(40) {
        let layer = random_model(1000 + seed, 6).1;
        let [exact, snapped] = ["0", "0.003"].map(|snap| repaired(&layer, &partition(snap)));
        assert_is_a_complex(&snapped, seed);
        assert!(snapped.report.largest_move <= 0.003 * 1.733, "seed {seed}");
        for (a, b) in volumes(&exact).into_iter().zip(volumes(&snapped)) {
            assert!((a.1 - b.1).abs() < 0.1, "seed {seed}: {a:?} against {b:?}");
        }
        let again = load("again.city.json", cityjson(&snapped.layer)).layer;
        assert_eq!(faults(&again), [], "seed {seed}");
    }
}

fn house() -> Layer {
    model(&[
        ("room", "IfcSpace", block([0, 100, 0], [4000, 3000, 3000])),
        ("door", "IfcDoor", block([1000, 50, 0], [2000, 150, 2000])),
        ("opening", "IfcOpeningElement", block([1000, -100, 0], [2000, 300, 2000])),
        ("wall", "IfcWallStandardCase", reversed(&block([0, 0, -100], [4000, 200, 3000]))),
        ("slab", "IfcSlab", block([0, 0, -200], [4000, 3000, 0])),
        ("pipe", "IfcPipeSegment", block([100, 100, -150], [200, 2000, -50])),
        ("sheet", "IfcCovering", block([0, 0, 0], [4000, 3000, 1000])[5..].to_vec()),
    ])
}

#[test]
fn structure_goes_first_then_openings_fixtures_and_spaces() {
    let out = repaired(&house(), &partition("0.001"));
    assert_eq!(
        volumes(&out),
        [("door", 0.2), ("opening", 0.0), ("pipe", 0.0), ("room", 33.7), ("slab", 2.4), ("wall", 2.0)]
    );
    assert_eq!((out.changes["wall"].volume_before, out.changes["wall"].lost), (Some(2.48), 0.48));
    assert!(out.changes["pipe"].empty && out.changes["sheet"].left_out.is_some());
    assert_eq!((out.report.emptied, out.report.objects_left_out, out.report.failed), (2, 1, 0));
    assert_eq!(faults(&out.layer), []);
    assert_eq!(neighbours(&out.layer, "door"), [("room".into(), 2.0), ("slab".into(), 0.1), ("wall".into(), 0.5)]);
    let pipe = out.layer.feature("pipe").unwrap();
    assert_eq!((pipe.geometries().count(), pipe.attributes().unwrap().as_json()), (0, r#"{"name":"pipe"}"#));
    assert_eq!(out.layer.relate("wall", "slab").unwrap().to_string(), "FF3F22323");

    let door = all(out.layer.feature("door").unwrap().cells()).remove(0);
    let beyond = |face: topostore::Face| face.half_edge().unwrap().adjacent().unwrap().cell().unwrap().is_exterior();
    assert_eq!(all(door.faces()).into_iter().map(beyond).filter(|is_exterior| *is_exterior).count(), 1);
}

#[test]
fn the_order_can_be_set() {
    let out = repaired(&house(), &partition("0.001").order(["ifcpipesegment", "IfcWall", "IfcNone"]));
    assert_eq!(volumes(&out)[2..], [("pipe", 0.019), ("room", 33.7), ("slab", 2.3015), ("wall", 2.0795)]);
    assert_eq!(out.report.warnings, ["no element has the type \"IfcNone\" that the order names"]);
}

#[test]
fn a_gap_within_the_tolerance_closes_and_a_wider_one_stays() {
    let steps = block([1003, 200, 0], [2000, 700, 500]);
    let layer = model(&[("base", "IfcFooting", block([0; 3], [1000; 3])), ("steps", "IfcStair", steps)]);
    let [closed, open] = ["0.003", "0.002"].map(|snap| repaired(&layer, &partition(snap)));
    assert_eq!((neighbours(&closed.layer, "steps"), closed.report.largest_move), (vec![("base".into(), 0.25)], 0.003));
    assert_eq!((neighbours(&open.layer, "steps"), open.report.changed), (vec![], 0));
}

#[test]
fn triangles_become_polygons_and_turned_ones_change_no_volume() {
    let halves = |face: &Vec<Vec<Corner>>| {
        [[0, 1, 2], [0, 3, 2]].map(|triangle| vec![triangle.map(|corner| face[0][corner]).to_vec()])
    };
    let soup = block([0; 3], [1000; 3]).iter().flat_map(halves).collect();
    let out = repaired(&model(&[("wall", "IfcWall", soup)]), &partition("0.001"));
    assert_eq!((volumes(&out), out.layer.info().counts.faces), (vec![("wall", 1.0)], 6));
}

#[test]
fn parts_of_a_building_no_longer_overlap_in_any_memory() {
    let mut city = City::default();
    for number in 0..150 {
        let (id, x) = (format!("part-{number:03}"), number * 900);
        city.add_block(&id, [x, number % 3, 0], [x + 1000, 1000 + number, 1000 + number % 7 * 100]).adopt("row", &id);
    }
    let outputs = [1 << 16, 1 << 28].map(|memory| {
        let layer =
            load_with("row.city.json", city.to_json(0.01), &Store::options().memory(memory), &Default::default());
        let layer = layer.unwrap().layer;
        assert_eq!(faults(&layer), [("row".into(), vec![601])]);
        cityjson(&repaired(&layer, &partition("0.001")).layer)
    });
    assert_eq!(outputs[0], outputs[1]);
    assert_eq!(faults(&load("out.city.json", &outputs[0]).layer), []);
}

#[test]
fn a_partition_of_a_partition_is_the_same() {
    let turned = |faces: Faces| -> Faces {
        let turn = |[x, y, z]: Corner| [x - 3 * y / 7 + 500, y + x / 3 - 100, z + x / 9];
        faces
            .into_iter()
            .map(|face| face.into_iter().map(|ring| ring.into_iter().map(turn).collect()).collect())
            .collect()
    };
    let layer =
        model(&[("a", "IfcWall", block([0; 3], [1000; 3])), ("b", "IfcWall", turned(block([0; 3], [1260; 3])))]);
    let once = repaired(&layer, &partition("0.001"));
    let twice = repaired(&once.layer, &partition("0.02"));
    assert_eq!((once.report.changed > 0, twice.report.changed, twice.report.failed), (true, 0, 0));
    assert_eq!(faults(&twice.layer), []);
    assert_eq!(neighbours(&twice.layer, "a"), neighbours(&once.layer, "a"));
    assert!(twice.report.warnings[0].contains("partition already"));
}

#[test]
fn a_stray_face_and_a_thin_open_pane_take_nothing_from_a_solid() {
    let mut wall = block([0; 3], [1000; 3]);
    wall.push(vec![vec![[5000, 0, 0], [5100, 0, 0], [5000, 100, 0]]]);
    let mut pane = block([3000, 0, 0], [4000, 1000, 10]);
    pane.pop();
    let slab = block([500, 0, 0], [1500, 1000, 1000]);
    let layer = model(&[("a", "IfcWall", wall), ("b", "IfcWall", slab), ("c", "IfcWindow", pane)]);
    assert_eq!(volumes(&repaired(&layer, &partition("0.02"))), [("a", 1.0), ("b", 0.5), ("c", 0.01)]);
    let alone = repaired(&layer, &RepairOptions::default());
    assert_eq!((volumes(&alone), faults(&alone.layer)), (vec![("a", 1.0), ("c", 0.01)], vec![]));
}
