//! What paging costs a walk: against a plain `Vec`, and from a cold cache.

mod support;

use std::collections::HashMap;
use std::fmt::Write;
use std::hint::black_box;
use std::time::{Duration, Instant};

use topostore::{HalfEdge, ImportOptions, Layer, Primitive, Result, Store};

const WALKS: usize = 512;
/// A round is Sym and NextF, and then NextF again if the walk's next random bit is set.
const ROUNDS: u32 = 1024;

fn timed<T>(work: impl FnOnce() -> T) -> Duration {
    let start = Instant::now();
    black_box(work());
    start.elapsed()
}

#[derive(Clone, Copy)]
struct Record {
    next: u32,
    sym: u32,
}

/// The turns repeat, so that the processor predicts them and the steps alone are measured.
fn turns_further(round: u32) -> bool {
    0x9e37_79b9_7f4a_7c15_u64 >> (round % 64) & 1 == 1
}

fn walk_handles(mut edge: HalfEdge) -> Result<HalfEdge> {
    for round in 0..ROUNDS {
        edge = edge.sym()?.next_f()?;
        if turns_further(round) {
            edge = edge.next_f()?;
        }
    }
    Ok(edge)
}

fn walk_records(records: &[Record], mut edge: u32) -> u32 {
    for round in 0..ROUNDS {
        edge = records[records[edge as usize].sym as usize].next;
        if turns_further(round) {
            edge = records[edge as usize].next;
        }
    }
    edge
}

fn steps(name: &str, layer: &Layer) -> Result<()> {
    let edges: Vec<_> = layer.half_edges().chain(layer.exterior().half_edges()).collect::<Result<_>>()?;
    let numbers: HashMap<_, _> = edges.iter().map(HalfEdge::id).zip(0..).collect();
    let record = |edge: &HalfEdge| {
        Ok(Record { next: numbers[&edge.clone().next_f()?.id()], sym: numbers[&edge.clone().sym()?.id()] })
    };
    let records: Vec<_> = edges.iter().map(record).collect::<Result<_>>()?;
    let stored = layer.info().counts.half_edges as usize;
    let starts: Vec<_> =
        (0..stored).step_by(stored / WALKS).map(|number| (edges[number].clone(), number as u32)).collect();
    for (edge, number) in &starts {
        assert_eq!(
            numbers[&walk_handles(edge.clone())?.id()],
            walk_records(&records, *number),
            "both take the same walk"
        );
    }
    let on_pages = || timed(|| starts.iter().for_each(|(edge, _)| drop(black_box(walk_handles(edge.clone())))));
    let on_vec = || timed(|| starts.iter().for_each(|(_, number)| _ = black_box(walk_records(&records, *number))));
    support::compare(&format!("steps on cached pages, {name}"), 1.5, on_pages, on_vec);
    Ok(())
}

/// Every edge of every cell, with a step to each of its two faces' next edges.
fn walk_everything(layer: &Layer) -> Result<()> {
    for cell in layer.cells() {
        for edge in cell?.edges() {
            black_box(edge?.sym()?.next_f()?);
        }
    }
    Ok(())
}

fn cold_walk(name: &str, path: &std::path::Path) {
    let from_cold = |is_bulk: bool| {
        let store = Store::open(path).unwrap();
        let layer = store.read().unwrap().layer("model").unwrap();
        timed(|| if is_bulk { layer.preload_all() } else { Ok(()) }.and_then(|()| walk_everything(&layer)).unwrap())
    };
    support::compare(&format!("cold walk against bulk load, {name}"), 1.3, || from_cold(false), || from_cold(true));
}

/// One surface of half a million triangles, which spans about 200 pages.
fn terrain() -> String {
    const SIZE: usize = 500;
    let mut text = String::new();
    (0..SIZE * SIZE).for_each(|index| _ = writeln!(text, "v {} {} {}", index % SIZE, index / SIZE, index % 7));
    for a in (1..SIZE * (SIZE - 1)).filter(|a| a % SIZE > 0) {
        _ = writeln!(text, "f {a} {} {}\nf {a} {} {}", a + 1, a + SIZE + 1, a + SIZE + 1, a + SIZE);
    }
    text
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let terrain_file = folder.path().join("terrain.obj");
    std::fs::write(&terrain_file, terrain()).unwrap();
    for (name, file) in [("city", support::city(folder.path())), ("terrain", terrain_file)] {
        let path = folder.path().join(name).with_extension("topo");
        Store::options().import(
            &path,
            &[file],
            &ImportOptions::default().layer("model").primitive(Primitive::CompositeSurface),
        )?;
        steps(name, &Store::open(&path)?.read()?.layer("model")?)?;
        cold_walk(name, &path);
    }
    Ok(())
}
