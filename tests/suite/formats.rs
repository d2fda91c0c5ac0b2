//! One tetrahedron in every format, saved in every way.

use std::io::Write;

use serde_json::json;
use topostore::{ExportOptions, Format, ImportOptions, Primitive, Store, Tolerances};

use crate::support::{Folder, cityjson, codes, exported, load, load_files, load_with, resolved, verdicts};

pub const OBJ: &str = "o 0\nv 0 0 0\nv 0 1.5 0\nv 1 0 0\nv 0 0 2\nf 1 2 3\nf 1 3 4\nf 3 2 4\nf 2 1 4\n";
pub const OFF: &str = "OFF\n4 4 0\n0 0 0\n0 1.5 0\n1 0 0\n0 0 2\n3 0 1 2\n3 0 2 3\n3 2 1 3\n3 1 0 3\n";
pub const POLY: &str = "4 3 0 0\n0 0 0 0\n1 0 1.5 0\n2 1 0 0\n3 0 0 2\n4 0\n1 0\n3 0 1 2\n1 0\n3 0 2 3\n1 0\n3 2 1 3\n1 0\n3 1 0 3\n0\n0\n";

pub fn samples() -> Vec<(&'static str, String)> {
    let vertices = json!([[0, 0, 0], [0, 1.5, 0], [1, 0, 0], [0, 0, 2]]);
    let rings = [[0, 1, 2], [0, 2, 3], [2, 1, 3], [1, 0, 3]];
    let solid = json!({"type": "Solid", "lod": "1", "boundaries": [rings.map(|ring| [ring])]});
    let objects = json!({"0": {"type": "Building", "geometry": [solid]}});
    let closed = rings.map(|ring| [[0, 1, 2, 0].map(|corner| &vertices[ring[corner]])]);
    let header = json!({"type": "CityJSON", "version": "2.0", "transform": {"scale": [1, 1, 1], "translate": [0, 0, 0]}, "CityObjects": {}, "vertices": []});
    let tu3d_solid = json!({"type": "Solid", "boundaries": solid["boundaries"], "vertices": vertices});
    vec![
        ("a.obj", OBJ.into()),
        ("a.off", OFF.into()),
        ("a.poly", POLY.into()),
        (
            "a.city.json",
            format!(
                "{:#}",
                json!({"type": "CityJSON", "version": "1.1", "CityObjects": objects, "vertices": vertices})
            ),
        ),
        (
            "a.city.jsonl",
            format!(
                "{header}\n{}\n",
                json!({"type": "CityJSONFeature", "id": "0", "CityObjects": objects, "vertices": vertices})
            ),
        ),
        ("a.json", json!({"type": "tu3djson", "features": [{"type": "Thing", "geometry": tu3d_solid}]}).to_string()),
        (
            "a.fg.json",
            json!({"type": "Feature", "geometry": null, "place": {"type": "Polyhedron", "coordinates": [closed]}})
                .to_string(),
        ),
    ]
}

fn as_obj(name: &str, content: impl AsRef<[u8]>) -> String {
    exported(&load(name, content).layer, Format::Obj, ExportOptions::default())
}

