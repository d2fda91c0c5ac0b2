//! `topostore walls`

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};

use topostore::{Decimal, OutputFile, Store};

use crate::destination::{output_path, refuse_overwriting};
use crate::reading::ReadArgs;
use crate::session::{Failure, Outcome, Session};
use crate::solids::{SolidArgs, answer_unless_undecided, parse_distance, warn_of_left_out};
use crate::source::SourceArgs;
use crate::table::Table;
use crate::text::{area, counted};

const BUILDINGS: Table = Table {
    header: "id,volume,shared_wall_area,outer_wall_area,roof_area,ground_area,inner_area,left_out",
    member: "buildings",
};

/// Find the walls that buildings share, and give each building's volume and areas as CSV
///
/// Faces touch where they lie against each other, in whole or in part. A store keeps these contacts
/// for `neighbours` and `graph`, and renews them when features change. Invalid solids are left out.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// A .csv file for the table [default: standard output]
    #[arg(value_parser = output_path())]
    out: Option<PathBuf>,
    /// Faces that are this near, and within 10° of parallel, touch too [default: 0]
    #[arg(long, value_name = "DISTANCE", value_parser = parse_distance)]
    tolerance: Option<Decimal>,
    /// Leave the store as it is
    #[arg(long)]
    no_store: bool,
    #[command(flatten)]
    solids: SolidArgs,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let file = args.out.as_deref().filter(|out| *out != Path::new("-"));
    file.iter().try_for_each(|out| refuse_overwriting(out, &[&args.source.path], &args.read))?;
    let is_no_table = |extension: &OsStr| !["csv", "txt"].iter().any(|name| extension.eq_ignore_ascii_case(name));
    if let Some(out) = file.filter(|out| out.extension().is_some_and(is_no_table)) {
        return Err(Failure::Usage(format!("{}: the table is written to a .csv file", out.display())));
    }
    let source = args.source.open(&args.read, session)?;
    let layer = args.solids.view(source.only_layer()?, args.tolerance, session);
    let mut table = file.map(OutputFile::create).transpose()?;
    let out: Box<dyn Write> = match &mut table {
        Some(table) => Box::new(table),
        None => Box::new(session.streaming_output()),
    };
    let is_kept = Store::is_store(&source.path) && !args.no_store;
    let report = BUILDINGS.write(out, session.json && file.is_none(), |print| match is_kept {
        true => source.store.link_walls(&layer, print),
        false => layer.shared_walls(print),
    })?;
    warn_of_left_out(&report.left_out, &report.warnings, session);
    if let Some((table, path)) = table.zip(file) {
        table.finish()?;
        session.print(&report, |report| {
            let (features, pairs) = (counted(report.features, "feature"), counted(report.pairs, "pair"));
            format!("Wrote {features} to {}: {pairs} share an area of {}", path.display(), area(report.shared_area))
        })?;
    }
    answer_unless_undecided(report.undecided)
}
