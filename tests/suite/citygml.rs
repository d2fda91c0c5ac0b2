//! CityGML: the same city as in CityJSON, references, versions, archives and limits.

use std::io::Write;

use serde_json::{Value, json};
use topostore::{ImportOptions, Layer, Store, Tolerances};

use crate::bad_input::refuses;
use crate::support::{Folder, TOWN, cityjson, codes, load, load_files, resolved, try_load, verdicts};

const TOWN_GML: &str = include_str!("../../samples/town.gml");
const FACES: [&str; 4] = ["0 0 0 0 3 0 3 0 0", "0 0 0 3 0 0 0 0 3", "0 0 0 0 0 3 0 3 0", "3 0 0 0 3 0 0 0 3"];

fn polygon(face: usize) -> String {
    let ring = format!("{} {}", FACES[face], &FACES[face][..5]);
    format!("<Polygon id='f{face}'><exterior><LinearRing><posList>{ring}</posList></LinearRing></exterior></Polygon>")
}

fn solid(member: impl Fn(usize) -> String) -> String {
    format!(
        "<lod2Solid><Solid><exterior><Shell>{}</Shell></exterior></Solid></lod2Solid>",
        String::from_iter((0..4).map(member))
    )
}

fn inline() -> String {
    solid(|face| format!("<surfaceMember>{}</surfaceMember>", polygon(face)))
}

fn model(members: &[String]) -> String {
    let members = members.iter().map(|member| format!("<cityObjectMember>{member}</cityObjectMember>\n"));
    format!("<CityModel>\n{}</CityModel>", String::from_iter(members))
}

fn building(id: &str, content: &str) -> String {
    format!("<Building id='{id}'>{content}</Building>")
}

pub fn small() -> String {
    model(&[building("a", &format!("<name>Hall</name>{}", inline()))])
}

fn all_codes(layer: &Layer) -> Vec<(String, Vec<u16>)> {
    verdicts(layer, Tolerances::default()).into_iter().map(|(id, verdict)| (id, codes(&verdict))).collect()
}

fn object(layer: &Layer, id: &str) -> Value {
    resolved(&cityjson(layer)).remove(id).unwrap()
}

#[test]
fn the_town_is_the_same_as_in_cityjson() {
    let (from_gml, from_json) = (load("town.gml", TOWN_GML), load("town.json", std::fs::read(TOWN).unwrap()).layer);
    assert_eq!(from_gml.report.warnings, [""; 0]);
    assert_eq!(
        (all_codes(&from_gml.layer), from_gml.layer.info().counts),
        (all_codes(&from_json), from_json.info().counts)
    );
    let [from_gml, from_json] = [&from_gml.layer, &from_json].map(|layer| resolved(&cityjson(layer)));
    for (id, object) in from_json {
        for part in ["/type", "/attributes", "/children", "/geometry/0/boundaries", "/geometry/0/template"] {
            assert_eq!(from_gml[&id].pointer(part), object.pointer(part), "{id}{part}");
        }
    }
}

#[test]
fn references_lead_both_ways_however_they_are_spelled() {
    let spell = |face: usize| ["#f0", "f1", "city.gml#f2", "#xpointer(id('f3'))"][face];
    let user = building("user", &solid(|face| format!("<surfaceMember xlink:href=\"{}\"/>", spell(face))));
    let owner = building("owner", &inline());
    for members in [[user.clone(), owner.clone()], [owner, user]] {
        let layer = load("a.gml", model(&members)).layer;
        assert_eq!(object(&layer, "user")["geometry"], object(&layer, "owner")["geometry"]);
        assert_eq!(all_codes(&layer), [("owner".into(), vec![]), ("user".into(), vec![])]);
    }
}

#[test]
fn a_surface_may_be_used_the_other_way_round() {
    let turned = |face| {
        let base = format!("<baseSurface>{}</baseSurface>", polygon(face));
        format!("<surfaceMember><OrientableSurface orientation='-'>{base}</OrientableSurface></surfaceMember>")
    };
    assert_eq!(all_codes(&load("a.gml", model(&[building("a", &solid(turned))])).layer)[0].1, [405]);
}

