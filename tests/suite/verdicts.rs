//! Verdicts on buildings as real files have them, options that would have no effect, and val3dity's ways.
#![cfg(feature = "cli")]

use serde_json::{Value, json};

use crate::command::{run, run_with};
use crate::shapes::{City, block, gml_model, gml_polygon, gml_solid, plain};
use crate::support::{Folder, TOWN};

fn boundary_surfaces(kind: &str, count: usize) -> String {
    let surface = |(index, face)| {
        let polygon = gml_polygon(&format!("f{index}"), face, &plain);
        let surfaces = format!(
            "<lod2MultiSurface><MultiSurface><surfaceMember>{polygon}</surfaceMember></MultiSurface></lod2MultiSurface>"
        );
        format!("<boundedBy><{kind}>{surfaces}</{kind}></boundedBy>")
    };
    let surfaces = String::from_iter(block([0; 3], [4, 3, 2]).iter().take(count).enumerate().map(surface));
    gml_model(None, &[format!("<Building id='house'>{surfaces}</Building>")])
}

#[test]
fn what_belongs_inside_a_building_is_no_overlap() {
    let folder = Folder::new();
    let mut city = City::default();
    city.add_block("hull", [0; 3], [9; 3]).add_block("inner", [1; 3], [4; 3]).adopt("hull", "inner");
    for (kind, status) in [("Room", 0), ("Storey", 0), ("Unit", 0), ("Furniture", 0), ("Part", 1)] {
        folder.write("a.json", city.to_json(1.0).replace("BuildingPart", &format!("Building{kind}")));
        assert_eq!(run(&folder, "validate a.json").status, status, "{kind}");
    }
    let [hull, stairs] =
        [("h", 0, 9), ("s", 1, 4)].map(|(id, low, high)| gml_solid(id, &block([low; 3], [high; 3]), &plain));
    let inside = format!(
        "<interiorBuildingInstallation><IntBuildingInstallation id='b'>{stairs}</IntBuildingInstallation></interiorBuildingInstallation>"
    );
    folder.write("a.gml", gml_model(None, &[format!("<Building id='a'>{hull}{inside}</Building>")]));
    run(&folder, "validate a.gml").ends(0, "");
}

#[test]
fn boundary_surfaces_are_one_shell_if_the_user_says_so() {
    let folder = Folder::new();
    folder.write("open.gml", boundary_surfaces("WallSurface", 5));
    folder.write("closed.gml", boundary_surfaces("WallSurface", 6));
    run(&folder, "import open.topo open.gml").ends(0, "");
    run(&folder, "validate open.gml").ends(0, "");
    for (name, codes) in [("open.gml", json!([302])), ("open.topo", json!([302])), ("closed.gml", json!([]))] {
        let done = run(&folder, &format!("validate {name} --primitive Solid --json"));
        assert_eq!((&done.json()["codes"], done.errors.as_str()), (&codes, ""));
    }
}

#[test]
fn an_option_without_effect_is_named() {
    let folder = Folder::new();
    folder.write("solid.json", City::default().add_block("a", [0; 3], [1; 3]).to_json(1.0));
    run(&folder, "import s.topo solid.json").ends(0, "");
    for (words, said) in [
        ("validate solid.json --primitive Solid", "--primitive has no effect"),
        ("info solid.json --primitive Solid", "--primitive has no effect"),
        ("validate PARCELS --snap-tol 0.1", "--snap-tol has no effect"),
        ("repair PARCELS a.wkt --planarity-n-tol 3", "--planarity-n-tol has no effect"),
        ("graph PARCELS a.csv --tolerance 1", "--tolerance has no effect"),
        ("info PARCELS --layer roads", "no layer \"roads\""),
        ("info PARCELS --id-column name", "no effect"),
        ("info s.topo --encoding cp850", "--encoding has no effect"),
        ("export s.topo a.obj --out-layer b", "--out-layer has no effect"),
    ] {
        run(&folder, words).ends(0, said);
    }
}

