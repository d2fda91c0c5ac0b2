//! The gaps and overlaps of a layer, in the reports of validation.

use serde::Deserialize;

use crate::analysis::repair::{PartitionReport, each_fault};
use crate::analysis::validate::{Code, Val3dityReport};
use crate::error::{Error, Result};
use crate::io::picture::{Between, HtmlReport, shown};
use crate::model::{self, Losses, Object, Point, Shape, Sink};
use crate::spill::catch_spill_failure;
use crate::topology::{Geometry, Layer};

/// Of gaps and overlaps together, as many as a [`PartitionReport`] lists in 3D.
const MOST_LISTED: u64 = 20_000;
/// Of the features around one.
const MOST_NAMED: usize = 16;

type Listener<'a> = &'a mut dyn FnMut(&Between) -> Result<()>;

impl Val3dityReport {
    /// Adds what [`Layer::check_partition`] has found, as errors of the dataset: the first 20,000, and a count of the rest.
    pub fn add_partition(&mut self, layer: &Layer, partition: &PartitionReport) -> Result<()> {
        let mut unlisted = counts(partition);
        each_finding(layer, partition, &mut |fault| {
            let place = fault.point.map(|point| format!(", at {point}")).unwrap_or_default();
            self.add_dataset_error(fault.code, fault.features, &format!("{}{place}", fault.message));
            unlisted
                .iter_mut()
                .filter(|(code, _)| *code == fault.code)
                .for_each(|(_, count)| *count = count.saturating_sub(1));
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

fn counts(partition: &PartitionReport) -> [(Code, u64); 2] {
    [(Code::FeaturesOverlap, partition.overlaps), (Code::GapBetweenFeatures, partition.gaps)]
}

fn geometries_in_partition<'a>(layer: &'a Layer, id: &str) -> Result<Vec<Geometry<'a>>> {
    let feature = layer.feature(id)?;
    match &layer.lod {
        Some(wanted) => {
            Ok(feature.geometries().filter(|it| it.lod().is_some_and(|lod| model::same_value(lod, wanted))).collect())
        }
        None => shown(&feature),
    }
}

fn each_finding(layer: &Layer, partition: &PartitionReport, listener: Listener) -> Result<()> {
    catch_spill_failure(|| {
        for overlap in &partition.solid_overlaps {
            let volume = overlap.volume.map(|volume| format!(" of volume {}", rounded(volume))).unwrap_or_default();
            let (features, message) = (&[overlap.a.clone(), overlap.b.clone()], format!("an overlap{volume}"));
            listener(&Between {
                code: Code::FeaturesOverlap,
                features,
                message,
                point: Some(overlap.point),
                outline: None,
            })?;
        }
        for void in &partition.voids {
            let (features, message) =
                (first_named(&void.features), format!("a void of volume {}", rounded(void.volume)));
            listener(&Between {
                code: Code::GapBetweenFeatures,
                features,
                message,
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
