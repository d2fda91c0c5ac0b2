//! `topostore walls`

use std::path::PathBuf;

use topostore::{Decimal, Store};

use crate::destination::output_path;
use crate::reading::ReadArgs;
use crate::session::{Outcome, Session};
use crate::solids::{SolidArgs, answer_unless_undecided, parse_distance, warn_of_left_out};
use crate::source::SourceArgs;
use crate::table::{Table, TableFile};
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
    let target = TableFile::check(args.out.as_deref(), &args.source.path, &args.read)?;
    let source = args.source.open(&args.read, session)?;
    let layer = args.solids.view(source.only_layer()?, args.tolerance, session);
    let is_kept = Store::is_store(&source.path) && !args.no_store;
    let report = target.write(BUILDINGS, session, |print| match is_kept {
        true => source.store.link_walls(&layer, print),
        false => layer.shared_walls(print),
    })?;
    warn_of_left_out(&report.left_out, &report.warnings, session);
    if let Some(path) = target.0 {
        session.print(&report, |report| {
            let (features, pairs) = (counted(report.features, "feature"), counted(report.pairs, "pair"));
            format!("Wrote {features} to {}: {pairs} share an area of {}", path.display(), area(report.shared_area))
        })?;
    }
    answer_unless_undecided(report.undecided)
}
