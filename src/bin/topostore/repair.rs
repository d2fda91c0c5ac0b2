//! `topostore repair`

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use topostore::{Change, FillRule, RepairOptions, RepairReport, Strategy};

use crate::destination::{Destination, refuse_overwriting};
use crate::session::{Answer, Failure, Outcome, Session};
use crate::source::{ReadArgs, Source, SourceArgs};
use crate::text::{area, counted, grouped, printable};

/// Make 2D polygons valid, or a whole layer a partition without gaps and overlaps
///
/// Every feature is kept with its attributes; points, lines and what needs no repair stay as they are.
/// Each feature that changes is listed with the area that it gains and loses.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// A file or a store; - is WKT on standard output, without the report
    out: PathBuf,
    /// What the rings of an invalid polygon enclose: odd-even, non-zero or shells-minus-holes
    #[arg(long, default_value = "odd-even")]
    rule: FillRule,
    /// Also give each gap and each overlap to one feature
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
    /// The new layer, if OUT is a store
    #[arg(long, value_name = "NAME", default_value = "repaired")]
    out_layer: String,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    [&args.source.path].into_iter().chain(&args.extent).try_for_each(|input| refuse_overwriting(&args.out, input))?;
    let source = args.source.open(&args.read, session)?;
    let extent = args.extent.as_ref().map(|path| Source::open(path, None, &args.read, session)).transpose()?;
    let mut options = RepairOptions::default().rule(args.rule);
    if args.partition {
        options = options.partition(args.strategy.clone().unwrap_or_default());
    }
    options = args.max_gap_area.into_iter().fold(options, RepairOptions::max_gap_area);
    options = extent.as_ref().map(Source::only_layer).transpose()?.into_iter().fold(options, RepairOptions::extent);

    // The report waits in a file until OUT is known to be whole.
    let (destination, mut changes) =
        (Destination::open(&args.out, &args.out_layer, session)?, io::BufWriter::new(tempfile::tempfile()?));
    let mut separator = "";
    let report = destination.store.repair(source.only_layer()?, &options, &destination.options(), |change| {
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
        let (mut out, mut changes) = (session.output(), changes.into_inner().map_err(io::Error::from)?);
        io::Seek::rewind(&mut changes)?;
        if session.json {
            let totals = serde_json::to_string(&report).map_err(io::Error::from)?;
            write!(out, "{},\"changes\":[", &totals[..totals.len() - 1])?;
        }
        io::copy(&mut changes, &mut out)?;
        writeln!(out, "{}", if session.json { "\n]}".into() } else { printable(&summary(&report, args)) })?;
        out.flush()?;
    }
    Ok(Answer::Yes)
}

fn describe(change: &Change) -> String {
    let fault = change.code.map(|code| format!(", was invalid ({code})")).unwrap_or_default();
    let end = if change.empty { ", now empty" } else { "" };
    format!("{}: gained {}, lost {}{fault}{end}", change.id, area(change.gained), area(change.lost))
}

fn summary(report: &RepairReport, args: &Args) -> String {
    let mut parts = vec![format!("{} changed", grouped(report.changed))];
    parts.extend((report.emptied > 0).then(|| format!("{} now empty", grouped(report.emptied))));
    if args.partition {
        parts.push(format!(
            "{} resolved, {} filled",
            counted(report.overlaps, "overlap"),
            counted(report.gaps_filled, "gap")
        ));
        parts.extend((report.gaps_left > 0).then(|| format!("{} left open", grouped(report.gaps_left))));
    }
    format!("Wrote {} to {}: {}.", counted(report.features, "feature"), args.out.display(), parts.join(", "))
}
