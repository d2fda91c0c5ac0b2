//! Validating all features of a layer, on all threads, but for those whose verdict the store has kept.

use super::feature::{Judge, depends_on_others, has_own_verdict};
use super::{Summary, Tolerances, Verdict, kept};
use crate::error::{Listener, Result};
use crate::spill::{Stage, parallel};
use crate::topology::verdicts::{NewOutline, NewVerdicts, VERDICTS_PER_ROW, VerdictMasks, VerdictRow};
use crate::topology::{FeatureNumber, Layer};

/// Large jobs keep threads off each other's pages, and many keep them all busy to the end.
const MOST_PAGES_PER_JOB: u32 = 16;
const FEWEST_JOBS: u32 = 128;

/// How a layer is [validated](Layer::validate_with).
///
/// ```
/// # use topostore::ValidateOptions;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// town.validate_with(&ValidateOptions::default().skip_valid(true), |verdict| {
///     assert!(!verdict.valid);
///     Ok::<_, topostore::Error>(())
/// })?;
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ValidateOptions {
    tolerances: Tolerances,
    skip_valid: bool,
    check_again: bool,
}

impl ValidateOptions {
    /// How far a geometry may be from perfect.
    ///
    /// ```
    /// # use topostore::{Tolerances, ValidateOptions};
    /// let options = ValidateOptions::default().tolerances(Tolerances::default().planarity_angle(5.0));
    /// ```
    pub fn tolerances(self, tolerances: Tolerances) -> Self {
        Self { tolerances, ..self }
    }

    /// Whether valid features are only counted, and their verdicts not handed over. With kept verdicts that is far
    /// faster.
    ///
    /// ```
    /// let only_invalid = topostore::ValidateOptions::default().skip_valid(true);
    /// ```
    pub fn skip_valid(self, skip_valid: bool) -> Self {
        Self { skip_valid, ..self }
    }

    /// Whether every feature is checked, even if the store has kept its verdict.
    ///
    /// ```
    /// let afresh = topostore::ValidateOptions::default().check_again(true);
    /// ```
    pub fn check_again(self, check_again: bool) -> Self {
        Self { check_again, ..self }
    }
}

/// The verdicts of one feature page, for the store to keep.
struct NewRow {
    page: u32,
    row: VerdictRow,
}

/// What one job has found.
#[derive(Default)]
struct Batch {
    verdicts: Vec<Verdict>,
    /// The valid features that have no verdict here.
    skipped: u64,
    skipped_as_primitive: u64,
    reused: u64,
    new_rows: Vec<NewRow>,
    outlines: Vec<NewOutline>,
}

struct Run<'a> {
    layer: &'a Layer,
    options: &'a ValidateOptions,
    is_kept: bool,
}

impl Run<'_> {
    fn judge_page(&self, judge: &mut Judge, page: u32, row: VerdictRow, batch: &mut Batch) -> Result<()> {
        let first = page * VERDICTS_PER_ROW;
        let mut pinned = None;
        let count = VERDICTS_PER_ROW.min(self.layer.head_count() - first);
        let mut feature_at = |head: u8| self.layer.feature_near(FeatureNumber(first + u32::from(head)), &mut pinned);
        let VerdictMasks { known, judged, invalid, judged_as_primitive, dependent } = row.masks;
        let reused = known & judged;
        let unknown = !known & u64::MAX >> (u64::BITS - count);
        let is_written = self.is_kept && unknown != 0;
        let skipped = if self.options.skip_valid && !is_written { reused & !invalid } else { 0 };
        batch.reused += u64::from(reused.count_ones());
        batch.skipped += u64::from(skipped.count_ones());
        batch.skipped_as_primitive += u64::from((skipped & judged_as_primitive).count_ones());

        let mut verdicts = vec![None; VERDICTS_PER_ROW as usize];
        kept::read_details(self.layer, &row, reused & !skipped, &mut feature_at, &mut verdicts)?;
        let mut masks =
            VerdictMasks { known: known | unknown, dependent: dependent & known, ..VerdictMasks::default() };
        for head in (0..count as u8).filter(|head| unknown >> head & 1 == 1) {
            let feature = feature_at(head)?;
            if !feature.is_template() && !feature.is_deleted() && has_own_verdict(&feature)? {
                masks.dependent |= u64::from(depends_on_others(&feature)) << head;
                verdicts[usize::from(head)] = Some(judge.verdict(&feature)?);
            }
        }
        if is_written {
            for (head, verdict) in
                verdicts.iter().enumerate().filter_map(|(head, verdict)| Some((head, verdict.as_ref()?)))
            {
                masks.judged |= 1 << head;
                masks.invalid |= u64::from(!verdict.valid) << head;
                masks.judged_as_primitive |= u64::from(verdict.is_judged_as_primitive) << head;
                // A larger budget may decide what this one could not.
                masks.known &=
                    !(u64::from(verdict.errors.iter().any(|fault| fault.code == super::Code::TooTangled)) << head);
            }
            batch.new_rows.push(NewRow { page, row: VerdictRow { masks, details: kept::write_details(&verdicts) } });
        }
        batch.verdicts.extend(verdicts.into_iter().flatten());
        Ok(())
    }
}

/// Hands `each` the verdicts in the order of the features. With `is_kept`, it also returns what the store lacks.
pub(crate) fn validate_layer(
    layer: &Layer,
    options: &ValidateOptions,
    is_kept: bool,
    each: Listener<Verdict>,
) -> Result<(Summary, NewVerdicts)> {
    options.tolerances.check()?;
    let rules = kept::rules(layer, options.tolerances);
    let pages = layer.head_count().div_ceil(VERDICTS_PER_ROW);
    let per_job = (pages / FEWEST_JOBS).clamp(1, MOST_PAGES_PER_JOB);
    let jobs = pages.div_ceil(per_job);
    let run = Run { layer, options, is_kept };
    let work = |judge: &mut Judge, job: usize| {
        let pages = job as u32 * per_job..((job as u32 + 1) * per_job).min(pages);
        let mut batch = Batch::default();
        judge.outlines = is_kept.then(Vec::new);
        let rows = layer.kept_verdicts(if options.check_again { "" } else { &rules }, pages.clone())?;
        pages.zip(rows).try_for_each(|(page, row)| run.judge_page(judge, page, row, &mut batch))?;
        Ok(Batch { outlines: judge.outlines.take().unwrap_or_default(), ..batch })
    };

    let mut new = NewVerdicts::new(rules.clone(), kept::outline_rules(layer.metric()), layer.budget.per_large_column());
    let mut summary = Summary::default();
    let mut done = 0;
    let consume = |mut batch: Batch| {
        done += 1;
        layer.reporter.report(Stage::Validating, done, jobs.into());
        summary.features += batch.skipped;
        summary.judged_as_primitive += batch.skipped_as_primitive;
        summary.reused += batch.reused;
        batch.new_rows.iter().for_each(|NewRow { page, row }| new.add(*page, row));
        new.outlines.append(&mut batch.outlines);
        let counted = batch.verdicts.into_iter().inspect(|verdict| summary.add(verdict));
        counted.filter(|verdict| !(verdict.valid && options.skip_valid)).try_for_each(&mut *each)
    };
    parallel::map_in_order(
        layer.budget.threads(),
        jobs as usize,
        || Judge::new(options.tolerances, layer),
        work,
        consume,
    )?;
    Ok((summary, new))
}
