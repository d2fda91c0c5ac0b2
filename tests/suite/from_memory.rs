//! Features from bytes and from arrays.

use serde_json::json;
use topostore::{Attributes, GeometryKind, ImportOptions, Layer, NewFeature, NewGeometry, Result, Store, Tolerances};

use crate::shapes::{City, Faces, block, random_cubes, reversed, skin};
use crate::support::{TOWN, cityjson, load, resolved, rounds, verdicts};

/// With a vertex for each corner, in tenths.
fn arrays(kind: GeometryKind, solids: &[Vec<Faces>]) -> NewGeometry {
    fn lengths<'a, T: 'a>(lists: impl Iterator<Item = &'a Vec<T>>) -> Vec<u32> {
        lists.map(|list| list.len() as u32).collect()
    }
    let shells = || solids.iter().flatten();
    let rings = || shells().flatten().flatten();
    let vertices = Vec::from_iter(rings().flatten().map(|corner| corner.map(|at| at as f64 / 10.0)));
    let indices = Vec::from_iter(0..vertices.len() as u32);
    let faces =
        NewGeometry::new(kind, vertices, indices).rings(lengths(rings())).faces(lengths(shells().flatten())).lod("2");
    match kind {
        GeometryKind::MultiSurface => faces,
        GeometryKind::Solid => faces.shells(lengths(shells())),
        _ => faces.shells(lengths(shells())).solids(lengths(solids.iter())),
    }
}

fn stored(features: &[NewFeature], threads: usize) -> Result<Layer> {
    let store = Store::options().threads(threads).temporary()?;
    let mut change = store.write()?;
    change.insert_batch(features, &ImportOptions::default().layer("a"))?;
    change.commit()?;
    store.read()?.layer("a")
}

#[test]
fn arrays_are_stored_and_judged_as_the_same_cityjson_is() {
    for seed in 0..rounds(24) {
        let mut random = fastrand::Rng::with_seed(seed);
        let kind = [GeometryKind::MultiSurface, GeometryKind::Solid, GeometryKind::CompositeSolid][seed as usize % 3];
        let hollow = vec![block([-1; 3], [4; 3]), reversed(&skin(&random_cubes(&mut random, 2, 60)))];
        let solids = match kind {
            GeometryKind::MultiSurface => vec![vec![hollow[1].clone()]],
            GeometryKind::Solid => vec![hollow],
            _ => vec![hollow, vec![block([random.i64(3..6), 0, 0], [7; 3])]],
        };
        let geometry = arrays(kind, &solids);
        let from_file = load("a.city.json", City::default().add("a", &kind.to_string(), &solids).to_json(0.1)).layer;
        for geometry in [geometry.clone(), geometry.clone().decimals(3)] {
            let layer = stored(&[NewFeature::new("a").kind("Building").geometry(geometry)], 1).unwrap();
            assert_eq!(resolved(&cityjson(&layer)), resolved(&cityjson(&from_file)));
        }
        let places = |faults: &[topostore::Fault]| {
            Vec::from_iter(faults.iter().map(|fault| (fault.code, fault.solid, fault.shell, fault.face)))
        };
        let expected = places(&verdicts(&from_file, Tolerances::default())["a"].errors);
        assert_eq!(places(&geometry.faults(Tolerances::default()).unwrap()), expected, "{seed}");
    }
}

#[test]
fn a_batch_keeps_parts_semantics_and_attributes_on_any_number_of_threads() {
    let attributes = |value| Attributes::new(&value).unwrap();
    let house = |number: i64| {
        let solid = arrays(GeometryKind::Solid, &[vec![block([50 * number, 0, 0], [50 * number + 30, 20, 10])]]);
        let solid =
            solid.semantics([attributes(json!({"type": "RoofSurface"}))], [None, None, None, None, None, Some(0)]);
        let wing = NewFeature::new(format!("{number}-wing")).kind("BuildingPart").geometry(solid);
        let porch = NewFeature::new(format!("{number}-porch")).kind("BuildingPart");
        let wing = wing.part(NewFeature::new(format!("{number}-mast")).kind("BuildingInstallation"));
        NewFeature::new(number.to_string())
            .kind("Building")
            .attributes(attributes(json!({"n": number})))
            .part(wing)
            .part(porch)
    };
    let houses = Vec::from_iter((0..700).map(house));
    let layer = stored(&houses, 2).unwrap();
    assert_eq!(cityjson(&layer), cityjson(&stored(&houses, 1).unwrap()));
    assert_eq!(layer.feature("699").unwrap().measures().unwrap().volume, Some(6.0));
    assert_eq!(layer.feature("9-porch").unwrap().parent().unwrap().unwrap().id(), "9");
    let objects = resolved(&cityjson(&layer));
    assert_eq!(objects["7"], json!({"type": "Building", "attributes": {"n": 7}, "children": ["7-wing", "7-porch"]}));
    assert_eq!(objects["7-mast"]["parents"], json!(["7-wing"]));
    assert_eq!(objects["7-wing"]["geometry"][0]["semantics"]["values"], json!([[null, null, null, null, null, 0]]));
}

