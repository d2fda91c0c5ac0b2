//! The verdicts as one page, with a drawing of each faulty feature.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::{Value, json};

use super::drawing::{Drawing, Spot};
use super::partition::Between;
use crate::analysis::validate::{Code, CodeCount, Fault, Summary, Tolerances, Verdict};
use crate::error::Result;
use crate::model::Look;
use crate::spill::OutputFile;
use crate::topology::{Geometry, Layer};

const PAGE: &str = include_str!("report.html");
/// The placeholders in the page: for a line per invalid feature, and after those for the totals.
const ROWS: &str = "{{rows}}";
const HEAD: &str = "{{head}}";
/// A drawing has the faces nearest to its first fault, up to this many corners.
const MOST_CORNERS: usize = 6000;
const MOST_CORNERS_IN_A_LARGE_PAGE: usize = 200;
const LARGE_PAGE_BYTES: usize = 32 << 20;
/// For one feature.
const MOST_DRAWINGS: usize = 8;

/// Writes a page that needs nothing else, a verdict at a time. The file appears when it is [finished](Self::finish).
///
/// ```
/// # use topostore::{HtmlReport, Tolerances};
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// # let temporary = tempfile::tempdir()?;
/// # let folder = temporary.path();
/// let mut report = HtmlReport::create(folder.join("town.html"), "The town", Tolerances::default())?;
/// town.validate(Tolerances::default(), |verdict| report.add(&town, &verdict))?;
/// report.finish()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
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
    let find = |id: &str, index: u32| -> Result<_> {
        Ok(layer.find_feature(id)?.and_then(|object| object.geometries().nth(index as usize)))
    };
    let mut drawing = Drawing::new(layer, first.point, most_corners);
    let mut spots = Vec::from_iter(faults.iter().map(|fault| Spot { face: None, point: fault.point }));
    if let Some(geometry) = find(&first.object, first.geometry)? {
        let shape = drawing.add(&geometry, None)?;
        let face_of = |fault: &Fault| {
            let shell = shape.solids().nth(fault.solid.unwrap_or(0) as usize)?.nth(fault.shell.unwrap_or(0) as usize)?;
            shape.shell_ends.span(shell).nth(fault.face? as usize)
        };
        spots.iter_mut().zip(faults).for_each(|(spot, fault)| spot.face = face_of(fault));
    }
    if let Some(other) = &first.other
        && let Some(geometry) = find(&other.object, other.geometry)?
    {
        drawing.add(&geometry, Some(Look::Glass))?;
    }
    Ok(drawing.finish(&spots))
}

