//! `topostore reach`

use crate::indoor::{WayArgs, parse_length, with_rooms};
use crate::reading::ReadArgs;
use crate::session::{Answer, Outcome, Session};
use crate::source::SourceArgs;
use crate::table::Table;

const ROOMS: Table = Table { header: "id,name,storey,distance", member: "rooms" };

/// List the rooms that can be reached from a room or a point, the nearest first, as CSV
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// The id or the name of a room, or a point X,Y,Z
    #[arg(allow_hyphen_values = true)]
    from: String,
    /// Only those within this walking distance
    #[arg(long, value_name = "DISTANCE", value_parser = parse_length)]
    within: Option<f64>,
    /// List those that cannot be reached instead
    #[arg(long, conflicts_with = "within")]
    unreachable: bool,
    #[command(flatten)]
    ways: WayArgs,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    with_rooms(&args.source.open(&args.read, session)?, session, |layer| {
        let mut router = layer.router(&args.ways.options())?;
        ROOMS.write(session.streaming_output(), session.json, |print| match args.unreachable {
            true => router.unreachable(&*args.from, print),
            false => router.within(&*args.from, args.within.unwrap_or(f64::INFINITY))?.into_iter().try_for_each(print),
        })
    })?;
    Ok(Answer::Yes)
}
