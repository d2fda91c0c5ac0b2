//! topostore's side of `compare_geos.py`: imports files, and prints the CPU seconds of joining them.
//!
//! `time_join FILE [ID ID]` times the joins within a layer, and the matrix of two of its features.
//! `time_join FILE OTHER` times the join of two layers.

use std::hint::black_box;

use cpu_time::ProcessTime;
use serde_json::json;
use topostore::{Error, ImportOptions, JoinOptions, Layer, Pair, Result, Store};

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

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (arguments, folder) = (Vec::from_iter(std::env::args().skip(1)), tempfile::tempdir()?);
    let path = folder.path().join("timed.topo");
    let import =
        |file: &str, layer: &str| Store::options().import(&path, &[file], &ImportOptions::default().layer(layer));
    // Each job gets a store that has just been opened, so nothing is in its cache.
    let open = || Store::options().open(&path);
    import(arguments.first().ok_or("no file is given")?, "a")?;
    if let [_, other] = &arguments[..] {
        import(other, "b")?;
        let snapshot = open()?.read()?;
        let (time, report) =
            seconds(|| snapshot.layer("a")?.join(&snapshot.layer("b")?, JoinOptions::default(), take))?;
        println!("{}", json!({"join": time, "pairs": report.pairs}));
        return Ok(());
    }
    let (first, pairs) = open().and_then(|store| seconds(|| self_join(&store.read()?.layer("a")?)))?;
    let (storing, _) = open()
        .and_then(|store| seconds(|| store.decompose("a").and_then(|()| self_join(&store.read()?.layer("a")?))))?;
    let layer = open()?.read()?.layer("a")?;
    let (stored, stored_pairs) = seconds(|| self_join(&layer))?;
    assert_eq!(pairs, stored_pairs);
    let pair = match &arguments[1..] {
        [a, b] => seconds(|| (0..PAIR_REPEATS).try_for_each(|_| layer.relate(a, b).map(black_box).map(drop)))?.0,
        _ => 0.0,
    };
    let pair = pair / f64::from(PAIR_REPEATS);
    println!("{}", json!({"first": first, "storing": storing, "stored": stored, "pair": pair, "pairs": pairs}));
    Ok(())
}
