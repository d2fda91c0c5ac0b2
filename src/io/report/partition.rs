//! The gaps and overlaps of a layer, in the reports of validation.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{HtmlReport, Val3dityReport};
use crate::analysis::query::shown;
use crate::analysis::repair::{PartitionReport, each_fault};
use crate::analysis::validate::Code;
use crate::error::{Error, Result};
use crate::model::{self, Losses, Object, Point, Shape, Sink};
use crate::topology::{Geometry, Layer};

/// The most gaps and overlaps in a report. A [`PartitionReport`] lists as many in 3D.
const MOST_LISTED: u64 = 20_000;
/// The most features that are named around one of them.
const MOST_NAMED: usize = 16;

/// A fault that lies between features: a gap or an overlap.
pub(super) struct Between<'a> {
    pub code: Code,
    /// The ids of the features on it or around it.
    pub features: &'a [String],
    pub message: String,
    pub point: Option<Point>,
    /// In the plane, its polygon.
    pub outline: Option<&'a Shape>,
}

type Listener<'a> = &'a mut dyn FnMut(&Between) -> Result<()>;

impl Val3dityReport {
    /// Adds what [`Layer::check_partition`] has found, as errors of the dataset: the first 20,000, and a count of the
    /// rest.
    ///
    /// ```
    /// # use topostore::Val3dityReport;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// # let path = folder.join("report.json");
    /// let mut report = Val3dityReport::create(&path, "parcels.geojson", Some(&parcels), Default::default())?;
    /// report.add_partition(&parcels, &parcels.check_partition()?)?;
    /// report.finish()?;
    /// assert!(std::fs::read_to_string(&path)?.contains("FEATURES_OVERLAP"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn add_partition(&mut self, layer: &Layer, partition: &PartitionReport) -> Result<()> {
        let mut unlisted = counts(partition);
        each_finding(layer, partition, &mut |fault| {
            let place = fault.point.map(|point| format!(", at {point}")).unwrap_or_default();
            self.add_dataset_error(fault.code, fault.features, &format!("{}{place}", fault.message));
            unlisted.entry(fault.code).and_modify(|count| *count = count.saturating_sub(1));
            Ok(())
        })?;
        for (code, count) in unlisted.into_iter().filter(|(_, count)| *count > 0) {
            self.add_dataset_error(code, &[], &format!("{count} more, which are not listed"));
        }
        if partition.untested > 0 {
            let info = format!("tests between features that were too tangled to finish: {}", partition.untested);
            self.add_dataset_error(Code::TooTangled, &[], &info);
        }
        Ok(())
    }
}

impl HtmlReport {
    /// Adds what [`Layer::check_partition`] has found, with a drawing of each of the first 20,000 gaps and overlaps.
    ///
    /// ```
    /// # use topostore::HtmlReport;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// let mut report = HtmlReport::create(folder.join("parcels.html"), "Parcels", Default::default())?;
    /// report.add_partition(&parcels, &parcels.check_partition()?)?;
    /// report.finish()?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn add_partition(&mut self, layer: &Layer, partition: &PartitionReport) -> Result<()> {
        let sentence = match partition.untested {
            _ if partition.is_partition() => "A partition".into(),
            0 => "No partition".into(),
            untested => format!("No partition; tests too tangled to finish: {untested}"),
        };
        self.sum_up_partition(sentence, counts(partition));
        each_finding(layer, partition, &mut |fault| {
            let mut geometries = Vec::new();
            for id in fault.features {
                geometries.extend(geometries_in_partition(layer, id)?);
            }
            self.add_between(layer, fault, &geometries)
        })
    }
}

/// The rules of a partition that are broken, and how often.
fn counts(partition: &PartitionReport) -> BTreeMap<Code, u64> {
    let counts = [(Code::FeaturesOverlap, partition.overlaps), (Code::GapBetweenFeatures, partition.gaps)];
    counts.into_iter().filter(|(_, count)| *count > 0).collect()
}

fn geometries_in_partition<'a>(layer: &'a Layer, id: &str) -> Result<Vec<Geometry<'a>>> {
    let feature = layer.feature(id)?;
    match &layer.lod {
        Some(wanted) => Ok(feature
            .geometries()
            .filter(|geometry| geometry.lod().is_some_and(|lod| model::same_value(lod, wanted)))
            .collect()),
        None => shown(&feature),
    }
}

/// In space the report lists the findings. In the plane it only counts them, so they are found again.
fn each_finding(layer: &Layer, partition: &PartitionReport, listener: Listener) -> Result<()> {
    layer.budget.run(|| {
        for overlap in &partition.solid_overlaps {
            let volume = overlap.volume.map(|volume| format!(" of volume {}", rounded(volume))).unwrap_or_default();
            listener(&Between {
                code: Code::FeaturesOverlap,
                features: &[overlap.a.clone(), overlap.b.clone()],
                message: format!("an overlap{volume}"),
                point: Some(overlap.point),
                outline: None,
            })?;
        }
        for void in &partition.voids {
            listener(&Between {
                code: Code::GapBetweenFeatures,
                features: first_named(&void.features),
                message: format!("a void of volume {}", rounded(void.volume)),
                point: Some(void.point),
                outline: None,
            })?;
        }
        if layer.is_in_space() || partition.is_partition() {
            return Ok(());
        }
        let mut sink = FaultSink { listener, outline: Shape::new(layer.budget.per_column()), count: 0 };
        each_fault(layer, &(0.0..=f64::INFINITY), &mut Losses::default(), &mut sink)
    })
}

fn first_named(ids: &[String]) -> &[String] {
    &ids[..ids.len().min(MOST_NAMED)]
}

/// To six significant digits.
fn rounded(measure: f64) -> f64 {
    format!("{measure:.5e}").parse().unwrap_or(measure)
}

/// Takes the polygons of gaps and overlaps in the plane.
struct FaultSink<'a> {
    listener: Listener<'a>,
    outline: Shape,
    count: u64,
}

impl Sink for FaultSink<'_> {
    fn geometry(&mut self, geometry: &mut model::Geometry) -> Result<()> {
        self.outline.copy_from(&geometry.shape);
        Ok(())
    }

    fn object(&mut self, object: Object) -> Result<()> {
        #[derive(Deserialize)]
        struct Attributes {
            area: f64,
            features: Vec<String>,
            overlapping: Vec<String>,
        }
        self.count += 1;
        if self.count > MOST_LISTED {
            return Ok(());
        }
        let Attributes { area, features, overlapping } =
            serde_json::from_slice(&object.attributes).map_err(|cause| Error::argument(cause.to_string()))?;
        let (code, features, what) = match overlapping.is_empty() {
            true => (Code::GapBetweenFeatures, features, "a gap"),
            false => (Code::FeaturesOverlap, overlapping, "an overlap"),
        };
        let point: Option<Point> = self.outline.points.iter().next().map(|offsets| self.outline.frame.point(offsets));
        let message = format!("{what} of area {}", rounded(area));
        (self.listener)(&Between {
            code,
            features: first_named(&features),
            message,
            point,
            outline: Some(&self.outline),
        })
    }

    fn end_family(&mut self, _: u64) -> Result<()> {
        Ok(())
    }
}
