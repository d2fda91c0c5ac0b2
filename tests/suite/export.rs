//! Filters, and OBJ.

use serde_json::json;
use topostore::{ErrorKind, ExportOptions, Format, Rect, Tolerances};

use crate::round_trip::RICH;
use crate::support::{Folder, TOWN, codes, exported, load, resolved, verdicts};

fn ids(text: &str, options: ExportOptions) -> Vec<String> {
    resolved(&exported(&load("a.json", text).layer, Format::CityJsonSeq, options)).into_keys().collect()
}

#[test]
fn filters_pick_whole_features_and_combine() {
    let (town, all) = (std::fs::read_to_string(TOWN).unwrap(), ExportOptions::default);
    let hall = ["hall-1", "hall-1-nave", "hall-1-tower"];
    assert_eq!(ids(&town, all().id("hall-1-tower")), hall);
    assert_eq!(ids(&town, all().id("tree-2").id("house-1").id("tree-2")), ["house-1", "tree-2"]);
    assert_eq!(ids(&town, all().attribute("use", "school")), ["school-1", "school-2"]);
    assert_eq!(ids(&town, all().attribute("type", "SolitaryVegetationObject")).len(), 12);
    let across_the_block = Rect::new([155_000, 463_075], [155_085, 463_076]);
    assert_eq!(ids(&town, all().area(across_the_block).attribute("use", "hall")), hall);
    assert_eq!(ids(RICH, all().attribute("height", "7.1")), ["house \"é\"", "wing"]);
    let unknown = load("a.json", town).layer.export_to(Vec::new(), &all().id("castle")).unwrap_err();
    assert!(matches!(unknown.kind(), ErrorKind::NoSuchFeature { .. }));
}

#[test]
fn a_box_is_compared_exactly() {
    let city = |x: &str| {
        ids(RICH, ExportOptions::default().area(format!("{x},446543.441,99999,999999").parse().unwrap()).id("tree"))
    };
    assert_eq!([city("84998.6380001").len(), city("84998.63800010000001").len()], [1, 0]);
}

#[test]
fn relatives_that_are_left_out_are_not_named() {
    let loaded = load("a.json", RICH);
    let only = |id: &str| resolved(&exported(&loaded.layer, Format::CityJson, ExportOptions::default().id(id)));
    assert_eq!((only("tree").len(), only("tree")["tree"].get("parents")), (1, None));
    assert_eq!(only("wing")["wing"]["parents"], json!(["house \"é\""]));
    assert_eq!(only("estate"), resolved(RICH), "a member that is a part comes with its whole");
    let group = ExportOptions::default().id("estate").attribute("type", "CityObjectGroup").lod("0");
    assert_eq!(exported(&loaded.layer, Format::CityJsonSeq, group).lines().count(), 2, "a group is one feature");
}

#[test]
fn a_level_of_detail_keeps_the_objects_and_renews_the_extent() {
    let text = exported(&load("a.json", RICH).layer, Format::CityJson, ExportOptions::default().lod("3.0"));
    let with_geometry: Vec<_> =
        resolved(&text).into_iter().filter(|(_, object)| object["geometry"][0].is_object()).map(|(id, _)| id).collect();
    assert_eq!((resolved(&text).len(), with_geometry), (5, vec!["tree".to_string()]));
    assert!(text.contains(r#""geographicalExtent":[84998.6380001,446543.441,-1.5,84998.6380001,446543.441,-1.5]"#));
}

#[test]
fn obj_has_holes_as_triangles_and_templates_in_place() {
    let town = load("a.json", std::fs::read(TOWN).unwrap());
    let folder = Folder::new();
    town.layer.export(folder.path("town.OBJ.gz"), &ExportOptions::default()).unwrap();
    assert_eq!(folder.names(), ["town.OBJ.gz"]);
    let mesh = load("town.obj.gz", std::fs::read(folder.path("town.OBJ.gz")).unwrap());
    let (before, after) = (verdicts(&town.layer, Tolerances::default()), verdicts(&mesh.layer, Tolerances::default()));
    for id in ["school-1", "tree-1", "house-1", "house-3", "house-21"] {
        assert_eq!(codes(&after[id]), codes(&before[id]), "{id}");
    }
    assert_eq!(after.values().filter(|verdict| !verdict.valid).count(), 6, "the solids of a terrace are apart");
    let mirrored = load("a.json", RICH.replace("[2, 0, 0, 0, 0, 2,", "[-2, 0, 0, 0, 0, 2,"));
    assert!(exported(&mirrored.layer, Format::Obj, ExportOptions::default().id("tree")).ends_with("f 3 2 1\n"));
    let tree = exported(&load("a.json", RICH).layer, Format::Obj, ExportOptions::default().id("tree"));
    assert_eq!(
        tree,
        "o tree\nv 84998.6380001 446543.441 -1.5\nv 84999.6380001 446543.441 -1.5\nv 84998.6380001 446543.941 1.00000025\nf 1 2 3\n"
    );
}

#[test]
fn a_failed_export_leaves_the_old_file() {
    let (loaded, folder) = (load("a.json", RICH), Folder::new());
    let path = folder.write("out.city.json", "old");
    assert!(loaded.layer.export(&path, &ExportOptions::default().id("castle")).is_err());
    assert!(loaded.layer.export(folder.path("out.dwg"), &ExportOptions::default()).is_err());
    assert_eq!((folder.names(), std::fs::read_to_string(path).unwrap()), (vec!["out.city.json".into()], "old".into()));
}

#[test]
fn every_writer_says_what_it_lacks() {
    let (line, folder) = (load("a.wkt", "LINESTRING (0 0, NaN 1, 2 2)"), crate::support::Folder::new());
    for name in ["a.obj", "a.glb", "a.city.json", "a.geojson"] {
        let warnings = line.layer.export(folder.path(name), &ExportOptions::default()).unwrap().warnings;
        assert!(warnings.iter().any(|warning| warning.contains("not finite")), "{name}: {warnings:?}");
    }
    let tiles = line.layer.export_tiles(folder.path("t"), 9.0, &ExportOptions::default().attribute("a", "b")).unwrap();
    assert_eq!(tiles.warnings, ["no feature is selected"]);
}

#[test]
fn a_prj_follows_its_file_and_is_not_taken_from_another() {
    let (parcels, folder) = (load("a.geojson", std::fs::read(crate::support::PARCELS).unwrap()), Folder::new());
    let export = |name, crs| parcels.layer.export(folder.path(name), &ExportOptions::default().to_crs(crs));
    let prj = || std::fs::read_to_string(folder.path("a.prj")).unwrap();
    export("a.csv", "EPSG:4326").and_then(|_| export("a.csv", "EPSG:28992")).unwrap();
    assert!(prj().contains("Amersfoort"));
    assert!(export("a.wkt", "EPSG:4326").unwrap_err().to_string().contains("choose another name"));
    assert_eq!(folder.names(), ["a.csv", "a.prj"]);
    load("a.wkt", "POINT (1 2)").layer.export(folder.path("a.csv"), &ExportOptions::default()).unwrap();
    assert_eq!(folder.names(), ["a.csv"]);
    export("a.csv", "EPSG:28992").and_then(|_| export("a.wkt", "EPSG:28992")).unwrap();
    std::fs::rename(folder.path("a.wkt"), folder.path("a.tif")).unwrap();
    assert!(export("a.csv", "EPSG:4326").is_err() && prj().contains("Amersfoort"));
    std::fs::rename(folder.path("a.tif"), folder.path("a.gpkg")).unwrap();
    assert!(export("a.csv", "EPSG:4326").is_ok() && !prj().contains("Amersfoort"));
}
