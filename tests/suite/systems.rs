//! Reference systems from outside: the order of axes, overrides, two inputs, units and heights.
#![cfg(feature = "cli")]

use serde_json::{Value, json};

use crate::command::run;
use crate::point_formats::las;
use crate::shapes::{City, block, gml_model, gml_solid, reversed};
use crate::support::{Folder, resolved};

const AUSTRIA_BY_ESRI: &str = r#"PROJCS["MGI_Austria_Lambert",GEOGCS["GCS_MGI",DATUM["D_MGI",SPHEROID["Bessel_1841",6377397.155,299.1528128]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Lambert_Conformal_Conic"],PARAMETER["False_Easting",400000.0],PARAMETER["False_Northing",400000.0],PARAMETER["Central_Meridian",13.3333333333333],PARAMETER["Standard_Parallel_1",49.0],PARAMETER["Standard_Parallel_2",46.0],PARAMETER["Latitude_Of_Origin",47.5],UNIT["Meter",1.0]]"#;
const ALBERS_OF_OUR_OWN: &str = r#"PROJCS["Prairie",GEOGCS["GCS_North_American_1983",DATUM["D_North_American_1983",SPHEROID["GRS_1980",6378137.0,298.257222101]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Albers"],PARAMETER["False_Easting",0.0],PARAMETER["False_Northing",0.0],PARAMETER["Central_Meridian",-97.25],PARAMETER["Standard_Parallel_1",31.0],PARAMETER["Standard_Parallel_2",44.0],PARAMETER["Latitude_Of_Origin",38.5],UNIT["Meter",1.0]]"#;

fn house_in_gml(crs: &str, [east, north]: [i64; 2], has_northing_first: bool) -> String {
    let place = |[x, y, z]: [i64; 3]| match has_northing_first {
        true => format!("{} {} {z}", north + y, east + x),
        false => format!("{} {} {z}", east + x, north + y),
    };
    gml_model(
        Some(crs),
        &[format!("<Building id='a'>{}</Building>", gml_solid("a", &block([0; 3], [9, 7, 5]), &place))],
    )
}

fn house_in_cityjson(id: &str, code: u32, corner: [f64; 2], step: f64) -> Value {
    let mut city: Value = serde_json::from_str(&City::default().add_block(id, [0; 3], [9, 7, 5]).to_json(1.0)).unwrap();
    city["transform"] = json!({"scale": [step, step, 1], "translate": [corner[0], corner[1], 0]});
    city["metadata"] = json!({"referenceSystem": format!("https://www.opengis.net/def/crs/EPSG/0/{code}")});
    city
}

fn geojson(crs: Option<&str>, geometry: Value) -> String {
    let mut file =
        json!({"type": "FeatureCollection", "features": [{"type": "Feature", "properties": {}, "geometry": geometry}]});
    crs.into_iter().for_each(|name| file["crs"] = json!({"type": "name", "properties": {"name": name}}));
    file.to_string()
}

