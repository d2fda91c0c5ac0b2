//! Other processes, signals, closed pipes and shells.
#![cfg(all(feature = "cli", unix))]

use std::io::Read;
use std::process::Command;

use topostore::{ImportOptions, Result, Store};

use crate::command::{run, start};
use crate::support::{Folder, TOWN, cityjson};

#[test]
fn processes_read_while_one_writes_and_a_second_writer_is_told() -> Result<()> {
    let folder = Folder::new();
    Store::options().import(folder.path("a.topo"), &[TOWN], &ImportOptions::default())?;
    let store = Store::options().memory(0).open(folder.path("a.topo"))?;
    let (town, before) = (store.read()?.layer("town")?, run(&folder, "export a.topo - --format cityjson").out);
    for _ in 0..3 {
        assert_eq!(run(&folder, "import a.topo OFFICE --layer town --replace").status, 0);
    }
    assert!(cityjson(&town) == before);

    let (office, mut change) = (run(&folder, "export a.topo -").out, store.write()?);
    change.import(&[TOWN], &ImportOptions::default().replace(true))?;
    assert!(run(&folder, "export a.topo -").out == office);
    let second = run(&folder, "import a.topo PARCELS");
    assert!(second.status == 2 && second.errors.contains("another writer"), "{}", second.errors);
    change.commit()?;
    assert!(run(&folder, "export a.topo -").out == before);
    Ok(())
}

fn with_many_features() -> Folder {
    let folder = Folder::new();
    let square = |x: u32| format!("POLYGON (({x} 0, {x}.5 1, {x}.5 0, {x} 1, {x} 0))\n");
    folder.write("a.wkt", String::from_iter((0..30_000).map(square)));
    assert_eq!(run(&folder, "import a.topo a.wkt").status, 0);
    folder
}

#[test]
fn a_signal_leaves_no_file_behind() {
    // A child inherits the signals that are ignored, as in the background of a script, but no handler.
    ctrlc::set_handler(|| std::process::exit(130)).unwrap();
    let folder = with_many_features();
    for (words, signal) in
        [("export a.topo t --tile-size 1", "-INT"), ("validate a.topo --report r.html --json", "-TERM")]
    {
        let mut child = start(&folder, words);
        while !folder.names().iter().any(|name| name.starts_with(".topostore-")) {
            assert!(child.try_wait().unwrap().is_none(), "{words}");
        }
        let kill = format!("kill {signal} {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert_eq!((child.wait().unwrap().code(), folder.names()), (Some(130), vec!["a.topo".into(), "a.wkt".into()]));
    }
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let folder = with_many_features();
    for words in
        ["export a.topo -", "validate a.topo --json", "validate a.topo --list", "repair a.topo -", "completions zsh"]
    {
        let mut child = start(&folder, words);
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let done = child.wait_with_output().unwrap();
        assert!(matches!(done.status.code(), Some(0 | 2)) && done.stderr.is_empty(), "{words}: {done:?}");
    }
}

#[test]
fn bash_completes_commands_and_options() {
    let folder = Folder::new();
    let script = folder.write("completions", run(&folder, "completions bash").out);
    let complete = |words: &str| {
        let ask = format!(
            "COMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); _topostore topostore \"${{COMP_WORDS[COMP_CWORD]}}\""
        );
        let line = format!("source '{}'; {ask}; echo ${{COMPREPLY[@]}}", script.display());
        String::from_utf8(Command::new("bash").args(["-c", &line]).output().unwrap().stdout).unwrap()
    };
    assert_eq!([complete("topostore vali"), complete("topostore export --til")], ["validate\n", "--tile-size\n"]);
}
