//! The CPU time of `topostore validate`, start to end and on all threads, in JSON parses of its input.
//! val3dity takes 46 of those for the 3DBAG tile.

mod support;

#[cfg(unix)]
fn main() {
    use std::path::Path;
    use std::process::{Command, Stdio};
    use std::time::Duration;

    use nix::sys::resource::{UsageWho, getrusage};
    use nix::sys::time::TimeValLike;

    fn cpu_time(who: UsageWho, work: impl FnOnce()) -> Duration {
        let so_far = || getrusage(who).map(|usage| usage.user_time() + usage.system_time()).unwrap();
        let before = so_far();
        work();
        Duration::from_micros((so_far() - before).num_microseconds() as u64)
    }

    fn validate(source: &Path) -> Duration {
        let mut command = Command::new(env!("CARGO_BIN_EXE_topostore"));
        command.arg("validate").arg(source).stdout(Stdio::null());
        cpu_time(UsageWho::RUSAGE_CHILDREN, || assert_eq!(command.status().unwrap().code(), Some(1)))
    }

    let (mut criterion, folder) = (support::criterion(), tempfile::tempdir().unwrap());
    let (file, store) = (support::city(folder.path()), folder.path().join("city.topo"));
    topostore::Store::options().import(&store, &[&file], &Default::default()).unwrap();
    let bytes = std::fs::read(&file).unwrap();
    let parse = || {
        let mut value = serde_json::Value::Null;
        cpu_time(UsageWho::RUSAGE_SELF, || value = serde_json::from_slice(&bytes).unwrap())
    };
    support::compare(&mut criterion, "validate a file against a JSON parse", 4.6, || validate(&file), parse);
    support::compare(&mut criterion, "validate a store against a JSON parse", 4.6, || validate(&store), parse);
}

#[cfg(not(unix))]
fn main() {
    eprintln!("This benchmark measures CPU time with getrusage, which needs Unix.");
}