#[test]
fn attributes_rooms_and_openings_are_kept_and_the_rest_is_counted() {
    let surface = |face| {
        format!(
            "<lod3MultiSurface><MultiSurface><surfaceMember>{}</surfaceMember></MultiSurface></lod3MultiSurface>",
            polygon(face)
        )
    };
    let content = format!(
        "<doubleAttribute name='area'><value>1.50E1</value></doubleAttribute>
         <genericAttribute><StringAttribute><name>code</name><value>007 &lt;b&gt;</value></StringAttribute></genericAttribute>
         <appearance><Appearance/></appearance>
         <boundedBy><WallSurface>{}<opening><Door>{}</Door></opening></WallSurface></boundedBy>
         <interiorRoom><Room id='room'><lod4Solid xlink:href='#gone'/></Room></interiorRoom>",
        surface(0),
        surface(1)
    );
    let loaded = load("a.gml", model(&[building("a", &content)]));
    let (whole, room) = (object(&loaded.layer, "a"), object(&loaded.layer, "room"));
    assert_eq!((whole["attributes"]["area"].as_f64(), &whole["attributes"]["code"]), (Some(15.0), &json!("007 <b>")));
    let surfaces = whole["geometry"][0]["semantics"]["surfaces"].as_array().unwrap();
    let door = surfaces.iter().find(|surface| surface["type"] == "Door").unwrap();
    assert_eq!(surfaces[door["parent"].as_u64().unwrap() as usize]["type"], "WallSurface");
    assert_eq!((&room["type"], &room["parents"]), (&json!("BuildingRoom"), &json!(["a"])));
    let warnings = loaded.report.warnings.join("\n");
    assert!(warnings.contains("appearances") && warnings.contains(r##""#gone" in "room""##), "{warnings}");
}

#[test]
fn a_folder_and_an_archive_are_their_city_models() {
    let (folder, mut zip) = (Folder::new(), zip::ZipWriter::new(std::io::Cursor::new(Vec::new())));
    std::fs::create_dir_all(folder.path("city/deep")).unwrap();
    let files =
        [("a.GML", small()), ("deep/b.xml", small().replace("'a'", "'b'")), ("codes.xml", "<Dictionary/>".into())];
    for (name, text) in files {
        folder.write(&format!("city/{name}"), &text);
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    for path in [folder.path("city"), folder.write("city.zip", zip.finish().unwrap().into_inner())] {
        let loaded = load_files(&[path], &Store::options(), &ImportOptions::default()).unwrap();
        assert_eq!(all_codes(&loaded.layer), [("a".into(), vec![]), ("b".into(), vec![])]);
    }
}

#[test]
fn broken_and_boundless_files_are_refused() {
    refuses("a.gml", small().replace("</name>", "</nam>"), "line 2, column ");
    refuses("a.gml", small().replace("0 3 0 3", "0 3 0 x"), "\"x\" is not a number");
    refuses("a.gml", small().replace("0 3 0 3", "0 3 0"), "11 numbers are no points of 3 each");
    (1..small().len()).step_by(11).for_each(|length| refuses("a.gml", &small()[..length], ""));
    refuses("a.gml", small().replace("Hall", &"<a>".repeat(100_000)), "limit");
    let circle =
        "<lod2MultiSurface><MultiSurface id='m'><surfaceMember xlink:href='#m'/></MultiSurface></lod2MultiSurface>";
    refuses("a.gml", model(&[building("a", circle)]), "references lead in a circle");

    let with = |entities: &str| format!("<!DOCTYPE CityModel [{entities}]>{}", small().replace("Hall", "&e0;"));
    assert_eq!(object(&load("a.gml", with("<!ENTITY e0 'Hall'>")).layer, "a")["attributes"]["name"], "Hall");
    refuses("a.gml", with("<!ENTITY e0 SYSTEM 'other.txt'>"), "fetched");
    let laughs = (0..12).map(|level| format!("<!ENTITY e{level} '{}'>", format!("&e{};", level + 1).repeat(10)));
    refuses("a.gml", with(&(String::from_iter(laughs) + "<!ENTITY e12 'ha'>")), "limit");

    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packed.write_all(&vec![b' '; 65 << 20]).unwrap();
    let refusal = try_load("a.gml.gz", packed.finish().unwrap()).map(drop).unwrap_err().to_string();
    assert!(refusal.contains("a.gml.gz: it unpacks to more than the limit of 400 times"), "{refusal}");
}

#[test]
fn a_ring_of_pairs_is_told_by_its_end() {
    let ring = "<LinearRing><posList>0 0 4 0 5 3 2 5 -1 3 0 0</posList></LinearRing>";
    let flat = format!("<lod0FootPrint><Polygon><exterior>{ring}</exterior></Polygon></lod0FootPrint>");
    let layer = load("a.gml", model(&[building("a", &flat)])).layer;
    assert_eq!((all_codes(&layer), layer.info().counts.vertices), (vec![("a".into(), vec![])], 5));
}

#[test]
fn a_template_is_in_metres_and_has_the_level_of_its_instance() {
    let tree = |id: &str, lod: u8, template: &str| {
        let point =
            "<referencePoint><Point srsName='urn:ogc:def:crs:EPSG::6697'><pos>0 135 0</pos></Point></referencePoint>";
        let name = format!("lod{lod}ImplicitRepresentation");
        format!(
            "<CityFurniture id='{id}'><{name}><ImplicitGeometry>{template}{point}</ImplicitGeometry></{name}></CityFurniture>"
        )
    };
    let inline = format!("<relativeGMLGeometry>{}</relativeGMLGeometry>", polygon(0));
    let layer = load("a.gml", model(&[tree("a", 2, &inline), tree("b", 3, "<relativeGMLGeometry href='#f0'/>")])).layer;
    let instance = &object(&layer, "b")["geometry"][0];
    let east = instance["transformationMatrix"][0].as_f64().unwrap();
    assert_eq!((&instance["boundaries"][0], &instance["template"]["lod"]), (&json!("135 0 0"), &json!("3")));
    assert_eq!((1.0 / east).round(), 111_319.0);
}

#[test]
fn an_instance_finds_its_template_by_any_way() {
    let implicit = |id: &str, face: usize| {
        let template = format!(
            "<relativeGMLGeometry><MultiSurface><surfaceMember>{}</surfaceMember></MultiSurface></relativeGMLGeometry>",
            polygon(face)
        );
        format!(
            "<ImplicitGeometry id='{id}'>{template}<referencePoint><Point><pos>5 5 0</pos></Point></referencePoint></ImplicitGeometry>"
        )
    };
    let members = [
        building("a", &format!("<lod1ImplicitRepresentation>{}</lod1ImplicitRepresentation>", implicit("first", 0))),
        building("b", "<lod2ImplicitRepresentation href='#first'/>"),
        building("c", &format!("<lod1Geometry>{}</lod1Geometry>", implicit("second", 1))),
    ];
    let loaded = load("a.gml", model(&members));
    loaded.store.check().unwrap();
    let objects = resolved(&cityjson(&loaded.layer));
    let [a, b, c] = ["a", "b", "c"].map(|id| &objects[id]["geometry"][0]["template"]["boundaries"]);
    assert!(a == b && a != c && c.is_array(), "{a} {b} {c}");
}

#[test]
fn a_member_that_is_written_within_its_group_outlives_it() {
    let members = format!("<groupMember>{}</groupMember><groupMember><Road/></groupMember>", building("a", &inline()));
    let loaded = load("a.gml", model(&[format!("<CityObjectGroup id='g'>{members}</CityObjectGroup>")]));
    let objects = resolved(&cityjson(&loaded.layer));
    assert_eq!([&objects["g"]["children"], &objects["a"]["parents"]], [&json!(["a", "g-member-2"]), &json!(["g"])]);
    let mut change = loaded.store.write().unwrap();
    assert_eq!(change.delete("a", "g").unwrap(), 1);
    change.commit().unwrap();
    loaded.store.check().unwrap();
    assert!(resolved(&cityjson(&loaded.store.read().unwrap().layer("a").unwrap()))["a"]["parents"].is_null());
}
