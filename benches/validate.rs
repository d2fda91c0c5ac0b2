//! The CPU time of `topostore validate`, start to end and on all threads, in JSON parses of its input.
//! val3dity takes 46 of those for the 3DBAG tile, and 122 for The Hague with its building parts.

#[cfg(unix)]
#[path = "support/command.rs"]
mod command;
mod support;

#[cfg(unix)]
fn main() {
    use std::path::Path;

    use command::{cpu_time, run};
    use nix::sys::resource::UsageWho;

    let validate = |source: &Path, options: &[&str]| run("validate", source, options, 1);
    let folder = tempfile::tempdir().unwrap();
    let (file, store) = (support::city(folder.path()), folder.path().join("city.topo"));
    topostore::Store::options().import(&store, &[&file], &Default::default()).unwrap();
    let parse_of = |file: &Path| {
        let (bytes, mut value) = (std::fs::read(file).unwrap(), serde_json::Value::Null);
        cpu_time(UsageWho::RUSAGE_SELF, || value = serde_json::from_slice(&bytes).unwrap())
    };
    let parse = || parse_of(&file);
    support::compare("validate a file against a JSON parse", 1.8, || validate(&file, &[]), parse);
    let from_store = || validate(&store, &["--no-store"]);
    support::compare("validate a store against a JSON parse", 0.9, from_store, parse);
    if let Some(corpus) = std::env::var_os("TOPOSTORE_CORPUS") {
        let file = Path::new(&corpus).join("city/denhaag_v20.city.json");
        let (exact, lenient) = (|| validate(&file, &[]), || validate(&file, &["--overlap-tol", "0.05"]));
        support::compare("validate building parts against a JSON parse", 4.9, exact, || parse_of(&file));
        support::compare("the same with an overlap tolerance against without", 3.0, lenient, exact);
    }
}

#[cfg(not(unix))]
fn main() {
    eprintln!("This benchmark measures CPU time with getrusage, which needs Unix.");
}
