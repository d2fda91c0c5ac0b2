//! Transactions: features, attributes, cells, and what stays true around them.

use serde_json::{Value, json};
use topostore::{
    Attributes, Error, ErrorKind, ExportOptions, Face, Format, ImportOptions, JoinOptions, Layer, NewFeature, Point,
    Primitive, Rect, RepairOptions, Result, Store, Strategy, Tolerances,
};

use crate::shapes::{self, City, Corner, block, unit_block};
use crate::support::{
    Folder, Loaded, PARCELS, TOWN, all, cityjson, codes, exported, load, load_files, load_with, resolved, verdicts,
};
use crate::terrain::corner_of;

fn town() -> Loaded {
    load_files(&[TOWN], &Store::options(), &ImportOptions::default()).unwrap()
}

fn latest(store: &Store, name: &str) -> Layer {
    store.check().unwrap();
    store.read().unwrap().layer(name).unwrap()
}

fn solid(id: &str, low: Corner, high: Corner) -> NewFeature {
    let points = |ring: Vec<Corner>| ring.into_iter().map(Point::new);
    NewFeature::new(id).faces(
        Primitive::Solid,
        "1",
        block(low, high).into_iter().map(|face| face.into_iter().map(points)),
    )
}

fn shape(id: &str, wkt: &str) -> NewFeature {
    NewFeature::new(id).shape(&wkt.parse().unwrap())
}

fn attributes(value: Value) -> Attributes {
    Attributes::new(&value).unwrap()
}

fn ids_in(layer: &Layer, area: Rect) -> Vec<String> {
    all(layer.features_in(area)).iter().map(|feature| feature.id().into()).collect()
}

fn face_at<'a>(layer: &'a Layer, id: &str, axis: usize, value: i64) -> Face<'a> {
    let faces = all(layer.feature(id).unwrap().cells()).into_iter().flat_map(|cell| all(cell.faces()));
    faces.into_iter().find(|face| all(face.half_edges()).iter().all(|edge| corner_of(edge)[axis] == value)).unwrap()
}

fn refusal<T>(outcome: Result<T>) -> String {
    let error = outcome.map(drop).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Precondition { .. }), "{error}");
    error.to_string()
}

fn is_stale<T>(outcome: Result<T>) -> bool {
    outcome.is_err_and(|error| matches!(error.kind(), ErrorKind::NoSuchElement { .. }))
}

fn pairs(layer: &Layer) -> Vec<String> {
    let mut rows = Vec::new();
    layer
        .self_join(&JoinOptions::default(), |pair| {
            rows.push(pair.to_string());
            Ok::<_, Error>(())
        })
        .unwrap();
    rows.sort();
    rows
}

#[test]
fn deleting_leaves_what_an_import_of_the_rest_would_give() {
    let Loaded { layer: before, store, .. } = town();
    let [gone, kept] = ["house-3", "house-4"].map(|id| all(before.feature(id).unwrap().cells())[0].id());
    let mut change = store.write().unwrap();
    change.set_attributes(gone, &attributes(json!({"a": 1}))).unwrap();
    change.set_attributes(kept, &attributes(json!({"a": 2}))).unwrap();
    let deleted = ["house-3", "hall-1-tower", "terrace-1", "tree-1"].map(|id| change.delete("town", id).unwrap());
    assert_eq!(deleted, [1; 4]);
    assert!(matches!(change.delete("town", "house-3").unwrap_err().kind(), ErrorKind::NoSuchFeature { .. }));
    change.commit().unwrap();

    let after = latest(&store, "town");
    assert!(is_stale(after.cell(gone)) && before.cell(gone).is_ok());
    assert_eq!(after.cell(kept).unwrap().attributes().unwrap().get("a").unwrap(), Some(2));
    let (mut expected, text) = (resolved(&cityjson(&before)), cityjson(&after));
    expected.retain(|id, _| !["house-3", "hall-1-tower", "terrace-1", "tree-1"].contains(&id.as_str()));
    expected.get_mut("hall-1").unwrap()["children"] = json!(["hall-1-nave"]);
    expected.get_mut("house-4").unwrap()["attributes"]["a"] = json!(2);
    assert_eq!(resolved(&text), expected);
    let again = load("again.city.json", text).layer.info();
    assert_eq!((after.info().counts, after.info().bbox), (again.counts, again.bbox));
    assert_eq!(all(after.feature("hall-1").unwrap().children()).len(), 1);

    let mut change = store.write().unwrap();
    for feature in all(after.features()).iter().filter(|feature| feature.parent().unwrap().is_none()) {
        change.delete("town", feature.id()).unwrap();
    }
    change.commit().unwrap();
    let empty = latest(&store, "town");
    // The template of the trees stays.
    assert_eq!((empty.info().bbox, empty.info().counts.faces, empty.faces().count()), (None, 8, 0));
    assert_eq!(store.import(&[TOWN], &ImportOptions::default()).unwrap().duplicate_ids, 0);
    assert_eq!(resolved(&cityjson(&latest(&store, "town"))), resolved(&cityjson(&before)));
    assert!(is_stale(latest(&store, "town").cell(kept)));
}

