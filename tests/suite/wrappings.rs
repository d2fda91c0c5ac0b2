//! The verdict of a shape is the same however it is wrapped, written, ordered, placed and stored.

use serde_json::{Value, json};
use topostore::{ImportOptions, Layer, Options, Primitive, Store, Tolerances};

use crate::shapes::{City, Corner, Faces, block, gml_model, gml_solid, reversed};
use crate::support::{Folder, Loaded, codes, load, load_with, verdicts};
use crate::validation_properties::damaged_skin;

fn shells() -> Vec<Faces> {
    let mut random = fastrand::Rng::with_seed(16);
    let plain = block([0; 3], [40, 30, 20]);
    [plain.clone(), reversed(&plain)].into_iter().chain((0..120).map(|_| damaged_skin(&mut random))).collect()
}

fn name(index: usize) -> String {
    format!("s{index:03}")
}

fn city_of(shells: &[Faces], kind: &str) -> City {
    let mut city = City::default();
    shells.iter().enumerate().for_each(|(index, faces)| _ = city.add_shell(&name(index), kind, faces));
    city
}

fn codes_in(layer: &Layer) -> Vec<Vec<u16>> {
    verdicts(layer, Tolerances::default()).values().map(codes).collect()
}

fn expected(shells: &[Faces]) -> Vec<Vec<u16>> {
    let found = codes_in(&load("a.json", city_of(shells, "Solid").to_json(0.01)).layer);
    assert_eq!(found[..2], [vec![], vec![405]]);
    assert!(found.iter().filter(|codes| codes.is_empty()).count() > 5 && found.concat().contains(&306));
    found
}

fn in_hundredths(corner: Corner) -> String {
    corner.map(|value| format!("{value}e-2")).join(" ")
}

#[test]
fn every_wrapping_of_cityjson() {
    let shells = shells();
    let expected = expected(&shells);
    for kind in ["MultiSolid", "CompositeSolid"] {
        assert_eq!(codes_in(&load("a.json", city_of(&shells, kind).to_json(0.01)).layer), expected, "{kind}");
    }
    let surfaces = load("a.json", city_of(&shells, "MultiSurface").to_json(0.01));
    assert_eq!(codes_in(&surfaces.layer.with_primitive(Primitive::Solid)), expected);

    let mut parts = city_of(&shells, "CompositeSolid");
    (0..shells.len()).for_each(|index| _ = parts.adopt(&format!("whole-{}", name(index)), &name(index)));
    assert_eq!(codes_in(&load("a.json", parts.to_json(0.01)).layer), expected);

    let mut city: Value = serde_json::from_str(&city_of(&shells, "Solid").to_json(0.01)).unwrap();
    let in_metres = |vertex: &Value| [0, 1, 2].map(|axis| vertex[axis].as_f64().unwrap() / 100.0);
    let vertices = Vec::from_iter(city["vertices"].as_array().unwrap().iter().map(in_metres));
    let mut templates = Vec::new();
    for object in city["CityObjects"].as_object_mut().unwrap().values_mut() {
        let matrix = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];
        let instance = json!({"type": "GeometryInstance", "template": templates.len(), "boundaries": [0], "transformationMatrix": matrix});
        templates.push(std::mem::replace(&mut object["geometry"][0], instance));
    }
    city["geometry-templates"] = json!({"templates": templates, "vertices-templates": vertices});
    assert_eq!(codes_in(&load("a.json", city.to_string()).layer), expected);
}

#[test]
fn a_shell_in_several_surfaces() {
    let shells = shells();
    let mut halves = City::default();
    for (index, faces) in shells.iter().enumerate() {
        let (first, second) = faces.split_at(faces.len() / 3);
        halves.add_shell(&name(index), "MultiSurface", first).add_shell(
            &format!("{}+", name(index)),
            "MultiSurface",
            second,
        );
    }
    let mut city: Value = serde_json::from_str(&halves.to_json(0.01)).unwrap();
    let objects = city["CityObjects"].as_object_mut().unwrap();
    for id in (0..shells.len()).map(name) {
        let second = objects.remove(&format!("{id}+")).unwrap()["geometry"][0].take();
        objects[&id]["geometry"].as_array_mut().unwrap().push(second);
    }
    assert_eq!(codes_in(&load("a.json", city.to_string()).layer.with_primitive(Primitive::Solid)), expected(&shells));
}

#[test]
fn every_format() {
    let shells = shells();
    let (mut obj, mut vertices, mut buildings) = (String::new(), 0, Vec::new());
    for (index, faces) in shells.iter().enumerate() {
        obj += &format!("o {}\n", name(index));
        for ring in faces.iter().flatten() {
            obj.extend(ring.iter().map(|corner| format!("v {}\n", in_hundredths(*corner))));
            obj += &format!(
                "f {}\n",
                Vec::from_iter((1..=ring.len()).map(|corner| (vertices + corner).to_string())).join(" ")
            );
            vertices += ring.len();
        }
        buildings.push(format!(
            "<Building id='{}'>{}</Building>",
            name(index),
            gml_solid(&name(index), faces, &in_hundredths)
        ));
    }
    let expected = expected(&shells);
    assert_eq!(codes_in(&load("a.obj", obj).layer), expected);
    let gml = load("a.gml", gml_model(None, &buildings));
    assert_eq!(codes_in(&gml.layer), expected);
    let folder = Folder::new();
    gml.layer.export(folder.path("a.city.jsonl"), &Default::default()).unwrap();
    assert_eq!(codes_in(&load("a.city.jsonl", folder.text("a.city.jsonl")).layer), expected);
}

#[test]
fn every_order_place_budget_and_count_of_threads() {
    let (mut shells, mut random) = (shells(), fastrand::Rng::with_seed(17));
    let expected = expected(&shells);
    let stores: [Options; 3] = [(0, 1), (2 << 20, 4), (256 << 20, 3)]
        .map(|(memory, threads)| Store::options().memory(memory).threads(threads));
    for store in stores {
        let shift = [(); 3].map(|()| random.i64(-900_000_000..900_000_000));
        for faces in &mut shells {
            random.shuffle(faces);
            for ring in faces.iter_mut().flatten() {
                let start = random.usize(..ring.len());
                ring.rotate_left(start);
                ring.iter_mut().for_each(|corner| *corner = [0, 1, 2].map(|axis| corner[axis] + shift[axis]));
            }
        }
        let loaded =
            load_with("a.json", city_of(&shells, "CompositeSolid").to_json(0.01), &store, &ImportOptions::default());
        assert_eq!(codes_in(&loaded.unwrap().layer), expected);
    }
}

#[test]
fn before_and_after_an_edit_elsewhere() {
    let shells = shells();
    let Loaded { store, .. } =
        load("a.json", city_of(&shells, "CompositeSolid").add_block("x", [0; 3], [5; 3]).to_json(0.01));
    let finer = Folder::new();
    let finer = finer.write("b.json", City::default().add_block("y", [1; 3], [9_000_000; 3]).to_json(0.000_007));
    let mut change = store.write().unwrap();
    change.delete("a", "x").unwrap();
    change.import(&[finer], &ImportOptions::default().layer("a")).unwrap();
    change.commit().unwrap();
    assert_eq!(codes_in(&store.read().unwrap().layer("a").unwrap())[..shells.len()], expected(&shells));
}
