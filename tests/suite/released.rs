//! The stores of each released format version open whole, and are what `storage-format.md` says.

#[allow(dead_code, reason = "its `main` is for the example")]
#[path = "../../tools/read_store.rs"]
mod independent;

use std::path::PathBuf;

use serde_json::{Value, json};
use topostore::{
    Attributes, Cell, EdgeJoin, Error, ExportOptions, Format, ImportOptions, JoinOptions, Layer, NewFeature, Point,
    RepairOptions, Result, RouteOptions, Store, Strategy, TerrainOptions, Tolerances, Vertex,
};

use crate::round_trip::RICH;
use crate::shapes::{City, block};
use crate::support::{Folder, OFFICE, PARCELS, TOWN, all, codes, exported, load, resolved, verdicts};

pub const VERSION_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stores/version-1.topo");
const ANSWERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stores/version-1.json");
const MIXED: &str = "POINT Z (1 2 3)\nPOLYGON EMPTY\nPOINT (NaN 1)\nLINESTRING (0 0, 1e20 0.000000001)
    GEOMETRYCOLLECTION (POINT (5 5), MULTIPOLYGON (((0 0, 9 0, 0 9, 0 0), (1 1, 1 2, 2 1, 1 1))))\nPOLYGON ((0 0, 1 0, 1 1))";

fn point(coordinates: [i64; 3]) -> Point {
    Point(coordinates.map(Into::into))
}

/// A store with every kind of layer and of record.
fn make(folder: &Folder) -> Result<PathBuf> {
    let (path, into) = (folder.path("made.topo"), |name: &str| ImportOptions::default().layer(name));
    let mut store = Store::options().create(&path)?;
    store.import(&[TOWN], &into("town"))?;
    store.link_walls(&store.read()?.layer("town")?, |_| Ok::<_, Error>(()))?;
    store.import(&[folder.write("rich.json", RICH)], &into("rich"))?;
    store.import(&[OFFICE], &into("office"))?;
    store.import(&[PARCELS], &into("parcels"))?;
    store.decompose("parcels")?;
    let long_ring = String::from_iter((1..400).map(|x| format!("{x} {}, ", x * x)));
    store.import(
        &[folder.write("mixed.wkt", format!("{MIXED}\nPOLYGON ((0 0, {long_ring}0 0))"))],
        &into("mixed").page_size(1024),
    )?;

    let (mut city, mut slanted) = (City::default(), block([0; 3], [1260; 3]));
    slanted
        .iter_mut()
        .flatten()
        .flatten()
        .for_each(|p| *p = [p[0] - 3 * p[1] / 7 + 500, p[1] + p[0] / 3 - 100, p[2] + p[0] / 9]);
    city.add_shell("a", "Solid", &block([0; 3], [1000; 3]));
    city.add_shell("b", "Solid", &slanted);
    let (solids, partition) =
        (load("a.json", city.to_json(0.001)).layer, RepairOptions::default().partition(Strategy::default()));
    store.repair(&solids, &partition, &into("cells"), |_| Ok::<_, Error>(()))?;

    let (mut points, footprints) =
        (store.point_cloud(), load("a.wkt", "POLYGON ((12 12, 25 12, 25 23, 12 23, 12 12))").layer);
    points.extend((0..64).map(|n| point([n % 8 * 10 + n % 3, n / 8 * 10 + n % 5, n * n % 7])))?;
    store.build_terrain(points, &TerrainOptions::default().page_size(1024).buildings(&footprints).height(9.into()))?;

    let (mut change, note) = (store.write()?, Attributes::new(&json!({"seen": "2026"}))?);
    let edge = change.layer("town")?.feature("house-1")?.cells().next().unwrap()?.half_edges().next().unwrap()?;
    let (id, vertex) = (edge.id(), edge.vertex()?.id());
    change.set_attributes(id, &note)?;
    change.move_vertex(vertex, point([154_999, 462_999, 0]))?;
    change.delete("town", "hall-2")?;
    change.insert("parcels", &NewFeature::new("well").attributes(note).shape(&"POINT (155020 463020)".parse()?))?;
    change.commit()?;
    store.compact().map(|()| path)
}

/// What the store answers, in forms that later releases keep.
fn answers(store: &Store) -> Result<Value> {
    store.check()?;
    let describe = |layer: Layer| {
        let content = match ["parcels", "mixed"].contains(&layer.name()) {
            true => json!(exported(&layer, Format::Csv, ExportOptions::default())),
            false => json!(resolved(&exported(&layer, Format::CityJsonSeq, ExportOptions::default()))),
        };
        let faults = verdicts(&layer, Tolerances::default()).into_values().filter(|verdict| !verdict.valid);
        let faults = Value::from_iter(faults.map(|verdict| json!([verdict.id, codes(&verdict)])));
        (layer.name().to_owned(), json!({"crs": layer.info().crs, "content": content, "faults": faults}))
    };
    let (snapshot, mut pairs) = (store.read()?, Vec::new());
    snapshot.layer("parcels")?.self_join(&JoinOptions::default(), |pair| {
        pairs.push(format!("{} {} {}", pair.a.id(), pair.b.id(), pair.matrix));
        Ok::<_, Error>(())
    })?;
    pairs.sort();
    let (town, cells) = (snapshot.layer("town")?, snapshot.layer("cells")?);
    let notes =
        all(town.half_edges()).into_iter().map(|edge| edge.attributes().unwrap()).filter(|note| !note.is_empty());
    let mut exact =
        Vec::from_iter(all(cells.half_edges()).iter().map(|edge| edge.vertex().unwrap().exact_point().unwrap()));
    exact.sort();
    exact.dedup();
    Ok(json!({
        "layers": Value::from_iter(snapshot.layers().map(describe)),
        "pairs": pairs,
        "notes": Value::from_iter(notes.map(|note| note.as_json().to_owned())),
        "exact": exact,
        "beside": cells.neighbours("a")?[0].id,
        "route": snapshot.layer("office")?.router(&RouteOptions::default())?.route("Office 1.3", "Office 0.1")?.unwrap().spaces,
    }))
}

