//! The verdicts as one page, with a drawing of each faulty feature.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::{Value, json};

use super::drawing::Drawing;
use crate::analysis::validate::{Code, CodeCount, Fault, Summary, Tolerances, Verdict};
use crate::error::Result;
use crate::model::{Look, Point, Shape};
use crate::spill::{OutputFile, catch_spill_failure};
use crate::topology::{Geometry, Layer};

const PAGE: &str = include_str!("report.html");
/// A drawing has the faces nearest to its first fault, up to this many corners; fewer once the page is large.
const MOST_CORNERS: [usize; 2] = [6000, 200];
const LARGE_PAGE: usize = 32 << 20;
const MOST_DRAWINGS: usize = 8;

/// Writes a page that needs nothing else, a verdict at a time. The file appears when it is [finished](Self::finish).
#[derive(Debug)]
pub struct HtmlReport {
    out: OutputFile,
    written: usize,
    head: Value,
    summary: Summary,
    /// How many gaps and overlaps there are.
    between: BTreeMap<Code, u64>,
}

/// JSON that cannot end the element that it stands in, on one line.
fn inert(value: &Value) -> String {
    value.to_string().replace('<', "\\u003c")
}

/// The geometry of some faults, with their faces and points.
fn drawing(layer: &Layer, faults: &[Fault], most_corners: usize) -> Result<Value> {
    let first = &faults[0];
    let find =
        |id: &str, index: u32| Ok(layer.find_feature(id)?.and_then(|object| object.geometries().nth(index as usize)));
    let (mut drawing, mut faces) = (Drawing::new(layer, first.point, most_corners), Vec::new());
    if let Some(geometry) = find(&first.object, first.geometry)? {
        let shape = drawing.add(&geometry, None)?;
        let face_of = |fault: &Fault| {
            let shell = shape.solids().nth(fault.solid.unwrap_or(0) as usize)?.nth(fault.shell.unwrap_or(0) as usize)?;
            shape.shell_ends.span(shell).nth(fault.face? as usize)
        };
        faces.extend(faults.iter().map(face_of));
    }
    if let Some(other) =
        first.other.as_ref().map_or(Ok::<_, crate::Error>(None), |other| find(&other.object, other.geometry))?
    {
        drawing.add(&other, Some(Look::Glass))?;
    }
    Ok(drawing.finish((0..).zip(faults).map(|(index, fault)| (faces.get(index).copied().flatten(), fault.point))))
}

/// A fault that lies between features: a gap or an overlap.
pub(crate) struct Between<'a> {
    pub code: Code,
    /// The ids of the features on it or around it.
    pub features: &'a [String],
    pub message: String,
    pub point: Option<Point>,
    /// In the plane, its polygon.
    pub outline: Option<&'a Shape>,
}

impl HtmlReport {
    /// Starts the report. `title` says what is validated.
    pub fn create(path: impl AsRef<Path>, title: &str, tolerances: Tolerances) -> Result<Self> {
        let mut out = OutputFile::create(path)?;
        out.put(PAGE.split_once("{{rows}}").unwrap_or_default().0.as_bytes())?;
        let colours = Look::ALL.map(|entry| entry.colour);
        let head =
            json!({"title": title, "snap": tolerances.snap, "flat": tolerances.planarity_distance, "colours": colours});
        Ok(Self { out, written: 0, head, summary: Summary::default(), between: BTreeMap::new() })
    }

    /// Adds the verdict on a feature of a layer.
    pub fn add(&mut self, layer: &Layer, verdict: &Verdict) -> Result<()> {
        self.summary.add(verdict);
        if verdict.valid {
            return Ok(());
        }
        let (most, mut details) = (self.most_corners(), Vec::new());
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
        self.add_row(&row, &details.into())
    }

    /// Says in a sentence whether the layer is a partition, and how often each rule of one is broken.
    pub(crate) fn sum_up_partition(&mut self, sentence: String, counts: [(Code, u64); 2]) {
        self.head["partition"] = sentence.into();
        self.between = counts.into_iter().filter(|(_, count)| *count > 0).collect();
    }

    /// Adds a gap or an overlap, drawn with the geometries that it lies between.
    pub(crate) fn add_between(&mut self, layer: &Layer, fault: &Between, geometries: &[Geometry]) -> Result<()> {
        let mut drawing = Drawing::new(layer, fault.point, self.most_corners());
        // Thousands of slivers may lie between the same large polygons.
        let is_outline_enough = fault.outline.is_some() && self.written > LARGE_PAGE;
        for (index, geometry) in geometries.iter().enumerate().filter(|_| !is_outline_enough) {
            drawing.add(geometry, (index > 0 && fault.code == Code::FeaturesOverlap).then_some(Look::Glass))?;
        }
        let face = fault.outline.map(|outline| drawing.add_outline(outline));
        let (names, kind) =
            (fault.features.join(", "), if fault.code == Code::FeaturesOverlap { "overlap" } else { "gap" });
        let errors = json!([[fault.code, names, fault.message, fault.point.map(|point| point.to_string())]]);
        let details = json!([{"errors": errors, "drawing": drawing.finish([(face, fault.point)].into_iter())}]);
        self.add_row(&json!([names, kind, [fault.code], 1, false]), &details)
    }

    fn most_corners(&self) -> usize {
        MOST_CORNERS[usize::from(self.written > LARGE_PAGE)]
    }

    fn add_row(&mut self, row: &Value, details: &Value) -> Result<()> {
        let line = format!("{}\t{}\n", inert(row), inert(details));
        self.written += line.len();
        self.out.put(line.as_bytes())
    }

    /// Writes the totals, and gives the file its name.
    pub fn finish(self) -> Result<()> {
        let Self { mut out, mut head, summary, between, .. } = self;
        let describe = |(code, count): (&Code, &CodeCount)| {
            (
                code.number(),
                json!({"name": code.name(), "meaning": code.meaning(), "features": count.features, "errors": count.errors}),
            )
        };
        head["codes"] = json!(BTreeMap::from_iter(summary.codes.iter().map(describe)));
        for (code, count) in between {
            head["codes"][code.number().to_string()] =
                json!({"name": code.name(), "meaning": code.meaning(), "errors": count});
        }
        (head["features"], head["invalid"]) = (summary.features.into(), summary.invalid.into());
        let end = PAGE.split_once("{{rows}}").unwrap_or_default().1.replacen("{{head}}", &inert(&head), 1);
        out.put(end.as_bytes())?;
        out.finish()
    }
}
