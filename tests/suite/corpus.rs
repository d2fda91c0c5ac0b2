//! Published data, from the folder in `TOPOSTORE_CORPUS`; see `docs/development.md`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use serde_json::Value;
use topostore::{Error, ExportOptions, Format, ImportOptions, JoinOptions, Pair, Store, Tolerances};

use crate::relate::geometry;
use crate::support::{Loaded, codes, exported, load_files, resolved, verdicts};

fn corpus(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("TOPOSTORE_CORPUS").expect("TOPOSTORE_CORPUS names the corpus")).join(path)
}

fn rows(table: &str) -> Vec<Vec<String>> {
    std::fs::read_to_string(corpus(table))
        .unwrap()
        .lines()
        .skip(1)
        .map(|line| line.split('\t').map(Into::into).collect())
        .collect()
}

/// Each CityJSON file with its row of facts.
fn cities() -> impl Iterator<Item = (Vec<String>, Loaded)> {
    rows("city/facts.tsv").into_iter().filter(|row| row[1].starts_with("CityJSON")).map(|row| {
        let loaded = load_files(&[corpus("city").join(&row[0])], &Store::options(), &ImportOptions::default()).unwrap();
        (row, loaded)
    })
}

/// Without the rules between shells, which are not checked, and with one code where val3dity chooses by accident.
fn comparable(codes: impl IntoIterator<Item = u16>) -> BTreeSet<u16> {
    let merged = codes.into_iter().map(|code| match code {
        202 => 201,
        307 => 303,
        _ => code,
    });
    merged.filter(|code| !matches!(code, 401..=404 | 501..=601)).collect()
}

fn expected(text: &str) -> BTreeSet<u16> {
    comparable(text.split(',').filter_map(|code| code.parse().ok()))
}

#[test]
#[ignore = "needs TOPOSTORE_CORPUS"]
fn real_cities_come_back() {
    for (facts, Loaded { layer, store, report }) in cities() {
        store.check().unwrap();
        assert_eq!(
            [report.counts.objects, report.counts.features, layer.faces().count() as u64]
                .map(|count| count.to_string()),
            [4, 5, 8].map(|column| facts[column].clone())
        );
        let mut before = resolved(&std::fs::read_to_string(corpus("city").join(&facts[0])).unwrap());
        for geometry in before.values_mut().filter_map(|object| object.get_mut("geometry")?.as_array_mut()).flatten() {
            if geometry["lod"].is_number() {
                geometry["lod"] = geometry["lod"].to_string().into();
            }
        }
        for format in [Format::CityJson, Format::CityJsonSeq] {
            let after = resolved(&exported(&layer, format, ExportOptions::default()));
            assert_eq!(after.len(), before.len());
            for (id, object) in &before {
                // Version 1.0 has an address in another form.
                let mut members = object
                    .as_object()
                    .unwrap()
                    .iter()
                    .filter(|(_, value)| !matches!(value.get("location"), Some(Value::Object(_))));
                assert!(members.all(|(key, value)| after[id][key] == *value), "{}: {id}", facts[0]);
            }
        }
    }
}

#[test]
#[ignore = "needs TOPOSTORE_CORPUS"]
fn real_verdicts_are_val3ditys_on_the_exact_grid_but_for_three_folds() {
    let (borderline, mut folds) = (rows("validate3d/real-borderline.tsv"), 0);
    for (facts, loaded) in cities() {
        let found = verdicts(&loaded.layer, Tolerances::default());
        for row in rows(&format!("validate3d/real/{}.tsv", facts[0])) {
            let unrounded = borderline
                .iter()
                .find(|other| other[0] == facts[0] && other[1] == row[0])
                .map_or(&row[1], |other| &other[3]);
            let reported = comparable(codes(&found[&row[0]]));
            if reported != expected(unrounded) {
                assert_eq!((reported, unrounded.as_str()), ([204].into(), "valid"), "{}", row[0]);
                folds += 1;
            }
        }
    }
    assert_eq!(folds, 3);
}

