//! Files as other programs leave them are read, and come back with their columns.
#![cfg(feature = "cli")]

use std::io::Write;

use serde_json::{Value, json};

use crate::command::{run, run_with};
use crate::shapes::City;
use crate::support::Folder;

const PARCELS: &str = "name,wkt\na,\"POLYGON ((0 0, 1 0, 1 1, 0 0))\"\nb,\"POLYGON ((20 0, 21 0, 21 1, 20 0))\"\nc,\"POLYGON ((40 0, 41 0, 41 1, 40 0))\"\n";

/// One member of each feature, by its path in GeoJSON.
fn column(folder: &Folder, source: &str, pointer: &str) -> Value {
    let features = run(folder, &format!("export {source} - --format geojson")).ends(0, "").json()["features"].take();
    features.as_array().unwrap().iter().map(|feature| feature.pointer(pointer).cloned().unwrap_or_default()).collect()
}

fn change(folder: &Folder, name: &str, edit: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = std::fs::read(folder.path(name)).unwrap();
    edit(&mut bytes);
    folder.write(name, bytes);
}

#[test]
fn a_shapefile_is_written_and_read_by_its_index() {
    let folder = Folder::new();
    folder.write("a.csv", PARCELS);
    run(&folder, "export a.csv first.shp --crs EPSG:28992").ends(0, "");
    run(&folder, "repair first.shp p.shp").ends(0, "");
    assert!(["p.cpg", "p.dbf", "p.prj", "p.shx"].iter().all(|name| folder.path(name).exists()));
    // As an editor does: the first record moves to the end with a new shape, and its old bytes stay.
    let mut end = 0;
    change(&folder, "p.shp", |shp| {
        let mut record = shp[100..100 + (shp.len() - 100) / 3].to_vec();
        let y_of_a_corner = record.len() - 3 * 16 + 8;
        record[y_of_a_corner..][..8].copy_from_slice(&7f64.to_le_bytes());
        end = shp.len() as u32 / 2;
        shp.extend(record);
        let words = shp.len() as u32 / 2;
        shp[24..28].copy_from_slice(&words.to_be_bytes());
    });
    change(&folder, "p.shx", |shx| shx[100..104].copy_from_slice(&end.to_be_bytes()));
    assert_eq!(column(&folder, "p.shp", "/properties/name"), json!(["a", "b", "c"]));
    assert_eq!(column(&folder, "p.shp", "/geometry/coordinates/0/0/0"), json!([0, 20, 40]));
    assert!(column(&folder, "p.shp", "/geometry/coordinates")[0].to_string().contains("[1,7]"));
}

#[test]
fn code_pages_go_by_any_usual_name() {
    let folder = Folder::new();
    folder.write("a.csv", "name,x,y\nCaf?,1,2\n");
    run(&folder, "export a.csv p.shp").ends(0, "");
    let place = std::fs::read(folder.path("p.dbf")).unwrap().iter().rposition(|byte| *byte == b'?').unwrap();
    for (name, byte) in
        [("850", 0x82), ("OEM 437", 0x82), ("CP850", 0x82), ("ANSI 1252", 0xe9), ("88591", 0xe9), ("ISO 8859-15", 0xe9)]
    {
        change(&folder, "p.dbf", |dbf| dbf[place] = byte);
        folder.write("p.cpg", name);
        assert_eq!(column(&folder, "p.shp", "/properties/name"), json!(["Café"]), "{name}");
    }
}

#[test]
fn a_solid_is_a_multipatch() {
    let folder = Folder::new();
    folder.write("a.json", City::default().add_block("a", [0; 3], [3; 3]).to_json(1.0));
    run(&folder, "export a.json p.shp").ends(0, "");
    assert_eq!(std::fs::read(folder.path("p.shp")).unwrap()[32], 31);
    assert_eq!(run(&folder, "import s.topo p.shp --json").json()["faces"], 6);
    run(&folder, "validate p.shp --primitive Solid").ends(0, "");
}

