//! The command, from outside.
#![cfg(feature = "cli")]

use std::io::Write;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use crate::formats::OBJ;
use crate::shapes::{City, block};
use crate::support::{Folder, OFFICE, PARCELS, TOWN, resolved};

pub struct Run {
    pub status: i32,
    pub out: String,
    pub errors: String,
}

impl Run {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|cause| panic!("{cause}: {}{}", self.out, self.errors))
    }

    /// Asserts its status, and that standard error has some words.
    #[track_caller]
    pub fn ends(self, status: i32, words: &str) -> Self {
        assert!(
            self.status == status && self.errors.contains(words),
            "status {}: {}{}",
            self.status,
            self.out,
            self.errors
        );
        self
    }
}

/// `TOWN`, `PARCELS` and `OFFICE` among the words stand for the samples, and `~` for a space.
pub fn start(folder: &Folder, words: &str) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_topostore"));
    let expand =
        |word: &str| word.replace('~', " ").replace("TOWN", TOWN).replace("PARCELS", PARCELS).replace("OFFICE", OFFICE);
    command.args(words.split(' ').map(expand)).current_dir(folder.path(""));
    command.env("TMPDIR", folder.path(""));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

pub fn run_with(folder: &Folder, words: &str, input: impl AsRef<[u8]>) -> Run {
    let mut child = start(folder, words);
    child.stdin.take().unwrap().write_all(input.as_ref()).unwrap();
    let done = child.wait_with_output().unwrap();
    Run {
        status: done.status.code().unwrap(),
        out: String::from_utf8(done.stdout).unwrap(),
        errors: String::from_utf8(done.stderr).unwrap(),
    }
}

pub fn run(folder: &Folder, words: &str) -> Run {
    run_with(folder, words, "")
}

#[test]
fn the_readme_shows_what_validate_prints() {
    let done = run(&Folder::new(), "validate TOWN");
    assert_eq!((done.status, done.errors.as_str()), (1, ""));
    let first_code = done.out.lines().take(5).collect::<Vec<_>>().join("\n");
    assert!(include_str!("../../README.md").contains(&first_code), "{first_code}");
}

#[test]
fn a_city_goes_in_is_validated_and_comes_out() {
    let folder = Folder::new();
    assert_eq!(run(&folder, "import a.topo TOWN --memory 8M --threads 1 --json").json()["features"], 66);
    let layer = &run(&folder, "info a.topo --json").json()["layers"][0];
    assert_eq!(
        [&layer["name"], &layer["objects"], &layer["cells"], &layer["bbox"][0]],
        [&json!("town"), &json!(70), &json!(60), &json!(155_000)]
    );

    let report = run(&folder, "validate a.topo --json").json();
    assert_eq!([&report["valid"], &report["codes"]], [&json!(false), &json!([102, 104, 203, 302, 307, 405])]);
    let open = report["features"].as_array().unwrap().iter().find(|feature| feature["id"] == "house-3").unwrap();
    assert_eq!(
        [&open["errors"][0]["name"], &open["errors"][0]["point"]],
        [&json!("SHELL_NOT_CLOSED"), &json!([155_030, 463_009.9, 0])]
    );
    assert_eq!(
        run(&folder, "validate a.topo --planarity_d2p_tol 0.1 --ignore204 --json").json()["codes"],
        json!([102, 104, 302, 307, 405])
    );
    assert_eq!(run(&folder, "validate a.topo --list").out.lines().filter(|line| line.contains(", at (")).count(), 7);

    assert_eq!(run(&folder, "export a.topo b.city.jsonl.gz").status, 0);
    assert_eq!(
        resolved(&run(&folder, "export b.city.jsonl.gz -").out),
        resolved(&std::fs::read_to_string(TOWN).unwrap())
    );
    let filtered = run(&folder, "export a.topo c.obj --where use=school --bbox -1,0,155100,999999 --lod 2 --json");
    assert_eq!(filtered.json()["features"], 1);
    assert_eq!(["check a.topo", "compact a.topo", "validate c.obj"].map(|words| run(&folder, words).status), [0; 3]);
    assert_eq!(folder.names(), ["a.topo", "b.city.jsonl.gz", "c.obj"]);
}

