//! Whatever is imported comes back.

use serde_json::{Value, json};
use topostore::{ExportOptions, Format, ImportOptions, Store, Tolerances};

use crate::shapes::{City, terrain};
use crate::support::{Folder, TOWN, all, cityjson, exported, load, load_files, load_with, resolved, verdicts};

pub const RICH: &str = include_str!("rich.city.json");

fn root(text: &str) -> Value {
    serde_json::Deserializer::from_str(text).into_iter().next().unwrap().unwrap()
}

#[test]
fn every_kind_of_content_survives_both_formats_twice() {
    for first in [Format::CityJson, Format::CityJsonSeq] {
        let once = exported(&load("a.json", RICH).layer, first, ExportOptions::default());
        let twice = cityjson(&load("a.json", &once).layer);
        for text in [once, twice] {
            assert_eq!(resolved(&text), resolved(RICH));
            assert!(text.contains(r#"{"height":7.10,"big":12345678901234567890123,"nested""#), "digits and order stay");
            for member in ["/transform", "/metadata", "/extensions", "/+census", "/appearance/default-theme-material"] {
                assert_eq!(root(&text).pointer(member), root(RICH).pointer(member));
            }
        }
    }
    assert_eq!(
        root(&cityjson(&load("a.json", RICH).layer))["appearance"]["materials"],
        root(RICH)["appearance"]["materials"]
    );
}

#[test]
fn handles_see_hierarchy_attributes_and_semantics() -> topostore::Result<()> {
    let loaded = load("a.json", RICH);
    let house = loaded.layer.feature("wing")?.parent()?.unwrap();
    assert_eq!((house.id(), house.attributes()?.get("height")?), ("house \"é\"", Some(7.1)));
    assert_eq!(
        all(loaded.layer.feature("estate")?.members()).iter().map(|child| child.id()).collect::<Vec<_>>(),
        ["tree", "wing", "path"]
    );
    let cells = all(house.cells());
    let types = all(cells[0].faces().map(|face| face?.semantics()?.get::<String>("type")));
    assert_eq!(
        types.iter().map(Option::as_deref).collect::<Vec<_>>(),
        [Some("WallSurface"), Some("Door"), None, Some("WallSurface")]
    );
    assert_eq!((cells.len(), cells[1].geometry()?.unwrap().feature().id()), (3, "wing"));
    assert_eq!(cells[1].faces().next().unwrap()?.semantics()?.as_json(), r#"{"type":"RoofSurface"}"#);
    Ok(())
}

#[test]
fn coordinates_keep_digits_that_no_double_has() {
    let lines = [
        "v 0.1 123456.000000000000000000000000000001 -3",
        "v 0.30000000000000004 9007199.254740993 0",
        "v 1000 0 0.000000000000000000000000000007",
    ];
    let first = load("a.obj", lines.join("\n") + "\nf 1 2 3");
    let second = load("a.json", cityjson(&first.layer));
    assert_eq!(
        exported(&second.layer, Format::Obj, ExportOptions::default()),
        format!("o 0\n{}\nf 1 2 3\n", lines.join("\n"))
    );
    assert!(first.report.warnings.is_empty());
}

#[test]
fn digits_past_128_bits_are_rounded_with_a_warning() {
    let loaded = load("a.obj", "v 6.123233995736766e-17 0 0\nv 10000000 0 0\nv 0 1 0\nf 1 2 3");
    assert!(
        loaded.report.warnings[0].ends_with("coordinates rounded to fit 37 digits: 1, by at most 2.3e-30"),
        "{:?}",
        loaded.report.warnings
    );
    assert!(
        exported(&loaded.layer, Format::Obj, ExportOptions::default())
            .contains("v 0.00000000000000006123233995737 0 0")
    );
}

#[test]
fn a_geometry_of_many_pages_comes_back_in_its_order() {
    let mut faces = terrain(40);
    fastrand::Rng::with_seed(12).shuffle(&mut faces);
    let mut city =
        root(&City::default().add("a", "Solid", &[vec![faces[..3000].to_vec(), faces[3000..].to_vec()]]).to_json(0.5));
    let surfaces: Vec<_> = (0..3200).map(|number| json!({"type": "+Plot", "number": number})).collect();
    city["CityObjects"]["a"]["geometry"][0]["semantics"] =
        json!({"surfaces": surfaces, "values": [Vec::from_iter(0..3000), Vec::from_iter(3000..3200)]});
    let loaded =
        load_with("a.json", city.to_string(), &Store::options().memory(0), &ImportOptions::default().page_size(1024))
            .unwrap();
    assert_eq!(resolved(&cityjson(&loaded.layer)), resolved(&city.to_string()));
}

#[test]
fn older_versions_come_out_as_version_2() {
    let old = json!({"type": "CityJSON", "version": "1.0", "vertices": [[1.25, 2, 3.5], [7, 8, 9]],
        "metadata": {"referenceSystem": "urn:ogc:def:crs:EPSG::28992", "pointOfContact": {"address": "Main Street 1"}},
        "CityObjects": {
            "group": {"type": "CityObjectGroup", "members": ["pier"]},
            "pier": {"type": "BridgeConstructionElement", "geometry": [{"type": "MultiPoint", "lod": 2.1, "boundaries": [1]}]},
            "house": {"type": "Building", "address": {"location": {"type": "MultiPoint", "lod": 0, "boundaries": [0]}}}}});
    let text = cityjson(&load("a.json", old.to_string()).layer);
    let expected = json!({
        "group": {"type": "CityObjectGroup", "children": ["pier"]},
        "pier": {"type": "BridgeConstructiveElement", "geometry": [{"type": "MultiPoint", "lod": "2.1", "boundaries": ["7 8 9"]}]},
        "house": {"type": "Building", "address": [{"location": {"type": "MultiPoint", "lod": "0", "boundaries": ["1.25 2 3.5"]}}]}});
    assert_eq!(json!(resolved(&text)), expected);
    let metadata = json!({"referenceSystem": "https://www.opengis.net/def/crs/EPSG/0/28992", "pointOfContact": {"address": {"fullAddress": "Main Street 1"}}});
    assert_eq!(root(&text)["metadata"], metadata);
}

#[test]
fn tiles_on_different_grids_share_a_layer() {
    let (folder, town) = (Folder::new(), std::fs::read_to_string(TOWN).unwrap());
    let loaded =
        load_files(&[TOWN.into(), folder.write("b.json", RICH)], &Store::options(), &ImportOptions::default()).unwrap();
    let expected: Vec<_> = resolved(&town).into_iter().chain(resolved(RICH)).collect();
    assert_eq!(resolved(&cityjson(&loaded.layer)), expected.into_iter().collect());
    assert_eq!(root(&cityjson(&loaded.layer))["extensions"], root(RICH)["extensions"]);
}

#[test]
fn duplicate_ids_lose_nothing_and_keep_their_families() {
    let family = |x: i64| {
        let objects = json!({"a": {"type": "Building", "children": ["a-1"]},
            "a-1": {"type": "BuildingPart", "parents": ["a"], "geometry": [{"type": "MultiPoint", "lod": "1", "boundaries": [0]}]}});
        json!({"type": "CityJSONFeature", "id": "a", "CityObjects": objects, "vertices": [[x, 0, 0]]})
    };
    let header = r#"{"type":"CityJSON","version":"2.0","transform":{"scale":[1,1,1],"translate":[0,0,0]},"vertices":[],"CityObjects":{"a~2":{"type":"Road"},"b":{"type":"Road"},"b":{"type":"Railway"}}}"#;
    let loaded = load("a.jsonl", format!("{header}\n{}\n{}\n", family(9), family(1)));
    assert_eq!(loaded.report.duplicate_ids, 3);
    assert!(loaded.report.warnings[0].starts_with("duplicate ids: 3"));
    let objects = resolved(&cityjson(&loaded.layer));
    assert_eq!(objects.keys().collect::<Vec<_>>(), ["a", "a-1", "a-1~2", "a~2", "a~3", "b", "b~2"]);
    assert_eq!((&objects["a~3"]["children"], &objects["a-1~2"]["parents"]), (&json!(["a-1~2"]), &json!(["a~3"])));
    assert_eq!(
        (&objects["a-1~2"]["geometry"][0]["boundaries"], &objects["b~2"]["type"]),
        (&json!(["1 0 0"]), &json!("Railway"))
    );
    assert_eq!(loaded.layer.feature("a~3").unwrap().original_id(), "a");
}

#[test]
fn a_cycle_of_parents_and_a_missing_material_are_kept() {
    let geometry = json!([{"type": "MultiSurface", "lod": "1", "boundaries": [[[0]]], "material": {"": {"value": 4}}}]);
    let objects = json!({"a": {"type": "Road", "parents": ["b"], "geometry": geometry}, "b": {"type": "Road", "parents": ["a", "b"]}});
    let loaded = load(
        "a.json",
        json!({"type": "CityJSON", "version": "2.0", "vertices": [[0, 0, 0]], "CityObjects": objects}).to_string(),
    );
    assert_eq!(root(&cityjson(&loaded.layer))["CityObjects"], objects);
    assert!(loaded.report.warnings[0].ends_with("that the file does not have: 1"));
}

#[test]
fn threads_and_memory_change_no_output() {
    let mut city = City::default();
    (0..1500).for_each(|index| {
        _ = city.add_shell(
            &index.to_string(),
            "Solid",
            &crate::shapes::unit_block([index * 7 % 90, index % 41, 0])[index as usize % 2..],
        )
    });
    let plain = city.to_json(1.0).replace(',', ",   ");
    let sequence = exported(&load("a.json", &plain).layer, Format::CityJsonSeq, ExportOptions::default());
    for text in [plain, sequence] {
        assert!(text.len() > 300_000, "more than one part");
        let [one, many] = [(1, 0), (7, 1 << 30)].map(|(threads, memory)| {
            let loaded = load_with(
                "a.json",
                &text,
                &Store::options().threads(threads).memory(memory),
                &ImportOptions::default(),
            )
            .unwrap();
            (cityjson(&loaded.layer), verdicts(&loaded.layer, Tolerances::default()))
        });
        assert!(one == many && one.1.len() == 1500);
    }
}

#[test]
fn a_second_copy_of_a_file_refers_to_its_own_objects() {
    let folder = Folder::new();
    let path = folder.write("a.json", RICH);
    let objects =
        resolved(&cityjson(&load_files(&[&path, &path], &Store::options(), &ImportOptions::default()).unwrap().layer));
    assert_eq!(
        [&objects["estate~2"]["children"], &objects["tree"]["parents"]],
        [&json!(["tree~2", "wing~2", "path~2"]), &json!(["estate"])]
    );
}

#[test]
fn bounds_longer_than_any_input_are_read_back() {
    for (scale, translate) in [("1e-30", "1e7"), ("1e390", "1e390"), ("1.5e-400", "0")] {
        let transform = format!(r#""scale": [{scale}, {scale}, {scale}], "translate": [{translate}, 0, 0]"#);
        let text = RICH
            .replace(r#""scale": [0.001, 0.001, 0.01], "translate": [84908.6380001, 446453.441, -1.5]"#, &transform);
        assert_ne!(text, RICH);
        load("a.json", text).store.check().unwrap();
    }
}
