//! `topostore validate`

use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;
use topostore::{Decimal, HtmlReport, Layer, PartitionReport, Summary, Tolerances, Val3dityReport, Verdict};

use crate::destination::{Destination, refuse_overwriting};
use crate::session::{Answer, Failure, Outcome, Session};
use crate::solids::{SolidArgs, warn_of_left_out};
use crate::source::{ReadArgs, SourceArgs};
use crate::text::{area, counted, grouped, printable};

const MOST_SHOWN: usize = 10;

/// Check geometry against ISO 19107 in 3D and Simple Features in 2D, with val3dity's error codes
///
/// In 3D it checks rings (101-104), polygons (201-208), shells and composite surfaces (300-307),
/// solids (401-405), composite solids (501-503), building parts (601), IndoorGML (701-704) and empty primitives (902).
/// Exit status 0 if all is valid, 1 if not.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// List every error, before the summary
    #[arg(long)]
    list: bool,
    /// Also find the gaps and the overlaps between features: in 3D, enclosed voids and solids that overlap
    #[arg(long)]
    partition: bool,
    /// In 2D, write them to a file or a store, each with its area and the features around it
    #[arg(long, value_name = "OUT", requires = "partition")]
    faults: Option<PathBuf>,
    /// Write only those of at least this area
    #[arg(long, value_name = "AREA", requires = "faults")]
    min_area: Option<f64>,
    /// Write only those of at most this area
    #[arg(long, value_name = "AREA", requires = "faults")]
    max_area: Option<f64>,
    /// The new layer, if OUT is a store
    #[arg(long, value_name = "NAME", default_value = "faults")]
    out_layer: String,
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
    /// Forgive overlaps and gaps between solids of up to twice this along an axis [default: off]
    #[arg(long, alias = "overlap_tol", value_name = "DISTANCE", allow_negative_numbers = true)]
    overlap_tol: Option<Decimal>,
    /// Also write a report: as .html a page with a drawing of each fault, as .json that of val3dity
    #[arg(long, short, value_name = "OUT")]
    report: Option<PathBuf>,
    /// Do not check for folds in faces (error 204)
    #[arg(long = "ignore-204", alias = "ignore204")]
    ignore_204: bool,
    #[command(flatten)]
    solids: SolidArgs,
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
    if args.solids.lod.is_some() && !args.partition {
        session.warn(&["every level of detail is validated; --lod is for --partition".into()]);
    }
    if args.partition && args.report.is_some() {
        session.warn(&["the report has the faults of each feature, and not the gaps and overlaps between them".into()]);
    }
    let angle = if args.ignore_204 { 180.0 } else { args.planarity_n_tol };
    let tolerances =
        Tolerances::default().snap(args.snap_tol).planarity_distance(args.planarity_d2p_tol).planarity_angle(angle);
    let tolerances = tolerances.overlap(args.overlap_tol.unwrap_or_default());
    args.report.iter().try_for_each(|out| refuse_overwriting(out, &args.source.path))?;
    if let Some(out) = args.faults.as_ref().filter(|faults| args.report.iter().any(|report| report == *faults)) {
        return Err(Failure::Usage(format!("{}: --faults and --report need a file each", out.display())));
    }
    let source = args.source.open(&args.read, session)?;
    let partition = args.partition.then(|| check_partition(source.only_layer()?, args, session)).transpose()?;
    let mut out: Box<dyn Write> =
        if session.json || args.list { Box::new(session.streaming_output()) } else { Box::new(io::sink()) };
    let mut summary = Summary::default();
    let start_report = |out| Val3dityReport::create(out, &args.source.path, source.layers.first(), tolerances);
    let is_page = |out: &&PathBuf| {
        out.extension().is_some_and(|own| ["html", "htm"].iter().any(|name| own.eq_ignore_ascii_case(name)))
    };
    let mut report = args.report.as_ref().filter(|out| !is_page(out)).map(start_report).transpose()?;
    let title = args.source.path.file_name().unwrap_or_default().to_string_lossy();
    let mut page =
        args.report.as_ref().filter(is_page).map(|out| HtmlReport::create(out, &title, tolerances)).transpose()?;
    // The features stream out first: whether all are valid is known only after the last.
    for layer in &source.layers {
        layer.validate(tolerances, |verdict| {
            summary.add(&verdict);
            report.iter_mut().try_for_each(|report| report.add(&verdict))?;
            page.iter_mut().try_for_each(|page| page.add(layer, &verdict))?;
            if session.json {
                out.write_all(if summary.features == 1 { b"{\"features\":[\n" } else { b",\n" })?;
                serde_json::to_writer(&mut out, &InLayer { verdict: &verdict, layer: layer.name() })
                    .map_err(io::Error::from)?;
            } else if args.list {
                verdict.errors.iter().try_for_each(|fault| {
                    writeln!(out, "{}", printable(&format!("{} {fault}", fault.code.number())))
                })?;
            }
            Ok::<_, Failure>(())
        })?;
    }
    report.map(Val3dityReport::finish).transpose()?;
    page.map(HtmlReport::finish).transpose()?;
    let is_valid = summary.is_valid() && partition.as_ref().is_none_or(PartitionReport::is_partition);
    if session.json {
        let more = partition.map(|report| serde_json::to_string(&report)).transpose().map_err(io::Error::from)?;
        let end = more.map_or("}".into(), |members| format!(",{}", &members[1..]));
        let codes: Vec<_> = summary.codes.keys().map(|code| code.number().to_string()).collect();
        let start = if summary.features == 0 { "{\"features\":[" } else { "" };
        writeln!(out, "{start}\n],\"valid\":{is_valid},\"codes\":[{}]{end}", codes.join(","))?;
    } else {
        out.flush()?;
        out = Box::new(session.output());
        writeln!(out, "{}", printable(&describe(&summary, args.list)))?;
        partition
            .iter()
            .try_for_each(|report| writeln!(out, "{}", printable(&describe_partition(report, args.list))))?;
    }
    out.flush()?;
    Ok(if is_valid { Answer::Yes } else { Answer::No })
}