#[test]
fn standard_input_is_a_source() {
    let done = run_with(&Folder::new(), "validate - -p compositesurface", OBJ);
    assert_eq!((done.status, done.out.as_str()), (0, "Valid: 1 feature, no errors.\n"));
}

#[test]
fn refusals_exit_with_2_and_say_why() {
    let folder = Folder::new();
    folder.write("bad.obj", "v 0 0 0\nf 1 2 3\n");
    folder.write("text.topo", "text");
    assert_eq!(
        ["import a.topo TOWN", "import a.topo TOWN --layer again"].map(|words| run(&folder, words).status),
        [0, 0]
    );
    for (words, cause) in [
        ("validate bad.obj --json", "bad.obj, line 2, column 5: vertex 2 is out of range"),
        ("import new.topo missing.json", "missing.json: "),
        ("info text.topo", "text.topo: not a topostore store"),
        ("info a.topo --layer city", "no layer is named \"city\""),
        ("export a.topo out.obj", "choose one of the layers [\"town\", \"again\"] with --layer"),
        ("export TOWN a.topo", "that is a store"),
        ("export bad.obj bad.obj", "would overwrite the source"),
        ("validate a.topo --snap-tol -1 --json", "cannot be negative"),
        ("validate a.topo --memory lots", "such as 64M"),
    ] {
        let done = run(&folder, words);
        assert!(done.status == 2 && done.out.is_empty() && done.errors.contains(cause), "{words}: {}", done.errors);
    }
    assert_eq!(folder.names(), ["a.topo", "bad.obj", "text.topo"]);
}

#[test]
fn check_answers_no_to_damage() {
    let folder = Folder::new();
    run(&folder, "import a.topo TOWN");
    let mut bytes = std::fs::read(folder.path("a.topo")).unwrap();
    let places: Vec<_> = (0..bytes.len()).filter(|&place| bytes[place..].starts_with(b"school")).collect();
    places.into_iter().for_each(|place| bytes[place] = b'm');
    folder.write("a.topo", bytes);
    let done = run(&folder, "check a.topo --json");
    assert_eq!((done.status, &done.json()["ok"], run(&folder, "validate a.topo").status), (1, &json!(false), 2));
}

#[test]
fn two_geometries_relate_without_a_file() {
    let answer = |words: &str| Some(run(&Folder::new(), words)).map(|done| (done.status, done.out)).unwrap();
    let pair = "relate POINT(0.7~0.4) LINESTRING(0~0,2.1~1.2)";
    assert_eq!(answer(pair), (0, "0FFFFF102\n".into()));
    assert_eq!(["within", "F********"].map(|pattern| answer(&format!("{pair} --pattern {pattern}")).0), [0, 1]);
    assert_eq!(answer("relate POINT(1~1) POLYGON((0~0,4~4,4~0,0~4,0~0))").0, 2);
    assert_eq!(answer("overlay intersection LINESTRING(0~0,2~2) LINESTRING(0~2,2~0)"), (0, "POINT (1 1)\n".into()));
}

#[test]
fn parcels_are_joined_located_and_dissolved() {
    let folder = Folder::new();
    let overlaps = run(&folder, "join PARCELS --predicate overlaps").out;
    assert!(overlaps.lines().count() == 2 && include_str!("../../README.md").contains(&overlaps), "{overlaps}");
    assert_eq!(run(&folder, "import a.topo PARCELS").status, 0);
    let [fresh, first, stored] = ["join PARCELS", "join a.topo", "join a.topo"].map(|words| run(&folder, words).out);
    assert!(fresh == first && first == stored && stored.lines().count() == 1 + 24 + 18, "{stored}");
    assert_eq!(run(&folder, "relate a.topo p1 p6").out, "FF2F01212\n");
    assert_eq!(run(&folder, "neighbours a.topo p6").out.lines().filter(|line| line.starts_with('p')).count(), 4);
    assert_eq!(run(&folder, "locate a.topo 155020 463020").out, "p1  interior\n");
    folder.write("wells.csv", "id,x,y\nw1,155020,463020\nw2,0,0\n");
    assert_eq!(run(&folder, "join wells.csv a.topo --predicate within").out, "a,b,matrix\nw1,p1,0FFFFF212\n");
    for words in ["dissolve a.topo b.geojson --by use", "validate b.geojson", "export b.geojson b.svg", "check a.topo"]
    {
        assert_eq!(run(&folder, words).status, 0, "{words}");
    }
    assert_eq!(run(&folder, "info b.geojson --json").json()["layers"][0]["objects"], 3);
}