#[test]
fn thousands_of_holes_find_their_rings() {
    let folder = Folder::new();
    let holes = String::from_iter((0..3000).map(|x| format!(", ({x}.2 1, {x}.2 2, {x}.7 1, {x}.2 1)")));
    let edge = String::from_iter((0..=30_000).map(|x| format!("{}.{} 0, ", x / 10, x % 10)));
    folder.write("a.wkt", format!("MULTIPOLYGON ((({edge}3000 3, 0 3, 0 0){holes}), ((0 5, 1 5, 1 6, 0 5)))"));
    run(&folder, "export a.wkt p.shp").ends(0, "");
    let polygons = column(&folder, "p.shp", "/geometry/coordinates")[0].take();
    assert_eq!(
        Vec::from_iter(polygons.as_array().unwrap().iter().map(|rings| rings.as_array().unwrap().len())),
        [3001, 1]
    );
}

#[test]
fn a_zip_comes_on_standard_input() {
    let (folder, mut archive) = (Folder::new(), zip::ZipWriter::new(std::io::Cursor::new(Vec::new())));
    archive.start_file("inner/a.csv", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(PARCELS.as_bytes()).unwrap();
    assert_eq!(
        run_with(&folder, "info - --json", archive.finish().unwrap().into_inner()).json()["layers"][0]["features"],
        3
    );
}

#[test]
fn curves_become_chords_and_polyhedra_are_in_space() {
    let folder = Folder::new();
    folder.write("a.wkt", "MULTISURFACE (CURVEPOLYGON (COMPOUNDCURVE ((0 10, 0 0, 10 0), CIRCULARSTRING (10 0, 15 5, 10 10), (10 10, 0 10))))");
    run(&folder, "locate a.wkt 14.998 5.05").ends(0, "chords");
    run(&folder, "validate a.wkt").ends(0, "0.001");
    folder.write(
        "b.wkt",
        "TIN Z (((0 0 0, 0 1 0, 1 0 0, 0 0 0)), ((0 0 0, 1 0 0, 0 0 1, 0 0 0)), ((0 0 0, 0 0 1, 0 1 0, 0 0 0)))",
    );
    run(&folder, "validate b.wkt").ends(0, "");
    run(&folder, "validate b.wkt --primitive Solid").ends(1, "");
}

#[test]
fn csv_as_its_writers_leave_it() {
    let folder = Folder::new();
    folder.write("stops.csv", "stop_id,stop_lat,stop_lon\n7,52.1,4.3\n8,NA,NA\n");
    assert_eq!(column(&folder, "stops.csv", "/geometry/coordinates"), json!([[4.3, 52.1], null]));
    folder.write("own.csv", "key,u,v,w\nk1,1,2,3\n");
    let named = "own.csv --x-column u --y-column v --z-column w --id-column key";
    assert_eq!(
        [column(&folder, named, "/id"), column(&folder, named, "/geometry/coordinates")],
        [json!(["k1"]), json!([[1, 2, 3]])]
    );
    run(&folder, "info own.csv --x-column u --y-column north").ends(2, "north");
    folder.write("quoted.csv", "parcel,x,y\n\"12.1\",1,2\n\"12.10\",3,4\n");
    folder.write("typed.csv", "parcel,x,y\n12.1,1,2\n12.10,3,4\n");
    folder.write("typed.csvt", "String,Real,Real");
    for name in ["quoted.csv", "typed.csv"] {
        assert_eq!(column(&folder, name, "/properties/parcel"), json!(["12.1", "12.10"]));
    }
    folder.write("parts.csv", PARCELS.replace("name", "id").replace("\nc,", "\na,"));
    run(&folder, "dissolve parts.csv whole.geojson --by id").ends(0, "");
    let mut ids = Vec::from_iter(
        column(&folder, "whole.geojson", "/properties/id").as_array().unwrap().iter().map(Value::to_string),
    );
    ids.sort();
    assert_eq!(ids, ["\"a\"", "\"b\""]);
    assert_eq!(run(&folder, "dissolve parts.csv by-ids.geojson --id-column id --by id --json").json()["features"], 2);
}

#[test]
fn nan_in_an_attribute_is_no_value() {
    let folder = Folder::new();
    folder.write("a.geojson", r#"{"type": "Feature", "properties": {"depth": NaN, "note": "NaN"}, "geometry": null}"#);
    assert_eq!(column(&folder, "a.geojson", "/properties"), json!([{"depth": null, "note": "NaN"}]));
}

#[cfg(feature = "geotiff")]
#[test]
fn a_geotiff_gives_heights() {
    use tiff::encoder::{TiffEncoder, colortype::Gray32Float};
    use tiff::tags::Tag;
    let folder = Folder::new();
    let mut file = TiffEncoder::new(std::fs::File::create(folder.path("dem.tif")).unwrap()).unwrap();
    let mut image = file.new_image::<Gray32Float>(3, 2).unwrap();
    image.encoder().write_tag(Tag::ModelPixelScaleTag, &[2.0, 2.0, 0.0][..]).unwrap();
    image.encoder().write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, 500_000.0, 5_500_004.0, 0.0][..]).unwrap();
    image.encoder().write_tag(Tag::GeoKeyDirectoryTag, &[1u16, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 25832][..]).unwrap();
    image.write_data(&[1.0, 2.5, 3.0, 4.0, 5.0, 6.0]).unwrap();
    run(&folder, "terrain t.topo dem.tif").ends(0, "");
    assert_eq!(run(&folder, "height t.topo 500003 5500003 --json").json()["levels"][0]["z"], 2.5);
    assert!(run(&folder, "info t.topo").out.contains("25832"));
}

