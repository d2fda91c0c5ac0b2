//! `topostore graph`

use std::path::{Path, PathBuf};

use topostore::Decimal;

use crate::destination::refuse_overwriting;
use crate::session::{Answer, Outcome, Session};
use crate::solids::{SolidArgs, parse_distance, warn_of_left_out};
use crate::source::{ReadArgs, SourceArgs};
use crate::text::counted;

/// Write the dual graph: which features share a wall, and which have one to the outside
///
/// It follows the contacts that `walls` has stored, or else finds them. In 2D, features share an edge.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// A .csv file (a,b,kind) or a .graphml file; - is CSV on standard output
    out: PathBuf,
    /// In 3D, faces that are this near touch too [default: that of the stored walls, or 0]
    #[arg(long, value_name = "DISTANCE", value_parser = parse_distance)]
    tolerance: Option<Decimal>,
    #[command(flatten)]
    solids: SolidArgs,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    refuse_overwriting(&args.out, &args.source.path)?;
    let source = args.source.open(&args.read, session)?;
    let (layer, is_piped) = (args.solids.view(source.only_layer()?, args.tolerance), args.out == Path::new("-"));
    let report =
        if is_piped { layer.export_graph_to(session.streaming_output()) } else { layer.export_graph(&args.out) }?;
    warn_of_left_out(&report.left_out, &report.warnings, session);
    if !is_piped {
        session
            .print(&report, |report| format!("Wrote {} to {}", counted(report.pairs, "link"), args.out.display()))?;
    }
    Ok(Answer::Yes)
}
