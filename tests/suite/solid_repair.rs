//! The repair of single solids.

use fastrand::Rng;
use serde_json::{Value, json};
use topostore::RepairOptions;

use crate::shapes::{City, Faces, block, random_cubes, reversed, skin};
use crate::space_partition::{Repaired, faults, repaired};
use crate::support::{TOWN, cityjson, load, resolved};

/// In tenths of a millimetre.
fn mended(kind: &str, solids: &[Vec<Faces>]) -> Repaired {
    let layer = load("a.city.json", City::default().add("a", kind, solids).to_json(0.0001)).layer;
    repaired(&layer, &RepairOptions::default())
}

fn cube() -> Faces {
    block([0; 3], [10_000; 3])
}

fn changed(change: impl FnOnce(&mut Faces)) -> Faces {
    let mut faces = cube();
    change(&mut faces);
    faces
}

#[test]
fn each_fault_of_a_cube_is_mended_to_the_cube() {
    let cases: [(u16, Faces); 12] = [
        (102, changed(|faces| faces[0][0].push([0, 0, 0]))),
        (101, changed(|faces| faces.push(vec![vec![[0; 3], [10_000; 3]]]))),
        (104, changed(|faces| faces.push(vec![vec![[0; 3], [5_000, 0, 0], [10_000, 0, 0]]]))),
        (104, changed(|faces| _ = faces[5][0].splice(1..1, [[10_000, 0, 10_000], [20_000, 0, 10_000]]))),
        (104, changed(|faces| faces[5][0].swap(0, 1))),
        (206, changed(|faces| faces[5].push(vec![[20_000, 0, 10_000], [20_000, 900, 10_000], [21_000, 0, 10_000]]))),
        (302, changed(|faces| faces.truncate(4))),
        (302, changed(|faces| _ = faces.drain(1..3))),
        (302, changed(|faces| faces[5][0].insert(1, [5_000, 0, 10_000]))),
        (303, changed(|faces| faces.push(faces[2].clone()))),
        (307, changed(|faces| faces[3][0].reverse())),
        (405, reversed(&cube())),
    ];
    for (index, (code, faces)) in cases.into_iter().enumerate() {
        let out = mended("Solid", &[vec![faces]]);
        let change = &out.changes["a"];
        assert_eq!(
            (change.code.unwrap().number(), change.volume, faults(&out.layer)),
            (code, Some(1.0), vec![]),
            "case {index}"
        );
        assert_eq!(out.layer.info().counts.cells, 1, "case {index}");
    }
}

#[test]
fn a_slightly_warped_face_is_flattened_and_a_bent_one_is_cut() {
    for (lift, faces) in [(600, 6), (6000, 7)] {
        let mut warped = cube();
        warped
            .iter_mut()
            .flatten()
            .flatten()
            .filter(|corner| **corner == [10_000; 3])
            .for_each(|corner| corner[2] += lift);
        warped
            .iter_mut()
            .flatten()
            .flatten()
            .filter(|corner| **corner == [0, 0, 10_000])
            .for_each(|corner| corner[2] += lift);
        warped.iter_mut().flatten().flatten().for_each(|corner| {
            *corner = corner.map(|coordinate| if coordinate >= 10_000 { coordinate + 190_000 } else { coordinate })
        });
        let out = mended("Solid", &[vec![warped]]);
        assert_eq!((faults(&out.layer), out.layer.info().counts.faces), (vec![], faces));
    }
}

#[test]
fn shells_and_solids_that_pass_through_each_other_are_resolved() {
    let other = block([5_000; 3], [15_000; 3]);
    for (kind, solids, volume) in [
        ("Solid", vec![vec![[cube(), other.clone()].concat()]], 1.875),
        ("Solid", vec![vec![cube(), reversed(&other)]], 0.875),
        ("CompositeSolid", vec![vec![cube()], vec![other.clone()]], 1.875),
        ("CompositeSolid", vec![vec![cube()], vec![cube()]], 1.0),
        ("Solid", vec![vec![[cube(), block([10_000, 10_000, 0], [20_000, 20_000, 10_000])].concat()]], 2.0),
    ] {
        let out = mended(kind, &solids);
        assert_eq!((out.changes["a"].volume, faults(&out.layer)), (Some(volume), vec![]));
    }
}