#[test]
fn members_outlive_their_group_and_leave_it_when_deleted() {
    let objects = json!({
        "group": {"type": "CityObjectGroup", "children": ["a", "b"]},
        "a": {"type": "Building", "parents": ["group"]},
        "b": {"type": "Building", "parents": ["group"]},
    });
    let text = json!({"type": "CityJSON", "version": "2.0", "CityObjects": objects, "vertices": []});
    let store = load("g.city.json", text.to_string()).store;
    for (id, expected) in [
        (
            "a",
            json!({"b": {"type": "Building", "parents": ["group"]}, "group": {"type": "CityObjectGroup", "children": ["b"]}}),
        ),
        ("group", json!({"b": {"type": "Building"}})),
    ] {
        let mut change = store.write().unwrap();
        change.delete("g", id).and_then(|_| change.commit()).unwrap();
        let layer = latest(&store, "g");
        assert_eq!(serde_json::from_str::<Value>(&cityjson(&layer)).unwrap()["CityObjects"], expected);
        assert_eq!(layer.info().counts.features, 1);
    }
}

#[test]
fn groups_keep_their_roles_and_their_updated_members() {
    let file = |objects: &Value| json!({"type": "CityJSON", "version": "2.0", "CityObjects": objects, "vertices": []});
    let mut objects = json!({
        "group": {"type": "CityObjectGroup", "children": ["a", "b", "c"], "children_roles": ["ra", "rb", "rc"]},
        "a": {"type": "Building", "parents": ["group"], "children": ["p"]},
        "p": {"type": "BuildingPart", "parents": ["a"]},
        "b": {"type": "Building"},
        "c": {"type": "Building", "parents": ["group"]},
    });
    let (store, folder) = (load("g.city.json", file(&objects).to_string()).store, crate::support::Folder::new());
    let options = topostore::ImportOptions::default().layer("g").update(true);
    let update = |name: &str, text: String| store.import(&[folder.write(name, text)], &options);
    let expect = |objects: &Value| {
        let layer = latest(&store, "g");
        assert_eq!(&serde_json::from_str::<Value>(&cityjson(&layer)).unwrap()["CityObjects"], objects);
        assert_eq!((layer.info().counts.features, store.check().is_ok()), (1, true));
    };
    for id in ["c", "b", "group"] {
        update("new.city.json", file(&json!({id: objects[id]})).to_string()).unwrap();
        expect(&objects);
    }
    let torn = update("new.city.json", file(&json!({"p": objects["p"]})).to_string());
    assert!(torn.unwrap_err().to_string().contains("can only be updated with it"));

    let mut change = store.write().unwrap();
    change.delete("g", "b").and_then(|_| change.commit()).unwrap();
    objects.as_object_mut().unwrap().remove("b");
    objects["group"] = json!({"type": "CityObjectGroup", "children": ["a", "c"], "children_roles": ["ra", "rc"]});
    expect(&objects);

    update("a.wkt", "POINT (0 0)".into()).unwrap();
    assert!(update("b.wkt", "POINT (1 1)".into()).unwrap_err().to_string().contains("has no id of its own"));
}

