//! `topostore validate`

use std::io::{self, Write};

use serde::Serialize;
use topostore::{Decimal, Summary, Tolerances, Verdict};

use crate::session::{Answer, Outcome, Session};
use crate::source::{ReadArgs, SourceArgs};
use crate::text::{counted, grouped, printable};

/// Check geometry against ISO 19107 in 3D and Simple Features in 2D, with val3dity's error codes
///
/// In 3D it checks rings (101-104), polygons (201-208), shells and composite surfaces (300-307), the
/// orientation of shells (405) and empty primitives (902). It does not test shells, solids or
/// building parts against each other. Exit status 0 if all is valid, 1 if not.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// List every error, before the summary
    #[arg(long)]
    list: bool,
    /// Points of a shell that are closer than this are one vertex
    #[arg(long, alias = "snap_tol", value_name = "DISTANCE", default_value = "0.001", allow_negative_numbers = true)]
    snap_tol: Decimal,
    /// How far a point may be from the plane of its face
    #[arg(
        long,
        alias = "planarity_d2p_tol",
        value_name = "DISTANCE",
        default_value = "0.01",
        allow_negative_numbers = true
    )]
    planarity_d2p_tol: Decimal,
    /// How far the triangles of a face may tilt against each other
    #[arg(
        long,
        alias = "planarity_n_tol",
        value_name = "DEGREES",
        default_value = "20",
        allow_negative_numbers = true
    )]
    planarity_n_tol: f64,
    /// Do not check for folds in faces (error 204)
    #[arg(long = "ignore-204", alias = "ignore204")]
    ignore_204: bool,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Serialize)]
struct InLayer<'a> {
    #[serde(flatten)]
    verdict: &'a Verdict,
    layer: &'a str,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let angle = if args.ignore_204 { 180.0 } else { args.planarity_n_tol };
    let tolerances =
        Tolerances::default().snap(args.snap_tol).planarity_distance(args.planarity_d2p_tol).planarity_angle(angle);
    let source = args.source.open(&args.read, session)?;
    let mut out: Box<dyn Write> =
        if session.json || args.list { Box::new(session.streaming_output()) } else { Box::new(io::sink()) };
    let mut summary = Summary::default();
    // The features stream out first: whether all are valid is known only after the last.
    for layer in &source.layers {
        layer.validate(tolerances, |verdict| {
            summary.add(&verdict);
            if session.json {
                out.write_all(if summary.features == 1 { b"{\"features\":[\n" } else { b",\n" })?;
                serde_json::to_writer(&mut out, &InLayer { verdict: &verdict, layer: layer.name() })
                    .map_err(io::Error::from)?;
            } else if args.list {
                verdict.errors.iter().try_for_each(|fault| {
                    writeln!(out, "{}", printable(&format!("{} {fault}", fault.code.number())))
                })?;
            }
            Ok::<_, crate::session::Failure>(())
        })?;
    }
    if session.json {
        let codes: Vec<_> = summary.codes.keys().map(|code| code.number().to_string()).collect();
        let start = if summary.features == 0 { "{\"features\":[" } else { "" };
        writeln!(out, "{start}\n],\"valid\":{},\"codes\":[{}]}}", summary.is_valid(), codes.join(","))?;
    } else {
        out.flush()?;
        out = Box::new(session.output());
        writeln!(out, "{}", printable(&describe(&summary, args.list)))?;
    }
    out.flush()?;
    Ok(if summary.is_valid() { Answer::Yes } else { Answer::No })
}

fn describe(summary: &Summary, is_listed: bool) -> String {
    let features = counted(summary.features, "feature");
    if summary.is_valid() {
        return format!("Valid: {features}, no errors.");
    }
    let mut text =
        format!("{}Invalid: {} of {features}.\n", if is_listed { "\n" } else { "" }, grouped(summary.invalid));
    for (code, count) in &summary.codes {
        text += &format!("\n{code}: {} in {}\n", counted(count.errors, "error"), counted(count.features, "feature"));
        if !is_listed {
            let fault = &count.example;
            let point = fault.point.map(|point| format!(", at {point}")).unwrap_or_default();
            text += &format!("    {}{point}\n    {}\n", fault.place(), fault.message);
        }
    }
    if is_listed { text.trim_end().into() } else { text + "\nOne error of each code is shown; --list shows all." }
}
