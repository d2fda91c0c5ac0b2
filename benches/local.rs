//! A question costs by what it touches: the CPU time of whole commands in a large store, against a small one or a first run.

#![cfg_attr(not(unix), allow(unused))]

#[cfg(unix)]
#[path = "support/command.rs"]
mod command;
#[allow(dead_code, reason = "the benchmarks share it")]
mod support;

use std::fs::File;
use std::io::{BufWriter, Result, Write};
use std::path::{Path, PathBuf};

use topostore::{ImportOptions, Store};

const BUDGET: &str = "--memory=64M";

/// A block of 4 by 4 by 9 metres, as OBJ.
fn write_house(out: &mut impl Write, id: &str, [x, y, z]: [f64; 3]) -> Result<()> {
    writeln!(out, "o {id}")?;
    for height in [z, z + 9.0] {
        writeln!(
            out,
            "v {x} {y} {height}\nv {0} {y} {height}\nv {0} {1} {height}\nv {x} {1} {height}",
            x + 4.0,
            y + 4.0
        )?;
    }
    writeln!(out, "f -8 -5 -6 -7\nf -4 -3 -2 -1\nf -8 -7 -3 -4\nf -7 -6 -2 -3\nf -6 -5 -1 -2\nf -5 -8 -4 -1")
}

/// One closed solid with `2 * side * side` triangles on top, and a house that sinks into the middle of it.
fn write_terrain(path: &Path, side: usize) -> Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    let grid = |last: usize| (0..=last).flat_map(move |x| (0..=last).map(move |y| (x, y)));
    let vertex = |x: usize, y: usize| x * (side + 1) + y + 1;
    writeln!(out, "o terrain")?;
    for (x, y) in grid(side) {
        writeln!(out, "v {x} {y} 5.{}", (x * x + 3 * y) % 7)?;
    }
    writeln!(out, "v 0 0 0\nv {side} 0 0\nv {side} {side} 0\nv 0 {side} 0")?;
    for (x, y) in grid(side - 1) {
        let (low, high) = (vertex(x, y), vertex(x + 1, y + 1));
        writeln!(out, "f {low} {} {high}\nf {low} {high} {}", vertex(x + 1, y), vertex(x, y + 1))?;
    }
    let foot = |corner: usize| vertex(side, side) + 1 + corner % 4;
    for wall in 0..4 {
        write!(out, "f {} {}", foot(wall), foot(wall + 1))?;
        for step in 0..=side {
            let rim = [vertex(side - step, 0), vertex(side, side - step), vertex(step, side), vertex(0, step)];
            write!(out, " {}", rim[wall])?;
        }
        writeln!(out)?;
    }
    writeln!(out, "f {} {} {} {}", foot(3), foot(2), foot(1), foot(0))?;
    let middle = (side / 2) as f64 + 0.5;
    write_house(&mut out, "house", [middle, middle, 3.0])?;
    out.flush()
}

fn imported(file: &Path) -> PathBuf {
    let store = file.with_extension("topo");
    Store::options().import(&store, &[file], &ImportOptions::default().layer("model")).unwrap();
    store
}

#[cfg(unix)]
fn main() -> Result<()> {
    use command::run;

    let folder = tempfile::tempdir()?;
    let [small, large] = [71, 2237].map(|side| {
        let file = folder.path().join(format!("terrain-{side}.obj"));
        write_terrain(&file, side).unwrap();
        let store = imported(&file);
        println!("validating {} triangles: {:.2?}", 2 * side * side, run("validate", &store, &[BUDGET], 0));
        store
    });
    let relate = |store: &Path| run("relate", store, &["terrain", "house", "--pattern=overlaps", BUDGET], 0);
    let name = "a house on 10 million triangles against one on 10,000";
    support::compare(name, 3.0, || relate(&large), || relate(&small));

    let town = imported(&support::town(folder.path(), 50_000));
    let after_an_edit = || {
        let store = Store::options().open(&town).unwrap();
        let mut change = store.write().unwrap();
        let layer = change.layer("model").unwrap();
        let vertex =
            layer.feature("house-1").unwrap().cells().next().unwrap().unwrap().half_edges().next().unwrap().unwrap();
        let vertex = vertex.vertex().unwrap();
        let (id, mut point) = (vertex.id(), vertex.point());
        point.0[2] = (1 - point.0[2].to_f64() as i64).into();
        drop((vertex, layer));
        change.move_vertex(id, point).unwrap();
        change.commit().unwrap();
        drop(store);
        run("validate", &town, &[], 1)
    };
    run("validate", &town, &[], 1);
    let name = "validate after one edit among 50,000 against a first run";
    support::compare(name, 0.05, after_an_edit, || run("validate", &town, &["--no-store"], 1));
    Ok(())
}

#[cfg(not(unix))]
fn main() {
    eprintln!("This benchmark measures CPU time with getrusage, which needs Unix.");
}
