//! Areas, volumes and footprints.

use std::collections::BTreeSet;

use serde_json::json;
use topostore::{BigRational, Error, ImportOptions, Layer, Measures, SimpleGeometry, Store};

use crate::command::run;
use crate::rays::{moved, random_triangles};
use crate::shapes::{City, Faces, block, random_cubes, reversed, skin};
use crate::support::{Folder, all, load, load_with, rounds};

fn layer_of(kind: &str, solids: &[Vec<Faces>]) -> Layer {
    load("a.city.json", City::default().add("a", kind, solids).to_json(1.0)).layer
}

fn measures(layer: &Layer) -> Measures {
    layer.feature("a").unwrap().measures().unwrap()
}

#[track_caller]
fn assert_near(found: Option<f64>, expected: f64, share: f64) {
    assert!(found.is_some_and(|found| (found - expected).abs() <= share * expected.abs()), "{found:?} for {expected}");
}

fn area_of(polygon: &SimpleGeometry) -> f64 {
    load("a.wkt", polygon.to_string()).layer.feature("0").unwrap().measures().unwrap().area.unwrap()
}

#[test]
fn heaps_of_cubes_measure_what_their_cubes_add_up_to() {
    for seed in 0..rounds(20) {
        let cubes = random_cubes(&mut fastrand::Rng::with_seed(seed), 4, 40);
        let text = City::default().add_shell("a", "Solid", &moved(&skin(&cubes))).to_json(0.1);
        let options = ImportOptions::default().page_size(1024);
        let layer = load_with("a.city.json", text, &Store::options(), &options).unwrap().layer;
        let (found, columns) = (measures(&layer), BTreeSet::from_iter(cubes.iter().map(|[x, y, _]| [x, y])));
        assert_near(found.volume, cubes.len() as f64 / 1000.0, 1e-12);
        assert_near(found.area, skin(&cubes).len() as f64 / 100.0, 1e-12);
        assert_near(found.footprint_area, columns.len() as f64 / 100.0, 1e-12);
        let footprint = layer.feature("a").unwrap().footprint().unwrap();
        assert!(footprint.faults().is_empty(), "{footprint}");
        assert_near(Some(area_of(&footprint)), columns.len() as f64 / 100.0, 1e-12);
        let centroid = all(layer.cells())[0].measures().unwrap().centroid.unwrap();
        let middle = cubes.iter().map(|cube| cube[2] as f64 + 1.5).sum::<f64>() / cubes.len() as f64;
        assert_near(Some(centroid[2]), middle / 10.0, 1e-9);
    }
}

#[test]
fn the_footprint_of_loose_triangles_is_their_union() {
    for seed in 0..rounds(20) {
        let faces = random_triangles(&mut fastrand::Rng::with_seed(seed), 8, 9);
        let layer = layer_of("MultiSurface", &[vec![faces.clone()]]);
        let mut union: SimpleGeometry = "POLYGON EMPTY".parse().unwrap();
        for ring in faces.iter().flatten() {
            let corners = Vec::from_iter(ring.iter().chain(ring.first()).map(|[x, y, _]| format!("{x} {y}")));
            let triangle: SimpleGeometry = format!("POLYGON (({}))", corners.join(",")).parse().unwrap();
            if triangle.faults().is_empty() {
                union = union.overlay(topostore::Operation::Union, &triangle).unwrap();
            }
        }
        let footprint = layer.feature("a").unwrap().footprint().unwrap();
        assert!(footprint.faults().is_empty(), "{footprint}");
        assert_near(Some(area_of(&footprint)), area_of(&union), 1e-9);
        assert_near(measures(&layer).footprint_area, area_of(&union), 1e-9);
    }
}

#[test]
fn an_invalid_solid_gets_a_figure_and_a_mark() {
    let cube = block([0; 3], [2, 3, 4]);
    let mut one_turned = cube.clone();
    one_turned[0][0].reverse();
    let without_floor = [&cube[..4], &cube[5..]].concat();
    for (faces, code) in [(reversed(&cube), "405"), (one_turned, "307"), (without_floor, "302")] {
        let layer = layer_of("Solid", &[vec![faces]]);
        let found = measures(&layer);
        assert_eq!((found.volume, found.footprint_area), (Some(24.0), Some(6.0)), "{code}");
        assert!(found.flaw.as_ref().unwrap().contains(code), "{found:?}");
        assert!(all(layer.cells())[0].measures().unwrap().flaw.is_some());
    }
    let two_walls = layer_of("Solid", &[vec![vec![cube[0].clone(), cube[2].clone()]]]);
    assert_eq!(measures(&two_walls).volume, None);
    assert!(all(two_walls.cells())[0].exact_volume().unwrap_err().to_string().contains("not closed"));
}

#[test]
fn a_volume_is_exact_without_its_cavities() {
    let [a, b, c, d] = [[1, 1, 1], [2, 1, 1], [1, 2, 1], [1, 1, 2]];
    let cavity = Vec::from([[a, b, c], [a, d, b], [b, d, c], [c, d, a]].map(|ring| vec![ring.to_vec()]));
    let solids = [vec![moved(&block([0; 3], [3; 3])), moved(&cavity)], vec![moved(&block([5; 3], [6; 3]))]];
    let layer = load("a.city.json", City::default().add("a", "MultiSolid", &solids).to_json(0.1)).layer;
    let volumes = Vec::from_iter(all(layer.cells()).iter().map(|cell| cell.exact_volume().unwrap()));
    assert_eq!(volumes, [BigRational::new(161.into(), 6000.into()), BigRational::new(1.into(), 1000.into())]);
}

