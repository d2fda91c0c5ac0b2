//! The formats of 2D features: what survives them, their dialects, and bad files.

use std::io::Write;

use serde_json::{Value, json};
use topostore::{ErrorKind, ExportOptions, Format, ImportOptions, Layer, SimpleGeometry, Store, Tolerances};

use crate::bad_input::refuses;
use crate::support::{Folder, all, codes, exported, load, load_files, load_with, try_load, verdicts};

const ZONES: &str = r#"{"type": "FeatureCollection",
"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::28992"}}, "features": [
{"type": "Feature", "id": "a", "properties": {"name": "=Zoë, \"<b>\"", "count": 3, "share": 0.25},
 "geometry": {"type": "Polygon", "coordinates": [[[0,0,1],[9,0,2],[9,9,3],[0,0,1]], [[5,1,0],[8,4,0],[8,1,0],[5,1,0]]]}},
{"type": "Feature", "id": "b", "properties": {"name": "two\nlines", "count": -4, "share": 1.5}, "geometry": null},
{"type": "Feature", "id": "c", "properties": {"name": "007", "count": 0, "share": 2.5},
 "geometry": {"type": "GeometryCollection", "geometries": [{"type": "Point", "coordinates": [0.1,155000.123456789,5]},
  {"type": "MultiLineString", "coordinates": [[[1,2,3],[4,5,6]], [[7,8,9],[1,2,3]]]}]}}]}"#;

/// Each feature's WKT with its id and attributes, in the order of the ids.
fn rows(layer: &Layer) -> Vec<(String, String, Value)> {
    let row = |feature| (SimpleGeometry::try_from(&feature).unwrap().to_string(), feature);
    let rows = all(layer.features()).into_iter().map(row).map(|(wkt, feature)| {
        (feature.id().to_owned(), wkt, serde_json::from_str(feature.attributes().unwrap().as_json()).unwrap())
    });
    let mut rows = Vec::from_iter(rows);
    rows.sort_by(|a, b| a.0.cmp(&b.0));
    rows
}

fn shapes(layer: &Layer) -> Vec<String> {
    rows(layer).into_iter().map(|row| row.1).collect()
}

fn written_names() -> impl Iterator<Item = &'static str> {
    let optional = [cfg!(feature = "geopackage").then_some("a.gpkg"), cfg!(feature = "flatgeobuf").then_some("a.fgb")];
    ["a.geojson", "a.geojsonl", "a.csv", "a.wkt", "a.wkb"].into_iter().chain(optional.into_iter().flatten())
}

#[test]
fn geometry_heights_attributes_and_system_survive() {
    let zones = load("zones.geojson", ZONES);
    for name in written_names() {
        let folder = Folder::new();
        zones.layer.export(folder.path(name), &ExportOptions::default()).unwrap();
        let again = load_files(&[folder.path(name)], &Store::options(), &ImportOptions::default()).unwrap();
        assert_eq!(shapes(&again.layer), shapes(&zones.layer), "{name}");
        let mut found = rows(&again.layer);
        // Where a feature's id is the number of its row, any other id is an attribute.
        for (id, _, attributes) in &mut found {
            attributes
                .as_object_mut()
                .unwrap()
                .remove("id")
                .into_iter()
                .for_each(|attribute| *id = attribute.as_str().unwrap().into());
        }
        assert!(name.contains(".wk") || found == rows(&zones.layer), "{name}: {found:?}");
        assert!(again.layer.info().crs.is_some() && again.layer.check_same_system(&zones.layer).is_ok(), "{name}");
    }
}

#[test]
fn an_integer_that_a_double_changes_is_counted() {
    let loaded = load("a.csv", "x,y,size\n1,2,0.5\n3,4,9007199254740993\n");
    for name in written_names().filter(|name| ["a.gpkg", "a.fgb"].contains(name)) {
        let warnings = loaded.layer.export(Folder::new().path(name), &ExportOptions::default()).unwrap().warnings;
        assert!(warnings.len() == 1 && warnings[0].contains("integers"), "{warnings:?}");
    }
}

