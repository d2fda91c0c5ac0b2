//! Measuring one feature, or all of a layer on all threads, with what validation has found in them.

use super::{MeasureReport, Measurer, Measures};
use crate::analysis::relate::{whole_of, wholes};
use crate::analysis::validate::{KeptFaults, Tolerances, verdict_on};
use crate::error::{Error, Listener, Result};
use crate::spill::{Stage, parallel};
use crate::topology::{Feature, Layer};

const HEADS_PER_JOB: u32 = 512;

pub(crate) fn measure_layer(layer: &Layer, each: Listener<Measures>) -> Result<MeasureReport> {
    let (heads, mut report, mut done) = (layer.head_count(), MeasureReport::default(), 0);
    let jobs = heads.div_ceil(HEADS_PER_JOB);
    let consume = |(rows, unchecked): (Vec<Measures>, u64)| {
        done += 1;
        layer.reporter.report(Stage::Measuring, done, jobs.into());
        report.features += rows.len() as u64;
        report.flawed += rows.iter().filter(|row| row.flaw.is_some()).count() as u64;
        report.unchecked += unchecked;
        rows.into_iter().try_for_each(&mut *each)
    };
    parallel::map_in_order::<_, _, Error>(
        layer.budget.threads(),
        jobs as usize,
        || (Measurer::new(layer), KeptFaults::new(layer)),
        |(measurer, kept), job| {
            let (first, mut rows, mut unchecked) = (job as u32 * HEADS_PER_JOB, Vec::new(), 0);
            for whole in wholes(layer, first..heads.min(first.saturating_add(HEADS_PER_JOB))) {
                let (whole, mut faults) = (whole?, Vec::new());
                unchecked += u64::from(!kept.add_those_of(&whole, &mut faults)?);
                rows.push(measurer.feature(&whole, &faults)?);
            }
            Ok((rows, unchecked))
        },
        consume,
    )?;
    Ok(report)
}

pub(crate) fn measure_feature(feature: &Feature) -> Result<Measures> {
    let mut faults = Vec::new();
    if !KeptFaults::new(feature.layer).add_those_of(&whole_of(feature.clone())?, &mut faults)? {
        faults = verdict_on(feature, Tolerances::default())?.errors;
    }
    Measurer::new(feature.layer).feature(feature, &faults)
}