#[test]
fn inserted_and_replaced_features_are_found_by_id_and_by_place() {
    let store = Store::options().memory(0).temporary().unwrap();
    let mut change = store.write().unwrap();
    for x in 0..400 {
        change.insert("row", &solid(&format!("b{x}"), [2 * x, 0, 0], [2 * x + 1, 1, 1])).unwrap();
    }
    assert!(change.insert("row", &NewFeature::new("b7")).unwrap_err().to_string().contains("already"));
    let old = face_at(change.layer("row").unwrap(), "b399", 2, 1).id();
    let moved = solid("b399", [0, 10, 0], [1, 11, 7]).kind("Building").attributes(attributes(json!({"new": true})));
    change.replace("row", &moved).unwrap();
    assert!(is_stale(change.layer("row").unwrap().face(old)));
    change.commit().unwrap();

    let layer = latest(&store, "row");
    assert_eq!(ids_in(&layer, Rect::new([0, 5], [900, 20])), ["b399"]);
    assert_eq!(ids_in(&layer, Rect::new([795, 0], [900, 1])), ["b397", "b398"]);
    assert_eq!(layer.info().bbox.unwrap().max, Point::new([797, 11, 7]));
    assert!(verdicts(&layer, Tolerances::default()).values().all(|verdict| verdict.valid));
    let object = &resolved(&cityjson(&layer))["b399"];
    assert_eq!((&object["type"], &object["attributes"]), (&json!("Building"), &json!({"new": true})));
    // They share pages, although they came one by one.
    let reopened = latest(&store, "row");
    reopened.unload_all();
    let misses = store.cache_stats().misses;
    reopened.preload_all().unwrap();
    assert!(store.cache_stats().misses - misses < 5);
}

