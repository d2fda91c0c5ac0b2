//! Jobs on several threads, results in order.
//!
//! The workers take job numbers from one channel. A result that comes early waits for those before it, and a new job is
//! sent only when a result is consumed. That bounds the memory of the results, however slow one job is.

use std::any::Any;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc;
use std::thread;

use parking_lot::Mutex;

use super::{Context, guarded};
use crate::error::{Error, Result};

/// How many results per thread may wait for an earlier, slower one.
const LEAD_PER_THREAD: usize = 4;

/// The result of a job, whatever its type. So the threads and their channels are compiled once.
type AnyResult = Box<dyn Any + Send>;
/// Makes a thread's state, and hands the function that runs a job on it to its argument.
type Worker<'a> = &'a (dyn Fn(&mut dyn FnMut(&mut dyn FnMut(usize) -> Result<AnyResult>)) + Sync);

/// Runs `work` on each job below `jobs`, and hands the results to `consume` in order, on the
/// calling thread. Each thread has its own state, made by `new_state`. Stops at the first error.
pub(crate) fn map_in_order<S, R: Send + 'static, E: From<Error>>(
    threads: usize,
    jobs: usize,
    new_state: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, usize) -> Result<R> + Sync,
    mut consume: impl FnMut(R) -> Result<(), E>,
) -> Result<(), E> {
    let worker: Worker = &|serve| {
        let mut state = new_state();
        serve(&mut |job| Ok(Box::new(work(&mut state, job)?)));
    };
    let mut outcome = Ok(());
    run(threads.min(jobs), jobs, worker, &mut |result| {
        let typed = result.map(|result| *result.downcast().expect("a job gives the type that `work` returns"));
        outcome = typed.map_err(E::from).and_then(&mut consume);
        outcome.is_ok()
    });
    outcome
}

/// Goes on while `consume` returns true.
fn run(threads: usize, jobs: usize, worker: Worker, consume: &mut dyn FnMut(Result<AnyResult>) -> bool) {
    if threads <= 1 {
        return worker(&mut |work| _ = (0..jobs).all(|job| consume(guarded(|| work(job)))));
    }
    let (job_sender, job_receiver) = mpsc::channel();
    let job_receiver = &Mutex::new(job_receiver);
    thread::scope(|scope| {
        // Owned by this closure, so that returning early ends the workers.
        let job_sender = job_sender;
        let (result_sender, results) = mpsc::channel();
        for _ in 0..threads {
            let (sender, context) = (result_sender.clone(), Context::current());
            scope.spawn(move || {
                let _entered = context.enter();
                worker(&mut |work| {
                    let next_job = || job_receiver.lock().recv().ok();
                    while let Some(job) = next_job() {
                        let result = catch_unwind(AssertUnwindSafe(|| guarded(|| work(job))));
                        let failed = !matches!(result, Ok(Ok(_)));
                        if sender.send((job, result)).is_err() || failed {
                            break;
                        }
                    }
                });
            });
        }
        drop(result_sender);
        let mut unsent = 0..jobs;
        let mut send_jobs = |count| unsent.by_ref().take(count).for_each(|job| _ = job_sender.send(job));
        send_jobs(threads * LEAD_PER_THREAD);
        let (mut waiting, mut due) = (BTreeMap::new(), 0);
        while due < jobs {
            waiting.extend([results.recv().expect("a worker reports every job that it takes")]);
            debug_assert!(waiting.len() <= threads * LEAD_PER_THREAD);
            while let Some(result) = waiting.remove(&due) {
                send_jobs(1);
                if !consume(result.unwrap_or_else(|panic| resume_unwind(panic))) {
                    return;
                }
                due += 1;
            }
        }
    });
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