#[test]
fn dialects_of_csv() {
    for text in [
        "name,x,y\nwell,1.5,2\n",
        "Name;Latitude;Longitude\r\nwell;2;1,5\r\n\r\n",
        "Wells of the town\n\nname\tgeom\nwell\tPOINT(1.5 2)",
        "Wells,\nname,outline\nwell,POINT (1.5 2)",
        "name,x,lon,lat\nwell,7,1.5,2",
        "name,shape\nwell,0101000000000000000000F83F0000000000000040\n",
    ] {
        let [(_, wkt, attributes)] = &rows(&load("a.csv", text).layer)[..] else { panic!("{text}") };
        assert_eq!(
            (wkt.as_str(), attributes.as_object().unwrap().values().next()),
            ("POINT (1.5 2)", Some(&json!("well")))
        );
    }
    let latin = b"name,x,y\nZo\xeb,1,2\n";
    refuses("a.csv", latin, "line 2, column 3: the text is not UTF-8");
    let decoded = load_with("a.csv", latin, &Store::options(), &ImportOptions::default().encoding("windows-1252"));
    assert_eq!(rows(&decoded.unwrap().layer)[0].2, json!({"name": "Zoë"}));
}

/// The `.shp` and the `.dbf` of one polygon whose hole comes before its outer ring.
fn shapefile() -> [Vec<u8>; 2] {
    let corners = [[2., 1.], [3., 1.], [3., 2.], [2., 1.], [0., 0.], [4., 4.], [4., 0.], [0., 0f64]];
    let little = |numbers: &[u32]| Vec::from_iter(numbers.iter().flat_map(|number| number.to_le_bytes()));
    let big = |numbers: &[u32]| Vec::from_iter(numbers.iter().flat_map(|number| number.to_be_bytes()));
    let points = corners.as_flattened().iter().flat_map(|number| number.to_le_bytes()).collect();
    let record = [little(&[5]), vec![0; 32], little(&[2, 8, 0, 4]), points].concat();
    let words = record.len() as u32 / 2;
    let shp = [big(&[9994, 0, 0, 0, 0, 0, 54 + words]), little(&[1000, 5]), vec![0; 64], big(&[1, words]), record];
    let field = [b"NAME\0\0\0\0\0\0\0C\0\0\0\0\x05".to_vec(), vec![0; 15]].concat();
    let dbf = [little(&[3, 1, 65 | 6 << 16]), vec![0; 20], field, b"\r \xcc\xe8\xf0  \x1a".to_vec()];
    [shp.concat(), dbf.concat()]
}