#[cfg(feature = "flatgeobuf")]
#[test]
fn an_empty_xy_beside_parts_is_passed_over() {
    use flatgeobuf::{Feature, FeatureArgs, Geometry, GeometryArgs, GeometryType, Header, HeaderArgs};
    let (mut first, mut second) = (flatbuffers::FlatBufferBuilder::new(), flatbuffers::FlatBufferBuilder::new());
    let header = HeaderArgs {
        geometry_type: GeometryType::MultiPolygon,
        features_count: 1,
        index_node_size: 0,
        ..Default::default()
    };
    let header = Header::create(&mut first, &header);
    first.finish_size_prefixed(header, None);
    let xy = Some(second.create_vector(&[0.0, 0.0, 1.0, 0.0, 1.0, 1.0, 0.0, 0.0]));
    let part = Geometry::create(&mut second, &GeometryArgs { xy, type_: GeometryType::Polygon, ..Default::default() });
    let (xy, parts) = (Some(second.create_vector::<f64>(&[])), Some(second.create_vector(&[part])));
    let geometry = Some(Geometry::create(&mut second, &GeometryArgs { xy, parts, ..Default::default() }));
    let feature = Feature::create(&mut second, &FeatureArgs { geometry, ..Default::default() });
    second.finish_size_prefixed(feature, None);
    let folder = Folder::new();
    folder.write("a.fgb", [b"fgb\x03fgb\0", first.finished_data(), second.finished_data()].concat());
    assert_eq!(column(&folder, "a.fgb", "/geometry/coordinates"), json!([[[[[0, 0], [1, 0], [1, 1], [0, 0]]]]]));
}

#[cfg(all(feature = "geopackage", feature = "flatgeobuf"))]
mod geopackage {
    use rusqlite::Connection;

    use super::*;

    const COLUMNS: [&str; 6] =
        ["fid INTEGER", "surveyed DATE", "scan BLOB", "remarks TEXT", "floors SMALLINT", "name TEXT"];

    fn ask(folder: &Folder, name: &str, query: &str) -> Vec<String> {
        let database = Connection::open(folder.path(name)).unwrap();
        let mut statement = database.prepare(query).unwrap();
        statement.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
    }

