//! `topostore validate`

use std::io::Write;
use std::path::{Path, PathBuf};

use topostore::{
    Code, Decimal, HtmlReport, Layer, PartitionReport, Store, Tolerances, Val3dityReport, ValidateOptions, Verdict,
};

use crate::destination::{OutLayerArgs, output_path, refuse_overwriting};
use crate::reading::ReadArgs;
use crate::session::{Answer, Failure, Outcome, Session};
use crate::solids::{SolidArgs, is_flat, warn_if_flat, warn_of_left_out};
use crate::source::{Source, SourceArgs};
use crate::verdicts::{Printer, Style};

/// Check geometry against ISO 19107 in 3D and Simple Features in 2D, with val3dity's error codes
///
/// In 3D it checks rings (101-104), polygons (201-208), shells and composite surfaces (300-307),
/// solids (401-405), composite solids (501-503), building parts (601), IndoorGML (701-704) and empty primitives (902).
/// With --primitive Solid, the surfaces of a building are judged as one shell. The SOURCE `stdin` answers as
/// val3dity does, with a line for each feature. A store keeps the verdicts, so that the next run checks
/// only what has changed. Exit status 0 if all is valid, 1 if not, and 2 if that is undecided.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: Option<SourceArgs>,
    /// List every error, before the summary
    #[arg(long, visible_alias = "verbose", short = 'v')]
    list: bool,
    /// Only list the codes of errors, with what they mean
    #[arg(long, exclusive = true)]
    listerrors: bool,
    /// Also find the gaps and the overlaps between features: in 3D, enclosed voids and solids that overlap
    #[arg(long)]
    partition: bool,
    /// In 2D, write them to a file or a store, each with its area and the features around it
    #[arg(long, value_name = "OUT", requires = "partition", value_parser = output_path())]
    faults: Option<PathBuf>,
    /// Write only those of at least this area
    #[arg(long, value_name = "AREA", requires = "faults")]
    min_area: Option<f64>,
    /// Write only those of at most this area
    #[arg(long, value_name = "AREA", requires = "faults")]
    max_area: Option<f64>,
    #[command(flatten)]
    out_layer: OutLayerArgs,
    /// Points of a shell that are closer than this are one vertex [default: 0.001]
    #[arg(long, alias = "snap_tol", value_name = "DISTANCE", allow_negative_numbers = true)]
    snap_tol: Option<Decimal>,
    /// How far a point may be from the plane of its face [default: 0.01]
    #[arg(long, alias = "planarity_d2p_tol", value_name = "DISTANCE", allow_negative_numbers = true)]
    planarity_d2p_tol: Option<Decimal>,
    /// How far the triangles of a face may tilt against each other [default: 20]
    #[arg(long, alias = "planarity_n_tol", value_name = "DEGREES", allow_negative_numbers = true)]
    planarity_n_tol: Option<f64>,
    /// Forgive overlaps and gaps between solids of up to twice this along an axis [default: off]
    #[arg(long, alias = "overlap_tol", value_name = "DISTANCE", allow_negative_numbers = true)]
    overlap_tol: Option<Decimal>,
    /// Also write a report: as .html a page with a drawing of each fault, or else that of val3dity, as OUT.json
    #[arg(long, short, value_name = "OUT")]
    report: Option<PathBuf>,
    /// Do not check for folds in faces (error 204)
    #[arg(long = "ignore-204", alias = "ignore204")]
    ignore_204: bool,

    /// Check every feature, and leave the store as it is
    #[arg(long)]
    no_store: bool,
    #[command(flatten)]
    solids: SolidArgs,
    #[command(flatten)]
    read: ReadArgs,
}

impl Args {
    fn tolerances(&self) -> Tolerances {
        let tolerances = self.snap_tol.into_iter().fold(Tolerances::default(), Tolerances::snap);
        let tolerances = self.planarity_d2p_tol.into_iter().fold(tolerances, Tolerances::planarity_distance);
        let angle = if self.ignore_204 { Some(180.0) } else { self.planarity_n_tol };
        angle.into_iter().fold(tolerances, Tolerances::planarity_angle).overlap(self.overlap_tol.unwrap_or_default())
    }

    fn warn_of_idle_options(&self, source: &Source, session: &Session) {
        let for_3d = [
            ("--snap-tol", self.snap_tol.is_some()),
            ("--planarity-d2p-tol", self.planarity_d2p_tol.is_some()),
            ("--planarity-n-tol", self.planarity_n_tol.is_some()),
            ("--overlap-tol", self.overlap_tol.is_some()),
            ("--ignore-204", self.ignore_204),
        ];
        source.layers.iter().for_each(|layer| warn_if_flat(layer, &for_3d, session));
        let others = [
            (
                self.solids.lod.is_some() && !self.partition,
                "every level of detail is validated; --lod is for --partition",
            ),
            (self.ignore_204 && self.planarity_n_tol.is_some(), "--planarity-n-tol has no effect with --ignore-204"),
            (self.out_layer.out_layer.is_some() && self.faults.is_none(), "--out-layer has no effect without --faults"),
        ];
        session.warn(&Vec::from_iter(others.into_iter().filter(|(is_idle, _)| *is_idle).map(|(_, text)| text.into())));
    }
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|found| extensions.iter().any(|name| found.eq_ignore_ascii_case(name)))
}

