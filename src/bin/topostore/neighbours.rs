//! `topostore neighbours`

use topostore::Decimal;

use crate::reading::ReadArgs;
use crate::session::{Answer, Outcome, Session};
use crate::solids::{SolidArgs, parse_distance};
use crate::source::SourceArgs;

/// List the features that share a face (3D) or an edge (2D) with one, and the area or length shared
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// The feature's id
    #[arg(allow_negative_numbers = true)]
    id: String,
    /// In 3D, faces that are this near touch too [default: that of the stored walls, or 0]
    #[arg(long, value_name = "DISTANCE", value_parser = parse_distance)]
    tolerance: Option<Decimal>,
    #[command(flatten)]
    solids: SolidArgs,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let source = args.source.open(&args.read, session)?;
    let neighbours = args.solids.view(source.only_layer()?, args.tolerance, session).neighbours(&args.id)?;
    session.print(&neighbours, |neighbours| {
        let width = neighbours.iter().map(|neighbour| neighbour.id.chars().count()).max();
        let Some(width) = width else { return format!("{:?} has no neighbours.", args.id) };
        let rounded = |length: f64| format!("{length:.9e}").parse().unwrap_or(length);
        Vec::from_iter(
            neighbours.iter().map(|neighbour| format!("{:width$}  {}", neighbour.id, rounded(neighbour.shared))),
        )
        .join("\n")
    })?;
    Ok(Answer::Yes)
}