    /// One parcel as a MultiSurface, with typed columns, in WAL mode.
    fn cadastre(folder: &Folder) {
        let corners = [0.0, 0.0, 4.0, 0.0, 4.0, 4.0, 0.0, 0.0].map(f64::to_le_bytes).concat();
        let numbers = |numbers: &[u32]| Vec::from_iter(numbers.iter().flat_map(|number| number.to_le_bytes()));
        let blob =
            [b"GP\0\x01\0\0\0\0\x01".to_vec(), numbers(&[12, 1]), vec![1], numbers(&[3, 1, 4]), corners].concat();
        folder.write("seed.wkt", "POINT (0 0)");
        run(folder, "export seed.wkt a.gpkg --out-layer lots").ends(0, "");
        let database = Connection::open(folder.path("a.gpkg")).unwrap();
        let columns = COLUMNS.join(", ").replace("fid INTEGER", "fid INTEGER PRIMARY KEY");
        let script = format!(
            "PRAGMA journal_mode = WAL; DROP TABLE lots; CREATE TABLE lots ({columns}, geom MULTISURFACE);
            UPDATE gpkg_geometry_columns SET geometry_type_name = 'MULTISURFACE'"
        );
        database.execute_batch(&script).unwrap();
        database.execute("INSERT INTO lots VALUES (5, '2020-02-29', x'00ff', NULL, 3, 'a', ?)", [blob]).unwrap();
    }

    #[test]
    fn columns_keep_their_order_and_types() {
        let folder = Folder::new();
        cadastre(&folder);
        run(&folder, "validate a.gpkg --partition").ends(0, "");
        run(&folder, "export a.gpkg between.fgb").ends(0, "");
        let columns = |name| {
            ask(
                &folder,
                name,
                "SELECT name || ' ' || type FROM pragma_table_info('lots') WHERE name NOT IN ('geom', 'id')",
            )
        };
        for (words, name) in [
            ("export a.gpkg b.gpkg", "b.gpkg"),
            ("repair between.fgb c.gpkg", "c.gpkg"),
            ("export a.gpkg none.gpkg --where name=z", "none.gpkg"),
        ] {
            run(&folder, &format!("{words} --out-layer lots")).ends(0, "");
            assert_eq!(columns(name), COLUMNS, "{words}");
            assert_eq!(ask(&folder, name, "SELECT geometry_type_name FROM gpkg_geometry_columns"), ["MULTIPOLYGON"]);
        }
        assert_eq!(
            ask(&folder, "c.gpkg", "SELECT surveyed || typeof(scan) || hex(scan) FROM lots"),
            ["2020-02-29blob00FF"]
        );
        assert_eq!(ask(&folder, "b.gpkg", "SELECT id || ' ' || maxx FROM rtree_lots_geom"), ["5 4.0"]);
        run(&folder, "overlay intersection a.gpkg POINT(9~9) empty.csv").ends(0, "");
        assert!(folder.text("empty.csv").contains("surveyed,scan,remarks,floors,name"));
    }

    #[test]
    fn an_arc_in_a_geopackage_becomes_chords() {
        let folder = Folder::new();
        cadastre(&folder);
        // A CurvePolygon of one CircularString: the circle of radius 5 around (25, 0).
        let numbers = |numbers: [u32; 2]| numbers.map(u32::to_le_bytes).concat();
        let points = [20.0, 0.0, 30.0, 0.0, 20.0, 0.0].map(f64::to_le_bytes).concat();
        let blob = [b"GP\0\x01\0\0\0\0\x01".to_vec(), numbers([10, 1]), vec![1], numbers([8, 3]), points].concat();
        Connection::open(folder.path("a.gpkg")).unwrap().execute("UPDATE lots SET geom = ?", [blob]).unwrap();
        run(&folder, "locate a.gpkg 25 4.998").ends(0, "chords");
        run(&folder, "locate a.gpkg 25 5.001").ends(1, "chords");
    }

    #[test]
    fn wal_mode_is_read_and_leaves_no_file_beside_it() {
        let folder = Folder::new();
        cadastre(&folder);
        let names = folder.names();
        assert_eq!(column(&folder, "a.gpkg", "/id"), json!([5]));
        assert_eq!(folder.names(), names);
    }
}
