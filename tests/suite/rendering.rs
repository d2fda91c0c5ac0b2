//! What a renderer gets, and where the attributes of faces and cells go.

use serde_json::{Value, json};
use topostore::{Attributes, Error, ExportOptions, Filter, Format, Layer, Mesh};

use crate::shapes::City;
use crate::support::{TOWN, all, cityjson, exported, load, resolved};

fn meshes(layer: &Layer, filter: &Filter) -> Vec<Mesh> {
    let mut meshes = Vec::new();
    layer
        .meshes(filter, |mesh| {
            meshes.push(mesh);
            Ok::<_, Error>(())
        })
        .unwrap();
    meshes
}

/// Across it, and as long as it is large.
fn vector(mesh: &Mesh, triangle: usize) -> [f32; 3] {
    let [a, b, c] = mesh.triangles[triangle].map(|vertex| mesh.positions[vertex as usize]);
    let part = |u: usize, v: usize| ((b[u] - a[u]) * (c[v] - a[v]) - (b[v] - a[v]) * (c[u] - a[u])) / 2.0;
    [part(1, 2), part(2, 0), part(0, 1)]
}

#[test]
fn the_triangles_of_each_feature_have_its_area_and_look_as_their_normals_do() {
    let town = load("town.city.json", std::fs::read(TOWN).unwrap()).layer;
    for id in ["house-1", "hall-1", "tree-1", "school-1"] {
        let [mesh] = &meshes(&town, &Filter::default().id(id))[..] else { panic!("{id} is one mesh") };
        let along_normal = |triangle: usize| {
            let normal = mesh.normals[mesh.triangles[triangle][0] as usize];
            vector(mesh, triangle).iter().zip(normal).map(|(a, b)| f64::from(a * b)).sum::<f64>()
        };
        let area: f64 = (0..mesh.triangles.len()).map(along_normal).sum();
        assert!((area - town.feature(id).unwrap().measures().unwrap().area.unwrap()).abs() < 0.01, "{id}: {area}");
        assert_eq!(mesh.ids, [id]);
    }
    let [mesh] = &meshes(&town, &Filter::default().area("155001,463001,155002,463002".parse().unwrap()))[..] else {
        panic!()
    };
    let corner = town.face(mesh.faces[0]).unwrap().half_edge().unwrap().vertex().unwrap().point().to_f64();
    assert_eq!((mesh.origin, mesh.positions[0], &*mesh.ids[mesh.features[0] as usize]), (corner, [0.0; 3], "house-1"));
    assert!(meshes(&town.at_lod("3"), &Filter::default()).is_empty());
}

#[test]
fn polygons_look_up_and_far_ones_get_a_mesh_of_their_own() {
    let layer =
        load("a.wkt", "POLYGON ((0 0, 0 2, 2 0, 0 0))\nPOLYGON ((90000 0, 90002 0, 90000 2, 90000 0))\nPOINT (1 1)")
            .layer;
    let found = meshes(&layer, &Filter::default());
    assert_eq!(Vec::from_iter(found.iter().map(|mesh| (vector(mesh, 0)[2], mesh.normals[0][2]))), [(2.0, 1.0); 2]);
}

#[test]
fn each_face_has_the_material_and_the_texture_of_its_file() {
    let layer = load("a.city.json", include_str!("rich.city.json")).layer;
    let mut found = Vec::new();
    let geometry = layer.feature("house \"é\"").unwrap().geometries().next().unwrap();
    let note = |look: topostore::Appearance| {
        let name = look
            .material
            .map_or_else(|| look.texture.unwrap().get("image"), |material| material.get::<String>("name"))?;
        found.push(format!("{} {} {} {:?}", look.theme, layer.face(look.face)?.index()?, name.unwrap(), look.uvs));
        Ok::<_, Error>(())
    };
    geometry.appearances(note).unwrap();
    found.sort();
    let expected = [
        "day 0 slate []",
        "day 1 brick []",
        "day 3 slate []",
        "night 0 dark []",
        "night 1 dark []",
        "night 2 dark []",
        "night 3 dark []",
        "photo 0 b.jpg [[0.0, 0.5], [1.0, 0.25], [0.125, 0.001]]",
        "photo 2 a.png [[0.125, 0.001], [1.0, 0.25], [0.0, 0.5]]",
        "photo 3 b.jpg [[1.0, 0.25], [1.0, 0.25], [1.0, 0.25]]",
    ];
    assert_eq!(found, expected);
}

#[test]
fn attributes_of_faces_and_cells_reach_the_exports() {
    let loaded = load("town.city.json", std::fs::read(TOWN).unwrap());
    let cells = |id: &str| all(loaded.layer.feature(id).unwrap().cells());
    let attributes = |value: Value| Attributes::new(&value).unwrap();
    let mut change = loaded.store.write().unwrap();
    change.set_attributes(all(cells("house-1")[0].faces())[6].id(), &attributes(json!({"sun": 7.5}))).unwrap();
    change.set_attributes(cells("house-1")[0].id(), &attributes(json!({"heated": true, "use": "attic"}))).unwrap();
    change.set_attributes(cells("terrace-1")[1].id(), &attributes(json!({"number": 12}))).unwrap();
    change.commit().unwrap();
    let town = loaded.store.read().unwrap().layer("town").unwrap();

    let objects = resolved(&cityjson(&town));
    let semantics = &objects["house-1"]["geometry"][0]["semantics"];
    assert_eq!(
        (&semantics["values"], &semantics["surfaces"][3]),
        (&json!([[0, 1, 1, 1, 1, 2, 3]]), &json!({"type": "RoofSurface", "sun": 7.5}))
    );
    assert_eq!(
        objects["house-1"]["attributes"],
        json!({"use": "home", "yearOfConstruction": 1997, "heated": true, "cell_use": "attic"})
    );
    assert_eq!(objects["terrace-1"]["attributes"]["cells"], json!([{}, {"number": 12}, {}]));

    let mut scene = Vec::new();
    town.export_to(&mut scene, &ExportOptions::default().format(Format::Glb)).unwrap();
    assert!(String::from_utf8_lossy(&scene).contains(r#""cell_use":"attic","sun":7.5}"#));
    assert!(exported(&town, Format::Csv, ExportOptions::default()).lines().next().unwrap().contains("heated"));
    let report = town.export_to(Vec::new(), &ExportOptions::default().format(Format::Obj)).unwrap();
    assert!(report.warnings.iter().any(|warning| warning.contains("attributes of faces are left out")));
}

#[test]
fn a_face_without_semantics_gets_a_surface_for_its_attributes() {
    let loaded = load("a.city.json", City::default().add_block("a", [0; 3], [1; 3]).to_json(1.0));
    let mut change = loaded.store.write().unwrap();
    change.set_attributes(all(loaded.layer.faces())[5].id(), &Attributes::new(&json!({"sun": 1})).unwrap()).unwrap();
    change.commit().unwrap();
    let again = load("b.city.json", cityjson(&loaded.store.read().unwrap().layer("a").unwrap())).layer;
    assert_eq!(all(again.faces())[5].semantics().unwrap().as_json(), r#"{"type":"+GenericSurface","sun":1}"#);
}
