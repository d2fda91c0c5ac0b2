//! `topostore neighbours`

use crate::session::{Answer, Outcome, Session};
use crate::source::{ReadArgs, SourceArgs};

/// List the 2D features that share an edge with one, and the length that they share
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// The feature's id
    #[arg(allow_negative_numbers = true)]
    id: String,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let neighbours = args.source.open(&args.read, session)?.only_layer()?.neighbours(&args.id)?;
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