#[test]
fn faces_know_where_they_look() {
    let layer = layer_of("Solid", &[vec![block([0; 3], [2, 3, 4])]]);
    let found = all(layer.faces()).into_iter().map(|face| face.measures().unwrap());
    let expected = [(12, 90, 270), (12, 90, 90), (8, 90, 180), (8, 90, 0), (6, 180, -1), (6, 0, -1)];
    let rows = found.map(|face| (face.area, face.slope.unwrap(), face.azimuth.unwrap_or(-1.0)));
    assert_eq!(
        Vec::from_iter(rows),
        expected.map(|(area, slope, azimuth)| (area.into(), slope.into(), azimuth.into()))
    );
}

#[test]
fn feet_and_degrees_are_measured_in_metres() {
    let read = |name: &str, text: String, crs: &str| {
        load_with(name, text, &Store::options(), &ImportOptions::default().crs(crs)).unwrap().layer
    };
    let foot = 1200.0 / 3937.0;
    let in_feet = read(
        "a.city.json",
        City::default().add_block("a", [1_000_000, 200_000, 0], [1_000_010, 200_020, 30]).to_json(1.0),
        "EPSG:2263",
    );
    assert_near(measures(&in_feet).volume, 6000.0 * f64::powi(foot, 3), 1e-9);
    assert_near(measures(&in_feet).height, 30.0 * foot, 1e-9);
    // The figures are GeographicLib's for WGS 84.
    let globe = read("a.wkt", "POLYGON ((0 0, 1 0, 1 1, 0 1, 0 0))\nLINESTRING (10 60, 10 61)".into(), "EPSG:4326");
    assert_near(globe.feature("0").unwrap().measures().unwrap().area, 12_308_778_361.0, 1e-4);
    assert_near(globe.feature("1").unwrap().measures().unwrap().length, 111_420.7, 1e-5);
    assert_near(Some(globe.nearest(&[10.into(), 62.into()], 1).unwrap()[0].1), 111_437.4, 1e-5);
}

#[test]
fn a_shared_wall_has_the_shape_of_what_both_cover() {
    let text = City::default().add_block("a", [0; 3], [4, 6, 5]).add_block("b", [4, 2, 0], [9, 9, 3]).to_json(1.0);
    let loaded = load("a.city.json", text);
    loaded.store.link_walls(&loaded.layer, |_| Ok::<_, Error>(())).unwrap();
    let layer = loaded.store.read().unwrap().layer("a").unwrap();
    for cell in all(layer.cells()) {
        let shape = all(cell.contacts())[0].shape().unwrap().to_string();
        let corners =
            BTreeSet::from_iter(shape.strip_prefix("MULTIPOLYGON Z (((").unwrap().trim_end_matches(')').split(", "));
        assert_eq!(corners, BTreeSet::from(["4 2 0", "4 2 3", "4 6 0", "4 6 3"]), "{shape}");
    }
}

#[test]
fn the_command_measures_wholes_and_marks_flaws() {
    let folder = Folder::new();
    let of_file = run(&folder, "measure TOWN --json").ends(0, "features with a flaw").json();
    let rows = of_file["features"].as_array().unwrap();
    let house = rows.iter().find(|row| row["id"] == "house-1").unwrap();
    assert_eq!([&house["volume"], &house["footprint_area"], &house["height"]], [605.406, 87.74, 8.4]);
    assert_eq!((rows.len(), &of_file["unchecked"]), (66, &json!(0)));

    run(&folder, "import a.topo TOWN").ends(0, "");
    run(&folder, "measure a.topo m.csv").ends(0, "have not been validated");
    run(&folder, "validate a.topo").ends(1, "");
    assert_eq!(run(&folder, "measure a.topo --json").json(), of_file);
    let faces = run(&folder, "measure a.topo --faces --id house-1").ends(0, "").out;
    assert!(
        faces.starts_with(
            "id,face,semantics,area,slope,azimuth,part,geometry\nhouse-1,0,GroundSurface,87.74,180,,house-1,0\n"
        ),
        "{faces}"
    );
    run(&folder, "measure a.topo --id nobody").ends(2, "no feature with the id");

    run(&folder, "export a.topo map.geojson --footprints --where type=Building").ends(0, "");
    run(&folder, "validate map.geojson").ends(0, "");
    let on_the_map = run(&folder, "measure map.geojson --json").json();
    for footprint in on_the_map["features"].as_array().unwrap() {
        let building = rows.iter().find(|row| row["id"] == footprint["id"]).unwrap();
        assert_near(footprint["area"].as_f64(), building["footprint_area"].as_f64().unwrap(), 1e-9);
    }
    assert_eq!(
        run(&folder, "info map.geojson --json").json()["layers"][0]["attributes"]["use"]["types"],
        json!(["text"])
    );
}