#[test]
fn every_format_reads_however_it_was_saved() {
    for (name, text) in samples() {
        let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packed.write_all(text.as_bytes()).unwrap();
        let ways = [
            text.clone().into_bytes(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            format!("\u{feff}\n{}\n\n", text.replace('\n', " \t\n\n")).into(),
            text.trim_end().replace("1.5", "15E-1").into(),
            utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
            utf16(&text, u16::to_be_bytes),
            packed.finish().unwrap(),
        ];
        for (way, content) in ways.iter().enumerate() {
            for name in [name, &name.to_uppercase(), "nameless"] {
                assert_eq!(as_obj(name, content), OBJ, "{name}, way {way}");
            }
        }
    }
}

#[test]
fn dialects_of_the_mesh_formats() {
    let obj = "# note\nmtllib a.mtl\nv 0 0 0 1\nv 0 +1.5 0 # note\nv 1. 0 0\nvt 0 0\nvn 0 0 1\ng all\nf -3/1 -2/1/1 -1//1\nf 1 3 \\\r\n 4\nv 0 0 2\nF 3 2 4\nf 2 1 4";
    assert_eq!(as_obj("a.obj", obj), OBJ);
    assert!(load("a.obj", obj).report.warnings[0].ends_with("materials and textures, which are not kept: 2"));
    for header in ["COFF 4 4 0", "OFF4 4 0", "# note\n4 4"] {
        assert_eq!(as_obj("a.off", OFF.replace("OFF\n4 4 0", header)), OBJ);
    }
    let from_one =
        "4 3 0 0\n1 0 0 0\n2 0 1.5 0\n3 1 0 0\n4 0 0 2\n4 0\n1\n3 1 2\n 3\n1\n3 1 3 4\n1\n3 3 2 4\n1\n3 2 1 4\n";
    assert_eq!(as_obj("a.poly", from_one), OBJ);
}

#[test]
fn obj_objects_are_features_of_the_chosen_primitive() {
    let text = OBJ.replace("o 0\n", "").replace("f 3 2 4", "o second part\nf 3 2 4\no");
    let codes_as = |primitive| {
        let loaded =
            load_with("a.obj", &text, &Store::options(), &ImportOptions::default().primitive(primitive)).unwrap();
        Vec::from_iter(
            verdicts(&loaded.layer, Tolerances::default())
                .iter()
                .map(|(id, verdict)| format!("{id} {:?}", codes(verdict))),
        )
    };
    assert_eq!(codes_as(Primitive::Solid), ["0 [301]", "2 [301]", "second part [301]"]);
    assert_eq!(codes_as(Primitive::CompositeSurface), ["0 []", "2 []", "second part []"]);
}

#[test]
fn poly_is_joined_by_index_and_takes_inner_shells() {
    let twin_vertex =
        POLY.replacen("4 3 0 0", "5 3 0 0", 1).replace("\n4 0\n", "\n4 0 0 2\n4 0\n").replace("3 1 0 3", "3 1 0 4");
    assert_eq!(codes(&verdicts(&load("a.poly", twin_vertex).layer, Tolerances::default())["0"]), [302]);
    let folder = Folder::new();
    let path = folder.write("a.poly", POLY);
    let hollow = load_files(&[&path], &Store::options(), &ImportOptions::default().inner_shell(&path)).unwrap();
    assert_eq!(verdicts(&hollow.layer, Tolerances::default())["0"].errors[0].place(), "0, geometry 0, shell 1, face 0");
}

#[test]
fn json_fg_keeps_what_it_says_and_closes_rings_by_snapping() {
    let feature = |id, end: f64| {
        let (o, x, y, z) = ([0, 0, 0], [4, 0, 0], [0, 4, 0], [0, 0, 4]);
        let faces = json!([[[o, y, x, [end, 0, 0]]], [[o, x, z, o]], [[x, y, z, x]], [[y, o, z, y]]]);
        let place = json!({"type": "Polyhedron", "coordinates": [faces]});
        json!({"type": "Feature", "id": id, "time": {"date": "2020-01-01"}, "properties": {"n": 1}, "geometry": null, "place": place})
    };
    let prism = json!({"type": "Feature", "place": {"type": "Prism", "upper": 3}});
    let features = [feature(json!("near"), 0.0001), feature(json!(7), 0.1), prism];
    let loaded = load(
        "a.json",
        json!({"type": "FeatureCollection", "coordRefSys": "[EPSG:7415]", "features": features}).to_string(),
    );
    let verdicts = verdicts(&loaded.layer, Tolerances::default());
    assert_eq!([codes(&verdicts["near"]), codes(&verdicts["7"])], [vec![], vec![103]]);
    assert_eq!(loaded.layer.info().crs.unwrap(), "https://www.opengis.net/def/crs/EPSG/0/7415");
    let objects = resolved(&cityjson(&loaded.layer));
    assert_eq!(
        [&objects["7"]["time"]["date"], &objects["7"]["attributes"]["n"], &objects["2"]["place"]["upper"]],
        [&json!("2020-01-01"), &json!(1), &json!(3)]
    );
    assert_eq!(loaded.report.warnings.len(), 1);
}