#[test]
fn a_bad_batch_is_refused_in_words_and_the_transaction_goes_on() {
    let corners = [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [f64::NAN; 3]];
    let surface = |indices: &[u32]| NewGeometry::new(GeometryKind::MultiSurface, corners, indices);
    let feature = |id: &str, geometry| NewFeature::new(id).geometry(geometry);
    let (store, into) = (Store::options().temporary().unwrap(), ImportOptions::default().layer("a").crs("EPSG:28992"));
    let mut change = store.write().unwrap();
    change.insert_batch(&[feature("first", surface(&[0, 1, 2]))], &into).unwrap();
    let cases = [
        (feature("b", surface(&[0, 1, 4])), r#"geometry 0 of feature "b": index 2 is 4, and there are 4 vertices"#),
        (feature("b", surface(&[0, 1, 3])), "vertex 3 has the coordinate NaN"),
        (feature("b", surface(&[0, 1])), "2 indices make no triangles"),
        (feature("b", surface(&[0, 1, 2]).rings([4])), "its rings have 4 indices together, and it has 3"),
        (feature("b", surface(&[0, 1, 2]).shells([1])), "a MultiSurface has no shells"),
        (feature("b", surface(&[0, 1, 2]).semantics([], [Some(0)])), "semantic surface 0, and there are 0"),
        (NewFeature::new("b").part(NewFeature::new("first")), r#"has a feature with the id "first" already"#),
        (NewFeature::new("good"), r#"two of the new features or parts have the id "good""#),
    ];
    for (bad, words) in cases {
        let refusal = change.insert_batch(&[NewFeature::new("good"), bad], &into).unwrap_err().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
    assert!(change.insert_batch(&[NewFeature::new("b")], &into.clone().crs("EPSG:2056")).is_err());
    assert_eq!(change.insert_batch(&[NewFeature::new("first").kind("Road")], &into.update(true)).unwrap().updated, 1);
    change.commit().unwrap();
    let layer = store.read().unwrap().layer("a").unwrap();
    assert_eq!((layer.info().counts.objects, layer.feature("first").unwrap().kind()), (1, "Road"));
    assert!(layer.info().crs.unwrap().contains("28992"));
    store.check().unwrap();
}

#[test]
fn bytes_read_as_their_file_does_under_their_own_name() {
    let (store, bytes) = (Store::options().temporary().unwrap(), std::fs::read(TOWN).unwrap());
    store.import_from(&bytes[..], "upload.json", &ImportOptions::default()).unwrap();
    assert_eq!(cityjson(&store.read().unwrap().layer("upload").unwrap()), cityjson(&load("a.city.json", &bytes).layer));
    let refusal = store.import_from(&bytes[..900], "in/cut.json", &ImportOptions::default()).unwrap_err().to_string();
    assert!(refusal.starts_with("in/cut.json, line 1"), "{refusal}");
}

#[test]
#[cfg(all(feature = "geo-types", feature = "rust_decimal"))]
fn values_of_other_crates_go_there_and_back() {
    use topostore::{Decimal, SimpleGeometry};

    let text = "GEOMETRYCOLLECTION (POINT (0.1 2), MULTILINESTRING ((0 0, 1 1), (2 2, 3 4)), POLYGON ((0 0, 9 0, 0 9, 0 0), (1 1, 1 2, 2 1, 1 1)))";
    let theirs = geo_types::Geometry::try_from(&text.parse::<SimpleGeometry>().unwrap()).unwrap();
    assert_eq!(SimpleGeometry::try_from(&theirs).unwrap().to_string(), text);
    assert!(geo_types::Geometry::try_from(&"POINT EMPTY".parse::<SimpleGeometry>().unwrap()).is_err());
    for text in ["-85000.123456789012345678", "0", "12000"] {
        let theirs = rust_decimal::Decimal::try_from(text.parse::<Decimal>().unwrap()).unwrap();
        assert_eq!([theirs.to_string(), Decimal::from(theirs).to_string()], [text; 2]);
    }
    assert!(rust_decimal::Decimal::try_from("1e40".parse::<Decimal>().unwrap()).is_err());
}
