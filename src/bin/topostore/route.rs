//! `topostore route`

use std::path::PathBuf;

use topostore::{Layer, Route};

use crate::destination::refuse_overwriting;
use crate::indoor::{WayArgs, with_rooms};
use crate::reading::ReadArgs;
use crate::session::{Answer, Outcome, Session};
use crate::source::SourceArgs;
use crate::text::counted;

/// Find the shortest walk between two rooms or points, or to the nearest exit
///
/// The path runs through the doors and stays inside the rooms. Exit status 1 if there is none.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// The id or the name of a room, a point X,Y,Z, or `outside`
    #[arg(allow_hyphen_values = true)]
    from: String,
    /// The same
    #[arg(allow_hyphen_values = true)]
    to: String,
    /// Also write it as .geojson, or draw it on its floor plans as .svg; repeat it for both
    #[arg(long, short, value_name = "FILE")]
    out: Vec<PathBuf>,
    #[command(flatten)]
    ways: WayArgs,
    #[command(flatten)]
    read: ReadArgs,
}

fn describe(route: &Route, layer: &Layer) -> String {
    let named = |id: &String| {
        let attributes = layer.feature(id).and_then(|room| room.attributes()).unwrap_or_default();
        let names = ["name", "long_name"].into_iter().filter_map(|key| attributes.get::<String>(key).ok().flatten());
        format!("\n    {id}  {}", Vec::from_iter(names).join(" ")).trim_end().to_owned()
    };
    let rooms = counted(route.spaces.iter().filter(|id| *id != "outside").count() as u64, "room");
    format!("A walk of {:.2} through {rooms}:{}", route.length, route.spaces.iter().map(named).collect::<String>())
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    args.out.iter().try_for_each(|out| refuse_overwriting(out, &[&args.source.path], &args.read))?;
    with_rooms(&args.source.open(&args.read, session)?, session, |layer| {
        match layer.router(&args.ways.options())?.route(&*args.from, &*args.to)? {
            Ok(route) => {
                args.out.iter().try_for_each(|out| layer.export_route(&route, out))?;
                session.print(&route, |route| describe(route, layer)).map(|()| Answer::Yes)
            }
            Err(cut_off) => session.print(&cut_off, |cut_off| format!("No route: {cut_off}.")).map(|()| Answer::No),
        }
    })
}
