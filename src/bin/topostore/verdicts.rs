//! What `validate` prints.

use std::io::{self, Write};

use serde::Serialize;
use topostore::{Layer, PartitionReport, Summary, Verdict};

use crate::session::{Answer, Failure, Outcome, Session};
use crate::solids::answer_unless_undecided;
use crate::text::{area, counted, grouped, printable};

const MOST_SHOWN: usize = 10;

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// One error of each code.
    Summary,
    /// Every error, and then the summary.
    List,
    Json,
    /// As val3dity answers a stream: a line for each feature, with its id and its codes.
    Lines,
}

#[derive(Serialize)]
struct InLayer<'a> {
    #[serde(flatten)]
    verdict: &'a Verdict,
    layer: &'a str,
}

/// The features stream out first: whether all are valid is known only after the last.
pub struct Printer {
    out: Box<dyn Write>,
    style: Style,
    summary: Summary,
    /// Of the layers so far. Valid features may only be counted.
    features: u64,
    pub judged_as_primitive: u64,
}

impl Printer {
    pub fn start(style: Style, session: &Session) -> Result<Self, Failure> {
        let mut out: Box<dyn Write> =
            if style == Style::Summary { Box::new(io::sink()) } else { Box::new(session.streaming_output()) };
        if style == Style::Lines {
            writeln!(out, "\"1st-line\" []")?;
        }
        Ok(Self { out, style, summary: Summary::default(), features: 0, judged_as_primitive: 0 })
    }

    pub fn add(&mut self, layer: &Layer, verdict: &Verdict) -> io::Result<()> {
        let Self { out, style, summary, .. } = self;
        summary.add(verdict);
        match style {
            Style::Summary => Ok(()),
            Style::List => {
                let mut lines = verdict.errors.iter().map(|fault| format!("{} {fault}", fault.code.number()));
                lines.try_for_each(|line| writeln!(out, "{}", printable(&line)))
            }
            Style::Json => {
                out.write_all(if summary.features == 1 { b"{\"features\":[\n" } else { b",\n" })?;
                Ok(serde_json::to_writer(out, &InLayer { verdict, layer: layer.name() })?)
            }
            Style::Lines => {
                writeln!(out, "{} {}", serde_json::to_string(&verdict.id)?, serde_json::to_string(&verdict.codes())?)
            }
        }
    }

    pub fn end_layer(&mut self, summary: &Summary) {
        self.features += summary.features;
        self.judged_as_primitive += summary.judged_as_primitive;
    }

    pub fn finish(self, partition: Option<&PartitionReport>, session: &Session) -> Outcome {
        let Self { mut out, style, mut summary, features, .. } = self;
        summary.features = features;
        let is_valid = summary.is_valid() && partition.is_none_or(PartitionReport::is_partition);
        if style == Style::Json {
            let more = partition.map(serde_json::to_string).transpose().map_err(io::Error::from)?;
            let end = more.map_or("}".into(), |members| format!(",{}", &members[1..]));
            let codes: Vec<_> = summary.codes.keys().map(|code| code.number().to_string()).collect();
            let start = if summary.features == 0 { "{\"features\":[" } else { "" };
            writeln!(out, "{start}\n],\"valid\":{is_valid},\"codes\":[{}]{end}", codes.join(","))?;
        } else {
            out.flush()?;
            out = Box::new(session.output());
            let features = (style != Style::Lines).then(|| describe(&summary, style == Style::List));
            let between = partition.map(|report| describe_partition(report, style == Style::List));
            features.into_iter().chain(between).try_for_each(|text| writeln!(out, "{}", printable(&text)))?;
        }
        out.flush()?;
        match summary.invalid + partition.map_or(0, |report| report.gaps + report.overlaps) {
            0 => answer_unless_undecided(summary.undecided + partition.map_or(0, |report| report.untested)),
            _ => Ok(Answer::No),
        }
    }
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
    let verdict = if report.gaps + report.overlaps == 0 { "Undecided" } else { "No partition" };
    let mut text = format!("{verdict}: {pairs} of volume {overlap_volume}, and {voids} of volume {gap_volume}{open}.");
    let pairs =
        report.solid_overlaps.iter().map(|pair| (pair.volume, format!("{} overlaps {}", pair.a, pair.b), pair.point));
    let voids = report
        .voids
        .iter()
        .map(|void| (Some(void.volume), format!("void in {}", void.features.join(", ")), void.point));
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
    let counts =
        [("Invalid", summary.invalid), ("Undecided", summary.undecided)].into_iter().filter(|(_, count)| *count > 0);
    let mut text = String::from(if is_listed { "\n" } else { "" });
    text.extend(counts.map(|(verdict, count)| format!("{verdict}: {} of {features}.\n", grouped(count))));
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
