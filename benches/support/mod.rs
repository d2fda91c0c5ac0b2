//! The data that the benchmarks run on, and the ratios that they print.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use criterion::Criterion;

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

/// Benchmarks `ours` against `yardstick`, each of which times one run, and prints the ratio of their
/// medians. They take turns, so that both meet the same state of the machine.
pub fn compare(
    criterion: &mut Criterion,
    name: &str,
    target: f64,
    mut ours: impl FnMut() -> Duration,
    mut yardstick: impl FnMut() -> Duration,
) {
    let mut times = [Vec::new(), Vec::new()];
    criterion.bench_function(name, |bencher| {
        bencher.iter_custom(|runs| {
            let run = |_| {
                times[1].push(yardstick());
                *times[0].push_mut(ours())
            };
            (0..runs).map(run).sum()
        });
    });
    if !times[0].is_empty() {
        let [ours, yardstick] = times.map(|mut times| {
            times.sort();
            times[times.len() / 2]
        });
        println!(
            "{name}: {ours:.2?} against {yardstick:.2?} = {:.2} (target: at most {target})\n",
            ours.div_duration_f64(yardstick)
        );
    }
}

pub fn criterion() -> Criterion {
    Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_secs(1))
        .measurement_time(Duration::from_secs(4))
        .configure_from_args()
}