#[test]
fn any_skin_of_cubes_comes_out_valid_with_their_volume() {
    for seed in 0..60 {
        let mut random = Rng::with_seed(seed);
        let cubes = random_cubes(&mut random, 3, 60);
        let mut faces = skin(&cubes);
        faces.iter_mut().flatten().flatten().for_each(|corner| *corner = corner.map(|coordinate| coordinate * 10_000));
        faces.iter_mut().filter(|_| seed % 2 == 0 && random.u8(..10) == 0).for_each(|face| face[0].reverse());
        let out = mended("Solid", &[vec![faces]]);
        assert_eq!(faults(&out.layer), [], "seed {seed}");
        let volume = out.changes.get("a").map_or(cubes.len() as f64, |change| change.volume.unwrap());
        assert!((volume - cubes.len() as f64).abs() < 0.05, "seed {seed}: {volume} of {}", cubes.len());
    }
}

#[test]
fn what_encloses_nothing_stays_as_it_was_and_is_named() {
    let file = City::default().add_shell("a", "Solid", &cube()[..1]).to_json(0.0001);
    let out = repaired(&load("a.city.json", &file).layer, &RepairOptions::default());
    assert!(out.changes["a"].failure.as_ref().unwrap().contains("301"));
    assert_eq!((out.report.failed, resolved(&cityjson(&out.layer))), (1, resolved(&file)));
}

#[test]
fn what_is_valid_comes_out_unchanged() {
    for path in [TOWN, concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/rich.city.json")] {
        let layer = load("a.city.json", std::fs::read(path).unwrap()).layer;
        let out = repaired(&layer, &RepairOptions::default());
        let [mut before, mut after] = [&layer, &out.layer].map(|layer| resolved(&cityjson(layer)));
        [&mut before, &mut after].into_iter().for_each(|objects| objects.retain(|id, _| !out.changes.contains_key(id)));
        assert_eq!((before, layer.info().counts.features), (after, out.layer.info().counts.features));
        assert_eq!(faults(&out.layer).iter().any(|(_, codes)| codes != &[601]), out.report.failed > 0);
    }
}

#[test]
fn semantics_materials_and_textures_stay_on_their_faces() {
    let faces = changed(|faces| {
        faces.remove(4);
        faces.insert(0, vec![vec![[0; 3], [0; 3], [0, 0, 10_000]]]);
        faces[5][0].reverse();
    });
    let mut file: Value =
        serde_json::from_str(&City::default().add_shell("a", "Solid", &faces).to_json(0.0001)).unwrap();
    let (geometry, plain) = (&mut file["CityObjects"]["a"]["geometry"][0], json!([[null]]));
    geometry["semantics"] = json!({"surfaces": [{"type": "WallSurface"}, {"type": "RoofSurface", "slope": 0}], "values": [[1, 0, 0, 0, 0, 1]]});
    geometry["material"] = json!({"paint": {"values": [[0, null, null, null, 1, 0]]}});
    geometry["texture"] = json!({"photo": {"values": [[plain, plain, plain, plain, plain, [[0, 0, 1, 2, 3]]]]}});
    file["appearance"] = json!({
        "materials": [{"name": "red"}, {"name": "blue"}],
        "textures": [{"type": "PNG", "image": "roof.png"}],
        "vertices-texture": [[0, 1], [1, 1], [1, 0], [0, 0]],
    });
    let out = repaired(&load("a.city.json", file.to_string()).layer, &RepairOptions::default());
    let geometry = &resolved(&cityjson(&out.layer))["a"]["geometry"][0];
    assert_eq!(geometry["semantics"]["values"], json!([[0, 0, 0, 0, 1, null]]));
    assert_eq!(
        geometry["material"]["paint"]["values"],
        json!([[null, null, null, {"name": "blue"}, {"name": "red"}, null]])
    );
    assert_eq!(geometry["boundaries"][0][4], json!([["0 0 1", "1 0 1", "1 1 1", "0 1 1"]]));
    let picture = json!([[{"type": "PNG", "image": "roof.png"}, [0, 0], [1, 0], [1, 1], [0, 1]]]);
    assert_eq!(geometry["texture"]["photo"]["values"][0][4], picture);
}
