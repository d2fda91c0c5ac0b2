//! Tiles, scenes and reference systems.

use serde_json::Value;
use topostore::{ExportOptions, Format, ImportOptions, Layer, RepairOptions, Store, Tolerances};

use crate::shapes::{City, Faces, block};
use crate::space_partition::repaired;
use crate::support::{Folder, TOWN, codes, exported, load, load_files, load_with, resolved, verdicts};

fn town() -> Layer {
    load_files(&[TOWN], &Store::options(), &ImportOptions::default()).unwrap().layer
}

fn read(folder: &Folder, name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(folder.path(name)).unwrap()).unwrap()
}

fn in_system(name: &str, text: &str, crs: &str) -> Layer {
    load_with(name, text, &Store::options(), &ImportOptions::default().crs(crs)).unwrap().layer
}

#[test]
fn each_object_is_whole_in_exactly_one_tile() {
    let (town, folder, mut found) = (town(), Folder::new(), Vec::new());
    town.export_tiles(folder.path("tiles"), 500.0, &ExportOptions::default()).unwrap();
    let report = town.export_tiles(folder.path("tiles"), 50.0, &ExportOptions::default()).unwrap();
    let index = read(&folder, "tiles/index.json");
    for tile in index["tiles"].as_array().unwrap() {
        found.extend(resolved(&read(&folder, &format!("tiles/{}", tile["file"].as_str().unwrap())).to_string()));
    }
    found.sort_by(|a, b| a.0.cmp(&b.0));
    assert_eq!(found, Vec::from_iter(resolved(&exported(&town, Format::CityJson, ExportOptions::default()))));
    assert_eq!(folder.path("tiles").read_dir().unwrap().count() as u64, report.tiles.unwrap() + 1);
    assert_eq!(report.tiles, Some(10));

    folder.write("tiles/notes.txt", "mine");
    assert!(town.export_tiles(folder.path("tiles"), 50.0, &ExportOptions::default()).is_err());
}

#[test]
fn tiles_of_geojson_have_heights() {
    let folder = Folder::new();
    town()
        .export_tiles(folder.path("t"), 1e6, &ExportOptions::default().format(Format::GeoJson).id("school-1"))
        .unwrap();
    let rings = read(&folder, "t/0_0.geojson")["features"][0]["geometry"]["coordinates"].clone();
    assert!(rings.as_array().unwrap().iter().any(|polygon| polygon[0][0][2] == 11), "{rings}");
}

/// Amersfoort is at 52.155° N, 5.387° E.
#[test]
fn a_tileset_stands_on_the_globe() {
    let folder = Folder::new();
    town().export_tiles(folder.path("t"), 100.0, &ExportOptions::default().format(Format::Tiles3d)).unwrap();
    let tileset = read(&folder, "t/tileset.json");
    let [x, y, z] = [8, 9, 10].map(|index| tileset["root"]["transform"][index].as_f64().unwrap());
    assert_eq!(tileset["asset"]["version"], "1.1");
    assert!((y.atan2(x).to_degrees() - 5.389).abs() < 0.002 && (z.asin().to_degrees() - 52.155).abs() < 0.002);
}

#[test]
fn a_layer_is_reprojected_on_its_way_out() {
    let options = || ExportOptions::default().to_crs("EPSG:3857");
    let text = exported(&in_system("a.wkt", "POINT (180 0)", "EPSG:4326"), Format::Wkt, options());
    assert_eq!(text.trim(), "POINT (20037508.3428 0)");
    let error = load("a.wkt", "POINT (1 2)").layer.export_to(&mut Vec::new(), &options().format(Format::Wkt));
    assert!(error.unwrap_err().to_string().contains("--crs"));
}

#[test]
fn tolerances_and_volumes_are_in_metres_for_feet_and_degrees() {
    let file = |faces: Faces, scale: f64| {
        let mut city = City::default();
        city.add_shell("a", "Solid", &faces);
        city.to_json(scale)
    };
    let verdict = |layer: &Layer| codes(&verdicts(layer, Tolerances::default())["a"]);
    let volume = |layer: &Layer| repaired(layer, &RepairOptions::default()).changes["a"].volume.unwrap();
    let mut open = block([0; 3], [10_000; 3]);
    open.pop();
    assert!((volume(&in_system("a.json", &file(open.clone(), 0.001), "EPSG:2263")) - 28.317).abs() < 0.001);

    // A ten-thousandth of a degree on the equator is 11.132 by 11.057 m.
    let in_degrees = |faces| {
        let mut json: Value = serde_json::from_str(&file(faces, 0.001)).unwrap();
        json["transform"] = serde_json::json!({"scale": [1e-8, 1e-8, 0.001], "translate": [0, 0, 0]});
        in_system("a.json", &json.to_string(), "EPSG:4979")
    };
    assert_eq!(verdict(&in_degrees(block([0; 3], [10_000; 3]))), [0; 0]);
    assert!((volume(&in_degrees(open)) - 1230.9).abs() < 0.1);

    // 0.002 feet are within the snap tolerance of a millimetre.
    let thin = file(block([0; 3], [10_000, 10_000, 2]), 0.001);
    assert_eq!(
        (verdict(&load("a.json", &thin).layer), verdict(&in_system("a.json", &thin, "EPSG:2263"))),
        (vec![], vec![102])
    );
}

#[cfg(feature = "view")]
#[test]
fn the_viewer_only_reads_and_only_for_its_own_address() {
    use std::io::{Read, Write};

    let viewer = topostore::Viewer::bind(vec![town()], 0).unwrap();
    let address = viewer.url().trim_start_matches("http://").trim_end_matches('/').to_owned();
    std::thread::spawn(move || viewer.run());
    let status = |request: &str, host: &str| {
        let (mut stream, mut answer) = (std::net::TcpStream::connect(&address).unwrap(), String::new());
        write!(stream, "{request} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n").unwrap();
        stream.read_to_string(&mut answer).unwrap();
        answer[9..12].parse::<u16>().unwrap()
    };
    let requests =
        ["GET /", "GET /feature?layer=0&id=house-3", "GET /feature?layer=0&id=x", "GET /../Cargo.toml", "PUT /"];
    assert_eq!(requests.map(|request| status(request, &address)), [200, 200, 400, 404, 405]);
    assert_eq!(status("GET /layers", &address.replace("127.0.0.1", "example.invalid")), 403);
}
