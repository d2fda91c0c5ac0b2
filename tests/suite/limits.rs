//! What lies just past a limit that the docs state is refused, and what lies within it is read.

use std::io::{Cursor, Write};

use serde_json::{Map, Value, json};
use topostore::{ExportOptions, ImportOptions, Store, Tolerances};

use crate::bad_input::refuses;
use crate::shapes::{City, unit_block};
use crate::support::{Folder, TOWN, load, load_files, load_with, try_load, verdicts};

const MIB: usize = 1 << 20;

/// `make` gives a file of some size or depth, of which `limit` is the most.
#[track_caller]
fn stops_at<T: AsRef<[u8]>>(name: &str, limit: usize, make: impl Fn(usize) -> T, message: &str) {
    try_load(name, make(limit)).unwrap();
    refuses(name, make(limit + 1), message);
}

fn nested(depth: usize, [opening, core, closing]: [&str; 3]) -> String {
    opening.repeat(depth) + core + &closing.repeat(depth)
}

fn feature_with(properties: &str) -> String {
    format!(
        r#"{{"type": "Feature", "properties": {properties}, "geometry": {{"type": "Point", "coordinates": [0, 0]}}}}"#
    )
}

fn building(entities: &str, content: &str) -> String {
    format!(
        "<!DOCTYPE CityModel [{entities}]><CityModel xmlns='http://www.opengis.net/citygml/2.0'><cityObjectMember>\
         <Building id='b'>{content}</Building></cityObjectMember></CityModel>"
    )
}

