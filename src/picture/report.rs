//! The verdicts as one page, with a drawing of each faulty feature.

use std::collections::BTreeMap;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tempfile::NamedTempFile;

use super::Painter;
use crate::error::{Error, Result};
use crate::exact::{length, minus};
use crate::model::{Look, Mark, MarkKind, Space};
use crate::scratch::{catch_spill_failure, draft_of};
use crate::topology::Layer;
use crate::validate::{Code, CodeCount, Fault, Summary, Tolerances, Verdict};

const PAGE: &str = include_str!("report.html");
/// A drawing has the faces nearest to its first fault, up to this many corners; fewer once the page is large.
const MOST_CORNERS: [usize; 2] = [6000, 200];
const LARGE_PAGE: usize = 32 << 20;
const MOST_DRAWINGS: usize = 8;
/// Points are written in this share of a drawing's width.
const RESOLUTION: f64 = 1e-5;

/// Writes a page that needs nothing else, a verdict at a time. The file appears when it is [finished](Self::finish).
#[derive(Debug)]
pub struct HtmlReport {
    path: PathBuf,
    out: BufWriter<NamedTempFile>,
    written: usize,
    head: Value,
    summary: Summary,
}

/// JSON that cannot end the element that it stands in, on one line.
fn inert(value: &Value) -> String {
    value.to_string().replace('<', "\\u003c")
}

struct Drawn {
    /// Among the faces of the drawing's geometries.
    place: usize,
    distance: f64,
    kind: MarkKind,
    look: Look,
    rings: Vec<Vec<[f64; 3]>>,
}

impl Drawn {
    /// A long ring keeps the corners near `focus`, and some of the others.
    fn of(mark: &Mark, place: usize, focus: [f64; 3], most: usize) -> Self {
        let distance = |own: &[f64; 3]| length(minus(*own, focus));
        let nearest =
            (0..mark.points.len()).min_by(|a, b| distance(&mark.points[*a]).total_cmp(&distance(&mark.points[*b])));
        let (nearest, stride) = (nearest.unwrap_or_default(), (2 * mark.points.len()).div_ceil(most).max(1));
        let is_kept = |own: &usize| own.is_multiple_of(stride) || own.abs_diff(nearest) < most / 4;
        let ring = |own: std::ops::Range<u32>| {
            Vec::from_iter((own.start as usize..own.end as usize).filter(is_kept).map(|own| mark.points[own]))
        };
        let rings = mark.rings().map(ring).filter(|own| !own.is_empty()).collect();
        Self {
            place,
            distance: mark.points.get(nearest).map_or(f64::INFINITY, distance),
            kind: mark.kind,
            look: mark.look,
            rings,
        }
    }
}

/// Returns whether any has gone.
fn keep_nearest(all: &mut Vec<Drawn>, most: usize) -> bool {
    all.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    let (count, mut corners) = (all.len(), 0);
    all.retain(|own| {
        let fits = corners < most;
        corners += own.rings.iter().map(Vec::len).sum::<usize>();
        fits
    });
    all.len() < count
}