#[test]
fn a_layer_becomes_a_partition() {
    let folder = Folder::new();
    let before = run(&folder, "validate PARCELS --partition --faults faults.csv --json");
    assert_eq!((before.status, &before.json()["gaps"], &before.json()["overlapping_pairs"]), (1, &json!(0), &json!(1)));
    assert!(std::fs::read_to_string(folder.path("faults.csv")).unwrap().contains("overlap,"));
    let report = run(&folder, "repair PARCELS a.geojson --partition --json").json();
    assert_eq!(
        [&report["objects"], &report["overlaps"], &report["changes"][0]["empty"]],
        [&json!(16), &json!(1), &json!(false)]
    );
    assert_eq!(run(&folder, "validate a.geojson --partition").status, 0);
    assert!(run(&folder, "repair a.geojson b.topo --partition").out.contains(": 0 changed"));
    for words in [
        "repair a.geojson a.geojson",
        "repair TOWN c.topo --partition --strategy largest",
        "repair PARCELS c.topo --partition --order IfcWall",
        "repair a.geojson c.wkt --partition --strategy priority=use",
    ] {
        assert_eq!(run(&folder, words).status, 2, "{words}");
    }
    assert_eq!(folder.names(), ["a.geojson", "b.topo", "faults.csv", "faults.csvt", "faults.prj"]);
}

