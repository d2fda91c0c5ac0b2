//! Filters, points in solids, and the nearest features.

use std::collections::BTreeSet;

use serde_json::json;
use topostore::{Filter, Layer, Location, SimpleGeometry};

use crate::command::run;
use crate::rays::{moved, on_the_map};
use crate::shapes::{City, Corner, block, random_cubes, skin};
use crate::support::{Folder, all, load, rounds};

fn ids(layer: &Layer, filter: &Filter) -> String {
    let ids = BTreeSet::from_iter(all(layer.find(filter).unwrap()).iter().map(|feature| feature.id().to_owned()));
    Vec::from_iter(ids).join(" ")
}

#[test]
fn a_point_is_in_a_heap_of_cubes_as_in_the_cubes_around_it() {
    for seed in 0..rounds(4) {
        let cubes = random_cubes(&mut fastrand::Rng::with_seed(seed), 3, 60);
        let mut doubled = skin(&cubes);
        doubled.iter_mut().flatten().flatten().flatten().for_each(|at| *at *= 2);
        let layer = load("a.city.json", City::default().add_shell("a", "Solid", &moved(&doubled)).to_json(0.1)).layer;
        for point in (0..8 * 8 * 8).map(|index| [index % 8 - 1, index / 8 % 8 - 1, index / 64 - 1]) {
            let octant = |bits: i64| [0, 1, 2].map(|axis| i64::div_euclid(point[axis] - (bits >> axis & 1), 2));
            let expected = match (0..8).filter(|bits| cubes.contains(&octant(*bits))).count() {
                0 => None,
                8 => Some(Location::Interior),
                _ => Some(Location::Boundary),
            };
            assert_eq!(
                layer.locate_in_space(on_the_map(point)).unwrap().pop().map(|(_, at)| at),
                expected,
                "{seed} {point:?}"
            );
        }
    }
}

#[test]
fn a_wall_between_two_parts_is_inside_their_building() {
    let mut city = City::default();
    city.add_block("left", [0; 3], [2; 3])
        .add_block("right", [2, 0, 0], [4, 2, 2])
        .adopt("a", "left")
        .adopt("a", "right");
    let layer = load("a.city.json", city.to_json(1.0)).layer;
    for (point, expected) in [([2, 1, 1], Location::Interior), ([2, 1, 2], Location::Boundary)] {
        let found = layer.locate_in_space(topostore::Point::new(point)).unwrap();
        assert_eq!(Vec::from_iter(found.iter().map(|(feature, at)| (feature.id(), *at))), [("a", expected)]);
    }
}

#[test]
fn the_nearest_blocks_are_those_of_a_search_through_all() {
    let mut random = fastrand::Rng::with_seed(3);
    let (mut city, mut blocks) = (City::default(), Vec::<[Corner; 2]>::new());
    for number in 0..600 {
        let low = [random.i64(0..900), random.i64(0..900), random.i64(0..90)];
        let high = low.map(|at| at + random.i64(1..40));
        city.add_shell(&number.to_string(), "Solid", &moved(&block(low, high)));
        blocks.push([low, high]);
    }
    let layer = load("a.city.json", city.to_json(0.1)).layer;
    for _ in 0..rounds(40) {
        let point = [random.i64(-200..1100), random.i64(-200..1100), random.i64(-20..150)];
        let distance = |[low, high]: &[Corner; 2]| {
            let squares = (0..3).map(|axis| (low[axis] - point[axis]).max(point[axis] - high[axis]).max(0).pow(2));
            (squares.sum::<i64>() as f64).sqrt() / 10.0
        };
        let mut expected = Vec::from_iter(blocks.iter().map(distance));
        expected.sort_by(f64::total_cmp);
        let found = layer.nearest(&on_the_map(point).0, 7).unwrap();
        assert_eq!(found.len(), 7);
        for ((feature, found), expected) in found.iter().zip(expected) {
            assert!((found - expected).abs() < 1e-12, "{point:?}: {found} for {expected}");
            assert_eq!(distance(&blocks[feature.id().parse::<usize>().unwrap()]), expected);
        }
    }
}

#[test]
fn the_nearest_in_the_plane_are_points_lines_and_polygons() {
    let text = "POINT (3 4)\nLINESTRING (-9 2, 9 2)\nPOLYGON ((-5 -5, 5 -5, 5 5, -5 5, -5 -5), (-1 -1, 1 -1, 1 1, -1 1, -1 -1))\nPOLYGON ((-9 -9, 9 -9, 0 9, -9 -9))";
    let layer = load("a.wkt", text).layer;
    let found = layer.nearest(&[0.into(), 0.into()], 9).unwrap();
    assert_eq!(
        Vec::from_iter(found.iter().map(|(feature, at)| (feature.id(), *at))),
        [("3", 0.0), ("2", 1.0), ("1", 2.0), ("0", 5.0)]
    );
}

