//! The data that the benchmarks run on, and the ratios that they print.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

const FEWEST_RUNS: usize = 21;
const LEAST_TIME: Duration = Duration::from_secs(4);

/// The 3DBAG tile of the corpus in `TOPOSTORE_CORPUS`; without one, a generated town of its size.
pub fn city(folder: &Path) -> PathBuf {
    if let Some(corpus) = std::env::var_os("TOPOSTORE_CORPUS") {
        return Path::new(&corpus).join("city/3dbag_delft_v11.city.json");
    }
    town(folder, 5400)
}

pub fn town(folder: &Path, buildings: u32) -> PathBuf {
    let (generator, town) = (concat!(env!("CARGO_MANIFEST_DIR"), "/tools/make_town.py"), folder.join("town.city.json"));
    let mut command = Command::new("python3");
    assert!(command.args([generator, "--buildings", &buildings.to_string()]).arg(&town).status().unwrap().success());
    town
}

/// Prints the ratio of the medians of `ours` and `yardstick`, each of which times one run. They take turns, so that both
/// meet the same state of the machine.
pub fn compare(name: &str, target: f64, mut ours: impl FnMut() -> Duration, mut yardstick: impl FnMut() -> Duration) {
    let (mut times, start) = ([Vec::new(), Vec::new()], Instant::now());
    while times[0].len() < FEWEST_RUNS || start.elapsed() < LEAST_TIME {
        times[1].push(yardstick());
        times[0].push(ours());
    }
    let [ours, yardstick] = times.map(|mut times| {
        times.sort();
        times[times.len() / 2]
    });
    let ratio = ours.div_duration_f64(yardstick);
    println!("{name}: {ours:.2?} against {yardstick:.2?} = {ratio:.3} (target: at most {target})");
}
