//! A city application: it keeps a model in a store, walks one building, and notes what it has found there.
//!
//! ```text
//! cargo run --example city -- town.topo terrace-1
//! ```

use serde_json::json;
use topostore::{Attributes, Feature, ImportOptions, Result, Store};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, path, id] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: city STORE FEATURE-ID".into());
    };
    let store = Store::options().memory(64 << 20).create(path)?;
    if store.read()?.layers().next().is_none() {
        store.import(&[concat!(env!("CARGO_MANIFEST_DIR"), "/samples/town.gml")], &ImportOptions::default())?;
    }
    let layer = store.read()?.layers().next().ok_or("the store has no layer")?;
    let inner_faces = describe(&layer.feature(id)?)?;

    // Readers keep their snapshot; later ones see all of this change, or none.
    let mut change = store.write()?;
    change.update_feature_attributes(layer.name(), id, &Attributes::new(&json!({"innerFaces": inner_faces}))?, &[])?;
    change.commit()?;
    println!("now {}", store.read()?.layer(layer.name())?.feature(id)?.attributes()?.as_json());
    Ok(())
}

/// Returns how many of its faces have another cell behind them.
fn describe(feature: &Feature) -> Result<u32> {
    let mut inner_faces = 0;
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
            let is_inner = !edge.adjacent()?.is_exterior();
            println!("    {surface} from {start}, with {} behind it", if is_inner { "a cell" } else { "the outside" });
            inner_faces += u32::from(is_inner);
        }
    }
    Ok(inner_faces)
}