#[test]
fn set_and_delete_change_a_store_all_or_nothing() {
    let folder = Folder::new();
    run(&folder, "import a.topo TOWN");
    let set = run(&folder, "set a.topo house-1 house-2 storeys=3.50 code=03 note=a=b --json");
    assert_eq!((set.status, set.json()["objects"].clone()), (0, json!(2)));
    assert_eq!(run(&folder, "set a.topo --where code=03 --id house-2 --unset note").status, 0);
    let exported = run(&folder, "export a.topo - --where storeys=3.5").out;
    assert!(exported.contains(r#""storeys":3.50"#) && exported.matches(r#""note":"a=b""#).count() == 1, "{exported}");

    let objects = || run(&folder, "info a.topo --json").json()["layers"][0]["objects"].as_u64();
    let before = objects().unwrap();
    for refused in [
        "delete a.topo house-1 nobody",
        "delete a.topo",
        "set a.topo x=1",
        "set a.topo house-1",
        "delete b.topo house-1",
    ] {
        assert_eq!((run(&folder, refused).status, objects()), (2, Some(before)), "{refused}");
    }
    assert_eq!(run(&folder, "delete a.topo hall-1 hall-1-nave").out, "Deleted 3 objects from layer \"town\"\n");
    assert_eq!(run(&folder, "delete a.topo --where code=03 --json").json()["objects"], 2);
    assert_eq!((run(&folder, "check a.topo").status, objects()), (0, Some(before - 5)));
    assert_eq!((run(&folder, "delete a.topo --layer town").status, objects()), (0, None));
    assert_eq!(folder.names(), ["a.topo"]);
}

#[test]
fn terrain_height_and_flow_work_from_files() {
    use crate::structures::{collection, hill_and_valley, house, way};

    let folder = Folder::new();
    folder.write("land.xyz", String::from_iter(hill_and_valley(1).iter().map(|[x, y, z]| format!("{x} {y} {z}\n"))));
    folder.write(
        "houses.geojson",
        collection(&[house("inn", 8, [95, 20, 105, 30]), house("adrift", 8, [195, 20, 205, 30])]),
    );
    folder.write("ways.geojson", collection(&[way("pass", "tunnel", json!([[21, 31], [79, 31]]))]));
    let words = "terrain a.topo land.xyz --buildings houses.geojson --structures ways.geojson";
    let refused = run(&folder, words);
    assert!(
        refused.status == 2 && refused.errors.contains("houses.geojson, feature \"adrift\": its corner"),
        "{}",
        refused.errors
    );
    assert!(!folder.path("a.topo").exists());
    let built = run(&folder, &format!("{words} --skip-bad --json"));
    assert!(
        built.errors.contains("adrift") && built.json()["genus"] == 1 && built.json()["skipped"][0]["id"] == "adrift"
    );
    assert!(run(&folder, "terrain a.topo land.xyz").errors.contains("already"));
    assert_eq!(run(&folder, "validate a.topo").status, 0);
    assert_eq!(run(&folder, "height a.topo 50 31").out, "96.2  ground\n67.2  tunnel  pass\n");
    assert_eq!(run(&folder, "height a.topo -1 31").status, 1);
    assert_eq!(run(&folder, "flow a.topo basins.geojson --json").json()["area"].as_f64().unwrap().round(), 12_000.0);
    let path = run(&folder, "flow a.topo - --drop 148,55 --json").json();
    assert_eq!(path["features"][0]["properties"]["outlet"], json!([150.0, 0.0, 10.0]));
    assert!(run(&folder, "flow a.topo - --drop -5,5").errors.contains("misses the terrain"));
}

#[test]
fn solids_are_related_and_their_walls_measured() {
    let (folder, mut city) = (Folder::new(), City::default());
    city.add_block("a", [0, 0, 0], [4, 4, 4]).add_block("=b", [4, 0, 0], [8, 4, 2]).add_block(
        "c",
        [7, 3, 0],
        [9, 9, 9],
    );
    city.add_shell("open", "Solid", &block([0, 4, 0], [4, 8, 4])[1..]);
    folder.write("city.city.json", city.to_json(1.0));
    folder.write("one.city.json", City::default().add_block("x", [0, 0, 0], [1, 1, 1]).to_json(1.0));
    assert_eq!(run(&folder, "relate one.city.json one.city.json").out, "3FFF2FFF3\n");
    assert_eq!(run(&folder, "import s.topo city.city.json").status, 0);
    assert_eq!(run(&folder, "relate s.topo a =b").out, "FF3F22323\n");
    assert_eq!(run(&folder, "relate s.topo a open").status, 2);
    let joined = run(&folder, "join s.topo --predicate overlaps");
    assert!(joined.out.lines().count() == 2 && joined.errors.contains("\"open\" is left out"), "{}", joined.errors);

    let walls = run(&folder, "walls s.topo");
    assert!(
        walls.out.contains("\na,64,8,56,16,16,0,\n") && walls.out.contains("\n'=b,32,8,24,16,16,0,\n"),
        "{}",
        walls.out
    );
    assert_eq!(run(&folder, "walls s.topo w.csv").status, 0);
    assert_eq!(std::fs::read_to_string(folder.path("w.csv")).unwrap(), walls.out);
    assert_eq!(run(&folder, "walls city.city.json --json").json()["left_out"][0]["id"], "open");
    assert_eq!(run(&folder, "neighbours s.topo a --json").json(), json!([{"id": "=b", "shared": 8.0}]));
    let graph = run(&folder, "graph s.topo -").out;
    assert!(graph.contains("a,outside,wall\n") && graph.matches("'=b").count() == 2, "{graph}");
    assert_eq!(run(&folder, "graph s.topo g.graphml").status + run(&folder, "check s.topo").status, 0);

    let checked = run(&folder, "validate s.topo --partition --json --report r.json").json();
    assert_eq!((&checked["overlapping_pairs"], &checked["solid_overlaps"][0]["volume"]), (&json!(1), &json!(2.0)));
    let report: Value = serde_json::from_slice(&std::fs::read(folder.path("r.json")).unwrap()).unwrap();
    assert_eq!((&report["validity"], &report["all_errors"]), (&json!(false), &json!([302, 751])));
    assert_eq!(report["features_overview"], json!([{"type": "Building", "total": 4, "valid": 3}]));
}

#[test]
fn routes_are_found_or_said_to_be_cut_off() {
    let folder = Folder::new();
    assert_eq!(run(&folder, "import o.topo OFFICE").errors, "");
    let found = run(&folder, "route o.topo Office~0.1 outside --json -o r.svg").json();
    assert_eq!(found["spaces"], json!(["office-0-1", "corridor-0", "outside"]));
    assert_eq!(run(&folder, "route o.topo 1,-2,0 Ofice").status, 2);
    assert_eq!(run(&folder, "reach o.topo office-0-1 --within 10").out.lines().count(), 3);
    assert!(run(&folder, "graph o.topo - --step-free").errors.contains("need --walks"));
    assert_eq!(run(&folder, "graph o.topo - --walks").out.lines().next(), Some("a,b,kind,length"));
    assert_eq!(run(&folder, "escape o.topo").status + run(&folder, "set o.topo entrance closed=true").status, 0);
    let (refused, escapes) = (run(&folder, "route o.topo office-0-1 outside"), run(&folder, "escape o.topo"));
    assert!(refused.status == 1 && refused.out.contains("door entrance is closed"), "{}", refused.out);
    assert_eq!((escapes.status, escapes.out.matches("12 rooms without an exit").count()), (1, 12));
    folder.write(
        "a.city.json",
        City::default().add_block("a", [0; 3], [2; 3]).add_block("b", [0, 0, 2], [2, 2, 4]).to_json(1.0),
    );
    assert_eq!(run(&folder, "route a.city.json a b --json").json()["length"], 2.0);
}

#[test]
fn solids_are_repaired_and_made_a_partition() {
    let (folder, mut city, cube) = (Folder::new(), City::default(), block([0; 3], [2; 3]));
    city.add_shell("open", "Solid", &cube[1..]).add_block("next", [1, 0, 0], [4, 2, 2]);
    folder.write("in.city.json", city.add_shell("sheet", "Solid", &cube[..1]).to_json(1.0));
    let alone = run(&folder, "repair in.city.json alone.city.json");
    assert_eq!((alone.status, alone.errors.as_str()), (1, ""));
    assert!(
        alone.out.contains("sheet: left as it was") && alone.out.contains("1 changed, 1 still invalid"),
        "{}",
        alone.out
    );

    let all = run(&folder, "repair in.city.json all.topo --partition --snap-tol 0.01 --json");
    assert_eq!((all.status, &all.json()["objects_left_out"], &all.json()["largest_move"]), (0, &json!(1), &json!(0.0)));
    assert_eq!(run(&folder, "validate all.topo --partition").status, 0);
    assert_eq!(run(&folder, "neighbours all.topo open --json").json(), json!([{"id": "next", "shared": 4.0}]));
}

#[test]
fn lists_in_json_are_members_of_an_object() {
    let folder = Folder::new();
    let joined = run(&folder, "join PARCELS --predicate overlaps --skip-invalid --json").json();
    assert_eq!([&joined["pairs"][0]["b"], &joined["warnings"]], [&json!("p2"), &json!([])]);
    assert_eq!(run(&folder, "join PARCELS --predicate equals --json").json()["pairs"], json!([]));
    assert!(run(&folder, "escape OFFICE --json").json()["rooms"][0]["distance"].is_number());
    assert_eq!(run(&folder, "reach OFFICE office-0-1 --within 0 --json").json()["rooms"][0]["id"], "office-0-1");
    folder.write("a.wkt", "POLYGON ((0 0, 2 0, 2 2, 0 0))");
    let located = run(&folder, "locate a.wkt 1 1 --json").json();
    assert_eq!(located, json!({"features": [{"id": "0", "location": "boundary"}]}));
    folder.write("a.json", City::default().add_shell("a", "Solid", &block([0; 3], [3; 3])).to_json(1.0));
    assert_eq!(run(&folder, "height a.json 1 2 --json").json()["levels"][0]["z"], 3.0);
}

#[test]
fn water_on_a_terrain_in_feet_is_measured_in_metres() {
    let folder = Folder::new();
    folder.write("a.xyz", "0 0 0\n100 0 9\n0 100 0\n100 100 9\n");
    assert_eq!(run(&folder, "terrain a.topo a.xyz --crs EPSG:2992").status, 0);
    let area = run(&folder, "flow a.topo a.geojson --json").json()["area"].as_f64().unwrap();
    assert_eq!((area * 1e4).round(), 9_290_304.0);
}
