//! `topostore repair`

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use topostore::{Change, Decimal, FillRule, Layer, RepairOptions, RepairReport, Strategy, Tolerances};

use crate::destination::{OutLayerArgs, output_path};
use crate::reading::ReadArgs;
use crate::session::{Answer, Failure, Outcome, Session};
use crate::solids::{SolidArgs, is_flat, parse_distance, warn_if_flat};
use crate::source::{Source, SourceArgs};
use crate::text::{area, counted, grouped, printable};

/// Make polygons and solids valid, or a whole layer a partition in which nothing overlaps
///
/// Every feature is kept with its attributes; points, lines and what needs no repair stay as they are.
/// Each feature that changes is listed with what it gains and loses. A solid that cannot be mended stays as it
/// was and is named, and the exit status is 1.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// A file or a store; - is WKT on standard output, without the report
    #[arg(value_parser = output_path())]
    out: PathBuf,
    /// What the rings of an invalid polygon enclose: odd-even, non-zero or shells-minus-holes
    #[arg(long, default_value = "odd-even")]
    rule: FillRule,
    /// Also give each gap and each overlap to one feature; in 3D, snap solids together and give each overlap to one
    #[arg(long)]
    partition: bool,
    /// Who gets it: longest-boundary, pieces (the same for each triangle), largest, priority=KEY (the
    /// highest number in that attribute) or random=SEED [default: longest-boundary]
    #[arg(long, requires = "partition")]
    strategy: Option<Strategy>,
    /// Leave larger gaps open, such as lakes
    #[arg(long, value_name = "AREA", requires = "partition", allow_negative_numbers = true)]
    max_gap_area: Option<f64>,
    /// Fill and trim the partition to the polygons in this file
    #[arg(long, value_name = "FILE", requires = "partition")]
    extent: Option<PathBuf>,
    /// In 3D, points and faces this near are made to meet; 0 turns snapping off [default: 0.001]
    #[arg(long, alias = "snap_tol", value_name = "DISTANCE", value_parser = parse_distance, allow_negative_numbers = true)]
    snap_tol: Option<Decimal>,
    /// In 3D, how far a point may be from the plane of its face [default: 0.01]
    #[arg(long, alias = "planarity_d2p_tol", value_name = "DISTANCE", value_parser = parse_distance, allow_negative_numbers = true)]
    planarity_d2p_tol: Option<Decimal>,
    /// In 3D, how far a face may fold, in degrees [default: 20]
    #[arg(long, alias = "planarity_n_tol", value_name = "DEGREES")]
    planarity_n_tol: Option<f64>,
    /// In 3D, the types that get their place first, such as IfcWall,IfcSlab [default: structure from the footings up,
    /// openings, doors and windows, other fixtures, spaces]
    #[arg(long, value_name = "TYPES", requires = "partition", value_delimiter = ',')]
    order: Vec<String>,
    #[command(flatten)]
    solids: SolidArgs,
    #[command(flatten)]
    out_layer: OutLayerArgs,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let inputs = Vec::from_iter([args.source.path.as_path()].into_iter().chain(args.extent.as_deref()));
    let source = args.source.open_beside(args.extent.as_deref(), &args.read, session)?;
    let open_extent = |path| {
        let (extent, warnings) =
            Source::open(path, None, &args.read, session)?.in_system_of(source.only_layer()?, session)?;
        session.warn(&warnings);
        Ok::<_, Failure>(extent)
    };
    let extent = args.extent.as_deref().map(open_extent).transpose()?;
    warn_of_idle_options(args, source.only_layer()?, session);
    let tolerances = args.snap_tol.into_iter().fold(Tolerances::default(), Tolerances::snap);
    let tolerances = args.planarity_d2p_tol.into_iter().fold(tolerances, Tolerances::planarity_distance);
    let tolerances = args.planarity_n_tol.into_iter().fold(tolerances, Tolerances::planarity_angle);
    let mut options = RepairOptions::default()
        .rule(args.rule)
        .tolerances(tolerances)
        .order(args.order.iter().map(|kind| kind.trim()));
    if args.partition {
        options = options.partition(args.strategy.clone().unwrap_or_default());
    }
    options = args.max_gap_area.into_iter().fold(options, RepairOptions::max_gap_area);
    options = extent.as_ref().map(Source::only_layer).transpose()?.into_iter().fold(options, RepairOptions::extent);

    // The report waits in a file until OUT is known to be whole.
    let destination = args.out_layer.open(&args.out, "repaired", &inputs, &args.read, session)?;
    let mut changes = io::BufWriter::new(tempfile::tempfile_in(&session.temporary_folder)?);
    let layer = args.solids.view(source.only_layer()?, None, session);
    let mut separator = "";
    let mut is_in_space = false;
    let report = destination.store.repair(&layer, &options, &destination.options(), |change| {
        is_in_space |= change.area.is_none();
        if change.failure.is_some() && args.out == Path::new("-") {
            session.warn(&[describe(&change)]);
        }
        if session.json {
            writeln!(changes, "{}", std::mem::replace(&mut separator, ","))?;
            serde_json::to_writer(&mut changes, &change).map_err(io::Error::from)?;
        } else {
            writeln!(changes, "{}", printable(&describe(&change)))?;
        }
        Ok::<_, Failure>(())
    })?;
    session.warn(&report.warnings);
    destination.finish(session)?;
    if args.out != Path::new("-") {
        let mut out = session.output();
        let mut changes = changes.into_inner().map_err(io::Error::from)?;
        io::Seek::rewind(&mut changes)?;
        if session.json {
            let totals = serde_json::to_string(&report).map_err(io::Error::from)?;
            write!(out, "{},\"changes\":[", &totals[..totals.len() - 1])?;
        }
        io::copy(&mut changes, &mut out)?;
        writeln!(
            out,
            "{}",
            if session.json { "\n]}".into() } else { printable(&summary(&report, args, is_in_space)) }
        )?;
        out.flush()?;
    }
    Ok(if report.failed == 0 { Answer::Yes } else { Answer::No })
}