#[test]
fn a_shapefile_is_read_with_its_companions_and_from_a_zip() {
    let ([shp, dbf], folder) = (shapefile(), Folder::new());
    let mut archive = zip::ZipWriter::new(std::fs::File::create(folder.path("all.zip")).unwrap());
    for (name, content) in [("a.shp", &shp[..]), ("a.dbf", &dbf), ("a.cpg", b"1251"), ("a.prj", b"LOCAL_CS[\"yard\"]")]
    {
        folder.write(name, content);
        archive.start_file(format!("inner/{name}"), zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap();
    for name in ["a.shp", "all.zip"] {
        let loaded = load_files(&[folder.path(name)], &Store::options(), &ImportOptions::default()).unwrap();
        let wkt = "POLYGON ((0 0, 4 4, 4 0, 0 0), (2 1, 3 1, 3 2, 2 1))";
        assert_eq!(rows(&loaded.layer), [("0".into(), wkt.into(), json!({"NAME": "Мир"}))]);
        assert!(loaded.layer.info().crs.unwrap().contains("yard"));
    }
}

#[test]
fn unparsable_text_names_line_and_column() {
    refuses("a.wkt", "POINT (1 2)\nLINESTRING (0 0, 1)\n", "line 2, column 19");
    refuses("a.wkt", "POINT (1 2)\nSPLINE (0 0, 1 1, 2 0)\n", "line 2, column 1");
    refuses("a.csv", "id,wkt\n1,POINT (1 2)\n2,\"POINT (1 x)\"\n", "line 3, column 13");
    refuses("a.csv", "x,y\n1,2\n1,north\n", "line 3, column 3");
    refuses("a.csv", "x,y,name\n1,2,\"a\n3,4,b\n", "line 2, column 5: the quote of this cell is never closed");
    refuses("a.csv", "x;y\n1.5;2\n155,000;3\n", "line 3, column 1");
    refuses("a.csv", "x,y\n1,2,3\n", "line 2, column 5: the row has more cells");
    refuses("a.geojson", ZONES.replace("[9,0,2]", "[9]"), "line 4, column ");
    refuses("a.wkt", "GEOMETRYCOLLECTION (".repeat(100_000), "limit");
}

#[test]
fn coordinates_that_are_not_finite_make_a_feature_invalid() {
    let loaded = load("a.wkt", "POINT (1 2)\nLINESTRING (0 0, NaN 1)\nPOINT (-Inf 0)");
    assert_eq!(
        Vec::from_iter(verdicts(&loaded.layer, Tolerances::default()).values().map(codes)),
        [vec![], vec![151], vec![151]]
    );
    assert!(shapes(&loaded.layer)[1].contains("NaN 1"));
}

#[test]
fn too_many_digits_are_rounded_with_a_warning_unless_exact() {
    let text = "LINESTRING (1e30 0, 0.00000000004 0)";
    let warnings = load("a.wkt", text).report.warnings;
    assert!(warnings.len() == 1 && warnings[0].contains("4e-11"), "{warnings:?}");
    let refusal = load_with("a.wkt", text, &Store::options().exact(true), &ImportOptions::default()).err().unwrap();
    assert!(matches!(refusal.kind(), ErrorKind::Inexact { .. }), "{refusal}");
}

#[test]
fn users_text_stays_text_in_svg_and_csv() {
    let zones = load("a.geojson", ZONES.replace(r#""id": "a""#, r#""id": "</title><script>&""#));
    let [svg, csv] = [Format::Svg, Format::Csv].map(|format| exported(&zones.layer, format, ExportOptions::default()));
    assert!(svg.contains("&lt;script&gt;&amp;") && !svg.contains("<script") && !svg.contains("<b>"), "{svg}");
    assert!(csv.contains(r#""'=Zoë, ""<b>""""#), "{csv}");
}

/// A mutated file is refused, or else it is stored whole and can be validated and written.
#[test]
fn mutated_files_never_panic() {
    let (zones, folder, mut random) = (load("a.geojson", ZONES), Folder::new(), fastrand::Rng::with_seed(14));
    let written = written_names().map(|name| {
        zones.layer.export(folder.path(name), &ExportOptions::default()).unwrap();
        (name, std::fs::read(folder.path(name)).unwrap())
    });
    for (name, clean) in written.chain([("a.shp", shapefile()[0].clone())]) {
        let places = Vec::from_iter((1..clean.len()).filter(|&at| clean[at] != 0 || clean[at - 1] != 0));
        for _ in 0..crate::support::rounds(70) {
            let (mut bytes, at) = (clean.clone(), places[random.usize(..places.len())]);
            match random.u8(..8) {
                0 => bytes.truncate(at),
                _ => bytes[at] = *random.choice(b"\0\x01\x07\x7f\xff09e,()[]\" \n").unwrap(),
            }
            let Ok(loaded) = try_load(name, &bytes) else { continue };
            loaded.store.check().unwrap();
            let again = load("a.geojson", exported(&loaded.layer, Format::GeoJson, ExportOptions::default()));
            assert_eq!(rows(&again.layer).len(), verdicts(&loaded.layer, Tolerances::default()).len());
        }
    }
}

#[test]
fn a_table_reads_the_same_however_it_is_typed() {
    let read = |text: &str| exported(&load("a.csv", text).layer, Format::GeoJsonSeq, ExportOptions::default());
    for text in ["ID,use,X,Y\na,field,1.5,2\n", "id, use, x, y\na, field, 1.5, 2\n", "id;use;x;y;\na;field;1,5;2;\n"] {
        assert_eq!(read(text), read("id,use,x,y\na,field,1.5,2\n"), "{text}");
    }
    assert!(load("a.csv", "id,x,y\na,1,2\nTotal,,\n").report.warnings[0].contains("rows without geometry"));
}

#[test]
fn what_a_table_leaves_in_doubt_is_said() {
    refuses(
        "a.csv",
        "x,y,name\n1,2,\"A\n3,4,B\n5,6,\"C\"\n7,8,D\n",
        "line 2, column 5: the quote of this cell is never closed",
    );
    let quoted = load("a.csv", "x,y,name,size\n1,2,\"A \"\"a\"\"\r\nB\",5\" pipe\n3,4,\"C\n\",\"\"");
    assert_eq!(quoted.report.counts.features, 2);
    assert!(load("a.csv", "x\ty\tpeople\n1\t2\t1,234\n").report.warnings[0].contains("numbers like 1,234"));
    assert!(load("a.csv", "x\ty\tpeople\n1,5\t2\t1,234\n").report.warnings.is_empty());
    let twice = load("a.csv", "a,a_3,a,x,y\n1,2,3,4,5\n").layer;
    assert_eq!(twice.feature("0").unwrap().attributes().unwrap().as_json(), r#"{"a":1,"a_3":2,"a_3_3":3}"#);
}