fn check_partition(layer: &Layer, args: &Args, session: &Session) -> Result<PartitionReport, Failure> {
    if args.faults.is_some() && layer.info().counts.geometries_3d > 0 {
        return Err(Failure::Usage(
            "--faults draws gaps and overlaps in 2D; in 3D, --list and --json give them".into(),
        ));
    }
    let report = args.solids.view(layer, args.overlap_tol).check_partition()?;
    warn_of_left_out(&report.left_out, &report.warnings, session);
    if let Some(out) = &args.faults {
        if out.as_os_str() == "-" {
            return Err(Failure::Usage("--faults needs a file or a store; the verdict goes to standard output".into()));
        }
        refuse_overwriting(out, &args.source.path)?;
        let areas = args.min_area.unwrap_or(0.0)..=args.max_area.unwrap_or(f64::INFINITY);
        let destination = Destination::open(out, &args.out_layer, session)?;
        destination.store.gaps_and_overlaps(layer, areas, &destination.options())?;
        destination.finish(session)?;
    }
    Ok(report)
}

fn describe_partition(report: &PartitionReport, is_listed: bool) -> String {
    if report.is_partition() {
        return "A partition: no gaps, no overlaps.".into();
    }
    if !report.solid_overlaps.is_empty() || !report.voids.is_empty() || report.untested > 0 {
        return describe_solids(report, if is_listed { usize::MAX } else { MOST_SHOWN });
    }
    let (gaps, overlaps) = (counted(report.gaps, "gap"), counted(report.overlaps, "overlap"));
    let [gap_area, overlap_area] = [report.gap_area, report.overlap_area].map(area);
    let pairs = counted(report.overlapping_pairs, "pair");
    format!(
        "No partition: {gaps} of area {gap_area}, and {overlaps} of area {overlap_area} between {pairs} of features."
    )
}

/// Shows the largest overlaps and voids.
fn describe_solids(report: &PartitionReport, most: usize) -> String {
    let (pairs, voids) = (counted(report.overlapping_pairs, "overlapping pair"), counted(report.gaps, "void"));
    let [overlap_volume, gap_volume] = [report.overlap_volume, report.gap_volume].map(area);
    let open = (report.untested > 0).then(|| format!("; {} too tangled to finish", counted(report.untested, "test")));
    let open = open.unwrap_or_default();
    let mut text =
        format!("No partition: {pairs} of volume {overlap_volume}, and {voids} of volume {gap_volume}{open}.");
    let pairs =
        report.solid_overlaps.iter().map(|own| (own.volume, format!("{} overlaps {}", own.a, own.b), own.point));
    let voids =
        report.voids.iter().map(|own| (Some(own.volume), format!("void in {}", own.features.join(", ")), own.point));
    let mut faults = Vec::from_iter(pairs.chain(voids));
    faults.sort_by(|a, b| b.0.unwrap_or(f64::MAX).total_cmp(&a.0.unwrap_or(f64::MAX)));
    for (volume, what, point) in faults.iter().take(most) {
        text += &format!("\n    {what}: volume {}, at {point}", volume.map_or("unknown".into(), area));
    }
    if faults.len() > most { text + "\nThe largest are shown; --list shows more." } else { text }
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