#[test]
fn a_polygon_picks_what_intersects_it() {
    let mut random = fastrand::Rng::with_seed(5);
    let mut shape = |kind: usize, size: i32| loop {
        let [x, y] = [random.i32(0..=20 - size), random.i32(0..=20 - size)];
        let [a, b, c] = [(); 3].map(|()| format!("{} {}", x + random.i32(0..=size), y + random.i32(0..=size)));
        let texts =
            [format!("POLYGON (({a}, {b}, {c}, {a}))"), format!("LINESTRING ({a}, {b}, {c})"), format!("POINT ({a})")];
        let geometry: SimpleGeometry = texts[kind].parse().unwrap();
        if geometry.faults().is_empty() {
            break geometry;
        }
    };
    let features = Vec::from_iter((0..90).map(|number| shape(number % 3, [4, 15][number % 2])));
    let layer = load("a.wkt", Vec::from_iter(features.iter().map(ToString::to_string)).join("\n")).layer;
    for round in 0..rounds(30) {
        let polygon = shape(0, [2, 18][round as usize % 2]);
        let meeting = (0..).zip(&features).filter(|(_, feature)| polygon.relate(feature).unwrap().intersects());
        let expected =
            Vec::from_iter(BTreeSet::from_iter(meeting.map(|(number, _): (u32, _)| number.to_string()))).join(" ");
        let text = polygon.to_string();
        assert_eq!(ids(&layer, &Filter::default().polygon(polygon).unwrap()), expected, "{text}");
    }
    let refusal = |text: &str| Filter::default().polygon(text.parse().unwrap()).unwrap_err().to_string();
    assert!(
        refusal("POLYGON ((0 0, 1 1, 1 0, 0 1, 0 0))").contains("invalid")
            && refusal("POINT (1 2)").contains("not by a Point")
    );
}

#[test]
fn conditions_compare_numbers_by_value_and_dates_as_text() {
    let values = [json!(9), json!(10.0), json!("11"), json!("2020-03-01"), json!(null)];
    let feature = |(id, value)| json!({"type": "Feature", "id": id, "properties": {"v": value}, "geometry": null});
    let mut features = Vec::from_iter(["a", "b", "c", "d", "e"].into_iter().zip(values).map(feature));
    features.push(json!({"type": "Feature", "id": "f", "properties": {}, "geometry": null}));
    let layer = load("a.geojson", json!({"type": "FeatureCollection", "features": features}).to_string()).layer;
    let cases = [
        ("v<10", "a"),
        ("v <= 10", "a b"),
        ("v>9.5", "b c"),
        ("v!=10", "a c d"),
        ("v>=2020-01-01", "d"),
        ("v=null", "e"),
    ];
    for (condition, expected) in cases {
        assert_eq!(ids(&layer, &Filter::default().condition(condition.parse().unwrap())), expected, "{condition}");
    }
}

#[test]
fn export_set_and_delete_pick_alike() {
    let folder = Folder::new();
    let filters = [
        "--where yearOfConstruction>1990 --where use!=school",
        "--where use=home --bbox 155000,463000,9,155900,463900,99",
        "--where use=home --polygon POLYGON((155000~463000,155060~463000,155000~463060,155000~463000))",
    ];
    for filter in filters {
        run(&folder, "import a.topo TOWN --replace").ends(0, "");
        run(&folder, &format!("export a.topo picked.city.json {filter}")).ends(0, "");
        run(&folder, &format!("set a.topo picked=true {filter}")).ends(0, "");
        let count = |words: &str| run(&folder, &format!("{words} --json")).ends(0, "").json();
        let exported = count("info picked.city.json")["layers"][0]["features"].as_u64().unwrap();
        assert!((1..50).contains(&exported), "{filter}");
        assert_eq!(
            count("info a.topo")["layers"][0]["attributes"]["picked"],
            json!({"count": exported, "types": ["boolean"]}),
            "{filter}"
        );
        count(&format!("delete a.topo {filter}"));
        assert_eq!(count("info a.topo")["layers"][0]["features"], 66 - exported, "{filter}");
    }
    run(&folder, "export a.topo b.city.json --where year").ends(2, "a condition is KEY=VALUE");
    run(&folder, "export PARCELS b.geojson --bbox 0,0,0,1,1,1").ends(2, "is in 2D");
    let info = run(&folder, "info TOWN").out;
    assert!(
        info.contains("BuildingPart (4)")
            && info.contains("yearOfConstruction: integer")
            && info.contains("levels of detail"),
        "{info}"
    );
}

#[test]
fn a_room_is_found_by_its_name_where_that_is_unique() {
    let mut city = City::default();
    (0..3).for_each(|number| {
        _ = city.add_block(&format!("r{number}"), [3 * number, 0, 0], [3 * number + 3, 3, number + 1])
    });
    let mut file: serde_json::Value = serde_json::from_str(&city.to_json(1.0)).unwrap();
    for (id, name) in [("r0", "Store"), ("r1", "Kitchen"), ("r2", "Store")] {
        file["CityObjects"][id]["type"] = json!("BuildingRoom");
        file["CityObjects"][id]["attributes"] = json!({"name": name});
    }
    let folder = Folder::new();
    folder.write("a.city.json", file.to_string());
    run(&folder, "import a.topo a.city.json").ends(0, "");
    assert!(run(&folder, "measure a.topo --id kitchen").ends(0, "").out.contains("r1,18,"));
    run(&folder, "measure a.topo --id Store").ends(2, "2 rooms are named");
    run(&folder, "set a.topo Kitchen warm=true").ends(0, "");
    run(&folder, "neighbours a.topo Kitchen").ends(0, "");
    assert_eq!(run(&folder, "export a.topo b.city.json --id Kitchen --where warm=true --json").json()["features"], 1);
    assert_eq!(run(&folder, "delete a.topo Kitchen --json").json()["objects"], 1);
}
