//! Going through the bodies of a layer on all threads, and finding those near each.

use super::body::{Body, Piece, whole_of, wholes};
use crate::error::Result;
use crate::exact::Decimal;
use crate::model::{Bounds, Metric};
use crate::spill::{Stage, parallel};
use crate::topology::{Feature, FeatureNumber, Layer};

/// A job reads its neighbours in other jobs again, so it should be large beside its rim.
const HEADS_PER_JOB: u32 = 1024;

/// The least and the greatest corner of a box that holds another and all within a distance of it.
fn widened(bounds: Bounds, distance: Decimal) -> [[f64; 3]; 2] {
    let distance = distance.to_f64().next_up();
    [
        bounds.min.to_f64().map(|low| (low.next_down() - distance).next_down()),
        bounds.max.to_f64().map(|high| (high.next_up() + distance).next_up()),
    ]
}

impl Piece {
    /// False only if they are farther apart than the distance.
    pub(in crate::analysis) fn may_be_near(&self, other: &Self, distance: Decimal) -> bool {
        let ([low, high], [min, max]) = (widened(self.extent, distance), widened(other.extent, 0.into()));
        (0..3).all(|axis| low[axis] <= max[axis] && min[axis] <= high[axis])
    }
}

/// The wholes of a layer whose boxes on the map come within a distance of a body, ascending.
pub(in crate::analysis) fn near(body: &Body, layer: &Layer, distance: Decimal) -> Result<Vec<FeatureNumber>> {
    wholes_near(layer, body.metric, &mut body.pieces.iter().map(|piece| piece.extent), distance)
}

/// The same for some boxes in metres.
pub(in crate::analysis) fn wholes_near(
    layer: &Layer,
    metric: Metric,
    boxes: &mut dyn Iterator<Item = Bounds>,
    distance: Decimal,
) -> Result<Vec<FeatureNumber>> {
    let mut numbers = Vec::new();
    for [low, high] in boxes.map(|bounds| widened(bounds, distance)) {
        for entry in layer.search_in_metres(metric, low, high) {
            let entry = entry?;
            numbers.extend(entry.is_whole_feature.then_some(FeatureNumber(entry.feature)));
        }
    }
    for number in &mut numbers {
        *number = whole_of(layer.feature_at(*number)?)?.number();
    }
    numbers.sort_unstable();
    numbers.dedup();
    Ok(numbers)
}

/// Shows `visit` each whole of a layer, with the state of its thread and the result of its job. `consume` gets
/// those results in order.
pub(in crate::analysis) fn each_whole<S, R: Default + Send + 'static>(
    layer: &Layer,
    new_state: impl Fn() -> S + Sync,
    visit: impl Fn(&mut S, &Feature, &mut R) -> Result<()> + Sync,
    mut consume: impl FnMut(R) -> Result<()>,
) -> Result<()> {
    let heads = layer.head_count();
    let mut done = 0;
    let jobs = heads.div_ceil(HEADS_PER_JOB);
    let work = |state: &mut S, job: usize| {
        let first = job as u32 * HEADS_PER_JOB;
        let mut result = R::default();
        let mut of_job = wholes(layer, first..heads.min(first.saturating_add(HEADS_PER_JOB)));
        of_job.try_for_each(|whole| visit(state, &whole?, &mut result)).map(|()| result)
    };
    parallel::map_in_order(layer.budget.threads(), jobs as usize, new_state, work, |result| {
        done += 1;
        layer.reporter.report(Stage::Relating, done, jobs.into());
        consume(result)
    })
}