/// The geometry of some faults, with their faces and points, in whole numbers.
fn drawing(layer: &Layer, faults: &[Fault], most: usize) -> Result<Value> {
    let (first, metric, mut painter) = (&faults[0], layer.metric(), Painter::new(layer));
    let mut focus = first.point.map(|own| metric.apply(own.to_f64()));
    let (mut all, mut count, mut is_partial, mut is_flat, mut faces) =
        (Vec::<Drawn>::new(), 0, false, false, Vec::new());
    for (id, index) in
        [(&first.object, first.geometry)].into_iter().chain(first.other.as_ref().map(|own| (&own.object, own.geometry)))
    {
        let Some(geometry) = layer.find_feature(id)?.and_then(|own| own.geometries().nth(index as usize)) else {
            continue;
        };
        let is_other = count > 0;
        painter.paint(&geometry, false, |mark| {
            mark.points.iter_mut().for_each(|own| *own = metric.apply(*own));
            focus = focus.or(mark.points.first().copied());
            mark.look = if is_other { Look::Glass } else { mark.look };
            all.push(Drawn::of(mark, count, focus.unwrap_or_default(), most));
            count += 1;
            is_partial |= all.len() > 2 * most && keep_nearest(&mut all, most);
            Ok(())
        })?;
        let shape = &painter.latest().shape;
        let face_of = |fault: &Fault| {
            let shell = shape.solids().nth(fault.solid.unwrap_or(0) as usize)?.nth(fault.shell.unwrap_or(0) as usize)?;
            shape.shell_ends.span(shell).nth(fault.face? as usize)
        };
        faces.extend(faults.iter().filter(|_| !is_other).map(face_of));
        is_flat = painter.latest().space != Space::Solid;
    }
    is_partial |= keep_nearest(&mut all, most);
    let focus = focus.unwrap_or_default();
    let width = all
        .iter()
        .flat_map(|own| own.rings.iter().flatten())
        .map(|own| length(minus(*own, focus)))
        .fold(f64::MIN_POSITIVE, f64::max);
    let whole = |point: [f64; 3]| minus(point, focus).map(|own| (own / (width * RESOLUTION)).round() as i64);
    let marks = all.iter().map(|own| {
        let rings = own.rings.iter().map(|ring| Value::from_iter(ring.iter().flat_map(|own| whole(*own))));
        let look = Look::ALL.iter().position(|(look, ..)| *look == own.look);
        Value::from_iter([json!(look), json!(own.kind as u8)].into_iter().chain(rings))
    });
    let spots = faults.iter().enumerate().map(|(index, fault)| {
        let face = faces.get(index).copied().flatten().and_then(|face| all.iter().position(|own| own.place == face));
        json!([face, fault.point.map(|own| whole(metric.apply(own.to_f64())))])
    });
    Ok(
        json!({"flat": is_flat, "partial": is_partial, "marks": Value::from_iter(marks), "spots": Value::from_iter(spots)}),
    )
}

impl HtmlReport {
    /// Starts the report. `title` says what is validated.
    pub fn create(path: impl AsRef<Path>, title: &str, tolerances: Tolerances) -> Result<Self> {
        let (path, start) = (path.as_ref(), PAGE.split_once("{{rows}}").unwrap_or_default().0);
        let mut out = BufWriter::new(draft_of(path).map_err(|cause| Error::io(path, cause))?);
        out.write_all(start.as_bytes()).map_err(|cause| Error::io(path, cause))?;
        let colours = Look::ALL.map(|own| own.2);
        let head =
            json!({"title": title, "snap": tolerances.snap, "flat": tolerances.planarity_distance, "colours": colours});
        Ok(Self { path: path.into(), out, written: 0, head, summary: Summary::default() })
    }

    /// Adds the verdict on a feature of a layer.
    pub fn add(&mut self, layer: &Layer, verdict: &Verdict) -> Result<()> {
        self.summary.add(verdict);
        if verdict.valid {
            return Ok(());
        }
        let (most, mut details) = (MOST_CORNERS[usize::from(self.written > LARGE_PAGE)], Vec::new());
        for faults in
            verdict.errors.chunk_by(|a, b| (&a.object, a.geometry, &a.other) == (&b.object, b.geometry, &b.other))
        {
            let drawn = (details.len() < MOST_DRAWINGS)
                .then(|| catch_spill_failure(|| drawing(layer, faults, most)))
                .transpose()?;
            let errors = faults
                .iter()
                .map(|own| json!([own.code, own.place(), own.message, own.point.map(|own| own.to_string())]));
            details.push(json!({"errors": Value::from_iter(errors), "drawing": drawn}));
        }
        let row = json!([verdict.id, verdict.kind, verdict.codes(), verdict.errors.len(), verdict.truncated]);
        let line = format!("{}\t{}\n", inert(&row), inert(&details.into()));
        self.written += line.len();
        self.out.write_all(line.as_bytes()).map_err(|cause| Error::io(&self.path, cause))
    }

    /// Writes the totals, and gives the file its name.
    pub fn finish(self) -> Result<()> {
        let Self { path, mut out, mut head, summary, .. } = self;
        let describe = |(code, count): (&Code, &CodeCount)| {
            (
                code.number(),
                json!({"name": code.name(), "meaning": code.meaning(), "features": count.features, "errors": count.errors}),
            )
        };
        head["codes"] = json!(BTreeMap::from_iter(summary.codes.iter().map(describe)));
        (head["features"], head["invalid"]) = (summary.features.into(), summary.invalid.into());
        let end = PAGE.split_once("{{rows}}").unwrap_or_default().1.replacen("{{head}}", &inert(&head), 1);
        let written = out.write_all(end.as_bytes()).and_then(|()| Ok(out.into_inner()?.persist(&path)?));
        written.map(drop).map_err(|cause| Error::io(&path, cause))
    }
}
