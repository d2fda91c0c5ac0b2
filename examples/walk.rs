//! Opens a store and walks it: for each cell, its faces and the cells behind them.
//!
//! ```text
//! cargo run -- import town.topo samples/town.city.json
//! cargo run --example walk -- town.topo terrace-1
//! ```

use topostore::{Feature, Result, Store};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, path, id] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: walk STORE FEATURE-ID".into());
    };
    let store = Store::options().memory(64 << 20).open(path)?;
    let layer = store.read()?.layers().next().ok_or("the store has no layer")?;
    describe(&layer.feature(id)?)?;
    println!("pages read: {}", store.cache_stats().misses);
    Ok(())
}

fn describe(feature: &Feature) -> Result<()> {
    println!("{} {} {}", feature.kind(), feature.id(), feature.attributes()?.as_json());
    for cell in feature.cells() {
        let cell = cell?;
        println!("  a cell with {} edges", cell.edges().count());
        for face in cell.faces() {
            let face = face?;
            let surface: String = face.semantics()?.get("type")?.unwrap_or("Face".into());
            let edge = face.half_edge()?;
            let start = edge.vertex()?.point();
            // A step onto a page that is not in memory loads it.
            let beyond = if edge.adjacent()?.is_exterior() { "the outside" } else { "another cell" };
            println!("    {surface} from {start}, with {beyond} behind it");
        }
    }
    Ok(())
}
