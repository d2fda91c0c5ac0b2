//! `topostore flow`

use std::path::{Path, PathBuf};

use topostore::{Decimal, FlowOptions};

use crate::destination::{OutLayerArgs, output_path};
use crate::reading::ReadArgs;
use crate::session::{Answer, Outcome, Session};
use crate::source::SourceArgs;
use crate::text::{area, counted};

/// Find where water runs and gathers on a terrain
///
/// Water takes the steepest way down from face to face: along walls, off roofs and decks, under bridges
/// and through tunnels. Writes a polygon for each catchment, with its area and its outlet.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// A file such as flow.geojson, or a store; - is standard output
    #[arg(value_parser = output_path())]
    out: PathBuf,
    /// Write the path of a drop that falls here, instead of the catchments; repeat it for more
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, value_parser = parse_place)]
    drop: Vec<[Decimal; 2]>,
    /// Also write the streams that at least this area drains through
    #[arg(long, value_name = "AREA", allow_negative_numbers = true)]
    streams: Option<f64>,
    /// Let water stay in pits, rather than fill them and flow on
    #[arg(long)]
    keep_pits: bool,
    /// The feature that is the terrain, if the layer has several
    #[arg(long)]
    id: Option<String>,
    #[command(flatten)]
    out_layer: OutLayerArgs,
    #[command(flatten)]
    read: ReadArgs,
}

fn parse_place(text: &str) -> Result<[Decimal; 2], String> {
    let numbers = text.split_once(',').and_then(|(x, y)| Some([x.trim().parse().ok()?, y.trim().parse().ok()?]));
    numbers.ok_or_else(|| "give two numbers, such as 84900.5,447500".into())
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let mut options = args
        .drop
        .iter()
        .fold(FlowOptions::default().keep_pits(args.keep_pits), |options, [x, y]| options.drop_at(*x, *y));
    options = args.id.iter().fold(args.streams.into_iter().fold(options, FlowOptions::streams), FlowOptions::feature);
    let source = args.source.open(&args.read, session)?;
    let destination = args.out_layer.open(&args.out, "flow", &[&args.source.path], &args.read, session)?;
    let report = destination.store.flow(source.terrain()?, &options, &destination.options())?;
    session.warn(&report.warnings);
    destination.finish(session)?;
    if args.out != Path::new("-") {
        session.print(&report, |report| {
            let catchments = if report.drops == 0 { report.catchments } else { 0 };
            let written = [(catchments, "catchment"), (report.drops, "path"), (report.streams, "stream")];
            let written = Vec::from_iter(
                written.into_iter().filter(|(count, _)| *count > 0).map(|(count, noun)| counted(count, noun)),
            );
            let all = area(report.area);
            let pits = counted(report.filled_pits, "pit");
            format!(
                "Wrote {} to {}\nAn area of {all} drains, with {pits} filled",
                written.join(" and "),
                args.out.display()
            )
        })?;
    }
    Ok(Answer::Yes)
}
