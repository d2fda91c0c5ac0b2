//! `topostore graph`

use std::path::{Path, PathBuf};

use topostore::{Decimal, GraphReport, Layer};

use crate::destination::{output_path, refuse_overwriting};
use crate::indoor::{WayArgs, with_rooms};
use crate::reading::ReadArgs;
use crate::session::{Failure, Outcome, Session};
use crate::solids::{SolidArgs, answer_unless_undecided, parse_distance, warn_of_left_out};
use crate::source::SourceArgs;
use crate::text::counted;

/// Write the dual graph: which features share a wall, and which have one to the outside
///
/// It follows the contacts that `walls` has stored, or else finds them. In 2D, features share an edge.
/// In a building, the features are the rooms, and a link is a wall, a slab, a door, air, stairs and so on.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// A .csv file (a,b,kind) or a .graphml file, or .gml for IndoorGML; - is CSV on standard output
    #[arg(value_parser = output_path())]
    out: PathBuf,
    /// In 3D, faces that are this near touch too [default: that of the stored walls, or 0]
    #[arg(long, value_name = "DISTANCE", value_parser = parse_distance)]
    tolerance: Option<Decimal>,
    /// Write the graph that routes are the shortest paths of, as CSV: a,b,kind,length
    #[arg(long)]
    walks: bool,
    #[command(flatten)]
    solids: SolidArgs,
    #[command(flatten)]
    ways: WayArgs,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    refuse_overwriting(&args.out, &[&args.source.path], &args.read)?;
    if session.json && args.out == Path::new("-") {
        return Err(Failure::Usage("a graph on standard output is CSV; --json needs a file to write it to".into()));
    } else if !args.walks && args.ways != WayArgs::default() {
        return Err(Failure::Usage("the options for which ways are taken need --walks".into()));
    }
    let source = args.source.open(&args.read, session)?;
    if args.walks {
        return with_rooms(&source, session, |layer| {
            let mut router = layer.router(&args.ways.options())?;
            let report = if args.out == Path::new("-") {
                router.export_walkways_to(session.streaming_output())
            } else {
                router.export_walkways(&args.out)
            };
            tell(&report?, args, session)
        });
    } else if args.out.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gml")) {
        return with_rooms(&source, session, |layer| write(layer, args, session));
    }
    write(source.only_layer()?, args, session)
}

fn write(layer: &Layer, args: &Args, session: &Session) -> Outcome {
    let (layer, is_piped) = (args.solids.view(layer, args.tolerance, session), args.out == Path::new("-"));
    let report =
        if is_piped { layer.export_graph_to(session.streaming_output()) } else { layer.export_graph(&args.out) }?;
    tell(&report, args, session)
}

fn tell(report: &GraphReport, args: &Args, session: &Session) -> Outcome {
    warn_of_left_out(&report.left_out, &report.warnings, session);
    if args.out != Path::new("-") {
        session.print(report, |report| format!("Wrote {} to {}", counted(report.links, "link"), args.out.display()))?;
    }
    answer_unless_undecided(report.undecided)
}