#[test]
#[ignore = "needs TOPOSTORE_CORPUS"]
fn val3ditys_cases_get_its_verdicts() {
    // val3dity refuses plain GeoJSON, which is a 2D layer here.
    let is_comparable = |row: &&Vec<String>| !row[0].ends_with(".gml") && !row[0].ends_with("/geojson.json");
    for row in rows("validate3d/cases.tsv").iter().filter(is_comparable) {
        let (mut options, mut tolerances, mut words) =
            (ImportOptions::default(), Tolerances::default(), row[1].split_whitespace());
        while let Some(option) = words.next() {
            let mut value = || words.next().unwrap();
            match option {
                "--primitive" => options = options.primitive(value().parse().unwrap()),
                "--ishell" => options = options.inner_shell(corpus("validate3d").join(value())),
                "--snap-tol" => tolerances = tolerances.snap(value().parse().unwrap()),
                "--planarity-d2p-tol" => tolerances = tolerances.planarity_distance(value().parse().unwrap()),
                "--planarity-n-tol" => tolerances = tolerances.planarity_angle(value().parse().unwrap()),
                "--ignore-204" => tolerances = tolerances.planarity_angle(180.0),
                _ => _ = value(),
            }
        }
        match load_files(&[corpus("validate3d").join(&row[0])], &Store::options(), &options) {
            Ok(loaded) => assert_eq!(
                comparable(verdicts(&loaded.layer, tolerances).values().flat_map(codes)),
                expected(&row[2]),
                "{row:?}"
            ),
            Err(error) => assert!(row[2].starts_with("90"), "{error}"),
        }
    }
}

#[test]
#[ignore = "needs TOPOSTORE_CORPUS"]
fn real_layers_have_the_matrices_of_an_exact_arrangement() {
    let table = rows("planar/matrices.tsv");
    for expected in table.chunk_by(|a, b| a[0] == b[0]) {
        let file = corpus("planar").join(&expected[0][0]);
        let loaded = load_files(&[&file], &Store::options(), &ImportOptions::default()).unwrap();
        loaded.store.decompose(loaded.layer.name()).unwrap();
        let (stored, mut found) = (loaded.store.read().unwrap().layer(loaded.layer.name()).unwrap(), BTreeMap::new());
        let count = |pair: Pair| {
            *found.entry(pair.matrix.to_string().min(pair.matrix.transposed().to_string())).or_insert(0) += 1;
            Ok::<_, Error>(())
        };
        // The table reads invalid polygons as a join does not.
        if stored.self_join(&JoinOptions::default().skip_invalid(true), count).unwrap().warnings.is_empty() {
            let expected = expected.iter().map(|row| (row[1].clone(), row[2].parse().unwrap()));
            assert_eq!(found, expected.collect(), "{file:?}");
        }
    }
}

#[test]
#[ignore = "needs TOPOSTORE_CORPUS"]
fn published_pairs_have_their_matrices() {
    for row in ["paper", "jts", "reports"].into_iter().flat_map(|name| rows(&format!("relate/{name}.tsv"))) {
        assert_eq!(geometry(&row[1]).relate(&geometry(&row[2])).unwrap().to_string(), row[3], "{}", row[0]);
    }
}

#[test]
#[ignore = "needs the corpus"]
#[cfg(feature = "laz")]
fn real_points_give_the_published_count_of_triangles() {
    for row in rows("terrain/facts.tsv") {
        let store = Store::options().temporary().unwrap();
        let mut points = store.point_cloud();
        points.read(corpus("terrain").join(&row[0]), &ImportOptions::default()).unwrap();
        let classes = if row[1] == "class 2" { topostore::Classes::Ground } else { topostore::Classes::All };
        let report = store.build_terrain(points, &topostore::TerrainOptions::default().classes(classes)).unwrap();
        let found = [report.points, report.points - report.duplicate_points, report.terrain_triangles];
        assert_eq!(found.map(|count| count.to_string()), [5, 6, 9].map(|column| row[column].clone()), "{}", row[0]);
    }
}

#[test]
#[ignore = "needs TOPOSTORE_CORPUS"]
fn routes_in_real_buildings_are_the_shortest_paths_of_their_graph() {
    for row in rows("indoor/facts.tsv").into_iter().filter(|row| row[6] != "0") {
        if cfg!(feature = "ifc") || !row[1].starts_with("IFC") {
            let file = corpus("indoor").join(&row[0]);
            let loaded = load_files(&[file], &Store::options(), &ImportOptions::default()).unwrap();
            assert_eq!(loaded.layer.info().counts.spaces.to_string(), row[6]);
            loaded.store.check().unwrap();
            crate::routes::assert_routes_are_shortest_paths(&loaded.layer, Default::default(), 9);
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn invalid_solids_of_cities_are_mended() {
    for (row, loaded) in cities() {
        let out = crate::space_partition::repaired(&loaded.layer, &topostore::RepairOptions::default());
        assert!(crate::space_partition::faults(&out.layer).iter().all(|(_, codes)| codes == &[601]), "{}", row[0]);
        let grown =
            out.changes.values().filter(|change| change.gained.max(change.lost) > 0.01 * change.volume.unwrap_or(1.0));
        assert!(grown.count() <= 1, "{}", row[0]);
    }
}
