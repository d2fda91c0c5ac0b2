//! Telling the caller how far a long job is.

use super::job::{checkpoint, in_callers_code, report_to_job};
use std::fmt;
use std::sync::Arc;

/// What a long job is doing.
///
/// ```
/// # use topostore::{Job, Stage};
/// # let store = topostore::Store::options().temporary()?;
/// let job = Job::with_progress(|progress| match progress.stage {
///     Stage::Reading => println!("reading the file"),
///     _ => println!("filling the store"),
/// });
/// job.run(|| store.import(&["samples/town.city.json"], &Default::default()))?;
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Reading input files and building topology.
    Reading,
    /// Filling pages in spatial order.
    Storing,
    /// Cutting the plane along the edges of a layer.
    Decomposing,
    /// Triangulating the points of a terrain.
    Triangulating,
    /// Joining buildings, bridges and tunnels to a terrain.
    Building,
    /// Following water over a terrain.
    Draining,
    /// Testing solids against each other.
    Relating,
    /// Validating.
    Validating,
    /// Writing an output file.
    Exporting,
    /// Verifying a store.
    Checking,
    /// Measuring features.
    Measuring,
    /// Casting rays.
    Casting,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// How far a long job is; see [`Job::with_progress`](crate::Job::with_progress).
///
/// ```
/// # use topostore::{Job, Progress};
/// # let store = topostore::Store::options().temporary()?;
/// let job = Job::with_progress(|Progress { stage, fraction, .. }| println!("{stage:?}: {:.0}%", 100.0 * fraction));
/// job.run(|| store.import(&["samples/town.city.json"], &Default::default()))?;
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing.
    pub stage: Stage,
    /// The share of that stage that is done, from 0 to 1.
    pub fraction: f64,
}

#[derive(Clone, Default)]
pub(crate) struct Reporter(pub Option<Arc<dyn Fn(Progress) + Send + Sync>>);

impl Reporter {
    pub fn report(&self, stage: Stage, done: u64, total: u64) {
        checkpoint();
        let progress = Progress { stage, fraction: (done as f64 / total.max(1) as f64).min(1.0) };
        self.0.iter().for_each(|listener| in_callers_code(|| listener(progress)));
        report_to_job(progress);
    }
}

impl fmt::Debug for Reporter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "a listener" } else { "no listener" })
    }
}
