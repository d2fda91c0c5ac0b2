//! `topostore escape`

use topostore::Escape;

use crate::indoor::{WayArgs, with_rooms};
use crate::reading::ReadArgs;
use crate::session::{Answer, Outcome, Session};
use crate::source::SourceArgs;
use crate::table::Table;

const ESCAPES: Table = Table { header: "id,name,storey,distance,exit,reason", member: "rooms" };

/// List how far each room is from its nearest exit, as CSV
///
/// A room without a way out gets the reason instead, and makes the exit status 1.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// Only the rooms without a way out
    #[arg(long)]
    unreachable: bool,
    #[command(flatten)]
    ways: WayArgs,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let mut all_get_out = true;
    with_rooms(&args.source.open(&args.read, session)?, session, |layer| {
        ESCAPES.write(session.streaming_output(), session.json, |print| {
            layer.router(&args.ways.options())?.escapes(|escape: Escape| {
                all_get_out &= escape.reason.is_none();
                if args.unreachable && escape.reason.is_none() { Ok(()) } else { print(escape) }
            })
        })
    })?;
    Ok(if all_get_out { Answer::Yes } else { Answer::No })
}
