//! An analysis of a city of any size in 32 MiB: the length of its roof ridges, and the share of walls that are shared.
//!
//! ```text
//! cargo run --release --example analysis -- samples/town.city.json
//! ```

use topostore::{Error, Face, ImportOptions, Result, Store};

fn is_roof(face: &Face) -> Result<bool> {
    Ok(face.semantics()?.get::<String>("type")?.is_some_and(|kind| kind == "RoofSurface"))
}

fn main() -> Result<()> {
    let store = Store::options().memory(32 << 20).temporary()?;
    let report = store.import(&Vec::from_iter(std::env::args().skip(1)), &ImportOptions::default())?;
    let city = store.read()?.layer(&report.layer)?;

    let mut ridges = 0.0;
    for edge in city.edges() {
        let (edge, mut sum_of_squares) = (edge?, 0.0);
        let other = edge.clone().sym()?;
        if is_roof(&edge.face()?)? && is_roof(&other.face()?)? {
            for (from, to) in edge.vertex()?.point().to_f64().into_iter().zip(other.vertex()?.point().to_f64()) {
                sum_of_squares += (to - from).powi(2);
            }
        }
        ridges += f64::sqrt(sum_of_squares);
    }

    let (mut shared, mut outer) = (0.0, 0.0);
    city.shared_walls(|building| {
        shared += building.shared_wall_area.unwrap_or_default();
        outer += building.outer_wall_area.unwrap_or_default();
        Ok::<_, Error>(())
    })?;
    println!("{ridges:.0} m of ridges; {shared:.0} m² of walls are shared, and {outer:.0} m² are not");
    println!("{} pages were loaded", store.cache_stats().misses);
    Ok(())
}
