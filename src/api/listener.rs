//! Handing results to a caller's closure, whose error may be of any type.

use crate::error::{Error, Listener, Result};
use crate::spill::{StoreBudget, go_on, in_callers_code};

/// Runs a job that tells `each` of its results. The job sees a plain [`Listener`], so it is compiled once, in this
/// crate, and not again for each closure of each caller.
pub(super) fn with_listener<T, R, E: From<Error>>(
    budget: StoreBudget,
    mut each: impl FnMut(T) -> Result<(), E>,
    job: impl FnOnce(Listener<T>) -> Result<R>,
) -> Result<R, E> {
    let mut refusal = None;
    let mut listener = |result| {
        go_on()?;
        in_callers_code(|| each(result)).map_err(|error| {
            refusal = Some(error);
            Error::argument("the caller has stopped the job")
        })
    };
    let outcome = budget.run(|| job(&mut listener));
    refusal.map_or_else(|| Ok(outcome?), Err)
}
