//! topostore's side of the comparisons with its peers: reads a file, and prints the CPU seconds of a job.
//!
//! | arguments | job |
//! |---|---|
//! | `self-join FILE [ID ID]` | the joins within a layer, and the matrix of two of its features |
//! | `join FILE OTHER` | the join of two layers |
//! | `polygon FILE` | the repair of its first feature, in memory |
//! | `partition FILE` | the repair of the layer, from a store into a store |
//! | `terrain FILE` | from the points of a file, once read, to a committed terrain |
//! | `edit STORE X Y` | one point inserted into a terrain and committed; also the seconds on the clock |
//! | `rooms FILE FROM TO` | from a file of solids to a store with their dual; the first route, and a later one |
//! | `route STORE FROM TO` | opening a store with 32 MiB and one route; also the pages that this loads |
//! | `citygml FILE` | its import on one thread, beside a bare pass of quick-xml |
//! | `tile STORE X0,Y0,X1,Y1` | opening a store with 128 MiB and exporting that box as CityJSON |
//! | `fetch STORE ID` | opening it and reading every point of one feature |
//! | `walk STORE` | a step across every edge |

use std::hint::black_box;
use std::path::Path;

use cpu_time::ProcessTime;
use serde_json::{Value, json};
use topostore::{
    Error, ExportOptions, Feature, FillRule, ImportOptions, JoinOptions, Layer, Pair, Point, Rect, RepairOptions,
    Result, RouteOptions, SimpleGeometry, Store, Strategy, TerrainOptions,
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
    Ok(layer.self_join(&JoinOptions::default().skip_invalid(true), take)?.pairs)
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

fn time_terrain(path: &Path, file: &str) -> Result<Value> {
    let store = Store::options().create(path)?;
    let mut points = store.point_cloud();
    points.read(file, &ImportOptions::default())?;
    let (time, report) = seconds(|| store.build_terrain(points, &TerrainOptions::default()))?;
    Ok(json!({"ours": time, "triangles": report.terrain_triangles}))
}

/// From opening the store to the commit. The face is found before, and the point is taken out again after.
fn time_edit(path: &str, x: &str, y: &str) -> Result<Value, Box<dyn std::error::Error>> {
    let point = Point([x.parse()?, y.parse()?, 1.into()]);
    let find = || Ok(Store::open(path)?.read()?.layer("terrain")?.heights_at(point.0[0], point.0[1])?[0].face.id());
    let ((finding, face), start) = (seconds(find)?, std::time::Instant::now());
    let (time, (store, vertex)) = seconds(|| {
        let store = Store::open(path)?;
        let mut change = store.write()?;
        let vertex = change.insert_point(face, point)?;
        change.commit().map(|()| (store, vertex))
    })?;
    let (clock, mut change) = (start.elapsed().as_secs_f64(), store.write()?);
    change.delete_point(vertex).and_then(|_| change.commit())?;
    Ok(json!({"cpu": time, "clock": clock, "finding": finding}))
}

fn time_rooms(path: &Path, file: &str, from: &str, to: &str) -> Result<Value> {
    let (building, store) = seconds(|| {
        let store = Store::options().create(path)?;
        let mut change = store.write()?;
        change.import(&[file], &ImportOptions::default().layer("a"))?;
        change.link_rooms("a", &Default::default()).and_then(|_| change.commit()).map(|()| store)
    })?;
    let layer = store.read()?.layer("a")?;
    let mut router = layer.router(&RouteOptions::default())?;
    let (first, found) = seconds(|| router.route(from, to))?;
    assert!(found.is_ok());
    let (later, ()) = seconds(|| (0..PAIR_REPEATS).try_for_each(|_| router.route(from, to).map(black_box).map(drop)))?;
    Ok(json!({"building": building, "first_route": first, "route": later / f64::from(PAIR_REPEATS)}))
}

fn time_route(path: &str, from: &str, to: &str) -> Result<Value> {
    let (time, store) = seconds(|| {
        let store = Store::options().memory(32 << 20).open(path)?;
        assert!(store.read()?.layer("a")?.router(&RouteOptions::default())?.route(from, to)?.is_ok());
        Ok(store)
    })?;
    Ok(json!({"cpu": time, "pages": store.cache_stats().misses}))
}

fn median(mut work: impl FnMut() -> Result<f64>, repeats: usize) -> Result<f64> {
    let mut all = (0..repeats).map(|_| work()).collect::<Result<Vec<_>>>()?;
    all.sort_by(f64::total_cmp);
    Ok(all[repeats / 2])
}

fn time_citygml(path: &Path, file: &str) -> Result<Value, Box<dyn std::error::Error>> {
    let (bytes, into) = (std::fs::read(file)?, ImportOptions::default());
    let pass = || {
        let mut reader = quick_xml::Reader::from_reader(&bytes[..]);
        while black_box(reader.read_event()).is_ok_and(|event| event != quick_xml::events::Event::Eof) {}
        Ok(())
    };
    let (mut bare, mut ours) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..5 {
        bare = bare.min(seconds(pass)?.0);
        ours = ours.min(seconds(|| Store::options().threads(1).import(path, &[file], &into))?.0);
        std::fs::remove_file(path)?;
    }
    Ok(json!({"ours": ours, "bare": bare}))
}

fn first_layer(path: &str) -> Result<Layer> {
    Ok(Store::options().memory(128 << 20).open(path)?.read()?.layers().next().expect("the store has a layer"))
}

fn time_tile(path: &str, area: Rect) -> Result<Value> {
    let export = || first_layer(path)?.export_to(std::io::sink(), &ExportOptions::default().area(area));
    Ok(json!({"cpu": median(|| Ok(seconds(export)?.0), 51)?, "features": export()?.features}))
}

/// Returns how many half-edges it has.
fn walk(feature: &Feature) -> Result<u64> {
    let mut count = 0;
    for cell in feature.cells() {
        for edge in cell?.half_edges() {
            black_box(edge?.sym()?.vertex()?.point());
            count += 1;
        }
    }
    Ok(count)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (arguments, folder) = (Vec::from_iter(std::env::args().skip(1)), tempfile::tempdir()?);
    let (path, arguments) = (folder.path().join("timed.topo"), Vec::from_iter(arguments.iter().map(String::as_str)));
    let import =
        |file: &str, layer: &str| Store::options().import(&path, &[file], &ImportOptions::default().layer(layer));
    if let ["self-join" | "join" | "polygon" | "partition", file, ..] = &arguments[..] {
        import(file, "a")?;
    }
    let times = match &arguments[..] {
        ["terrain", file] => time_terrain(&path, file)?,
        ["rooms", file, from, to] => time_rooms(&path, file, from, to)?,
        ["route", store, from, to] => time_route(store, from, to)?,
        ["citygml", file] => time_citygml(&path, file)?,
        ["tile", store, area] => time_tile(store, area.parse()?)?,
        ["fetch", store, id] => {
            json!({"cpu": median(|| Ok(seconds(|| walk(&first_layer(store)?.feature(id)?))?.0), 201)?})
        }
        ["walk", store] => {
            json!({"half_edges": first_layer(store)?.features().map(|feature| walk(&feature?)).sum::<Result<u64>>()?})
        }
        ["edit", store, x, y] => time_edit(store, x, y)?,
        ["self-join", _, ids @ ..] => time_self_joins(&path, ids)?,
        ["join", _, other] => {
            let snapshot = import(other, "b").and_then(|_| Store::open(&path))?.read()?;
            let (time, report) =
                seconds(|| snapshot.layer("a")?.join(&snapshot.layer("b")?, &JoinOptions::default(), take))?;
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
