//! `topostore locate`

use serde::Serialize;
use serde_json::json;
use topostore::{Decimal, Location, Point};

use crate::position::PositionArgs;
use crate::reading::ReadArgs;
use crate::session::{Answer, Outcome, Session};
use crate::solids::SolidArgs;
use crate::source::SourceArgs;

/// List the features that hold a point, in their interior or on their boundary
///
/// A layer in 3D needs Z; for what is at a place on the map, see `height`. An invalid polygon covers what lies inside
/// an odd number of its rings. Exit status 1 if there is none. For many points, see `join`.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    #[command(flatten)]
    at: PositionArgs,
    /// The height, in a layer in 3D
    #[arg(allow_negative_numbers = true)]
    z: Option<Decimal>,
    #[command(flatten)]
    solids: SolidArgs,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Serialize)]
struct Holder<'a> {
    id: &'a str,
    location: Location,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let source = args.source.open(&args.read, session)?;
    let (layer, PositionArgs { x, y }) = (args.solids.view(source.only_layer()?, None, session), &args.at);
    let found = args.z.map_or_else(|| layer.locate(*x, *y), |z| layer.locate_in_space(Point([*x, *y, z])))?;
    let holders: Vec<_> =
        found.iter().map(|(feature, location)| Holder { id: feature.id(), location: *location }).collect();
    session.print(&json!({"features": holders}), |_| match holders.as_slice() {
        [] => "No feature holds the point.".into(),
        _ => Vec::from_iter(
            holders.iter().map(|holder| format!("{}  {}", holder.id, format!("{:?}", holder.location).to_lowercase())),
        )
        .join("\n"),
    })?;
    Ok(if holders.is_empty() { Answer::No } else { Answer::Yes })
}