fn warn_of_idle_options(args: &Args, layer: &Layer, session: &Session) {
    let for_3d = [
        ("--snap-tol", args.snap_tol.is_some()),
        ("--planarity-d2p-tol", args.planarity_d2p_tol.is_some()),
        ("--planarity-n-tol", args.planarity_n_tol.is_some()),
    ];
    warn_if_flat(layer, &for_3d, session);
    if !is_flat(layer) && args.solids.lod.is_some() && !args.partition {
        session.warn(&["every level of detail is repaired; --lod is for --partition".into()]);
    }
    if !is_flat(layer) && args.rule != FillRule::default() {
        session.warn(&["--rule has no effect on geometry in 3D".into()]);
    }
}

fn describe(change: &Change) -> String {
    let fault = change.code.map(|code| format!(", was invalid ({code})")).unwrap_or_default();
    let end = if change.empty { ", now empty" } else { "" };
    let what = match (change.area, change.volume_before.zip(change.volume)) {
        (Some(_), _) => format!("gained {}, lost {}", area(change.gained), area(change.lost)),
        (_, Some((before, after))) => format!("volume {} before, {} after", area(before), area(after)),
        _ if change.left_out.is_some() => "left out".into(),
        _ if change.failure.is_some() => "left as it was".into(),
        _ => "mended".into(),
    };
    let moved = change
        .moved
        .filter(|distance| *distance > 0.0)
        .map(|distance| format!(", moved by up to {distance}"))
        .unwrap_or_default();
    let causes = change.left_out.iter().chain(&change.failure).map(|cause| format!("; {cause}"));
    format!("{}: {what}{moved}{fault}{end}{}", change.id, causes.collect::<String>())
}

fn summary(report: &RepairReport, args: &Args, is_in_space: bool) -> String {
    let mut parts = vec![format!("{} changed", grouped(report.changed))];
    parts.extend((report.emptied > 0).then(|| format!("{} now empty", grouped(report.emptied))));
    parts.extend(
        (report.objects_left_out > 0)
            .then(|| format!("{} with faces that stay surfaces", grouped(report.objects_left_out))),
    );
    parts.extend((report.failed > 0).then(|| format!("{} still invalid", grouped(report.failed))));
    if args.partition && is_in_space {
        parts.push(format!("no vertex moved by more than {}", report.largest_move));
    } else if args.partition {
        parts.push(format!(
            "{} resolved, {} filled",
            counted(report.overlaps, "overlap"),
            counted(report.gaps_filled, "gap")
        ));
        parts.extend((report.gaps_left > 0).then(|| format!("{} left open", grouped(report.gaps_left))));
    }
    format!(
        "Wrote {} to {}: {}.",
        counted(report.objects, if is_in_space { "object" } else { "feature" }),
        args.out.display(),
        parts.join(", ")
    )
}