impl HtmlReport {
    /// Starts the report. `title` says what is validated.
    ///
    /// ```
    /// # use topostore::{HtmlReport, Tolerances};
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// let strict = Tolerances::default().planarity_angle(1.0);
    /// let report = HtmlReport::create(folder.join("delivery.html"), "The delivery of May", strict)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn create(path: impl AsRef<Path>, title: &str, tolerances: Tolerances) -> Result<Self> {
        Self::create_at(path.as_ref(), title, tolerances)
    }

    fn create_at(path: &Path, title: &str, tolerances: Tolerances) -> Result<Self> {
        let mut out = OutputFile::create(path)?;
        let (before_rows, _) = PAGE.split_once(ROWS).unwrap_or_default();
        out.put(before_rows.as_bytes())?;
        let colours = Look::ALL.map(|entry| entry.colour);
        let head =
            json!({"title": title, "snap": tolerances.snap, "flat": tolerances.planarity_distance, "colours": colours});
        Ok(Self { out, written: 0, head, summary: Summary::default(), between: BTreeMap::new() })
    }

    /// Adds the verdict on a feature of a layer.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// # let path = folder.join("report.html");
    /// # let mut report = topostore::HtmlReport::create(&path, "The town", Default::default())?;
    /// report.add(&town, &town.feature("house-3")?.validate(Default::default())?)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn add(&mut self, layer: &Layer, verdict: &Verdict) -> Result<()> {
        self.summary.add(verdict);
        if verdict.valid {
            return Ok(());
        }
        let most = self.most_corners();
        let mut details = Vec::new();
        for faults in
            verdict.errors.chunk_by(|a, b| (&a.object, a.geometry, &a.other) == (&b.object, b.geometry, &b.other))
        {
            let drawn = (details.len() < MOST_DRAWINGS)
                .then(|| layer.budget.run(|| drawing(layer, faults, most)))
                .transpose()?;
            let errors = faults.iter().map(|fault| {
                json!([fault.code, fault.place(), fault.message, fault.point.map(|point| point.to_string())])
            });
            details.push(json!({"errors": Value::from_iter(errors), "drawing": drawn}));
        }
        let row = json!([verdict.id, verdict.kind, verdict.codes(), verdict.errors.len(), verdict.truncated]);
        self.add_row(&row, &details.into())
    }

    /// Says in a sentence whether the layer is a partition, and how often each rule of one is broken.
    pub(super) fn sum_up_partition(&mut self, sentence: String, counts: BTreeMap<Code, u64>) {
        self.head["partition"] = sentence.into();
        self.between = counts;
    }

    /// Adds a gap or an overlap, drawn with the geometries that it lies between.
    pub(super) fn add_between(&mut self, layer: &Layer, fault: &Between, geometries: &[Geometry]) -> Result<()> {
        let mut drawing = Drawing::new(layer, fault.point, self.most_corners());
        // Thousands of slivers may lie between the same large polygons.
        let is_outline_enough = fault.outline.is_some() && self.written > LARGE_PAGE_BYTES;
        for (index, geometry) in geometries.iter().enumerate().filter(|_| !is_outline_enough) {
            drawing.add(geometry, (index > 0 && fault.code == Code::FeaturesOverlap).then_some(Look::Glass))?;
        }
        let face = fault.outline.map(|outline| drawing.add_outline(outline));
        let names = fault.features.join(", ");
        let kind = if fault.code == Code::FeaturesOverlap { "overlap" } else { "gap" };
        let errors = json!([[fault.code, names, fault.message, fault.point.map(|point| point.to_string())]]);
        let details = json!([{"errors": errors, "drawing": drawing.finish(&[Spot { face, point: fault.point }])}]);
        self.add_row(&json!([names, kind, [fault.code], 1, false]), &details)
    }

    fn most_corners(&self) -> usize {
        if self.written > LARGE_PAGE_BYTES { MOST_CORNERS_IN_A_LARGE_PAGE } else { MOST_CORNERS }
    }

    fn add_row(&mut self, row: &Value, details: &Value) -> Result<()> {
        let line = format!("{}\t{}\n", inert(row), inert(details));
        self.written += line.len();
        self.out.put(line.as_bytes())
    }

    /// Writes the totals, and gives the file its name.
    ///
    /// ```
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// # let path = folder.join("report.html");
    /// # let mut report = topostore::HtmlReport::create(&path, "The town", Default::default())?;
    /// assert!(!path.exists());
    /// report.finish()?;
    /// assert!(path.exists());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn finish(self) -> Result<()> {
        let Self { mut out, mut head, summary, between, .. } = self;
        let describe = |(code, count): (&Code, &CodeCount)| {
            let CodeCount { features, errors, .. } = count;
            let entry = json!({"name": code.name(), "meaning": code.meaning(), "features": features, "errors": errors});
            (code.number(), entry)
        };
        head["codes"] = json!(BTreeMap::from_iter(summary.codes.iter().map(describe)));
        for (code, count) in between {
            head["codes"][code.number().to_string()] =
                json!({"name": code.name(), "meaning": code.meaning(), "errors": count});
        }
        head["features"] = summary.features.into();
        head["invalid"] = summary.invalid.into();
        let (_, after_rows) = PAGE.split_once(ROWS).unwrap_or_default();
        out.put(after_rows.replacen(HEAD, &inert(&head), 1).as_bytes())?;
        out.finish()
    }
}
