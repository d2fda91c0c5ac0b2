//! `topostore import`

use std::path::PathBuf;

use crate::reading::ReadArgs;
use crate::session::{Answer, Outcome, Session};
use crate::text::{counted, elements, unmatched_edges};

/// Add files to a layer of a store, all or nothing
///
/// Reads CityJSON 1.0, 1.1 and 2.0, CityJSONSeq, CityGML, OBJ, OFF, POLY, JSON-FG,
/// tu3djson, gbXML, IndoorGML, IFC, GeoJSON, GeoPackage, FlatGeobuf, Shapefile, CSV, WKT and WKB, also gzipped.
/// Invalid geometry is stored as it is. An object whose id is taken is stored as ID~2,
/// with a warning.
#[derive(clap::Args)]
pub struct Args {
    /// The store, which is made if it does not exist
    store: PathBuf,
    /// The files, folders or zip archives; - is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The layer to add to [default: that of --table, or the first file's name up to its first dot]
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// The table of a GeoPackage to read, or the file of a folder or an archive [default: the one named as the layer]
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
    /// Replace what the layer holds, rather than add to it
    #[arg(long)]
    replace: bool,
    /// Let an object whose id the layer has take the place of that one and its parts
    #[arg(long, conflicts_with = "replace")]
    update: bool,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    args.read.coordinates.check_inputs(args.files.iter().map(PathBuf::as_path))?;
    let options = args.read.import_options(&args.files).replace(args.replace).update(args.update);
    let options = args.table.iter().fold(options, |options, name| options.table(name));
    let options =
        args.layer.as_ref().or(args.table.as_ref()).into_iter().fold(options, |options, name| options.layer(name));
    let report = session.options.import(&args.store, &args.files, &options)?;
    session.warn(&report.warnings);
    session.print(&report, |report| {
        let features = counted(report.counts.features, "feature");
        let objects = counted(report.counts.objects, "object");
        let unmatched =
            unmatched_edges(&report.counts).map(|edges| format!("\nUnmatched edges, kept as they are: {edges}"));
        let updated = (report.updated > 0).then(|| format!(", in place of {}", counted(report.updated, "object")));
        format!(
            "Imported {features} ({objects}) into layer {:?}{}: {}{}",
            report.layer,
            updated.unwrap_or_default(),
            elements(&report.counts),
            unmatched.unwrap_or_default()
        )
    })?;
    Ok(Answer::Yes)
}
