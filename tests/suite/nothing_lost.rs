//! No command removes or replaces what is not its own.
#![cfg(all(feature = "cli", unix))]

use std::io::Write;
use std::process::Command;

use topostore::{ImportOptions, Store};

use crate::command::{run, start};
use crate::support::{Folder, PARCELS, TOWN};

const TRIANGLE: &str = "POLYGON ((0 0, 1 0, 0 1, 0 0))\n";

/// `$T` is the command.
fn shell(folder: &Folder, script: &str) -> Option<i32> {
    let mut shell = Command::new("sh");
    shell.args(["-c", script]).env("T", env!("CARGO_BIN_EXE_topostore")).current_dir(folder.path(""));
    shell.output().unwrap().status.code()
}

#[test]
fn a_failing_command_keeps_what_another_has_committed_meanwhile() {
    let folder = Folder::new();
    let mut slow = start(&folder, "terrain s.topo -");
    let mut points = slow.stdin.take().unwrap();
    // More than a pipe holds, so the command is reading by now.
    points.write_all("0 0 0\n".repeat(50_000).as_bytes()).unwrap();
    run(&folder, "import s.topo PARCELS").ends(0, "");
    drop(points);
    assert_eq!(slow.wait_with_output().unwrap().status.code(), Some(2));
    assert_eq!(run(&folder, "info s.topo --json").json()["layers"][0]["name"], "parcels");
}

#[test]
fn a_store_appears_only_with_its_first_layer() {
    let folder = Folder::new();
    for words in [
        "dissolve TOWN s.topo",
        "overlay union TOWN TOWN s.topo",
        "flow PARCELS s.topo",
        "repair PARCELS s.topo --partition --order a",
    ] {
        run(&folder, words).ends(2, "");
        assert_eq!(folder.names(), [""; 0], "{words}");
    }
}

#[test]
fn two_that_make_one_store_both_keep_their_layers() {
    let folder = Folder::new();
    let stores = [(); 2].map(|()| Store::options().create_on_commit(folder.path("s.topo")).unwrap());
    for (store, file) in stores.into_iter().zip([TOWN, PARCELS]) {
        store.import(&[file], &ImportOptions::default()).unwrap();
    }
    assert_eq!(Store::options().open(folder.path("s.topo")).unwrap().read().unwrap().layers().count(), 2);
}

#[test]
fn no_output_replaces_an_input() {
    let (folder, town) = (Folder::new(), std::fs::read_to_string(TOWN).unwrap());
    folder.write("city/a.city.json", &town);
    std::fs::hard_link(folder.path("city/a.city.json"), folder.path("link.json")).unwrap();
    for words in [
        "export city city/a.city.json",
        "repair city link.json",
        "validate city --report city/a.city",
        "export city/a.city.json city --tile-size 9",
    ] {
        run(&folder, words).ends(2, "overwrite");
    }
    assert_eq!(shell(&folder, "$T export - link.json < city/a.city.json"), Some(2));
    assert!(folder.text("city/a.city.json") == town);

    run(&folder, "export TOWN tiles --tile-size 500").ends(0, "");
    run(&folder, "export tiles tiles --tile-size 100").ends(2, "overwrite");
    run(&folder, "export TOWN tiles --tile-size 100").ends(0, "");
    folder.write("tiles/1_2.city.json", "mine");
    run(&folder, "export TOWN tiles --tile-size 500").ends(2, "nothing but earlier tiles");
}

#[test]
fn standard_output_and_pipes_are_written_as_they_are() {
    let folder = Folder::new();
    folder.write("a.wkt", TRIANGLE);
    folder.write("log", "first\n");
    assert_eq!(
        shell(
            &folder,
            "$T export a.wkt /dev/stdout --format wkt >> log && $T export a.wkt /dev/fd/3 --format wkt 3>> log"
        ),
        Some(0)
    );
    assert_eq!(folder.text("log"), format!("first\n{TRIANGLE}{TRIANGLE}"));
    assert_eq!(shell(&folder, "mkfifo p.wkt; cat p.wkt > got & $T export a.wkt p.wkt; wait; test -p p.wkt"), Some(0));
    assert_eq!(folder.text("got"), TRIANGLE);
}

#[test]
fn a_table_that_cannot_be_finished_leaves_the_old_one() {
    let folder = Folder::new();
    run(&folder, "import s.topo TOWN").ends(0, "");
    folder.write("walls.csv", "old");
    assert_eq!(shell(&folder, "trap '' XFSZ; ulimit -f 1; $T walls s.topo walls.csv --no-store"), Some(2));
    assert_eq!((folder.text("walls.csv"), folder.names().len()), ("old".into(), 2));
}

#[test]
fn what_a_dead_writer_leaves_is_read_without_a_write() {
    let folder = Folder::new();
    run(&folder, "import s.topo PARCELS").ends(0, "");
    let before = run(&folder, "export s.topo -").out;
    let mut store = Store::options().open(folder.path("s.topo")).unwrap().write().unwrap();
    store.import(&[TOWN], &ImportOptions::default()).unwrap();
    // A copy of a store that is being written is what a killed writer leaves.
    std::fs::copy(folder.path("s.topo"), folder.path("left.topo")).unwrap();
    let left = std::fs::read(folder.path("left.topo")).unwrap();
    assert_eq!(shell(&folder, "trap '' XFSZ; ulimit -f 0; $T info left.topo"), Some(0));
    let readers = [(); 6].map(|()| start(&folder, "export left.topo -"));
    for reader in readers {
        let done = reader.wait_with_output().unwrap();
        assert!(done.stdout == before.as_bytes(), "{}", String::from_utf8_lossy(&done.stderr));
    }
    assert!(std::fs::read(folder.path("left.topo")).unwrap() == left);
    run(&folder, "import left.topo TOWN").ends(0, "");
}

#[cfg(feature = "geopackage")]
#[test]
fn a_geopackage_keeps_its_other_tables() {
    let folder = Folder::new();
    folder.write("roads.csv", "name,wkt\nHigh Street,\"LINESTRING (0 0, 1 1)\"\n");
    run(&folder, "export roads.csv all.gpkg").ends(0, "");
    run(&folder, "export PARCELS all.gpkg").ends(0, "");
    run(&folder, "export PARCELS all.gpkg").ends(0, "is replaced");
    run(&folder, "dissolve all.gpkg all.gpkg --layer parcels").ends(2, "--out-layer");
    run(&folder, "dissolve all.gpkg all.gpkg --layer parcels --out-layer parcels").ends(2, "already");
    run(&folder, "dissolve all.gpkg all.gpkg --layer parcels --out-layer merged").ends(0, "");
    run(&folder, "info all.gpkg --layer rivers").ends(2, r#"["merged", "parcels", "roads"]"#);
    assert!(run(&folder, "export all.gpkg - --layer roads").out.contains("High Street"));
}