fn zipped(members: impl IntoIterator<Item = (String, Vec<u8>)>) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(&bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn collections_and_json_values_nest_only_so_deep() {
    let message = "nested deeper than the limit of 32";
    stops_at("a.wkt", 32, |depth| nested(depth, ["GEOMETRYCOLLECTION (", "POINT (0 0)", ")"]), message);
    let json =
        [r#"{"type": "GeometryCollection", "geometries": ["#, r#"{"type": "Point", "coordinates": [0, 0]}"#, "]}"];
    stops_at("a.geojson", 32, |depth| nested(depth, json), message);
    let binary = |depth| [[1, 7, 0, 0, 0, 1, 0, 0, 0].repeat(depth), vec![1, 1, 0, 0, 0], vec![0; 16]].concat();
    stops_at("a.wkb", 32, binary, message);
    let properties = |depth| feature_with(&nested(depth, [r#"{"a": "#, "1", "}"]));
    stops_at("a.geojson", 100, properties, "nested deeper than the limit of 100");
}

#[test]
fn coordinates_have_a_range_and_a_length() {
    let range = "is outside the range from 1e-400 to 1e400";
    for number in ["1e401", "-1e999", "1e-401"] {
        refuses("a.wkt", format!("POINT ({number} 0)"), range);
        refuses("a.csv", format!("id,WKT\na,POINT ({number} 0)\n"), range);
        refuses("a.geojson", feature_with("{}").replace("[0,", &format!("[{number},")), range);
    }
    stops_at("a.wkt", 1200, |length| format!("POINT (0.{} 0)", "1".repeat(length - 2)), "37 significant digits");
    for number in ["9e400", "1e-400"] {
        let (loaded, folder) = (load("a.wkt", format!("POINT ({number} 0)")), Folder::new());
        let report = loaded.layer.export(folder.path("a.wkb"), &ExportOptions::default()).unwrap();
        assert_eq!(report.warnings, ["coordinates with more digits than the format's doubles hold: 1"]);
    }
}

#[test]
fn a_line_a_string_or_the_attributes_of_one_object_take_64_mib() {
    let (long, message) = ("x".repeat(64 * MIB + 100), "longer than the limit of 64 MiB");
    refuses("a.obj", format!("v 0 0 0\no {long}\n"), message);
    refuses("a.geojson", feature_with(&format!(r#"{{"a": "{long}"}}"#)), message);
    refuses("a.gml", building("", &format!("<name>{long}</name>")), message);
    refuses("a.gml", building("", &format!("<name>{}</name>", &long[..33 * MIB]).repeat(2)), message);
    let room =
        format!("<gbXML><Campus><Building><Space id='a'><Name>{long}</Name></Space></Building></Campus></gbXML>");
    refuses("a.xml", room, "past the limit of 64 MiB");
}

#[test]
fn entities_are_few_short_and_shallow() {
    let with = |entities: String| building(&entities, "<name>&e0;</name>");
    let many = |count| with((0..count).map(|number| format!("<!ENTITY e{number} 'x'>")).collect());
    stops_at("a.gml", 10_000, many, "more entities than the limit of 10000");
    let long = |length| format!("<!ENTITY e0 '{}'>", "x".repeat(length));
    stops_at("a.gml", 1024, |length| with(long(length)), "longer than the limit of 1024 bytes");
    let link = |number: usize| format!("<!ENTITY e{} '&e{number};'>", number - 1);
    let chain = |depth| with((1..depth).map(link).collect::<String>() + &format!("<!ENTITY e{} 'x'>", depth - 1));
    (0..5).for_each(|_| stops_at("a.gml", 16, chain, "nested deeper than the limit of 16"));
    refuses("a.gml", with("<!ENTITY e0 '<b/>'>".into()), "holds markup");
    for content in ["<name>USES</name>", "<name codeSpace='USES'/>"] {
        let text = building(&long(1024), &content.replace("USES", &"&e0;".repeat(5000)));
        refuses("a.gml", text, "entities expand to more than the limit");
    }
}

#[test]
fn names_and_references_in_xml_are_bounded() {
    let names = (0..=100_000).map(|number| format!("<n{number}/>")).collect::<String>();
    refuses("a.gml", building("", &names), "past the limit of 100000 names");
    for (surfaces, uses) in [(20, 2), (200, 1)] {
        let surface = |number: usize| {
            let next = format!("<surfaceMember href='#s{}'/>", number + 1).repeat(uses);
            format!("<surfaceMember><CompositeSurface id='s{number}'>{next}</CompositeSurface></surfaceMember>")
        };
        let last = format!("<surfaceMember><CompositeSurface id='s{surfaces}'/></surfaceMember>");
        let all = (0..surfaces).map(surface).collect::<String>() + &last;
        let text = building("", &format!("<lod2MultiSurface><MultiSurface>{all}</MultiSurface></lod2MultiSurface>"));
        refuses("a.gml", text, "deeper than the limit of 256 elements, or use elements more than the limit of 64");
    }
}

#[test]
fn archives_and_folders_are_bounded() {
    refuses("a.zip", zipped([("a.wkt".into(), vec![b' '; 65 * MIB])]), "more than the limit of 400 times its size");
    let points = || (0..2000).map(|number| (format!("{number}.wkt"), format!("POINT ({number} 0)").into_bytes()));
    assert_eq!(load("a.zip", zipped(points())).report.counts.features, 2000);
    refuses("a.zip", zipped([("b.zip".into(), zipped(points().take(1)))]), "no file of a format that is read");
    for depth in [63, 64] {
        let (folder, inner) = (Folder::new(), "d/".repeat(depth));
        std::fs::create_dir_all(folder.path(&inner)).unwrap();
        folder.write(&format!("{inner}a.wkt"), "POINT (0 0)");
        let refusal = load_files(&[folder.path("")], &Store::options(), &ImportOptions::default()).err();
        assert_eq!(refusal.is_some_and(|error| error.to_string().contains("64 levels")), depth == 64);
    }
}

#[test]
fn tables_have_only_so_many_columns() {
    let (has_geopackage, has_flatgeobuf) = (cfg!(feature = "geopackage"), cfg!(feature = "flatgeobuf"));
    let names = [Some("a.csv"), has_geopackage.then_some("a.gpkg"), has_flatgeobuf.then_some("a.fgb")];
    for count in [1997, 1998] {
        let properties = Value::Object(Map::from_iter((0..count).map(|column| (format!("p{column}"), json!(column)))));
        let loaded = load("a.geojson", feature_with(&properties.to_string()).replacen('{', r#"{"id": "a", "#, 1));
        for name in names.into_iter().flatten() {
            let refusal = loaded.layer.export(Folder::new().path(name), &ExportOptions::default()).err();
            let expected = "the features have more than the limit of 1997 different attributes; write GeoJSON instead";
            assert_eq!(refusal.map(|error| error.to_string()), (count == 1998).then(|| expected.into()), "{name}");
        }
    }
}

#[test]
fn tiles_must_not_be_too_small() {
    let (town, folder) = (load("a.json", std::fs::read(TOWN).unwrap()), Folder::new());
    let refusal = town.layer.export_tiles(folder.path("t"), 1e-8, &ExportOptions::default()).unwrap_err();
    assert!(refusal.to_string().contains("the tiles are too small") && folder.names().is_empty());
}

#[test]
fn solids_past_the_budget_are_judged_and_related() {
    let row = Vec::from_iter((0..1700).map(|x| vec![unit_block([x, 0, 0])]));
    let text = City::default().add("row", "CompositeSolid", &row).add("loose", "MultiSolid", &row).to_json(1.0);
    let layer = load_with("a.json", text, &Store::options().memory(MIB), &ImportOptions::default()).unwrap().layer;
    assert_eq!(verdicts(&layer, Tolerances::default())["row"].codes(), [].into());
    assert!(layer.relate("loose", "row").unwrap().equals());
}

#[test]
fn a_search_past_the_budget_is_refused() {
    let mut city = City::default();
    for [x, y] in (0..90 * 90).map(|index| [index % 90, index / 90]) {
        city.add_shell(&format!("{x}-{y}"), "Solid", &unit_block([x, y, 0]));
    }
    let options = Store::options().memory(32 * MIB);
    let store = load_with("a.json", city.to_json(3.0), &options, &ImportOptions::default()).unwrap().store;
    store.link_rooms("a", &Default::default()).unwrap();
    let layer = store.read().unwrap().layer("a").unwrap();
    let mut router = layer.router(&Default::default()).unwrap();
    assert!(router.within("0-0", f64::INFINITY).unwrap_err().to_string().contains("the search is past the limit"));
    assert_eq!(router.route("0-0", "0-2").unwrap().unwrap().spaces.len(), 3);
}
