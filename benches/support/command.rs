//! Running the command, and taking its CPU time from start to end and on all threads.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

pub fn cpu_time(who: UsageWho, work: impl FnOnce()) -> Duration {
    let so_far = || getrusage(who).map(|usage| usage.user_time() + usage.system_time()).unwrap();
    let before = so_far();
    work();
    Duration::from_micros((so_far() - before).num_microseconds() as u64)
}

/// It must exit with `status`.
pub fn run(name: &str, source: &Path, options: &[&str], status: i32) -> Duration {
    let mut command = Command::new(env!("CARGO_BIN_EXE_topostore"));
    command.arg(name).arg(source).args(options).stdout(Stdio::null()).stderr(Stdio::null());
    cpu_time(UsageWho::RUSAGE_CHILDREN, || assert_eq!(command.status().unwrap().code(), Some(status)))
}
