//! `topostore nearest`

use std::num::NonZero;

use serde::Serialize;
use serde_json::json;

use crate::position::{Numbers, parse_numbers};
use crate::reading::ReadArgs;
use crate::session::{Answer, Outcome, Session};
use crate::solids::SolidArgs;
use crate::source::SourceArgs;

/// List the features nearest to a point, with their distances in metres
///
/// One that holds the point is at 0. Exit status 1 if the layer has no geometry.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// The point, in the layer's coordinates; with Z for a layer in 3D
    #[arg(value_name = "X,Y[,Z]", allow_hyphen_values = true, value_parser = parse_numbers)]
    point: Numbers,
    /// How many
    #[arg(long, value_name = "K", default_value = "1")]
    count: NonZero<usize>,
    #[command(flatten)]
    solids: SolidArgs,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Serialize)]
struct Near<'a> {
    id: &'a str,
    distance: f64,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let source = args.source.open(&args.read, session)?;
    let layer = args.solids.view(source.only_layer()?, None, session);
    let found = layer.nearest(&args.point.0, args.count.get())?;
    let nearest =
        Vec::from_iter(found.iter().map(|(feature, distance)| Near { id: feature.id(), distance: *distance }));
    session.print(&json!({"features": nearest}), |_| match nearest.as_slice() {
        [] => "No feature has any geometry.".into(),
        _ => Vec::from_iter(nearest.iter().map(|Near { id, distance }| format!("{id}  {distance:.3} m"))).join("\n"),
    })?;
    Ok(if nearest.is_empty() { Answer::No } else { Answer::Yes })
}
