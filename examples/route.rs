//! The way out of a building, on foot and in a wheelchair.
//!
//! ```text
//! cargo run --example route -- samples/office.xml "Office 1.3"
//! ```

use topostore::{ImportOptions, Place, RouteOptions, Store};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, file, room] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: route FILE ROOM".into());
    };
    let store = Store::options().temporary()?;
    let report = store.import(&[file], &ImportOptions::default())?;
    let building = store.read()?.layer(&report.layer)?;
    let wheelchair = RouteOptions::default().step_free(true).min_width(0.85);
    for (who, options) in [("on foot", RouteOptions::default()), ("in a wheelchair", wheelchair)] {
        match building.router(&options)?.route(room.as_str(), Place::Outside)? {
            Ok(route) => println!("{who}: {:.1} m, through {}", route.length, route.spaces.join(", ")),
            Err(cut_off) => println!("{who}: {cut_off}"),
        }
    }
    Ok(())
}
