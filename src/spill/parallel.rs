//! Jobs on several threads, results in order.

use std::collections::BTreeMap;
use std::sync::mpsc;
use std::thread;

use parking_lot::Mutex;

use super::catch_spill_failure;
use crate::error::{Error, Result};

/// How many results per thread may wait for an earlier, slower one.
const LEAD_PER_THREAD: usize = 4;

/// Runs `work` on each job below `jobs`, and hands the results to `consume` in order, on the
/// calling thread. Each thread has its own state, made by `new_state`. Stops at the first error.
pub(crate) fn map_in_order<S, R: Send, E: From<Error>>(
    threads: usize,
    jobs: usize,
    new_state: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, usize) -> Result<R> + Sync,
    mut consume: impl FnMut(R) -> Result<(), E>,
) -> Result<(), E> {
    let threads = threads.min(jobs);
    if threads <= 1 {
        let mut state = new_state();
        return (0..jobs).try_for_each(|job| consume(catch_spill_failure(|| work(&mut state, job))?));
    }
    let (job_sender, job_receiver) = mpsc::channel();
    let job_receiver = Mutex::new(job_receiver);
    thread::scope(|scope| {
        // Owned by this closure, so that returning early ends the workers.
        let job_sender = job_sender;
        let (result_sender, results) = mpsc::channel();
        for _ in 0..threads {
            let (sender, job_receiver, new_state, work) = (result_sender.clone(), &job_receiver, &new_state, &work);
            scope.spawn(move || {
                let mut state = new_state();
                let next_job = || job_receiver.lock().recv().ok();
                while let Some(job) = next_job() {
                    let run = std::panic::AssertUnwindSafe(|| catch_spill_failure(|| work(&mut state, job)));
                    let result = std::panic::catch_unwind(run);
                    let failed = !matches!(result, Ok(Ok(_)));
                    if sender.send((job, result)).is_err() || failed {
                        break;
                    }
                }
            });
        }
        drop(result_sender);
        let mut unsent = 0..jobs;
        let mut send_jobs = |count| unsent.by_ref().take(count).for_each(|job| _ = job_sender.send(job));
        send_jobs(threads * LEAD_PER_THREAD);
        let (mut waiting, mut due) = (BTreeMap::new(), 0);
        while due < jobs {
            waiting.extend([results.recv().expect("a worker reports every job that it takes")]);
            while let Some(result) = waiting.remove(&due) {
                send_jobs(1);
                consume(result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?)?;
                due += 1;
            }
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_up_to_the_first_error() {
        let mut seen = Vec::new();
        let work = |(): &mut (), job| if job < 500 { Ok(job) } else { Err(Error::argument(format!("job {job}"))) };
        let consume = |job| {
            seen.push(job);
            Ok::<_, Error>(())
        };
        assert_eq!(map_in_order(4, 1000, || (), work, consume).unwrap_err().to_string(), "job 500");
        assert!(seen.into_iter().eq(0..500));
    }
}