/// As with val3dity, a name without a known extension gets `.json`.
fn report_path(name: &Path) -> PathBuf {
    let is_stream = name.starts_with("/dev") || name.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
    if is_stream || has_extension(name, &["json", "html", "htm"]) {
        name.into()
    } else {
        name.with_added_extension("json")
    }
}

fn list_codes(session: &Session) -> Outcome {
    let mut out = session.output();
    Code::all().try_for_each(|code| writeln!(out, "{} -- {}: {}", code.number(), code.name(), code.meaning()))?;
    out.flush()?;
    Ok(Answer::Yes)
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let Some(mut input) = args.source.clone() else { return list_codes(session) };
    let is_stream = input.path == Path::new("stdin") && !input.path.exists();
    if is_stream {
        input.path = "-".into();
    }
    let (tolerances, report) = (args.tolerances(), args.report.as_deref().map(report_path));
    report.iter().try_for_each(|out| refuse_overwriting(out, &[&input.path], &args.read))?;
    if let Some(out) = args.faults.as_ref().filter(|faults| report.as_ref() == Some(faults)) {
        return Err(Failure::Usage(format!("{}: --faults and --report need a file each", out.display())));
    }
    let mut read = args.read.clone();
    read.judges_primitive = true;
    let source = input.open(&read, session)?;
    args.warn_of_idle_options(&source, session);

    let (page, report) = if report.as_ref().is_some_and(|out| has_extension(out, &["html", "htm"])) {
        (report, None)
    } else {
        (None, report)
    };
    let title = input.path.file_name().unwrap_or_default().to_string_lossy();
    let mut page = page.map(|out| HtmlReport::create(out, &title, tolerances)).transpose()?;
    let mut report =
        report.map(|out| Val3dityReport::create(out, &input.path, source.layers.first(), tolerances)).transpose()?;
    let partition = args.partition.then(|| check_partition(&source, args, session)).transpose()?;
    let style = match () {
        () if session.json => Style::Json,
        () if args.list => Style::List,
        () if is_stream => Style::Lines,
        () => Style::Summary,
    };
    let mut printer = Printer::start(style, session)?;
    let primitive = read.primitive.filter(|_| !source.is_read_as_primitive);
    let only_counts_valid = matches!(style, Style::Summary | Style::List) && report.is_none() && page.is_none();
    let options =
        ValidateOptions::default().tolerances(tolerances).skip_valid(only_counts_valid).check_again(args.no_store);
    for layer in &source.layers {
        let view = primitive.map_or_else(|| layer.clone(), |primitive| layer.with_primitive(primitive));
        let each = |verdict: Verdict| {
            report.iter_mut().try_for_each(|report| report.add(&verdict))?;
            page.iter_mut().try_for_each(|page| page.add(layer, &verdict))?;
            Ok::<_, Failure>(printer.add(layer, &verdict)?)
        };
        let summary = match Store::is_store(&source.path) && !args.no_store {
            true => source.store.validate(&view, &options, each),
            false => view.validate_with(&options, each),
        }?;
        printer.end_layer(&summary);
    }
    if let Some(primitive) = primitive.filter(|_| printer.judged_as_primitive == 0) {
        session
            .warn(&[format!("--primitive has no effect: no feature is made of surfaces that could be a {primitive}")]);
    }
    if let Some((layer, found)) = &partition {
        report.iter_mut().try_for_each(|report| report.add_partition(layer, found))?;
        page.iter_mut().try_for_each(|page| page.add_partition(layer, found))?;
    }
    report.map(Val3dityReport::finish).transpose()?;
    page.map(HtmlReport::finish).transpose()?;
    printer.finish(partition.as_ref().map(|(_, found)| found), session)
}

/// Also returns the view of the layer that was checked.
fn check_partition(source: &Source, args: &Args, session: &Session) -> Result<(Layer, PartitionReport), Failure> {
    let layer = source.only_layer()?;
    let destination = match &args.faults {
        Some(_) if !is_flat(layer) => {
            return Err(Failure::Usage(
                "--faults draws gaps and overlaps in 2D; in 3D, --list and --report give them".into(),
            ));
        }
        Some(out) if out.as_os_str() == "-" => {
            return Err(Failure::Usage("--faults needs a file or a store; the verdict goes to standard output".into()));
        }
        Some(out) => Some(args.out_layer.open(out, "faults", &[&source.path], &args.read, session)?),
        None => None,
    };
    let view = args.solids.view(layer, args.overlap_tol.filter(|_| !is_flat(layer)), session);
    let report = view.check_partition()?;
    warn_of_left_out(&report.left_out, &report.warnings, session);
    if let Some(destination) = destination {
        let areas = args.min_area.unwrap_or(0.0)..=args.max_area.unwrap_or(f64::INFINITY);
        destination.store.gaps_and_overlaps(layer, areas, &destination.options())?;
        destination.finish(session)?;
    }
    Ok((view, report))
}
