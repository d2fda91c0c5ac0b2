//! `topostore rooms`

use std::path::PathBuf;

use topostore::{Decimal, RoomOptions};

use crate::session::{Answer, Outcome, Session};
use crate::solids::parse_distance;
use crate::source::Source;
use crate::text::counted;

/// Link the rooms of a store for routes, in place of any links or walls that it has
///
/// An import does so for gbXML, IndoorGML, IFC and the rooms of a city model. In a layer without
/// such, each solid is taken for a room.
#[derive(clap::Args)]
pub struct Args {
    /// The store
    store: PathBuf,
    /// The layer, if the store has several
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// Rooms are neighbours across a wall or a floor of up to this [default: 0.6]
    #[arg(long, value_name = "DISTANCE", value_parser = parse_distance)]
    thickest_wall: Option<Decimal>,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let source = Source::of_store(&args.store, session.options.open(&args.store)?, args.layer.as_deref())?;
    let options = args.thickest_wall.into_iter().fold(RoomOptions::default(), RoomOptions::thickest_wall);
    let report = source.store.link_rooms(source.only_layer()?.name(), &options)?;
    session.warn(&report.warnings);
    session.print(&report, |report| {
        let [rooms, passages, exits] = [(report.rooms, "room"), (report.passages, "passage"), (report.exits, "exit")]
            .map(|(count, noun)| counted(count, noun));
        format!("Linked {rooms}, with {passages}; {exits}")
    })?;
    Ok(Answer::Yes)
}