#[test]
fn a_reference_leads_into_another_file_or_the_feature_is_not_valid() {
    let folder = Folder::new();
    let surfaces = |member: &str| format!("<lod1MultiSurface><MultiSurface>{member}</MultiSurface></lod1MultiSurface>");
    let paving = format!("<surfaceMember>{}</surfaceMember>", gml_polygon("paving", &block([0; 3], [5; 3])[5], &plain));
    folder.write("city/roads/r.gml", gml_model(None, &[format!("<Road id='road'>{}</Road>", surfaces(&paving))]));
    let square = format!("<Square id='market'>{}</Square>", surfaces("<surfaceMember href='../roads/r.gml#paving'/>"));
    folder.write("city/squares/s.gml", gml_model(None, &[square]));
    run(&folder, "validate city").ends(0, "");
    assert_eq!(
        run(&folder, "export city -").json()["CityObjects"]["market"]["geometry"][0]["boundaries"][0][0]
            .as_array()
            .unwrap()
            .len(),
        4
    );

    run(&folder, "import s.topo city/squares/s.gml").ends(0, "market");
    let error = run(&folder, "validate s.topo --json").ends(1, "").json()["features"][0]["errors"][0].take();
    assert!(error["code"] == 952 && error["message"].as_str().unwrap().contains("paving"), "{error}");
    for words in [
        "check s.topo",
        "export s.topo a.city.json",
        "validate s.topo --report r.html --partition",
        "repair s.topo b.topo",
    ] {
        assert!(run(&folder, words).status < 2, "{words}");
    }
}

#[test]
fn both_reports_have_the_gaps_and_overlaps() {
    let folder = Folder::new();
    let ring = "POLYGON ((0 0, 9 0, 9 9, 0 9, 0 0), (1 1, 1 2, 2 2, 2 1, 1 1))";
    folder.write("flat.wkt", format!("{ring}\nPOLYGON ((8 0, 12 0, 12 3, 8 3, 8 0))"));
    folder.write(
        "solid.json",
        City::default().add_block("a", [0; 3], [4; 3]).add_block("b", [3; 3], [6; 3]).to_json(1.0),
    );
    for (name, codes, said) in [
        ("flat.wkt", json!([751, 752]), "an overlap of area 3"),
        ("solid.json", json!([751]), "an overlap of volume 1"),
    ] {
        run(&folder, &format!("validate {name} --partition --report out")).ends(1, "");
        let report = folder.json("out.json");
        assert_eq!((&report["validity"], &report["all_errors"]), (&Value::Bool(false), &codes));
        assert!(report["dataset_errors"].to_string().contains(said));
        run(&folder, &format!("validate {name} --partition --report out.html")).ends(1, "");
        assert!(folder.text("out.html").contains(said));
    }
}

#[test]
fn val3ditys_ways_work() {
    let folder = Folder::new();
    let stream = run(&folder, "export TOWN - --format cityjsonseq").out;
    let lines = run_with(&folder, "validate stdin", stream).ends(1, "").out;
    assert!(
        lines.starts_with("\"1st-line\" []\n")
            && lines.contains("\n\"house-3\" [302]\n")
            && lines.lines().count() == 67
    );
    assert_eq!(run(&folder, &format!("validate {TOWN} --verbose")).out, run(&folder, "validate TOWN --list").out);
    assert!(run(&folder, "validate --listerrors").ends(0, "").out.contains("302 -- SHELL_NOT_CLOSED"));
    run(&folder, "validate").ends(2, "SOURCE");

    let points = "4 3 0 0\n0 0 0 0\n1 1 0 0\n2 0 1 0\n3 0 0 1\n";
    let faces = String::from_iter(["0 2 1", "0 1 3", "0 3 2", "1 2 3", "1 2 3"].map(|face| format!("1 0\n3 {face}\n")));
    folder.write("a.poly", format!("{points}4 0\n{faces}0\n0\n"));
    run(&folder, "validate a.poly").ends(0, "warning");
}

#[test]
fn cityjson_passes_the_schema_or_says_why_not() {
    let folder = Folder::new();
    folder.write("a.gml", boundary_surfaces("PartyWallSurface", 2));
    let city = run(&folder, "export a.gml -").json();
    assert_eq!(city["CityObjects"]["house"]["geometry"][0]["semantics"]["surfaces"][0]["type"], "+PartyWallSurface");
    folder.write("b.gml", boundary_surfaces("WallSurface", 2).replace("lod2", "lod4"));
    run(&folder, "export b.gml -").ends(0, "LoD 4");
    folder.write("c.wkt", "POLYGON EMPTY");
    assert!(!run(&folder, "export c.wkt - --format cityjson").ends(0, "empty").out.contains("boundaries"));
}

#[test]
fn a_feature_named_outside_is_not_the_exterior() {
    let folder = Folder::new();
    folder.write(
        "a.json",
        City::default().add_block("outside", [0; 3], [1; 3]).add_block("b", [1, 0, 0], [2, 1, 1]).to_json(1.0),
    );
    run(&folder, "graph a.json g.graphml").ends(0, "outside~2");
    assert_eq!(
        ["\"outside\"", "\"outside~2\""].map(|id| folder.text("g.graphml").matches(&format!("<node id={id}")).count()),
        [1, 1]
    );
}
