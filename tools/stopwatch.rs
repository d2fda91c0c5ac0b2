//! topostore's side of the comparisons with GEOS: imports a file, and prints the CPU seconds of a job.
//!
//! | arguments | job |
//! |---|---|
//! | `self-join FILE [ID ID]` | the joins within a layer, and the matrix of two of its features |
//! | `join FILE OTHER` | the join of two layers |
//! | `polygon FILE` | the repair of its first feature, in memory |
//! | `partition FILE` | the repair of the layer, from a store into a store |

use std::hint::black_box;
use std::path::Path;

use cpu_time::ProcessTime;
use serde_json::{Value, json};
use topostore::{
    Error, FillRule, ImportOptions, JoinOptions, Layer, Pair, RepairOptions, Result, SimpleGeometry, Store, Strategy,
};

const PAIR_REPEATS: u32 = 1000;

fn seconds<T>(work: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    let start = ProcessTime::now();
    work().map(|result| (start.elapsed().as_secs_f64(), result))
}

fn take(pair: Pair) -> Result<(), Error> {
    black_box((pair.a.id(), pair.b.id(), pair.matrix));
    Ok(())
}

fn self_join(layer: &Layer) -> Result<u64> {
    Ok(layer.self_join(JoinOptions::default().skip_invalid(true), take)?.pairs)
}

/// Each job gets a store that has just been opened, so nothing is in its cache.
fn time_self_joins(path: &Path, ids: &[&str]) -> Result<Value> {
    let (first, pairs) = Store::open(path).and_then(|store| seconds(|| self_join(&store.read()?.layer("a")?)))?;
    let (storing, _) = Store::open(path)
        .and_then(|store| seconds(|| store.decompose("a").and_then(|()| self_join(&store.read()?.layer("a")?))))?;
    let layer = Store::open(path)?.read()?.layer("a")?;
    let (stored, stored_pairs) = seconds(|| self_join(&layer))?;
    assert_eq!(pairs, stored_pairs);
    let pair = match ids {
        [a, b] => seconds(|| (0..PAIR_REPEATS).try_for_each(|_| layer.relate(a, b).map(black_box).map(drop)))?.0,
        _ => 0.0,
    };
    let pair = pair / f64::from(PAIR_REPEATS);
    Ok(json!({"first": first, "storing": storing, "stored": stored, "pair": pair, "pairs": pairs}))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (arguments, folder) = (Vec::from_iter(std::env::args().skip(1)), tempfile::tempdir()?);
    let (path, arguments) = (folder.path().join("timed.topo"), Vec::from_iter(arguments.iter().map(String::as_str)));
    let import =
        |file: &str, layer: &str| Store::options().import(&path, &[file], &ImportOptions::default().layer(layer));
    import(arguments.get(1).ok_or("no file is given")?, "a")?;
    let times = match &arguments[..] {
        ["self-join", _, ids @ ..] => time_self_joins(&path, ids)?,
        ["join", _, other] => {
            let snapshot = import(other, "b").and_then(|_| Store::open(&path))?.read()?;
            let (time, report) =
                seconds(|| snapshot.layer("a")?.join(&snapshot.layer("b")?, JoinOptions::default(), take))?;
            json!({"join": time, "pairs": report.pairs})
        }
        ["polygon", _] => {
            let layer = Store::open(&path)?.read()?.layer("a")?;
            let polygon = SimpleGeometry::try_from(&layer.features().next().ok_or("the file is empty")??)?;
            json!({"ours": seconds(|| polygon.repaired(FillRule::OddEven))?.0})
        }
        ["partition", _] => {
            let (layer, out) = (Store::open(&path)?.read()?.layer("a")?, Store::options().temporary()?);
            let (options, into) = (RepairOptions::default().partition(Strategy::default()), ImportOptions::default());
            json!({"ours": seconds(|| out.repair(&layer, &options, &into, |_| Ok(())))?.0})
        }
        _ => return Err("the job is unknown".into()),
    };
    println!("{times}");
    Ok(())
}