fn square([x, y]: [f64; 2], side: f64) -> Value {
    json!({"type": "Polygon", "coordinates": [[[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]]})
}

#[track_caller]
fn assert_near(numbers: &Value, expected: &[f64], most: f64) {
    let is_near = |(place, value): (usize, &f64)| (numbers[place].as_f64().unwrap() - value).abs() < most;
    assert!(expected.iter().enumerate().all(is_near), "{numbers}");
}

fn place_of_tiles(folder: &Folder) -> Value {
    json!(folder.json("tiles/tileset.json")["root"]["transform"].as_array().unwrap()[12..15])
}

#[test]
fn citygml_stands_in_its_place_in_either_order() {
    let (folder, sweden) = (Folder::new(), "urn:ogc:def:crs:EPSG::3006");
    for (has_northing_first, said) in [(true, ""), (false, "the easting is taken to come first")] {
        folder.write("a.gml", house_in_gml(sweden, [674_079, 6_580_798], has_northing_first));
        run(&folder, "validate a.gml").ends(0, said);
        let degrees = run(&folder, "export a.gml a.city.json --to-crs EPSG:4326").ends(0, "");
        assert_near(&folder.json("a.city.json")["metadata"]["geographicalExtent"], &[18.06, 59.33], 1e-4);
        assert!(!degrees.errors.contains("datum"));
    }
}

#[test]
fn where_both_orders_fit_the_solids_decide_or_the_user() {
    let folder = Folder::new();
    folder.write("a.gml", house_in_gml("http://www.opengis.net/def/crs/EPSG/0/10170", [-7543, -35499], true));
    run(&folder, "validate a.gml").ends(0, "the northing is taken to come first");
    assert_eq!(run(&folder, "repair a.gml b.city.json --json").json()["changed"], 0);
    let tiles = run(&folder, "export a.gml tiles --tile-size 500 --format 3dtiles").ends(0, "");
    assert!(!tiles.errors.contains("not known"));
    assert_near(&place_of_tiles(&folder), &[-3_958_725.0, 3_351_308.0, 3_699_409.0], 15.0);
    assert_eq!(run(&folder, "validate a.gml --axis-order east-north --json").json()["codes"], json!([405]));
}

#[test]
fn latitude_first_cityjson_is_valid_and_comes_back_so() {
    let folder = Folder::new();
    let mut city = house_in_cityjson("a", 6697, [35.68, 139.75], 0.00001);
    let mirrored = City::default().add_shell("a", "Solid", &reversed(&block([0; 3], [9, 7, 5]))).to_json(1.0);
    let mirrored: Value = serde_json::from_str(&mirrored).unwrap();
    (city["CityObjects"], city["vertices"]) = (mirrored["CityObjects"].clone(), mirrored["vertices"].clone());
    folder.write("a.city.json", city.to_string());
    run(&folder, "validate a.city.json").ends(0, "the latitude is taken to come first");
    for command in ["export", "repair"] {
        run(&folder, &format!("{command} a.city.json b.city.json")).ends(0, "");
        assert_eq!(resolved(&folder.text("b.city.json")), resolved(&city.to_string()));
    }
    run(&folder, "export a.city.json tiles --tile-size 200 --format 3dtiles").ends(0, "");
    assert_near(&place_of_tiles(&folder), &[-3_958_725.0, 3_351_308.0, 3_699_409.0], 15.0);
}

#[test]
fn a_plain_file_that_only_fits_swapped_is_warned_of_and_the_user_decides() {
    let folder = Folder::new();
    folder.write("a.wkt", "POINT (6580798 674079)");
    run(&folder, "info a.wkt --crs EPSG:3006").ends(0, "--axis-order north-east");
    let options = "--crs EPSG:3006 --axis-order north-east";
    let degrees = run(&folder, &format!("export a.wkt - {options} --to-crs EPSG:4326")).json();
    assert_near(&degrees["features"][0]["geometry"]["coordinates"], &[18.06, 59.33], 1e-4);
    assert_eq!(run(&folder, &format!("export a.wkt - {options} --format wkt")).out, "POINT (6580798 674079)\n");
}

#[test]
fn a_compound_system_and_its_map_share_a_layer_and_any_input_can_be_overridden() {
    let folder = Folder::new();
    for (name, code) in [("a", 28992), ("b", 7415), ("c", 25832)] {
        folder.write(&format!("{name}.json"), house_in_cityjson(name, code, [135_321.0, 456_900.0], 1.0).to_string());
    }
    run(&folder, "import s.topo a.json b.json").ends(0, "");
    assert!(run(&folder, "info s.topo").out.contains("7415"));
    run(&folder, "import s.topo c.json --layer a").ends(2, "--override-crs");
    run(&folder, "import s.topo c.json --layer a --override-crs b.json=28992").ends(2, "no input");
    run(&folder, "import s.topo b.json c.json --layer a --override-crs c.json=EPSG:28992").ends(0, "");
    assert!(run(&folder, "info s.topo --override-crs EPSG:2056").out.contains("2056"));
}

#[test]
fn a_prj_finds_its_code_or_is_used_by_its_parameters() {
    let folder = Folder::new();
    folder.write("a.wkt", "POLYGON ((400000 400000, 400010 400000, 400010 400010, 400000 400000))");
    folder.write("a.prj", AUSTRIA_BY_ESRI);
    folder.write("b.geojson", geojson(Some("EPSG:31287"), json!({"type": "Point", "coordinates": [400_008, 400_001]})));
    let joined = run(&folder, "join b.geojson a.wkt --json").json();
    assert_eq!((&joined["pairs"][0]["matrix"], &joined["warnings"]), (&json!("0FFFFF212"), &json!([])));
    let city = run(&folder, "export a.wkt - --format cityjson").json();
    assert_eq!(city["metadata"]["referenceSystem"], "https://www.opengis.net/def/crs/EPSG/0/31287");

    folder.write("c.wkt", "POINT (0 0)");
    folder.write("own.prj", ALBERS_OF_OUR_OWN);
    let origin = run(&folder, "export c.wkt - --crs own.prj --to-crs EPSG:4326").json();
    assert_near(&origin["features"][0]["geometry"]["coordinates"], &[-97.25, 38.5], 1e-4);

    folder.write("d.geojson", geojson(Some("ESRI:102003"), json!({"type": "Point", "coordinates": [0, 0]})));
    run(&folder, "export d.geojson d.csv").ends(0, "");
    assert!(folder.text("d.prj").starts_with("PROJCS["));
}

#[test]
fn degrees_against_metres_is_never_an_empty_answer() {
    let folder = Folder::new();
    folder.write("shops.csv", "name,latitude,longitude\nbaker,52.1,5.1\n");
    folder.write("named.geojson", geojson(Some("EPSG:28992"), square([135_000.0, 456_000.0], 1000.0)));
    folder.write("unnamed.geojson", geojson(None, square([135_000.0, 456_000.0], 1000.0)));
    folder.write("world.geojson", geojson(None, square([-89.0, -89.0], 178.0)));
    for words in ["join shops.csv named.geojson", "join named.geojson shops.csv", "join named.geojson world.geojson"] {
        assert_eq!(run(&folder, words).ends(0, "reprojected").out.lines().count(), 2);
    }
    assert_eq!(run(&folder, "relate named.geojson shops.csv").ends(0, "reprojected").out, "0F2FF1FF2\n");
    assert!(
        run(&folder, "overlay intersection named.geojson shops.csv")
            .ends(0, "reprojected")
            .out
            .starts_with("POINT (13532")
    );
    for command in ["join", "relate", "overlay intersection"] {
        run(&folder, &format!("{command} shops.csv unnamed.geojson")).ends(0, "may be in degrees");
    }
    let settled = run(&folder, "join shops.csv unnamed.geojson --override-crs unnamed.geojson=28992");
    assert_eq!(settled.out.lines().count(), 2);
}

#[test]
fn footprints_in_degrees_are_placed_on_the_terrain() {
    let folder = Folder::new();
    folder.write("g.xyz", "500000 5540000 1\n500100 5540000 1\n500100 5540100 2\n500000 5540100 1\n");
    folder.write("b.geojson", geojson(None, square([15.0003, 50.0125], 0.0002)));
    run(&folder, "terrain t.topo g.xyz --buildings b.geojson --height 5").ends(2, "degrees");
    let built = run(&folder, "terrain t.topo g.xyz --buildings b.geojson --height 5 --crs EPSG:32633");
    assert!(built.ends(0, "reprojected").out.contains("1 building"));
}

/// LAS 1.2 with GeoTIFF keys: a square of 1,000 units, at a height of 100 and of 110.
fn lidar_with_keys(keys: &[[u16; 2]]) -> Vec<u8> {
    let corners = [[0, 0, 10_000], [100_000, 0, 10_000], [100_000, 100_000, 11_000], [0, 100_000, 10_500]];
    let mut bytes = las(2, &corners.map(|corner| (corner, 2)));
    let directory =
        [[1, 1, 0, keys.len() as u16]].into_iter().chain(keys.iter().map(|[key, value]| [*key, 0, 1, *value]));
    let directory = Vec::from_iter(directory.flatten().flat_map(u16::to_le_bytes));
    let id = [34735, directory.len() as u16].map(u16::to_le_bytes).concat();
    let record = [&b"\0\0LASF_Projection\0"[..], &id, &[0; 32], &directory].concat();
    bytes[96..104].copy_from_slice(&[227 + record.len() as u32, 1].map(u32::to_le_bytes).concat());
    bytes.splice(227..227, record);
    bytes
}

#[test]
fn the_units_of_lidar_keys_count() {
    let folder = Folder::new();
    folder.write("feet.las", lidar_with_keys(&[[1024, 1], [3072, 26995], [3076, 9003]]));
    run(&folder, "terrain a.topo feet.las").ends(0, "");
    assert_near(&json!([run(&folder, "flow a.topo f.geojson --json").json()["area"]]), &[92_903.4], 0.1);

    folder.write("mixed.las", lidar_with_keys(&[[1024, 1], [3072, 2263], [4096, 5703], [4099, 9001]]));
    run(&folder, "terrain b.topo mixed.las").ends(0, "");
    run(&folder, "export b.topo b.city.json --to-crs EPSG:26918").ends(0, "");
    assert_eq!(folder.json("b.city.json")["metadata"]["geographicalExtent"][5], 110);
}

#[test]
fn tiles_are_lifted_by_a_geoid_or_an_offset_or_warn() {
    let folder = Folder::new();
    folder.write("a.json", house_in_cityjson("a", 7415, [135_321.0, 456_900.0], 1.0).to_string());
    let header = [[52.0, 5.0, 1.0, 1.0].map(f64::to_be_bytes).concat(), [2u32, 2].map(u32::to_be_bytes).concat()];
    folder.write("sea.gtx", [header.concat(), [40f32, 50.0, 60.0, 70.0].map(f32::to_be_bytes).concat()].concat());
    for (options, lift) in [("", 0.0), (" --height-offset -7", -7.0), (" --geoid sea.gtx", 43.0)] {
        let done = run(&folder, &format!("export a.json tiles --tile-size 500 --format 3dtiles{options}")).ends(0, "");
        assert_eq!(done.errors.contains("--geoid"), options.is_empty());
        assert_near(&folder.json("tiles/tileset.json")["root"]["boundingVolume"]["box"], &[0.0, 0.0, 2.5 + lift], 0.01);
    }
    run(&folder, "export a.json a.obj --height-offset 3").ends(2, "3D Tiles");
}