#[test]
fn a_replaced_part_keeps_its_family_and_an_update_replaces_families() {
    let Loaded { layer: before, store, .. } = town();
    let mut change = store.write().unwrap();
    change.replace("town", &solid("hall-1-tower", [0; 3], [1; 3]).kind("BuildingPart")).unwrap();
    change.update_feature_attributes("town", "hall-1", &attributes(json!({"z": 1.5})), &["name"]).unwrap();
    change.commit().unwrap();
    let layer = latest(&store, "town");
    assert_eq!(layer.feature("hall-1-tower").unwrap().parent().unwrap().unwrap().id(), "hall-1");
    assert!(layer.feature("hall-1").unwrap().attributes().unwrap().as_json().ends_with(r#""z":1.5}"#));

    let report = store.import(&[TOWN], &ImportOptions::default().update(true)).unwrap();
    assert_eq!((report.updated, report.duplicate_ids), (before.info().counts.objects, 0));
    let layer = latest(&store, "town");
    assert_eq!((resolved(&cityjson(&layer)), layer.info().bbox), (resolved(&cityjson(&before)), before.info().bbox));
}

#[test]
fn a_dropped_transaction_leaves_no_trace_and_its_ids_never_return() {
    let folder = Folder::new();
    let store = Store::options().create(folder.path("a.topo")).unwrap();
    let insert = |store: &Store| {
        let mut change = store.write().unwrap();
        change.insert("a", &solid("x", [0; 3], [1; 3])).unwrap();
        (all(change.layer("a").unwrap().half_edges())[0].id(), change)
    };
    let (lost, change) = insert(&store);
    let escaped = change.layer("a").unwrap().clone();
    assert_eq!(store.read().unwrap().layers().count(), 0);
    drop(change);
    assert!(escaped.feature("x").unwrap_err().to_string().contains("has changed or ended"));
    drop((escaped, store));

    let store = Store::open(folder.path("a.topo")).unwrap();
    assert_eq!(store.read().unwrap().layers().count(), 0);
    let (kept, change) = insert(&store);
    change.commit().unwrap();
    assert!(is_stale(latest(&store, "a").half_edge(lost)) && latest(&store, "a").half_edge(kept).is_ok());

    let mut change = store.write().unwrap();
    change.delete_layer("a").unwrap();
    assert!(is_stale(change.kef(kept)));
    change.commit().unwrap();
    assert_eq!(store.read().unwrap().layers().count(), 0);
}

#[test]
fn a_transaction_may_be_far_larger_than_the_budget() {
    assert!(shift_split_and_join_again(64 << 10, 400).cache_stats().evictions > 100);
}

#[test]
fn what_a_page_cannot_take_goes_to_overflow_pages() {
    shift_split_and_join_again(64 << 20, 5000);
}

fn shift_split_and_join_again(memory: usize, splits: u64) -> Store {
    let text = City::default().add_shell("land", "Solid", &shapes::terrain(30)).to_json(1.0);
    let options = ImportOptions::default().page_size(2048);
    let Loaded { layer: before, store, .. } =
        load_with("land.city.json", &text, &Store::options().memory(memory), &options).unwrap();
    let geometry = before.feature("land").unwrap().geometries().next().unwrap();
    let mut change = store.write().unwrap();
    for vertex in all(geometry.vertices()) {
        let [x, y, z] = vertex.point().to_f64().map(|value| value as i64);
        change.move_vertex(vertex.id(), Point::new([x + 1000, y, z])).unwrap();
    }
    let mut edge = all(before.half_edges())[0].id();
    for _ in 0..splits {
        edge = change.semv(edge, Point::new([1000, 0, 0])).unwrap();
    }
    assert_eq!(change.layer("land").unwrap().info().counts.vertices, before.info().counts.vertices + splits);
    change.commit().unwrap();
    assert_eq!(
        latest(&store, "land").vertex(all(geometry.vertices())[9].id()).unwrap().point().to_f64()[0] - 1000.0,
        all(geometry.vertices())[9].point().to_f64()[0]
    );

    let mut change = store.write().unwrap();
    for _ in 0..splits {
        edge = change.jekv(edge).unwrap();
    }
    change.commit().unwrap();
    let shifted =
        shapes::terrain(30).into_iter().map(|face| vec![face[0].iter().map(|[x, y, z]| [x + 1000, *y, *z]).collect()]);
    let expected =
        load("land.city.json", City::default().add_shell("land", "Solid", &Vec::from_iter(shifted)).to_json(1.0)).layer;
    let after = latest(&store, "land");
    assert_eq!(
        (resolved(&cityjson(&after)), after.info().bbox),
        (resolved(&cityjson(&expected)), expected.info().bbox)
    );
    assert_eq!(ids_in(&after, Rect::new([0, 0], [999, 999])), [""; 0]);
    store
}

#[test]
fn joined_cells_lead_to_each_other_and_move_together() {
    let mut city = City::default();
    city.add_shell("a", "Solid", &unit_block([0; 3])).add_shell("b", "Solid", &unit_block([1, 0, 0]));
    let Loaded { layer, store, .. } = load("pair.city.json", city.to_json(1.0));
    let [a, b, far] = [("a", 1), ("b", 1), ("b", 2)].map(|(id, x)| face_at(&layer, id, 0, x).id());
    let beyond = |layer: &Layer| {
        let cell = layer.face(a).unwrap().half_edge().unwrap().adjacent().unwrap().cell().unwrap();
        cell.geometry().unwrap().map(|geometry| geometry.feature().id().to_owned())
    };
    let mut change = store.write().unwrap();
    assert!(refusal(change.join(a, far)).contains("same rings") && refusal(change.part(a)).contains("no other"));
    change.join(a, b).unwrap();
    assert!(refusal(change.join(a, b)).contains("already"));
    let edge = layer.face(a).unwrap().half_edge().unwrap();
    assert!(refusal(change.semv(edge.id(), Point::default())).contains("part them first"));
    change.move_vertex(edge.vertex().unwrap().id(), Point::new([1, 5, 5])).unwrap();
    change.commit().unwrap();

    let joined = latest(&store, "pair");
    assert_eq!((beyond(&joined).as_deref(), joined.exterior().faces().count()), (Some("b"), 10));
    assert_eq!(joined.feature("b").unwrap().bounds().unwrap().unwrap().max, Point::new([2, 5, 5]));
    assert_eq!(joined.exterior().edges().count(), 20);

    let mut change = store.write().unwrap();
    change.part(b).unwrap();
    assert_eq!(beyond(change.layer("pair").unwrap()), None);
    change.join(b, a).and_then(|()| change.delete("pair", "b")).and_then(|_| change.commit()).unwrap();
    assert_eq!(beyond(&latest(&store, "pair")), None);
}

#[test]
fn a_split_face_hands_on_its_holes_and_its_semantics() {
    let square = |x: i64, size: i64| {
        [[x, 4 - size, 0], [x + 2 * size, 4 - size, 0], [x + 2 * size, 4 + size, 0], [x, 4 + size, 0]].to_vec()
    };
    let hole = |x: i64| Vec::from_iter(square(x, 1).into_iter().rev());
    let outer = vec![[0, 0, 0], [5, 0, 0], [10, 0, 0], [10, 8, 0], [5, 8, 0], [0, 8, 0]];
    let text = City::default().add_shell("wall", "MultiSurface", &[vec![outer, hole(1), hole(7)]]).to_json(1.0);
    let text = text
        .replace(r#""boundaries""#, r#""semantics":{"surfaces":[{"type":"WallSurface"}],"values":[0]},"boundaries""#);
    let Loaded { layer, store, .. } = load("w.city.json", text);
    let [a, b] = [[5, 0, 0], [5, 8, 0]]
        .map(|point| all(layer.half_edges()).into_iter().find(|edge| corner_of(edge) == point).unwrap().id());
    let mut change = store.write().unwrap();
    let made = change.mef(a, b).unwrap();
    let split = change.layer("w").unwrap();
    for face in all(split.faces()) {
        assert_eq!((face.rings().count(), face.semantics().unwrap().as_json()), (2, r#"{"type":"WallSurface"}"#));
    }
    assert!(split.feature("wall").unwrap().validate(Tolerances::default()).unwrap().valid);
    change.kef(made).and_then(|_| change.commit()).unwrap();
    assert_eq!(resolved(&cityjson(&latest(&store, "w"))), resolved(&cityjson(&layer)));
}

#[test]
fn validation_sees_edits_and_textured_faces_refuse_them() {
    let Loaded { layer, store, .. } =
        load("b.city.json", City::default().add_shell("b", "Solid", &block([0; 3], [4; 3])).to_json(1.0));
    let corner =
        all(layer.half_edges()).into_iter().find(|edge| corner_of(edge) == [4; 3]).unwrap().vertex().unwrap().id();
    let mut change = store.write().unwrap();
    change.move_vertex(corner, Point(["4", "4", "4.5"].map(|text| text.parse().unwrap()))).unwrap();
    assert_eq!(codes(&verdicts(change.layer("b").unwrap(), Tolerances::default())["b"]), [203]);
    assert!(
        refusal(change.move_vertex(corner, Point(["4", "1e-40", "4"].map(|text| text.parse().unwrap()))))
            .contains("37 digits")
    );

    let text = City::default().add_shell("b", "MultiSurface", &unit_block([0; 3])).to_json(1.0);
    let painted =
        text.replace(r#""boundaries""#, r#""material":{"m":{"values":[null,null,null,null,null,null]}},"boundaries""#);
    let Loaded { layer, store, .. } = load("b.city.json", painted);
    assert!(
        refusal(store.write().unwrap().semv(all(layer.half_edges())[0].id(), Point::default())).contains("materials")
    );
}

#[test]
fn a_stored_decomposition_follows_the_edits() {
    let Loaded { store, .. } = load(
        "p.wkt",
        "POLYGON((0 0,2 0,2 2,0 2,0 0))\nPOLYGON((9 9,10 9,10 10,9 9))\nPOLYGON((2 0,4 0,4 2,2 2,2 0))\nPOINT(20 20)",
    );
    store.decompose("p").unwrap();
    let layer = latest(&store, "p");
    let edge = all(all(layer.feature("0").unwrap().cells())[0].half_edges())
        .into_iter()
        .find(|edge| corner_of(edge) == [2, 0, 0])
        .unwrap();
    let point = all(layer.feature("3").unwrap().geometries().next().unwrap().vertices())[0].id();
    let mut change = store.write().unwrap();
    change.delete("p", "1").unwrap();
    change.semv(edge.id(), Point::new([3, 1, 0])).unwrap();
    change.move_vertex(point, Point::new([1, 1, 0])).unwrap();
    change.insert("p", &shape("line", "LINESTRING(4 1,6 1)")).unwrap();
    assert!(
        refusal(change.mef(edge.id(), edge.id())).contains("2D")
            && refusal(change.move_vertex(point, Point::new([1; 3]))).contains("z = 0")
    );
    let expected = ["0,2,212101212", "0,3,0F2FF1FF2", "2,line,FF2F01102"];
    assert_eq!(pairs(change.layer("p").unwrap()), expected);
    change.commit().unwrap();

    let layer = latest(&store, "p");
    assert!(layer.decomposition().is_some());
    assert_eq!(pairs(&layer), expected);
    assert!(
        exported(&layer, Format::Wkt, ExportOptions::default()).starts_with("POLYGON ((0 0, 2 0, 3 1, 2 2, 0 2, 0 0))")
    );
}

#[test]
fn analyses_of_a_layer_with_deleted_features_equal_those_of_its_export() {
    let Loaded { layer, store, .. } = load_files(&[PARCELS], &Store::options(), &ImportOptions::default()).unwrap();
    let mut change = store.write().unwrap();
    all(layer.features())
        .iter()
        .step_by(3)
        .for_each(|feature| assert_eq!(change.delete("parcels", feature.id()).unwrap(), 1));
    change.commit().unwrap();
    let edited = latest(&store, "parcels");
    let plain = load("parcels.geojson", exported(&edited, Format::GeoJson, ExportOptions::default()));
    let results = [&edited, &plain.layer].map(|layer| {
        let (out, into) = (Store::options().temporary().unwrap(), |name: &str| ImportOptions::default().layer(name));
        let options = RepairOptions::default().partition(Strategy::Largest);
        out.repair(layer, &options, &into("clean"), |_| Ok::<_, Error>(())).unwrap();
        let clean = latest(&out, "clean");
        let mut rows = Vec::new();
        layer
            .join(&clean, &JoinOptions::default().skip_invalid(true), |pair| {
                rows.push(pair.to_string());
                Ok::<_, Error>(())
            })
            .unwrap();
        rows.sort();
        (exported(&clean, Format::Wkt, ExportOptions::default()), rows)
    });
    assert!(results[0] == results[1] && results[0].1.len() > 10);
}

#[test]
fn a_parent_loses_its_extent_with_a_part() -> Result<()> {
    let objects = json!({
        "whole": {"type": "Building", "children": ["part"], "geographicalExtent": [0, 0, 0, 9, 9, 9]},
        "part": {"type": "BuildingPart", "parents": ["whole"]},
    });
    let store = load(
        "a.json",
        json!({"type": "CityJSON", "version": "2.0", "CityObjects": objects, "vertices": []}).to_string(),
    )
    .store;
    let mut change = store.write()?;
    change.delete("a", "part").and_then(|_| change.commit())?;
    assert_eq!(resolved(&cityjson(&latest(&store, "a")))["whole"], json!({"type": "Building"}));
    store.check()
}