/// The answers with each CSV as its cells, which a writer may quote or not.
fn with_cells(mut answers: Value) -> Value {
    for layer in answers["layers"].as_object_mut().unwrap().values_mut() {
        if let Some(text) = layer["content"].as_str() {
            let rows = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes()).into_records();
            layer["content"] = rows.map(|row| Value::from_iter(&row.unwrap())).collect();
        }
    }
    answers
}

/// A released store is never made again. This is how the next one is made: set the variable to its path.
#[test]
fn a_store_with_everything_can_be_made() -> Result<()> {
    let folder = Folder::new();
    let path = make(&folder)?;
    let found = answers(&Store::open(&path)?)?;
    assert_eq!(found["layers"].as_object().unwrap().len(), 7);
    if let Some(target) = std::env::var_os("TOPOSTORE_KEEP_STORE").map(PathBuf::from) {
        std::fs::write(target.with_extension("json"), found.to_string()).unwrap();
        std::fs::copy(path, target).unwrap();
    }
    Ok(())
}

#[test]
fn version_1_opens_whole_and_can_be_changed() -> Result<()> {
    let (folder, expected) = (Folder::new(), std::fs::read(ANSWERS).unwrap());
    let store = Store::open(folder.write("a.topo", std::fs::read(VERSION_1).unwrap()))?;
    assert!(with_cells(answers(&store)?) == with_cells(serde_json::from_slice(&expected).unwrap()));
    store.import(&[TOWN], &ImportOptions::default())?;
    assert_eq!(store.read()?.layer("town")?.info().counts.features, 65 + 66);
    store.check()
}

/// The half-edges and the faces of some cells, as the independent reader writes them.
fn records(cells: Vec<Cell>) -> Result<[Value; 2]> {
    let text = |vertex: Vertex| {
        vertex.point().0.map(|coordinate| {
            let (digits, scale) =
                coordinate.to_string().parse::<bigdecimal::BigDecimal>().unwrap().normalized().into_bigint_and_scale();
            format!("{digits}e{}", -scale)
        })
    };
    let (mut edges, mut faces) = (Vec::new(), Vec::new());
    for face in cells.iter().flat_map(|cell| all(cell.faces())) {
        faces.push(serde_json::from_str::<Value>(face.semantics()?.as_json()).unwrap().to_string());
        for edge in all(face.half_edges()) {
            let (from, join) = (text(edge.vertex()?).join(" "), if edge.join() == EdgeJoin::Taped { '=' } else { '-' });
            edges.push(format!("{from} {join} {}", text(edge.next_f()?.vertex()?).join(" ")));
        }
    }
    Ok([edges, faces].map(|mut texts| {
        texts.sort();
        texts.into()
    }))
}

#[test]
fn a_reader_from_the_description_sees_the_same() -> Result<()> {
    let folder = Folder::new();
    for path in [folder.write("a.topo", std::fs::read(VERSION_1).unwrap()), make(&folder)?] {
        let (read, mut compared) = (independent::read(&path), 0);
        assert_eq!(read["notes"], json!([{"seen": "2026"}]));
        for layer in Store::open(&path)?.read()?.layers() {
            let read_layer = &read["layers"][layer.name()];
            let objects = read_layer["objects"].as_object().unwrap();
            assert_eq!(objects.len() as u64, layer.info().counts.objects + layer.info().counts.templates);
            assert_eq!(read_layer["contacts"] != 0, ["town", "office", "cells"].contains(&layer.name()));
            for object in all(layer.features()) {
                let read_object = &objects[object.id()];
                assert_eq!(read_object["type"], object.kind());
                assert_eq!(
                    read_object["attributes"],
                    serde_json::from_str::<Value>(object.attributes()?.as_json()).unwrap()
                );
                let shapes =
                    read_object["geometries"].as_array().unwrap().iter().filter(|shape| shape["address"].is_null());
                for (geometry, shape) in object.geometries().zip(shapes) {
                    assert_eq!(shape["lod"], json!(geometry.lod()));
                    let [edges, faces] = records(all(geometry.cells()))?;
                    if faces != json!([]) {
                        assert_eq!([&shape["half_edges"], &shape["faces"]], [&edges, &faces], "{}", object.id());
                        compared += 1;
                    }
                }
            }
            if let Some(plane) = layer.decomposition() {
                let shape = &read_layer["decomposition"]["objects"]["template 0"]["geometries"][0];
                assert_eq!(shape["half_edges"], records(vec![plane.cell()?])?[0]);
            }
        }
        assert!(compared > 100);
    }
    Ok(())
}
